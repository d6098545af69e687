"""Stream a take through a `Smoother`, and say what cutoffs it chose."""

import math
from collections.abc import Iterator

from rotortool.errors import RotortoolError
from rotortool.motion.poses import Poses
from rotortool.motion.smooth.jitter import Smoother
from rotortool.stats.report import Report
from rotortool.takes import streaming
from rotortool.takes.block import places_of
from rotortool.takes.frames import Frames
from rotortool.takes.rest_pose import past_rest_pose
from rotortool.takes.take import Take

_FIGURES = 12
"""Of a cutoff in the report, so that one that was given reads as it was given."""


class Smoothing:
    """One take on its way through the filter. `cutoff` is in Hz."""

    def __init__(self, take: Take, max_gap: str | int, cutoff: float | None) -> None:
        self._take, self._cutoff = take, cutoff
        try:
            self._tick_rate = float(take.ticks_per_second("--cutoff"))
        except RotortoolError:
            if cutoff:
                raise
            self._tick_rate = math.nan  # a cutoff can be chosen all the same, but not told in Hz
        self._smoother = Smoother(
            streaming.algebras_of(take),
            streaming.longest_gap(take, max_gap),
            streaming.flow_of(take),
            cutoff and cutoff / self._tick_rate,
        )
        streaming.warn_if_interleaved(take)

    def batches(self) -> Iterator[tuple[Frames, list[Poses]]]:
        """Each batch of the take, with the smooth poses of each block."""
        stream = streaming.streamed(self._take)
        for frames, blocks in past_rest_pose(self._take, self._smoother, stream):
            yield frames, [streaming.end_to_end(block.poses) for block in blocks]

    def conclude(self, report: Report) -> None:
        """Give each track of the report its cutoffs."""
        take, places = self._take, places_of(self._take.blocks)
        for number, entry in enumerate(report.tracks):
            group, index = divmod(number, len(take.tracks))
            track = take.tracks[index]
            rotation, position = self._smoother.cutoffs(*places[track.name], group)
            entry.chosen["cutoff_hz"] = self._in_hz(rotation)
            entry.chosen["position_cutoff_hz"] = self._in_hz(position)
        used = [hz for entry in report.tracks if (hz := entry.chosen["cutoff_hz"])]
        if self._cutoff and min(used, default=math.inf) < 0.999 * self._cutoff:
            report.warnings.append(
                f"{report.file}: --cutoff {self._cutoff:g} is above half the rate "
                f"({min(used):.4g} Hz), so it takes nothing away; choose a lower one"
            )

    def _in_hz(self, cycles_a_tick: float) -> float | None:
        hz = cycles_a_tick * self._tick_rate
        return float(f"{hz:.{_FIGURES}g}") if math.isfinite(hz) else None
