"""Warn of columns that look like a position or another body, and are not read.

This is the last step of the search in `finding`. The free slots are the columns, or parts of packed
columns, that no track has taken.

The `preview` has the table's column names and the numbers of its first rows. A track is the slots
that hold one body's rotor or bivector. A family is a set of slots whose names differ in one
component, as `hand_x` and `hand_y` do. The `search` has the free slots, and the candidates that it
passed over.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rotortool.errors import counted
from rotortool.layouts.euler import Euler
from rotortool.layouts.layout import POSITION
from rotortool.small_arrays import median
from rotortool.tracks import angles, column_runs, families, meaning, positions, spelling, words
from rotortool.tracks.names.search import Search
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

_SHOWN = 3
"""The most warnings of one kind. A suit has dozens of bodies, and one example serves for all."""
_GRAVITY = (9.81, 1.0)
"""In m/s² and in g."""


def with_warnings(preview: TablePreview, tracks: list[Track], search: Search) -> list[Track]:
    """Return the tracks, each with the warnings that concern it or the columns beside it."""
    free = sorted(search.free.difference(*(track.columns for track in tracks)))
    found = {index: list(track.warnings) for index, track in enumerate(tracks)}
    others = list(_other_bodies(preview, search, tracks, free))
    found[0] += [*_lost_names(preview), *others[:_SHOWN], *_more(len(others), "may be rotations")]
    places = _named_positions(preview, free) if any(not t.has_position for t in tracks) else []
    about_positions = [
        (index, warning)
        for index, track in enumerate(tracks)
        if track.layout.positioned
        and (warning := _about_position(preview, track, tracks, places, free))
    ]
    for index, warning in about_positions[:_SHOWN]:
        found[index].append(warning)
    found[0] += _more(len(about_positions), "leave a position in doubt")
    return [replace(track, warnings=tuple(found[index])) for index, track in enumerate(tracks)]


def _more(total: int, what: str) -> list[str]:
    """Return a last warning that counts those that are not shown, or none if all are.

    `total` counts all the warnings of one kind, and `what` is a phrase such as "may be rotations".
    """
    more = total - _SHOWN
    if more <= 0:
        return []
    return [f"there are more such columns that {what}: {counted(more, 'set')}"]


def _lost_names(preview: TablePreview) -> Iterator[str]:
    """Yield a warning if the line above the data names a rotation, but was no header."""
    last = preview.preamble.rstrip().rpartition("\n")[2]
    texts = set(words.parse(last).texts)
    if not preview.has_names and texts >= set("xyz") and texts & words.ROTATION:
        yield (
            f'"{last.strip()[:60]}" does not have a name for each of the {len(preview.slots)} '
            "columns, so they were told by their numbers; --columns says what they are"
        )


def _other_bodies(
    preview: TablePreview, search: Search, tracks: list[Track], free: list[int]
) -> Iterator[str]:
    """Yield a warning for each set of free slots that may be the rotation of another body."""
    named = [track for track in search.passed_over if set(track.columns) <= set(free)]
    for track in named:
        yield _not_read(preview, track, tracks, "since they are far from unit length")
    others = list(_on_their_own(preview, tracks, free))
    for slots in (list(family.members.values()) for family in search.incomplete):
        if set(slots) <= set(free).difference(*(track.columns for track in others)):
            yield f"{preview.span(slots)} were not read: they are only three parts of a quaternion"
    points = (slots for family, slots in search.triples() if not family.numbered)
    rest = set(free).difference(*points, *(track.columns for track in named))
    for track in _unit_runs(preview, sorted(rest)):
        yield _not_read(preview, track, tracks, "though they have unit length")
    for track in others:
        yield _not_read(preview, track, tracks, "since the file has other tracks")


def _on_their_own(preview: TablePreview, tracks: list[Track], free: list[int]) -> Iterator[Track]:
    """Yield the angles of other bodies. Beside its body's quaternion, they only repeat that."""
    if not preview.has_names:
        return
    bodies = [set(preview.parsed(track.rotation_slots[0]).texts) for track in tracks]
    for other in angles.on_their_own(preview, set(free)):
        body = set(words.parse(other.body).texts)
        if body and all(t.name for t in tracks) and not any(body & known for known in bodies):
            yield other.track


