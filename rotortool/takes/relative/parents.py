"""Each track as a parent sees it, which is parent⁻¹ · track. This is `relative --parent`.

The parent is another track in the same rows, a body in other rows, or a body of another file. A
block is the tracks of one layout, and its arrays have the rows of each track in turn. A group is
the rows with one label. A tick is the unit in which the clock is read. A track is the columns of
one pose, and a body is one track in one group. The picked tracks are those that `--track` selects.
A batch is some consecutive rows, and a work is a function that gives one with each block's poses. A
series is one body's poses in the order of time.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.errors import counted
from rotortool.motion.bodies import by_body
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.series import PoseSeries
from rotortool.motion.poses import Poses
from rotortool.report.report import Report
from rotortool.takes.block import blocks_of
from rotortool.takes.comparison import reference
from rotortool.takes.comparison.shared_time import TICKS, SharedTimeAxis, has_times, shared_time
from rotortool.takes.comparison.whole_take import Body, WholeTake
from rotortool.takes.frame_batch import FrameBatch, GroupNumbers
from rotortool.takes.posing import PoseReader, PosesWork, evaluated, own_poses, space_for
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks import finding
from rotortool.tracks.track import Track


class Parent(ABC):
    """The body that the picked tracks of a take are to be relative to."""

    name: str

    def __init__(self, take: Take) -> None:
        self.take, self._table = take, take.table

    @abstractmethod
    def relative_poses(self) -> Iterator[PosesWork]:
        """For each batch, yield the work that gives each block's poses as the parent sees them."""

    def is_track(self, track: Track) -> bool:
        """Whether the parent is this track of the take, in all its rows."""
        return False

    def own_rows(self, frames: FrameBatch, rotors: RotorBatch) -> Mask:
        """Which rows of a block are the parent's own.

        The mask is (tracks × rows,), for the block `rotors` of the batch `frames`.
        """
        return np.repeat([self.is_track(track) for track in rotors.block.tracks], len(frames))

    def clock_advice(self) -> str:
        """Return what to add to an error about rows with no result, if the clocks may be why."""
        return ""

    def conclude(self, report: Report) -> None:  # noqa: B027
        """Add to the report what only the whole take can say."""

    def _require_alike(self, parent: Track, unit: str | None) -> None:
        """Refuse the tracks that cannot be multiplied with the parent, given its unit of length."""
        table = self._table
        for track in table.tracks:
            if not (track.is_pose and parent.is_pose) and track.kind != parent.kind:
                problem = f'"{track.name}" holds {track.kind}, and its parent {parent.kind}'
                raise table.preview.error(problem)
            if len({table.length_unit(track), unit} - {None}) > 1:
                raise table.preview.error(
                    f'"{track.name}" is in {table.length_unit(track)}, and its parent in {unit}: '
                    "give both one unit with convert --to-unit"
                )
        if parent.kind == "vga3 rotors" and any(t.kind == "pga3 rotors" for t in table.tracks):
            table.warn(f'"{self.name}" has no position, so the positions are only turned')
        if odd := [t for t in (parent, *table.tracks) if t.meaning.frame != "world"]:
            warning = f'the poses of "{odd[0].name}" are not those of a body in the world'
            if odd[0].meaning.parent:
                warning += ": convert --global makes them so"
            table.warn(warning)


def parent_of(take: Take, name: str | None, path: str | None) -> Parent:
    """Find the parent `name` in the take or in the file `path`, where a lone body needs none."""
    if path is not None:
        return _InReference(take, name, path)
    assert name is not None
    table = take.table
    found = finding.pick(table.all_tracks, name, loosely=not table.has_groups)
    if len(found) == 1:
        return _InSameRows(take, found[0])
    if table.has_groups and not found:
        return _InOtherRows(take, name)
    raise _unknown(table, name, [track.name for track in table.all_tracks])


class _InSameRows(Parent):
    """A parent that is a track of the take, and so has a pose in the same row as each child."""

    def __init__(self, take: Take, track: Track) -> None:
        super().__init__(take)
        self.name, self._reader = track.name, PoseReader(take.table, [track])
        table = take.table
        if all(map(self.is_track, table.tracks)):
            advice = "; for a parent in another file, add --ref FILE"
            if len(table.all_tracks) > 1:
                advice = " that --track picks; pick its children, or leave --track out"
            raise table.preview.error(f'--parent: "{track.name}" is the only track{advice}')
        self._require_alike(track, table.length_unit(track))

    def is_track(self, track: Track) -> bool:
        """Whether this track has the parent's name."""
        return track.name == self.name

    def relative_poses(self) -> Iterator[PosesWork]:
        """For each batch, yield the work that relates each pose to the parent's in its own row."""
        return (partial(self._relative, work) for work in own_poses(self.take))

    def _relative(self, work: PosesWork) -> tuple[FrameBatch, list[Poses]]:
        """Do the work, and return its batch with each block's poses as the parent sees them."""
        frames, blocks = work()
        return _seen_from(self._reader.by_name(frames, blocks)[self.name], frames, blocks)


