"""rotortool normalize: (X X̃)^(−1/2) X. Positions are not even read.

A track is the columns of one body. A block is the tracks of one layout and algebra, which are
computed in one call. Drift is a rotor's distance from unit length.
"""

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
        """Return False, since the result is the same in any order of a quaternion's columns."""
        return False

    def outcome(self, report: Report) -> str:
        """Return the summary's clause: the largest drift before and after, and any faults."""
        from rotortool.report import sentences

        before, after = (sentences.most(report, key) for key in ("drift_before", "drift_after"))
        if not (before and after):
            return super().outcome(report)
        return sentences.with_faults(f"the largest drift was {before}, and is now {after}", report)

    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return the unit rotors of a block in one batch, as (columns, n) in their own layout.

        Without `--digits`, the rows that were corrected are marked as the changed ones.
        """
        unit = rotors.normalized()
        return unit if self.digits else replace(unit, changed=unit.measures["error"] > 0)
