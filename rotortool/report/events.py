"""Events: the faults that a command found, as the report and `--events` list them.

`takes/events.py` makes them from the findings of the rules. A track is the columns of one body.
Findings are the stretches of rows that a rule of `repair` reports, with evidence.
"""

import csv
import io
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

EVENTS_REPORTED = 10_000
"""The most events that a report lists. `--events` writes them all."""
BETWEEN_ROWS = ("lost", "cut")
"""The kinds of event whose rows are those on either side of it."""


class Event(NamedTuple):
    """One fault, such as a gap or a spike, in consecutive rows of one track."""

    track: str
    kind: str
    first_row: int
    """Counts from 1. For `lost` and `cut` it is the row before, and `last_row` is the row after."""
    last_row: int
    start: float | None
    """Seconds after the take's first row; None if the clock's unit is not known."""
    end: float | None
    action: str
    """What was done about it, such as "filled"; "none" if it was only found."""
    angle_deg: float | None
    """The most that one of its rows was turned; None if it had no pose before, or has none now."""
    distance: float | None
    """The most that one of its rows was shifted, in the file's unit of length."""
    error_bar: float | None
    """How far the fill of a marker may be off; None for any other event."""
    evidence: str
    """Why it was taken for a fault, in words."""
    samples: int
    """How many of its track's samples it has, or has lost. This and the next are not written."""
    is_fault: bool
    """False if it only looks like its kind, and is in no count."""

    @property
    def rows(self) -> int:
        """How many rows it spans."""
        return self.last_row - self.first_row + 1

    @property
    def is_between_rows(self) -> bool:
        """Whether its rows are those on either side of it."""
        return self.kind in BETWEEN_ROWS

    @property
    def seconds(self) -> float:
        """How long it lasts; infinite if that is not known."""
        return math.inf if self.start is None or self.end is None else self.end - self.start

    def as_dict(self) -> dict[str, Any]:
        """Return its entry in the JSON report."""
        return dict(zip(KEYS, self, strict=False))

    def joined(self, following: "Event") -> "Event":
        """Return one event from this one's first row to the last row of one that touches it.

        `following` starts no earlier than this one. All else, such as the kind, stays this one's.
        """
        if following.last_row <= self.last_row:
            return self
        samples = self.samples + following.samples
        return self._replace(last_row=following.last_row, end=following.end, samples=samples)

    def later(self, rows: int) -> "Event":
        """Return the event with its row numbers raised, for a table with so many rows before it."""
        return self._replace(first_row=self.first_row + rows, last_row=self.last_row + rows)


KEYS = Event._fields[: Event._fields.index("samples")]
"""The keys of an event in the report, and the columns of `--events`."""


def as_csv(events: Iterable[Event]) -> str:
    """Return the text of `--events`: a header, and a line for each event."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([KEYS, *(e[: len(KEYS)] for e in events)])
    return text.getvalue()
