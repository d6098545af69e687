"""An open input that may have a clock."""

from fractions import Fraction
from functools import cached_property

from rotortool.clocks import finding
from rotortool.clocks.clock import Clock, holds_dates, open_clock
from rotortool.files.stream import Reader
from rotortool.options import Reading
from rotortool.tracks.sampling import sheet_of
from rotortool.tracks.units import UNITS


class Timed:
    """A table, and its clock, which is looked for only when something needs it."""

    def __init__(self, reader: Reader, options: Reading) -> None:
        self.reader, self.options, self.sheet = reader, options, sheet_of(reader)
        self.warnings: list[str] = []
        self.named_slots = {
            name: self.sheet.find(reference, flag.spelling)
            for name, flag in options.flags.items()
            if flag.is_column and (reference := getattr(options, name)) is not None
        }
        """The slot that each flag names, such as `time` or `group_by`."""
        self.taken = set(self.named_slots.values())
        """The slots that have another use, and are no clock."""

    def warn(self, message: str) -> None:
        """Add a warning about this table to its report."""
        self.warnings.append(f"{self.reader.name}: {message}")

    @cached_property
    def time_slot(self) -> int | None:
        """The slot that holds the time."""
        if "time" in self.named_slots:
            return self.named_slots["time"]
        head = self.reader.head
        return finding.find_time(self.sheet, self.taken, lambda slot: holds_dates(head, slot))

    @cached_property
    def clock(self) -> Clock:
        """The clock. If it has no slot, it counts rows."""
        if self.time_slot is not None:
            return open_clock(self.sheet, self.reader.head, self.time_slot, self.options.time_unit)
        rate = finding.stated_rate(self.sheet)
        return Clock(self.sheet, None, 1 / rate if rate else None)

    def refuse_unreadable_time(self) -> None:
        """Stop if a column that is named as the time was passed over for what it holds."""
        named = finding.find_time(self.sheet, self.taken, lambda slot: self.reader.named)
        if "time" not in self.named_slots and named is not None and named != self.time_slot:
            open_clock(self.sheet, self.reader.head, named, None)

    def ticks_per_second(self, purpose: str) -> Fraction:
        """How fast the clock ticks, which something needs to know."""
        return self.clock.ticks_per_unit / self.unit(purpose)

    def unit(self, purpose: str) -> Fraction:
        """The seconds in one unit of the clock, which something needs to know."""
        clock = self.clock
        if clock.unit:
            return clock.unit
        self.refuse_unreadable_time()
        if clock.slot is None:
            instead = ", or use --steps, which needs none" if purpose == "--rate" else ""
            raise self.sheet.error(
                f"{purpose} needs a time column, and none was found: name it with --time{instead}"
            )
        name, sample = self.sheet.slots[clock.slot].name, self.sheet.sample(clock.slot)
        assert sample is not None
        # Only seconds come in fractions, more than one to the unit.
        fractions = not clock.discrete and finding.typical_step(sample) <= 1
        if len(sample) and (not fractions or finding.is_counter(self.sheet, clock.slot)):
            raise self.sheet.error(
                f'{purpose} needs the unit of the time column "{name}", '
                "and the file does not give it: add --time-unit s, ms, us or ns"
            )
        self.warn(f'"{name}" was taken as seconds; --time-unit sets its unit')
        clock.unit = UNITS["s"]
        return clock.unit
