"""The tables of files, tracks and events that the Markdown and the page share, as plain text.

A track is the columns of one body. An event is one fault in consecutive rows of one track. A
statistic summarizes one measure of a track's rows, and has a name such as "drift_before".
"""

from collections.abc import Sequence
from typing import NamedTuple

from rotortool.errors import printable
from rotortool.report.events import Event
from rotortool.report.failures import remark, verdict, worst_first
from rotortool.report.report import COUNTS, Report, TrackReport
from rotortool.report.sentences import figure

_STATISTICS = {"drift_before": "drift", "angle_deg": "angle (deg)", "distance": "distance"}
_EVENT_TITLES = (
    "track",
    "kind",
    "rows",
    "start (s)",
    "action",
    "angle (deg)",
    "distance",
    "evidence",
)


class Listing(NamedTuple):
    """A table of text cells, with a heading and a title for each column."""

    heading: str
    titles: Sequence[str]
    rows: list[list[str]]
    figures: Sequence[int] = ()
    """The indices of the columns that hold numbers, which are aligned to the right."""


def files(report: Report) -> Listing:
    """Return the table of files, the worst first. It has no rows for a report of one file."""
    rows = [
        [printable(file.file or ""), verdict(file), figure(file.rows), printable(remark(file))]
        for file in (worst_first(report) if report.files else ())
    ]
    return Listing("Files", ("file", "verdict", "rows", "found"), rows, [2])


def tracks(report: Report) -> Listing:
    """Return the table of tracks, the worst first, with each figure that is not zero throughout."""
    ranked = sorted(report.tracks, key=lambda track: track.badness, reverse=True)
    counts = [name for name in COUNTS if any(track.counts.get(name) for track in ranked)]
    measures = [
        (name, measure)
        for name in _STATISTICS
        for measure in (["largest"] if name == "drift_before" else ["rms", "largest"])
        if any(_measure(track, name, measure) for track in ranked)
    ]
    titles = ["track", "layout", *(name.replace("_", " ") for name in counts)]
    titles += [f"{measure} {_STATISTICS[name]}" for name, measure in measures]
    rows = [
        [printable(track.name), track.layout]
        + [figure(track.counts.get(name)) for name in counts]
        + [figure(_measure(track, name, measure)) for name, measure in measures]
        for track in ranked
    ]
    return Listing("Tracks", titles, rows, range(2, len(titles)))


def events(found: Sequence[Event]) -> Listing:
    """Return the table of some events, in the order given."""
    rows = [
        [
            printable(event.track),
            event.kind if event.is_fault else f"no {event.kind}",
            str(event.first_row) if event.rows == 1 else f"{event.first_row}–{event.last_row}",
            "-" if event.start is None else f"{event.start:.3f}",
            event.action,
            figure(event.angle_deg or None),
            figure(event.distance or None),
            printable(event.evidence),
        ]
        for event in found
    ]
    return Listing("Events", _EVENT_TITLES, rows, [2, 3, 5, 6])


def _measure(track: TrackReport, name: str, measure: str) -> float | None:
    """Return the "rms" or the "largest" of a track's statistic, or None if it has no values."""
    summary = track.statistics.get(name)
    return float(getattr(summary, measure)) if summary and summary.count else None
