"""How many marker swaps are undone: real ones, and ones planted in real logs.

Run as `python -m benchmarks.swaps`, with ROTORTOOL_REAL_LOGS naming the folder of the logs.
"""

import os
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from tests.motion.logs import SOUND_LOGS, read
from tests.motion.repair.swap_trials import LARGE_STEP, UNDONE, planted_swaps, real_swaps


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
