"""Columns that are named as blades: `s`, `e12`, `hand_e01`."""

from collections.abc import Iterator

from rotortool.tracks import families
from rotortool.tracks.blade_names import blade_track
from rotortool.tracks.names.search import Named, Search


def tracks(search: Search) -> Iterator[Named]:
    """The rotors and bivectors."""
    sheet, algebra = search.sheet, search.algebra
    if not any("e" in sheet.parsed(slot).texts for slot in search.free):
        return
    planar = algebra is None or len(algebra.blades) == 2
    for family in search.families(families.blades):
        members = family.members
        # A lone column is a track only as the bivector of a plane.
        enough = len(members) > 1 or ("e12" in members and planar and search.bivector is not False)
        tensor = {"e12", "e21"} <= members.keys()  # such as a stiffness, from E11 to E33
        if tensor or not enough:
            continue
        if not family.stem or sheet.samples(members.values()) is not None:
            yield Named(blade_track(sheet, family.title, members, algebra), family.title)
