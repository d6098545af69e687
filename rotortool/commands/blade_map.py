"""What exp, log and split share: their results are blades, in new columns.

A map is a command whose rows do not depend on one another. A track is the columns of one body. A
layout is a way of writing rotations as numbers, such as a quaternion or a matrix. A block is the
tracks of one layout and algebra, which are computed in one call. A product is a track of new
columns that an input track turns into. An `Outcome` has the new values of a block in one batch,
(columns, n).
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rotortool.commands.command import Map

if TYPE_CHECKING:
    from rotortool.array_types import Floats
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotor_batch import RotorBatch
    from rotortool.takes.take import Take


class BladeMap(Map):
    """A map whose results are blades.

    An array has no names to say whose order its blades are in. So one that came in another
    library's order goes back in that order.
    """

    def apply(self, take: Take) -> Take:
        """Return the take with each track replaced by its products, computed batch by batch."""
        from rotortool.layouts.libraries import LibraryBlades
        from rotortool.takes.mapping import mapped
        from rotortool.takes.output.assembly import OutputAssembly

        def products(block: Block) -> list[Product]:
            """Return the command's products, in the order of blades that the output needs."""
            layout, made = block.layout, self.products(block)
            if not (take.output.format.bare and isinstance(layout, LibraryBlades)):
                return made
            return [p._replace(layout=replace(layout, bivector=p.layout.bivector)) for p in made]

        def compute(rotors: RotorBatch) -> Outcome:
            """Return the command's results, with each product's blades put into its layout."""
            outcome, made = self.compute(rotors), products(rotors.block)
            width = len(outcome.values) // len(made)
            values: list[Floats] = []
            for index, product in enumerate(made):
                blades = outcome.values[index * width : (index + 1) * width]
                values.extend(product.layout.from_blades(blades))
            return replace(outcome, values=values)

        take.table.require_order(self.needs_order)
        all_products = list(map(products, take.table.blocks))
        assembly = OutputAssembly(take, all_products)
        return assembly.new_take(mapped(compute, all_products, assembly))
