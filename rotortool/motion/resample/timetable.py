"""The new rows of a cut: their times, and the rows of the input that each lies between."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import grown
from rotortool.motion.resample.grids import At, Grid, Rate, nearest_samples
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

    def prepare(self, cut: Cut) -> None:
        """Note where the groups that begin in a cut do so. Not for several threads at once."""
        starts = cut.bodies.starts
        fresh = cut.core_starts == starts
        self._first_times = grown(self._first_times, cut.groups.max() + 1)
        self._first_times[cut.groups[fresh]] = cut.clock.times[starts[fresh]]

    def new_rows(self, cut: Cut) -> Iterator[NewRows]:
        """Group after group, in bounded pieces."""
        firsts = self._first_times[cut.groups].tolist()
        cores = zip(firsts, cut.core_starts, cut.core_stops, cut.bodies.stops, strict=True)
        known: dict[object, list[NewRows]] = {}  # interleaved groups often share their times
        for first, start, stop, end in cores:
            samples = cut.clock.times[start : min(stop + 1, end)]
            pieces: Iterable[NewRows] = self._among(samples, first, is_last=stop == end)
            if len(firsts) > 1:
                key = samples.tobytes(), first, stop == end
                pieces = known[key] = known[key] if key in known else list(pieces)
            for times, left, nearest, exact in pieces:
                yield NewRows(times, start + left, start + nearest, exact)

    def _among(self, samples: Floats, first: float, *, is_last: bool) -> Iterator[NewRows]:
        for times in self._times(samples, first, is_last=is_last):
            left, nearest = nearest_samples(samples, times)
            yield NewRows(times, left, nearest, times == samples[left])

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
