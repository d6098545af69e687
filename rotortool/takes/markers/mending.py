"""Repair the markers of a take all together, and hand the results on slice by slice."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.layouts.marker import MARKER
from rotortool.motion.findings import Findings
from rotortool.motion.lost_samples import find_lost
from rotortool.motion.markers.geometry import norms, seen
from rotortool.motion.markers.pipeline import MarkerRepair
from rotortool.motion.poses import Poses
from rotortool.motion.repair.pipeline import RowFlag, Rules
from rotortool.motion.timing import UNLIMITED, Reach, Sampling
from rotortool.options import MAX_ERROR, parsed_length
from rotortool.report.report import Report
from rotortool.report.runs import Runs
from rotortool.report.tallies import Observations, Tallies
from rotortool.report.tally import TallyDetail
from rotortool.takes.markers.cloud import Cloud, markers_of
from rotortool.takes.part import HeldPart, Slice
from rotortool.takes.repair.slices import RepairedSlice, move_names
from rotortool.takes.slicing import Segment
from rotortool.takes.store import Ranges, keys_of
from rotortool.takes.table import Table
from rotortool.tracks.lengths import METRES

Rule = Callable[[Slice[Segment]], RepairedSlice]

_OF_THE_CLOCK = RowFlag.TIME_FAULT | RowFlag.LOST


class _Repaired(NamedTuple):
    """The markers of one group."""

    cloud: Cloud
    repair: MarkerRepair


class MarkerMending:
    """Stands between a take's repair and its rule for poses, and judges the markers itself."""

    def __init__(self, table: Table, rules: Rules) -> None:
        self._table, self._rules = table, rules
        self._places = {track.name: place for place, track in enumerate(markers_of(table))}
        self._groups: dict[int, _Repaired] = {}
        self._bars = defaultdict[tuple[int, str], list[tuple[Indices, float]]](list)
        """By group and label: the file's rows of each fill, and its bar in the file's unit."""

    def reach(self, sampling: Sampling) -> Reach:
        """How many rows must be held. Markers need all, even those of a pipe."""
        return Reach(UNLIMITED, UNLIMITED) if self._places else self._rules.reach(sampling)

    def rule(self, part: HeldPart, for_poses: Rule) -> Rule:
        """Repair the markers of a part, and return the rule that serves all its slices."""
        if not (self._places and self._table.is_motion):
            return for_poses
        cuts = self._known_cuts(part)
        with np.errstate(all="ignore"):
            self._groups = {group: self._repaired(part, group, cuts[group]) for group in cuts}

        def rule(piece: Slice[Segment]) -> RepairedSlice:
            is_marker = piece.values.layout is MARKER
            return self._sliced(piece, for_poses) if is_marker else for_poses(piece)

        return rule

    def conclude(self, report: Report) -> None:
        """Give each marker of a report the statistic `fill_error`: the bar of each filled row."""
        tracks, detail = self._table.tracks, TallyDetail.shared_by(len(report.tracks))
        for number, entry in enumerate(report.tracks if self._rules.max_gap else ()):
            group, name = number // len(tracks), tracks[number % len(tracks)].name
            if fills := sorted(self._bars[group, name], key=lambda fill: fill[0][0]):
                rows = np.concatenate([rows for rows, _ in fills])
                bars = np.concatenate([np.full(len(rows), bar) for rows, bar in fills])
                observed = Observations(measures={"fill_error": bars})
                (tally,) = Tallies.of(observed, Runs.at(rows), None, 0, ()).each()
                entry.tally.merge(tally, 0, detail)
        if unsure := sum(each.repair.unsure for each in self._groups.values()):
            report.warnings.append(
                f"{report.file}: {unsure:,} of the markers' gaps stay open, as no fill is surely "
                f"within --max-error {self._max_error}; the events have their error bars"
            )

    @property
    def _max_error(self) -> str:
        return str(getattr(self._table.options, "max_error", MAX_ERROR.default))

    def _known_cuts(self, part: HeldPart) -> dict[int, Mask]:
        """For each group, the rows at which its clock restarts or its episode changes."""
        cuts = {s.group: np.zeros(part.counts[s.group], bool) for s in part.segments}

        def of_first_track(piece: Slice[Segment]) -> Mask | None:
            if piece.block or piece.tracks.start:
                return None
            unseen = Poses(*(np.full_like(each, np.nan) for each in piece.trajectory.poses))
            return piece.trajectory.with_poses(unseen).cuts

        for piece, found in part.map(of_first_track, self._rules.reach, part.slices()):
            for segment, start in zip(piece.segments, piece.core_starts, strict=False):
                if found is not None:
                    cuts[segment.group][segment.start : segment.stop] = found[start:][
                        : segment.size
                    ]
        return cuts

    def _repaired(self, part: HeldPart, group: int, cuts: Mask) -> _Repaired:
        cloud, all_rows = (
            Cloud.of(part, group),
            Ranges(keys_of(group, np.zeros(1, np.intp)), np.array([len(cuts)])),
        )
        names = [track.name for track in cloud.tracks]
        repair = MarkerRepair(cloud.points, names, part.ticks(all_rows), cuts, cloud.metre)
        length = parsed_length(self._max_error)
        assert length
        amount, unit = length
        repair.run(
            self._rules, amount * float(METRES[unit or cloud.unit]) * cloud.metre, len(self._places)
        )
        if unit and not cloud.is_stated and (repair.unsure or any(repair.bars)):
            self._table.warn(
                f"the markers have no unit; by their spread, --max-error takes it as {cloud.unit}"
            )
        rows = part.rows(all_rows)
        for name, place in self._places.items():
            scale = cloud.scales[place]
            self._bars[group, name] = [(rows[own], bar / scale) for own, bar in repair.bars[place]]
        return _Repaired(cloud, repair)

    def _sliced(self, piece: Slice[Segment], for_poses: Rule) -> RepairedSlice:
        """The results for a slice. What the clock shows is left to the rule for poses."""
        trajectory, tracks = piece.trajectory, piece.values.block.tracks
        before = trajectory.poses.positions
        points, flags = before.copy(), np.zeros(len(trajectory), np.uint16)
        findings: list[Findings] = []
        for body, (track, segment) in enumerate(piece.bodies()):
            (cloud, repair), place = self._groups[segment.group], self._places[tracks[track].name]
            start, own = int(piece.core_starts[body]), slice(segment.start, segment.stop)
            points[start : start + segment.size] = repair.points[place, own] / cloud.scales[place]
            flags[start : start + segment.size] = repair.flags[place, own]
            last = int(trajectory.bodies.stops[body]) - 1
            findings += _moved(repair.findings(place), segment, start, last, cloud.scales[place])
        poses = Poses(np.array(MARKER.to_blades(points.T)).T, points)
        before = np.where(seen(trajectory.poses.rotors)[:, None], before, np.nan)
        moves = {name: 0 * norms(points - before) for name in move_names(piece.values.block)}
        result = RepairedSlice(poses, flags, None, moves | {"distance": norms(points - before)})
        timing = trajectory.timing
        if timing.stalls.any() or timing.leaps.any() or len(find_lost(trajectory).rows):
            timed = for_poses(replace(piece, trajectory=trajectory.with_poses(poses)))
            flags |= timed.flags & np.uint16(_OF_THE_CLOCK)
            findings += [each for each in timed.findings if each.kind in ("time", "lost")]
            result = result._replace(inserted=timed.inserted)
        return result._replace(findings=findings)


def _moved(
    found: Iterator[Findings], segment: Segment, start: int, last: int, scale: float
) -> Iterator[Findings]:
    """Those that begin in a segment, as rows of a slice that has it from `start`, up to `last`."""
    for each in found:
        anchors = each.lasts if each.kind == "cut" else each.firsts
        own = each.only((anchors >= segment.start) & (anchors < segment.stop))
        firsts, lasts = (rows - segment.start + start for rows in (own.firsts, own.lasts))
        bars: Floats | None = None if own.error_bar is None else own.error_bar / scale
        yield own._replace(firsts=firsts, lasts=np.minimum(lasts, last), error_bar=bars)
