"""The alignment of each track, as the flags that would apply it to another take.

A track is the columns of one body. Its alignment is what `align` or `diff --fit` moved it by: a
world pose, a mount pose, a scale and a time offset. A `SummaryPage` is a report with its command
and the terminal's width.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from rich.text import Text

from rotortool.cli.summary.page import SummaryPage, named

_LISTED = 6
_PLACES = 9
"""Decimals shown. Rounding a rotation so moves a point 1,000 km away by a millimetre."""
_NO_CHANGE = {"world": "0,0,0,0,0,0,1", "mount": "0,0,0,0,0,0,1", "scale": "1", "time_offset": "0"}


def alignments(page: SummaryPage) -> Iterator[Text]:
    """Yield the flags of each distinct alignment, on one unbroken line that can be copied."""
    tracks: dict[str, list[str]] = {}
    for track in page.result.tracks:
        if flags := " ".join(_flags(track.chosen.get("alignment", {}))):
            tracks.setdefault(flags, []).append(track.name)
    for flags, names in islice(tracks.items(), _LISTED):
        which = ", ".join(names) if len(names) <= _LISTED else f"{len(names):,} tracks"
        yield from page.flow([*map(named, which.split(" ")), Text("aligned by")])
        yield Text(flags)
    if len(tracks) > _LISTED:
        yield Text(f"{_LISTED} of {len(tracks):,} alignments; --report has them all.", "dim")


def _flags(alignment: dict[str, Any]) -> Iterator[str]:
    """Yield the flag of `align` for each part of an alignment that changes something.

    `alignment` is its entry in the report, in which a pose is a list x, y, z, qx, qy, qz, qw.
    """
    for name, value in alignment.items():
        text = ",".join(map(_number, value)) if isinstance(value, list) else _number(value)
        if text != _NO_CHANGE[name]:
            yield f"--{name.replace('_', '-')} {text}"


def _number(value: float) -> str:
    """Format a number to at most `_PLACES` decimals, with no ".0" and no negative zero."""
    return repr(round(value, _PLACES) + 0.0).removesuffix(".0")
