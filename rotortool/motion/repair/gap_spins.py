"""The turns that a body makes within a gap, counted from its speed on both sides.

The poses at a gap's edges say nothing of whole turns, and the short way between them is wrong once
the body has turned by over 180°. So `gaps.py` fills such a gap in a frame that spins along with the
body, where the motion is slow. Where the speed predicts over 180° but misses the far edge, the
turns cannot be counted, and the gap stays open.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import lengths, take
from rotortool.motion.repair.jumps import turning
from rotortool.motion.spaces import RotorSpace, Space

# The steps on each side of a gap over which the velocity is averaged.
BASELINE = 3

# Below this turn, the short way is the right one with a wide margin.
LARGE_TURN = np.radians(120.0)

# The count is sure if the mean velocity leads to the far edge within this angle, and the velocities
# of the two sides lead to within twice as much of each other.
MISS = np.radians(90.0)


class Spins(NamedTuple):
    """The gaps in which a body spins, and those whose turns cannot be counted, by their indices."""

    gaps: Indices
    turns: Floats
    """(gaps, bivector blades): the bivector of the steady spin across each of these gaps."""
    samples: Floats
    """(samples, gaps, k): the rotors around each, with the spin taken out."""
    uncounted: Indices

    def removed(self, points: Floats, support: Indices) -> tuple[Floats, Indices]:
        """Return the samples `points[support]` with the spins taken out.

        They come in the form that they were given in: points, (m, k), and rows of them,
        (samples, gaps).
        """
        if not len(self.gaps):
            return points, support
        samples = take(points, support.ravel()).reshape(*support.shape, -1)
        samples[:, self.gaps] = self.samples
        return samples.reshape(support.size, -1), np.arange(support.size).reshape(support.shape)

    def restored(self, space: Space, fills: Floats, owners: Indices, fractions: Floats) -> Floats:
        """Put the spins back into `fills`, (rows, k), in place. Those of uncounted gaps become NaN.

        Each row lies in the gap that `owners` gives, at one of the `fractions` of the way across.
        """
        if len(self.gaps):
            rows = np.flatnonzero(np.isin(owners, self.gaps))
            turns = self.turns[self.gaps.searchsorted(owners[rows])]
            fills[rows] = space.moved(fills[rows], turns * fractions[rows, None])
        if len(self.uncounted):
            fills[np.isin(owners, self.uncounted)] = np.nan
        return fills


_NO_SPINS = Spins(np.empty(0, np.intp), np.empty((0, 0)), np.empty((0, 0, 0)), np.empty(0, np.intp))


def count_turns(
    space: Space, points: Floats, support: Indices, times: Floats, usable: Mask
) -> Spins:
    """Find the spins in gaps that lie in the middle of the rows `support`, (samples, gaps).

    `times`, in typical steps, and `usable` have that shape too. `points` is (n, k), with continuous
    signs. Positions have no spins. `usable` marks the samples that may be gone by. A gap in which
    the body turns little is in neither list of the result.
    """
    if not isinstance(space, RotorSpace):
        return _NO_SPINS
    left = len(support) // 2 - 1
    widths = times[left + 1] - times[left]
    steps = left + np.r_[-BASELINE:0, 1 : BASELINE + 1]
    seen = usable[steps] & usable[steps + 1] & (times[steps + 1] > times[steps])
    spans = np.where(seen, times[steps + 1] - times[steps], 0).reshape(2, BASELINE, -1).sum(axis=1)
    starts, ends = (take(points, support[rows].ravel()) for rows in (steps, steps + 1))
    angles = 2 * np.arccos(np.minimum(np.abs(space.dots(starts, ends)), 1)).reshape(seen.shape)
    paths = (angles * seen).reshape(2, BASELINE, -1).sum(axis=1)
    fast = np.flatnonzero((paths * widths > LARGE_TURN * spans).any(axis=0))
    if not len(fast):
        return _NO_SPINS

    moves = space.offsets(starts, ends, shortest=True).reshape(*seen.shape, -1)[:, fast]
    moves = np.where(seen[:, fast, None], moves, 0).reshape(2, BASELINE, len(fast), -1).sum(axis=1)
    # A side with a single sample has no velocity, and takes that of the other.
    known = spans[:, fast] > 0
    sides = moves * (widths[fast] / np.where(known, spans[:, fast], 1))[..., None]
    sides = np.where(known[..., None], sides, sides[::-1])
    turns = sides.mean(axis=0)

    fractions = (times[:, fast] - times[left, fast]) / widths[fast]
    around = take(points, support[:, fast].ravel())
    still = space.moved(around, (-turns * fractions[..., None]).reshape(len(around), -1))
    still = still.reshape(*fractions.shape, -1)
    arrival = space.dots(still[left], still[left + 1])
    still[left + 1 :] *= np.where(arrival < 0, -1.0, 1.0)[:, None]

    angle, change = (2 * lengths(turning(space, x)) for x in (turns, sides[1] - sides[0]))
    counted = (np.abs(arrival) > np.cos(MISS / 2)) & (change < 2 * MISS)
    spinning = counted & (angle > LARGE_TURN)
    return Spins(
        fast[spinning], turns[spinning], still[:, spinning], fast[~counted & (angle > np.pi)]
    )
