"""Take the jitter out of a trajectory.

The coefficients of the rotors are filtered, with their signs made continuous, and then normalized.
The filter is linear and alike for all of them, so the result is the same in any frame of the world
or of the body. Positions are filtered apart, and so is the position within a `pga3` motor.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.poses import Poses, finite_rows, motors, poses
from rotortool.motion.smooth import PART_ROWS
from rotortool.motion.smooth.cutoff import LOWEST_CUTOFF
from rotortool.motion.smooth.events import keeping_events
from rotortool.motion.smooth.lowpass import NYQUIST
from rotortool.motion.smooth.signals import Signal, signals_of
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


def smooth(
    trajectory: Trajectory,
    max_gap: MaxGap,
    cutoff: float | None = None,
    *,
    keep_events: bool = False,
) -> Smoothed:
    """Low-pass filter each body, with no lag. No row is added or filled, and each keeps its sign.

    Nothing is smoothed across a cut, a gap longer than `max_gap`, a backward step of the clock, or
    a jump of the rotation or the position. `cutoff` is in cycles for each unit of time. By default
    each body gets its own, which is raised around events; `keep_events` raises a given one too.
    """
    space, result = _rotors_and_positions(trajectory)
    cutoffs = np.full((2, len(trajectory)), np.nan)
    keep_events = keep_events or not cutoff
    for rows, body in _bodies(trajectory, max_gap, space, result, keep_holds=keep_events):
        for signal, values, used in zip(body.signals, result, cutoffs, strict=False):
            own, parts = body.cutoffs(signal, cutoff)
            if keep_events:
                smoothed = keeping_events(signal, own, parts)
            else:
                smoothed = signal.filtered_as_asked(own)
            _put(values[rows], signal.rows, signal.finished(smoothed))
            used[rows][signal.rows] = own / body.limit.step
    if space is not trajectory.space:
        result = Poses(motors(result), trajectory.poses.positions)
    return Smoothed(result, cutoffs)


def needed_cutoffs(trajectory: Trajectory, max_gap: MaxGap) -> Floats:
    """The highest cutoff that `smooth` would give each body's rotation. NaN if it never turns."""
    needed = []
    for _, body in _bodies(
        trajectory, max_gap, *_rotors_and_positions(trajectory), keep_holds=True
    ):
        rotation = body.signals[0]
        turns = any(changes[:, ~rotation.breaks].any() for changes in rotation.changes)
        needed.append(body.cutoffs(rotation, None)[0].max() / body.limit.step if turns else np.nan)
    return np.array(needed)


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


class _Body(NamedTuple):
    """One body, ready for the filter."""

    signals: list[Signal]
    """Its rotation, and its position if it has one."""
    limit: GapLimit
    rows: range
    """Its rows here, counted from the start of its whole track."""

    def cutoffs(self, signal: Signal, asked: float | None) -> tuple[Floats, list[slice]]:
        """The cutoff at each sample, in cycles a step, and the samples of each part.

        Unless one is `asked` for, a part gets the highest that any of the signal's changes needs.
        """
        part, overlap = _part_and_overlap(int(self.limit.most_rows))
        first = self.rows.start // part
        last = max((self.rows.stop - overlap) // part, first)
        cutoffs, parts = np.empty(len(signal.rows)), []
        for start in np.arange(first, last + 1) * part - self.rows.start:
            # A part takes over where the overlap of the one before it ends.
            edges = start - overlap, start + overlap, start + part + overlap
            low, takeover, high = signal.rows.searchsorted(edges)
            parts.append(slice(takeover if start > 0 else 0, high))
            cutoffs[parts[-1]] = (
                min(asked * float(self.limit.step), NYQUIST)
                if asked
                else signal.best_cutoff(slice(low, max(high - 1, low)))
            )
        return cutoffs, parts


def _rotors_and_positions(trajectory: Trajectory) -> tuple[RotorSpace, Poses]:
    """A copy of the poses, with motors taken apart, and the space of its rotors."""
    if trajectory.space.algebra.signature == (3, 0, 1):
        return space_of("vga3"), poses(trajectory.poses.rotors)
    return trajectory.space, trajectory.poses.copy()


def _bodies(
    trajectory: Trajectory, max_gap: MaxGap, space: RotorSpace, values: Poses, *, keep_holds: bool
) -> Iterator[tuple[slice, _Body]]:
    limits = trajectory.sampling.gap_limit(max_gap)
    for number, rows in enumerate(trajectory.bodies.slices()):
        limit, first = limits.of(np.array(number)), int(trajectory.first_rows[number])
        own = Poses(values.rotors[rows], values.positions[rows])
        signals = signals_of(
            space, own, trajectory.times[rows], limit, trajectory.cuts[rows], keep_holds=keep_holds
        )
        yield rows, _Body(signals, limit, range(first, first + len(own.rotors)))


def _put(values: Floats, rows: Indices, smoothed: Floats) -> None:
    """Write results into some rows. A row that has no real answer stays as it was."""
    real = finite_rows(smoothed)
    for column, new in zip(values.T, smoothed.T, strict=True):
        column[rows] = new if real.all() else np.where(real, new, column[rows])
