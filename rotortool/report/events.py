"""Events: the stretches that a command found, as the report and `--events` give them."""

import csv
import io
from collections.abc import Iterable
from typing import NamedTuple

EVENTS_REPORTED = 10_000
"""The report has so many events. `--events` writes them all."""


class Event(NamedTuple):
    """One stretch of one track. The fields are the report's keys and the columns of `--events`."""

    track: str
    kind: str
    first_row: int
    """From 1. For `lost` and `cut` it is the row before, and `last_row` is the row after."""
    last_row: int
    start: float | None
    """Seconds after the take's first row; None if the clock's unit is not known."""
    end: float | None
    action: str
    angle_deg: float | None
    """The most that one of its rows was turned; None if it had no pose before, or has none now."""
    distance: float | None
    error_bar: float | None
    evidence: str


def as_csv(events: Iterable[Event]) -> str:
    """The text of `--events`: a header, and a line for each event."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Event._fields, *events])
    return text.getvalue()
