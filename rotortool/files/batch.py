"""A batch: some consecutive rows of a file, as readers give them and writers take them.

Commands see its cells as slots. A slot is a place for one number in each row: a column, or one part
of a packed column, such as a list. Errors about a cell say where in the file it stands.

A slot is given by its index in the reader's `slots`. A column's packing is the way in which its
cells hold their parts. A spill keeps data in memory, and beyond a budget on disk. A step is one of
several commands joined by `then`.
"""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells, precision
from rotortool.files.packed import Packing
from rotortool.files.spill import Spill

BAD_LINE_ADVICE = "mend the line, or go on with --on-bad-line keep or drop"


class Slot(NamedTuple):
    """A place for one number in each row: a column, or one part of a packed column."""

    name: str
    column: int
    part: int | None = None
    unit: str = ""


class BatchOrigin(Protocol):
    """What a batch needs to know of the reader that it comes from, as `Reader` describes it."""

    name: str
    made_by: str
    named: bool
    blank: str
    keeps_cells: bool

    @property
    def schema(self) -> pa.Schema: ...

    @property
    def packings(self) -> list[Packing]: ...

    @property
    def slots(self) -> list[Slot]: ...


class Numbers(NamedTuple):
    """The old and the new values of some slots in a batch.

    Each array has the shape (slots × rows,): one slot's rows follow those of the one before.
    """

    slots: Sequence[int]
    old: Floats
    new: NDArray[Any]
    decimals: Sequence[int] = ()
    """For each slot, how many decimals its text is to show, or −1 for the fewest digits."""
    edited: Mask | None = None
    """The cells that do not read as `old` in the file, because an earlier step changed them."""

    @classmethod
    def joined(cls, parts: Sequence["Numbers"]) -> "Numbers":
        """Join the `new` values of the same slots in consecutive batches, as those of one batch."""
        count = len(parts[0].slots)

        def side_by_side(arrays: Iterator[NDArray[Any]]) -> NDArray[Any]:
            return np.concatenate([a.reshape(count, len(a) // count) for a in arrays], 1).ravel()

        values = side_by_side(part.new for part in parts)
        is_edited = any(part.edited is not None for part in parts)
        edited = side_by_side(part.changed for part in parts) if is_edited else None
        return cls(parts[0].slots, values, values, parts[0].decimals, edited)

    @property
    def changed(self) -> Mask:
        """The cells that must be written anew."""
        differ = cells.differ(self.old, self.new)
        return differ if self.edited is None else differ | self.edited

    def applied(self) -> "Numbers":
        """Return the values as the next step finds them, with changed cells marked as edited."""
        changed, values = self.changed, self.new.astype(np.float64, copy=False)
        return self._replace(old=values, new=values, edited=changed if changed.any() else None)

    def only(self, rows: Indices) -> "Numbers":
        """Return the same slots in some of the rows."""
        return self._picked(rows, axis=1)

    def of_slots(self, indices: Sequence[int]) -> "Numbers":
        """Return some of the slots, by their indices in `slots`."""
        slots = [self.slots[i] for i in indices]
        decimals = [self.decimals[i] for i in indices] if self.decimals else []
        return self._picked(np.array(indices), axis=0)._replace(slots=slots, decimals=decimals)

    def _picked(self, indices: Indices, axis: int) -> "Numbers":
        """Return the values at some indices of the slots (axis 0) or of the rows (axis 1)."""

        def picked(values: NDArray[Any]) -> NDArray[Any]:
            shape = len(self.slots), len(values) // len(self.slots)
            return values.reshape(shape).take(indices, axis).ravel()

        new = picked(self.new)
        old = new if self.old is self.new else picked(self.old)
        edited = None if self.edited is None else picked(self.edited)
        return self._replace(old=old, new=new, edited=edited)


class Comments(NamedTuple):
    """The blank and comment lines among the rows of a text."""

    above: pa.Array
    """For each row, the lines above it as one string."""
    below: bytes
    """The lines after the last row."""

    def keep(self, rows: Indices) -> "Comments":
        """Return the same lines among fewer rows. Those of a dropped row go to the next row.

        `rows` has the indices of the rows that stay, in rising order.
        """
        text, offsets = bytes(arrow.bytes_of(self.above)), arrow.offsets_of(self.above)
        kept_offsets = offsets[np.append(0, rows + 1)] - offsets[0]
        return Comments(arrow.pieces(text, kept_offsets), text[kept_offsets[-1] :] + self.below)


class Batch:
    """Consecutive rows as Arrow columns. Cells of text are strings, with quotes and padding.

    `reader` is where they come from, and `first_row` is the index of the first in the file. `data`
    is None for a subclass that makes its columns on demand.
    """

    data: pa.RecordBatch
    decimal = "."
    lines: Indices | None = None
    """In text, the line that each row is on."""
    comments: Comments | None = None
    warnings: tuple[str, ...] = ()

    def __init__(
        self, reader: BatchOrigin, data: pa.RecordBatch | None, first_row: int = 0
    ) -> None:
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

    def forget_parts(self, column: int) -> None:
        """Unpack a column anew, since its packing has changed."""
        self._parts.pop(column, None)

    def cells(self, slot: int) -> pa.Array:
        """The cells of a slot."""
        place = self.reader.slots[slot]
        return self.parts(place.column)[place.part or 0]

    def floats(self, slot: int) -> Floats:
        """The numbers of a slot, NaN where it has none. Do not modify them."""
        return self.block([[slot]])[0]

    def block(self, slots: Sequence[Sequence[int]]) -> Sequence[Floats]:
        """For each of some equally long lists of slots, return their numbers end to end.

        Each array of the result has the shape (slots × rows,), with NaN for no number.
        """
        return [self._end_to_end(group) for group in slots]

    def storage(self, slot: int) -> np.dtype[Any]:
        """The type in which a slot stores results."""
        return cells.storage(self.cells(slot).type)

    def replaced(self, numbers: Numbers) -> list[pa.Array]:
        """Return the cells of each of the slots of `numbers`, made to read as its new values."""
        parts, rows = [self.cells(slot) for slot in numbers.slots], len(self)
        if all(part.type == parts[0].type for part in parts) and not arrow.is_string(parts[0].type):
            old = numbers.old if numbers.edited is None else None
            return cells.replaced_numbers(parts, numbers.new, old)
        shape = len(parts), rows
        changed, new = numbers.changed.reshape(shape), numbers.new.reshape(shape)
        by_slot = zip(parts, changed, new, numbers.decimals or [-1] * len(parts), strict=True)
        return [self._replaced(*slot) for slot in by_slot]

    def with_data(self, data: pa.RecordBatch) -> "Batch":
        """Return the same rows, with their lines and comments, but with the columns `data`."""
        batch = Batch(self.reader, data, self.first_row)
        batch.decimal, batch.lines, batch.comments = self.decimal, self.lines, self.comments
        return batch

    def take(self, rows: Indices) -> "Batch":
        """Return some of the rows, in any order, without the comments that stood between them."""
        return Batch(self.reader, arrow.take(self.data, rows), self.first_row)

    def slice(self, start: int, stop: int) -> "Batch":
        """Return the rows from the index `start` up to `stop`, without lines or comments."""
        return Batch(self.reader, self.data[start:stop], self.first_row + start)

    def joined(self, others: Sequence[Self]) -> "Batch":
        """Return these rows and those of the `others`, which follow them, as one batch."""
        data = pa.concat_batches([batch.data for batch in (self, *others)])
        return Batch(self.reader, data, self.first_row)

    def keep(self, mask: Mask) -> "Batch":
        """Return the rows where the mask is true. The comments above the others stay."""
        rows = np.flatnonzero(mask)
        batch = self.with_data(arrow.take(self.data, rows))
        batch.lines = None if self.lines is None else self.lines[rows]
        batch.comments = self.comments and self.comments.keep(rows)
        return batch

    def spilled(self, spill: Spill) -> "LazyBatch":
        """Put the rows in a spill, and return a function that gives them back.

        A reader that `keeps_cells` has all its rows in memory anyway, so they are not put. Line
        numbers and comments are not kept here: the batches of text files override this.
        """
        if self.reader.keeps_cells:
            return partial(copy.copy, self)
        reader, first_row, warnings = self.reader, self.first_row, self.warnings
        data = spill.put_batch(self.data)

        def restored() -> Batch:
            batch = Batch(reader, data(), first_row)
            batch.warnings = warnings
            return batch

        return restored

    def error(self, row: int, problem: str) -> RotortoolError:
        """Return an error about one row. `problem` follows its place, so starts with ":" or ","."""
        if self.lines is None:
            place = f"row {self.first_row + row + 1}"
        else:
            place = f"line {self.lines[row]}"
        after = f" of what {self.reader.made_by} wrote" if self.reader.made_by else ""
        return RotortoolError(f"{self.reader.name}, {place}{after}{problem}")

    @contextlib.contextmanager
    def located(self, slot: int) -> Iterator[None]:
        """Turn a bad cell of a slot into an error with its file, row and column."""
        try:
            yield
        except cells.BadCell as bad:
            place = self.reader.slots[slot]
            raise self._bad_cell(bad, place.column, place.name) from None

    def _replaced(self, part: pa.Array, changed: Mask, new: Floats, decimals: int) -> pa.Array:
        """Return one slot's cells with the `new` values where they have `changed`.

        `part` is the old cells. Text shows so many `decimals`, or the fewest digits if that is −1.
        """
        style = self.decimal, self.reader.blank
        padded = None
        if decimals >= 0:
            padded = precision.printed(new, np.full(len(new), decimals), *style)
        return cells.replaced(part, changed, new, *style, text=padded)

    def _bad_cell(self, bad: Any, column: int, name: str) -> RotortoolError:
        """Return the error for a `BadCell`, with advice if the rows are lines of text.

        The column is called `name`, or by its number if the file gave it no name.
        """
        label = f'"{name}"' if self.reader.named else column + 1
        advice = "" if self.lines is None else f"; {BAD_LINE_ADVICE}"
        return self.error(bad.row, f", column {label}: {bad}{advice}")

    def _end_to_end(self, slots: Sequence[int]) -> Floats:
        """Return the numbers of some slots in one array, slot after slot."""
        parts = [self.cells(slot) for slot in slots]
        if len(parts) == 1:
            return self._floats(slots[0])
        kind = parts[0].type
        if pa.types.is_floating(kind) and all(part.type == kind for part in parts):
            return cells.to_floats(pa.concat_arrays(parts))
        return np.concatenate([self._floats(slot) for slot in slots])

    def _floats(self, slot: int) -> Floats:
        """Return a slot's numbers (rows,), NaN for none. Raise at a cell that is no number."""
        part = self.cells(slot)
        if not (cells.holds_numbers(part.type) or pa.types.is_null(part.type)):
            problem = f'column "{self.reader.slots[slot].name}" holds {part.type}, not numbers'
            raise RotortoolError(f"{self.reader.name}: {problem}")
        with self.located(slot):
            return cells.to_floats(part, self.decimal)


LazyBatch = Callable[[], Batch]
"""A batch that has been read but not yet decoded. Any thread may call it."""
