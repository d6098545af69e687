"""Find the columns that are the hours, minutes and seconds of one clock, and perhaps its date.

Such columns are called date parts, and `multi_column.DatePartClock` reads and writes them. A slot
is a column, or one part of a packed column. The free slots are those with no other use. The
`preview` has the table's column names and the numbers of its first rows.
"""

import numpy as np

from rotortool.array_types import Floats
from rotortool.clocks import calendar
from rotortool.clocks.units import DAY, HOUR, MINUTE
from rotortool.tracks.preview import TablePreview

_SPELLINGS = {
    "year": "year years yr yyyy yy",
    "month": "month months mon mo",
    "day": "day days dd",
    "hour": "hour hours hr hrs hh h",
    "minute": "minute minutes min mins mm m",
    "second": "second seconds sec secs ss s",
}
_FIELDS = {word: field for field, spellings in _SPELLINGS.items() for word in spellings.split()}
_DATE = ("year", "month", "day")
_RANGES = {
    "year": (0, 2200),
    "month": (1, 13),
    "day": (1, 32),
    "hour": (0, 10_000),
    "minute": (0, 60),
    "second": (0, 61),
}
"""The lowest value of each field, and the first that is too high. Hours may count past a day."""
_YEARS = (1990, 2100)

DateParts = dict[str, int]
"""The slot of each field, such as `minute`, from the slowest field to the fastest."""


def find(preview: TablePreview, free: list[int]) -> DateParts | None:
    """Return the first date parts among the free slots. They have at least minutes and seconds.

    The result maps each field to its slot, and is None if there are no such columns.
    """
    candidates = _by_name(preview, free) if preview.has_names else _by_place(preview, free)
    for slots in candidates:
        parts = {f: slots[f] for f in _SPELLINGS if _fits(preview, f, slots.get(f))}
        if not parts.keys() >= {*_DATE, "hour"}:
            parts = {field: slot for field, slot in parts.items() if field not in _DATE}
        if parts.keys() >= {"minute", "second"} and _carries(preview, parts):
            return parts
    return None


def whole_seconds(fields: dict[str, Floats]) -> Floats:
    """Return the seconds that all fields but `second` add up to; NaN if the day does not exist.

    With a date they count from 1970. `fields` has (n,) values for each field, such as `minute`, and
    the result is (n,) too.
    """
    seconds: Floats = fields["minute"] * MINUTE + fields.get("hour", 0) * HOUR
    if "year" not in fields:
        return seconds
    days, exist = calendar.days_of(*(np.nan_to_num(fields[f]).astype(np.int64) for f in _DATE))
    return np.where(exist, seconds + days * DAY, np.nan)


def sample(preview: TablePreview, parts: DateParts) -> Floats:
    """Return the seconds that some date parts show in the first rows."""
    values = preview.samples(parts.values())
    assert values is not None
    fields = dict(zip(parts, values, strict=True))
    seconds: Floats = whole_seconds(fields) + fields["second"]
    return seconds


def _by_name(preview: TablePreview, free: list[int]) -> list[DateParts]:
    """Group the fields whose names are otherwise alike, as `UTC_Hour` and `UTC_Minute` are."""
    by_stem: dict[tuple[str, ...], DateParts] = {}
    for slot in free:
        name = preview.parsed(slot)
        words = [*name.texts, name.unit] if name.unit else name.texts
        if fields := [_FIELDS[word] for word in words if word in _FIELDS]:
            others = tuple(word for word in words if word not in _FIELDS)
            by_stem.setdefault(others, {}).setdefault(fields[0], slot)
    return list(by_stem.values())


def _by_place(preview: TablePreview, free: list[int]) -> list[DateParts]:
    """Take the first six columns as date parts, if they are filled as by MATLAB's `clock`."""
    parts = dict(zip(_SPELLINGS, range(6), strict=True))
    if free[:6] != [*parts.values()] or not all(_fits(preview, *field) for field in parts.items()):
        return []
    years = preview.sample(0)
    return [parts] if years is not None and _YEARS[0] <= np.nanmin(years) <= _YEARS[1] else []


def _fits(preview: TablePreview, field: str, slot: int | None) -> bool:
    """Whether a slot's first values lie in a field's range, and are whole unless it is seconds."""
    values = None if slot is None else preview.sample(slot)
    if values is None or not len(values := values[np.isfinite(values)]):
        return False
    low, high = _RANGES[field]
    is_whole = field == "second" or (values == np.rint(values)).all()
    return bool(is_whole and low <= values.min() and values.max() < high)


def _carries(preview: TablePreview, parts: DateParts) -> bool:
    """Whether the minutes move on where the seconds start again."""
    values = preview.samples([parts["minute"], parts["second"]])
    assert values is not None
    minutes, seconds = np.diff(values)
    return bool((minutes[seconds < -MINUTE / 2] != 0).all())
