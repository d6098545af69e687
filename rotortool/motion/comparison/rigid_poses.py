"""Arithmetic on rotations and poses in three dimensions, for fits and for changes of frame.

Rotors are those of `vga3`, (n, 4), unless a function says otherwise. One row broadcasts against
many.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from rotortool.algebras.api import algebra
from rotortool.array_types import Floats
from rotortool.motion.poses import Poses, from_quaternions, lengths, turned
from rotortool.motion.spaces import RotorSpace

IDENTITY = Poses(np.array([[1.0, 0.0, 0.0, 0.0]]), np.zeros((1, 3)))


class Alignment(NamedTuple):
    """A change of the world's frame, the body's frame and the scale. Each frame is one pose.

    An aligned pose is World · (the pose, its position times the scale) · Mount.
    """

    world: Poses = IDENTITY
    mount: Poses = IDENTITY
    scale: float = 1.0

    def applied(self, poses: Poses) -> Poses:
        """The aligned poses. A track without positions is only turned."""
        aligned = Poses(poses.rotors, poses.positions * self.scale)
        if self.mount is not IDENTITY:
            aligned = aligned @ self.mount
        return aligned if self.world is IDENTITY else self.world @ aligned


@cache
def rotations() -> RotorSpace:
    """The space of `vga3` rotors."""
    return RotorSpace(algebra("vga3", backend="numpy", threads=1))


def matrices(rotors: Floats) -> Floats:
    """The rotation matrices, (n, 3, 3)."""
    return turned(rotors[:, None], np.eye(3)).swapaxes(1, 2)


def motions(space: RotorSpace, start: Poses, end: Poses) -> Poses:
    """Return start⁻¹ · end for each row. Rotors without positions may be of any algebra.

    That is the pose `end` as seen from the pose `start`. `space` is the algebra of their rotors.
    """
    back = np.asarray(space.algebra.reverse(start.rotors), np.float64)
    steps = end.positions - start.positions
    rotors = np.asarray(space.algebra.compose(back, end.rotors), np.float64)
    return Poses(rotors, turned(back, steps) if steps.shape[1] else steps)


def angles(a: Floats, b: Floats) -> Floats:
    """Return the angle between unit rotors in radians, (n,), whatever their signs.

    It comes from two chords, which keep their digits where a cosine does not.
    """
    chords = lengths(a - b), lengths(a + b)
    angle: Floats = 4 * np.arctan2(np.minimum(*chords), np.maximum(*chords))
    return angle


def sine_vectors(rotors: Floats) -> Floats:
    """Each axis times the sine of its angle: the same for R and −R, and smooth at a half turn."""
    quaternions = Poses(rotors, rotors[:, :0]).quaternions("wxyz")
    vectors: Floats = 2 * quaternions[:, :1] * quaternions[:, 1:]
    return vectors


def degrees(rotors: Floats) -> Floats:
    """The rotation vectors in degrees, the short way."""
    vectors: Floats = np.degrees(Poses(rotors, rotors[:, :0]).log())
    return vectors


def rotor_of(quaternion: Floats) -> Floats:
    """Return the unit rotor, (1, 4), of a quaternion x, y, z, w of any length, with w positive."""
    rotor = from_quaternions(quaternion[None], "xyzw")
    rotor /= np.copysign(np.hypot.reduce(quaternion), quaternion[3])
    return rotor


def pose_of(numbers: Sequence[float]) -> Poses:
    """Return the one pose that the seven numbers x, y, z, qx, qy, qz, qw stand for."""
    values = np.array(numbers, np.float64)
    return Poses(rotor_of(values[3:]), values[None, :3])


def numbers_of(pose: Poses) -> list[float]:
    """One pose as x, y, z, qx, qy, qz, qw."""
    values = np.concatenate([pose.positions[0], pose.quaternions("xyzw")[0]])
    return [float(value) + 0.0 for value in values]  # adding zero turns -0.0 into 0.0


def nearest_rotor(matrix: Floats) -> Floats:
    """Return the rotor, (1, 4), of the R with the greatest trace of RᵀM, for M (3, 3).

    That is the rotation nearest to M. The method is Horn's (1987).
    """
    trace = np.trace(matrix)
    form = np.empty((4, 4))
    form[:3, :3] = matrix + matrix.T - trace * np.eye(3)
    form[3, :3] = form[:3, 3] = _twist(matrix)
    form[3, 3] = trace
    return rotor_of(np.linalg.eigh(form).eigenvectors[:, -1])


def nearest_rotor_about(axis: Floats, matrix: Floats) -> Floats:
    """Return the rotor, (1, 4), nearest to a matrix among the turns about one unit `axis`."""
    half = np.arctan2(axis @ _twist(matrix), np.trace(matrix) - axis @ matrix @ axis) / 2
    return rotor_of(np.append(np.sin(half) * axis, np.cos(half)))


def _twist(matrix: Floats) -> Floats:
    """Return the vector, (3,), whose cross product is M − Mᵀ."""
    return (matrix - matrix.T)[[2, 0, 1], [1, 2, 0]]
