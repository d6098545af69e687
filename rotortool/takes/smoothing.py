"""Stream a take through a `Smoother`, and say what cutoffs it chose."""

import math
from collections.abc import Iterator

import numpy as np

from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.motion.poses import Poses, poses
from rotortool.motion.smooth.jitter import Smoother
from rotortool.stats.report import Report
from rotortool.takes import streaming
from rotortool.takes.block import places_of
from rotortool.takes.frames import Frames
from rotortool.takes.rest_pose import past_rest_pose
from rotortool.takes.rotors import Rotors
from rotortool.takes.take import Take

_FIGURES = 12
"""Of a cutoff in the report, so that one that was given reads as it was given."""


def displacement(rotors: Rotors, after: Poses) -> dict[str, Floats]:
    """How far each row of a block has moved from its unit pose, whose sign it has kept.

    A position is not made part of a motor, as `diff` makes it, so the origin has no say.
    """
    before, signature = rotors.poses(rotors.unit), rotors.layout.signature
    turns, shifts = _squares(before, after)
    measures = {"error": np.sqrt(turns + shifts)}
    if signature == PGA3:
        turns, shifts = _squares(poses(before.rotors), poses(after.rotors))
    if signature in (VGA3, PGA3):
        measures["angle_deg"] = np.degrees(4 * np.arcsin(np.sqrt(turns) / 2))
    if signature == PGA3 or rotors.block.has_position:
        measures["distance"] = np.sqrt(shifts)
    return measures


def _squares(before: Poses, after: Poses) -> list[Floats]:
    changes = (a - b for a, b in zip(before, after, strict=True))
    return [np.einsum("nk,nk->n", change, change) for change in changes]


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
