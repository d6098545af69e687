"""The new rows of a cut: their times, and the rows of the input that each lies between."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.motion.bodies import grown
from rotortool.motion.grids import At, Grid, Rate, nearest_samples
from rotortool.motion.poses import Floats, Indices, Mask
from rotortool.motion.windows import Cut


class NewRows(NamedTuple):
    """New times, and rows of the cut."""

    times: Floats
    left: Indices  # the last at or before each time
    nearest: Indices  # the earlier on a tie
    exact: Mask  # the time is a row's own

    def part(self, rows: slice) -> "NewRows":
        return NewRows(self.times[rows], self.left[rows], self.nearest[rows], self.exact[rows])


class Timetable:
    """Lays a grid over each group of a stream. With `whole`, times are rounded and never repeat."""

    def __init__(self, grid: Grid, whole: bool) -> None:
        if whole and isinstance(grid, Rate):
            grid = Rate(max(grid.step, Fraction(1)))  # a finer one rounds to the same times
        self._grid, self._whole = grid, whole
        self._first_times = np.zeros(0)

    def new_rows(self, cut: Cut) -> Iterator[NewRows]:
        """Group after group, in bounded pieces. A group's cuts must come in their order."""
        times, bodies = cut.clock.times, cut.bodies
        fresh = cut.core_starts == bodies.starts
        self._first_times = grown(self._first_times, cut.groups.max() + 1)
        self._first_times[cut.groups[fresh]] = times[bodies.starts[fresh]]
        firsts = self._first_times[cut.groups].tolist()
        cores = zip(firsts, cut.core_starts, cut.core_stops, bodies.stops, strict=True)
        for first, start, stop, end in cores:
            samples = times[start : min(stop + 1, end)]
            for new in self._times(samples, first, is_last=stop == end):
                left, nearest = nearest_samples(samples, new)
                yield NewRows(new, start + left, start + nearest, new == samples[left])

    def _times(self, samples: Floats, first: float, *, is_last: bool) -> Iterator[Floats]:
        """The new times from the first sample up to the last, which only the last core includes."""
        end = np.nextafter(samples[-1], np.inf) if is_last else samples[-1]
        blur, previous = self._grid.blur if isinstance(self._grid, At) else 0.0, -np.inf
        for times in self._grid.covering(samples, first, 0.5 * self._whole + blur):
            if blur:
                inside = times.clip(first, samples[-1] if is_last else np.inf)
                times = np.where(abs(inside - times) <= blur, inside, times)
            if self._whole:
                times = _rounded(times)
            times = times[(times >= samples[0]) & (times < end)]
            # A time that was asked for twice is given twice; one that rounding repeats is not.
            if self._whole or not isinstance(self._grid, At):
                times = times[times > np.concatenate([[previous], times[:-1]])]
            if len(times):
                previous = times[-1]
                yield times


def _rounded(times: Floats) -> Floats:
    """Halves go up. Rounding them to even would put 0.5, 1.5, 2.5 on 0, 2, 2."""
    below = np.floor(times)
    return below + (times - below >= 0.5)
