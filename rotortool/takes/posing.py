"""The poses of any track in a batch, and new poses as the outcome of a block."""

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
from rotortool.takes.rotors import RotorBatch
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks.track import Track

Posed = Callable[[], tuple[FrameBatch, list[Poses]]]
"""Gives a batch with the poses of each block, on any thread. Motors are taken apart."""


def own_poses(take: Take) -> Iterator[Posed]:
    """For each batch of a take, the work that gives its own unit poses."""

    def posed(read: LazyBatch) -> tuple[FrameBatch, list[Poses]]:
        frames = FrameBatch(take.table, read())
        return frames, [rotors.rigid_poses() for rotors in frames.rotors]

    yield from (partial(posed, read) for read in take.lazy_batches())


def evaluated(work: Posed) -> tuple[FrameBatch, list[Poses]]:
    """Do the work, with no warning of NumPy's: bad rows are found by their values, and counted."""
    with np.errstate(all="ignore"):
        return work()


def space_for(block: Block) -> RotorSpace:
    """The algebra of a block's rotors, once motors have been taken apart."""
    signature = block.layout.signature
    return space_of(VGA3.name if signature == PGA3 else signature.name)


class PoseReader:
    """Gives the poses of the picked tracks and of some others, which only need to be read."""

    def __init__(self, table: Table, others: Iterable[Track]) -> None:
        self._table, picked = table, {track.name for track in table.tracks}
        unpicked = [track for track in others if track.name not in picked]
        self._blocks = blocks_of(unpicked, table.reader.head)

    def by_name(self, frames: FrameBatch, picked: Sequence[Poses]) -> dict[str, Poses]:
        """The rigid poses of each track in these rows, given those of the picked blocks."""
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
    """The poses of some tracks as those of their block, each coefficient contiguous."""
    return Poses(*(np.concatenate([p.T for p in part], 1).T for part in zip(*tracks, strict=True)))


def own_product(block: Block) -> Product:
    """A block's own layout, with its position if it has one."""
    return Product(block.layout, block.has_position)


def values_of(poses: Poses, product: Product) -> list[Floats]:
    """The values of a product's roles. Rotations and positions make up a motor."""
    whole = product.layout.signature == PGA3 and poses.rotors.shape[1] == len(VGA3.blades)
    blades = motors(poses) if whole else poses.rotors
    position = poses.positions.T + 0.0 if product.positioned else ()
    return [*product.layout.from_blades(blades.T + 0.0), *position]


def outcome_of(rotors: RotorBatch, poses: Poses, product: Product) -> Outcome:
    """New poses for all the rows of a block. A row that has none is missing, or was singular."""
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
    """For a plot of `vga3` poses: the rotation vector in degrees, and the position."""
    turns = zip("xyz", np.degrees(poses.log()).T, strict=True)
    shifts = zip("xyz", poses.positions.T, strict=False)
    return {f"about {axis} [deg]": each for axis, each in turns} | {
        f"{axis} [{length_unit or 'length'}]": each for axis, each in shifts
    }


def shared_unit(units: Iterable[str | None]) -> str | None:
    """The unit of length that some tracks have, if it is the same for all."""
    distinct = set(units)
    return distinct.pop() if len(distinct) == 1 else None
