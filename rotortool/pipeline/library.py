"""The commands for Arrow tables that are already in memory."""

import os
from typing import Any

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.memory import TableReader, TableWriter
from rotortool.pipeline import job
from rotortool.pipeline.assembly import Output
from rotortool.pipeline.options import Options

_READING = {"alg", "columns", "track", "group_by", "time", "time_unit", "backend", "threads"}
_WRITING = _READING | {"on_singular", "only_tracks", "digits"}
OPTIONS = {
    "normalize": _WRITING,
    "sqrt": _WRITING | {"shortest"},
    "log": _WRITING | {"shortest"},
    "exp": _WRITING,
    "pow": _WRITING | {"t", "t_column", "shortest"},
    "split": _WRITING | {"shortest"},
    "interpolate": _WRITING | {"rate", "steps", "at", "method", "max_gap", "shortest"},
    "repair": _WRITING | {"max_gap", "despike", "unfreeze", "mark"},
    "check": _READING | {"tol", "fail_on"},
    "convert": _WRITING | {"to"},
}
"""Each command's flags, less those that are about files or the screen."""
_REPEATABLE = ("columns", "track", "fail_on")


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
    if command not in OPTIONS:
        raise RotortoolError(f'no command "{command}": choose {", ".join(OPTIONS)}')
    if unknown := options.keys() - OPTIONS[command]:
        known = ", ".join(sorted(OPTIONS[command]))
        raise RotortoolError(f'{command} has no option "{min(unknown)}": choose from {known}')
    if not isinstance(options.get("at", ""), str | os.PathLike | None):
        raise RotortoolError("at takes the path of a file that has the times")
    options |= {name: [options[name]] for name in _REPEATABLE if isinstance(options.get(name), str)}
    table = table if isinstance(table, pa.Table) else pa.Table.from_batches([table])
    work = job.start(TableReader(table), Options(command, **options), Output("table", "parquet"))
    writer = None if work.plan is None else TableWriter(work.plan)
    report = job.execute(work, writer)
    report.file = None
    return writer.table() if writer else table, report.as_dict()
