"""Operations on columns together with their measured errors: the front for the file pipeline.

Nothing here warns or raises over a bad row, and all work is done on the calling thread.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rotortool.algebras import conformal, engine, fast, operations
from rotortool.algebras.faults import Fault, Faults
from rotortool.algebras.formulas import EPS, FLOAT32_EPS
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.operations import Operation
from rotortool.algebras.signature import BIVECTOR, EVEN, SCALAR, Signature
from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.kernels.runner import Runner
from rotortool.kernels.scalars import sqrt

Columns: TypeAlias = Sequence[Floats] | Floats


class Measured(NamedTuple):
    """The results of n rows. A row with a fault has NaN in `values`, `drift_after` and `error`.

    `error` is the Euclidean norm of the coefficients of, with R the normalized input:

        normalize   R − X                   exp      exp(B/3)³ − exp B
        sqrt        S² − R                  pow      R^t R^(1−t) − R
        log         exp B − R               factor   R₊ R₋ − R
        split       b₊ + b₋ − B, and what keeps the parts from being simple and commuting
    """

    values: Floats  # (k, n); for split and factor, the plus part and then the minus part
    faults: Faults  # keys of `faults.REASONS`; 0 for a good row
    drift_before: Floats | None  # None for a bivector
    drift_after: Floats | None  # the larger one, of two factors
    error: Floats


def measure(
    sig: Signature,
    operation: str,
    columns: Columns,
    *,
    t: float | Floats | None = None,
    shortest: bool = False,
    eps: float = EPS,
    backend: str = "auto",
) -> Measured:
    """Run normalize, sqrt, log, exp, pow, split or factor on k float64 columns.

    `eps` is the rounding unit of the storage. If it is float32's, the values are rounded to
    float32 before they are measured, so that the figures are those of what gets stored.
    """
    if operation not in _MEASURES:
        raise RotortoolError(f"no operation {operation!r}: choose {', '.join(_MEASURES)}")
    if operation == "pow" and t is None:
        raise RotortoolError("pow needs an exponent t")
    with np.errstate(all="ignore"):
        return _MEASURES[operation](_Job(sig, columns, t, bool(shortest), eps, _runner(backend)))


def drift(sig: Signature, columns: Columns, backend: str = "auto") -> Floats:
    """|X X̃ − 1| for each row: NaN where X holds NaN, and infinite where it overflows."""
    return _Job(sig, columns, None, False, EPS, _runner(backend)).drift(columns)


def _runner(backend: str) -> Runner:
    return Runner(backend, threads=1, in_pipeline=True)


@dataclass(frozen=True)
class _Job:
    """The arguments of one call of `measure`, and the operations that measuring needs."""

    sig: Signature
    columns: Columns
    t: float | Floats | None
    shortest: bool
    eps: float
    runner: Runner

    def run(self, operation: Operation, *operands: Columns) -> tuple[Floats, Faults]:
        inputs = [np.require(x, np.float64, "A")[None] for operand in operands for x in operand]
        if len(inputs) != engine.width(self.sig, *operation.takes):
            names = " ".join(self.sig.names(operation.takes[0]))
            raise RotortoolError(f"expected the columns {names}, but got {len(operands[0])}")
        values = np.empty((engine.width(self.sig, *operation.gives), inputs[0].size))
        return values, engine.evaluate(self.sig, operation, inputs, [values], self.runner)

    def stored(self, operation: Operation, *more: Columns) -> tuple[Floats, Faults]:
        """The operation on the job's columns, as the storage will hold it."""
        values, faults = self.run(operation, self.columns, *more)
        if self.eps == FLOAT32_EPS:
            values[:] = values.astype(np.float32)
            overflowed = np.isinf(values).any(0)
            values[:, overflowed], faults[overflowed] = np.nan, Fault.OVERFLOW
        return values, faults

    def drift(self, columns: Columns) -> Floats:
        values, faults = self.run(operations.DRIFT, columns)
        norm: Floats = values[0]
        norm[faults > Fault.NAN] = np.inf
        return norm

    def compose(self, a: Floats, b: Floats) -> Floats:
        return self.run(operations.COMPOSE, a, b)[0]

    def rotor(self) -> Floats:
        """The normalized input, as sqrt, log and pow see it."""
        r, _ = self.run(operations.normalize(self.eps), self.columns)
        if self.eps > EPS and not self.sig.cancels:
            r, _ = self.run(operations.normalize(EPS), r)
        return r * np.where(r[0] < 0, -1.0, 1.0) if self.shortest else r


