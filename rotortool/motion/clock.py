"""What a time column says: its typical step, its faults, and which gaps are short."""

from typing import NamedTuple

import numpy as np

from rotortool.motion.poses import Floats, Indices, Mask

# The typical step is the median of this many leading samples, so a stream knows it early.
STEP_SAMPLES = 1000

# Where the rows of a gap and its duration agree to within this many steps, the difference is
# jitter and the rows are believed. A sample dropped from the file makes a difference of 1.
JITTER = 0.75

# A duration this fraction of a step short of a whole number of steps still holds that many:
# the typical step of a jittered clock is only an estimate.
DURATION_SLACK = 0.25

# A gap may hold more rows than steps where the rate changes, but not without limit: a stuck
# clock would otherwise keep a stream waiting for ever.
ROWS_PER_STEP = 4
SPARE_ROWS = 64

# A step of the clock that skips more samples than this is a fault, and not a dropped frame or two.
LEAP_SAMPLES = 10

# More steps than any take has. It keeps an infinite limit an integer.
UNLIMITED = 2**48


class MaxGap(NamedTuple):
    """The longest gap to bridge: so many samples, or a duration in the unit of the times."""

    amount: float
    in_samples: bool


class Cadence(NamedTuple):
    """A stream's typical step, and the most samples that a bridged gap may lack."""

    step: float
    longest_gap: int

    @classmethod
    def of(cls, times: Floats, max_gap: MaxGap) -> "Cadence":
        """From the first times of a stream. A clock that never advances has a step of 1."""
        leading = times[:STEP_SAMPLES]
        steps = np.diff(leading[np.isfinite(leading)])
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
        samples = max_gap.amount if max_gap.in_samples else max_gap.amount / step + DURATION_SLACK
        return cls(step, int(min(samples, UNLIMITED)))

    @property
    def most_rows(self) -> int:
        """The most rows that a bridged gap may hold, whatever their times."""
        return ROWS_PER_STEP * self.longest_gap + SPARE_ROWS

    def jumps(self, times: Floats) -> Mask:
        """Where the clock leaps ahead. Coming back from a step backwards is no leap."""
        finite = np.where(np.isfinite(times), times, np.nan)
        latest = np.append(np.nan, np.fmax.accumulate(finite)[:-1])
        leaps: Mask = np.rint((times - latest) / self.step) - 1 > LEAP_SAMPLES
        return leaps

    def bridges(self, spans: Floats, rows: Indices, excused: Indices | int = 0) -> Mask:
        """Which gaps are short enough to bridge.

        `spans` is the time from the sample before each gap to the sample after it, and `rows`
        the number of rows between the two. `excused` of those do not count towards the length.
        """
        by_clock = spans / self.step - 1
        length = np.where(np.abs(by_clock - rows) <= JITTER, rows, np.rint(by_clock))
        return (length - excused <= self.longest_gap) & (rows <= self.most_rows)


def advances(times: Floats) -> Floats:
    """Each time less the last finite time before it: infinite for the first, NaN for no time."""
    known = np.isfinite(times)
    result = np.full(len(times), np.nan)
    result[known] = np.diff(times[known], prepend=-np.inf)
    return result
