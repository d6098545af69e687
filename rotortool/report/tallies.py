"""All that is counted and measured for many tracks, in the same few passes as for one."""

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
    """What is true of each row of each track in turn, and what was measured (NaN if nothing)."""

    marks: dict[str, Mask] = field(default_factory=dict)
    measures: dict[str, Floats] = field(default_factory=dict)
    traces: Mapping[str, Floats] = field(default_factory=dict)
    """Series that are only drawn."""
    faults: NDArray[np.uint8] | None = None
    """Why a row is singular, as a key of `reasons`."""
    reasons: Mapping[int, str] = field(default_factory=dict)


@dataclass
class Tallies:
    """What a `Tally` has, for tracks that are numbered from 0."""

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
        """The tally of each run, with a timeline of so many stretches."""
        measures = {name: runs.arranged(values) for name, values in seen.measures.items()}
        summaries = {name: Summaries.of(values, runs) for name, values in measures.items()}
        tallies = cls(len(runs.starts), summaries=summaries, reasons=seen.reasons)
        shown = {*plotted, "drift_before" if "drift_before" in measures else "error"}
        drawn: dict[str, NDArray[np.generic]] = {n: v for n, v in measures.items() if n in shown}
        if plotted:
            for name, trace in seen.traces.items():
                drawn[HIGH + name] = values = runs.arranged(trace)
                drawn[LOW + name] = -values
        for name, mask in seen.marks.items():
            if not (mask.any() and (mask := runs.arranged(mask)).any()):
                tallies.counts[name] = np.zeros(tallies.size, int)
            elif name in _ORDINARY:
                others = np.flatnonzero(~mask)
                lacking = lengths_from(others.searchsorted(runs.starts), len(others))
                tallies.counts[name] = runs.lengths - lacking
            else:
                drawn[name] = mask
                faults = seen.faults if name == "singular" else None
                tallies.counts[name], tallies.examples[name] = _first(mask, runs, lines, faults)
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
        """Add the tallies of later rows to those of `tracks`.

        Their rows count from `first_row`, but not on the timeline if they are `placed` already.
        """
        if not self.size and not first_row and tracks.tolist() == list(range(other.size)):
            self.counts, self.examples, more_counts = other.counts, other.examples, {}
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
        """A tally for each track."""
        tallies = [Tally(Counter(), timeline=line) for line in self.timeline.each(self.size)]
        for name, counts in self.counts.items():
            for tally, count in zip(tallies, grown(counts, self.size).tolist(), strict=True):
                tally.counts[name] = count
        for name, examples in self.examples.items():
            for tally, found in zip(tallies, examples.tolist(), strict=False):
                if count := tally.counts[name]:
                    tally.examples[name] = [self._example(*each) for each in found[:count]]
        for name, summaries in self.summaries.items():
            for tally, summary in zip(tallies, summaries.each(), strict=False):
                tally.summaries[name] = summary
        return tallies

    def _example(self, row: int, line: int, fault: int) -> Example:
        return Example(row, line or None, self.reasons[fault] if fault else "")


def _first(
    mask: Mask, runs: Runs, lines: Indices | None, faults: NDArray[np.uint8] | None
) -> tuple[Indices, Indices]:
    """How many rows of each run a mask has, and its first ones. Those beyond the count are void."""
    places = np.flatnonzero(mask)
    starts = places.searchsorted(runs.starts)
    firsts = places.take(starts[:, None] + np.arange(EXAMPLES), mode="clip")
    examples = np.zeros((*firsts.shape, 3), int)
    examples[..., 0] = rows = runs.rows_at(firsts)
    examples[..., 1] = 0 if lines is None else lines[rows]
    examples[..., 2] = 0 if faults is None else runs.arranged(faults)[firsts]
    return lengths_from(starts, len(places)), examples
