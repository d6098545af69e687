"""Where in a take things happen, at a resolution that does not grow with its length.

The rows of each track are divided into stretches, which are ranges of consecutive rows. For each
stretch a timeline keeps the largest value of some series: a measure, or 1 where a fault was
counted. The terminal's strip and the overview of the pictures are drawn from it. A trace is a
series that is drawn row by row, and goes to `recording.py` instead. Of a clock's trace, the
timeline also keeps the range in each stretch. A track is one body, and a run is its rows in one
batch.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices
from rotortool.report.recording import Recorder, Samples
from rotortool.report.runs import Runs

RESOLUTION = 2048
"""How many stretches a track has for a picture: more than that has pixels across."""
HIGH, LOW = "high:", "low:"
"""The prefixes of a trace's two series: for its largest values, and for its smallest negated."""
BEFORE = "before:"
"""The prefix of the trace that a column had in the command's input, as in "before:qw"."""
SECONDS, READINGS = CLOCKS = "time (s)", "time"
"""The names of the clock's trace: in seconds, and in a unit that is not known."""
PAIRED = "time from the first pair"
"""The name of the trace of the clock that a take shares with its reference."""
MOVES = ("angle_deg", "distance")
"""The measures of how far a pose was turned and shifted. They are recorded beside the traces."""
_ROW_BITS = 40
"""No take has more rows than these can count."""


def _no_rows() -> Indices:
    return np.empty(0, np.intp)


@dataclass
class Timeline:
    """The largest value of some series in each of some stretches of rows, of one track or many."""

    starts: Indices = field(default_factory=_no_rows)
    """The first row of each stretch, from 0. Each of the `series` has a value for each."""
    series: dict[str, Floats] = field(default_factory=dict)
    tracks: Indices = field(default_factory=_no_rows)
    """The track of each stretch."""
    samples: Samples | None = None
    """The traces of one batch, row by row, until the timeline is merged into another."""
    recorder: Recorder = field(default_factory=Recorder)
    """The traces of all that has been merged into it."""

    @classmethod
    def of(cls, series: dict[str, NDArray[Any]], runs: Runs, size: int) -> "Timeline":
        """Return the timeline of one batch, with each track's run in at most `size` stretches.

        `series` has flat arrays by name, in the order of the `runs`. Without any, the timeline is
        empty.
        """
        if not series or not runs.lengths.any():
            return cls()
        widths = -(-runs.lengths // size)
        counts = -(-runs.lengths // widths)
        tracks = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(tracks)) - (np.cumsum(counts) - counts)[tracks]
        stretch_starts = runs.starts[tracks] + within * widths[tracks]
        peaks = {
            name: np.fmax.reduceat(values, stretch_starts).astype(float)
            for name, values in series.items()
            if not _is_curve(name)
        }
        timeline = cls(runs.rows_at(stretch_starts), peaks, tracks)
        if any(map(_is_curve, series)):
            recorded = (name for name in series if name.startswith(HIGH) or name in MOVES)
            traces = {name.removeprefix(HIGH): series[name] for name in recorded}
            timeline.samples = Samples(traces, runs, stretch_starts)
        return timeline

    def merge(self, other: "Timeline", first_row: int, size: int) -> None:
        """Add the stretches of a timeline whose rows count from `first_row`.

        Once there are over four times `size` for each track, neighbours are joined.
        """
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
        """Return a timeline, sorted by track and row, with one stretch for every so many rows.

        `condensed(1)` only sorts, and joins the stretches of a track that start in the same row.
        """
        order = np.argsort((self.tracks << _ROW_BITS) + self.starts, kind="stable")
        starts, tracks = self.starts[order], self.tracks[order]
        is_first = (np.diff(starts // rows, prepend=-1) != 0) | (np.diff(tracks, prepend=-1) != 0)
        firsts = np.flatnonzero(is_first)
        peaks = {name: np.fmax.reduceat(v[order], firsts) for name, v in self.series.items()}
        return Timeline(starts[firsts], peaks, tracks[firsts])

    def each(self, tracks: int) -> list["Timeline"]:
        """Return a timeline for each of so many tracks, in which that track has the number 0."""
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
        """Return the largest value of each series in equal bins of a take of so many rows.

        It is NaN in a bin in which no stretch starts. Each result is (bins,), under the name of its
        series.
        """
        places = np.minimum(self.starts * bins // rows, bins - 1)
        result = {name: np.full(bins, np.nan) for name in self.series}
        for name, values in self.series.items():
            np.fmax.at(result[name], places, values)
        return result


def _is_curve(name: str) -> bool:
    """Whether a series is of a trace other than a clock."""
    trace = name.removeprefix(HIGH).removeprefix(LOW)
    return trace != name and trace not in (*CLOCKS, PAIRED)
