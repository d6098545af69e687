"""Rotation vectors, as (3, n) arrays: the axis times the angle in radians.

Blades are the (4, n) coefficients of vga3 rotors.
"""

import numpy as np

from rotortool.array_types import Floats
from rotortool.layouts.layout import Angles, Arrays
from rotortool.layouts.quaternion import QUATERNION


class Rotvec(Angles):
    """The layout of the three components of a rotation vector."""

    name = "rotvec"
    roles = ("rx", "ry", "rz")

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the blades of the unit rotors of these rotation vectors."""
        return QUATERNION.to_blades(to_quaternion(np.asarray(values)))

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the rotation vectors, of length at most π, for the blades of unit rotors."""
        return from_quaternion(np.asarray(QUATERNION.from_blades(blades)))

    def beside(self, values: Floats, neighbours: Floats) -> Floats:
        """Return the same rotations, with the whole turns that bring each nearest its neighbour.

        `neighbours` is (3, n), like `values`. Only a neighbour longer than π changes a row.
        """
        return unwrapped(values, neighbours)


ROTVEC = Rotvec()


def to_quaternion(vectors: Floats) -> Floats:
    """Return the quaternions (w, x, y, z) of rotation vectors. An angle just beyond π has w < 0."""
    angle = length(vectors)
    scale = np.where(angle > 0, np.sin(angle / 2) / angle, 0.5)
    return np.concatenate([[np.cos(angle / 2)], scale * vectors])


def from_quaternion(q: Floats) -> Floats:
    """Return the rotation vectors, of length at most π, of unit quaternions (w, x, y, z)."""
    sine = length(q[1:])
    scale = np.where(sine > 0, 2 * np.arctan2(sine, np.abs(q[0])) / sine, 2)
    vectors: Floats = np.where(q[0] < 0, -scale, scale) * q[1:] + 0.0
    return vectors


def unwrapped(vectors: Floats, neighbours: Floats) -> Floats:
    """Return the same rotations, with the whole turns that bring each closest to its neighbour.

    Some trackers let the angle run past π. New rows among such rows should not jump back.
    """
    angle = length(vectors)
    turns = np.rint(((neighbours * vectors).sum(axis=0) / angle - angle) / (2 * np.pi))
    beyond = (length(neighbours) > np.pi) & np.isfinite(turns)
    return np.where(beyond, vectors * (1 + 2 * np.pi * turns / angle), vectors)


def length(vectors: Floats) -> Floats:
    """Return the length of each vector of a (3, n) array, with no overflow."""
    size: Floats = np.hypot(np.hypot(vectors[0], vectors[1]), vectors[2])
    return size
