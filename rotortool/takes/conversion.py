"""Convert the poses of a take: into the world, into other axes and units, and into a layout.

A block is the tracks of one layout, and its product is the layout in which it is to be written. An
outcome is a block's new values, with the rows that have none.
"""

from collections.abc import Sequence

from rotortool.motion.poses import Poses
from rotortool.takes.block import Product
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.kinematics import Kinematics
from rotortool.takes.outcome import Outcome
from rotortool.takes.posing import outcome_of, own_product
from rotortool.takes.reframing import Reframing
from rotortool.takes.rotor_batch import RotorBatch


class Conversion:
    """The work of `convert` on each batch. `products` has each block's, or None if it stays.

    `reframing` changes the axes and the unit. `kinematics` gives the poses in the world for
    `--global`, and is None without it.
    """

    def __init__(
        self,
        products: Sequence[Product | None],
        reframing: Reframing,
        kinematics: Kinematics | None,
    ) -> None:
        self._products, self._reframing, self._kinematics = products, reframing, kinematics

    def outcomes(self, frames: FrameBatch) -> list[Outcome]:
        """Return the new values of each block of a batch."""
        world: Sequence[Poses | None] = [None] * len(frames.rotors)
        if self._kinematics:
            world = self._kinematics.in_world(frames)
        return list(map(self._outcome, frames.rotors, self._products, world))

    def _outcome(self, rotors: RotorBatch, product: Product | None, world: Poses | None) -> Outcome:
        """Convert one block, given its poses in the `world` if `--global` asks for those.

        A block that keeps its layout is changed cell by cell, so that its numbers stay exact.
        """
        block, reframing = rotors.block, self._reframing
        product = product or own_product(block)
        if world is None and product.layout == block.layout:
            return reframing.of_cells(rotors) if reframing.moves else rotors.unchanged()
        if world is None and not reframing.moves:
            return rotors.converted(product)
        poses = rotors.rigid_poses() if world is None else world
        return outcome_of(rotors, reframing.of_poses(block, poses), product)
