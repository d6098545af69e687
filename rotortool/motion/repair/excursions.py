"""Reasons why a brief excursion from the motion is real, and no spike.

A spike is over at once, and leaves no trace. A blow dies away, a twitch rises and falls, a slow log
leaves time for any excursion, and a held signal moves by steps anyway.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.findings import Findings, runs_of
from rotortool.motion.poses import take
from rotortool.motion.repair.edges import LONGEST_EDGE
from rotortool.motion.repair.texture import changes_of, median_of, stepping_bodies
from rotortool.motion.spaces import Part, Space, chart
from rotortool.motion.trajectory import Trajectory

# In radians a second. Any hand or vehicle turns this fast, so a spike must be faster.
ORDINARY_TURN = np.radians(100.0)

# In seconds. A log with longer steps leaves a body time to go aside and return, unless that is by
# this many rows of its travel.
SLOW_STEP, FAR_ASIDE = 0.25, 20.0

# The samples on each side of a run that show how the body moves there.
FLANK = 10

# A blow is followed by steps along its own axis that are between these shares of its size, and this
# many times the bends nearby. A larger step is another spike.
AFTERMATH, PROMINENCE = (0.08, 0.85), 4.0

# The cosine of the angle within which two offsets have one axis.
ONE_AXIS = 0.8

# A twitch lasts at least so many seconds, and its ends are off by under this share of its middle.
BRIEFEST_TWITCH, TAPER = 0.035, 0.8

# In a signal that only steps, a spike is this many times the typical step.
LARGER_STEP = 4.0


class _Shapes(NamedTuple):
    """Some runs, each measured against the motion around it. Each array has an entry for each."""

    size: Floats
    """The largest offset from that motion: half an angle, or a length."""
    travel: Floats
    """The median step beside the run."""
    aftermath: Floats
    """The share of the size by which the body still moves along its axis, just after the run."""
    tapers: Mask
    """The run rises and falls."""


def row_seconds(trajectory: Trajectory, rows: Indices) -> Floats:
    """The typical time between the poses around some rows, in seconds; 0 if it is not known."""
    steps = trajectory.sampling.step[trajectory.bodies.owners(rows)]
    return np.asarray(steps / (trajectory.second or np.inf))


def weigh_excursions(
    trajectory: Trajectory, space: Space, points: Floats, present: Mask, suspects: Mask
) -> tuple[Indices, list[Findings]]:
    """The rows among `suspects` that are wrong, and a finding for each run, be it wrong or real.

    `points` are the rotors or the positions, and `present` marks the rows to go by.
    """
    firsts, lasts = runs_of(suspects, trajectory.stretches)
    lengths, seconds = lasts - firsts + 1, row_seconds(trajectory, firsts)
    inner, flanks = _rows_around(trajectory, present & ~suspects, firsts, lasts)
    rows = np.vstack([flanks[0, ::-1], inner, flanks[1]])
    offsets = chart(space, take(points, flanks[0, 0]), points, rows, shortest=True).offsets
    ticks = trajectory.timing.ticks[rows]
    shapes = [_shapes(offsets[:, part.columns], ticks, lengths) for part in space.parts]
    # A motor's run is judged by its rotation, unless that hardly takes part.
    turns = shapes[0].size > np.radians(2.0) if len(shapes) > 1 else np.ones(len(firsts), np.bool_)
    held = _held_steps(trajectory, space, points, present, suspects, firsts)

    wrong, findings = np.zeros(len(firsts), np.bool_), []
    for part, shape, own in zip(space.parts, shapes, (turns, ~turns), strict=False):
        size = np.degrees(2 * shape.size) if part.is_angle else shape.size * len(shapes)
        figures = {"rows": lengths, "size": size, "seconds": seconds, "tail": shape.aftermath}
        start = "{rows} rows are off by " + ("{size:.0f}°" if part.is_angle else "{size:.3g}")
        for fits, reason in _reasons(part, shape, seconds, lengths, held):
            if (real := own & fits).any():
                found = Findings("spike", firsts, lasts, f"{start}, but {reason}", figures)
                findings.append(found.only(real))
            own = own & ~fits
        evidence = f"{start}, by a step that the motion around them does not explain"
        findings.append(Findings("spike", firsts, lasts, evidence, figures).only(own))
        wrong |= own
    return np.flatnonzero(suspects)[wrong.repeat(lengths)], findings


def _reasons(
    part: Part, shape: _Shapes, seconds: Floats, lengths: Indices, held: Floats
) -> list[tuple[Mask, str]]:
    """The runs that each reason shows to be real, and the reason in words."""
    if part.is_angle:
        slow = 2 * shape.size < ORDINARY_TURN * seconds
    else:
        slow = (seconds > SLOW_STEP) & (shape.size < FAR_ASIDE * shape.travel)
    lasts = (lengths + 1) * seconds >= BRIEFEST_TWITCH
    return [
        (slow, "a step of {seconds:.2g} s leaves time for that"),
        (
            shape.size < LARGER_STEP * held,
            "the signal only steps, as a command or a held value does",
        ),
        (
            shape.aftermath > 0,
            "it dies away as a blow does, with a next step of {tail:.0%} of that",
        ),
        (shape.tapers & lasts, "they rise and fall as a twitch does"),
    ]


def _rows_around(
    trajectory: Trajectory, sound: Mask, firsts: Indices, lasts: Indices
) -> tuple[Indices, Indices]:
    """The rows of each run, (LONGEST_EDGE, runs), and the sound ones outwards, (2, FLANK, runs).

    Where there are too few, the last one is repeated.
    """
    rows = np.flatnonzero(sound)
    low, high = (rows.searchsorted(x) for x in trajectory.stretches.bounds(firsts))
    following, outwards = rows.searchsorted(firsts), np.arange(FLANK)[:, None]
    places = np.stack([following - 1 - outwards, following + outwards]).clip(low, high - 1)
    return np.minimum(firsts + np.arange(LONGEST_EDGE)[:, None], lasts), rows[places]


def _shapes(offsets: Floats, ticks: Floats, lengths: Indices) -> _Shapes:
    """Measure runs from their offsets, (rows, channels, runs): a flank, the run, and a flank."""
    inner, runs = slice(FLANK, FLANK + LONGEST_EDGE), np.arange(len(lengths))
    spans = np.diff(ticks, axis=0)
    velocities = np.diff(offsets, axis=0) / np.where(spans > 0, spans, np.nan)[:, None]
    before, after = velocities[: FLANK - 1], velocities[1 - FLANK :]
    bend = median_of(_norm(np.diff(before, axis=0)).T)
    travel = median_of(_norm(np.vstack([before, after])).T)

    # The motion is carried on from before the run, or back from after it if nothing lies before.
    opens = ticks[FLANK - 1] > ticks[FLANK]
    course = np.nan_to_num(np.where(opens, after[0], before[-3:].mean(axis=0)))
    away = offsets[inner] - course * (ticks[inner] - ticks[FLANK - 1])[:, None]
    sizes = _norm(away)
    size, peak = sizes.max(axis=0), sizes.argmax(axis=0)
    axis = away[peak, :, runs].T / np.where(size > 0, size, 1)

    # Without a blow, the velocity would pass evenly from that before the run to that well after it.
    later = median_of(after[-5:].transpose(1, 2, 0))
    kick = after[0] - course - (later - course) * (lengths + 3) / (lengths + FLANK - 1)
    tail = _norm(kick) / np.where(size > 0, size, 1)
    fades = (np.abs((kick * axis).sum(axis=0)) > ONE_AXIS * _norm(kick)) & ~opens
    fades &= (tail > AFTERMATH[0]) & (tail < AFTERMATH[1]) & (tail * size > PROMINENCE * bend)
    aftermath = np.where(fades, tail, 0)

    aligned = ((away * axis).sum(axis=1) >= ONE_AXIS * sizes).all(axis=0)
    return _Shapes(size, travel, aftermath, aligned & (sizes[[0, -1]] < TAPER * size).all(axis=0))


def _held_steps(
    trajectory: Trajectory,
    space: Space,
    points: Floats,
    present: Mask,
    suspects: Mask,
    firsts: Indices,
) -> Floats:
    """For each run, the typical step of its body if that only ever steps, and else 0."""
    stretches = trajectory.stretches
    owners, steps = stretches.owners(firsts), np.zeros(len(firsts))
    for body in stepping_bodies(points, present, stretches, np.unique(owners)).tolist():
        start, stop = stretches.edges[body : body + 2]
        own = take(points, start + np.flatnonzero((present & ~suspects)[start:stop]))
        if len(changes := changes_of(own)):
            moves = space.offsets(take(own, changes - 1), take(own, changes), shortest=True)
            steps[owners == body] = np.median(np.linalg.norm(moves, axis=1))
    return steps


def _norm(vectors: Floats) -> Floats:
    """Along the last axis but one."""
    return np.asarray(np.linalg.norm(vectors, axis=-2))
