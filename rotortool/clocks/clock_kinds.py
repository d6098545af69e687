"""Choose the class of `Clock` for a time column, by its first cells and the columns beside it.

`TimedTable` calls this once it knows the slot (a column, or a part of one) that has the time.

The `search` has the table's first batch of rows (`head`), its names and first numbers (`preview`),
the same with dates as seconds (`numbers`), and the slots with no other use (`free`). Date parts are
columns for the hour, the minute, the second and perhaps the date.
"""

from fractions import Fraction

import numpy as np
import pyarrow as pa

from rotortool.clocks import date_parts, serials, stamps
from rotortool.clocks.clock import Clock, DecimalClock, IntegerClock, TimestampClock
from rotortool.clocks.dated import DateClock, text_of
from rotortool.clocks.dates import EXAMPLES, DateStyle
from rotortool.clocks.multi_column import DatePartClock, SecondsAndFractionClock
from rotortool.clocks.time_search import TimeColumnSearch
from rotortool.clocks.units import UNITS
from rotortool.clocks.zeros import LostZeros
from rotortool.files import arrow

_LARGE = 1e8
"""Readings from here on would lose their nanoseconds, if they are seconds, to float64."""


def open_clock(search: TimeColumnSearch, slot: int) -> Clock:
    """Return the clock of a time slot, with any other slots that it is spread over."""
    preview, head = search.numbers, search.head
    parts = date_parts.find(preview, sorted({slot, *search.free}))
    if parts and parts["second"] == slot:
        clock: Clock = DatePartClock(search.preview, head, parts)
        fraction = stamps.fraction_of(preview, slot, beside=[min(clock.slots), max(clock.slots)])
    else:
        fraction = stamps.fraction_of(preview, slot)
        clock = _in_one_column(search, slot, UNITS["s"] if fraction else search.unit_of(slot))
    return SecondsAndFractionClock(clock, head, *fraction) if fraction else clock


def _in_one_column(search: TimeColumnSearch, slot: int, unit: Fraction | None) -> Clock:
    """Return the clock of a slot that is no date part. `unit` is its seconds, if known."""
    preview, part = search.preview, search.head.cells(slot)
    if hasattr(part.type, "unit"):
        return TimestampClock(preview, slot, part)
    sample = preview.sample(slot)
    if sample is None:
        return _dated(search, slot)
    if not search.options.time_unit and (days := serials.days_at_1970(preview, slot)):
        return serials.SerialDateClock(preview, slot, days)
    first = float(sample[np.abs(sample) < 2**63][:1].sum())  # 0 if there is no reading
    is_text = arrow.is_string(part.type)
    if pa.types.is_integer(part.type) or (is_text and _are_whole(part)):
        return IntegerClock(preview, slot, unit, int(first))
    is_long = abs(first) >= _LARGE and not pa.types.is_floating(part.type)
    clock = DecimalClock(preview, slot, unit, first) if is_long else Clock(preview, slot, unit)
    if is_text and unit in (None, 1):
        clock.zeros = LostZeros(search.head, slot)
    return clock


def _dated(search: TimeColumnSearch, slot: int) -> DateClock:
    """Return the clock of times as text, joined with a column of days if they have none."""
    slots, style = [slot], DateStyle.of(search.head.cells(slot))
    if style is None:
        raise search.preview.error(search.unreadable(slot))
    first = search.head.slice(0, min(len(search.head), EXAMPLES))
    day_slots = [] if style.has_day else _days(search, slot)
    for day in day_slots:
        text = text_of(first, [slot, day])
        if text.null_count == text_of(first, [slot]).null_count and (both := DateStyle.of(text)):
            slots, style = [slot, day], both
            break
    return DateClock(search.preview, search.head, slots, style, search.options.date_order)


def _days(search: TimeColumnSearch, slot: int) -> list[int]:
    """Return the slots of text that may have the day for the times of day in `slot`."""
    preview = search.preview
    near = [s for s in search.free if abs(s - slot) == 1 or "date" in preview.parsed(s).texts]
    texts = [s for s in near if arrow.is_string(search.head.cells(s).type)]
    return [s for s in texts if preview.sample(s) is None]


def _are_whole(text: pa.Array) -> bool:
    """Whether no cell has a decimal mark or an exponent."""
    return not arrow.matches(text.cast(pa.string()), r"\d[.,eE]|[.,]\d").any()
