"""Unit quaternions stored as x, y and z alone. The w that they leave out is not negative.

Values are (3, n), and blades the (4, n) coefficients of vga3 rotors. A `Nearest` has the new
values, and for each row a fault code, the drift before and after, and the distance moved. `backend`
chooses between NumPy and numba, and is unused here.
"""

import numpy as np

from rotortool.array_types import Floats
from rotortool.layouts.layout import VGA3, Arrays, Layout, Nearest, infinite_rows
from rotortool.layouts.quaternion import QUATERNION

UNIT_DRIFT = 4
"""The drift, in rounding units, up to which a half turn counts as unit: 1 stored, 3 measured."""


class VectorPart(Layout):
    """The layout of a quaternion's x, y and z. Only a vector longer than 1 has drifted."""

    name = "quaternion-xyz"
    roles = ("qx", "qy", "qz")
    signature = VGA3
    positioned = True
    zeros_are_missing = False

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the rotors with w = √(1 − x² − y² − z²), or w = 0 for a vector longer than 1."""
        return QUATERNION.to_blades([np.sqrt(np.maximum(1 - _square(values), 0)), *values])

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the x, y and z of unit rotors, negated where w is negative."""
        w, *vector = QUATERNION.from_blades(blades)
        return np.where(w < 0, np.subtract(0.0, vector), vector)

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return by how much each vector's squared length exceeds 1, or 0, as (n,)."""
        return np.maximum(_square(values) - 1, 0)

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Shorten to 1 each vector that is longer by more than the rounding `eps` explains.

        A row that is not finite gets NaN and a fault.
        """
        given = np.asarray(values)
        before, faults = self.drift(given, backend), infinite_rows(given)
        length = np.where(before > UNIT_DRIFT * eps, np.hypot.reduce(given), 1)
        nearest = np.where(faults, np.nan, given / length)
        return Nearest(nearest, faults, before, self.drift(nearest, backend), length - 1)


VECTOR_PART = VectorPart()


def _square(values: Arrays) -> Floats:
    """Return the squared length of each vector of a (3, n) array."""
    square: Floats = np.square(values).sum(axis=0)
    return square
