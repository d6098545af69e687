"""Find the columns of angular velocities, and the linear velocities that go with them.

`integrate` reads these in place of rotations. A slot is a column, or one part of a packed column.

The `preview` has the table's column names and the numbers of its first rows. A track is the slots
of one body's rates, and a role is what a slot means: `wx`, `wy` or `wz` for the angular velocity,
and `vx`, `vy` or `vz` for the linear one. A track's factors multiply the cells of its roles.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rotortool.files.base import distinct
from rotortool.layouts.rates import ANGULAR, LINEAR, Rates
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track
from rotortool.tracks.units import written_unit

_COMPONENT = re.compile(r"(w|v|g|gyro?|omega)?([xyz])|([xyz])(gyro?)")
_SHORT_KINDS = {"w": "w", "g": "w", "v": "v"}
"""The letters before an axis, as in `wx`, that are no part of a body's name."""
_SPIN = re.compile(
    r"\b(gyr|gyros?|gyroscope|omega|angvel|ang(ular)? (vel|velocity|rate|speed)|"
    r"rotation rate|twist angular)\b"
)
_NOT_A_RATE = re.compile(r"\b(b|bias|cov|covariance|std|var|variance|offset|drift|accel?|dot)\b")
_PER_SECOND = r" ?(/ ?s(ec(ond)?)?|s\^?-1|per second)"
_UNITS = {
    rf"rad(ians?)?{_PER_SECOND}": 1.0,
    rf"(deg(rees?)?|°|º){_PER_SECOND}|dps": math.pi / 180,
    rf"mrad{_PER_SECOND}": 1e-3,
    rf"mdeg{_PER_SECOND}|mdps": math.pi / 180_000,
    r"rpm": math.pi / 30,
}
"""The radians a second in each unit that a header may state."""
_FASTEST_GYROSCOPE = math.radians(2000)
"""In rad/s. A rate beyond the range of common gyroscopes is likely in degrees."""


class _Component(NamedTuple):
    """The body that a column's name speaks of, and its role, such as `wx`."""

    body: str
    role: str


def find_rates(
    preview: TablePreview, columns: Sequence[str], angle_unit: str | None
) -> list[Track]:
    """Return the tracks of rates that `--columns` gives, or else the names show; perhaps none.

    Their factors bring angular rates to rad/s. `angle_unit` is that of columns that state none.
    """
    if columns:
        given = [_stated(preview, spec) for spec in columns if re.search(r"\bwx\b", spec)]
        bodies = [("", slots) for slots in given]
    else:
        bodies = _by_name(preview)
    names = distinct([name or "rotor" for name, _ in bodies])
    found_by = "--columns" if columns else "header"
    return [
        _track(preview, name, slots, found_by, angle_unit)
        for name, (_, slots) in zip(names, bodies, strict=True)
    ]


def _stated(preview: TablePreview, spec: str) -> dict[str, int]:
    """Return the slot of each role in `wx=A,wy=B,wz=C`, or in roles listed column by column.

    `spec` is one value of `--columns`.
    """
    items = [item.strip().partition("=") for item in spec.split(",")]
    slots = {
        role: preview.find(column or str(place), "--columns")
        for place, (role, _, column) in enumerate(items, 1)
        if role not in ("_", "t")
    }
    if slots.keys() not in ({*ANGULAR}, {*ANGULAR, *LINEAR}) or len({*slots.values()}) < len(slots):
        raise preview.error(
            "--columns: rates need a column each for wx, wy, wz and perhaps vx, vy, vz"
        )
    return slots


def _by_name(preview: TablePreview) -> list[tuple[str, dict[str, int]]]:
    """Return the name and the slots of each body that has all three angular rates."""
    if not preview.has_names:
        return []
    bodies = defaultdict[str, dict[str, int]](dict)
    for slot in range(len(preview.slots)):
        if (component := _component(preview, slot)) and preview.sample(slot) is not None:
            bodies[component.body].setdefault(component.role, slot)
    return [
        (name, {role: slots[role] for role in Rates(slots.keys() >= {*LINEAR}).roles})
        for name, slots in bodies.items()
        if slots.keys() >= {*ANGULAR}
    ]


def _component(preview: TablePreview, slot: int) -> _Component | None:
    """Return the body and the role in a column's name, if it may be a part of a rate."""
    name = preview.parsed(slot)
    texts = list(name.texts)
    is_item = preview.slots[slot].part is not None or "[" in name.text
    if is_item and texts and texts[-1] in ("0", "1", "2"):
        texts[-1] = "xyz"[int(texts[-1])]
    matches = [(i, found) for i, text in enumerate(texts) if (found := _COMPONENT.fullmatch(text))]
    if not matches:
        return None
    index, found = matches[-1]
    kind = found[1] or found[4]
    axis = found[2] or found[3]
    dropped = {index}
    if not kind and index and texts[index - 1] in _SHORT_KINDS:
        kind, dropped = texts[index - 1], {index - 1, index}
    body, rest = name.without(dropped), " ".join(texts[:index] + texts[index + 1 :])
    if kind in _SHORT_KINDS:
        return _Component(body, _SHORT_KINDS[kind] + axis)
    spins = kind or _SPIN.search(rest) or _radians(written_unit(preview, slot))
    return _Component(body, "w" + axis) if spins and not _NOT_A_RATE.search(rest) else None


def _radians(unit: str) -> float | None:
    """Return the rad/s in a unit, or None if it is no angle per unit of time."""
    return next((size for pattern, size in _UNITS.items() if re.fullmatch(pattern, unit)), None)


def _track(
    preview: TablePreview, name: str, slots: dict[str, int], found_by: str, angle_unit: str | None
) -> Track:
    """Return one body's track in rad/s, with a warning if unlabelled rates look like deg/s.

    `slots` has the slot of each role, and `found_by` is `header` or `--columns`. `angle_unit` is
    `--angle-unit`, which holds for the columns that state no unit.
    """
    stated = {role: _stated_size(preview, slots[role], angle_unit) for role in ANGULAR}
    unstated = math.pi / 180 if angle_unit == "deg" else 1.0
    factors = {role: size or unstated for role, size in stated.items()}
    track = Track(
        name, Rates(len(slots) > 3), slots, found_by, {r: f for r, f in factors.items() if f != 1}
    )
    first = preview.samples(slots[role] for role in ANGULAR)
    is_fast = first is not None and (abs(first) > _FASTEST_GYROSCOPE).any()
    if is_fast and not (angle_unit or any(stated.values())):
        where = preview.span(track.rotation_slots[:3])
        return track.warned(f"{where} were taken as rad/s; for deg/s add --angle-unit deg")
    return track


def _stated_size(preview: TablePreview, slot: int, angle_unit: str | None) -> float | None:
    """Return the rad/s in a column's unit, if its header gives one.

    A unit that is no angular rate is an error, unless the user has given `angle_unit`.
    """
    unit, words = written_unit(preview, slot), preview.parsed(slot).texts
    if size := _radians(unit):
        return size
    if unit.strip("-") and not angle_unit:
        raise preview.error(
            f'"{preview.slots[slot].name}" is in {unit}, which is no angle per unit of time; '
            "if it holds rad/s or deg/s, add --angle-unit rad or deg"
        )
    return next(filter(None, (_radians(w) or _radians(f"{w}/s") for w in words)), None)
