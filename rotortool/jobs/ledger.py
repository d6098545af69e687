"""Add up the pieces of a job into its report, and stop at singular rows."""

import numpy as np

from rotortool.commands.command import Work
from rotortool.errors import RotortoolError
from rotortool.options import Writing
from rotortool.stats.report import Report, TrackReport
from rotortool.stats.tallies import Tallies
from rotortool.stats.tally import Detail, Tally
from rotortool.takes.frames import Piece
from rotortool.tracks.track import Track


class Ledger:
    """The report of a command at work."""

    def __init__(self, work: Work) -> None:
        self._take, self._gates, options = work.take, work.gates, work.take.options
        self._stops_at_singular = isinstance(options, Writing) and options.on_singular == "error"
        self._can_keep = bool(work.plan and work.plan.same_columns)
        self._conclude = work.conclude
        self._groups: dict[str | None, int] = {}
        self._blocks = [Tallies() for _ in work.take.blocks]
        """For each block: its tracks in the first group, then in the second, and so on."""
        self.report = Report(options.name, work.take.reader.name)

    def add(self, piece: Piece) -> None:
        """Count a piece in. Raises if it has singular rows, and those are errors."""
        report, take = self.report, self._take
        first_row = report.rows if piece.rows else report.rows_written or 0
        groups = take.numbered(piece.groups, self._groups)
        detail = Detail.shared_by(len(self._groups) * len(take.tracks), take.options.drawn)
        for block, total, tallies in zip(take.blocks, self._blocks, piece.tallies, strict=True):
            tracks = (np.arange(len(block))[:, None] + len(block) * groups).ravel()
            total.merge(tallies, tracks, first_row, detail, placed=not piece.rows)
        report.rows += piece.rows
        report.warnings += piece.warnings
        if piece.revision is not None:
            report.rows_written = (report.rows_written or 0) + len(piece.revision)
        if self._stops_at_singular and any(t.counts["singular"].any() for t in piece.tallies):
            raise self._singular()

    def close(self) -> Report:
        """The whole report."""
        report, take = self.report, self._take
        if unseen := take.picked_groups - self._groups.keys():
            raise take.sheet.error(f'--track: no track or group is called "{min(unseen)}"')
        report.tracks = self._entries()
        report.warnings = take.warnings + report.warnings
        if self._conclude:
            self._conclude(report)
        if self._gates is not None:
            found = {name for track in report.tracks for name in +track.tally.counts}
            found |= set() if report.rows else {"empty"}
            report.failures = [name for name in dict.fromkeys(self._gates) if name in found]
        return report

    def _entries(self) -> list[TrackReport]:
        """Each track of the first group, then each of the second, and so on."""
        by_track: dict[str, list[Tally]] = {}
        for block, tallies in zip(self._take.blocks, self._blocks, strict=True):
            each = tallies.each()
            by_track |= {track.name: each[i :: len(block)] for i, track in enumerate(block.tracks)}
        return [
            self._entry(track, label, by_track[track.name][number])
            for label, number in self._groups.items()
            for track in self._take.tracks
        ]

    def _entry(self, track: Track, label: str | None, tally: Tally) -> TrackReport:
        slots = {role: self._take.reader.slots[slot] for role, slot in track.slots.items()}
        return TrackReport(
            self._take.body_name(track, label),
            track.signature.name,
            track.layout.name,
            columns={role: slot.column + 1 for role, slot in slots.items()},
            parts={role: slot.part + 1 for role, slot in slots.items() if slot.part is not None},
            found_by=track.found_by,
            order_assumed=bool(track.doubts),
            euler=track.layout.convention.get("euler"),
            titles={role: slot.name for role, slot in slots.items() if self._take.reader.named},
            tally=tally,
        )

    def _singular(self) -> RotortoolError:
        entries = self._entries()
        guilty = [entry for entry in entries if entry.tally.counts["singular"]]
        lines = [
            f"{entry.name + ', ' if len(entries) > 1 else ''}{example}"
            for entry in guilty[:3]
            for example in entry.tally.examples["singular"]
        ]
        more = sum(entry.tally.counts["singular"] for entry in guilty) - len(lines)
        lines += [f"and at least {more:,} more"] if more else []
        return self._take.sheet.error(
            f"singular rows, for which {self.report.command} has no real answer:\n  "
            + "\n  ".join(lines)
            + f"\nMend them, or choose --on-singular nan{', keep' * self._can_keep} or drop"
        )
