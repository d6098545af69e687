"""Read the poses of any track in a batch, and turn new poses into the values of a block.

`convert`, `relative`, `velocity` and `integrate` share these functions. A block is the tracks of
one layout, and its arrays have the rows of each track in turn. A product is the layout in which a
block is to be written, a role is one of its numbers, and an outcome is a block's new values with
the rows that have none. A motor is taken apart when it is held as a rotation and a position. A
track is the columns of one pose, and the picked tracks are those that `--track` selects. A batch is
some consecutive rows. A singular row has numbers that make no rotor.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rotortool.array_types import Floats
from rotortool.files.batch import LazyBatch
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.motion.poses import Poses, finite_rows, motors
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.takes.block import Block, Product, blocks_of
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.outcome import Outcome
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks.track import Track

PosesWork = Callable[[], tuple[FrameBatch, list[Poses]]]
"""A function that gives a batch with each block's poses, on any thread. Motors are taken apart."""


def own_poses(take: Take) -> Iterator[PosesWork]:
    """For each batch of a take, yield the work that gives its own unit poses."""

    def posed(read: LazyBatch) -> tuple[FrameBatch, list[Poses]]:
        frames = FrameBatch(take.table, read())
        return frames, [rotors.rigid_poses() for rotors in frames.rotors]

    yield from (partial(posed, read) for read in take.lazy_batches())


def evaluated(work: PosesWork) -> tuple[FrameBatch, list[Poses]]:
    """Do the work, with no warning of NumPy's: bad rows are found by their values, and counted."""
    with np.errstate(all="ignore"):
        return work()


def space_for(block: Block) -> RotorSpace:
    """Return the algebra of a block's rotors, once motors have been taken apart."""
    signature = block.layout.signature
    return space_of(VGA3.name if signature == PGA3 else signature.name)


class PoseReader:
    """A reader of the picked tracks' poses and those of some `others`, such as their parents.

    `table` gives the picked tracks, whose poses the caller has already. Those of the `others` that
    are not picked are sorted into blocks of their own, which `by_name` parses from each batch.
    """

    def __init__(self, table: Table, others: Iterable[Track]) -> None:
        self._table, picked = table, {track.name for track in table.tracks}
        unpicked = [track for track in others if track.name not in picked]
        self._blocks = blocks_of(unpicked, table.reader.head)

    def by_name(self, frames: FrameBatch, picked: Sequence[Poses]) -> dict[str, Poses]:
        """Return each track's poses in a batch by its name, given those of the picked blocks.

        Each has a unit pose for each row of `frames`, with motors taken apart.
        """
        others = [
            RotorBatch(self._table, b, frames.batch, frames.passed_over) for b in self._blocks
        ]
        rows, found = len(frames), {}
        blocks = (*picked, *(rotors.rigid_poses() for rotors in others))
        for rotors, poses in zip((*frames.rotors, *others), blocks, strict=True):
            for index, track in enumerate(rotors.block.tracks):
                found[track.name] = poses.only(slice(index * rows, (index + 1) * rows))
        return found


def end_to_end(tracks: Sequence[Poses]) -> Poses:
    """Join the poses of some tracks into those of their block, with each coefficient contiguous."""
    return Poses(*(np.concatenate([p.T for p in part], 1).T for part in zip(*tracks, strict=True)))


def own_product(block: Block) -> Product:
    """Return the product that is a block's own layout, with its position if it has one."""
    return Product(block.layout, block.has_position)


def values_of(poses: Poses, product: Product) -> list[Floats]:
    """Convert n poses to an array (n,) for each role of a product, which may be of motors."""
    whole = product.layout.signature == PGA3 and poses.rotors.shape[1] == len(VGA3.blades)
    blades = motors(poses) if whole else poses.rotors
    position = poses.positions.T + 0.0 if product.positioned else ()
    return [*product.layout.from_blades(blades.T + 0.0), *position]


def outcome_of(rotors: RotorBatch, poses: Poses, product: Product) -> Outcome:
    """Make an outcome of new poses for all the rows of a block.

    A row that has no new pose counts as missing, unless its input was singular. `rotors` is the
    block's input, and the values are the `poses` in the layout of the `product`.
    """
    unit = rotors.unit
    if unit.missing.any() and rotors.block.has_position:  # a lost tracker's zeros are no place
        nowhere = unit.missing & ~rotors.positions().any(axis=0)
        poses = Poses(poses.rotors, np.where(nowhere[:, None], np.nan, poses.positions))
    lacking = ~(finite_rows(poses.rotors) & finite_rows(poses.positions))
    return replace(
        unit,
        values=values_of(poses, product),
        missing=lacking & ~unit.singular,
        measures={"drift_before": unit.measures["drift_before"]},
        passing=np.zeros(len(rotors), bool),
    )


def traces_of(poses: Poses, length_unit: str | None) -> dict[str, Floats]:
    """Return the curves for a plot of `vga3` poses: rotation vectors in degrees, and positions.

    Each is (n,), keyed like "about x [deg]" or "x [mm]". `length_unit` only labels the positions.
    """
    turns = zip("xyz", np.degrees(poses.log()).T, strict=True)
    shifts = zip("xyz", poses.positions.T, strict=False)
    traces = {f"about {axis} [deg]": values for axis, values in turns}
    return traces | {f"{axis} [{length_unit or 'length'}]": values for axis, values in shifts}


def shared_unit(units: Iterable[str | None]) -> str | None:
    """Return the unit of length that some tracks have, if it is the same for all.

    Otherwise return None.
    """
    distinct = set(units)
    return distinct.pop() if len(distinct) == 1 else None
