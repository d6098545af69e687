"""Give each rotation the position columns of its own body.

`finding` calls this with the rotations and the triples that are left: the families of three slots,
such as `hand_x`, `hand_y` and `hand_z`. They are paired by the words of their names.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. A track is the slots that
hold one body's rotor or bivector. A family's names differ in one component. Its `title` is their
text without that (`hand_pos`), its `body` also lacks the words for its kind (`hand`), and its
`stem` is the set of words that they share.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rotortool.layouts.layout import POSITION
from rotortool.tracks import meaning, spelling, words
from rotortool.tracks.families import Family
from rotortool.tracks.names.search import Named
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

Body = tuple[str, ...]
"""The words that name a body, in lower case."""

_VECTOR_LETTERS = "avgmfwn"
"""In `ax` and its like: an acceleration, velocity, gyro, field, force, rate or normal."""


class _Position(NamedTuple):
    """Three slots that may be a position, and the words by which a rotation may claim them."""

    body: Body
    title: Body
    """The body with the words for its kind, in case they are its own: `P1_x` beside `P1_qw`."""
    slots: list[int]
    explicit: bool
    """Whether its name says that it is a position, or says nothing but x, y and z."""


def with_positions(
    preview: TablePreview, found: list[Named], triples: list[tuple[Family, list[int]]]
) -> list[Track]:
    """Return the tracks, each with the position whose name goes best with its own.

    `found` has each rotation with its body's name, and `triples` each free family with its slots in
    the order of the axes. A track with no match stays without a position.
    """
    titles = {_words(named.body) for named in found} - {()}
    free = [
        _Position(_words(_body(f)), _words(f.title), slots, f.says(words.POSITION) or not f.title)
        for f, slots in triples
        if _may_be_position(preview, f, slots[0], _words(f.title) in titles)
    ]
    tracks = [named.track for named in found]
    waiting = {
        i: _words(n.body)
        for i, n in enumerate(found)
        if n.track.layout.positioned and not n.track.has_position
    }
    chosen: dict[int, tuple[_Position, list[_Position]]] = {}

    def pair(matches: Callable[[Body, _Position], bool], *, only: bool) -> None:
        """Give each waiting rotation a free position that `matches` its body.

        With `only`, the match must be the only one for both. Otherwise bodies of one name take
        their positions in turn, and any other takes the nearest.
        """
        if not free:
            return
        for index, body in list(waiting.items()):
            options = [position for position in free if matches(body, position)]
            rivals = options and sum(matches(other, options[0]) for other in waiting.values()) > 1
            if options and not (only and (len(options) > 1 or rivals)):
                first = min(tracks[index].slots.values())
                best = options[0] if rivals else min(options, key=lambda p: abs(p.slots[0] - first))
                tracks[index] = placed(tracks[index], best.slots)
                chosen[index] = best, [] if rivals else options
                free.remove(best)
                del waiting[index]

    pair(lambda body, p: body == p.title or (body == p.body and p.title not in titles), only=False)
    pair(lambda body, p: _without_kind(body) == p.body != (), only=True)  # `quat_hand_q0`
    # EuRoC has q_RS beside p_RS_R; and a file of one body may name only one of the two.
    pair(lambda body, p: p.explicit and body[: len(p.body)] == p.body[: len(body)], only=True)
    pair(lambda body, p: p.body[:-1] == body and bool(words.FRAMES & {*p.body[-1:]}), only=True)
    for index, (taken, options) in chosen.items():
        tracks[index] = _doubting(preview, tracks[index], tracks, taken, options)
    return tracks


def placed(track: Track, slots: list[int]) -> Track:
    """Return the track with these three slots as its position."""
    position = spelling.assign(POSITION, slots)
    doubts = tuple({**doubt, **position} for doubt in track.doubts)
    return replace(track, slots={**track.slots, **position}, doubts=doubts)


def looks_like_one(preview: TablePreview, family: Family, slots: list[int]) -> bool:
    """Whether columns may be some body's position, for all that their names say."""
    if not _may_be_position(preview, family, slots[0]) or meaning.is_measure(preview, slots[0]):
        return False
    return family.title.lower() not in (*_VECTOR_LETTERS, "ang", "angle")


def _doubting(
    preview: TablePreview,
    track: Track,
    tracks: list[Track],
    taken: _Position,
    options: list[_Position],
) -> Track:
    """Return the track, with a warning if its position may be none, or other columns may be it.

    `taken` is the position that it got, and `options` are all that matched it. `tracks` are all the
    table's tracks, which the flags in the warning must name too.
    """
    others = [option.slots for option in options if option.title != taken.title]
    rotation_words = preview.parsed(track.rotation_slots[0]).texts
    if words.AIMS.intersection(taken.title).difference(rotation_words):
        return track.warned(
            f"{preview.span(taken.slots)} were taken as a position, but may be only an aim; "
            "--columns can name the rotation alone"
        )
    if not others:
        return track
    warning = (
        f"{preview.span(taken.slots)} were taken as a position; for {preview.span(others[0])}, "
        + spelling.advice(preview, placed(track, others[0]), tracks)
    )
    return track.warned(warning)


def _may_be_position(
    preview: TablePreview, family: Family, first: int, of_a_body: bool = False
) -> bool:
    """Whether the name and the unit of a triple, whose `first` slot is given, allow a position.

    `of_a_body` says that a rotation's body has the family's name, such as the d of `Xd`.
    """
    torque = "t" in family.stem and first and "fz" in "".join(preview.parsed(first - 1).texts)
    vector = family.name.guessed and family.name.texts[0] in tuple(_VECTOR_LETTERS)
    if family.stem & words.NOT_A_POSE or torque or vector or meaning.is_no_length(preview, first):
        return False
    if family.numbered:
        return family.says(words.POSITION)
    return family.says(words.POSITION) or of_a_body or _body(family) == family.title


def _body(family: Family) -> str:
    """Return the body that a triple belongs to.

    `R_x` is no rotation where it was not taken as one, but the position of the body R.
    """
    return family.title if family.title.lower() == "r" else family.body


def _without_kind(body: Body) -> Body:
    """Return a body's words without those for a rotation, such as `quat`. Letters stay."""
    return tuple(word for word in body if len(word) == 1 or word not in words.ROTATION)


def _words(body: str) -> Body:
    """Return the words of a body's name that tell it from another's."""
    return tuple(text for text in words.parse(body).texts if text not in words.FILLER - {"m"})
