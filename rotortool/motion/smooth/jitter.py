"""Take the jitter out of a trajectory.

The coefficients of the rotors are filtered, with their signs made continuous, and then normalized.
The filter is linear and alike for all of them, so the result is the same in any frame of the world
or of the body. Positions are filtered apart, and so is the position within a `pga3` motor.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import Poses, finite_rows, motors, poses, take
from rotortool.motion.repair.jumps import large_steps
from rotortool.motion.signs import negate
from rotortool.motion.smooth import PART_ROWS
from rotortool.motion.smooth.cutoff import LOWEST_CUTOFF, best_cutoff
from rotortool.motion.smooth.lowpass import NYQUIST, jitter
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.motion.timing import GapLimit, MaxGap, Reach, Sampling
from rotortool.motion.trajectory import Trajectory

# A sample's pull falls by e^π for each period of the cutoff. After so many it is below 1e-8 of the
# jitter, so that the slices of a long track meet without a seam.
PERIODS = 6
# The spectrum of a part includes so many rows on each side: 4 periods of the lowest cutoff.
OVERLAP_ROWS = round(4 / LOWEST_CUTOFF)
# A part is at least this many times as long as its overlap, which a long `--max-gap` widens.
PART_PER_OVERLAP = 4


class Smoothed(NamedTuple):
    """The result of smoothing n rows."""

    poses: Poses
    cutoffs: Floats
    """(2, n): the cutoff of each row's rotation and of its position, in cycles for each unit of
    time. It is NaN where there was nothing to smooth."""


def smooth(trajectory: Trajectory, max_gap: MaxGap, cutoff: float | None = None) -> Smoothed:
    """Low-pass filter each body, with no lag. No row is added or filled, and each keeps its sign.

    Nothing is smoothed across a gap longer than `max_gap`, a backward step of the clock, or a jump
    of the rotation. `cutoff` is in cycles for each unit of time. By default each body gets its own.
    """
    has_motors = trajectory.space.algebra.signature == (3, 0, 1)
    space = space_of("vga3") if has_motors else trajectory.space
    rotors, positions = poses(trajectory.poses.rotors) if has_motors else trajectory.poses.copy()
    cutoffs = np.full((2, len(trajectory)), np.nan)
    limits = trajectory.sampling.gap_limit(max_gap)
    for number, rows in enumerate(trajectory.bodies.slices()):
        first_row = int(trajectory.first_rows[number])
        body = _Body(trajectory.times[rows], limits.of(np.array(number)), first_row, cutoff)
        _smooth_rotors(space, body, rotors[rows], cutoffs[0, rows])
        if positions.shape[1]:
            _smooth_positions(body, positions[rows], rotors[rows], cutoffs[1, rows])
    result = Poses(rotors, positions)
    if has_motors:
        result = Poses(motors(result), trajectory.poses.positions)
    return Smoothed(result, cutoffs)


def reach(max_gap: MaxGap, cutoff: float | None, sampling: Sampling) -> Reach:
    """How many rows before and after a run of whole parts its result can depend on."""
    gap = int(sampling.gap_limit(max_gap).most_rows.max())
    if cutoff:
        periods = MaxGap(PERIODS / cutoff, in_samples=False)
        limit = sampling.gap_limit(periods)
        return Reach(*[gap + int((limit.longest_gap * limit.rows_per_step).max())] * 2)
    part, overlap = _part_and_overlap(gap)
    return Reach(part + overlap, overlap if part == PART_ROWS else part + overlap)


def _part_and_overlap(gap_rows: int) -> tuple[int, int]:
    overlap = OVERLAP_ROWS + gap_rows
    return max(PART_ROWS, PART_PER_OVERLAP * overlap), overlap


class _Samples(NamedTuple):
    """The m rows of a body that have a value and a time."""

    rows: Indices
    steps: Floats
    """(m − 1,): the time from each to the next, in typical steps."""
    breaks: Mask
    """(m − 1,): the steps across which nothing is smoothed."""


class _Body(NamedTuple):
    """The clock of one body, and the cutoff that was asked for."""

    times: Floats
    limit: GapLimit
    first_row: int
    cutoff: float | None

    def samples(self, present: Mask) -> _Samples:
        rows = np.flatnonzero(present & np.isfinite(self.times))
        spans = np.diff(self.times[rows])
        breaks = (spans < 0) | ~self.limit.bridges(spans, np.diff(rows) - 1)
        return _Samples(rows, spans / self.limit.step, breaks)

    def cutoffs(self, samples: _Samples, changes: Sequence[Floats]) -> Floats:
        """The cutoff at each sample, in cycles a step.

        Unless one was asked for, each part gets the highest that any of `changes` needs. Those are
        arrays (channels, m − 1) of the change from each sample to the next.
        """
        rows, steps, breaks = samples
        if self.cutoff:
            return np.full(len(rows), min(self.cutoff * float(self.limit.step), NYQUIST))
        part, overlap = _part_and_overlap(int(self.limit.most_rows))
        first = self.first_row // part
        last = max((self.first_row + len(self.times) - overlap) // part, first)
        cutoffs = np.empty(len(rows))
        for start in np.arange(first, last + 1) * part - self.first_row:
            # A part takes over where the overlap of the one before it ends.
            edges = start - overlap, start + overlap, start + part + overlap
            low, takeover, high = rows.searchsorted(edges)
            seen = slice(low, max(high - 1, low))
            best = max(best_cutoff(each[:, seen], steps[seen], breaks[seen]) for each in changes)
            cutoffs[takeover if start > 0 else 0 : high] = best
        return cutoffs


def _smooth_rotors(space: RotorSpace, body: _Body, rotors: Floats, used: Floats) -> None:
    """Smooth one body's rotors in place, and write the cutoff of each row into `used`."""
    rows, steps, breaks = samples = body.samples(finite_rows(rotors))
    chain = take(rotors, rows)
    breaks[large_steps(space, chain) - 1] = True
    negated = np.zeros(len(rows), dtype=np.bool_)
    np.logical_xor.accumulate(space.opposed(chain[:-1], chain[1:]), out=negated[1:])
    negate(chain, negated)
    cutoffs = body.cutoffs(samples, [] if body.cutoff else _changes(space, chain))
    chain -= jitter(chain.T, steps, breaks, cutoffs).T
    result = space.nearest(chain)
    negate(result, negated)
    _put(rotors, rows, result)
    used[rows] = cutoffs / body.limit.step


def _smooth_positions(body: _Body, positions: Floats, rotors: Floats, used: Floats) -> None:
    """The same for positions. One beside a missing rotor is left: it may be a placeholder."""
    present = finite_rows(positions) & np.isfinite(rotors[:, 0])
    rows, steps, breaks = samples = body.samples(present)
    path = take(positions, rows).T
    cutoffs = body.cutoffs(samples, [np.diff(path)])
    path -= jitter(path, steps, breaks, cutoffs)
    _put(positions, rows, path.T)
    used[rows] = cutoffs / body.limit.step


def _changes(space: RotorSpace, chain: Floats) -> list[Floats]:
    """The steps of some rotors in a form that no frame affects, angles and lengths apart."""
    if (space.metric == 1).all():
        return [np.diff(chain.T)]
    offsets = np.nan_to_num(space.offsets(chain[:-1], chain[1:])).T
    return [offsets[part.columns] for part in space.parts]


def _put(values: Floats, rows: Indices, smoothed: Floats) -> None:
    """Write results into some rows. A row that has no real answer stays as it was."""
    real = finite_rows(smoothed)
    for column, new in zip(values.T, smoothed.T, strict=True):
        column[rows] = new if real.all() else np.where(real, new, column[rows])
