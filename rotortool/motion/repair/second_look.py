"""What a second repair would find: faults that others hid, until those were mended.

`pipeline.py` looks for them at once, so that repairing its output changes nothing more. That is why
`repair` may count a few more rows than `check` does. A lone fault hides none, so only the bodies
whose faults crowd together are looked at again.
"""

from collections.abc import Iterable

import numpy as np

from rotortool.array_types import Mask
from rotortool.motion.findings import Findings, runs_of
from rotortool.motion.repair.edges import REACH
from rotortool.motion.repair.frozen import find_frozen
from rotortool.motion.repair.outliers import find_outliers
from rotortool.motion.trajectory import Trajectory

# The most times that a take is looked at again. Each time leaves fewer faults to hide others.
LOOKS = 4


def crowded_rows(
    trajectory: Trajectory, faults: Mask, gaps: Mask, spared: Iterable[Findings]
) -> Mask:
    """Mark all rows of the bodies in which a fault or a `spared` run lies near a fault or a gap.

    `faults`, `gaps` and the result are masks, (n,). Near is within `REACH` rows. The `spared` runs
    looked like faults, and were left as true motion.
    """
    bodies, suspects = trajectory.bodies, faults.copy()
    for runs in spared:
        suspects[runs.firsts] = suspects[runs.lasts] = True
    if not suspects.any():
        return suspects
    firsts, lasts = runs_of(suspects, bodies)
    others = np.flatnonzero(faults | gaps)
    low, high = bodies.bounds(firsts)
    around = np.maximum(firsts - REACH, low), firsts, lasts + 1, np.minimum(lasts + 1 + REACH, high)
    before, _, after = np.diff(others.searchsorted(around), axis=0)
    return bodies.spread(bodies.among(firsts[before + after > 0]).sizes > 0)


def overlooked(mended: Trajectory) -> tuple[Mask, Mask]:
    """Return masks of the frozen rows and of the outliers in a trajectory that has been mended."""
    frozen = find_frozen(mended).rows
    return frozen, find_outliers(mended, np.zeros_like(frozen), frozen).rows
