"""The clock of a time column, by the kind of its first cells and by the columns beside it."""

from fractions import Fraction

import numpy as np
import pyarrow as pa

from rotortool.clocks import dials, serials, stamps
from rotortool.clocks.clock import Clock, Decimals, Integers, Stamps
from rotortool.clocks.dated import Dated, text_of
from rotortool.clocks.dates import EXAMPLES, DateStyle
from rotortool.clocks.spread import Dials, Split
from rotortool.clocks.survey import Survey
from rotortool.clocks.units import UNITS
from rotortool.clocks.zeros import LostZeros
from rotortool.files import arrow

_LARGE = 1e8
"""Readings from here on would lose their nanoseconds, if they are seconds, to float64."""


def open_clock(survey: Survey, slot: int) -> Clock:
    """The clock of a time slot, with any other slots that it is spread over."""
    sheet, head = survey.numbers, survey.head
    dial = dials.find(sheet, sorted({slot, *survey.free}))
    if dial and dial["second"] == slot:
        clock: Clock = Dials(survey.sheet, head, dial)
        fraction = stamps.fraction_of(sheet, slot, beside=[min(clock.slots), max(clock.slots)])
    else:
        fraction = stamps.fraction_of(sheet, slot)
        clock = _in_one_column(survey, slot, UNITS["s"] if fraction else survey.unit_of(slot))
    return Split(clock, head, *fraction) if fraction else clock


def _in_one_column(survey: Survey, slot: int, unit: Fraction | None) -> Clock:
    sheet, part = survey.sheet, survey.head.cells(slot)
    if hasattr(part.type, "unit"):
        return Stamps(sheet, slot, part)
    sample = sheet.sample(slot)
    if sample is None:
        return _dated(survey, slot)
    if not survey.options.time_unit and (days := serials.days_at_1970(sheet, slot)):
        return serials.Serials(sheet, slot, days)
    first, is_text = float(sample[np.abs(sample) < 2**63][:1].sum()), arrow.is_string(part.type)
    if pa.types.is_integer(part.type) or (is_text and _are_whole(part)):
        return Integers(sheet, slot, unit, int(first))
    is_long = abs(first) >= _LARGE and not pa.types.is_floating(part.type)
    clock = Decimals(sheet, slot, unit, first) if is_long else Clock(sheet, slot, unit)
    if is_text and unit in (None, 1):
        clock.zeros = LostZeros(survey.head, slot)
    return clock


def _dated(survey: Survey, slot: int) -> Dated:
    slots, style = [slot], DateStyle.of(survey.head.cells(slot))
    if style is None:
        raise survey.sheet.error(survey.unreadable(slot))
    first = survey.head.slice(0, min(len(survey.head), EXAMPLES))
    for day in () if style.has_day else _days(survey, slot):
        text = text_of(first, [slot, day])
        if text.null_count == text_of(first, [slot]).null_count and (both := DateStyle.of(text)):
            slots, style = [slot, day], both
            break
    return Dated(survey.sheet, survey.head, slots, style, survey.options.date_order)


def _days(survey: Survey, slot: int) -> list[int]:
    """The columns of text that may have the day for a time of day."""
    sheet = survey.sheet
    near = [s for s in survey.free if abs(s - slot) == 1 or "date" in sheet.parsed(s).texts]
    texts = [s for s in near if arrow.is_string(survey.head.cells(s).type)]
    return [s for s in texts if sheet.sample(s) is None]


def _are_whole(text: pa.Array) -> bool:
    return not arrow.matches(text.cast(pa.string()), r"\d[.,eE]|[.,]\d").any()
