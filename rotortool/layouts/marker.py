"""The layout of a marker: a point with no rotation. The rules see a pose that never turns.

Values are (3, n) positions, and blades the (4, n) coefficients of vga3 rotors. The rules are the
functions of `motion` that mend and smooth. A `Nearest` has the new values, and for each row a fault
code, the drift before and after, and the distance moved.
"""

import numpy as np

from rotortool.array_types import Floats
from rotortool.layouts.layout import POSITION, VGA3, Arrays, Layout, Nearest, infinite_rows


class Marker(Layout):
    """The layout whose roles are a position alone. Its rotor is 1 wherever it is seen."""

    name = "marker"
    roles = POSITION
    signature = VGA3
    positioned = True

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the rotor 1 for each row, or NaN where a coordinate is NaN."""
        zeros = self.drift(values, "")
        return [zeros + 1, zeros, zeros, zeros]

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return NaN, since a rotor says nothing of where a marker is. Its position comes later."""
        return np.full((len(POSITION), len(blades[0])), np.nan)

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return 0 for each row, since a point cannot drift, or NaN where a coordinate is NaN."""
        return np.where(np.isnan(values).any(axis=0), np.nan, 0.0)

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Return the points as they are, with NaN and a fault where all zero or not finite.

        Nothing is rounded or computed, so `eps` and `backend` are unused.
        """
        given = np.asarray(values)
        # Three zeros have no fault of their own, but only a row with one is tested for "missing".
        given = np.where(given.any(axis=0), given, np.nan)
        faults, zeros = infinite_rows(given), np.zeros(given.shape[1])
        return Nearest(np.where(faults, np.nan, given), faults, zeros, zeros, zeros)


MARKER = Marker()
