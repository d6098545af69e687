"""The pose of a body at any time, on curves through its good rows.

`takes/resample/new_rows.py` calls `resample`. A new time that is a sample's own gets that sample,
bit for bit. Nothing is extrapolated, and no curve crosses a long gap or looks across it.

A good row, or sample, has a rotor, and a position if the track has any. A gap is long if it is
beyond `max_gap`.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Mask
from rotortool.errors import RotortoolError
from rotortool.motion.poses import Poses, finite_rows, take
from rotortool.motion.resample.curves import CURVES, STENCIL, Samples
from rotortool.motion.resample.timetable import NewRows
from rotortool.motion.timing import MaxGap, Reach, Sampling
from rotortool.motion.trajectory import Trajectory


class Resampled(NamedTuple):
    """The poses of m new rows, and which of those rows are singular."""

    poses: Poses
    """NaN in a long dropout, and before the first good row or after the last."""
    singular: Mask
    """The rows that are NaN because no real logarithm joins their two neighbours."""


def reach(max_gap: MaxGap, sampling: Sampling) -> Reach:
    """Return the rows needed (before, after) a new pose: a spline's samples, with their gaps.

    `sampling` has the bodies' typical steps, which turn `max_gap` into rows.
    """
    rows = STENCIL * (int(sampling.gap_limit(max_gap).most_rows.max()) + 1)
    return Reach(rows, rows)


def resample(
    trajectory: Trajectory, new: NewRows, method: str, max_gap: MaxGap, *, rest_pose: bool = False
) -> Resampled:
    """The poses at new times, by one of the `CURVES`. No gap beyond `max_gap` is bridged.

    The times of each body must rise, and the curve follows the signs of the rotors as they are.
    With `rest_pose`, a body's first row is joined to its second, but bends no spline beyond that.
    `method` is "screw", "slerp" or "spline", and `new` has the times, each with the last old row at
    or before it.
    """
    if method not in CURVES:
        raise RotortoolError(f'"{method}" is not a method. Try one of: {", ".join(CURVES)}')
    poses = trajectory.poses
    has_rotor = finite_rows(poses.rotors)
    good = has_rotor & finite_rows(poses.positions)
    samples, leads_on = _samples(trajectory, good, max_gap, rest_pose)
    result, before = poses.take(new.left), (np.cumsum(good) - 1)[new.left]
    on_sample = new.exact & good[new.left]
    on_curve, singular = leads_on[before] & ~on_sample, np.zeros_like(on_sample)
    if len(rows := np.flatnonzero(on_curve)):
        start, stop = samples.times[before[rows]], samples.times[before[rows] + 1]
        fractions = (new.times[rows] - start) / (stop - start)
        curve = CURVES[method](trajectory.space, samples, before[rows], fractions)
        singular[rows] = ~(finite_rows(curve.rotors) & finite_rows(curve.positions))
        result.put(rows, curve)
    missing = np.flatnonzero(singular | ~(on_sample | on_curve))
    result.rotors[missing] = result.positions[missing] = np.nan
    # A row that lacks only its position keeps its rotor.
    unplaced = np.flatnonzero(new.exact & ~on_sample & has_rotor[new.left] & ~singular)
    result.rotors[unplaced] = take(poses.rotors, new.left[unplaced])
    return Resampled(result, singular)


def _samples(
    trajectory: Trajectory, good: Mask, max_gap: MaxGap, rest_pose: bool
) -> tuple[Samples, Mask]:
    """Return the m `good` rows, and a mask, (m + 1,), of those from which a curve leads on.

    Its last entry is False, and stands for the index −1: a time before the first sample. With
    `rest_pose`, a body's first row is a stretch of its own, so that it bends no spline beyond its
    second.
    """
    rows = np.flatnonzero(good)
    bodies, times = trajectory.bodies.among(rows), trajectory.times[rows]
    owners = bodies.spread(np.arange(len(bodies.sizes)))
    limit = trajectory.sampling.gap_limit(max_gap).of(owners[1:])
    leads_on = np.zeros(len(rows) + 1, dtype=np.bool_)
    leads_on[:-2] = limit.bridges(np.diff(times), np.diff(rows) - 1)
    leads_on[bodies.stops - 1] = False
    breaks = ~leads_on[:-1]
    if rest_pose:
        breaks |= np.isin(rows, trajectory.bodies.starts[trajectory.first_rows == 0])
    stretches = np.cumsum(breaks, dtype=np.intp) - breaks
    return Samples(times, trajectory.poses.take(rows), stretches), leads_on