class _AtTimes(Parent):
    """A parent whose poses are interpolated at the time of each row."""

    def __init__(self, take: Take) -> None:
        super().__init__(take)
        self._rows = self._uncovered = 0
        self._later_by: float | None = None
        """The seconds from the take's first time to the parent's, if both have clocks."""

    def clock_advice(self) -> str:
        """Say how far apart the two clocks begin, if some rows had no parent; or else return ""."""
        if not (self._uncovered and self._later_by):
            return ""
        return (
            f'. The times of "{self.name}" begin {abs(self._later_by):,.6g} s '
            f"{'later' if self._later_by > 0 else 'earlier'}. If the two clocks differ, first "
            "shift this file with `rotortool align IN OUT --time-offset SECONDS`: by "
            f"{round(self._later_by, 6)}, if both logs began at the same moment"
        )

    def conclude(self, report: Report) -> None:
        """Warn of the rows at whose times the parent has no pose. Raise if that is all of them."""
        if self._uncovered == self._rows > 0:
            raise self._table.preview.error(
                f'"{self.name}" has no pose at any of its times{self.clock_advice()}'
            )
        if self._uncovered:
            rows = counted(self._uncovered, "row")
            problem = f'its parent "{self.name}" has no pose at the time of {rows}'
            report.warnings.append(f"{report.file}: {problem}")

    def _along(
        self, series: PoseSeries, seconds: SharedTimeAxis | None, works: Iterator[PosesWork]
    ) -> Iterator[PosesWork]:
        """Yield the work for each batch, with the parent's `series` read at the rows' times.

        `seconds` puts the take's ticks on the axis of the series. Without it, the rows of each body
        are counted.
        """
        if not len(series):
            raise self._table.preview.error(f'its parent "{self.name}" has no pose')
        times_of = _RowTimes(self._table, seconds)
        for frames, blocks in self.take.pool.feed(evaluated, works):
            times = times_of(frames)
            covered = series.covers(times)
            is_on_two_clocks = seconds is not None and seconds is not TICKS
            if is_on_two_clocks and self._later_by is None and np.isfinite(times).any():
                self._later_by = float(series.times[0] - np.nanmin(times))
            self._rows += len(times)
            self._uncovered += int((~covered).sum())
            yield partial(self._relative, series, np.where(covered, times, np.nan), frames, blocks)

    def _relative(
        self, series: PoseSeries, times: Floats, frames: FrameBatch, blocks: list[Poses]
    ) -> tuple[FrameBatch, list[Poses]]:
        """Return a batch's poses as the parent sees them at `times`; NaN where a time is NaN.

        `series` is the parent's motion, `times` (rows,) are on its axis, and `blocks` has the poses
        of each block of `frames`.
        """
        parent = series.at(np.nan_to_num(times, nan=series.times[0]))
        parent.rotors[np.isnan(times)] = np.nan
        return _seen_from(parent, frames, blocks)


class _InOtherRows(_AtTimes):
    """A parent among the bodies that a column of labels, or an axis of an array, tells apart.

    `name` is that body's name in the report.
    """

    def __init__(self, take: Take, name: str) -> None:
        super().__init__(take)
        if take.table.picked_groups:
            take.table.picked_groups.add(name)
        self.name = name
        self._body: Body | None = None

    def relative_poses(self) -> Iterator[PosesWork]:
        """Hold the whole take to load the parent, and then yield the work for each batch.

        The work gives each block's poses as the parent, interpolated at their times, sees them.
        """
        seconds = TICKS if self._table.clock.slot is not None else None
        whole = WholeTake(self.take, seconds)
        whole.read_all()
        self._body = body = _body_named(whole, self.name)
        self._require_alike(body.track, self._table.length_unit(body.track))
        yield from self._along(whole.load(body).series, seconds, whole.batches())

    def own_rows(self, frames: FrameBatch, rotors: RotorBatch) -> Mask:
        """Mark the rows (tracks × rows,) of a block that are of the parent's track and group."""
        assert self._body
        table, (labels, codes) = self._table, frames.groups
        if codes is None:
            rows = (frames.batch.first_row + np.arange(len(frames))) % table.stride
            in_group = rows == self._body.group
        else:
            names = [table.body_name(self._body.track, label) for label in labels]
            in_group = np.append(np.array(names) == self.name, False)[codes]
        in_track = [track == self._body.track for track in rotors.block.tracks]
        return np.outer(in_track, in_group).ravel()


