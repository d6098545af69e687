"""The rate of resampled rows, and the frame numbers that go with it under a vendor's header.

`interpolate` uses both. A schedule has the grid of new times, in ticks, the unit in which the clock
is read. A slot is a column, or one item of a column of lists. The grid is `Steps`, which divides
each step of the input into n, a `Rate` with one step, or else a list of times. A counter is a
column of frame numbers.
"""

from fractions import Fraction

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats
from rotortool.clocks import time_column
from rotortool.clocks.schedule import Schedule
from rotortool.files import arrow
from rotortool.motion.resample.grids import Rate, Steps
from rotortool.takes.table import Table

_EVEN = 1e-6
"""Times whose steps differ by less than this share are even, but for their rounding."""


def new_rate(table: Table, schedule: Schedule) -> Fraction | None:
    """Return the hertz of the new rows, if they are even and the take's unit of time is known.

    Otherwise return None.
    """
    clock, grid = table.clock, schedule.grid
    if isinstance(grid, Steps):
        if clock.unit and _counts(table):
            return grid.n / clock.unit
        old = time_column.stated_rate(table.preview)
        return old and old * grid.n
    if not clock.unit:
        return None
    ticks_per_second = clock.ticks_per_unit / clock.unit
    if isinstance(grid, Rate):
        return ticks_per_second / grid.step
    steps = np.diff(grid.times)
    if not len(steps) or np.ptp(steps) > _EVEN * steps[0]:
        return None
    return Fraction(f"{float(ticks_per_second) / steps.mean():.9g}")


def _counts(table: Table) -> bool:
    """Whether a tick of the clock is a frame."""
    return table.clock.slot is None or time_column.is_counter(table.preview, table.clock.slot)


class Renumbering:
    """The frame numbers at a new `rate` in hertz, for a file whose header states its rate.

    The old numbers would be a false clock beside the new rate. Nothing is renumbered if `rate` is
    None, or if the `table` lacks a stated rate or a time column with a unit.
    """

    def __init__(self, table: Table, rate: Fraction | None) -> None:
        self._firsts: dict[int, int] = {}
        clock, old = table.clock, time_column.stated_rate(table.preview)
        if clock.slot is None or not (clock.unit and old and rate):
            return
        ticks = clock.read(table.reader.head)
        self._start = np.fmin.reduce(ticks, initial=np.inf)
        self._frames_per_tick = float(rate * clock.unit / clock.ticks_per_unit)
        for slot in range(len(table.reader.slots)):
            if (first := _first_frame(table, slot)) is not None:
                base = min(first, 1)  # programs count from 0 or from 1
                self._firsts[slot] = base + round((first - base) * rate / old)

    def cells(self, ticks: Floats) -> dict[int, pa.Array]:
        """Return the cells of each counter by its slot, for the rows at some times.

        The result is empty if nothing is renumbered.
        """
        if not self._firsts:
            return {}
        counts = np.rint((ticks - self._start) * self._frames_per_tick).astype(np.int64)
        return {slot: arrow.wrap(first + counts) for slot, first in self._firsts.items()}


def _first_frame(table: Table, slot: int) -> int | None:
    """Return the first number in a slot if it counts the frames, or else None."""
    if not time_column.is_counter(table.preview, slot):
        return None
    if (sample := table.preview.sample(slot)) is None:
        return None
    known = sample[np.isfinite(sample)]
    return int(known[0]) if (np.diff(known) > 0).any() and not (known % 1).any() else None
