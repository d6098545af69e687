"""Repair the markers of a take all together, and hand the results on slice by slice.

`Mending` runs a rule on one slice at a time: some segments (consecutive rows of a group) of some
tracks. Markers are judged by one another, so all those of a group are repaired first, and the rule
then only looks up its results. A part is the rows that are held. A bar is the error bar of a fill.

A marker is a track with a position and no rotation, and a cloud is the paths of all of a group's
markers. A group is the rows that share one label of `--group-by`, and a body is one track in one
group. A slice's core is its own rows, without the context around them. Findings are the runs of
rows that a rule reports. A cut is a row at which a new motion begins.
"""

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
    """The markers of one group, and their repair."""

    cloud: Cloud
    repair: MarkerRepair


class MarkerMending:
    """The repair of a take's markers, which wraps the rule that repairs its poses.

    `table` gives the markers that `--track` selects, and `rules` what `repair` is asked to mend.
    """

    def __init__(self, table: Table, rules: Rules) -> None:
        self._table, self._rules = table, rules
        self._places = {track.name: place for place, track in enumerate(markers_of(table))}
        self._groups: dict[int, _Repaired] = {}
        self._bars = defaultdict[tuple[int, str], list[tuple[Indices, float]]](list)
        """By group and label: the file's rows of each fill, and its bar in the file's unit."""

    def reach(self, sampling: Sampling) -> Reach:
        """Return how many rows must be held (before, after) a row to repair it.

        If the take has markers, both are unlimited, so that even a pipe is held to its end.
        Otherwise they are what the rules for poses need at this `sampling`, which is each body's
        typical step between rows and between poses.
        """
        return Reach(UNLIMITED, UNLIMITED) if self._places else self._rules.reach(sampling)

    def rule(self, part: HeldPart, for_poses: Rule) -> Rule:
        """Repair the markers of a part, and return the rule that serves all its slices.

        The rule looks up the results for a slice of markers, and hands any other slice to
        `for_poses`.
        """
        if not (self._places and self._table.is_motion):
            return for_poses
        cuts = self._known_cuts(part)
        with np.errstate(all="ignore"):
            self._groups = {group: self._repaired(part, group, cuts[group]) for group in cuts}

        def rule(slice_: Slice[Segment]) -> RepairedSlice:
            is_marker = slice_.values.layout is MARKER
            return self._sliced(slice_, for_poses) if is_marker else for_poses(slice_)

        return rule

    def conclude(self, report: Report) -> None:
        """Give each marker of a report the statistic `fill_error`: the bar of each filled row."""
        tracks, detail = self._table.tracks, TallyDetail.shared_by(len(report.tracks))
        entries = report.tracks if self._rules.max_gap else []  # without it, nothing is filled
        for number, entry in enumerate(entries):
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
        """The value of `--max-error` as text: the largest error bar that a fill may have."""
        return str(getattr(self._table.options, "max_error", MAX_ERROR.default))

    def _known_cuts(self, part: HeldPart) -> dict[int, Mask]:
        """For each group, mark the rows at which its clock restarts or its episode changes."""
        cuts = {s.group: np.zeros(part.counts[s.group], bool) for s in part.segments}

        def of_first_track(slice_: Slice[Segment]) -> Mask | None:
            if slice_.block or slice_.tracks.start:
                return None
            unseen = Poses(*(np.full_like(each, np.nan) for each in slice_.trajectory.poses))
            return slice_.trajectory.with_poses(unseen).cuts

        for slice_, found in part.map(of_first_track, self._rules.reach, part.slices()):
            if found is None:
                continue
            for segment, start in zip(slice_.segments, slice_.core_starts, strict=False):
                in_core = found[start : start + segment.size]
                cuts[segment.group][segment.start : segment.stop] = in_core
        return cuts

    def _repaired(self, part: HeldPart, group: int, cuts: Mask) -> _Repaired:
        """Load and repair all the markers of a group, and note the error bars of their fills.

        `cuts` marks those of the group's rows that begin a new motion.
        """
        cloud = Cloud.of(part, group)
        all_rows = Ranges(keys_of(group, np.zeros(1, np.intp)), np.array([len(cuts)]))
        names = [track.name for track in cloud.tracks]
        repair = MarkerRepair(cloud.points, names, part.ticks(all_rows), cuts, cloud.metre)
        length = parsed_length(self._max_error)
        assert length
        amount, unit = length
        max_error = amount * float(METRES[unit or cloud.unit]) * cloud.metre
        repair.run(self._rules, max_error, len(self._places))
        if unit and not cloud.is_stated and (repair.unsure or any(repair.bars)):
            self._table.warn(
                f"the markers have no unit; by their spread, --max-error takes it as {cloud.unit}"
            )
        rows = part.rows(all_rows)
        for name, place in self._places.items():
            scale = cloud.scales[place]
            self._bars[group, name] = [
                (rows[filled], bar / scale) for filled, bar in repair.bars[place]
            ]
        return _Repaired(cloud, repair)

    def _sliced(self, slice_: Slice[Segment], for_poses: Rule) -> RepairedSlice:
        """Look up the results for a slice. What the clock shows is left to the rule for poses.

        That rule is `for_poses`. The result covers all the slice's rows, with positions in each
        marker's own unit, but only the core is repaired.
        """
        trajectory, tracks = slice_.trajectory, slice_.values.block.tracks
        before = trajectory.poses.positions
        points, flags = before.copy(), np.zeros(len(trajectory), np.uint16)
        findings: list[Findings] = []
        for body, (track, segment) in enumerate(slice_.bodies()):
            (cloud, repair), place = self._groups[segment.group], self._places[tracks[track].name]
            start, rows = int(slice_.core_starts[body]), slice(segment.start, segment.stop)
            points[start : start + segment.size] = repair.points[place, rows] / cloud.scales[place]
            flags[start : start + segment.size] = repair.flags[place, rows]
            last = int(trajectory.bodies.stops[body]) - 1
            findings += _moved(repair.findings(place), segment, start, last, cloud.scales[place])
        poses = Poses(np.array(MARKER.to_blades(points.T)).T, points)
        before = np.where(seen(trajectory.poses.rotors)[:, None], before, np.nan)
        moves = {name: 0 * norms(points - before) for name in move_names(slice_.values.block)}
        result = RepairedSlice(poses, flags, None, moves | {"distance": norms(points - before)})
        timing = trajectory.timing
        if timing.stalls.any() or timing.leaps.any() or len(find_lost(trajectory).rows):
            timed = for_poses(replace(slice_, trajectory=trajectory.with_poses(poses)))
            flags |= timed.flags & np.uint16(_OF_THE_CLOCK)
            findings += [found for found in timed.findings if found.kind in ("time", "lost")]
            result = result._replace(inserted=timed.inserted)
        return result._replace(findings=findings)


def _moved(
    found: Iterator[Findings], segment: Segment, start: int, last: int, scale: float
) -> Iterator[Findings]:
    """Yield the findings that begin in a segment, with their rows counted as in a slice.

    The slice has the segment from its row `start` on, and the body up to its row `last`. The error
    bars are divided by `scale`, which gives them the marker's own unit.
    """
    for findings in found:
        anchors = findings.lasts if findings.kind == "cut" else findings.firsts
        inside = findings.only((anchors >= segment.start) & (anchors < segment.stop))
        firsts, lasts = (rows - segment.start + start for rows in (inside.firsts, inside.lasts))
        bars: Floats | None = None if inside.error_bar is None else inside.error_bar / scale
        yield inside._replace(firsts=firsts, lasts=np.minimum(lasts, last), error_bar=bars)
