"""`repair --insert`: new rows for the samples that were never written.

The rules see a trajectory in which those rows are already there, as missing ones. What they fill in
is kept here until the batch that it belongs in is written.

A slice is the rows that a rule is given at once, and its core is those rows without the context
around them. A block is the tracks of one layout. A counter is a column that numbers the samples. A
revision is a batch of the output. A trajectory is a slice's times and poses, body after body. A
loss is a place between two rows at which samples are absent. A part is the rows that are held, a
batch is some consecutive rows, and a channel is one number of each row. Times are in ticks, the
unit in which the clock is read.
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
from rotortool.motion.lost_samples import Lost, counter_advances
from rotortool.motion.poses import Poses
from rotortool.motion.timing import MaxGap
from rotortool.motion.trajectory import Trajectory
from rotortool.report.tallies import Observations
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.output.assembly import BlockOutput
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
    """(m,): its number among the new rows of the same gap, from 1."""
    counts: Indices
    """(m,): how many new rows that gap has."""

    @classmethod
    def of(cls, lost: Lost) -> "RowsToInsert":
        """Make a row for each lost sample."""
        places = Bodies.of_sizes(lost.counts)
        ranks = places.counting(np.ones_like(lost.counts))
        return cls(places.spread(lost.rows), ranks, places.spread(lost.counts))

    @property
    def new(self) -> Indices:
        """(m,): where they are among all n + m rows."""
        return self.after + np.arange(len(self.after))

    def moved(self, rows: Indices) -> Indices:
        """Return where some rows of the trajectory are among all n + m."""
        return rows + self.after.searchsorted(rows, "right")

    def times(self, trajectory: Trajectory) -> Floats:
        """Return the new rows' times (m,), spread evenly between the times on both sides.

        They are rounded to as few decimals as their neighbours have, if that hardly moves them.
        """
        start, stop = trajectory.times[self.after - 1], trajectory.times[self.after]
        step = (stop - start) / (self.counts + 1)
        exact = times = start + step * self.ranks
        for decimals in range(_MOST_DECIMALS, -1, -1):
            alike = (start.round(decimals) == start) & (stop.round(decimals) == stop)
            near = np.abs(exact.round(decimals) - exact) <= _ROUNDING * step
            times = np.where(alike & near, exact.round(decimals), times)
        return times

    def counters(self, trajectory: Trajectory) -> list[Floats]:
        """Return each counter's new values (m,); NaN where it has not skipped just so many."""
        values = []
        for counter in trajectory.counters:
            before = counter[self.after - 1]
            steps, wraps = counter_advances(before, counter[self.after])
            new = np.fmod(before + self.ranks, wraps)
            values.append(np.where(steps == self.counts + 1, new, np.nan))
        return values

    def opened(self, trajectory: Trajectory) -> Trajectory:
        """Return the trajectory with these rows in it, which have times and no poses."""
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
    """Which losses are short enough to get their rows. It is the same for all tracks of a row.

    The mask has an entry for each place in `lost`. A loss is short enough if `max_gap`, the limit
    of `--max-gap`, covers its samples and the clock advances across it.
    """
    sampling = trajectory.sampling
    of_rows = sampling._replace(step=sampling.row_step).gap_limit(max_gap)
    longest = of_rows.longest_gap[trajectory.bodies.owners(lost.rows)]
    spans = trajectory.times[lost.rows] - trajectory.times[lost.rows - 1]
    return np.asarray((lost.counts <= longest) & (spans > 0))


class InsertedRows(NamedTuple):
    """The m rows that are inserted into one batch."""

    after: Indices
    """The row of the batch that follows each in its own body."""
    frames: FrameBatch
    """The input's row that is nearest to each, from which it takes its other cells."""
    times: Floats
    cells: dict[int, pa.Array]
    """The cells of the clock and of the counters."""
    results: list[Floats]
    """For each block, (channels, tracks × m): its poses, and then its angles if it has any."""

    def values(self, digits: str | int | None) -> list[BlockOutput]:
        """Return what is to be written for each block, beside empty figures for the report.

        The values are keyed by role, such as "qw", and are rounded to `digits`, the value of
        `--digits`.
        """
        done: list[BlockOutput] = []
        for rotors, results in zip(self.frames.rotors, self.results, strict=True):
            block, none = rotors.block, np.zeros(len(rotors), bool)
            angles = results[block.channels :] if block.layout.winds else None
            new = rotors.values_for(
                block.poses_in(results[: block.channels]), own=none, angles=angles
            )
            done.append((Observations({"singular": none}), [rotors.stored(new, digits)]))
        return done

    def among(self, own: Revision, new: Revision, batch: Batch, kept: Mask) -> Revision:
        """Merge `new`, the output for these rows, into `own`, that for a batch's `kept` rows."""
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
        """Return the batch's row before which each goes.

        Interleaved bodies stay in order of time. The result is (m,).
        """
        table = self.frames.table
        if table.has_groups and table.clock.slot is not None and not table.clock.wrap:
            times = table.clock.read(batch)
            if (np.diff(times) >= 0).all():
                return np.minimum(times.searchsorted(self.times, "right"), self.after)
        return self.after


