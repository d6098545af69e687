"""Which columns are the hours, minutes and seconds of one clock, and perhaps its date."""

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
_YEARS = (1990, 2100)

DateParts = dict[str, int]
"""The slot of each field, from the slowest."""


def find(preview: TablePreview, free: list[int]) -> DateParts | None:
    """The first dial among some slots. It has at least minutes and seconds."""
    for dial in _by_name(preview, free) if preview.has_names else _by_place(preview, free):
        dial = {
            field: dial[field] for field in _SPELLINGS if _fits(preview, field, dial.get(field))
        }
        if not dial.keys() >= {*_DATE, "hour"}:
            dial = {field: slot for field, slot in dial.items() if field not in _DATE}
        if dial.keys() >= {"minute", "second"} and _carries(preview, dial):
            return dial
    return None


def whole_seconds(fields: dict[str, Floats]) -> Floats:
    """The seconds in all the fields but the seconds' own; NaN on a day that does not exist."""
    seconds: Floats = fields["minute"] * MINUTE + fields.get("hour", 0) * HOUR
    if "year" not in fields:
        return seconds
    days, exist = calendar.days_of(*(np.nan_to_num(fields[f]).astype(np.int64) for f in _DATE))
    return np.where(exist, seconds + days * DAY, np.nan)


def sample(preview: TablePreview, dial: DateParts) -> Floats:
    """The seconds that a dial shows in the first rows."""
    values = preview.samples(dial.values())
    assert values is not None
    fields = dict(zip(dial, values, strict=True))
    seconds: Floats = whole_seconds(fields) + fields["second"]
    return seconds


def _by_name(preview: TablePreview, free: list[int]) -> list[DateParts]:
    """The fields whose names are otherwise alike, as `UTC_Hour` and `UTC_Minute` are."""
    dials: dict[tuple[str, ...], DateParts] = {}
    for slot in free:
        name = preview.parsed(slot)
        words = [*name.texts, name.unit] if name.unit else name.texts
        if fields := [_FIELDS[word] for word in words if word in _FIELDS]:
            others = tuple(word for word in words if word not in _FIELDS)
            dials.setdefault(others, {}).setdefault(fields[0], slot)
    return list(dials.values())


def _by_place(preview: TablePreview, free: list[int]) -> list[DateParts]:
    """The first six columns, as MATLAB's `clock` fills them."""
    dial = dict(zip(_SPELLINGS, range(6), strict=True))
    if free[:6] != [*dial.values()] or not all(_fits(preview, *field) for field in dial.items()):
        return []
    years = preview.sample(0)
    return [dial] if years is not None and _YEARS[0] <= np.nanmin(years) <= _YEARS[1] else []


def _fits(preview: TablePreview, field: str, slot: int | None) -> bool:
    values = None if slot is None else preview.sample(slot)
    if values is None or not len(values := values[np.isfinite(values)]):
        return False
    low, high = _RANGES[field]
    is_whole = field == "second" or (values == np.rint(values)).all()
    return bool(is_whole and low <= values.min() and values.max() < high)


def _carries(preview: TablePreview, dial: DateParts) -> bool:
    """Whether the minutes move on where the seconds start again."""
    values = preview.samples([dial["minute"], dial["second"]])
    assert values is not None
    minutes, seconds = np.diff(values)
    return bool((minutes[seconds < -MINUTE / 2] != 0).all())
