"""The rows that can be resampled: those whose time is later than that of their body's last row."""

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.clocks.schedule import Schedule
from rotortool.errors import counted
from rotortool.files.batch import Batch
from rotortool.motion.bodies import Bodies, by_body
from rotortool.motion.timing import advances
from rotortool.takes.table import GROUP_ADVICE, MAX_GROUPS, REPEAT_ADVICE, Table


class RisingTimes:
    """A `Select` that leaves out the rows with no time or a repeated one, and stops at a step back.

    Where bodies are interleaved, it also gives each row its instant: the first row of the run of
    rows that share its time. New rows keep the order of the instants that they follow.
    """

    def __init__(self, table: Table, schedule: Schedule) -> None:
        self._table, self._schedule = table, schedule
        self._last_times = np.full(MAX_GROUPS, -np.inf)
        self._rows = self._untimed = self._repeated = 0
        self._last_instant = np.nan, 0

    def __call__(
        self, batch: Batch, ticks: Floats | None, groups: Indices | None
    ) -> tuple[Indices | None, list[Floats]]:
        more = [] if groups is None or not len(batch) else [self._instants(ticks, len(batch))]
        self._rows += len(batch)
        own = np.zeros(len(batch), np.int8) if groups is None else groups
        rows = np.arange(len(batch)) if ticks is None else np.flatnonzero(np.isfinite(ticks))
        order, numbers, bodies = by_body(own[rows])
        rows = rows[order]
        steps = self._steps(None if ticks is None else ticks[rows], numbers, bodies)
        if (steps < 0).any():
            grouped = self._table.group_slot is not None
            advice = "sort the rows by time" if grouped else GROUP_ADVICE
            raise batch.error(int(rows[steps < 0].min()), f": time runs backwards ({advice})")
        kept = rows[steps > 0]
        self._untimed += len(batch) - len(rows)
        self._repeated += len(rows) - len(kept)
        if len(kept) == len(batch):
            return groups, more
        selected = np.full(len(batch), -1)
        selected[kept] = own[kept]
        return selected, more

    def warn(self) -> None:
        """Say what was left out, once all rows have been seen."""
        warn = self._table.warn
        if self._untimed:
            warn(f"left out {counted(self._untimed, 'row')} with no time")
        if self._repeated:
            rows = f"{counted(self._repeated, 'row')} found to repeat the time before"
            warn(f"left out {rows} ({REPEAT_ADVICE})")
        if outside := self._schedule.outside():
            warn(f"{outside:,} of the times of --at lie outside it, and got no row")

    def _steps(self, times: Floats | None, groups: Indices, bodies: Bodies) -> Floats:
        """The time since its group's last row, for some rows that are sorted by group."""
        last = self._last_times[groups]
        if times is None:  # each group then counts its own rows
            times = bodies.counting(np.maximum(last, -1).astype(np.int64) + 1).astype(float)
        with np.errstate(over="ignore"):
            steps = advances(times, bodies)
            steps[bodies.starts] = times[bodies.starts] - last
        self._last_times[groups] = times[bodies.stops - 1]
        if not (steps < 0).any():
            self._schedule.note(times, steps)
        return steps

    def _instants(self, ticks: Floats | None, count: int) -> Floats:
        rows, (time, instant) = self._rows + np.arange(count), self._last_instant
        times = rows // self._table.stride if ticks is None else ticks
        starts = np.where(times != np.append(time, times[:-1]), rows, instant)
        instants: Floats = np.maximum.accumulate(starts).astype(float)
        self._last_instant = times[-1], int(instants[-1])
        return instants
