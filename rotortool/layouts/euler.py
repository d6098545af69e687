"""Euler angles in all 24 conventions, as (3, …) arrays in the order of their sequence.

Two plane vectors hold the quaternion of the angles a, b, c. One points along (a + c) / 2 and the
other along (a − c) / 2, and their lengths give b. At gimbal lock one of them vanishes, so a poor
direction is then weighted by a short length, and the rotation stays right to rounding.

`values` and `neighbours` are such arrays, in the layout's unit; a row's neighbour is the angles
that it should continue. Blades are the (4, …) coefficients of vga3 rotors. Each rotation has two
sets of angles, its branches. The principal one has its middle angle within ±90°, or from 0 to 180°
if an axis repeats, and the others within ±180°.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.layouts.layout import Angles, Arrays, unit_name
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.sequences import is_sequence

LOCK = 2.0**-45
"""Radians from gimbal lock within which the split between the first and third angle is free.

A rotor that was interpolated between locked ones is off by a few 2⁻⁵³. Another split turns a row
by at most twice this, which is 3.3e-12 degrees.
"""


@dataclass(frozen=True)
class Euler(Angles):
    """The layout of three turns about the axes of a sequence, which is spelled as in SciPy."""

    sequence: str = "ZYX"
    degrees: bool = True
    name = "euler"
    roles = ("a1", "a2", "a3")

    @property
    def column_names(self) -> tuple[str, ...]:
        """Names that state the convention in words, so that it survives a change of case."""
        return tuple(f"{self.in_words}_{role}_{unit_name(self.degrees)}" for role in self.roles)

    @property
    def in_words(self) -> str:
        """The sequence, as in `intrinsic_zyx`."""
        return f"{'in' if self.sequence.isupper() else 'ex'}trinsic_{self.sequence.lower()}"

    @property
    def convention(self) -> dict[str, str]:
        return {"euler": self.sequence, "angle_unit": unit_name(self.degrees)}

    def in_convention(self, convention: Mapping[str, str]) -> "Euler":
        """Return the layout with the sequence `euler` and the `angle_unit` of a `convention`.

        Raise ValueError if the sequence is not one of the 24.
        """
        if not is_sequence(convention["euler"]):
            raise ValueError(convention["euler"])
        return Euler(convention["euler"], convention["angle_unit"] == "deg")

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the blades of the unit rotors that these angles stand for."""
        halves = self._intrinsic(np.asarray(values)) * (np.pi / self.turn)
        (c1, c2, c3), (s1, s2, s3) = np.cos(halves), np.sin(halves)
        cc, cs, sc, ss, sign = c1 * c3, c1 * s3, s1 * c3, s1 * s3, self._handedness
        if self._repeats_an_axis:
            w, *vector = c2 * (cc - ss), c2 * (sc + cs), s2 * (cc + ss), sign * s2 * (sc - cs)
        else:
            s2 = sign * s2
            w, middle = c2 * cc - s2 * ss, sign * (s2 * cc - c2 * ss)
            vector = [c2 * sc + s2 * cs, middle, c2 * cs + s2 * sc]
        return QUATERNION.to_blades([w, *(vector[self._axes.index(axis)] for axis in range(3))])

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the principal angles. At gimbal lock the third one is 0."""
        plus, minus = self._plane_vectors(blades)
        tilt = 2 * np.arctan2(np.hypot(*minus), np.hypot(*plus))
        half_sum, half_difference = (np.arctan2(y, x) for x, y in (plus, minus))
        middle = tilt if self._repeats_an_axis else self._handedness * (np.pi / 2 - tilt)
        radians = np.array([half_sum + half_difference, middle, half_sum - half_difference])
        angles = self._intrinsic(radians) * (self.turn / (2 * np.pi))
        return self.wrapped(self.with_third(angles, np.zeros(()))) + 0.0

    def beside(self, values: Floats, neighbours: Floats) -> Floats:
        """Choose the branch and whole turns nearest to the neighbours.

        At gimbal lock, also split the rotation between the first and third angle as they do.
        """
        return self._nearest_form(self._split_as(values, neighbours), neighbours)

    def between(self, values: Floats, near: Floats, far: Floats, share: Floats) -> Floats:
        """Return the same rotations, in the branch and whole turns that continue their neighbours.

        Each row lies this `share` of the way from the angles `near` to the angles `far`. At gimbal
        lock, the split between the first and third angle moves evenly from one's to the other's.
        """
        way = np.nan_to_num(self._nearest_form(far, near) - near)
        return self.beside(values, near + share * way)

    def with_third(self, values: Floats, third: Floats) -> Floats:
        """Return the same rotations, with this third angle in the rows at gimbal lock."""
        coupling = self.coupling(values)
        if not coupling.any():
            return values
        moved = np.broadcast_arrays(values[0] + coupling * (values[2] - third), values[1], third)
        return np.where(coupling != 0, moved, values)

    def coupling(self, values: Floats) -> Floats:
        """Return 1 where only a1 + a3 counts, −1 where only a1 − a3 does, and 0 off the lock."""
        tilt = np.abs(self.wrapped(values[1] - self._lock)) * (2 * np.pi / self.turn)
        coupling: Floats = 1.0 * (tilt <= LOCK) - (tilt >= np.pi - LOCK)
        return coupling

    def other_branch(self, values: Floats) -> Floats:
        """Return the second set of angles that each rotation has."""
        half = self.turn / 2
        return np.array([values[0] + half, 2 * self._lock - values[1], values[2] + half])

    def changes_branch(self, values: Floats, neighbours: Floats) -> Mask:
        """Return a mask of the rows whose other branch is nearer the neighbours, up to turns."""
        branches = values, self.other_branch(values)
        given, other = (np.square(self.wrapped(b - neighbours)).sum(axis=0) for b in branches)
        return np.asarray(other < given)

    def wrapped(self, angles: Floats) -> Floats:
        """Return the same angles within half a turn of 0."""
        wrapped: Floats = angles - self.turn * np.rint(angles / self.turn)
        return wrapped

    @property
    def turn(self) -> float:
        """A whole turn in its unit."""
        return 360.0 if self.degrees else 2 * np.pi

    def _nearest_form(self, values: Floats, neighbours: Floats) -> Floats:
        """Return the branch and the whole turns that bring the angles nearest to the neighbours."""
        other = self.changes_branch(values, neighbours)
        chosen = np.where(other, self.other_branch(values), values)
        turns: Floats = np.nan_to_num(np.rint((neighbours - chosen) / self.turn))
        return chosen + self.turn * turns

    def _split_as(self, values: Floats, neighbours: Floats) -> Floats:
        """Let the first and third angle share the change from the neighbours', in locked rows."""
        coupling, away = self.coupling(values), values - neighbours
        if not coupling.any():
            return values
        third = neighbours[2] + coupling * self.wrapped(away[0] + coupling * away[2]) / 2
        return self.with_third(values, np.where(np.isfinite(third), third, values[2]))

    def _plane_vectors(self, blades: Arrays) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Return the plane vectors along (a + c) / 2 and (a − c) / 2."""
        w, *vector = QUATERNION.from_blades(blades)
        first, middle, last = (vector[axis] for axis in self._axes)
        if self._repeats_an_axis:
            return (w, first), (middle, self._handedness * last)
        middle = self._handedness * middle
        return (w + middle, first + last), (w - middle, first - last)

    def _intrinsic(self, angles: Floats) -> Floats:
        """Put angles from the sequence's order into the intrinsic one, or back.

        Extrinsic turns are intrinsic ones in the reverse order.
        """
        return angles if self.sequence.isupper() else angles[::-1]

    @cached_property
    def _axes(self) -> tuple[int, int, int]:
        """The axes of the first two intrinsic turns, and the one that is left."""
        letters = self.sequence if self.sequence.isupper() else self.sequence[::-1].upper()
        first, middle = map("XYZ".index, letters[:2])
        return first, middle, 3 - first - middle

    @property
    def _handedness(self) -> int:
        """1 if the first two intrinsic axes follow the cycle x, y, z, and otherwise −1."""
        return 1 if (self._axes[1] - self._axes[0]) % 3 == 1 else -1

    @property
    def _repeats_an_axis(self) -> bool:
        return self.sequence[0] == self.sequence[2]

    @property
    def _lock(self) -> float:
        """The middle angle that lays the third axis on the first. Half a turn on, they oppose."""
        return 0.0 if self._repeats_an_axis else self._handedness * self.turn / 4


EULER = Euler()
