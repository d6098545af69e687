"""A low-pass filter with no lag, for samples at any times.

It is Whittaker's smoother: the curve x nearest to the samples y, with a penalty on its jerk, so
that |y − x|² + |G x|² is least. G takes third divided differences, which need no even steps and no
padding at the ends, and leave a parabola as it is. On even steps the gain at f cycles a step is
1 / (1 + (sin πf / sin πc)⁶): about that of a Butterworth filter of third order and cutoff c, run
forwards and backwards.
"""

import numpy as np
from scipy.linalg import solve_banded, solveh_banded

from rotortool.array_types import Floats, Mask
from rotortool.motion.bodies import Bodies

ORDER = 3

# In cycles a step. At this cutoff, and above it, nothing is taken away.
NYQUIST = 0.5

# In typical steps. Samples closer than this are spread to it: no finite jerk joins two values at
# one time.
SHORTEST_STEP = 1e-3

# The normal equations lose as many digits as their diagonal has. Beyond this, with a very low
# cutoff or times that nearly coincide, a slower form is solved that loses half as many.
STIFF = 1e8

# Up to this size of a jerk, nothing overflows in solving.
_LARGE_JERK = 1e200


def jitter(
    values: Floats, steps: Floats, breaks: Mask, cutoffs: Floats, bodies: Bodies | None = None
) -> Floats:
    """Return what the filter takes away from `values`; both are (channels, n).

    `steps`, in typical steps, and `breaks` are (n − 1,), between the samples. No sample is moved by
    one beyond a break. `cutoffs`, (n,), are in cycles a step. If the samples are those of several
    `bodies`, with a break between them, each gets just what it would get alone.
    """
    if values.shape[1] <= ORDER:
        return np.zeros_like(values)
    bodies = bodies or Bodies(np.array([0, values.shape[1]]))
    steps = np.where(breaks, 1.0, np.maximum(steps, SHORTEST_STEP))
    bands = _jerk(steps)
    bands *= _penalties(steps, breaks, cutoffs)
    if not bands.any():
        return np.zeros_like(values)
    jerks = _applied(bands, values)
    # A body whose equations are stiff, or overflow, would spoil those of the others.
    is_extreme = ~(np.abs(bands).max(axis=0) ** 2 <= STIFF)
    if not (is_extreme.any() or np.abs(jerks).max() > _LARGE_JERK or np.isnan(jerks.sum())):
        return _by_normal_equations(bands, jerks)
    jerks[:, ~bands.any(axis=0)] = 0
    is_extreme |= ~(np.abs(jerks) <= _LARGE_JERK).all(axis=0)
    extreme = np.unique(bodies.owners(np.flatnonzero(is_extreme)))
    apart = []
    for start, stop in zip(bodies.starts[extreme], bodies.stops[extreme], strict=True):
        body_bands, body_jerks = bands[:, start : stop - ORDER], jerks[:, start : stop - ORDER]
        solve = _by_saddle_point if np.abs(body_bands).max() ** 2 > STIFF else _by_normal_equations
        apart.append((slice(start, stop), solve(body_bands, body_jerks)))
        body_bands[:] = body_jerks[:] = 0
    removed = _by_normal_equations(bands, jerks) if bands.any() else np.zeros_like(values)
    for rows, body_jitter in apart:
        removed[:, rows] = body_jitter
    return removed


def gain(frequencies: Floats, cutoffs: Floats) -> Floats:
    """Return the share of a wave that the filter leaves on even steps, in cycles a step.

    It is one half at the cutoff, as with SciPy's `filtfilt`. `frequencies` and `cutoffs` are both
    in that unit, and broadcast against each other.
    """
    ratios = np.sin(np.pi * frequencies) / np.sin(np.pi * cutoffs)
    return np.where(cutoffs < NYQUIST, 1 / (1 + ratios ** (2 * ORDER)), 1.0)


def _jerk(steps: Floats) -> Floats:
    """(4, n - 3): the weights of each four samples in their third derivative.

    `steps`, (n − 1,), are the times between the samples.
    """
    a, b, c = steps[:-2], steps[1:-1], steps[2:]
    ab, bc, abc = a + b, b + c, a + b + c
    return 6 / np.stack([-a * ab * abc, a * b * bc, -ab * b * c, abc * bc * c])


def _penalties(steps: Floats, breaks: Mask, cutoffs: Floats) -> Floats:
    """Return the square root of the penalty on each jerk, (n − 3,), for as long as it lasts.

    It is 0 across a break, and at a cutoff of `NYQUIST` or more.
    """
    durations = (steps[:-2] + steps[1:-1] + steps[2:]) / ORDER
    free = breaks[:-2] | breaks[1:-1] | breaks[2:] | (cutoffs[ORDER:] >= NYQUIST)
    changes = np.flatnonzero(np.diff(cutoffs[ORDER:], prepend=0))  # few, and a sine is slow
    penalties = (2 * np.sin(np.pi * np.minimum(cutoffs[ORDER + changes], NYQUIST))) ** -ORDER
    penalties = penalties.repeat(np.diff(changes, append=len(free)))
    return np.where(free, 0.0, np.sqrt(durations) * penalties)


def _applied(bands: Floats, values: Floats) -> Floats:
    """Return G y, (channels, n − 3), from the changes of y, so a far origin costs no digits.

    `bands`, (4, n − 3), are the diagonals of G, and `values`, (channels, n), is y.
    """
    changes = np.diff(values)
    jerks: Floats = changes[:, 2:] * bands[3]
    jerks += changes[:, 1:-1] * (bands[3] + bands[2])
    jerks -= changes[:, :-2] * bands[0]
    return jerks


def _by_normal_equations(bands: Floats, jerks: Floats) -> Floats:
    """Return the jitter r, (channels, n), from (1 + GᵀG) r = Gᵀ G y.

    `bands`, (4, n − 3), are the diagonals of G, and `jerks` is G y.
    """
    count = bands.shape[1]
    lower = np.zeros((ORDER + 1, count + ORDER))
    lower[0] = 1
    forces = np.zeros((len(jerks), count + ORDER))
    for i, band in enumerate(bands):
        lower[: ORDER + 1 - i, i : i + count] += band * bands[i:]
        forces[:, i : i + count] += band * jerks
    solved: Floats = solveh_banded(
        lower, forces.T, lower=True, overwrite_b=True, check_finite=False
    )
    return solved.T


def _by_saddle_point(bands: Floats, jerks: Floats) -> Floats:
    """Return what `_by_normal_equations` does, more slowly but with more digits where G is large.

    It solves r − Gᵀ g = 0 and G r + g = G y. Each g lies amid its four r, which keeps the band.
    """
    count = bands.shape[1]
    matrix = np.zeros((2 * ORDER + 1, 2 * (count + ORDER)))
    matrix[ORDER] = 1
    for i, band in enumerate(bands):
        matrix[2 * i, ORDER : ORDER + 2 * count : 2] = -band
        matrix[2 * (ORDER - i), 2 * i : 2 * (i + count) : 2] = band
    sides = np.zeros((len(jerks), matrix.shape[1]))
    sides[:, ORDER : ORDER + 2 * count : 2] = jerks
    solved: Floats = solve_banded((ORDER, ORDER), matrix, sides.T, check_finite=False)
    return solved[::2].T
