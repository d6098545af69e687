"""Evaluate an operation on columns: the fast program on every row, and slower forms on the rest.

Which form answers a row depends on that row alone, so no bit depends on the batch.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, islice

import numpy as np

from rotortool.algebras.faults import Fault, Faults, first, not_finite
from rotortool.algebras.multivector import Form, Multivector
from rotortool.algebras.operations import Operation, Route
from rotortool.algebras.signature import Grades, Signature
from rotortool.array_types import Floats
from rotortool.kernels import python_backend
from rotortool.kernels.program import Program
from rotortool.kernels.row_subsets import Rows, gathered, run_on
from rotortool.kernels.runner import Runner
from rotortool.kernels.scalars import Condition, Scalar, rounded, total, where
from rotortool.kernels.symbols import trace

# The careful forms hold hundreds of temporary columns; this many rows keep them small.
CAREFUL_ROWS = 8192
# Gathered for a traced form, this many rows take a few megabytes.
TRACED_ROWS = 131_072
# If so many rows spread over a large batch all fail the fast program, most of the others will too.
SAMPLES, SAMPLED_ROWS = 4, 65_536


@cache
def width(sig: Signature, *layouts: Grades) -> int:
    """How many columns multivectors of these grades have together."""
    return sum(len(sig.basis(grades)) for grades in layouts)


def _operands(sig: Signature, operation: Operation, columns: Iterable[Scalar]) -> list[Multivector]:
    rest = iter(columns)
    return [Multivector.of(sig, each, islice(rest, width(sig, each))) for each in operation.takes]


def _columns(operation: Operation, results: Sequence[Multivector]) -> list[Scalar]:
    pairs = zip(results, operation.gives, strict=True)
    return [column for result, grades in pairs for column in result.columns(grades)]


def _traced(
    sig: Signature, operation: Operation, formula: Callable[..., tuple[list[Scalar], Condition]]
) -> Program:
    """The program of a formula that maps the operation's operands to numbers and a condition."""
    inputs = width(sig, *operation.takes)
    return trace(lambda symbols: formula(*_operands(sig, operation, symbols)), inputs)


@cache
def program(sig: Signature, operation: Operation, form: Form | None = None) -> Program:
    """A form of an operation, by default the fast one, for one signature. Print it to read it."""

    def formula(*operands: Multivector) -> tuple[list[Scalar], Condition]:
        *results, good = (form or operation.fast)(*operands)
        return _columns(operation, results), good

    return _traced(sig, operation, formula)


@cache
def _check_alone(sig: Signature, operation: Operation) -> Program:
    """The fast program without its results."""
    return _traced(sig, operation, lambda *operands: ([], operation.fast(*operands)[-1]))


@cache
def _sorting(sig: Signature, operation: Operation) -> Program:
    """The program that gives the number of each row's route, and checks that the row is finite."""

    def formula(*operands: Multivector) -> tuple[list[Scalar], Condition]:
        number = 0.0
        for index, route in reversed([*enumerate(operation.routes(sig))]):
            number = where(route.applies(*operands), float(index), number)
        columns = [column for x in operands for column in x.terms.values()]
        return [number], abs(total(columns)) < np.inf

    return _traced(sig, operation, formula)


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
    operation = operation.within(sig)
    fast = program(sig, operation)
    mostly_slow = _turns_most_away(fast, inputs)
    if mostly_slow:
        good = runner.run(_check_alone(sig, operation), inputs, [])
    else:
        good = runner.run(fast, inputs, outputs)
    faults = np.zeros(len(good), np.uint8)
    if not good.all():
        _Rest(sig, operation, inputs, outputs, faults).answer(np.flatnonzero(~good), runner)
    if mostly_slow:
        run_on(np.flatnonzero(good), runner, fast, inputs, outputs)
    return faults


