"""The formulas in float64, each with the test of whether float64 was enough.

These functions are traced into programs. Each returns its results and then a condition; a row
that fails the condition, as NaN and infinity always do, goes on to `wide` or `careful`.
"""

from rotortool.algebras import formulas
from rotortool.algebras.compensated import deep_gram, gram
from rotortool.algebras.multivector import Form, Multivector
from rotortool.algebras.study import Study
from rotortool.kernels import scalars
from rotortool.kernels.scalars import Condition, Scalar, total

# Fourth powers of coefficients, and their rounding errors, stay far inside the range of float64.
LARGEST_SIZE = 2.0**200
# `gram` gains 23 bits on plain float64, so this much cancellation in X X̃ costs no digit.
GRAM_CANCELLATION = 2.0**20
# `deep_gram` gains 47 bits, which is enough for a rapidity of 15.
DEEP_CANCELLATION = 2.0**44
# Below these a plain X X̃ costs about 0.4 ulp, which is what `quick_polar` saves in rounding.
# Beyond them its error would grow from about 1 ulp to over 10, so it is compensated.
MILD_SIZE, MILD_DRIFT = 6.0, 0.25
# Bounds size / ‖X X̃‖², so that the eigenvalues of X X̃ are within a factor of 3 of each other.
STRETCH_CONDITION = 1.6
# Removing the null part of X X̃ may cancel at most three quarters of the size of X. With
# unequal eigenvalues rounding is twice as large, and the limit a quarter of this.
NULL_CANCELLATION = 1.5

# (1 + cosh B) / 2 vanishes on the cut. Formed by a sum, it has lost five bits at this value...
NEAR_CUT = 2.0**-5
# ...and formed from ⟨R⟩₂, none. A screw that is δ short of the cut still loses 3/δ ulp of its
# translation. That is 48 ulp here in a root, and 400 in a logarithm, which is π times as large.
NEAR_CUT_OF_ROOT, NEAR_CUT_OF_LOG = 2.0**-10, 2.0**-16

# Where |B²| ≤ 1.25, the first term dropped, 1.25^9 / 19!, is 6e-17.
EXP_RANGE, EXP_TERMS = 1.25, 9
# Each doubling doubles the error. A single rotation has room for three, up to |B| = 8.9. With
# boosts or a second rotation the error is twice as large, and two cover every principal logarithm.
MOTOR_DOUBLINGS, DOUBLINGS = 3, 2
# A product with a boost loses the root of the size of its factors: four bits here.
PRODUCT_SIZE = 2.0**8
# Three halvings of an angle π leave a haversine of 0.038; 0.27 × 0.04^12 is 5e-18.
LOG_LIMIT, LOG_HALVINGS, LOG_TERMS = 0.04, 3, 12
# The parts of B lose up to four bits where ‖B²‖ is this fraction of the size of B.
SPLIT_GAP = 2.0**-2


def norm(x: Multivector) -> tuple[Multivector, Condition]:
    return x.like(scalars.sqrt(x.size())), x.size() < LARGEST_SIZE


def drift(x: Multivector) -> tuple[Multivector, Condition]:
    return norm(gram(x) - 1)


def is_mild(a: Multivector, b: Multivector) -> Condition:
    """Whether products of these rotors keep their digits."""
    if not a.sig.has_boosts:
        return True
    return a.at_depth(0).size() * b.at_depth(0).size() < PRODUCT_SIZE


def finite(x: Multivector) -> tuple[Multivector, Condition]:
    """x, and whether all its coefficients are finite."""
    return x, abs(total(list(x.terms.values()))) < 2.0**1023


def _has_stable_root(x: Multivector, square: Study, cancellation: float) -> Condition:
    """Whether float64 gives the root of `square` = X X̃, if that may cancel by `cancellation`."""
    stable = square.a > 1 / LARGEST_SIZE
    if x.sig.cancels:
        stable = stable & (x.size() < square.a * cancellation)
    if not square.is_dual:
        stable = stable & (square.size() < square.norm_square() * STRETCH_CONDITION)
    quad = square.multivector.grade(4)
    null = quad - quad.at_depth(0)
    if null.terms:
        room = square.a * square.a if x.sig.cancels else formulas.term_sizes(x, 1)
        limit = NULL_CANCELLATION if square.is_dual else NULL_CANCELLATION / 4
        stable = stable & (null.size() < room * limit)
    return stable


def polar(
    x: Multivector, eps: float | None, allow_negative: bool = False, *, deep: bool = False
) -> tuple[Multivector, Multivector, Condition]:
    """X = S R. Unless `eps` is None, a rotor that is unit to that rounding is left as it is."""
    deep = deep and x.sig.has_boosts and not x.sig.r
    square = deep_gram(x) if deep else gram(x)
    if allow_negative:
        square = formulas.short_way(square)
    study = Study.of(square)
    stretch, rotor = study.sqrt().multivector, formulas.normalize(x, study)
    good = _has_stable_root(x, study, DEEP_CANCELLATION if deep else GRAM_CANCELLATION)
    if eps is not None:
        unit = formulas.is_unit(x, square - 1, eps)
        stretch, rotor, good = stretch.unless(unit, x.like(1.0)), rotor.unless(unit, x), good | unit
    return stretch, rotor, good & (x.size() < LARGEST_SIZE)


