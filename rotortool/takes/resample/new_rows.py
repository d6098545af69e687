"""Work out the times and the poses of new rows, body by body, and put them in file order.

`Resampling` calls it on each part: the rows that are held, all of a file or some of a pipe. A
segment is consecutive rows of one group (the rows with one label), and a slice is the segments and
tracks that are resampled at once. Results go into stores, where each new row of each body has a
key. An instant is a run of input rows that share a time, and is named by its first row.

A track is the columns of one pose, a block is the tracks of one layout, and a body is one track in
one group. A batch is some consecutive rows of the file. A cut is a row at which a new motion
begins. Times are in ticks, the unit in which the clock is read.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.clocks.schedule import Schedule
from rotortool.motion.cuts import Cuts
from rotortool.motion.poses import Poses, finite_rows
from rotortool.motion.resample import paths
from rotortool.motion.resample.grids import At
from rotortool.motion.resample.timetable import NewRows, new_rows, restarts
from rotortool.motion.signs import find_signs, negate
from rotortool.motion.timing import MaxGap
from rotortool.motion.trajectory import Trajectory
from rotortool.report.report import Report
from rotortool.takes.continuity import SignCarry, angles_between_neighbours
from rotortool.takes.events import EventLog
from rotortool.takes.part import HeldPart, Slice
from rotortool.takes.rest_pose import has_rest_pose
from rotortool.takes.slicing import Segment
from rotortool.takes.store import Ranges, keys_of
from rotortool.takes.table import Table

POSES, ANGLES, SINGULAR, TIMES = "poses", "angles", "singular", "times"
"""The names of the results. Those of `TIMES` belong to block 0, and have these channels: the time,
the nearest row of the file, whether the time is that row's own and, for interleaved bodies, the row
at or before the time and that row's instant."""


@dataclass(frozen=True)
class _Segment(Segment):
    """A segment with the new rows that follow its rows. `new.left` counts from its start."""

    new: NewRows
    new_start: int
    """How many new rows the group has before these."""

    @property
    def size(self) -> int:
        """How many rows of work it is: its own rows or its new ones, whichever are more."""
        return max(self.stop - self.start, len(self.new.times))


