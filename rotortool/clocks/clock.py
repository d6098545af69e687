"""A time column as ticks that float64 holds exactly, and ticks as a time column again.

A clock with more digits than float64 counts whole ticks from its first reading, which is exact
for 104 days of nanoseconds.
"""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa

from rotortool.clocks import finding, stamps
from rotortool.clocks.dates import DateStyle
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.arrow import Floats, Mask
from rotortool.files.batch import Batch
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.units import UNITS

_LARGE = 1e8
"""Readings from here on would lose their nanoseconds, if they are seconds, to float64."""
_WIDE = pa.decimal128(38, 12)


class Clock:
    """A column of floats, whose values are the ticks."""

    ticks_per_unit = 1
    origin = 0
    """The ticks that are taken off each reading."""
    discrete = False
    """The readings are whole ticks."""
    fine = False
    """Ticks are so short that rounding a time to them is no loss."""

    def __init__(self, sheet: Sheet, slot: int | None, unit: Fraction | None) -> None:
        self.sheet, self.slot = sheet, slot
        self.unit = unit
        """The seconds in one unit of the column, if known."""

    def read(self, batch: Batch) -> Floats:
        """The ticks of each row, NaN where it has no time."""
        assert self.slot is not None
        return batch.floats(self.slot)

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, *, fits: bool) -> pa.Array:
        """The time cells of new rows. `batch` has their nearest rows, and the `exact` ones."""
        assert self.slot is not None
        like, values = batch.cells(self.slot), self._values(ticks, fits)
        if not arrow.is_string(like.type):
            return self._typed(values, like.type, fits)
        original = like.cast(pa.string())
        text = cells.dressed(cells.to_text(values, batch.decimal), original)
        return arrow.where(exact, original, text).cast(like.type)

    def edits(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> dict[int, pa.Array]:
        """The cells of each slot for the time of new rows, of a finer type unless it `fits`."""
        assert self.slot is not None
        return {self.slot: self.cells(ticks, batch, exact, fits=fits)}

    def readings(self, ticks: Floats, unit: Fraction) -> pa.Array:
        """The times in nanoseconds, if one unit of the column is so many seconds."""
        factor = unit * 10**9 / self.ticks_per_unit
        known = np.isfinite(ticks)
        whole = np.floor(np.where(known, ticks, 0))
        if factor.denominator != 1:
            whole *= 0
        rest = np.rint((np.where(known, ticks, 0) - whole) * float(factor)).astype(np.int64)
        start = round(self.origin * factor)
        if abs(start) >= 2**63:
            raise self.sheet.error(
                "the times are too large to write as nanoseconds; check --time and --time-unit"
            )
        return arrow.wrap(start + whole.astype(np.int64) * int(factor) + rest, known)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        return arrow.wrap(ticks)

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        stays = fits and (self.discrete or pa.types.is_floating(kind))
        return values.cast(kind, safe=False) if stays else values


class _Integers(Clock):
    """A column of integers."""

    discrete = True

    def __init__(self, sheet: Sheet, slot: int, unit: Fraction | None, first: int) -> None:
        super().__init__(sheet, slot, unit)
        self.origin = first if abs(first) > 2**40 else 0
        short = unit and unit <= UNITS["ms"] and not finding.is_counter(sheet, slot)
        self.fine = bool(self.origin or short)

    def read(self, batch: Batch) -> Floats:
        assert self.slot is not None
        with batch.located(self.slot):
            return self._ticks(batch.cells(self.slot), batch.decimal)

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        if not arrow.is_string(part.type):
            return _since(part.cast(pa.int64(), safe=False), self.origin)
        try:
            return _since(cells.parse(part, pa.int64(), decimal), self.origin)
        except cells.BadCell:
            return self._decimal_ticks(part, decimal)

    def _decimal_ticks(self, part: pa.Array, decimal: str) -> Floats:
        usable = np.abs(cells.to_floats(part, decimal)) < 1e20
        text = arrow.where(~usable, arrow.literal("0"), cells.bare(part, decimal))
        origin = arrow.strings([str(Decimal(self.origin) / self.ticks_per_unit)]).cast(_WIDE)[0]
        narrower = pa.decimal128(_WIDE.precision - 1, _WIDE.scale)
        since = pc.subtract(text.cast(narrower, safe=False), origin.cast(narrower))
        # Seen with fewer places, the same 128-bit integers are ticks.
        places = _WIDE.scale - len(str(self.ticks_per_unit)) + 1
        return np.where(usable, cells.to_floats(since.view(pa.decimal128(38, places))), np.nan)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        return arrow.wrap(ticks.astype(np.int64) + self.origin if fits else ticks + self.origin)


class _Decimals(_Integers):
    """A column of long decimals, such as the seconds since 1970 to nine places."""

    def __init__(self, sheet: Sheet, slot: int, unit: Fraction | None, first: float) -> None:
        self.places = sum(3 for limit in (1e9 * 9, 1e12 * 9, 1e15 * 9) if abs(first) < limit)
        self.ticks_per_unit = 10**self.places
        super().__init__(sheet, slot, unit, int(first) * self.ticks_per_unit)

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        return self._decimal_ticks(part, decimal)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        return fixed_point(super()._values(ticks, True), self.places)

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        return values.cast(pa.decimal128(38, max(kind.scale, self.places)))


class _Halves(Clock):
    """Whole seconds in one column, and the ticks beyond them in another."""

    discrete = fine = True

    def __init__(self, sheet: Sheet, slot: int, first: int, rest: int, tick: Fraction) -> None:
        super().__init__(sheet, slot, UNITS["s"])
        self._slots, self._first, self.ticks_per_unit = (slot, rest), first, int(1 / tick)
        self.origin = first * self.ticks_per_unit

    def read(self, batch: Batch) -> Floats:
        seconds, rest = map(batch.floats, self._slots)
        return (seconds - self._first) * self.ticks_per_unit + rest

    def edits(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> dict[int, pa.Array]:
        halves = np.divmod(ticks.astype(np.int64) + self.origin, self.ticks_per_unit)
        edits = {}
        for slot, half in zip(self._slots, halves, strict=True):
            like, new = batch.cells(slot), arrow.wrap(half)
            if arrow.is_string(like.type):
                new = cells.dressed(cells.to_text(new), like.cast(pa.string()))
            edits[slot] = new.cast(like.type, safe=False)
        return edits


class _Stamps(_Integers):
    """A column of one of Arrow's types for time."""

    def __init__(self, sheet: Sheet, slot: int, part: pa.Array) -> None:
        self._unit = part.type.unit
        first = arrow.unwrap(self._integers(part.drop_null()[:1])).sum()
        super().__init__(sheet, slot, UNITS[self._unit], int(first))
        self.fine = self._unit in ("us", "ns")

    def _integers(self, part: pa.Array) -> pa.Array:
        return part.view(pa.int64() if part.type.bit_width == 64 else pa.int32()).cast(pa.int64())

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        return _since(self._integers(part), self.origin)

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        if fits:
            return super()._values(ticks, fits)
        return self.readings(ticks, UNITS[self._unit])

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        if not fits:
            finer = pa.duration("ns") if pa.types.is_duration(kind) else pa.time64("ns")
            kind = pa.timestamp("ns", kind.tz) if pa.types.is_timestamp(kind) else finer
        return values.cast(pa.int64() if kind.bit_width == 64 else pa.int32()).view(kind)


class _Dates(_Integers):
    """A column of dates or times of day, as text."""

    def __init__(self, sheet: Sheet, slot: int, style: DateStyle, part: pa.Array) -> None:
        self._style, self._tick = style, int(UNITS[style.unit] * 10**9)
        first = arrow.unwrap(style.read(part).drop_null()[:1]).sum()
        super().__init__(sheet, slot, UNITS[style.unit], int(first) // self._tick)

    def _ticks(self, part: pa.Array, decimal: str) -> Floats:
        return _since(self._style.read(part), self.origin * self._tick) / self._tick

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, *, fits: bool) -> pa.Array:
        assert self.slot is not None
        like, text = batch.cells(self.slot), self._style.write(ticks.astype(np.int64) + self.origin)
        return cells.dressed(text, like.cast(pa.string())).cast(like.type)


def fixed_point(integers: pa.Array, places: int) -> pa.Array:
    """The text of integers divided by 10^places, with no trailing zeros."""
    values = arrow.unwrap(integers)
    whole, part = np.divmod(np.abs(values), 10**places)
    # Adding 10^places, and cutting its digit off again, keeps the fraction's leading zeros.
    fraction = pc.utf8_slice_codeunits(cells.to_text(arrow.wrap(part + 10**places)), 1)
    valid = arrow.unwrap(integers.is_valid())
    text = arrow.concatenate(cells.to_text(arrow.wrap(whole, valid)), ".", fraction)
    text = pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), ".")
    return arrow.where(values < 0, arrow.concatenate("-", text), text)


