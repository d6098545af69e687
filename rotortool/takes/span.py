"""Pick the rows of a take that lie between two rows or times, such as `--start` and `--end`.

`Take.lazy_batches` trims the input with it, and `relative --zero` finds the rows of its mean pose.
A tick is the unit in which the clock is read. A take is the rows of a file, and a batch is some
consecutive ones.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.clocks.indexes import IndexClock
from rotortool.clocks.units import UNITS
from rotortool.errors import RotortoolError, counted
from rotortool.files.base import decoded
from rotortool.files.batch import Batch, LazyBatch
from rotortool.options import Reading, parsed_gap
from rotortool.takes.table import Table

_ROUNDING = 2
"""A time within so many units in its last place of an end is on that end."""


class Place(NamedTuple):
    """One end of a span: a row's number, from 1, or the seconds after the first row."""

    amount: Fraction
    is_time: bool

    @classmethod
    def of(cls, text: str | int | None) -> "Place | None":
        """Parse a value such as 300 or "2.5s", which the flag's rule has checked.

        None, an open end, gives None.
        """
        if text is None or not (parsed := parsed_gap(text)):
            return None
        amount, unit = parsed
        return cls(amount * UNITS[unit] if unit else amount, unit is not None)


class Span(NamedTuple):
    """The rows from `start` to `end`, both included. An end that is None is open."""

    start: Place | None
    end: Place | None
    flags: str
    """How the user asked for it, for messages."""

    @classmethod
    def of(cls, options: Reading) -> "Span | None":
        """Return the span that `--start` and `--end` ask for, or None if neither is given."""
        given = {"--start": options.start, "--end": options.end}
        flags = " ".join(f"{flag} {at}" for flag, at in given.items() if at is not None)
        return cls.between(options.start, options.end, flags) if flags else None

    @classmethod
    def between(cls, start: str | int | None, end: str | int | None, flags: str) -> "Span":
        """Parse both ends of a span. Raise if the end plainly lies before the start.

        Each is a row's number, a time such as "2.5s", or None if it is open. `flags` is how the
        user asked for it, for messages.
        """
        first, last = Place.of(start), Place.of(end)
        if first and last and first.is_time == last.is_time and last.amount < first.amount:
            raise RotortoolError(f"{flags}: the end lies before the start")
        return cls(first, last, flags)


class SpanFinder:
    """A test of which rows lie in a span. Give it each batch of the take in turn.

    The rows of an array of (frames, bodies, k) count as its frames. `table` gives the clock, for a
    `span` with an end that is a time.
    """

    def __init__(self, table: Table, span: Span) -> None:
        self._table, self._span = table, span
        self._rows = self._found = 0
        self._first_tick = self._last_tick = math.nan
        self._latest = -math.inf
        self.is_past = False
        """Whether the last row that it was given lies beyond the end."""
        self._ticks_per_second = Fraction(0)
        if any(place and place.is_time for place in (span.start, span.end)):
            self._ticks_per_second = table.ticks_per_second(span.flags)
            if table.clock.slot is None and table.group_slot is not None:
                raise table.preview.error(
                    f"{span.flags}: groups with no time column need row numbers"
                )
            self._unwrapper = table.unwrapper()

    def inside(self, batch: Batch) -> Mask:
        """Which rows of the next batch lie in the span."""
        frames = np.arange(self._rows, self._rows + len(batch)) // self._table.stride
        self._rows += len(batch)
        elapsed, slack = self._elapsed(batch, frames) if self._ticks_per_second else (frames, 0.0)

        def beyond(place: Place | None, direction: int) -> Mask:
            if place is None:
                return np.zeros(len(batch), bool)
            if not place.is_time:
                return np.asarray(direction * (frames + 1.0 - float(place.amount)) > 0)
            ticks = float(place.amount * self._ticks_per_second)
            return np.asarray(direction * (elapsed - ticks) > slack + _ROUNDING * math.ulp(ticks))

        late = beyond(self._span.end, 1)
        inside = ~(beyond(self._span.start, -1) | late)
        self._found += int(inside.sum())
        self.is_past = bool(late[-1]) if len(late) else self.is_past
        return inside

    def require_rows(self) -> None:
        """Stop if no row lay in the span. Call it after the last batch."""
        if self._found:
            return
        extent = counted(self._rows // self._table.stride, "row")
        if self._ticks_per_second and math.isfinite(self._latest):
            extent += f" over {self._latest / float(self._ticks_per_second):.6g} s"
        where = "lies between two rows" if self.is_past else f"lies outside the take ({extent})"
        raise self._table.preview.error(f"{self._span.flags} {where}")

    def _elapsed(self, batch: Batch, frames: np.ndarray) -> tuple[Floats, float]:
        """Return each row's ticks since the first row, and how far rounding may have moved them.

        A row with no time has that of the row before. `frames` has each row's frame from 0, which
        is its time if there is no time column. The results are an array (rows,) and one bound for
        all, both in ticks.
        """
        clock = self._table.clock
        ticks = frames.astype(float) if clock.slot is None else self._unwrapper.ticks(batch)
        timed = np.isfinite(ticks)
        if math.isnan(self._first_tick) and timed.any():
            self._first_tick = float(ticks[timed.argmax()])
        latest = np.maximum.accumulate(np.where(timed, np.arange(1, len(ticks) + 1), 0))
        ticks = np.append(self._last_tick, ticks)[latest]
        self._last_tick = float(ticks[-1]) if len(ticks) else self._last_tick
        elapsed = np.nan_to_num(ticks - self._first_tick)
        self._latest = float(elapsed.max(initial=self._latest))
        if clock.slot is None or clock.discrete:
            return elapsed, 0.0
        size = float(np.fmax.reduce(np.abs(ticks), initial=0))
        return elapsed, _ROUNDING * float(np.spacing(batch.storage(clock.slot).type(size)))


def trimmed(table: Table, span: Span, batches: Iterable[Batch]) -> Iterator[LazyBatch]:
    """Yield the rows of a take that lie in a span, and raise at the end if there are none.

    Reading stops at a last row that is given by its number. After a time it goes on, unless the
    input is a pipe, because a clock may start again.
    """
    finder = SpanFinder(table, span)
    stops = span.end and (not span.end.is_time or table.reader.source.may_be_endless)
    if isinstance(table.clock, IndexClock):
        table.warn(f"the times are a pandas range index, which {span.flags} loses: reset_index()")
    for batch in batches:
        inside = finder.inside(batch)
        if inside.any():
            picked = batch if inside.all() else batch.keep(inside)
            picked.first_row, picked.warnings = (
                batch.first_row + int(inside.argmax()),
                batch.warnings,
            )
            yield decoded(picked)
        if stops and finder.is_past:
            break
    finder.require_rows()
