"""The report of a command: what the terminal's tables show and what `--report` writes.

`takes/report_builder.py` makes one for each step on each file. A gate is a command that gives a
verdict, such as `check`. A role is what one column of a track holds, such as "qw".

A track is the columns of one body. A layout is a way of writing rotations as numbers, such as a
quaternion or a matrix. A track's tally is all that was counted and measured in it. An event is one
fault in consecutive rows of one track. A step is one command of a chain.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from rotortool.report.breach import Breach
from rotortool.report.events import EVENTS_REPORTED, Event
from rotortool.report.recording import Legend
from rotortool.report.summary import Summary
from rotortool.report.tally import Tally, TallyDetail
from rotortool.report.timeline import MOVES as MOVES

REPORT_VERSION = 1

TRACKS_DETAILED = 6
"""How many tracks the terminal's summary shows in full."""

COUNTS = (
    "missing",
    "singular",
    "changed",
    "drifted",
    "flips",
    "spikes",
    "frozen",
    "swapped",
    "time_faults",
    "cuts",
    "lost",
    "unswapped",
    "filled",
    "inserted",
    "blanked",
    "unfilled",
    "unmatched",
    "different",
)
"""Every count that a track may have, in the order they are shown. All have the first three."""
_FAULTS = ("missing", "spikes", "frozen", "swapped", "lost", "cuts", "unmatched", "different")
"""The counts that are added up to rank a track."""
STATISTICS = ("drift_before", "drift_after", "error", *MOVES, "fill_error")
"""Every statistic that a track may have, in the order they are shown."""


@dataclass
class TrackReport:
    """How one track was read, and what was found in it."""

    name: str
    algebra: str
    layout: str
    columns: dict[str, int]
    """The column of each role, from 1."""
    parts: dict[str, int]
    """For roles in packed cells, the part, from 1."""
    found_by: str
    order_assumed: bool
    euler: str | None = None
    """The sequence of its Euler angles."""
    titles: dict[str, str] = field(default_factory=dict)
    """What the file calls the column of each role, if it has names."""
    tally: Tally = field(default_factory=Tally)
    breaches: list[Breach] = field(default_factory=list)
    """The limits of `--fail-on` that it is above."""
    legend: Legend = field(default_factory=Legend)
    """What its traces mean, if they are to be drawn."""
    chosen: dict[str, Any] = field(default_factory=dict)
    """What the command worked out for this track and then used, by its key in the report.

    A track that is merged from several files has none.
    """

    @property
    def identity(self) -> tuple[str, str, str]:
        """What makes it the same track in another file."""
        return self.name, self.algebra, self.layout

    @property
    def counts(self) -> dict[str, int]:
        """The counts that the command took of this track, in the order of `COUNTS`."""
        known = self.tally.counts
        return {name: known[name] for name in COUNTS if name in known or name in COUNTS[:3]}

    @property
    def statistics(self) -> dict[str, Summary]:
        """The statistics that the command took of this track, in the order of `STATISTICS`."""
        known = self.tally.summaries
        return {name: known[name] for name in STATISTICS if name in known}

    @property
    def moves(self) -> tuple[float, ...]:
        """The most that a row was turned, in degrees, and the most that one was shifted."""
        summaries = map(self.tally.summaries.get, MOVES)
        return tuple(summary.largest if summary and summary.count else 0.0 for summary in summaries)

    @property
    def is_repaired(self) -> bool:
        """Whether `repair` has worked on it, which should move few of its rows or none."""
        return "filled" in self.tally.counts

    @property
    def badness(self) -> tuple[float, ...]:
        """The key that ranks tracks, the worst last.

        It has the singular rows, how far `repair` moved the track, the faults, the flips, and last
        the largest value of its first statistic, which is mostly the drift.
        """
        counts = self.tally.counts
        first = next(iter(self.statistics.values()), None)
        return (
            counts["singular"],
            *(self.moves if self.is_repaired else (0, 0)),
            sum(counts[name] for name in _FAULTS),
            counts["flips"],
            first.largest if first else 0,
        )

    def as_dict(self) -> dict[str, Any]:
        """Return the track's entry in the JSON report."""
        first_rows = {
            kind: [example.row + 1 for example in self.tally.examples.get(kind, ())]
            for kind in self.counts
        }
        return {
            "name": self.name,
            "algebra": self.algebra,
            "layout": self.layout,
            **({"euler": self.euler} if self.euler else {}),
            "columns": self.columns,
            **({"parts": self.parts} if self.parts else {}),
            "found_by": self.found_by,
            "order_assumed": self.order_assumed,
            **self.chosen,
            **self.counts,
            **{name: summary.as_dict() for name, summary in self.statistics.items()},
            "exact_quantiles": all(summary.exact for summary in self.statistics.values()),
            "first_rows": {name: rows for name, rows in first_rows.items() if rows},
        }


