"""The rates of a rotation or a rigid pose: an angular velocity, and perhaps a linear one."""

import math
from dataclasses import dataclass

import numpy as np

from rotortool.layouts.layout import PGA3, VGA3, Arrays, Linear, unit_name

ANGULAR, LINEAR = ("wx", "wy", "wz"), ("vx", "vy", "vz")


@dataclass(unsafe_hash=True)
class Rates(Linear):
    """Its blades are a bivector. For the body's own rates, that is the B of dR/dt = R B."""

    moves: bool = False
    """Whether a linear velocity stands beside the angular one."""
    degrees: bool = False
    turns: bool = True
    """A marker has only a linear velocity."""
    name = "rates"
    bivector = True
    is_pose = zeros_are_missing = False

    def __post_init__(self) -> None:
        self.signature = PGA3 if self.moves else VGA3
        self.roles = ANGULAR * self.turns + LINEAR * self.moves

    @property
    def convention(self) -> dict[str, str]:
        return {"angle_unit": unit_name(self.degrees)}

    @property
    def radian(self) -> float:
        """One radian in its unit of angles."""
        return math.degrees(1) if self.degrees else 1.0

    def to_blades(self, values: Arrays) -> Arrays:
        values = values if self.turns else [*np.zeros_like(values), *values]
        x, y, z = (each / (-2 * self.radian) for each in values[:3])
        return [*(each / -2 for each in values[3:]), z, y, x] if self.moves else [z, -y, x]

    def from_blades(self, blades: Arrays) -> Arrays:
        *linear, z, y, x = (0.0 - 2 * each for each in blades)
        angular = x, y if self.moves else 0.0 - y, z
        return [*(each * self.radian for each in angular if self.turns), *linear]
