"""A caller's arrays on their way in and out: types, shapes, float32 and the warning."""

import math
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rotortool.algebras import engine
from rotortool.algebras.faults import REASONS, Fault, Faults, first
from rotortool.algebras.formulas import EPS, FLOAT32_EPS
from rotortool.algebras.operations import Operation
from rotortool.algebras.signature import SCALAR, Grades, Signature
from rotortool.array_types import Floats, Mask
from rotortool.errors import RotortoolError, SingularWarning
from rotortool.kernels.runner import Runner

Array: TypeAlias = NDArray[np.floating[Any]]

_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


def numbers(x: ArrayLike) -> Array:
    """x as float32 if it is that already, and else as float64. Masked values become NaN."""
    try:
        array = np.asarray(x)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"found {array.dtype.name}")
        single = array.dtype.kind == "f" and array.itemsize == 4
        array = array.astype(np.float32 if single else np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        is_scipy = type(x).__module__.startswith("scipy.spatial")
        advice = f"from_scipy turns a {type(x).__name__} into one" if is_scipy else error
        raise RotortoolError(f"expected an array of real numbers: {advice}") from None
    # numpy.ma is slow to import, and until it is imported no array has a mask.
    if "numpy.ma" in sys.modules and isinstance(x, np.ma.MaskedArray):
        return np.where(x.mask, np.nan, array)
    return array


def rounding(*operands: Array) -> float:
    """The rounding unit of the coarsest storage."""
    return FLOAT32_EPS if any(x.itemsize == 4 for x in operands) else EPS


def check_columns(x: Array, names: Sequence[str], kind: str) -> None:
    """Raise an error unless the last axis of x has one place for each of `names`."""
    if x.shape[-1:] != (len(names),):
        raise RotortoolError(
            f"expected an array of shape (..., {len(names)}) with the {kind} {' '.join(names)}, "
            f"but its shape is {x.shape}"
        )


def check_blades(x: Array, sig: Signature, grades: Grades) -> None:
    check_columns(x, sig.names(grades), f"{sig.name} coefficients")


def common_shape(operands: Sequence[Array]) -> tuple[int, ...]:
    """The shape of the rows that the operands broadcast to."""
    shapes = [x.shape[:-1] for x in operands]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise RotortoolError(f"the rows do not broadcast: their shapes are {listed}") from None


def evaluate(
    sig: Signature, operation: Operation, operands: Sequence[Array], runner: Runner
) -> tuple[list[Floats], Faults]:
    """The results in float64, each of shape (..., k), and the faults, of shape (...)."""
    for x, grades in zip(operands, operation.takes, strict=True):
        check_blades(x, sig, grades)
    shape = common_shape(operands)
    inputs = [_columns(x, shape) for x in operands]
    tables = [np.empty((math.prod(shape), engine.width(sig, each))) for each in operation.gives]
    faults = engine.evaluate(sig, operation, inputs, [table.T for table in tables], runner)
    return [x.reshape(*shape, x.shape[1]) for x in tables], faults.reshape(shape)


def _columns(x: Array, shape: tuple[int, ...]) -> Floats:
    """x over the rows `shape`, as (k, n); a view wherever strides allow one."""
    rows = np.broadcast_to(np.require(x, np.float64, "A"), (*shape, x.shape[-1]))
    return rows.reshape(math.prod(shape), x.shape[-1]).T


class _RowLayout(NamedTuple):
    """How one row of an operation is laid out."""

    shapes: list[tuple[int]]  # of the operands
    typed: list[int]  # the operands whose type the results follow
    results: list[slice]


@cache
def _row_layout(sig: Signature, operation: Operation) -> _RowLayout:
    edges = [0, *accumulate(engine.width(sig, each) for each in operation.gives)]
    return _RowLayout(
        [(engine.width(sig, each),) for each in operation.takes],
        [i for i, grades in enumerate(operation.takes) if grades is not SCALAR],
        [slice(start, stop) for start, stop in pairwise(edges)],
    )


def evaluate_row(
    sig: Signature, operation: Operation, operands: Sequence[Array]
) -> list[Array] | None:
    """The results, ready for the caller, if the operands are one ordinary row."""
    layout = _row_layout(sig, operation)
    if [x.shape for x in operands] != layout.shapes:
        return None
    values = engine.evaluate_row(sig, operation, [value for x in operands for value in x.tolist()])
    if values is None:
        return None
    if any(operands[i].itemsize == 8 for i in layout.typed):
        return [np.array(values[part]) for part in layout.results]
    if max(map(abs, values)) > _LARGEST_FLOAT32:
        return None
    return [np.array(values[part], np.float32) for part in layout.results]


def delivered(results: Sequence[Array], faults: Faults, like: Sequence[Array]) -> list[Array]:
    """The results, in float32 if all of `like` are, with one warning for the singular rows.

    The warning names the line that called the method of `Algebra` whose helper calls this.
    """
    if all(x.itemsize == 4 for x in like):
        results, faults = _to_float32(results, faults)
    if faults.max(initial=0) > Fault.NAN:
        count, where = first_fault(faults, faults > Fault.NAN)
        verb = "is" if count == 1 else "are"
        message = f"{count} of {faults.size} rows {verb} singular and set to NaN; {where}"
        warnings.warn(message, SingularWarning, stacklevel=4)
    return list(results)


def _to_float32(results: Sequence[Array], faults: Faults) -> tuple[list[Array], Faults]:
    """Round the results to float32. A row that overflows becomes NaN, and gets a fault."""
    with np.errstate(all="ignore"):
        narrow: list[Array] = [x.astype(np.float32) for x in results]
    if any(np.isinf(x).any() for x in narrow):
        each = [np.isinf(x).reshape(*faults.shape, -1).any(-1) for x in narrow]
        overflowed = np.any(each, axis=0)
        faults = first(faults, Fault.OVERFLOW.where(overflowed))
        for x in narrow:
            x[overflowed] = np.nan
    return narrow, faults


def first_fault(faults: Faults, among: Mask) -> tuple[int, str]:
    """Return the number of rows `among`, and words for the index and the reason of the first."""
    rows = np.flatnonzero(among)
    index = tuple(int(i) for i in np.unravel_index(rows[0], faults.shape or (1,)))
    place = index[0] if len(index) == 1 else index
    return len(rows), f"the first, at index {place}: {REASONS[faults.flat[rows[0]]]}"
