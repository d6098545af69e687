"""The rows whose pose is wrong by itself: spikes, bad edges and flicker. All count as spikes.

`spikes`, `edges` and `flicker` find what has the shape of one. `excursions` then weighs each spike
and edge against what else it could be: motion in a slow log, a blow, a twitch, or a step of a held
signal. Rotors and positions are searched apart, and a fault in either condemns the row.

A spike is a few rows that jump away from the motion and back. A bad edge is wrong poses beside a
dropout or an end of the take, and a flicker is a pose that hops between two solutions. A cut is
where one motion ends and another begins: by the clock, by an episode's label, or by a leap of the
pose.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.findings import Findings
from rotortool.motion.poses import finite_rows
from rotortool.motion.repair.edges import find_bad_edges
from rotortool.motion.repair.excursions import Excursions, ordinary_turn, row_seconds
from rotortool.motion.repair.flicker import FEWEST_HOPS, find_flickers
from rotortool.motion.repair.spikes import SMALLEST_TURN, find_spikes
from rotortool.motion.spaces import POSITIONS, Space
from rotortool.motion.trajectory import Trajectory

# A flicker is looked for where FEWEST_HOPS large steps lie within so many rows.
DENSE_ROWS = 80


class Outliers(NamedTuple):
    """The outliers of a trajectory. Each mask has an entry for each of its rows."""

    rows: Mask
    doubtful: Mask
    """The rows that hop to a second solution, where the true one cannot be told."""
    spared: list[Findings]
    """The runs that look like outliers and are real, each with the reason."""


def find_outliers(trajectory: Trajectory, stray: Mask, frozen: Mask) -> Outliers:
    """Find the outliers, given masks, (n,), of the `frozen` rows and of `stray` ones.

    The stray rows are known to be wrong already, and are among the result.
    """
    ticks, parts = trajectory.timing.ticks, _rotors_and_positions(trajectory)
    hops, doubtful, flickering = _flicker(trajectory, parts[0][2] & ~stray)
    found, spared = stray | hops, []

    def weigh(within: Trajectory, space: Space, points: Floats, rows: Mask, suspects: Mask) -> None:
        """Add the `suspects` that are wrong to `found`, and the others to `spared`."""
        if space is not POSITIONS:
            suspects = suspects & ~flickering  # those rotors are judged already
        if suspects.any():
            wrong, real = Excursions(within, space, points, rows, suspects).weigh()
            found[wrong] = True
            spared.extend(real)

    unknown = ~found
    for space, points, present in parts:
        rows = present & unknown
        suspects = find_spikes(space, points, rows, ticks, trajectory.stretches)
        weigh(trajectory, space, points, rows, suspects)
    sound, episodes = ~(found | frozen), _without_leaps(trajectory)
    for space, points, present in parts:
        rows = present & sound
        suspects = find_bad_edges(space, points, rows, present & ~frozen, ticks, episodes.stretches)
        weigh(episodes, space, points, rows, suspects)
    return Outliers(found, doubtful, spared)


def _without_leaps(trajectory: Trajectory) -> Trajectory:
    """Keep the cuts of the clock and of labels only: the jump of a bad edge looks like a leap."""
    cuts, labelled = np.zeros(len(trajectory), np.bool_), trajectory.labelled
    cuts[labelled] = trajectory.cuts[labelled]
    cuts[trajectory.timing.restarts] = True
    return trajectory.with_cuts(cuts)


def _rotors_and_positions(trajectory: Trajectory) -> list[tuple[Space, Floats, Mask]]:
    """Return the space, the points and a mask of the rows with one: for rotors, and for positions.

    A tracker that has lost its target may still write a position, which does not count.
    """
    poses = trajectory.poses
    present = finite_rows(poses.rotors)
    parts: list[tuple[Space, Floats, Mask]] = [(trajectory.space, poses.rotors, present)]
    if poses.has_positions:
        parts.append((POSITIONS, poses.positions, present & finite_rows(poses.positions)))
    return parts


def _flicker(trajectory: Trajectory, present: Mask) -> tuple[Mask, Mask, Mask]:
    """Return masks of the `present` rows in a flicker: the wrong ones, those in doubt, and all.

    Hops that a slow log leaves time for are neither wrong nor in doubt.
    """
    space, rotors, stretches = trajectory.space, trajectory.poses.rotors, trajectory.stretches
    wrong, doubtful, judged = np.zeros((3, len(trajectory)), np.bool_)
    large = np.flatnonzero(np.abs(space.dots(rotors[:-1], rotors[1:])) < np.cos(SMALLEST_TURN))
    firsts, lasts = large[: 1 - FEWEST_HOPS], large[FEWEST_HOPS - 1 :]
    for stretch in np.unique(stretches.owners(lasts[lasts - firsts < DENSE_ROWS])):
        start, stop = stretches.edges[stretch : stretch + 2]
        for found in find_flickers(space, rotors, start + np.flatnonzero(present[start:stop])):
            judged[found.rows] = True
            if found.angle > ordinary_turn(row_seconds(trajectory, found.rows[:1]))[0]:
                wrong[found.rows], doubtful[found.rows] = found.wrong, found.rarer & ~found.wrong
    return wrong, doubtful, judged
