"""Times written as text, to nanoseconds since 1970 and back in the same style."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.arrow import Indices

DAYS = {
    r"(\d{4})-(\d\d)-(\d\d)": (r"\1-\2-\3", r"\1-\2-\3"),
    r"(\d{4})/(\d\d)/(\d\d)": (r"\1-\2-\3", r"\1/\2/\3"),
    r"(\d{4})\.(\d\d)\.(\d\d)": (r"\1-\2-\3", r"\1.\2.\3"),
    r"(\d\d)\.(\d\d)\.(\d{4})": (r"\3-\2-\1", r"\3.\2.\1"),
    r"0 days": ("1970-01-01", "0 days"),
    r"": ("1970-01-01T", ""),
}
"""The ways to write a day, each with its rewriting to ISO 8601 and back.

01/02/2024 is not among them: it is a day in January or in February.
"""

_ISO_DAY = next(iter(DAYS))
_TIME = r"(?:(?P<between>[T ]|^)\d\d:\d\d(?::\d\d(?:(?P<mark>[.,])(?P<digits>\d{1,9}))?)?)?"
_ZONE = r"(?P<zone>Z| ?UTC| ?[+-]\d\d(?::?\d\d)?)?"
_ZONE_SPELLINGS = {" UTC": "Z", "UTC": "Z", " +": "+", " -": "-"}


def _iso(zone: str) -> str:
    for written, iso in _ZONE_SPELLINGS.items():
        zone = zone.replace(written, iso)
    return zone


class DateStyle(NamedTuple):
    """How a column writes its times."""

    day: str
    between: str
    mark: str
    zone: str
    unit: str
    """Microseconds, or nanoseconds if the text has them."""

    @classmethod
    def of(cls, column: pa.Array) -> "DateStyle | None":
        """The style of a column's first cells, if they are times."""
        if not arrow.is_string(column.type):
            return None
        texts = arrow.texts_of(cells.bare(column[:100]).drop_null())
        example = max(texts, key=len, default="")
        for day in DAYS if example else ():
            if (found := re.fullmatch(day + _TIME + _ZONE, example)) and (day or ":" in example):
                between = found["between"] or "T" * bool(day)
                unit = "ns" if len(found["digits"] or "") > 6 else "us"
                return cls(day, between, found["mark"] or ".", found["zone"] or "", unit)
        return None

    def read(self, column: pa.Array) -> pa.Array:
        """Nanoseconds. Raises BadCell."""
        text = pc.replace_substring(cells.without_placeholders(cells.bare(column)), self.mark, ".")
        if self.day != _ISO_DAY:
            text = pc.replace_substring_regex(text, f"^{self.day}", DAYS[self.day][0])
        for written, iso in _ZONE_SPELLINGS.items() if self.zone != _iso(self.zone) else ():
            text = pc.replace_substring(text, written, iso)
        kind = pa.timestamp("ns", "UTC" if self.zone else None)
        return cells.parse(text, kind, noun="time in the form of those above").view(pa.int64())

    def write(self, ticks: Indices) -> pa.Array:
        """The text of times in this style's unit."""
        offset = datetime.fromisoformat(f"2000-01-01T00:00{_iso(self.zone)}").utcoffset()
        local = ticks.astype(f"m8[{self.unit}]") + np.timedelta64(offset or 0, "s")
        text = arrow.wrap(local.view(np.int64)).view(pa.timestamp(self.unit)).cast(pa.string())
        text = pc.replace_substring(text, ".", self.mark)
        text = pc.replace_substring_regex(text, f"^{_ISO_DAY} ", DAYS[self.day][1] + self.between)
        return arrow.concatenate(text, self.zone)
