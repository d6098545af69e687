"""The times of a body's new rows, and the rows of the input that each lies between.

`takes/resample/new_rows.py` asks for them before any pose is worked out. A grid, from `grids.py`,
says which times are wanted. `samples` are always the times of the body's old rows. A slice is the
rows of a long body that are seen at once.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.resample.grids import PIECE_ROWS, At, Grid, Rate, nearest_samples


class NewRows(NamedTuple):
    """Some new rows. Each array is (m,), and the indices are those of rows of the input."""

    times: Floats
    left: Indices
    """The last row at or before each time."""
    nearest: Indices
    """The row that is nearest in time; the earlier one on a tie."""
    exact: Mask
    """Whether the time is that row's own."""

    @classmethod
    def joined(cls, pieces: Iterable["NewRows"]) -> "NewRows":
        """The rows of some pieces, end to end."""
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def only(self, which: Mask) -> "NewRows":
        """Return the rows that a mask selects."""
        return NewRows(self.times[which], self.left[which], self.nearest[which], self.exact[which])


def new_rows(
    samples: Floats,
    grid: Grid,
    *,
    whole: bool = False,
    first: float | None = None,
    is_last: bool = True,
) -> Iterator[NewRows]:
    """Lay a grid over the times of one body, and yield its rows in bounded pieces.

    The times rise, but where the clock restarts: each such stretch gets a grid of its own.
    With `whole`, new times are rounded to whole numbers, and none is repeated. For a slice of a
    long track, `first` is the time at which its first stretch began; and unless the slice
    `is_last`, its final sample is the first of the next slice, and gets its row there.
    """
    if whole and isinstance(grid, Rate):
        grid = Rate(max(grid.step, Fraction(1)))  # a finer one rounds to the same times
    edges = [0, *restarts(samples).tolist(), len(samples)]
    pieces, count = list[NewRows](), 0
    for start, stop in pairwise(edges):
        origin = float(samples[start]) if first is None or start else first
        ends = is_last or stop < len(samples)
        for new in _of_stretch(samples[start:stop], grid, whole, origin, ends):
            if pieces and count + len(new.times) > PIECE_ROWS:
                yield NewRows.joined(pieces)
                pieces, count = [], 0
            pieces.append(new._replace(left=new.left + start, nearest=new.nearest + start))
            count += len(new.times)
    if pieces:
        yield NewRows.joined(pieces)


def restarts(samples: Floats) -> Indices:
    """The samples that are earlier than the one before."""
    return np.flatnonzero(samples[1:] < samples[:-1]) + 1


def _of_stretch(
    samples: Floats, grid: Grid, whole: bool, first: float, is_last: bool
) -> Iterator[NewRows]:
    """Yield the new rows over `samples` that rise, in pieces, with indices into those samples.

    `first` is the time at which the stretch began, perhaps in an earlier slice. With `whole`, times
    are rounded to whole numbers. Unless `is_last`, no row is at the final sample's time.
    """
    end = np.nextafter(samples[-1], np.inf) if is_last else samples[-1]
    blur = grid.blur if isinstance(grid, At) else 0.0
    slack = blur + (0.5 if whole else 0.0)
    previous = -np.inf
    for times in grid.covering(samples, first, slack):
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
