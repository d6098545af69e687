"""From poses to their steps and rates, and from rates back to poses, in any algebra.

`takes/rates` calls these. The logarithm of a step, over its duration, is the rate at the middle of
the step to second order. `velocity` draws a line through those, and `integrate` takes the mean of
the rates at both ends of each step.

A sample is a row that has a pose, and a step leads from one sample to the next. A cut is a place
where one motion ends and another begins. A bivector holds half the angle, in radians.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.poses import Poses, finite_rows, turned
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timing import LEAP_SAMPLES, MaxGap, Reach, Sampling
from rotortool.motion.trajectory import Trajectory

_CONTEXT_SAMPLES = 64
"""A rate needs two samples on each side. Telling whether a cut lies among those needs more."""


class Neighbours(NamedTuple):
    """The m rows of a trajectory that have a pose, and how each stands to the next, (m − 1,)."""

    rows: Indices
    same_motion: Mask
    """The two rows are one body's, and no cut lies between them."""
    adjacent: Mask
    """They are of the same motion, and no sample is missing between them."""

    @classmethod
    def of(cls, trajectory: Trajectory, present: Mask) -> "Neighbours":
        """Relate the rows that are `present`. A slow sensor's may lie several rows apart."""
        rows = np.flatnonzero(present)
        same_motion = np.diff(trajectory.stretches.owners(rows)) == 0
        usual = trajectory.sampling.rows_per_step[trajectory.bodies.owners(rows[1:])]
        return cls(rows, same_motion, same_motion & (2 * np.diff(rows) <= 3 * usual))


def reach(sampling: Sampling) -> Reach:
    """Return the rows needed (before, after) a row, to work out its step or its rate.

    `sampling` says how many rows lie from one pose to the next; the sparsest body decides.
    """
    rows = _CONTEXT_SAMPLES * int(sampling.rows_per_step.max(initial=1))
    return Reach(rows, rows)


def steps(trajectory: Trajectory, space: RotorSpace, poses: Poses) -> Poses:
    """Return each pose relative to the one before it, and the identity where a motion begins.

    `poses` are the n of the trajectory, as rotors of `space`. The pose after a gap gets NaN.
    """
    rows, same_motion, adjacent = Neighbours.of(trajectory, _present(poses))
    result = Poses(*(np.full(part.shape, np.nan, order="F") for part in poses))
    ends = rows[1:][adjacent]
    result.put(ends, rigid_poses.motions(space, poses.take(rows[:-1][adjacent]), poses.take(ends)))
    firsts = np.append(rows[:1], rows[1:][~same_motion])
    result.rotors[firsts], result.positions[firsts] = np.eye(1, poses.rotors.shape[1]), 0.0
    return result


def velocity(
    trajectory: Trajectory, space: RotorSpace, poses: Poses, *, in_world: bool
) -> tuple[Floats, Floats]:
    """The bivectors B of dR/dt = R B, or B R `in_world`, and the velocities of the positions.

    `poses` are those of the trajectory, as rotors of `space`. The rates are per unit of its times,
    and NaN in a row that has no neighbour. No step is used that crosses a cut, a missing sample, a
    leap of the clock, or a time that does not advance. They are (n, bivector blades) and (n, 3), or
    (n, 0) without positions. Both are along the body's axes unless `in_world`.
    """
    times = trajectory.times
    rows, _, adjacent = Neighbours.of(trajectory, _present(poses) & np.isfinite(times))
    durations, good = np.diff(times[rows]), poses.take(rows)
    limit = trajectory.sampling.gap_limit(MaxGap(LEAP_SAMPLES, in_samples=True))
    is_short = limit.of(trajectory.bodies.owners(rows[1:])).bridges(durations, np.diff(rows) - 1)
    durations[~(adjacent & is_short & (durations > 0))] = np.nan
    before, after = good.rotors[:-1], good.rotors[1:]
    if in_world:
        turns = space.offsets(space.reverse(after), space.reverse(before), shortest=True)
    else:
        turns = space.offsets(before, after, shortest=True)
    slopes = np.concatenate([turns.T, np.diff(good.positions.T)]) / durations
    durations[~finite_rows(slopes.T)] = np.nan
    rates = np.full((len(slopes), len(times)), np.nan)
    rates[:, rows] = _at_samples(slopes, durations)[:, : len(rows)]
    bivectors, linear = rates[: turns.shape[1]].T, rates[turns.shape[1] :].T
    if poses.has_positions and not in_world:
        linear = turned(space.reverse(poses.rotors), linear)
    return bivectors, linear


