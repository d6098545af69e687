"""rotortool sqrt: the principal square root."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool.commands.command import Map, Purpose
from rotortool.options import SHORTEST

if TYPE_CHECKING:
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.tracks.track import Track


class Sqrt(Map):
    purpose = Purpose.COMPUTE
    summary = "Take the principal square root: half of each motion."
    example = "sample_data/motors.parquet out.parquet"
    detail = "The input is normalized first."
    labels = {"error": "|S^2 - R|"}

    shortest: bool | None = SHORTEST

    def needs_order(self, track: Track) -> bool:
        return not track.powers_ignore_order

    def compute(self, rotors: RotorBatch) -> Outcome:
        return rotors.in_own_roles(rotors.mapped("sqrt", shortest=self.shortest))
