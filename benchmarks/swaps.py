"""How many marker swaps are undone: real ones, and ones planted in real logs.

Run as `python -m benchmarks.swaps`, with ROTORTOOL_REAL_LOGS naming the folder of the logs.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation  # type: ignore[import-untyped]

from benchmarks.gaps import LOGS, Log, one_track, read, rotations_of, rotors_of
from benchmarks.timing import print_table
from rotortool.algebras.api import algebra
from rotortool.motion.cadence import MaxGap
from rotortool.motion.poses import Poses
from rotortool.motion.repair.mender import Mender

TUM = 0, (4, 5, 6, 7), (1, 2, 3)
BIRDS = [Log(f"swaps/bird_{number}.tum", *TUM) for number in ("04", "07")]
SOUND_LOGS = LOGS | {
    "handheld camera, Vicon": Log("pairs/handheld_vicon.tum", *TUM),
    "Tango tablet": Log("pairs/tango_a.tum", *TUM),
    "RepoIMU stick, gyroscope": Log("pairs/stick10_gyro.csv", 0, (1, 2, 3, 4)),
}
ANGLES = (90, 120, 180)
SHORTEST, LONGEST = 9, 300
SWAPS_IN_A_LOG = 30
LARGE_STEP, UNDONE = 60, 5  # degrees


class Trial(NamedTuple):
    """What became of one planted swap."""

    worst: float  # the largest error within it, in degrees
    good_rows_turned: int


def mended(times: np.ndarray, poses: Poses, **options: bool) -> Poses:
    mender = Mender([algebra("vga3", backend="numpy")], MaxGap(10, True), signed=[True], **options)
    ((block,),) = mender.push(one_track(times, poses)) + mender.finish()
    return Poses(block.poses.rotors[0], block.poses.positions[0])


def degrees_apart(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    chords = np.minimum(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))
    return np.degrees(4 * np.arcsin(chords / 2))


def large_steps(poses: Poses) -> int:
    return int(np.count_nonzero(degrees_apart(poses.rotors[:-1], poses.rotors[1:]) > LARGE_STEP))


def real_swaps(folder: Path) -> tuple[int, int, int, int]:
    """Large steps before and after `repair --all`; rows that were tracked, and those it lost."""
    counts = np.zeros(4, dtype=int)
    for log in BIRDS:
        times, before = read(folder, log)
        after = mended(times, before, despike=True, unfreeze=True, unswap=True)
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
        result = mended(times, poses._replace(rotors=rotors), unswap=True)
        errors = degrees_apart(result.rotors, poses.rotors)
        yield Trial(errors[rows].max(), np.count_nonzero(np.delete(errors, rows)))


def main() -> None:
    if not (folder := os.environ.get("ROTORTOOL_REAL_LOGS")):
        print("Skipped: ROTORTOOL_REAL_LOGS is not set.\n")
        return
    before, after, tracked, lost = real_swaps(Path(folder))
    print(f"Real swaps: {after} of {before} steps over {LARGE_STEP}° are left; ", end="")
    print(f"{lost} of {tracked} tracked rows are lost.\n")
    rows = []
    for name, log in SOUND_LOGS.items():
        worst, turned = np.transpose(list(planted_swaps(*read(Path(folder), log), seed=len(rows))))
        errors = (f"{x:.2f}°" for x in (np.median(worst), worst.max()))
        rows.append([name, len(worst), (worst < UNDONE).sum(), *errors, int(turned.sum())])
    print_table(("log", "planted", "undone", "median error", "worst", "good rows turned"), rows)


if __name__ == "__main__":
    main()
