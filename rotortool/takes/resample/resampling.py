"""The output of `interpolate`: a new row has its pose, and the other cells of its nearest row.

The input is held as parts: all of a file, or some of a pipe. The `Resampler` stores a part's new
poses under keys, one for each new row of each body, and this file makes batches of them. A block is
the tracks of one layout. A new row is exact if its time is that of an input row. A batch is some
consecutive rows, and a task is the work on one, which any thread may do. Tallies are the counts and
statistics for the report. A channel is one number of each row. Drift is a rotor's distance from
unit length.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Indices, Mask
from rotortool.clocks.schedule import Schedule
from rotortool.files.base import batch_rows
from rotortool.report.tallies import Observations
from rotortool.takes.frame_batch import BatchResult, FrameBatch, Task
from rotortool.takes.holding import HeldRows
from rotortool.takes.output.assembly import BlockOutput, OutputAssembly
from rotortool.takes.part import HeldPart
from rotortool.takes.resample.loose_channels import LooseChannels
from rotortool.takes.resample.nearest import InputRows
from rotortool.takes.resample.new_rows import ANGLES, POSES, SINGULAR, TIMES, Resampler
from rotortool.takes.resample.renumbering import Renumbering
from rotortool.takes.resample.rising_times import RisingTimes
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.store import Ranges, Store

_NO_PATH = {1: "no real logarithm joins the two rows around this new one"}


class Resampling:
    """The writing of a take at new times. Bodies that share their times stay interleaved.

    `schedule` has the new times, `resampler` works out their poses, `renumbering` gives their frame
    numbers, and `assembly` puts all that into the rows of the output.
    """

    def __init__(
        self,
        assembly: OutputAssembly,
        schedule: Schedule,
        resampler: Resampler,
        renumbering: Renumbering,
    ) -> None:
        self._assembly, self._table, self._schedule = assembly, assembly.table, schedule
        self._resampler, self._renumbering = resampler, renumbering
        self._channels = LooseChannels(assembly.table)

    def tasks(self) -> Iterator[Task]:
        """Yield tasks for the tallies of each batch as it is read, and for the new rows."""
        rising = RisingTimes(self._table, self._schedule)
        held = HeldRows(self._assembly.take, rising)
        for result in held.read(_input_result):
            yield partial(lambda done: done, result)
            for part in held.part_of_pipe(self._resampler.reach):
                yield from self._new_rows(part)
        rising.warn()
        part = held.rest()
        yield from self._new_rows(part)
        # No rows, so that even an empty output has its columns.
        yield partial(self._result, part, InputRows(part.held), np.empty(0, np.int64))

    def _new_rows(self, part: HeldPart) -> Iterator[Task]:
        """Resample a part, and yield a task for each batch of its new rows."""
        inputs, head = InputRows(part.held), self._table.reader.head
        self._resampler.work_out(part, inputs.first_rows)
        row_bytes = max(head.nbytes / max(len(head), 1), *(batch.row_bytes for batch in part.held))
        for keys in self._resampler.in_file_order(part, batch_rows(2 * row_bytes)):
            yield partial(self._result, part, inputs, keys)

    def _result(self, part: HeldPart, inputs: InputRows, keys: Indices) -> BatchResult:
        """Return the output rows that have these keys, with their tallies.

        The `part` has their stored results, and `inputs` the rows from which they take their other
        cells.
        """
        stored, clock = _Stored(part, keys), self._table.clock
        times, nearest, exact = stored.get(0, TIMES, 3)
        nearest, exact = nearest.astype(np.int64), exact.astype(bool)
        frames = FrameBatch(self._table, inputs.gathered(nearest))
        done = [
            self._block(stored, index, rotors, exact) for index, rotors in enumerate(frames.rotors)
        ]
        cells = clock.edits(times, frames.batch, exact, self._schedule.fits)
        cells |= self._channels.cells(inputs, frames.batch, times)
        cells |= self._renumbering.cells(times)
        added = [clock.new_column(times) for _ in self._schedule.new_columns]
        result = self._assembly.result(frames, done, cells=cells, added=added)
        for tallies in result.tallies:
            tallies.timeline.starts = nearest[tallies.timeline.starts]
        return BatchResult(result.tallies, result.groups, result.revision)

    def _block(
        self, stored: "_Stored", index: int, nearest: RotorBatch, exact: Mask
    ) -> BlockOutput:
        """Return the report's figures for a block's new rows, and those rows' values by role.

        `stored` has the results, and `index` is the block's. `nearest` has its numbers in the input
        row nearest to each new one, and `exact` marks the new rows that have that row's time.
        """
        block, layout, exact = nearest.block, nearest.layout, nearest.beside_each_track(exact)
        poses = block.poses_in(stored.get(index, POSES, block.channels, len(block)))
        (singular,) = stored.get(index, SINGULAR, 1, len(block), bool)
        angles = stored.get(index, ANGLES, len(layout.roles), len(block)) if layout.winds else None
        unit, absent = nearest.normalized(), np.isnan(poses.rotors[:, 0])
        own = exact & ~np.isnan(unit.values[0])
        new = nearest.values_for(poses, own=own, angles=angles, unit=unit)
        # A row that was missing says so in the file's own way.
        stay_missing = absent & unit.missing & exact
        values = nearest.kept(nearest.stored(new, self._assembly.options.digits), stay_missing)
        same = exact & (unit.measures["error"] == 0)
        marks = {"singular": singular, "unfilled": absent & ~singular, "changed": ~(absent | same)}
        measures = {"drift_after": nearest.drift(values, but_for=absent)}
        return Observations(marks, measures, values, singular.view(np.uint8), _NO_PATH), [values]


class _Stored:
    """The results for some new rows, whose keys may be in any order."""

    def __init__(self, part: HeldPart, keys: Indices) -> None:
        self._results = part.stores.results
        order = keys.argsort() if (np.diff(keys) < 0).any() else None
        self._ranges = Ranges.of_keys(keys if order is None else keys[order])
        self._places = None if order is None else order.argsort()

    def get(
        self, block: int, name: str, channels: int, tracks: int = 1, dtype: Any = np.float64
    ) -> NDArray[Any]:
        """Return a result (channels, rows), with the rows of each of so many tracks in turn.

        `block` and `name` say which result, and `channels` and `dtype` must be those that it was
        put with. The rows come in the order of the keys.
        """
        store = self._results.get((block, name), Store())
        values = store.get(self._ranges.in_tracks(range(tracks)), channels, dtype)
        if self._places is None:
            return values
        return values.reshape(channels, tracks, -1).take(self._places, axis=2).reshape(channels, -1)


def _input_result(frames: FrameBatch) -> BatchResult:
    """Tally a batch of the input. The drift afterwards is left to the new rows."""
    seen = [rotors.unit.observations() for rotors in frames.rotors]
    for observations in seen:
        del observations.measures["drift_after"]
    return frames.result(seen)
