"""Flicker: a pose that hops between two solutions, as that of a flat tag seen by one camera does.

The hops are too small for a marker swap and too dense for spikes: seen from the wrong solution, the
good rows jump away and back as well. So the rows are sorted into the two solutions first, and the
one with a clear majority is true. Without such a majority the rows stay, and count as swapped.

Real steps are spared, since they do not undo one another or they lead to a long stay. A bout is a
series of large steps close together, and a stay is the rows between two hops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import take
from rotortool.motion.repair.jumps import SMALLEST_JUMP, turning
from rotortool.motion.repair.spikes import LONGEST_SPIKE, SMALLEST_TURN
from rotortool.motion.spaces import RotorSpace

# A flicker has at least so many hops, each within so many rows of the one before.
FEWEST_HOPS, LONGEST_CALM = 8, 40

# Larger hops are left to the rule for swaps, which sees only some of those near its own limit.
LARGEST_HOP = 1.2 * SMALLEST_JUMP

# A hop is this many times the median of the ordinary steps among the hops.
PROMINENCE = 4.0

# Each hop undoes the one before it, but for this share of its size.
UNDONE = 0.6

# The true solution has this many times the rows of the other.
MAJORITY = 1.4

# A longer stay in the rarer solution may be real.
LONGEST_STAY = 2 * LONGEST_SPIKE


class Flicker(NamedTuple):
    """A stretch in which the pose hops between two solutions."""

    rows: Indices
    """Its rows, from the first hop to the last."""
    rarer: Mask
    """Which of the `rows` have the rarer solution."""
    wrong: Mask
    """Which of the `rows` are surely wrong."""
    angle: float
    """The angle between the two solutions, in radians."""


def find_flickers(space: RotorSpace, rotors: Floats, rows: Indices) -> Iterator[Flicker]:
    """Yield the flickers among some `rows` of `rotors`, (n, k): one motion, with none missing."""
    points = take(rotors, rows)
    steps = turning(space, space.offsets(points[:-1], points[1:], shortest=True))
    sizes = np.linalg.norm(steps, axis=1)
    large = np.flatnonzero(sizes > SMALLEST_TURN)
    for bout in np.split(large, np.flatnonzero(np.diff(large) > LONGEST_CALM) + 1):
        if len(bout) < FEWEST_HOPS:
            continue
        within = sizes[bout[0] : bout[-1] + 1]
        is_hop = within > max(np.percentile(sizes[bout], 75) / 2, SMALLEST_TURN)
        hops = bout[0] + np.flatnonzero(is_hop)
        nearby = sizes[max(bout[0] - 2, 0) : bout[-1] + 3]
        size = np.median(sizes[hops])
        ordinary = nearby[nearby < size / 2]
        if 2 * size > LARGEST_HOP or not len(ordinary):
            continue
        if size > PROMINENCE * np.median(ordinary):
            left = np.linalg.norm(steps[hops[1:]] + steps[hops[:-1]], axis=1)
            for chain in np.split(hops, np.flatnonzero(left > UNDONE * sizes[hops[1:]]) + 1):
                if len(chain) >= FEWEST_HOPS and (found := _two_solutions(chain + 1, rows, size)):
                    yield found


def _two_solutions(hops: Indices, rows: Indices, size: float) -> Flicker | None:
    """Sort the rows into two solutions; None if the stays in the rarer last too long for a flicker.

    `hops` are the places in `rows` that follow a hop, and `size` is the median half-angle of one.
    """
    # The stays before the first hop and after the last count too, as far as they are in sight.
    edges = np.r_[
        max(hops[0] - LONGEST_STAY - 1, 0), hops, min(hops[-1] + LONGEST_STAY + 1, len(rows))
    ]
    stays = np.diff(edges)
    odd = np.arange(len(stays)) % 2 == 1
    rarer = odd if stays[odd].sum() <= stays[~odd].sum() else ~odd
    if np.median(stays[rarer]) > LONGEST_SPIKE:
        return None
    clear = stays[~rarer].sum() > MAJORITY * stays[rarer].sum()
    wrong = rarer & clear & (stays <= LONGEST_STAY)
    shown = rarer.copy()
    shown[1:-1] = True
    inside = shown.repeat(stays)
    spanned = rows[edges[0] : edges[-1]][inside]
    return Flicker(spanned, rarer.repeat(stays)[inside], wrong.repeat(stays)[inside], 2 * size)