def _turns_most_away(fast: Program, inputs: Sequence[Floats]) -> bool:
    """Guess, from a few rows of a large batch, whether the fast program fails on most.

    The guess saves time if it is right, and changes no result.
    """
    count = inputs[0].shape[1]
    samples = (_row(inputs, count * i // SAMPLES) for i in range(SAMPLES))
    return count >= SAMPLED_ROWS and not any(python_backend.function(fast)(*x)[1] for x in samples)


def _row(inputs: Sequence[Floats], index: int) -> list[float]:
    return [value for x in inputs for value in x[:, index].tolist()]


def evaluate_row(sig: Signature, operation: Operation, row: list[float]) -> list[float] | None:
    """The results of one row, with the bits that `evaluate` gives. None if it needs care."""
    operation = operation.within(sig)
    results, good = python_backend.function(program(sig, operation))(*row)
    if good:
        return results
    route = _route_of(sig, operation, row)
    for form in route.traced if route else ():
        results, good = python_backend.function(program(sig, operation, form))(*row)
        if good:
            return results
    return None


def _route_of(sig: Signature, operation: Operation, row: list[float]) -> Route | None:
    """The route that one row takes, or None if the row is not finite."""
    [number], finite = python_backend.function(_sorting(sig, operation))(*row)
    return operation.routes(sig)[int(number)] if finite else None


def _pieces(rows: Rows, most: int) -> list[Rows]:
    return np.array_split(rows, -(-len(rows) // most)) if len(rows) else []


@dataclass(frozen=True)
class _Rest:
    """The work on the rows that the fast program turned away."""

    sig: Signature
    operation: Operation
    inputs: Sequence[Floats]
    outputs: Sequence[Floats]
    faults: Faults
    left: list[tuple[Route, Rows]] = field(default_factory=list)
    """The rows that no traced form has answered."""

    def answer(self, rest: Rows, runner: Runner) -> None:
        def work(runner: Runner, share: slice) -> None:
            for rows in _pieces(rest[share], TRACED_ROWS):
                self._retry(rows, runner)

        runner.in_shares(len(rest), work)
        self._finish()

    def _retry(self, rows: Rows, runner: Runner) -> None:
        """Sort the rows into their routes, and run the traced forms of each."""
        routes, main = self.operation.routes(self.sig), self.operation.main_route
        # Rows are mostly alike, and the main route's forms turn away the rows of any other. So
        # where the first row takes that route, trying it first spares most rows the sorting.
        if _route_of(self.sig, self.operation, _row(self.inputs, rows[0])) is main:
            rows = self._tried(main.traced[:1], rows, runner)
        if not len(rows):
            return
        inputs, numbers = [gathered(x, rows) for x in self.inputs], np.empty((1, len(rows)))
        finite = runner.run(_sorting(self.sig, self.operation), inputs, [numbers])
        for number, route in enumerate(routes):
            if (own := numbers[0] == number).any():
                unanswered = self._tried(route.traced, rows[own & finite], runner)
                self.left.append((route, np.concatenate([unanswered, rows[own & ~finite]])))

    def _tried(self, forms: Sequence[Form], rows: Rows, runner: Runner) -> Rows:
        """The rows that are left after these forms."""
        for form in forms:
            if len(rows):  # a form is traced only once a row needs it
                traced = program(self.sig, self.operation, form)
                rows = run_on(rows, runner, traced, self.inputs, self.outputs)
        return rows

    def _finish(self) -> None:
        """Run the careful forms on the rows that are left."""
        for route in {route for route, _ in self.left}:
            own = np.concatenate([rows for each, rows in self.left if each is route])
            for rows in _pieces(own, CAREFUL_ROWS):
                inputs = np.vstack([x[:, rows] for x in self.inputs])
                values, self.faults[rows] = self._carefully(route.careful, inputs)
                for output, value in zip(chain(*self.outputs), values, strict=True):
                    output[rows] = value

    def _carefully(self, forms: Sequence[Form], inputs: Floats) -> tuple[Floats, Faults]:
        """Return the results (columns, rows) and the faults of the careful forms.

        Each form gets the rows in which the one before it found a fault.
        """
        values = np.full((width(self.sig, *self.operation.gives), inputs.shape[1]), np.nan)
        faults = not_finite(inputs.T)
        rows = faults == 0
        for form in forms:
            if not rows.any():
                break
            with np.errstate(all="ignore"):
                given = np.ascontiguousarray(inputs[:, rows])
                *results, faults[rows] = form(*_operands(self.sig, self.operation, given))
            for value, column in zip(values, _columns(self.operation, results), strict=True):
                value[rows] = rounded(column)
            rows &= faults != 0
        faults = first(faults, Fault.OVERFLOW.where(~np.isfinite(values).all(0)))
        values[:, faults != 0] = np.nan
        return values, faults
