"""Rotation matrices, as (9, n) arrays whose rows are r11, r12, … r33."""

import numpy as np

from rotortool.array_types import Floats, Mask

UNIT_DRIFT = 8
"""The drift, in rounding units, up to which a matrix counts as a rotation.

Rounding the entries of a rotation gives at most √3, and measuring it adds less than 5.
"""
FLAT = 2.0**-40
"""det M / |M|³ below which the sign of the determinant, and so the answer, is not to be trusted."""

_NEAR = 0.1
"""The drift below which Newton's iteration needs no safeguard: it goes 1e-1, 2e-3, 2e-6, 2e-12."""
_NEWTON_STEPS = 4


def drift(m: Floats) -> Floats:
    """The Frobenius norm of MᵀM − I."""
    x, y, z = m[0::3], m[1::3], m[2::3]
    diagonal = (_dot(x, x) - 1) ** 2 + (_dot(y, y) - 1) ** 2 + (_dot(z, z) - 1) ** 2
    return np.sqrt(diagonal + 2 * (_dot(x, y) ** 2 + _dot(x, z) ** 2 + _dot(y, z) ** 2))


def determinant(m: Floats) -> Floats:
    """det M."""
    return _dot(m[:3], _cross(m[3:6], m[6:]))


def nearest_rotation(m: Floats, drifts: Floats, eps: float) -> tuple[Floats, Mask]:
    """The orthogonal factor of each matrix, and which matrices are mirrors.

    A matrix that is a rotation to the rounding unit `eps` comes back bit for bit. Mirrors, flat
    matrices and those that are not finite come back as NaN.
    """
    scaled = m / np.abs(m).max(axis=0)
    volume = determinant(scaled)
    nearest = m
    for _ in range(_NEWTON_STEPS):
        a, b, c = np.split(nearest, 3)
        cofactors = np.concatenate([_cross(b, c), _cross(c, a), _cross(a, b)])
        nearest = 0.5 * (nearest + cofactors / _dot(a, cofactors[:3]))
    good = volume > FLAT
    if (far := good & ~(drifts < _NEAR)).any():
        left, _, right = np.linalg.svd(scaled[:, far].T.reshape(-1, 3, 3))
        polar = left @ right
        # One Newton-Schulz step removes the rounding that the two factors bring.
        polar += 0.5 * polar @ (np.eye(3) - polar.swapaxes(1, 2) @ polar)
        nearest[:, far] = polar.reshape(-1, 9).T
    np.copyto(nearest, m, where=drifts <= UNIT_DRIFT * eps)
    nearest[:, ~good] = np.nan
    return nearest, volume < -FLAT


def to_quaternion(m: Floats) -> Floats:
    """The quaternions (w, x, y, z), with w ≥ 0, of rotation matrices."""
    r11, r12, r13, r21, r22, r23, r31, r32, r33 = m
    # This is 4 q qᵀ. Its row with the largest diagonal entry is q with the least cancellation.
    outer = np.array(
        [
            [1 + r11 + r22 + r33, r32 - r23, r13 - r31, r21 - r12],
            [r32 - r23, 1 + r11 - r22 - r33, r12 + r21, r13 + r31],
            [r13 - r31, r12 + r21, 1 - r11 + r22 - r33, r23 + r32],
            [r21 - r12, r13 + r31, r23 + r32, 1 - r11 - r22 + r33],
        ]
    )
    largest = outer.diagonal().argmax(axis=1)
    q = np.take_along_axis(outer, largest[None, None], axis=0)[0]
    unit: Floats = q / np.where(q[0] < 0, -1, 1) / np.sqrt(_dot(q, q))
    return unit


def from_quaternion(q: Floats) -> Floats:
    """The rotation matrices of unit quaternions (w, x, y, z)."""
    w, x, y, z = q
    matrix: Floats = np.array(
        [
            *(w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)),
            *(2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)),
            *(2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z),
        ]
    ) / _dot(q, q)
    return matrix


def _dot(a: Floats, b: Floats) -> Floats:
    total: Floats = (a * b).sum(axis=0)
    return total


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )
