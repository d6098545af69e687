"""Find Euler angles, an axis with its angle, and quaternions with no w, by their names.

`finding` tries these last, since many other columns look like them, and `conventions` then settles
their sequence and unit.

The `preview` has the table's column names and the numbers of its first rows. A slot is a column, or
one number within a column of packed cells, and is given by its index. A track is the slots that
hold one body's rotor or bivector. The free slots are those that no track has yet. A family is a set
of slots whose names differ in one component, as `hand_x` and `hand_y` do. Its stem is the words
that those names share. A `Named` is a proposed track with its body's name.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.layouts.axis_angle import AXIS_ANGLE
from rotortool.layouts.euler import EULER
from rotortool.layouts.rotvec import ROTVEC
from rotortool.layouts.vector_part import VECTOR_PART
from rotortool.tracks import families, spelling, vendors, words
from rotortool.tracks.families import Family
from rotortool.tracks.fit import NEAR_UNIT
from rotortool.tracks.names.search import Named
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track
from rotortool.tracks.units import written_unit

NAUTICAL = ("roll", "pitch", "yaw")
ABOUT_XYZ = (("x", "y", "z"), NAUTICAL, ("phi", "theta", "psi"), ("omega", "phi", "kappa"))
"""The names of angles about x, y and z."""
_IN_ORDER = (("alpha", "beta", "gamma"), ("0", "1", "2"), ("1", "2", "3"))
"""The names of angles that give only their places in the sequence."""
_SYNONYMS = {"heading": "yaw", "azimuth": "yaw"}
_ANGLE_NAMES = {name for triple in (*ABOUT_XYZ[1:], _IN_ORDER[0]) for name in triple}

_OTHER_NAMES = {
    "roll": ("roll", "bank", "phi", "r"),
    "pitch": ("pitch", "elevation", "tilt", "theta", "p"),
    "yaw": ("yaw", "heading", "azimuth", "hdg", "pan", "psi", "h", "y"),
}
"""The other words for roll, pitch and yaw. A letter counts only beside a word for angles."""
_NAUTICAL_NAME = {word: name for name, others in _OTHER_NAMES.items() for word in others}
_OF_A_HEADING = frozenset(("compass", "magnetic", "mag", "true"))

_ANGLES = words.EULER | {"angle", "angles"}
_NOT_AN_ANGLE = words.NOT_A_POSE | {"gyro", "gyr", "speed", "torque", "moment", "axis", "rotvec"}
_NOT_AN_ANGLE_UNIT = re.compile(r".*(/|\bs\W*1).*|dps|[mck]?m|n.?m?|%|[uµ]s|g")
_ROTATION = words.ROTATION - words.QUATERNION
_CONVENTION = re.compile(r"(?i)(in|ex)trinsic[\W_][xyz]{3}([\W_]a\b)?")
_NO_W = "the quaternion has no w column, so its w was taken as not negative"


def among_others(
    preview: TablePreview, found: list[Named], free: Set[int], *, asked: bool
) -> list[Named]:
    """Return the tracks that were found, and the Euler angles if `--euler` has `asked` for them.

    What passed as a rotation vector gives way to those, and to an axis that has its angle.
    """
    vectors = {s for named in found if named.track.layout is ROTVEC for s in named.track.columns}
    axes = _axes_with_angles(preview, free | vectors) if vectors else []
    new = [named for named in axes if vectors.intersection(named.track.columns)]
    new += _euler_angles(preview, (free | vectors) - _slots(new), asked=True) if asked else []
    taken = _slots(new)
    return [named for named in found if taken.isdisjoint(named.track.columns)] + new


def on_their_own(preview: TablePreview, free: Set[int]) -> list[Named]:
    """Return the tracks of these kinds for a table that has no other: the first kind found."""
    return (
        _axes_with_angles(preview, free)
        or _vector_parts(preview, free)
        or _helical_first(preview, _euler_angles(preview, free, asked=False))
    )


def bodies_with_angles(preview: TablePreview, free: Set[int]) -> set[str]:
    """Return the names of the bodies that have a roll, a pitch and a yaw among these slots."""
    found = families.families(preview, sorted(free), _other_angle_names)
    return {_named(f, Track("", EULER, {})).body for f in found if len(f.members) == len(NAUTICAL)}


def is_helical(preview: TablePreview, track: Track) -> bool:
    """Whether three angles are what their vendor calls a rotation vector."""
    names = [preview.slots[slot].name[-2:] for slot in track.rotation_slots]
    return names == ["RX", "RY", "RZ"] and any(vendor.helical for vendor in vendors.of(preview))


def components(preview: TablePreview, slots: list[int]) -> tuple[str, ...]:
    """Return, for each of three slots, the word in which its name differs from the others.

    Other names for roll, pitch and yaw come back as those three words. The result is empty if the
    names do not differ.
    """
    names = [[_SYNONYMS.get(text, text) for text in preview.parsed(slot).texts] for slot in slots]
    found = next((texts for texts in zip(*names, strict=False) if len(set(texts)) > 1), ())
    if found in _IN_ORDER and {"rpy", "ypr"} & set(names[0]):
        return NAUTICAL if "rpy" in names[0] else NAUTICAL[::-1]
    if not any(set(found) == set(triple) for triple in (*ABOUT_XYZ, *_IN_ORDER)):
        for family in families.families(preview, slots, _other_angle_names):
            if len(family.members) == len(NAUTICAL):
                return tuple(sorted(family.members, key=lambda n: slots.index(family.members[n])))
    return found


def _helical_first(preview: TablePreview, found: list[Named]) -> list[Named]:
    """Return only the helical angles if there are any, and otherwise all that were found.

    They will become rotation vectors, and Euler angles give way to any other track.
    """
    return [named for named in found if is_helical(preview, named.track)] or found


def _slots(found: list[Named]) -> set[int]:
    """Return all the slots that these tracks use."""
    return {slot for named in found for slot in named.track.columns}


def _euler_angles(preview: TablePreview, free: Set[int], *, asked: bool) -> list[Named]:
    """Return the triples of angles among the free slots, as yet with no convention.

    `asked` says that `--euler` was given, so that numbered columns need less telling names.
    """
    found: list[Named] = []
    left = set(free)
    for kind in (_angle_names, families.axes, families.indices, _other_angle_names):
        for family in families.families(preview, sorted(left), kind):
            slots = _triple(family.members)
            if kind is _other_angle_names and slots and max(slots) - min(slots) >= len(slots):
                continue  # a `tilt` far from the others may be any sensor's
            if (
                slots
                and left.issuperset(slots)
                and _are_angles(preview, family, slots, asked=asked)
            ):
                left -= set(slots)
                found.append(_named(family, Track("", EULER, spelling.assign(EULER.roles, slots))))
    return found


def _axes_with_angles(preview: TablePreview, free: Set[int]) -> list[Named]:
    """Find `axis_x axis_y axis_z`, or three columns of length 1, beside their body's `angle`."""
    slots, found = sorted(free), []
    angles = {
        _owner(preview.parsed(s).texts): s for s in slots if _is_lone_angle(preview.parsed(s))
    }
    if not angles:
        return []
    for family, axis in _vectors(preview, slots):
        angle = angles.get(_owner(family.stem - {"a"}))
        turning = "axis" in family.stem or family.says(_ROTATION | {"r"})
        if angle is not None and turning and _are_directions(preview, axis):
            roles = spelling.assign(AXIS_ANGLE.roles, [*axis, angle])
            found.append(_named(family, Track("", AXIS_ANGLE, roles)))
    return found


