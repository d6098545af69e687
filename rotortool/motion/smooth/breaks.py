"""Find the jumps that a filter would smear: a loop closure, a new origin, a tracker's new guess."""

import numpy as np

from rotortool.array_types import Floats, Indices

# A jump is this many times the usual surprise of the steps around it. Noise seldom gets there,
# and a break too many does no harm.
PROMINENCE = 4.5

# The usual surprise is this quantile of so many steps on each side. It lies above the zeros of a
# sensor that holds its value for some rows, and below one or two other jumps.
FLANK, USUAL = 16, 0.8

# The steps on both sides of a jump differ by less than this share of it. Those of a spike, a blow
# or a bounce differ by more.
LIKENESS = 0.5

# A slow motion that was rounded moves by less than so many units of its last digit.
LAST_DIGITS = 4.0

_CLEAR = 3
"""A jump changes the surprise of the steps next to it, but not of those so far away."""


def jumps(changes: Floats, steps: Floats, smallest: float = 0.0) -> Indices:
    """The steps that leave a curve for another that goes on in the same way.

    `changes` is (channels, n), over n `steps` of time. A step's surprise is how far its change is
    from what the velocities before and after it predict. No jump is under `smallest`.
    """
    if len(steps) < FLANK:
        return np.zeros(0, np.intp)
    # Times that nearly coincide, or run backwards, say nothing of the velocity.
    steps = np.maximum(np.abs(steps), 0.5)
    velocities = np.pad(changes / steps, ((0, 0), (1, 1)), mode="reflect")
    surprises = velocities[:, :-2] + velocities[:, 2:]
    surprises *= steps / 2
    surprises -= changes
    squares = np.einsum("cn,cn->n", surprises, surprises)
    # Across a dropout even a smooth curve is less predictable.
    squares /= np.maximum(steps, 1) ** 2
    beside = np.pad(squares, _CLEAR, mode="reflect")
    quieter = np.minimum(beside[: -2 * _CLEAR], beside[2 * _CLEAR :])
    found = np.flatnonzero(squares > np.maximum(PROMINENCE**2 * quieter, smallest**2))
    unlike = velocities[:, found + 2] - velocities[:, found]
    found = found[np.einsum("cn,cn->n", unlike, unlike) < LIKENESS**2 * squares[found]]
    width = min(2 * FLANK + 1, len(steps))
    around = (found - FLANK).clip(0, len(steps) - width)[:, None] + np.arange(width)
    rank = int(USUAL * (width - 1))
    usual = np.partition(squares[around], rank, axis=1)[:, rank]
    return np.compress(squares[found] > PROMINENCE**2 * usual, found)


def beside_holds(changes: Floats, smallest: float | None) -> Indices:
    """The steps into and out of a repeated value that are over `smallest`.

    Noise never repeats itself, so they are a command's, an animation's or a slow sensor's. Without
    `smallest`, they are those that the rounding of the values does not explain.
    """
    moves = changes.any(axis=0)
    beside = np.pad(moves, 1, constant_values=True)
    found = np.flatnonzero(moves & ~(beside[:-2] & beside[2:]))
    if len(found) and smallest is None:
        smallest = LAST_DIGITS * np.abs(changes[changes != 0]).min()
    return np.compress(np.linalg.norm(changes[:, found], axis=0) > (smallest or 0.0), found)
