"""All that is counted and measured for one track."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.stats.summary import EXACT_LIMIT, Floats, Indices, Summary
from rotortool.stats.timeline import RESOLUTION, Timeline

Mask = NDArray[np.bool_]

EXAMPLES = 5
"""How many of the rows of each kind are named."""
_ORDINARY = {"changed"}
"""Counts whose rows are not worth naming."""


@dataclass(frozen=True)
class Example:
    """One of the rows that were counted."""

    row: int
    line: int | None = None
    reason: str = ""

    def __str__(self) -> str:
        line = f" (line {self.line})" if self.line else ""
        return f"row {self.row + 1}{line}{': ' * bool(self.reason)}{self.reason}"


class Detail(NamedTuple):
    """How much a tally keeps beyond its figures. The more tracks, the less for each."""

    stretches: int = RESOLUTION
    exact: int = EXACT_LIMIT

    @classmethod
    def shared_by(cls, tracks: int) -> "Detail":
        """The detail for each of so many tracks."""
        crowd = max(tracks // 32, 1)
        return cls(max(RESOLUTION // crowd, 64), EXACT_LIMIT // crowd)


@dataclass
class Observations:
    """What is true of each row of a batch, and what was measured there (NaN if nothing)."""

    marks: dict[str, Mask] = field(default_factory=dict)
    measures: dict[str, Floats] = field(default_factory=dict)
    traces: dict[str, Floats] = field(default_factory=dict)
    """Series that are only drawn."""
    reason: Callable[[int], str] = lambda row: ""
    """Why a row is singular."""


@dataclass
class Tally:
    """Tallies of batches merge into the tally of a track."""

    counts: Counter[str] = field(default_factory=Counter)
    summaries: dict[str, Summary] = field(default_factory=dict)
    examples: dict[str, list[Example]] = field(default_factory=lambda: defaultdict(list))
    timeline: Timeline = field(default_factory=Timeline)

    @classmethod
    def of(
        cls,
        seen: Observations,
        lines: Indices | None,
        rows: Indices | None,
        stretches: int,
        plotted: Sequence[str],
    ) -> "Tally":
        """The tally of all the rows of a batch, or of some."""
        measures = _only(seen.measures, rows)
        tally = cls(summaries={name: Summary.of(values, rows) for name, values in measures.items()})
        shown = {*plotted, "drift_before" if "drift_before" in measures else "error"}
        drawn = {name: v for name, v in measures.items() if name in shown} | _only(
            seen.traces, rows
        )
        for name, mask in _only(seen.marks, rows).items():
            tally.counts[name] = int(np.count_nonzero(mask))
            if tally.counts[name] and name not in _ORDINARY:
                drawn[name] = mask
                first = np.flatnonzero(mask)[:EXAMPLES]
                for row in (first if rows is None else rows[first]).tolist():
                    line = None if lines is None else int(lines[row])
                    reason = seen.reason(row) if name == "singular" else ""
                    tally.examples[name].append(Example(row, line, reason))
        tally.timeline = Timeline.of(drawn if stretches else {}, rows, stretches)
        return tally

    def merge(
        self, other: "Tally", first_row: int, detail: Detail, *, placed: bool = False
    ) -> None:
        """Add a tally whose rows count from `first_row`, but not on its timeline if `placed`."""
        self.counts.update(other.counts)
        for name, summary in other.summaries.items():
            self.summaries.setdefault(name, Summary()).merge(summary, first_row, detail.exact)
        for name, examples in other.examples.items():
            moved = [replace(example, row=example.row + first_row) for example in examples]
            self.examples[name] = (self.examples[name] + moved)[:EXAMPLES]
        self.timeline.merge(other.timeline, 0 if placed else first_row, detail.stretches)

    def settle(self) -> None:
        """Keep the figures, and let go of what only merging and drawing need."""
        self.timeline = Timeline()
        for summary in self.summaries.values():
            summary.settle()


def _only(series: Mapping[str, NDArray[Any]], rows: Indices | None) -> dict[str, NDArray[Any]]:
    return {name: values if rows is None else values[rows] for name, values in series.items()}
