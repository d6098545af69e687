"""The commands for tables that are already in memory."""

import contextlib
import os
from typing import Any

from rotortool import commands
from rotortool.commands.command import Command
from rotortool.commands.job import Job
from rotortool.errors import RotortoolError
from rotortool.files.formats import FORMATS
from rotortool.files.memory import NamedTable, TableReader, TableWriter
from rotortool.jobs import dataframes
from rotortool.jobs.running import execute
from rotortool.takes.output.columns import Output
from rotortool.takes.pool import Pool


def process(table: Any, command: str, **options: Any) -> tuple[Any, dict[str, Any]]:
    """Run a command on a table, and return the new table and the report.

    A pandas or polars frame comes back as the same kind, a pandas index included. Any other table
    with `__arrow_c_stream__` comes back as a pyarrow Table.

    `command` is any that takes one input. `options` are its flags, with underscores:
    `process(table, "pow", alg="pga3", t=0.5, on_singular="nan")`. Flags that may be repeated take
    a string or a list, and `at` and `ref` a path or a table. `check` returns the table as it is,
    and its verdict as `report["passed"]`.

    Raises RotortoolError where the command would exit with status 2.
    """
    chosen = _command(command, options)
    same_rows = command != "interpolate"
    same_times = same_rows and not options.get("time_offset")
    drops = same_rows and options.get("on_singular") == "drop"
    arrow = dataframes.to_arrow(table, "the table", labelled=drops)
    reader = TableReader(arrow)
    with contextlib.ExitStack() as inputs:
        output = Output("table", FORMATS[reader.format])
        work = chosen.work(Job(reader, output, Pool(chosen.threads), inputs))
        writer = None if work.plan is None else TableWriter(work.plan)
        report = execute(work, writer)
    report.file = None
    if writer is None:
        return table if dataframes.is_frame(table) else arrow, report.as_dict()
    return dataframes.like(table, writer.table(), same_times=same_times), report.as_dict()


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
    kind = commands.named(name)
    inputs = {n: _input(n, value) for n, value in options.items() if kind.flags[n].is_input}
    return kind(**options | inputs)


def _input(name: str, value: Any) -> str | None:
    """What stands for a further input where the command line has a path."""
    if value is None or isinstance(value, str | os.PathLike):
        return None if value is None else os.fspath(value)
    return NamedTable(name, dataframes.to_arrow(value, f"{name}, if it is not a path,"))
