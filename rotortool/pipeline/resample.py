"""The interpolate command: new rows at new times, each with the other cells of its nearest row."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from rotortool.files import arrow
from rotortool.files.arrow import Floats, Indices, Mask
from rotortool.files.stream import Batch, Parcel, batch_rows
from rotortool.motion.poses import Poses
from rotortool.motion.resampler import Resampled, Resampler
from rotortool.pipeline import bodies, rotors
from rotortool.pipeline.assembly import Assembly, Output, Values
from rotortool.pipeline.bodies import GROUP_ADVICE, Bodies, Motion
from rotortool.pipeline.command import Command, Piece, Task
from rotortool.pipeline.dataset import Dataset
from rotortool.pipeline.flow import Flow
from rotortool.pipeline.rotors import Rotors
from rotortool.pipeline.schedule import Schedule
from rotortool.pipeline.table import Frame
from rotortool.stats.tally import Observations

_NO_TIME = "have no time, and were left out"
_REPEATED = f"repeat the time before them, and were left out ({GROUP_ADVICE})"
_NO_PATH = "no real logarithm joins the two rows around this new one"


@dataclass
class _Rows:
    """New rows. Input rows are counted from the start of the file."""

    times: Floats
    instant: Indices
    """The first input row of the instant at or before each time."""
    left: Indices
    nearest: Indices
    exact: Mask
    tracks: list[Poses]
    singular: list[Mask]

    @classmethod
    def combined(cls, combine: Callable[..., Any], *parts: "_Rows") -> "_Rows":
        """The rows whose every array is made from the same array of each part."""
        tracks = zip(*(part.tracks for part in parts), strict=True)
        plain = ("times", "instant", "left", "nearest", "exact")
        return cls(
            **{name: combine(*(getattr(part, name) for part in parts)) for name in plain},
            tracks=[Poses(*map(combine, *track)) for track in tracks],
            singular=list(map(combine, *(part.singular for part in parts))),
        )

    def take(self, rows: Indices) -> "_Rows":
        return _Rows.combined(lambda array: array[rows], self)


@dataclass
class _Body:
    """One body's resampler, and which input rows its unsettled samples are."""

    resampler: Resampler
    last_time: float = -np.inf
    settled: int = 0
    rows: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    instants: Indices = field(default_factory=lambda: np.empty(0, np.intp))

    def located(self, pieces: Iterator[Resampled]) -> Iterator[_Rows]:
        for new in pieces:
            left, nearest = new.left - self.settled, new.nearest - self.settled
            places = self.instants[left], self.rows[left], self.rows[nearest]
            yield _Rows(new.times, *places, new.exact, new.tracks, new.singular)
        done, self.settled = self.resampler.settled - self.settled, self.resampler.settled
        self.rows, self.instants = self.rows[done:], self.instants[done:]


