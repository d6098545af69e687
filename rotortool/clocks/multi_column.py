"""The clocks that are spread over several columns of numbers.

`date_parts` and `stamps` find the columns, and `clock_kinds` makes these clocks of them.

A tick is the unit in which a clock counts. Its origin is the ticks that are taken off each reading,
and a wrap is a range after which it starts again. A slot is a column, or one number within a column
of packed cells, and is given by its index. A batch is a few megabytes of rows, and the head is the
first batch. The `preview` has the table's column names and the numbers of its first rows.
"""

from fractions import Fraction

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Indices, Mask
from rotortool.clocks import calendar, date_parts, wraps
from rotortool.clocks.clock import Clock, fixed_point, in_place_of
from rotortool.clocks.date_parts import DateParts
from rotortool.clocks.dated import DateClock
from rotortool.clocks.units import DAY, HOUR, MINUTE, UNITS
from rotortool.clocks.wraps import Wrap
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.batch import Batch
from rotortool.tracks.preview import TablePreview

_PLACES = 6
_EXAMPLES = 1500


class DatePartClock(Clock):
    """A clock with a column each for hours, minutes and seconds, and perhaps year, month and day.

    Its ticks are microseconds. `parts` has the slot of each field, such as `minute`. The `head`
    shows whether zeros pad them.
    """

    origin: int
    discrete = fine = True
    ticks_per_unit = 10**_PLACES

    def __init__(self, preview: TablePreview, head: Batch, parts: DateParts) -> None:
        super().__init__(preview, parts["second"], UNITS["s"])
        self._parts, self.slots = parts, list(parts.values())
        seconds = date_parts.sample(preview, parts)
        first = int(seconds[np.isfinite(seconds)][:1].sum())
        self.origin = first * self.ticks_per_unit if "year" in parts else 0
        self._padded = any(_has_leading_zero(head, slot) for slot in self.slots)
        self._whole_seconds = False
        self.is_time_of_day = "hour" in parts and first < DAY

    def possible_wraps(self) -> list[Wrap]:
        """Return the wraps of a day and twelve hours, or of one hour, in ticks; none if dated."""
        ends = [wraps.MIDNIGHT, wraps.ONE_O_CLOCK] if "hour" in self._parts else [wraps.FULL_HOUR]
        return [] if "year" in self._parts else [end.times(self.ticks_per_unit) for end in ends]

    def show_whole_seconds(self) -> None:
        """Write no decimals, since another column has them."""
        self._whole_seconds = True

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> list[pa.Array]:
        """Return the cells of each field for these ticks, from the slowest field to `second`.

        `batch` has the nearest old row for each new one, whose style the cell follows. All cells
        are made anew, so `exact` and `fits` do not matter.
        """
        seconds, beyond = np.divmod(ticks.astype(np.int64) + self.origin, self.ticks_per_unit)
        fields = {
            field: arrow.wrap(values) for field, values in self._fields(seconds, batch).items()
        }
        if not self._whole_seconds:
            in_minute = arrow.wrap(seconds % MINUTE * self.ticks_per_unit + beyond)
            fields["second"] = fixed_point(in_minute, _PLACES)
        return [self._cell(batch, slot, fields[field]) for field, slot in self._parts.items()]

    def _read(self, batch: Batch) -> Floats:
        """Add up each row's fields to microseconds from the origin, (n,)."""
        fields = {field: batch.floats(slot) for field, slot in self._parts.items()}
        whole = date_parts.whole_seconds(fields) - self.origin // self.ticks_per_unit
        ticks: Floats = np.rint(fields["second"] * self.ticks_per_unit)
        ticks += whole * self.ticks_per_unit
        return ticks

    def _fields(self, seconds: Indices, batch: Batch) -> dict[str, Indices]:
        """Split whole seconds into fields. A year has two digits where the batch's row has two."""
        fields = {"second": seconds % MINUTE, "minute": seconds // MINUTE % 60}
        if "year" not in self._parts:
            return fields | {"hour": seconds // HOUR}
        year, month, day = calendar.dates_of(seconds // DAY)
        year = np.where(batch.floats(self._parts["year"]) < 100, year % 100, year)
        return fields | {"hour": seconds % DAY // HOUR, "day": day, "month": month, "year": year}

    def _cell(self, batch: Batch, slot: int, new: pa.Array) -> pa.Array:
        """Return a field's new values in the type, the decimal mark and the padding of its slot."""
        like = batch.cells(slot)
        if not arrow.is_string(like.type):
            return new.cast(pa.float64()) if arrow.is_string(new.type) else in_place_of(like, new)
        text = pc.replace_substring(new.cast(pa.string()), ".", batch.decimal)
        if self._padded:
            text = pc.replace_substring_regex(text, r"^(\d(?:\D|$))", r"0\1")
        return in_place_of(like, text)


class SecondsAndFractionClock(Clock):
    """A coarse clock of whole seconds, joined with a column of the ticks beyond them."""

    origin: int
    discrete = fine = True

    def __init__(self, seconds: Clock, head: Batch, rest: int, tick: Fraction) -> None:
        """Join the coarse clock `seconds` with the slot `rest`, which has the fraction.

        `tick` is the seconds in the fraction's unit. The `head` gives the first reading, and shows
        whether zeros pad the fraction.
        """
        super().__init__(seconds.preview, seconds.slot, UNITS["s"])
        self._seconds, self.slots = seconds, [*seconds.slots, rest]
        self.ticks_per_unit = int(1 / tick)
        self.is_time_of_day = seconds.is_time_of_day
        self._per_second = int(seconds.ticks_per_unit / (seconds.unit or 1))
        """The coarse clock's ticks in a second."""
        readings = seconds.read(head)
        self._first = float(readings[np.isfinite(readings)][:1].sum())
        self._width = len(str(self.ticks_per_unit)) - 1 if _has_leading_zero(head, rest) else 0
        """The digits to which zeros pad the fraction, or 0 if none do."""
        if isinstance(seconds, DateClock | DatePartClock):
            seconds.show_whole_seconds()
        self._copy_origin_and_doubts()

    @property
    def is_settled(self) -> bool:
        return self._seconds.is_settled

    def possible_wraps(self) -> list[Wrap]:
        """Return the coarse clock's wraps, in this clock's ticks."""
        factor = self.ticks_per_unit / self._per_second
        return [Wrap(*map(round, w.times(factor))) for w in self._seconds.possible_wraps()]

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> list[pa.Array]:
        """Return the coarse clock's cells for these ticks, and then those of the fraction.

        `batch` has the nearest old row for each new one, whose style the cell follows. `exact`
        marks the rows that have its very time. Both halves are whole numbers, so `fits` does not
        matter.
        """
        seconds, rest = np.divmod(ticks.astype(np.int64) + self._shift, self.ticks_per_unit)
        coarse = seconds * float(self._per_second) + self._first
        like, beyond = batch.cells(self.slots[-1]), arrow.wrap(rest)
        if self._width:
            beyond = pc.utf8_lpad(beyond.cast(pa.string()), self._width, "0")
        return [*self._seconds.cells(coarse, batch, exact, True), in_place_of(like, beyond)]

    def _read(self, batch: Batch) -> Floats:
        """Return each row's ticks from the first reading's whole second, (n,)."""
        seconds = (self._seconds.read(batch) - self._first) / self._per_second
        self._copy_origin_and_doubts()
        return seconds * self.ticks_per_unit + batch.floats(self.slots[-1])

    def _copy_origin_and_doubts(self) -> None:
        """Take over what the coarse clock has learnt, which may change until it is settled."""
        coarse = self._seconds
        first = int(coarse.origin + int(self._first))
        self.origin = first * self.ticks_per_unit // self._per_second
        self.doubt, self.undated = coarse.doubt, coarse.undated


def _has_leading_zero(head: Batch, slot: int) -> bool:
    """Whether any of a slot's first cells is text with a leading zero, such as `05`."""
    column = head.cells(slot)[:_EXAMPLES]
    if not arrow.is_string(column.type):
        return False
    return bool(arrow.matches(cells.bare(column), r"^0\d").any())
