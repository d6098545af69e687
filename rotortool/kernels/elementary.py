"""Sines and cosines, circular and hyperbolic, made of the steps that a `Program` may have.

A library's functions differ between machines in their last bit, so these are series. They take
their argument with 25 extra bits, which keeps a large one from costing any digit of the result.
`algebras/wide_exp.py` uses them for large angles and strong boosts.

A `Program` is a list of arithmetic steps with no branch. A `Scalar` is one number in each row: an
array, a Python number, or a symbol while a formula is being traced. Angles are in radians.
"""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

from rotortool.kernels.scalars import Scalar, power_of_two, sqrt

# Added to a denominator, this changes no quotient that matters, and keeps 0/0 away.
TINY = 2.0**-400


class Split(NamedTuple):
    """A number with extra bits, as the sum high + low.

    Where `high` has at most 26 bits, the product of two high parts is exact.
    """

    high: Scalar
    low: Scalar

    @property
    def value(self) -> Scalar:
        return self.high + self.low

    def shortened(self, bound: Scalar) -> "Split":
        """Return the same number, with its high part on the grid that `coarse` has for `bound`.

        `bound` is at least the number's magnitude. The high part then has at most 25 bits.
        """
        high = coarse(self.value, bound)
        return Split(high, (self.high - high) + self.low)

    def square(self) -> "Split":
        """Return the square. Its high part is exact if this number has been shortened."""
        return Split(self.high * self.high, self.low * (self.high + self.value))

    def sqrt(self, bound: Scalar) -> "Split":
        """Return the root, shortened. A number that is negative by rounding gets a root near 0.

        `bound` is at least as large as the root, and sets the grid of its high part.
        """
        root = sqrt(abs(self.value))
        high = coarse(root, bound)
        return Split(high, ((self.high - high * high) + self.low) / (root + high + TINY))

    def times(self, factor: Scalar) -> "Split":
        """Return the product, which is exact for a factor of 0 or ± a power of two."""
        return Split(self.high * factor, self.low * factor)


PI = Split(3.1415926218032837, 3.178650954705639e-08)
_LN2 = Split(0.6931471824645996, -1.904654299957768e-09)


def coarse(x: Scalar, bound: Scalar) -> Scalar:
    """Round x to a grid on which the numbers up to `bound` have at most 25 bits."""
    shift = bound * 2.0**29
    return (x + shift) - shift


def _nearest_whole(x: Scalar) -> Scalar:
    """Round x, if |x| < 2^51, by adding a number so large that the sum has no fraction."""
    return (x + 1.5 * 2.0**52) - 1.5 * 2.0**52


def _reduced(x: Split, period: Split) -> tuple[Scalar, Scalar]:
    """Return the whole k nearest to x / period, and the remainder x − k × period.

    k must be below 2^26. `TINY` is added to the remainder, so that sin x / x is 1 at x = 0.
    """
    k = _nearest_whole(x.value * (1 / period.value))
    return k, (x.high - k * period.high) + (x.low - k * period.low) + TINY


def _series(square: Scalar, orders: Sequence[int]) -> Scalar:
    """Return square / orders[0]! + square² / orders[1]! + …, by Horner's rule."""
    total: Scalar = 0.0
    for order in reversed(orders):
        total = square * (total + 1 / factorial(order))
    return total


def cos_and_sinc(x: Split) -> tuple[Scalar, Scalar]:
    """cos x and sin x / x, for x ≥ 0."""
    turns, rest = _reduced(x, PI)
    sign = 1 - abs(turns - 2 * _nearest_whole(turns / 2)) * 2
    # At π/2 the first terms dropped are 2e-17 and 1e-18.
    square = -(rest * rest)
    cos, sin = _series(square, range(2, 22, 2)) + 1, _series(square, range(3, 23, 2)) * rest + rest
    return cos * sign, sin * sign / (x.value + TINY)


def cosh_and_sinch(x: Split) -> tuple[Scalar, Scalar]:
    """cosh x and sinh x / x, for x from 0 to 700."""
    doublings, rest = _reduced(x, _LN2)
    # At (ln 2) / 2 the first terms dropped are 4e-18 and 1e-19.
    square = rest * rest
    cosh_less_1 = _series(square, range(2, 14, 2))
    sinh = _series(square, range(3, 15, 2)) * rest + rest
    up = power_of_two(doublings)
    even, odd = up + 1 / up, up - 1 / up
    cosh = (even + (even * cosh_less_1 + odd * sinh)) / 2
    return cosh, (odd + (odd * cosh_less_1 + even * sinh)) / 2 / (x.value + TINY)
