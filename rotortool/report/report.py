"""The report of a command: what the tables show and what `--report` writes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from rotortool.report.breach import Breach
from rotortool.report.events import EVENTS_REPORTED, Event
from rotortool.report.recording import Legend
from rotortool.report.summary import Summary
from rotortool.report.tally import Tally, TallyDetail

REPORT_VERSION = 1

TRACKS_DETAILED = 6
"""The tracks that the tables and the plot show in full."""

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
MOVES = ("angle_deg", "distance")
STATISTICS = ("drift_before", "drift_after", "error", *MOVES, "fill_error")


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
        """The counts that apply."""
        known = self.tally.counts
        return {name: known[name] for name in COUNTS if name in known or name in COUNTS[:3]}

    @property
    def statistics(self) -> dict[str, Summary]:
        """The statistics that apply."""
        known = self.tally.summaries
        return {name: known[name] for name in STATISTICS if name in known}

    @property
    def moves(self) -> tuple[float, ...]:
        """The most that a row was turned, in degrees, and the most that one was shifted."""
        summaries = map(self.tally.summaries.get, MOVES)
        return tuple(each.largest if each and each.count else 0.0 for each in summaries)

    @property
    def is_repaired(self) -> bool:
        """Whether `repair` has worked on it, which should move few of its rows or none."""
        return "filled" in self.tally.counts

    @property
    def badness(self) -> tuple[float, ...]:
        """What ranks tracks: singular rows, how far repair moved it, faults, flips, and drift."""
        counts, first = self.tally.counts, next(iter(self.statistics.values()), None)
        return (
            counts["singular"],
            *(self.moves if self.is_repaired else (0, 0)),
            sum(counts[name] for name in _FAULTS),
            counts["flips"],
            first.largest if first else 0,
        )

    def as_dict(self) -> dict[str, Any]:
        """The track's entry in the JSON report."""
        first_rows = {n: [e.row + 1 for e in self.tally.examples.get(n, ())] for n in self.counts}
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
    steps: list["Report"] | None = None
    """For a chain of several commands, the report of each."""
    events: list[Event] | None = None
    """The stretches that were found, in the order of their rows, if the command looks for any."""
    relative: int | None = None
    """For `diff`, the pairs over which motions were compared, if poses were not."""
    has_all_events: bool = True
    """Whether those are all, and not only the first of too many."""
    settings: str | None = None
    """The file that `check` took its defaults from."""

    @classmethod
    def of_chain(cls, steps: list["Report"]) -> "Report":
        """One report for the steps of a chain: what it read, and what its last step found."""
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
        """Those of its tracks. Of several files, each has its own."""
        return [] if self.files else [each for track in self.tracks for each in track.breaches]

    def worst(self, count: int) -> list[TrackReport]:
        """So many of the tracks with the most wrong, in their own order."""
        places = sorted(range(len(self.tracks)), key=lambda i: self.tracks[i].badness)[-count:]
        return [self.tracks[i] for i in sorted(places)]

    def include(self, report: "Report", *, merges_tracks: bool = True) -> None:
        """Add one more file. Its rows count on from those of the files before it."""
        self.files = self.files or []
        self.files.append(report)
        known = {track.identity: track for track in self.tracks}
        for track in report.tracks if merges_tracks else ():
            if (merged := known.get(track.identity)) is None:
                self.tracks.append(merged := replace(track, tally=Tally()))
            else:
                merged.chosen = {}
            merged.tally.merge(track.tally, self.rows, TallyDetail.shared_by(len(self.tracks)))
            track.tally.settle()
        if report.events is not None:
            self._include_events(report, report.events)
        self.rows += report.rows
        self.bad_lines += report.bad_lines
        self.warnings += report.warnings
        if report.rows_written is not None:
            self.rows_written = (self.rows_written or 0) + report.rows_written
        if self.failures is not None:
            self.failures += [name for name in report.failures or () if name not in self.failures]

    def _include_events(self, report: "Report", events: list[Event]) -> None:
        """Those of a file are its own too, so only as many are copied as a report shows."""
        self.events = self.events or []
        room = max(EVENTS_REPORTED - len(self.events), 0) if report.file != self.file else None
        self.events += [event.later(self.rows) for event in events[:room]]
        self.has_all_events &= report.has_all_events and len(events[:room]) == len(events)

    def all_events(self) -> Iterator[Event]:
        """What `--events` writes. Of several files, a track is called "file:track"."""
        if self.files is None:
            yield from self.events or ()
        for file in self.files or ():
            yield from (e._replace(track=f"{file.file}:{e.track}") for e in file.all_events())

    def as_dict(self) -> dict[str, Any]:
        """The JSON report."""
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
