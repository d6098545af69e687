"""What kind of signal a track is: one that a tracker measured, or one that only ever steps.

Only a tracker freezes, swaps markers or spikes. A command, a keyframed animation and a sensor that
renews its value less often than it is logged do things that look alike, and are sound. The rules
tell them apart by whether the signal only steps, and whether it has a tracker's noise: white, on
more than one axis, and larger than its last digit.
"""

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies

# A signal steps if fewer than this share of its rows bring a new value: a sensor that is read three
# times for each of its samples does, and one that is read twice still shows how the body moves.
FEW_CHANGES = 0.4

# Differences of the fourth order are 1.87 times those of the third in white noise, and far smaller
# in smooth motion. They are equal for a wave of six rows.
WHITENESS = 1.2

# Differences of the fourth order magnify white noise by this factor.
NOISE_GAIN = np.sqrt(70)

# Noise has one direction only if it spreads across that by less than this share of its size.
ONE_AXIS = 0.15

# The decimals that are tried in telling how a number was rounded, and by how much of the last one
# it may be off after it was stored as float32 or normalized.
DECIMALS = np.arange(5)
ON_LATTICE = 0.02


def only_steps(changes: Indices, rows: int) -> bool:
    """Whether a signal of so many `rows` holds its value, but for lone steps into the `changes`.

    `changes` are the sorted rows whose value differs from that of the row before.
    """
    adjacent = np.diff(changes) == 1
    joined = np.count_nonzero(np.append(adjacent, False) | np.append(False, adjacent))
    return bool(len(changes) < FEW_CHANGES * rows and 2 * joined < len(changes))


def changes_of(points: Floats) -> Indices:
    """The rows of (n, k) points that differ from the one before by more than their sign."""
    sizes = np.abs(points)
    return np.flatnonzero((sizes[1:] != sizes[:-1]).any(axis=1)) + 1


def stepping_bodies(points: Floats, present: Mask, bodies: Bodies, among: Indices) -> Indices:
    """Return the bodies, of the numbers `among`, whose `present` points, (n, k), only ever step."""
    found = []
    for body in among.tolist():
        rows = slice(bodies.starts[body], bodies.stops[body])
        leading = np.abs(points[rows, 0])  # one coefficient rules out a body that moves
        if np.count_nonzero(leading[1:] == leading[:-1]) > FEW_CHANGES * present[rows].sum():
            samples = points[rows][present[rows]]
            if only_steps(changes_of(samples), len(samples)):
                found.append(body)
    return np.array(found, np.intp)


def noise_of(steps: Floats) -> Floats:
    """The size of the white noise in some windows of steps, (windows, steps, channels).

    Steps that are unknown are NaN. The result is 0 for smooth motion, and for a hinge or a slide,
    which jitters along one axis only where a tracker does so along all.
    """
    third = np.diff(steps, 2, axis=1)
    fourth = np.diff(third, axis=1)
    sizes = np.linalg.norm(fourth, axis=2)
    rough = median_of(sizes)
    noisy = rough > WHITENESS * median_of(np.linalg.norm(third, axis=2))
    if steps.shape[2] > 1:
        ways = np.nan_to_num(fourth) / np.where(sizes > 0, sizes, 1)[..., None]
        others = np.linalg.svd(ways, full_matrices=False)[2][:, 1:]
        across = np.linalg.norm(fourth @ others.swapaxes(1, 2), axis=2)
        noisy &= median_of(across) > ONE_AXIS * rough
    return np.where(noisy, rough / NOISE_GAIN, 0.0)


def last_digit(points: Floats, *, normalized: bool) -> Floats:
    """The unit to which each window of points, (windows, rows, k), was rounded; 0 if it is fine.

    Points that were `normalized` since have been scaled, by up to one unit of the largest number.
    """
    scaled = np.nan_to_num(points) * 10.0 ** DECIMALS[:, None, None, None]
    candidates = scaled[None]
    if normalized:
        largest = np.abs(scaled).max(axis=3, keepdims=True)
        wholes = np.maximum(np.rint(largest) + np.arange(-1, 2).reshape(3, 1, 1, 1, 1), 1)
        candidates = scaled / np.where(largest > 0, largest, 1) * wholes
    fits = (np.abs(candidates - np.rint(candidates)) < ON_LATTICE).all(axis=4).any(axis=0)
    units = np.where(fits.all(axis=2), 10.0 ** -DECIMALS[:, None], 0)
    fewest_decimals = 2 if normalized else 0
    return np.asarray(units[fewest_decimals:].max(axis=0))


def median_of(values: Floats) -> Floats:
    """The lower median along the last axis of the values that are not NaN; NaN if none is."""
    ordered = np.sort(values, axis=-1)
    middle = np.maximum(np.isfinite(ordered).sum(axis=-1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(ordered, middle, axis=-1)[..., 0]
