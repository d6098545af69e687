"""Choose a table's time column from its head, and say why others that look like one are unused.

`TimedTable` makes one search for each table, and the rules for names are in `time_column`. The head
is the first batch of rows, and a slot is a column or one part of a packed column. The `preview` has
the table's column names and the numbers of its first rows.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats
from rotortool.clocks import stamps, time_column
from rotortool.clocks.dates import SECOND, DateStyle
from rotortool.clocks.units import UNITS
from rotortool.errors import RotortoolError, pasteable
from rotortool.files import arrow, cells
from rotortool.files.batch import Batch
from rotortool.options import Reading
from rotortool.tracks.preview import TablePreview

OWN_COLUMN = "time [s]"
"""The name of the time column that is added to a file whose own columns do not give seconds."""

_ROWS = 1500
_THOUSANDS = re.compile(r"\d{1,3}([, ]\d{3})*([.,]\d+)?")
_SHORT_DIGITS = 6
"""The significant digits that a spreadsheet, or C's %g, keeps of a long number."""
_EPOCH_SIZE = 1e8
_COARSER = 1.5
"""A clock whose step is this many rows' at `--input-rate`, and which repeats, cannot time them."""
_APART = 0.05
"""Two clocks tell the same time if they agree to this share of their span, or to a few steps."""
_FEW_STEPS = 3
"""The number of steps by which two clocks may always differ."""


