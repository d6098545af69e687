"""The tracks that a file's format states, so that `Table` need not guess at them.

A track is the columns of one pose. The preview has the names of the table's slots, which are its
columns and the items of its columns of lists. A role is what a slot is to its track, such as "qw".
A track's meaning is its frames and its unit of length, and its doubts are other orders in which its
slots might be meant.
"""

from dataclasses import replace

from rotortool.files.base import Reader, StatedTrack
from rotortool.files.pose_meaning import Frame, Meaning
from rotortool.layouts.rot6d import ROT6D
from rotortool.tracks import spelling, two_axes
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track


def stated_tracks(preview: TablePreview, reader: Reader, but_for: list[Track]) -> list[Track]:
    """Return the tracks that the reader states, but none that shares a slot with `but_for`."""
    slots = {slot.name: index for index, slot in enumerate(preview.slots)}
    tracks: list[Track] = []
    for stated in reader.tracks:
        first, *others = (
            {role: slots[name] for role, name in reading.items()}
            for reading in (stated.columns, *stated.doubts)
        )
        constants = {slots[name]: value for name, value in stated.constants.items()}
        track = spelling.track_of(preview, stated.name, first, None)
        track = replace(
            track,
            layout=track.layout.in_convention(stated.convention),
            joint=stated.joint,
            meaning=_meaning(reader, stated),
        )
        if track.layout is ROT6D and not any(other.layout is ROT6D for other in tracks):
            track = track.warned(two_axes.doubt(preview, track))
        tracks.append(
            replace(track, found_by=stated.found_by, doubts=tuple(others), constants=constants)
        )
    taken = {slot for track in but_for for slot in track.columns}
    return [track for track in tracks if taken.isdisjoint(track.columns)]


def _meaning(reader: Reader, stated: StatedTrack) -> Meaning:
    """Return a track's meaning. Each joint of a skeleton but its root is relative to its parent."""
    if stated.joint is None or (parent := reader.joints[stated.joint].parent) is None:
        return stated.meaning
    return stated.meaning._replace(frame=Frame.PARENT, parent=reader.joints[parent].name)
