"""The curves between samples that `--method` names: screw, slerp and spline.

Each is a `Curve`: it returns m poses, at `fractions`, (m,), of the way from the samples `left`,
(m,), to the next. The velocity of the first two jumps at each sample. The spline's is continuous,
and one sample moves it for three steps each way. None of them smooths.

`samples` are the rows with a whole pose, as rotors of `space`. A stretch is a run of them with no
long gap. A chart is the flat space of offsets from one point, and folds at half a turn from it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rotortool.algebras.api import algebra
from rotortool.array_types import Floats, Indices
from rotortool.motion.poses import Poses, motors, poses, take
from rotortool.motion.resample.bursts import bunched_steps
from rotortool.motion.spaces import POSITIONS, RotorSpace, Space, chart

RIGID_MOTIONS = (3, 0, 1)

# A spline's velocity at a sample is that of the polynomial through this many samples. Its error
# is of fourth order in the step, even or uneven, so it adds little to that of the cubic itself.
STENCIL = 5


@dataclass(frozen=True)
class Samples:
    """The good rows of some bodies, with the signs that the curve is to follow."""

    times: Floats
    poses: Poses
    stretches: Indices  # rises by one with each body, and after each gap that is not bridged


# The poses at given fractions of the way from given samples to the next.
Curve = Callable[[RotorSpace, Samples, Indices, Floats], Poses]


def screw(space: RotorSpace, samples: Samples, left: Indices, fractions: Floats) -> Poses:
    """Follow the screw (R₁R̃₀)^t R₀, where a rotor and a position are one motor (ScLERP)."""
    a, b = _ends(samples, left)
    if not a.has_positions:
        return Poses(space.between(a.rotors, b.rotors, fractions), a.positions)
    # Measured from its own start, a screw far from the origin loses no digits.
    start = motors(Poses(a.rotors, a.positions[:, :0]))
    end = motors(Poses(b.rotors, b.positions - a.positions))
    rotors, positions = poses(_motor_space().between(start, end, fractions))
    return Poses(rotors, a.positions + positions)


def slerp(space: RotorSpace, samples: Samples, left: Indices, fractions: Floats) -> Poses:
    """Turn evenly, and move the position on a straight line, also that within a `pga3` motor."""
    a, b = _ends(samples, left)
    rotors = space.between(a.rotors, b.rotors, fractions)
    if space.algebra.signature == RIGID_MOTIONS:
        line = POSITIONS.between(poses(a.rotors).positions, poses(b.rotors).positions, fractions)
        rotors = motors(Poses(poses(rotors).rotors, line))
    return Poses(rotors, POSITIONS.between(a.positions, b.positions, fractions))


def spline(space: RotorSpace, samples: Samples, left: Indices, fractions: Floats) -> Poses:
    """Follow a cubic through the samples; but run straight where their times come in bursts."""
    rotors = _hermite(space, samples.poses.rotors, samples, left, fractions)
    if not samples.poses.has_positions:
        return Poses(rotors, np.empty((len(left), 0)))
    return Poses(rotors, _hermite(POSITIONS, samples.poses.positions, samples, left, fractions))


CURVES: dict[str, Curve] = {"screw": screw, "slerp": slerp, "spline": spline}


def _hermite(
    space: Space, points: Floats, samples: Samples, left: Indices, fractions: Floats
) -> Floats:
    """Return points, (m, k), on the spline through the samples' rotors or positions, `points`.

    It blends two parabolas, each through both ends of the step with the right velocity at one. In
    flat space that is Hermite's cubic. Each parabola is drawn in the chart of the end whose
    velocity it has, so the velocities match exactly in curved space too.
    """
    knots, places = np.unique(np.stack([left, left + 1]), return_inverse=True)
    first, second = _velocities(space, points, samples, knots)[places.reshape(2, -1)]
    a, b = take(points, left), take(points, left + 1)
    chord = space.offsets(a, b)
    width = (samples.times[left + 1] - samples.times[left])[:, None]
    bunched = np.flatnonzero(bunched_steps(samples.times, points, samples.stretches))
    if len(bunched):
        # A velocity that is taken from such a step would throw the curve far off.
        earlier = bunched.searchsorted(left - STENCIL, "right")
        straight = earlier < bunched.searchsorted(left + STENCIL)
        first[straight] = second[straight] = (chord / width)[straight]
    u = fractions[:, None]
    leaving = space.moved(a, u * (chord + (1 - u) * (first * width - chord)))
    arriving = space.moved(b, (u - 1) * (chord + u * (second * width - chord)))
    return space.between(leaving, arriving, fractions)


def _velocities(space: Space, points: Floats, samples: Samples, knots: Indices) -> Floats:
    """Return the velocity, (knots, channels), at the samples `knots`, for each unit of time.

    It is that of the polynomial through up to `STENCIL` samples of the knot's own stretch.
    `points`, (n, k), are the samples' rotors or positions. A rotor's velocity is a bivector in the
    body's frame.
    """
    stretch = samples.stretches[knots]
    start = samples.stretches.searchsorted(stretch)
    stop = samples.stretches.searchsorted(stretch, side="right")
    lowest = np.maximum(np.minimum(knots - STENCIL // 2, stop - STENCIL), start)
    around = lowest + np.arange(STENCIL)[:, None]
    rows = np.minimum(around, stop - 1)
    offsets, real, folded = chart(space, take(points, knots), points, rows)

    # The stencil ends where the chart folds, but always reaches the next sample.
    lost = (around >= stop) | ~real | (folded & (np.abs(around - knots) > 1))
    losses = np.cumsum(lost, axis=0)
    used = ~lost & (losses == losses[knots - lowest, np.arange(len(knots))]) & (around != knots)

    # Lagrange's weights for the derivative at time 0, where the offset is 0.
    t = samples.times[rows] - samples.times[knots]
    weights = np.divide(1, t, out=np.zeros_like(t), where=used)
    for other in range(STENCIL):
        pairs = used & used[other] & (np.arange(STENCIL) != other)[:, None]
        weights *= np.divide(t[other], t[other] - t, out=np.ones_like(t), where=pairs)
    velocities: Floats = np.einsum("nk,nck->kc", weights, offsets)
    return velocities


def _ends(samples: Samples, left: Indices) -> tuple[Poses, Poses]:
    """Return the poses at both ends of the steps that begin at the samples `left`."""
    return samples.poses.take(left), samples.poses.take(left + 1)


@cache
def _motor_space() -> RotorSpace:
    """Return the space of `pga3` motors, in which a rotor and a position are joined."""
    return RotorSpace(algebra(RIGID_MOTIONS, threads=1))
