"""rotortool exp: bivectors to rotors.

A track is the columns of one body. A block is the tracks of one layout and algebra, which are
computed in one call. A product is a track of new columns that an input track turns into.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool.commands.blade_map import BladeMap
from rotortool.commands.command import Purpose

if TYPE_CHECKING:
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch


class Exp(BladeMap):
    purpose = Purpose.COMPUTE
    summary = "Turn bivectors into rotors."
    example = "--alg sta sample_data/boosts.npy out.npy"
    detail = (
        "A bivector has all of the algebra's grade-2 columns. In sta, a boost to the speed v along "
        "x has e14 = -artanh(v/c) / 2, and 0 in the other five; e24 and e34 are for y and z."
    )
    labels = {"error": "|exp(B/3)^3 - R|"}
    bivector = True

    def gives_bivectors(self) -> bool:
        return False

    def products(self, block: Block) -> list[Product]:
        """Return the one product of each track: the blades of a rotor."""
        return [block.as_blades(bivector=False)]

    def compute(self, rotors: RotorBatch) -> Outcome:
        """Return exp B as (blades, n), for the n bivectors that a block has in one batch."""
        return rotors.mapped("exp")
