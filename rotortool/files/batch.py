"""Some consecutive rows of a file, seen as slots for numbers, with errors that say where."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells, precision

if TYPE_CHECKING:
    from rotortool.files.stream import Reader

BAD_LINE_ADVICE = "mend the line, or go on with --on-bad-line keep or drop"


class Numbers(NamedTuple):
    """New values for some slots. The values of one slot follow those of the one before."""

    slots: Sequence[int]
    old: Floats
    new: NDArray[Any]
    decimals: Sequence[int] = ()
    """For each slot, how many its text is to show, or −1 for the fewest."""


class Comments(NamedTuple):
    """The blank and comment lines among the rows of a text."""

    above: pa.Array
    """For each row, those above it."""
    below: bytes

    def keep(self, rows: Indices) -> "Comments":
        """The same lines among fewer rows."""
        text, offsets = bytes(arrow.bytes_of(self.above)), arrow.offsets_of(self.above)
        kept = offsets[np.append(0, rows + 1)] - offsets[0]
        return Comments(arrow.pieces(text, kept), text[kept[-1] :] + self.below)


class Batch:
    """Rows as Arrow columns. Cells read from text are strings, with their quotes and padding."""

    data: pa.RecordBatch
    decimal = "."
    lines: Indices | None = None
    """In text, the line that each row is on."""
    comments: Comments | None = None
    warnings: tuple[str, ...] = ()

    def __init__(self, reader: "Reader", data: pa.RecordBatch | None, first_row: int = 0) -> None:
        self.reader = reader
        self.first_row = first_row
        """The index of its first row in the file. Text has `lines` in its place."""
        self._parts: dict[int, list[pa.Array]] = {}
        if data is not None:
            self.data = data

    def __len__(self) -> int:
        return int(self.data.num_rows)

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return int(self.data.nbytes)

    def column(self, index: int) -> pa.Array:
        """The cells of a column."""
        return self.data.column(index)

    def parts(self, column: int) -> list[pa.Array]:
        """The cells of each slot of a column, which is unpacked only once."""
        if column not in self._parts:
            try:
                self._parts[column] = self.reader.packings[column].unpack(self.column(column))
            except cells.BadCell as bad:
                raise self._bad_cell(bad, column, self.reader.schema[column].name) from None
        return self._parts[column]

    def cells(self, slot: int) -> pa.Array:
        """The cells of a slot."""
        place = self.reader.slots[slot]
        return self.parts(place.column)[place.part or 0]

    def floats(self, slot: int) -> Floats:
        """The numbers of a slot, NaN where it has none. Do not modify them."""
        return self.block([[slot]])[0]

    def block(self, slots: Sequence[Sequence[int]]) -> Sequence[Floats]:
        """For each of some equally long lists of slots, their numbers end to end."""
        return [self._end_to_end(some) for some in slots]

    def storage(self, slot: int) -> np.dtype[Any]:
        """The type in which a slot stores results."""
        return cells.storage(self.cells(slot).type)

    def replaced(self, numbers: Numbers) -> list[pa.Array]:
        """The cells of some slots, made to read as their new values."""
        parts, rows = [self.cells(slot) for slot in numbers.slots], len(self)
        if all(part.type == parts[0].type for part in parts) and not arrow.is_string(parts[0].type):
            return cells.replaced_numbers(parts, numbers.old, numbers.new)
        old, new = (values.reshape(len(parts), rows) for values in (numbers.old, numbers.new))
        each = zip(parts, old, new, numbers.decimals or [-1] * len(parts), strict=True)
        return [self._replaced(*column) for column in each]

    def with_data(self, data: pa.RecordBatch) -> "Batch":
        """The same rows with other columns."""
        batch = Batch(self.reader, data, self.first_row)
        batch.decimal, batch.lines, batch.comments = self.decimal, self.lines, self.comments
        return batch

    def take(self, rows: Indices) -> "Batch":
        """Some of the rows, in any order, with nothing that stood between them."""
        return Batch(self.reader, arrow.take(self.data, rows), self.first_row)

    def slice(self, start: int, stop: int) -> "Batch":
        """Some consecutive rows."""
        return Batch(self.reader, self.data[start:stop], self.first_row + start)

    def joined(self, others: Sequence[Self]) -> "Batch":
        """These rows, and those of the batches that follow."""
        data = pa.concat_batches([batch.data for batch in (self, *others)])
        return Batch(self.reader, data, self.first_row)

    def keep(self, mask: Mask) -> "Batch":
        """Only the rows where the mask is true. The comments above the others stay."""
        rows = np.flatnonzero(mask)
        batch = self.with_data(arrow.take(self.data, rows))
        batch.lines = None if self.lines is None else self.lines[rows]
        batch.comments = self.comments and self.comments.keep(rows)
        return batch

    def error(self, row: int, problem: str) -> RotortoolError:
        """An error about one row."""
        line = None if self.lines is None else f"line {self.lines[row]}"
        place = line or f"row {self.first_row + row + 1}"
        return RotortoolError(f"{self.reader.name}, {place}{problem}")

    @contextlib.contextmanager
    def located(self, slot: int) -> Iterator[None]:
        """Turn a bad cell of a slot into an error with its file, row and column."""
        try:
            yield
        except cells.BadCell as bad:
            place = self.reader.slots[slot]
            raise self._bad_cell(bad, place.column, place.name) from None

    def _replaced(self, part: pa.Array, old: Floats, new: Floats, decimals: int) -> pa.Array:
        style, padded = (self.decimal, self.reader.blank), None
        if decimals >= 0:
            padded = precision.printed(new, np.full(len(new), decimals), *style)
        return cells.replaced(part, old, new, *style, text=padded)

    def _bad_cell(self, bad: Any, column: int, name: str) -> RotortoolError:
        label = f'"{name}"' if self.reader.named else column + 1
        advice = "" if self.lines is None else f"; {BAD_LINE_ADVICE}"
        return self.error(bad.row, f", column {label}: {bad}{advice}")

    def _end_to_end(self, slots: Sequence[int]) -> Floats:
        parts = [self.cells(slot) for slot in slots]
        if len(parts) == 1:
            return self._floats(slots[0])
        kind = parts[0].type
        if pa.types.is_floating(kind) and all(part.type == kind for part in parts):
            return cells.to_floats(pa.concat_arrays(parts))
        return np.concatenate([self._floats(slot) for slot in slots])

    def _floats(self, slot: int) -> Floats:
        part = self.cells(slot)
        if not (cells.holds_numbers(part.type) or pa.types.is_null(part.type)):
            problem = f'column "{self.reader.slots[slot].name}" holds {part.type}, not numbers'
            raise RotortoolError(f"{self.reader.name}: {problem}")
        with self.located(slot):
            return cells.to_floats(part, self.decimal)
