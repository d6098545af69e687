"""Which column is the time, and what its unit is."""

import re
from collections.abc import Callable, Collection
from fractions import Fraction

import numpy as np

from rotortool.clocks import stamps
from rotortool.motion.poses import Floats
from rotortool.tracks import units, vendors
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.units import UNITS

_TIME = {"time", "times", "timestamp", "timestamps", "stamp", "datetime", "utc"}
_TIME_IF_RISING = re.compile(
    r"\w+(?:time|stamp)|epoch|clock|ticks?|tow|elapsed"
    r"|zeit\w*|temps|tiempo|tempo|tijd|tid|время|时间戳?|時間|時刻|시간"
)
_TIME_IF_ALONE = {"t", "ts"} | (units.TIME_WORDS.keys() - {"s", "second"})
_COUNTER = {"frame", "frames", "counter", "sample", "seq", "index", "idx", "step", "timestep"}
_OTHERWISE = {"sub", "delta", "dt", "duration", "exposure", "latency", "reset", "zone", "rate"}
"""Words that make a time or a counter something other than the row's own."""
_DIAL = {"hour", "hours", "min", "minute", "minutes", "sec", "second", "seconds"}
_CALENDAR = {"utc", "year", "month", "day", "valid", *_DIAL, *units.TIME_WORDS}
"""The words of a time that is spread over columns, none of which is a clock."""
_LEADING = 3
"""How many of the first columns may be the time though no name says so."""
_COARSE = 0.25
"""A clock that advances less than this share as often as another gives way to it."""

