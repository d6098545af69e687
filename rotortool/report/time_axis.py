"""Where the rows of a take lie along a picture: at their times, or else at their numbers.

The plot and the page share this axis. A place is a position on it. A take is the rows of one
recording. A track is one body in it. A track's timeline has the range of its times in each stretch,
which is a range of rows. A knot is a row with its time. A clock is the name of a series of times:
in seconds, in an unknown unit, or shared with a reference.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.report.recording import Curves, Recording
from rotortool.report.report import TrackReport
from rotortool.report.timeline import CLOCKS, HIGH, LOW, PAIRED, READINGS, SECONDS

ROWS = "row"
"""The label of an axis of row numbers."""

_SPARSE = 3
"""A clock leaps far if it spans this many times what its rows would take at their usual pace."""
_APART = 10
"""Tracks that start further apart than so many times the longest of them share no clock."""


class _Knots(NamedTuple):
    """Some ascending rows of a track, from 0, and their times. Other rows lie between them."""

    rows: Floats
    times: Floats
    is_sparse: bool = False
    """Whether the clock leaps so far that most of an axis of time would be empty."""

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])


class TimeAxis:
    """The horizontal axis of all tracks, with its `label` and the `extent` of its places.

    Row numbers stand in for time if some track has no clock or one that goes back, or if the clocks
    of all leap far.

    `rows` is the number of rows of the take. Places count from the start of the axis in the clock's
    unit, or else are row numbers from 1.
    """

    def __init__(self, tracks: Sequence[TrackReport], rows: int) -> None:
        self.label = self._clock = ROWS
        # The streams of a container each count their own rows.
        ends = [Recording(track.tally.timeline.recorder).last_row + 1 for track in tracks]
        self.extent = (0.5, max(max(ends) if ends and all(ends) else rows, 1) + 0.5)
        self._knots: dict[int, _Knots] = {}
        """By the `id` of a track, as the origins are. Empty on an axis of rows."""
        self._origins: dict[int, float] = {}
        tracks = [track for track in tracks if len(track.tally.timeline.starts)]
        for clock in (PAIRED, *CLOCKS):
            found = {id(track): knots for track in tracks if (knots := _knots(track, clock, rows))}
            is_usable = any(knots.span and not knots.is_sparse for knots in found.values())
            if len(found) == len(tracks) and is_usable:
                is_seconds = clock == READINGS and all(t.legend.reads_seconds for t in tracks)
                self.label = SECONDS if is_seconds else clock
                self._clock = clock
                self._knots = found
                self._origins = _origins(found)
                self.extent = (0.0, max(k.times[-1] - self._origins[i] for i, k in found.items()))
                break

    def of_rows(self, track: TrackReport, rows: Floats) -> Floats:
        """Return the places of some rows, which count from 0; in a long take, to within a pixel."""
        if (knots := self._knots.get(id(track))) is None:
            return rows + 1
        return np.asarray(np.interp(rows, knots.rows, knots.times) - self._origins[id(track)])

    def of_curves(self, track: TrackReport, curves: Curves) -> Floats:
        """Return the exact places of the rows of some curves, from their trace of the clock."""
        rough = self.of_rows(track, curves.rows)
        times = curves.as_dict().get(self._clock)
        if times is None:
            return rough
        return np.where(np.isfinite(times), times - self._origins[id(track)], rough)

    def rows_at(self, track: TrackReport, places: Floats) -> Floats:
        """Return the nearest row to each of some places: the inverse of `of_rows`."""
        if (knots := self._knots.get(id(track))) is None:
            return np.round(places - 1)
        return np.round(np.interp(places + self._origins[id(track)], knots.times, knots.rows))


def _origins(knots: Mapping[int, _Knots]) -> dict[int, float]:
    """Return the time at which the axis starts, for each track.

    Most share the earliest start. A static frame, whose one stamp may be 0, starts at its own time.
    So does a track that lies far from the longest, since it is on another clock.

    `knots` and the result are keyed by the `id` of each track.
    """
    longest = max(knots.values(), key=lambda track: track.span)
    firsts = {key: float(track.times[0]) for key, track in knots.items()}
    reach, start = _APART * longest.span, longest.times[0]
    near = {key: t for key, t in firsts.items() if knots[key].span and abs(t - start) <= reach}
    return firsts | dict.fromkeys(near, min(near.values()))


def _knots(track: TrackReport, clock: str, count: int) -> _Knots | None:
    """Return a track's knots on one clock; None if it lacks that clock, or the clock goes back.

    There is a knot for each stretch of its timeline. `count` is the number of rows of the take.
    """
    timeline = track.tally.timeline.condensed(1)
    step = track.legend.row_seconds
    if LOW + clock not in timeline.series:
        ends = np.array([0.0, count - 1])
        return _Knots(ends, ends * step) if step and clock == SECONDS else None
    timed = np.isfinite(timeline.series[LOW + clock])
    rows, times = timeline.starts[timed].astype(float), -timeline.series[LOW + clock][timed]
    steps = np.diff(times)
    if not len(times) or (steps < 0).any():
        return None
    if not steps.any():
        return _Knots(rows, times)
    pace = np.median((steps / np.diff(rows))[steps > 0])
    is_sparse = bool(steps.sum() >= _SPARSE * pace * (rows[-1] - rows[0]))
    end = timeline.series[HIGH + clock][timed][-1]
    if times[-1] < end < np.inf:  # add a knot for the end of the last stretch
        last = min(rows[-1] + (end - times[-1]) / pace, count - 1)
        rows, times = np.append(rows, max(round(last), rows[-1] + 1)), np.append(times, end)
    return _Knots(rows, times, is_sparse)
