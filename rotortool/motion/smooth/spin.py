"""Follow a body that spins faster than a cutoff that the user gave, as a wheel does.

The coefficients of its rotor go round in a circle, which a low-pass filter shrinks, and bends at
the ends. So `signals.py` takes the steady part of the spin out before the filter, and puts it back
after it. A `chain` is n rotors, (n, k), with continuous signs. Its `steps`, in typical steps, and
the `breaks` of the filter are (n − 1,). A break is a step across which nothing is smoothed. `space`
is the algebra of the rotors.
"""

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.smooth.lowpass import jitter
from rotortool.motion.spaces import RotorSpace

# The steady part of a velocity is what lies below this share of the cutoff. Putting it back then
# changes the filter's gain by less than 4⁻⁶.
STEADY = 0.25

# Coefficients that go round at less than this share of the cutoff are followed well as they are.
SLOW = 0.1

# A body that never gets this far round from its pose after a break only swings, as a limb does.
ROUND = np.radians(270.0)


def going_round(space: RotorSpace, chain: Floats, breaks: Mask) -> Mask:
    """Which of n rotors lie in a stretch between breaks that goes round. Only rotations can.

    To go round is to turn by over `ROUND` from the stretch's first pose. The result is a mask,
    (n,).
    """
    if not space.only_turns or not len(breaks):
        return np.zeros(len(chain), np.bool_)
    stretches = np.append(0, breaks.cumsum())
    firsts = np.append(0, np.flatnonzero(breaks) + 1)
    is_round = space.dots(chain, chain[firsts[stretches]]) < np.cos(ROUND / 2)
    return np.asarray(np.logical_or.reduceat(is_round, firsts)[stretches])


def steady_spin(
    space: RotorSpace, chain: Floats, steps: Floats, breaks: Mask, cutoff: float
) -> Floats | None:
    """n rotors that turn as those of the `chain` do in the long run, or None if that is slow.

    The chain is one body's, and is `going_round` somewhere. The `cutoff` is in cycles a step.
    """
    breaks = breaks | ~going_round(space, chain, breaks)[1:]
    steps = np.where(breaks, 1.0, steps)
    turns = np.nan_to_num(space.offsets(chain[:-1], chain[1:])).T * ~breaks
    total = np.pad(turns.cumsum(axis=1), ((0, 0), (1, 0)))
    total -= jitter(total, steps, breaks, np.full(len(chain), STEADY * cutoff))
    turns = np.diff(total) * ~breaks
    # Bunched times can make a small turn look fast.
    if not (np.linalg.norm(turns, axis=0) > 2 * np.pi * SLOW * cutoff * np.maximum(steps, 1)).any():
        return None
    identity = np.zeros_like(chain)
    identity[:, 0] = 1
    spin = space.moved(identity, np.pad(turns, ((0, 0), (1, 0))).T)
    for power in range((len(spin) - 1).bit_length()):  # the running product, by doubling
        spin[1 << power :] = space.compose(spin[: -(1 << power)], spin[1 << power :])
    return space.nearest(spin)
