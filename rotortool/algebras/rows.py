"""Multivectors over arrays of rows: scaling them, measuring them and choosing among them."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rotortool.algebras.multivector import Multivector
from rotortool.array_types import Floats, Mask
from rotortool.kernels import scalars
from rotortool.kernels.doubled import Doubled
from rotortool.kernels.scalars import Scalar, each_part

Exponents: TypeAlias = NDArray[np.intc] | int


def doubled(x: Multivector) -> Multivector:
    return x.map(Doubled.of)


def rounded(x: Multivector) -> Multivector:
    return x.map(scalars.rounded)


def largest(x: Multivector) -> Any:
    """The largest magnitude among each row's coefficients; NaN if one is NaN."""
    return reduce(np.maximum, (abs(value) for value in rounded(x).terms.values()), np.float64(0))


def take(x: Multivector, rows: Mask) -> Multivector:
    """x in the rows of a mask only."""

    def chosen(part: Any) -> Any:
        return np.broadcast_to(part, rows.shape)[rows]

    return x.map(lambda value: each_part(chosen, value))


def put(x: Multivector, rows: Mask, some: Multivector) -> Multivector:
    """x, with `some` in the place of these rows."""

    def spread(part: Any) -> Floats:
        full = np.zeros(len(rows))
        full[rows] = part
        return full

    return x.unless(rows, some.map(lambda value: each_part(spread, value)))


def scaled(x: Multivector, overall: Exponents = 0, null: Exponents = 0) -> Multivector:
    """x times 2^overall, with every null vector times 2^null. Both are exact.

    Scaling the null vectors is a change of the unit of length, so every map commutes with it.
    """

    def scale(blade: int, value: Scalar) -> Scalar:
        return each_part(lambda part: np.ldexp(part, overall + x.sig.depth(blade) * null), value)

    return Multivector(x.sig, {blade: scale(blade, value) for blade, value in x.terms.items()})


def null_exponent(x: Multivector, overall: Exponents = 0) -> Exponents:
    """The least `null` ≥ 0 that, divided out, brings the null blades of x below 2^overall."""
    null: Exponents = 0
    for depth in range(1, x.sig.r + 1):
        size = largest(x.at_depth(depth))
        excess = np.where(size > 0, np.frexp(size)[1] - overall, 0)
        null = np.maximum(null, -(-excess // depth))
    return null


def balanced(x: Multivector) -> tuple[Multivector, Exponents, Exponents]:
    """(y, overall, null) with x = scaled(y, overall, null), and no coefficient of y above 1."""
    seen = largest(x.at_depth(0))
    overall = np.frexp(np.where(seen > 0, seen, largest(x)))[1]
    null = null_exponent(x, overall)
    return scaled(x, -overall, -null), overall, null


def distance(x: Multivector, target: Multivector) -> Floats:
    """The largest error of x, relative to the largest coefficient of target. NaN counts as ∞."""
    error = largest(x - target) / largest(target)
    return np.where(error < np.inf, error, np.inf)


def first_that_holds(
    candidates: Iterable[tuple[Multivector, Floats]], enough: float | Floats
) -> tuple[Multivector, Floats]:
    """In each row, the first candidate whose defect is at most `enough`, or else the best one."""
    remaining = iter(candidates)
    best, least = next(remaining)
    least = np.where(least < np.inf, least, np.inf)
    while (least > enough).any() and (following := next(remaining, None)):
        candidate, defect = following
        better = (least > enough) & (defect < least)
        best, least = best.unless(better, candidate), np.where(better, defect, least)
    return best, least
