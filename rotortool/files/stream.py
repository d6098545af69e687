"""What every format's reader and writer have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.files import arrow
from rotortool.files.arrow import Indices, Mask

MAX_COLUMNS = 50_000
"""A hundred skeletons of seventy bones fit."""

BATCH_CELLS = 1 << 20
"""Cells in a batch: enough to hide Python's overhead, few enough to stay in the last cache."""


class Margins(NamedTuple):
    """The text around the cells of a batch that was read from text."""

    above: pa.Array
    """For each row, the blank and comment lines above it."""
    after: pa.Array
    """For each row, its trailing separators and its line end."""
    below: bytes = b""
    """Blank and comment lines below the last row."""
    cut: bytes = b""
    """A last line that was cut off."""


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows. Cells read from text are strings, with their quotes and padding."""

    data: pa.RecordBatch
    first_row: int = 0
    """The index of its first row in the file. Text has `lines` in its place."""
    decimal: str = "."
    lines: Indices | None = None
    margins: Margins | None = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return int(self.data.num_rows)

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        if self.lines is None:
            return f"row {self.first_row + row + 1}"
        return f"line {self.lines[row]}"

    def keep(self, mask: Mask) -> "Batch":
        """Only the rows where the mask is true. The comments above the others stay."""
        rows = np.flatnonzero(mask)
        margins = self.margins
        if margins is not None:
            text = bytes(arrow.bytes_of(margins.above))
            offsets = arrow.offsets_of(margins.above)
            kept = offsets[np.append(0, rows + 1)] - offsets[0]
            after = arrow.take(margins.after, rows)
            below = text[kept[-1] :] + margins.below
            margins = Margins(arrow.pieces(text, kept), after, below, margins.cut)
        lines = None if self.lines is None else self.lines[rows]
        return replace(self, data=arrow.take(self.data, rows), lines=lines, margins=margins)


Parcel = Callable[[], Batch]
"""A batch that has been read but not yet decoded. Any thread may call it."""


class ReadOptions(NamedTuple):
    """How to read an input, where its content would not settle it."""

    format: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    flat_is_column: bool = False
    """An array of one axis is a column, and not a row."""
    small_batches: bool = False
    """For a caller that holds several batches, and many copies of each."""


@dataclass
class Source:
    """An open input."""

    name: str
    stream: BinaryIO
    size: int | None = None
    """Its length in bytes, if it is a file that can be read in any order."""
    progress: Callable[[], float | None] = lambda: None
    """The share of it that has been read, if that is known."""


class Reader(ABC):
    """A table that is read once, in batches, after a look at its first rows."""

    format: str
    head: Batch
    """The first rows. `parcels` starts with them again."""
    named: bool = True
    """Whether the file gave the columns their names."""
    units: tuple[str, ...] = ()
    """Each column's unit, if the file has a row of them."""
    preamble: str = ""
    """The text above the data."""
    blank: str = "nan"
    """How a cell of text says that it has no number."""
    cell_shape: tuple[int, ...] = ()
    """The shape that the columns of one row have in an array file."""
    interleaved: int = 1
    """How many consecutive rows of an array file share its first index."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.name

    @abstractmethod
    def parcels(self) -> Iterator[Parcel]:
        """All the rows in order, in at least one parcel."""

    def trim_empty_rows(self) -> None:  # noqa: B027
        """Take rows at the end with no cell filled in, which spreadsheets leave, as blank lines."""

    def progress(self, rows: int) -> float | None:
        """The share of the work that is done after so many rows, if that is known."""
        return self.source.progress()


@dataclass(frozen=True)
class Plan:
    """How an output relates to the input that it is made from."""

    name: str
    origin: Reader
    same_columns: bool = True
    """The input's columns are all there, in place. More may follow them."""
    same_rows: bool = True
    separator: str | None = None
    """For text: leave the input's dialect for a plain one with this separator."""
    header_prefix: str | None = ""
    """For text with a separator of its own: what the header starts with, or None for no header."""
    metadata: dict[bytes, bytes] = field(default_factory=dict)


class Writer(ABC):
    """Writes at least one batch, all of one schema, to a stream."""

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        self.stream = stream
        self.plan = plan

    @property
    def is_draft(self) -> bool:
        """Whether the stream is a new file of its own, which is removed unless it is completed."""
        return getattr(self.stream, "mode", None) == "xb"

    def encode(self, batch: Batch) -> Any:
        """The part of the work that any thread may do, in any order."""
        return batch

    @abstractmethod
    def write(self, encoded: Any) -> None:
        """Write what `encode` returned."""

    def finish(self) -> None:  # noqa: B027
        """Complete the file."""

    def close(self) -> None:  # noqa: B027
        """Let go of what the writer holds, whether or not the file was completed."""


def batch_rows(columns: int, *, small: bool = False) -> int:
    """How many rows of so many columns make a batch."""
    return max(BATCH_CELLS // (4 if small else 1) // max(columns, 4), 256)


def record_batch(arrays: list[pa.Array], fields: list[pa.Field]) -> pa.RecordBatch:
    """A record batch whose fields take the types of the arrays."""
    schema = pa.schema([f.with_type(a.type) for f, a in zip(fields, arrays, strict=True)])
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def distinct(names: list[str]) -> list[str]:
    """The names, with a number added to those that repeat an earlier one."""
    taken, seen, result = set(names), dict[str, int](), []
    for name in names:
        if name in seen:
            while f"{name}_{seen[name]}" in taken:
                seen[name] += 1
            taken.add(fresh := f"{name}_{seen[name]}")
            result.append(fresh)
        else:
            seen[name] = 2
            result.append(name)
    return result
