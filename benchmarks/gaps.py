"""How well gaps cut into real logs are filled, and how long a million gaps take.

Run as `python -m benchmarks.gaps`, with ROTORTOOL_REAL_LOGS naming the folder of the logs.
"""

import os
import re
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline, Slerp  # type: ignore[import-untyped]

from benchmarks.timing import machine, print_table
from rotortool.algebras.api import algebra
from rotortool.motion.cadence import MaxGap
from rotortool.motion.poses import Poses
from rotortool.motion.repair.mender import Finding, Mender
from rotortool.motion.rows import Rows

GAP_LENGTHS = (3, 9)

# A gap starts every PERIOD samples. Each of the PERIOD ways to place them is one trial.
PERIOD = 40

HEADER = "log", "gap", "repair", "RotationSpline", "Slerp", "÷ spline", "÷ better", "worst trial"


class Log(NamedTuple):
    """A file, and its columns counted from 0."""

    path: str
    time: int
    xyzw: tuple[int, ...]
    position: tuple[int, ...] = ()


LOGS = {
    "TUM RGB-D fr2/desk": Log("tum/fr2_desk_groundtruth.txt", 0, (4, 5, 6, 7), (1, 2, 3)),
    "EuRoC V1_02": Log("euroc/kimera_gt0.csv", 0, (5, 6, 7, 4), (1, 2, 3)),
    "Xsens DOT": Log("xsens_dot/ltibia.csv", 1, (3, 4, 5, 2)),
    "Xsens MT": Log("xsens_mt/legacy_quat.txt", 0, (11, 12, 13, 10)),
    "x-io x-IMU3": Log("xio/ximu3_quaternion.csv", 0, (2, 3, 4, 1)),
}


class Errors(NamedTuple):
    """Root-mean-square rotation errors in degrees."""

    repair: float
    spline: float
    slerp: float


def one_track(times: np.ndarray, poses: Poses) -> Rows:
    """A batch with one block of one track."""
    return Rows(times, None, [Poses(poses.rotors[None], poses.positions[None])])


def read(folder: Path, log: Log) -> tuple[np.ndarray, Poses]:
    """The times from 0 and the poses of a log. Its data lines are those that start with a digit."""
    lines = (folder / log.path).read_text(encoding="utf-8").splitlines()
    rows = [re.split(r"\s*[,;]\s*|\s+", line.strip()) for line in lines if re.match(r" *\d", line)]
    columns = (log.time, *log.xyzw, *log.position)
    table = np.array([[float(row[column] or "nan") for column in columns] for row in rows])
    xyzw = table[:, 1:5] / np.linalg.norm(table[:, 1:5], axis=1, keepdims=True)
    return table[:, 0] - table[0, 0], Poses(rotors_of(xyzw), table[:, 5:])


def rotors_of(xyzw: np.ndarray) -> np.ndarray:
    x, y, z, w = xyzw.T
    return np.stack([w, -z, y, -x], axis=1)


def rotations_of(rotors: np.ndarray) -> Rotation:
    s, e12, e13, e23 = rotors.T
    return Rotation.from_quat(np.stack([-e23, e13, -e12, s], axis=1))


def trial(times: np.ndarray, rotors: np.ndarray, length: int, phase: int) -> Errors:
    """Cut gaps of one length into a log, and fill them in three ways."""
    starts = np.arange(PERIOD // 2 + phase, len(times) - PERIOD // 2, PERIOD)
    cut = np.zeros(len(times), dtype=bool)
    cut[starts[:, None] + np.arange(length)] = True

    mender = Mender([algebra("vga3")], MaxGap(np.inf, in_samples=True), signed=[True])
    damaged = Poses(np.where(cut[:, None], np.nan, rotors), np.empty((len(times), 0)))
    ((mended,),) = mender.push(one_track(times, damaged)) + mender.finish()
    repaired = mended.poses.rotors[0]

    known, truth = rotations_of(rotors[~cut]), rotations_of(rotors[cut])
    guesses = (
        rotations_of(repaired[cut]),
        RotationSpline(times[~cut], known)(times[cut]),
        Slerp(times[~cut], known)(times[cut]),
    )
    return Errors(*(_rms(np.degrees((guess * truth.inv()).magnitude())) for guess in guesses))


def seconds_for_gaps(count: int) -> float:
    """Repair a noisy pose track on a jittered clock, with a gap of 1 to 3 rows in every 8."""
    rng = np.random.default_rng(0)
    vga3 = algebra("vga3", backend="numpy", threads=1)
    mender = Mender([vga3], MaxGap(10, in_samples=True), signed=[True])
    seconds, filled, missing = 0.0, 0, 0
    for first in range(0, 8 * count, batch := 80_000):
        rows = np.arange(first, min(first + batch, 8 * count))
        times = rows + rng.uniform(-0.1, 0.1, len(rows))
        path = np.sin(times[:, None] * [0.01, 0.013, 0.017]) + rng.normal(0, 1e-3, (len(rows), 3))
        poses = Poses(rotors_of(Rotation.from_rotvec(path).as_quat()), path)
        cut = (rows % 8 >= 2) & (rows % 8 < np.repeat(rng.integers(3, 6, len(rows) // 8), 8))
        poses.rotors[cut] = poses.positions[cut] = np.nan
        missing += int(cut.sum())
        start = time.perf_counter()
        pieces = mender.push(one_track(times, poses))
        if rows[-1] == 8 * count - 1:
            pieces += mender.finish()
        seconds += time.perf_counter() - start
        filled += sum(int(np.count_nonzero(piece.flags & Finding.FILLED)) for (piece,) in pieces)
    if filled != missing:
        raise RuntimeError(f"only {filled} of {missing} missing rows were filled")
    return seconds


def print_accuracy(folder: Path) -> None:
    rows, pooled, by_trial = [], [], []
    for name, log in LOGS.items():
        times, poses = read(folder, log)
        for length in GAP_LENGTHS:
            trials = np.array([trial(times, poses.rotors, length, p) for p in range(PERIOD)])
            repair, spline, slerp = errors = [_rms(column) for column in trials.T]
            worst = (trials[:, 0] / trials[:, 1:].min(axis=1)).max()
            ratios = repair / spline, repair / min(spline, slerp), worst
            rows.append(
                [name, length, *(f"{x:.3f}°" for x in errors), *(f"{x:.2f}" for x in ratios)]
            )
            pooled.append(repair / spline)
            by_trial.append(trials[:, 0] / trials[:, 1])
    print_table(HEADER, rows)
    means = np.exp(np.log(by_trial).mean(axis=0))
    print(
        f"Geometric mean of repair ÷ spline: {np.exp(np.log(pooled).mean()):.3f} "
        f"(single trials: {means.min():.3f} to {means.max():.3f})\n"
    )


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main() -> None:
    print(machine("numpy", "scipy"), end="\n\n")
    if folder := os.environ.get("ROTORTOOL_REAL_LOGS"):
        print_accuracy(Path(folder))
    else:
        print("Accuracy is skipped: ROTORTOOL_REAL_LOGS is not set.\n")
    print(f"A million gaps in 8 million poses: {seconds_for_gaps(1_000_000):.1f} s on one thread\n")


if __name__ == "__main__":
    main()
