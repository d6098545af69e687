"""Clocks that start again: counters of 16 and 32 bits, and times of the day or the week.

A `Clock` lists the wraps that it may have, and `ClockUnwrapper` gives those to a `WrapCounter`. A
turn is one passage of the clock through its whole range.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.clocks.units import DAY, HOUR

_NEAR = 1 / 64
"""A step across the end of a counter is at most this share of it: 1,024 counts of 16 bits, or a
minute of 32 bits of microseconds. A counter that was reset falls from anywhere."""
_USUAL = 4
"""A quick counter may take a longer step across its end, up to so many times the one before."""


class Wrap(NamedTuple):
    """The range of a clock that starts again.

    Readings run from `low` to `low + size`, and cross that end in a step of at most `reach`.
    """

    low: float
    size: float
    reach: float

    def times(self, factor: float) -> "Wrap":
        """Return the wrap in a unit that is `factor` times finer."""
        return Wrap(*(value * factor for value in self))

    def holds(self, readings: Floats) -> Mask:
        """Return a mask of the readings that the clock can show."""
        return (readings >= self.low) & (readings < self.low + self.size)

    def wound(self, readings: Floats) -> Floats:
        """Return what the clock shows at these unwrapped times."""
        return np.where(
            self.holds(readings), readings, (readings - self.low) % self.size + self.low
        )


def _near_its_end(low: float, size: float) -> Wrap:
    """Return a wrap from `low` to `low + size` that only a short step may cross."""
    return Wrap(low, size, size * _NEAR)


MIDNIGHT = Wrap(0, DAY, DAY / 2)
"""A time of day in seconds. It is taken to have gone the shorter way between two readings."""
ONE_O_CLOCK = _near_its_end(HOUR, 12 * HOUR)
"""A time of twelve hours with no AM or PM, which goes from 12:59 to 1:00."""
FULL_HOUR = Wrap(0, HOUR, HOUR / 2)


def of_numbers(unit: Fraction | None) -> list[Wrap]:
    """Return the wraps that a column of numbers may have, in its own unit of so many seconds.

    If the unit is unknown, days and weeks are tried in both seconds and milliseconds.
    """
    counters = [(low, 2**bits) for bits in (16, 32) for low in (0, -(2 ** (bits - 1)))]
    units = [unit] if unit else [Fraction(1), Fraction(1, 1000)]
    calendar = [(0, float(seconds / u)) for seconds in (DAY, 7 * DAY) for u in units]
    return [_near_its_end(*ends) for ends in counters + calendar]


class _Steps(NamedTuple):
    """Consecutive readings of some bodies, one body after another."""

    before: Floats
    after: Floats
    previous: Floats
    """The step that led to `before`."""

    def across(self, wrap: Wrap, direction: int) -> Mask:
        """Return a mask of the steps that cross the end of a wrap.

        `direction` is 1 for forwards, and −1 for backwards, as rows out of order go.
        """
        short = direction * (self.after - self.before) + wrap.size
        reach = np.fmax(wrap.reach, np.minimum(_USUAL * self.previous, wrap.size / 2))
        reach[np.isnan(self.previous)] = wrap.reach
        return (short <= reach) & wrap.holds(self.before) & wrap.holds(self.after)


class WrapCounter:
    """A count of the turns that each body's clock has made. Give it the rows in order.

    The first step that crosses the end of a possible wrap settles which one the clock has.
    """

    def __init__(self, possible: Sequence[Wrap]) -> None:
        self._possible = possible
        self.wrap: Wrap | None = None
        # For each body: its last reading, the step that led to that, and its turns so far.
        self._last, self._step, self._turns = np.empty((3, 0))

    def unwound(self, readings: Floats, bodies: Indices | None = None) -> Floats:
        """Return the next readings with their turns added. Rows of body −1 stay as they are.

        `bodies` has the index of each row's body, and None means a single body. All arrays are
        (n,).
        """
        if bodies is None and self._just_goes_on(readings):
            return readings
        bodies = np.zeros(len(readings), np.intp) if bodies is None else bodies
        rows = np.flatnonzero(np.isfinite(readings) & (bodies >= 0))
        if not len(rows):
            return readings
        self._make_room(int(bodies.max()) + 1)
        rows = rows[np.argsort(bodies[rows].astype(np.uint16), kind="stable")]
        turns = self._turns_at(readings[rows], bodies[rows])
        if self.wrap is None:
            return readings
        times = readings.copy()
        times[rows] += turns * self.wrap.size
        return times

    def _just_goes_on(self, readings: Floats) -> bool:
        """Whether the readings of one body rise and have never wrapped, as nearly all do.

        If so, the last of them is remembered, and nothing else needs doing.
        """
        if self.wrap or len(readings) < 2 or (readings[0] < self._last).any():
            return False
        if not (readings[1:] >= readings[:-1]).all() or not np.isfinite(readings[-2:]).all():
            return False
        self._make_room(1)
        self._last[0], self._step[0] = readings[-1], readings[-1] - readings[-2]
        return True

    def _make_room(self, bodies: int) -> None:
        """Grow the state to so many bodies."""
        unknown = np.full(max(bodies - len(self._last), 0), np.nan)
        self._last, self._step = np.append(self._last, unknown), np.append(self._step, unknown)
        self._turns = np.append(self._turns, np.zeros(len(unknown)))

    def _turns_at(self, readings: Floats, bodies: Indices) -> Floats:
        """Return the turns before each reading, and carry the state on. Rows are sorted by body."""
        firsts = np.flatnonzero(np.diff(bodies, prepend=-1))
        lasts, present = np.append(firsts[1:], len(bodies)) - 1, bodies[firsts]

        def shifted(values: Floats, carried: Floats) -> Floats:
            """Return the value before each, and swap each body's last value into `carried`."""
            earlier = np.roll(values, 1)
            earlier[firsts], carried[present] = carried[present], values[lasts]
            return earlier

        def counted(events: Floats | Mask) -> Floats:
            """Return each body's running sum of events, starting from its turns so far."""
            total = np.cumsum(events, dtype=float)
            start = self._turns[present] - (total - events)[firsts]
            total += np.repeat(start, lasts - firsts + 1)
            return total

        before = shifted(readings, self._last)
        steps = _Steps(before, readings, shifted(readings - before, self._step))
        self.wrap = self.wrap or self._first_crossed(steps)
        if self.wrap is None:
            return np.zeros(len(readings))
        # A clock cannot go back across an end that it has not passed.
        forwards, backwards = steps.across(self.wrap, 1), steps.across(self.wrap, -1)
        turns = counted(forwards * 1.0 - (backwards & (counted(forwards) > 0)))
        self._turns[present] = turns[lasts]
        return turns

    def _first_crossed(self, steps: _Steps) -> Wrap | None:
        """Return the possible wrap whose end is crossed first. Of several, the smallest wins."""
        falls = steps.after < steps.before
        steps = _Steps(*(values[falls] for values in steps))
        crossed = {wrap: np.flatnonzero(steps.across(wrap, 1)) for wrap in self._possible}
        firsts = {wrap: rows[0] for wrap, rows in crossed.items() if len(rows)}
        return min(firsts, key=lambda wrap: (firsts[wrap], wrap.size), default=None)
