"""How far a pose may move when only the last written digit of its numbers changes.

The rules for spikes and freezes take no smaller change as evidence. The allowance is two units of
that digit, which is one unit on four coordinates at once. Motors that were rounded to two decimals
are not recognized as such.
"""

import numpy as np

from rotortool.array_types import Floats, Mask

SECOND_DECIMAL = 2e-2
THIRD_DECIMAL = 2e-3
WHOLE_UNIT = 2.0

# In hundredths. Storing a rounded rotor as float32 moves it by a tenth of this.
ON_LATTICE = 1e-4


def rotor_rounding(rotors: Floats) -> Floats:
    """Return the change of coefficients that rounding explains, (n,), for `rotors`, (n, k).

    It is that of the third decimal, or of the second if the rotor was written with only two.
    """
    sizes = np.linalg.norm(rotors, axis=1)  # a motor's translation magnifies its rotor's rounding
    rounding: Floats = np.where(_had_two_decimals(rotors), SECOND_DECIMAL, THIRD_DECIMAL) * sizes
    return rounding


def length_rounding(points: Floats) -> Floats:
    """Return the distance that rounding explains, (n,), for `points`, (n, k).

    It is 2% of the largest coordinate, at least 0.02 and at most 2.
    """
    rounding: Floats = SECOND_DECIMAL * np.abs(points).max(axis=1, initial=1)
    return np.minimum(rounding, WHOLE_UNIT)


def _had_two_decimals(rotors: Floats) -> Mask:
    """Whether a unit rotor is a multiple of whole hundredths. Normalizing scaled it by up to 1%."""
    largest = np.abs(rotors).max(axis=1, keepdims=True)
    candidates = np.rint(100 * largest) + np.arange(-1, 2)[:, None, None]
    hundredths = rotors / largest * candidates
    whole = np.abs(hundredths - np.rint(hundredths)) < ON_LATTICE
    return np.asarray(whole.all(axis=2).any(axis=0))
