"""rotortool normalize: (X X̃)^(−1/2) X. Positions are not even read."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rotortool.commands.command import Map, Purpose

if TYPE_CHECKING:
    from rotortool.report.report import Report
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.tracks.track import Track


class Normalize(Map):
    stays_near = True
    purpose = Purpose.MEND
    summary = "Bring quaternions and rotors back to unit length."
    example = "--alg pga3 sample_data/motors.parquet out.parquet"
    detail = (
        "A matrix becomes the nearest rotation. Positions, and rotors that are already unit to "
        "rounding, stay untouched."
    )
    labels = {"error": "correction"}
    idempotent = True
    reads_positions = False

    def needs_order(self, track: Track) -> bool:
        return False

    def outcome(self, report: Report) -> str:
        from rotortool.report import sentences

        before, after = (sentences.most(report, key) for key in ("drift_before", "drift_after"))
        if not (before and after):
            return super().outcome(report)
        return sentences.with_faults(f"the largest drift was {before}, and is now {after}", report)

    def compute(self, rotors: RotorBatch) -> Outcome:
        unit = rotors.normalized()
        return unit if self.digits else replace(unit, changed=unit.measures["error"] > 0)