class Interpolate(Command):
    """Resamples each body. Bodies that share their instants stay interleaved."""

    def __init__(self, dataset: Dataset, output: Output) -> None:
        super().__init__(dataset, output)
        self.refuse_picked_groups()
        screw = self.options.method == "screw"
        # Turning all quaternions alike changes no rotation between them; a screw's axis it does.
        dataset.require_order(lambda track: screw and track.has_position)
        self._schedule = Schedule(dataset)
        self._algebras, self._max_gap = bodies.algebras_of(dataset), bodies.max_gap(dataset)
        added = ["time [s]"] if dataset.clock.slot is None and dataset.clock.unit else []
        self._assembly = Assembly(dataset, output, same_rows=False, first=added)
        self.plan = self._assembly.plan
        self._held: deque[tuple[int, Batch]] = deque()
        self._waiting: list[_Rows] = []
        self._instant = (np.nan, 0)
        self._passed_over = Counter[str]()

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        present = Bodies(self.dataset, self._body)
        for motion in flow.map(partial(Motion.read, self), parcels):
            yield partial(self._input_piece, motion)
            self._held.append((present.rows, motion.frame.batch))
            yield from self._finish(present, motion)
            first, instants = present.rows, self._instants(present, motion)
            for body, rows, times in present.present(motion):
                rows, times = self._rising(body, motion.frame, rows, times)
                body.rows = np.append(body.rows, first + rows)
                body.instants = np.append(body.instants, instants[rows])
                new = body.resampler.push(times, motion.of(rows))
                yield from self._emit(present, body.located(new))
            unsettled = (body.instants[0] for body in present.states() if len(body.instants))
            yield from self._release(min(unsettled, default=self._instant[1]))
        yield from self._finish(present, None)
        yield from self._release(present.rows)
        yield self._last_piece

    def _body(self, label: str | None) -> _Body:
        signless = any(not track.layout.linear for track in self.tracks)
        resampler = Resampler(
            self._algebras,
            self._schedule.grid,
            self.options.method,
            self._max_gap,
            shortest=signless or self.options.shortest is not False,
            whole=self._schedule.whole,
        )
        return _Body(resampler)

    def _instants(self, present: Bodies[_Body], motion: Motion) -> Indices:
        """For each row, the first row of the run that has its time."""
        values, (value, row) = present.instants(motion), self._instant
        fresh = values != np.append(value, values[:-1])
        starts = np.where(fresh, present.rows + np.arange(len(values)), row)
        instants: Indices = np.maximum.accumulate(starts)
        if len(values):
            self._instant = (values[-1], int(instants[-1]))
        return instants

    def _rising(
        self, body: _Body, frame: Frame, rows: Indices, times: Floats
    ) -> tuple[Indices, Floats]:
        """The rows with a time that is later than the one before."""
        known = np.isfinite(times)
        rows, times = rows[known], times[known]
        steps = np.diff(times, prepend=body.last_time)
        if (steps < 0).any():
            advice = "sort the rows by time" if self.options.group_by else GROUP_ADVICE
            raise frame.error(int(rows[np.argmax(steps < 0)]), f": time runs backwards ({advice})")
        self._passed_over[_NO_TIME] += len(known) - len(times)
        self._passed_over[_REPEATED] += int(np.count_nonzero(steps == 0))
        self._schedule.note(times, steps)
        body.last_time = times[-1] if len(times) else body.last_time
        return rows[steps > 0], times[steps > 0]

    def _finish(self, present: Bodies[_Body], motion: Motion | None) -> Iterator[Task]:
        for body in present.ended(motion):
            yield from self._emit(present, body.located(body.resampler.finish()))

    def _emit(self, present: Bodies[_Body], pieces: Iterator[_Rows]) -> Iterator[Task]:
        if present.interleaved:
            self._waiting += pieces
        else:
            yield from map(self._task, pieces)

    def _release(self, instant: int) -> Iterator[Task]:
        """Give out the new rows that start before an input row, and forget the rows before it."""
        if any(rows.instant[0] < instant for rows in self._waiting):
            rows = _Rows.combined(lambda *arrays: np.concatenate(arrays), *self._waiting)
            order = np.lexsort((rows.left, rows.times, rows.instant))
            ready, later = np.split(order, [np.searchsorted(rows.instant[order], instant)])
            self._waiting = [rows.take(later)] if len(later) else []
            size = batch_rows(len(self.dataset.slots), small=True)
            for start in range(0, len(ready), size):
                yield self._task(rows.take(ready[start : start + size]))
        while len(self._held) > 1 and self._held[1][0] <= instant:
            self._held.popleft()

    def _task(self, rows: _Rows) -> Task:
        low, high = int(rows.nearest.min()), int(rows.nearest.max()) + 1
        batches = [(first, b) for first, b in self._held if first < high and first + len(b) > low]
        return partial(self._output_piece, rows, batches)

    def _input_piece(self, motion: Motion) -> Piece:
        seen = [unit.observations() for unit in motion.units]
        for observations in seen:
            del observations.measures["drift_after"]
        return self.piece(seen, motion.frame, motion.groups)

    def _output_piece(self, rows: _Rows, batches: list[tuple[int, Batch]]) -> Piece:
        frame = Frame(self.dataset, _gathered(batches, rows.nearest))
        tracks = zip(self.read(frame), rows.tracks, rows.singular, strict=True)
        seen, results = zip(*(self._track(*track, rows.exact) for track in tracks), strict=True)
        clock, fits, slots, added = self.dataset.clock, self._schedule.fits, {}, []
        if clock.slot is not None:
            slots = clock.edits(rows.times, frame, rows.exact, fits)
        elif clock.unit:
            added.append(arrow.wrap(rows.times * clock.unit.numerator / clock.unit.denominator))
        batch = self._assembly.batch(frame, results, slots=slots, added=added)
        tallies = self.tallies(seen, frame.batch, self.dataset.groups(frame))
        for tally in tallies.values():
            tally.timeline.starts = rows.nearest[tally.timeline.starts]
        return Piece(tallies, self.kept_rows(batch, rows.singular))

    def _track(
        self, nearest: Rotors, poses: Poses, singular: Mask, exact: Mask
    ) -> tuple[Observations, list[Values]]:
        unit, absent = nearest.normalized(), np.isnan(poses.rotors[:, 0])
        new = rotors.roles_beside(nearest, unit, poses, own=exact & ~np.isnan(unit.values[0]))
        # A row that was missing says so in the file's own way.
        keep = absent & unit.missing & exact
        values = nearest.kept(nearest.stored(new, self.options.digits), keep)
        after = rotors.drift(nearest.track.layout, values, self.options.backend)
        same = exact & (unit.measures["error"] == 0)
        marks = {"singular": singular, "unfilled": absent & ~singular, "changed": ~(absent | same)}
        measures = {"drift_after": np.where(absent, np.nan, after)}
        return Observations(marks, measures, self.traces(values), lambda row: _NO_PATH), [values]

    def _last_piece(self) -> Piece:
        """No rows, so that even an empty output has its columns; and what was passed over."""
        none, nothing = np.empty(0, np.intp), np.empty(0, bool)
        tracks = [
            Poses(np.empty((0, len(t.layout.signature.blades))), np.empty((0, 3 * t.has_position)))
            for t in self.tracks
        ]
        rows = _Rows(np.empty(0), none, none, none, nothing, tracks, [nothing] * len(tracks))
        for why, count in (+self._passed_over).items():
            self.dataset.warn(f"{count:,} rows {why}")
        if outside := self._schedule.outside():
            self.dataset.warn(f"{outside:,} of the times of --at lie outside it, and got no row")
        return self._output_piece(rows, [self._held[-1]])


def _gathered(batches: list[tuple[int, Batch]], rows: Indices) -> Batch:
    """Some rows, counted from the start of the file, of consecutive batches."""
    first, last = batches[0][0], batches[-1][1]
    low, high = (int(rows.min()), int(rows.max()) + 1) if len(rows) else (first, first)
    parts = [batch.data[max(low - start, 0) : high - start] for start, batch in batches]
    data = arrow.take(parts[0] if len(parts) == 1 else pa.concat_batches(parts), rows - low)
    numbered = [batch.lines for _, batch in batches if batch.lines is not None]
    lines = np.concatenate(numbered)[rows - first] if numbered else None
    return Batch(data, first, last.decimal, lines)
