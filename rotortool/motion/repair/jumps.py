"""Jumps: steps at which a calm body turns at once, further than any motion explains.

They are where a marker swap may begin or end, and `swaps.py` looks for them first. A jump is
measured in the body's own frame, with the real motion of that step taken out. Where a tracker has
mistaken one marker for another, it is the offset between the two labelings. A fast turn, which
takes several steps, is no jump, and one amid rough motion proves nothing.

`rotors` are one body's, (n, k), with none missing, and `ticks`, (n,), is a rising clock in typical
steps. A step is named by the sample that it leads to. A bout is a series of large steps close
together, and a segment is the samples between jumps. Angles are whole ones, in radians.

A labeling is one way in which a tracker has matched the markers to the body. `space` is the algebra
of the rotors, which may be motors.
"""

from typing import Any, NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.repair.spikes import LONGEST_SPIKE
from rotortool.motion.spaces import RotorSpace

# Markers that look alike are a quarter of a turn apart or more. A bird's head, about the fastest
# thing that is tracked, reaches 25° a frame.
SMALLEST_JUMP = np.radians(45.0)

# A turn this large is worth a look even where it might be real: in a dropout, or with no way back.
# A smaller one is as likely to be motion, or a filter that corrects its heading.
PLAIN_JUMP = np.radians(75.0)

# Steps on each side of a bout of jumps that show how the body moves there.
FLANK = 16

# The largest jump of a bout is this many times the median bend in its flanks. A camera that guesses
# at a wrist, or a shaken phone, has jumps of up to 12 times.
PROMINENCE = 20.0

# A real turn takes several steps: the one before or after goes this fraction as far, the same way.
# Near half a turn, there and back are the same way, so such a step is never taken for real.
SUSTAINED = 0.35
NEARLY_HALF_A_TURN = np.radians(150.0)

# In typical steps. A longer step crosses a dropout, in which the body moves unseen.
LONGEST_SEEN = 3.5

# Unseen, it turns by up to this many times what its speed predicts, and this much a step from rest.
UNSEEN_SPEEDS = 2.0
UNSEEN_TURN = np.radians(0.5)


class Jumps(NamedTuple):
    """The jumps of one body, in order."""

    samples: Indices  # the first sample after each
    offsets: Floats  # J, with: the pose after = the pose before, moved on, times J
    angles: Floats  # of J
    slack: Floats  # the angle by which motion in a dropout may have changed J; 0 if it was seen
    calm: Mask  # False amid rough or fast motion, where a jump proves nothing
    wobble: Floats  # the median change of velocity nearby, in lengths

    def only(self, which: Mask | slice) -> "Jumps":
        """Return the jumps that `which` selects."""
        fields: list[Any] = [field[which] for field in self]
        return Jumps(*fields)

    @property
    def sure(self) -> Mask:
        """The jumps that motion cannot explain."""
        sure: Mask = self.calm & (self.angles > SMALLEST_JUMP + self.slack)
        return sure


def far_apart(space: RotorSpace, a: Floats, b: Floats) -> Mask:
    """Where two rotors differ by the angle of a jump."""
    far: Mask = np.abs(space.dots(a, b)) < np.cos(SMALLEST_JUMP / 2)
    return far


def large_steps(space: RotorSpace, rotors: Floats) -> Indices:
    """Return the samples whose rotor is over `SMALLEST_JUMP` from the one before."""
    return np.flatnonzero(far_apart(space, rotors[:-1], rotors[1:])) + 1


def find_jumps(space: RotorSpace, rotors: Floats, ticks: Floats, samples: Indices) -> Jumps | None:
    """Return the jumps among the `large_steps` into these `samples`; None if no jump is calm."""
    firsts = np.flatnonzero(np.diff(samples, prepend=-np.inf) > LONGEST_SPIKE)  # of each bout
    counts = np.diff(firsts, append=len(samples))
    roughness, wobble = _flanks(space, rotors, ticks, samples, samples[firsts])
    nearest = np.minimum.reduceat(np.abs(space.dots(rotors[samples - 1], rotors[samples])), firsts)
    calm = 2 * np.arccos(nearest) > PROMINENCE * roughness
    if not calm.any():
        return None
    calm &= 2 * np.add.reduceat(_sustained(space, rotors, ticks, samples), firsts) <= counts
    offsets, slack = _offsets(space, rotors, ticks, samples)
    angles = 2 * np.arccos(np.minimum(np.abs(offsets[:, 0]), 1))
    jumps = Jumps(samples, offsets, angles, slack, calm.repeat(counts), wobble.repeat(counts))
    real = angles > np.minimum(SMALLEST_JUMP + slack, PLAIN_JUMP)
    real[real] = ~_half_spikes(space, rotors, ticks, samples[real])
    return jumps.only(real) if jumps.calm[real].any() else None


