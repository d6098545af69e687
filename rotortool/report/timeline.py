"""Where in a take things happen, at a resolution that does not grow with its length."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices
from rotortool.report.recording import Recorder, Samples
from rotortool.report.runs import Runs

RESOLUTION = 2048
"""Stretches of rows that are kept apart: more than a picture has pixels across."""
HIGH, LOW = "high:", "low:"
"""Before the name of a trace: the series of its largest values, and of its smallest negated."""
BEFORE = "before:"
"""Before a role: the trace of its input."""
SECONDS, READINGS = CLOCKS = "time (s)", "time"
"""The trace of the clock, with a unit that is known or not."""
PAIRED = "time from the first pair"
"""The trace of the clock that a take shares with its reference."""
MOVES = ("angle_deg", "distance")
"""The measures that are recorded row by row, beside the traces."""
_ROW_BITS = 40
"""No take has more rows than these can count."""


def _no_rows() -> Indices:
    return np.empty(0, np.intp)


@dataclass
class Timeline:
    """The largest value of some series in each of some stretches of rows, of one track or many."""

    starts: Indices = field(default_factory=_no_rows)
    series: dict[str, Floats] = field(default_factory=dict)
    tracks: Indices = field(default_factory=_no_rows)
    """The track of each stretch."""
    samples: Samples | None = None
    """The traces of one batch, row by row, until the timeline is merged into another."""
    recorder: Recorder = field(default_factory=Recorder)
    """The traces of all that has been merged into it."""

    @classmethod
    def of(cls, series: dict[str, NDArray[Any]], runs: Runs, size: int) -> "Timeline":
        """Condense each run of some series to at most `size` stretches."""
        if not series or not runs.lengths.any():
            return cls()
        widths = -(-runs.lengths // size)
        counts = -(-runs.lengths // widths)
        tracks = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(tracks)) - (np.cumsum(counts) - counts)[tracks]
        cuts = runs.starts[tracks] + within * widths[tracks]
        peaks = {
            name: np.fmax.reduceat(values, cuts).astype(float)
            for name, values in series.items()
            if not _is_curve(name)
        }
        timeline = cls(runs.rows_at(cuts), peaks, tracks)
        if any(map(_is_curve, series)):
            kept = (name for name in series if name.startswith(HIGH) or name in MOVES)
            traces = {name.removeprefix(HIGH): series[name] for name in kept}
            timeline.samples = Samples(traces, runs, cuts)
        return timeline

    def merge(self, other: "Timeline", first_row: int, size: int) -> None:
        """Add the stretches of a timeline whose rows count from `first_row`."""
        if other.samples:
            self.recorder.record(other.samples, other.starts + first_row, other.tracks)
        self.recorder.extend(other.recorder, first_row)
        for name in self.series | other.series:
            parts = [t.series.get(name, np.full(len(t.starts), np.nan)) for t in (self, other)]
            self.series[name] = np.concatenate(parts)
        self.starts = np.append(self.starts, other.starts + first_row)
        self.tracks = np.append(self.tracks, other.tracks)
        if len(self.starts) > 4 * size * (self.tracks.max(initial=0) + 1):
            fewer = self.condensed(-(-int(self.starts.max() + 1) // (2 * size)))
            self.starts, self.series, self.tracks = fewer.starts, fewer.series, fewer.tracks

    def condensed(self, rows: float) -> "Timeline":
        """The timeline with the stretches joined that start in the same run of so many rows."""
        order = np.argsort((self.tracks << _ROW_BITS) + self.starts, kind="stable")
        starts, tracks = self.starts[order], self.tracks[order]
        fresh = (np.diff(starts // rows, prepend=-1) != 0) | (np.diff(tracks, prepend=-1) != 0)
        firsts = np.flatnonzero(fresh)
        peaks = {name: np.fmax.reduceat(v[order], firsts) for name, v in self.series.items()}
        return Timeline(starts[firsts], peaks, tracks[firsts])

    def each(self, tracks: int) -> list["Timeline"]:
        """A timeline for each of so many tracks."""
        is_in_order = tracks == 1 and (self.starts[1:] > self.starts[:-1]).all()
        whole = self if is_in_order else self.condensed(1)
        edges = whole.tracks.searchsorted(np.arange(tracks + 1)).tolist()
        zeros = np.zeros_like(whole.tracks)
        return [
            Timeline(
                whole.starts[a:b],
                {name: values[a:b] for name, values in whole.series.items()},
                zeros[a:b],
                recorder=self.recorder.only(track),
            )
            for track, (a, b) in enumerate(pairwise(edges))
        ]

    def binned(self, rows: int, bins: int) -> dict[str, Floats]:
        """Each series over a take of so many rows, in equal bins. NaN where a bin has no rows."""
        places = np.minimum(self.starts * bins // rows, bins - 1)
        result = {name: np.full(bins, np.nan) for name in self.series}
        for name, values in self.series.items():
            np.fmax.at(result[name], places, values)
        return result


def _is_curve(name: str) -> bool:
    """Whether a series is of a trace other than a clock."""
    trace = name.removeprefix(HIGH).removeprefix(LOW)
    return trace != name and trace not in (*CLOCKS, PAIRED)
