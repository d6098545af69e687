"""A reader's columns seen as slots for numbers, with errors that say where."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.arrow import Floats
from rotortool.files.formats import extension
from rotortool.files.packed import Whole, packing_of
from rotortool.files.stream import Batch, Reader
from rotortool.tracks.sheet import Sheet, Slot

_LEADING_ROWS, _LATER_RUNS, _RUN_ROWS = 1500, 25, 20
"""The rows that are looked at: a log may start at rest, and show what it is only later."""
_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


class Table:
    """An open input whose packed columns are known."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        head = reader.head
        self.packings = [packing_of(column, head.decimal) for column in head.data.columns]
        units = [*reader.units, *[""] * len(self.packings)]
        names = head.data.schema.names
        self.slots = [
            Slot(names[i] + suffix, i, None if isinstance(packing, Whole) else part, units[i])
            for i, packing in enumerate(self.packings)
            for part, suffix in enumerate(packing.suffixes())
        ]
        later = range(_LEADING_ROWS, len(head), max(len(head) // _LATER_RUNS, _RUN_ROWS))
        runs = [head.data[:_LEADING_ROWS], *(head.data.slice(row, _RUN_ROWS) for row in later)]
        self.head = Frame(self, head)
        self._sampled = Frame(self, Batch(pa.concat_batches(runs), decimal=head.decimal))
        self.sheet = Sheet(
            reader.name,
            self.slots,
            cache(self._sample),
            reader.named,
            reader.preamble,
            reader.cell_shape,
            extension(reader.name),
        )

    def _sample(self, slot: int) -> Floats | None:
        """What is wrong with a single cell is said when its row is read, not here."""
        try:
            part = self._sampled.part(slot)
        except RotortoolError:
            return np.full(len(self._sampled), np.nan)
        if not cells.holds_numbers(part.type):
            return None
        with contextlib.suppress(cells.BadCell):
            return cells.to_floats(part, self._sampled.batch.decimal)
        text = cells.bare(part, self._sampled.batch.decimal)
        plain = pc.match_substring_regex(text, _PLAIN_NUMBER)
        if 2 * np.count_nonzero(arrow.unwrap(plain)) < len(text) - text.null_count:
            return None
        return cells.to_floats(pc.if_else(plain, text, pa.nulls(len(text), pa.string())))


class Frame:
    """A batch of a table. Each slot is unpacked and parsed at most once."""

    def __init__(self, table: Table, batch: Batch) -> None:
        self.table, self.batch = table, batch
        self._parts: dict[int, list[pa.Array]] = {}
        self._floats: dict[int, Floats] = {}

    def __len__(self) -> int:
        return len(self.batch)

    def parts(self, column: int) -> list[pa.Array]:
        """The cells of each slot of a column."""
        if column not in self._parts:
            with self.located(column, self.batch.data.schema[column].name):
                packing = self.table.packings[column]
                self._parts[column] = packing.unpack(self.batch.data.column(column))
        return self._parts[column]

    def part(self, slot: int) -> pa.Array:
        """The cells of a slot."""
        place = self.table.slots[slot]
        return self.parts(place.column)[place.part or 0]

    def floats(self, slot: int) -> Floats:
        """The numbers of a slot, NaN where it has none. Do not modify them."""
        if slot not in self._floats:
            part, place = self.part(slot), self.table.slots[slot]
            if not (cells.holds_numbers(part.type) or pa.types.is_null(part.type)):
                problem = f'column "{place.name}" holds {part.type}, not numbers'
                raise self.table.sheet.error(problem)
            with self.located(place.column, place.name):
                self._floats[slot] = cells.to_floats(part, self.batch.decimal)
        return self._floats[slot]

    def parse(self, slots: Sequence[int]) -> None:
        """Have `floats` ready for several slots, where that is faster than one by one."""
        if self.batch.decimal == "." and self._floats.keys().isdisjoint(slots):
            table = cells.plain_floats([self.part(slot) for slot in slots])
            if table is not None:
                self._floats |= dict(zip(slots, table, strict=True))

    def storage(self, slot: int) -> np.dtype[Any]:
        """The type in which a slot stores results."""
        return cells.storage(self.part(slot).type)

    def numbers(self, slot: int) -> pa.Array:
        """A slot as a column of floats."""
        return arrow.wrap(self.floats(slot).astype(self.storage(slot), copy=False))

    def error(self, row: int, problem: str) -> RotortoolError:
        """An error about one row."""
        return RotortoolError(f"{self.table.reader.name}, {self.batch.place(row)}{problem}")

    @contextlib.contextmanager
    def located(self, column: int, name: str) -> Iterator[None]:
        """Turn a bad cell into an error with its file, row and column."""
        try:
            yield
        except cells.BadCell as bad:
            label = f'"{name}"' if self.table.reader.named else column + 1
            raise self.error(bad.row, f", column {label}: {bad}") from None
