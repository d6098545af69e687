"""log and sqrt in float64 for strong boosts, and for rotors near the cut.

Near a full turn, let U be the unit plane of R's larger rotation. −R is then far from the cut, and
R = −R exp πU.
"""

from dataclasses import replace
from typing import NamedTuple

from rotortool.algebras import compensated, fast, formulas
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import BIVECTOR
from rotortool.algebras.study import Study
from rotortool.algebras.wide_turn import Turn, larger_rotation, overshoot_of
from rotortool.kernels.elementary import PI
from rotortool.kernels.scalars import Condition, Scalar, is_nothing, sqrt, where

# Seven halvings bring a rapidity of 42 into the range of the series.
LOG_HALVINGS = 7
# Within 0.06 of the negative axis, a quadvector of five dimensions is too small to give its plane.
NEAR_AXIS = 2.0**-10
# A turn that is short of a full one by less than the root of this, beside the rest of the motion,
# is on the cut to rounding. Its plane is then for `cut` to choose.
ON_THE_CUT = 2.0**-80
# Beside a boost, the root of a turn within 1/64 of the cut would miss R by 3 ulp and not by 1.
ROOT_ON_THE_CUT = 2.0**-12


def study_of(x: Multivector) -> Study:
    """⟨x⟩₀ + ⟨x⟩₄, with I² compensated where it is a difference."""
    study = Study.of(x)
    if study.is_dual or len(study.unit.terms) == 1:
        return study
    return replace(study, square=compensated.gram(study.unit).scalar)


class _Regular(NamedTuple):
    """R away from the cut: R itself, or else −R and the turn of ⟨R⟩₂, with R = −R exp πU."""

    r: Multivector
    cosh_half: Study
    flipped: Scalar  # 1 or 0
    turn: Turn | None
    good: Condition


def _margins(cosh: Study) -> list[Scalar]:
    """Numbers that are all positive where cosh(B/2) can be taken from cosh B with little loss."""
    square = (cosh + 1) / 2
    if square.is_dual:
        return [square.a - fast.NEAR_CUT]
    norm = sqrt(abs(square.norm_square()))
    return [
        norm - fast.NEAR_CUT,
        square.norm_square() - square.a * square.a * (2 * fast.NEAR_CUT),
        square.a + norm * (1 - NEAR_AXIS),
    ]


def half_angle(cosh: Study) -> tuple[Study, Condition]:
    """cosh(B/2) from cosh B, and whether it has kept its digits."""
    good: Condition = True
    for margin in _margins(cosh):
        good = good & (margin > 0)
    return ((cosh + 1) / 2).sqrt_anywhere(), good


def _regular(
    r: Multivector, eps: float, may_be_negative: bool, nearest: float = ON_THE_CUT
) -> _Regular:
    """R, or −R where R is near the cut and `may_be_negative`.

    A turn that is within `nearest` of a full one fails the condition, and is left to `cut`.
    """
    cosh, sig = study_of(r), r.sig
    settled = formulas.is_settled(cosh, cosh.size(), eps) if sig.has_boosts else True
    turning = [blade for blade in sig.basis(BIVECTOR) if sig.sign(blade, blade) < 0]
    if not (may_be_negative and turning):
        cosh_half, good = half_angle(cosh)
        return _Regular(r, cosh_half, 0.0, None, good & settled)
    near: Condition = False
    for margin in _margins(cosh):
        near = near | (margin < 0)
    flipped = where(near & (r.scalar < 0), 1.0, 0.0)
    # R = −1 turns in the first plane. That also stands in for the rows that need no plane.
    own = where(is_nothing(r.grade(2).magnitude()), 0.0, flipped)
    b = r.grade(2) * own + Multivector(sig, {turning[0]: 1 - own})
    turn, has_plane = larger_rotation(b, cosh * own, nearest)
    sign = 1 - flipped * 2
    cosh_half, good = half_angle(cosh * sign)
    return _Regular(r * sign, cosh_half, flipped, turn, good & has_plane & settled)


def log_ratio(cosh_half: Study) -> tuple[Study, Condition]:
    """B / sinh B."""
    boosts = cosh_half.unit.sig.has_boosts
    cosh, halvings = formulas.halved(cosh_half, (LOG_HALVINGS if boosts else fast.LOG_HALVINGS) - 1)
    good = formulas.haversine(cosh).radius_square() < fast.LOG_LIMIT**2 if boosts else True
    return formulas.log_ratio(cosh, halvings, fast.LOG_TERMS), good


def log(r: Multivector, eps: float, may_be_negative: bool) -> tuple[Multivector, Condition]:
    """Near the cut, log R = log(−R) + πU."""
    r, cosh_half, flipped, turn, good = _regular(r, eps, may_be_negative)
    ratio, in_range = log_ratio(cosh_half)
    b = ratio.multivector.times(r.grade(2), 2)
    if not turn:
        return b, good & in_range
    high, pi = compensated.coarse(turn.plane), PI.times(flipped)
    low = turn.plane - high
    overshoot, slight = overshoot_of(high, low)
    small = (low - overshoot.times(turn.plane, 2)) * pi.value + high * pi.low
    return high * pi.high + (small + b), good & in_range & slight


def root(r: Multivector, eps: float, may_be_negative: bool) -> tuple[Multivector, Condition]:
    """Near the cut, √R = √(−R) U = c U + L / 2c, where c is the Study part of √(−R).

    Near −1, c is near 1. Each coefficient is then an exact term and a small one, rounded once.
    """
    nearest = ROOT_ON_THE_CUT if r.sig.has_boosts else ON_THE_CUT
    r, cosh_half, flipped, turn, good = _regular(r, eps, may_be_negative, nearest)
    regular = formulas.sqrt(r, cosh_half)
    if not turn:
        return regular, good
    high = compensated.coarse(turn.plane)
    low = turn.remainder(high)
    overshoot, slight = overshoot_of(high, low)
    less_one = _less_one(cosh_half, regular.grade(2))
    bivector = high + (low + (less_one.multivector - overshoot).times(high + low, 2))
    # The plane of R = −1 is a stand-in, whose length does not count.
    half = turn.length * where(is_nothing(r.grade(2).magnitude()), 0.0, 0.5)
    study = half + half.times(overshoot - (less_one * cosh_half.inverse()).multivector, 0, 4)
    return regular.unless(flipped > 0, study + bivector), good & slight


def _less_one(cosh: Study, sinh: Multivector) -> Study:
    """cosh B − 1. Near 0 its scalar part is below the rounding of cosh B, and comes from sinh B."""
    small = -(sinh.times_reverse().scalar + cosh.quad_square) / (cosh.a + 1)
    return replace(cosh, a=where(sinh.at_depth(0).size() < 0.25, small, cosh.a - 1))
