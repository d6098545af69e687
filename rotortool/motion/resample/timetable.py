"""The times of a body's new rows, and the rows of the input that each lies between."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.resample.grids import At, Grid, Rate, nearest_samples


class NewRows(NamedTuple):
    """Some new rows. Each array is (m,), and the indices are those of rows of the input."""

    times: Floats
    left: Indices
    """The last row at or before each time."""
    nearest: Indices
    """The row that is nearest in time; the earlier one on a tie."""
    exact: Mask
    """Whether the time is that row's own."""


def new_rows(
    samples: Floats,
    grid: Grid,
    *,
    whole: bool = False,
    first: float | None = None,
    is_last: bool = True,
) -> Iterator[NewRows]:
    """Lay a grid over the rising times of one body, and yield its rows in bounded pieces.

    With `whole`, new times are rounded to whole numbers, and none is repeated. For a slice of a
    long track, `first` is the time at which the track began; and unless the slice `is_last`, its
    final sample is the first of the next slice, and gets its row there.
    """
    if whole and isinstance(grid, Rate):
        grid = Rate(max(grid.step, Fraction(1)))  # a finer one rounds to the same times
    first = float(samples[0]) if first is None else first
    end = np.nextafter(samples[-1], np.inf) if is_last else samples[-1]
    blur, previous = grid.blur if isinstance(grid, At) else 0.0, -np.inf
    for times in grid.covering(samples, first, 0.5 * whole + blur):
        if blur:
            inside = times.clip(first, samples[-1] if is_last else np.inf)
            times = np.where(abs(inside - times) <= blur, inside, times)
        if whole:
            times = _rounded(times)
        times = times[(times >= samples[0]) & (times < end)]
        # A time that was asked for twice is given twice; one that rounding repeats is not.
        if whole or not isinstance(grid, At):
            times = times[times > np.concatenate([[previous], times[:-1]])]
        if len(times):
            previous = times[-1]
            left, nearest = nearest_samples(samples, times)
            yield NewRows(times, left, nearest, times == samples[left])


def _rounded(times: Floats) -> Floats:
    """Round halves up. Rounding them to even would put 0.5, 1.5 and 2.5 on 0, 2 and 2."""
    below = np.floor(times)
    return below + (times - below >= 0.5)
