"""What exp, log and split share: their results are blades, in new columns."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rotortool.commands.command import Map

if TYPE_CHECKING:
    from rotortool.takes.block import Block, Product
    from rotortool.takes.outcome import Outcome
    from rotortool.takes.rotors import RotorBatch
    from rotortool.takes.take import Take


class BladeMap(Map):
    """An array has no names to say whose order it is in, so it goes back in the one it came in."""

    def apply(self, take: Take) -> Take:
        from rotortool.layouts.libraries import LibraryBlades
        from rotortool.takes.mapping import mapped
        from rotortool.takes.output.assembly import OutputAssembly

        def products(block: Block) -> list[Product]:
            own, made = block.layout, self.products(block)
            if not (take.output.format.bare and isinstance(own, LibraryBlades)):
                return made
            return [p._replace(layout=replace(own, bivector=p.layout.bivector)) for p in made]

        def compute(rotors: RotorBatch) -> Outcome:
            outcome, made = self.compute(rotors), products(rotors.block)
            width = len(outcome.values) // len(made)
            parts = (outcome.values[i * width : (i + 1) * width] for i in range(len(made)))
            pairs = zip(made, parts, strict=True)
            return replace(outcome, values=[x for p, b in pairs for x in p.layout.from_blades(b)])

        take.table.require_order(self.needs_order)
        all_products = list(map(products, take.table.blocks))
        assembly = OutputAssembly(take, all_products)
        return assembly.new_take(mapped(compute, all_products, assembly))
