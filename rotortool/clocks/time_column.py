"""The rules that tell from a table's names and first rows which column is the time, and its unit.

`TimeColumnSearch` applies them to a preview in which dates are seconds already. A slot is a column,
or one part of a packed column, and the free slots are those with no other use. A column's pace is
the share of rows in which it rises, less the share in which it falls. A preview has a table's
column names and the numbers of its first rows, and `is_date` says whether a slot's text looks like
a time.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.clocks import date_parts, stamps, units
from rotortool.clocks.units import UNITS
from rotortool.files.text.preamble import ABOVE_A_BARE_RATE, RATE_NAMES
from rotortool.tracks import vendors, words
from rotortool.tracks.preview import TablePreview

_TIME = {"time", "times", "timestamp", "timestamps", "stamp", "datetime", "utc", "sampletimefine"}
_TIME_IF_RISING = re.compile(
    r"\w+(?:time|stamp)|epoch|clock|ticks?|tow|elapsed"
    r"|zeit\w*|temps|tiempo|tempo|tijd|tid|время|时间戳?|時間|時刻|시간"
)
_TIME_IF_ALONE = {"t", "ts"} | (units.TIME_WORDS.keys() - {"s", "second"})
_COUNTER = {
    "frame",
    "frames",
    "counter",
    "sample",
    "seq",
    "index",
    "idx",
    "step",
    "timestep",
    "packetcounter",
}
_OTHERWISE = {"sub", "delta", "dt", "duration", "exposure", "latency", "reset", "zone", "rate"}
"""Words that make a time or a counter something other than the row's own."""
_HOST = {
    "host",
    "local",
    "pc",
    "computer",
    "system",
    "wall",
    "received",
    "receive",
    "recv",
    "arrival",
}
_SENSOR = {"imu", "sensor", "device", "tracker", "hardware", "hw"}
_DATE_PART = {"hour", "hours", "min", "minute", "minutes", "sec", "second", "seconds"}
_CALENDAR = {"utc", "year", "month", "day", "valid", *_DATE_PART, *units.TIME_WORDS}
"""The words of a time that is spread over columns, none of which is a clock."""
_LEADING = 3
"""How many of the first columns may be the time though no name says so."""
_COARSE = 0.25
"""A clock that advances less than this share as often as another gives way to it."""
_STEADY = 0.9
"""The least pace of a clock that keeps up with the rows.

It also replaces `_COARSE` for a clock of whole seconds that repeat.
"""
_STILL = 100
"""The number of rows within which any clock advances."""