@dataclass
class Report:
    """The report of one file, or of several with their tracks merged by name."""

    command: str
    file: str | None = None
    rows: int = 0
    rows_written: int | None = None
    bad_lines: int = 0
    tracks: list[TrackReport] = field(default_factory=list)
    failures: list[str] | None = None
    """For a gate, the counts that made it fail."""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    """Why this file, one of several, could not be done."""
    files: list["Report"] | None = None
    """For a folder or several inputs, the report of each file."""
    steps: list["Report"] | None = None
    """For a chain of several commands, the report of each."""
    events: list[Event] | None = None
    """The stretches that were found, in the order of their rows, if the command looks for any."""
    relative: int | None = None
    """For `diff`, the pairs over which motions were compared, if poses were not."""
    has_all_events: bool = True
    """Whether `events` has them all, and not only the first of too many."""
    settings: str | None = None
    """The file that `check` took its defaults from."""

    @classmethod
    def of_chain(cls, steps: list["Report"]) -> "Report":
        """Return one report for a chain's steps: what the first read, and what the last found."""
        first, last = steps[0], steps[-1]
        if len(steps) == 1:
            return first
        written = [step.rows_written for step in steps if step.rows_written is not None]
        return cls(
            " then ".join(step.command for step in steps),
            first.file,
            first.rows,
            written[-1] if written and last.passed else None,
            first.bad_lines,
            last.tracks,
            last.failures,
            list(dict.fromkeys(warning for step in steps for warning in step.warnings)),
            steps=steps,
            events=next((step.events for step in steps if step.events is not None), None),
        )

    @property
    def passed(self) -> bool:
        """Whether nothing failed."""
        return not (self.failures or self.error) and all(f.passed for f in self.files or ())

    @property
    def breaches(self) -> list[Breach]:
        """The limits that its tracks exceed. Of several files, each has its own and this none."""
        return [] if self.files else [breach for track in self.tracks for breach in track.breaches]

    def worst(self, count: int) -> list[TrackReport]:
        """Return the `count` tracks with the most wrong, in their own order."""
        places = sorted(range(len(self.tracks)), key=lambda i: self.tracks[i].badness)[-count:]
        return [self.tracks[i] for i in sorted(places)]

    def include(self, report: "Report", *, merges_tracks: bool = True) -> None:
        """Add the report of one more file. Its rows count on from those of the files before it."""
        self.files = self.files or []
        self.files.append(report)
        if merges_tracks:
            self._merge_tracks(report.tracks)
        if report.events is not None:
            self._include_events(report, report.events)
        self.rows += report.rows
        self.bad_lines += report.bad_lines
        self.warnings += report.warnings
        if report.rows_written is not None:
            self.rows_written = (self.rows_written or 0) + report.rows_written
        if self.failures is not None:
            self.failures += [name for name in report.failures or () if name not in self.failures]

    def _merge_tracks(self, tracks: list[TrackReport]) -> None:
        """Add a file's tallies to those of the same tracks, and leave it only their figures."""
        known = {track.identity: track for track in self.tracks}
        for track in tracks:
            merged = known.get(track.identity)
            if merged is None:
                merged = replace(track, tally=Tally())
                self.tracks.append(merged)
            else:
                merged.chosen = {}
            merged.tally.merge(track.tally, self.rows, TallyDetail.shared_by(len(self.tracks)))
            track.tally.settle()

    def _include_events(self, report: "Report", events: list[Event]) -> None:
        """Add the events of an included report, with their rows counted on.

        Another file keeps its own list, so only as many are copied as a report shows. A part of
        this same file has them all copied.
        """
        self.events = self.events or []
        room = max(EVENTS_REPORTED - len(self.events), 0) if report.file != self.file else None
        self.events += [event.later(self.rows) for event in events[:room]]
        self.has_all_events &= report.has_all_events and len(events[:room]) == len(events)

    def all_events(self) -> Iterator[Event]:
        """Yield what `--events` writes. Of several files, a track is called "file:track"."""
        if self.files is None:
            yield from self.events or ()
        for file in self.files or ():
            yield from (e._replace(track=f"{file.file}:{e.track}") for e in file.all_events())

    def as_dict(self) -> dict[str, Any]:
        """Return the JSON report."""
        optional = {
            "file": self.file,
            "rows_written": self.rows_written,
            "passed": None if self.failures is None else self.passed,
            "failures": self.failures,
            "breaches": [breach._asdict() for breach in self.breaches] or None,
            "problem": self.error,
            "settings": self.settings,
        }
        events = [event.as_dict() for event in (self.events or [])[:EVENTS_REPORTED]]
        return {
            "report_version": REPORT_VERSION,
            "command": self.command,
            "rows": self.rows,
            "bad_lines": self.bad_lines,
            **{key: value for key, value in optional.items() if value is not None},
            "tracks": [track.as_dict() for track in self.tracks],
            "warnings": self.warnings,
            **({"relative": self.relative} if self.command == "diff" else {}),
            **({} if self.events is None else {"events": events}),
            **({} if self.steps is None else {"steps": [step.as_dict() for step in self.steps]}),
            **({} if self.files is None else {"files": [file.as_dict() for file in self.files]}),
        }
