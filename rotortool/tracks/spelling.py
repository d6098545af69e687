"""The language of `--columns`: parse it into tracks, and spell tracks as flags for messages.

A value gives slots (columns, or parts of them) their roles, either in order (`t,qw,qx,qy,qz`) or by
name (`qw=5,…`). A track's doubts are its other readings, which the file cannot rule out.

A track is the slots that hold one body's rotor or bivector. A layout is a way in which columns hold
a rotor, and so a set of roles: a quaternion has `qw qx qy qz`. The `preview` has the table's column
names and the numbers of its first rows. A slot is given by its index in `preview.slots`.
"""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rotortool import layouts
from rotortool.algebras.signature import Signature
from rotortool.layouts.axis_angle import AXIS_ANGLE
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.euler import EULER
from rotortool.layouts.layout import POSITION
from rotortool.layouts.libraries import LIBRARIES
from rotortool.layouts.marker import MARKER
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.rot6d import ROT6D_ROWS
from rotortool.layouts.vector_part import VECTOR_PART
from rotortool.tracks import families
from rotortool.tracks.blade_names import blade_track
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

TIME, SKIP = "t", "_"
PRESETS = {
    "tum": ("t", "x", "y", "z", "qx", "qy", "qz", "qw"),
    "kitti": ("r11", "r12", "r13", "x", "r21", "r22", "r23", "y", "r31", "r32", "r33", "z"),
}
ORDERS = ("wxyz", "xyzw")
"""Presets that give the order of each quaternion's columns, wherever those stand."""

_SPELLED = 4
"""The most tracks whose flags fit in a warning."""
_SYNONYMS = {"1": "s", "scalar": "s", "tx": "x", "ty": "y", "tz": "z", "time": TIME, "w": "qw"}
_SYNONYMS["e"] = "s"  # as in kingdon
_LAYOUTS = [*map(layouts.named, layouts.POSE_LAYOUTS), EULER, AXIS_ANGLE, VECTOR_PART, ROT6D_ROWS]
_POSE_ROLES = {role for layout in _LAYOUTS for role in layout.roles} | {*POSITION}


def assign(roles: Sequence[str], slots: Sequence[int]) -> dict[str, int]:
    """Give slots their roles in order, and return the slot of each role. `_` skips a slot."""
    return {role: slot for role, slot in zip(roles, slots, strict=False) if role != SKIP}


def parse(preview: TablePreview, spec: str, algebra: Signature | None) -> tuple[Track, int | None]:
    """Return the track that one `--columns` value describes, and its time slot if it names one.

    `spec` is that value, and `algebra` is `--alg`, which matters only if the roles are blades.
    """
    items = PRESETS.get(spec.lower()) or re.split(r",(?=[^=,]+=)" if "=" in spec else ",", spec)
    written = [item.split("=")[0].strip().lower() for item in items]
    roles = [_SYNONYMS.get(role, role) for role in written]
    for role in roles:
        if not (role in (TIME, SKIP) or role in _POSE_ROLES or families.is_blade(role)):
            raise preview.error(
                f'--columns: "{role}" is neither a role (t, x, qw, dw, r11, rx, a1, s, e12, _ …) '
                f"nor a preset ({', '.join([*PRESETS, *ORDERS, *LIBRARIES])})"
            )
        if role != SKIP and roles.count(role) > 1:
            raise preview.error(f"--columns: {role} is there twice; repeat the flag for each track")
    if "=" in spec:
        if "=" not in items[0]:
            raise preview.error("--columns: give every role a column (qw=5,…), or none (t,qw,…)")
        places = [preview.find(item.split("=", 1)[1].strip(), "--columns") for item in items]
    elif len(roles) > len(preview.slots):
        raise preview.error(f"--columns {spec} needs {len(roles)} columns, but {preview.listing()}")
    else:
        places = list(range(len(roles)))
    slots = assign(roles, places)
    time = slots.pop(TIME, None)
    return replace(track_of(preview, "", slots, algebra), found_by="--columns"), time


