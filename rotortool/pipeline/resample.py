"""The interpolate command: new rows at new times, each with the other cells of its nearest row."""

from collections import Counter, deque
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from rotortool.files import arrow
from rotortool.files.arrow import Indices, Mask
from rotortool.files.stream import Batch, Parcel, batch_rows
from rotortool.motion.poses import Poses
from rotortool.motion.resampler import Backwards, Resampled, Resampler
from rotortool.motion.resampler import Piece as NewRows
from rotortool.pipeline import bodies, rotors
from rotortool.pipeline.assembly import Assembly, Output, Values
from rotortool.pipeline.bodies import GROUP_ADVICE, Feed, Motion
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
        self._passed_over = Counter[str]()

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        feed = Feed(self.dataset)
        signless = any(not track.layout.linear for track in self.tracks)
        resampler = Resampler(
            self._algebras,
            self._schedule.grid,
            self.options.method,
            self._max_gap,
            feed.flow,
            shortest=signless or self.options.shortest is not False,
            whole=self._schedule.whole,
            note=self._schedule.note,
            piece_rows=batch_rows(len(self.dataset.slots), small=True),
        )
        for motion in flow.map(partial(Motion.read, self), parcels):
            yield partial(self._input_piece, motion)
            self._held.append((feed.rows, motion.frame.batch))
            try:
                yield from map(self._task, resampler.push(feed(motion)))
            except Backwards as error:
                advice = "sort the rows by time" if self.options.group_by else GROUP_ADVICE
                raise motion.frame.error(error.row, f": time runs backwards ({advice})") from None
            feed.check(resampler.present)
            while len(self._held) > 1 and self._held[1][0] <= resampler.settled:
                self._held.popleft()
        yield from map(self._task, resampler.finish())
        self._passed_over.update({_NO_TIME: resampler.untimed, _REPEATED: resampler.repeated})
        yield self._last_piece

    def _task(self, rows: NewRows) -> Task:
        low, high = int(rows.nearest.min()), int(rows.nearest.max()) + 1
        batches = [(first, b) for first, b in self._held if first < high and first + len(b) > low]
        return lambda: self._output_piece(rows(), batches)

    def _input_piece(self, motion: Motion) -> Piece:
        seen = [unit.observations() for unit in motion.units]
        for observations in seen:
            del observations.measures["drift_after"]
        return self.piece(seen, motion.frame, motion.groups)

    def _output_piece(self, rows: Resampled, batches: list[tuple[int, Batch]]) -> Piece:
        frame = Frame(self.dataset, _gathered(batches, rows.nearest))
        poses, singular = [Poses(r[0], p[0]) for r, p in rows.blocks], [x[0] for x in rows.singular]
        tracks = zip(self.read(frame), poses, singular, strict=True)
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
        return Piece(tallies, self.kept_rows(batch, singular))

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
            Poses(
                np.empty((1, 0, len(t.layout.signature.blades))),
                np.empty((1, 0, 3 * t.has_position)),
            )
            for t in self.tracks
        ]
        rows = Resampled(np.empty(0), none, nothing, tracks, [nothing[None]] * len(tracks))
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
