"""Two columns, or two rows, of a rotation matrix: the 6D rotations of machine learning.

Values are (6, n), and blades the (4, n) coefficients of vga3 rotors. A `Nearest` has the new
values, and for each row a fault code, the drift before and after, and the distance moved. `backend`
chooses between NumPy and numba, and is unused here.
"""

import numpy as np

from rotortool.algebras.faults import REASONS, Fault
from rotortool.algebras.matrices import UNIT_DRIFT
from rotortool.array_types import Floats
from rotortool.layouts.layout import VGA3, Arrays, Layout, Nearest, infinite_rows
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.rotvec import length

_PARALLEL = 1e-12
"""The sine between two vectors below which rounding would choose their plane."""
_REASONS = {**REASONS, Fault.FLAT: "its two vectors are parallel, or one of them is zero"}


class Rot6d(Layout):
    """The layout of two vectors of a matrix, one after the other, as a (6, n) array.

    Their cross product is the third vector, whose entries `third` names. `roles` names the six
    entries that are stored, such as `r11`, with spaces between them.
    """

    name = "rot6d"
    signature = VGA3
    positioned = True
    reasons = _REASONS

    def __init__(self, roles: str, third: str) -> None:
        self.roles = tuple(roles.split())
        self._entries = [[*self.roles, *third.split()].index(role) for role in MATRIX.roles]

    def to_blades(self, values: Arrays) -> Arrays:
        """Complete each matrix with the cross product, and return the blades of its rotor."""
        given = np.asarray(values)
        whole = np.concatenate([given, np.cross(given[:3], given[3:], axis=0)])
        return MATRIX.to_blades(whole[self._entries])

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the six stored entries of the matrix of each unit rotor, as (6, n)."""
        return np.asarray(MATRIX.from_blades(blades))[np.argsort(self._entries)[:6]]

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return how far each row's two vectors are from orthonormal, as (n,)."""
        return drift(np.asarray(values))

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Make the vectors orthonormal by Gram-Schmidt, as the networks that give them do.

        The first vector keeps its direction, and the second its side of the first. Rows that are
        orthonormal to the relative rounding `eps` stay exact. Those that are not finite, or have
        parallel or zero vectors, get NaN and a fault.
        """
        given = np.asarray(values)
        before, faults = drift(given), infinite_rows(given)
        first, second = given[:3] / length(given[:3]), given[3:] / length(given[3:])
        across = _across(second, first)
        sine = length(across)
        across = _across(across / sine, first)  # once more, for vectors that are nearly parallel
        faults[(faults == 0) & ~(sine > _PARALLEL)] = Fault.FLAT
        nearest = np.concatenate([first, across / length(across)])
        nearest = np.where(faults, np.nan, np.where(before <= UNIT_DRIFT * eps, given, nearest))
        error = np.linalg.norm(nearest - given, axis=0)
        return Nearest(nearest, faults, before, drift(nearest), error)


ROT6D = Rot6d("r11 r21 r31 r12 r22 r32", "r13 r23 r33")
ROT6D_ROWS = Rot6d("r11 r12 r13 r21 r22 r23", "r31 r32 r33")


def drift(values: Floats) -> Floats:
    """Return the Frobenius norm of MᵀM − I, where M is the 3 × 2 matrix of the two vectors."""
    a, b = values[:3], values[3:]
    aa, bb, ab = ((u * v).sum(axis=0) for u, v in ((a, a), (b, b), (a, b)))
    norm: Floats = np.sqrt((aa - 1) ** 2 + (bb - 1) ** 2 + 2 * ab**2)
    return norm


def _across(vectors: Floats, units: Floats) -> Floats:
    """Return the part of each vector that is at right angles to its unit vector."""
    rest: Floats = vectors - (vectors * units).sum(axis=0) * units
    return rest
