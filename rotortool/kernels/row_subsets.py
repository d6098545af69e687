"""Run a program on some rows of tables of shape (columns, rows), and leave the others alone.

`algebras/engine.py` uses this to try a slower form on the rows that a faster one turned away.

A program is a list of arithmetic steps with no branch. Its check is false in the rows whose outputs
are not to be trusted.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats
from rotortool.kernels.program import Program
from rotortool.kernels.runner import Runner

Rows: TypeAlias = NDArray[np.intp]  # rising

# Where this share of a stretch of rows is wanted, computing all of it costs less than gathering.
DENSE = 0.8


def run_on(
    rows: Rows,
    runner: Runner,
    program: Program,
    inputs: Sequence[Floats],
    outputs: Sequence[Floats],
) -> Rows:
    """Fill these rows of the outputs, and return those that fail the program's check.

    `rows` and the result are rising indices. The columns of the tables of `inputs`, in order, are
    the program's inputs, and likewise for `outputs`. `runner` chooses the backend and the threads.
    """
    if not len(rows):
        return rows
    start, stop = rows[0], rows[-1] + 1
    if len(rows) < DENSE * (stop - start):
        drafts = [np.empty_like(x, shape=(len(x), len(rows))) for x in outputs]
        check = runner.run(program, [gathered(x, rows) for x in inputs], drafts)
        _put(outputs, rows, drafts)
        return rows.compress(~check)
    inputs, outputs = ([x[:, start:stop] for x in tables] for tables in (inputs, outputs))
    if len(rows) == stop - start:
        return rows.compress(~runner.run(program, inputs, outputs))
    # Compute the whole range, and then restore the few rows that were not asked for.
    wanted = np.zeros(stop - start, bool)
    wanted[rows - start] = True
    others = np.flatnonzero(~wanted)
    saved = [gathered(x, others) for x in outputs]
    check = runner.run(program, inputs, outputs)
    _put(outputs, others, saved)
    failed: Rows = np.flatnonzero(wanted & ~check) + start
    return failed


def gathered(table: Floats, rows: Rows) -> Floats:
    """Return a copy of some rows of a table (columns, rows)."""
    # `take` is several times as fast as indexing, but first copies a table that is not dense.
    if table.flags.c_contiguous:
        return table.take(rows, axis=1)
    return table.T.take(rows, axis=0).T if table.flags.f_contiguous else table[:, rows]


def _put(tables: Sequence[Floats], rows: Rows, values: Sequence[Floats]) -> None:
    """Write each of `values` into these rows of its table."""
    for table, value in zip(tables, values, strict=True):
        if table.flags.f_contiguous and value.flags.f_contiguous:
            _records(table).put(rows, _records(value))
        else:
            table[:, rows] = value


def _records(table: Floats) -> NDArray[Any]:
    """View a table that is stored by rows as (rows,) items, so that a row is copied at once."""
    return table.T.view(f"V{table.itemsize * len(table)}")[:, 0]
