"""The clock of a time column, by the kind of its first cells and by the columns beside it."""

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


def open_clock(survey: TimeColumnSearch, slot: int) -> Clock:
    """The clock of a time slot, with any other slots that it is spread over."""
    preview, head = survey.numbers, survey.head
    dial = date_parts.find(preview, sorted({slot, *survey.free}))
    if dial and dial["second"] == slot:
        clock: Clock = DatePartClock(survey.preview, head, dial)
        fraction = stamps.fraction_of(preview, slot, beside=[min(clock.slots), max(clock.slots)])
    else:
        fraction = stamps.fraction_of(preview, slot)
        clock = _in_one_column(survey, slot, UNITS["s"] if fraction else survey.unit_of(slot))
    return SecondsAndFractionClock(clock, head, *fraction) if fraction else clock


def _in_one_column(survey: TimeColumnSearch, slot: int, unit: Fraction | None) -> Clock:
    preview, part = survey.preview, survey.head.cells(slot)
    if hasattr(part.type, "unit"):
        return TimestampClock(preview, slot, part)
    sample = preview.sample(slot)
    if sample is None:
        return _dated(survey, slot)
    if not survey.options.time_unit and (days := serials.days_at_1970(preview, slot)):
        return serials.SerialDateClock(preview, slot, days)
    first, is_text = float(sample[np.abs(sample) < 2**63][:1].sum()), arrow.is_string(part.type)
    if pa.types.is_integer(part.type) or (is_text and _are_whole(part)):
        return IntegerClock(preview, slot, unit, int(first))
    is_long = abs(first) >= _LARGE and not pa.types.is_floating(part.type)
    clock = DecimalClock(preview, slot, unit, first) if is_long else Clock(preview, slot, unit)
    if is_text and unit in (None, 1):
        clock.zeros = LostZeros(survey.head, slot)
    return clock


def _dated(survey: TimeColumnSearch, slot: int) -> DateClock:
    slots, style = [slot], DateStyle.of(survey.head.cells(slot))
    if style is None:
        raise survey.preview.error(survey.unreadable(slot))
    first = survey.head.slice(0, min(len(survey.head), EXAMPLES))
    for day in () if style.has_day else _days(survey, slot):
        text = text_of(first, [slot, day])
        if text.null_count == text_of(first, [slot]).null_count and (both := DateStyle.of(text)):
            slots, style = [slot, day], both
            break
    return DateClock(survey.preview, survey.head, slots, style, survey.options.date_order)


def _days(survey: TimeColumnSearch, slot: int) -> list[int]:
    """The columns of text that may have the day for a time of day."""
    preview = survey.preview
    near = [s for s in survey.free if abs(s - slot) == 1 or "date" in preview.parsed(s).texts]
    texts = [s for s in near if arrow.is_string(survey.head.cells(s).type)]
    return [s for s in texts if preview.sample(s) is None]


def _are_whole(text: pa.Array) -> bool:
    return not arrow.matches(text.cast(pa.string()), r"\d[.,eE]|[.,]\d").any()
