"""The layout of an axis and the angle about it, as (4, n) arrays: x, y, z and the angle.

Blades are the (4, n) coefficients of vga3 rotors. A `Nearest` has the new values, and for each row
a fault code, the drift before and after, and the distance moved. `backend` chooses between NumPy
and numba, and is unused here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from rotortool.algebras.faults import REASONS, Fault
from rotortool.array_types import Floats
from rotortool.layouts import rotvec
from rotortool.layouts.layout import VGA3, Arrays, Layout, Nearest, infinite_rows, unit_name
from rotortool.layouts.rotvec import ROTVEC

UNIT_DRIFT = 4
"""The drift, in rounding units, up to which an axis counts as unit: 1 is stored and 3 measured."""

_NO_AXIS = max(Fault) + 1
_REASONS = MappingProxyType({**REASONS, _NO_AXIS: "it has an angle, and its axis is zero"})


@dataclass(frozen=True)
class AxisAngle(Layout):
    """The layout of a unit axis and an angle. With no angle, the axis may be zero."""

    degrees: bool = False
    name = "axis-angle"
    roles = ("ax", "ay", "az", "angle")
    signature = VGA3
    positioned = True
    winds = True
    zeros_are_missing = False
    reasons = _REASONS

    @property
    def column_names(self) -> tuple[str, ...]:
        """Names for new columns, of which the angle's states its unit."""
        return "axis_x", "axis_y", "axis_z", f"angle_{unit_name(self.degrees)}"

    @property
    def convention(self) -> dict[str, str]:
        return {"angle_unit": unit_name(self.degrees)}

    def in_convention(self, convention: Mapping[str, str]) -> "AxisAngle":
        """Return the layout whose unit is `convention["angle_unit"]`, `deg` or `rad`."""
        return AxisAngle(convention["angle_unit"] == "deg")

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the rotors that turn by each angle about its axis, whatever the axis' length."""
        return ROTVEC.to_blades(self._vectors(np.asarray(values)))

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return unit axes and angles, from 0 to half a turn, for the blades of unit rotors."""
        return self._axes_and_angles(np.asarray(ROTVEC.from_blades(blades)))

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return how far each axis' squared length is from 1, as (n,).

        It is 0 for a zero axis with no angle, and NaN where the angle is not finite.
        """
        square = np.square(values[:3]).sum(axis=0)
        drift: Floats = np.where((square == 0) & (values[3] == 0), 0, np.abs(square - 1))
        return drift + 0 * values[3]

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Scale each axis to length 1, unless it is unit to the relative rounding `eps`.

        A row that is not finite, or has an angle and a zero axis, gets NaN and a fault.
        """
        given = np.asarray(values)
        before, faults = self.drift(given, backend), infinite_rows(given)
        faults[(faults == 0) & ~given[:3].any(axis=0) & (given[3] != 0)] = _NO_AXIS
        unit = np.concatenate([_direction(given[:3]), given[3:]])
        nearest = np.where(faults, np.nan, np.where(before <= UNIT_DRIFT * eps, given, unit))
        error = np.linalg.norm(nearest - given, axis=0)
        return Nearest(nearest, faults, before, self.drift(nearest, backend), error)

    def beside(self, values: Floats, neighbours: Floats) -> Floats:
        """Point each axis the way of its neighbour's, and give the angle that sign and turns.

        `values` and `neighbours` are (4, n). The rotations stay the same.
        """
        theirs, turn = np.nan_to_num(neighbours), 2 * np.pi / self._radians
        borrows = (values[3] == 0) & theirs[:3].any(axis=0)
        axis = np.where(borrows, _direction(theirs[:3]), values[:3])
        sign = np.where((axis * theirs[:3]).sum(axis=0) < 0, -1, 1)
        angle = sign * values[3]
        turns = np.nan_to_num(np.rint((neighbours[3] - angle) / turn))
        return np.concatenate([sign * axis + 0.0, [angle + turn * turns]])

    def _vectors(self, values: Floats) -> Floats:
        """Return the rotation vectors, (3, n), in radians."""
        vectors: Floats = _direction(values[:3]) * (values[3] * self._radians)
        return vectors

    def _axes_and_angles(self, vectors: Floats) -> Floats:
        """Split rotation vectors, (3, n), into this layout's values.

        The identity gets the z axis, since other programs divide by the axis' length.
        """
        angle, axis = rotvec.length(vectors), _direction(vectors)
        axis[2] += angle == 0
        return np.concatenate([axis, [angle / self._radians]])

    @property
    def _radians(self) -> float:
        """The radians in its unit of angles."""
        return np.pi / 180 if self.degrees else 1.0


AXIS_ANGLE = AxisAngle()


def _direction(vectors: Floats) -> Floats:
    """Return vectors, (3, n), at length 1. A zero vector stays zero."""
    length = rotvec.length(vectors)
    direction: Floats = vectors / np.where(length == 0, 1, length)
    return direction
