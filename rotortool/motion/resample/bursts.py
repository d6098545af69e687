"""Find the samples whose times say when a buffer was emptied, and not when they were taken.

Speeds between such samples are wrong, so the spline of `curves.py` runs straight there and the
smoother spreads them evenly. True but uneven times, and a dropout, are no burst.

This picks out single steps, by their times and their motion, and changes results. In contrast
`takes/burst_warning.py` looks only at the times of a file's first rows, and only warns.
"""

import numpy as np

from rotortool.array_types import Floats, Indices, Mask

# A step is compared with so many steps on each side of it.
NEARBY = 16

# A step in a burst is so many times shorter than those nearby, and so many times faster. Where
# times are uneven but true, a short step moves less, and so is no faster.
SHORTER, FASTER = 8.0, 3.0


def bunched_steps(times: Floats, points: Floats, stretches: Indices) -> Mask:
    """Mark the steps, (n − 1,), that move far more than their time allows.

    `times` is (n,), in any unit, and `points` is (n, channels). `stretches`, (n,), has a rising
    number for each unbroken run of them.
    """
    steps, bunched = np.diff(times), np.zeros(max(len(times) - 1, 0), dtype=np.bool_)
    within = stretches[1:] == stretches[:-1]
    short = np.flatnonzero(within & (SHORTER * steps < steps.max(where=within, initial=0)))
    first = np.maximum(short - NEARBY, stretches.searchsorted(stretches[short]))
    last = np.minimum(short + NEARBY, stretches.searchsorted(stretches[short], "right") - 2)
    suspect = SHORTER * steps[short] * (last - first) < times[last + 1] - times[first]
    if not suspect.any():
        return bunched
    short, first, last = short[suspect], first[suspect], last[suspect]
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    path, longest = np.zeros(len(short)), np.zeros(len(short))
    for shift in range(-NEARBY, NEARBY + 1):
        other = (short + shift).clip(first, last)
        path += np.where(other == short + shift, lengths[other], 0)
        np.maximum(longest, steps[other], out=longest)
    duration = times[last + 1] - times[first]
    # Leaving out the longest step keeps one dropout from making all the others look short.
    is_short = SHORTER * steps[short] * (last - first) < duration - longest
    bunched[short] = is_short & (lengths[short] * duration > FASTER * path * steps[short])
    return bunched