def _vector_parts(preview: TablePreview, free: Set[int]) -> list[Named]:
    """Find `qx qy qz` that are short enough, where no other column can be their w."""
    slots, found = sorted(free), []
    for family, vector in _vectors(preview, slots):
        named = family.says(words.QUATERNION - {"dq", "qd"})
        if named and _may_lack_w(preview, _squares(preview, vector), slots):
            roles = spelling.assign(VECTOR_PART.roles, vector)
            found.append(_named(family, Track("", VECTOR_PART, roles).warned(_NO_W)))
    return found


def _angle_names(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the place and the usual name of each word that names an angle, such as `roll`.

    `texts` are the words of a column's name, in lower case. A place is a range of indices into
    them.
    """
    for i, text in enumerate(texts):
        if (name := _SYNONYMS.get(text, text)) in _ANGLE_NAMES:
            yield range(i, i + 1), name


def _other_angle_names(texts: tuple[str, ...]) -> Iterator[tuple[range, str]]:
    """Yield the places of roll, pitch and yaw in more words or rarer ones, with the usual name.

    Examples are `compass_heading` and `Roll / Phi / X`.
    """
    lettered = not (_ANGLES | _ROTATION).isdisjoint(texts)
    runs: dict[range, str] = {}
    for i, text in enumerate(texts):
        if (name := _NAUTICAL_NAME.get(text)) and (len(text) > 1 or lettered):
            alike = {word for word in _OTHER_NAMES[name] if len(word) > 1}
            alike |= {"xyz"[NAUTICAL.index(name)], *(_OF_A_HEADING if name == "yaw" else ())}
            start, stop = i, i + 1
            while start and texts[start - 1] in alike:
                start -= 1
            while stop < len(texts) and texts[stop] in alike:
                stop += 1
            runs |= {range(start, stop): name, range(i, i + 1): name}
    yield from runs.items()


def _triple(members: Mapping[str, int]) -> list[int]:
    """Return a family's slots in the order of their names, if those name three angles.

    `members` has the slot of each component, such as `roll`. Other names give an empty list.
    """
    triples = (triple for triple in (*ABOUT_XYZ, *_IN_ORDER) if members.keys() == set(triple))
    return [members[name] for name in next(triples, ())]


def _are_angles(preview: TablePreview, family: Family, slots: list[int], *, asked: bool) -> bool:
    """Whether the names and the unit of three slots let them be Euler angles.

    Numbered columns need a word such as `euler`. If `--euler` has `asked` for angles, any word for
    an angle or a rotation will do.
    """
    if family.stem >= words.ROTATION_VECTOR:
        return False
    if family.stem & _NOT_AN_ANGLE or preview.samples(slots) is None:
        return False
    if _NOT_AN_ANGLE_UNIT.fullmatch(written_unit(preview, slots[0])):
        return False
    if "x" in family.members:
        if family.title == "R" and "R" in bodies_with_angles(preview, {*range(len(preview.slots))}):
            return False  # the position of the body R
        return bool(family.stem & _ANGLES) or family.says(_ROTATION | {"r"})
    telling = _ANGLES | _ROTATION | {"a"} if asked else words.EULER
    return not family.numbered or bool(family.stem & telling)


def _vectors(preview: TablePreview, slots: list[int]) -> Iterator[tuple[Family, list[int]]]:
    """Yield each family of just x, y and z that may be part of a pose, with its slots."""
    for family in families.families(preview, slots, families.axes):
        if family.members.keys() == set("xyz") and not family.stem & words.NOT_A_POSE:
            yield family, [family.members[axis] for axis in "xyz"]


def _is_lone_angle(name: words.Name) -> bool:
    """Whether a name says `angle` or `theta`, and names no axis."""
    return bool({"angle", "theta"} & set(name.texts)) and not words.AXES.keys() & name.texts


def _owner(texts: Iterable[str]) -> frozenset[str]:
    """Return the words of a name that say which body an axis or an angle belongs to."""
    return frozenset(texts) - {"axis", "angle", "theta", "r"} - words.ROTATION - words.FILLER


def _squares(preview: TablePreview, slots: list[int]) -> Floats:
    """Return, as (n,), the sum of the squares of these slots in each of the n previewed rows.

    That is the squared length of the vector whose components they are, and NaN where one is
    missing. If a slot is not numeric, the result is `[inf]`, which fails every test of length.
    """
    values = preview.samples(slots)
    return np.array([np.inf]) if values is None else np.square(values).sum(axis=0)


def _are_directions(preview: TablePreview, slots: list[int]) -> bool:
    """Whether three slots have length 1 in most of the rows in which they are not zero."""
    squares = _squares(preview, slots)
    return _mostly(np.abs(squares[squares > 0] - 1) <= NEAR_UNIT)


def _may_lack_w(preview: TablePreview, squares: Floats, slots: list[int]) -> bool:
    """Whether vectors of these squared lengths are short enough, and no slot makes them unit.

    `squares` is (n,), for the previewed rows, and `slots` are the columns that might be their w.
    """
    known = ~np.isnan(squares)
    if not _mostly(squares[known] <= 1 + NEAR_UNIT):
        return False
    others = (w[known] for w in map(preview.sample, slots) if w is not None)
    return not any(_mostly(np.abs(squares[known] + w * w - 1) <= NEAR_UNIT) for w in others)


def _mostly(rows: Mask) -> bool:
    """Whether at least half of a mask is true. An empty mask passes."""
    return bool(2 * rows.sum() >= len(rows))


def _named(family: Family, track: Track) -> Named:
    """Name a track after its body: the family's name less its words for angles and convention."""
    is_lettered = len(family.title) == 1 and "roll" in family.members  # R and d are bodies here
    name = words.parse(_CONVENTION.sub("", family.title if is_lettered else family.body))
    body = name.without({i for i, text in enumerate(name.texts) if text in _ANGLES | {"axis"}})
    return Named(replace(track, name=body), body)