class TimeColumnSearch:
    """The search for one table's time column. It skips the slots `taken` for another use.

    `options` are the flags for reading, of which `--input-rate` and `--time-unit` matter here.
    """

    def __init__(
        self, preview: TablePreview, head: Batch, taken: Collection[int], options: Reading
    ) -> None:
        self.preview, self.head, self.options = preview, head, options
        self.free = [slot for slot in range(len(preview.slots)) if slot not in taken]
        self.numbers = replace(preview, sample=cache(self._as_numbers))
        """The same preview, in which dates and times of day are seconds."""
        given = options.input_rate
        self.rate = Fraction(str(given)) if given else time_column.stated_rate(preview)
        """The rows' rate in hertz, from `--input-rate` or the text above the data."""

    @cached_property
    def slot(self) -> int | None:
        """The best of the slots that can time the rows, or None."""
        usable = [slot for slot in self.free if slot not in self.unusable]
        slot = time_column.find_time(self.numbers, usable, self._has_minutes)
        if slot is not None and slot + 1 in usable and self._is_day_before_time(slot):
            return slot + 1
        added = [s for s in usable if self.preview.slots[s].name == OWN_COLUMN]
        has_no_unit = slot is not None and not self.is_date(slot) and not self.unit_of(slot)
        return added[0] if added and has_no_unit else slot

    @cached_property
    def unusable(self) -> dict[int, str]:
        """The slots that are meant as a time and cannot be used, with the reason for each."""
        named = time_column.named_as_times(self.numbers, self.free) + self._digits_of_clocks()
        return {slot: problem for slot in named if (problem := self.problem_of(slot))}

    def is_date(self, slot: int) -> bool:
        """Whether a slot holds times that are no plain numbers."""
        return self.preview.sample(slot) is None and self.numbers.sample(slot) is not None

    def unit_of(self, slot: int) -> Fraction | None:
        """Return the seconds in one unit of a slot of numbers. `--time-unit` outranks the file."""
        stated = self.options.time_unit
        return UNITS[stated] if stated else time_column.find_unit(self.preview, slot, self.rate)

    def keeps_rate(self, slot: int) -> bool:
        """Whether a slot steps at about the rows' rate."""
        unit = self._unit_as_the_clock(slot)
        step = time_column.typical_step(time_column.known(self.numbers, slot))
        return bool(unit and self.rate and time_column.is_one_step(step * unit * self.rate))

    def problem_of(self, slot: int) -> str | None:
        """Return the reason why a slot cannot time the rows, or None if it can."""
        if self.numbers.sample(slot) is None:
            column = self.head.cells(slot)
            return self.unreadable(slot) if column.null_count < len(column) else None
        if self._has_thousands(slot):
            name = self.head.reader.schema[self.preview.slots[slot].column].name
            return f'the times of "{name}" have thousands separators: save the file without them'
        times = time_column.known(self.numbers, slot)
        repeats = self._mostly_repeats(slot, times)
        if repeats and not self.is_date(slot) and (cause := _rounded_by(times)):
            advice = ": export them again in full, or give --input-rate HZ"
            return (
                f"{cause} has rounded the stamps of {self._label(slot)} ({self._example(slot)}), "
                f"so that they repeat{'' if self.options.input_rate else advice}"
            )
        if repeats and self._is_too_coarse(slot, times):
            return f"{self._label(slot)} is too coarse for --input-rate"
        return None

    def unreadable(self, slot: int) -> str:
        """Return the message for a time column whose cells are no times."""
        if self._holds_days(slot):
            return (
                f"the time column {self._label(slot)} holds days ({self._example(slot)}), which "
                "are not read as a clock: cast it to a timestamp; --time names another"
            )
        return (
            f"the time column {self._label(slot)} holds {self._example(slot)}, which is neither a "
            "number nor a date such as 2024-03-01 10:15:00.25; --time names another"
        )

    def passed_over(self, used: list[int]) -> Iterator[str]:
        """Yield remarks on the columns that look like clocks, and tell what the `used` do not.

        `used` has the slots of the chosen clock, and is empty if there is none.
        """
        others = [slot for slot in self.free if slot not in used and slot not in self.unusable]
        if used and not time_column.is_counter(self.preview, used[0]):
            for slot in time_column.named_as_times(self.numbers, others):
                if len(used) == 1 and self._disagree(used[0], slot):
                    mine, other = self._label(used[0]), self._label(slot)
                    yield f"the clocks {mine} and {other} disagree; {mine} is used (--time chooses)"
            return
        hinted = {*time_column.hinted_at(self.preview, others), *filter(self._holds_days, others)}
        for slot in sorted(hinted):
            if self.numbers.sample(slot) is None and self._varies(slot):
                yield self.unreadable(slot)
        for slot in time_column.like_clocks(self.numbers, others, self._has_minutes)[:1]:
            if time_column.stands_still(self.numbers, slot):
                yield f"the time column {self._label(slot)} stands still, and is not used"
            else:
                flag = pasteable(["--time", self.preview.reference(slot)])
                yield f"{self._label(slot)} looks like a clock, and is not used; {flag} takes it"

    def _as_numbers(self, slot: int) -> Floats | None:
        """Return a slot's first values, with dates as seconds, or None if it holds neither."""
        if (values := self.preview.sample(slot)) is not None:
            return values
        try:
            column = self.head.cells(slot)[:_ROWS]
        except RotortoolError:
            return None
        if hasattr(column.type, "unit"):
            integers = column.view(f"int{column.type.bit_width}")
            return cells.to_floats(integers) * float(UNITS[column.type.unit])
        if not (style := DateStyle.of(column)):
            return None
        attempts = (ordered.attempt(column) for ordered in style.orders())
        times, bad = min(attempts, key=lambda attempt: int(attempt[1].sum()))
        if 2 * bad.sum() > len(bad):
            return None
        whole, beyond = np.divmod(arrow.unwrap(times), SECOND)
        return np.where(arrow.validity(times), whole + beyond / SECOND, np.nan)

    def _has_minutes(self, slot: int) -> bool:
        """Whether a slot's looks show it to be a time. 1.2.10 may be a day, or a version."""
        if not self.is_date(slot):
            return False
        style = DateStyle.of(self.head.cells(slot))
        return style is None or bool(style.example.get("minute"))

    def _holds_days(self, slot: int) -> bool:
        """Whether a slot's column has one of Arrow's types for dates without a time of day."""
        kind = self.head.reader.schema[self.preview.slots[slot].column].type
        return bool(pa.types.is_date(kind))

    def _varies(self, slot: int) -> bool:
        """Whether a slot's first cells have more than one value. A nested column never does."""
        column = self.head.cells(slot)[:_ROWS]
        return not pa.types.is_nested(column.type) and len(column.drop_null().unique()) > 1

    def _mostly_repeats(self, slot: int, times: Floats) -> bool:
        """Whether about half of a slot's first `times`, or more, repeat the one before."""
        if len(times) <= 2 or 2 * np.count_nonzero(np.diff(times)) >= len(times):
            return False
        # Nanoseconds that differ may be the same float.
        return 2 * len(self.head.cells(slot)[:_ROWS].unique()) <= len(times) + 1

    def _is_day_before_time(self, slot: int) -> bool:
        """Whether a date and its time are two slots, as they are where spaces separate cells."""
        if not (self.is_date(slot) and self.is_date(slot + 1)):
            return False
        day, time = (DateStyle.of(self.head.cells(s)) for s in (slot, slot + 1))
        return bool(day and time and not day.example.get("hour") and not time.has_day)

    def _digits_of_clocks(self) -> list[int]:
        """Return all slots of a number such as 5,100,000, if one of them would pass for a clock."""
        column_of = {s: self.preview.slots[s].column for s in self.free if self._has_thousands(s)}
        if not column_of:
            return []
        likely = time_column.hinted_at(self.preview, self.free) if self.preview.has_names else [0]
        chosen = time_column.find_time(self.numbers, self.free, self._has_minutes)
        clocks = {column for slot, column in column_of.items() if slot in (chosen, *likely)}
        return [slot for slot, column in column_of.items() if column in clocks]

    def _has_thousands(self, slot: int) -> bool:
        """Whether a slot is only some digits of a number such as 5,100,000."""
        place = self.preview.slots[slot]
        column = None if place.part is None else self.head.column(place.column)
        if column is None or not arrow.is_string(column.type):
            return False
        texts = arrow.texts_of(cells.bare(column[:_ROWS]).drop_null())
        return all(map(_THOUSANDS.fullmatch, texts))

    def _seconds_in(self, slot: int) -> Fraction | None:
        """Return the seconds in one unit of a slot, going by the file alone."""
        if self.is_date(slot):
            return UNITS["s"]
        return time_column.find_unit(self.preview, slot, self.rate)

    def _unit_as_the_clock(self, slot: int) -> Fraction | None:
        """Return the seconds in one unit of a slot if it were the clock.

        `--time-unit` is for the one column that is used, and not for those beside it.
        """
        return UNITS["s"] if self.is_date(slot) else self.unit_of(slot)

    def _is_too_coarse(self, slot: int, times: Floats) -> bool:
        """Whether a slot steps much more slowly than `--input-rate` says that the rows do.

        `times` are the slot's first values.
        """
        rate, step = self.options.input_rate, time_column.typical_step(times)
        if not rate or not (unit := self._unit_as_the_clock(slot)):
            return False
        return not step or step * unit * rate > _COARSER

    def _disagree(self, slot: int, other: int) -> bool:
        """Whether two rising clocks move apart. With a unit unknown, their spans count as equal."""
        pair = stamps.paired(self.numbers, slot, other)
        if pair is None or pair.shape[1] <= _FEW_STEPS or (np.diff(pair) < 0).any():
            return False
        ours, theirs = pair - pair[:, :1]
        if not (ours[-1] and theirs[-1]):
            return False
        units = self._seconds_in(slot), self._seconds_in(other)
        factor = float(units[0] / units[1]) if units[0] and units[1] else theirs[-1] / ours[-1]
        ours = ours * factor
        step = max(time_column.typical_step(ours), time_column.typical_step(theirs))
        return bool(np.abs(ours - theirs).max() > max(_APART * theirs[-1], _FEW_STEPS * step))

    def _label(self, slot: int) -> str:
        """Return how a message names a slot."""
        if self.preview.named:
            return f'"{self.preview.slots[slot].name}"'
        return f"column {self.preview.reference(slot)}"

    def _example(self, slot: int) -> str:
        """Return a slot's first cell for a message, or its type if that cannot hold numbers."""
        column = self.head.cells(slot)[:_ROWS]
        if not cells.holds_numbers(column.type):
            return str(column.type)
        return "".join(arrow.texts_of(cells.bare(column).drop_null()[:1]))[:40]


def _rounded_by(times: Floats) -> str | None:
    """Name what has cut some repeating stamps short, if they are too round for chance."""
    if np.abs(times).min() < _EPOCH_SIZE:
        return None
    distinct = np.unique(times)
    if (cells.rounded(distinct, _SHORT_DIGITS) == distinct).all():
        return "a spreadsheet, or a format such as %g,"
    return "float32" if (distinct.astype(np.float32) == distinct).all() else None
