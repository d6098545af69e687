"""rotortool smooth: take out jitter, with no lag. `motion.smooth.jitter` has the method."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose, Work
from rotortool.flags import POSITIVE, flag
from rotortool.options import MAX_GAP

if TYPE_CHECKING:
    from rotortool.commands.job import Job
    from rotortool.motion.poses import Poses
    from rotortool.takes.frames import Frames, Piece
    from rotortool.takes.output.assembly import Assembly, Done
    from rotortool.takes.rotors import Rotors


class Smooth(Filter):
    stays_near = True
    purpose = Purpose.MEND
    summary = "Remove jitter, with no lag."
    example = "sample_data/damaged_take.csv out.csv --cutoff 6"
    detail = (
        "Without --cutoff each track gets its own, for rotation and for position, and a clean one "
        "is left almost alone. Missing rows stay missing, and nothing is smoothed across a long "
        "gap. Run repair first: a spike would be spread over its neighbours."
    )
    labels = {
        "error": "moved",
        "cutoff_hz": "cutoff (Hz)",
        "position_cutoff_hz": "for position (Hz)",
    }

    cutoff: float | None = flag(
        "--cutoff HZ", "The frequency at which half of a motion's size is left.", rule=POSITIVE
    )
    max_gap: str | int = MAX_GAP

    def work(self, job: Job) -> Work:
        from rotortool.takes.smoothing import Smoothing

        take = job.take(self)
        take.require_motion()
        smoothing, assembly = Smoothing(take, self.max_gap, self.cutoff), job.assembly(take, self)
        tasks = (partial(self._piece, assembly, *batch) for batch in smoothing.batches())
        return Work(take, tasks, assembly.plan, conclude=smoothing.conclude)

    def _piece(self, assembly: Assembly, frames: Frames, blocks: list[Poses]) -> Piece:
        return assembly.piece(frames, map(self._smoothed, frames.rotors, blocks))

    def _smoothed(self, rotors: Rotors, smooth: Poses) -> Done:
        """What is to be counted and measured of one block, and its values to write."""
        from rotortool.takes.movement import movement

        unit = rotors.unit
        moved = movement(rotors.layout, rotors.poses(unit), smooth, as_motors=False)
        untouched = rotors.passed_over | unit.missing | rotors.kept_singular
        unturned = moved.get("angle_deg", moved["error"]) == 0
        values = rotors.stored(rotors.values_for(smooth, unit, own=unturned), self.digits)
        values = rotors.kept(values, untouched)
        seen = replace(unit, measures=moved).observations(changed=rotors.differs(values))
        seen.traces = rotors.traces(values, but_for=unit.missing)
        return seen, [values]
