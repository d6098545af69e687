"""What a time column says: its typical step, its faults, and which gaps are short.

Times are in any unit, and may repeat, run backwards or be NaN. Every rule gets these facts through
its `Trajectory`; `takes` also uses them to decide how many rows a rule must see at once.

A body is one tracked thing, and `Bodies` says which rows of an array are whose. A sample is a row
that has a pose. A gap is bridged if it is short enough to fill, smooth or interpolate across.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies

# The typical step is the median of this many leading samples, so that it is known early in a pipe.
STEP_SAMPLES = 1000

# Where the rows of a gap and its duration agree to within this many steps, the difference is
# jitter and the rows are believed. A sample dropped from the file makes a difference of 1.
JITTER = 0.75

# A duration this fraction of a step short of a whole number of steps still holds that many:
# the typical step of a jittered clock is only an estimate.
DURATION_SLACK = 0.25

# A gap may hold more rows than steps where the rate changes, but not without limit: under a stuck
# clock, any number of rows would otherwise count as a short gap.
ROWS_PER_STEP = 4
SPARE_ROWS = 64

# A step of the clock that skips more samples than this is a fault, and not a dropped frame or two.
LEAP_SAMPLES = 10

# In typical steps. Repeated and bunched times would otherwise give absurd velocities.
SHORTEST_STEP = 0.5

# A track that has a pose only in every so many rows has a step of its own, if this share of at
# least so many of its steps are within half of their median. Sightings by chance are not so even.
STEADY_SHARE, STEADY_STEPS = 0.75, 3

# A track that has a pose in more than this share of the rows cannot be a slower one.
SPARSE = 2 / 3

# More steps than any take has. It keeps an infinite limit an integer.
UNLIMITED = 2**48


class MaxGap(NamedTuple):
    """The longest gap to bridge: so many samples, or a duration in the unit of the times."""

    amount: float
    in_samples: bool


class Reach(NamedTuple):
    """How many rows before a row, and after it, a rule's result for that row can depend on."""

    before: int
    after: int


class GapLimit(NamedTuple):
    """The longest gap that is bridged in each of some bodies. Each array has one entry a body."""

    step: Floats
    """The typical time from one sample to the next."""
    longest_gap: Indices
    """The most samples that a bridged gap may lack."""
    rows_per_step: Indices
    """The rows from one sample to the next: 1, but for a slow sensor among quicker ones."""

    def of(self, bodies: Indices) -> "GapLimit":
        """Return the limits of the bodies with these numbers, which may repeat."""
        return GapLimit(self.step[bodies], self.longest_gap[bodies], self.rows_per_step[bodies])

    @property
    def most_rows(self) -> Indices:
        """The most rows that a bridged gap may hold, whatever their times."""
        steps = self.longest_gap + (self.rows_per_step > 1)
        rows: Indices = ROWS_PER_STEP * steps * self.rows_per_step + SPARE_ROWS
        return rows

    def bridges(self, spans: Floats, rows: Indices, excused: Indices | int = 0) -> Mask:
        """Which gaps are short enough to bridge.

        `spans` is the time from the sample before each gap to the sample after it, and `rows`
        the number of rows between the two. `excused` of those do not count towards the length.
        """
        by_clock = spans / self.step - 1
        length = np.where(np.abs(by_clock - rows) <= JITTER, rows, np.rint(by_clock))
        return (length - excused <= self.longest_gap) & (rows <= self.most_rows)


class Sampling(NamedTuple):
    """How often each of some bodies was sampled. Each array has one entry a body."""

    row_step: Floats
    """The typical time from one row to the next."""
    step: Floats
    """The typical time from one pose to the next. It is longer where a slow sensor's samples lie
    among the rows of quicker ones."""
    rows_per_step: Indices
    """The typical number of rows from one pose to the next."""

    @classmethod
    def of(cls, times: Floats, present: Mask, bodies: Bodies) -> "Sampling":
        """Measure it on the leading rows of each body. `present` marks those that have a pose."""
        leading = Bodies.of_sizes(np.minimum(bodies.sizes, STEP_SAMPLES))
        rows = leading.counting(bodies.starts)
        times, present = times[rows], present[rows]
        row_step = _typical_steps(times, leading)
        step, rows_per_step = row_step.copy(), np.ones(len(row_step), np.intp)
        counts = leading.among(np.flatnonzero(present)).sizes
        for body in np.flatnonzero(counts <= SPARSE * leading.sizes):
            span = slice(leading.starts[body], leading.stops[body])
            step[body], rows_per_step[body] = _own_step(times[span], present[span], row_step[body])
        return cls(row_step, step, rows_per_step)

    def gap_limit(self, max_gap: MaxGap) -> GapLimit:
        """Return `max_gap` as a number of samples for each body."""
        samples = np.full(len(self.step), float(max_gap.amount))
        if not max_gap.in_samples:
            with np.errstate(all="ignore"):
                samples = samples / self.step + DURATION_SLACK
        return GapLimit(self.step, np.fmin(samples, UNLIMITED).astype(np.intp), self.rows_per_step)


