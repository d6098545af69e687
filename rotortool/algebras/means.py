"""The mean of rotors: the M about which their weighted logarithms add up to zero.

From a first guess, M moves by the mean logarithm until that is rounding. Many groups of rotors
are done at once, as arrays of shape (groups, rotors, k), and no group's result depends on another.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rotortool.algebras import arrays, operations
from rotortool.algebras.arrays import Array
from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.formulas import EPS, UNSETTLED
from rotortool.algebras.operations import Operation
from rotortool.algebras.signature import EVEN, Signature
from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.kernels.runner import Runner

# Rotations all over the group take the most steps, about a hundred.
MOST_STEPS = 400
# The mean logarithm, beside the mean size of the logarithms. Below ROUNDED a step changes nothing;
# below SETTLED, a few steps in a row that gain nothing show that only rounding is left.
ROUNDED, SETTLED, IDLE_STEPS = EPS / 4, 2.0**-30, 3
# The logarithms of large rotors are good to this, times a distance or the square of a boost. Steps
# that gain nothing may there be mere overshoot, so more of them are tried.
LARGE_ROUNDING, IDLE_STEPS_IF_LARGE = 64 * EPS, 16
# Among boosts of rapidity x a whole step goes x times too far, and float64 ends before x = 1024.
SHORTEST_STEP = 2.0**-10


@dataclass(frozen=True)
class _Maps:
    """The operations that a mean needs, on whole arrays."""

    sig: Signature
    runner: Runner

    def run(self, operation: Operation, *operands: Array) -> tuple[Floats, Faults]:
        (result,), faults = arrays.evaluate(self.sig, operation, operands, self.runner)
        return result, faults

    def compose(self, a: Floats, b: Floats) -> Floats:
        return self.run(operations.COMPOSE, a, b)[0]

    def seen_from(self, m: Floats, r: Floats) -> Floats:
        """M̃ R, with one M for each group."""
        return self.compose(self.run(operations.REVERSE, m)[0][:, None], r)


def mean(
    sig: Signature, r: Array, weights: ArrayLike | None, axis: int, runner: Runner
) -> tuple[Floats, Faults]:
    """The weighted mean of rotors (..., k) along an axis of rows, and each mean's fault."""
    arrays.check_blades(r, sig, EVEN)
    axis = _row_axis(axis, r.shape)
    shares = np.moveaxis(_shares(weights, r.shape[:-1], axis), axis, -1)
    shape, count = shares.shape[:-1], shares.shape[-1]
    shares, r = shares.reshape(-1, count), np.moveaxis(r, axis, -2).reshape(-1, count, r.shape[-1])
    # In the place of a rotor with no weight, which may be NaN, stands the heaviest one.
    heaviest = np.arange(len(r)), shares.argmax(1)
    r = np.where(shares[..., None] > 0, r, r[heaviest][:, None])

    maps = _Maps(sig, runner)
    r, faults = maps.run(operations.normalize(arrays.rounding(r)), r)
    faults = np.where((faults == Fault.NAN).any(1), Fault.NAN, faults.max(1)).astype(np.uint8)
    with np.errstate(all="ignore"):
        m = _converged(maps, _first_guess(maps, r, shares, r[heaviest]), r, shares)
    m, _ = maps.run(operations.normalize(EPS), m)
    faults = first(faults, Fault.NO_MEAN.where(np.isnan(m).any(1)))
    return m.reshape(*shape, m.shape[1]), faults.reshape(shape)


def _row_axis(axis: int, shape: tuple[int, ...]) -> int:
    """The axis, counted from the front."""
    whole = isinstance(axis, int | np.integer)
    if not whole or not (0 <= axis < len(shape) - 1 or -len(shape) <= axis < -1):
        raise RotortoolError(
            f"axis is {axis!r}, but rotors of shape {shape} have no such axis of rows: "
            "the last one holds the coefficients"
        )
    if not shape[axis]:
        raise RotortoolError(f"there is no mean of no rotors: their shape is {shape}")
    return int(axis) % len(shape)


