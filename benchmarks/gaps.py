"""How well gaps cut into real logs are filled, and how long a million gaps take.

Run as `python -m benchmarks.gaps`, with ROTORTOOL_REAL_LOGS naming the folder of the logs.
"""

import os
import time
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation  # type: ignore[import-untyped]

from benchmarks.timing import machine, print_table
from rotortool.algebras.api import algebra
from rotortool.motion.poses import Poses
from rotortool.motion.repair.pipeline import RowFlag, Rules, repair
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.trajectory import Trajectory
from tests.motion.logs import LOGS, read
from tests.motion.repair.gap_trials import GAP_LENGTHS, PERIOD, rms, trial
from tests.motion.takes import TEN, rotors_of

# Rows repaired at a time. Each slice begins and ends with good rows.
SLICE_ROWS = 16_384

HEADER = "log", "gap", "repair", "RotationSpline", "Slerp", "÷ spline", "÷ better", "worst trial"


def seconds_for_gaps(count: int) -> float:
    """Repair a noisy pose track on a jittered clock, with a gap of 1 to 3 rows in every 8."""
    rng = np.random.default_rng(0)
    space = RotorSpace(algebra("vga3", backend="numpy", threads=1))
    seconds, filled, missing = 0.0, 0, 0
    for first in range(0, 8 * count, SLICE_ROWS):
        rows = np.arange(first, min(first + SLICE_ROWS, 8 * count))
        times = rows + rng.uniform(-0.1, 0.1, len(rows))
        path = np.sin(times[:, None] * [0.01, 0.013, 0.017]) + rng.normal(0, 1e-3, (len(rows), 3))
        poses = Poses(rotors_of(Rotation.from_rotvec(path).as_quat()), path)
        cut = (rows % 8 >= 2) & (rows % 8 < np.repeat(rng.integers(3, 6, len(rows) // 8), 8))
        poses.rotors[cut] = poses.positions[cut] = np.nan
        missing += int(cut.sum())
        start = time.perf_counter()
        flags = repair(Trajectory.of(space, times, poses), Rules(TEN)).flags
        seconds += time.perf_counter() - start
        filled += int(RowFlag.FILLED.among(flags).sum())
    if filled != missing:
        raise RuntimeError(f"only {filled} of {missing} missing rows were filled")
    return seconds


def print_accuracy(folder: Path) -> None:
    rows, pooled, by_trial = [], [], []
    for name, log in LOGS.items():
        times, poses = read(folder, log)
        for length in GAP_LENGTHS:
            trials = np.array([trial(times, poses.rotors, length, p) for p in range(PERIOD)])
            own, spline, slerp = errors = [rms(column) for column in trials.T]
            worst = (trials[:, 0] / trials[:, 1:].min(axis=1)).max()
            ratios = own / spline, own / min(spline, slerp), worst
            rows.append(
                [name, length, *(f"{x:.3f}°" for x in errors), *(f"{x:.2f}" for x in ratios)]
            )
            pooled.append(own / spline)
            by_trial.append(trials[:, 0] / trials[:, 1])
    print_table(HEADER, rows)
    means = np.exp(np.log(by_trial).mean(axis=0))
    print(
        f"Geometric mean of repair ÷ spline: {np.exp(np.log(pooled).mean()):.3f} "
        f"(single trials: {means.min():.3f} to {means.max():.3f})\n"
    )


def main() -> None:
    print(machine("numpy", "scipy"), end="\n\n")
    if folder := os.environ.get("ROTORTOOL_REAL_LOGS"):
        print_accuracy(Path(folder))
    else:
        print("Accuracy is skipped: ROTORTOOL_REAL_LOGS is not set.\n")
    print(f"A million gaps in 8 million poses: {seconds_for_gaps(1_000_000):.1f} s on one thread\n")


if __name__ == "__main__":
    main()
