"""Find the markers: those that the file lists and, with `--markers`, any x y z of no track.

A marker is a point with no rotation. `takes.table.Table` wraps its search for rotations in this.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. A track is the slots of one
body or marker. A family is a set of slots whose names differ in one component, as `hand_x` and
`hand_y` do.
"""

import re
from collections.abc import Callable, Sequence

from rotortool.files.base import distinct
from rotortool.layouts.layout import POSITION
from rotortool.layouts.marker import MARKER
from rotortool.tracks import families, lengths, meaning
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.suggestions import NothingFound
from rotortool.tracks.track import Track

Found = tuple[list[Track], int | None]
"""Some tracks, and the time slot if `--columns` names one."""

STATED = "labels"
"""The `found_by` of the tracks that a C3D or TRC file lists."""
_MODEL_OUTPUT = re.compile(r"(angle|force|moment|power)s?$", re.IGNORECASE)
_UNIT = re.compile(r"\s*[\[(][^\[(]*[\])]$")


def is_marker(track: Track) -> bool:
    """Whether a track is a point with no rotation."""
    return track.layout is MARKER


def with_markers(
    preview: TablePreview, search: Callable[[], Found], recorded: Sequence[Track], *, asked: bool
) -> Found:
    """Return the tracks that a `search` for rotations finds and, if `asked`, the markers.

    A file that lists its markers has listed all its tracks, and is not searched: the angles that a
    model adds to a C3D file are no rotations that we could read. `asked` is `--markers`, and
    `recorded` are the tracks that the file lists. The time slot that `--columns` names, or None, is
    returned beside the tracks.
    """
    if any(is_marker(track) or track.found_by == STATED for track in recorded):
        return list(recorded), None
    try:
        tracks, time = search()
    except NothingFound as error:
        tracks, time = [], None
        has_markers = bool(_lone(preview, []))
        if not asked:
            hint = "\nIf its x, y and z are markers, add --markers" if has_markers else ""
            raise NothingFound(f"{error}{hint}") from None
        if not has_markers:
            raise preview.error(f"--markers found no x, y and z ({preview.listing()})") from None
    if asked:
        tracks = sorted([*tracks, *_lone(preview, tracks)], key=lambda track: track.columns)
    return tracks, time


def _lone(preview: TablePreview, tracks: Sequence[Track]) -> list[Track]:
    """Return a marker for each x, y and z that is no part of a track, and may be a position."""
    if not preview.has_names:
        return []
    free = set(range(len(preview.slots))).difference(*(track.columns for track in tracks))
    found = []
    for family, slots in families.triples(preview, sorted(free)):
        if len(family.members) != len(POSITION) or meaning.rule_out_position(preview, slots):
            continue
        name = _UNIT.sub("", family.label) or "marker"
        if lengths.unit(preview, slots[0]) or not _MODEL_OUTPUT.search(name):
            found.append((name, slots))
    names = distinct([*(track.name for track in tracks), *(name for name, _ in found)])
    return [
        Track(name, MARKER, dict(zip(POSITION, slots, strict=True)))
        for name, (_, slots) in zip(names[len(tracks) :], found, strict=True)
    ]
