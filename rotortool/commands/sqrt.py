"""rotortool sqrt: the principal square root.

A track is the columns of one body. A block is the tracks of one layout and algebra, which are
computed in one call.
"""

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
        """Whether the columns' order matters. A bare matrix's root is right even if transposed."""
        return not track.powers_ignore_order

    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return the roots for a block in one batch, as (columns, n) in the tracks' own layout."""
        return rotors.in_own_roles(rotors.mapped("sqrt", shortest=self.shortest))
