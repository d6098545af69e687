"""Lost samples: those that an even clock or a counter shows were never written.

Unlike a missing pose, a lost sample has no row at all. `check` and `repair` count them, and
`--insert` adds their rows. A skip is a step of two or more whole typical steps amid single ones. A
clock that is uneven, comes in bursts, changes its rate or is too coarse for it shows nothing.

A step is the advance from one row to the next, and a body's typical step is the median of its first
ones. A counter is a column that numbers the samples.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.trajectory import Trajectory

# The steps on each side of a skip that show whether the clock is even there.
FLANK = 8

# In steps. An even clock's steps are within this of a whole number of them.
JITTER = 0.25

# At least this share of the steps around a skip are single ones. Otherwise the rate has changed.
SINGLE_SHARE = 1 / 4

# A clock is uneven if more than this share of all its steps are shorter than that allows.
SHORT_SHARE = 0.05

# A clock that is too coarse for its rate skips a tick at regular intervals. Skips that recur at
# least so often, in rows, are taken for that.
COARSE_ROWS = 4

# A clock that skips more than so many steps for each row comes in bursts, and its typical step is
# the one within a burst. No one skip counts for more than BURST_STEPS, since it may be a pause.
MOST_SKIPPED, BURST_STEPS = 3, 100

# A longer skip is a clock that was set, or a recorder that was stopped.
MOST_LOST = 100_000

# The values at which the counters of 8, 16 and 32 bits start again.
COUNTER_WRAPS = np.array([2.0**8, 2.0**16, 2.0**32])


class Lost(NamedTuple):
    """The places at which samples are absent. Each array has an entry for each place."""

    rows: Indices
    """The row after it."""
    counts: Indices
    """How many samples are absent."""
    by_counter: Mask
    """Whether a counter shows it, and not the clock alone."""

    def only(self, which: Mask) -> "Lost":
        """Return the places that a mask selects."""
        return Lost(self.rows[which], self.counts[which], self.by_counter[which])


def find_lost(trajectory: Trajectory) -> Lost:
    """Find where the clock or a counter skips. Where both do, the counter's figure holds.

    Nothing is lost between two episodes, or where the clock restarts.
    """
    timing, bodies = trajectory.timing, trajectory.bodies
    rows, counts = _skips(timing.advances / bodies.spread(timing.row_step), bodies, is_clock=True)
    timed = np.isfinite(trajectory.times[rows - 1])  # or the rows without a time are the samples
    rows, counts = rows[timed], counts[timed]
    by_clock = len(rows)
    for counter in trajectory.counters:
        steps = np.append(np.nan, counter_advances(counter[:-1], counter[1:])[0])
        steps[bodies.firsts] = np.nan
        places, skipped = _skips(steps, bodies, is_clock=False)
        rows, counts = np.append(places, rows), np.append(skipped, counts)
    by_counter = np.arange(len(rows)) < len(rows) - by_clock
    rows, firsts = np.unique(rows, return_index=True)
    lost = Lost(rows, counts[firsts], by_counter[firsts])
    return lost.only(~np.isin(rows, np.append(trajectory.labelled, timing.restarts)))


def counter_advances(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Return how far a counter advanced between pairs of readings, and the value it wrapped at.

    All arrays are (n,). The value is infinite where it did not wrap. A fall is a wrap at the next
    of the `COUNTER_WRAPS` if that makes it an advance of at most an eighth of the range, and 1,024.
    """
    steps, wraps = after - before, np.full(len(before), np.inf)
    fell = np.flatnonzero(steps < 0)
    ends = COUNTER_WRAPS.take(COUNTER_WRAPS.searchsorted(before[fell], "right"), mode="clip")
    wrapped = steps[fell] + ends <= np.minimum(ends / 8, 1024)
    wraps[fell[wrapped]] = ends[wrapped]
    steps[fell[wrapped]] += ends[wrapped]
    return steps, wraps


def _skips(steps: Floats, bodies: Bodies, *, is_clock: bool) -> tuple[Indices, Indices]:
    """The rows that follow a skip amid even steps, and how many values each has skipped.

    `steps` is the advance into each row, in typical steps; it is not finite for a body's first.
    With `is_clock` they are times, which jitter and come in bursts, so more tests apply than to a
    counter.
    """
    rows = np.flatnonzero((steps > 2 - JITTER) & (steps < MOST_LOST))
    if not len(rows):
        return rows, rows
    low, high = bodies.bounds(rows)
    flanks = rows + np.r_[-FLANK:0, 1 : FLANK + 1][:, None]
    around = np.where((flanks > low) & (flanks < high), steps.take(flanks, mode="clip"), np.nan)
    single, known = np.abs(around - 1) <= JITTER, np.isfinite(around)
    even = single.sum(axis=0) >= np.maximum(SINGLE_SHARE * known.sum(axis=0), 1)
    if not is_clock:
        return rows[even], np.rint(steps[rows[even]]).astype(np.intp) - 1

    # A stamp that was only late is followed by an early one, and a burst by several.
    uneven = known & ~_is_whole(around)
    even &= (uneven.sum(axis=0) <= 1) & ~uneven[FLANK - 1 : FLANK + 1].any(axis=0)
    owners = bodies.owners(rows)
    lengths = steps[rows] / _mean_single_steps(steps, bodies)[owners]
    skipped = np.bincount(owners, np.minimum(lengths, BURST_STEPS))[owners]
    even &= _is_whole(lengths) & ~_is_periodic(rows, lengths)
    short = bodies.among(np.flatnonzero(steps < 1 - JITTER)).sizes[owners]
    even &= short <= SHORT_SHARE * (high - low) + 1
    even &= skipped <= MOST_SKIPPED * (high - low) + BURST_STEPS
    return rows[even], np.rint(lengths[even]).astype(np.intp) - 1


def _mean_single_steps(steps: Floats, bodies: Bodies) -> Floats:
    """Return the mean of each body's single steps, in typical steps.

    The typical step is a median, and so a whole tick of a coarse clock. The mean is finer.
    """
    singles = np.flatnonzero(np.abs(steps - 1) <= JITTER)
    by_body = bodies.among(singles)
    sums = np.diff(np.append(0, np.cumsum(steps[singles] - 1))[by_body.edges])
    return np.asarray(1 + sums / np.maximum(by_body.sizes, 1))


def _is_whole(steps: Floats) -> Mask:
    """Which steps are a whole number of typical ones. The error of a long one adds up."""
    whole = np.maximum(np.rint(steps), 1)
    return np.asarray(np.abs(steps - whole) <= JITTER * np.maximum(whole / 4, 1))


def _is_periodic(rows: Indices, lengths: Floats) -> Mask:
    """Mark the skips of one value that recur at short, even intervals, as a coarse clock's do.

    `rows` follow the skips, whose `lengths` are in steps.
    """
    periodic = np.zeros(len(rows), np.bool_)
    if len(rows) > FLANK:
        apart = np.where(np.rint(lengths[1:]) == 2, np.diff(rows), np.inf)
        series = np.lib.stride_tricks.sliding_window_view(apart, FLANK)
        widest = series.max(axis=1)
        regular = (widest <= COARSE_ROWS) & (widest <= series.min(axis=1) + 1)
        periodic = np.convolve(regular, np.ones(FLANK + 1)) > 0
    return periodic
