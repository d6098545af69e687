"""The ways in which columns hold a rotor, one file for each."""

import importlib
from typing import TYPE_CHECKING

from rotortool.layouts.sequences import is_sequence

if TYPE_CHECKING:
    from rotortool.layouts.layout import Layout

POSE_LAYOUTS = {
    "quaternion": "quaternion:QUATERNION",
    "dual-quaternion": "dual_quaternion:DUAL_QUATERNION",
    "matrix": "matrix:MATRIX",
    "rotvec": "rotvec:ROTVEC",
    "rot6d": "rot6d:ROT6D",
}
"""Where each layout of rotations and rigid poses is. `--help` lists them without loading them."""
EULER = "euler:"
"""Before a sequence, the name of Euler angles."""


def is_name(text: str) -> bool:
    """Whether `named` knows it."""
    sequence = text.removeprefix(EULER)
    return text in POSE_LAYOUTS or (sequence != text and is_sequence(sequence))


def named(name: str, angle_unit: str | None = None) -> "Layout":
    """One of the pose layouts, or Euler angles, by default in degrees."""
    if name.startswith(EULER):
        from rotortool.layouts.euler import Euler

        return Euler(name.removeprefix(EULER), degrees=angle_unit != "rad")
    module, constant = POSE_LAYOUTS[name].split(":")
    layout: Layout = getattr(importlib.import_module(f"{__name__}.{module}"), constant)
    return layout
