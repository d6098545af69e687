"""Smooth the bodies of a take, and say what cutoffs they got. This is the work of `smooth`.

The rows are held as parts: all of a file, or some of a pipe. The filter gets a slice of a part at a
time, whose core is its rows without the context around them. A block is the tracks of one layout,
and a body is one track in one group of rows. Cutoffs are in cycles per tick of the clock, unless
they are said to be in Hz. A segment is consecutive rows of one group, and a batch is some
consecutive rows of the file. A cut is a row at which a new motion begins. A rest pose is a
skeleton's first frame, where that is no part of the motion.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.motion.bodies import Bodies
from rotortool.motion.cuts import Cuts
from rotortool.motion.poses import Poses
from rotortool.motion.smooth import jitter
from rotortool.motion.timing import Reach, Sampling
from rotortool.report.report import Report
from rotortool.takes.block import places_of
from rotortool.takes.events import EventLog
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.holding import HeldRows
from rotortool.takes.part import HeldBatch, HeldPart, Slice
from rotortool.takes.rest_pose import has_rest_pose, past_rest_pose
from rotortool.takes.slicing import Segment
from rotortool.takes.take import Take

_FIGURES = 12
"""The digits of a cutoff in the report, so that one that was given reads as it was given."""


class Smoothing:
    """The smoothing of one take. `cutoff` is in Hz, or None to choose it from the data.

    `max_gap` is the value of `--max-gap`: the longest gap to smooth across, in samples or as a time
    such as "0.1s".
    """

    def __init__(self, take: Take, max_gap: str | int, cutoff: float | None) -> None:
        self._take, self._hz, table = take, cutoff, take.table
        try:
            self._tick_rate = float(table.ticks_per_second("--cutoff"))
        except RotortoolError:
            if cutoff:
                raise
            self._tick_rate = math.nan  # a cutoff can be chosen all the same, but not told in Hz
        self._max_gap = table.gap_in_ticks(max_gap)
        self._cutoff = cutoff and cutoff / self._tick_rate
        self._rest_pose, self._events = has_rest_pose(table), EventLog(table)
        self._sums = defaultdict[tuple[int, int, int], Floats](lambda: np.zeros((2, 2)))
        """By block, track and group, (2, 2): the sum of the logarithms of the cutoffs, and then the
        number of their rows, each for the rotation and for the position."""
        table.warn_if_interleaved()

    def batches(self) -> Iterator[Callable[[], tuple[FrameBatch, list[Poses]]]]:
        """For each batch, yield the work that gives it with the smooth poses of each block."""
        reach = partial(jitter.reach, self._max_gap, self._cutoff)
        for part in HeldRows(self._take).parts(reach):
            rule = partial(self._smoothed, self._cutoff, self._skeleton_cutoff(part, reach))
            results = part.map(rule, reach, part.slices(), skips_still_rows=False)
            for slice_, (poses, sums, cuts) in results:
                self._events.add(part, slice_, cuts.findings())
                part.put_core(slice_, "poses", poses.channels())
                for (track, segment), of_body in zip(slice_.bodies(), sums, strict=True):
                    self._sums[slice_.block, track, segment.group] += of_body
            yield from (partial(_with_poses, part, batch) for batch in part.batches)

    def conclude(self, report: Report) -> None:
        """Give each track of the report its cutoffs: the geometric mean over its rows."""
        self._events.conclude(report)
        self._events.total(report, "cuts", "cut")
        table, places = self._take.table, places_of(self._take.table.blocks)
        for number, entry in enumerate(report.tracks):
            group, index = divmod(number, len(table.tracks))
            sums = self._sums[*places[table.tracks[index].name], group]
            for key, (logs, rows) in zip(("cutoff_hz", "position_cutoff_hz"), sums.T, strict=True):
                hz = math.exp(logs / rows) * self._tick_rate if rows else math.nan
                entry.chosen[key] = float(f"{hz:.{_FIGURES}g}") if math.isfinite(hz) else None
        used = [hz for entry in report.tracks if (hz := entry.chosen["cutoff_hz"])]
        if self._hz and min(used, default=math.inf) < 0.999 * self._hz:
            report.warnings.append(
                f"{report.file}: --cutoff {self._hz:g} is above half the rate "
                f"({min(used):.4g} Hz), so it takes nothing away; choose a lower one"
            )

    def _skeleton_cutoff(self, part: HeldPart, reach: Callable[[Sampling], Reach]) -> float | None:
        """Return the highest cutoff that any joint of a skeleton needs; None if there is no choice.

        With one each, or a lower one, the joints of a leg stop moving together and a foot slides.
        There is no choice if the user gave a cutoff, or some track is no joint. `reach` gives the
        rows that the filter needs (before, after) a row.
        """
        if self._cutoff or any(track.joint is None for track in self._take.table.tracks):
            return None

        def needed(slice_: Slice[Segment]) -> Floats:
            trajectory, _ = past_rest_pose(slice_.trajectory, self._rest_pose)
            return jitter.needed_cutoffs(trajectory, self._max_gap)

        results = part.map(needed, reach, part.slices(), skips_still_rows=False)
        return (
            max((np.fmax.reduce(cutoffs, initial=0.0) for _, cutoffs in results), default=0) or None
        )

    def _smoothed(
        self, given: float | None, shared: float | None, slice_: Slice[Segment]
    ) -> tuple[Poses, Floats, Cuts]:
        """Return the smooth poses of a slice, what each body's core adds to `_sums`, and its cuts.

        `given` is the user's cutoff, and `shared` the one that was chosen for a whole skeleton. The
        sums are (bodies, 2, 2).
        """
        trajectory, rest = past_rest_pose(slice_.trajectory, self._rest_pose)
        poses, cutoffs = jitter.smooth(
            trajectory, self._max_gap, given or shared, keep_events=not given
        )
        poses.put(rest, slice_.trajectory.poses.take(rest))
        logs, starts = np.log(cutoffs[:, slice_.core]), Bodies.of_sizes(slice_.ranges.sizes).starts
        used = ~np.isnan(logs)
        sums = [np.add.reduceat(each, starts, 1, float) for each in (np.where(used, logs, 0), used)]
        return poses, np.transpose(sums, (2, 0, 1)), trajectory.causes


def _with_poses(part: HeldPart, batch: HeldBatch) -> tuple[FrameBatch, list[Poses]]:
    """Read a held batch again, and return it with the smooth poses of each block."""
    frames, blocks = part.frames(batch), []
    for index, rotors in enumerate(frames.rotors):
        channels = np.full((rotors.block.channels, len(rotors)), np.nan)
        part.fill(batch, index, "poses", channels)
        blocks.append(rotors.block.poses_in(channels))
    return frames, blocks
