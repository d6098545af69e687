"""Convert between NumPy and Arrow through their buffers, for all code that handles columns.

`pa.array`, `pa.scalar` and `to_numpy` import pandas where it is installed, which takes longer than
a small job does. These functions do not, and they copy nothing that they need not.
"""

import contextlib
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.array_types import Indices, Mask
from rotortool.files import compute as pc


class Spans(NamedTuple):
    """Parts of a text, which are in order and do not overlap."""

    text: NDArray[np.uint8]
    starts: Indices
    stops: Indices


def wrap(values: NDArray[Any], valid: Mask | None = None) -> pa.Array:
    """An Arrow array of a 1-D NumPy array, null where `valid` is false."""
    data = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if valid is None or valid.all() else _bits(valid)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [validity, data])


def unwrap(array: pa.Array, null: float = 0) -> NDArray[Any]:
    """A read-only NumPy array of an Arrow array of numbers or booleans, `null` for its nulls."""
    if pa.types.is_boolean(array.type):
        return unwrap(array.cast(pa.uint8()), null).view(bool)
    dtype = numpy_type(array.type)
    if len(array) == 0:
        return np.empty(0, dtype)
    values = np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
    if array.null_count:
        values = values.astype(np.result_type(values, null))
        values[~validity(array)] = null
    return values


def validity(array: pa.Array) -> Mask:
    """Return a mask of the cells that are not null."""
    if array.null_count in (0, len(array)):
        return np.full(len(array), not array.null_count)
    start, skipped = divmod(array.offset, 8)
    bits = np.frombuffer(array.buffers()[0], np.uint8)[start:]
    return np.unpackbits(bits, count=skipped + len(array), bitorder="little")[skipped:].view(bool)


@cache
def numpy_type(kind: pa.DataType) -> np.dtype[Any]:
    """The NumPy type of an Arrow integer or floating-point type."""
    signed = "u" if pa.types.is_unsigned_integer(kind) else "i"
    return np.dtype(f"{'f' if pa.types.is_floating(kind) else signed}{kind.bit_width // 8}")


def pieces(data: Any, offsets: Indices, valid: Mask | None = None) -> pa.Array:
    """The strings between consecutive offsets of `data`, which is neither copied nor validated.

    n + 1 `offsets` give n strings, which are null where `valid` (n,) is false.
    """
    bits = None if valid is None else _bits(valid)
    buffers = [bits, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def spans(data: Any, starts: Indices, stops: Indices) -> pa.Array:
    """The strings `data[start:stop]`, for spans that are in order and do not overlap."""
    if np.array_equal(starts, stops):
        return pieces(b"", np.zeros(len(starts) + 1, np.int32))
    picks = np.arange(0, 2 * len(starts), 2, dtype=np.int32)
    return take(pieces(data, alternating(starts, stops)), picks)


def alternating(starts: Indices, stops: Indices) -> NDArray[np.int32]:
    """Return offsets whose even pieces are these spans, and whose odd ones lie between them.

    Span i runs from `starts[i]` to `stops[i]`, and becomes the piece 2i of `pieces`.
    """
    offsets = np.zeros(max(2 * len(starts), 1), np.int32)
    offsets[: 2 * len(starts) : 2], offsets[1::2] = starts, stops
    return offsets


def offsets_of(strings: pa.Array) -> NDArray[np.int32]:
    """Where each string starts in the array's data buffer, and where the last one stops."""
    return np.frombuffer(strings.buffers()[1], np.int32, len(strings) + 1, 4 * strings.offset)


def bytes_of(strings: pa.Array) -> memoryview:
    """All the strings of an array, end to end."""
    offsets = offsets_of(strings)
    return memoryview(strings.buffers()[2] or b"")[offsets[0] : offsets[-1]].cast("B")


def strings(texts: Sequence[str]) -> pa.Array:
    """An Arrow array of Python strings."""
    encoded = [text.encode() for text in texts]
    return pieces(b"".join(encoded), np.cumsum([0, *map(len, encoded)]))


def texts_of(array: pa.Array) -> list[str]:
    """Python strings of an Arrow string array that may hold nulls, or bytes that are not UTF-8."""
    cells = array.cast(pa.string()).view(pa.binary()).to_pylist()
    return [(cell or b"").decode(errors="replace") for cell in cells]


@cache
def literal(text: str) -> pa.Scalar:
    """An Arrow string scalar."""
    return strings([text])[0]


def concatenate(*parts: pa.Array | str, between: str = "") -> pa.Array:
    """Join strings row by row."""
    arguments = [literal(part) if isinstance(part, str) else part for part in (*parts, between)]
    return pc.binary_join_element_wise(*arguments)


def matches(text: pa.Array, pattern: str) -> Mask:
    """Return for each string whether a regular expression is found in it."""
    return unwrap(pc.match_substring_regex(text, pattern))


def take(array: pa.Array, rows: Indices) -> pa.Array:
    """Return the given rows of an array or a record batch, even where Arrow's own `take` cannot."""
    if isinstance(array, pa.RecordBatch):
        if all(map(pa.types.is_primitive, array.schema.types)):
            return array.take(wrap(rows))
        columns = [take(column, rows) for column in array.columns]
        return pa.RecordBatch.from_arrays(columns, schema=array.schema)
    with contextlib.suppress(pa.ArrowNotImplementedError):  # for views of text, and for runs
        return unsliced(array).take(wrap(rows))
    if is_string(array.type):
        return take(array.cast(pa.large_string()), rows).cast(array.type)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
    return pa.concat_arrays(
        [array.slice(run[0], len(run)) if len(run) else array[:0] for run in runs]
    )


def unsliced(array: pa.Array) -> pa.Array:
    """Return a copy of the array if Arrow would take the wrong rows of it, or else the array.

    Arrow miscounts the start of a slice of fixed-size lists that hold fixed-size lists.
    """
    return pa.concat_arrays([array]) if _has_grids(array.type) else array


def _has_grids(kind: pa.DataType) -> bool:
    """Whether a type has, at any depth, fixed-size lists of fixed-size lists."""
    kind = getattr(kind, "storage_type", kind)
    inner = [kind.field(i).type for i in range(kind.num_fields)]
    is_grid = pa.types.is_fixed_size_list(kind) and pa.types.is_fixed_size_list(inner[0])
    return is_grid or any(map(_has_grids, inner))


def where(mask: Mask, chosen: pa.Array | pa.Scalar, other: pa.Array) -> pa.Array:
    """`chosen` where the mask is true, else `other`."""
    return pc.if_else(wrap(mask), chosen, other) if mask.any() else other


def record_batch(arrays: list[pa.Array], fields: list[pa.Field]) -> pa.RecordBatch:
    """A record batch whose fields take the types of the arrays."""
    schema = pa.schema([f.with_type(a.type) for f, a in zip(fields, arrays, strict=True)])
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def empty_batch(schema: pa.Schema) -> pa.RecordBatch:
    """A record batch with no rows."""
    return pa.RecordBatch.from_arrays([pa.nulls(0, field.type) for field in schema], schema=schema)


def is_string(kind: pa.DataType) -> bool:
    """Whether a type holds text, in any of Arrow's layouts."""
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _bits(mask: NDArray[Any]) -> pa.Buffer:
    """Pack a mask into Arrow's bitmap."""
    return pa.py_buffer(np.packbits(mask, bitorder="little"))
