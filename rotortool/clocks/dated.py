"""The clock of dates or times of day as text, in one column or with the day in another.

`dates.DateStyle` parses and prints the text. This file settles the order of day and month, and
counts the times in ticks: milliseconds, microseconds or nanoseconds, as the style needs.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
batch is a few megabytes of rows, and the head is the first batch. The `preview` has the table's
column names. An order, such as `dmy`, says which of a date's numbers is which, and the origin is
the ticks that are taken off each reading.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Indices, Mask
from rotortool.clocks import wraps, zones
from rotortool.clocks.clock import Clock, in_place_of, since
from rotortool.clocks.dates import SECOND, DateStyle
from rotortool.clocks.units import DAY, UNITS
from rotortool.clocks.wraps import Wrap
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.batch import Batch
from rotortool.tracks.preview import TablePreview

_BETWEEN = "\t"
"""The text that joins a day's cell to its time's."""
_MIDNIGHT = DAY // 2 * SECOND
"""A step into another day that is no longer than this has only crossed midnight."""


class DateClock(Clock):
    """A clock whose cells are dates or times of day as text.

    Where 01/02/2024 may be either of two days, the clock keeps a style for each order, and the
    first row of another day decides. Until then it is not settled.
    """

    origin: int
    discrete = fine = True

    def __init__(
        self,
        preview: TablePreview,
        head: Batch,
        slots: list[int],
        style: DateStyle,
        order: str | None,
    ) -> None:
        """Take the origin from the `head`, and try to settle the order of day and month there.

        `slots` has the time's slot, and then any that has its day. `style` is how their text is
        written, and `order` is `--date-order`, if given.
        """
        super().__init__(preview, slots[0], UNITS[style.unit])
        self.slots = slots
        self._tick = int(UNITS[style.unit] * SECOND)
        """The nanoseconds in a tick."""
        text = text_of(head, slots)
        self._styles = [replace(style, order=order)] if order else _plausible(style, text)
        known = np.flatnonzero(arrow.validity(self._styles[0].attempt(text)[0]))
        self._first = arrow.take(text, known[:1])
        """The first cell that is a time, as an array of one."""
        self._latest = 0
        """The nanoseconds from that time to the last one that `_settle` has seen."""
        self._set_origin()
        self.zone_doubt = zones.doubt(style.example.get("zone", ""))
        in_first_day = self.origin * self._tick < DAY * SECOND
        self.is_time_of_day = in_first_day and "hour" in style.fields and not style.has_day
        if not self.is_settled:
            self.read(head)

    @property
    def is_settled(self) -> bool:
        return len(self._styles) == 1

    def possible_wraps(self) -> list[Wrap]:
        """Return the ranges, in ticks, after which the times may start again.

        They are a day and twelve hours, or one hour if the text has no hours. A column that has its
        own dates has none.
        """
        style = self._styles[0]
        ends = [wraps.MIDNIGHT, wraps.ONE_O_CLOCK] if "hour" in style.fields else [wraps.FULL_HOUR]
        if style.has_day and len(self.slots) == 1:
            return []
        local = (end._replace(low=end.low - style.offset) for end in ends)
        return [end.times(SECOND // self._tick) for end in local]

    def expect(self, grain: Fraction) -> None:
        """Add the decimals that new times need, if they differ by multiples of `grain` ticks.

        A grain of 0, or one that is not whole, needs every digit of a tick.
        """
        step = grain * self._tick if grain.denominator == 1 and grain else self._tick
        needed = next(places for places in range(10) if step % 10 ** (9 - places) == 0)
        self._styles = [replace(s, places=max(s.places, needed)) for s in self._styles]

    def show_whole_seconds(self) -> None:
        """Write no decimals, since another column has them."""
        self._styles = [replace(style, places=0) for style in self._styles]

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> list[pa.Array]:
        """Return the text of ticks for the time's slot, and then for any slot of days.

        `batch` has the nearest old row for each new one, whose padding and quotes the cell gets.
        All times are printed anew, so `exact` and `fits` do not matter.
        """
        style = self._styles[0]
        text = style.write((ticks.astype(np.int64) + self._shift) * self._tick + self._start(style))
        if len(self.slots) == 1:
            return [in_place_of(batch.cells(self.slots[0]), text)]
        halves = pc.split_pattern(text, _BETWEEN).flatten()
        return [
            in_place_of(batch.cells(slot), arrow.take(halves, np.arange(half, len(halves), 2)))
            for slot, half in zip(self.slots, (1, 0), strict=True)
        ]

    def _read(self, batch: Batch) -> Floats:
        """Return each row's ticks since the first time, (n,), or NaN if it has no time.

        These rows may settle the order of day and month.
        """
        text = text_of(batch, self.slots)
        if not self.is_settled:
            self._settle(text, batch)
        style = self._styles[0]
        return since(style.read(text), self._start(style)) / self._tick

    def _start(self, style: DateStyle) -> int:
        """Return the nanoseconds of tick 0, which is the first time as this style reads it."""
        return int(arrow.unwrap(style.attempt(self._first)[0]).sum()) // self._tick * self._tick

    def _set_origin(self) -> None:
        """Set the origin from the first time, and `undated` if the orders disagree on its date."""
        starts = [self._start(style) for style in self._styles]
        # Beside a named column of days, times count from the first one's midnight.
        in_one = len(self.slots) == 1 or not self.preview.named
        self.origin = (starts[0] if in_one else starts[0] % (DAY * SECOND)) // self._tick
        differ = in_one and len(set(starts)) > 1
        self.undated = self._either(self._first) if differ else None

    def _settle(self, text: pa.Array, batch: Batch) -> None:
        """Choose among the orders, if these rows have steps on which they disagree.

        The order with the shortest step wins. If even that one does more than cross midnight, the
        clock is in doubt. `text` has the times of `batch`, which itself serves only to name a row
        in that doubt.
        """
        self._styles = _fewest_faults(self._styles, text)
        readings = [(style.attempt(text)[0], self._start(style)) for style in self._styles]
        rows = np.flatnonzero(np.all([arrow.validity(times) for times, _ in readings], axis=0))
        times: Indices = np.array(
            [arrow.unwrap(column)[rows] - start for column, start in readings]
        )
        steps = np.abs(np.diff(times, prepend=self._latest))
        self._latest = int(times[0, -1]) if len(rows) else self._latest
        if len(apart := np.flatnonzero((steps != steps[0]).any(axis=0))):
            lengths, row = steps[:, apart[0]], int(rows[apart[0]])
            if lengths.min() > _MIDNIGHT:
                problem = ": " + self._either(text[row : row + 1])
                self.doubt = str(batch.error(row, problem))
            self._styles = [self._styles[int(lengths.argmin())]]
        self._set_origin()

    def _either(self, cell: pa.Array) -> str:
        """Return the message that asks for `--date-order`, with this cell as its example."""
        flags = " or ".join(f"--date-order {style.order}" for style in self._styles)
        shown = arrow.texts_of(cells.bare(cell))[0].replace(_BETWEEN, " ")
        name = self.preview.slots[self.slots[-1]].name
        return f'"{name}" holds {shown}, whose day and month may be in either order: add {flags}'


def text_of(batch: Batch, slots: list[int]) -> pa.Array:
    """Return the text of each row's time, after that of its day if a second slot has it."""
    if len(slots) == 1:
        return batch.cells(slots[0])
    parts = (cells.without_placeholders(cells.bare(batch.cells(slot))) for slot in slots[::-1])
    return arrow.concatenate(*parts, between=_BETWEEN)


def _plausible(style: DateStyle, text: pa.Array) -> list[DateStyle]:
    """Return the style in each order that reads the most cells as dates.

    With dots between the numbers, the day comes first if it can.
    """
    styles = style.orders()
    styles = _fewest_faults(styles, text) if len(styles) > 1 else styles
    return styles[:1] if style.fields.get("b") == "." else styles


def _fewest_faults(styles: list[DateStyle], text: pa.Array) -> list[DateStyle]:
    """Return the styles that leave the fewest cells unread."""
    faults = [int(style.attempt(text)[1].sum()) for style in styles]
    return [style for style, count in zip(styles, faults, strict=True) if count == min(faults)]
