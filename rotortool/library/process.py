"""The commands for tables that are already in memory."""

from typing import Any

from rotortool import commands
from rotortool.errors import RotortoolError
from rotortool.files.memory import NamedTable
from rotortool.library import dataframes
from rotortool.library.held import Held, refuse_unknown
from rotortool.library.stand_ins import StandIns
from rotortool.library.take import Take
from rotortool.takes.saving import Input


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
    if command not in commands.NAMES or (known := options_of(command)) is None:
        choices = ", ".join(filter(options_of, commands.NAMES))
        raise RotortoolError(f'no command "{command}": choose {choices}')
    refuse_unknown(command, options, known)
    same_rows = command != "interpolate"
    same_times = same_rows and not options.get("time_offset")
    drops = same_rows and options.get("on_singular") == "drop"
    stand_ins = StandIns(table) if dataframes.is_pandas(table) else None
    arrow = dataframes.to_arrow(
        stand_ins.frame if stand_ins else table, "the table", labelled=drops
    )
    result = getattr(Take(Held(Input(NamedTable("table", arrow)), {})), command)(**options)
    if not isinstance(result, Take):
        return table if dataframes.is_frame(table) else arrow, result
    frame = dataframes.like(
        table, arrow, result.to_table(), same_times=same_times, stand_ins=stand_ins
    )
    return frame, result.report


def options_of(command: str) -> set[str] | None:
    """A command's flags, less those that are about files. None if it takes several inputs."""
    flags = {n: flag for n, flag in commands.named(command).flags.items() if not flag.for_files}
    return None if any(flag.is_argument for flag in flags.values()) else set(flags)
