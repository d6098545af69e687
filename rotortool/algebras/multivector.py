"""Sparse multivectors whose coefficients are symbols or arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

from rotortool.algebras.signature import Grades, Signature
from rotortool.kernels.scalars import Condition, Scalar, is_zero, total, where

# One way to compute an operation: from multivectors to multivectors, and last whether they hold.
Form: TypeAlias = Callable[..., tuple[Any, ...]]


def _reversal(blade: int) -> int:
    return -1 if blade.bit_count() % 4 >= 2 else 1


class Multivector:
    """A sum of blades. Blades that are zero by structure are absent; `*` is the geometric product.

    Write a coefficient to the right of a multivector: `x * t`, `x + 1`.
    """

    def __init__(self, sig: Signature, terms: Mapping[int, Scalar]) -> None:
        self.sig = sig
        self.terms = {blade: x for blade, x in terms.items() if not is_zero(x)}

    @staticmethod
    def of(sig: Signature, grades: Grades, columns: Iterable[Scalar]) -> Multivector:
        return Multivector(sig, dict(zip(sig.basis(grades), columns, strict=True)))

    def columns(self, grades: Grades) -> list[Scalar]:
        return [self[blade] for blade in self.sig.basis(grades)]

    def __getitem__(self, blade: int) -> Scalar:
        return self.terms.get(blade, 0.0)

    @property
    def scalar(self) -> Scalar:
        return self[0]

    def like(self, scalar: Scalar) -> Multivector:
        """A scalar of the same algebra."""
        return Multivector(self.sig, {0: scalar})

    def map(self, function: Callable[[Scalar], Scalar]) -> Multivector:
        return Multivector(self.sig, {blade: function(x) for blade, x in self.terms.items()})

    def only(self, wanted: Callable[[int], bool]) -> Multivector:
        return Multivector(self.sig, {b: x for b, x in self.terms.items() if wanted(b)})

    def grade(self, *grades: int) -> Multivector:
        return self.only(lambda blade: blade.bit_count() in grades)

    def at_depth(self, depth: int) -> Multivector:
        """The blades with this many null vectors. Depth 0 of a motor is its rotation."""
        return self.only(lambda blade: self.sig.depth(blade) == depth)

    def size(self) -> Scalar:
        """The sum of the squares of the coefficients, whatever the metric."""
        depths = sorted({self.sig.depth(blade) for blade in self.terms})
        # Grouped by depth, so that a program shares these sums with those of at_depth.
        return total([total([x * x for x in self.at_depth(d).terms.values()]) for d in depths])

    def magnitude(self) -> Scalar:
        """The sum of the magnitudes of the coefficients. Unlike `size`, it does not underflow."""
        return total([abs(x) for x in self.terms.values()])

    def dot(self, other: Multivector) -> Scalar:
        """The sum of the products of the coefficients, whatever the metric."""
        return total([x * other[blade] for blade, x in self.terms.items()])

    def unless(self, condition: Condition, other: Multivector) -> Multivector:
        """This, but `other` in the rows where the condition holds."""
        blades = sorted(self.terms.keys() | other.terms.keys())
        return Multivector(self.sig, {b: where(condition, other[b], self[b]) for b in blades})

    def __invert__(self) -> Multivector:
        """The reverse."""
        return Multivector(self.sig, {b: x * _reversal(b) for b, x in self.terms.items()})

    def __neg__(self) -> Multivector:
        return self.map(lambda x: -x)

    def __add__(self, other: Multivector | Scalar) -> Multivector:
        if not isinstance(other, Multivector):
            other = self.like(other)
        blades = self.terms | other.terms
        return Multivector(self.sig, {b: self[b] + other[b] for b in blades})

    def __sub__(self, other: Multivector | Scalar) -> Multivector:
        return self + -other

    def __mul__(self, other: Multivector | Scalar) -> Multivector:
        if isinstance(other, Multivector):
            return self.times(other)
        return Multivector(self.sig, {}) if is_zero(other) else self.map(lambda x: x * other)

    def __truediv__(self, other: Scalar) -> Multivector:
        return self.map(lambda x: x / other)

    def times(self, other: Multivector, *grades: int) -> Multivector:
        """The geometric product; only these grades of it, if any are given."""
        return self._sum_of_products(
            (a ^ b, self.sig.sign(a, b), x, y)
            for a, x in self.terms.items()
            for b, y in other.terms.items()
            if not grades or (a ^ b).bit_count() in grades
        )

    def times_reverse(self) -> Multivector:
        """X X̃. It is its own reverse, so each pair of blades cancels or counts twice."""
        return self._sum_of_products(
            (a ^ b, self.sig.sign(a, b) * _reversal(b) * (1 if a == b else 2), self[a], self[b])
            for a, b in combinations_with_replacement(self.terms, 2)
            if _reversal(a ^ b) == 1
        )

    def _sum_of_products(self, products: Iterable[tuple[int, int, Scalar, Scalar]]) -> Multivector:
        sums = defaultdict(list)
        for blade, factor, x, y in products:
            if factor:
                sums[blade].append(x * y * factor)
        return Multivector(self.sig, {blade: total(sums[blade]) for blade in sorted(sums)})
