"""Run one command on one file."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from rotortool.commands.command import Command, Filter, Work
from rotortool.commands.job import Job, read_options
from rotortool.files import formats, opening, tables
from rotortool.files.stream import Writer
from rotortool.jobs.ledger import Ledger
from rotortool.stats.report import Report
from rotortool.takes.columns import Output
from rotortool.takes.frames import Piece, Task
from rotortool.takes.pool import Pool

Progress = Callable[[int, float | None], None]
"""Is told the rows that are done, and their share of all if that is known."""


def run_file(
    command: Command, source: str, target: str = opening.STANDARD, progress: Progress | None = None
) -> Report:
    """Run a command from one file to another. The target appears only if all went well."""
    in_place = opening.same_file(source, target)
    # The input closes first: Windows does not replace a file that is open.
    with contextlib.ExitStack() as outputs, contextlib.ExitStack() as inputs:
        reader = inputs.enter_context(tables.open_reader(source, read_options(command)))
        kind = output_format(command, None if in_place else target) or reader.format
        output = Output(opening.target_name(target), formats.FORMATS[kind])
        work = command.work(Job(reader, output, Pool(command.threads), inputs))
        if work.plan is None:
            return execute(work, None, progress)
        stream = outputs.enter_context(opening.open_target(target, replaces_input=in_place))
        writer = outputs.enter_context(tables.open_writer(kind, stream, work.plan))
        report = execute(work, writer, progress)
    report.warnings += [f"{output.name}: {warning}" for warning in writer.warnings]
    return report


def output_format(command: Command, target: str | None = None) -> str | None:
    """The format that a command's flags, or the name of its output, ask for."""
    if not isinstance(command, Filter):
        return None
    named = formats.format_by_name(target) if target else None
    return command.out_format or named or command.implied_format()


def execute(work: Work, writer: Writer | None, progress: Progress | None = None) -> Report:
    """Read, compute and write at once, each on its own threads."""

    def finish(task: Task) -> tuple[Piece, Any]:
        with np.errstate(all="ignore"):  # bad rows are found by their values, and counted
            piece = task()
            revision = piece.revision
            return piece, writer.prepare(revision) if writer and revision is not None else None

    ledger = Ledger(work)
    with work.take.pool as pool:
        for piece, prepared in pool.map(finish, work.tasks):
            ledger.add(piece)
            if writer and prepared is not None:
                writer.write(prepared)
            if progress:
                progress(ledger.report.rows, work.take.reader.progress(ledger.report.rows))
    for warning in work.take.reader.warnings:
        work.take.warn(warning)
    return ledger.close()
