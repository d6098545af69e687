"""Integrate the rates of a take's bodies, each from its first row to its last, for `integrate`.

The rows are held as parts: all of a file, or some of a pipe. A segment is consecutive rows of one
group (the rows with one label), and each goes on from the last pose of the one before. At a cut,
where the clock restarts or the episode changes, a body begins again at its initial pose. A block is
the tracks of one layout, and its product is the layout in which its poses are written. A body is
one track in one group, and a role is one of its numbers, such as "wx". An outcome is a block's new
values, with the rows that have none. A sampling is a body's typical step between rows and between
samples.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rotortool.algebras.faults import Fault
from rotortool.array_types import Floats, Mask
from rotortool.errors import RotortoolError, counted
from rotortool.layouts.layout import VGA3
from rotortool.layouts.rates import Rates
from rotortool.motion import rates
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import Poses, finite_rows, lengths
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.motion.timing import Reach, Sampling
from rotortool.motion.trajectory import Trajectory
from rotortool.report.report import Report
from rotortool.takes.block import Product
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.holding import HeldRows
from rotortool.takes.mapping import Work
from rotortool.takes.outcome import Outcome
from rotortool.takes.part import HeldBatch, HeldPart
from rotortool.takes.posing import shared_unit, traces_of, values_of
from rotortool.takes.rates.differencing import results_of
from rotortool.takes.slicing import Segment
from rotortool.takes.table import KnownColumns
from rotortool.takes.take import Take
from rotortool.tracks.rates import find_rates
from rotortool.tracks.sampling import preview_of

_CONTEXT = 8
"""The rows on each side of a segment that show whether its clock restarts near an end."""
_RESULT = "poses"


def with_rates(take: Take) -> Take:
    """Return the take with its columns of rates as its tracks, or else with its bivectors."""
    known, options = take.known, take.options
    if options.alg or (known and any(track.layout.bivector for track in known.tracks)):
        return take
    tracks = find_rates(preview_of(take.reader), options.columns, options.angle_unit)
    if not tracks:
        return take if options.columns else _with_bivectors(take)
    named_slots = known.named_slots if known else {}
    return replace(take, known=KnownColumns(len(take.reader.slots), tracks, named_slots))


def _with_bivectors(take: Take) -> Take:
    """Return the take if it has bivectors. If not, raise an error that speaks of rates too."""
    try:
        return take.read_as(take.table)
    except RotortoolError as error:
        raise RotortoolError(
            f"{error}\nNor does it have rates such as wx, wy, wz or gyro_x, gyro_y, gyro_z. "
            "Name those with --columns wx=A,wy=B,wz=C, or get them from poses with velocity"
        ) from None


class _Sample(NamedTuple):
    """The last row of a body that had a rate, from which the next segment goes on."""

    row: int
    time: float
    rates: Floats
    pose: Poses


class Integration:
    """The integration of one take.

    `products` and `initials`, the poses to start from, have an entry for each block. `in_world`
    says whether the rates are in the axes of the world, and not of the body. `max_gap` is the value
    of `--max-gap`: the longest gap to integrate across, in samples or as a time such as "0.1s".
    """

    def __init__(
        self,
        take: Take,
        products: Sequence[Product],
        initials: Sequence[Poses],
        max_gap: str | int,
        *,
        in_world: bool,
    ) -> None:
        self._take, self._table = take, take.table
        self._products, self._initials, self._in_world = products, initials, in_world
        take.table.require_steps()
        self._per_second = float(take.table.ticks_per_second("integrate"))
        self._max_gap = take.table.gap_in_ticks(max_gap)
        self._last: dict[tuple[int, int, int], _Sample | None] = {}
        """By block, track and group: the sample to go on from, or None after a cut."""
        self._long_gaps: list[int] = []

    def works(self) -> Iterator[Work]:
        """For each batch, yield the work that gives it with the poses of each block."""

        def reach(sampling: Sampling) -> Reach:
            return Reach(_CONTEXT, _CONTEXT)

        blocks = enumerate(self._table.blocks)
        tracks = [(index, track) for index, block in blocks for track in range(len(block))]
        for part in HeldRows(self._take).parts(reach):
            part.reach(reach)  # which measures the sampling of each body
            for segment in part.slices():
                integrated = partial(self._integrated, part, segment, _cuts(part, segment))
                results = self._take.pool.map(integrated, tracks)
                for (block, track), channels in zip(tracks, results, strict=True):
                    rows = Segment.ranges([segment]).in_tracks(range(track, track + 1))
                    part.put(block, _RESULT, rows, list(channels))
            yield from (partial(self._outcomes, part, batch) for batch in part.batches)

    def conclude(self, report: Report) -> None:
        """Say why rows that have a rate got no pose."""
        if count := sum(self._long_gaps):
            report.warnings.append(
                f"{report.file}: after {counted(count, 'gap')} longer than --max-gap, "
                "the poses are missing up to the next cut"
            )

    def _integrated(
        self, part: HeldPart, segment: Segment, cuts: Mask, body: tuple[int, int]
    ) -> Floats:
        """Return the poses (channels, rows) of one body in a segment.

        `body` is a block and a track in it, and `cuts` marks the rows that begin a new motion. Call
        it on each segment in turn. The channels are the rotor's blades and then any position, with
        NaN where a row gets no pose.
        """
        block, track = body
        key = block, track, segment.group
        initial, last = self._initials[block], self._last.get(key)
        ranges = Segment.ranges([segment])
        values = np.array(part.values(block, ranges.in_tracks(range(track, track + 1))).values)
        times = part.ticks(ranges)
        motions = np.cumsum(cuts)  # 0 in the rows that go on from the segment before
        result = np.full((len(initial.channels()), segment.size), np.nan)
        present = np.flatnonzero(finite_rows(values.T) & np.isfinite(times))
        rows, motion = present, motions[present]
        times, values = times[present], values[:, present]
        if last:
            rows, times = np.append(last.row - segment.start, rows), np.append(last.time, times)
            values, motion = np.column_stack([last.rates, values]), np.append(0, motion)
        if not len(rows):
            return result
        begins, durations = np.diff(motion, prepend=-1) > 0, np.diff(times)
        row_step, step, rows_per_step = part.samplings[block, segment.group][:, [track]]
        limit = Sampling(row_step, step, rows_per_step.astype(np.intp)).gap_limit(self._max_gap)
        too_long = ~(limit.bridges(durations, np.diff(rows) - 1) | begins[1:])
        self._long_gaps.append(int(too_long.sum()))
        starts = initial.take(np.zeros(int(begins.sum()), np.intp))
        if last:
            starts.put(np.zeros(1, np.intp), last.pose)
        seconds = np.where(too_long, np.nan, durations / self._per_second)
        with np.errstate(all="ignore"):
            poses = self._poses(block, values, seconds, begins, starts)
        result[:, present] = poses.only(slice(1 if last else 0, None)).channels()
        newest = _Sample(
            segment.start + int(rows[-1]),
            times[-1],
            values[:, -1].copy(),
            poses.only(slice(-1, None)).copy(),
        )
        self._last[key] = newest if motion[-1] == motions[-1] else None
        return result

    def _poses(
        self, block: int, values: Floats, seconds: Floats, begins: Mask, starts: Poses
    ) -> Poses:
        """Integrate a block's rates (roles, n) over the `seconds` (n − 1,) between them.

        Each row that `begins` a motion takes the next of the poses `starts`. `block` is the block's
        index, and the result is n poses.
        """
        layout, space = self._table.blocks[block].layout, self._space(block)
        given = values.T, values[:0].T
        if isinstance(layout, Rates):
            angular = Rates(degrees=layout.degrees).to_blades(values[:3])
            given = np.array(angular).T, values[3:].T
        poses = rates.integrate(space, given, seconds, begins, starts, in_world=self._in_world)
        if space.algebra.name == VGA3.name:
            np.divide(poses.rotors, lengths(poses.rotors)[:, None], out=poses.rotors)
        return poses

    def _space(self, block: int) -> RotorSpace:
        """Return the algebra of a block's poses. Angular and linear rates give `vga3` rotations."""
        is_rigid = isinstance(self._table.blocks[block].layout, Rates)
        return space_of(VGA3.name) if is_rigid else self._table.spaces[block]

    def _outcomes(self, part: HeldPart, batch: HeldBatch) -> tuple[FrameBatch, list[Outcome]]:
        """Read a held batch again, and return it with each block's poses as its product."""
        widths = [len(initial.channels()) for initial in self._initials]
        frames, results = results_of(part, _RESULT, widths, batch)
        outcomes = []
        for index, (rotors, channels) in enumerate(zip(frames.rotors, results, strict=True)):
            poses = Poses.of_channels(channels, self._initials[index].rotors.shape[1])
            faults = Fault.INFINITE.where(np.isinf(rotors.values).any(axis=0))
            missing = ~finite_rows(channels.T) & (faults == 0)
            outcome = Outcome(values_of(poses, self._products[index]), missing, faults)
            if self._table.options.drawn == "plot" and self._space(index).algebra.name == VGA3.name:
                unit = shared_unit(track.meaning.length_unit for track in rotors.block.tracks)
                outcome = replace(outcome, traces=traces_of(poses, unit))
            outcomes.append(outcome)
        return frames, outcomes


def _cuts(part: HeldPart, segment: Segment) -> Mask:
    """Mark the rows of a segment that begin a new motion. Only a clock or a label can show that."""
    group = segment.group
    start = max(segment.start - _CONTEXT, int(part.firsts[group]))
    stop = min(segment.stop + _CONTEXT, int(part.counts[group]))
    rows, count = Segment.ranges([Segment(group, start, stop)]), stop - start
    row_step = part.samplings[0, group][0, :1]
    unknown = Trajectory(
        space_of(VGA3.name),
        part.ticks(rows),
        Poses(np.full((count, len(VGA3.blades)), np.nan), np.empty((count, 0))),
        Bodies.of_sizes(np.array([count])),
        Sampling(row_step, row_step, np.ones(1, np.intp)),
        np.array([start]),
    )
    if channels := part.rule_context.channels:
        unknown = part.rule_context.applied(unknown, part.stores.notes.get(rows, channels))
    return unknown.cuts[segment.start - start : segment.stop - start]
