"""The grids of new times: those of `--rate`, `--steps` and `--at`, in the unit of the old times.

A grid's `covering(samples, first, slack)` yields, in order and in bounded pieces, at least those of
its times that lie within `slack` of the span of `samples`, which are rising times. `first` is the
take's first time. `clocks/schedule.py` makes a grid, and `timetable.py` lays it over a body.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rotortool.array_types import EXACT_INTEGERS, Floats, Indices

PIECE_ROWS = 65536

# A grid time is a sample's own if the two differ by rounding: a few units in the last place of
# the time, or the fraction of a step that a clock gathers by adding up thousands of steps.
SNAP_ULPS = 4
SNAP_STEPS = 1e-9


@dataclass(frozen=True)
class Rate:
    """A grid with a time at every `step`, from the first sample on."""

    step: Fraction

    def covering(self, samples: Floats, first: float, slack: float) -> Iterator[Floats]:
        """Yield, in pieces, the times `first` + i × `step` that span the `samples`, with i ≥ 0.

        They reach at least `slack` beyond both ends, but never before `first`. A time that differs
        from a sample's only by rounding becomes that sample's.
        """
        origin = Fraction(repr(first))  # the decimal that the file most likely held
        start = math.floor((Fraction(samples[0] - slack) - origin) / self.step)
        stop = math.ceil((Fraction(samples[-1] + slack) - origin) / self.step) + 1
        for counts in _pieces(max(start, 0), stop):
            times = self._times(origin, counts)
            nearest = samples[nearest_samples(samples, times)[1]]
            tolerance = SNAP_ULPS * np.spacing(np.abs(times)) + SNAP_STEPS * float(self.step)
            yield np.where(np.abs(times - nearest) <= tolerance, nearest, times)

    def _times(self, origin: Fraction, counts: Indices) -> Floats:
        """Return origin + counts × step.

        Where it fits, that is one division of exact integers. It rounds once, so 722.1 + 3 × 0.01
        is 722.13.
        """
        scale = math.lcm(origin.denominator, self.step.denominator)
        start, stride = int(origin * scale), int(self.step * scale)
        if max(scale, abs(start) + stride * (int(counts[-1]) + 1)) < EXACT_INTEGERS:
            return (start + stride * counts) / scale
        return float(origin) + float(self.step) * counts


@dataclass(frozen=True)
class Steps:
    """A grid with each sample's time, and `n` equal steps from it to the next."""

    n: int

    def covering(self, samples: Floats, first: float, slack: float) -> Iterator[Floats]:
        """Yield, in pieces, the time of each of the `samples` and n − 1 more before the next.

        `first` and `slack` are ignored, since the samples alone settle this grid.
        """
        widths = np.diff(samples, append=samples[-1])
        for counts in _pieces(0, (len(samples) - 1) * self.n + 1):
            left, part = np.divmod(counts, self.n)
            yield samples[left] + widths[left] * part / self.n


@dataclass(frozen=True, eq=False)
class At:
    """A grid of given times, in rising order. Those outside the take give no row."""

    times: Floats
    blur: float = 0.0
    """The rounding of the times. One that is so little outside the take is at its end."""

    def covering(self, samples: Floats, first: float, slack: float) -> Iterator[Floats]:
        """Yield, in pieces, the given times within `slack` of the span of the `samples`.

        `first` is ignored.
        """
        start = int(self.times.searchsorted(samples[0] - slack))
        stop = int(self.times.searchsorted(samples[-1] + slack, side="right"))
        for rows in _pieces(start, stop):
            yield self.times[rows].astype(np.float64)


Grid = Rate | Steps | At


def nearest_samples(samples: Floats, times: Floats) -> tuple[Indices, Indices]:
    """For each time, the last sample at or before it, and the nearest (the earlier on a tie).

    Both are indices into `samples`, which are rising times. A time before them all gets 0.
    """
    left = np.maximum(samples.searchsorted(times, side="right") - 1, 0)
    right = np.minimum(left + 1, len(samples) - 1)
    return left, np.where(samples[right] - times < times - samples[left], right, left)


def _pieces(start: int, stop: int) -> Iterator[Indices]:
    """Yield the integers from `start` up to `stop`, in arrays of at most `PIECE_ROWS`."""
    for first in range(start, stop, PIECE_ROWS):
        yield np.arange(first, min(first + PIECE_ROWS, stop))
