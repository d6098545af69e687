"""Read a take's clock from its first row to its last, and count on where it wraps around.

`TimedTable.unwrapper` makes one for each pass over the rows. Ticks are the unit of a `Clock`. A
batch is a few megabytes of rows. A reading is the ticks that a row shows, before any wrap is
undone.
"""

from collections.abc import Callable

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.clocks.clock import Clock
from rotortool.clocks.wraps import WrapCounter
from rotortool.files.batch import Batch


class ClockUnwrapper:
    """A reader of each batch's ticks in turn, which go on rising where the clock starts again.

    `report_doubts` is called after each batch, to act on any doubt that the clock has come to have.
    """

    def __init__(self, clock: Clock, report_doubts: Callable[[], None]) -> None:
        self._clock, self._report_doubts = clock, report_doubts
        self._rows = 0
        self._ends = [end._replace(low=end.low - clock.origin) for end in clock.possible_wraps()]
        self._counter = WrapCounter(self._ends)

    def readings(self, batch: Batch) -> Floats | None:
        """Return what the clock shows in each row, or None if batches must be read in order.

        Any thread may call this ahead of time, and hand the result to `ticks`.
        """
        clock = self._clock
        return clock.read(batch) if clock.slot is not None and clock.is_settled else None

    def ticks(
        self, batch: Batch, bodies: Indices | None = None, readings: Floats | None = None
    ) -> Floats:
        """Return the unwrapped ticks of the next batch. Without a time column, rows are counted.

        `bodies` has each row's body where several take turns, since each may wrap on its own.
        `readings` is the result of `readings` for this batch, if that was called ahead of time. The
        ticks are (n,), with NaN for a row that has no time.
        """
        clock, first = self._clock, self._rows
        self._rows += len(batch)
        if clock.slot is None:
            return np.arange(first, self._rows, dtype=float)
        ticks = clock.read(batch) if readings is None else readings
        if self._ends:
            ticks = self._unwound(ticks, bodies, batch)
        self._report_doubts()
        return ticks

    def _unwound(self, readings: Floats, bodies: Indices | None, batch: Batch) -> Floats:
        """Unwrap the readings, and put the clock in doubt if one lies outside the wrap's range.

        `bodies` has each row's body, or is None for a single one. `batch` names the row in the
        doubt.
        """
        ticks, clock = self._counter.unwound(readings, bodies), self._clock
        if wrap := self._counter.wrap:
            clock.wrap = wrap
            beyond = np.flatnonzero(np.isfinite(readings) & ~wrap.holds(readings))
            if len(beyond) and not clock.doubt:
                problem = ": the clock goes past the point at which it seemed to wrap elsewhere"
                clock.doubt = f"{batch.error(int(beyond[0]), problem)}; was it reset there?"
        return ticks
