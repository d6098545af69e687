"""What the plot and the page open with: all bodies against time, or all files of a folder."""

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
    """As matplotlib spells it."""
    symbol: str
    """As Plotly does."""


LOOKS = {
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
"""By kind. A later one is drawn over an earlier one."""
MEASURES = {
    "angle_deg": "angle (deg)",
    "distance": "distance",
    "drift_before": "drift before",
    "error": "error",
}
"""What shades the lanes of a command that looks for no faults: the first above rounding."""
CEILING = 1e100
"""Where an axis shows an overflow."""

_ZERO = 1e-12
"""No more than the rounding of doubles comes to."""
_ROUNDING = 2e-3
"""The drift that three decimals can give. Less than that matters only to `normalize`."""
_SHADES = 400
"""How many cells a lane is shaded in."""
_NO_EVENTS = {
    "singular": "singular",
    "misfits": "drift",
    "different": "different",
    "unmatched": "gap",
}
"""The kind of mark for each count whose rows are in no event."""
_EVENTS = {
    "missing": "gap",
    "flips": "flip",
    "spikes": "spike",
    "frozen": "freeze",
    "swapped": "swap",
    "time_faults": "time",
}
"""The same for the other counts, for where there are no events or too many to list."""


class Mark(NamedTuple):
    """A stretch of a lane in which something was found."""

    kind: str
    mended: bool
    lane: int
    start: float
    end: float
    event: Event | None = None


class Overview:
    """A lane for each track or file; of more than `most`, for the worst."""

    def __init__(self, report: Report, most: int) -> None:
        self.marks: list[Mark] = []
        self.tracks: list[TrackReport] = []
        """Those of the lanes, unless the lanes are files."""
        if report.files:
            self.total = len(report.files)
            self._of_files([(file.steps or [file])[0] for file in worst_first(report)[:most]])
        else:
            self.total = len(report.tracks)
            self._of_tracks(report, report.worst(most))

    def _of_tracks(self, report: Report, tracks: list[TrackReport]) -> None:
        self.tracks, self.names = tracks, [printable(track.name) for track in tracks]
        self.axis = TimeAxis(tracks, report.rows)
        self.measure = _measure(tracks, report.command)
        self.shades = np.full((len(tracks), _SHADES), np.nan)
        """(lanes, cells): the largest value of the `measure` in equal parts of the axis."""
        self.lengths = [self.axis.extent[1]] * len(tracks)
        """Where each lane ends."""
        events = defaultdict[str, list[Event]](list)
        for event in report.events or ():
            events[event.track].append(event)
        has_all = report.events is not None and report.has_all_events
        listed = None if has_all else max((e.first_row for e in report.events or ()), default=0)
        for lane, track in enumerate(tracks):
            own = events[track.name]
            rows = np.array([(e.first_row, e.last_row) for e in own], float).reshape(-1, 2) - 1
            self.marks += _of_events(lane, own, self.axis.of_rows(track, rows))
            self.marks += self._of_counts(lane, track, report.rows, listed)
            if self.measure in track.tally.timeline.series:
                self.shades[lane] = self._shaded(track, str(self.measure))

    def _of_files(self, files: Sequence[Report]) -> None:
        self.names = [printable(file.file or "") for file in files]
        self.axis = TimeAxis([], max(file.rows for file in files))
        self.lengths = [file.rows + 0.5 for file in files]
        tracks = [track for file in files for track in file.tracks]
        self.measure = _measure(tracks, files[0].command)
        self.shades = np.full((len(files), _SHADES), np.nan)
        for lane, file in enumerate(files):
            events = file.events or []
            rows = np.array([(e.first_row, e.last_row) for e in events], float).reshape(-1, 2)
            self.marks += _of_events(lane, events, rows)
            sizes = [s.largest for t in file.tracks if (s := t.statistics.get(self.measure or ""))]
            cells = round(_SHADES * file.rows / self.axis.extent[1])
            self.shades[lane, :cells] = min(max(sizes, default=np.nan), CEILING)

    def _of_counts(
        self, lane: int, track: TrackReport, rows: int, listed: int | None
    ) -> Iterator[Mark]:
        """The marks that no event gives. The events stop at the row `listed`, if at any."""
        timeline, counts = track.tally.timeline, track.tally.counts
        kinds = _NO_EVENTS | ({"unexplained": "drift"} if counts["drifted"] else {})
        kinds |= {} if listed is None else _EVENTS
        if not kinds.keys() & timeline.series.keys():
            return
        timeline = timeline.condensed(1)
        ends = np.append(timeline.starts[1:], rows) - 1
        for name in kinds.keys() & timeline.series.keys():
            marked = (timeline.series[name] > 0) & (ends >= (listed or 0) * (name in _EVENTS))
            edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
            spans = np.column_stack([timeline.starts[edges[::2]], ends[edges[1::2] - 1]])
            for start, end in self.axis.of_rows(track, spans.astype(float)).tolist():
                yield Mark(kinds[name], False, lane, start, end)

    def _shaded(self, track: TrackReport, measure: str) -> Floats:
        timeline, (low, high) = track.tally.timeline.condensed(1), self.axis.extent
        places = (self.axis.of_rows(track, timeline.starts.astype(float)) - low) / (high - low)
        cells = np.clip(places * _SHADES, 0, _SHADES - 1).astype(int)
        # A cell in which no stretch starts lies within the one before.
        before = np.maximum(cells.searchsorted(np.arange(_SHADES), "right") - 1, 0)
        shades = timeline.series[measure][before]
        np.fmax.at(shades, cells, timeline.series[measure])
        return np.asarray(np.minimum(shades, CEILING))

    def unit_of(self, measure: str) -> str:
        """What to call a measure, with its unit where all tracks have the same."""
        units = {t.legend.length_unit for t in self.tracks if measure in t.statistics}
        known = measure == "distance" and len(units) == 1 and None not in units
        return MEASURES[measure] + (f" ({units.pop()})" if known else "")


def _of_events(lane: int, events: Sequence[Event], places: Floats) -> Iterator[Mark]:
    for event, (start, end) in zip(events, places.tolist(), strict=True):
        kind = event.kind if event.is_fault else "no fault"
        yield Mark(kind, event.action not in ("none", "blanked"), lane, start, end, event)


def _measure(tracks: Sequence[TrackReport], command: str) -> str | None:
    if any("spikes" in track.tally.counts for track in tracks):
        return None
    for name in MEASURES:
        # Turning a pose by nothing can come to a millionth of a degree, as the root of rounding.
        least = np.sqrt(_ZERO) if name in MOVES else _ZERO
        if name == "drift_before" and command != "normalize":
            least = _ROUNDING
        if any(s.count and s.largest > least for t in tracks if (s := t.statistics.get(name))):
            return name
    return None