def _norm(difference: Floats, faults: Faults) -> Floats:
    """The norm of each row; infinite if the row is good but its check overflowed."""
    norm: Floats = np.sqrt(sum(column * column for column in difference))
    lost = ~(norm < np.inf)
    if lost.any():
        again = np.hypot.reduce(difference[:, lost], axis=0, initial=0.0)
        norm[lost] = np.where(faults[lost], np.nan, np.where(np.isnan(again), np.inf, again))
    return norm


@cache
def _normalize_and_measure(eps: float) -> Operation:
    """One program for the rotor, the drift before and after, and the correction."""

    def fast_form(x: Multivector) -> tuple[Any, ...]:
        _, r, good = fast.quick_polar(x, eps)
        correction = x.like(sqrt((r - x).size()))
        return r, fast.drift(x)[0], fast.drift(r)[0], correction, good & conformal.is_two_sided(x)

    return Operation((EVEN,), (EVEN, SCALAR, SCALAR, SCALAR), fast_form)


def _normalize_in_steps(job: _Job) -> Measured:
    r, faults = job.stored(operations.normalize(job.eps))
    error = _norm(r - np.asarray(job.columns), faults)
    return Measured(r, faults, job.drift(job.columns), job.drift(r), error)


def _normalize(job: _Job) -> Measured:
    if job.eps == FLOAT32_EPS or job.sig.dimension == 6:
        return _normalize_in_steps(job)
    table, faults = job.run(_normalize_and_measure(job.eps), job.columns)
    values, (before, after, error) = table[:-3], table[-3:]
    # The fused program has no careful form, so it reports the rows it turns away as faults.
    rest = np.flatnonzero(faults > Fault.NAN)
    if len(rest):
        some = _normalize_in_steps(replace(job, columns=[x[rest] for x in job.columns]))
        values[:, rest], faults[rest], error[rest] = some.values, some.faults, some.error
        before[rest], after[rest] = some.drift_before, some.drift_after
    return Measured(values, faults, before, after, error)


def _sqrt(job: _Job) -> Measured:
    root, faults = job.stored(operations.sqrt(job.eps, job.shortest))
    error = _norm(job.compose(root, root) - job.rotor(), faults)
    return Measured(root, faults, job.drift(job.columns), job.drift(root), error)


def _log(job: _Job) -> Measured:
    b, faults = job.stored(operations.log(job.eps, job.shortest))
    error = _norm(job.run(operations.EXP, b)[0] - job.rotor(), faults)
    return Measured(b, faults, job.drift(job.columns), None, error)


def _exp(job: _Job) -> Measured:
    r, faults = job.stored(operations.EXP)
    # A third, as halves would only repeat the steps that exp itself took.
    third, _ = job.run(operations.EXP, np.asarray(job.columns) / 3)
    error = _norm(job.compose(job.compose(third, third), third) - r, faults)
    return Measured(r, faults, None, job.drift(r), error)


def _pow(job: _Job) -> Measured:
    operation = operations.power(job.eps, job.shortest)
    t = np.broadcast_to(np.asarray(job.t, np.float64), len(job.columns[0]))
    power, faults = job.stored(operation, [t])
    rest, _ = job.run(operation, job.columns, [1 - t])
    error = _norm(job.compose(power, rest) - job.rotor(), faults)
    return Measured(power, faults, job.drift(job.columns), job.drift(power), error)


def _split_defects(b: Multivector, plus: Multivector, minus: Multivector) -> tuple[Any, ...]:
    wedges = plus.times(plus, 4), minus.times(minus, 4)
    return plus + minus - b, plus.times(minus, 2), *wedges, True


_SPLIT_DEFECTS = Operation((BIVECTOR,) * 3, (BIVECTOR, BIVECTOR, (4,), (4,)), _split_defects)


def _split(job: _Job) -> Measured:
    parts, faults = job.stored(operations.SPLIT)
    defects, _ = job.run(_SPLIT_DEFECTS, job.columns, parts)
    return Measured(parts, faults, None, None, _norm(defects, faults))


def _factor(job: _Job) -> Measured:
    factors, faults = job.stored(operations.factor(job.eps))
    plus, minus = np.split(factors, 2)
    error = _norm(job.compose(plus, minus) - replace(job, shortest=False).rotor(), faults)
    after = np.maximum(job.drift(plus), job.drift(minus))
    return Measured(factors, faults, job.drift(job.columns), after, error)


_MEASURES: dict[str, Callable[[_Job], Measured]] = {
    "normalize": _normalize,
    "sqrt": _sqrt,
    "log": _log,
    "exp": _exp,
    "pow": _pow,
    "split": _split,
    "factor": _factor,
}