def _joined(first: pa.Array, second: pa.Array, decimal: str) -> pa.Array:
    """Join two columns end to end. A text's column whose cells are all new has come as numbers.

    Those are then printed with the decimal mark `decimal`.
    """
    if arrow.is_string(first.type) != arrow.is_string(second.type):
        first, second = (
            column if arrow.is_string(column.type) else cells.to_text(column, decimal)
            for column in (first, second)
        )
    return pa.concat_arrays([first, second.cast(first.type)])


class Insertions:
    """The new rows of a take, from the slices that work them out to the batches that get them.

    `blocks` is how many blocks the take has.
    """

    # The leading channels of what is kept for each new row of each track.
    _AFTER, _RANK, _TRACK, _NEAREST, _TIME, _COUNTERS = range(6)

    def __init__(self, blocks: int) -> None:
        self._waiting: list[list[Floats]] = [[] for _ in range(blocks)]
        """For each block, arrays (channels, rows). The first is sorted by the place in the file."""

    def add(
        self, part: HeldPart, slice_: Slice[Segment], rows: RowsToInsert, results: Floats
    ) -> None:
        """Keep the new rows in the core of a slice. `results` is (channels, m).

        Its channels are each row's pose, and then any angles. `part` gives the rows' places in the
        file.
        """
        trajectory, is_late = slice_.trajectory, 2 * rows.ranks > rows.counts + 1
        channels = [
            part.file_rows(slice_, rows.after),
            rows.ranks,
            slice_.tracks.start + trajectory.bodies.owners(rows.after) // len(slice_.segments),
            part.file_rows(slice_, rows.after - 1 + is_late),
            rows.times(trajectory),
            *rows.counters(trajectory),
        ]
        records, waiting = np.vstack([*channels, results]), self._waiting[slice_.block]
        if not waiting:
            waiting.append(records[:, :0])  # so that the first array is a sorted one
        waiting.append(records[:, slice_.has(rows.after)])

    def due(self, batch: HeldBatch) -> list[Floats]:
        """Remove and return what was kept for a batch, by block. Ask for the batches in order.

        Each array is (channels, new rows of all the block's tracks): the leading channels that this
        class names, the counters, and then the results.
        """
        due = []
        for waiting in self._waiting:
            if len(waiting) > 1:
                joined = np.hstack(waiting)
                waiting[:] = [joined[:, np.lexsort(joined[[self._RANK, self._AFTER]])]]
            records = waiting[0] if waiting else np.empty((self._COUNTERS, 0))
            count = int(records[self._AFTER].searchsorted(batch.stop_row))
            due.append(records[:, :count])
            if waiting:
                waiting[0] = records[:, count:]
        return due

    @classmethod
    def new_rows(cls, part: HeldPart, batch: HeldBatch, due: list[Floats]) -> InsertedRows | None:
        """Make the rows to insert into a batch from what was `due` for it, if there are any.

        Each takes its other cells from the nearest row that the `part` holds.
        """
        rows, table = due[0][:, due[0][cls._TRACK] == 0], part.take.table
        if not (count := rows.shape[1]):
            return None
        inputs, slots = InputRows(part.held), part.rule_context.counter_slots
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
        for block, channels in zip(table.blocks, due, strict=True):
            values = channels[cls._COUNTERS + len(slots) :]
            # Complex numbers sort by both parts, so one search finds the row and the rank.
            keys, block_keys = (x[cls._AFTER] + 1j * x[cls._RANK] for x in (rows, channels))
            places = keys.searchsorted(block_keys).clip(max=count - 1)
            found, columns = (
                keys[places] == block_keys,
                channels[cls._TRACK].astype(int) * count + places,
            )
            results.append(np.full((len(values), len(block) * count), np.nan))
            results[-1][:, columns[found]] = values[:, found]
        return InsertedRows(after - batch.first_row, frames, times, edits, results)
