"""What some programs' files mean and do not say. A new vendor is a new row."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from rotortool.layouts.matrix import MATRIX
from rotortool.tracks import spelling
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Track


class Vendor(NamedTuple):
    """A program, known by a pattern in the text above its data, a column's name or an extension."""

    preamble: str | None = None
    column: str | None = None
    extension: str | None = None
    quaternion_order: str | None = None
    column_major: bool = False
    euler: bool = False
    """Its `Rx Ry Rz` are Euler angles."""
    clock: tuple[str, Fraction] | None = None
    """The name of a time column, and the seconds in its unit."""

    def wrote(self, sheet: Sheet) -> bool:
        """Whether a table shows one of its signs."""
        return bool(
            sheet.extension == self.extension
            or (self.preamble and re.search(self.preamble, sheet.preamble, re.M))
            or any(slot.name == self.column for slot in sheet.slots)
        )


_MICROSECOND = Fraction(1, 10**6)

VENDORS = {
    "ArduPilot": Vendor(column="TimeUS", quaternion_order="wxyz"),
    "OpenFace": Vendor(column="pose_Rx", euler=True),
    "OpenSim": Vendor(r"^DataType=Quaternion", quaternion_order="wxyz"),
    "PX4": Vendor(
        r"^timestamp,.*\b(timestamp_sample|delta_q_reset|q_d\[0|q_offset\[0)",
        clock=("timestamp", _MICROSECOND),
    ),
    "Qualisys": Vendor(r"^DATA_INCLUDED\W+6D|^BODY_NAMES", column_major=True),
    "TUM": Vendor(extension=".tum", quaternion_order="xyzw"),
    "x-IMU": Vendor(r"^Packet number, ?Element 1,", quaternion_order="wxyz"),
    "Xsens DOT": Vendor(
        r"\APacketCounter,SampleTimeFine,(Quat|dq)_W,|^DeviceTag:",
        clock=("SampleTimeFine", _MICROSECOND),
    ),
    "Xsens MT": Vendor(r"^//\s*MT Manager version", clock=("SampleTimeFine", Fraction(1, 10**4))),
}


def of(sheet: Sheet) -> list[Vendor]:
    """The programs whose signs a table shows."""
    return [vendor for vendor in VENDORS.values() if vendor.wrote(sheet)]


def settled(sheet: Sheet, track: Track) -> Track:
    """The track without the doubts that knowing its vendor removes."""
    for vendor in of(sheet) if track.doubts else ():
        if vendor.quaternion_order:
            track = spelling.ordered(track, vendor.quaternion_order)
        if vendor.column_major and track.layout is MATRIX and track.doubts:
            track = replace(track, slots={**track.slots, **track.doubts[0]}, doubts=())
    return track
