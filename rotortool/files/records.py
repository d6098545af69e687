"""Convert the fields of NumPy's records to Arrow columns and back, for NPY and NPZ.

A label is a value that is no number: a flag, a text or a time.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.files import arrow

_ARROW_TIME_UNITS = [(unit, 1) for unit in ("s", "ms", "us", "ns")]


def is_number(dtype: np.dtype[Any]) -> bool:
    """Whether a type holds real numbers of at most 64 bits."""
    return dtype.kind in "fiu" and dtype.itemsize <= 8


def is_label(dtype: np.dtype[Any]) -> bool:
    """Whether a type holds flags, text or times."""
    if dtype.kind in "Mm":
        return np.datetime_data(dtype) in _ARROW_TIME_UNITS
    return dtype.kind in "bSU" and dtype.itemsize > 0


def column_of(values: NDArray[Any]) -> pa.Array:
    """Return an array as an Arrow column, with a fixed-size list for each axis after the first."""
    flat = values.reshape(-1)
    if values.dtype.kind in "Mm":
        column = arrow.wrap(flat.view(np.int64), ~np.isnat(flat))
        column = column.view(pa.from_numpy_dtype(values.dtype))
    elif values.dtype.kind in "SU":
        column = arrow.strings([_text(cell) for cell in flat.tolist()])
    else:
        column = arrow.wrap(flat)
    for size in values.shape[:0:-1]:
        column = pa.FixedSizeListArray.from_arrays(column, size)
    return column


def labels_of(column: pa.Array, dtype: np.dtype[Any]) -> NDArray[Any] | None:
    """Return a column in the type of the field it came from, or None if it no longer fits that.

    `column` holds labels, and `dtype` is that field's type. The array is (rows,).
    """
    if column.type != column_of(np.empty(0, dtype)).type:
        return None
    if dtype.kind in "Mm":
        return arrow.unwrap(column.view(pa.int64()), np.iinfo(np.int64).min).view(dtype)
    if dtype.kind == "b":
        return arrow.unwrap(column)
    texts = arrow.texts_of(column)
    cells = np.array(texts if dtype.kind == "U" else [text.encode() for text in texts], dtype.kind)
    return cells.astype(dtype) if cells.itemsize <= dtype.itemsize else None


def _text(cell: str | bytes) -> str:
    return cell if isinstance(cell, str) else cell.decode()
