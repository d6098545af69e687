"""The layouts: the ways in which columns hold a rotor, such as a quaternion or a matrix.

Each has a file of its own, and `layout.py` says what all of them can do. This module finds one by
its name, and loads it only then.
"""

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
"""The module and constant of each pose layout, so that `--help` lists them without loading."""
EULER = "euler:"
"""The prefix of the names of Euler angles, as in `euler:ZYX`."""


def is_name(text: str) -> bool:
    """Whether a text is a name that `named` knows."""
    sequence = text.removeprefix(EULER)
    return text in POSE_LAYOUTS or (sequence != text and is_sequence(sequence))


def named(name: str, angle_unit: str | None = None) -> "Layout":
    """Return the pose layout of this name. Euler angles are in degrees unless the unit is `rad`."""
    if name.startswith(EULER):
        from rotortool.layouts.euler import Euler

        return Euler(name.removeprefix(EULER), degrees=angle_unit != "rad")
    module, constant = POSE_LAYOUTS[name].split(":")
    layout: Layout = getattr(importlib.import_module(f"{__name__}.{module}"), constant)
    return layout
