"""Frozen poses: a tracker that has lost its target and repeats what it last saw.

The repeats are exact, position included, R and −R alike. But a body at rest can repeat its pose
too, and so can a joint at its stop, a command or a keyframe. Runs that rounding or a gentle halt
explains are passed over. The others are freezes only with one of these signs, from `holds.py`, that
the body went on meanwhile:

- The tracker catches up: a large step ends the run.
- A noisy track stops dead at full speed, and the take or a dropout hides the run's end.
- The noise stops briefly, while the body beside the run only jitters.

A noisy recording that was padded with its last pose therefore counts as frozen. A freeze in which
the body hardly moved, or came back to where it was, is not found. A run's stop is the row after its
last. Findings are runs of rows, with a sentence of evidence.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies, shares
from rotortool.motion.findings import Findings
from rotortool.motion.poses import Poses, finite_rows
from rotortool.motion.repair.exemptions import spare
from rotortool.motion.repair.holds import weigh_holds
from rotortool.motion.repair.last_digit import length_rounding, rotor_rounding
from rotortool.motion.trajectory import Trajectory

# One or two repeats are a duplicated row, or a sensor read faster than it updates.
SHORTEST_FREEZE = 3

# A coarsely rounded log repeats by chance, in runs of every length. It gives itself away by its
# brief runs: with this many of them within so many rows, a longer run is chance too.
CHANCE_RUNS = 2
CHANCE_ROWS = 96

# A run this long is no chance. Where 4 rows in 5 repeat by chance, 1 run in 50,000 gets so far.
LONG_FREEZE = 50

# A rounded log that creeps has no brief runs, but at most this many changes between its long ones.
CREEP_ROWS = 8

# Under even braking the last step is at most 1/9 of the one 8 rows earlier. The steps of noise
# on three axes fall by a factor of 6 less than once in 100 times.
BRAKING_ROWS = 8
BRAKING = 1 / 6

# A run of more rows is judged only by how it began, unless it is the first of its body.
HORIZON = 400

# Runs weighed at a time. Their working arrays take about 50 kB each.
RUNS_AT_ONCE = 256

# A run of up to so many rows is brief: the body cannot have changed its course by much.
BRIEF = 10


class Frozen(NamedTuple):
    """The freezes of a trajectory."""

    rows: Mask
    """(n,): the rows that are frozen."""
    spared: list[Findings]
    """The runs that look like a freeze and are none, each with the reason."""


def find_frozen(trajectory: Trajectory) -> Frozen:
    """Find the rows that repeat the pose before them, R and −R alike, while the body went on.

    The row that was repeated is not among them, unless it is a tracker's placeholder. A body that
    never moves has no freeze.
    """
    poses, bodies = trajectory.poses, trajectory.bodies
    repeats = _repeats(poses, bodies)
    if repeats.any():
        repeats &= bodies.spread(_moves(poses, bodies)) & ~trajectory.cuts
    if not repeats.any():
        return Frozen(repeats, [])
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    owners = bodies.owners(starts)
    # A take's first run may have no beginning to judge by.
    opening = (trajectory.first_rows[owners] == 0) & (np.diff(owners, prepend=-1) > 0)
    ends = (stops - starts <= HORIZON) | opening
    stalls = trajectory.timing.stalls
    abrupt = _abrupt(poses, trajectory.stretches, starts, stops, ends, stalls)
    # A row that was written again and again, time and all, is one sample.
    abrupt &= ~(stalls[starts] & stalls[stops - 1] & ~stalls[starts - 1])
    frozen, spared = np.zeros_like(repeats), []
    suspects = np.flatnonzero(abrupt)
    for share in shares(len(suspects), RUNS_AT_ONCE):
        runs = suspects[share]
        freezes, rests = _verdicts(trajectory, starts[runs], stops[runs], ends[runs])
        spared += rests
        firsts, lasts = starts[runs[freezes]], stops[runs[freezes]]
        firsts -= _placeholders(poses.take(firsts))
        frozen[Bodies.of_sizes(lasts - firsts).counting(firsts)] = True
    return Frozen(frozen, spared)


def _verdicts(
    trajectory: Trajectory, starts: Indices, stops: Indices, ends: Mask
) -> tuple[Mask, list[Findings]]:
    """Return which runs of repeats are freezes, and the others as findings that say why not.

    Each run has the rows from its start up to its stop. `ends` says whose end may be looked at.
    """
    holds, lengths = weigh_holds(trajectory, starts, stops, ends), stops - starts
    unended, brief = np.isnan(holds.jump), lengths <= BRIEF
    moving = holds.moving[0] | holds.moving[1]
    unplaced = _placeholders(trajectory.poses.take(starts)) & trajectory.poses.has_positions
    # Without noise there may be no tracker to fail, so the jump must be the motion's own.
    went_on = holds.within_reach & (holds.moving | ~holds.sides).all(axis=0)
    went_on &= holds.on_course | (holds.moving.all(axis=0) & ~brief)
    catches_up = holds.caught_up & (holds.noisy | went_on | unplaced)
    stops_dead = unended & holds.noisy & holds.travelling[0]
    # No sensor's noise pauses. Where the body is still, a fill stays within that noise.
    falls_silent = brief & ~unended & holds.noisy & (holds.moving & ~holds.travelling).any(axis=0)
    others_move = np.zeros_like(brief)
    if trajectory.others_move is not None:
        others_move = trajectory.others_move[starts] | trajectory.others_move[stops - 1]
    # A skeleton's joint that holds while others move is at rest.
    freezes = (catches_up | stops_dead | falls_silent) & moving & ~others_move

    jump = "the step out of it is {jump:.1f} times those beside it"
    reasons = [
        (others_move, "the other joints move on"),
        (~moving, "the signal only steps, as a command or a held value does"),
        (unended, "no jump is seen to end it, and the body may be at rest"),
        (holds.caught_up, f"the log has no noise, and {jump} and off its course"),
        (~freezes, f"{jump}, as after a pause or at a joint's stop"),
    ]
    figures = {"rows": lengths, "jump": holds.jump}
    runs = Findings("freeze", starts, stops - 1, "repeats one pose in {rows:rows}", figures)
    return freezes, spare(runs, ~freezes, reasons)[1]


def _placeholders(poses: Poses) -> Mask:
    """Mark the poses that are the identity at the origin, which a tracker writes for "unseen"."""
    return np.asarray(~np.hstack([poses.rotors[:, 1:], poses.positions]).any(axis=1))


def _abrupt(
    poses: Poses, bodies: Bodies, starts: Indices, stops: Indices, ends: Mask, stalls: Mask
) -> Mask:
    """Mark the runs of repeats that are long enough, and that no rounding or gentle halt explains.

    `starts`, `stops` and `ends` have an entry for each run; `ends` says whose end may be looked at.
    `stalls` marks the rows, (n,), whose time does not advance. `bodies` divides the rows into
    unbroken motions. The result has an entry for each run.
    """
    lengths = stops - starts
    low, high = bodies.bounds(starts)

    # A row that was logged twice, time and all, says nothing about rounding.
    brief = starts[(lengths < SHORTEST_FREEZE) & ~stalls[starts]]
    since = np.maximum(starts - CHANCE_ROWS, low)
    until = np.where(ends, np.minimum(stops + CHANCE_ROWS, high), starts)
    chance = brief.searchsorted(until) - brief.searchsorted(since) >= CHANCE_RUNS
    close = (starts[1:] - stops[:-1] <= CREEP_ROWS) & (low[1:] == low[:-1])
    creeping = np.append(False, close) | (np.append(close, False) & ends)

    verdicts: Mask = lengths >= np.where(chance, LONG_FREEZE, SHORTEST_FREEZE)
    runs = np.flatnonzero(verdicts)
    edges = np.stack([starts - 1, np.where(ends, stops, high)])[:, runs]
    rows = np.stack([edges, edges + np.array([[-BRAKING_ROWS], [BRAKING_ROWS]])])
    steps, further = np.where((rows > low[runs]) & (rows < high[runs]), _steps(poses, rows), np.nan)
    # An edge at a gap, or at an end of the take, says nothing either way.
    unseen = np.isnan(steps)
    only_rounding = (unseen | (steps <= 1)).all(axis=0) & (chance | creeping)[runs]
    brakes = (unseen | (steps <= BRAKING * further)).all(axis=0)
    verdicts[runs] = unseen.all(axis=0) | ~(only_rounding | brakes)
    return verdicts


def _steps(poses: Poses, rows: Indices) -> Floats:
    """Return how far the pose moved into each of `rows`; NaN where that is not known.

    The unit is the change that rounding can explain, as `last_digit.py` gives it.
    """
    now, before = poses.take(rows.ravel()), poses.take(rows.ravel() - 1)
    turns = np.minimum(_norms(now.rotors - before.rotors), _norms(now.rotors + before.rotors))
    moves = _norms(now.positions - before.positions)
    steps = np.maximum(turns / rotor_rounding(now.rotors), moves / length_rounding(now.positions))
    return steps.reshape(rows.shape)


def _norms(changes: Floats) -> Floats:
    """Return the Euclidean length of each row of `changes`, (n, k)."""
    norms: Floats = np.linalg.norm(changes, axis=1)
    return norms


def _moves(poses: Poses, bodies: Bodies) -> Mask:
    """Which bodies have two poses that differ."""
    rows = np.flatnonzero(finite_rows(poses.rotors) & finite_rows(poses.positions))
    present = bodies.among(rows)
    repeats = present.among(np.flatnonzero(_repeats(poses.take(rows), present)))
    return present.sizes - repeats.sizes > 1


def _repeats(poses: Poses, bodies: Bodies) -> Mask:
    """Mark the rows, (n,), whose pose is exactly that of the row before, but for its sign."""
    # One coefficient rules out nearly every row of a moving track.
    scalars = np.abs(poses.rotors[:, 0])
    rows = np.flatnonzero(scalars[1:] == scalars[:-1]) + 1
    now, before = poses.take(rows), poses.take(rows - 1)
    same = (now.rotors == before.rotors).all(axis=1) | (now.rotors == -before.rotors).all(axis=1)
    repeats = np.zeros(len(scalars), dtype=np.bool_)
    repeats[rows] = same & (now.positions == before.positions).all(axis=1)
    repeats[bodies.firsts] = False
    return repeats
