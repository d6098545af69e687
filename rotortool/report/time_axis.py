"""Where the rows of a take lie along a picture: at their times, or else at their numbers."""

from collections.abc import Sequence

import numpy as np

from rotortool.array_types import Floats
from rotortool.report.recording import Curves
from rotortool.report.report import TrackReport
from rotortool.report.timeline import CLOCKS, HIGH, LOW, PAIRED, READINGS, SECONDS

ROWS = "row"

_SPARSE = 3
"""Where the rows fill less of their time than one part in this, they are drawn by number."""

Knots = tuple[Floats, Floats]
"""Some ascending rows of a track, from 0, and their times."""


class TimeAxis:
    """Rows stand in for time unless each track has a clock that neither goes back nor leaps."""

    def __init__(self, tracks: Sequence[TrackReport], rows: int) -> None:
        self.label, self._clock, self._origin = ROWS, ROWS, 0.0
        self.extent = (0.5, max(rows, 1) + 0.5)
        self._knots: dict[int, Knots] = {}
        tracks = [track for track in tracks if len(track.tally.timeline.starts)]
        for clock in (PAIRED, *CLOCKS) if tracks else ():
            found = {id(track): knots for track in tracks if (knots := _knots(track, clock, rows))}
            if len(found) == len(tracks):
                is_seconds = clock == READINGS and all(t.legend.reads_seconds for t in tracks)
                self.label, self._clock = SECONDS if is_seconds else clock, clock
                self._knots = found
                self._origin = min(times[0] for _, times in found.values())
                self.extent = (0.0, max(times[-1] for _, times in found.values()) - self._origin)
                break

    def of_rows(self, track: TrackReport, rows: Floats) -> Floats:
        """The places of some rows, which count from 0; in a long take, to within a pixel."""
        if id(track) not in self._knots:
            return rows + 1
        return np.asarray(np.interp(rows, *self._knots[id(track)]) - self._origin)

    def of_curves(self, track: TrackReport, curves: Curves) -> Floats:
        """The exact places of the rows of some curves."""
        rough, times = self.of_rows(track, curves.rows), curves.as_dict().get(self._clock)
        return rough if times is None else np.where(np.isfinite(times), times - self._origin, rough)

    def rows_at(self, track: TrackReport, places: Floats) -> Floats:
        """The inverse of `of_rows`."""
        if id(track) not in self._knots:
            return np.round(places - 1)
        rows, times = self._knots[id(track)]
        return np.round(np.interp(places + self._origin, times, rows))


def _knots(track: TrackReport, clock: str, count: int) -> Knots | None:
    timeline, step = track.tally.timeline.condensed(1), track.legend.row_seconds
    if LOW + clock not in timeline.series:
        ends = np.array([0.0, count - 1])
        return (ends, ends * step) if step and clock == SECONDS and count > 1 else None
    timed = np.isfinite(timeline.series[LOW + clock])
    rows, times = timeline.starts[timed].astype(float), -timeline.series[LOW + clock][timed]
    steps = np.diff(times)
    if not (len(steps) and (steps >= 0).all() and steps.any()):
        return None
    pace = np.median((steps / np.diff(rows))[steps > 0])
    if steps.sum() >= _SPARSE * pace * (rows[-1] - rows[0]):
        return None
    end = timeline.series[HIGH + clock][timed][-1]
    if times[-1] < end < np.inf:
        last = min(rows[-1] + (end - times[-1]) / pace, count - 1)
        rows, times = np.append(rows, max(round(last), rows[-1] + 1)), np.append(times, end)
    return rows, times
