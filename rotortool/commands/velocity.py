"""rotortool velocity: poses to their rates. `motion.rates` has the method.

A take is the rows of one recording. A track is the columns of one body. A block is the tracks of
one layout and algebra, which are computed in one call. A product is a track of new columns that an
input track turns into.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.options import FRAME

if TYPE_CHECKING:
    from rotortool.takes.block import Block, Product
    from rotortool.takes.take import Take


class Velocity(Filter):
    purpose = Purpose.KINEMATICS
    summary = "Turn poses into angular and linear velocities."
    example = "sample_data/trajectory.tum out.csv --frame world"
    detail = (
        "Each track becomes NAME_wx, _wy and _wz in rad/s (deg/s with --angle-unit deg), and "
        "NAME_vx, _vy and _vz if it has a position. Blades become the bivector B of dR/dt = R B, "
        "or B R in the world. No rate spans a gap or a cut. Smooth noisy data first."
    )
    gives_poses = False

    frame: str = FRAME

    def keeps_columns(self) -> bool:
        return False

    def gives_bivectors(self) -> bool:
        return True

    def apply(self, take: Take) -> Take:
        """Return the take with each track replaced by its rates, in the axes of `--frame`."""
        from rotortool.takes.mapping import assembled
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.rates.differencing import velocities

        table = take.table
        table.require_order()
        table.require_motion()
        table.warn_if_interleaved()
        made = list(map(self._product, table.blocks))
        works = velocities(take, made, in_world=self.frame == "world")
        products = [[product] for product in made]
        assembly = OutputAssembly(take, products)
        return assembly.new_take(assembled(works, products, assembly))

    def _product(self, block: Block) -> Product:
        """Return what a block's tracks become: rates, or bivectors if they are blades."""
        from rotortool.layouts.layout import PGA3
        from rotortool.layouts.rates import Rates
        from rotortool.takes.block import Product
        from rotortool.tracks.markers import is_marker

        if not block.layout.is_pose:
            return block.as_blades(bivector=True)._replace(prefixed=True)
        moves = block.has_position or block.layout.signature == PGA3
        turns = not is_marker(block.tracks[0])
        return Product(Rates(moves, self.angle_unit == "deg", turns), prefixed=True)