@dataclass(frozen=True)
class Timing:
    """The times of some bodies, end to end, with their steps and faults, each worked out once."""

    times: Floats
    bodies: Bodies
    row_step: Floats
    """The typical time from one row to the next, for each body."""

    @cached_property
    def advances(self) -> Floats:
        """(n,): the time since the body's last row with a time; infinite for its first row."""
        return advances(self.times, self.bodies)

    @cached_property
    def stalls(self) -> Mask:
        """Where the time repeats, runs backwards or is not a number."""
        return ~(self.advances > 0)

    @cached_property
    def leaps(self) -> Mask:
        """Where the clock leaps ahead. Coming back from a step backwards is no leap."""
        ahead = self.advances.copy()
        if self.stalls.any():
            finite = np.where(np.isfinite(self.times), self.times, np.nan)
            ahead[1:] = self.times[1:] - self.bodies.accumulate(np.fmax, finite)[:-1]
        ahead[self.bodies.firsts] = np.nan
        leaps: Mask = np.rint(ahead / self._steps) - 1 > LEAP_SAMPLES
        return leaps

    @cached_property
    def restarts(self) -> Indices:
        """The rows at which the clock starts again: it goes far back, and runs on from there.

        One stamp that is too early or too late is no restart, nor are a few rows out of order.
        """
        rows = np.flatnonzero(self.advances < 0)
        if not len(rows):
            return rows
        timed = np.flatnonzero(np.isfinite(self.times))
        places = timed.searchsorted(rows)
        times, bodies = self.times[timed], self.bodies.among(timed)
        low, high = bodies.bounds(places)
        earlier, last, now, following = (
            times[(places + shift).clip(low, high - 1)] for shift in (-2, -1, 0, 1)
        )
        is_far = (last - now > LEAP_SAMPLES * self._steps[rows]) | (now <= times[low])
        lasts = (now < earlier) & (earlier <= last) & (now < following) & (following <= last)
        restarts: Indices = rows[is_far & lasts]
        return restarts

    @cached_property
    def ticks(self) -> Floats:
        """(n,): a clock in typical steps that rises within each body.

        A row whose time is missing or runs backwards advances it by one step.
        """
        steps = np.maximum(self.advances / self._steps, SHORTEST_STEP)
        steps[~(np.isfinite(self.advances) & (self.advances >= 0))] = 1
        return self.bodies.accumulate(np.add, steps)

    @cached_property
    def _steps(self) -> Floats:
        """(n,): the typical step of each row's body."""
        return self.bodies.spread(self.row_step)


def advances(times: Floats, bodies: Bodies) -> Floats:
    """Each time less its body's last finite time: infinite for the first, NaN for no time."""
    result, known = np.empty(len(times)), np.isfinite(times)
    if known.all():
        np.subtract(times[1:], times[:-1], out=result[1:])
        result[bodies.firsts] = np.inf
    else:
        rows = np.flatnonzero(known)
        result[:] = np.nan
        result[rows] = advances(times[rows], bodies.among(rows))
    return result


def _typical_steps(times: Floats, bodies: Bodies) -> Floats:
    """The median step forwards of each body. A clock that never advances has a step of 1.

    The result is (bodies,), in the unit of the times.
    """
    with np.errstate(all="ignore"):
        steps = advances(times, bodies)
        table = np.sort(bodies.table(np.where((steps > 0) & (steps < np.inf), steps, np.nan)))
        counts = np.isfinite(table).sum(axis=1)
        low, high = table[np.arange(len(table)), [(counts - 1) // 2, counts // 2]]
        return np.where(counts > 0, (low + high) / 2, 1.0)


def _own_step(times: Floats, present: Mask, step: float) -> tuple[float, int]:
    """Return the typical time between one body's poses, and how many rows that spans.

    That is the rows' `step` and 1, unless the poses come steadily in every so many rows. `present`
    marks the rows that have a pose.
    """
    rows = np.flatnonzero(present & np.isfinite(times))
    steps = np.diff(times[rows])
    if len(steps) < STEADY_STEPS:
        return step, 1
    pose_step, rows_per_step = float(np.median(steps)), int(np.median(np.diff(rows)))
    is_steady = np.mean(np.abs(steps - pose_step) <= pose_step / 2) >= STEADY_SHARE
    if is_steady and rows_per_step > 1 and pose_step > step:
        return pose_step, rows_per_step
    return step, 1
