"""exp in float64 for large angles and strong boosts, where doubling would double the error."""

from math import inf

from rotortool.algebras import compensated, fast
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import Signature
from rotortool.algebras.study import Study
from rotortool.kernels import elementary
from rotortool.kernels.elementary import TINY, Split
from rotortool.kernels.scalars import Condition, Scalar, is_zero, sqrt, where

# B² is good to 2^-78 of the size of B, and ‖B²‖² to that of its terms. Below these, that is less
# than 1/16 ulp.
EXP_SIZE, EXP_CANCELLATION = 2.0**20, 2.0**22
# e^600 leaves room for the factors that it is multiplied by.
LARGEST_RAPIDITY = 600.0


def exp(b: Multivector) -> tuple[Multivector, Condition]:
    """exp b₊ exp b₋, from the squares of the two parts, which are real.

    With c = cosh b and s = sinh b / b for each part, and Q = b₊ b₋, that is c₊c₋ + s₊s₋ Q plus
    s₊c₋ b₊ + s₋c₊ b₋. B and Q B = b₋² b₊ + b₊² b₋ give the last two without a split.
    """
    if is_zero(b.at_depth(0).size()):
        return fast.exp(b)
    exact, rest = (-part for part in compensated.gram_in_parts(b))
    square = Study.of(exact + rest)
    bound = sqrt(square.size())
    a = Split(exact.scalar, rest.scalar).shortened(bound)
    norm = _norm(a, exact, rest, bound)
    plus = Split(a.high + norm.high, a.low + norm.low).times(0.5)
    minus = Split(a.high - norm.high, a.low - norm.low).times(0.5)

    two_boosts = _has_two_boosts(b.sig)
    two_turns = not square.is_dual and (two_boosts or max(b.sig.p, b.sig.q) >= 4)
    c_plus, s_plus = _simple_exp(plus, boosts=b.sig.has_boosts, turns=two_turns)
    c_minus, s_minus = _simple_exp(minus, boosts=two_boosts, turns=True)
    quad = square.multivector.grade(4) / 2
    slope = (s_minus * c_plus - s_plus * c_minus) / (norm.value + TINY)
    # Each form makes up for the error of the slope; that of the smaller square does not cancel.
    sinch = where(
        a.value < 0, s_minus * c_plus - slope * plus.value, s_plus * c_minus - slope * minus.value
    )
    turned = quad.times(b, 2)
    r = quad * (s_plus * s_minus) + c_plus * c_minus + (b * sinch + turned * slope)
    good = _is_in_range(b, plus.value) & _has_real_parts(b, square, norm.value, turned)
    return r, good & (abs(sinch) < inf)


def _has_two_boosts(sig: Signature) -> bool:
    return min(sig.p, sig.q) >= 2


def _is_in_range(b: Multivector, plus_square: Scalar) -> Condition:
    good = b.at_depth(0).size() < EXP_SIZE
    if b.sig.r:
        good = good & (b.size() < (EXP_SIZE if b.sig.r > 1 else fast.LARGEST_SIZE))
    if b.sig.has_boosts:
        good = good & (plus_square < LARGEST_RAPIDITY**2 / (4 if _has_two_boosts(b.sig) else 1))
    return good


def _has_real_parts(b: Multivector, square: Study, norm: Scalar, turned: Multivector) -> Condition:
    """Whether the squares of B's parts are real, and known well enough. `turned` is Q B."""
    good: Condition = True
    many_quads, two_boosts = len(square.unit.terms) > 1, _has_two_boosts(b.sig)
    if many_quads or two_boosts or (b.sig.cancels and b.sig.r):
        # The slope is good to 1 / ‖B²‖. Where that is small, Q B must be small too.
        good = (norm > 1) | (turned.size() < b.size() * norm * norm * 16 + TINY)
    if many_quads:
        terms = b.at_depth(0).size() * sqrt(square.size())
        good = good & (terms < (norm + 1) * EXP_CANCELLATION)
    if two_boosts and not square.is_dual:
        good = good & (square.norm_square() > -TINY)
    return good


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