class _InReference(_AtTimes):
    """A parent in another file. Two files with no clock are paired row by row.

    `path` is that file, and `name` the parent's in it, which may be None if it has only one body.
    """

    def __init__(self, take: Take, name: str | None, path: str) -> None:
        if name and not getattr(take.options, "ref_track", ()):
            take = replace(take, options=take.options.but(ref_track=[name]))
        take, self._other = reference.with_reference(take, path)
        super().__init__(take)
        ours, theirs = take.table, self._other.table
        if not theirs.has_groups and len(theirs.tracks) != 1:
            raise _unknown(theirs, name, [track.name for track in theirs.all_tracks])
        theirs.require_order()
        theirs.tracks = reference.in_our_lengths(ours, theirs)
        theirs.blocks = blocks_of(theirs.tracks, theirs.reader.head)
        self.name = name or theirs.tracks[0].name
        self._require_alike(theirs.tracks[0], None)
        self._clocks: list[SharedTimeAxis] | list[None] = [None, None]
        if has_times(ours) or has_times(theirs):
            self._clocks = shared_time(ours, theirs)
        if take.span and take.span.start and ours.clock.slot is None:
            raise ours.preview.error(
                "has no time column, so after --start its rows cannot be paired with the "
                "reference's: take the part from the output"
            )

    def relative_poses(self) -> Iterator[PosesWork]:
        """Load the parent from its file, and then yield the work for each batch of the take.

        The work gives each block's poses as the parent, interpolated at their times, sees them.
        Raise if the parent's time runs backwards.
        """
        (ours, theirs), table = self._clocks, self._other.table
        whole = WholeTake(self._other, theirs)
        deque(whole.read(len), maxlen=0)
        self._table.warnings += table.warnings + table.remarks_of_reading()
        body = _body_named(whole, None if len(whole.bodies) == 1 else self.name)
        loaded = whole.load(body)
        if row := loaded.clock_reset():
            raise table.preview.error(
                f"its time runs backwards at row {row:,}, so it is no one motion"
            )
        yield from self._along(loaded.series, ours, own_poses(self.take))


class _RowTimes:
    """The times of each batch in turn. Where there is no clock, each body counts its rows.

    `seconds` converts the ticks, or those counts. With None the rows are counted even if there is a
    clock.
    """

    def __init__(self, table: Table, seconds: SharedTimeAxis | None) -> None:
        self._seconds, self._groups = seconds or TICKS, GroupNumbers(table)
        is_timed = seconds is not None and table.clock.slot is not None
        self._unwrapper = table.unwrapper() if is_timed else None
        self._counts: dict[int, int] = {}

    def __call__(self, frames: FrameBatch) -> Floats:
        """Return the times (rows,) of the next batch, on the axis of `seconds`."""
        groups = self._groups(frames)
        if self._unwrapper:
            return self._seconds.of(self._unwrapper.ticks(frames.batch, groups))
        order, numbers, bodies = by_body(
            np.zeros(len(frames), int) if groups is None else groups + 1
        )
        before = np.array([self._counts.get(number, 0) for number in numbers.tolist()], np.intp)
        self._counts |= zip(numbers.tolist(), (before + bodies.sizes).tolist(), strict=True)
        ticks = np.empty(len(frames))
        ticks[order] = bodies.counting(before)
        return self._seconds.of(ticks)


def _seen_from(
    parent: Poses, frames: FrameBatch, blocks: list[Poses]
) -> tuple[FrameBatch, list[Poses]]:
    """Return parent⁻¹ · track for each track. A parent with no position lies at the origin.

    `parent` has a pose for each row of `frames`, and `blocks` the poses of each block. The result
    is `frames`, with the new poses of each block.
    """
    results = []
    for rotors, poses in zip(frames.rotors, blocks, strict=True):
        rotations, positions = (np.tile(part.T, len(rotors.block)).T for part in parent)
        if positions.shape != poses.positions.shape:
            positions = np.zeros_like(poses.positions)
        results.append(
            rigid_poses.motions(space_for(rotors.block), Poses(rotations, positions), poses)
        )
    return frames, results


def _body_named(whole: WholeTake, name: str | None) -> Body:
    """Return the body of this name, or with None the only one. Raise if there is none such."""
    if name is None and len(whole.bodies) == 1:
        return next(iter(whole.bodies.values()))
    if name is None or name not in whole.bodies:
        raise _unknown(whole.table, name, list(whole.bodies))
    return whole.bodies[name]


def _unknown(table: Table, name: str | None, names: list[str]) -> Exception:
    """Return the error for a parent that is not one of `names`, or that was not named."""
    problem = f'--parent: no one track is called "{name}"' if name else "choose a --parent"
    return table.preview.error(f"{problem} (there are: {', '.join(names)})")
