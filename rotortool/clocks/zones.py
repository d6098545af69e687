"""The time zones that may follow a date, such as `+01:00`, `GMT+8` and `EST`, and their offsets."""

import re

from rotortool.clocks.units import HOUR, MINUTE

_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?")
_NAMES = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "EDT AST",
    -3: "ADT BRT",
    0: "Z UTC GMT WET",
    1: "CET MEZ WEST WAT BST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK EAT",
    5.5: "IST",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _NAMES.items() for name in names.split()}
_AMBIGUOUS = {"CST": "China", "IST": "Ireland and Israel", "BST": "Bangladesh", "AST": "Arabia"}
"""Names that another place uses too."""


def is_placed(zone: str) -> bool:
    """Whether a zone's offset from UTC is known."""
    return bool(_OFFSET.search(zone)) or zone.strip() in _HOURS


def offset(zone: str) -> int:
    """Return the seconds by which a zone is ahead of UTC, or 0 for one that is not known."""
    if not (found := _OFFSET.search(zone)):
        return int(_HOURS.get(zone.strip(), 0) * HOUR)
    return int(found[1] + "1") * (int(found[2]) * HOUR + int(found[3] or 0) * MINUTE)


def doubt(zone: str) -> str | None:
    """Return a warning if a zone's name is ambiguous or unknown, for where dates matter."""
    if (name := zone.strip()) in _AMBIGUOUS:
        other = f"it is another in {_AMBIGUOUS[name]}"
        return f"the time zone {name} was taken as UTC{_HOURS[name]:+g} hours; {other}"
    if name and not is_placed(zone):
        return f"the time zone {name} is not known, and was taken as UTC"
    return None
