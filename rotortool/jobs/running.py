"""Run one command on one file."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from rotortool.commands.command import Command, Filter, Work
from rotortool.commands.job import Job, read_options
from rotortool.files import formats, opening, tables
from rotortool.files.stream import Writer
from rotortool.jobs import losses, naming, sections
from rotortool.jobs.ledger import Ledger
from rotortool.stats.report import Report
from rotortool.takes.frames import Piece, Task
from rotortool.takes.output.columns import Output
from rotortool.takes.pool import Pool

Progress = Callable[[int, float | None], None]
"""Is told the rows that are done, and their share of all if that is known."""


def run_file(
    command: Command,
    source: str,
    target: str = opening.STANDARD,
    progress: Progress | None = None,
    *,
    named_by_user: bool = True,
) -> Report:
    """Run a command from one file to another. The target appears only if all went well."""
    in_place = opening.same_file(source, target)
    command = naming.for_name(command, source, target)
    # The input closes first: Windows does not replace a file that is open.
    with contextlib.ExitStack() as outputs, contextlib.ExitStack() as inputs:
        reader = inputs.enter_context(tables.open_reader(source, read_options(command)))
        kind = output_format(command, None if in_place else target)
        kind = kind or _inherited_format(command, reader.format, target)
        output = Output(opening.target_name(target), formats.FORMATS[kind])
        pool = Pool(command.threads, reader.source.is_slow)
        job, run = Job(reader, output, pool, inputs), partial(_run, kind, progress)
        work = sections.narrowed(command, reader).work(job)
        if work.plan is None or not isinstance(command, Filter):
            whole = command.judges and sections.covers_all(work, job)
            return sections.run_each(command, job, None, run) if whole else run(work, None)
        if output.format.text:
            work = work._replace(plan=naming.fitted(work.plan, work.take, command, named_by_user))
        whole = sections.covers_all(work, job)
        if in_place:
            losses.refuse_to_drop_tracks(command, work, whole)
        stream = outputs.enter_context(opening.open_target(target, replaces_input=in_place))
        report = sections.run_each(command, job, stream, run) if whole else run(work, stream)
        losses.refuse_loss(report, source, target)
        return report


def _run(kind: str, progress: Progress | None, work: Work, stream: BinaryIO | None) -> Report:
    """Do some work, and write any output to a stream in one of the formats."""
    if stream is None or work.plan is None:
        return execute(work, None, progress)
    with tables.open_writer(kind, stream, work.plan) as writer:
        report = execute(work, writer, progress)
    report.warnings += [f"{work.plan.name}: {warning}" for warning in writer.warnings]
    return report


def output_format(command: Command, target: str | None = None) -> str | None:
    """The format that a command's flags, or the name of its output, ask for."""
    if not isinstance(command, Filter):
        return None
    named = formats.format_by_name(target) if target else None
    return command.out_format or named or command.implied_format()


def _inherited_format(command: Command, kind: str, target: str) -> str:
    """The input's format, but CSV on standard output for columns that no skeleton can hold."""
    new_columns = isinstance(command, Filter) and not command.keeps_columns()
    unfit = formats.FORMATS[kind].skeleton and new_columns and target == opening.STANDARD
    return "csv" if unfit else kind


def execute(work: Work, writer: Writer | None, progress: Progress | None = None) -> Report:
    """Read, compute and write at once, each on its own threads."""

    def finish(task: Task) -> tuple[Piece, Any]:
        with np.errstate(all="ignore"):  # bad rows are found by their values, and counted
            piece = task()
            revision = piece.revision
            return piece, writer.prepare(revision) if writer and revision is not None else None

    take, ledger = work.take, Ledger(work)
    with take.pool as pool:
        for piece, prepared in pool.map(finish, work.tasks):
            ledger.add(piece)
            pool.tidy()
            if writer and prepared is not None:
                writer.write(prepared)
                if take.reader.source.is_slow():
                    writer.stream.flush()
            if progress:
                progress(ledger.report.rows, take.reader.progress(ledger.report.rows))
    take.warnings += take.remarks_of_reading()
    ledger.report.bad_lines, _ = take.reader.bad_lines()
    return ledger.close()
