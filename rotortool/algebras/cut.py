"""sqrt, log and what is built on them, up to and on the branch cut.

Near a full turn, let U be the unit plane of R's larger rotation. U commutes with R and is itself
the rotor exp(πU/2), so R Ũ is far from the cut, and

    log R = log(R Ũ) + πU/2,        √R = √(R Ũ) (1 + U) / √2.

Every answer is checked by undoing it. A row whose answer does not hold is singular.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from rotortool.algebras import careful, formulas, rows, splitting
from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.formulas import EPS, FLOAT32_EPS
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import BIVECTOR, NAMED
from rotortool.algebras.study import Study
from rotortool.array_types import Floats, Mask
from rotortool.kernels.doubled import Doubled
from rotortool.kernels.scalars import rounded

HALF_PI = Doubled(1.5707963267948966, 6.123233995736766e-17)
ROOT_HALF = Doubled(0.5, 0.0).sqrt()

# The half-angle's distance from π within which a row is near the cut.
NEAR = 0.01
# An answer that misses R by less than this is as good as rounding allows.
EXACT = 64 * EPS
# An answer A may miss R by ROUNDING |A|², which is what rounding a large A can cost; by TRUSTED
# in any case; and never by more than USELESS.
ROUNDING, TRUSTED, USELESS = 128 * EPS, 2.0**-32, 2.0**-4
# Beside its size, a rotor that was left as it is has this much drift only if it is float32.
BEYOND_FLOAT64 = 2.0**-40


class _Map(NamedTuple):
    """sqrt or log: its form away from the cut, how to put the turn U back, and its inverse."""

    regular: Callable[[Multivector], Multivector]
    turn_back: Callable[[Multivector, Multivector], Multivector]  # (the map of R Ũ, U)
    undo: Callable[[Multivector], Multivector]
    fault: Fault


_SQRT = _Map(
    careful.regular_sqrt,
    lambda root, plane: root * (plane + 1) * ROOT_HALF,
    lambda root: root * root,
    Fault.NO_ROOT,
)
_LOG = _Map(
    careful.regular_log,
    lambda log, plane: log + plane * HALF_PI,
    lambda log: careful.exp(log)[0],
    Fault.NO_LOG,
)


def sqrt(r: Multivector) -> tuple[Multivector, Faults]:
    return _principal(_SQRT, r)


def log(r: Multivector) -> tuple[Multivector, Faults]:
    return _principal(_LOG, r)


def power(r: Multivector, t: Multivector) -> tuple[Multivector, Faults]:
    b, no_log = log(r)
    result, no_exp = careful.exp(b * t)
    return result, first(no_log, no_exp)


def interpolate(
    r0: Multivector, r1: Multivector, t: Multivector, shortest: bool
) -> tuple[Multivector, Faults]:
    step = r1 * ~r0
    part, faults = power(formulas.short_way(step) if shortest else step, t)
    r = part * r0
    # The products may cancel, and so bring out the rounding of ends that were taken as they are.
    growth = rows.largest(part.at_depth(0)) * rows.largest(r0.at_depth(0))
    doubt = _misfit(step) * growth / rows.largest(r.at_depth(0))
    return r, first(faults, Fault.TOO_LARGE.where(~(doubt < formulas.UNSETTLED)))


def _misfit(r: Multivector) -> Floats:
    """How far R's bivector is from the one that its Study part calls for, beside its own size.

    That is nothing for a normalized R. A large one that was unit to the rounding of its storage
    was left as it is, and no answer that is undone can meet it more closely.
    """
    if not r.sig.cancels:
        return np.zeros(np.shape(rows.largest(r)))
    y, overall, _ = rows.balanced(rows.doubled(r))
    one = np.ldexp(1.0, -2 * overall)
    radius = Study.of(rows.rounded(y)).radius_square()
    # A logarithm is off by that share of its rapidity, which is about the exponent of R's size.
    growth = 4 + np.maximum(overall, 0)
    drift = rows.largest(y.times_reverse() - one)
    # The drift shows only a part of float32's rounding, and may be small by chance.
    rounding = np.where(drift > BEYOND_FLOAT64, FLOAT32_EPS, 0)
    misfit: Floats = growth * (drift / np.maximum(one, radius) + rounding)
    return misfit


def factor(r: Multivector) -> tuple[Multivector, Multivector, Faults]:
    """(R₊, R₋, faults): the exponentials of the parts of log ±R. The sign of R goes to R₋."""
    b, no_log = log(formulas.short_way(r))
    allowed = np.clip(_misfit(r), TRUSTED, USELESS)
    b_plus, b_minus, no_split = splitting.split(b)
    plus, minus = careful.exp(b_plus)[0], formulas.times_sign(careful.exp(b_minus)[0], r.scalar)
    # Within rounding of a bivector with no split, the parts are huge and mean nothing.
    product = rows.doubled(rows.rounded(plus)) * rows.rounded(minus)
    spoiled = Fault.NO_SPLIT.where(rows.distance(product, r) > allowed)
    return plus, minus, first(no_log, no_split, spoiled)


def _principal(function: _Map, r: Multivector) -> tuple[Multivector, Faults]:
    """The regular answer; near the cut, one by way of R's own plane, or else of a chosen one."""
    null = rows.balanced(r)[2]
    r = rows.scaled(rows.doubled(r), null=-null)
    misfit = np.minimum(_misfit(r), formulas.UNSETTLED)
    answer = function.regular(r)
    error = _error(function, answer, r)
    near = _is_near_cut(r)
    if near.any():
        turned, turned_error = _turned(function, rows.take(r, near), _own_plane)
        worse = error[near] < turned_error
        answer = rows.put(answer, near, turned.unless(worse, rows.take(answer, near)))
        error[near] = np.minimum(error[near], turned_error)
    # On the cut to rounding, R does not say which plane turned, so one is chosen.
    open_choice = near & (error > EXACT + misfit)
    if open_choice.any():
        turned, turned_error = _turned(function, rows.take(r, open_choice), _chosen_plane)
        enough = np.where(np.isinf(error), TRUSTED, EXACT) + misfit
        holds = turned_error <= enough[open_choice]
        answer = rows.put(answer, open_choice, rows.take(answer, open_choice).unless(holds, turned))
        error[open_choice] = np.where(holds, turned_error, error[open_choice])

    failed = ~(error <= _allowed_error(answer, near) + misfit)
    faults = first(function.fault.where(failed & near), Fault.TOO_LARGE.where(failed))
    return rows.scaled(answer, null=null), faults


