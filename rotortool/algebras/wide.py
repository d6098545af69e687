"""The maps in float64 for ordinary rows beyond the reach of `fast`: large, boosted or near −1.

These are traced too, and return a condition last. They cost about twice what `fast` does, and
only rows that it turned away come here.
"""

from functools import partial

from rotortool.algebras import compensated, fast, formulas
from rotortool.algebras.formulas import EPS
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.study import Study
from rotortool.algebras.wide_exp import exp
from rotortool.algebras.wide_log import half_angle, log, log_ratio, root, study_of
from rotortool.algebras.wide_turn import SPLIT_GAP
from rotortool.kernels.scalars import Condition, Scalar, where

__all__ = ["exp", "factor", "log", "power", "root", "rotor", "slerp", "split"]

# The terms of a result may be this much larger, in the sum of their squares: four bits are lost.
CANCELLATION = 2.0**8
# Six doublings reach a |B| of 71.
SLERP_DOUBLINGS = 6
# A power multiplies the error of log R by t. This leaves room for a square.
LARGEST_EXPONENT = 2.1


def rotor(x: Multivector, eps: float, shortest: bool) -> tuple[Multivector, Condition]:
    """The normalized input of another map. One that is unit to rounding is not rounded again."""
    _, r, good = fast.polar(x, eps if x.sig.cancels else EPS, deep=True)
    return formulas.short_way(r) if shortest else r, good


def power(
    r: Multivector, t: Multivector, eps: float, may_be_negative: bool
) -> tuple[Multivector, Condition]:
    b, has_log = log(r, eps, may_be_negative)
    result, has_exp = exp(b * t)
    return result, has_log & has_exp & (abs(t.scalar) < LARGEST_EXPONENT)


def slerp(
    r0: Multivector, r1: Multivector, t: Multivector, eps: float, shortest: bool
) -> tuple[Multivector, Condition]:
    """(sinh((1 − t) B) R₀ + sinh(t B) R₁) / sinh B, for B = log(R₁ R̃₀).

    The weights are Study numbers. Between strong boosts, the product exp(t B) R₀ would cancel.
    """
    cosh, doubt = _cosh_between(r0, r1)
    if shortest:
        sign = where(cosh.a < 0, -1.0, 1.0)
        cosh, r1 = cosh * sign, r1 * sign
    cosh_half, good = half_angle(cosh)
    ratio, in_range = log_ratio(cosh_half)
    square = (ratio * (cosh + 1)) * (ratio * (cosh - 1))

    def sinh(share: Scalar) -> Study:
        """sinh(share × B) / B."""
        _, sinch = fast.cosh_and_sinch(square * (share * share), SLERP_DOUBLINGS)
        scaled: Study = sinch * share
        return scaled

    share, whole = t.scalar, sinh(1.0).inverse()
    before = (sinh(1 - share) * whole).multivector * r0
    after = (sinh(share) * whole).multivector * r1
    r = before + after
    largest = square * (share * share + (1 - share) * (1 - share))
    for each in (square, largest):
        in_range &= each.radius_square() < (fast.EXP_RANGE * 4**SLERP_DOUBLINGS) ** 2
    good = good & in_range & (abs(share) < LARGEST_EXPONENT) & formulas.is_settled(cosh, doubt, eps)
    return r, good & (before.size() < r.size() * CANCELLATION) & (r.size() < fast.LARGEST_SIZE**2)


def _cosh_between(r0: Multivector, r1: Multivector) -> tuple[Study, Scalar]:
    """⟨R₁ R̃₀⟩₀ + ⟨R₁ R̃₀⟩₄, and the square of the size of the terms whose rounding it holds.

    Where the two are close, that is ±(1 − D D̃ / 2) for D = R₀ ∓ R₁, which has smaller terms.
    """
    sign = where(r0.dot(r1) < 0, -1.0, 1.0)
    difference = r0 - r1 * sign
    close = difference.size() * 4 < r0.size()
    cosh = r1.times(~r0, 0, 4).unless(close, (difference.times_reverse() / -2 + 1) * sign)
    return study_of(cosh), r0.size() * where(close, difference.size(), r1.size())


def split(b: Multivector) -> tuple[Multivector, Multivector, Condition]:
    if b.sig.dimension < 5:
        return fast.split(b, gap=SPLIT_GAP)
    exact, rest = compensated.gram_in_parts(b)
    return fast.split(b, study_of(-(exact + rest)), SPLIT_GAP)


def factor(r: Multivector, eps: float) -> tuple[Multivector, Multivector, Condition]:
    return fast.factor_with(r, partial(log, eps=eps, may_be_negative=False), split, exp)
