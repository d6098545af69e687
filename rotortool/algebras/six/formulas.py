"""The mathematics of six dimensions, once for every signature and every kind of coefficient.

A rotor is still R = cosh B + sinh B, but cosh B is a `Quartic`, and sinh B has a part along the
pseudoscalar I, which commutes with every even element.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import factorial

from rotortool.algebras import formulas
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import Signature
from rotortool.algebras.six.quartic import Quartic
from rotortool.algebras.study import Study
from rotortool.kernels.scalars import Condition, Scalar, total

PSEUDOSCALAR = 0b111111
# A rotor that exp or normalize has made, and then its X X̃, are good to this much of their terms.
ARITHMETIC_SLACK = 12 * formulas.EPS


def pseudoscalar_square(sig: Signature) -> float:
    """I², which is −1, 0 or 1."""
    return float(sig.sign(PSEUDOSCALAR, PSEUDOSCALAR))


def central(x: Multivector) -> Study:
    """⟨x⟩₀ + ⟨x⟩₆, which behaves as a complex, dual or split-complex number."""
    unit = Multivector(x.sig, {PSEUDOSCALAR: 1.0})
    return Study(x.scalar, x[PSEUDOSCALAR], unit, pseudoscalar_square(x.sig))


def equation(x: Multivector) -> tuple[Study, Study, Study, Study]:
    """(a, p, q, r) with X = a + U and U⁴ = p U² + q U + r: X is a 4 × 4 matrix of such numbers."""
    u = x.grade(2, 4)
    square = u.grade(2).times_reverse() * -1 + u.grade(4).times_reverse()
    square += u.grade(2).times(u.grade(4), 2, 6) * 2
    second, third = central(square), central(square.times(u, 0, 6))
    fourth = central(square.times(square, 0, 6))
    return central(x), second * 2, third * 4 / 3, fourth + second * second * -2


def determinant(x: Multivector) -> Study:
    """The determinant of X as a 4 × 4 matrix: 1 for a rotor R, and exp(4φI) for exp(φI) R."""
    a, p, q, r = equation(x)
    return ((a * a + -p) * a + q) * a + -r


def without_phase(y: Multivector, det: Study) -> Multivector:
    """R from Y = exp(φI) R, given a positive multiple of its determinant. φ is the least one."""
    phase: Study = det / det.norm()
    half = phase.sqrt_anywhere() if det.square < 0 else phase.sqrt()
    return half.sqrt().conjugate().multivector.times(y)


def leaks(x: Multivector) -> list[Multivector]:
    """For each basis vector v, the part of X v X̃ that is no vector.

    Where all vectors are null they cannot show a phase, and that is given instead.
    """
    if x.sig.r == x.sig.dimension:
        return [Multivector(x.sig, {PSEUDOSCALAR: determinant(x).b / 2})]
    vectors = (Multivector(x.sig, {blade: 1.0}) for blade in x.sig.basis((1,)))
    return [formulas.conjugate(x, v, 5) for v in vectors]


def drift_squares(x: Multivector) -> tuple[Scalar, Scalar]:
    """The square of the norm of X X̃ − 1, and the mean of that of the `leaks`."""
    sizes = [leak.size() for leak in leaks(x)]
    return (x.times_reverse() - 1).size(), total(sizes) / len(sizes)


def is_rotor(x: Multivector, square: Multivector, eps: float) -> Condition:
    """Whether rounding to a storage with the unit `eps` explains all that keeps X from a rotor.

    `square` is X X̃. Once that is 1, one vector that is not null shows the phase.
    """
    relative = ARITHMETIC_SLACK + 2 * formulas.STORAGE_UNITS * eps
    rotor: Condition = True
    for residual in (square - 1, leaks(x)[-1]):
        for depth in sorted({x.sig.depth(blade) for blade in residual.terms}):
            allowed = formulas.term_sizes(x, depth) * (relative * relative)
            rotor = rotor & (residual.at_depth(depth).size() < allowed)
    return rotor


def cosh_and_sinch(square: Quartic, terms: int) -> tuple[Quartic, Quartic]:
    """cosh B and sinh B / B, by their series in B²."""
    even, odd = ([Fraction(1, factorial(2 * n + k)) for n in range(terms)] for k in (0, 1))
    return square.series(even), square.series(odd)


def double_angle(square: Quartic, cosh: Quartic, sinch: Quartic) -> tuple[Quartic, Quartic]:
    """cosh 2B and sinh 2B / 2B, from B², cosh B and sinh B / B."""
    return square * (sinch * sinch) * 2 + 1, sinch * cosh


def exp(b: Multivector, cosh: Quartic, sinch: Quartic) -> Multivector:
    return cosh.multivector + sinch.multivector.times(b, 2, 6)


def half_angle(cosh: Quartic, steps: int, tolerance: float) -> tuple[Quartic, Quartic, Condition]:
    """cosh(B/2) and its inverse from cosh B, and whether the root converged."""
    square = (cosh + 1) * 0.5
    inverse, converged = square.inverse_sqrt(steps, tolerance)
    return square * inverse, inverse, converged


def sqrt(r: Multivector, cosh_half: Quartic, inverse: Quartic) -> Multivector:
    """√R = cosh(B/2) + sinh B / 2cosh(B/2)."""
    return cosh_half.multivector + (inverse * 0.5).multivector.times(r.grade(2, 6), 2, 6)


def log(
    r: Multivector, halvings: Sequence[int], tolerance: float, limit: float, terms: int
) -> tuple[Multivector, Quartic, Condition]:
    """The principal (B / sinh B) sinh B, the ratio in it, and whether that converged.

    B is halved once for each of the `halvings`, by a root of so many steps, until its haversine is
    within the `limit` of a series. Where three angles add up to more than π, the result has a part
    along I, and is no bivector.
    """
    cosh = Quartic.of(r)
    ratio = cosh.constant(1.0)
    good: Condition = True
    for steps in halvings:
        cosh, inverse, converged = half_angle(cosh, steps, tolerance)
        ratio, good = ratio * inverse, good & converged
    haversine = (cosh + -1) * -0.5
    ratio = ratio * haversine.series(formulas.arc_series(terms))
    return ratio.multivector.times(r.grade(2, 6), 2, 6), ratio, good & haversine.is_within(limit)
