"""Reasons why a jump of the rotation is real, and no marker swap.

A swap keeps the body where it was and on its course, takes less time than a real turn could, and is
undone by the same offset in reverse.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.findings import Findings
from rotortool.motion.poses import lengths, poses
from rotortool.motion.repair.excursions import BRISK_TURN
from rotortool.motion.repair.jumps import NEARLY_HALF_A_TURN, Jumps
from rotortool.motion.repair.reasons import spare
from rotortool.motion.repair.spikes import LONGEST_SPIKE
from rotortool.motion.spaces import RotorSpace

# In metres. A swap moves the pivot within the body: by less than this...
BODY_SIZE = 0.5

# ...and back again by as much, but for a poor fit, which may be off by this.
POOR_FIT = 0.05

# Where the unit is not known, coordinates larger than this may be millimetres.
ROOM = 20.0

# A change of position or of course is this many times the wobble of the positions nearby.
PROMINENCE = 10.0

# A body changes its course if its velocity changes by this share of its speed: a corner of 40°.
CORNER = 0.7

# A reset brings the body to within this angle of where its episode began.
SAME_START = np.radians(15.0)


class Scene(NamedTuple):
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
        """The translations of some motors in metres, (m, 3); zero in any algebra but `pga3`."""
        if self.space.algebra.signature != (3, 0, 1):
            return np.zeros((len(motors), 3))
        guessed = self.metre == 1 and 2 * np.abs(self.points).max() > ROOM
        return poses(motors).positions / (1000.0 if guessed else self.metre)

    def seconds(self, samples: Indices) -> Floats:
        """The duration of the steps into some samples; 0 if it is not known."""
        return np.asarray((self.ticks[samples] - self.ticks[samples - 1]) * self.step)

    def is_sudden(self, jumps: Jumps) -> Mask:
        """Which jumps take less time than a real turn could, dropout and all."""
        return jumps.angles > BRISK_TURN * self.seconds(jumps.samples)


def without_real(scene: Scene, jumps: Jumps) -> tuple[Jumps, list[Findings]]:
    """The jumps, of which the real ones are no longer calm; and the findings of those by sample."""
    samples, points, space = jumps.samples, scene.points, scene.space
    rows = np.diff(samples, prepend=0, append=len(points))
    lasting = (np.minimum(rows[:-1], rows[1:]) > LONGEST_SPIKE) & (jumps.slack == 0)

    around = (samples + np.array([-4, -1, 0, 3])[:, None]).clip(0, len(points) - 1)
    places = scene.places(points[around.ravel()]).reshape(4, -1, 3)
    spans = np.maximum(np.diff(scene.ticks[around], axis=0), 1)
    arriving, _, leaving = np.diff(places, axis=0) / spans[..., None]
    speed = np.maximum(lengths(arriving), lengths(leaving))
    leap = lengths(scene.places(jumps.offsets))
    steady = speed > PROMINENCE * _wobble(scene, samples)
    corner = steady & (lengths(leaving - arriving) > CORNER * speed)
    starts = points[samples - rows[:-1]]
    reset = np.abs(space.dots(starts, points[samples])) > np.cos(SAME_START / 2)

    reasons = [
        (jumps.angles < BRISK_TURN * scene.step, "a step of {step:.2g} s leaves time for that"),
        (lasting & (leap > BODY_SIZE + 3 * speed), "the body leaps by {leap:.2g} m with it"),
        (lasting & corner, "the path turns a corner with it"),
        (lasting & reset, "that brings it back to where it began, as an episode's reset does"),
    ]
    figures = {"degrees": np.degrees(jumps.angles), "step": scene.seconds(samples), "leap": leap}
    steps = Findings("swap", samples - 1, samples, "jumps by {degrees:.0f} deg", figures)
    calm, spared = spare(steps, jumps.calm, reasons)
    return jumps._replace(calm=calm), spared


def _wobble(scene: Scene, samples: Indices) -> Floats:
    """The median change of velocity in the few steps on each side of some jumps, in metres."""
    flanks = samples + np.r_[-LONGEST_SPIKE - 1 : LONGEST_SPIKE + 1][:, None]
    places = scene.places(scene.points[flanks.clip(0, len(scene.points) - 1).ravel()])
    bends = np.diff(places.reshape(2, LONGEST_SPIKE + 1, -1, 3), 2, axis=1)
    return np.asarray(np.median(np.linalg.norm(bends, axis=3), axis=(0, 1)))


def why_no_swap(scene: Scene, jumps: Jumps) -> str | None:
    """Why jumps that lead away from a reading and back to it are real; None if nothing says so."""
    if not (jumps.sure & scene.is_sudden(jumps)).any():
        return "the body had time to turn while it was out of sight"
    if (np.diff(jumps.samples) <= LONGEST_SPIKE).any() or jumps.slack.any():
        return None
    space = scene.space
    turns = space.offsets(jumps.offsets, space.compose(jumps.offsets, jumps.offsets), shortest=True)
    turns = turns[:, [column for part in space.parts if part.is_angle for column in part.columns]]
    one_way = 2 * np.linalg.norm(turns.sum(axis=0)) > 0.9 * max(jumps.angles.sum(), 2 * np.pi)
    if one_way and (jumps.angles < NEARLY_HALF_A_TURN).all():
        return f"{len(turns)} steps all go one way, and add up to a full turn"
    total = jumps.offsets[:1]
    for offset in jumps.offsets[1:]:
        total = space.compose(total, offset[None])
    leaps = lengths(scene.places(np.vstack([total, jumps.offsets])))
    noise = PROMINENCE * _wobble(scene, jumps.samples).max()
    if leaps[0] > max(POOR_FIT, leaps[1:].max() / 2, noise):
        return f"the position leaps too, and comes back {leaps[0]:.2g} m off"
    return None
