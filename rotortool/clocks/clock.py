"""Read a time column as ticks that float64 holds exactly, and write ticks as that column again.

A tick is the unit in which a clock is counted: one unit of its column, or a decimal fraction of
that. A clock with more digits than float64 counts whole ticks from its first reading, which is
exact for 104 days of nanoseconds.

This file has the base class and the clocks of plain numbers. `clock_kinds` chooses among these and
the other subclasses. A slot is a column, or one part of a packed column. A batch is a few megabytes
of rows, and the `preview` has the table's column names and the numbers of its first rows. A clock's
origin is the ticks that are taken off each reading.
"""

import copy
from decimal import Decimal
from fractions import Fraction
from typing import Self

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Mask
from rotortool.clocks import time_column, wraps
from rotortool.clocks.units import UNITS, WINDOWS_TICK, windows_epoch
from rotortool.clocks.wraps import Wrap
from rotortool.clocks.zeros import LostZeros
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.batch import Batch
from rotortool.tracks.preview import TablePreview

_WIDE = pa.decimal128(38, 12)


class Clock:
    """The reader and writer of a table's times.

    This base class serves a column of floats, whose values are the ticks. With no `slot` it stands
    for a table without a time column, whose ticks are the numbers of its rows. `unit` is the
    seconds in one unit of the column (or in one row), or None if that is unknown.
    """

    ticks_per_unit = 1
    origin: int | Fraction = 0
    """The ticks that are taken off each reading."""
    _shift = 0
    """The part of the origin that `later` has added."""
    discrete = False
    """Whether the readings are whole ticks."""
    fine = False
    """Whether ticks are so short that rounding a time to them is no loss."""

    is_time_of_day = False
    """Whether the clock starts within a day, and nothing says which day."""
    zeros: LostZeros | None = None
    """The detector of fractions that lack their leading zeros, for decimals that are text."""
    wrap: Wrap | None = None
    """Where the ticks start again, once they have been seen to."""
    doubt: str | None = None
    """Why the steps between its readings may be wrong."""
    undated: str | None = None
    """Why the date of its first reading may be wrong, though no step is."""
    zone_doubt: str | None = None
    """Why its times may be off by some hours."""

    def __init__(self, preview: TablePreview, slot: int | None, unit: Fraction | None) -> None:
        self.preview, self.slot = preview, slot
        self.slots = [] if slot is None else [slot]
        """All the slots that the clock is spread over."""
        self.unit = unit
        """The seconds in one unit of the column, if known."""

    @property
    def is_settled(self) -> bool:
        """Whether no row can change how others are read. Until then, read them in order."""
        return self.zeros is None or self.zeros.is_settled

    @property
    def origin_since_1970(self) -> int | Fraction:
        """The origin in ticks from 1970, where the clock counts from the epoch of Windows."""
        is_of_windows = self.unit == WINDOWS_TICK and self.ticks_per_unit == 1
        return self.origin - is_of_windows * windows_epoch(float(self.origin))

    def possible_wraps(self) -> list[Wrap]:
        """Return the ranges at whose end the readings might start again, in ticks from zero."""
        if abs(int(self.origin)) >= 2**32 * self.ticks_per_unit:
            return []
        return [wrap.times(self.ticks_per_unit) for wrap in wraps.of_numbers(self.unit)]

    def read(self, batch: Batch) -> Floats:
        """Return each row's ticks from the origin, not yet unwrapped, or NaN if it has no time."""
        assert self.slot is not None
        if self.zeros:
            self.zeros.watch(batch)
        with batch.located(self.slot):
            return self._read(batch)

    def mended(self, batch: Batch) -> Mask | None:
        """Return a mask of the rows whose time lost zeros, or None if the column has lost none."""
        return self.zeros.rows(batch) if self.zeros and self.zeros.width else None

    def expect(self, grain: Fraction) -> None:
        """Prepare to write new times that differ by multiples of `grain` ticks.

        A grain of 0 means that they may differ by anything. A subclass chooses its decimals or its
        type by this.
        """

    def later(self, ticks: int) -> Self:
        """Return a copy of the clock that writes each time later by so many ticks."""
        later = copy.copy(self)
        later.origin, later._shift = self.origin + ticks, self._shift + ticks
        wrap = self.wrap
        if not wrap and self.is_time_of_day:
            midnight = self.possible_wraps()[0]
            wrap = midnight._replace(low=midnight.low - self.origin)
        later.wrap = wrap and wrap._replace(low=wrap.low - ticks)
        return later

    def edits(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> dict[int, pa.Array]:
        """Return the cells that show the ticks of new rows, for each slot of the clock.

        `batch` has the nearest old row for each new one, whose style the cell follows. `exact`
        marks those that have the very same time, whose text may be kept. `fits` says that the
        column's type can hold the new times; otherwise the cells get a finer type.
        """
        if not self.slots:
            return {}
        if self.wrap:
            ticks = self.wrap.wound(ticks)
        return dict(zip(self.slots, self.cells(ticks, batch, exact, fits), strict=True))

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> list[pa.Array]:
        """Return an array of cells for each slot, for ticks, (n,), that are wrapped already.

        `batch` has the nearest old row for each new one, whose style the cell follows. The rows in
        the mask `exact` have that row's very time, and keep its text. `fits` says that the column's
        type can hold the new times; otherwise the cells get a finer type.
        """
        like, values = self._column(batch), self._values(ticks, fits)
        if not arrow.is_string(like.type):
            return [self._typed(values, like.type, fits)]
        text = in_place_of(like, cells.to_text(values, batch.decimal))
        return [arrow.where(exact, like, text)]

    def new_column(self, ticks: Floats) -> pa.Array:
        """Return ticks as a column of seconds, for a file that has no column to say them."""
        assert self.unit
        unit = self.unit / self.ticks_per_unit
        return arrow.wrap((ticks + float(self.origin)) * unit.numerator / unit.denominator)

    def noted_in(self, metadata: dict[bytes, bytes]) -> dict[bytes, bytes]:
        """Return a table's metadata as it must be once the table has new times."""
        return metadata

    def readings(self, ticks: Floats, unit: Fraction) -> pa.Array:
        """Return ticks as int64 nanoseconds, given the seconds in one unit of the column.

        The origin is added back, and NaN becomes null.
        """
        factor = unit * 10**9 / self.ticks_per_unit
        known = np.isfinite(ticks)
        whole = np.floor(np.where(known, ticks, 0))
        if factor.denominator != 1:
            whole *= 0
        rest = np.rint((np.where(known, ticks, 0) - whole) * float(factor)).astype(np.int64)
        start = round(self.origin_since_1970 * factor)
        if abs(start) >= 2**63:
            raise self.preview.error(
                "the times are too large to write as nanoseconds; check --time and --time-unit"
            )
        return arrow.wrap(start + whole.astype(np.int64) * int(factor) + rest, known)

    def _column(self, batch: Batch) -> pa.Array:
        """Return the cells of the first slot, with any lost zeros put back."""
        if self.zeros and self.zeros.width:
            return self.zeros.mended(batch)
        return batch.cells(self.slots[0])

    def _read(self, batch: Batch) -> Floats:
        """Return the column's floats, (n,), with any lost zeros put back. They are the ticks."""
        if self.zeros and self.zeros.width:
            return cells.to_floats(self._column(batch), batch.decimal)
        return batch.floats(self.slots[0])

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        """Return the numbers that stand for these ticks in the column.

        `fits` says that the column's type can hold them, which matters only in subclasses.
        """
        return arrow.wrap(ticks)

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        """Cast new values to the column's type `kind`, if they fit it."""
        stays = fits and (self.discrete or pa.types.is_floating(kind))
        return values.cast(kind, safe=False) if stays else values


class IntegerClock(Clock):
    """The clock of a column of integers. Large ones count from the `first` reading."""

    origin: int
    discrete = True

    def __init__(self, preview: TablePreview, slot: int, unit: Fraction | None, first: int) -> None:
        super().__init__(preview, slot, unit)
        self.origin = first if abs(first) > 2**40 else 0
        short = unit and unit <= UNITS["ms"] and not time_column.is_counter(preview, slot)
        self.fine = bool(self.origin or short)

    def _read(self, batch: Batch) -> Floats:
        """Return each row's ticks from the origin, (n,), or NaN if it has no time."""
        return self._ticks(self._column(batch), batch.decimal)

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        """Return the ticks of a column's cells. `decimal` is the file's decimal mark."""
        if not arrow.is_string(part.type):
            is_plain = part.type == pa.int64()  # a cast would load pyarrow.compute
            return since(part if is_plain else part.cast(pa.int64(), safe=False), self.origin)
        try:
            return since(cells.parse(part, pa.int64(), decimal), self.origin)
        except cells.BadCell:
            return self._decimal_ticks(part, decimal)

    def _decimal_ticks(self, part: pa.Array, decimal: str) -> Floats:
        """Return the ticks of cells with decimals. The origin is taken off in exact arithmetic."""
        usable = np.abs(cells.to_floats(part, decimal)) < 1e20
        text = arrow.where(~usable, arrow.literal("0"), cells.bare(part, decimal))
        origin = arrow.strings([str(Decimal(self.origin) / self.ticks_per_unit)]).cast(_WIDE)[0]
        narrower = pa.decimal128(_WIDE.precision - 1, _WIDE.scale)
        later = pc.subtract(text.cast(narrower, safe=False), origin.cast(narrower))
        # Seen with fewer places, the same 128-bit integers are ticks.
        places = _WIDE.scale - len(str(self.ticks_per_unit)) + 1
        return np.where(usable, cells.to_floats(later.view(pa.decimal128(38, places))), np.nan)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        """Return the ticks plus the origin: as int64 if the column `fits` them, else as floats."""
        return arrow.wrap(ticks.astype(np.int64) + self.origin if fits else ticks + self.origin)


class DecimalClock(IntegerClock):
    """The clock of a column of long decimals, such as the seconds since 1970 to nine places.

    A tick is the ninth, sixth or third decimal, or a whole unit: the finest whose count fits int64.
    `first` is the first reading, in the column's unit.
    """

    def __init__(
        self, preview: TablePreview, slot: int, unit: Fraction | None, first: float
    ) -> None:
        self.places = sum(3 for limit in (1e9 * 9, 1e12 * 9, 1e15 * 9) if abs(first) < limit)
        self.ticks_per_unit = 10**self.places
        super().__init__(preview, slot, unit, int(first) * self.ticks_per_unit)

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        """Return the ticks of a column's cells. `decimal` is the file's decimal mark."""
        return self._decimal_ticks(part, decimal)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        """Return the exact decimal text of these ticks plus the origin, whatever `fits` says."""
        return fixed_point(super()._values(ticks, True), self.places)

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        """Cast new text to decimals with the places of the column's type `kind`, or a tick's.

        The larger of the two is taken, so the values always fit.
        """
        return values.cast(pa.decimal128(38, max(kind.scale, self.places)))


class TimestampClock(IntegerClock):
    """The clock of a column of Arrow's timestamps, times of day or durations.

    `part` has the column's first cells, which give its unit and its first reading.
    """

    def __init__(self, preview: TablePreview, slot: int, part: pa.Array) -> None:
        self._unit, self.is_time_of_day = part.type.unit, pa.types.is_time(part.type)
        first = arrow.unwrap(self._integers(part.drop_null()[:1])).sum()
        super().__init__(preview, slot, UNITS[self._unit], int(first))
        self.fine = self._unit in ("us", "ns")

    def possible_wraps(self) -> list[Wrap]:
        """Return the wrap at midnight, in ticks, for times of day. Other types have none."""
        if not self.is_time_of_day:
            return []
        return [wraps.MIDNIGHT.times(int(1 / UNITS[self._unit]))]

    def _integers(self, part: pa.Array) -> pa.Array:
        """Return the counts that a column of Arrow's times stores, as int64."""
        return part.view(pa.int64() if part.type.bit_width == 64 else pa.int32()).cast(pa.int64())

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        """Return a column's stored counts less the origin, (n,), with NaN for null."""
        return since(self._integers(part), self.origin)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        """Return int64 counts in the column's unit if that `fits` the ticks, else nanoseconds."""
        if fits:
            return super()._values(ticks, fits)
        return self.readings(ticks, UNITS[self._unit])

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        """View integers as the column's type `kind` or, unless it `fits`, its nanosecond form."""
        if not fits:
            finer = pa.duration("ns") if pa.types.is_duration(kind) else pa.time64("ns")
            kind = pa.timestamp("ns", kind.tz) if pa.types.is_timestamp(kind) else finer
        return values.cast(pa.int64() if kind.bit_width == 64 else pa.int32()).view(kind)


def in_place_of(like: pa.Array, new: pa.Array) -> pa.Array:
    """Return new numbers or text in the type of the cells `like`, with their padding and quotes."""
    if arrow.is_string(like.type):
        new = cells.dressed(new.cast(pa.string()), like.cast(pa.string()))
    return new.cast(like.type, safe=False)


def fixed_point(integers: pa.Array, places: int) -> pa.Array:
    """Return the text of integers divided by 10^places, with no trailing zeros."""
    values = arrow.unwrap(integers)
    whole, part = np.divmod(np.abs(values), 10**places)
    # Adding 10^places, and cutting its digit off again, keeps the fraction's leading zeros.
    fraction = pc.utf8_slice_codeunits(cells.to_text(arrow.wrap(part + 10**places)), 1)
    valid = arrow.unwrap(integers.is_valid())
    text = arrow.concatenate(cells.to_text(arrow.wrap(whole, valid)), ".", fraction)
    text = pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), ".")
    return arrow.where(values < 0, arrow.concatenate("-", text), text)


def since(integers: pa.Array, origin: int) -> Floats:
    """Return int64 values less an origin as floats, with NaN for null."""
    ticks: Floats = (arrow.unwrap(integers) - origin).astype(float)
    if integers.null_count:
        ticks[arrow.unwrap(integers.is_null())] = np.nan
    return ticks
