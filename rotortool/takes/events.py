"""Collect what the rules find in the slices of a take, and make the events of its report.

`check`, `repair`, `smooth` and `interpolate` each keep an `EventLog`. A slice is the rows that a
rule is given at once, and its core is those rows without the context around them. A rule's findings
are stretches, which are runs of rows such as a gap. Each stretch becomes one event.

A track is the columns of one pose, and a block is the tracks of one layout. A group is the rows
that share one label of `--group-by`, a segment is consecutive rows of one group, and a body is one
track in one group. A slice's trajectory has each segment of its first track, then each of its
second, and so on. The report has each track of the first group, then of the second, and so on. A
part is the rows that are held, and a tick is the unit in which the clock is read.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.bodies import Bodies
from rotortool.motion.findings import Findings
from rotortool.report.events import BETWEEN_ROWS, EVENTS_REPORTED, Event
from rotortool.report.report import MOVES, Report
from rotortool.takes.part import HeldPart, Slice
from rotortool.takes.rule_context import ticks_in_a_second
from rotortool.takes.table import Table

_IN_PLACE = ("none", "flipped")
"""The actions that move no pose."""
_FIGURES = 6
"""The significant digits of an event's measures."""


class _Placed(NamedTuple):
    """Findings whose rows are those of the file, from 0.

    Each array has an entry for each stretch.
    """

    findings: Findings
    entries: Indices
    """The place of the stretch's body among the tracks of the report."""
    samples: Indices
    """How many rows of its own body the stretch has, or else the "count" among its figures."""
    ticks: Floats
    """(2, stretches): the times of its first and last row."""
    moves: Floats
    """(2, stretches): the most that a row was turned, in degrees, and shifted."""

    def only(self, which: Indices) -> "_Placed":
        """Return the stretches with these indices."""
        return _Placed(
            self.findings.only(which),
            self.entries[which],
            self.samples[which],
            self.ticks[:, which],
            self.moves[:, which],
        )