def _half_spikes(space: RotorSpace, rotors: Floats, ticks: Floats, samples: Indices) -> Mask:
    """Which small, lone jumps may be one side of a spike, whose other side is not among the jumps.

    That side is then a step of half the size nearby, or lies hidden in a dropout or a freeze. The
    result is a mask over `samples`, each of which follows a jump.
    """
    apart = np.diff(samples, prepend=-np.inf, append=np.inf) > LONGEST_SPIKE
    steps = samples + np.arange(-LONGEST_SPIKE, LONGEST_SPIKE + 1)[:, None]
    steps = steps.clip(1, len(rotors) - 1)
    before, after = rotors[steps.ravel() - 1], rotors[steps.ravel()]
    angles = 2 * np.arccos(np.minimum(np.abs(space.dots(before, after)), 1)).reshape(steps.shape)
    hidden = (before == after).all(axis=1).reshape(steps.shape)
    hidden |= ticks[steps] - ticks[steps - 1] > LONGEST_SEEN
    sizes = angles[LONGEST_SPIKE]
    other_side = ((hidden | (angles > sizes / 2)) & (steps != samples)).any(axis=0)
    return np.asarray(apart[:-1] & apart[1:] & (sizes < PLAIN_JUMP) & other_side)


def _flanks(
    space: RotorSpace, rotors: Floats, ticks: Floats, samples: Indices, bouts: Indices
) -> tuple[Floats, Floats]:
    """Return the median bend in the ordinary steps around each bout, as an angle and as a length.

    `samples` follow the large steps, and `bouts` are the first of them in each bout. A bend is a
    change of velocity. The angle is infinite if there are too few steps to tell.
    """
    ordinary, stride = np.delete(np.arange(1, len(rotors)), samples - 1), 1
    if len(ordinary) <= LONGEST_SPIKE:  # a take that flips at every step is calm at every second
        ordinary, stride = np.arange(2, len(rotors)), 2
    if len(ordinary) <= LONGEST_SPIKE:
        return np.full(len(bouts), np.inf), np.zeros(len(bouts))
    width = min(2 * FLANK, len(ordinary))
    first = (ordinary.searchsorted(bouts) - FLANK).clip(0, len(ordinary) - width)
    steps = ordinary[first[:, None] + np.arange(width)].ravel()
    velocities = _velocities(space, rotors, ticks, steps - stride, steps)
    velocities = velocities.reshape(len(bouts), width, -1)
    bends = velocities[:, stride:] - velocities[:, :-stride]
    turns, lengths = (_sizes(space, bends, angle=angle) for angle in (True, False))
    return np.median(turns, axis=1), np.median(lengths, axis=1)


def _sustained(space: RotorSpace, rotors: Floats, ticks: Floats, samples: Indices) -> Indices:
    """1 for each step that the step before it or after it continues, and else 0.

    The steps are those into `samples`. One across a dropout, or of nearly half a turn, gets 0.
    """
    rows = (samples + np.arange(-2, 2)[:, None]).clip(0, len(rotors) - 1)
    turns = _velocities(space, rotors, ticks, rows[:-1].ravel(), rows[1:].ravel())
    before, step, after = turning(space, turns).reshape(3, len(samples), -1)
    along = np.maximum((before * step).sum(axis=1), (after * step).sum(axis=1))
    squared = (step * step).sum(axis=1)
    seen = ticks[samples] - ticks[samples - 1] <= LONGEST_SEEN
    real = seen & (along > SUSTAINED * squared) & (squared < (NEARLY_HALF_A_TURN / 2) ** 2)
    return np.asarray(real, np.intp)


