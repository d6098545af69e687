"""Settle the sequence and the unit of a track's angles: from the user, the file, or its vendor.

`finding` passes each track through `Conventions.settled`. What nobody states is assumed with a
warning, or asked for in an error. `labels` keeps a convention alive in an output whose header would
otherwise lose it.

The `preview` has the table's column names and the numbers of its first rows. The preamble is the
text above the data. A slot is a column, or one number within a column of packed cells, and is given
by its index. A track is the slots that hold one body's rotor or bivector. A role is what a slot
means, such as `qw`. A layout is a way in which columns hold a rotor, such as a quaternion or a
matrix. A sequence is spelled as in SciPy: `ZYX` is intrinsic, and `zyx` extrinsic.
"""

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
  --euler YXZ: Unity's eulerAngles, in its own axes (convert --from-axes unity --to-axes ros)
  --euler ZYX: Unreal's yaw, pitch and roll, in FRD axes (convert --from-axes ned --to-axes ros)\
"""


class AngleOptions(NamedTuple):
    """What the user says of angles with `--euler` and `--angle-unit`, and what may be assumed."""

    sequence: str | None = None
    unit: str | None = None
    may_assume: bool = False
    """Whether the command stays near the rows given, so that a wrong sequence does little harm."""


def labels(preview: TablePreview, tracks: list[Track], columns: list[str]) -> dict[str, str]:
    """Return a suffix for each column name whose convention only the text above the data gives.

    `columns` has the name of each of the table's columns.
    """
    label = vendors.lost_label(preview)
    ordered = (track for track in tracks if label and track.layout in (QUATERNION, MATRIX))
    named = (columns[preview.slots[slot].column] for t in ordered for slot in t.rotation_slots)
    return _labels_of_angles(preview, tracks) | dict.fromkeys(named, label)


def _labels_of_angles(preview: TablePreview, tracks: list[Track]) -> dict[str, str]:
    """Return the suffixes for Euler angles, such as ` [intrinsic_xyz deg]`, by their names."""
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
    """The rules that settle how the angles of one table's tracks are to be read.

    `options` is what the user says of angles. `tracks` are all the table's tracks, whose sizes
    together suggest a unit that nobody states.
    """

    def __init__(self, preview: TablePreview, options: AngleOptions, tracks: list[Track]) -> None:
        self._preview, self._options, self._tracks = preview, options, tracks

    def settled(self, track: Track) -> Track:
        """Return the track with its sequence and unit, and a warning for each that was assumed."""
        unasked = isinstance(track.layout, Euler) and not self._options.sequence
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
        """Return the track in the unit that is stated or usual, or else that its size suggests.

        `layout` is the track's own.
        """
        if unit := self._unit(track) or self._usual_unit(track):
            return replace(track, layout=replace(layout, degrees=unit == "deg"))
        taken = "degrees" if self._exceeds_radians else "radians"
        track = replace(track, layout=replace(layout, degrees=self._exceeds_radians), assumed=True)
        return track.warned(f"the angles were taken as {taken}; --angle-unit sets their unit")

    def _unit(self, track: Track) -> str | None:
        """Return the unit that the header states for a track's angles, or else the user's.

        It is `deg` or `rad`, or None if neither says.
        """
        slot = track.rotation_slots[-1]
        spelled = _SPELLED_OUT.search(self._preview.slots[slot].name)
        return (spelled and spelled[3]) or angle_unit(self._preview, slot) or self._options.unit

    def _usual_unit(self, track: Track) -> str | None:
        """Return the unit that BVH's channels or the table's vendor always have, if either fits."""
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
        """Return the track in the user's sequence, or else the file's, or else the usual one.

        `layout` is the track's own.
        """
        told, stated = self._options.sequence, layout.sequence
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
        """Return the sequence that the names, the text above them or the vendor give, or ""."""
        if spelled := _SPELLED_OUT.search(self._preview.slots[track.rotation_slots[0]].name):
            sequence = spelled[2].upper() if spelled[1].lower() == "in" else spelled[2].lower()
        elif track.found_by == "--columns":
            return ""
        else:
            sequence = self._channels(track) or vendors.euler_sequence(self._preview)
        return sequence if is_sequence(sequence) else ""

    def _channels(self, track: Track) -> str:
        """Return from left to right the axes of columns that are named as BVH's channels are.

        `Zrotation Xrotation Yrotation` give `ZXY`, and other names give "".
        """
        names = (self._preview.slots[slot].name for slot in sorted(track.rotation_slots))
        return "".join(found[1] for found in map(_BVH_CHANNEL.search, names) if found)

    def _suits_the_usual_sequence(self, track: Track) -> bool:
        """Whether it has roll, pitch and yaw; if the user gave their places, with yaw first."""
        usual = angles.NAUTICAL[::-1] if track.found_by == "--columns" else angles.NAUTICAL
        return self._names(track) == usual

    def _assumed(self, track: Track) -> Track:
        """Mark the usual sequence as assumed, or stop and ask if that would not be safe."""
        if not (self._options.may_assume and self._suits_the_usual_sequence(track)):
            raise self._choices(track)
        return replace(track, assumed=True).warned(
            f"roll, pitch and yaw were taken as intrinsic {USUAL_SEQUENCE}; "
            "--euler sets their convention"
        )

    def _in_order(self, track: Track, sequence: str) -> Track:
        """Give angles that are named for axes their places in the sequence.

        If an axis repeats in the sequence, they go from left to right instead.
        """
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
        """Return the word that tells each of a track's three angles apart, such as `roll`."""
        return angles.components(self._preview, track.rotation_slots)

    def _choices(self, track: Track) -> Exception:
        """Return the error that lists the flags for a track of unknown convention."""
        preview, slots = self._preview, track.rotation_slots
        problem = "may be Euler angles, and the file does not give their convention. Choose one:"
        usual = [_USUAL_CHOICE] if self._suits_the_usual_sequence(track) else []
        lines = [f"{preview.span(slots)} {problem}", *usual, _CHOICES]
        if not (self._unit(track) or self._usual_unit(track)):
            lines.append("It does not give their unit either: add --angle-unit deg or rad.")
        if self._names(track) == tuple("xyz"):
            position = {role: slot for role, slot in track.slots.items() if slot not in slots}
            rotvec = Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots) | position)
            flags = spelling.choices(preview, [rotvec])[0]
            if self._exceeds_radians and not self._unit(track):
                flags += " --angle-unit deg"
            lines.append(f"Or, for a rotvec, add {flags}")
        return preview.error("\n".join(lines))