class Resampler:
    """The computation of a take's new rows, which go into the stores of each part.

    With `shortest`, signs are chained first, so that each step goes the shorter way round.
    `schedule` has the grid of new times, `method` names the interpolation, and `max_gap` is the
    longest gap that it bridges.
    """

    def __init__(
        self, table: Table, schedule: Schedule, method: str, max_gap: MaxGap, *, shortest: bool
    ) -> None:
        self._schedule, self._method, self._max_gap = schedule, method, max_gap
        self._shortest, self._rest_pose = shortest, has_rest_pose(table)
        self._is_skeleton, self._events = table.reader.is_skeleton, EventLog(table)
        self.reach = partial(paths.reach, max_gap)
        self._signs, self._counts = SignCarry(), Counter[int]()
        self._first_times: dict[int, float] = {}
        self._waiting = defaultdict[int, list[tuple[int, int]]](list)
        """By the first row of a batch: the first key and the size of the runs that follow it."""

    def work_out(self, part: HeldPart, first_rows: Indices) -> None:
        """Resample a part. `first_rows` are those of the batches that it holds."""
        segments = (
            timed for segment in part.slices() for timed in self._timed(part, segment, first_rows)
        )
        results = part.map(self._resampled, self.reach, segments)
        for slice_, (poses, singular, angles, flips, cuts) in results:
            self._events.add(part, slice_, cuts.findings())
            new = _new_ranges(slice_).in_tracks(slice_.tracks)
            negate(poses.rotors, self._signs.inverted(slice_, flips).repeat(new.sizes))
            part.put(slice_.block, POSES, new, poses.channels())
            part.put(slice_.block, SINGULAR, new, [singular])
            if angles is not None:
                part.put(slice_.block, ANGLES, new, list(angles))

    def conclude(self, report: Report) -> None:
        """Give the report the cuts, within which no pose was made up."""
        self._events.conclude(report)
        self._events.total(report, "cuts", "cut")

    def in_file_order(self, part: HeldPart, most_rows: int) -> Iterator[Indices]:
        """Yield the keys of the final new rows in the output's order, `most_rows` at a time."""
        # In a pipe, the last instant of a batch may go on in the next one.
        final = part.held if part.is_last else part.held[: _count_written(part)][:-1]
        due = [self._waiting.pop(b.first_row) for b in final if b.first_row in self._waiting]
        if part.take.table.has_groups:
            keys = np.empty(0, np.int64)
            for runs in due:
                keys = np.append(keys, _interleaved(part, Ranges(*np.array(runs).T)))
                *full, keys = np.split(keys, range(most_rows, len(keys), most_rows))
                yield from full
            if due:
                yield keys
        elif due:
            start, stop = due[0][0][0], sum(due[-1][-1])
            yield from (
                np.arange(s, min(s + most_rows, stop)) for s in range(start, stop, most_rows)
            )

    def _timed(self, part: HeldPart, segment: Segment, first_rows: Indices) -> Iterator[_Segment]:
        """Lay the grid over a segment, store its times, and split it if its new rows are many.

        `first_rows` are those of the batches that the part holds, in the file.
        """
        group, start = segment.group, segment.start
        is_last = segment.stop == part.counts[group]
        # The new rows after the segment's last row need the time of the row that follows it.
        ranges = Segment.ranges([Segment(group, start, segment.stop + (0 if is_last else 1))])
        samples, grid = part.ticks(ranges), self._schedule.grid
        first = self._first_times.setdefault(group, float(samples[0]))
        rows = part.stores.rows.get(ranges, 2 if part.take.table.has_groups else 1)
        chunks = new_rows(samples, grid, whole=self._schedule.whole, first=first, is_last=is_last)
        if len(restart_rows := restarts(samples)):
            self._first_times[group] = float(samples[restart_rows[-1]])
        if self._rest_pose and not start and not isinstance(grid, At):
            chunks = (chunk.only((chunk.left > 0) | chunk.exact) for chunk in chunks)
            chunks = (chunk for chunk in chunks if len(chunk.times))
        none = np.empty(0, np.intp)
        new: NewRows | None = next(chunks, NewRows(samples[:0], none, none, np.empty(0, bool)))
        while new:
            following = next(chunks, None)
            stop = segment.start + int(following.left[0]) if following else segment.stop
            self._store_times(part, group, new, rows, first_rows)
            in_segment = new._replace(left=new.left + (segment.start - start))
            yield _Segment(group, start, stop, in_segment, self._counts[group])
            self._counts[group] += len(new.times)
            start, new = stop, following

    def _store_times(
        self, part: HeldPart, group: int, new: NewRows, rows: Floats, first_rows: Indices
    ) -> None:
        """Keep the channels of `TIMES`, and note which batch each new row is to be written with.

        `rows` is (1, n) or (2, n), for the input rows that `new` indexes: their numbers in the file
        and, for interleaved bodies, their instants. `first_rows` are those of the held batches.
        """
        key, count = int(keys_of(group, self._counts[group])), len(new.times)
        channels = [new.times, rows[0, new.nearest], new.exact.astype(float)]
        if len(rows) > 1:  # the bodies are interleaved
            channels += list(rows[:, new.left])
        part.put(0, TIMES, Ranges(np.array([key]), np.array([count])), channels)
        following = first_rows.searchsorted(rows[-1, new.left], "right")
        batches = first_rows[np.maximum(following - 1, 0)]
        edges = np.flatnonzero(np.diff(batches, prepend=-1, append=-1)).tolist()
        for start, stop in pairwise(edges):
            self._waiting[int(batches[start])].append((key + start, stop - start))

    def _resampled(self, slice_: Slice[_Segment]) -> tuple[Poses, Mask, Floats | None, Mask, Cuts]:
        """Resample a slice.

        Return the new poses, which of them are singular, their angles if the layout has any, and
        the sign flips and the cuts of the input.
        """
        trajectory, has_rotor = slice_.trajectory, finite_rows(slice_.trajectory.poses.rotors)
        flips, angles = np.zeros(len(trajectory), bool), None
        if self._shortest:
            rotors = trajectory.poses.rotors  # which are this slice's own
            negated, flips = find_signs(trajectory.space, rotors, has_rotor, trajectory.bodies)
            negate(rotors, negated)
        new = NewRows.joined(segment.new for _, segment in slice_.bodies())
        starts = slice_.core_starts.repeat(np.tile(_new_ranges(slice_).sizes, len(slice_.tracks)))
        new = new._replace(left=new.left + starts)
        cuts = trajectory.causes._replace(restarts=np.flatnonzero(trajectory.timing.advances < 0))
        stretches = trajectory.with_cuts(cuts.mask).divided()
        if self._is_skeleton:
            new = _held_at_cuts(new, trajectory, cuts.mask, self._rest_pose)
        poses, singular = paths.resample(
            stretches, new, self._method, self._max_gap, rest_pose=self._rest_pose
        )
        if slice_.values.layout.winds:
            known = ~np.isnan(slice_.values.unit.values[0])
            angles = angles_between_neighbours(
                slice_, poses.rotors, known, new.left, new.times, trajectory.times
            )
        return poses, singular, angles, flips, cuts


def _held_at_cuts(new: NewRows, trajectory: Trajectory, cuts: Mask, rest_pose: bool) -> NewRows:
    """Return the new rows, with each that lies within a cut moved onto a frame beside it.

    A skeleton cannot say that a pose is missing, so it repeats the nearer frame, but never the rest
    pose. `cuts` marks the rows of the `trajectory` that begin a motion, and `rest_pose` says
    whether its first frame is such a pose, which is no part of the motion.
    """
    times, right = trajectory.times, np.minimum(new.left + 1, len(trajectory) - 1)
    rests = trajectory.bodies.starts[(trajectory.first_rows == 0) & rest_pose]
    after_rest = np.isin(new.left, rests)
    within = (cuts[right] | after_rest) & ~new.exact
    is_late = after_rest | (times[right] - new.times < new.times - times[new.left])
    left = np.where(within & is_late, right, new.left)
    return NewRows(np.where(within, times[left], new.times), left, new.nearest, new.exact | within)


def _new_ranges(slice_: Slice[_Segment]) -> Ranges:
    """Return the keys of the new rows of a slice, in the first track."""
    segments = slice_.segments
    return Segment.ranges(
        [Segment(s.group, s.new_start, s.new_start + len(s.new.times)) for s in segments]
    )


def _count_written(part: HeldPart) -> int:
    """How many of the batches that a part holds have all their results."""
    stop = part.batches[-1].stop_row if part.batches else 0
    return sum(batch.stop_row <= stop for batch in part.held)


def _interleaved(part: HeldPart, ranges: Ranges) -> Indices:
    """Return new rows' keys, sorted by the instant that they follow, by time, and then by row.

    `ranges` has the keys to sort.
    """
    times, _, _, left, instants = part.stores.results[0, TIMES].get(ranges, 5)
    return np.asarray(ranges.keys()[np.lexsort((left, times, instants))])
