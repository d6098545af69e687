"""All that a command counted and measured for one track, as its `TrackReport` holds it.

While a file is read, `tallies.py` does the counting for all tracks at once. A track is one body.
Its timeline says where things happen, by stretches, which are ranges of rows. A singular row has no
real answer.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rotortool.report.summary import EXACT_LIMIT, Summary
from rotortool.report.timeline import RESOLUTION, Timeline

EXAMPLES = 5
"""How many of the rows of each kind are named."""
_STRETCHES = {"plot": RESOLUTION, "strip": 256, None: 0}
"""The most stretches of a timeline: for `--plot` or the page, for the terminal's strip, or none."""


@dataclass(frozen=True)
class Example:
    """One of the rows that were counted: its index from 0, its line, and why it is singular."""

    row: int
    line: int | None = None
    reason: str = ""

    def __str__(self) -> str:
        line = f" (line {self.line})" if self.line else ""
        reason = f": {self.reason}" if self.reason else ""
        return f"row {self.row + 1}{line}{reason}"


class TallyDetail(NamedTuple):
    """How much a tally keeps beyond its figures. The more tracks, the less for each."""

    stretches: int = RESOLUTION
    """How many ranges of rows its timeline tells apart."""
    exact: int = EXACT_LIMIT
    """How many values of each measure are kept for exact quantiles."""

    @classmethod
    def shared_by(cls, tracks: int, drawn: str | None = "plot") -> "TallyDetail":
        """Return the detail for each of so many tracks, given the picture to be made of them.

        `drawn` is "plot" for a plot or a page, "strip" for the terminal's chart, or None for no
        picture.
        """
        divisor = max(tracks // 32, 1)
        return cls(min(max(RESOLUTION // divisor, 64), _STRETCHES[drawn]), EXACT_LIMIT // divisor)


@dataclass
class Tally:
    """The counts, statistics, example rows and timeline of one track, each by its name.

    The tallies of several files merge into one.
    """

    counts: Counter[str] = field(default_factory=Counter)
    summaries: dict[str, Summary] = field(default_factory=dict)
    examples: dict[str, list[Example]] = field(default_factory=lambda: defaultdict(list))
    timeline: Timeline = field(default_factory=Timeline)

    def merge(self, other: "Tally", first_row: int, detail: TallyDetail) -> None:
        """Add a tally whose rows count from `first_row`.

        `detail` limits the stretches and the exact values that are kept.
        """
        self.counts.update(other.counts)
        for name, summary in other.summaries.items():
            self.summaries.setdefault(name, Summary()).merge(summary, first_row, detail.exact)
        for name, examples in other.examples.items():
            moved = [replace(example, row=example.row + first_row) for example in examples]
            self.examples[name] = (self.examples[name] + moved)[:EXAMPLES]
        self.timeline.merge(other.timeline, first_row, detail.stretches)

    def settle(self) -> None:
        """Keep the figures, and let go of what only merging and drawing need."""
        self.timeline = Timeline()
        for summary in self.summaries.values():
            summary.settle()
