"""Give each track the meaning that its file, its vendor and its header state.

A `Meaning` says what the numbers cannot, such as the frame of the poses and their unit of length.
`takes.table.Table` adds it once the tracks are found.

The `preview` has the table's column names and the text above them. A slot is a column, or one
number within a column of packed cells, and is given by its index. A track is the slots that hold
one body's rotor or bivector.
"""

from collections.abc import Sequence
from dataclasses import replace

from rotortool.files.pose_meaning import Meaning
from rotortool.tracks import lengths, vendors
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track


def with_meanings(
    preview: TablePreview, tracks: list[Track], recorded: Sequence[Track]
) -> list[Track]:
    """Return the tracks with their meanings. `recorded` are those that the file itself describes.

    What the file says of some columns still holds if `--columns` gives them their roles.
    """
    stated = {frozenset(track.rotation_slots): track.meaning for track in recorded}
    usual = next((vendor.meaning for vendor in vendors.of(preview) if vendor.meaning), Meaning())

    def meaning_of(track: Track) -> Meaning:
        meaning = track.meaning
        if meaning == Meaning():
            meaning = stated.get(frozenset(track.rotation_slots), usual)
        written = lengths.unit(preview, track.slots["x"]) if track.has_position else None
        known = meaning.length_unit if meaning.length_unit in lengths.METRES else None
        return meaning._replace(length_unit=written or known)

    return [replace(track, meaning=meaning_of(track)) for track in tracks]
