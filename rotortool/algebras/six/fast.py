"""The maps of six dimensions in float64, each with the test of whether float64 was enough.

These functions are traced into programs. A row that fails the test goes on to `careful`.
"""

from rotortool.algebras import fast, formulas
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.six import formulas as six
from rotortool.algebras.six.quartic import Quartic
from rotortool.kernels import scalars
from rotortool.kernels.scalars import Condition, where

# A last step of the root that starts this near leaves an error of 2^-59.
ROOT_TOLERANCE = 2.0**-28
# These steps reach eigenvalues of X X̃ that are within a factor of 3 of their geometric mean.
NORMALIZE_STEPS = 5
# The determinant cancels by the square of this: the sum of the squares of a rotor's coefficients.
MILD_SIZE = 12.0
# Where |B²| ≤ 2, the first term dropped, 2^13 / 26!, leaves room for the derivatives of null parts.
EXP_RANGE, EXP_TERMS, EXP_DOUBLINGS = 2.0, 13, 2
# B² cancels by at most this much, the sum of the squares of B's coefficients.
EXP_SIZE = 32.0
# The steps of the root in each halving of B. Three halvings of π leave a haversine of 0.038.
HALVINGS, LOG_LIMIT, LOG_TERMS = (7, 5, 4), 0.04, 14
# Near the cut, 1 / cosh(B/2) and B / sinh B grow without bound, and multiply the rounding of R.
LARGEST_FACTOR = 8.0
# The principal logarithm of a rotor has either no part along I, or a multiple of π/2.
STRAY_PHASE = 0.5


def _is_mild(x: Multivector) -> Condition:
    """Whether a rotor is small enough for its determinant to keep its digits in float64."""
    return x.at_depth(0).size() < MILD_SIZE


def _finite(x: Multivector, good: Condition) -> tuple[Multivector, Condition]:
    """x, with the condition `good` narrowed to the rows in which x is finite."""
    return x, good & fast.finite(x)[1]


def drift(x: Multivector) -> tuple[Multivector, Condition]:
    """The norm of X X̃ − 1 or, if that is more, the rms of ⟨X v X̃⟩₅ over the basis vectors v."""
    unit, leak = six.drift_squares(x)
    return x.like(scalars.sqrt(where(unit < leak, leak, unit))), unit + leak < 2.0**1023


def normalize(
    x: Multivector, eps: float, allow_negative: bool = False
) -> tuple[Multivector, Condition]:
    """R = exp(−φI) (X X̃)^(−1/2) X. What is a rotor to the rounding unit `eps` stays as it is."""
    square = formulas.short_way(x.times_reverse()) if allow_negative else x.times_reverse()
    stretch = Quartic.of(square.grade(4) / square.scalar + 1)
    factor, converged = stretch.inverse_sqrt(NORMALIZE_STEPS, ROOT_TOLERANCE)
    y = (factor * (1 / scalars.sqrt(square.scalar))).multivector * x
    det = six.determinant(y)
    in_range = (square.scalar > 1 / fast.LARGEST_SIZE) & (x.size() < fast.LARGEST_SIZE)
    good = converged & in_range & _is_mild(y) & (x.at_depth(0).size() < square.scalar * MILD_SIZE)
    is_rotor = six.is_rotor(x, square, eps) & in_range
    return _finite(six.without_phase(y, det).unless(is_rotor, x), (good & (det.a > 0)) | is_rotor)


def rotor(x: Multivector, eps: float, shortest: bool) -> tuple[Multivector, Condition]:
    """The normalized input of another map.

    Only with boosts is a rotor that is unit to float32 left as it is, since only a boost would lose
    by being normalized.
    """
    r, good = normalize(x, eps if x.sig.has_boosts else formulas.EPS)
    return formulas.short_way(r) if shortest else r, good


def exp(b: Multivector) -> tuple[Multivector, Condition]:
    square = Quartic.of(-b.times_reverse()) * 0.25**EXP_DOUBLINGS
    good = square.is_within(EXP_RANGE) & (b.at_depth(0).size() < EXP_SIZE)
    cosh, sinch = six.cosh_and_sinch(square, EXP_TERMS)
    for _ in range(EXP_DOUBLINGS):
        (cosh, sinch), square = six.double_angle(square, cosh, sinch), square * 4
    return _finite(six.exp(b, cosh, sinch), good)


def sqrt(r: Multivector) -> tuple[Multivector, Condition]:
    cosh_half, inverse, good = six.half_angle(Quartic.of(r), HALVINGS[0], ROOT_TOLERANCE)
    root = six.sqrt(r, cosh_half, inverse)
    if six.pseudoscalar_square(r.sig) < 0:
        good = good & (six.leaks(root)[-1].size() < STRAY_PHASE)
    return _finite(root, good & _is_mild(r) & (inverse.bound(inverse.reach) < LARGEST_FACTOR))


def log(r: Multivector) -> tuple[Multivector, Condition]:
    b, ratio, good = six.log(r, HALVINGS, ROOT_TOLERANCE, LOG_LIMIT, LOG_TERMS)
    if six.pseudoscalar_square(r.sig) < 0:
        good = good & (abs(b[six.PSEUDOSCALAR]) < STRAY_PHASE)
    return _finite(b.grade(2), good & _is_mild(r) & (ratio.bound(ratio.reach) < LARGEST_FACTOR))


def power(r: Multivector, t: Multivector) -> tuple[Multivector, Condition]:
    b, has_log = log(r)
    result, good = exp(b * t.scalar)
    return result, has_log & good


def interpolate(
    r0: Multivector, r1: Multivector, t: Multivector, shortest: bool
) -> tuple[Multivector, Condition]:
    step = r1 * ~r0
    part, good = power(formulas.short_way(step) if shortest else step, t)
    return _finite(part * r0, good & _is_mild(r0) & _is_mild(r1))
