"""The maps of six dimensions with 32 digits, for the rows that `fast` turns away.

Each function returns its results and then the faults. Every result is checked before it is given:
a rotor for being one, and a root or a logarithm by undoing it.
"""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from rotortool.algebras import cut, formulas, rows
from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.formulas import EPS
from rotortool.algebras.multivector import Form, Multivector
from rotortool.algebras.signature import Signature, signature
from rotortool.algebras.six import formulas as six
from rotortool.algebras.six.quartic import Quartic
from rotortool.array_types import Floats, Mask
from rotortool.kernels.doubled import Doubled
from rotortool.kernels.scalars import rounded

# Far from its root the iteration gains one bit a step, and its last step leaves 2^-90.
ROOT_STEPS, ROOT_TOLERANCE = 48, 2.0**-45
# Six halvings bring a rapidity of 25 within the limit, where 0.04^20 is 2^-92.
HALVINGS, LOG_LIMIT, LOG_TERMS = 6, 0.04, 20
# Within |B²| ≤ 1, the first term dropped is 1 / 32!. At an angle of 2^16,
# clustered eigenvalues have used up the extra digits.
EXP_TERMS, MOST_DOUBLINGS = 16, 16
# B² cancels by the sum of the squares of B's coefficients, and may take this much of 32 digits.
EXP_SIZE = 2.0**48
# A root or logarithm of a stored rotor may miss it by this many units of the storage.
STORAGE_SLACK = 64
# A root may drift by this, as that of a float32 boost does. On the wrong branch it drifts by 1.
ROOT_DRIFT = 2.0**-20


def _fails(good: Any, like: Multivector) -> Mask:
    """The rows of `like` in which a condition does not hold."""
    failed: Mask = ~np.broadcast_to(good, np.shape(rows.largest(like)))
    return failed


def _is_rotor(x: Multivector, eps: float, allow_negative: bool = False) -> Mask:
    """The rows in which X is a rotor, up to the rounding of a storage with the unit `eps`."""
    x = rows.rounded(x)
    square = formulas.short_way(x.times_reverse()) if allow_negative else x.times_reverse()
    return ~_fails(six.is_rotor(x, square, eps), x)


def _normalized(x: Multivector, allow_negative: bool = False) -> tuple[Multivector, Faults]:
    """exp(−φI) (X X̃)^(−1/2) X with 32 digits, and its faults."""
    x, _, null = rows.balanced(rows.doubled(x))
    square = formulas.short_way(x.times_reverse()) if allow_negative else x.times_reverse()
    factor, converged = Quartic.of(square).inverse_sqrt(ROOT_STEPS, ROOT_TOLERANCE)
    det = six.determinant(x)
    r = six.without_phase(factor.multivector * x, det)
    # The determinant is a sum of fourth powers, which must leave it the digits of a float64.
    invertible = np.sqrt(abs(rounded(det.norm_square()))) > EPS * rounded(x.at_depth(0).size()) ** 2
    faults = first(
        Fault.NOT_INVERTIBLE.where(_fails(invertible, x)),
        Fault.NO_NEAR_ROTOR.where(_fails(converged & _is_rotor(r, EPS, allow_negative), x)),
    )
    return rows.scaled(r, null=null), faults


def normalize(
    x: Multivector, eps: float, allow_negative: bool = False
) -> tuple[Multivector, Faults]:
    """exp(−φI) (X X̃)^(−1/2) X. What is a rotor to the rounding unit `eps` stays as it is."""
    r, faults = _normalized(x, allow_negative)
    stays = _is_rotor(x, eps, allow_negative)
    return r.unless(stays, x), faults * ~stays


def rotor(x: Multivector, eps: float, shortest: bool) -> tuple[Multivector, Faults]:
    """The normalized input of another map. A large rotor that is unit to rounding stays."""
    r, faults = _normalized(x)
    stays = _is_rotor(x, eps) & (x.at_depth(0).size() > formulas.LARGE_ROTOR)
    r = r.unless(stays, x)
    return formulas.short_way(r) if shortest else r, faults * ~stays


def exp(b: Multivector) -> tuple[Multivector, Faults]:
    """exp B: each row's B is halved until |B²| ≤ 1, and its series is doubled as often."""
    b = rows.doubled(b)
    whole, doublings = Quartic.of(-b.times_reverse()), np.zeros(np.shape(rows.largest(b)), int)
    while (beyond := _fails(whole.is_within(Doubled.of(4.0**doublings)), b)).any():
        if doublings.max() > MOST_DOUBLINGS:
            break
        doublings += beyond
    square = whole * Doubled.of(0.25**doublings)
    cosh, sinch = six.cosh_and_sinch(square, EXP_TERMS)
    for done in range(doublings.max()):
        (new_cosh, new_sinch), due = six.double_angle(square, cosh, sinch), done < doublings
        cosh, sinch = cosh.unless(due, new_cosh), sinch.unless(due, new_sinch)
        square *= 4
    r = six.exp(b, cosh, sinch)
    in_range = (doublings <= MOST_DOUBLINGS) & (rounded(b.at_depth(0).size()) < EXP_SIZE)
    faults = first(
        Fault.TOO_LARGE.where(~in_range), Fault.OVERFLOW.where(~(rows.largest(r) < np.inf))
    )
    return r, faults


