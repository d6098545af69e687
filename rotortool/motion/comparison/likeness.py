"""Whether paired poses are of one motion, so that `fits` can refuse unrelated logs.

The test compares how far each log turns, or travels, over spans of 1, 2, 4, … pairs. That depends
on neither frames nor scales, and little on trajectory drift; the turns do not depend on the mount.
`ours` are the take's poses and `theirs` the reference's, paired row by row.
"""

import math
from collections.abc import Callable

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.poses import Poses

# With fewer pairs, chance explains any likeness, and any lack of it.
FEWEST_PAIRS = 12

# A body turns if it strays this far, in rms, from where it is halfway through the take.
LEAST_TURN = math.radians(3.0)

# A body travels if it strays this many times as far as in one step. Noise at rest gives 1.
LEAST_TRAVEL = 2.0

# Speeds are compared over spans that fit into the take at least this many times, as few long
# spans correlate by chance. On real logs, true pairs reach 0.9 and unrelated ones 0.63.
FEWEST_SPANS = 24
LEAST_CORRELATION = 0.7

# Series whose difference is under this share of their size are alike, even if they are constant.
NEARLY_EQUAL = 0.15

# How far apart two sets of rows are.
Metric = Callable[[Floats, Floats], Floats]


def require_alike(ours: Poses, theirs: Poses) -> None:
    """Raise `UnsettledError` for paired poses that neither turn nor travel alike.

    Too few pairs pass, and so does a reference at rest: against that, all motion is error.
    """
    if len(ours.rotors) < FEWEST_PAIRS:
        return
    moving = turns(theirs.rotors) or (_travels(ours.positions) and _travels(theirs.positions))
    if not moving or _alike(rigid_poses.angles, ours.rotors, theirs.rotors):
        return
    if not _alike(_distances, _unit_sized(ours.positions), _unit_sized(theirs.positions)):
        raise UnsettledError(
            "the motions do not match, so a fit would mean nothing; check that both are logs of "
            "one body, and if their clocks differ, try --time-offset auto"
        )


def turns(rotors: Floats) -> bool:
    """Whether a body turns by more than noise would make it.

    It does if its `rotors`, (n, 4), stray from the middle one by over `LEAST_TURN` in rms.
    """
    return rms(rigid_poses.angles(rotors, rotors[len(rotors) // 2])) > LEAST_TURN


def _travels(positions: Floats) -> bool:
    """Whether positions, (n, 3), stray further than the noise of a body at rest would take them."""
    strayed = rms(_distances(positions, positions[len(positions) // 2]))
    return strayed > LEAST_TRAVEL * rms(_distances(positions[1:], positions[:-1]))


def _alike(apart: Metric, ours: Floats, theirs: Floats) -> bool:
    """Whether two logs move equally far, or are fast and slow together, over some span.

    `ours` and `theirs` are both rotors or both positions, and `apart` gives the angles or the
    distances between two sets of such rows.
    """
    count = len(ours)
    for span in 2 ** np.arange((count // 2).bit_length()):
        a, b = apart(ours[span:], ours[:-span]), apart(theirs[span:], theirs[:-span])
        if rms(a - b) < NEARLY_EQUAL * rms(b):
            return True
        if span <= max(count // FEWEST_SPANS, 1) and _correlation(a, b) > LEAST_CORRELATION:
            return True
    return False


def _correlation(a: Floats, b: Floats) -> float:
    """Return Pearson's r of two series, (n,); 0 if either is constant."""
    a, b = a - a.mean(), b - b.mean()
    return float(np.mean(a * b)) / (rms(a) * rms(b) or 1.0)


def _unit_sized(positions: Floats) -> Floats:
    """Scale positions, (n, 3), to an rms distance of 1 from their centre."""
    return positions / (rms(_distances(positions, positions.mean(axis=0))) or 1.0)


def _distances(a: Floats, b: Floats) -> Floats:
    """Return the distances, (n,), from positions a, (n, 3), to b, which may be one position."""
    distances: Floats = np.linalg.norm(a - b, axis=1)
    return distances


def rms(values: Floats) -> float:
    """The root of the mean square."""
    return math.sqrt(values @ values / len(values))
