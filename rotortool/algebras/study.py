"""Study numbers: a scalar plus a quadvector, which below six dimensions squares to a scalar.

They behave as complex, dual or split-complex numbers, as that square is negative, zero or
positive. Every map in this package is a function of one Study number, times a multivector.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from rotortool.algebras.multivector import Multivector
from rotortool.kernels.scalars import Condition, Scalar, is_zero, multiplied_out, sqrt, where


@dataclass(frozen=True, eq=False)
class Study:
    """a + b I, where I is the quadvector `unit` and I² = `square`.

    Two Study numbers can be combined only if they share their I.
    """

    a: Scalar
    b: Scalar
    unit: Multivector
    square: Scalar

    @staticmethod
    def of(x: Multivector) -> Study:
        """⟨x⟩₀ + ⟨x⟩₄. I is the basis blade if there is just one, and else ⟨x⟩₄ itself."""
        unit = x.grade(4)
        b = 1.0 if unit.terms else 0.0
        if len(unit.terms) == 1:
            [(blade, b)] = unit.terms.items()
            unit = Multivector(x.sig, {blade: 1.0})
        return Study(x.scalar, b, unit, unit.times_reverse().scalar)

    def _with(self, a: Scalar, b: Scalar) -> Study:
        return replace(self, a=a, b=b)

    @property
    def multivector(self) -> Multivector:
        value: Multivector = self.unit * self.b + self.a
        return value

    @property
    def is_dual(self) -> bool:
        """Whether I² = 0 by structure, which includes having no quadvector."""
        return is_zero(self.square)

    @property
    def quad_square(self) -> Scalar:
        """(b I)². The number has the two eigenvalues a ± √(b I)²."""
        return 0.0 if self.is_dual else self.b * self.b * self.square

    def unless(self, condition: Condition, other: Study) -> Study:
        return self._with(where(condition, other.a, self.a), where(condition, other.b, self.b))

    def __add__(self, other: Study | Scalar) -> Study:
        if not isinstance(other, Study):
            return self._with(self.a + other, self.b)
        return self._with(self.a + other.a, self.b + other.b)

    def __sub__(self, scalar: Scalar) -> Study:
        return self._with(self.a - scalar, self.b)

    def __neg__(self) -> Study:
        return self._with(-self.a, -self.b)

    def __mul__(self, other: Study | Scalar) -> Study:
        if not isinstance(other, Study):
            return self._with(self.a * other, self.b * other)
        quads = 0.0 if self.is_dual else self.b * other.b * self.square
        return self._with(self.a * other.a + quads, self.a * other.b + self.b * other.a)

    def __truediv__(self, scalar: Scalar) -> Study:
        return self._with(self.a / scalar, 0.0 if is_zero(self.b) else self.b / scalar)

    def conjugate(self) -> Study:
        return self._with(self.a, -self.b)

    def norm_square(self) -> Scalar:
        """‖S‖² = S S̆, the product of the eigenvalues."""
        return self.a * self.a - self.quad_square

    def radius_square(self) -> Scalar:
        """A bound on the square of either eigenvalue. Unlike `size`, no frame changes it."""
        return (self.a * self.a + abs(self.quad_square)) * (1 if self.is_dual else 2)

    def norm(self) -> Scalar:
        return abs(self.a) if self.is_dual else sqrt(self.norm_square())

    def inverse(self) -> Study:
        if self.is_dual:
            reciprocal = 1 / self.a
            return self._with(reciprocal, -self.b * reciprocal * reciprocal)
        inverse: Study = self.conjugate() / self.norm_square()
        return inverse

    def sqrt(self) -> Study:
        """The principal root c₊ + b I / 2c₊. It loses digits where a < 0."""
        c = sqrt(self.a if self.is_dual else (self.a + self.norm()) / 2)
        return self._with(c, 0.0 if is_zero(self.b) else self.b / (2 * c))

    def inverse_sqrt(self) -> Study:
        if self.is_dual:
            reciprocal = 1 / sqrt(self.a)
            # As a common factor, the rounding of the reciprocal leaves no quadvector in R R̃.
            slope = 0.0 if is_zero(self.b) else self.b / self.a
            return self._with(reciprocal, slope * reciprocal / -2)
        root: Study = self.sqrt().conjugate() / self.norm()
        return root

    def sqrt_anywhere(self) -> Study:
        """The principal root, by way of c₋ where a < 0. NaN if there is no real root.

        There c₋ = √((a − ‖S‖) / 2) is imaginary, and real as the coefficient of an I with I² < 0.
        On the negative real axis the root is a positive multiple of I.
        """
        if self.is_dual:
            return self.sqrt()
        d = sqrt((self.a - self.norm()) / (2 * self.square))
        d = where(self.b < 0, -d, d)
        return self.sqrt().unless(self.a < 0, self._with(self.b / (2 * d), d))

    def series(self, coefficients: Sequence[Fraction]) -> Study:
        """Σ coefficients[n] Sⁿ, by Horner's rule."""
        scalar: Scalar = coefficients[-1]
        slope: Scalar = 0.0  # the coefficient of b I
        a, quad_square = multiplied_out(self.a), multiplied_out(self.quad_square)
        for coefficient in reversed(coefficients[:-1]):
            quads = 0.0 if self.is_dual else quad_square * slope
            rise = 0.0 if is_zero(self.b) else a * slope + scalar
            scalar, slope = a * scalar + quads + coefficient, rise
        return self._with(scalar, self.b * slope)

    def size(self) -> Scalar:
        """a² plus the squares of the coefficients of b I that the metric sees.

        It is at least half the square of either eigenvalue, and bounds the terms of ‖S‖².
        """
        seen = self.unit.at_depth(0).size()
        return self.a * self.a + (0.0 if is_zero(seen) else self.b * self.b * seen)
