"""Give columns of text their types, for the formats that have types.

A type is chosen from all of a column's cells, not from its first ones, so the rows wait in a
temporary file until the last has been seen.

A batch is a few megabytes of rows. The evidence of a column is what its cells allow its type to be.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from rotortool.array_types import EXACT_INTEGERS
from rotortool.errors import RotortoolError
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.base import Writer
from rotortool.files.batch import Batch
from rotortool.files.precision import places_in
from rotortool.files.spill import temporary_file
from rotortool.files.text.reader import TextReader

_LABEL = r"^[+-]?0[\dxX]"
"""A leading zero, as in `007`, makes a number a label."""
_LONG_INTEGER = r"^[+-]?\d{16,}$"
_LONG_CLOCK = r"^\d{7,}\.\d*[1-9]"
_DECIMAL_DIGITS = 38


@dataclass(frozen=True)
class _Evidence:
    """The types that the cells of a column, or of one batch of it, allow. `&` combines two."""

    integer: bool = True
    number: bool = True
    rounded: bool = False
    """Whether float64 would lose digits of some cell."""
    fixed: bool = True
    """Whether no cell has an exponent, or too many digits for a decimal type."""
    places: int = 0
    """The most digits that a cell has after its decimal mark."""

    def __and__(self, other: "_Evidence") -> "_Evidence":
        """Return the evidence of both sets of cells together, which allows only what both do."""
        return _Evidence(
            self.integer and other.integer,
            self.number and other.number,
            self.rounded or other.rounded,
            self.fixed and other.fixed,
            max(self.places, other.places),
        )

    @property
    def type(self) -> pa.DataType:
        """The first of int64, float64, decimal and string that loses nothing."""
        if self.integer:
            return pa.int64()
        if self.number and not self.rounded:
            return pa.float64()
        if self.number and self.fixed:
            return pa.decimal128(_DECIMAL_DIGITS, self.places)
        return pa.string()


class TypedWriter(Writer):
    """A wrapper of a writer, which makes a column of text numbers if that loses nothing.

    `inner` is the writer of the output's format, such as Parquet, and gets the typed batches.
    """

    def __init__(self, inner: Writer) -> None:
        super().__init__(inner.stream, inner.plan)
        self._inner = inner
        self._evidence: dict[int, _Evidence] = {}
        self._spool = temporary_file()
        self._waiting: pa.ipc.RecordBatchStreamWriter | None = None
        self._decimals: list[str] = []
        """The decimal mark of each waiting batch. It is a point until a number shows a comma."""

    def encode(self, batch: Batch) -> tuple[Batch, dict[int, _Evidence]]:
        """Return the batch with its text unquoted, and each text column's evidence by index."""
        columns, evidence = batch.data.columns, {}
        for index, field in enumerate(batch.data.schema):
            if field.type == pa.string():
                columns[index] = self._checked(cells.unquoted(columns[index]), field.name)
                evidence[index] = _examine(columns[index], batch.decimal)
        return batch.with_data(arrow.record_batch(columns, list(batch.data.schema))), evidence

    def write(self, encoded: tuple[Batch, dict[int, _Evidence]]) -> None:
        """Add what `encode` returned to the evidence, and keep its batch in the temporary file.

        A batch with no text goes straight to the inner writer.
        """
        batch, evidence = encoded
        if not evidence:
            self._inner.write(self._inner.encode(batch))
            return
        self._evidence = {i: e & self._evidence.get(i, e) for i, e in evidence.items()}
        self._decimals.append(batch.decimal)
        self._waiting = self._waiting or pa.ipc.new_stream(self._spool, batch.data.schema)
        self._waiting.write_batch(batch.data)

    def finish(self) -> None:
        """Convert the waiting batches to the final types, write them, and complete the file."""
        if self._waiting is not None:
            self._waiting.close()
            self._spool.seek(0)
            for data, decimal in zip(pa.ipc.open_stream(self._spool), self._decimals, strict=True):
                columns = data.columns
                for index, evidence in self._evidence.items():
                    if evidence.type != pa.string():
                        text = cells.bare(columns[index], decimal)
                        columns[index] = cells.parse(text, evidence.type)
                typed = Batch(self.plan.origin, arrow.record_batch(columns, list(data.schema)))
                self._inner.write(self._inner.encode(typed))
        self._inner.finish()

    def close(self) -> None:
        """Close the inner writer and the temporary file."""
        self._inner.close()
        self._spool.close()

    def _checked(self, column: pa.Array, name: str) -> pa.Array:
        """Return a column of text, or raise if it or its name is not known to be UTF-8."""
        origin = self.plan.origin
        try:
            column.validate(full=True)
            if name.isascii() or not isinstance(origin, TextReader) or origin.is_unicode():
                return column
        except pa.ArrowInvalid:
            pass
        raise RotortoolError(
            f'{origin.name}, column "{name}": the text is not UTF-8; '
            "name its code page, as in --encoding cp1252"
        )


def _examine(column: pa.Array, decimal: str) -> _Evidence:
    """Return the types that some cells of text allow.

    `decimal` is their decimal mark. Cells that are all empty allow any type.
    """
    text = cells.bare(column, decimal).drop_null()
    if not len(text):
        return _Evidence()
    try:
        values = cells.parse(text, pa.float64())
    except cells.BadCell:
        return _Evidence(integer=False, number=False)
    if _any(text, _LABEL):
        return _Evidence(integer=False, number=False)
    text = cells.without_placeholders(text)
    if not _any(text, r"^\+|[^\d-]"):
        sizes = arrow.unwrap(pc.abs(values))
        size = sizes[~np.isnan(sizes)].max(initial=0)  # infinite beyond 308 digits
        integer = size < 2**63 and not text.null_count
        return _Evidence(integer, rounded=size > EXACT_INTEGERS, fixed=size < 1e19)
    places = places_in(text).max()
    fixed = places <= 18 and not _any(text, r"[^\d.+-]|^[+-]?\d{20}")
    rounded = _any(text, _LONG_INTEGER) or _loses_digits(text)
    return _Evidence(integer=False, rounded=rounded, fixed=fixed, places=int(places))


def _loses_digits(text: pa.Array) -> bool:
    """Whether some clock reading has more digits than float64 gives back.

    Other long numbers are taken to be floats that were printed generously.
    """
    clocks = text.filter(pc.match_substring_regex(text, _LONG_CLOCK))
    clocks = pc.ascii_rtrim(clocks, "0")
    long = clocks.filter(arrow.wrap(arrow.unwrap(pc.binary_length(clocks)) > 16))
    return any(repr(float(cell)) != cell for cell in long.to_pylist())


def _any(text: pa.Array, pattern: str) -> bool:
    """Whether a regular expression matches any cell."""
    return bool(arrow.matches(text, pattern).any())
