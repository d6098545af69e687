"""Operations on blades and odd versors: the rotor between two blades, and trireflections."""

from collections.abc import Iterator

import numpy as np

from rotortool.algebras import careful, cut, fast, formulas, rows
from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.formulas import EPS
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import BIVECTOR
from rotortool.algebras.study import Study
from rotortool.array_types import Floats
from rotortool.kernels.scalars import Condition, Scalar, is_zero, rounded, sqrt

# The square of a blade, and a quotient of two, lose up to this factor to cancellation in float64.
CANCELLATION = 16.0
# Stored numbers may miss being a blade, or a trireflection, by this many units of rounding.
STORAGE_SLACK = 64
# A blade that was printed with six digits or more misses being one by less than this.
PRINTED = 2.0**-17


def _weight(x: Multivector) -> Scalar:
    """⟨x x̃⟩₀."""
    return x.times(~x, 0).scalar


def _is_clearly_invertible(x: Multivector) -> Condition:
    """Whether ⟨x x̃⟩₀ is in range, and loses few digits to cancellation."""
    weight = abs(_weight(x))
    in_range = (weight > 1 / fast.LARGEST_SIZE) & (x.size() < fast.LARGEST_SIZE)
    return in_range & (x.at_depth(0).size() < weight * CANCELLATION)


def _is_negligible(x: Multivector, size: Scalar, eps: float) -> Condition:
    return x.size() < size * (STORAGE_SLACK * eps) ** 2


def fast_between(a: Multivector, b: Multivector, eps: float) -> tuple[Multivector, Condition]:
    """√(b / a) in float64, and whether that holds: for blades that are not nearly opposite."""
    if is_zero(_weight(a)):
        return a.like(1.0), False
    r, is_rotor = fast.rotor(formulas.ratio(a, b), eps, shortest=False)
    root, has_root = fast.sqrt(r)
    good = is_rotor & has_root & (r.scalar + 1 > 1 / CANCELLATION)
    for x in (a, b):
        is_blade = _is_negligible(x.times_reverse().grade(4), x.size() * x.size(), eps)
        good = good & _is_clearly_invertible(x) & is_blade
    return root, good


def _is_nearly_a_blade(x: Multivector) -> Condition:
    return x.times_reverse().grade(4).size() < x.at_depth(0).size() * x.size() * PRINTED**2


def _nearest_blade(x: Multivector, grade: int) -> Multivector:
    """(±x x̃)^(−1/2) x. Of a screw that is its axis."""
    square = Study.of(formulas.short_way(x.times_reverse()))
    return square.inverse_sqrt().multivector.times(x, grade)


def wide_between(a: Multivector, b: Multivector, grade: int) -> tuple[Multivector, Condition]:
    """√(b / a) for inputs that have lost digits, by way of the nearest blade to each."""
    if is_zero(_weight(a)):
        return a.like(1.0), False
    root, good = fast_between(_nearest_blade(a, grade), _nearest_blade(b, grade), EPS)
    for x in (a, b):
        good = good & _is_clearly_invertible(x) & _is_nearly_a_blade(x)
    return root, good


def _unit(x: Multivector) -> Multivector:
    """x over the root of |⟨x x̃⟩₀|; NaN if that is zero."""
    x, _, null = rows.balanced(x)
    return rows.scaled(x / sqrt(abs(_weight(x) + 0 * rows.largest(x))), null=null)


def _unit_blade(x: Multivector, grade: int, eps: float) -> tuple[Multivector, Floats]:
    """x as a unit blade if it is nearly one, and how far its digits leave it in doubt.

    A small sphere or circle far from the origin is a slight difference of large coefficients, and
    a point is one that cannot be told from zero.
    """
    x, _, null = rows.balanced(_unit(rows.doubled(x)))
    x = _unit(x)
    stored = rows.rounded(x)
    doubt = eps * stored.at_depth(0).size() + 0 * rows.largest(x)
    if not is_zero(_weight(x)):
        is_blade = _is_nearly_a_blade(stored)
        doubt += np.where(is_blade, rows.largest(x.times_reverse().grade(4).at_depth(0)), 0)
        x = x.unless(is_blade, _nearest_blade(x, grade))
    return rows.scaled(x, null=null), doubt