def track_of(
    preview: TablePreview, name: str, slots: Mapping[str, int], algebra: Signature | None
) -> Track:
    """Return a track called `name`, in the layout that has exactly the roles of `slots`.

    `slots` maps each role to the index of its slot, as in `{"qw": 1, "qx": 2, …}`. Roles that are
    all blades make a track of `algebra` or, if that is None, of the one named algebra that they
    fit. `x y z` alone are a marker, which is a point with no rotation, and beside a rotation they
    are its position.

    If no layout has these roles, the error lists those of the closest one. `preview` serves only to
    name the file in errors.
    """
    if slots and all(map(families.is_blade, slots)):
        return blade_track(preview, name, slots, algebra)
    if slots.keys() == set(MARKER.roles):
        return Track(name, MARKER, {role: slots[role] for role in MARKER.roles})
    closest = min(_LAYOUTS, key=lambda layout: len(slots.keys() ^ layout.roles))
    positioned = closest.positioned and not slots.keys().isdisjoint(POSITION)
    roles = closest.roles + (POSITION if positioned else ())
    if slots.keys() != set(roles):
        raise preview.error(
            f"--columns: a {closest.name} track has the roles {' '.join(roles)}, "
            f"and these are {' '.join(slots) or 'none'}"
        )
    return Track(name, closest, {role: slots[role] for role in roles})


def ordered(track: Track, order: str) -> Track:
    """Return the track with its quaternions' slots, from left to right, as `wxyz` or `xyzw`."""
    if track.layout not in (QUATERNION, DUAL_QUATERNION):
        return track
    slots = dict(track.slots)
    for part in "qd" if track.layout is DUAL_QUATERNION else "q":
        roles = [part + axis for axis in order]
        slots |= assign(roles, sorted(slots[role] for role in roles))
    return replace(track, slots=slots, doubts=())


def choices(preview: TablePreview, tracks: Sequence[Track], time: int | None = None) -> list[str]:
    """Return a line of flags for each reading of some tracks, the likelier first.

    A line has a `--columns` for each track. `time` is a slot to spell as `t`, if any.
    """
    lines = []
    for index in range(1 + max(len(track.doubts) for track in tracks)):
        readings = [[track.slots, *track.doubts][min(index, len(track.doubts))] for track in tracks]
        specs = (shlex.quote(_spell(preview, slots, time)) for slots in readings)
        lines.append(" ".join(f"--columns {spec}" for spec in specs))
    return lines[::-1] if _others_are_likelier(preview, tracks) else lines


def order_choices(preview: TablePreview, tracks: Sequence[Track]) -> list[str]:
    """Return the two flags that give all quaternions an order, the likelier first."""
    flags = [f"--columns {order}" for order in ORDERS]
    return flags[::-1] if _upright(preview, [ordered(t, "xyzw").slots for t in tracks]) else flags


def _others_are_likelier(preview: TablePreview, tracks: Sequence[Track]) -> bool:
    """Whether the bodies are mostly upright in the order of quaternions that was not taken."""
    return _upright(preview, [doubt for track in tracks for doubt in track.doubts if "qw" in doubt])


def _upright(preview: TablePreview, readings: Sequence[Mapping[str, int]]) -> bool:
    """Whether most first rows turn by less than 90°. In the wrong order they are upside down.

    Each of the `readings` maps a quaternion's roles to slots.
    """
    w = preview.samples(slots["qw"] for slots in readings) if readings else None
    return w is not None and bool((abs(w) > 0.5**0.5).sum() > (abs(w) <= 0.5**0.5).sum())


def advice(preview: TablePreview, track: Track, found: Sequence[Track]) -> str:
    """Return a clause for a warning that says how to ask for this reading of a track.

    It covers the other tracks that were `found` too, since `--columns` reads only what it names.
    """
    others = [other for other in found if set(other.columns).isdisjoint(track.rotation_slots)]
    # A role alone would lose a factor, such as the sign of `e13`.
    if len(others) >= _SPELLED or any(other.factors for other in others):
        return (
            f"name all {len(others) + 1} tracks, or the others are not read; "
            f"this one is {choices(preview, [track])[0]}"
        )
    tracks = sorted([track, *others], key=lambda listed: listed.columns)
    return f"name each track, as in {choices(preview, tracks)[0]}"


def _spell(preview: TablePreview, slots: Mapping[str, int], time: int | None) -> str:
    """Return a value for `--columns`: roles in order, or `role=column` if most would be skips.

    `slots` has the slot of each role, and `time` is a slot to spell as `t`, if any.
    """
    roles = {slot: role for role, slot in slots.items()} | ({} if time is None else {time: TIME})
    if max(roles) >= 2 * len(roles):
        return ",".join(f"{roles[slot]}={preview.reference(slot)}" for slot in sorted(roles))
    return ",".join(roles.get(slot, SKIP) for slot in range(max(roles) + 1))
