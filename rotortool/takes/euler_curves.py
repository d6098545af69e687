"""Make Euler angles run on through a take, without jumps, where all its rows are new.

`convert`, `relative` and `align` use it. A block is the tracks of one layout, and a group is the
rows with one label. An outcome is a block's new values. Its arrays have the rows of each track in
turn. A body is one track in one group. Principal angles are those that a rotation gives on its own,
with no whole turns added. All angles are in their layout's unit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.layouts.euler import Euler
from rotortool.layouts.layout import Arrays
from rotortool.layouts.unwrapping import Unwrapper
from rotortool.motion.bodies import by_body
from rotortool.motion.poses import Poses
from rotortool.takes.frame_batch import FrameBatch, GroupNumbers
from rotortool.takes.outcome import Outcome
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import Table


class EulerCurves:
    """An unwrapper for the Euler angles of each body. Give it one batch after another.

    `layouts` has the convention of each block that is to be unwrapped, by the block's index.
    """

    def __init__(self, table: Table, layouts: Mapping[int, Euler], *, afresh: bool = False) -> None:
        """With `afresh` each curve starts at its principal angles, whatever it replaces."""
        self._afresh = afresh
        self._layouts, self._groups = layouts, GroupNumbers(table)
        self._unwrappers: dict[tuple[int, int], Unwrapper] = {}

    def of_outcomes(self, frames: FrameBatch, outcomes: list[Outcome]) -> list[Outcome]:
        """Unwrap the outcomes of a batch, whose first three values are principal angles."""
        principal = {block: outcomes[block].values[:3] for block in self._layouts}
        result = list(outcomes)
        for block, angles in self._unwrapped(frames, principal).items():
            result[block] = replace(result[block], values=[*angles, *result[block].values[3:]])
        return result

    def of_poses(self, frames: FrameBatch, blocks: Sequence[Poses]) -> dict[int, Floats]:
        """Return unwrapped angles (3, n) by block, for the poses that replace the blocks' own."""
        layouts = self._layouts.items()
        return self._unwrapped(
            frames, {i: layout.from_blades(blocks[i].rotors.T) for i, layout in layouts}
        )

    def _unwrapped(self, frames: FrameBatch, principal: Mapping[int, Arrays]) -> dict[int, Floats]:
        """Continue each body's curve with the principal angles (3, n) of some blocks.

        The argument and the result are keyed by the block's index. `frames` gives each row's group.
        """
        groups, result = _rows_by_group(self._groups(frames), len(frames)), {}
        for block, values in principal.items():
            angles = np.array(values).reshape(3, len(frames.rotors[block].block), len(frames))
            for group, rows in groups.items():
                unwrapper = self._unwrapper(frames.rotors[block], block, group, rows[0])
                angles[..., rows] = unwrapper.push(angles[..., rows])
            result[block] = angles.reshape(3, -1)
        return result

    def _unwrapper(self, old: RotorBatch, block: int, group: int, row: int) -> Unwrapper:
        """Return the unwrapper of a block in a group, whose first row in this batch is `row`.

        A new curve starts beside the angles that it replaces, if they are of its own convention.
        `old` has those angles: it is the block's input in this batch.
        """
        if (block, group) not in self._unwrappers:
            layout, start = self._layouts[block], np.full((3, len(old.block)), np.nan)
            if old.layout == layout and not self._afresh:
                start = np.asarray(old.unit.values)[:, row :: len(old.batch)]
            self._unwrappers[block, group] = Unwrapper(layout, start)
        return self._unwrappers[block, group]


def _rows_by_group(groups: Indices | None, rows: int) -> dict[int, Indices]:
    """Return the rows of a batch that each group has, by the group's number plus 1.

    `groups` has the number of each row's group, or −1 for one that `--track` leaves out. With None,
    all the batch's `rows` come under the key 0.
    """
    order, numbers, bodies = by_body(np.zeros(rows, int) if groups is None else groups + 1)
    return dict(zip(numbers.tolist(), np.split(order, bodies.edges[1:-1]), strict=False))
