"""Work out the times and the poses of new rows, body by body, and put them in file order."""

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
    """Rows of a group, with the new rows that follow them. Those index the segment's rows."""

    new: NewRows
    new_start: int
    """How many new rows the group has before these."""

    @property
    def size(self) -> int:
        return max(self.stop - self.start, len(self.new.times))


class Resampler:
    """Puts the new rows of each part in its stores. With `shortest`, signs are chained first."""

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
        segments = (each for s in part.slices() for each in self._timed(part, s, first_rows))
        for piece, (poses, singular, angles, flips, cuts) in part.map(
            self._resampled, self.reach, segments
        ):
            self._events.add(part, piece, cuts.findings())
            new = _new_ranges(piece).in_tracks(piece.tracks)
            negate(poses.rotors, self._signs.inverted(piece, flips).repeat(new.sizes))
            part.put(piece.block, POSES, new, poses.channels())
            part.put(piece.block, SINGULAR, new, [singular])
            if angles is not None:
                part.put(piece.block, ANGLES, new, list(angles))

    def conclude(self, report: Report) -> None:
        """Give the report the cuts, within which no pose was made up."""
        self._events.conclude(report)
        self._events.total(report, "cuts", "cut")

    def in_file_order(self, part: HeldPart, most_rows: int) -> Iterator[Indices]:
        """The keys of the new rows that are final, in the output's order, so many at a time."""
        # In a pipe, the last instant of a batch may go on in the next one.
        final = part.held if part.is_last else part.held[: _count_written(part)][:-1]
        due = [self._waiting.pop(b.first_row) for b in final if b.first_row in self._waiting]
        if part.take.table.has_groups:
            keys = np.empty(0, np.int64)
            for runs in due:
                keys = np.append(keys, _interleaved(part, Ranges(*np.array(runs).T)))
                *full, keys = np.split(keys, range(most_rows, len(keys), most_rows))
                yield from full
            yield from [keys] * bool(due)
        elif due:
            start, stop = due[0][0][0], sum(due[-1][-1])
            yield from (
                np.arange(s, min(s + most_rows, stop)) for s in range(start, stop, most_rows)
            )

    def _timed(self, part: HeldPart, segment: Segment, first_rows: Indices) -> Iterator[_Segment]:
        """Lay the grid over a segment, store its times, and cut it where its new rows are many."""
        group, start, is_last = (
            segment.group,
            segment.start,
            segment.stop == part.counts[segment.group],
        )
        ranges = Segment.ranges([Segment(group, start, segment.stop + (not is_last))])
        samples, grid = part.ticks(ranges), self._schedule.grid
        first = self._first_times.setdefault(group, float(samples[0]))
        rows = part.stores.rows.get(ranges, 1 + part.take.table.has_groups)
        pieces = new_rows(samples, grid, whole=self._schedule.whole, first=first, is_last=is_last)
        if len(again := restarts(samples)):
            self._first_times[group] = float(samples[again[-1]])
        if self._rest_pose and not start and not isinstance(grid, At):
            pieces = (each.only((each.left > 0) | each.exact) for each in pieces)
            pieces = (each for each in pieces if len(each.times))
        none = np.empty(0, np.intp)
        new: NewRows | None = next(pieces, NewRows(samples[:0], none, none, np.empty(0, bool)))
        while new:
            following = next(pieces, None)
            stop = segment.start + int(following.left[0]) if following else segment.stop
            self._store_times(part, group, new, rows, first_rows)
            own = new._replace(left=new.left + (segment.start - start))
            yield _Segment(group, start, stop, own, self._counts[group])
            self._counts[group] += len(new.times)
            start, new = stop, following

    def _store_times(
        self, part: HeldPart, group: int, new: NewRows, rows: Floats, first_rows: Indices
    ) -> None:
        """Keep the channels of `TIMES`, and note which batch each new row is to be written with."""
        key, count = int(keys_of(group, self._counts[group])), len(new.times)
        channels = [new.times, rows[0, new.nearest], new.exact.astype(float)]
        channels += list(rows[:, new.left]) if len(rows) > 1 else []
        part.put(0, TIMES, Ranges(np.array([key]), np.array([count])), channels)
        batches = first_rows[
            np.maximum(first_rows.searchsorted(rows[-1, new.left], "right") - 1, 0)
        ]
        edges = np.flatnonzero(np.diff(batches, prepend=-1, append=-1)).tolist()
        for start, stop in pairwise(edges):
            self._waiting[int(batches[start])].append((key + start, stop - start))

    def _resampled(self, piece: Slice[_Segment]) -> tuple[Poses, Mask, Floats | None, Mask, Cuts]:
        """A slice's new poses, which are singular, their angles if any, its flips and its cuts."""
        trajectory, has_rotor = piece.trajectory, finite_rows(piece.trajectory.poses.rotors)
        flips, angles = np.zeros(len(trajectory), bool), None
        if self._shortest:
            rotors = trajectory.poses.rotors  # which are this slice's own
            negated, flips = find_signs(trajectory.space, rotors, has_rotor, trajectory.bodies)
            negate(rotors, negated)
        new = NewRows.joined(segment.new for _, segment in piece.bodies())
        starts = piece.core_starts.repeat(np.tile(_new_ranges(piece).sizes, len(piece.tracks)))
        new = new._replace(left=new.left + starts)
        cuts = trajectory.causes._replace(restarts=np.flatnonzero(trajectory.timing.advances < 0))
        stretches = trajectory.with_cuts(cuts.mask).divided()
        if self._is_skeleton:
            new = _held_at_cuts(new, trajectory, cuts.mask, self._rest_pose)
        poses, singular = paths.resample(
            stretches, new, self._method, self._max_gap, rest_pose=self._rest_pose
        )
        if piece.values.layout.winds:
            known = ~np.isnan(piece.values.unit.values[0])
            angles = angles_between_neighbours(
                piece, poses.rotors, known, new.left, new.times, trajectory.times
            )
        return poses, singular, angles, flips, cuts


def _held_at_cuts(new: NewRows, trajectory: Trajectory, cuts: Mask, rest_pose: bool) -> NewRows:
    """A skeleton cannot say that a pose is missing, so a frame within a cut repeats one beside it.

    That is the nearer one, but never the rest pose.
    """
    times, right = trajectory.times, np.minimum(new.left + 1, len(trajectory) - 1)
    rests = trajectory.bodies.starts[(trajectory.first_rows == 0) & rest_pose]
    after_rest = np.isin(new.left, rests)
    within = (cuts[right] | after_rest) & ~new.exact
    is_late = after_rest | (times[right] - new.times < new.times - times[new.left])
    left = np.where(within & is_late, right, new.left)
    return NewRows(np.where(within, times[left], new.times), left, new.nearest, new.exact | within)


def _new_ranges(piece: Slice[_Segment]) -> Ranges:
    """The new rows of a slice, in the first track."""
    segments = piece.segments
    return Segment.ranges(
        [Segment(s.group, s.new_start, s.new_start + len(s.new.times)) for s in segments]
    )


def _count_written(part: HeldPart) -> int:
    """How many of the batches that a part holds have all their results."""
    stop = part.batches[-1].stop_row if part.batches else 0
    return sum(batch.stop_row <= stop for batch in part.held)


def _interleaved(part: HeldPart, ranges: Ranges) -> Indices:
    """Sort new rows by the instant that they follow, then by time, and then by the row."""
    times, _, _, left, instants = part.stores.results[0, TIMES].get(ranges, 5)
    return np.asarray(ranges.keys()[np.lexsort((left, times, instants))])
