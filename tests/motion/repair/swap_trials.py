"""Marker swaps in real logs, found there or planted, and what `repair` makes of them."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rotortool.motion.poses import Poses
from tests.motion.logs import BIRDS, read
from tests.motion.takes import degrees_apart, mend, rotations_of, rotors_of

ANGLES = (90, 120, 180)
SHORTEST, LONGEST = 9, 300
SWAPS_IN_A_LOG = 30
LARGE_STEP, UNDONE = 60, 5  # degrees


class Trial(NamedTuple):
    """What became of one planted swap."""

    worst: float  # the largest error within it, in degrees
    good_rows_turned: int


def large_steps(poses: Poses) -> int:
    return int(np.count_nonzero(degrees_apart(poses.rotors[:-1], poses.rotors[1:]) > LARGE_STEP))


def real_swaps(folder: Path) -> tuple[int, int, int, int]:
    """Large steps before and after `repair --all`; rows that were tracked, and those it lost."""
    counts = np.zeros(4, dtype=int)
    for log in BIRDS:
        times, before = read(folder, log)
        after = mend(before, times, despike=True, unfreeze=True, unswap=True).poses
        tracked = np.isfinite(before.rotors[:, 0])
        lost = tracked & np.isnan(after.rotors[:, 0])
        counts += large_steps(before), large_steps(after), tracked.sum(), lost.sum()
    return tuple(counts.tolist())


def planted_swaps(times: np.ndarray, poses: Poses, seed: int = 0) -> Iterator[Trial]:
    """One swap at a time. It has under half the rows, or nothing would say which side is true."""
    rng, count = np.random.default_rng(seed), len(times)
    for trial in range(SWAPS_IN_A_LOG):
        length = rng.integers(SHORTEST, min(LONGEST, count // 2 - SHORTEST), endpoint=True)
        start = rng.integers(SHORTEST, count - length - SHORTEST)
        rows, axis = slice(start, start + length), rng.normal(size=3)
        offset = Rotation.from_rotvec(ANGLES[trial % 3] * axis / np.linalg.norm(axis), degrees=True)
        rotors = poses.rotors.copy()
        rotors[rows] = rotors_of((rotations_of(rotors[rows]) * offset).as_quat())
        result = mend(poses._replace(rotors=rotors), times, unswap=True).poses
        errors = degrees_apart(result.rotors, poses.rotors)
        yield Trial(errors[rows].max(), np.count_nonzero(np.delete(errors, rows)))
