"""Forward kinematics: each joint's pose in the world, from those of the joints above it.

This is `convert --global` for a table. A track is the columns of one pose, and a block is the
tracks of one layout. A joint's loose channels are those in no track, such as a hinge's one angle.
The picked tracks are those that `--track` selects. A joint is a node of the skeleton that the file
describes, and its offset is its fixed position in its parent.
"""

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
    """The tree of a take's picked tracks, with all the bodies that they hang from."""

    def __init__(self, table: Table) -> None:
        self._table, tree = table, _tree(table)
        if not any(node.joint or node.parent is not None for node in tree.values()):
            raise table.preview.error(
                "--global needs a skeleton or a tree of frames, and no track here names a parent"
            )
        self._nodes: dict[Key, TreeNode] = {}
        """The bodies that are needed, each after its parent."""
        for track in table.tracks:
            self._nodes |= {key: tree[key] for key in self._ancestry(tree, _key(table, track))}
        nodes = self._nodes.values()
        self._reader = PoseReader(table, [node.track for node in nodes if node.track])
        self.has_positions = all(node.has_position for node in nodes)
        """Whether all offsets are known. If not, only the rotations can be worked out."""
        if not self.has_positions:
            table.warn("has no offsets for its joints, so --global gives only their rotations")

    def in_world(self, frames: FrameBatch) -> list[Poses]:
        """Return the poses of each block in the world, for the rows of a batch.

        Each block's poses are the rows of its first track, then of its second, and so on.
        """
        picked = [rotors.rigid_poses() for rotors in frames.rotors]
        local, world = self._reader.by_name(frames, picked), dict[Key, Poses]()
        for key, node in self._nodes.items():
            poses = local[node.track.name] if node.track else None
            poses = _of_joint(node.joint, poses, frames.batch) if node.joint else poses
            assert poses is not None
            poses = poses if self.has_positions else Poses(poses.rotors, poses.positions[:, :0])
            world[key] = poses if node.parent is None else world[node.parent] @ poses
        table = self._table
        return [end_to_end([world[_key(table, t)] for t in b.tracks]) for b in table.blocks]

    def _ancestry(self, tree: dict[Key, TreeNode], key: Key | None) -> list[Key]:
        """Return a body and those above it that are not yet in `_nodes`, from the top down."""
        keys: list[Key] = []
        while key is not None and key not in self._nodes:
            node = tree[key]
            if key in keys:
                raise self._table.preview.error(f'--global: "{key}" is its own ancestor')
            if node.track and node.track.meaning.is_local and not node.track.meaning.parent:
                problem = f'"{node.track.name}" is relative to a parent that the file does not name'
                raise self._table.preview.error(f"--global: {problem}")
            if node.joint and not np.isfinite(node.joint.offset).all():
                problem = f'the OFFSET of "{node.joint.name}" is not a number'
                raise self._table.preview.error(f"--global: {problem}")
            keys.append(key)
            key = node.parent
        return keys[::-1]


def _key(table: Table, track: Track) -> Key:
    """Return a track's key in the tree: the index of its joint, or else its name."""
    return track.name if track.joint is None or not table.reader.joints else track.joint


def _tree(table: Table) -> dict[Key, TreeNode]:
    """Return all the bodies of a take. A parent that has no track and no joint is the world."""
    tracks = {_key(table, track): track for track in table.all_tracks}
    keys = {track.name: key for key, track in tracks.items()}
    tree: dict[Key, TreeNode] = {}
    for key, track in tracks.items():
        parent = keys.get(track.meaning.parent or "") if track.meaning.is_local else None
        tree[key] = TreeNode(parent, track, None)
    for index, joint in enumerate(table.reader.joints):
        tree[index] = TreeNode(joint.parent, tracks.get(index), joint)
    return tree


def _of_joint(joint: Joint, track: Poses | None, batch: Batch) -> Poses:
    """Return a joint's poses in its parent, from its track, its offset and its loose channels.

    Position channels take the place of the offset. `track` has the poses of the joint's track in
    the `batch`, or is None if it has no track.
    """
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
