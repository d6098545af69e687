"""What some programs' files mean and do not say. A new vendor is a new row of `VENDORS`.

The searches for tracks and clocks look here for an order, a sequence or a unit that the file leaves
out. The preamble is the text above the data, and a track's doubts are its other readings.

The `preview` has a table's column names, its preamble and its file's extension. A slot is a column,
or one number within a column of packed cells, and is given by its index. A track is the slots that
hold one body's rotor or bivector.
"""

import re
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rotortool.files.pose_meaning import Frame, Meaning
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import spelling
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track


class Vendor(NamedTuple):
    """A program that writes logs: the signs by which its files are known, and what they mean.

    The signs are the first three fields: a pattern for the preamble or the line of names, the name
    of a column, and an extension. Any one of them is enough.
    """

    preamble: str | None = None
    column: str | None = None
    extension: str | None = None
    quaternion_order: str | None = None
    conjugate: bool = False
    """Whether its quaternions turn the world into the body, and not the body into the world."""
    warning: str = ""
    """What its files would mean, if its header is too plain to be sure of."""
    column_major: bool = False
    label: str = ""
    """A suffix for a rotation's names that stands in for a lost preamble. `preamble` finds it."""
    rotvec_poses: str = ""
    """A pattern for the names whose numbers 0 to 5 are a position and a rotation vector."""
    euler: str = ""
    """The sequence of its Euler angles."""
    helical: bool = False
    """Whether its RX, RY and RZ are a rotation vector, even in degrees."""
    angle_unit: str | None = None
    clock: tuple[str, Fraction] | None = None
    """The name of a time column, and the seconds in its unit."""
    in_seconds: bool = False
    """Whether its format has times in seconds, which not every program that writes it heeds."""
    others: str = ""
    """A pattern for the names of its columns that look like a pose, and are none."""
    meaning: Meaning | None = None
    """What its poses mean, unless they are plain poses in the world."""

    def wrote(self, extension: str, preamble: str, names: str) -> bool:
        """Whether a table shows one of its signs. The `names` have commas between them."""
        texts = (preamble, names)  # Parquet has only the names
        return bool(
            extension == self.extension
            or (self.preamble and any(re.search(self.preamble, text, re.M) for text in texts))
            or (self.column and f",{self.column}," in f",{names},")
        )


_MICROSECOND = Fraction(1, 10**6)
_RTDE_POSE = r"(?i)(?:actual|target)[_ ]?TCP[_ ]?pose"

VENDORS = {
    "ArduPilot": Vendor(column="TimeUS", quaternion_order="wxyz"),
    "ArduPilot, attitude": Vendor(
        r"\Amessage,.*\bRoll,.*\bYaw\b",
        euler="ZYX",
        angle_unit="deg",
        others=r"(Des|Nav|Err)\w+|(Roll|Pitch|Yaw)In",
    ),
    "COLMAP": Vendor(
        r"\bimage_z,camera_id,name\b|\brig_id,rig_qw,|\bQZ, ?TX, ?TY, ?TZ, ?CAMERA_ID\b",
        meaning=Meaning(
            Frame.INVERSE,
            caveat="the model's points3D.txt, and the lengths in its rigs.txt, stay as they are",
        ),
    ),
    "g2o, edges and sensor offsets": Vendor(
        r"\Atag,(from,to,edge|id,offset)_", meaning=Meaning(Frame.PARENT)
    ),
    "Motive": Vendor(r"^Format Version\W.*\bRotation Type\W[XYZ]{3}\b", angle_unit="deg"),
    "NGIMU": Vendor(
        r"\ATime \(s\),W,X,Y,Z\Z",
        warning="this is the header of an NGIMU, which stores the conjugate. The quaternions were "
        "read as they stand; if they are an NGIMU's, `pow -t -1` gives the device's orientation",
    ),
    "OpenFace": Vendor(
        r"\bpose_Tz, ?pose_Rx\b", euler="XYZ", angle_unit="rad", others=r"p_\w+|AU\d+_[cr]"
    ),
    "OpenSim": Vendor(r"^DataType=Quaternion| \[wxyz\]", quaternion_order="wxyz", label=" [wxyz]"),
    "OpenSim, in degrees": Vendor(r"^inDegrees=yes", angle_unit="deg"),
    "OpenSim, in radians": Vendor(r"^inDegrees=no", angle_unit="rad"),
    "PX4": Vendor(
        r"^timestamp,.*\b(timestamp_sample|delta_q_reset|q_d\[0|q_offset\[0)",
        clock=("timestamp", _MICROSECOND),
    ),
    "Qualisys": Vendor(
        r"^DATA_INCLUDED\W+6D|^BODY_NAMES| \[column-major\]",
        column_major=True,
        label=" [column-major]",
    ),
    "TUM": Vendor(extension=".tum", quaternion_order="xyzw", in_seconds=True),
    "Universal Robots": Vendor(_RTDE_POSE, rotvec_poses=_RTDE_POSE),
    # Nexus does not say what RX, RY and RZ are. Read as a rotation vector, a real take's Model
    # Outputs put the knee within 0.01 mm of the tibia's axis. For the other tables it is assumed.
    "Vicon Nexus": Vendor(r"\A(Segments|Model Outputs|Joints)\W*\n\d", helical=True),
    "x-IMU": Vendor(r"Packet number, ?Element 1,", quaternion_order="wxyz", conjugate=True),
    "Xsens DOT": Vendor(
        r"(?i)\APacketCounter,SampleTimeFine,((Quat|dq)_W|Euler_X),|^DeviceTag:",
        euler="ZYX",
        angle_unit="deg",
        clock=("SampleTimeFine", _MICROSECOND),
    ),
    "Xsens MT": Vendor(
        r"(?i)^//\s*MT Manager version|\APacketCounter,SampleTimeFine,.*\b(Quat_q0|Roll),",
        euler="ZYX",
        angle_unit="deg",
        clock=("SampleTimeFine", Fraction(1, 10**4)),
    ),
}


