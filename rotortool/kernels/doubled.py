"""Double-double arrays: about 32 digits, as the unevaluated sum of two float64 arrays.

The error of a sum is near 2^-105 of its operands, and that of a product, quotient or root near
2^-104 of its result. Magnitudes above 2^996 overflow in a product and give NaN.

The careful forms in `algebras` compute with these, for the rows where float64 is not enough.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from rotortool.kernels.symbols import is_power_of_two

# Multiplying by this cuts a 53-bit number into two halves whose products are exact.
_SPLITTER = 2.0**27 + 1


class Doubled:
    """The number, or array, hi + lo, where hi is the nearest float64.

    Its arithmetic also takes Python numbers, Fractions and float64 arrays as operands.
    """

    __array_ufunc__ = None  # array * Doubled must come to __rmul__

    def __init__(self, hi: Any, lo: Any) -> None:
        self.hi, self.lo = hi, lo

    @staticmethod
    def of(value: Any) -> Doubled:
        """Return a number, a Fraction or an array as a `Doubled`."""
        if isinstance(value, Doubled):
            return value
        if isinstance(value, Fraction):
            return Doubled(float(value), float(value - Fraction(float(value))))
        return Doubled(value, np.zeros_like(value) if isinstance(value, np.ndarray) else 0.0)

    @staticmethod
    def _renormalized(large: Any, small: Any) -> Doubled:
        """Return large + small, with all that fits moved into hi (Dekker's fast two-sum)."""
        hi = large + small
        return Doubled(hi, small - (hi - large))

    @cached_property
    def _halves(self) -> tuple[Any, Any]:
        """hi as two numbers of at most 26 bits, whose products are exact (Veltkamp's split)."""
        spread = _SPLITTER * self.hi
        upper = spread - (spread - self.hi)
        return upper, self.hi - upper

    def __neg__(self) -> Doubled:
        return Doubled(-self.hi, -self.lo)

    def __abs__(self) -> Doubled:
        return Doubled(abs(self.hi), np.sign(self.hi) * self.lo)

    def __add__(self, other: Any) -> Doubled:
        """Return the sum. What rounding takes from hi + hi is found by Knuth's two-sum."""
        if isinstance(other, int | float) and other == 0:
            return self
        other = Doubled.of(other)
        hi = self.hi + other.hi
        share = hi - self.hi
        lost = (self.hi - (hi - share)) + (other.hi - share)
        return Doubled._renormalized(hi, lost + (self.lo + other.lo))

    def __mul__(self, other: Any) -> Any:
        """Return the product, by Dekker's method. A factor of Python's 0 gives the float 0.0."""
        if isinstance(other, int | float):
            if other in (0, 1):
                return self if other else 0.0
            if is_power_of_two(other):
                return Doubled(self.hi * other, self.lo * other)
        other = Doubled.of(other)
        (a, b), (c, d) = self._halves, other._halves
        hi = self.hi * other.hi
        lost = ((a * c - hi) + a * d + b * c) + b * d
        return Doubled._renormalized(hi, lost + (self.hi * other.lo + self.lo * other.hi))

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Doubled:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Doubled:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> Any:
        """Return the quotient: that of the high parts, corrected by the remainder's."""
        if isinstance(other, int | float) and is_power_of_two(other):
            return self * (1 / other)
        other = Doubled.of(other)
        first = self.hi / other.hi
        return Doubled._renormalized(first, (self - other * Doubled(first, 0.0)).hi / other.hi)

    def __rtruediv__(self, other: Any) -> Any:
        """Return other / self, which is the float 0.0 if `other` is Python's 0."""
        return 0.0 if isinstance(other, int | float) and other == 0 else Doubled.of(other) / self

    def sqrt(self) -> Doubled:
        """Return the square root: that of hi, corrected by one step of Newton's method."""
        first = Doubled(np.sqrt(self.hi), 0.0)
        correction = (self - first * first).hi / (2 * np.where(first.hi == 0, 1.0, first.hi))
        return Doubled._renormalized(first.hi, correction)

    def __lt__(self, other: Any) -> Any:
        """Compare by the nearest float64 only."""
        return self.hi < Doubled.of(other).hi

    def __gt__(self, other: Any) -> Any:
        """Compare by the nearest float64 only."""
        return self.hi > Doubled.of(other).hi
