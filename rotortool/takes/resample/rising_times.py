"""The rows that can be resampled: those whose time is later than that of their body's last row.

`Resampling` gives this filter to `HeldRows`. A group is the rows with one label, and a tick is the
unit in which the clock is read. A batch is some consecutive rows. `Bodies` says where each group's
rows lie, once rows are sorted by group.
"""

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.clocks.schedule import Schedule
from rotortool.errors import RotortoolError, counted
from rotortool.files.batch import Batch
from rotortool.motion.bodies import Bodies, by_body
from rotortool.motion.timing import LEAP_SAMPLES, advances
from rotortool.takes.table import GROUP_ADVICE, MAX_GROUPS, REPEAT_ADVICE, Table


class RisingTimes:
    """A filter for `HeldRows` that leaves out the rows with no time or a repeated one.

    It stops at a step back, unless the clock restarts there and runs on.

    Where bodies are interleaved, it also gives each row its instant: the first row of the run of
    rows that share its time. New rows keep the order of the instants that they follow. It tells the
    `schedule`, which has the grid of new times, of the times that it sees.
    """

    def __init__(self, table: Table, schedule: Schedule) -> None:
        self._table, self._schedule = table, schedule
        # For each group: its first time, its last, and the last that differed from that.
        self._first_times, self._last_times, self._earlier_times = np.full((3, MAX_GROUPS), -np.inf)
        self._unconfirmed: dict[int, RotortoolError] = {}
        """For each group whose last step was back, the error to raise unless its clock runs on."""
        self._rows = self._untimed = self._repeated = 0
        self._last_instant = np.nan, 0

    def __call__(
        self, batch: Batch, ticks: Floats | None, groups: Indices | None
    ) -> tuple[Indices | None, list[Floats]]:
        """Return the next batch's groups, with −1 for the rows to leave out, and any instants.

        `ticks` has each row's time, or is None without a clock. `groups` has the number of each
        row's group, or is None without groups.
        """
        instants = [] if groups is None or not len(batch) else [self._instants(ticks, len(batch))]
        self._rows += len(batch)
        row_groups = np.zeros(len(batch), np.int8) if groups is None else groups
        rows = np.arange(len(batch)) if ticks is None else np.flatnonzero(np.isfinite(ticks))
        order, numbers, bodies = by_body(row_groups[rows])
        rows = rows[order]
        times, steps = self._steps(None if ticks is None else ticks[rows], numbers, bodies)
        new = np.flatnonzero(steps)
        kept = rows[new]
        self._refuse_steps_back(batch, kept, times[new], numbers, bodies.among(new))
        self._schedule.note(times, np.maximum(steps, 0))
        self._untimed += len(batch) - len(rows)
        self._repeated += len(rows) - len(kept)
        if len(kept) == len(batch):
            return groups, instants
        selected = np.full(len(batch), -1)
        selected[kept] = row_groups[kept]
        return selected, instants

    def warn(self) -> None:
        """Say what was left out, once all rows have been seen.

        Raise if a clock ended going back.
        """
        for error in self._unconfirmed.values():
            raise error
        warn = self._table.warn
        if self._untimed:
            warn(f"left out {counted(self._untimed, 'row')} with no time")
        if self._repeated:
            rows = f"{counted(self._repeated, 'row')} found to repeat the time before"
            warn(f"left out {rows} ({REPEAT_ADVICE})")
        if outside := self._schedule.outside():
            warn(f"{outside:,} of the times of --at lie outside it, and got no row")

    def _steps(
        self, times: Floats | None, groups: Indices, bodies: Bodies
    ) -> tuple[Floats, Floats]:
        """Return the times of some rows that are sorted by group, and the step to each.

        `groups` has the number of each group in `bodies`. `times` is None without a clock. Both
        results are (n,) in ticks, and the step to a group's very first row is infinite.
        """
        last = self._last_times[groups]
        if times is None:  # each group then counts its own rows
            times = bodies.counting(np.maximum(last, -1).astype(np.int64) + 1).astype(float)
        with np.errstate(over="ignore"):
            steps = advances(times, bodies)
            steps[bodies.starts] = times[bodies.starts] - last
        return times, steps

    def _refuse_steps_back(
        self, batch: Batch, rows: Indices, times: Floats, groups: Indices, bodies: Bodies
    ) -> None:
        """Stop unless each step back goes far, follows a step forward, and is not taken back.

        The `rows` of the batch are sorted by group, and none repeats the time before it.
        """
        groups, bodies = groups[bodies.sizes > 0], Bodies(np.unique(bodies.edges))
        last, earlier = np.empty((2, len(times)))
        last[1:], last[bodies.starts] = times[:-1], self._last_times[groups]
        earlier[1:], earlier[bodies.starts] = last[:-1], self._earlier_times[groups]
        firsts, ends = self._first_times[groups], bodies.stops - 1
        firsts = self._first_times[groups] = np.where(
            firsts > -np.inf, firsts, times[bodies.starts]
        )
        self._last_times[groups], self._earlier_times[groups] = times[ends], last[ends]
        back = times < last
        if not (back.any() or self._unconfirmed):
            return
        with np.errstate(over="ignore", invalid="ignore"):
            is_far = last - times > LEAP_SAMPLES * (last - earlier)
        wrong = back & ~((is_far | (times <= bodies.spread(firsts))) & (times < earlier))
        taken_back = (last < earlier) & (back | (times > earlier))
        for group, start in zip(groups.tolist(), bodies.starts, strict=True):
            if (error := self._unconfirmed.pop(group, None)) and taken_back[start]:
                raise error
        wrong[:-1] |= taken_back[1:]
        if wrong.any():
            raise self._runs_backwards(batch, rows[wrong].min())
        for group, row in zip(groups[back[ends]].tolist(), rows[ends[back[ends]]], strict=True):
            self._unconfirmed[group] = self._runs_backwards(batch, row)

    def _runs_backwards(self, batch: Batch, row: int) -> RotortoolError:
        """Return the error for a step back in time at this row of a batch."""
        advice = "sort the rows by time" if self._table.group_slot is not None else GROUP_ADVICE
        return batch.error(int(row), f": time runs backwards ({advice})")

    def _instants(self, ticks: Floats | None, count: int) -> Floats:
        """Return for each row of a batch the file's first row of the run that shares its time.

        The batch has `count` rows, whose times are `ticks`, or None without a clock.
        """
        rows, (time, instant) = self._rows + np.arange(count), self._last_instant
        times = rows // self._table.stride if ticks is None else ticks
        starts = np.where(times != np.append(time, times[:-1]), rows, instant)
        instants: Floats = np.maximum.accumulate(starts).astype(float)
        self._last_instant = times[-1], int(instants[-1])
        return instants
