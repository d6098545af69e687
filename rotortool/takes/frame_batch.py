"""Some consecutive rows of a take, and what a command makes of them.

Every command wraps each batch in a `FrameBatch`, and gives back a `BatchResult`.

A block is the tracks of one layout, and a group is the rows with one label of `--group-by`. Tallies
are the counts and statistics for the report, and traces are the curves of a plot. A revision is a
batch with the numbers that change in it. A track is the columns of one pose, and a role is one of
its numbers, such as "qw".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.errors import RotortoolError
from rotortool.files.batch import Batch
from rotortool.files.revision import Revision
from rotortool.report.runs import Runs
from rotortool.report.tallies import Observations, Tallies
from rotortool.report.tally import TallyDetail
from rotortool.report.timeline import BEFORE, READINGS, SECONDS
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import Table

_PLOTTED = ("drift_before", "drift_after", "error", "angle_deg", "distance")


@dataclass
class BatchResult:
    """What a command makes of one batch: its tallies, and its rows to write."""

    tallies: list[Tallies]
    """For each block, the tallies of its first track in each group, then of its second, and so
    on."""
    groups: Sequence[str | None]
    """The labels of the groups that the tallies are for."""
    revision: Revision | None = None
    rows: int = 0
    """How many input rows it accounts for. If none, the tallies are of the revision's rows,
    with their timelines placed among the input rows."""
    warnings: Sequence[str] = ()


Task = Callable[[], BatchResult]
"""Work that any thread may do."""


class FrameBatch:
    """A batch, with the rotors of each block and the group of each row.

    `passed_over` marks the rows of the groups that `--track` does not pick.
    """

    def __init__(self, table: Table, batch: Batch, parsed: Sequence[Sequence[Floats]] = ()) -> None:
        """`parsed` has the numbers of each block's roles, if the caller has them already."""
        self.table, self.batch, self.groups = table, batch, table.groups(batch)
        self.passed_over = self.groups.passed_over(len(batch))
        self.rotors = [
            RotorBatch(table, block, batch, self.passed_over, parsed[index] if parsed else ())
            for index, block in enumerate(table.blocks)
        ]

    def __len__(self) -> int:
        return len(self.batch)

    def result(self, seen: Sequence[Observations], revision: Revision | None = None) -> BatchResult:
        """Tally what was `seen` of each block, and return the result for these rows.

        `revision` is the rows to write, or None if the command writes none.
        """
        table, batch, (labels, codes) = self.table, self.batch, self.groups
        drawn = table.options.drawn
        stretches = TallyDetail.shared_by(len(table.tracks) * len(labels), drawn).stretches
        plotted = _PLOTTED if drawn == "plot" else ()
        if plotted:
            seen = [
                self._with_context(*pair, revision) for pair in zip(seen, self.rotors, strict=True)
            ]
        tallies = [
            Tallies.of(
                observed, Runs.of(len(block), len(batch), codes), batch.lines, stretches, plotted
            )
            for block, observed in zip(table.blocks, seen, strict=True)
        ]
        return BatchResult(tallies, labels, revision, len(batch), batch.warnings)

    def _with_context(
        self, seen: Observations, rotors: RotorBatch, revision: Revision | None
    ) -> Observations:
        """Add to a block's traces the time, and the values that the rows had before.

        The old values come from `rotors`, and only if a `revision` is written in the block's own
        roles.
        """
        traces = dict(seen.traces)
        if revision is not None and traces.keys() <= rotors.block.slots.keys():
            traces |= {BEFORE + role: rotors.role(role) for role in seen.traces}
        traces |= {name: rotors.beside_each_track(times) for name, times in self._clock.items()}
        return replace(seen, traces=traces)

    @cached_property
    def _clock(self) -> dict[str, Floats]:
        """The trace of the rows' times, or nothing if the clock cannot be read.

        A command that needs no clock must not fail on it for the sake of a picture.
        """
        try:
            clock = self.table.clock
            if clock.slot is None:
                return {}
            times = clock.read(self.batch) * float((clock.unit or 1) / clock.ticks_per_unit)
        except RotortoolError:
            return {}
        return {SECONDS if clock.unit else READINGS: times}


class GroupNumbers:
    """A numbering of the groups that holds for the whole take. Call it on each batch in turn.

    Labels are numbered from 0 as they first appear. A group is picked if `--track` selects it.
    """

    def __init__(self, table: Table) -> None:
        self._table, self._rows = table, 0
        self._numbers: dict[str | None, int] = {}

    def __call__(self, frames: FrameBatch) -> Indices | None:
        """Return the number of each row's group, −1 if it is not picked; None without groups."""
        (labels, groups), stride = frames.groups, self._table.stride
        first, self._rows = self._rows, self._rows + len(frames)
        if groups is not None:
            return np.append(self._table.numbered(labels, self._numbers), -1)[groups]
        return np.arange(first, self._rows) % stride if stride > 1 else None

    @property
    def labels(self) -> list[str | None]:
        """The label of each group so far. The bodies of an array are numbered from 0."""
        if self._table.group_slot is not None:
            return list(self._numbers)
        return [*map(str, range(self._table.stride))] if self._table.has_groups else [None]
