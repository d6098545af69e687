"""Rows of a track as arrays, and rigid poses as motors."""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask


class Poses(NamedTuple):
    """The rows of a track, or of several end to end.

    `rotors` is (n, k): unit rotors as blade coefficients, all NaN where missing. `positions` is
    (n, 3) beside `vga3` rotors, or (n, 0) for a track without. A block has an axis of tracks
    before these. Work is quickest where each coefficient is contiguous in memory.
    """

    rotors: Floats
    positions: Floats

    @property
    def has_positions(self) -> bool:
        """Whether there are positions beside the rotors."""
        return bool(self.positions.shape[-1])

    def only(self, which: Indices | Mask | slice) -> "Poses":
        """Some of the rows: of each track, if there is an axis of tracks."""
        return Poses(self.rotors[..., which, :], self.positions[..., which, :])

    def take(self, rows: Indices) -> "Poses":
        return Poses(take(self.rotors, rows), take(self.positions, rows))


def take(values: Floats, rows: Indices) -> Floats:
    """Rows of an (n, k) array, each coefficient contiguous. Those past an end are that end."""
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
