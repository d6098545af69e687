"""What takes the place of a Study number in six dimensions: a polynomial in one quadvector.

A quadvector Q of six dimensions obeys Q⁴ = p Q² + q Q + r for three scalars, in every signature. So
any function of a + Q is a cubic in Q, and can be worked out on four coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.algebras.multivector import Multivector
from rotortool.kernels.scalars import Condition, Scalar, multiplied_out, sqrt, total, where


class Equation(NamedTuple):
    """U⁴ = p U² + q U + r, for a U with no scalar part. Its roots are the eigenvalues of U."""

    p: Scalar
    q: Scalar
    r: Scalar

    @staticmethod
    def of(second: Scalar, third: Scalar, fourth: Scalar) -> Equation:
        """Newton's identities, from the scalar parts of U², U³ and U⁴."""
        p = second * 2
        return Equation(*map(multiplied_out, (p, third * 4 / 3, fourth - p * second)))

    def determinant(self, a: Scalar) -> Scalar:
        """The product of the eigenvalues of a + U."""
        return ((a * a - self.p) * a + self.q) * a - self.r


@dataclass(frozen=True, eq=False)
class Quartic:
    """Σ coefficients[k] Qᵏ, for k from 0 to 3. Two can be combined only if they share their Q."""

    coefficients: Sequence[Scalar]
    powers: tuple[Multivector, Multivector, Multivector]
    """Q, Q² and Q³."""
    equation: Equation
    reach: Scalar
    """The norm of the coefficients of Q that the metric sees."""

    @staticmethod
    def of(x: Multivector) -> Quartic:
        """⟨x⟩₀ + ⟨x⟩₄."""
        quad = x.grade(4).map(multiplied_out)
        square = quad.times_reverse().map(multiplied_out)
        cube = square.times(quad, 0, 4)
        equation = Equation.of(square.scalar, cube.scalar, square.times(square, 0).scalar)
        reach = sqrt(quad.at_depth(0).size()) if quad.at_depth(0).terms else 0.0
        return Quartic((x.scalar, 1.0, 0.0, 0.0), (quad, square, cube), equation, reach)

    def _with(self, coefficients: Sequence[Scalar]) -> Quartic:
        return replace(self, coefficients=[multiplied_out(c) for c in coefficients])

    def constant(self, scalar: Scalar) -> Quartic:
        """A scalar, as a polynomial in the same Q."""
        return self._with((scalar, 0.0, 0.0, 0.0))

    @property
    def multivector(self) -> Multivector:
        (quad, square, cube), (a, b, c, d) = self.powers, self.coefficients
        value: Multivector = cube * d + square * c + quad * b + a
        return value

    @property
    def scalar(self) -> Scalar:
        """The scalar part, which is the mean of the eigenvalues."""
        (_, square, cube), (a, _, c, d) = self.powers, self.coefficients
        return a + (square.scalar * c + cube.scalar * d)

    def unless(self, condition: Condition, other: Quartic) -> Quartic:
        """This number, but `other` in the rows where the condition holds."""
        pairs = zip(other.coefficients, self.coefficients, strict=True)
        return self._with([where(condition, yes, no) for yes, no in pairs])

    def __add__(self, other: Quartic | Scalar) -> Quartic:
        other = other if isinstance(other, Quartic) else self.constant(other)
        pairs = zip(self.coefficients, other.coefficients, strict=True)
        return self._with([x + y for x, y in pairs])

    def __mul__(self, other: Quartic | Scalar) -> Quartic:
        if not isinstance(other, Quartic):
            return self._with([c * other for c in self.coefficients])
        ours, theirs, (p, q, r) = self.coefficients, other.coefficients, self.equation
        terms = [
            total([ours[i] * theirs[k - i] for i in range(4) if 0 <= k - i < 4]) for k in range(7)
        ]
        for k in (6, 5, 4):
            for lower, factor in ((k - 2, p), (k - 3, q), (k - 4, r)):
                terms[lower] = terms[lower] + terms[k] * factor
        return self._with(terms[:4])

    def series(self, coefficients: Sequence[Fraction]) -> Quartic:
        """Σ coefficients[n] Sⁿ, by Horner's rule."""
        value = self.constant(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            value = value * self + coefficient
        return value

    def bound(self, unit: Scalar) -> Scalar:
        """The sum of the magnitudes of its terms, if Q has the magnitude `unit`."""
        a, b, c, d = map(abs, self.coefficients)
        return ((d * unit + c) * unit + b) * unit + a

    def _centred(self) -> tuple[Scalar, Quartic, Quartic, Quartic, Equation]:
        """This number as a + U: the scalar a, then U, U² and U³, and the equation of U."""
        a = self.scalar
        u = self + -a
        square = u * u
        cube = square * u
        return a, u, square, cube, Equation.of(square.scalar, cube.scalar, (square * square).scalar)

    def is_within(self, radius: Scalar) -> Condition:
        """Whether Cauchy's bound puts all its eigenvalues inside this radius."""
        a, *_, (p, q, r) = self._centred()
        room = radius - abs(a)
        return (room > 0) & (Equation(abs(p), -abs(q), abs(r)).determinant(room) > 0)

    def inverse(self) -> Quartic:
        """The reciprocal: the adjugate over the determinant, by Cayley and Hamilton's theorem."""
        a, u, square, cube, equation = self._centred()
        linear = a * a - equation.p
        adjugate = cube * -1 + square * a + u * -linear + (linear * a + equation.q)
        inverse: Quartic = adjugate * (1 / equation.determinant(a))
        return inverse

    def inverse_sqrt(self, steps: int, tolerance: float) -> tuple[Quartic, Condition]:
        """The inverse of the principal root, and whether it was reached within so many steps.

        This is the product form of the iteration of Denman and Beavers, which converges unless an
        eigenvalue is negative or zero. The last step squares an error that is below `tolerance`.
        """
        a, *_, equation = self._centred()
        scale = 1 / sqrt(sqrt(equation.determinant(a)))
        rest, root = self * scale, self.constant(sqrt(scale))
        done: Condition = False
        for _ in range(steps):
            inverse, miss = rest.inverse(), (rest + -1).bound(self.reach + 1)
            root = (root * ((inverse + 1) * 0.5)).unless(done, root)
            rest, done = (rest + inverse + 2) * 0.25, done | (miss < tolerance)
            if isinstance(done, np.ndarray) and not ((miss > 0) & ~done).any():
                break
        return root, done
