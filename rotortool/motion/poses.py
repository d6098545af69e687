"""`Poses`, the rows of a track as arrays, with their arithmetic, quaternions and motors.

It is the form in which all layers above pass poses around. A `vga3` rotor has the coefficients 1,
e12, e13 and e23. A motor is a `pga3` rotor, which holds a rotation and a position in one.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from rotortool.algebras.api import Algebra, algebra
from rotortool.array_types import Floats, Indices, Mask
from rotortool.errors import RotortoolError

# The `vga3` row of the quaternion (w, x, y, z) is (w, -z, y, -x).
_COLUMNS = {"w": 0, "x": 3, "y": 2, "z": 1}
_SIGNS = {"w": 1.0, "x": -1.0, "y": 1.0, "z": -1.0}


class Poses(NamedTuple):
    """The poses of a track, or of several tracks end to end.

    `rotors` is (n, k): unit rotors as blade coefficients, all NaN where missing. `positions` is
    (n, 3) beside `vga3` rotors, or (n, 0) for a track without. Work is quickest where each
    coefficient is contiguous in memory.
    """

    rotors: Floats
    positions: Floats

    @classmethod
    def of_channels(cls, channels: Floats, blades: int) -> "Poses":
        """Return a view of an array (channels, n) whose first `blades` channels are the rotors'."""
        return cls(channels[:blades].T, channels[blades:].T)

    @property
    def has_positions(self) -> bool:
        """Whether there are positions beside the rotors."""
        return bool(self.positions.shape[-1])

    def only(self, which: Indices | Mask | slice) -> "Poses":
        """Return the rows that `which` selects: a view for a slice, and else a copy."""
        return Poses(self.rotors[which], self.positions[which])

    def take(self, rows: Indices) -> "Poses":
        """A copy of some rows. An index past an end gives the row at that end."""
        return Poses(take(self.rotors, rows), take(self.positions, rows))

    def copy(self) -> "Poses":
        """A copy in which each coefficient is contiguous."""
        return Poses(self.rotors.copy(order="F"), self.positions.copy(order="F"))

    def put(self, rows: Indices, new: "Poses") -> None:
        """Write the `new` poses into `rows`, in place: one pose for each row."""
        for column, values in zip(self.channels(), new.channels(), strict=True):
            column[rows] = values

    def channels(self) -> list[Floats]:
        """Each coefficient of the rotors, and then each coordinate, as a view of shape (n,)."""
        return [*self.rotors.T, *self.positions.T]

    def __matmul__(self, other: "Poses") -> "Poses":
        """Return the rigid poses A B, for `vga3` rotors. A single row broadcasts against many.

        The result has positions only if both operands do.
        """
        rotors = product(self.rotors, other.rotors)
        if not (self.has_positions and other.has_positions):
            return Poses(rotors, np.empty((len(rotors), 0)))
        return Poses(rotors, self.positions + turned(self.rotors, other.positions))

    def inverse(self) -> "Poses":
        """The rigid poses that undo these."""
        rotors = reverse(self.rotors)
        return Poses(
            rotors, -turned(rotors, self.positions) if self.has_positions else self.positions
        )

    def log(self) -> Floats:
        """(n, 3): the rotation vectors of `vga3` rotors, in radians and the short way."""
        *vector, w = self.quaternions("xyzw").T
        sines = np.linalg.norm(vector, axis=0)
        scales = np.divide(2 * np.arctan2(sines, np.abs(w)), sines, 2 + 0 * w, where=sines > 0)
        return np.asarray(np.copysign(scales, w) * vector).T

    def quaternions(self, order: str | None) -> Floats:
        """(n, 4): the Hamilton quaternions of `vga3` rotors, in the order "wxyz" or "xyzw"."""
        columns, signs = _quaternion_columns(order)
        quaternions: Floats = self.rotors[:, columns] * signs + 0.0  # adding 0 turns -0.0 into 0.0
        return quaternions


def from_quaternions(quaternions: Floats, order: str | None) -> Floats:
    """(n, 4): the `vga3` rotors of Hamilton quaternions, with their signs and lengths.

    `quaternions` is (n, 4), in the `order` "wxyz" or "xyzw". Any other order raises.
    """
    columns, signs = _quaternion_columns(order)
    rotors = np.empty_like(quaternions)
    rotors[:, columns] = quaternions * signs + 0.0
    return rotors


def _quaternion_columns(order: str | None) -> tuple[list[int], list[float]]:
    """Return the rotor's column and sign for each component of a quaternion in this `order`.

    Raises unless the order is "wxyz" or "xyzw".
    """
    if order not in ("wxyz", "xyzw"):
        raise RotortoolError(f'order must be "wxyz" or "xyzw", not {order!r}')
    return [_COLUMNS[part] for part in order], [_SIGNS[part] for part in order]


@cache
def _vga3() -> Algebra:
    return algebra("vga3", backend="numpy", threads=1)


def product(a: Floats, b: Floats) -> Floats:
    """Return the `vga3` rotors a b, (n, 4), which act as b and then a."""
    return np.asarray(_vga3().compose(a, b), np.float64)


def reverse(rotors: Floats) -> Floats:
    """The inverses of unit `vga3` rotors."""
    return np.asarray(rotors * [1, -1, -1, -1], np.float64)


def turned(rotors: Floats, vectors: Floats) -> Floats:
    """R v R̃, for `vga3` rotors and vectors (n, 3)."""
    return np.asarray(_vga3().apply(rotors, vectors), np.float64)


def take(values: Floats, rows: Indices) -> Floats:
    """Copy `rows` of an (n, k) array, each column contiguous. An index past an end is clipped."""
    return values.T.take(rows, axis=1, mode="clip").T


def motors(poses: Poses) -> Floats:
    """The `pga3` motors T R, (n, 8), of `vga3` rotors R and positions (the origin if none)."""
    s, e12, e13, e23 = poses.rotors.T
    x, y, z = -0.5 * poses.positions.T if poses.has_positions else np.zeros((3, 1))
    e01 = x * s - y * e12 - z * e13
    e02 = y * s + x * e12 - z * e23
    e03 = z * s + x * e13 + y * e23
    e0123 = x * e23 - y * e13 + z * e12
    return np.stack([s, e01, e02, e03, e12, -e13, e23, e0123]).T


def poses(motors: Floats) -> Poses:
    """The `vga3` rotors R and the positions of unit `pga3` motors T R."""
    s, e01, e02, e03, e12, e31, e23, e0123 = motors.T
    x = e01 * s + e02 * e12 - e03 * e31 + e0123 * e23
    y = e02 * s - e01 * e12 + e03 * e23 + e0123 * e31
    z = e03 * s + e01 * e31 - e02 * e23 + e0123 * e12
    # Subtracting from zero, unlike negating, never writes the origin as -0.0.
    return Poses(np.stack([s, e12, -e31, e23]).T, 0.0 - 2.0 * np.stack([x, y, z]).T)


def lengths(values: Floats) -> Floats:
    """The Euclidean norm of each row of an (n, k) array."""
    norms: Floats = np.sqrt(np.einsum("nk,nk->n", values, values))
    return norms


def finite_rows(values: Floats) -> Mask:
    """Which rows of an (n, k) array hold only finite numbers."""
    finite = np.ones(len(values), dtype=np.bool_)
    for column in values.T:  # several times faster than all(axis=1) on so short an axis
        finite &= np.isfinite(column)
    return finite
