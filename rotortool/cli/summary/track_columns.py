"""The summary's account of how the tracks were read, given once for all that are alike.

A track is the columns of one body. A role is what one column of a track holds, such as qw or x. A
layout is a way of writing rotations as numbers, such as a quaternion or a matrix. A `SummaryPage`
is a report with its command and the terminal's width.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from rich.text import Text

from rotortool.cli.summary.page import SummaryPage, named
from rotortool.errors import counted, printable
from rotortool.report.report import TrackReport

_KINDS_LISTED, _TRACKS_NAMED = 4, 4


def track_columns(page: SummaryPage) -> Iterator[Text]:
    """Yield, for each kind of track, which tracks are of it and the columns of the first."""
    kinds: dict[tuple[str, ...], list[TrackReport]] = {}
    for track in page.result.tracks:
        kinds.setdefault((_kind(track), *_roles(track)), []).append(track)
    for (kind, *_), tracks in islice(kinds.items(), _KINDS_LISTED):
        yield from page.flow([*_which(tracks), Text(kind)], indent=2)
        yield from page.flow(map(Text, _columns(tracks)), indent=4)
    if rest := sum(map(len, islice(kinds.values(), _KINDS_LISTED, None))):
        yield Text(f"And {counted(rest, 'track')} of other kinds; --report has them all.", "dim")


def _kind(track: TrackReport) -> str:
    """Return what a track is and how it was found, as in "pga3 quaternion, found by header"."""
    algebra = None if track.layout == "marker" else track.algebra  # a point has no rotor
    layout = " ".join(filter(None, [algebra, track.layout, track.euler]))
    doubt = ", order assumed" if track.order_assumed else ""
    return f"{layout}, found by {track.found_by}{doubt}"


def _roles(track: TrackReport) -> list[str]:
    """Return a track's roles, such as qw or x, in the order of their columns."""
    return sorted(track.columns, key=lambda role: (track.columns[role], track.parts.get(role)))


def _which(tracks: Sequence[TrackReport]) -> list[Text]:
    """Return the words that name some tracks: all of a few, or else the first and the last."""
    if len(tracks) > _TRACKS_NAMED:
        first, last = named(tracks[0].name), named(tracks[-1].name)
        return [Text(f"{len(tracks):,} tracks,"), first, Text("to"), last + ":"]
    return [named(track.name) + ("," if track is not tracks[-1] else ":") for track in tracks]


def _columns(tracks: Sequence[TrackReport]) -> Iterator[str]:
    """Yield the words that list the first track's columns, as in "columns 2-5: qw=rotW, ..."."""
    track = tracks[0]
    shared = all(other.columns == track.columns for other in tracks)
    places = sorted(set(track.columns.values()))
    which = "" if shared else "the first in "
    yield f"  {which}column{'s' if len(places) > 1 else ''} {_spans(places)}:"
    roles = _roles(track)
    for role in roles:
        title = printable(track.titles.get(role) or role)
        word = role if title == role else f"{role}={title}"
        yield word if role == roles[-1] else f"{word},"


def _spans(places: Sequence[int]) -> str:
    """Return ascending numbers as ranges, as in "2-4, 9"."""
    firsts = [place for place in places if place - 1 not in places]
    lasts = [place for place in places if place + 1 not in places]
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
