"""rotortool smooth: take out jitter, with no lag. `motion.smooth.jitter` has the method.

A take is the rows of one recording. A track is the columns of one body. A block is the tracks of
one layout and algebra, which are computed in one call. A batch's tallies are what it adds to the
report.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.flags import POSITIVE, flag
from rotortool.options import MAX_GAP

if TYPE_CHECKING:
    from rotortool.motion.poses import Poses
    from rotortool.report.report import Report
    from rotortool.takes.frame_batch import BatchResult, FrameBatch
    from rotortool.takes.output.assembly import BlockOutput, OutputAssembly
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.takes.take import Take


class Smooth(Filter):
    stays_near = True
    purpose = Purpose.MEND
    summary = "Remove jitter, with no lag."
    example = "sample_data/damaged_take.csv out.csv --cutoff 6"
    detail = (
        "Without --cutoff each track gets its own, and a clean track barely changes. Missing rows "
        "stay missing, and nothing is smoothed across a long gap. Run repair first, or spikes "
        "spread to their neighbours."
    )
    labels = {
        "error": "moved",
        "cutoff_hz": "cutoff (Hz)",
        "position_cutoff_hz": "for position (Hz)",
    }

    cutoff: float | None = flag(
        "--cutoff HZ",
        "Motion at this frequency is halved, and faster motion mostly removed.",
        rule=POSITIVE,
    )
    max_gap: str | int = MAX_GAP

    def apply(self, take: Take) -> Take:
        """Return the take with each body's poses smoothed. Its rows and columns stay."""
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.smoothing import Smoothing

        take.table.require_motion()
        smoothing, assembly = Smoothing(take, self.max_gap, self.cutoff), OutputAssembly(take)
        tasks = (partial(self._result, assembly, batch) for batch in smoothing.batches())
        return assembly.new_take(tasks, smoothing.conclude)

    def outcome(self, report: Report) -> str:
        """Return the summary's clause on how far poses moved; suggest `--cutoff` if none did."""
        from rotortool.report.sentences import UNMOVED

        why = "" if self.cutoff else ", for want of jitter (--cutoff HZ smooths anyway)"
        return super().outcome(report).replace(UNMOVED, UNMOVED + why)

    def _result(
        self, assembly: OutputAssembly, batch: Callable[[], tuple[FrameBatch, list[Poses]]]
    ) -> BatchResult:
        """Return the smoothed rows of one batch, and their tallies.

        Calling `batch` gives its rows and each block's smooth poses, which `assembly` puts into the
        output's rows.
        """
        frames, blocks = batch()
        return assembly.result(frames, map(self._smoothed, frames.rotors, blocks))

    def _smoothed(self, rotors: RotorBatch, smooth: Poses) -> BlockOutput:
        """Return what to count and measure in one block, and the values of its `smooth` poses."""
        from rotortool.takes.movement import movement

        unit = rotors.unit
        moved = movement(rotors.layout, rotors.unit_poses(), smooth, as_motors=False)
        untouched = rotors.passed_over | unit.missing | rotors.kept_singular
        unturned = moved.get("angle_deg", moved["error"]) == 0
        values = rotors.stored(rotors.values_for(smooth, own=unturned), self.digits)
        values = rotors.kept(values, untouched)
        seen = replace(unit, measures=moved).observations(changed=rotors.differs(values))
        seen.traces = rotors.traces(values, but_for=unit.missing)
        return seen, [values]
