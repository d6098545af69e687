"""A take: the rows of a file, with the steps that have been applied to them so far.

A command's `apply` is given a take and returns one. It only looks at the head of the file, which is
its first batch. The rows flow when the last take of a chain is saved, and each step's report is
complete after that.

A task is the work on one batch, which any thread may do. It gives tallies for the report and a
revision: the batch, with the numbers that change in it. Tallies are counts and statistics. A table
is what the columns mean: tracks, groups and clock.
"""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import call
from typing import NamedTuple, TypeVar

import numpy as np

from rotortool.files.base import Plan, Reader, decoded
from rotortool.files.batch import LazyBatch
from rotortool.files.edited import EditedBatch
from rotortool.files.revision import Revision
from rotortool.options import Reading
from rotortool.report.report import Report
from rotortool.takes.frame_batch import BatchResult, Task
from rotortool.takes.output.columns import Output
from rotortool.takes.pool import Pool
from rotortool.takes.report_builder import ReportBuilder
from rotortool.takes.span import Span, trimmed
from rotortool.takes.table import KnownColumns, Table

T = TypeVar("T")

Progress = Callable[[int, float | None], None]
"""A callback that is given the rows that are done, and their share of all if that is known."""
Conclude = Callable[[Report], None]
"""A callback that adds to a finished report what only the whole take can say."""


class Step(NamedTuple):
    """A command that has been applied to a take."""

    table: Table
    """The meaning of the columns of its input."""
    tasks: Iterator[Task]
    """The work that gives its rows and its tallies, in the order of the output."""
    builder: ReportBuilder
    plan: Plan | None = None
    """How its output relates to its input; None if it writes no data."""
    known: KnownColumns | None = None
    """What the columns of its output are, for the step after it."""
    edits_numbers: bool = False
    """Whether it keeps all rows and columns, and changes only numbers of tracks."""
    surroundings: tuple[Iterable[bytes], ...] = ((), ())
    """If it works on one section of a text, all that stands before that and after it."""
    unread: Collection[int] = ()
    """Columns of the input that neither it nor any step before it looks at beyond the head."""


@dataclass(frozen=True)
class Take:
    """The rows that a command works on, and where its results are to go. They flow only once."""

    reader: Reader
    options: Reading
    """The flags of the command that is to work on it."""
    output: Output
    pool: Pool
    files: contextlib.ExitStack
    """Closes the files that were opened for reading, once the job is over."""
    known: KnownColumns | None = None
    """What an earlier step has found its columns to be."""
    step: Step | None = None
    """The last step since the reader. If there is one, the rows are its result."""
    progress: Progress | None = None
    span: Span | None = None
    """The range of the reader's rows that `--start` and `--end` pick; None for all."""

    @cached_property
    def table(self) -> Table:
        """The meaning of its columns: its tracks, its groups and its clock."""
        with np.errstate(all="ignore"):  # cells may hold infinities
            return Table(self.reader, self.options, self.known)

    @property
    def written(self) -> tuple[Step, Plan]:
        """Its last step, which must be one that writes rows, and that step's plan."""
        assert self.step
        assert self.step.plan
        return self.step, self.step.plan

    def read_as(self, table: Table) -> "Take":
        """Return the same rows, with their columns understood as `table` has them."""
        take = replace(self, options=table.options)
        vars(take)["table"] = table
        return take

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Return all the rows in order, as functions that each give a batch on any thread.

        The rows of a file are read ahead on a thread of their own.
        """
        if self.step:
            return map(decoded, self.run(EditedBatch.after))
        # A read from a pipe may never return, and could not be interrupted on another thread.
        batches = self.reader.lazy_batches()
        batches = self.pool.ahead(batches) if self.reader.source.size else batches
        if self.span:
            return trimmed(self.table, self.span, self.pool.feed(call, batches))
        return batches

    def judged(
        self, tasks: Iterator[Task], gates: Sequence[str] | None, conclude: Conclude
    ) -> "Take":
        """Return the take after a step that writes nothing, such as `check`.

        `gates` name the counts that fail the take unless they are 0. None asks for no verdict.
        `tasks` give the tallies of each batch, and `conclude` adds to the finished report.
        """
        builder = ReportBuilder(self.table, gates=gates, conclude=conclude)
        return replace(self, step=Step(self.table, tasks, builder))

    def run(self, finish: Callable[[Revision], T]) -> Iterator[T]:
        """Do the last step's work, and yield what `finish` makes of each batch of its rows.

        `finish` runs on the thread that computed the batch. The step's report is complete once the
        iterator is used up.
        """
        assert self.step
        builder = self.step.builder
        for result, finished in self.pool.map(partial(_run, finish), self.step.tasks):
            builder.add(result)
            self.pool.tidy()
            yield from finished
            self.show_progress(builder.report.rows)
        builder.close()

    def show_progress(self, rows: int) -> None:
        """Tell the user that a pass over the take has got so far."""
        if self.progress:
            self.progress(rows, self.reader.progress(rows))


def _run(finish: Callable[[Revision], T], task: Task) -> tuple[BatchResult, list[T]]:
    """Do a task. Return its result, and what `finish` makes of its rows if it has any."""
    with np.errstate(all="ignore"):  # bad rows are found by their values, and counted
        result = task()
        return result, [] if result.revision is None else [finish(result.revision)]
