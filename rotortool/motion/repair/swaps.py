"""Marker swaps: stretches in which a tracker reports a body turned by a constant offset.

`jumps` finds where they may begin and end, and `readings` which of them are wrong. Here their
offsets are worked out, and taken away.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import Poses, finite_rows, motors, poses
from rotortool.motion.repair.jumps import Jumps, find_jumps, large_steps
from rotortool.motion.repair.readings import Stretches, Verdicts
from rotortool.motion.spaces import RotorSpace, space_of

# The pivot has moved if it is off by this many times the wobble of the positions nearby.
PIVOT_PROMINENCE = 4.0

# What a jump that was seen may be off by, in weighing it against one across a dropout.
SEEN_SLACK = np.radians(1.0)

# The variance of an offset that no jump leads to.
UNKNOWN = 1e30


class Swaps(NamedTuple):
    """What was found among the rows of one body."""

    turned: Indices  # the rows that can be turned back,
    poses: Poses  # and what they then are
    doubtful: Indices  # rows that may be swapped, where the true reading cannot be told
    stray: Indices  # a few rows amid jumps that belong to no reading
    unsettled: Indices  # all rows that are not known, or presumed, to be true


def find_swaps(space: RotorSpace, track: Poses, ticks: Floats, known: int = -1) -> Swaps | None:
    """The swaps of one body, or None if it has no jump. `ticks` is a rising clock in typical steps.

    `known` is a row that was found to be true before, if there is one.
    """
    rows = np.flatnonzero(finite_rows(track.rotors))
    present = track.take(rows)
    samples = large_steps(space, present.rotors)
    rigid, points = _with_positions(space, present, ticks[rows])
    jumps = find_jumps(rigid, points, ticks[rows], samples) if len(samples) else None
    if jumps is None:
        return None

    stretches = Stretches.of(rigid, points, jumps, int(rows.searchsorted(known, "right")) - 1)
    verdicts = stretches.judge()
    turned = np.flatnonzero(verdicts.wrong.repeat(stretches.lengths))
    offsets, wobble = _offsets(rigid, jumps, verdicts)
    owners = np.arange(len(offsets)).repeat(stretches.lengths)[turned]
    wrong = present.take(turned)
    mended = _turned_back(space, wrong, offsets[owners], wobble[owners])
    stray = verdicts.stray.repeat(stretches.lengths)
    unsettled = (verdicts.open | ~stretches.lasting).repeat(stretches.lengths)
    doubtful = stretches.doubtful_samples(verdicts)
    return Swaps(rows[turned], mended, rows[doubtful], rows[stray], rows[unsettled | doubtful])


def _with_positions(space: RotorSpace, track: Poses, ticks: Floats) -> tuple[RotorSpace, Floats]:
    """Rotors and positions as motors. A missing position is guessed, on a straight line."""
    placed = finite_rows(track.positions)
    if not track.has_positions:
        return space, track.rotors
    positions = np.zeros_like(track.positions)
    if placed.any():
        positions.T[:] = [np.interp(ticks, ticks[placed], x[placed]) for x in track.positions.T]
    return space_of("pga3"), motors(track._replace(positions=positions))


def _offsets(space: RotorSpace, jumps: Jumps, verdicts: Verdicts) -> tuple[Floats, Floats]:
    """Each wrong stretch's offset from the true reading, and the wobble in its position.

    The jumps that lead away from the true reading give one value, and those that lead back to it
    another. They are weighed by how well each was seen.
    """
    variances = (jumps.slack + SEEN_SLACK) ** 2
    ahead, early = _multiplied(space, jumps.offsets, variances, verdicts.true)
    backwards = space.reverse(jumps.offsets)[::-1], variances[::-1], verdicts.true[::-1]
    back, late = (values[::-1] for values in _multiplied(space, *backwards))
    weights = early / (early + late + SEEN_SLACK**2 * verdicts.true)
    back = back * np.where(space.opposed(ahead, back), -1.0, 1.0)[:, None]
    wobble = np.fmax(np.append(jumps.wobble, 0), np.append(0, jumps.wobble))
    blindness = np.sqrt(np.minimum(early, late)) / SEEN_SLACK
    return space.between(ahead, back, weights), wobble * blindness


def _multiplied(
    space: RotorSpace, jumps: Floats, variances: Floats, true: Mask
) -> tuple[Floats, Floats]:
    """The product of the jumps since the last true stretch, and the sum of their variances."""
    products = np.tile(np.eye(jumps.shape[1])[0], (len(true), 1))
    sums = np.where(true, 0.0, UNKNOWN)
    front = np.flatnonzero(true[:-1] & ~true[1:])
    while len(front):
        products[front + 1] = space.compose(products[front], jumps[front])
        sums[front + 1] = sums[front] + variances[front]
        front = front[front + 2 < len(true)] + 1
        front = front[~true[front + 1]]
    return products, sums


def _turned_back(space: RotorSpace, track: Poses, offsets: Floats, wobble: Floats) -> Poses:
    """Rows without their offsets. A position stays as it is unless the pivot has plainly moved."""
    if not track.has_positions:
        return track._replace(rotors=space.compose(track.rotors, space.reverse(offsets)))
    turns, pivots = poses(offsets)
    rotors = space.compose(track.rotors, space.reverse(turns))
    moved = np.linalg.norm(pivots, axis=1) > PIVOT_PROMINENCE * wobble
    at_origin = motors(Poses(rotors, np.zeros_like(pivots)))
    shifted = track.positions - poses(space_of("pga3").compose(at_origin, offsets)).positions
    return Poses(rotors, np.where(moved[:, None], shifted, track.positions))