def quick_polar(
    x: Multivector, eps: float, allow_negative: bool = False
) -> tuple[Multivector, Multivector, Condition]:
    """X = S R as in `polar`, but uncompensated, for a mild boost that has drifted.

    That is half the work. R = X − (X X̃ − 1) / (X X̃ + S) X is rounded only once, and so makes up
    for a plain X X̃.
    """
    if not x.sig.has_boosts or x.sig.r:
        return polar(x, eps, allow_negative)
    square = x.times_reverse().map(scalars.multiplied_out)
    study, residual = Study.of(square), square - 1
    stretch = study.sqrt()
    rotor = x - ((study - 1) * (study + stretch).inverse()).multivector * x
    unit = formulas.is_unit(x, residual, eps)
    good = (x.size() < MILD_SIZE) & (residual.size() < MILD_DRIFT**2)
    return stretch.multivector.unless(unit, x.like(1.0)), rotor.unless(unit, x), good


def rotor(x: Multivector, eps: float, shortest: bool) -> tuple[Multivector, Condition]:
    """The normalized input of another map."""
    # In a large boost X X̃ − 1 is mostly rounding, and dividing by it would only do harm.
    _, r, good = polar(x, eps if x.sig.cancels else None)
    return formulas.short_way(r) if shortest else r, good


def _cosh_half(r: Multivector, motor_limit: float) -> tuple[Study, Condition]:
    """cosh(B/2), and whether R is far enough from the cut for it.

    `motor_limit` is the least cosh²(B/2) in an algebra where that is a sum of squares.
    """
    square = (Study.of(r) + 1) / 2
    if square.is_dual and not r.sig.cancels and r.sig.dimension < 5:
        # (1 + R)(1 + R)~ = 4cosh²(B/2) is here a sum of squares, and does not cancel.
        square = Study.of((r + 1).times_reverse()) / 4
        return square.sqrt(), square.a > motor_limit
    root = square.sqrt()
    if square.is_dual:
        return root, square.a > NEAR_CUT
    norm = square.norm()
    apart = square.size() * NEAR_CUT * 2 < square.norm_square()
    return root, apart & (norm > NEAR_CUT) & (square.a + norm > norm * NEAR_CUT * 4)


def sqrt(r: Multivector) -> tuple[Multivector, Condition]:
    cosh_half, good = _cosh_half(r, NEAR_CUT_OF_ROOT)
    return formulas.sqrt(r, cosh_half), good


def log(r: Multivector) -> tuple[Multivector, Condition]:
    cosh, good = _cosh_half(r, NEAR_CUT_OF_LOG)
    boosts = r.sig.has_boosts  # unlike an angle, a rapidity has no bound
    cosh, halvings = formulas.halved(cosh, LOG_HALVINGS if boosts else LOG_HALVINGS - 1)
    if boosts:
        good = good & (formulas.haversine(cosh).size() * 2 < LOG_LIMIT**2)
    return formulas.log(r, cosh, halvings, LOG_TERMS), good


def cosh_and_sinch(square: Study, doublings: int) -> tuple[Study, Study]:
    """cosh B and sinh B / B, for eigenvalues of B² up to EXP_RANGE × 4^doublings."""
    part = square / 4**doublings
    cosh, sinch = formulas.cosh_and_sinch(part, EXP_TERMS)
    for _ in range(doublings):
        cosh, sinch = formulas.double_angle(part, cosh, sinch)
        part = part * 4
    return cosh, sinch


def _square_terms(b: Multivector) -> Scalar:
    """The size of the part of B that can cancel in B². One null direction cannot."""
    return b.size() if b.sig.r > 1 else b.at_depth(0).size()


def exp(b: Multivector) -> tuple[Multivector, Condition]:
    square = formulas.bivector_square(b)
    doublings = MOTOR_DOUBLINGS if square.is_dual and not b.sig.cancels else DOUBLINGS
    # Of two parts, an eigenvalue of B² may be twice the size of B.
    limit = EXP_RANGE * 4**doublings / (1 if doublings == MOTOR_DOUBLINGS else 2)
    good = (_square_terms(b) < limit) & (b.size() < LARGEST_SIZE)
    return formulas.exp(b, *cosh_and_sinch(square, doublings)), good


def power(r: Multivector, t: Multivector) -> tuple[Multivector, Condition]:
    b, has_log = log(r)
    result, has_exp = exp(b * t)
    return result, has_log & has_exp


def has_distinct_parts(b: Multivector, norm: Scalar, gap: float) -> Condition:
    """Whether ‖B²‖, which is b₊² − b₋², is more than `gap` beside the size of B."""
    return (norm > _square_terms(b) * gap) & (norm > 1 / LARGEST_SIZE) & (b.size() < LARGEST_SIZE)


def split(
    b: Multivector, square: Study | None = None, gap: float = SPLIT_GAP
) -> tuple[Multivector, Multivector, Condition]:
    square = square or formulas.bivector_square(b)
    if scalars.is_zero(square.a):
        return b, b, False  # every bivector of this algebra is null
    norm = square.norm()
    return *formulas.split(b, square, norm), has_distinct_parts(b, norm, gap)


def factor(r: Multivector) -> tuple[Multivector, Multivector, Condition]:
    return factor_with(r, log, split, exp)


def factor_with(
    r: Multivector, log: Form, split: Form, exp: Form
) -> tuple[Multivector, Multivector, Condition]:
    """The exponentials of the parts of log R, by way of −R where that is farther from the cut."""
    b, has_log = log(formulas.short_way(r))
    b_plus, b_minus, has_split = split(b)
    (plus, has_plus), (minus, has_minus) = exp(b_plus), exp(b_minus)
    return plus, formulas.times_sign(minus, r.scalar), has_log & has_split & has_plus & has_minus