def _offsets(
    space: RotorSpace, rotors: Floats, ticks: Floats, samples: Indices
) -> tuple[Floats, Floats]:
    """Return each jump as a rotor, with the body's own motion taken out, and the slack in that.

    The poses on both sides are carried on to meet, each at the velocity of its own segment. That is
    measured over as many steps as it must bridge, so that noise is not magnified. The slack is the
    angle by which the body may have turned unseen. The jumps are the steps into `samples`, and the
    results are (jumps, k) and (jumps,).
    """
    last, first = samples - 1, samples
    spans = ticks[first] - ticks[last]
    lengths = np.diff(samples, prepend=0, append=len(rotors))
    baselines = np.ceil(spans / 2).astype(np.intp)
    earlier = _companions(space, rotors, last, -np.minimum(baselines, lengths[:-1] - 1), -2)
    later = _companions(space, rotors, first, np.minimum(baselines, lengths[1:] - 1), 2)
    arriving = _velocities(space, rotors, ticks, earlier, last)
    leaving = _velocities(space, rotors, ticks, first, later)
    share = np.where(earlier == last, 0.0, np.where(later == first, 1.0, 0.5))
    before = space.moved(rotors[last], arriving * (share * spans)[:, None])
    after = space.moved(rotors[first], leaving * ((share - 1) * spans)[:, None])

    speeds = np.maximum(*(_sizes(space, v, angle=True) for v in (arriving, leaving)))
    # A freeze that ends in a spike shows no speed at either edge, so that before it is taken.
    last_changes = _first_of_repeats(rotors)[last]
    entering = _velocities(space, rotors, ticks, np.maximum(last_changes - 1, 0), last_changes)
    hidden = (speeds == 0) & (later == first) & ~np.isin(last_changes, samples)
    speeds[hidden] = _sizes(space, entering[hidden], angle=True)
    unseen = np.where(speeds > 0, ticks[first] - ticks[last_changes], spans)
    slack = np.where(unseen > LONGEST_SEEN, (UNSEEN_SPEEDS * speeds + UNSEEN_TURN) * unseen, 0.0)
    return space.compose(space.reverse(before), after), slack


def _companions(
    space: RotorSpace, rotors: Floats, samples: Indices, shifts: Indices, second: int
) -> Indices:
    """Return a second sample for each of `samples`, with which to measure its velocity.

    It lies `shifts` away. A sample that is alone in its segment has a shift of 0. It takes the one
    `second` places away if that is alike, as where two labelings alternate row by row.
    """
    others = (samples + second).clip(0, len(rotors) - 1)
    alike = ~far_apart(space, rotors[samples], rotors[others])
    return np.where((shifts == 0) & alike, others, samples + shifts)


def _first_of_repeats(rotors: Floats) -> Indices:
    """Return, for each sample, the first of those that it repeats: a freeze hides motion too."""
    changed = np.append(True, (rotors[1:] != rotors[:-1]).any(axis=1))
    return np.maximum.accumulate(np.arange(len(rotors)) * changed)


def _velocities(space: RotorSpace, rotors: Floats, ticks: Floats, a: Indices, b: Indices) -> Floats:
    """Return the velocity from samples a to samples b, as a bivector for each typical step.

    The result is (len(a), bivector blades), and is zero where a and b are one sample.
    """
    spans = np.where(a == b, 1.0, ticks[b] - ticks[a])
    return space.offsets(rotors[a], rotors[b], shortest=True) / spans[:, None]


def turning(space: RotorSpace, bivectors: Floats, *, angle: bool = True) -> Floats:
    """The columns of bivectors that are angles, or else those that are lengths."""
    columns = [column for part in space.parts if part.is_angle == angle for column in part.columns]
    return bivectors[..., columns]


def _sizes(space: RotorSpace, bivectors: Floats, *, angle: bool) -> Floats:
    """How far bivectors turn, or else how far they shift. They hold half of each."""
    sizes: Floats = 2 * np.linalg.norm(turning(space, bivectors, angle=angle), axis=-1)
    return sizes
