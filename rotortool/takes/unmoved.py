"""Poses that are no motion, such as the cameras of a scene: no row says anything of the next."""

import numpy as np

from rotortool.motion.delivery import Flags, Mended
from rotortool.motion.mender import Flag
from rotortool.motion.poses import Poses
from rotortool.motion.rows import Rows


class Unmoved:
    """Stands in for a `Mender`. It finds no fault, fills no gap and changes no sign."""

    def push(self, rows: Rows) -> list[list[Mended]]:
        """The poses of each block as they are."""
        return [[Mended(poses, _unfilled(poses)) for poses in rows.blocks]]

    def finish(self) -> list[list[Mended]]:
        """Nothing waits."""
        return []


def _unfilled(poses: Poses) -> Flags:
    lacking = np.any([np.isnan(part).any(axis=-1) for part in poses], axis=0)
    return np.where(lacking, Flag.UNFILLED.value, 0).astype(np.uint16)
