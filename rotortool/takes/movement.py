"""Measure how far a command has moved poses, for the statistics of its report."""

import numpy as np

from rotortool.array_types import Floats
from rotortool.layouts.layout import PGA3, VGA3, Layout
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.poses import Poses, lengths, motors, poses


def movement(layout: Layout, before: Poses, after: Poses, *, as_motors: bool) -> dict[str, Floats]:
    """Measure the move of each of n rows, from its unit pose to a new one of the same sign.

    The arrays (n,) are "error" and, where they have a meaning, "angle_deg" and "distance". With
    `as_motors` the error is that of `diff`, between motors. Without, rotors and positions are
    compared apart, so that the error does not depend on the origin. `layout` gives the algebra of
    the rotors, and "distance" is in the poses' own unit. A motor is a rotation and a translation as
    one `pga3` rotor.
    """
    if as_motors and before.has_positions:
        measures = {"error": lengths(motors(before) - motors(after))}
    else:
        changes = (lengths(a - b) for a, b in zip(before, after, strict=True))
        measures = {"error": np.hypot(*changes)}
    if layout.signature == PGA3:
        before, after = poses(before.rotors), poses(after.rotors)
    if layout.signature in (VGA3, PGA3):
        measures["angle_deg"] = np.degrees(rigid_poses.angles(before.rotors, after.rotors))
    if before.has_positions:
        measures["distance"] = lengths(before.positions - after.positions)
    return measures
