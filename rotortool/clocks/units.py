"""The units of time, each as its length in seconds, and the words for them in a header.

The `preview` has a table's column names and any row of units. A slot is a column, or one number
within a column of packed cells, and is given by its index.
"""

from fractions import Fraction

from rotortool.tracks.preview import TablePreview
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


def named_unit(preview: TablePreview, slot: int) -> Fraction | None:
    """Return the seconds in the unit that a slot's name or the row of units gives, if any."""
    texts, written = preview.parsed(slot).texts, written_unit(preview, slot)
    # The S of `S1_time` is a sensor, and `milli_seconds` are not seconds.
    named = [TIME_WORDS[w] for w in texts if w in TIME_WORDS and (w != "s" or w == texts[-1])]
    return TIME_WORDS.get(written) or _ONLY_AS_UNITS.get(written) or min(named, default=None)


WINDOWS_TICK = Fraction(1, 10**7)
"""The seconds in a tick of .NET and of FILETIME."""
_WINDOWS_EPOCHS = (621_355_968 * 10**9, 116_444_736 * 10**9)
"""The start of 1970 in .NET's ticks, which count from the year 1, and in FILETIME's, from 1601."""
_OUR_DAY = (8.6e15, 3.9e16)
"""The ticks from 1970 to 1997 and to 2093."""


def windows_epoch(reading: float) -> int:
    """Return the ticks at 1970 of the Windows clock on which a reading is of our era, or else 0."""
    return next((at for at in _WINDOWS_EPOCHS if _OUR_DAY[0] < reading - at < _OUR_DAY[1]), 0)
