"""`repair --insert`: new rows for the samples that were never written.

The rules see a trajectory in which those rows are already there, as missing ones. What they fill in
is kept here until the batch that it belongs in is written.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Indices, Mask
from rotortool.clocks.clock import in_place_of
from rotortool.files import arrow, cells
from rotortool.files.batch import Batch
from rotortool.files.edited import for_writer
from rotortool.files.revision import Revision
from rotortool.motion.bodies import Bodies
from rotortool.motion.lost_samples import Lost, counted
from rotortool.motion.poses import Poses
from rotortool.motion.timing import MaxGap
from rotortool.motion.trajectory import Trajectory
from rotortool.report.tallies import Observations
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.output.assembly import Done
from rotortool.takes.part import HeldBatch, HeldPart, Slice
from rotortool.takes.resample.nearest import InputRows
from rotortool.takes.slicing import Segment

_MOST_DECIMALS = 9
_ROUNDING = 0.05
"""In steps: how far a new time may be moved, to have no more decimals than its neighbours."""


class RowsToInsert(NamedTuple):
    """The m rows to add to a trajectory of n, in order."""

    after: Indices
    """(m,): the row of the trajectory that follows each."""
    ranks: Indices
    """(m,): its number among the new rows of that place, from 1."""
    counts: Indices
    """(m,): how many new rows that place has."""

    @classmethod
    def of(cls, lost: Lost) -> "RowsToInsert":
        """A row for each lost sample."""
        places = Bodies.of_sizes(lost.counts)
        ranks = places.counting(np.ones_like(lost.counts))
        return cls(places.spread(lost.rows), ranks, places.spread(lost.counts))

    @property
    def new(self) -> Indices:
        """(m,): where they are among all n + m rows."""
        return self.after + np.arange(len(self.after))

    def moved(self, rows: Indices) -> Indices:
        """Where some rows of the trajectory are among all n + m."""
        return rows + self.after.searchsorted(rows, "right")

    def times(self, trajectory: Trajectory) -> Floats:
        """(m,): evenly between the times on both sides."""
        start, stop = trajectory.times[self.after - 1], trajectory.times[self.after]
        step = (stop - start) / (self.counts + 1)
        exact = times = start + step * self.ranks
        for decimals in range(_MOST_DECIMALS, -1, -1):
            alike = (start.round(decimals) == start) & (stop.round(decimals) == stop)
            near = np.abs(exact.round(decimals) - exact) <= _ROUNDING * step
            times = np.where(alike & near, exact.round(decimals), times)
        return times

    def counters(self, trajectory: Trajectory) -> list[Floats]:
        """Each counter's new values; NaN where it has not skipped just so many."""
        values = []
        for counter in trajectory.counters:
            steps, wraps = counted(before := counter[self.after - 1], counter[self.after])
            new = np.fmod(before + self.ranks, wraps)
            values.append(np.where(steps == self.counts + 1, new, np.nan))
        return values

    def opened(self, trajectory: Trajectory) -> Trajectory:
        """The trajectory with these rows in it, which have times and no poses."""
        edges = trajectory.bodies.edges
        poses = Poses(*(np.insert(x.T, self.after, np.nan, axis=1).T for x in trajectory.poses))
        return replace(
            trajectory,
            times=np.insert(trajectory.times, self.after, self.times(trajectory)),
            poses=poses,
            bodies=Bodies(self.moved(edges)),
            labelled=self.moved(trajectory.labelled),
            counters=(),
            others_move=None,
        )


def insertable(trajectory: Trajectory, lost: Lost, max_gap: MaxGap) -> Mask:
    """Which losses are short enough to get their rows. It is the same for all tracks of a row."""
    sampling = trajectory.sampling
    of_rows = sampling._replace(step=sampling.row_step).gap_limit(max_gap)
    longest = of_rows.longest_gap[trajectory.bodies.owners(lost.rows)]
    spans = trajectory.times[lost.rows] - trajectory.times[lost.rows - 1]
    return np.asarray((lost.counts <= longest) & (spans > 0))


