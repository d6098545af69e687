"""Markers: how well gaps are filled and labels given back, and how long a long take needs.

Run as `python -m benchmarks.markers [gaps] [swaps] [speed]`. The first two use the takes that
ROTORTOOL_REAL_LOGS has, or the C3D and TRC files that are named after them.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import machine, print_table
from rotortool.motion.markers.swaps import unswap
from sample_data import make_arm
from tests.motion.markers import trials

SECONDS = (0.1, 0.5, 1.5)
GAPS, SWAPS, SEED = 32, 40, 2
MAX_ERROR = 20.0


def gaps(takes: dict) -> None:
    rows = []
    for gappy in (False, True):
        for seconds in SECONDS:
            rng, results = np.random.default_rng(SEED), []
            for points, rate in takes.values():
                if (count := round(seconds * rate)) <= points.shape[1] - trials.FEWEST_LEFT:
                    each = range(GAPS)
                    results += [
                        trials.gap_trial(points, count, rng, gappy_donors=gappy) for _ in each
                    ]
            errors, splines, bars = np.transpose(results)
            ratio, kept = np.exp(np.mean(np.log(errors / splines))), bars <= MAX_ERROR
            shares = (f"{share.mean():.1%}" for share in (errors <= bars, kept))
            figures = ratio, np.median(errors), *shares, errors[kept].max()
            rows.append([f"{seconds} s", "yes" if gappy else "no", len(errors), *figures])
    names = "error ÷ spline's", "median, mm", "within the bar", "filled", "worst filled, mm"
    print_table(["gap", "donors have gaps", "trials", *names], rows)


def swaps(takes: dict) -> None:
    rng, rows = np.random.default_rng(SEED), []
    for name, (points, rate) in takes.items():
        found = sum(swap.is_sure for swap in unswap(points))  # so that the truth has none
        undone = [
            sum(trials.swap_trial(points, rate, rng, behind_gaps=hidden) for _ in range(SWAPS))
            for hidden in (False, True)
        ]
        rows.append([name, found, SWAPS, *undone])
    rows.append(["all", *np.sum([row[1:] for row in rows], axis=0)])
    print_table(["take", "swaps as it is", "planted", "undone", "undone behind gaps"], rows)


def speed(folder: Path) -> None:
    """60 markers for five minutes at 120 Hz, with 1,000 gaps of up to a second."""
    from benchmarks import suit
    from benchmarks.commands import measure

    rng, frames = np.random.default_rng(SEED), 36_000
    points = np.concatenate([make_arm.arm(frames, 120, seed) + 500 * seed for seed in range(5)])
    for _ in range(1000):
        start = rng.integers(1, frames - 121)
        points[rng.integers(60), start : start + rng.integers(1, 121)] = np.nan
    take = folder / "take.c3d"
    take.write_bytes(make_arm.c3d(points, [f"M{number}" for number in range(60)]))
    jobs = {
        "the suit, CSV": ("repair", suit.save(folder / "suit.csv", suit.wide)),
        "the markers": ("repair --max-gap 120", take),
    }
    figures = {}
    for name, (command, source) in jobs.items():
        before = sum(os.times()[2:4])
        seconds, peak = measure(*suit.words(command, source, source.with_stem("out")))
        figures[name] = seconds, sum(os.times()[2:4]) - before, peak
    first = figures["the suit, CSV"]
    rows = [[n, *own, own[0] / first[0], own[1] / first[1]] for n, own in figures.items()]
    print_table(["`repair` of", "s", "CPU s", "peak MB", "÷ the suit's", "in CPU"], rows)


def main(*words: str) -> None:
    print(machine("numpy", "scipy"), end="\n\n")
    paths = [Path(word) for word in words if Path(word).suffix]
    if folder := os.environ.get("ROTORTOOL_REAL_LOGS"):
        paths = paths or [Path(folder, name) for name in trials.TAKES]
    for trial in (gaps, swaps):
        if paths and (trial.__name__ in words or not words):
            trial({path.name: trials.load(path) for path in paths})
    if "speed" in words or not words:
        with tempfile.TemporaryDirectory() as scratch:
            speed(Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
