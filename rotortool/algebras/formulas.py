"""The mathematics, once for every signature and for every kind of coefficient.

After S. De Keninck and M. Roelfs, "Normalization, Square Roots, and the Exponential and
Logarithmic Maps in Geometric Algebras of Less than 6D". A rotor is R = c + s, with the Study
number c = cosh B and the bivector s = sinh B. Nothing here checks its domain: `fast` and `wide`
say where float64 is enough, and `careful` takes the other rows.
"""

from fractions import Fraction
from functools import cache
from math import factorial, prod

from rotortool.algebras.multivector import Multivector
from rotortool.algebras.study import Study
from rotortool.kernels.scalars import Condition, Scalar, total, where

EPS, FLOAT32_EPS = 2.0**-52, 2.0**-23

# Rounding a rotor to its storage moves each term of X X̃ by up to one rounding unit. Scalar and
# quadvector together, that is at most √2 units of the size of the terms.
STORAGE_UNITS = 1.5
# Normalizing in float64 and forming X X̃ again adds 1.5 EPS for each of the two sums of squares,
# and 1 each for the root, the quotient and the product.
ARITHMETIC_SLACK = 6 * EPS
# Of that, the root and the quotient scale all coefficients alike, and the compensated sums lose
# nothing, so only this much grows with the size of a boost.
GROWING_SLACK = 1 * EPS
# Above this size, the rounding in X X̃ − 1 outweighs the rounding of the coefficients tenfold.
LARGE_ROTOR = 16.0
# An answer that the rounding of the input may move by more than this has under three digits.
UNSETTLED = 2.0**-8


def normalize(x: Multivector, square: Study) -> Multivector:
    """R = (X X̃)^(−1/2) X. In five dimensions the factor must stand on the left."""
    return square.inverse_sqrt().multivector * x


def term_sizes(x: Multivector, depth: int) -> Scalar:
    """The square of the size of the terms that add up to X X̃ at one depth.

    Each depth has its own scale, so a long translation does not excuse a drifted rotation.
    """
    rotation = x.at_depth(0).size()
    sizes = [rotation] + [rotation + x.at_depth(d).size() for d in range(1, depth + 1)]
    return total([sizes[d] * sizes[depth - d] for d in range(depth + 1)])


def is_unit(x: Multivector, residual: Multivector, eps: float) -> Condition:
    """Whether rounding to a storage with the unit `eps` explains the residual X X̃ − 1.

    Such a rotor is best taken as it is. Rounding a boost of rapidity x moves R R̃ by e²ˣ rounding
    units, and normalizing it would only add that error.
    """
    slack: Scalar = ARITHMETIC_SLACK
    if x.sig.has_boosts:
        # What is left alone stays close to its exact normalization, where that can be told.
        size = x.at_depth(0).size()
        slack = where(size < LARGE_ROTOR, (slack - GROWING_SLACK) / size + GROWING_SLACK, slack)
    relative = slack + STORAGE_UNITS * eps
    unit: Condition = True
    for depth in sorted({x.sig.depth(blade) for blade in residual.terms}):
        allowed = term_sizes(x, depth) * (relative * relative)
        unit = unit & (residual.at_depth(depth).size() < allowed)
    return unit


def is_settled(cosh: Study, doubt: Scalar, eps: float) -> Condition:
    """Whether the eigenvalues of cosh B are known, when its terms have the size `doubt`.

    Far from the origin they are a small difference of large coefficients.
    """
    known = cosh.radius_square() + 1
    return doubt * (cosh.size() + 1) * (eps / UNSETTLED) ** 2 < known * known


def times_sign(x: Multivector, number: Scalar) -> Multivector:
    """−x in the rows where the number is negative, and x in the others."""
    sign = where(number < 0, -1.0, 1.0)
    return x.map(lambda coefficient: coefficient * sign)


