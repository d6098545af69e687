"""Add up the results of a command's batches into its report, and stop at singular rows.

Each step has one builder, which `Take.run` feeds in order. A singular row has numbers, but no
answer. Tallies are counts and statistics. A block is the tracks of one layout, and a group is the
rows with one label. The report has an entry for each track in each group. A track is the columns of
one pose, and a role is one of its numbers, such as "qw". A slot is a column, or one item of a
column of lists. A revision is a batch of the output.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.layouts.layout import Layout
from rotortool.options import Writing
from rotortool.report.huge_drift import huge_drift_warnings
from rotortool.report.recording import Legend
from rotortool.report.report import Report, TrackReport
from rotortool.report.tallies import Tallies
from rotortool.report.tally import Tally, TallyDetail
from rotortool.takes.frame_batch import BatchResult
from rotortool.takes.legends import legend
from rotortool.takes.table import Table
from rotortool.tracks.track import Track


class ReportBuilder:
    """The report of a command at work.

    `gates` are the counts that fail the take, if the command gives a verdict. `conclude` adds to
    the finished report. `can_keep` says whether the output can hold singular rows as they are.
    `table` gives the input's tracks and the command's flags. `written` has, by a track's name, the
    layout that it is written in if that is not its own.
    """

    def __init__(
        self,
        table: Table,
        *,
        gates: Sequence[str] | None = None,
        conclude: Callable[[Report], None] | None = None,
        can_keep: bool = False,
        written: Mapping[str, Layout] = {},
    ) -> None:
        self._table, self._gates, options = table, gates, table.options
        self._stops_at_singular = isinstance(options, Writing) and options.on_singular == "error"
        self._can_keep, self._conclude = can_keep, conclude
        self._written = written
        """By a track's name: the layout that it is written in, if that is not its own."""
        self._groups: dict[str | None, int] = {}
        self._blocks = [Tallies() for _ in table.blocks]
        """For each block, the tallies of its tracks in the first group, then the second, and so
        on."""
        self.report = Report(options.name, table.reader.name)

    def add(self, result: BatchResult) -> None:
        """Count a batch in. Raises if it has singular rows, and those are errors."""
        report, table = self.report, self._table
        first_row = report.rows if result.rows else report.rows_written or 0
        groups = table.numbered(result.groups, self._groups)
        detail = TallyDetail.shared_by(len(self._groups) * len(table.tracks), table.options.drawn)
        for block, total, tallies in zip(table.blocks, self._blocks, result.tallies, strict=True):
            tracks = (np.arange(len(block))[:, None] + len(block) * groups).ravel()
            total.merge(tallies, tracks, first_row, detail, placed=not result.rows)
        report.rows += result.rows
        report.warnings += result.warnings
        if result.revision is not None:
            report.rows_written = (report.rows_written or 0) + len(result.revision)
        if self._stops_at_singular and any(t.counts["singular"].any() for t in result.tallies):
            raise self._singular()

    def close(self) -> None:
        """Complete the report, once the input has been read to its end."""
        report, table = self.report, self._table
        table.warnings += table.remarks_of_reading()
        report.bad_lines, _ = table.reader.bad_lines()
        if unseen := table.unseen_groups(self._groups):
            raise table.preview.error(f'--track: no track or group is called "{min(unseen)}"')
        report.tracks = self._entries()
        report.warnings = table.warnings + report.warnings
        report.warnings += huge_drift_warnings(table.reader.name, report.tracks)
        if self._conclude:
            self._conclude(report)
        if self._gates is not None:
            found = {name for track in report.tracks for name in +track.tally.counts}
            if not report.rows:
                found.add("empty")
            report.failures = [name for name in dict.fromkeys(self._gates) if name in found]

    def _entries(self) -> list[TrackReport]:
        """Return the report's entries: each track of the first group, then of the second, etc."""
        by_track: dict[str, list[Tally]] = {}
        for block, tallies in zip(self._table.blocks, self._blocks, strict=True):
            by_body = tallies.each()
            by_track |= {
                track.name: by_body[i :: len(block)] for i, track in enumerate(block.tracks)
            }
        return [
            self._entry(track, label, by_track[track.name][number])
            for label, number in self._groups.items()
            for track in self._table.tracks
        ]

    def _entry(self, track: Track, label: str | None, tally: Tally) -> TrackReport:
        """Return the report's entry for a track in one group. Without groups, `label` is None."""
        slots = {role: self._table.reader.slots[slot] for role, slot in track.slots.items()}
        is_drawn = self._table.options.drawn == "plot"
        written = self._written.get(track.name)
        return TrackReport(
            self._table.body_name(track, label),
            track.signature.name,
            track.layout.name,
            columns={role: slot.column + 1 for role, slot in slots.items()},
            parts={role: slot.part + 1 for role, slot in slots.items() if slot.part is not None},
            found_by=track.found_by,
            order_assumed=bool(track.doubts),
            euler=track.layout.convention.get("euler"),
            titles={role: slot.name for role, slot in slots.items() if self._table.reader.named},
            tally=tally,
            legend=legend(self._table, track, written) if is_drawn else Legend(),
        )

    def _singular(self) -> RotortoolError:
        """Return the error for the singular rows so far, with some examples."""
        entries = self._entries()
        affected = [entry for entry in entries if entry.tally.counts["singular"]]
        lines = [
            f"{entry.name + ', ' if len(entries) > 1 else ''}{example}"
            for entry in affected[:3]
            for example in entry.tally.examples["singular"]
        ]
        more = sum(entry.tally.counts["singular"] for entry in affected) - len(lines)
        if more:
            lines.append(f"and at least {more:,} more")
        choices = "nan, keep or drop" if self._can_keep else "nan or drop"
        return self._table.preview.error(
            f"singular rows, for which {self.report.command} has no real answer:\n  "
            + "\n  ".join(lines)
            + f"\nMend them, or choose --on-singular {choices}"
        )
