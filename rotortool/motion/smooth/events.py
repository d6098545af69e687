"""Keep a smoother from flattening what is no jitter: a blow, a bounce, a gesture after a rest.

One cutoff suits most of a track, and would take these away with the noise. They show as samples
that the filter moves much further than it moves the others. Around those the cutoff is raised, and
the track is filtered again.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.smooth.lowpass import NYQUIST

# No sample is moved by more than this many times the root mean square of the others' moves. Noise
# on three axes gets there in one sample of a million, and noise on one axis in one of a thousand.
FARTHEST = 3.3

# Each round raises the cutoff of an event by this factor, in so many samples on each side too.
RAISE, MARGIN = 3.0, 3

# The lowest cutoff reaches half the rate in five rounds. Then an event's flanks may need some more.
ROUNDS = 8

# A move below this share of a value is rounding.
ROUNDING = 1e-12

Filter = Callable[[Floats], tuple[Floats, Sequence[Floats]]]
"""From n cutoffs to the smooth values, (channels, n), and the squares of how far each sample moved:
one array (n,) for each kind of thing that the channels hold, such as angles and lengths."""


def keeping_events(
    filtered: Filter, values: Floats, cutoffs: Floats, parts: Sequence[slice]
) -> Floats:
    """The smooth `values`, (channels, n). The noise is measured in each of the `parts` apart."""
    smooth, moves = filtered(cutoffs)
    repeats = np.append(False, (values[:, 1:] == values[:, :-1]).all(axis=0))
    for _ in range(ROUNDS):
        far = _far(moves, repeats, parts)
        if not far.any():
            return smooth
        near = np.convolve(far, np.ones(2 * MARGIN + 1, np.bool_))[MARGIN:-MARGIN]
        cutoffs = np.where(near, np.minimum(RAISE * cutoffs, NYQUIST), cutoffs)
        smooth, moves = filtered(cutoffs)
    return np.where(_far(moves, repeats, parts), values, smooth)


def _far(moves: Sequence[Floats], repeats: Mask, parts: Sequence[slice]) -> Mask:
    """The samples that were moved too far. Those that repeat the one before show no noise."""
    far = np.zeros(len(repeats), dtype=np.bool_)
    for squares in moves:
        for part in parts:
            own = squares[part]
            limit = _limit(own[(own > 0) & ~repeats[part]])
            far[part] |= own > max(limit, ROUNDING**2)
    return far


def _limit(squares: Floats) -> float:
    """The square of the farthest move that is noise. It starts from the median, to ignore events."""
    if not len(squares):
        return 0.0
    limit = FARTHEST**2 * float(np.partition(squares, len(squares) // 2)[len(squares) // 2])
    for _ in range(2):
        noise = squares <= limit
        limit = FARTHEST**2 * float(squares @ noise) / np.count_nonzero(noise)
    return limit
