"""How far a coordinate may move when only its last written digit changes.

A flicker is two units of that digit, which is one unit on four coordinates at once.
"""

import numpy as np

from rotortool.array_types import Floats, Mask

SECOND_DECIMAL = 2e-2
THIRD_DECIMAL = 2e-3
WHOLE_UNIT = 2.0

# In hundredths. Storing a rounded rotor as float32 moves it by a tenth of this.
ON_LATTICE = 1e-4


def rotor_flicker(rotors: Floats) -> Floats:
    """For each row: the third decimal, or the second if the rotor was written with only two."""
    sizes = np.linalg.norm(rotors, axis=1)  # a motor's translation magnifies its rotor's rounding
    flicker: Floats = np.where(_had_two_decimals(rotors), SECOND_DECIMAL, THIRD_DECIMAL) * sizes
    return flicker


def length_flicker(points: Floats) -> Floats:
    """For each row: the third significant digit, from the second decimal up to a whole unit."""
    flicker: Floats = SECOND_DECIMAL * np.abs(points).max(axis=1, initial=1)
    return np.minimum(flicker, WHOLE_UNIT)


def _had_two_decimals(rotors: Floats) -> Mask:
    """Whether a unit rotor is a multiple of whole hundredths. Normalizing scaled it by up to 1%."""
    largest = np.abs(rotors).max(axis=1, keepdims=True)
    candidates = np.rint(100 * largest) + np.arange(-1, 2)[:, None, None]
    hundredths = rotors / largest * candidates
    whole = np.abs(hundredths - np.rint(hundredths)) < ON_LATTICE
    return np.asarray(whole.all(axis=2).any(axis=0))