class NewRows(NamedTuple):
    """The m rows that are inserted into one batch."""

    after: Indices
    """The row of the batch that follows each in its own body."""
    frames: FrameBatch
    """Their nearest rows of the input, from which they take their other cells."""
    times: Floats
    cells: dict[int, pa.Array]
    """The cells of the clock and of the counters."""
    results: list[Floats]
    """For each block, (channels, tracks × m): its poses, and then its angles if it has any."""

    def values(self, digits: str | int | None) -> list[Done]:
        """What is to be written for each block. No row is singular, and none is counted."""
        done: list[Done] = []
        for rotors, results in zip(self.frames.rotors, self.results, strict=True):
            block, none = rotors.block, np.zeros(len(rotors), bool)
            angles = results[block.channels :] if block.layout.winds else None
            new = rotors.values_for(
                block.poses_in(results[: block.channels]), own=none, angles=angles
            )
            done.append((Observations({"singular": none}), [rotors.stored(new, digits)]))
        return done

    def among(self, own: Revision, new: Revision, batch: Batch, kept: Mask) -> Revision:
        """The output for a batch, from that for its own `kept` rows and that for these rows."""
        first, second = for_writer(own).applied(), for_writer(new).applied()
        places = np.append(0, np.cumsum(kept))[self._places(batch)]
        order = np.argsort(np.append(np.arange(len(first)), places - 0.5), kind="stable")
        pairs = zip(first.data.columns, second.data.columns, strict=True)
        columns = [arrow.take(_joined(*pair, first.decimal), order) for pair in pairs]
        data = arrow.record_batch(columns, list(first.data.schema))
        result = Batch(first.reader, data, first.first_row)
        result.decimal = first.decimal
        if first.lines is not None and second.lines is not None:
            result.lines = np.append(first.lines, second.lines)[order]
        if comments := first.comments:
            none = arrow.pieces(b"", np.zeros(len(second) + 1, np.int32))
            above = pa.concat_arrays([comments.above, none.cast(comments.above.type)])
            result.comments = comments._replace(above=arrow.take(above, order))
        return Revision(result)

    def _places(self, batch: Batch) -> Indices:
        """The row of the batch before which each goes. Interleaved bodies stay in order of time."""
        table = self.frames.table
        if table.has_groups and table.clock.slot is not None and not table.clock.wrap:
            times = table.clock.read(batch)
            if (np.diff(times) >= 0).all():
                return np.minimum(times.searchsorted(self.times, "right"), self.after)
        return self.after


def _joined(first: pa.Array, second: pa.Array, decimal: str) -> pa.Array:
    """Two columns end to end. A text's column whose cells are all new has come as numbers."""
    if arrow.is_string(first.type) != arrow.is_string(second.type):
        first, second = (
            each if arrow.is_string(each.type) else cells.to_text(each, decimal)
            for each in (first, second)
        )
    return pa.concat_arrays([first, second.cast(first.type)])


class Insertions:
    """The new rows of a take, from the slices that work them out to the batches that get them."""

    # The leading channels of what is kept for each new row of each track.
    _AFTER, _RANK, _TRACK, _NEAREST, _TIME, _COUNTERS = range(6)

    def __init__(self, blocks: int) -> None:
        self._waiting: list[list[Floats]] = [[] for _ in range(blocks)]
        """For each block, arrays (channels, rows). The first is sorted by the place in the file."""

    def add(
        self, part: HeldPart, piece: Slice[Segment], rows: RowsToInsert, results: Floats
    ) -> None:
        """Keep the new rows in the core of a slice. `results` is (channels, m)."""
        trajectory, is_late = piece.trajectory, 2 * rows.ranks > rows.counts + 1
        channels = [
            part.file_rows(piece, rows.after),
            rows.ranks,
            piece.tracks.start + trajectory.bodies.owners(rows.after) // len(piece.segments),
            part.file_rows(piece, rows.after - 1 + is_late),
            rows.times(trajectory),
            *rows.counters(trajectory),
        ]
        kept, waiting = np.vstack([*channels, results]), self._waiting[piece.block]
        waiting += [kept[:, :0]] * (not waiting) + [kept[:, piece.has(rows.after)]]

    def due(self, batch: HeldBatch) -> list[Floats]:
        """For each block, hand over what was kept for a batch. Ask for the batches in order."""
        due = []
        for waiting in self._waiting:
            if len(waiting) > 1:
                joined = np.hstack(waiting)
                waiting[:] = [joined[:, np.lexsort(joined[[self._RANK, self._AFTER]])]]
            kept = waiting[0] if waiting else np.empty((self._COUNTERS, 0))
            count = int(kept[self._AFTER].searchsorted(batch.stop_row))
            due.append(kept[:, :count])
            waiting[:] = [kept[:, count:]] * bool(waiting)
        return due

    @classmethod
    def new_rows(cls, part: HeldPart, batch: HeldBatch, due: list[Floats]) -> NewRows | None:
        """The rows to insert into a batch, if there are any."""
        rows, table = due[0][:, due[0][cls._TRACK] == 0], part.take.table
        if not (count := rows.shape[1]):
            return None
        inputs, slots = InputRows(part.held), part.setting.counter_slots
        after, nearest = rows[[cls._AFTER, cls._NEAREST]].astype(np.int64)
        frames = FrameBatch(
            table, inputs.gathered(np.where(nearest < inputs.span.start, after, nearest))
        )
        times = rows[cls._TIME].round() if table.clock.discrete else rows[cls._TIME]
        edits = table.clock.edits(times, frames.batch, np.zeros(count, bool), True)
        for slot, values in zip(slots, rows[cls._COUNTERS :], strict=False):
            old, known = frames.batch.cells(slot), np.isfinite(values)
            new = in_place_of(old, arrow.wrap(np.where(known, values, 0).astype(np.int64)))
            edits[slot] = arrow.where(known, new, old)
        results = []
        for block, kept in zip(table.blocks, due, strict=True):
            values = kept[cls._COUNTERS + len(slots) :]
            keys, own = (x[cls._AFTER] + 1j * x[cls._RANK] for x in (rows, kept))
            places = keys.searchsorted(own).clip(max=count - 1)
            found, columns = keys[places] == own, kept[cls._TRACK].astype(int) * count + places
            results.append(np.full((len(values), len(block) * count), np.nan))
            results[-1][:, columns[found]] = values[:, found]
        return NewRows(after - batch.first_row, frames, times, edits, results)
