"""The curves of the page: each track thinned to its peaks, and each event with all its rows."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from rotortool.report import closeups, listings
from rotortool.report.channels import channels_of, is_comparison
from rotortool.report.closeups import CONTEXT, MOST_POINTS, Closeup
from rotortool.report.events import EVENTS_REPORTED
from rotortool.report.listings import Listing
from rotortool.report.overview import Mark, Overview
from rotortool.report.page.packing import Packed, Packer
from rotortool.report.ranking import by_size
from rotortool.report.recording import Curves, Recording
from rotortool.report.timeline import MOVES

_WHOLE_NUMBERS, _EVENT_NUMBERS = 600_000, 1_700_000
"""How many numbers the tracks may have together, and the events. A number takes 2.7 bytes."""
_FEWEST_POINTS, _MOST_POINTS = 200, 8000
_PEAKS = 20
"""How many of the largest changes are listed, for a command that mends no faults."""


class PageCurves:
    """Packs the curves of each `track` in turn, and then lists the `events`."""

    def __init__(self, overview: Overview, recordings: Sequence[Recording], packer: Packer) -> None:
        self._overview, self._recordings, self._packer = overview, recordings, packer
        series = sum(len(recording.names) for recording in recordings) or 1
        self._points = int(np.clip(_WHOLE_NUMBERS // series, _FEWEST_POINTS, _MOST_POINTS))
        self._marks = self._ranked_marks()
        self._details: dict[int, Packed] = {}
        """By the place of an event among the marks."""
        self._drawn: dict[int, list[int]] = {}
        """For each lane, the series of its `Curves` that are packed."""
        self._wanted = defaultdict[int, list[tuple[int, Closeup]]](list)
        room = _EVENT_NUMBERS
        for rank, mark in enumerate(self._marks if recordings else ()):
            recording, event = recordings[mark.lane], mark.event
            if event and recording.size > self._points and room > 0:
                rows = int((event.last_row - event.first_row + 1) / recording.spacing)
                room -= min(rows + max(2 * CONTEXT, rows // 2), MOST_POINTS) * len(recording.names)
                self._wanted[mark.lane].append((rank, Closeup(mark.lane, event)))

    def track(self, lane: int) -> dict[str, Any] | None:
        """A panel for each channel of a lane, and the series that they name by number."""
        recording, legend = self._recordings[lane], self._overview.tracks[lane].legend
        if not recording.size:
            return None
        for rank, closeup in sorted(self._wanted[lane], key=lambda each: each[1].event.first_row):
            self._details[rank] = self._packed(lane, closeup.curves(recording))
        number = {name: index for index, name in enumerate(self._series(lane), 1)}
        panels = [
            {"label": c.label, "old": number.get(c.old or ""), "new": number[c.new]}
            for c in channels_of(recording.names, legend)
        ]
        errors = [
            {"label": f"error: {self._overview.unit_of(name)}", "old": None, "new": number[name]}
            for name in MOVES
            if name in number
        ]
        whole = self._packed(lane, recording.whole(self._points))
        return {"panels": errors + panels, "whole": whole, "thinned": recording.size > self._points}

    def events(self) -> dict[str, Any]:
        """Their table, the largest first, with each one's mark and its rows in full."""
        table = listings.events([mark.event for mark in self._marks if mark.event])
        if all(mark.kind == closeups.PEAK for mark in self._marks):  # which have no evidence
            rows = [[*row[:3], *row[5:7]] for row in table.rows]
            table = Listing("Peaks", [*table.titles[:3], *table.titles[5:7]], rows, [2, 3, 4])
        return table._asdict() | {
            "marks": [mark[:-1] for mark in self._marks],
            "details": [self._details.get(rank) for rank in range(len(self._marks))],
        }

    def worst_lane(self) -> int:
        """The lane to show first."""
        tracks, measure = self._overview.tracks, self._overview.measure or ""
        sizes = [s.largest if (s := t.statistics.get(measure)) else 0 for t in tracks]
        return self._marks[0].lane if self._marks else int(np.argmax(sizes or [0]))

    def _ranked_marks(self) -> list[Mark]:
        overview = self._overview
        marks = {id(mark.event): mark for mark in overview.marks if mark.event}
        ranked = by_size([mark.event for mark in marks.values() if mark.event])
        peaks = []
        for lane, event in closeups.largest(
            overview, self._recordings, _PEAKS * bool(overview.measure)
        ):
            if event.kind == closeups.PEAK:
                row = np.array([event.first_row - 1.0])
                place = float(overview.axis.of_rows(overview.tracks[lane], row)[0])
                peaks.append(Mark(event.kind, False, lane, place, place, event))
        return peaks + [marks[id(event)] for event in ranked[:EVENTS_REPORTED]]

    def _series(self, lane: int) -> list[str]:
        """The traces that are drawn. Only a comparison has panels for its errors."""
        traces, legend = self._recordings[lane].names, self._overview.tracks[lane].legend
        names = [name for c in channels_of(traces, legend) for name in (c.old, c.new) if name]
        return names + [name for name in MOVES if name in traces and is_comparison(traces)]

    def _packed(self, lane: int, curves: Curves) -> Packed:
        if lane not in self._drawn:
            self._drawn[lane] = [0, *(1 + curves.names.index(name) for name in self._series(lane))]
        table = curves.table[self._drawn[lane]]
        table[0] = self._overview.axis.of_curves(self._overview.tracks[lane], curves)
        return self._packer.put(table)