def holds_dates(head: Batch, slot: int) -> bool:
    """Whether a slot that is not numeric holds times."""
    part = head.cells(slot)
    return hasattr(part.type, "unit") or DateStyle.of(part) is not None


def open_clock(sheet: Sheet, head: Batch, slot: int, stated_unit: str | None) -> Clock:
    """The clock of a time slot, by the kind of its first cells."""
    part, sample = head.cells(slot), sheet.sample(slot)
    if hasattr(part.type, "unit"):
        return _Stamps(sheet, slot, part)
    if sample is None:
        if style := DateStyle.of(part):
            with head.located(slot):
                return _Dates(sheet, slot, style, part)
        example = "".join(arrow.texts_of(part[:1])) if arrow.is_string(part.type) else part.type
        raise sheet.error(
            f'the time column "{sheet.slots[slot].name}" holds {str(example)[:40]}, which is '
            "neither a number nor a date such as 2024-03-01 10:15:00.25; --time names another"
        )
    unit = UNITS[stated_unit] if stated_unit else finding.find_unit(sheet, slot)
    first = float(sample[np.abs(sample) < 2**63][:1].sum())
    if fraction := stamps.fraction_of(sheet, slot):
        return _Halves(sheet, slot, int(first), *fraction)
    if pa.types.is_integer(part.type) or (arrow.is_string(part.type) and _whole(part)):
        return _Integers(sheet, slot, unit, int(first))
    if abs(first) >= _LARGE and not pa.types.is_floating(part.type):
        return _Decimals(sheet, slot, unit, first)
    return Clock(sheet, slot, unit)


def _since(integers: pa.Array, origin: int) -> Floats:
    ticks: Floats = (arrow.unwrap(integers) - origin).astype(float)
    if integers.null_count:
        ticks[arrow.unwrap(integers.is_null())] = np.nan
    return ticks


def _whole(text: pa.Array) -> bool:
    fractions = pc.match_substring_regex(text.cast(pa.string()), r"\d[.,eE]|[.,]\d")
    return not arrow.unwrap(fractions).any()