def of(preview: TablePreview) -> list[Vendor]:
    """Return the programs whose signs a table shows."""
    return list(_known_by(preview.extension, preview.preamble, preview.line_of_names))


@lru_cache(4)
def _known_by(extension: str, preamble: str, names: str) -> tuple[Vendor, ...]:
    """Return the vendors whose signs a table shows. The `names` have commas between them."""
    return tuple(vendor for vendor in VENDORS.values() if vendor.wrote(extension, preamble, names))


def other_slots(preview: TablePreview) -> set[int]:
    """Return the slots that a table's vendor is known to fill with something other than poses."""
    patterns = [vendor.others for vendor in of(preview) if vendor.others]
    names = enumerate(slot.name.strip() for slot in preview.slots)
    return {slot for slot, name in names if any(re.fullmatch(p, name) for p in patterns)}


def lost_label(preview: TablePreview) -> str:
    """Return the suffix that a table's rotations need if the text above them is dropped, or ""."""
    by_names = of(replace(preview, preamble="")) if preview.preamble else VENDORS.values()
    return next((v.label for v in of(preview) if v.label and v not in by_names), "")


def euler_sequence(preview: TablePreview) -> str:
    """Return the sequence that the text above the data gives, or the table's vendor has, or ""."""
    stated = re.search(r"\bRotation Type\W([XYZ]{3})\b", preview.preamble)
    return (
        stated[1] if stated else next((vendor.euler for vendor in of(preview) if vendor.euler), "")
    )


def angle_unit(preview: TablePreview) -> str | None:
    """Return the unit of the angles of a table's vendor, if it has one."""
    return next((vendor.angle_unit for vendor in of(preview) if vendor.angle_unit), None)


def settled(preview: TablePreview, tracks: list[Track]) -> list[Track]:
    """Return the tracks with their vendor's warnings, and without the doubts that it removes."""
    known = of(preview)
    for warning in (vendor.warning for vendor in known if vendor.warning):
        tracks = [tracks[0].warned(warning), *tracks[1:]]
    return [_settled(track, known) if track.doubts else track for track in tracks]


def _settled(track: Track, vendors: list[Vendor]) -> Track:
    """Apply the vendors' order of quaternions or matrices, and their conjugate, to one track."""
    for vendor in vendors:
        if vendor.quaternion_order:
            track = spelling.ordered(track, vendor.quaternion_order)
        if vendor.conjugate and track.layout is QUATERNION:
            track = replace(track, factors=dict.fromkeys(("qx", "qy", "qz"), -1.0))
        if vendor.column_major and track.layout is MATRIX and track.doubts:
            track = replace(track, slots={**track.slots, **track.doubts[0]}, doubts=())
    return track