def short_way(r: Multivector) -> Multivector:
    """R or −R, whichever is nearer to 1."""
    return times_sign(r, r.scalar)


def half_angle(cosh: Study) -> Study:
    """cosh(B/2) from cosh B."""
    return ((cosh + 1) / 2).sqrt()


def halved(cosh: Study, times: int) -> tuple[Study, Study]:
    """cosh(B / 2^times), and the product of cosh B and of each cosine on the way there."""
    product = cosh
    for _ in range(times):
        cosh = half_angle(cosh)
        product = product * cosh
    return cosh, product


def sqrt(r: Multivector, cosh_half: Study) -> Multivector:
    """√R = (1 + R) / 2cosh(B/2), where 1 + cosh B is taken as 2cosh²(B/2)."""
    return cosh_half.multivector + (cosh_half * 2).inverse().multivector.times(r.grade(2), 2)


@cache
def _sinch_series(terms: int) -> tuple[Fraction, ...]:
    return tuple(Fraction(1, factorial(2 * n + 1)) for n in range(terms))


def cosh_and_sinch(square: Study, terms: int) -> tuple[Study, Study]:
    """cosh B and sinh B / B, from a B² that is well inside (π/2)². They need no split of B."""
    sinch = square.series(_sinch_series(terms))
    return (square * (sinch * sinch) + 1).sqrt(), sinch


def double_angle(square: Study, cosh: Study, sinch: Study) -> tuple[Study, Study]:
    """cosh 2B and sinh 2B / 2B, from B², cosh B and sinh B / B."""
    return square * (sinch * sinch) * 2 + 1, sinch * cosh


def exp(b: Multivector, cosh: Study, sinch: Study) -> Multivector:
    return cosh.multivector + sinch.multivector.times(b, 2)


@cache
def arc_series(terms: int) -> tuple[Fraction, ...]:
    """The coefficients of B / sinh B, as a power series in the `haversine`."""
    return tuple(
        Fraction(prod(range(2, 2 * n + 1, 2)), prod(range(3, 2 * n + 2, 2))) for n in range(terms)
    )


def haversine(cosh: Study) -> Study:
    """(1 − cosh B) / 2: for a rotation, the square of the sine of half the angle."""
    return (-cosh + 1) / 2


def log_ratio(cosh: Study, halvings: Study, terms: int) -> Study:
    """B / sinh B.

    Each halving of B divides sinh B / B by cosh(B/2). `halvings` is the product of those
    divisors, and `cosh` the last one, near enough to 1 for a series.
    """
    return haversine(cosh).series(arc_series(terms)) * halvings.inverse()


def log(r: Multivector, cosh: Study, halvings: Study, terms: int) -> Multivector:
    """log R = (B / sinh B) ⟨R⟩₂."""
    return log_ratio(cosh, halvings, terms).multivector.times(r.grade(2), 2)


def bivector_square(b: Multivector) -> Study:
    return Study.of(-b.times_reverse())


def split(b: Multivector, square: Study, norm: Scalar) -> tuple[Multivector, Multivector]:
    """b± = P± B, with the projectors P± = (1 ± conj(B²) / ‖B²‖) / 2."""
    # One of ‖B²‖ ± B·B cancels. Their product is −(B∧B)², which gives it without loss.
    large = norm + abs(square.a)
    small = 0.0 if square.is_dual else -square.quad_square / large
    turned = (square.unit * (square.b / (2 * norm))).times(b, 2)
    negative = square.a < 0
    plus = b * (where(negative, small, large) / (2 * norm)) - turned
    minus = b * (where(negative, large, small) / (2 * norm)) + turned
    return plus, minus


def conjugate(r: Multivector, x: Multivector, grade: int) -> Multivector:
    """R x R̃."""
    return (r * x).times(~r, grade)


def ratio(a: Multivector, b: Multivector) -> Multivector:
    """b / a for two blades, up to a positive factor."""
    return b * times_sign(~a, a.times_reverse().scalar)
