"""What the plot and the page open with: all bodies against time, or all files of a folder.

Each track or file has a lane, a horizontal strip that is numbered from 0. A mark in it stands for
each event, however short. Singular rows have marks too, and so has drift that the rounding of the
file does not explain. A command that looks for no faults shades the lanes by a measure instead.
This file works out what goes where, and draws nothing.

A track is the columns of one body. An event is one fault in consecutive rows of one track. A
singular row has no real answer, and drift is a rotor's distance from unit length. A track's
timeline has the largest value of each measure and count in each stretch, which is a range of rows.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import printable
from rotortool.report.events import Event
from rotortool.report.failures import worst_first
from rotortool.report.report import Report, TrackReport
from rotortool.report.time_axis import TimeAxis
from rotortool.report.timeline import MOVES


class MarkStyle(NamedTuple):
    """How a kind of mark is drawn. Shapes tell apart what some eyes see in one colour."""

    colour: str
    marker: str
    """The shape, as matplotlib names it."""
    symbol: str
    """The shape, as Plotly names it."""


MARK_STYLES = {
    "no fault": MarkStyle("#bbbbbb", ".", "circle"),
    "drift": MarkStyle("#b8860b", "p", "pentagon"),
    "different": MarkStyle("#b8860b", "p", "pentagon"),
    "flip": MarkStyle("#8c8c8c", "v", "triangle-down"),
    "time": MarkStyle("#7f5539", "h", "hexagon"),
    "lost": MarkStyle("#56b4e9", "<", "triangle-left"),
    "cut": MarkStyle("#222222", "P", "cross"),
    "gap": MarkStyle("#009e73", "o", "circle"),
    "freeze": MarkStyle("#0072b2", "s", "square"),
    "swap": MarkStyle("#e69f00", "D", "diamond"),
    "spike": MarkStyle("#cc3399", "^", "triangle-up"),
    "singular": MarkStyle("#d00000", "X", "x"),
}
"""The style of each kind of mark. A later kind is drawn over an earlier one."""
MEASURES = {
    "angle_deg": "angle (deg)",
    "distance": "distance",
    "drift_before": "drift before",
    "error": "error",
}
"""The labels of the measures that may shade the lanes. The first that is above rounding does."""
CEILING = 1e100
"""Larger values, and overflows, are drawn as this, which an axis can still hold."""

_ZERO = 1e-12
"""A drift or an error below this is only the rounding of doubles."""
_ROUNDING = 2e-3
"""The drift that three decimals can give. Less than that matters only to `normalize`."""
_SHADES = 400
"""How many cells a lane is shaded in."""
_KINDS_WITHOUT_EVENTS = {
    "singular": "singular",
    "misfits": "drift",
    "different": "different",
    "unmatched": "gap",
}
"""The kind of mark for each count whose rows are in no event."""
_KINDS_WITH_EVENTS = {
    "missing": "gap",
    "flips": "flip",
    "spikes": "spike",
    "frozen": "freeze",
    "swapped": "swap",
    "time_faults": "time",
}
"""The kind of mark for each other count, for where there are no events or too many to list."""


class Mark(NamedTuple):
    """Something that was found in a lane, from `start` to `end` on the axis.

    It has no `event` if it comes from a count alone.
    """

    kind: str
    mended: bool
    lane: int
    start: float
    end: float
    event: Event | None = None


class Overview:
    """The lanes of a report, with their marks and their shading.

    There is a lane for each track or, in a report of several files, for each file. If they are more
    than `most`, only the worst get one.
    """

    def __init__(self, report: Report, most: int) -> None:
        self.marks: list[Mark] = []
        self.tracks: list[TrackReport] = []
        """The track of each lane; empty if the lanes are files."""
        if report.files:
            self.total = len(report.files)
            """How many lanes there would be with no limit."""
            self._lay_out_files([(file.steps or [file])[0] for file in worst_first(report)[:most]])
        else:
            self.total = len(report.tracks)
            self._lay_out_tracks(report, report.worst(most))

    def _lay_out_tracks(self, report: Report, tracks: list[TrackReport]) -> None:
        """Give each track a lane along the time of the take."""
        self.tracks = tracks
        self.names = [printable(track.name) for track in tracks]
        self.axis = TimeAxis(tracks, report.rows)
        self.measure = _shading_measure(tracks, report.command)
        self.shades = np.full((len(tracks), _SHADES), np.nan)
        """(lanes, cells): the largest value of the `measure` in equal parts of the axis."""
        self.lengths = [self.axis.extent[1]] * len(tracks)
        """Where each lane ends."""
        events = defaultdict[str, list[Event]](list)
        for event in report.events or ():
            events[event.track].append(event)
        has_all = report.events is not None and report.has_all_events
        listed_until = (
            None if has_all else max((e.first_row for e in report.events or ()), default=0)
        )
        for lane, track in enumerate(tracks):
            track_events = events[track.name]
            rows = (
                np.array([(e.first_row, e.last_row) for e in track_events], float).reshape(-1, 2)
                - 1
            )
            self.marks += _marks_of_events(lane, track_events, self.axis.of_rows(track, rows))
            self.marks += self._marks_of_counts(lane, track, report.rows, listed_until)
            if self.measure in track.tally.timeline.series:
                self.shades[lane] = self._shaded(track, str(self.measure))

    def _lay_out_files(self, files: Sequence[Report]) -> None:
        """Give each file a lane along its rows, in one shade: that of its largest value."""
        self.names = [printable(file.file or "") for file in files]
        self.axis = TimeAxis([], max(file.rows for file in files))
        self.lengths = [file.rows + 0.5 for file in files]
        tracks = [track for file in files for track in file.tracks]
        self.measure = _shading_measure(tracks, files[0].command)
        self.shades = np.full((len(files), _SHADES), np.nan)
        for lane, file in enumerate(files):
            events = file.events or []
            rows = np.array([(e.first_row, e.last_row) for e in events], float).reshape(-1, 2)
            self.marks += _marks_of_events(lane, events, rows)
            summaries = (track.statistics.get(self.measure or "") for track in file.tracks)
            sizes = [summary.largest for summary in summaries if summary]
            cells = round(_SHADES * file.rows / self.axis.extent[1])
            self.shades[lane, :cells] = min(max(sizes, default=np.nan), CEILING)

    def _marks_of_counts(
        self, lane: int, track: TrackReport, rows: int, listed_until: int | None
    ) -> Iterator[Mark]:
        """Yield the marks that no event gives, from the timeline of a take of so many `rows`.

        `listed_until` is the row at which the list of events stops, or None if it is complete.
        """
        timeline, counts = track.tally.timeline, track.tally.counts
        kinds = dict(_KINDS_WITHOUT_EVENTS)
        if counts["drifted"]:
            kinds["unexplained"] = "drift"  # the drift that is more than rounding
        if listed_until is not None:
            kinds |= _KINDS_WITH_EVENTS
        if not kinds.keys() & timeline.series.keys():
            return
        timeline = timeline.condensed(1)
        ends = np.append(timeline.starts[1:], rows) - 1
        for name in kinds.keys() & timeline.series.keys():
            first_row = (listed_until or 0) if name in _KINDS_WITH_EVENTS else 0
            marked = (timeline.series[name] > 0) & (ends >= first_row)
            edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
            spans = np.column_stack([timeline.starts[edges[::2]], ends[edges[1::2] - 1]])
            for start, end in self.axis.of_rows(track, spans.astype(float)).tolist():
                yield Mark(kinds[name], False, lane, start, end)

    def _shaded(self, track: TrackReport, measure: str) -> Floats:
        """Return the largest value of a measure in each of the `_SHADES` cells of a lane.

        The result is (`_SHADES`,), in the measure's own unit, with NaN where it has no value.
        """
        timeline = track.tally.timeline.condensed(1)
        low, high = self.axis.extent
        places = (self.axis.of_rows(track, timeline.starts.astype(float)) - low) / (high - low)
        cells = np.clip(places * _SHADES, 0, _SHADES - 1).astype(int)
        # A cell in which no stretch starts lies within the one before.
        before = np.maximum(cells.searchsorted(np.arange(_SHADES), "right") - 1, 0)
        shades = timeline.series[measure][before]
        np.fmax.at(shades, cells, timeline.series[measure])
        return np.asarray(np.minimum(shades, CEILING))

    def label_of(self, measure: str) -> str:
        """Return what to call a measure, with its unit if all tracks have the same."""
        units = {t.legend.length_unit for t in self.tracks if measure in t.statistics}
        known = measure == "distance" and len(units) == 1 and None not in units
        return MEASURES[measure] + (f" ({units.pop()})" if known else "")


def _marks_of_events(lane: int, events: Sequence[Event], places: Floats) -> Iterator[Mark]:
    """Yield a mark for each of n events, given their starts and ends on the axis, (n, 2)."""
    for event, (start, end) in zip(events, places.tolist(), strict=True):
        kind = event.kind if event.is_fault else "no fault"
        yield Mark(kind, event.action not in ("none", "blanked"), lane, start, end, event)


def _shading_measure(tracks: Sequence[TrackReport], command: str) -> str | None:
    """Return the measure that shades the lanes; None if faults are marked, or all is rounding.

    The measure is a key of `MEASURES`. `command` is the name of the command that made the report.
    """
    looks_for_faults = any("spikes" in track.tally.counts for track in tracks)
    if looks_for_faults:
        return None
    for name in MEASURES:
        # Turning a pose by nothing can come to a millionth of a degree, as the root of rounding.
        least = np.sqrt(_ZERO) if name in MOVES else _ZERO
        if name == "drift_before" and command != "normalize":
            least = _ROUNDING
        summaries = (track.statistics.get(name) for track in tracks)
        if any(summary and summary.count and summary.largest > least for summary in summaries):
            return name
    return None
