"""The commands for Arrow tables that are already in memory."""

import contextlib
import os
from typing import Any

import pyarrow as pa

from rotortool import commands
from rotortool.commands.command import Command
from rotortool.commands.job import Job
from rotortool.errors import RotortoolError
from rotortool.files.formats import FORMATS
from rotortool.files.memory import TableReader, TableWriter
from rotortool.jobs.running import execute
from rotortool.takes.columns import Output
from rotortool.takes.pool import Pool


def process(
    table: pa.Table | pa.RecordBatch, command: str, **options: Any
) -> tuple[pa.Table, dict[str, Any]]:
    """Run a command on a table, and return the new table and the report.

    `command` is any that takes one input. `options` are its flags, with underscores:
    `process(table, "pow", alg="pga3", t=0.5, on_singular="nan")`. Flags that may be repeated take
    a string or a list. `check` returns the table as it is, and its verdict as `report["passed"]`.

    Raises RotortoolError where the command would exit with status 2.
    """
    if not isinstance(table, pa.Table | pa.RecordBatch):
        raise RotortoolError(
            f"process takes a pyarrow Table or RecordBatch, not {type(table).__name__}"
        )
    chosen = _command(command, options)
    table = table if isinstance(table, pa.Table) else pa.Table.from_batches([table])
    reader = TableReader(table)
    with contextlib.ExitStack() as inputs:
        output = Output("table", FORMATS[reader.format])
        work = chosen.work(Job(reader, output, Pool(chosen.threads), inputs))
        writer = None if work.plan is None else TableWriter(work.plan)
        report = execute(work, writer)
    report.file = None
    return writer.table() if writer else table, report.as_dict()


def options_of(command: str) -> set[str] | None:
    """A command's flags, less those that are about files. None if it takes several inputs."""
    flags = {n: flag for n, flag in commands.named(command).flags.items() if not flag.for_files}
    return None if any(flag.is_argument for flag in flags.values()) else set(flags)


def _command(name: str, options: dict[str, Any]) -> Command:
    if name not in commands.NAMES or (known := options_of(name)) is None:
        choices = ", ".join(filter(options_of, commands.NAMES))
        raise RotortoolError(f'no command "{name}": choose {choices}')
    if unknown := options.keys() - known:
        choices = ", ".join(sorted(known))
        raise RotortoolError(f'{name} has no option "{min(unknown)}": choose from {choices}')
    if not isinstance(options.get("at", ""), str | os.PathLike | None):
        raise RotortoolError("at takes the path of a file that has the times")
    return commands.named(name)(**options)
