"""The maps in float64 for ordinary rows beyond the reach of `fast`: large, boosted or near −1.

These are traced too, and return a condition last. They cost about twice what `fast` does, and
only rows that it turned away come here.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from rotortool.algebras import fast, formulas
from rotortool.algebras.formulas import EPS
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import BIVECTOR, NAMED
from rotortool.algebras.study import Study
from rotortool.kernels import elementary
from rotortool.kernels.elementary import PI, TINY, Split
from rotortool.kernels.scalars import Condition, Scalar, is_nothing, is_zero, sqrt, where

# B² is good to 2^-78 of the size of B, and ‖B²‖² to that of its terms. Below these, that is less
# than 1/16 ulp.
EXP_SIZE, EXP_CANCELLATION = 2.0**20, 2.0**22
# e^600 leaves room for the factors that it is multiplied by.
LARGEST_RAPIDITY = 600.0
# The terms of a result may be this much larger, in the sum of their squares: four bits are lost.
CANCELLATION = 2.0**8
# Seven halvings bring a rapidity of 42 into the range of the series of log, and six a |B| of 71
# into that of exp.
LOG_HALVINGS, SLERP_HALVINGS = 7, 6
# A power multiplies the error of log R by t.
LARGEST_EXPONENT = 4.0
# Within 0.06 of the negative axis, a quadvector of five dimensions is too small to give its plane.
NEAR_AXIS = 2.0**-10
# The parts of a bivector lose up to four bits where ‖B²‖ is this fraction of its size.
SPLIT_GAP = 2.0**-4
# A turn that is short of a full one by less than the root of this, beside the rest of the motion,
# is on the cut to rounding. Its plane is then for `cut` to choose.
ON_THE_CUT = 2.0**-80


def rotor(x: Multivector, eps: float, shortest: bool) -> tuple[Multivector, Condition]:
    """The normalized input of another map. One that is unit to rounding is not rounded again."""
    _, r, good = fast.polar(x, eps if x.sig.cancels else EPS, deep=True)
    return formulas.short_way(r) if shortest else r, good


def _study(x: Multivector) -> Study:
    """⟨x⟩₀ + ⟨x⟩₄, with I² compensated where it is a difference."""
    study = Study.of(x)
    if study.is_dual or len(study.unit.terms) == 1:
        return study
    return replace(study, square=fast.gram(study.unit).scalar)


def exp(b: Multivector) -> tuple[Multivector, Condition]:
    """exp b₊ exp b₋, from the squares of the two parts, which are real.

    With c = cosh b and s = sinh b / b for each part, and Q = b₊ b₋, that is c₊c₋ + s₊s₋ Q plus
    s₊c₋ b₊ + s₋c₊ b₋. B and Q B = b₋² b₊ + b₊² b₋ give the last two without a split.
    """
    if is_zero(b.at_depth(0).size()):
        return fast.exp(b)
    exact, rest = (-part for part in fast.gram_in_parts(b))
    square, size = Study.of(exact + rest), b.at_depth(0).size()
    bound = sqrt(square.size())
    a = Split(exact.scalar, rest.scalar).shortened(bound)
    norm = _norm(a, exact, rest, bound)
    plus = Split(a.high + norm.high, a.low + norm.low).times(0.5)
    minus = Split(a.high - norm.high, a.low - norm.low).times(0.5)

    p, q = b.sig.p, b.sig.q
    two_turns = not square.is_dual and (max(p, q) >= 4 or min(p, q) >= 2)
    c_plus, s_plus = _simple_exp(plus, boosts=b.sig.has_boosts, turns=two_turns)
    c_minus, s_minus = _simple_exp(minus, boosts=min(p, q) >= 2, turns=True)
    quad = square.multivector.grade(4) / 2
    slope = (s_minus * c_plus - s_plus * c_minus) / (norm.value + TINY)
    # Each form makes up for the error of the slope; that of the smaller square does not cancel.
    sinch = where(
        a.value < 0, s_minus * c_plus - slope * plus.value, s_plus * c_minus - slope * minus.value
    )
    turned = quad.times(b, 2)
    r = quad * (s_plus * s_minus) + c_plus * c_minus + (b * sinch + turned * slope)

    good = (size < EXP_SIZE) & (b.size() < (EXP_SIZE if b.sig.r > 1 else fast.LARGEST_SIZE))
    good = good & (abs(sinch) < inf)
    if b.sig.has_boosts:
        good = good & (plus.value < LARGEST_RAPIDITY**2 / (4 if min(p, q) >= 2 else 1))
    if len(quad.terms) > 1 or (b.sig.cancels and b.sig.r) or min(p, q) >= 2:
        # The slope is good to 1 / ‖B²‖. Where that is small, Q B must be small too.
        allowed = b.size() * norm.value * norm.value * 16 + TINY
        good = good & ((norm.value > 1) | (turned.size() < allowed))
    if len(quad.terms) > 1:
        good = good & (size * bound < (norm.value + 1) * EXP_CANCELLATION)
    if not square.is_dual and min(p, q) >= 2:
        good = good & (square.norm_square() > -TINY)
    return r, good


def _norm(a: Split, exact: Multivector, rest: Multivector, bound: Scalar) -> Split:
    """‖B²‖ on the grid of a, where B² is exact + rest."""
    sig, total = exact.sig, a.square()
    seen = exact.grade(4).at_depth(0).terms
    if not seen:
        return a.times(where(a.value < 0, -1.0, 1.0))
    for blade in seen:
        quad = Split(exact[blade], rest[blade]).shortened(bound).square()
        term = quad.times(-sig.sign(blade, blade))
        total = Split(total.high + term.high, total.low + term.low)
    return total.sqrt(bound)


def _simple_exp(square: Split, *, boosts: bool, turns: bool) -> tuple[Scalar, Scalar]:
    """cosh b and sinh b / b of a simple bivector, whose square may be positive or negative."""
    if not (boosts or turns):
        return 1.0, 1.0
    sign = where(square.value > 0, 1.0, -1.0) if boosts and turns else 1.0 if boosts else -1.0
    x = square.times(sign).sqrt(sqrt(abs(square.value)))
    cosh, sinch = elementary.cosh_and_sinch(x.times((1 + sign) / 2)) if boosts else (1.0, 1.0)
    cos, sinc = elementary.cos_and_sinc(x.times((1 - sign) / 2)) if turns else (1.0, 1.0)
    return cosh * cos, sinch * sinc


class _Plane(NamedTuple):
    """A unit plane U, as its nearest float64 and what is left."""

    rounded: Multivector
    rest: Multivector


class _Regular(NamedTuple):
    """R away from the cut: R itself, or else −R and the plane U with R = −R exp πU."""

    r: Multivector
    cosh_half: Study
    flipped: Scalar  # 1 or 0
    plane: _Plane | None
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


def _cosh_half(cosh: Study) -> tuple[Study, Condition]:
    good: Condition = True
    for margin in _margins(cosh):
        good = good & (margin > 0)
    return ((cosh + 1) / 2).sqrt_anywhere(), good


def _regular(r: Multivector, eps: float, may_be_negative: bool) -> _Regular:
    cosh, sig = _study(r), r.sig
    settled = formulas.is_settled(cosh, cosh.size(), eps) if sig.has_boosts else True
    turning = [blade for blade in sig.basis(BIVECTOR) if sig.sign(blade, blade) < 0]
    if not (may_be_negative and turning):
        cosh_half, good = _cosh_half(cosh)
        return _Regular(r, cosh_half, 0.0, None, good & settled)
    near: Condition = False
    for margin in _margins(cosh):
        near = near | (margin < 0)
    flipped = where(near & (r.scalar < 0), 1.0, 0.0)
    # R = −1 turns in the first plane. That also stands in for the rows that need no plane.
    own = where(is_nothing(r.grade(2).magnitude()), 0.0, flipped)
    b = r.grade(2) * own + Multivector(sig, {turning[0]: 1 - own})
    plane, has_plane = _larger_rotation(b)
    sign = 1 - flipped * 2
    cosh_half, good = _cosh_half(cosh * sign)
    return _Regular(r * sign, cosh_half, flipped, plane, good & has_plane & settled)


def _larger_rotation(b: Multivector) -> tuple[_Plane, Condition]:
    """The unit plane of b₋."""
    sig, size, good = b.sig, b.size(), True
    if not formulas.bivector_square(b).is_dual:
        _, b, good = split(b)
    square = Study.of(b.times_reverse())
    plane = square.inverse_sqrt().multivector.times(b, 2)
    exact, rest = fast.gram_in_parts(plane)
    excess = (exact - 1) + rest

    least = size if sig.cancels else size / (size + 1)
    good = good & (square.a > least * ON_THE_CUT) & (square.a > 1 / fast.LARGEST_SIZE)
    good = good & (excess.at_depth(0).size() < EPS / 16)
    # Only in pga2 and pga3 is a full turn about a distant axis answered at any cost.
    seen = plane.at_depth(0) if sig in NAMED else plane
    return _Plane(plane, excess.times(plane, 2) / -2), good & (seen.size() < 1 / SPLIT_GAP)


def _log_ratio(cosh_half: Study) -> tuple[Study, Condition]:
    """B / sinh B."""
    boosts = cosh_half.unit.sig.has_boosts
    cosh, halvings = formulas.halved(cosh_half, (LOG_HALVINGS if boosts else fast.LOG_HALVINGS) - 1)
    good = formulas.haversine(cosh).radius_square() < fast.LOG_LIMIT**2 if boosts else True
    return formulas.log_ratio(cosh, halvings, fast.LOG_TERMS), good


def log(r: Multivector, eps: float, may_be_negative: bool) -> tuple[Multivector, Condition]:
    """Near the cut, log R = log(−R) + πU."""
    r, cosh_half, flipped, plane, good = _regular(r, eps, may_be_negative)
    ratio, in_range = _log_ratio(cosh_half)
    b = ratio.multivector.times(r.grade(2), 2)
    if plane:
        high, pi = fast.coarse(plane.rounded), PI.times(flipped)
        small = (plane.rounded - high + plane.rest) * pi.value + high * pi.low
        b = high * pi.high + (small + b)
    return b, good & in_range


def root(r: Multivector, eps: float, may_be_negative: bool) -> tuple[Multivector, Condition]:
    """Near the cut, √R = √(−R) U."""
    r, cosh_half, flipped, plane, good = _regular(r, eps, may_be_negative)
    regular = formulas.sqrt(r, cosh_half)
    if not plane:
        return regular, good
    turn, rest = plane.rounded * flipped + (1 - flipped), plane.rest * flipped
    return turn + (rest + _less_one(regular, cosh_half) * (turn + rest)), good


def _less_one(r: Multivector, cosh: Study) -> Multivector:
    """R − 1. Near 1 its scalar part is below the rounding of ⟨R⟩₀, and comes from R R̃ = 1."""
    b = r.grade(2)
    small = -(b.times_reverse().scalar + cosh.quad_square) / (r.scalar + 1)
    less: Multivector = r.grade(2, 4) + where(b.at_depth(0).size() < 0.25, small, r.scalar - 1)
    return less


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
    cosh_half, good = _cosh_half(cosh)
    ratio, in_range = _log_ratio(cosh_half)
    square = (ratio * (cosh + 1)) * (ratio * (cosh - 1))

    def sinh(share: Scalar) -> Study:
        """Over B."""
        _, sinch = fast.cosh_and_sinch(square * (share * share), SLERP_HALVINGS)
        scaled: Study = sinch * share
        return scaled

    share, whole = t.scalar, sinh(1.0).inverse()
    before, after = (
        (sinh(1 - share) * whole).multivector * r0,
        (sinh(share) * whole).multivector * r1,
    )
    r = before + after
    reach = (abs(share - 0.5) + 0.5) * (abs(share - 0.5) + 0.5)
    in_range &= square.radius_square() * reach * reach < (fast.EXP_RANGE * 4**SLERP_HALVINGS) ** 2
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
    return _study(cosh), r0.size() * where(close, difference.size(), r1.size())


def split(b: Multivector) -> tuple[Multivector, Multivector, Condition]:
    if b.sig.dimension < 5:
        return fast.split(b, gap=SPLIT_GAP)
    exact, rest = fast.gram_in_parts(b)
    return fast.split(b, _study(-(exact + rest)), SPLIT_GAP)


def factor(r: Multivector, eps: float) -> tuple[Multivector, Multivector, Condition]:
    b, has_log = log(formulas.short_way(r), eps, may_be_negative=False)
    b_plus, b_minus, has_split = split(b)
    (plus, has_plus), (minus, has_minus) = exp(b_plus), exp(b_minus)
    return plus, formulas.times_sign(minus, r.scalar), has_log & has_split & has_plus & has_minus
