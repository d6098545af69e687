"""The diff command: two datasets, row by row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.files.arrow import Floats
from rotortool.files.stream import Batch, Parcel, Reader
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.motion.poses import Poses, motors, poses
from rotortool.pipeline.assembly import Output
from rotortool.pipeline.command import Command, Piece, Task
from rotortool.pipeline.dataset import Dataset
from rotortool.pipeline.flow import Flow
from rotortool.pipeline.options import Options
from rotortool.pipeline.rotors import EPS, Outcome, Rotors
from rotortool.pipeline.table import Frame
from rotortool.stats.tally import Observations
from rotortool.tracks.track import Track


class Diff(Command):
    """Measures how far each row of one dataset is from the same row of another."""

    def __init__(self, first: Dataset, second: Dataset) -> None:
        super().__init__(first, Output("", ""))
        self._other = second
        self._pairs = list(zip(self.tracks, _partners(first, second), strict=True))
        for ours, theirs in self._pairs:
            if {ours.kind, theirs.kind} == {"vga3 rotors", "pga3 rotors"}:
                first.warn(f'only one file has a position for "{ours.name}"; it is left out')
            elif ours.kind != theirs.kind:
                raise first.sheet.error(
                    f"holds {ours.kind}, and {second.reader.name} {theirs.kind}"
                )
        # Two files in one unknown order are as far apart as they are in the right one.
        if not all(a.doubts and b.doubts and a.layout is b.layout for a, b in self._pairs):
            first.require_order()
            second.require_order()

    def gates(self) -> list[str] | None:
        return None if self.options.tol is None else ["different", "unmatched"]

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        ours, theirs = flow.map(call, parcels), flow.map(call, self._other.reader.parcels())
        a, b, rows = next(ours), next(theirs), 0
        while True:
            count = min(len(a), len(b))
            yield partial(self._piece, _slice(a, 0, count), _slice(b, 0, count))
            rows += count
            a, b = _rest(a, count, ours), _rest(b, count, theirs)
            if not (len(a) and len(b)):
                break
        if len(a) or len(b):
            raise RotortoolError(
                f"{self.dataset.reader.name} has {rows + len(a) + sum(map(len, ours)):,} rows and "
                f"{self._other.reader.name} has {rows + len(b) + sum(map(len, theirs)):,}; "
                "`rotortool interpolate --at` puts one file on the times of another"
            )

    def _piece(self, first: Batch, second: Batch) -> Piece:
        frame, other = Frame(self.dataset, first), Frame(self._other, second)
        backend = self.options.backend
        seen = [
            self._compare(Rotors(frame, ours, backend), Rotors(other, theirs, backend))
            for ours, theirs in self._pairs
        ]
        groups = self.dataset.groups(frame)
        for name, theirs in self._other.groups(other).items():
            ours = groups.get(name)
            if ours is not None and theirs is not None and not np.array_equal(ours, theirs):
                raise frame.error(
                    int(np.setxor1d(ours, theirs)[0]),
                    f": {self._other.reader.name} has another body in this row; sort both alike",
                )
        piece = self.piece(seen, frame, groups)
        return replace(piece, warnings=first.warnings + second.warnings)

    def _compare(self, ours: Rotors, theirs: Rotors) -> Observations:
        rotation_only = ours.track.signature != theirs.track.signature
        first, a, a_poses = _side(ours, rotation_only)
        second, b, b_poses = _side(theirs, rotation_only)
        error = np.hypot.reduce(a - b, axis=0, initial=0.0)
        if not ours.track.layout.bivector:
            error = np.minimum(error, np.hypot.reduce(a + b, axis=0))
        measures = {"error": error}
        if a_poses and b_poses:
            measures["angle_deg"] = _angle(a_poses.rotors, b_poses.rotors)
            if a_poses.positions.shape[1] and not rotation_only:
                measures["distance"] = np.linalg.norm(a_poses.positions - b_poses.positions, axis=1)
        missing = first.missing | second.missing
        faults = np.where(first.singular, first.faults, second.faults) * ~missing
        unmatched = (first.missing != second.missing) | (first.singular != second.singular)
        marks = {"changed": ~missing & (error > 0), "unmatched": unmatched}
        if self.options.tol is not None:
            marks["different"] = ~missing & ~(error <= self.options.tol)
        return Outcome(a, missing, faults, measures).observations(**marks)


def open_pair(readers: tuple[Reader, Reader], options: Options) -> tuple[Dataset, Dataset]:
    """Both datasets. `--columns` is for the file that needs it, if only one does."""
    first, second = (_settled(reader, replace(options, columns=())) for reader in readers)
    if first and second and options.columns:
        first = second = None
    return (
        first or Dataset(readers[0], options, bivector=None),
        second or Dataset(readers[1], options, bivector=None),
    )


def _settled(reader: Reader, options: Options) -> Dataset | None:
    """The dataset, if these options leave no doubt about it."""
    try:
        dataset = Dataset(reader, options, bivector=None)
    except RotortoolError:
        return None
    return None if any(track.doubts for track in dataset.tracks) else dataset


def _partners(first: Dataset, second: Dataset) -> list[Track]:
    """The other file's track for each of the first one's: by name, or else in order."""
    by_name = {track.name: track for track in second.tracks}
    if by_name.keys() == {track.name for track in first.tracks}:
        return [by_name[track.name] for track in first.tracks]
    if len(first.tracks) == len(second.tracks):
        return second.tracks
    listed = [
        f"{d.reader.name} has the tracks {', '.join(t.name for t in d.tracks)}"
        for d in (first, second)
    ]
    raise RotortoolError(f"{', and '.join(listed)}; choose with --track")


def _angle(a: Floats, b: Floats) -> Floats:
    """The degrees between unit rotors. The two chords keep their digits where a cosine does not."""
    chords = np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1)
    angle: Floats = 4 * np.arctan2(np.minimum(*chords), np.maximum(*chords))
    return np.degrees(angle)


def _side(source: Rotors, rotation_only: bool) -> tuple[Outcome, Floats, Poses | None]:
    """One file's rows: sorted, as the coefficients they were written with, and as unit poses."""
    track = source.track
    if track.layout.bivector:
        values, missing = np.array(source.values), source.missing()
        return Outcome(values, missing, np.zeros(len(missing), np.uint8)), values, None
    unit = source.placed(source.normalized(EPS))
    normal = source.poses(unit)
    written = normal.rotors
    if track.layout.linear:
        written = np.array(track.layout.to_blades(source.values)).T
    if track.layout.signature == PGA3:
        return unit, (poses(written).rotors if rotation_only else written).T, poses(normal.rotors)
    if track.signature == PGA3 and not rotation_only:
        positions = normal.positions if track.has_position else np.zeros((len(written), 3))
        return unit, motors(Poses(written, positions)).T, Poses(normal.rotors, positions)
    return unit, written.T, normal if track.layout.signature == VGA3 else None


def _slice(batch: Batch, start: int, stop: int) -> Batch:
    lines = None if batch.lines is None else batch.lines[start:stop]
    warnings = () if start else batch.warnings
    data, first_row = batch.data[start:stop], batch.first_row + start
    return replace(batch, data=data, first_row=first_row, lines=lines, warnings=warnings)


def _rest(batch: Batch, used: int, stream: Iterator[Batch]) -> Batch:
    """What is left of a batch or, if that is nothing, the next one that has rows."""
    rest = _slice(batch, used, len(batch))
    return rest if len(rest) else next(filter(len, stream), rest)
