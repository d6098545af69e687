"""Give each rotation the position columns of its own body."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rotortool.layouts.layout import POSITION
from rotortool.tracks import spelling, words
from rotortool.tracks.by_name import Named
from rotortool.tracks.families import Family
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Track
from rotortool.tracks.units import written_unit

Body = tuple[str, ...]

_NO_LENGTH = re.compile(r".*/.*|g|[muµμn]t|gauss|n[ .·*-]?m?|dps|rad|deg\w*|°")
"""The units of rates, fields, forces and angles."""


class _Position(NamedTuple):
    body: Body
    title: Body
    """The body with the words for its kind, in case they are its own: `P1_x` beside `P1_qw`."""
    slots: list[int]
    explicit: bool
    """Its name says that it is a position, or says nothing but x, y and z."""


def with_positions(
    sheet: Sheet, found: list[Named], triples: list[tuple[Family, list[int]]]
) -> list[Track]:
    """The tracks, each with the position whose name goes best with its own."""
    free = [
        _Position(_words(_body(f)), _words(f.title), slots, f.says(words.POSITION) or not f.title)
        for f, slots in triples
        if _may_be_position(sheet, f, slots[0])
    ]
    tracks = [named.track for named in found]
    waiting = {
        i: _words(n.body)
        for i, n in enumerate(found)
        if n.track.layout.positioned and not n.track.has_position
    }

    def pair(matches: Callable[[Body, _Position], bool], *, only: bool) -> None:
        for index, body in list(waiting.items()):
            options = [position for position in free if matches(body, position)]
            rivals = options and sum(matches(other, options[0]) for other in waiting.values()) > 1
            if options and not (only and (len(options) > 1 or rivals)):
                first = min(tracks[index].slots.values())
                best = options[0] if rivals else min(options, key=lambda p: abs(p.slots[0] - first))
                tracks[index] = placed(tracks[index], best.slots)
                free.remove(best)
                del waiting[index]

    pair(lambda body, position: body in (position.body, position.title), only=False)
    # EuRoC has q_RS beside p_RS_R; and a file of one body may name only one of the two.
    pair(lambda body, p: p.explicit and body[: len(p.body)] == p.body[: len(body)], only=True)
    pair(
        lambda body, p: p.body[:-1] == body and not words.FRAMES.isdisjoint(p.body[-1:]), only=True
    )
    return tracks


def placed(track: Track, slots: list[int]) -> Track:
    """The track with these slots as its position."""
    position = spelling.assign(POSITION, slots)
    doubts = tuple({**doubt, **position} for doubt in track.doubts)
    return replace(track, slots={**track.slots, **position}, doubts=doubts)


def _may_be_position(sheet: Sheet, family: Family, first: int) -> bool:
    torque = "t" in family.stem and first and "fz" in sheet.parsed(first - 1).texts
    if family.stem & words.NOT_A_POSE or torque or _NO_LENGTH.fullmatch(written_unit(sheet, first)):
        return False
    if "x" not in family.members:
        return family.says(words.POSITION)
    return family.says(words.POSITION) or _body(family) == family.title


def _body(family: Family) -> str:
    """`R_x` is no rotation where it was not taken as one, but the position of the body R."""
    return family.title if family.title.lower() == "r" else family.body


def _words(body: str) -> Body:
    return tuple(text for text in words.parse(body).texts if text not in words.FILLER - {"m"})