def _allowed_error(answer: Multivector, near: Mask) -> Floats:
    """How far undoing an answer may miss R in each row. `near` has the rows near the cut.

    Merely rounding a large answer A costs |A|² ulp. Near the cut that is allowed only in the named
    algebras of up to four dimensions, and elsewhere the answer must be within `TRUSTED`.
    """
    sig, square = answer.sig, rows.largest(answer) ** 2
    strict = near & (sig not in NAMED or sig.dimension == 5)
    if sig.has_boosts:
        # An answer this large comes from the rounding of an R that has none.
        strict |= EPS * square > USELESS
    return np.where(strict, TRUSTED, np.clip(ROUNDING * square, TRUSTED, USELESS))


def _error(function: _Map, answer: Multivector, r: Multivector) -> Floats:
    """How far the answer, once rounded to float64 and then undone, misses R."""
    return rows.distance(function.undo(rows.doubled(rows.rounded(answer))), r)


def _is_near_cut(r: Multivector) -> Mask:
    """Whether an eigenvalue of cosh(B/2) is close to imaginary, or does not exist."""
    half = careful.cosh_half(r)
    spread = rounded(half.quad_square)
    real = rounded(half.a) - np.sqrt(np.maximum(spread, 0))
    far: Mask = real > NEAR / 2 * np.sqrt(np.maximum(-spread, 1))
    return ~far


def _turned(
    function: _Map, r: Multivector, plane_of: Callable[[Multivector], Multivector]
) -> tuple[Multivector, Floats]:
    """The answer by way of R Ũ, and its error."""
    plane = plane_of(r)
    answer = function.turn_back(function.regular(r * ~plane), plane)
    return answer, _error(function, answer, r)


def unit_plane(b: Multivector) -> Multivector:
    """The U with U² = −1 that a bivector normalizes to; NaN if it has no rotation."""
    b, _, null = rows.balanced(b)
    square = Study.of(b.times_reverse() + np.zeros(np.shape(rows.largest(b))))
    return rows.scaled(square.inverse_sqrt().multivector.times(b, 2), null=null)


def _own_plane(r: Multivector) -> Multivector:
    """The unit plane of R's larger rotation, which is that of ⟨R⟩₂ and turns the same way."""
    return unit_plane(splitting.split(r.grade(2))[1])


def _chosen_plane(r: Multivector) -> Multivector:
    """The first plane that commutes with R.

    That is one orthogonal to ⟨R⟩₂, or else a basis plane, or else the dual of one in ⟨R⟩₄.
    """
    plane, _ = rows.first_that_holds(_commuting_planes(rows.rounded(r)), 4 * EPS)
    plane = formulas.times_sign(plane, -plane.times(r.grade(2), 0).scalar)
    return unit_plane(rows.doubled(plane))


def _commuting_planes(r: Multivector) -> Iterator[tuple[Multivector, Floats]]:
    """The candidates of `_chosen_plane` in order, each with how far it is from commuting with R."""
    sig, b = r.sig, r.grade(2)
    duals = [
        {a ^ quad: x * sig.nonzero_sign(a, quad) for a, x in b.terms.items() if a & quad == a}
        for quad in sig.basis((4,))
    ]
    planes = [{blade: np.ones_like(rounded(r.scalar))} for blade in sig.basis(BIVECTOR)]
    within = (Multivector(sig, terms).times(r.grade(4), 2).terms for terms in planes)
    for terms in chain(duals, planes, within):
        plane = unit_plane(Multivector(sig, terms))
        yield plane, rows.distance(plane * r * ~plane, r)
