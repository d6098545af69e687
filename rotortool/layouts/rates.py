"""The rates of a rotation or a rigid pose: an angular velocity, and perhaps a linear one.

Values have one array for each role (a column's meaning) and blades one for each blade of the
algebra, each with an entry for each of n rows.
"""

import math
from dataclasses import dataclass

import numpy as np

from rotortool.layouts.layout import PGA3, VGA3, Arrays, Linear, unit_name

ANGULAR, LINEAR = ("wx", "wy", "wz"), ("vx", "vy", "vz")


@dataclass(unsafe_hash=True)
class Rates(Linear):
    """The layout of velocities, whose blades are a bivector.

    For the body's own rates, that is the B of dR/dt = R B.
    """

    moves: bool = False
    """Whether a linear velocity stands beside the angular one."""
    degrees: bool = False
    turns: bool = True
    """Whether it has an angular velocity. A marker has only a linear one."""
    name = "rates"
    bivector = True
    is_pose = zeros_are_missing = False

    def __post_init__(self) -> None:
        self.signature = PGA3 if self.moves else VGA3
        self.roles = (ANGULAR if self.turns else ()) + (LINEAR if self.moves else ())

    @property
    def convention(self) -> dict[str, str]:
        return {"angle_unit": unit_name(self.degrees)}

    @property
    def radian(self) -> float:
        """One radian in its unit of angles."""
        return math.degrees(1) if self.degrees else 1.0

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the bivectors of these velocities: −½ of each, with angles in radians.

        The blades are e12, e13, e23 or, with a linear velocity, e01, e02, e03, e12, e31, e23. The y
        rate alone changes sign for e13, which is −e31.
        """
        values = values if self.turns else [*np.zeros_like(values), *values]
        x, y, z = (rate / (-2 * self.radian) for rate in values[:3])
        if not self.moves:
            return [z, -y, x]  # e12, e13, e23
        return [*(speed / -2 for speed in values[3:]), z, y, x]  # e01, e02, e03, e12, e31, e23

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the velocities of bivectors: any angular ones in its unit, then any linear."""
        *linear, z, y, x = (0.0 - 2 * blade for blade in blades)
        if not self.turns:
            return linear
        angular = (x, y, z) if self.moves else (x, 0.0 - y, z)
        return [*(rate * self.radian for rate in angular), *linear]
