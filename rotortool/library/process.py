"""`rotortool.process`: run one command on a table in memory, and get the same kind back."""

from typing import Any

from rotortool import commands
from rotortool.errors import RotortoolError
from rotortool.files.memory import NamedTable
from rotortool.library import dataframes
from rotortool.library.held import HeldTake, refuse_unknown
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
    may_drop_rows = same_rows and options.get("on_singular") == "drop"
    stand_ins = StandIns(table) if dataframes.is_pandas(table) else None
    arrow = dataframes.to_arrow(
        stand_ins.frame if stand_ins else table, "the table", labelled=may_drop_rows
    )
    take = Take(HeldTake(Input(NamedTable("table", arrow)), {}))
    result = getattr(take, command)(**options)
    if not isinstance(result, Take):  # it is the report of `check`
        return table if dataframes.is_frame(table) else arrow, result
    frame = dataframes.from_arrow(
        table, arrow, result.to_table(), same_times=same_times, stand_ins=stand_ins
    )
    return frame, result.report


def options_of(command: str) -> set[str] | None:
    """Return a command's flags, less those about files. None if it takes several inputs.

    The flags are given by their Python names, as in `on_singular`.
    """
    flags = {n: flag for n, flag in commands.named(command).flags.items() if not flag.for_files}
    return None if any(flag.is_argument for flag in flags.values()) else set(flags)
