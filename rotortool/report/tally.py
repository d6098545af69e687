"""All that is counted and measured for one track."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rotortool.report.summary import EXACT_LIMIT, Summary
from rotortool.report.timeline import RESOLUTION, Timeline

EXAMPLES = 5
"""How many of the rows of each kind are named."""
_STRETCHES = {"plot": RESOLUTION, "strip": 256, None: 0}


@dataclass(frozen=True)
class Example:
    """One of the rows that were counted."""

    row: int
    line: int | None = None
    reason: str = ""

    def __str__(self) -> str:
        line = f" (line {self.line})" if self.line else ""
        return f"row {self.row + 1}{line}{': ' * bool(self.reason)}{self.reason}"


class TallyDetail(NamedTuple):
    """How much a tally keeps beyond its figures. The more tracks, the less for each."""

    stretches: int = RESOLUTION
    exact: int = EXACT_LIMIT

    @classmethod
    def shared_by(cls, tracks: int, drawn: str | None = "plot") -> "TallyDetail":
        """The detail for each of so many tracks, given the picture that will be made of them."""
        crowd = max(tracks // 32, 1)
        return cls(min(max(RESOLUTION // crowd, 64), _STRETCHES[drawn]), EXACT_LIMIT // crowd)


@dataclass
class Tally:
    """The tallies of several files merge into one."""

    counts: Counter[str] = field(default_factory=Counter)
    summaries: dict[str, Summary] = field(default_factory=dict)
    examples: dict[str, list[Example]] = field(default_factory=lambda: defaultdict(list))
    timeline: Timeline = field(default_factory=Timeline)

    def merge(self, other: "Tally", first_row: int, detail: TallyDetail) -> None:
        """Add a tally whose rows count from `first_row`."""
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
