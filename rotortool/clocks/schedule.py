"""Turn `--rate`, `--steps` or `--at` into the times of the rows that `interpolate` makes.

All times are in the ticks of the input's clock: the unit in which its `Clock` counts. `table` is
the input with its clock, whose `slot` is the index of the time column, or None if it counts rows.
A clock's origin is the ticks that are taken off each reading.
"""

from fractions import Fraction

import numpy as np

from rotortool.array_types import EXACT_INTEGERS, Floats
from rotortool.clocks.indexes import IndexClock
from rotortool.clocks.time_column import typical_step
from rotortool.clocks.time_search import OWN_COLUMN
from rotortool.clocks.timed import TimedTable
from rotortool.files.base import ReadOptions
from rotortool.files.tables import open_reader
from rotortool.motion.resample.grids import At, Grid, Rate, Steps
from rotortool.options import Reading

MAX_NEW_ROWS = 50_000_000
MAX_NEW_ROWS_EACH = 1000
"""New rows allowed, and more for each row read. Beyond that a unit or a clock is surely wrong."""

_EXAMPLES = 100
_NO_LOSS = 1000
"""Ticks in a step from which rounding a time to a tick does not show, whatever a tick is."""


class Schedule:
    """The grid of the new rows' times, and how the input's clock is to write them.

    Integer clocks stay integers, unless they are too coarse for the new times, as frame numbers
    between frames are. The times come from `rate` (in hertz), or else from `steps` (the new steps
    in each old one), or else from `at` (the path of a file of times). `drops_preamble` says that
    the output loses the text above the data, which may be all that gives the clock's unit.
    """

    grid: Grid
    whole: bool
    """Whether the new times are rounded to whole ticks."""
    fits: bool
    """Whether the type of the time column can hold the new times."""
    new_columns: list[str]
    """The time column that an output gains, if its own would not give the seconds."""

    def __init__(
        self,
        table: TimedTable,
        *,
        rate: float | None,
        steps: int | None,
        at: str | None,
        drops_preamble: bool,
    ) -> None:
        self._table = table
        self._rows, self._allowed = 0.0, MAX_NEW_ROWS
        self._first, self._last = np.inf, -np.inf
        clock = table.clock
        table.require_steps()
        ticks = np.arange(2.0) if clock.slot is None else table.unwrapper().ticks(table.reader.head)
        # `step` is the typical distance of the new times, `divides` says that all are whole ticks,
        # and `grain` is what their distances are multiples of.
        if rate is not None:
            self.grid = Rate(table.ticks_per_second("--rate") / Fraction(str(rate)))
            step, divides = _length(self.grid), self.grid.step.denominator == 1
            grain = self.grid.step
        elif steps is not None:
            self.grid = Steps(steps)
            self._count(np.zeros(0), new=steps)
            step = typical_step(ticks) / steps
            divides = not (np.diff(ticks[np.isfinite(ticks)]) % steps).any()
            grain = _grain(np.diff(ticks[:_EXAMPLES])) / steps
        else:
            self.grid = _times_of(str(at), table)
            step, divides = typical_step(self.grid.times), not (self.grid.times % 1).any()
            grain = _grain(self.grid.times)
        clock.expect(grain)
        close_enough = step >= _NO_LOSS or (clock.fine and step >= 1)
        beyond_floats = abs(int(clock.origin)) > EXACT_INTEGERS or clock.ticks_per_unit > 1
        self.whole = clock.discrete and bool(divides or close_enough or beyond_floats)
        # In float32 the new times must stay well apart, also later in the take.
        crowded = step < _NO_LOSS * 2.0**-23 * np.fmax.reduce(abs(ticks), initial=0)
        self.fits = self.whole if clock.discrete else not crowded
        self.new_columns = _new_columns(table, drops_preamble)

    def note(self, times: Floats, steps: Floats) -> None:
        """Take note of some more rows of a body: their times, and the steps that lead to them."""
        self._first = times.min(initial=self._first)
        self._last = times.max(initial=self._last)
        self._count(steps[np.isfinite(steps)])

    def outside(self) -> int:
        """Return how many of the times of `--at` lie outside the span of those that were noted."""
        if not isinstance(self.grid, At):
            return 0
        times, slack = self.grid.times, self.grid.blur + self.whole / 2
        return int(np.count_nonzero((times < self._first - slack) | (times > self._last + slack)))

    def _count(self, steps: Floats, new: float = 0) -> None:
        """Count the rows that these steps will get, and refuse a grid that is far too fine.

        `steps` are the distances between old rows, in ticks, and `new` is a number of rows to count
        besides, unless the grid is a rate.
        """
        if isinstance(self.grid, Rate):
            new = float(steps.sum()) / _length(self.grid)
        elif isinstance(self.grid, Steps):
            new += len(steps) * self.grid.n
        self._rows, self._allowed = self._rows + new, self._allowed + MAX_NEW_ROWS_EACH * len(steps)
        if self._rows > self._allowed:
            flag = "--rate" if isinstance(self.grid, Rate) else "--steps"
            raise self._table.preview.error(
                f"{flag} would make more than {self._allowed:,} rows (about {self._rows:.1e}); "
                "check it, the unit of the time (--time-unit), and that the clock does not jump"
            )


