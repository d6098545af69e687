"""The rows whose pose is wrong by itself: spikes, bad edges and flicker.

`spikes`, `edges` and `flicker` find what has the shape of one. Each such run is then weighed
against what else it could be: motion in a slow log, a blow, a twitch, or a step of a held signal.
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
    """Find the outliers, given the frozen rows and some `stray` ones that are known to be wrong."""
    ticks, parts = trajectory.timing.ticks, _parts(trajectory)
    hops, doubtful, flickering = _flicker(trajectory, parts[0][2] & ~stray)
    found, spared = stray | hops, []

    def weigh(within: Trajectory, space: Space, points: Floats, rows: Mask, suspects: Mask) -> None:
        if (suspects := suspects if space is POSITIONS else suspects & ~flickering).any():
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
    cuts, kept = np.zeros(len(trajectory), np.bool_), trajectory.labelled
    cuts[kept], cuts[trajectory.timing.restarts] = trajectory.cuts[kept], True
    return trajectory.with_cuts(cuts)


def _parts(trajectory: Trajectory) -> list[tuple[Space, Floats, Mask]]:
    """The rotors and the positions, each with the rows that have one.

    A tracker that has lost its target may still write a position, which does not count.
    """
    poses = trajectory.poses
    present = finite_rows(poses.rotors)
    parts: list[tuple[Space, Floats, Mask]] = [(trajectory.space, poses.rotors, present)]
    if poses.has_positions:
        parts.append((POSITIONS, poses.positions, present & finite_rows(poses.positions)))
    return parts


def _flicker(trajectory: Trajectory, present: Mask) -> tuple[Mask, Mask, Mask]:
    """The `present` rows of a flicker that are wrong, those in doubt, and all of them."""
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
