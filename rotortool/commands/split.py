"""rotortool split: a bivector's two commuting simple parts, or a rotor's two such factors.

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


class Split(BladeMap):
    purpose = Purpose.COMPUTE
    summary = "Split each rotor or bivector into two commuting simple ones."
    example = "--alg sta sample_data/boosts.npy out.csv"
    detail = "They are written as the tracks plus and minus."
    labels = {"error": "residual"}
    bivector = None
    gives_poses = False

    shortest: bool | None = SHORTEST

    def keeps_columns(self) -> bool:
        return False

    def products(self, block: Block) -> list[Product]:
        """Return the two products of each track, "plus" and "minus", as blades of its own kind."""
        part = block.as_blades(bivector=block.layout.bivector)
        return [part._replace(label="plus"), part._replace(label="minus")]

    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return both parts or factors for a block in one batch, as (2 × blades, n), plus first."""
        operation = "split" if rotors.block.layout.bivector else "factor"
        return rotors.mapped(operation, shortest=self.shortest)