def _half_phase(r: Multivector) -> Multivector:
    """exp(ψI/2), such that the principal logarithm of R exp(−ψI) is log R − ψI.

    As a complex 4 × 4 matrix R has four angles. Those of its shortest logarithm add up to zero and
    span at most a full turn, and ψ is the middle of that span.
    """
    a, *equation = (rounded(z.a) + 1j * rounded(z.b) for z in six.equation(r))
    companion = np.tile(np.eye(4, k=-1, dtype=complex), (len(a), 1, 1))
    companion[:, 0, 1:] = np.nan_to_num(np.stack(equation, -1), posinf=0, neginf=0)
    angles = np.sort(np.angle(np.linalg.eigvals(companion) + a[:, None]))
    turns, place = np.rint(angles.sum(1, keepdims=True) / (2 * np.pi)), np.arange(4)
    angles += 2 * np.pi * (1.0 * (place < -turns) - (place >= 4 - turns))
    half = (angles.min(1) + angles.max(1)) / 4
    phase = rows.doubled(Multivector(r.sig, {0: np.cos(half), six.PSEUDOSCALAR: np.sin(half)}))
    unit: Multivector = phase / phase.size().sqrt()
    return unit


def _on_either_branch(
    form: Callable[[Multivector, Multivector], tuple[Multivector, Floats]],
    r: Multivector,
    eps: float,
    fault: Fault,
) -> tuple[Multivector, Faults]:
    """The principal answer or, where that is none, the one that belongs to the shortest logarithm.

    `form` maps R and a `_half_phase` to an answer, and to how far undoing that misses R.

    In R(4,2) and R(2,4), a large rotor with a boost may have neither answer. It is then singular,
    even if it has some other real logarithm.
    """
    allowed = max(cut.TRUSTED, STORAGE_SLACK * eps)
    phases = [lambda x: x.like(1.0), *[_half_phase] * (six.pseudoscalar_square(r.sig) < 0)]
    answer, miss = rows.first_that_holds((form(r, phase(r)) for phase in phases), allowed)
    return answer, fault.where(miss > allowed)


def _root(r: Multivector, half_phase: Multivector) -> tuple[Multivector, Floats]:
    """√R on the branch that a `_half_phase` selects, and how far its square misses R."""
    y = ~(half_phase * half_phase) * r
    cosh_half, inverse, converged = six.half_angle(Quartic.of(y), ROOT_STEPS, ROOT_TOLERANCE)
    root = half_phase * six.sqrt(y, cosh_half, inverse)
    good = converged & _is_rotor(root, ROOT_DRIFT)
    return root, np.where(good, rows.distance(root * root, r), np.inf)


def _logarithm(r: Multivector, half_phase: Multivector) -> tuple[Multivector, Floats]:
    """log R on the branch that a `_half_phase` selects, and how far its exponential misses R."""
    y = ~(half_phase * half_phase) * r
    b, _, converged = six.log(y, [ROOT_STEPS] * HALVINGS, ROOT_TOLERANCE, LOG_LIMIT, LOG_TERMS)
    b = b.grade(2).unless(_fails(converged, r), r.like(0.0))
    back, faults = exp(b)
    return b, np.where(converged & (faults == 0), rows.distance(back, r), np.inf)


def sqrt(r: Multivector, eps: float) -> tuple[Multivector, Faults]:
    return _on_either_branch(_root, r, eps, Fault.NO_ROOT)


def log(r: Multivector, eps: float) -> tuple[Multivector, Faults]:
    return _on_either_branch(_logarithm, r, eps, Fault.NO_LOG)


def power(r: Multivector, t: Multivector, eps: float) -> tuple[Multivector, Faults]:
    b, no_log = log(r, eps)
    result, faults = exp(b * np.where(no_log, 0.0, t.scalar))
    return result, first(no_log, faults)


def interpolate(
    r0: Multivector, r1: Multivector, t: Multivector, eps: float, shortest: bool
) -> tuple[Multivector, Faults]:
    step = r1 * ~r0
    part, faults = power(formulas.short_way(step) if shortest else step, t, eps)
    return part * r0, faults


def _without_vector(sig: Signature, index: int) -> tuple[Signature, dict[int, int]]:
    """The algebra of the other five basis vectors, and for each of its blades the one in `sig`."""
    null, positive = index < sig.r, sig.r <= index < sig.r + sig.p
    five = signature((sig.p - positive, sig.q - (not (null or positive)), sig.r - null))
    low = (1 << index) - 1
    return five, {blade: blade & low | (blade & ~low) << 1 for blade in range(1 << 5)}


def in_five_dimensions(form: Form) -> Form:
    """A careful form of five dimensions, for the rows that leave out a basis vector.

    They so get the choices that five dimensions make on the cut. All other rows have a fault.
    """

    def lifted(*operands: Multivector) -> tuple[Multivector, Faults]:
        sig, result = operands[0].sig, operands[0].like(0.0)
        left = _fails(False, operands[0]).copy()
        for index in reversed(range(sig.dimension)):
            used = (v != 0 for x in operands for blade, v in x.terms.items() if blade >> index & 1)
            if (own := left & ~reduce(or_, used)).any():
                five, blades = _without_vector(sig, index)
                smaller = (
                    Multivector(five, {b: x[blades[b]] for b in blades if blades[b] in x.terms})
                    for x in operands
                )
                answer, faults = form(*(rows.take(x, own) for x in smaller))
                larger = Multivector(sig, {blades[b]: v for b, v in answer.terms.items()})
                result = rows.put(result, own, rows.rounded(larger))
                left[own] = faults != 0
        return result, Fault.NO_NEAR_ROTOR.where(left)

    return lifted
