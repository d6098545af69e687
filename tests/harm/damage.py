"""Seeded damage to a hand-held motion. One repair must leave nothing for a second to change."""

import numpy as np
from scipy.spatial.transform import Rotation

from rotortool.motion.poses import Poses
from tests.harm.motions import Draw, TrueTake
from tests.motion.takes import rotors_of, rows_of, turned, without


def rough_take(seed, rows=3000, degrees=50):
    """A noisy take with a spike of so many degrees in every 200 rows, freezes and gaps."""
    d = Draw(seed)
    d.t = np.arange(rows) / d.rate
    _, rotations, positions, _ = d.sway(degrees=d.real(30, 90))
    truth = Poses(rotors_of(rotations.as_quat()), positions)
    jitter = Rotation.from_rotvec(d.rng.normal(0, d.real(0.1, 1), (rows, 3)), degrees=True)
    poses = Poses(
        rotors_of((rotations * jitter).as_quat()), positions + d.rng.normal(0, 5e-4, (rows, 3))
    )
    axis = d.axis()
    for row in range(d.whole(20, 199), rows - 5, 200):
        poses = turned(poses, slice(row, row + d.whole(1, 3)), degrees, d.pick(axis, d.axis()))
    held, lost = np.arange(rows), np.zeros(rows, bool)
    for start in d.whole(20, rows - 40, rows // 300):
        held[start : start + d.whole(4, 25)] = held[start]
    for start in d.whole(20, rows - 40, rows // 150):
        lost[start : start + d.whole(1, 20)] = True
    return TrueTake("rough", d.t, without(rows_of(poses, held), lost), truth)
