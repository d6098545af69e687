"""The layout of rotation matrices, as (9, n) arrays. The arithmetic is in `algebras.matrices`.

Blades are the (4, n) coefficients of vga3 rotors. A `Nearest` has the new values, and for each row
a fault code, the drift before and after, and the distance moved. `backend` chooses between NumPy
and numba, and is unused here.
"""

import numpy as np

from rotortool.algebras.faults import Fault
from rotortool.algebras.matrices import drift, from_quaternion, nearest_rotation, to_quaternion
from rotortool.array_types import Floats
from rotortool.layouts.layout import VGA3, Arrays, Layout, Nearest, infinite_rows
from rotortool.layouts.quaternion import QUATERNION


class Matrix(Layout):
    """The layout of a 3 × 3 matrix that turns column vectors: its nine entries, row by row."""

    name = "matrix"
    roles = ("r11", "r12", "r13", "r21", "r22", "r23", "r31", "r32", "r33")
    signature = VGA3
    positioned = True

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the blades of the rotors of these rotation matrices."""
        return QUATERNION.to_blades(to_quaternion(np.asarray(values)))

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the rotation matrices, (9, n), for the blades of unit rotors."""
        return from_quaternion(np.asarray(QUATERNION.from_blades(blades)))

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return the Frobenius norm of MᵀM − I for each matrix M, as (n,)."""
        return drift(np.asarray(values))

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Return the nearest rotation to each matrix.

        One that is a rotation to the relative rounding `eps` stays exact. One that is not finite,
        is flat (singular) or is a mirror image gets NaN and a fault.
        """
        given = np.asarray(values)
        before, faults = drift(given), infinite_rows(given)
        nearest, mirror = nearest_rotation(given, before, eps)
        faults[(faults == 0) & np.isnan(nearest[0])] = Fault.FLAT
        faults[mirror] = Fault.MIRROR
        error = np.linalg.norm(nearest - given, axis=0)
        return Nearest(nearest, faults, before, drift(nearest), error)


MATRIX = Matrix()
