"""Reasons why a jump of the rotation is real, and no marker swap.

A swap keeps the body where it was and on its course, takes less time than a real turn could, and is
undone by the same offset in reverse. A corner, an episode's reset, an indexing table and a turn in
a slow log or a dropout do not. A body that moves on smoothly, but turns within one frame and later
back, cannot be told from a swap.

`swaps.py` asks twice: `without_real` judges each jump alone, and `why_no_swap` judges together the
jumps that lead away from the true labeling of the markers and back.

A jump is a step in which the body turns at once, and is named by the sample that it leads to. A
labeling is one way in which a tracker has matched the markers to the body. Only a calm jump can be
a swap's. Findings are runs of rows, with a sentence of evidence.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.findings import Findings
from rotortool.motion.poses import lengths, poses
from rotortool.motion.repair.excursions import BRISK_TURN
from rotortool.motion.repair.exemptions import spare
from rotortool.motion.repair.jumps import NEARLY_HALF_A_TURN, Jumps, turning
from rotortool.motion.repair.spikes import LONGEST_SPIKE, NOISELESS
from rotortool.motion.spaces import RotorSpace

# In metres. A swap moves the pivot within the body, by less than this.
BODY_SIZE = 0.5

# In metres. Its end moves the pivot back by as much, but for a poor fit, which may be off by this.
POOR_FIT = 0.05

# Where the unit is not known, coordinates larger than this may be millimetres.
ROOM = 20.0

# A change of position or of course is this many times the wobble of the motion nearby.
PROMINENCE = 10.0

# A body changes its course if its velocity changes by this share of its speed: a corner of 40°.
CORNER = 0.7

# A reset brings the body to within this angle of where its episode began.
SAME_START = np.radians(15.0)


class BodyMotion(NamedTuple):
    """One unbroken motion of a body, with no rotor missing, and what its numbers mean."""

    space: RotorSpace
    points: Floats
    """(n, k): its rotors, or its motors if it has positions."""
    ticks: Floats
    """(n,): a rising clock in typical steps."""
    step: float
    """The typical step in seconds; 0 if that is not known."""
    metre: float
    """The units of length in a metre; 1 if that is not known."""

    def places(self, motors: Floats) -> Floats:
        """Return the translations of motors in metres, (m, 3); zero in any algebra but `pga3`.

        Where a metre is 1 unit, as it is if that is unknown, large coordinates count as
        millimetres.
        """
        if self.space.algebra.signature != (3, 0, 1):
            return np.zeros((len(motors), 3))
        guessed = self.metre == 1 and 2 * np.abs(self.points).max() > ROOM
        return poses(motors).positions / (1000.0 if guessed else self.metre)

    def seconds(self, samples: Indices) -> Floats:
        """The duration of the steps into some samples; 0 if it is not known."""
        return np.asarray((self.ticks[samples] - self.ticks[samples - 1]) * self.step)

    def is_sudden(self, jumps: Jumps) -> Mask:
        """Which jumps take less time than a real turn could, dropout and all."""
        return np.asarray(jumps.angles > BRISK_TURN * self.seconds(jumps.samples))


def without_real(motion: BodyMotion, jumps: Jumps) -> tuple[Jumps, list[Findings]]:
    """Return the jumps with the real ones marked as not calm, and findings that say why.

    The rows of the findings are indices of the motion's samples.
    """
    samples, points, space = jumps.samples, motion.points, motion.space
    rows = np.diff(samples, prepend=0, append=len(points))
    lasting = (np.minimum(rows[:-1], rows[1:]) > LONGEST_SPIKE) & (jumps.slack == 0)

    shifts, spins = _velocities(motion, samples)
    leap = lengths(motion.places(jumps.offsets))
    speed = np.linalg.norm(shifts, axis=3).max(axis=(0, 1))
    starts = points[samples - rows[:-1]]
    reset = np.abs(space.dots(starts, points[samples])) > np.cos(SAME_START / 2)

    reasons = [
        (jumps.angles < BRISK_TURN * motion.step, "a step of {step:.2g} s leaves time for that"),
        (lasting & (leap > BODY_SIZE + 3 * speed), "the body leaps by {leap:.2g} m with it"),
        (lasting & _corners(shifts), "the path turns a corner with it"),
        (lasting & _corners(spins), "the body spins in another way after it"),
        (lasting & reset, "that brings it back to where it began, as an episode's reset does"),
    ]
    figures = {"degrees": np.degrees(jumps.angles), "step": motion.seconds(samples), "leap": leap}
    steps = Findings("swap", samples - 1, samples, "jumps by {degrees:.0f} deg", figures)
    calm, spared = spare(steps, jumps.calm, reasons)
    return jumps._replace(calm=calm), spared


def _velocities(motion: BodyMotion, samples: Indices) -> tuple[Floats, Floats]:
    """The linear and the angular velocities in the world's axes, which no swap changes.

    Each is (2, LONGEST_SPIKE, jumps, channels): the steps before each jump, and those after it. The
    jumps lead to the `samples`. The units are metres and half-angles in radians, for each typical
    step.
    """
    ends = samples + np.r_[-LONGEST_SPIKE:0, 1 : LONGEST_SPIKE + 1][:, None]
    ends = ends.clip(1, len(motion.points) - 1).ravel()
    before, after = motion.points[ends - 1], motion.points[ends]
    spans = (motion.ticks[ends] - motion.ticks[ends - 1])[:, None]
    shifts = (motion.places(after) - motion.places(before)) / spans
    turns = motion.space.offsets(*map(motion.space.reverse, (before, after)), shortest=True)
    shape = 2, LONGEST_SPIKE, len(samples), -1
    return shifts.reshape(shape), (turning(motion.space, turns) / spans).reshape(shape)


def _wobble(velocities: Floats) -> Floats:
    """The median change of velocity from step to step, on the rougher side of each jump.

    `velocities` is (2, steps, jumps, channels), before and after each jump. The result is (jumps,).
    """
    changes = np.linalg.norm(np.diff(velocities, axis=1), axis=3)
    return np.asarray(np.median(changes, axis=1).max(axis=0))


def _corners(velocities: Floats) -> Mask:
    """Mark the jumps at which a steady velocity changes at once. `_velocities` gives the shape."""
    arriving, leaving = np.median(velocities, axis=1)
    speed = np.maximum(lengths(arriving), lengths(leaving))
    steady = speed > PROMINENCE * _wobble(velocities) + NOISELESS
    return steady & (lengths(leaving - arriving) > CORNER * speed)


def why_no_swap(motion: BodyMotion, jumps: Jumps) -> str | None:
    """Why jumps that lead away from a labeling and back to it are real; None if nothing says so."""
    if not (jumps.sure & motion.is_sudden(jumps)).any():
        return "the body had time to turn while it was out of sight"
    if (np.diff(jumps.samples) <= LONGEST_SPIKE).any() or jumps.slack.any():
        return None
    space = motion.space
    turns = space.offsets(jumps.offsets, space.compose(jumps.offsets, jumps.offsets), shortest=True)
    turns = turning(space, turns)
    one_way = 2 * np.linalg.norm(turns.sum(axis=0)) > 0.9 * max(jumps.angles.sum(), 2 * np.pi)
    if one_way and (jumps.angles < NEARLY_HALF_A_TURN).all():
        return f"{len(turns)} steps all go one way, and add up to a full turn"
    total = jumps.offsets[:1]
    for offset in jumps.offsets[1:]:
        total = space.compose(total, offset[None])
    leaps = lengths(motion.places(np.vstack([total, jumps.offsets])))
    noise = PROMINENCE * _wobble(_velocities(motion, jumps.samples)[0]).max()
    if leaps[0] > max(POOR_FIT, leaps[1:].max() / 2, noise):
        return f"the position leaps too, and comes back {leaps[0]:.2g} m off"
    return None