def _new_columns(table: TimedTable, drops_preamble: bool) -> list[str]:
    """Return the name of the time column that the output must gain, or no name.

    It gains one if the times come from an index or a rate, or if the text above the data gives
    their unit and the output loses that (`drops_preamble`).
    """
    clock = table.clock
    if isinstance(clock, IndexClock):
        return [clock.column]
    is_lost = clock.unit if clock.slot is None else drops_preamble and table.unit_is_outside
    return [OWN_COLUMN] if is_lost else []


def _grain(ticks: Floats) -> Fraction:
    """Return the greatest common divisor of some ticks, or 0 if they are not all whole."""
    ticks = ticks[np.abs(ticks) < EXACT_INTEGERS]
    return Fraction(0 if (ticks % 1).any() else int(np.gcd.reduce(ticks.astype(np.int64))))


def _length(rate: Rate) -> float:
    """Return a rate's step in ticks, as a float that is neither 0 nor infinite."""
    return max(float(min(rate.step, Fraction(10**300))), 1e-300)


def _times_of(path: str, table: TimedTable) -> At:
    """Return another file's times in the table's ticks. Without a unit they have the table's.

    `path` is the file of `--at`. The times come sorted and without repeats, and the grid's blur is
    the ticks by which that file's floats may have rounded them.
    """
    ours = table.clock
    if not table.has_clock:
        table.unit("--at")  # stops, unless a rate gives the rows their times
    other, ticks, same_name = _read_times(path, table)
    theirs = other.clock
    table.require_same_dates(other)
    unit = theirs.unit or (Fraction(1) if ours.slot is None else None)
    if unit and not ours.unit and not same_name:
        table.unit("--at")
    factor = Fraction(ours.ticks_per_unit, theirs.ticks_per_unit)
    if unit and ours.unit:
        factor *= unit / ours.unit
    ticks = np.sort(ticks[np.isfinite(ticks)])
    # The whole units go through exact arithmetic, which keeps the digits of an epoch.
    base = int(ticks[0]) if len(ticks) and ours.origin else 0
    shift = float((theirs.origin_since_1970 + base) * factor - ours.origin_since_1970)
    times: Floats = (ticks - base) * factor.numerator / factor.denominator + shift
    blur = 0.0 if theirs.discrete else np.spacing(abs(ticks).max(initial=0)) * float(factor)
    return At(times[np.diff(times, prepend=-np.inf) > 0], blur)


def _read_times(path: str, table: TimedTable) -> tuple[TimedTable, Floats, bool]:
    """Return the other file, all its ticks, and whether a column is named as the table's clock.

    `path` is the file of `--at`. The ticks are (n,), and are those of that file's own clock.
    """
    slot = table.clock.slot
    with open_reader(path, ReadOptions(flat_is_column=True, images=False)) as reader:
        other = TimedTable(reader, Reading(date_order=table.options.date_order))
        if reader.may_hide_decimal_commas():
            raise other.preview.error(
                "--at cannot tell two columns from one with decimal commas; "
                "write decimal points, or name both columns"
            )
        name = None if slot is None else table.preview.slots[slot].name
        same = [i for i, theirs in enumerate(reader.slots) if theirs.name == name]
        if len(reader.slots) == 1 or (same and reader.named):
            other.named_slots["time"] = same[0] if same else 0
        if not other.has_clock:
            other.refuse_unreadable_time()
            raise other.preview.error(
                f"--at found no time column ({other.preview.listing()}); "
                'call one "time", or give a file with the times alone'
            )
        unwrapper = other.unwrapper()
        other.require_steps()
        ticks = np.concatenate([unwrapper.ticks(read()) for read in reader.lazy_batches()])
        table.warnings += other.warnings
    return other, ticks, bool(same)
