"""An open input with its clock, and the warnings and errors that concern its times.

`takes.table.Table` adds the tracks to this, and `schedule` uses it alone for the file of `--at`. A
slot is a column, or one part of a packed column. A preview has a table's column names and the
numbers of its first rows. A tick is the unit in which a clock counts.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from rotortool.clocks import time_column
from rotortool.clocks.clock import Clock
from rotortool.clocks.clock_kinds import open_clock
from rotortool.clocks.indexes import Index, IndexClock
from rotortool.clocks.time_search import TimeColumnSearch
from rotortool.clocks.units import HOUR, UNITS
from rotortool.clocks.unwrapper import ClockUnwrapper
from rotortool.errors import RotortoolError
from rotortool.files.base import Reader
from rotortool.options import Reading
from rotortool.tracks import vendors
from rotortool.tracks.sampling import preview_of


class TimedTable:
    """A table, and its clock, which is looked for only when something needs it."""

    def __init__(self, reader: Reader, options: Reading, known: Mapping[str, int] = {}) -> None:
        """Preview the open input `reader`, and find the columns that the flags in `options` name.

        `known` has the slots of the flags whose columns have been found already.
        """
        self.reader, self.options = reader, options
        self.preview = preview_of(reader)
        self.warnings: list[str] = []
        self.named_slots = {
            name: self.preview.find(reference, flag.spelling)
            for name, flag in options.flags.items()
            if flag.is_column
            and name not in known
            and (reference := getattr(options, name)) is not None
        } | dict(known)
        """The slot that each flag names, such as `time` or `group_by`."""
        self.taken = set(self.named_slots.values())
        """The slots that have another use, and are no clock."""
        self._strict = False

    def warn(self, message: str) -> None:
        """Add a warning about this table to its report."""
        self.warnings.append(f"{self.reader.name}: {message}")

    @cached_property
    def time_slot(self) -> int | None:
        """The slot that holds the time."""
        if "time" in self.named_slots:
            return self.named_slots["time"]
        return None if self.reader.is_skeleton else self._search.slot

    @cached_property
    def clock(self) -> Clock:
        """The clock. If it has no slot, it counts rows."""
        search, slot = self._search, self.time_slot
        if "time" in self.named_slots:
            return self._checked(open_clock(search, self.named_slots["time"]))
        if not self._has_time and (indexed := self._indexed()):
            return indexed
        by_rate = 1 / search.rate if search.rate else self.reader.frame_time or None
        clock = Clock(self.preview, None, by_rate) if slot is None else open_clock(search, slot)
        if self.reader.is_skeleton or not self.reader.is_motion:
            return clock  # its format says what each column is
        instead = "" if self._has_time else "; the rows count as evenly spaced"
        for problem in dict.fromkeys(search.unusable.values()):
            self.warn(problem + instead)
        for remark in search.passed_over(clock.slots):
            self.warn(remark)
        return self._checked(clock)

    @property
    def has_clock(self) -> bool:
        """Whether the file gives its rows their times."""
        return self.clock.slot is not None or isinstance(self.clock, IndexClock)

    @property
    def unit_is_outside(self) -> bool:
        """Whether the columns alone would not give the unit of the clock, as a rate does."""
        clock, bare = self.clock, replace(self.preview, preamble="")
        if clock.slot is None or not clock.unit or self._search.is_date(clock.slot):
            return False
        if clock.unit == 1 and not clock.discrete:
            return False  # times with fractions are taken as seconds anyway
        by_column = time_column.find_unit(bare, clock.slot, None)
        in_full = time_column.find_unit(self.preview, clock.slot, self._search.rate)
        return clock.unit == in_full != by_column

    def warn_of_lost_index(self) -> None:
        """Warn if the times are a pandas index. Call it for an output that has no metadata."""
        if Index.of(self.reader.schema.metadata) and not self._has_time and self._indexed():
            self.warn("the times are a pandas range index, which this format loses: reset_index()")

    def unwrapper(self) -> ClockUnwrapper:
        """Return a new unwrapper of the clock, for one pass over the rows."""
        return ClockUnwrapper(self.clock, self._report_doubts)

    def require_steps(self) -> None:
        """From now on, stop where the time between two rows is in doubt, and do not just warn."""
        self._strict = True
        self._report_doubts()

    def require_dates(self) -> None:
        """Do as `require_steps`, stop if the first date is in doubt, and warn if its zone is."""
        self.require_steps()
        if self.clock.undated:
            raise self.preview.error(self.clock.undated)
        if doubt := self.clock.zone_doubt:
            self.warn(doubt)
            self.clock.zone_doubt = None

    def require_same_dates(self, other: "TimedTable") -> None:
        """Do as `require_dates` for two tables whose times are to be compared.

        If both leave the order of day and month open, they are taken to have the same one.
        """
        both_undated = self.clock.undated and other.clock.undated
        for table in (self, other):
            table.require_steps()
            if not both_undated:
                table.require_dates()

    def refuse_unreadable_time(self) -> None:
        """Stop if the column that is named as the time was passed over for what it holds."""
        if self.clock.slot is not None and self._has_time:
            return
        if self.options.input_rate:
            return
        if problem := next(iter(self._search.unusable.values()), None):
            raise self.preview.error(problem)

    def ticks_per_second(self, purpose: str) -> Fraction:
        """Return the clock's ticks in a second. It stops as `unit` does if they are unknown.

        `purpose` names the flag or the task that needs them, for the error.
        """
        return self.clock.ticks_per_unit / self.unit(purpose)

    def unit(self, purpose: str) -> Fraction:
        """Return the seconds in one unit of the clock, or stop and ask for them.

        `purpose` names the flag or the task that needs them, for the error. A column that the looks
        of its numbers or its format show to be seconds is taken so from here on.
        """
        clock = self.clock
        if clock.unit:
            return clock.unit
        self.refuse_unreadable_time()
        if isinstance(clock, IndexClock):
            raise self._unknown_unit(purpose, f'the index "{clock.column}"')
        if clock.slot is None:
            instead = ", or use --steps, which needs none" if purpose == "--rate" else ""
            raise self.preview.error(
                f"{purpose} needs a time column, and none was found: give the rows' rate with "
                f"--input-rate HZ, or name the column with --time{instead}"
            )
        name, sample = self.preview.slots[clock.slot].name, self.preview.sample(clock.slot)
        assert sample is not None
        # Only seconds come in fractions, more than one to the unit.
        fractions = not clock.discrete and time_column.typical_step(sample) <= 1
        by_format = self._format_has_seconds(clock.slot)
        by_looks = fractions and not time_column.is_counter(self.preview, clock.slot)
        if len(sample) and not (by_looks or by_format):
            raise self._unknown_unit(purpose, f'the time column "{name}"')
        if not (by_looks and by_format):
            self.warn(f'"{name}" was taken as seconds; --time-unit sets its unit')
        clock.unit = UNITS["s"]
        return clock.unit

    def _format_has_seconds(self, slot: int) -> bool:
        """Whether the format has seconds, and the first rows agree: milliseconds span hours."""
        times = time_column.known(self.preview, slot)
        is_brief = not len(times) or times.max() - times.min() < HOUR
        return bool(is_brief) and any(vendor.in_seconds for vendor in vendors.of(self.preview))

    @cached_property
    def _search(self) -> TimeColumnSearch:
        return TimeColumnSearch(self.preview, self.reader.head, self.taken, self.options)

    @property
    def _has_time(self) -> bool:
        """Whether a column has more than a count of the rows."""
        slot = self.time_slot
        is_named = "time" in self.named_slots
        return slot is not None and (is_named or not time_column.is_counter(self.preview, slot))

    def _indexed(self) -> IndexClock | None:
        """Return the clock of a pandas range index, if that is a better one than any column."""
        index = Index.of(self.reader.schema.metadata)
        if index is None:
            return None
        preview, stated = index.preview(self.preview.name), self.options.time_unit
        if time_column.find_time(preview, [0], lambda slot: False) is None:
            return None
        if self.time_slot is not None and time_column.is_counter(preview, 0):
            return None
        if len(index.values) != (self.reader.rows or len(self.reader.head)):
            self.warn(f"the pandas index {index.values} may be of other rows, and is not used")
            return None
        unit = UNITS[stated] if stated else time_column.find_unit(preview, 0, self._search.rate)
        return IndexClock(self.preview, index, unit)

    def _checked(self, clock: Clock) -> Clock:
        """Return the clock, in doubt if `--time` names an unusable column.

        Warn if `--input-rate` is given and the clock contradicts it.
        """
        slot, rate = clock.slot, self.options.input_rate
        if slot is None:
            return clock
        if "time" in self.named_slots and not rate and (problem := self._search.problem_of(slot)):
            clock.doubt = f"{self.preview.name}: {problem}"
        if rate and self._has_time and not self._search.keeps_rate(slot):
            name = self.preview.slots[slot].name
            self.warn(f'--input-rate is not used: "{name}" gives the times')
        return clock

    def _report_doubts(self) -> None:
        """Warn once of each doubt that the clock has, or stop at it after `require_steps`."""
        clock = self.clock
        if clock.doubt and self._strict:
            raise RotortoolError(clock.doubt)
        for remark in (clock.doubt, clock.zeros and clock.zeros.remark):
            if remark and remark not in self.warnings:
                self.warnings.append(remark)

    def _unknown_unit(self, purpose: str, what: str) -> RotortoolError:
        """Return the error that asks for the unit of `what`, a phrase for a column or an index.

        `purpose` names the flag or the task that needs it.
        """
        if self.options.input_rate:
            rest = ". In none of them does it step at --input-rate"
        else:
            rest = ", or the rows' rate with --input-rate HZ"
        return self.preview.error(
            f"{purpose} needs the unit of {what}, and the file does not give it: "
            f"add --time-unit s, ms, us or ns{rest}"
        )
