"""Forward kinematics: each joint's pose in the world, from those of the joints above it."""

from typing import NamedTuple

import numpy as np

from rotortool.files.base import Joint
from rotortool.files.batch import Batch
from rotortool.layouts.layout import PGA3
from rotortool.layouts.rotvec import ROTVEC
from rotortool.motion.poses import Poses, product
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.posing import PoseReader, end_to_end
from rotortool.takes.table import Table
from rotortool.tracks.track import Track

Key = int | str
"""The index of a joint among the reader's or, where the file lists none, a track's name."""


class TreeNode(NamedTuple):
    """One body of a tree. It has a track, or a joint, or both."""

    parent: Key | None
    track: Track | None
    joint: Joint | None

    @property
    def has_position(self) -> bool:
        """Whether the file says where it lies in its parent."""
        return self.joint is not None or (self.track is not None and self.track.signature == PGA3)


class Kinematics:
    """The picked tracks of a take, and all the bodies that they hang from."""

    def __init__(self, table: Table) -> None:
        self._table, tree = table, _tree(table)
        if not any(link.joint or link.parent is not None for link in tree.values()):
            raise table.preview.error(
                "--global needs a skeleton or a tree of frames, and no track here names a parent"
            )
        self._links: dict[Key, TreeNode] = {}
        """Each after its parent."""
        for track in table.tracks:
            self._links |= {key: tree[key] for key in self._ancestry(tree, _key(table, track))}
        links = self._links.values()
        self._reader = PoseReader(table, [link.track for link in links if link.track])
        self.has_positions = all(link.has_position for link in links)
        """If not, only the rotations can be worked out."""
        if not self.has_positions:
            table.warn("has no offsets for its joints, so --global gives only their rotations")

    def in_world(self, frames: FrameBatch) -> list[Poses]:
        """The poses of each block in the world, in these rows."""
        picked = [rotors.rigid_poses() for rotors in frames.rotors]
        local, world = self._reader.by_name(frames, picked), dict[Key, Poses]()
        for key, link in self._links.items():
            own = local[link.track.name] if link.track else None
            own = _of_joint(link.joint, own, frames.batch) if link.joint else own
            assert own is not None
            own = own if self.has_positions else Poses(own.rotors, own.positions[:, :0])
            world[key] = own if link.parent is None else world[link.parent] @ own
        table = self._table
        return [end_to_end([world[_key(table, t)] for t in b.tracks]) for b in table.blocks]

    def _ancestry(self, tree: dict[Key, TreeNode], key: Key | None) -> list[Key]:
        """A body and those above it that are not yet known, from the top down."""
        keys: list[Key] = []
        while key is not None and key not in self._links:
            link = tree[key]
            if key in keys:
                raise self._table.preview.error(f'--global: "{key}" is its own ancestor')
            if link.track and link.track.meaning.is_local and not link.track.meaning.parent:
                problem = f'"{link.track.name}" is relative to a parent that the file does not name'
                raise self._table.preview.error(f"--global: {problem}")
            if link.joint and not np.isfinite(link.joint.offset).all():
                problem = f'the OFFSET of "{link.joint.name}" is not a number'
                raise self._table.preview.error(f"--global: {problem}")
            keys.append(key)
            key = link.parent
        return keys[::-1]


def _key(table: Table, track: Track) -> Key:
    return track.name if track.joint is None or not table.reader.joints else track.joint


def _tree(table: Table) -> dict[Key, TreeNode]:
    """All the bodies. A parent that has no track and no joint is the world."""
    tracks = {_key(table, track): track for track in table.all_tracks}
    keys = {track.name: key for key, track in tracks.items()}
    tree = {
        key: TreeNode(
            keys.get(track.meaning.parent or "") if track.meaning.is_local else None, track, None
        )
        for key, track in tracks.items()
    }
    joints = enumerate(table.reader.joints)
    return tree | {
        index: TreeNode(joint.parent, tracks.get(index), joint) for index, joint in joints
    }


def _of_joint(joint: Joint, track: Poses | None, batch: Batch) -> Poses:
    """A joint's pose in its parent. Position channels take the place of its offset."""
    rows = len(batch)
    rotors = np.tile([1.0, 0, 0, 0], (rows, 1)) if track is None else track.rotors
    if track is not None and track.has_positions:
        return track
    positions = np.tile(np.array(joint.offset)[:, None], rows)
    for label, column in joint.loose_channels:
        axis, values = "XYZ".index(label[0]), batch.floats(column)
        if label.endswith("position"):
            positions[axis] = values
        elif label.endswith("rotation"):
            turns = np.eye(3)[:, [axis]] * np.radians(values)
            rotors = product(rotors, np.array(ROTVEC.to_blades(turns)).T)
    return Poses(rotors, positions.T)
