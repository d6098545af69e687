"""The ways in which columns hold a rotor, one file for each."""

import importlib
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rotortool.layouts.layout import Layout

POSE_LAYOUTS = {
    "quaternion": "quaternion:QUATERNION",
    "dual-quaternion": "dual_quaternion:DUAL_QUATERNION",
    "matrix": "matrix:MATRIX",
    "rotvec": "rotvec:ROTVEC",
}
"""Where each layout of rotations and rigid poses is. `--help` lists them without loading them."""


def is_sequence(text: str) -> bool:
    """Whether a text is one of the 24 Euler conventions: `ZYX` is intrinsic, `xyz` extrinsic."""
    return bool(re.fullmatch(r"(?!.*(.)\1)(?:[XYZ]{3}|[xyz]{3})", text))


def named(name: str) -> "Layout":
    """One of the pose layouts."""
    module, constant = POSE_LAYOUTS[name].split(":")
    layout: Layout = getattr(importlib.import_module(f"{__name__}.{module}"), constant)
    return layout
