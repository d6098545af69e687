"""Read and write NumPy's NPY files, a batch at a time. Nothing is ever unpickled.

A label is a value that is no number: a flag, a text or a time. A frame is one step along the first
axis, and so may be several rows. A writer's stream is a draft if it is a new file of its own, in
which the writer can go back.
"""

import math
import shutil
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.array_types import EXACT_INTEGERS
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells, records
from rotortool.files.array_header import ArrayHeader, BadHeader, native, read_header
from rotortool.files.base import (
    MAX_COLUMNS,
    Plan,
    Reader,
    ReadOptions,
    Source,
    Writer,
    batch_rows,
)
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.packed import packing_of
from rotortool.files.spill import temporary_file

_ROTATION_SHAPES = ((3, 3), (3, 4), (4, 4))


class NpyReader(Reader):
    """An NPY input as a table. The last axis is the columns, and the `leading` axes count rows.

    A stack of 3 × 3, 3 × 4 or 4 × 4 matrices has one matrix a row. A structured array has one
    record a row. `source` is the open input. The `options` say whether an array of one axis is a
    column, and whether the last two axes may be a matrix.
    """

    format = "npy"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        try:
            self.shape, self.dtype, self._fortran = read_header(source.stream)
        except BadHeader as error:
            raise RotortoolError(f"{self.name}: the NPY {error}") from error
        if options.flat_is_column and len(self.shape) == 1 and not self.dtype.names:
            self.shape = (*self.shape, 1)
        self._start = source.stream.tell()
        if problem := self._problem():
            raise RotortoolError(f"{self.name}: the NPY file {problem}")
        self.named = self.dtype.names is not None
        self._split(0 if self.named else 1)
        may_be_matrices = options.matrices and not self.named
        if may_be_matrices and self.shape[-2:] in _ROTATION_SHAPES and self._holds_matrices():
            self._split(2)
        self.head = self._decode(0, self._read(0, self._batch_rows))

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Read each batch's bytes in order, and yield a function that decodes them."""
        yield lambda: self.head
        for first in range(self._batch_rows, self._rows, self._batch_rows):
            yield partial(self._decode, first, self._read(first, self._batch_rows))

    def progress(self, rows: int) -> float:
        """Return the share of all the rows, from 0 to 1, that so many `rows` are."""
        return rows / max(self._rows, 1)

    def _problem(self) -> str | None:
        """Return what keeps the array from being read as a table, or None if nothing does."""
        shape, dtype = self.shape, self.dtype
        if dtype.hasobject:
            return "holds pickled Python objects, which are never loaded; save an array of floats"
        if not dtype.names and not records.is_number(dtype):
            return f"holds {dtype}, not real numbers of at most 64 bits"
        for name in dtype.names or ():
            if not (records.is_number(dtype[name].base) or records.is_label(dtype[name])):
                return f'has a field "{name}" of {dtype[name]}, not of numbers, text or times'
        last_axis = shape[-1] if shape else 0
        # A record counts as the floats that would fill it.
        columns = -(-dtype.itemsize // 8) if dtype.names else last_axis
        if columns <= 0 or min(shape, default=0) < 0:
            return f"has the shape {shape}, which has no columns"
        if mismatch := ArrayHeader(shape, dtype).mismatch((self.source.size or 0) - self._start):
            return mismatch
        if columns > MAX_COLUMNS:
            return f"has more than {MAX_COLUMNS:,} columns; the last axis should be the columns"
        return None

    def _split(self, axes: int) -> None:
        """Take so many trailing axes as the columns."""
        split = len(self.shape) - axes
        self.leading, self.cell_shape = self.shape[:split], self.shape[split:]
        self._rows, self._width = math.prod(self.leading), math.prod(self.cell_shape)
        self._batch_rows = batch_rows(self._width * self.dtype.itemsize)
        self.interleaved = max(math.prod(self.leading[1:]), 1)

    def _holds_matrices(self) -> bool:
        """Whether the last two axes are a matrix, and not three or four vectors or quaternions.

        They are if the first hundred are nearly orthogonal or, with four rows, end in (0, 0, 0, 1).
        """
        height, width = self.shape[-2:]
        with np.errstate(all="ignore"):
            first = self._read(0, 100 * height).astype(float).reshape(-1, height, width)
            first = first[np.isfinite(first).all(axis=(1, 2)) & first.any(axis=(1, 2))]
            if height == 4:
                return len(first) > 0 and bool((first[:, 3] == (0, 0, 0, 1)).mean() > 0.99)
            gram = first[:, :, :3] @ first[:, :, :3].swapaxes(1, 2)
            off = np.linalg.norm(gram - np.eye(3), axis=(1, 2))
        return bool(np.median(off) < 0.5) if len(first) else width == 3

    def _read(self, first: int, count: int) -> NDArray[Any]:
        """Return up to `count` rows from the row `first` on, as an array (rows, columns)."""
        count = min(count, self._rows - first)
        if self._fortran and count and self.leading:
            # Mapped anew for each batch, so that the pages already read do not add up.
            whole = np.memmap(self.source.stream, self.dtype, "r", self._start, self.shape, "F")
            rows = np.unravel_index(np.arange(first, first + count), self.leading)
            return np.array(whole[rows]).reshape(count, self._width)
        size = self._width * self.dtype.itemsize
        self.source.stream.seek(self._start + first * size)
        block = np.frombuffer(self.source.stream.read(count * size), self.dtype)
        if self._fortran and count:
            block = block.reshape(self.cell_shape, order="F")
        return block.reshape(count, self._width)

    def _decode(self, first: int, block: NDArray[Any]) -> Batch:
        """Return `block` (rows, columns), which starts at the file's row `first`, as a batch.

        The columns are the fields of its records, or else `column_1`, `column_2` and so on.
        """
        block = native(block)
        if self.dtype.names:
            try:
                columns = {name: records.column_of(block[name][:, 0]) for name in self.dtype.names}
            except (UnicodeError, SystemError) as error:  # NumPy's error for a bad code point
                raise RotortoolError(f"{self.name}: a field's text is not Unicode") from error
        else:
            columns = {f"column_{i}": arrow.wrap(column) for i, column in enumerate(block.T, 1)}
        return Batch(self, pa.RecordBatch.from_arrays(list(columns.values()), list(columns)), first)


class NpyWriter(Writer):
    """An NPY output, of floats in C order, or of records if the input had them.

    `stream` takes the bytes. `plan` has the input's reader, and says if the rows are new.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        # The header gives the number of rows, so it is written last, or the rows wait in a file.
        self._body: BinaryIO = stream if self.is_draft else temporary_file()
        self._origin = plan.origin if isinstance(plan.origin, NpyReader) else None
        self._first: NDArray[Any] | None = None
        """An empty array with the type and the columns of the first batch."""
        self._rows = 0

    def encode(self, batch: Batch) -> NDArray[Any]:
        """Return a batch as floats (rows, columns), or as records (rows,) if the input had them.

        Raises an error for a column that the array cannot hold.
        """
        named = zip(batch.data.schema.names, batch.data.columns, strict=True)
        columns = [self._numbers(name, column) for name, column in named]
        if self._origin and self._origin.named:
            members = zip(batch.data.schema.names, columns, strict=True)
            dtype = np.dtype([(name, column.dtype, column.shape[1:]) for name, column in members])
            return np.rec.fromarrays(columns, dtype=dtype)
        for name, column in zip(batch.data.schema.names, columns, strict=True):
            if _has_large_integers(column):
                raise self._cannot_hold(name, "integers that float64 would round")
        dtype = np.result_type(np.float16, *columns)
        swapped = self._origin and not self._origin.dtype.isnative
        stored = dtype.newbyteorder() if swapped else dtype
        return np.column_stack(columns).astype(stored, copy=False)

    def write(self, encoded: NDArray[Any]) -> None:
        """Append the rows that `encode` gave, in the type of the first batch."""
        if self._first is None:
            self._first = encoded[:0]
            if self.is_draft:
                self.stream.write(self._header(self._first))
        rows = np.ascontiguousarray(encoded, self._first.dtype)
        self._body.write(rows.reshape(-1).view(np.uint8).data)
        self._rows += len(encoded)

    def finish(self) -> None:
        """Write the true header: over a draft's first one, or else before the rows that waited."""
        assert self._first is not None
        self._body.seek(0)
        self.stream.write(self._header(self._first))
        if not self.is_draft:
            shutil.copyfileobj(self._body, self.stream, 1 << 20)

    def close(self) -> None:
        """Remove the temporary file in which the rows waited, if there is one."""
        if not self.is_draft:
            self._body.close()

    def _header(self, like: NDArray[Any]) -> bytes:
        """Return the header for the rows so far. Its length does not depend on their number.

        `like` is an array with the type and the columns of those rows.
        """
        leading = self._origin.leading if self._origin else ()
        cell = like.shape[1:]
        if self._origin and math.prod(self._origin.cell_shape) == math.prod(cell):
            cell = self._origin.cell_shape
        header = ArrayHeader((*self._leading_axes(), *cell), like.dtype)
        return header.encoded(like=(0, *leading[1:], *cell))

    def _leading_axes(self) -> tuple[int, ...]:
        """Return the axes that count rows: the input's, as far as the rows still fill them."""
        origin = self._origin
        if origin and self._rows == math.prod(origin.leading):
            return origin.leading
        whole_frames = self.plan.keep_header or not self.plan.same_rows
        if origin and whole_frames and self._rows % origin.interleaved == 0:
            return (self._rows // origin.interleaved, *origin.leading[1:])
        return (self._rows,)

    def _numbers(self, name: str, column: pa.Array) -> NDArray[Any]:
        """Return a column as an array with a row for each of its cells.

        The shape is (rows,), or (rows, ...) for cells of several numbers. `name` is the column's,
        by which messages call it and a label's field is found.
        """
        if pa.types.is_fixed_size_list(column.type) and self._origin:
            items = self._numbers(name, column.flatten())
            return items.reshape(len(column), column.type.list_size, *items.shape[1:])
        parts = packing_of(column).unpack(column) if pa.types.is_struct(column.type) else [column]
        if len(parts) > 1:
            return np.column_stack([self._numbers(name, part) for part in parts])
        if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
            return self._labels(name, column)
        if pa.types.is_integer(column.type) and not self._origin:
            values = arrow.unwrap(column)
            return cells.to_floats(column) if (abs(values) < EXACT_INTEGERS).all() else values
        return arrow.unwrap(column, np.nan)

    def _labels(self, name: str, column: pa.Array) -> NDArray[Any]:
        """Return a column that is not of numbers, in the type of its field in the input's records.

        Raises an error if there is no such field, or the column no longer fits it.
        """
        fields = self._origin.dtype.newbyteorder("=").fields if self._origin else None
        labels = records.labels_of(column, fields[name][0]) if fields and name in fields else None
        if labels is None:
            raise self._cannot_hold(name, "text" if arrow.is_string(column.type) else column.type)
        return labels

    def _cannot_hold(self, name: str, what: object) -> RotortoolError:
        """Return the error for the column `name`, whose cells are `what`, such as "text"."""
        return RotortoolError(
            f'{self.plan.name}: NPY cannot hold the column "{name}" ({what}); '
            "add --only-tracks to drop it, or write Parquet or CSV"
        )


def _has_large_integers(column: NDArray[Any]) -> bool:
    """Whether a column has integers that float64 might round."""
    if column.dtype.kind not in "iu":
        return False
    return bool((abs(column.astype(float)) >= EXACT_INTEGERS).any())
