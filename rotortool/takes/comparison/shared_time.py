"""One axis of time for two takes, whatever the units and origins of their clocks.

It serves the commands that pair rows by time. "Ours" is the take, and "theirs" its reference. A
tick is the unit in which a clock is read, counted from that clock's own origin. A clock's slot is
the column that holds its times, or None if there is no such column.
"""

import contextlib
import copy
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.clocks.time_column import is_counter, typical_step
from rotortool.errors import RotortoolError
from rotortool.files.batch import Batch
from rotortool.takes.table import Table

_PAIRING = "pairing rows by time"


class SharedTimeAxis(NamedTuple):
    """How a take's ticks become seconds on a time axis that it shares with another.

    `per_tick` is the seconds in one tick, and `at_zero` the seconds on that axis at tick 0.
    """

    per_tick: Fraction
    at_zero: Fraction

    def of(self, ticks: Floats) -> Floats:
        """Convert ticks to seconds on the shared axis."""
        return ticks * self.per_tick.numerator / self.per_tick.denominator + float(self.at_zero)


TICKS = SharedTimeAxis(Fraction(1), Fraction(0))
"""The axis that leaves ticks as they are, for a take on its own, whose unit does not matter."""


class SameTimes:
    """A check of whether rows that are paired by their number have the same times."""

    def __init__(self, ours: Table, theirs: Table) -> None:
        self._ours, self._theirs = _unwarned(ours), _unwarned(theirs)
        self._gaps: list[float] = []
        self._axes: list[SharedTimeAxis] = []
        # A comparison by rows needs no clock, so one that cannot be read is no reason to stop.
        with contextlib.suppress(RotortoolError):
            if None not in (self._ours.clock.slot, self._theirs.clock.slot):
                self._axes = shared_time(self._ours, self._theirs)

    def read(self, ours: Batch, theirs: Batch) -> None:
        """Compare the times of two batches that have the same rows of both takes."""
        with contextlib.suppress(RotortoolError):
            if self._axes:
                self.note(self._ours.clock.read(ours), self._theirs.clock.read(theirs))

    def note(self, ours: Floats, theirs: Floats) -> None:
        """Compare the ticks of paired rows.

        Up to half a step between them is jitter, or rounding. Both arrays are (n,). A larger
        difference is kept for `warnings`.
        """
        if self._axes:
            a, b = self._axes[0].of(ours), self._axes[1].of(theirs)
            gap = float(np.fmax.reduce(abs(a - b), initial=0))
            if gap > 0 and gap > typical_step(a) / 2 > 0:
                self._gaps.append(gap)

    def warnings(self) -> list[str]:
        """Return a warning if the times have differed, or else none."""
        if not self._gaps:
            return []
        return [
            f"the times of {self._ours.reader.name} and {self._theirs.reader.name} differ by up "
            f"to {max(self._gaps):,.6g}{' s' if self._ours.clock.unit else ''}, but their rows "
            "are paired by number; --match nearest or --match interpolated pairs them by time"
        ]


def has_times(table: Table) -> bool:
    """Whether a table's rows have a time column, or a rate."""
    return table.clock.slot is not None or bool(table.clock.unit)


def shared_time(ours: Table, theirs: Table, *, epoch: bool = False) -> list[SharedTimeAxis]:
    """Return how our ticks and theirs become seconds on one axis.

    The axis starts at our clock's origin, to keep digits, or else at the `epoch`. Two columns of
    one name and no unit, such as frame numbers, are their own axis. The result is [ours, theirs],
    and `epoch` means 1970.
    """
    tables = ours, theirs
    ours.require_same_dates(theirs)
    open_units = [table for table in tables if lacks_a_unit(table) and not table.options.time_unit]
    in_seconds = getattr(ours.options, "time_offset", None) is not None
    if len(open_units) == 2 and _same_clock_name(ours, theirs) and not in_seconds:
        per_tick = [Fraction(1, table.clock.ticks_per_unit) for table in tables]
    else:
        if len(open_units) == 1:
            _borrow_unit(open_units[0], theirs if open_units[0] is ours else ours)
        per_tick = [1 / table.ticks_per_second(_PAIRING) for table in tables]
    origins = [
        table.clock.origin_since_1970 * tick for table, tick in zip(tables, per_tick, strict=True)
    ]
    zero = 0 if epoch else origins[0]
    return [
        SharedTimeAxis(tick, origin - zero) for tick, origin in zip(per_tick, origins, strict=True)
    ]


def lacks_a_unit(table: Table) -> bool:
    """Whether only `--time-unit` could give a table's clock a unit."""
    trial = _unwarned(table)
    trial.options = table.options.but(time_unit=None)
    try:
        trial.unit("")
    except RotortoolError:
        return True
    return False


def _unwarned(table: Table) -> Table:
    """Copy a table, so that questions about the clock leave no warning or unit in the original."""
    trial = copy.copy(table)
    trial.warnings = []
    vars(trial).pop("clock", None)
    return trial


def _same_clock_name(ours: Table, theirs: Table) -> bool:
    """Whether both tables have a time column, and of the same name."""
    a, b = (t.clock.slot is not None and t.preview.slots[t.clock.slot].name for t in (ours, theirs))
    return bool(a) and a == b


def _borrow_unit(table: Table, other: Table) -> None:
    """Give a table's clock the unit of the other's, if its name or its fractions suggest that.

    A few rows that lie far apart do not show their unit by themselves.
    """
    clock, unit = table.clock, other.unit(_PAIRING)
    if clock.slot is None:
        return
    in_seconds = unit == 1 and not (clock.discrete or is_counter(table.preview, clock.slot))
    if in_seconds or _same_clock_name(table, other):
        clock.unit = unit
        table.warn(f"its times were taken in the unit of {other.reader.name}; --time-unit sets it")
