"""Take the jitter out of a trajectory. `takes/smoothing.py` calls this for `smooth`.

The coefficients of the rotors are filtered, with their signs made continuous, and then normalized.
The filter is linear and alike for all of them, so the result is the same in any frame of the world
or of the body. Positions are filtered apart, and so is the position within a `pga3` motor. A rotor
of any other algebra is filtered whole, with one cutoff.

A part is here a run of at least `PART_ROWS` rows of a long track, which gets a cutoff of its own. A
pack is some bodies that are filtered in one call.

A signal is the rotations or the positions of a pack, in the rows that have a value and a time. A
part's overlap is the rows on each side that its spectrum includes. `max_gap` is the longest gap
that is smoothed across. An event is a blow or the like, which one cutoff would flatten.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import Poses, finite_rows, motors, poses
from rotortool.motion.smooth import PART_ROWS
from rotortool.motion.smooth.cutoff import LOWEST_CUTOFF
from rotortool.motion.smooth.fast_events import keeping_events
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
# Short bodies are filtered together, up to so many rows, which stay in the processor's cache.
PACKED_ROWS = 1 << 15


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
    for rows, pack in _packs(trajectory, max_gap, space, result, keep_holds=keep_events):
        for signal, values, used in zip(pack.signals, result, cutoffs, strict=False):
            by_part, parts = pack.cutoffs(signal, cutoff)
            by_sample = parts.spread(by_part)
            if keep_events:
                smoothed = keeping_events(signal, by_sample, parts)
            else:
                smoothed = signal.filtered_as_asked(by_sample)
            _put(values[rows], signal.rows, signal.finished(smoothed))
            used[rows][signal.rows] = by_sample / signal.bodies.spread(pack.limits.step)
    if space is not trajectory.space:
        result = Poses(motors(result), trajectory.poses.positions)
    return Smoothed(result, cutoffs)


def needed_cutoffs(trajectory: Trajectory, max_gap: MaxGap) -> Floats:
    """Return the highest cutoff that `smooth` would give each body's rotation, if it turns at all.

    They are in cycles for each unit of time, or NaN. All joints of a skeleton get the highest of
    them, since with any lower one a planted foot slides.
    """
    space, values = _rotors_and_positions(trajectory)
    needed = []
    for _, pack in _packs(trajectory, max_gap, space, values, keep_holds=True):
        rotation = pack.signals[0]
        moves = np.any([changes.any(axis=0) for changes in rotation.changes], axis=0)
        turns = rotation.bodies.among(np.flatnonzero(moves & ~rotation.breaks)).sizes > 0
        by_part, parts = pack.cutoffs(rotation, None)
        highest = rotation.bodies.reduce(np.maximum, parts.spread(by_part))
        needed.append(np.where(turns, highest / pack.limits.step, np.nan))
    return np.concatenate(needed)


def reach(max_gap: MaxGap, cutoff: float | None, sampling: Sampling) -> Reach:
    """Return the rows needed (before, after) a run of whole parts, to smooth it without a seam.

    `cutoff` is in cycles for each unit of time, or None if each part gets its own. `sampling` has
    the bodies' typical steps, which turn times into rows.
    """
    gap = int(sampling.gap_limit(max_gap).most_rows.max())
    if cutoff:
        periods = MaxGap(PERIODS / cutoff, in_samples=False)
        limit = sampling.gap_limit(periods)
        rows = gap + int((limit.longest_gap * limit.rows_per_step).max())
        return Reach(rows, rows)
    part, overlap = map(int, _part_and_overlap(np.array(gap)))
    return Reach(part + overlap, overlap if part == PART_ROWS else part + overlap)


def _part_and_overlap(gap_rows: Indices) -> tuple[Indices, Indices]:
    """Return the rows in a part and in its overlap, where a bridged gap may have `gap_rows`."""
    overlap = OVERLAP_ROWS + gap_rows
    return np.maximum(PART_ROWS, PART_PER_OVERLAP * overlap), overlap


class _Pack(NamedTuple):
    """Some bodies that are filtered together."""

    signals: list[Signal]
    """Their rotations, and their positions if they have any."""
    bodies: Bodies
    """Which rows belong to which body."""
    limits: GapLimit
    first_rows: Indices
    """For each body, how many rows of its whole track come before these."""

    def cutoffs(self, signal: Signal, asked: float | None) -> tuple[Floats, Bodies]:
        """The cutoff of each part of each body, in cycles a step, and the samples of each part.

        Unless one is `asked` for, a part gets the highest that any of the signal's changes needs.
        `asked` is in cycles for each unit of time.
        """
        part, overlap = _part_and_overlap(self.limits.most_rows)
        first = self.first_rows // part
        last = np.maximum((self.first_rows + self.bodies.sizes - overlap) // part, first)
        of_bodies = Bodies.of_sizes(last - first + 1)
        owners = of_bodies.spread(np.arange(len(first)))
        part, overlap = part[owners], overlap[owners]
        start = of_bodies.counting(first) * part - self.first_rows[owners]
        # A part takes over where the overlap of the one before it ends.
        edges = np.array([start - overlap, (start + overlap) * (start > 0), start + part + overlap])
        rows = self.bodies.starts[owners] + edges.clip(0, self.bodies.sizes[owners])
        low, takeover, high = signal.rows.searchsorted(rows)
        parts = Bodies(np.append(takeover, len(signal.rows)))
        if asked:
            return np.minimum(asked * self.limits.step[owners], NYQUIST), parts
        return signal.best_cutoffs(low, np.maximum(high - 1, low)), parts


def _rotors_and_positions(trajectory: Trajectory) -> tuple[RotorSpace, Poses]:
    """A copy of the poses, with motors taken apart, and the space of its rotors."""
    if trajectory.space.algebra.signature == (3, 0, 1):
        return space_of("vga3"), poses(trajectory.poses.rotors)
    return trajectory.space, trajectory.poses.copy()


def _packs(
    trajectory: Trajectory, max_gap: MaxGap, space: RotorSpace, values: Poses, *, keep_holds: bool
) -> Iterator[tuple[slice, _Pack]]:
    """Yield the rows and the pack of as many bodies at a time as fit `PACKED_ROWS`, or of one.

    `values` are the trajectory's poses with motors taken apart, as rotors of `space`. With
    `keep_holds`, the filter breaks at each step into or out of a repeated value.
    """
    all_limits, edges = trajectory.sampling.gap_limit(max_gap), trajectory.bodies.edges
    first = 0
    while first < len(edges) - 1:
        stop = max(int(edges.searchsorted(edges[first] + PACKED_ROWS, "right")) - 1, first + 1)
        rows, numbers = slice(edges[first], edges[stop]), np.arange(first, stop)
        bodies, limits = Bodies(edges[first : stop + 1] - edges[first]), all_limits.of(numbers)
        packed, times, cuts = values.only(rows), trajectory.times[rows], trajectory.cuts[rows]
        signals = signals_of(space, packed, times, bodies, limits, cuts, keep_holds=keep_holds)
        yield rows, _Pack(signals, bodies, limits, trajectory.first_rows[numbers])
        first = stop


def _put(values: Floats, rows: Indices, smoothed: Floats) -> None:
    """Write `smoothed`, (m, k), into the m `rows` of `values`, (n, k), in place.

    A row whose result is not finite stays as it was.
    """
    real = finite_rows(smoothed)
    for column, new in zip(values.T, smoothed.T, strict=True):
        column[rows] = new if real.all() else np.where(real, new, column[rows])
