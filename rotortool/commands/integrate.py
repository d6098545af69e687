"""rotortool integrate: rates to poses. `motion.rates` has the method.

A take is the rows of one recording. A `Table` says what a file's columns mean: tracks, groups,
clock and units. A track is the columns of one body. A layout is a way of writing rotations as
numbers, such as a quaternion or a matrix. A block is the tracks of one layout and algebra, which
are computed in one call. A product is a track of new columns that an input track turns into.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rotortool.commands.command import Filter, Purpose
from rotortool.errors import RotortoolError
from rotortool.flags import Rule, flag
from rotortool.options import FRAME, MAX_GAP

if TYPE_CHECKING:
    from rotortool.motion.poses import Poses
    from rotortool.takes.block import Block, Product
    from rotortool.takes.table import Table
    from rotortool.takes.take import Take

_POSE = "x,y,z,qx,qy,qz,qw"


def _numbers(pose: str | Sequence[float]) -> list[float]:
    """Return the numbers of `--initial`, or none unless all are finite numbers."""
    try:
        numbers = [float(x) for x in (pose.split(",") if isinstance(pose, str) else pose)]
    except (TypeError, ValueError):
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


class Integrate(Filter):
    purpose = Purpose.KINEMATICS
    summary = "Turn a gyroscope's rates, or other velocities, into poses."
    example = "sample_data/leg_gyro.csv out.csv"
    detail = (
        "It also takes velocity's output, or bivectors of any algebra. Rates that state no unit "
        "are in rad/s (deg/s with --angle-unit deg). After a gap beyond --max-gap, poses are "
        "missing until the next cut, where it starts again."
    )
    bivector = True
    gives_poses = False

    frame: str = FRAME
    initial: str | Sequence[float] | None = flag(
        "--initial POSE",
        f"The first pose, as {_POSE}, or as the blades of a rotor. By default the identity.",
        rule=Rule(lambda pose: any(_numbers(pose)), f"{_POSE}, or the blades of a rotor"),
    )
    max_gap: str | int = MAX_GAP

    def keeps_columns(self) -> bool:
        return False

    def gives_bivectors(self) -> bool:
        return False

    def apply(self, take: Take) -> Take:
        """Return the take with each track of rates replaced by the poses that they add up to."""
        from rotortool.takes.mapping import assembled
        from rotortool.takes.output.assembly import OutputAssembly
        from rotortool.takes.rates.integration import Integration, with_rates

        take = with_rates(take)
        table = take.table
        table.require_motion()
        table.warn_if_interleaved()
        made = [_product(table, block) for block in table.blocks]
        initials = [self._initial(table, product) for product in made]
        in_world = self.frame == "world"
        integration = Integration(take, made, initials, self.max_gap, in_world=in_world)
        products = [[product] for product in made]
        assembly = OutputAssembly(take, products)
        tasks = assembled(integration.works(), products, assembly)
        return assembly.new_take(tasks, integration.conclude)

    def _initial(self, table: Table, product: Product) -> Poses:
        """Return the first pose as one row: a rotation and any position, or a rotor's blades.

        `product` is the track of poses to be written. The rotors are (1, blades), and the positions
        (1, 3), or (1, 0) if it has no columns for them. Without `--initial` the pose is the
        identity.
        """
        import numpy as np

        from rotortool.layouts.layout import PGA3, VGA3
        from rotortool.motion.comparison.rigid_poses import pose_of
        from rotortool.motion.poses import Poses, motors
        from rotortool.motion.spaces import space_of

        signature = product.layout.signature
        width = 3 if product.positioned else 0
        count, numbers = len(signature.blades), _numbers(self.initial or ())
        if self.initial is None:
            return Poses(np.eye(1, count), np.zeros((1, width)))
        if signature in (VGA3, PGA3) and len(numbers) == 7 and any(numbers[3:]):
            pose = pose_of(numbers)
            if signature == VGA3 and not width and pose.positions.any():
                table.warn("has no linear velocities, so the position of --initial is not used")
            rotors = motors(pose) if signature == PGA3 else pose.rotors
            return Poses(rotors, pose.positions[:, :width])
        if not product.layout.is_pose and len(numbers) == count:
            rotors = space_of(signature.name).nearest(np.array([numbers]))
            if np.isfinite(rotors).all():
                return Poses(rotors, np.zeros((1, 0)))
        expected = _POSE if product.layout.is_pose else f"a rotor, as {','.join(signature.blades)}"
        raise RotortoolError(f'--initial: "{self.initial}" is not {expected}')


def _product(table: Table, block: Block) -> Product:
    """Return what a block's tracks become: quaternions for rates, and blades for bivectors.

    The new columns are labelled "integrated" if the file has others of their names already.
    """
    from rotortool.layouts.quaternion import QUATERNION
    from rotortool.layouts.rates import Rates
    from rotortool.takes.block import Product
    from rotortool.takes.output.columns import has_name

    product = block.as_blades(bivector=False)
    if isinstance(block.layout, Rates):
        product = Product(QUATERNION, block.layout.moves)
    are_several = len(table.all_tracks) > 1
    prefixes = [
        f"{track.name}_" if has_name(track) or are_several else "" for track in block.tracks
    ]
    names = {prefix + name for prefix in prefixes for name in product.names.values()}
    replaced = {slot for track in table.tracks for slot in track.columns}
    taken = {slot.name for index, slot in enumerate(table.reader.slots) if index not in replaced}
    return product._replace(label="integrated" if names & taken else "", prefixed=True)