def _unit_runs(preview: TablePreview, free: list[int]) -> Iterator[Track]:
    """Yield the runs of unit length that share no column, and may be a body's rotation."""
    end = -1
    for fit in sorted(
        column_runs.unbeaten(column_runs.near_unit(preview, free)), key=lambda f: f.track.columns
    ):
        columns = fit.track.columns
        increment = words.INCREMENT.union({"dq"}).intersection(preview.parsed(columns[0]).texts)
        credible = fit.is_evidence or meaning.are_related(preview, columns)
        if credible and columns[0] > end and not increment:
            end = columns[-1]
            yield fit.track


def _not_read(preview: TablePreview, track: Track, tracks: list[Track], reason: str) -> str:
    """Return the warning for a `track` that was not read, with the flags that would read it.

    `reason` is a clause of the warning, and `tracks` are those that were read.
    """
    if isinstance(track.layout, Euler):
        advice = "add --euler SEQ, as in --euler ZYX"
    else:
        advice = spelling.advice(preview, track, tracks)
    return (
        f"{preview.span(track.rotation_slots)} were not read as a rotation, {reason}. "
        f"If they are one, {advice}"
    )


def _about_position(
    preview: TablePreview,
    track: Track,
    tracks: list[Track],
    places: list[list[int]],
    free: list[int],
) -> str | None:
    """Return a warning if a track's position looks like gravity, or one seems to be left unread.

    `places` are the free slots that are named as positions.
    """
    if track.has_position:
        slots = track.position_slots
        unnamed = track.found_by == "data" or len(preview.parsed(slots[0]).texts) == 1
        if unnamed and _is_gravity(preview, slots):
            return (
                f"{preview.span(slots)} were taken as a position, but look like an "
                "accelerometer's; --columns can name the rotation alone"
            )
        return None
    options = places + _beside(preview, track, free)
    if not options:
        return None
    slots = min(options, key=lambda option: abs(option[0] - track.columns[0]))
    unused = (
        f"{preview.span(slots)} were not taken as the position for {preview.span(track.columns)}"
    )
    if len(slots) < len(POSITION):
        return f"{unused}: a position has three columns, which --columns can name"
    advice = spelling.advice(preview, positions.placed(track, slots), tracks)
    return f"{unused}. If they are, {advice}"


def _named_positions(preview: TablePreview, free: list[int]) -> list[list[int]]:
    """Return the sets of free slots that go by axes, compass or latitude, and may be a position."""
    if not preview.has_names:
        return []
    pairs = {
        families.axes: {"x", "y"},
        families.compass: {"n", "e"},
        families.globe: {"lat", "lon"},
    }
    found = families.triples(preview, free) + [
        (family, list(family.members.values()))
        for components, pair in pairs.items()
        for family in families.families(preview, free, components)
        if family.members.keys() == pair and (family.says(words.POSITION) or not family.body)
    ]
    return [slots for family, slots in found if positions.looks_like_one(preview, family, slots)]


def _beside(preview: TablePreview, track: Track, free: list[int]) -> list[list[int]]:
    """Return the three free slots on each side of a rotation that was found by its numbers.

    The result has a list for each side that may be a position, and so may be empty.
    """
    first, last = track.columns[0], track.columns[-1]
    sides = [list(range(first - 3, first)), list(range(last + 1, last + 4))]
    return [
        side
        for side in sides
        if track.found_by == "data"
        and set(side) <= set(free)
        and preview.samples(side) is not None
        and not meaning.rule_out_position(preview, side)
        and not _is_gravity(preview, side)
    ]


def _is_gravity(preview: TablePreview, slots: list[int]) -> bool:
    """Whether vectors keep about the length of gravity, and jitter as no position does."""
    values = preview.samples(slots)
    if values is None:
        return False
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] < 8:
        return False
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(values, axis=0)
        if not any(median(abs(lengths / g - 1)) < 0.05 for g in _GRAVITY):
            return False
        steps, bends = (median(abs(np.diff(lengths, order))) for order in (1, 2))
        return bool(bends > steps > 1e-3 * median(lengths))
