"""The tracks that a file's format states, so that nothing need be guessed about them."""

from dataclasses import replace

from rotortool.files.stream import Reader
from rotortool.tracks import spelling
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Track


def stated_tracks(sheet: Sheet, reader: Reader, but_for: list[Track]) -> list[Track]:
    """The reader's tracks, with their columns found, unless another track has one of those."""
    slots = {slot.name: index for index, slot in enumerate(sheet.slots)}
    tracks = []
    for stated in reader.tracks:
        first, *others = (
            {role: slots[name] for role, name in reading.items()}
            for reading in (stated.columns, *stated.doubts)
        )
        constants = {slots[name]: value for name, value in stated.constants.items()}
        track = spelling.track_of(sheet, stated.name, first, None)
        track = replace(
            track, layout=track.layout.in_convention(stated.convention), joint=stated.joint
        )
        tracks.append(
            replace(track, found_by=stated.found_by, doubts=tuple(others), constants=constants)
        )
    taken = {slot for track in but_for for slot in track.columns}
    return [track for track in tracks if taken.isdisjoint(track.columns)]