def _at_samples(slopes: Floats, durations: Floats) -> Floats:
    """(k, m): the rates at m samples, from those in the middle of the steps between them.

    A step whose duration is NaN is not used. Beside it the line through the two steps on the other
    side is extended, and a step that stands alone gives its rate to both of its ends. `slopes` is
    (k, m − 1) and `durations` is (m − 1,), one for each step.
    """
    slopes = np.pad(slopes, ((0, 0), (2, 2)), constant_values=np.nan)
    durations = np.pad(durations, 2, constant_values=np.nan)
    left, right = durations[1:-2], durations[2:-1]
    rates: Floats = slopes[:, 1:-2] + np.diff(slopes[:, 1:-1]) * (left / (left + right))
    ends = np.flatnonzero(np.isnan(left) != np.isnan(right))
    inwards = np.where(np.isnan(left[ends]), 1, -1)
    near = ends + 1 + (inwards > 0)
    share = durations[near] / (durations[near] + durations[near + inwards])
    change = (slopes[:, near] - slopes[:, near + inwards]) * share
    rates[:, ends] = slopes[:, near] + np.where(np.isnan(share), 0.0, change)
    return rates


def integrate(
    space: RotorSpace,
    rates: tuple[Floats, Floats],
    durations: Floats,
    begins: Mask,
    starts: Poses,
    *,
    in_world: bool,
) -> Poses:
    """The n poses that have these rates: bivectors (n, k), and velocities (n, 3) or (n, 0).

    `durations` are those of the n − 1 steps. In the rows at which a motion `begins`, of which the
    first is one, the poses are `starts`. A duration of NaN leaves the rest of its motion NaN. The
    rates are per unit of the durations, along the body's axes unless `in_world`. The rotors are
    those of `space`, and `starts` has one pose for each motion.
    """
    bivectors, linear = rates

    def trapezoids(values: Floats) -> Floats:
        areas = np.zeros(values.shape, order="F")
        areas[1:] = (values[:-1] + values[1:]) * (durations[:, None] / 2)
        return areas

    turns = space.exp(trapezoids(bivectors))
    turns[begins] = starts.rotors
    then = (lambda first, second: space.compose(second, first)) if in_world else space.compose
    rotors = _accumulated(then, turns, begins)
    if not linear.shape[1]:
        return Poses(rotors, linear)
    shifts = trapezoids(linear if in_world else turned(rotors, linear))
    shifts[begins] = starts.positions
    return Poses(rotors, _accumulated(np.add, shifts, begins))


def _accumulated(then: Callable[[Floats, Floats], Floats], steps: Floats, begins: Mask) -> Floats:
    """The running product of the rows of `steps`, which starts anew at each row that `begins`.

    Neighbours are joined in pairs, and the pairs accumulated in the same way. That takes 2 n
    products in 2 log n calls, and a row's rounding grows only with log n. `then(a, b)` is the
    product of the rows a and the later rows b.
    """
    if len(steps) < 2:
        return steps

    def joined(first: Floats, second: Floats, second_begins: Mask) -> Floats:
        both = then(first, second) if len(first) else second
        both[second_begins] = second[second_begins]
        return both

    evens = slice(0, len(steps) - 1, 2)
    pairs = joined(steps[evens], steps[1::2], begins[1::2])
    result = steps.copy(order="F")
    result[1::2] = _accumulated(then, pairs, begins[evens] | begins[1::2])
    result[2::2] = joined(result[1:-1:2], steps[2::2], begins[2::2])
    return result


def _present(poses: Poses) -> Mask:
    """Mark the rows that have a rotor, and a position if the track has any."""
    return finite_rows(poses.rotors) & finite_rows(poses.positions)
