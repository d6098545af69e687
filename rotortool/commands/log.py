"""rotortool log: rotors to bivectors.

A track is the columns of one body. A block is the tracks of one layout and algebra, which are
computed in one call. A product is a track of new columns that an input track turns into.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool.commands.blade_map import BladeMap
from rotortool.commands.command import Purpose
from rotortool.options import SHORTEST

if TYPE_CHECKING:
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch


class Log(BladeMap):
    purpose = Purpose.COMPUTE
    summary = "Turn rotors into bivectors."
    example = "sample_data/motors.parquet out.csv"
    detail = "The principal logarithm of the normalized input."
    labels = {"error": "|exp B - R|"}
    gives_poses = False

    shortest: bool | None = SHORTEST

    def keeps_columns(self) -> bool:
        return False

    def gives_bivectors(self) -> bool:
        return True

    def products(self, block: Block) -> list[Product]:
        """Return the one product of each track: the blades of a bivector."""
        return [block.as_blades(bivector=True)]

    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return log R as (blades, n), for the n rotors that a block has in one batch."""
        return rotors.mapped("log", shortest=self.shortest)