def _shares(weights: ArrayLike | None, shape: tuple[int, ...], axis: int) -> Floats:
    """A weight for each rotor, such that they add up to 1 along the axis."""
    given = np.ones(shape[axis]) if weights is None else arrays.numbers(weights).astype(float)
    if given.shape == (shape[axis],):
        given = given.reshape(-1, *[1] * (len(shape) - axis - 1))
    elif given.shape != shape:
        either = " or ".join(map(str, dict.fromkeys([(shape[axis],), shape])))
        raise RotortoolError(f"expected weights of shape {either}, but found {given.shape}")
    given = np.broadcast_to(given, shape)
    if not (np.isfinite(given) & (given >= 0)).all() or not given.any(axis).all():
        raise RotortoolError("weights must be finite and not negative, and not all of them zero")
    given = given / given.max(axis, keepdims=True)
    shares: Floats = given / given.sum(axis, keepdims=True)
    return shares


def _weighted(x: Floats, shares: Floats) -> Floats:
    """The weighted sum of each group. NumPy adds pairwise only along the axis that is dense."""
    total: Floats = np.multiply(x.transpose(0, 2, 1), shares[:, None], order="C").sum(-1)
    return total


def _first_guess(maps: _Maps, r: Floats, shares: Floats, heaviest: Floats) -> Floats:
    """The normalized sum of the rotors, each with the sign that is nearer to the heaviest."""
    near = maps.seen_from(heaviest, r)
    # Over its size, a strong boost counts for no more than a rotation does.
    sizes = np.maximum(1, abs(near[..., 0])) * np.where(near[..., 0] < 0, -1, 1)
    middle, faults = maps.run(operations.normalize(EPS), _weighted(near, shares / sizes))
    return np.where(faults[:, None] != 0, heaviest, maps.compose(heaviest, middle))


def _converged(maps: _Maps, m: Floats, r: Floats, shares: Floats) -> Floats:
    """The mean, from a guess m; NaN where it is not found."""
    best, least = np.full_like(m, np.nan), np.full(len(m), np.inf)
    idle, left = np.zeros(len(m), int), np.arange(len(m))
    sizes = (r * r).sum(2).max(1) ** (1 if maps.sig.has_boosts else 0.5)
    enough = np.clip(LARGE_ROUNDING * sizes, SETTLED, UNSETTLED)
    step = last_pull = None
    for _ in range(MOST_STEPS):
        logs, _ = maps.run(operations.log(EPS, shortest=True), maps.seen_from(m, r))
        pull = _weighted(logs, shares)
        miss = abs(pull).max(1) / np.maximum(1, _weighted(abs(logs), shares).max(1))
        # `left` names the groups that are still moving; m, r and shares hold only those.
        better = miss < np.minimum(least, enough)[left]
        best[left[better]], least[left[better]] = m[better], miss[better]
        idle[left] = np.where(better, 0, idle[left] + (least[left] < np.inf))
        patience = np.where(least[left] < SETTLED, IDLE_STEPS, IDLE_STEPS_IF_LARGE)
        going = (miss > ROUNDED) & (idle[left] < patience)
        if not going.any():
            break
        step = pull * _step_length(step, last_pull, pull)
        if not going.all():
            m, r, shares, left, step, pull = (x[going] for x in (m, r, shares, left, step, pull))
        m, last_pull = maps.compose(m, maps.run(operations.EXP, step)[0]), pull
    return best


def _step_length(step: Floats | None, last_pull: Floats | None, pull: Floats) -> Floats:
    """The share of the mean logarithm `pull` to move by, for each group.

    It is Barzilai and Borwein's: the share that would have been right for the last step.
    """
    if step is None or last_pull is None:
        return np.asarray(1 / np.maximum(1, abs(pull).max(1, keepdims=True)))
    change = last_pull - pull
    length = (step * change).sum(1, keepdims=True) / (change * change).sum(1, keepdims=True)
    return np.where(length > 0, np.clip(length, SHORTEST_STEP, 1), 1.0)
