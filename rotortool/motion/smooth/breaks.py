"""Find the jumps that a filter would smear: a loop closure, a new origin, a tracker's new guess.

`signals.py` breaks the filter at each. Noise, a spike, a blow and a bounce are no jumps: the motion
does not go on in the same way on both sides of one step.

The leaps of `motion/cuts.py` are reported and stop every command, so they must be large and
certain. A jump here is only left unsmoothed, so a much smaller one counts.
"""

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.bodies import Bodies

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


def jumps(changes: Floats, steps: Floats, bodies: Bodies, smallest: float = 0.0) -> Indices:
    """Return the indices of the steps that leave a curve for another that goes on in the same way.

    `changes` is (channels, n − 1), over the `steps` of time between the n samples of some `bodies`,
    in typical steps. A step's surprise is how far its change is from what the velocities before and
    after it predict. No jump has a surprise under `smallest`, or is in a body of fewer than `FLANK`
    steps.
    """
    is_long = bodies.sizes > FLANK
    if not is_long.any():
        return np.zeros(0, np.intp)

    def mirrored(places: Indices, shift: int) -> Indices:
        """The steps so far from some, where each body's steps turn back at its first and last."""
        first, stop = bodies.bounds(places)
        return np.asarray(stop - 2 - np.abs(stop - 2 - first - np.abs(places + shift - first)))

    firsts, lasts = bodies.starts[is_long], bodies.stops[is_long] - 2
    ends = np.append(firsts[:, None] + np.arange(_CLEAR), lasts[:, None] - np.arange(_CLEAR))
    # Times that nearly coincide, or run backwards, say nothing of the velocity.
    steps = np.maximum(np.abs(steps), 0.5)
    velocities = changes / steps
    surprises = np.empty_like(velocities)
    np.add(velocities[:, :-2], velocities[:, 2:], out=surprises[:, 1:-1])
    surprises[:, [0, -1]] = 0
    surprises[:, ends] = velocities[:, mirrored(ends, -1)] + velocities[:, mirrored(ends, 1)]
    surprises *= steps / 2
    surprises -= changes
    squares = np.einsum("cn,cn->n", surprises, surprises)
    # Across a dropout even a smooth curve is less predictable.
    squares /= np.maximum(steps, 1) ** 2
    quieter = np.zeros_like(squares)
    np.minimum(squares[: -2 * _CLEAR], squares[2 * _CLEAR :], out=quieter[_CLEAR:-_CLEAR])
    quieter[ends] = np.minimum(squares[mirrored(ends, -_CLEAR)], squares[mirrored(ends, _CLEAR)])
    found = np.flatnonzero(squares > np.maximum(PROMINENCE**2 * quieter, smallest**2))
    first, stop = bodies.bounds(found)
    found = found[(stop - first > FLANK) & (found < stop - 1)]
    unlike = velocities[:, mirrored(found, 1)] - velocities[:, mirrored(found, -1)]
    found = found[np.einsum("cn,cn->n", unlike, unlike) < LIKENESS**2 * squares[found]]
    return np.compress(squares[found] > PROMINENCE**2 * _usual(squares, found, bodies), found)


def _usual(squares: Floats, places: Indices, bodies: Bodies) -> Floats:
    """The usual square of the surprise around some steps, among those of the same body.

    `squares` has one for every step, and the result one for each of the steps `places`.
    """
    first, stop = bodies.bounds(places)
    widths = np.minimum(2 * FLANK + 1, stop - 1 - first)
    starts, offsets = (places - FLANK).clip(first, stop - 1 - widths), np.arange(2 * FLANK + 1)
    around = squares.take(starts[:, None] + offsets, mode="clip")
    around[offsets >= widths[:, None]] = np.nan  # which is sorted to the end
    ranks = (USUAL * (widths - 1)).astype(np.intp)
    return np.asarray(np.sort(around, axis=1)[np.arange(len(places)), ranks])


def beside_holds(changes: Floats, bodies: Bodies, smallest: float | None) -> Indices:
    """The steps into and out of a repeated value that are over `smallest`.

    Noise never repeats itself, so they are a command's, an animation's or a slow sensor's. Without
    `smallest`, they are those that the rounding of the body's values does not explain. `changes` is
    (channels, n − 1) for the n samples of the `bodies`, and is 0 from one body to the next.
    """
    moves = changes.any(axis=0)
    beside = np.concatenate([[True], moves, [True]])
    beside[bodies.edges] = True
    found = np.flatnonzero(moves & ~(beside[:-2] & beside[2:]))
    least: Floats | float = smallest or 0.0
    if len(found) and smallest is None:
        digits = np.append(np.where(changes != 0, np.abs(changes), np.inf).min(axis=0), np.inf)
        least = LAST_DIGITS * bodies.reduce(np.minimum, digits)[bodies.owners(found)]
    return np.compress(np.linalg.norm(changes[:, found], axis=0) > least, found)