class EventLog:
    """The events of one command on one take. `add` each slice in turn, and then `conclude`.

    `table` gives the take's tracks and clock, and says whether all events are listed or only the
    earliest.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._found: list[_Placed] = []
        self._origin = math.nan
        """The time of the take's first row, in ticks of its clock."""
        self._totals = Counter[tuple[int, str, str]]()
        """By the place of a track in the report, the kind and the action."""
        self._seen = 0
        self._limit = None if table.options.lists_events else EVENTS_REPORTED
        places = {track.name: place for place, track in enumerate(table.tracks)}
        self._places = [np.array([places[t.name] for t in b.tracks]) for b in table.blocks]

    def add(
        self,
        part: HeldPart,
        slice_: Slice[Any],
        found: Iterable[Findings],
        moved: Mapping[str, Floats] = {},
    ) -> None:
        """Keep the stretches that begin in the core of a slice.

        `moved` may have "angle_deg" and "distance": how far each row of the trajectory was moved.
        `found` has the rule's findings, and `part` the held rows that the slice was taken from.
        """
        if math.isnan(self._origin):
            self._origin = part.first_time()
        for findings in found:
            if not len(findings.firsts):
                continue
            placed = self._placed(part, slice_, findings, moved)
            if len(placed.entries):
                self._found.append(placed)
                self._count(placed)
        # Only the earliest events are reported, so drop the others before they fill the memory.
        if self._limit and sum(len(each.entries) for each in self._found) > 4 * self._limit:
            chunks, indices = self._order()
            self._found = [self._found[c].only(np.sort(indices[chunks == c])) for c in set(chunks)]

    def conclude(self, report: Report) -> None:
        """Give a report, whose tracks are complete, its events in the order of their rows."""
        second = ticks_in_a_second(self._table) or math.nan
        units = list(map(self._table.length_unit, self._table.tracks))
        report.events = []
        report.has_all_events = not self._limit or self._seen <= self._limit
        for chunk, index in np.transpose(self._order()).tolist():
            findings, entries, samples, ticks, moves = self._found[chunk]
            start, end = ((tick - self._origin) / second for tick in ticks[:, index].tolist())
            error_bar = math.nan if findings.error_bar is None else findings.error_bar[index]
            angle, distance, error_bar = map(_rounded, (*moves[:, index].tolist(), error_bar))
            if unit := units[entries[index] % len(units)]:
                findings = findings.in_unit(unit)
            event = Event(
                report.tracks[entries[index] % len(report.tracks)].name,
                findings.kind,
                int(findings.firsts[index]) + 1,
                int(findings.lasts[index]) + 1,
                round(start, 9) if math.isfinite(start) else None,
                round(end, 9) if math.isfinite(end) else None,
                findings.action,
                angle,
                distance,
                error_bar,
                findings.sentence(index),
                int(samples[index]),
                findings.is_fault,
            )
            report.events.append(event)

    def total(self, report: Report, name: str, kind: str, action: str | None = None) -> None:
        """Give each track of a report the count `name`: its events of one kind and action.

        An event that has a "count" among its figures, such as lost samples, counts as that many. An
        `action` of None matches any.
        """
        for track in report.tracks:
            track.tally.counts[name] = 0
        for (entry, found_kind, found_action), count in self._totals.items():
            if found_kind == kind and action in (None, found_action):
                report.tracks[entry % len(report.tracks)].tally.counts[name] += count

    def _count(self, placed: _Placed) -> None:
        """Add findings to the totals, which also cover the events that are not kept."""
        findings = placed.findings
        self._seen += len(placed.entries)
        entries, places = np.unique(placed.entries, return_inverse=True)
        sums = np.bincount(places, findings.figures.get("count"))
        for entry, count in zip(entries.tolist(), sums.tolist(), strict=True):
            self._totals[entry, findings.kind, findings.action] += int(count)

    def _order(self) -> tuple[Indices, Indices]:
        """For each event to report, in order, return its place in `_found` and its index there."""
        if not self._found:
            return np.empty(0, np.intp), np.empty(0, np.intp)
        chunks = Bodies.of_sizes(np.array([len(each.entries) for each in self._found]))
        keys = [
            (np.full(len(f.entries), sum(map(ord, f.findings.kind))), f.entries, f.findings.firsts)
            for f in self._found
        ]
        order = np.lexsort(np.hstack(keys))[: self._limit]
        owners = chunks.owners(order)
        return owners, order - chunks.starts[owners]

    def _placed(
        self, part: HeldPart, slice_: Slice[Any], findings: Findings, moved: Mapping[str, Floats]
    ) -> _Placed:
        """Pick the findings that belong to the core of a slice, and find their rows in the file.

        `findings` count rows within the slice's trajectory, and `part` turns those into rows of the
        file. A stretch belongs to the core if its first row does, or its last if it lies between
        rows, as lost samples and cuts do. `moved` may have "angle_deg" and "distance" for each row
        of the trajectory. The result also has each stretch's body, size, times and largest moves.
        """
        anchors = findings.lasts if findings.kind in BETWEEN_ROWS else findings.firsts
        findings = findings.only(slice_.has(anchors))
        owners = slice_.trajectory.bodies.owners(findings.firsts)
        tracks, segments = np.divmod(owners, len(slice_.segments))
        groups = np.array([segment.group for segment in slice_.segments])[segments]
        ends = np.array([findings.firsts, findings.lasts])
        firsts, lasts = part.file_rows(slice_, ends.ravel()).reshape(2, -1)
        entries = groups * len(self._table.tracks)
        entries += self._places[slice_.block][slice_.tracks.start + tracks]
        moves = np.array([_largest(moved.get(name), findings) for name in MOVES])
        samples = findings.figures.get("count", findings.lasts - findings.firsts + 1)
        in_file = findings._replace(firsts=firsts, lasts=lasts)
        return _Placed(in_file, entries, samples, slice_.trajectory.times[ends], moves)


def _largest(values: Floats | None, findings: Findings) -> Floats:
    """Return the largest value in each stretch; 0 where nothing moved, NaN where it is unknown.

    `values` has an entry for each row of the trajectory, or is None if nothing was measured.
    """
    if findings.action in _IN_PLACE or not len(findings.firsts):
        return np.zeros(len(findings.firsts))
    if values is None or findings.kind == "lost":
        return np.full(len(findings.firsts), np.nan)
    stretches = Bodies.of_sizes(findings.lasts - findings.firsts + 1)
    return np.fmax.reduceat(values[stretches.counting(findings.firsts)], stretches.starts)


def _rounded(value: float) -> float | None:
    """Round to `_FIGURES` significant digits, or return None for a value that is not finite."""
    return float(f"{value:.{_FIGURES}g}") if math.isfinite(value) else None
