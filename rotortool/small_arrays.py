"""Plain forms of a few of NumPy's functions, whose generality is most of their time on few rows."""

import numpy as np

from rotortool.array_types import Floats, Indices


def median(values: Floats) -> float:
    """The median of a 1-D array. It is NaN if there is no value, or if one is NaN."""
    if not len(values):
        return np.nan
    ordered = np.sort(values)  # which puts NaN last
    low, high = float(ordered[(len(values) - 1) // 2]), float(ordered[len(values) // 2])
    if np.isnan(ordered[-1]):
        return np.nan
    return low if low == high else (low + high) / 2


def lengths_from(starts: Indices, stop: int) -> Indices:
    """The length of each run, given where each starts and where the last one stops.

    The runs are ranges of one array that lie end to end. The result has the shape of `starts`.
    """
    lengths = np.empty_like(starts)
    lengths[:-1], lengths[-1:] = starts[1:], stop
    lengths -= starts
    return lengths
