"""The curves of the page: each track thinned to its peaks, and each event with all its rows.

The page has a budget of numbers. Events get all their rows from the largest down, until it is
spent, which takes about 2,000 short ones. The others zoom into the thinned curves. A lane is a
track's index in the `Overview`.

An event is one fault in consecutive rows of one track. Its mark is where the overview shows it. A
trace is a named series with a value for each row. To pack a table is to store it in the page's
`Packer`, which gives a reference to it.
"""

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
"""The bounds on how many points a whole track is thinned to."""
_PEAKS = 20
"""How many of the largest changes are listed, for a command that mends no faults."""


class PageCurves:
    """The data for the page's curves and events. Call `track` for each lane, and then `events`.

    `recordings` has the traces of each lane of the `overview`, and `packer` is given all numbers.
    """

    def __init__(self, overview: Overview, recordings: Sequence[Recording], packer: Packer) -> None:
        self._overview = overview
        self._recordings = recordings
        self._packer = packer
        series = sum(len(recording.names) for recording in recordings) or 1
        self._points = int(np.clip(_WHOLE_NUMBERS // series, _FEWEST_POINTS, _MOST_POINTS))
        self._marks = self._ranked_marks()
        self._details: dict[int, Packed] = {}
        """The packed rows around each event that has them, by its rank among the marks."""
        self._drawn: dict[int, list[int]] = {}
        """For each lane, the series of its `Curves` that are packed."""
        self._wanted = defaultdict[int, list[tuple[int, Closeup]]](list)
        """For each lane, the events that get all their rows, each with its rank."""
        if recordings:  # the lanes of files have none
            self._choose_closeups()

    def _choose_closeups(self) -> None:
        """Spend the budget on the events of tracks that are thinned, the largest first."""
        room = _EVENT_NUMBERS
        for rank, mark in enumerate(self._marks):
            recording, event = self._recordings[mark.lane], mark.event
            if event and recording.size > self._points and room > 0:
                rows = int(event.rows / recording.spacing)
                room -= min(rows + max(2 * CONTEXT, rows // 2), MOST_POINTS) * len(recording.names)
                self._wanted[mark.lane].append((rank, Closeup(mark.lane, event)))

    def track(self, lane: int) -> dict[str, Any] | None:
        """Pack a lane's curves, and return its panels; None if it has no recorded rows.

        A panel names its series by their index in the packed table, where 0 is the horizontal axis.
        """
        recording, legend = self._recordings[lane], self._overview.tracks[lane].legend
        if not recording.size:
            return None
        for rank, closeup in sorted(self._wanted[lane], key=lambda pair: pair[1].event.first_row):
            self._details[rank] = self._packed(lane, closeup.curves(recording))
        number = {name: index for index, name in enumerate(self._series(lane), 1)}
        panels = [
            {"label": c.label, "old": number.get(c.old or ""), "new": number[c.new]}
            for c in channels_of(recording.names, legend)
        ]
        errors = [
            {"label": f"error: {self._overview.label_of(name)}", "old": None, "new": number[name]}
            for name in MOVES
            if name in number
        ]
        whole = self._packed(lane, recording.whole(self._points))
        return {"panels": errors + panels, "whole": whole, "thinned": recording.size > self._points}

    def events(self) -> dict[str, Any]:
        """Return the table of events, the largest first, with each one's mark and packed rows."""
        table = listings.events([mark.event for mark in self._marks if mark.event])
        if all(mark.kind == closeups.PEAK for mark in self._marks):  # which have no evidence
            rows = [[*row[:3], *row[5:7]] for row in table.rows]
            table = Listing("Peaks", [*table.titles[:3], *table.titles[5:7]], rows, [2, 3, 4])
        return table._asdict() | {
            "marks": [mark[:-1] for mark in self._marks],
            "details": [self._details.get(rank) for rank in range(len(self._marks))],
        }

    def worst_lane(self) -> int:
        """Return the lane to show first: that of the largest event, or of the largest measure."""
        tracks, measure = self._overview.tracks, self._overview.measure or ""
        summaries = (track.statistics.get(measure) for track in tracks)
        sizes = [summary.largest if summary else 0 for summary in summaries]
        return self._marks[0].lane if self._marks else int(np.argmax(sizes or [0]))

    def _ranked_marks(self) -> list[Mark]:
        """Return the marks to list: the peaks of shaded lanes, and then the events by size."""
        overview = self._overview
        marks = {id(mark.event): mark for mark in overview.marks if mark.event}
        ranked = by_size([mark.event for mark in marks.values() if mark.event])
        peaks = []
        count = _PEAKS if overview.measure else 0
        for lane, event in closeups.largest(overview, self._recordings, count):
            if event.kind == closeups.PEAK:
                row = np.array([event.first_row - 1.0])
                place = float(overview.axis.of_rows(overview.tracks[lane], row)[0])
                peaks.append(Mark(event.kind, False, lane, place, place, event))
        return peaks + [marks[id(event)] for event in ranked[:EVENTS_REPORTED]]

    def _series(self, lane: int) -> list[str]:
        """Return the names of the traces that are drawn. Only a comparison draws its errors."""
        traces, legend = self._recordings[lane].names, self._overview.tracks[lane].legend
        names = [name for c in channels_of(traces, legend) for name in (c.old, c.new) if name]
        return names + [name for name in MOVES if name in traces and is_comparison(traces)]

    def _packed(self, lane: int, curves: Curves) -> Packed:
        """Pack the drawn traces of some curves, after their places on the horizontal axis."""
        if lane not in self._drawn:
            self._drawn[lane] = [0, *(1 + curves.names.index(name) for name in self._series(lane))]
        table = curves.table[self._drawn[lane]]
        table[0] = self._overview.axis.of_curves(self._overview.tracks[lane], curves)
        return self._packer.put(table)
