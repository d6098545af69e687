"""rotortool log: rotors to bivectors."""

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
        return [block.as_blades(bivector=True)]

    def compute(self, rotors: RotorBatch) -> Outcome:
        return rotors.mapped("log", shortest=self.shortest)
