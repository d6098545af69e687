"""Keep a smoother from flattening what is no jitter: a blow, a bounce, a gesture after a rest.

One cutoff suits most of a track, and would take these away with the noise. They show as samples
that the filter moves much further than it moves the others. Around those the cutoff is raised, and
the track is filtered again.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rotortool.array_types import Floats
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
    # A sample that repeats the one before shows no noise, and nor does one with a raised cutoff.
    telling = np.append(True, (values[:, 1:] != values[:, :-1]).any(axis=0))[: len(cutoffs)]
    limits = np.zeros((len(moves), len(cutoffs)))
    for rounds_left in range(ROUNDS, -1, -1):
        for squares, own in zip(moves, limits, strict=True):
            for part in parts:
                if len(noise := squares[part][telling[part] & (squares[part] > 0)]):
                    own[part] = _limit(noise)
        far = (np.array(moves) > np.maximum(limits, ROUNDING**2)).any(axis=0)
        if not (far.any() and rounds_left):
            break
        near = np.convolve(far, np.ones(2 * MARGIN + 1, np.bool_))[MARGIN:-MARGIN]
        cutoffs = np.where(near, np.minimum(RAISE * cutoffs, NYQUIST), cutoffs)
        telling &= ~near
        smooth, moves = filtered(cutoffs)
    smooth[:, far] = values[:, far]
    return smooth


def _limit(squares: Floats) -> float:
    """The square of the farthest move that is noise. Events cannot sway its first guess."""
    limit = FARTHEST**2 * float(np.partition(squares, len(squares) // 2)[len(squares) // 2])
    for _ in range(2):
        noise = squares <= limit
        limit = FARTHEST**2 * float(squares @ noise) / np.count_nonzero(noise)
    return limit
