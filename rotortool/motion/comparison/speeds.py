"""How fast a body turns along a take, and how well two such series agree at each lag.

This is the first, rough search of `offset.py`. A window is the time in seconds over which one turn
is measured. A new one starts at each lag, of which a window holds `LAGS_PER_WINDOW`.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rotortool.array_types import Floats
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.comparison.series import PoseSeries, chunks
from rotortool.motion.timing import LEAP_SAMPLES

LAGS_PER_WINDOW = 4

# A tracker's jump shows in two or three windows, so the median of this many is real motion. Speeds
# are capped at twice its highest, and a window is busy if it has a twentieth of that.
SUSTAINED_WINDOWS = 7
CAP, BUSY = 2.0, 0.05

# Lags at which less than this share of the shorter take overlaps the other are not tried.
LEAST_OVERLAP = 0.25

# A body that turns by less than this many radians in a window is at rest, to rounding.
AT_REST = 1e-7

# A clock may leap by years. Only so many lags for each pose are laid out, around most of the poses.
LAGS_PER_POSE = 8 * LEAP_SAMPLES


class Speeds(NamedTuple):
    """How fast one body turns.

    `angles` has the half-angle turned in the window that starts at each lag, NaN in a gap. `busy`
    has the start times of the windows in which the body turns enough to judge an offset by.
    """

    angles: Floats
    busy: Floats

    @classmethod
    def of(cls, series: PoseSeries, window: float, name: str) -> "Speeds":
        """Measure a series whose times start at 0. An error calls it by its `name`.

        Raises `UnsettledError` if the body is at rest, or its speed never changes.
        """
        starts = np.arange(0, series.times[-1], window / LAGS_PER_WINDOW)
        angles = np.empty(len(starts))
        for rows in chunks(len(starts)):
            angles[rows] = np.linalg.norm(turns(series, starts[rows], window), axis=1)
        by_window = np.pad(np.nan_to_num(angles[::LAGS_PER_WINDOW]), SUSTAINED_WINDOWS // 2)
        around = sliding_window_view(by_window, SUSTAINED_WINDOWS)
        sustained = float(np.median(around, axis=1).max())
        if sustained <= AT_REST or np.nanmax(angles) - np.nanmin(angles) <= AT_REST:
            raise UnsettledError(
                f"the angular speed of the {name} never changes for long, so nothing settles the "
                "time offset; give --time-offset SECONDS"
            )
        busy = starts[::LAGS_PER_WINDOW][around.mean(axis=1) > BUSY * sustained]
        return cls(np.minimum(angles, CAP * sustained), busy)


def main_part(series: PoseSeries, lag: float) -> PoseSeries:
    """Return the series, or if its clock leaps too far to lay out in lags, its fullest span.

    `lag` is the seconds from one lag to the next. The fullest span is that with the most poses.
    """
    times = series.times
    longest = LAGS_PER_POSE * len(times) * min(lag, series.step)
    if times[-1] - times[0] <= longest:
        return series
    stops = times.searchsorted(times + longest)
    start = int(np.argmax(stops - np.arange(len(times))))
    return series.only(slice(start, stops[start]))


def turns(series: PoseSeries, starts: Floats, window: float) -> Floats:
    """Return the turn in each window as a bivector in the body's frame, (m, k); NaN in a gap."""
    space, ends = series.space, starts + window
    before, after = series.at(starts).rotors, series.at(ends).rotors
    turns = space.offsets(before, after, shortest=True)[:, space.parts[0].columns]
    turns[~(series.covers(starts) & series.covers(ends))] = np.nan
    return turns


def correlations(ours: Floats, theirs: Floats) -> Floats:
    """Pearson's r over what overlaps and is known, at each lag from 1 − len(ours) upwards.

    `ours` and `theirs` are the speeds of the take and of the reference, NaN where unknown. At lag
    d, `ours[i]` meets `theirs[i + d]`. The result is 0 where too little overlaps, or either is at
    rest.
    """
    count = len(ours) + len(theirs) - 1
    size = 1 << count.bit_length()
    a, b = _spectra(ours[::-1], size), _spectra(theirs, size)

    def sums(our_power: int, their_power: int) -> Floats:
        return np.fft.irfft(a[our_power] * b[their_power], size)[:count]

    overlap = np.maximum(sums(0, 0).round(), 1)
    our_sum, their_sum = sums(1, 0), sums(0, 1)
    our_squares = sums(2, 0) - our_sum**2 / overlap
    their_squares = sums(0, 2) - their_sum**2 / overlap
    shared = sums(1, 1) - our_sum * their_sum / overlap
    # The series have unit variance, so a sum of squares under 1 is a stretch at rest.
    usable = (overlap >= LEAST_OVERLAP * overlap.max()) & (our_squares > 1) & (their_squares > 1)
    return np.where(usable, shared / np.sqrt(np.where(usable, our_squares * their_squares, 1)), 0)


def _spectra(series: Floats, size: int) -> list[NDArray[np.complex128]]:
    """Return the spectra of the 0th, 1st and 2nd power of a standardized series, padded to `size`.

    Each power is taken as 0 where the series is NaN.
    """
    known = np.isfinite(series)
    standard = np.where(known, series - np.nanmean(series), 0) / (np.nanstd(series) or 1)
    return [np.fft.rfft(power, size) for power in (known, standard, standard**2)]
