"""The sequence and the unit of a track's angles: from the user, the file, or its vendor."""

import math
import re
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rotortool.layouts.axis_angle import AxisAngle
from rotortool.layouts.euler import Euler
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.rotvec import ROTVEC
from rotortool.layouts.sequences import is_sequence
from rotortool.tracks import angles, spelling, vendors
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track
from rotortool.tracks.units import angle_unit

USUAL_SEQUENCE = "ZYX"
"""What roll, pitch and yaw nearly always are."""
_BEYOND_RADIANS = 2 * math.pi + 0.1
"""Wrapped radians stay below this, however they were rounded."""

_SPELLED_OUT = re.compile(r"(in|ex)trinsic[\W_]([xyz]{3})(?![a-z])(?: (deg|rad)\])?", re.IGNORECASE)
_BVH_CHANNEL = re.compile(r"(?<![A-Za-z])([XYZ])rotation$")
_HELICAL = (
    "RX, RY and RZ were taken as helical angles, as Nexus writes them; --euler overrules that"
)
_USUAL_CHOICE = f"  --euler {USUAL_SEQUENCE}: the usual one for roll, pitch and yaw"
_CHOICES = """\
  --euler XYZ, XZY, YXZ, YZX, ZXY, ZYX, XYX, XZX, YXY, YZY, ZXZ or ZYZ: about the body's own axes
  --euler xyz, xzy, yxz, yzx, zxy, zyx, xyx, xzx, yxy, yzy, zxz or zyz: about fixed axes
  --euler YXZ: Unity's eulerAngles, in its own axes (convert --from-axes unity)
  --euler ZYX: Unreal's yaw, pitch and roll, as in the axes FRD (convert --from-axes ned)"""


class AngleOptions(NamedTuple):
    """What the user says of angles, and what the command can bear."""

    sequence: str | None = None
    unit: str | None = None
    may_assume: bool = False
    """The command stays near the rows given, so that a wrong sequence would do little harm."""


def labels(preview: TablePreview, tracks: list[Track], columns: list[str]) -> dict[str, str]:
    """What to add to the names of columns whose convention only the text above them gives."""
    label = vendors.lost_label(preview)
    ordered = (track for track in tracks if label and track.layout in (QUATERNION, MATRIX))
    named = (columns[preview.slots[slot].column] for t in ordered for slot in t.rotation_slots)
    return _labels_of_angles(preview, tracks) | dict.fromkeys(named, label)


def _labels_of_angles(preview: TablePreview, tracks: list[Track]) -> dict[str, str]:
    stated = preview.preamble and vendors.euler_sequence(preview)
    if not stated or vendors.euler_sequence(replace(preview, preamble="")):
        return {}
    return {
        preview.slots[slot].name: f" [{layout.in_words} {layout.convention['angle_unit']}]"
        for track in tracks
        if isinstance(layout := track.layout, Euler) and not track.assumed
        for slot in track.rotation_slots
        if not _SPELLED_OUT.search(preview.slots[slot].name)
    }


