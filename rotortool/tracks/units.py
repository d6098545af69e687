"""The units that a table's header gives its columns."""

import re
from fractions import Fraction

from rotortool.tracks import words
from rotortool.tracks.sheet import Sheet

UNITS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
}
"""Seconds in each unit that `--time-unit` takes."""

_SPELLINGS = {
    UNITS["s"]: "s sec secs second seconds",
    UNITS["ms"]: "ms msec msecs milli millis millisec millisecond milliseconds",
    UNITS["us"]: "us µs μs usec usecs micro micros microsec microsecond microseconds",
    UNITS["ns"]: "ns nsec nsecs nano nanos nanosec nanosecs nanosecond nanoseconds",
    Fraction(60): "minutes",
    Fraction(3600): "hours",
}
TIME_WORDS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_ONLY_AS_UNITS = {"min": Fraction(60), "h": Fraction(3600)}
"""Words that mean something else inside a name."""


def written_unit(sheet: Sheet, slot: int) -> str:
    """A slot's unit in lower case, from the row of units or its name's brackets."""
    return sheet.slots[slot].unit.strip("[]() ").lower() or sheet.parsed(slot).unit


def unit_of(sheet: Sheet, slot: int) -> str:
    """A slot's written unit, or else the last of its name's several words."""
    return written_unit(sheet, slot) or "".join(sheet.parsed(slot).texts[1:][-1:])


def short_length(sheet: Sheet, slot: int) -> str | None:
    """A position's unit, from its header or the text above, if that is less than a metre."""
    stated = re.search(r"length units?\W+(\w+)", sheet.preamble, re.IGNORECASE)
    for unit in (unit_of(sheet, slot), stated[1].lower() if stated else ""):
        if re.fullmatch(r"[mc]m|(milli|centi)met(er|re)s?", unit):
            return unit
    return None


def is_degrees(unit: str) -> bool:
    """Whether a unit is degrees."""
    return unit in words.DEGREES


def angle_unit(sheet: Sheet, slot: int) -> str | None:
    """`deg` or `rad`, if a slot's header says so."""
    unit = unit_of(sheet, slot)
    return "deg" if is_degrees(unit) else "rad" if unit in words.RADIANS else None


def written_time_unit(sheet: Sheet, slot: int) -> Fraction | None:
    """The seconds in a slot's written unit, if that is one of time."""
    unit = written_unit(sheet, slot)
    return TIME_WORDS.get(unit) or _ONLY_AS_UNITS.get(unit)


def named_unit(sheet: Sheet, slot: int) -> Fraction | None:
    """The seconds in the unit of time that a slot's header gives, in any place."""
    texts = sheet.parsed(slot).texts
    # The S of `S1_time` is a sensor, and `milli_seconds` are not seconds.
    named = [TIME_WORDS[w] for w in texts if w in TIME_WORDS and (w != "s" or w == texts[-1])]
    return written_time_unit(sheet, slot) or min(named, default=None)
