"""Add up what a command counts and measures, for many tracks in the same few passes as for one.

A command describes each batch of rows as `Observations`. `Tallies.of` reduces those on a worker
thread, `takes/report_builder.py` merges the batches in order, and `each` gives a `Tally` for each
track at the end. A run is one track's rows in a batch (`runs.py`), and a stretch is a range of rows
on the timeline (`timeline.py`).

A track is here one body, and its tally is all that was counted and measured for it. A singular row
has no real answer, and its fault is a code that says why.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.report.runs import Runs, grown
from rotortool.report.summaries import Summaries
from rotortool.report.tally import EXAMPLES, Example, Tally, TallyDetail
from rotortool.report.timeline import HIGH, LOW, Timeline
from rotortool.small_arrays import lengths_from

_ORDINARY = {"changed", "rows"}
"""Counts whose rows are not worth naming."""


@dataclass
class Observations:
    """What a command saw in one batch. Each array is (tracks × rows,), track after track."""

    marks: dict[str, Mask] = field(default_factory=dict)
    """The rows to count, by the name of the count."""
    measures: dict[str, Floats] = field(default_factory=dict)
    """The values to summarize, by the name of the statistic; NaN where a row has none."""
    traces: Mapping[str, Floats] = field(default_factory=dict)
    """Series that are only drawn."""
    faults: NDArray[np.uint8] | None = None
    """Why a row is singular, as a key of `reasons`."""
    reasons: Mapping[int, str] = field(default_factory=dict)


@dataclass
class Tallies:
    """The fields of a `Tally`, as arrays over `size` tracks that are numbered from 0."""

    size: int = 0
    counts: dict[str, Indices] = field(default_factory=dict)
    summaries: dict[str, Summaries] = field(default_factory=dict)
    examples: dict[str, Indices] = field(default_factory=dict)
    """(tracks, EXAMPLES, 3): the row, the line and the fault of the first rows of a kind."""
    reasons: Mapping[int, str] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=Timeline)

    @classmethod
    def of(
        cls,
        seen: Observations,
        runs: Runs,
        lines: Indices | None,
        stretches: int,
        plotted: Sequence[str],
    ) -> "Tallies":
        """Return the tallies of one batch, with each run as a track.

        `lines` has the line in the file of each row, if that is text. A run's timeline has at most
        so many `stretches`. `plotted` names the measures that a plot shows, and is empty with no
        plot.
        """
        measures = {name: runs.arranged(values) for name, values in seen.measures.items()}
        summaries = {name: Summaries.of(values, runs) for name, values in measures.items()}
        tallies = cls(len(runs.starts), summaries=summaries, reasons=seen.reasons)
        shown = {*plotted, "drift_before" if "drift_before" in measures else "error"}
        drawn: dict[str, NDArray[np.generic]] = {
            key: series for key, series in measures.items() if key in shown
        }
        if plotted:
            for name, trace in seen.traces.items():
                drawn[HIGH + name] = values = runs.arranged(trace)
                drawn[LOW + name] = -values
        for name, mask in seen.marks.items():
            has_rows = mask.any()
            if has_rows:
                mask = runs.arranged(mask)  # which leaves out the rows that are in no group
                has_rows = mask.any()
            if not has_rows:
                tallies.counts[name] = np.zeros(tallies.size, int)
            elif name in _ORDINARY:  # most rows are marked, so the others are quicker to count
                unmarked = np.flatnonzero(~mask)
                lacking = lengths_from(unmarked.searchsorted(runs.starts), len(unmarked))
                tallies.counts[name] = runs.lengths - lacking
            else:
                drawn[name] = mask
                faults = seen.faults if name == "singular" else None
                tallies.counts[name], tallies.examples[name] = _counts_and_examples(
                    mask, runs, lines, faults
                )
        tallies.timeline = Timeline.of(drawn if stretches else {}, runs, stretches)
        return tallies

    def merge(
        self,
        other: "Tallies",
        tracks: Indices,
        first_row: int,
        detail: TallyDetail,
        *,
        placed: bool,
    ) -> None:
        """Add the tallies of later rows. Run i of `other` belongs to the track `tracks[i]`.

        Its rows count from `first_row`. With `placed`, its timeline has rows of the take already.
        `detail` limits the stretches and the exact values that each track keeps.
        """
        if not self.size and not first_row and tracks.tolist() == list(range(other.size)):
            # With nothing to merge into, take over its arrays.
            self.counts, self.examples = other.counts, other.examples
            more_counts = {}
        else:
            more_counts = other.counts
        self.size = max(self.size, int(tracks.max(initial=-1)) + 1)
        self.reasons = {**self.reasons, **other.reasons}
        for name, counts in more_counts.items():
            self.counts[name] = total = grown(self.counts.get(name, counts[:0]), self.size)
            if (new := other.examples.get(name)) is not None:
                self.examples[name] = grown(self.examples.get(name, new[:0]), self.size)
                room = np.minimum(counts, EXAMPLES - total[tracks])
                runs, ranks = np.nonzero(np.arange(EXAMPLES) < room[:, None])
                places = tracks[runs], total[tracks[runs]] + ranks
                self.examples[name][places] = new[runs, ranks] + (first_row, 0, 0)
            total[tracks] += counts
        for name, summaries in other.summaries.items():
            known = self.summaries.setdefault(name, Summaries())
            known.merge(summaries, tracks, first_row, detail.exact)
        timeline = replace(other.timeline, tracks=tracks[other.timeline.tracks])
        self.timeline.merge(timeline, 0 if placed else first_row, detail.stretches)

    def each(self) -> list[Tally]:
        """Return a `Tally` for each track. No more can be merged in afterwards."""
        tallies = [Tally(Counter(), timeline=line) for line in self.timeline.each(self.size)]
        for name, counts in self.counts.items():
            for tally, count in zip(tallies, grown(counts, self.size).tolist(), strict=True):
                tally.counts[name] = count
        for name, examples in self.examples.items():
            for tally, found in zip(tallies, examples.tolist(), strict=False):
                if count := tally.counts[name]:
                    tally.examples[name] = [self._example(*example) for example in found[:count]]
        for name, summaries in self.summaries.items():
            for tally, summary in zip(tallies, summaries.each(), strict=False):
                tally.summaries[name] = summary
        return tallies

    def _example(self, row: int, line: int, fault: int) -> Example:
        """Make an example of its three numbers. A `line` or a `fault` of 0 means none."""
        return Example(row, line or None, self.reasons[fault] if fault else "")


def _counts_and_examples(
    mask: Mask, runs: Runs, lines: Indices | None, faults: NDArray[np.uint8] | None
) -> tuple[Indices, Indices]:
    """Return how many rows of each run a mask has, (runs,), and the first of those rows.

    The examples are (runs, EXAMPLES, 3): a row, its line and its fault. Those beyond a run's count
    mean nothing.

    `mask` is in the order of the runs. `lines` has the file's line for each row of the batch, and
    `faults` the code of each row of each track. Where either is None, the examples have 0.
    """
    places = np.flatnonzero(mask)
    starts = places.searchsorted(runs.starts)
    firsts = places.take(starts[:, None] + np.arange(EXAMPLES), mode="clip")
    examples = np.zeros((*firsts.shape, 3), int)
    examples[..., 0] = rows = runs.rows_at(firsts)
    examples[..., 1] = 0 if lines is None else lines[rows]
    examples[..., 2] = 0 if faults is None else runs.arranged(faults)[firsts]
    return lengths_from(starts, len(places)), examples
