"""How `smooth` with no flag compares with the Butterworth filter that is best in hindsight.

Run as `python -m benchmarks.smoothing`, with ROTORTOOL_REAL_LOGS naming the folder of the logs.
"""

import os
from pathlib import Path

import numpy as np
from scipy.signal import butter, lfilter, sosfiltfilt  # type: ignore[import-untyped]
from scipy.spatial.transform import Rotation  # type: ignore[import-untyped]

from benchmarks.gaps import one_track, read, rotations_of, rotors_of
from benchmarks.swaps import SOUND_LOGS, degrees_apart
from benchmarks.timing import print_table
from rotortool.algebras.api import algebra
from rotortool.motion.cadence import MaxGap
from rotortool.motion.poses import Poses
from rotortool.motion.rows import Flow
from rotortool.motion.smooth.jitter import Smoother

NOISE = 0.5  # degrees on each axis
MEMORIES = (0.0, 0.5, 0.88)  # its correlation at lag 1
SEEDS = 3

# The rivals: each order is run forwards and backwards, at each fraction of the Nyquist frequency.
ORDERS = (2, 4)
RIVAL_CUTOFFS = np.geomspace(0.008, 0.98, 40)


def smoothed(times: np.ndarray, rotors: np.ndarray) -> np.ndarray:
    smoother = Smoother([algebra("vga3", backend="numpy")], MaxGap(10, True), Flow())
    batch = one_track(times, Poses(rotors, np.empty((len(times), 0))))
    ((block,),) = smoother.push(batch) + smoother.finish()
    return block.poses.rotors[0]


def with_noise(rotors: np.ndarray, memory: float, seed: int) -> np.ndarray:
    """With continuous signs, which the rivals need."""
    shocks = np.random.default_rng(seed).normal(0, NOISE, (len(rotors) + 100, 3))
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[100:]
    noisy = rotors_of((rotations_of(rotors) * Rotation.from_rotvec(noise, degrees=True)).as_quat())
    return noisy * np.cumprod(np.append(1, np.sign((noisy[1:] * noisy[:-1]).sum(axis=1))))[:, None]


def errors(rotors: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The root-mean-square errors in angle, and in the turn from each row to the next."""
    vga = algebra("vga3", backend="numpy")
    rotors = vga.normalize(rotors)
    turns = (vga.compose(vga.reverse(r[:-1]), r[1:]) for r in (rotors, truth))
    return np.sqrt([np.mean(x**2) for x in (degrees_apart(rotors, truth), degrees_apart(*turns))])


def trial(times: np.ndarray, truth: np.ndarray, memory: float, seed: int) -> np.ndarray:
    """The two errors of `smooth`, each over that of the rival that is best for it."""
    noisy = with_noise(truth, memory, seed)
    rivals = [
        errors(sosfiltfilt(butter(order, cutoff, output="sos"), noisy, axis=0), truth)
        for order in ORDERS
        for cutoff in RIVAL_CUTOFFS
    ]
    return errors(smoothed(times, noisy), truth) / np.min(rivals, axis=0)


def _cells(ratios: np.ndarray) -> list[str]:
    """The geometric means of (trials, memories, 2)."""
    return [f"{angle:.2f} / {speed:.2f}" for angle, speed in np.exp(np.log(ratios).mean(axis=0))]


def main() -> None:
    if not (folder := os.environ.get("ROTORTOOL_REAL_LOGS")):
        print("Skipped: ROTORTOOL_REAL_LOGS is not set.\n")
        return
    rows, everything = [], []
    for name, log in SOUND_LOGS.items():
        times, (truth, _) = read(Path(folder), log)
        ratios = [[trial(times, truth, m, seed) for m in MEMORIES] for seed in range(SEEDS)]
        moved = np.sqrt(np.mean(degrees_apart(smoothed(times, truth), truth) ** 2))
        rows.append([name, *_cells(np.array(ratios)), f"{moved:.3f}°"])
        everything += ratios
    rows.append(["geometric mean", *_cells(np.array(everything)), ""])
    print_table(["log", "white", *(f"{m} at lag 1" for m in MEMORIES[1:]), "moved, no noise"], rows)


if __name__ == "__main__":
    main()