class Conventions:
    """Settles how the angles of one table's tracks are to be read."""

    def __init__(self, preview: TablePreview, told: AngleOptions, tracks: list[Track]) -> None:
        self._preview, self._told, self._tracks = preview, told, tracks

    def settled(self, track: Track) -> Track:
        """The track with its sequence and its unit, and a warning for each that was assumed."""
        unasked = isinstance(track.layout, Euler) and not self._told.sequence
        if unasked and track.found_by == "header" and angles.is_helical(self._preview, track):
            roles = dict(zip(Euler.roles, ROTVEC.roles, strict=True))
            slots = {roles.get(role, role): slot for role, slot in track.slots.items()}
            track = replace(track, layout=ROTVEC, slots=slots).warned(_HELICAL)
        if track.layout is ROTVEC and not track.is_recorded and self._unit(track) == "deg":
            return replace(track, factors=dict.fromkeys(ROTVEC.roles, math.pi / 180))
        if isinstance(track.layout, Euler | AxisAngle) and not track.is_recorded:
            track = self._with_unit(track, track.layout)
        if isinstance(track.layout, Euler):
            track = self._with_sequence(track, track.layout)
        return track

    def _with_unit(self, track: Track, layout: Euler | AxisAngle) -> Track:
        if unit := self._unit(track) or self._usual_unit(track):
            return replace(track, layout=replace(layout, degrees=unit == "deg"))
        taken = "degrees" if self._exceeds_radians else "radians"
        track = replace(track, layout=replace(layout, degrees=self._exceeds_radians), assumed=True)
        return track.warned(f"the angles were taken as {taken}; --angle-unit sets their unit")

    def _unit(self, track: Track) -> str | None:
        slot = track.rotation_slots[-1]
        spelled = _SPELLED_OUT.search(self._preview.slots[slot].name)
        return (spelled and spelled[3]) or angle_unit(self._preview, slot) or self._told.unit

    def _usual_unit(self, track: Track) -> str | None:
        return "deg" if self._channels(track) else vendors.angle_unit(self._preview)

    @cached_property
    def _exceeds_radians(self) -> bool:
        """Whether any of the table's first angles is too large for radians."""
        turning = (track for track in self._tracks if isinstance(track.layout, Euler | AxisAngle))
        samples = (self._preview.sample(slot) for track in turning for slot in track.rotation_slots)
        return any(
            (np.abs(s[np.isfinite(s)]) > _BEYOND_RADIANS).any() for s in samples if s is not None
        )

    def _with_sequence(self, track: Track, layout: Euler) -> Track:
        told, stated = self._told.sequence, layout.sequence
        if track.is_recorded and told in (None, stated):
            return track
        if not track.is_recorded:
            stated = self._stated_sequence(track)
        if told and stated not in ("", told):
            track = track.warned(f"the angles were read as --euler {told}, not the file's {stated}")
        elif not told and stated and self._channels(track):
            track = track.warned("the angles were taken as in BVH: intrinsic, from left to right")
        elif not (told or stated):
            track = self._assumed(track)
        sequence = told or stated or USUAL_SEQUENCE
        track = replace(track, layout=replace(layout, sequence=sequence))
        return track if track.found_by == "--columns" else self._in_order(track, sequence)

    def _stated_sequence(self, track: Track) -> str:
        if spelled := _SPELLED_OUT.search(self._preview.slots[track.rotation_slots[0]].name):
            sequence = spelled[2].upper() if spelled[1].lower() == "in" else spelled[2].lower()
        elif track.found_by == "--columns":
            return ""
        else:
            sequence = self._channels(track) or vendors.euler_sequence(self._preview)
        return sequence if is_sequence(sequence) else ""

    def _channels(self, track: Track) -> str:
        """From left to right, the axes of columns that are named as BVH names its channels."""
        names = (self._preview.slots[slot].name for slot in sorted(track.rotation_slots))
        return "".join(found[1] for found in map(_BVH_CHANNEL.search, names) if found)

    def _suits_the_usual_sequence(self, track: Track) -> bool:
        """Whether it has roll, pitch and yaw; if the user gave their places, with yaw first."""
        usual = angles.NAUTICAL[::-1] if track.found_by == "--columns" else angles.NAUTICAL
        return self._names(track) == usual

    def _assumed(self, track: Track) -> Track:
        if not (self._told.may_assume and self._suits_the_usual_sequence(track)):
            raise self._choices(track)
        return replace(track, assumed=True).warned(
            f"roll, pitch and yaw were taken as intrinsic {USUAL_SEQUENCE}; "
            "--euler sets their convention"
        )

    def _in_order(self, track: Track, sequence: str) -> Track:
        """Angles that are named for axes go by those or, if an axis repeats, from left to right."""
        slot_of = dict(zip(self._names(track), track.rotation_slots, strict=False))
        names = next((names for names in angles.ABOUT_XYZ if slot_of.keys() == set(names)), None)
        if names is None:
            return track
        slots = [slot_of[names["xyz".index(axis)]] for axis in sequence.lower()]
        if sequence[0] == sequence[2]:
            slots = sorted(track.rotation_slots)
        elif names == angles.NAUTICAL and sequence[1] not in "yY":
            track = track.warned(
                "roll, pitch and yaw were taken as about x, y and z; "
                "--columns a1=…,a2=…,a3=… gives them other places in the sequence"
            )
        return replace(track, slots={**track.slots, **spelling.assign(Euler.roles, slots)})

    def _names(self, track: Track) -> tuple[str, ...]:
        return angles.components(self._preview, track.rotation_slots)

    def _choices(self, track: Track) -> Exception:
        preview, slots = self._preview, track.rotation_slots
        problem = "may be Euler angles, and the file does not give their convention. Choose one:"
        usual = [_USUAL_CHOICE] if self._suits_the_usual_sequence(track) else []
        lines = [f"{preview.span(slots)} {problem}", *usual, _CHOICES]
        if not (self._unit(track) or self._usual_unit(track)):
            lines.append("It does not give their unit either: add --angle-unit deg or rad.")
        if self._names(track) == tuple("xyz"):
            position = {role: slot for role, slot in track.slots.items() if slot not in slots}
            rotvec = Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots) | position)
            lines.append(f"Or, for a rotvec, add {spelling.choices(preview, [rotvec])[0]}")
        return preview.error("\n".join(lines))
