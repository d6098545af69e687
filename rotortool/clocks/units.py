"""The units of time, and the words for them in a table's header."""

from fractions import Fraction

from rotortool.tracks.sheet import Sheet
from rotortool.tracks.units import written_unit

UNITS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
}
"""Seconds in each unit that `--time-unit` takes."""
MINUTE, HOUR, DAY = 60, 3600, 86_400

_SPELLINGS = {
    UNITS["s"]: "s sec secs second seconds",
    UNITS["ms"]: "ms msec msecs milli millis millisec millisecond milliseconds",
    UNITS["us"]: "us µs μs usec usecs micro micros microsec microsecond microseconds",
    UNITS["ns"]: "ns nsec nsecs nano nanos nanosec nanosecs nanosecond nanoseconds",
    Fraction(MINUTE): "minutes",
    Fraction(HOUR): "hours",
}
TIME_WORDS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_ONLY_AS_UNITS = {"min": Fraction(MINUTE), "h": Fraction(HOUR), "d": Fraction(DAY)}
"""Words that mean something else inside a name."""


def named_unit(sheet: Sheet, slot: int) -> Fraction | None:
    """The seconds in the unit of time that a slot's header gives, in any place."""
    texts, written = sheet.parsed(slot).texts, written_unit(sheet, slot)
    # The S of `S1_time` is a sensor, and `milli_seconds` are not seconds.
    named = [TIME_WORDS[w] for w in texts if w in TIME_WORDS and (w != "s" or w == texts[-1])]
    return TIME_WORDS.get(written) or _ONLY_AS_UNITS.get(written) or min(named, default=None)
