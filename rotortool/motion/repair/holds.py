"""How a body moves into and out of a run of repeated poses, which tells a freeze from a rest.

While a tracker is frozen the body goes on, so the run ends with a jump as the tracker catches up.
After a pause, a keyframe or a joint's stop, the motion resumes from where it was. This file only
measures; `frozen.py` gives the verdict. A run's flanks are the rows on each side of it, and angles
and lengths are measured as separate parts.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import take
from rotortool.motion.repair.signal_kind import last_digit, median_of, noise_of
from rotortool.motion.spaces import POSITIONS, Part, Space
from rotortool.motion.trajectory import Trajectory

# The steps on each side of a run that show its noise, and the nearest, which show its speed.
FLANK, NEAR = 24, 5

# The step out of a freeze of n rows is n + 1 ordinary ones. It must be this share of that, up to a
# limit. The knees of a recorded walk leave their stops with up to 2 steps.
CAUGHT_UP, MOST_STEPS = 0.6, 3.0

# Noise of less than 0.005° may be the rounding of angles. A bivector holds half the angle.
FAINTEST_TURN = np.radians(0.005) / 2

# Noise of positions may be rounding if it is under this share of their size: 6 digits, or float32.
FAINTEST_SHIFT = 2e-6

# A body that goes less than this many times its noise in NEAR steps is only jittering.
JITTER = 4.0

# Unseen, a body goes no further than this many times what its speed on either side predicts.
REACH = 2.0

# The cosine of the angle by which a jump may stray from the body's course, and still follow it.
ON_COURSE = 0.5

_SIDES = np.array([-1, 1])[:, None, None]


class Holds(NamedTuple):
    """The evidence on some runs of repeats. Each array has an entry for each run."""

    jump: Floats
    """The step out of the run, in the ordinary steps beside it; NaN if it is not seen."""
    caught_up: Mask
    """The step out is as large as if the body had gone on."""
    within_reach: Mask
    """The body's speed can explain the step out."""
    on_course: Mask
    """The step out goes the way that the body was going, or goes next."""
    noisy: Mask
    """The poses beside the run have a tracker's noise."""
    moving: Mask
    """(2, runs): the pose changes in most of the steps just before the run, and just after it."""
    travelling: Mask
    """(2, runs): the pose is `moving` on that side, and by more than its noise."""
    sides: Mask
    """(2, runs): any steps are known on that side."""


def weigh_holds(trajectory: Trajectory, starts: Indices, stops: Indices, ends: Mask) -> Holds:
    """Measure both sides of runs of repeats, each from one of `starts` up to its stop.

    `ends` says whose end may be looked at. A sign that any part of the poses shows counts, but
    every part that catches up must be within reach and on course.
    """
    rows, known = _flanks(trajectory.stretches, starts, stops, ends)
    spaces: list[tuple[Space, Floats]] = [(trajectory.space, trajectory.poses.rotors)]
    if trajectory.poses.has_positions:
        spaces.append((POSITIONS, trajectory.poses.positions))
    ticks, parts = trajectory.timing.ticks[rows], []
    for space, points in spaces:
        poses = take(points, rows.ravel()).reshape(*rows.shape, -1)
        poses[~known] = np.nan
        inner, outer = (x.reshape(-1, x.shape[-1]) for x in (poses[:, :, :-1], poses[:, :, 1:]))
        steps = space.offsets(inner, outer, shortest=True).reshape(2, len(starts), FLANK + 1, -1)
        steps[(inner == outer).all(axis=1).reshape(steps.shape[:3])] = 0
        for part in space.parts:
            part_steps = steps[..., part.columns] * _SIDES[..., None]
            noise = _tracker_noise(part, poses, part_steps, normalized=space is not POSITIONS)
            parts.append(_weigh(part_steps, np.abs(np.diff(ticks)), noise, stops - starts))
    by_part = Holds(*map(np.array, zip(*parts, strict=True)))
    either, both = np.logical_or.reduce, np.logical_and.reduce
    return Holds(
        np.fmax.reduce(by_part.jump),
        either(by_part.caught_up),
        both(by_part.within_reach | ~by_part.caught_up),
        both(by_part.on_course | ~by_part.caught_up),
        *map(either, (by_part.noisy, by_part.moving, by_part.travelling, by_part.sides)),
    )


def _flanks(stretches: Bodies, starts: Indices, stops: Indices, ends: Mask) -> tuple[Indices, Mask]:
    """The rows, (2, runs, FLANK + 2), from each run outwards, and which of them may be used.

    Side 0 goes back from the row that was repeated, and side 1 on from the last repeat. A row may
    be used if it lies in the run's own unbroken motion among the `stretches`, and on side 1 only
    where `ends` says that the run's end may be looked at.
    """
    low, high = (x[:, None] for x in stretches.bounds(starts))
    rows = np.stack([starts - 1, stops - 1])[..., None] + _SIDES * np.arange(FLANK + 2)
    known = (rows >= low) & (rows < high)
    known[1] &= ends[:, None]
    return rows.clip(low, high - 1), known


def _tracker_noise(part: Part, poses: Floats, steps: Floats, *, normalized: bool) -> Floats:
    """Return the noise on each side of each run, (2, runs), or 0 if rounding can explain it.

    `poses` is (2, runs, FLANK + 2, k) and `steps` is (2, runs, FLANK + 1, channels). `normalized`
    says that the poses were scaled to unit length after they were rounded. The noise is a
    half-angle in radians or a length, as the `part` is.
    """
    poses, steps = (x.reshape(-1, *x.shape[2:]) for x in (poses, steps[:, :, 1:]))
    noise = noise_of(np.where(steps.any(axis=2, keepdims=True), steps, np.nan))
    sizes = np.nan_to_num(np.abs(poses[:, 0])).max(axis=1, initial=1)
    noise[noise < (FAINTEST_TURN if part.is_angle else FAINTEST_SHIFT * sizes)] = 0
    noisy = np.flatnonzero(noise)
    is_above_rounding = noise[noisy] > last_digit(poses[noisy], normalized=normalized)
    noise[noisy] *= is_above_rounding
    return noise.reshape(2, -1)


def _weigh(steps: Floats, spans: Floats, noise: Floats, lengths: Indices) -> Holds:
    """Return the evidence of one part of the poses, for runs of `lengths` rows.

    `steps` is (2, runs, FLANK + 1, channels), from the run outwards but forwards in time, and
    `spans` their durations in typical steps. `noise` is (2, runs).
    """
    near = slice(1, NEAR + 1)
    velocities = steps[:, :, near] / spans[:, :, near, None]
    sizes = np.linalg.norm(velocities, axis=3)
    sides, moving = np.isfinite(sizes).sum(axis=2) > 0, median_of(sizes) > 0
    speed = np.fmax(*median_of(np.where(sizes > 0, sizes, np.nan)))
    courses = np.nansum(velocities, axis=2)
    ways = np.linalg.norm(courses, axis=2)

    out, span = steps[1, :, 0], spans[1, :, 0]
    size = np.linalg.norm(out, axis=1)
    jump = size / np.maximum(span, 1) / speed
    return Holds(
        jump,
        jump > np.minimum(CAUGHT_UP * (lengths + 1), MOST_STEPS),
        size < REACH * speed * (lengths + span),
        ((courses * out).sum(axis=2) - ON_COURSE * ways * size).max(axis=0) > 0,
        noise.max(axis=0) > 0,
        moving,
        moving & (ways > JITTER * noise),
        sides,
    )