_RATE_NAMES = (
    r"export frame rate|sampl\w+[ _]?(?:rate|freq\w*)|(?:output|update|data|frame)[ _]?rate"
    r"|\bfrequency|\bfps|\bfs"
)
_RATE = re.compile(
    rf"(?:{_RATE_NAMES})(?: ?[\[(]hz[\])])?[\s\":=,;]+"
    r"(?P<named>\d+(?:[.,]\d+(?=\s*k?hz|[\"\s;]|$)|\.\d+)?)(?P<kilo> ?khz)?"
    # Vicon puts the bare number below the section's title.
    r"|\A\W*(?:objects|segments|joints|model outputs)\W+(?P<bare>\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
_EPOCH = (6.3e8, 4.2e9)
"""Seconds from 1970 to 1990 and to 2103."""
_DOTNET_TICKS = (6.3e17, 6.6e17)
"""Tenths of a microsecond from the year 1 to 1997 and to 2092."""
_TICKS = (*UNITS.values(), Fraction(1, 10**4))
"""The units that clocks count in. Xsens' motion trackers count at 10 kHz."""


def find_time(sheet: Sheet, taken: Collection[int], is_date: Callable[[int], bool]) -> int | None:
    """The first slot that is named as a time and keeps pace with the rows, or else a counter."""

    def pace(slot: int) -> float | None:
        """How often it rises, less how often it falls; None if it is no clock at all."""
        values = sheet.sample(slot)
        if values is None:
            return 1.0 if is_date(slot) else None
        known = _known(sheet, slot)
        stands = len(values) >= 100 and (known == known[:1]).all()
        return None if stands or len(values) > len(known) == 0 else _pace(known)

    free = [slot for slot in range(len(sheet.slots)) if slot not in taken]
    choices = _by_name(sheet, free) if sheet.has_names else [_by_place(sheet, free)]
    # A stamp in two columns is known by its seconds, and goes after a time in one.
    pairs = [s for s in (stamps.seconds_of(sheet, slot) for slot in choices[0]) if s in free]
    choices = [_whole(sheet, slots) for slots in choices]
    if pairs and _first_in_pace(choices[0], pace) is None:
        return pairs[0]
    found = (_first_in_pace(slots, pace) for slots in choices)
    return next((slot for slot in found if slot is not None), None)


def stated_rate(sheet: Sheet) -> Fraction | None:
    """The sample rate in hertz that the text above the data gives."""
    matches = sorted(_RATE.finditer(sheet.preamble), key=lambda m: "export" not in m[0].lower())
    rates = (
        Fraction((m["named"] or m["bare"]).replace(",", ".")[:20]) * (1000 if m["kilo"] else 1)
        for m in matches
    )
    return next(filter(None, rates), None)


def find_unit(sheet: Sheet, slot: int) -> Fraction | None:
    """The seconds in one unit of a time slot: from its name, the stated rate or an epoch's size."""
    if unit := units.named_unit(sheet, slot):
        return unit
    rate, known = stated_rate(sheet), _known(sheet, slot)
    if is_counter(sheet, slot):
        return 1 / rate if rate else None
    if rate and (step := typical_step(known)):
        for unit in (*_TICKS, 1 / rate):
            if 0.8 < step * unit * rate < 1.25:
                return unit
    clocks = dict(vendor.clock for vendor in vendors.of(sheet) if vendor.clock)
    whole = (known == np.rint(known)).all()
    return (clocks.get(sheet.slots[slot].name) if whole else None) or _epoch_unit(known)


def is_counter(sheet: Sheet, slot: int) -> bool:
    """Whether a time slot counts frames."""
    name = set(sheet.parsed(slot).texts)
    return bool(name & _COUNTER and not name & _TIME)


def typical_step(times: Floats) -> float:
    """The median of the steps forward, or 0 if there are none."""
    steps = np.sort(np.diff(times))
    steps = steps[steps > 0]
    return float(steps[len(steps) // 2]) if len(steps) else 0.0


def _by_name(sheet: Sheet, free: list[int]) -> list[list[int]]:
    """The slots that may be a time, a date and a counter, each from the likeliest down."""
    names = {slot: set(sheet.parsed(slot).texts) for slot in free}
    names = {slot: name for slot, name in names.items() if not name & _OTHERWISE}
    if sum(name <= _CALENDAR for name in names.values() if name & _DIAL) > 1:
        names = {slot: name for slot, name in names.items() if not name <= _CALENDAR}
    times = [slot for slot, name in names.items() if _is_time(name)]
    hinted = [slot for slot, name in names.items() if any(map(_TIME_IF_RISING.fullmatch, name))]
    times += [slot for slot in hinted if _rises(sheet.sample(slot))]
    times += [s for s in list(names)[:_LEADING] if s not in times and _shows_time(sheet, s)]
    dates = [slot for slot, name in names.items() if "date" in name]
    return [times, dates, [slot for slot, name in names.items() if name & _COUNTER]]


def _by_place(sheet: Sheet, free: list[int]) -> list[int]:
    """The leading slots that hold an epoch, and then the first slot if it rises."""
    leading = [slot for place, slot in enumerate(free[:_LEADING]) if slot == place]
    first = [slot for slot in leading[:1] if _rises(sheet.sample(slot))]
    return [slot for slot in leading if _is_dated(sheet, slot)] + first


def _first_in_pace(slots: list[int], pace: Callable[[int], float | None]) -> int | None:
    paces: dict[int, float] = {}
    for slot in slots:
        if (found := pace(slot)) is not None:
            paces[slot] = found
            if found >= _COARSE:  # no later one can be that much better
                break
    enough = _COARSE * max(paces.values(), default=0)
    return next((slot for slot in paces if paces[slot] >= enough), next(iter(paces), None))


def _epoch_unit(times: Floats) -> Fraction | None:
    """The unit in which these times are of our day."""
    middle, step = times[len(times) // 2] if len(times) else 0.0, typical_step(times)
    if _DOTNET_TICKS[0] < middle < _DOTNET_TICKS[1]:
        return Fraction(1, 10**7)
    # A clock that runs since boot grows as large in a finer unit, but its steps give it away:
    # 50 Hz in milliseconds look like steps of 20 seconds.
    longest = 2 if (times == np.rint(times)).all() else 60
    for unit in UNITS.values():
        if _EPOCH[0] < middle * unit < _EPOCH[1] and (step * unit <= longest or middle > 1e17):
            return unit
    return None


def _is_time(name: set[str]) -> bool:
    alone = name <= _TIME_IF_ALONE | units.TIME_WORDS.keys() and name & _TIME_IF_ALONE
    return bool(alone or name & _TIME)


def _shows_time(sheet: Sheet, slot: int) -> bool:
    """Whether a slot with some other name rises, and has a unit of time or an epoch's size."""
    timed = units.named_unit(sheet, slot) and _pace(_known(sheet, slot)) > 0.1
    return bool(timed) or _is_dated(sheet, slot)


def _is_dated(sheet: Sheet, slot: int) -> bool:
    known = _known(sheet, slot)
    return _pace(known) > 0.1 and _epoch_unit(known) is not None


def _whole(sheet: Sheet, slots: list[int]) -> list[int]:
    """The slots that are not half of a stamp, which alone is no clock."""
    return [slot for slot in slots if stamps.seconds_of(sheet, slot) is None]


def _known(sheet: Sheet, slot: int) -> Floats:
    values = sheet.sample(slot)
    return np.empty(0) if values is None else values[np.isfinite(values)]


def _pace(values: Floats) -> float:
    return float(np.sign(np.diff(values)).sum() / max(len(values) - 1, 1))


def _rises(values: Floats | None) -> bool:
    steps = np.empty(0) if values is None else np.diff(values)
    return bool(np.sum(steps < 0) <= 0.25 * np.sum(steps > 0))
