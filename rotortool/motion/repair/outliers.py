"""The rows whose pose is wrong by itself: spikes, bad edges and flicker.

`spikes`, `edges` and `flicker` find what has the shape of one. Each such run is then weighed against
what else it could be: motion in a slow log, a blow, a twitch, or a step of a held signal.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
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
    findings: list[Findings]
    """The outliers, and the runs that look like one and are left."""


def find_outliers(trajectory: Trajectory, stray: Mask, frozen: Mask) -> Outliers:
    """Find the outliers, given some `stray` rows that are known to be such, and the frozen rows."""
    ticks, stretches = trajectory.timing.ticks, trajectory.stretches
    parts = _parts(trajectory)
    flicker, spared = _flicker(trajectory, parts[0][2] & ~stray)
    known, findings = stray | flicker.rows, flicker.findings
    found = known.copy()

    def add(whole: Trajectory, space: Space, points: Floats, present: Mask, suspects: Mask) -> None:
        if (suspects := suspects if space is POSITIONS else suspects & ~spared).any():
            wrong, reasons = Excursions(whole, space, points, present, suspects).weigh()
            found[wrong] = True
            findings.extend(reasons)

    for space, points, present in parts:
        rows = present & ~known
        suspects = find_spikes(space, points, rows, ticks, stretches)
        add(trajectory, space, points, rows, suspects)
    sound, episodes = ~(found | frozen), _without_leaps(trajectory)
    for space, points, present in parts:
        rows = present & sound
        suspects = find_bad_edges(space, points, rows, present & ~frozen, ticks, episodes.stretches)
        add(episodes, space, points, rows, suspects)
    return Outliers(found, flicker.doubtful, findings)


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


def _flicker(trajectory: Trajectory, present: Mask) -> tuple[Outliers, Mask]:
    """What flickers among the `present` rows, and all the rows that this rule has judged."""
    space, rotors, stretches = trajectory.space, trajectory.poses.rotors, trajectory.stretches
    wrong, doubtful, judged = np.zeros((3, len(trajectory)), np.bool_)
    large = np.flatnonzero(np.abs(space.dots(rotors[:-1], rotors[1:])) < np.cos(SMALLEST_TURN))
    dense = large[FEWEST_HOPS - 1 :][
        large[FEWEST_HOPS - 1 :] - large[: 1 - FEWEST_HOPS] < DENSE_ROWS
    ]
    findings = []
    for stretch in np.unique(stretches.owners(dense)).tolist():
        start, stop = stretches.edges[stretch : stretch + 2]
        for found in find_flickers(space, rotors, start + np.flatnonzero(present[start:stop])):
            judged[found.rows] = True
            if np.radians(found.degrees) < ordinary_turn(row_seconds(trajectory, found.rows[:1])):
                continue
            wrong[found.rows], doubtful[found.rows] = found.wrong, found.rarer & ~found.wrong
            evidence = f"hops {found.hops} times between two solutions {found.degrees:.0f}° apart, "
            evidence += f"of which this has {found.rarer.mean():.0%} of the rows"
            findings.append(Findings("spike", *_runs(found.rows[found.wrong]), evidence))
            unsure = _runs(found.rows[found.rarer & ~found.wrong])
            findings.append(Findings("swap", *unsure, f"{evidence}; it may be the true one"))
    return Outliers(wrong, doubtful, findings), judged


def _runs(rows: Indices) -> tuple[Indices, Indices]:
    """The first and the last of each run of consecutive rows."""
    begins = np.diff(rows, prepend=-2) > 1
    return rows[begins], rows[np.roll(begins, -1)]