def between(a: Multivector, b: Multivector, grade: int, eps: float) -> tuple[Multivector, Faults]:
    """√(b / a). Where that does not take a to b, as for b = −a, turn a by a right angle first."""
    (a, doubt_of_a), (b, doubt_of_b) = _unit_blade(a, grade, eps), _unit_blade(b, grade, eps)
    doubt = np.maximum(doubt_of_a, doubt_of_b)
    null = np.maximum(rows.null_exponent(a), rows.null_exponent(b))
    a, b = rows.scaled(a, null=-null), rows.scaled(b, null=-null)
    allowed = max(cut.TRUSTED, STORAGE_SLACK * eps) + doubt
    alike = rounded(_weight(a)) * rounded(_weight(b)) > 0 * rows.largest(a)
    possible = alike & (doubt < formulas.UNSETTLED)

    def candidates() -> Iterator[tuple[Multivector, Floats]]:
        for turn in _first_turns(a):
            start = formulas.conjugate(turn, a, grade)
            ratio, no_rotor = careful.rotor(formulas.ratio(start, b), EPS, shortest=False)
            root, no_root = cut.sqrt(ratio)
            r = root * turn
            defect = rows.distance(formulas.conjugate(r, a, grade), b)
            # Beyond what the blades' own digits cost, a large rotor loses to its rounding.
            defect += eps * rows.rounded(r).at_depth(0).size() / STORAGE_SLACK
            yield r, np.where(possible, np.where(first(no_rotor, no_root), np.inf, defect), 0)

    if not possible.any():
        return a.like(1.0), Fault.NO_ROTOR.where(~possible)
    r, defect = rows.first_that_holds(candidates(), allowed)
    return rows.scaled(r, null=null), Fault.NO_ROTOR.where(~possible | (defect > allowed))


def _first_turns(a: Multivector) -> Iterator[Multivector]:
    """No turn; then a right angle, each way, in the part of each basis plane that moves a."""
    yield a.like(1.0)
    for blade in a.sig.basis(BIVECTOR):
        if a.sig.depth(blade) == 0:
            plane = Multivector(a.sig, {blade: 1.0})
            moving = plane - formulas.conjugate(a, plane, 2) / _weight(a)
            turn = (cut.unit_plane(moving) + 1) * cut.ROOT_HALF
            yield from (turn, ~turn)


def _divide_out(p: Multivector, reflection: Multivector) -> tuple[Multivector, Multivector]:
    """R = r⁻¹ P, and the part of that product which is there only if r does not commute with P."""
    inverse = reflection / _weight(reflection)
    rotor = inverse.times(p.grade(1), 0) + inverse.times(p.grade(3), 2)
    return rotor, inverse.times(p.grade(1), 2) + inverse.times(p.grade(3), 4)


def fast_split_trireflection(
    p: Multivector, eps: float
) -> tuple[Multivector, Multivector, Condition]:
    """(r, R) with P = r R, where r is P's unit vector part, and whether they commute."""
    vector = p.grade(1)
    if is_zero(_weight(vector)):
        return vector, p.like(1.0), False
    reflection = vector / sqrt(abs(_weight(vector)))
    rotor, rest = _divide_out(p, reflection)
    good = _is_clearly_invertible(vector) & (p.size() < fast.LARGEST_SIZE)
    return reflection, rotor, good & _is_negligible(rest, p.size(), eps / 4)


def split_trireflection(p: Multivector, eps: float) -> tuple[Multivector, Multivector, Faults]:
    """P = r R = R r. Without a vector part, r is the first basis vector's projection on P."""
    p, overall, null = rows.balanced(p)
    if is_zero(_weight(p)):
        return p, p.like(1.0), Fault.NO_REFLECTION.where(np.ones(np.shape(overall), bool))
    vector, trivector = p.grade(1), p.grade(3)
    basis = [Multivector(p.sig, {blade: 1.0}) for blade in p.sig.basis((1,))]

    def candidates() -> Iterator[tuple[Multivector, Floats]]:
        # A tiny vector part is mostly rounding, and need not lie in the trivector until projected.
        projections = [x.times(trivector, 2).times(trivector, 1) for x in (vector, *basis)]
        for direction in (vector, *projections):
            if not is_zero(_weight(direction)):
                reflection = _unit(direction * np.where(_agrees(direction, vector), 1.0, -1.0))
                rotor, _ = _divide_out(p, reflection)
                defects = rows.distance(reflection * rotor, p), rows.distance(rotor * reflection, p)
                yield reflection, np.maximum(*defects)

    reflection, defect = rows.first_that_holds(candidates(), STORAGE_SLACK * eps / 4)
    rotor, _ = _divide_out(p, reflection)
    faults = Fault.NO_REFLECTION.where(defect > max(cut.TRUSTED, STORAGE_SLACK * eps))
    return rows.scaled(reflection, null=null), rows.scaled(rotor, overall, null), faults


def _agrees(direction: Multivector, vector: Multivector) -> Condition:
    """Whether r along this direction gives R a scalar part that is not negative."""
    return np.sign(direction.times(vector, 0).scalar) * np.sign(_weight(direction)) >= 0
