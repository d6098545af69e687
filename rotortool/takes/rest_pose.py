"""A skeleton's first frame is often a rest pose, which is no part of the motion after it.

The commands that look at neighbouring rows use this, so as not to blend it into the motion. A
trajectory is the times and poses that a rule is given, body after body.
"""

import math

import numpy as np

from rotortool.array_types import Indices
from rotortool.motion.trajectory import Trajectory
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.table import Table

LEAP = math.radians(20)
"""The least turn of a joint out of a rest pose. Real ones give 80° and more."""
STANDS_OUT = 5
"""How many times as large that turn is as the joint's next steps, which fast motion is not."""
_STEPS = 5
_FIRST_ROW = (None, 1, "1", "0s")
"""The values of `--start` that leave the first frame in the take."""


def has_rest_pose(table: Table) -> bool:
    """Whether the take is a skeleton's, and some joint leaps from its first frame to the next."""
    head = table.reader.head
    if not table.reader.is_skeleton or len(head) < 3 or table.options.start not in _FIRST_ROW:
        return False
    frames = FrameBatch(table, head.slice(0, min(len(head), _STEPS + 1)))
    for rotors in frames.rotors:
        with np.errstate(all="ignore"):
            first = rotors.unit_poses().rotors.reshape(len(rotors.block), len(frames), -1)
        steps = 2 * np.arccos(np.abs((first[:, 1:] * first[:, :-1]).sum(axis=2)).clip(max=1))
        if (steps[:, 0] > np.fmax(LEAP, STANDS_OUT * np.fmax.reduce(steps[:, 1:], axis=1))).any():
            return True
    return False


def past_rest_pose(trajectory: Trajectory, is_there: bool) -> tuple[Trajectory, Indices]:
    """Return the trajectory with each body's rest pose as a missing row, and those rows.

    `is_there` is what `has_rest_pose` said. The caller puts the rows back afterwards.
    """
    rows = trajectory.bodies.starts[(trajectory.first_rows == 0) & is_there]
    if not len(rows):
        return trajectory, rows
    poses = trajectory.poses.copy()
    poses.rotors[rows] = poses.positions[rows] = np.nan
    return trajectory.with_poses(poses), rows
