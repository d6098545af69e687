"""Misfits: rows whose norm is far from that of the others.

Most often a cell is damaged, as by a lost decimal point, so normalizing the row would give a wrong
pose. `takes/repair/slices.py` flags them, and `--despike` treats them as spikes. Drift is a rotor's
distance from unit length.
"""

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.bodies import Bodies

# Two decimals give a drift of up to 0.02. A norm must be off by over a fifth to drift by 0.5.
SOUND_DRIFT, MISFIT_DRIFT = 0.05, 0.5
# A body has a norm to speak of if so many of its rows are sound for each that is not.
SOUND_ODDS = 9


def find_misfits(drift: Floats, bodies: Bodies) -> Mask:
    """Mark the misfits, given the drift of each row, (n,), which is NaN where there is no rotor.

    A body that is on another scale altogether has none.
    """
    far: Mask = drift > MISFIT_DRIFT
    if not far.any():
        return far
    sound, unsound = (
        bodies.among(np.flatnonzero(rows)).sizes
        for rows in (drift <= SOUND_DRIFT, drift > SOUND_DRIFT)
    )
    return far & bodies.spread(sound >= SOUND_ODDS * unsound)
