"""What C3D and TRC, the formats of markers, have in common: column names, a rate and a unit."""

from typing import NamedTuple

AXES = ("x", "y", "z")
TIME = "time [s]"


class MarkerSet(NamedTuple):
    """What a file of markers says of all of them: their rate, their unit and their first frame."""

    rate: float
    """In hertz."""
    unit: str
    """The unit of length as the file spells it, or ""."""
    first_frame: int

    @property
    def preamble(self) -> str:
        """Its rate, as the text above a table would state it."""
        return f"fps: {self.rate:.9f}".rstrip("0").rstrip(".") if 0 < self.rate < 1e9 else ""


def column_name(label: str, role: str, unit: str) -> str:
    """A name such as `LASI_x [mm]`, so that the unit survives in any table.

    `label` is the marker's or the pose's name, and `role` is what the column holds, such as `x`.
    """
    return f"{label}_{role} [{unit}]" if unit else f"{label}_{role}"
