"""Read a take's clock from its first row to its last, and count on where it wraps around."""

from collections.abc import Callable

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.clocks.clock import Clock
from rotortool.clocks.wraps import WrapCounter
from rotortool.files.batch import Batch


class ClockUnwrapper:
    """Gives the ticks of each batch in turn, which go on rising where the clock starts again.

    `heed` is called after each batch, to act on any doubt that the clock has come to have.
    """

    def __init__(self, clock: Clock, heed: Callable[[], None]) -> None:
        self._clock, self._heed, self._rows = clock, heed, 0
        self._ends = [end._replace(low=end.low - clock.origin) for end in clock.possible_wraps()]
        self._unwinder = WrapCounter(self._ends)

    def readings(self, batch: Batch) -> Floats | None:
        """What the clock shows in each row, if any thread may read that in any order; else None."""
        clock = self._clock
        return clock.read(batch) if clock.slot is not None and clock.is_settled else None

    def ticks(
        self, batch: Batch, bodies: Indices | None = None, readings: Floats | None = None
    ) -> Floats:
        """The times of the next rows. Without a time column they are counted."""
        clock, first = self._clock, self._rows
        self._rows += len(batch)
        if clock.slot is None:
            return np.arange(first, self._rows, dtype=float)
        ticks = clock.read(batch) if readings is None else readings
        if self._ends:
            ticks = self._unwound(ticks, bodies, batch)
        self._heed()
        return ticks

    def _unwound(self, readings: Floats, bodies: Indices | None, batch: Batch) -> Floats:
        ticks, clock = self._unwinder.unwound(readings, bodies), self._clock
        if wrap := self._unwinder.wrap:
            clock.wrap = wrap
            beyond = np.flatnonzero(np.isfinite(readings) & ~wrap.holds(readings))
            if len(beyond) and not clock.doubt:
                problem = ": the clock goes past the point at which it seemed to wrap elsewhere"
                clock.doubt = f"{batch.error(int(beyond[0]), problem)}; was it reset there?"
        return ticks
