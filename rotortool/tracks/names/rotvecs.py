"""The searches of `by_name` for rotation vectors: by their names, or by a vendor's known habit.

A slot is a column, or one number within a column of packed cells, and is given by its index. A
`Search` holds the table's names and first rows (its preview), what the user asked for, and the free
slots, which no track has yet. A family is a set of slots whose names differ in one component, as
`hand_x` and `hand_y` do. Its stem is the words that those names share. A `Named` is a proposed
track, with its body's name and the trust that its column names deserve.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from rotortool.layouts.layout import POSITION
from rotortool.layouts.rotvec import ROTVEC
from rotortool.tracks import angles, families, spelling, vendors, words
from rotortool.tracks.families import Family
from rotortool.tracks.names.search import Named, Search, Trust
from rotortool.tracks.track import Track
from rotortool.tracks.units import is_degrees, unit_of

_SURELY_DEGREES = 6 * math.pi
"""Angles this large are degrees, and so most likely Euler angles under the names RX, RY, RZ."""
_OR_EULER = "if they are Euler angles, add --euler SEQ"
_OPENFACE_ANGLE = "pose_Rx"


def of_vendors(search: Search) -> Iterator[Named]:
    """Yield the sets of six numbered columns that a vendor fills with a position and a rotvec."""
    for pattern in (vendor.rotvec_poses for vendor in vendors.of(search.preview)):
        if not pattern:
            continue
        for family in search.families(families.indices):
            if family.members.keys() == set("012345") and re.search(pattern, family.title):
                slots = [family.members[number] for number in "012345"]
                roles = spelling.assign(POSITION + ROTVEC.roles, slots)
                yield Named(Track(family.title, ROTVEC, roles), family.title)


def tracks(search: Search) -> Iterator[Named]:
    """Yield `rvec_x` and its like; and `rx ry rz`, if their body has no other rotation."""
    triples = [t for t in search.triples() if not t[0].stem & (words.NOT_A_POSE | words.EULER)]
    for family, slots in triples:
        if _is_explicit(family):
            yield from _unless_angles(search, family, slots)
    # Beside their body's rotation, `rx ry rz` may be Euler angles, rates or a right hand.
    bodies = {named.body for named in search.found}
    for family, slots in triples:
        terse = family.members.keys() == set("xyz") and family.says({"r"})
        if not terse or _is_explicit(family) or not bodies.isdisjoint((family.body, family.title)):
            continue
        if family.title not in angles.bodies_with_angles(search.preview, search.free):
            yield from _unless_angles(search, family, slots)


def _is_explicit(family: Family) -> bool:
    """Whether three columns are named as a rotation vector by more than the letter r."""
    named = {"axis", "angle"} <= family.stem or family.says(words.ROTVEC - {"r"})
    return named and (family.numbered or family.members.keys() == set("xyz"))


def _unless_angles(search: Search, family: Family, slots: list[int]) -> Iterator[Named]:
    """Yield three slots as a rotation vector, unless they seem to be lengths or Euler angles.

    Their unit, their order or their size may suggest Euler angles, and the search gets a remark.
    `slots` are the family's x, y and z. A remark goes into the error if no track is found.
    """
    explicit = _is_explicit(family)
    preview, track = search.preview, Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots))
    unit, values = unit_of(preview, slots[0]), preview.samples(slots)
    if values is None or unit in words.LENGTHS:
        return
    large = unit != "rad" and (np.abs(values[np.isfinite(values)]) > _SURELY_DEGREES).any()
    euler = slots != sorted(slots) or family.name.text.strip() == _OPENFACE_ANGLE
    degrees = is_degrees(unit) or search.told_degrees
    if (not explicit and (euler or is_degrees(unit))) or (large and not degrees):
        (flag,) = spelling.choices(preview, [track])
        advice = f"for a rotvec, add {flag}, and --angle-unit deg if it is in degrees"
        search.remark(family, f"may be an Euler angle; {advice}")
        return
    if degrees and not explicit:
        track = track.warned(f"{preview.span(slots)} were read as a rotation vector; {_OR_EULER}")
    yield Named.after(family, track, Trust.SURE)
