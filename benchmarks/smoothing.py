"""How `smooth` with no flag compares with the Butterworth filter that is best in hindsight.

Run as `python -m benchmarks.smoothing`, with ROTORTOOL_REAL_LOGS naming the folder of the logs.
"""

import os
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from tests.motion.logs import SOUND_LOGS, read
from tests.motion.smooth.noise_trials import smoothed, trial
from tests.motion.takes import degrees_apart

MEMORIES = (0.0, 0.5, 0.88)  # the correlation of the noise at lag 1
SEEDS = 3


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
