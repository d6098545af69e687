"""Evaluate an operation on columns: the fast program on every row, the careful form on the rest."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

import numpy as np

from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.operations import Operation
from rotortool.algebras.signature import Grades, Signature
from rotortool.kernels import python_backend
from rotortool.kernels.program import Floats, Program
from rotortool.kernels.runner import Runner
from rotortool.kernels.scalars import Scalar, rounded
from rotortool.kernels.symbols import Symbol, trace

# The careful forms hold hundreds of temporary columns; this many rows keep them small.
CAREFUL_ROWS = 8192


def width(sig: Signature, *layouts: Grades) -> int:
    return sum(len(sig.basis(grades)) for grades in layouts)


def _operands(sig: Signature, operation: Operation, columns: Iterable[Scalar]) -> list[Multivector]:
    rest = iter(columns)
    return [Multivector.of(sig, each, islice(rest, width(sig, each))) for each in operation.takes]


def _columns(operation: Operation, results: Sequence[Multivector]) -> list[Scalar]:
    pairs = zip(results, operation.gives, strict=True)
    return [column for result, grades in pairs for column in result.columns(grades)]


@cache
def program(sig: Signature, operation: Operation) -> Program:
    """The fast form of an operation, traced for one signature. Print it to read it."""

    def formula(symbols: list[Symbol]) -> tuple[list[Scalar], Any]:
        *results, good = operation.fast(*_operands(sig, operation, symbols))
        return _columns(operation, results), good

    return trace(formula, width(sig, *operation.takes))


def evaluate(
    sig: Signature,
    operation: Operation,
    inputs: Sequence[Floats],
    outputs: Sequence[Floats],
    runner: Runner,
) -> Faults:
    """Fill the outputs, with NaN in the rows that have a fault, and return the faults.

    Inputs and outputs are tables of shape (columns, rows), divided among tables in any way.
    """
    good = runner.run(program(sig, operation), inputs, outputs)
    faults = np.zeros(len(good), np.uint8)
    if good.all():
        return faults
    rest = np.flatnonzero(~good)
    for start in range(0, len(rest), CAREFUL_ROWS):
        rows = rest[start : start + CAREFUL_ROWS]
        values, faults[rows] = _carefully(sig, operation, np.vstack([x[:, rows] for x in inputs]))
        for output, value in zip(chain(*outputs), values, strict=True):
            output[rows] = value
    return faults


def evaluate_row(sig: Signature, operation: Operation, row: list[float]) -> list[float] | None:
    """The results of one row, with the bits that `evaluate` gives. None if it needs care."""
    results, good = python_backend.function(program(sig, operation))(*row)
    return results if good else None


def _carefully(sig: Signature, operation: Operation, inputs: Floats) -> tuple[Floats, Faults]:
    values = np.full((width(sig, *operation.gives), inputs.shape[1]), np.nan)
    faults = first(
        Fault.NAN.where(np.isnan(inputs).any(0)), Fault.INFINITE.where(np.isinf(inputs).any(0))
    )
    finite = faults == 0
    if operation.careful and finite.any():
        with np.errstate(all="ignore"):
            operands = _operands(sig, operation, np.ascontiguousarray(inputs[:, finite]))
            *results, faults[finite] = operation.careful(*operands)
        for value, column in zip(values, _columns(operation, results), strict=True):
            value[finite] = rounded(column)
    faults = first(faults, Fault.OVERFLOW.where(~np.isfinite(values).all(0)))
    values[:, faults != 0] = np.nan
    return values, faults