_RATE = re.compile(
    rf"(?:export frame rate|{RATE_NAMES})(?: ?[\[(]hz[\])])?[\s\":=,;]+"
    r"(?P<named>\d+(?:[.,]\d+(?=\s*k?hz|[\"\s;]|$)|\.\d+)?)(?P<kilo> ?khz)?"
    rf"|{ABOVE_A_BARE_RATE}(?P<bare>\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
_EPOCH = (6.3e8, 4.2e9)
"""Seconds from 1970 to 1990 and to 2103."""
_TICKS = (*UNITS.values(), Fraction(1, 10**4))
"""The units that clocks count in. Xsens' motion trackers count at 10 kHz."""


class _Choices(NamedTuple):
    """The slots that may be the clock, each kind from the likeliest down."""

    times: list[int]
    dates: list[int]
    counters: list[int]
    lettered: list[int]
    """The slots with a name like `t_hand`."""


def find_time(preview: TablePreview, free: list[int], is_date: Callable[[int], bool]) -> int | None:
    """Return the first slot that is named as a time and keeps pace with the rows, else a counter.

    A clock in several columns is known by the slot of its seconds, and goes after a time in one.
    `is_date` says whether a slot's text looks like a time. The result is None if no slot will do.
    """
    choices = _by_name(preview, free, is_date) if preview.has_names else _by_place(preview, free)
    times, dates, counters, lettered = choices
    parts = date_parts.find(preview, free)
    seconds_of = {slot: stamps.seconds_of(preview, slot) for slot in (*times, *dates)}
    alone = [s for s in times if seconds_of[s] is None and s not in (parts or {}).values()]
    pairs = [seconds for seconds in seconds_of.values() if seconds in free]
    single = _first_in_pace(preview, alone)
    spread = [parts["second"]] if parts and _keeps_pace(preview, parts) else pairs
    if spread and (single is None or _repeats_seconds(preview, single)):
        return spread[0]
    if single is not None:
        return single
    rising = [slot for slot in dates if not counters or _pace(known(preview, slot)) > 0]
    found = (_first_in_pace(preview, slots) for slots in (rising, counters, lettered))
    return next((slot for slot in found if slot is not None), None)


def named_as_times(preview: TablePreview, free: list[int]) -> list[int]:
    """Return the slots whose name alone makes them the time of a row.

    Without names, that is the first slot if it starts at the size of a time since 1970.
    """
    if not preview.has_names:
        return [slot for slot in free[:1] if slot == 0 and _is_dated(preview, slot, rises=False)]
    return [slot for slot, name in _names(preview, free).items() if _is_time(name)]


def hinted_at(preview: TablePreview, free: list[int]) -> list[int]:
    """Return the slots whose name makes them the time if they rise."""
    names = _names(preview, free) if preview.has_names else {}
    return [s for s, name in names.items() if "date" in name or _hints_at_time(name)]


def like_clocks(
    preview: TablePreview, free: list[int], is_date: Callable[[int], bool]
) -> list[int]:
    """Return the slots anywhere in a row that have a clock's name, or rise as one does."""
    named = [slot for slot in named_as_times(preview, free) if len(known(preview, slot)) > 1]
    parts = date_parts.find(preview, free)
    rising = [s for s in _names(preview, free) if _rises(preview.sample(s))]
    shown = [slot for slot in rising if _shows_time(preview, slot, is_date)]
    return named + ([parts["second"]] if parts else []) + shown + _lettered(preview, free)


def stands_still(preview: TablePreview, slot: int) -> bool:
    """Whether a slot has the same value in more rows than any clock would."""
    values, times = preview.sample(slot), known(preview, slot)
    return values is not None and len(values) >= _STILL and bool((times == times[:1]).all())


def known(preview: TablePreview, slot: int) -> Floats:
    """Return the first numbers of a slot, without those that are missing."""
    values = preview.sample(slot)
    return np.empty(0) if values is None else values[np.isfinite(values)]


def stated_rate(preview: TablePreview) -> Fraction | None:
    """Return the sample rate in hertz that the text above the data gives, if any."""
    matches = sorted(_RATE.finditer(preview.preamble), key=lambda m: "export" not in m[0].lower())
    rates = (
        Fraction((m["named"] or m["bare"]).replace(",", ".")[:20]) * (1000 if m["kilo"] else 1)
        for m in matches
    )
    return next(filter(None, rates), None)


def find_unit(preview: TablePreview, slot: int, rate: Fraction | None) -> Fraction | None:
    """Return the seconds in one unit of a time slot, or None if nothing shows them.

    They come from its name, the rows' `rate` in hertz, its vendor, or the size of a time since
    1970.
    """
    if unit := units.named_unit(preview, slot):
        return unit
    times = known(preview, slot)
    if is_counter(preview, slot):
        return 1 / rate if rate else None
    if _repeats_seconds(preview, slot) and _epoch_unit(times) == 1:
        return UNITS["s"]  # they step by 1 as frames do, whatever the rate
    if rate and (step := typical_step(times)):
        for unit in (*_TICKS, 1 / rate):
            if is_one_step(step * unit * rate):
                return unit
    clocks = {v.clock[0].lower(): v.clock[1] for v in vendors.of(preview) if v.clock}
    whole = (times == np.rint(times)).all()
    return (clocks.get(preview.slots[slot].name.lower()) if whole else None) or _epoch_unit(times)


def is_one_step(steps: float) -> bool:
    """Whether a clock agrees with a rate, given its typical step in seconds times that rate."""
    return 0.8 < steps < 1.25


def is_counter(preview: TablePreview, slot: int) -> bool:
    """Whether a time slot counts frames."""
    name = set(preview.parsed(slot).texts)
    return bool(name & _COUNTER and not name & _TIME)


def typical_step(times: Floats) -> float:
    """Return the median of the steps forward, or 0 if there are none."""
    steps = np.sort(np.diff(times))
    steps = steps[steps > 0]
    return float(steps[len(steps) // 2]) if len(steps) else 0.0


def _names(preview: TablePreview, free: list[int]) -> dict[int, set[str]]:
    """Return the words in the name of each slot that could be a row's own time."""
    names = {slot: set(preview.parsed(slot).texts) for slot in free}
    names = {slot: name for slot, name in names.items() if not name & _OTHERWISE}
    if sum(name <= _CALENDAR for name in names.values() if name & _DATE_PART) > 1:
        return {slot: name for slot, name in names.items() if not name <= _CALENDAR}
    return names


def _by_name(preview: TablePreview, free: list[int], is_date: Callable[[int], bool]) -> _Choices:
    """Sort the free slots into the kinds of clock that their names suggest."""
    names = _names(preview, free)
    times = [slot for slot, name in names.items() if _is_time(name)]
    hinted = [slot for slot, name in names.items() if _hints_at_time(name)]
    times += [slot for slot in hinted if _rises(preview.sample(slot))]
    times += [s for s in list(names)[:_LEADING] if _shows_time(preview, s, is_date)]
    dates = [slot for slot, name in names.items() if "date" in name]
    counters = [slot for slot, name in names.items() if name & _COUNTER]
    return _Choices(_sensor_first(preview, times, names), dates, counters, _lettered(preview, free))


def _sensor_first(preview: TablePreview, times: list[int], names: dict[int, set[str]]) -> list[int]:
    """Put a sensor's clock, if it has a unit, before that of the computer that took its rows.

    `times` are the candidate slots, the likeliest first, and `names` has the words of each.
    """
    if not (times and names[times[0]] & _HOST):
        return times
    sensors = [slot for slot in times if names[slot] & _SENSOR and find_unit(preview, slot, None)]
    return sensors + [slot for slot in times if slot not in sensors]


def _by_place(preview: TablePreview, free: list[int]) -> _Choices:
    """Choose among unnamed slots: leading times since 1970, then the first if it rises."""
    leading = [slot for place, slot in enumerate(free[:_LEADING]) if slot == place]
    first = [slot for slot in leading[:1] if _rises(preview.sample(slot))]
    return _Choices([slot for slot in leading if _is_dated(preview, slot)] + first, [], [], [])


def _first_in_pace(preview: TablePreview, slots: list[int]) -> int | None:
    """Return the first slot whose pace is not far below the best. Empty or still ones are out."""
    paces: dict[int, float] = {}
    for slot in slots:
        values, times = preview.sample(slot), known(preview, slot)
        if values is None or len(values) > len(times) == 0 or stands_still(preview, slot):
            continue
        paces[slot] = _pace(times)
        if paces[slot] >= _COARSE and not _repeats_seconds(preview, slot):
            break  # no later one can be that much better
    best = max(paces.values(), default=0)
    needed = {s: best * (_STEADY if _repeats_seconds(preview, s) else _COARSE) for s in paces}
    return next((slot for slot in paces if paces[slot] >= needed[slot]), next(iter(paces), None))


def _repeats_seconds(preview: TablePreview, slot: int) -> bool:
    """Whether a clock shows only whole seconds, and the rows come faster."""
    times = known(preview, slot)
    steps = np.diff(times)
    return bool((times == np.rint(times)).all() and (steps == 0).any() and typical_step(times) <= 1)


def _keeps_pace(preview: TablePreview, parts: date_parts.DateParts) -> bool:
    """Whether date parts advance in nearly every row, or have a column for their fraction."""
    ends = [min(parts.values()), max(parts.values())]
    seconds = date_parts.sample(preview, parts)
    has_fraction = stamps.fraction_of(preview, parts["second"], beside=ends)
    return bool(has_fraction) or _pace(seconds[np.isfinite(seconds)]) >= _STEADY


def _epoch_unit(times: Floats) -> Fraction | None:
    """Return the unit in which these times are dates of our era, if there is one.

    The unit is given in seconds, and the result is otherwise None.
    """
    middle, step = times[len(times) // 2] if len(times) else 0.0, typical_step(times)
    if units.windows_epoch(middle):
        return units.WINDOWS_TICK
    # A clock that runs since boot grows as large in a finer unit, but its steps give it away:
    # 50 Hz in milliseconds look like steps of 20 seconds.
    longest = 2 if (times == np.rint(times)).all() else 60
    for unit in UNITS.values():
        if _EPOCH[0] < middle * unit < _EPOCH[1] and (step * unit <= longest or middle > 1e17):
            return unit
    return None


def _is_time(name: set[str]) -> bool:
    """Whether the words of a name say that it is a time, whatever its column holds."""
    alone = name <= _TIME_IF_ALONE | units.TIME_WORDS.keys() and name & _TIME_IF_ALONE
    return bool(alone or name & _TIME)


def _hints_at_time(name: set[str]) -> bool:
    return any(map(_TIME_IF_RISING.fullmatch, name))


def _lettered(preview: TablePreview, free: list[int]) -> list[int]:
    """Return the slots named like `t_hand` that rise in nearly every row, as no temperature does.

    `t_x` is a part of a translation, and `T_03` of a matrix.
    """
    return [
        slot
        for slot, name in _names(preview, free).items()
        if name & {"t", "ts"}
        and not any(word in words.AXES or word.isdigit() for word in name)
        and _pace(known(preview, slot)) >= _STEADY
    ]


def _shows_time(preview: TablePreview, slot: int, is_date: Callable[[int], bool]) -> bool:
    """Whether a slot with some other name rises, and has a unit of time or an epoch's size."""
    timed = units.named_unit(preview, slot) or is_date(slot)
    return bool(timed and _pace(known(preview, slot)) > 0.1) or _is_dated(preview, slot)


def _is_dated(preview: TablePreview, slot: int, *, rises: bool = True) -> bool:
    """Whether a slot holds times since 1970. Unless it `rises`, only its first value counts."""
    times = known(preview, slot)
    if not rises:
        return _epoch_unit(times[:1]) is not None
    return _pace(times) > 0.1 and _epoch_unit(times) is not None


def _pace(values: Floats) -> float:
    """Return the share of steps that rise, less the share that fall."""
    return float(np.sign(np.diff(values)).sum() / max(len(values) - 1, 1))


def _rises(values: Floats | None) -> bool:
    """Whether values rise at least four times as often as they fall. None and constants pass."""
    steps = np.empty(0) if values is None else np.diff(values)
    return bool(np.sum(steps < 0) <= 0.25 * np.sum(steps > 0))
