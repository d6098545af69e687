"""The search of `by_name` for columns that are named as blades: `s`, `e12`, `hand_e01`.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
`Search` holds the table's names and first rows (its preview), what the user asked for, and the free
slots, which no track has yet. A family is a set of slots whose names differ in one component, as
`hand_x` and `hand_y` do. A `Named` is a proposed track, with its body's name and the trust that its
column names deserve.
"""

from collections.abc import Iterator

from rotortool.errors import RotortoolError
from rotortool.tracks import families
from rotortool.tracks.blade_names import blade_track
from rotortool.tracks.fit import Fit
from rotortool.tracks.names.search import Named, Search


def tracks(search: Search) -> Iterator[Named]:
    """Yield the rotors and bivectors among the free slots."""
    preview, algebra = search.preview, search.algebra
    if not any("e" in preview.parsed(slot).texts for slot in search.free):
        return
    planar = algebra is None or len(algebra.blades) == 2
    for family in search.families(_blades_and_e):
        members = _with_scalar(search, family.members)
        # A lone column is a track only as the bivector of a plane.
        enough = len(members) > 1 or ("e12" in members and planar and search.bivector is not False)
        tensor = {"e12", "e21"} <= members.keys()  # such as a stiffness, from E11 to E33
        if tensor or not enough:
            continue
        if not family.stem or preview.samples(members.values()) is not None:
            yield Named(blade_track(preview, family.title, members, algebra), family.title)


def _blades_and_e(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the blades among a name's words, and an `e` with no digits: kingdon's scalar.

    Each comes as the range of its indices in `texts`, and its name.
    """
    yield from families.blades(texts)
    for i, text in enumerate(texts):
        if text == "e" and not "".join(texts[i + 1 : i + 2]).isdecimal():
            yield range(i, i + 1), "e"


def _with_scalar(search: Search, members: dict[str, int]) -> dict[str, int]:
    """Return each blade's slot, with `e` as the scalar unless it is, say, an energy.

    `members` has the slot of each blade of one family, and perhaps that of a bare `e`.
    """
    blades = {blade: slot for blade, slot in members.items() if blade != "e"}
    if "e" not in members or "s" in members or not blades:
        return blades
    rotor = {"s": members["e"]} | blades
    if search.preview.sample(members["e"]) is None:
        return blades
    if any(len(blade) > len("e12") for blade in blades):
        return rotor
    try:
        track = blade_track(search.preview, "", rotor, search.algebra)
    except RotortoolError:
        return blades
    is_wanted = search.bivector is False and len(blades) > 1
    return rotor if is_wanted or Fit(search.preview, track).fits else blades
