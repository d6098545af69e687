"""What the page and the plot add to `repair` of a suit's take: `python -m benchmarks.page`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.suit import wide
from benchmarks.timing import machine

RUNS = 3
EXTRAS = ((), ("--report", "take.html"), ("--plot", "take.png"))


def seconds(folder: str, extra: tuple[str, ...]) -> tuple[float, float]:
    """The wall time and the CPU time of one repair."""
    words = [sys.executable, "-m", "rotortool", "repair", "take.csv", "out.csv", "--quiet", *extra]
    before, start = os.times(), time.perf_counter()
    subprocess.run(words, cwd=folder, check=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        wide(0).write_csv(Path(folder, "take.csv"))
        rounds = [[seconds(folder, extra) for extra in EXTRAS] for _ in range(RUNS)]
        best = [[*map(min, zip(*runs, strict=True))] for runs in zip(*rounds, strict=True)]
        print(
            machine(), "", "| repair | wall time | CPU time | size |", "|---|---|---|---|", sep="\n"
        )
        for extra, times in zip(EXTRAS, best, strict=True):
            cells = [
                f"{t:.2f} s ({t / plain:.2f}×)" for t, plain in zip(times, best[0], strict=True)
            ]
            size = f"{Path(folder, extra[1]).stat().st_size / 1e6:.1f} MB" if extra else ""
            print(f"| {' '.join(extra) or 'alone'} | {' | '.join(cells)} | {size} |")


if __name__ == "__main__":
    main()
