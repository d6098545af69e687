"""diff beside evo, and how diff, align and anchor grow: `python -m benchmarks.drift`.

It needs about 2 GB in the temporary folder, and 4 GB of memory.
"""

import compileall
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import rotortool
from benchmarks.commands import ROTORTOOL, measure
from benchmarks.timing import best_times, machine, print_table

EVO_APE = Path(ROTORTOOL).with_name("evo_ape")
RATE = 100
NAMES = ["time [s]", "x", "y", "z", "qx", "qy", "qz", "qw"]
GROWING = [
    "diff TAKE TRUTH --match nearest --fit world",
    "diff TAKE TRUTH --match interpolated --fit mount --time-offset auto",
    "align TAKE OUT --ref TRUTH",
    "align TAKE OUT --world 1,2,3,0,0,1,1",
    "anchor TAKE OUT --ref ANCHORS",
]


def walk(rows: int, noise: float, delay: float) -> np.ndarray:
    """Rows of `NAMES`: always the same motion, which does not repeat, and this much noise."""
    times = np.arange(rows) / RATE + delay
    knots = np.random.default_rng(0).normal(size=(rows // RATE + 2, 7))
    knots[:, 6] += 4
    poses = np.column_stack([np.interp(times, np.arange(len(knots)), x) for x in knots.T])
    poses += np.random.default_rng(1).normal(0, noise, poses.shape)
    poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    return np.column_stack([times, poses])


def beside_evo(name: str, take: Path, truth: Path) -> list[object]:
    """The seconds of both, once it is seen that they give one rmse."""
    flags = ["--match", "nearest", "--fit", "world", "--report", "-"]
    jobs = [
        partial(subprocess.check_output, command, text=True, stderr=subprocess.DEVNULL)
        for command in (
            [ROTORTOOL, "diff", take, truth, *flags],
            [EVO_APE, "tum", truth, take, "-a"],
        )
    ]
    rmse = json.loads(jobs[0]())["tracks"][0]["distance"]["rms"]
    if abs(rmse - float(re.findall(r"rmse\s+(\S+)", jobs[1]())[0])) > 1e-6:
        raise SystemExit("evo gives another answer")
    ours, theirs = best_times(dict(enumerate(jobs)), repeats=3).values()
    return [name, ours, theirs, ours / theirs]


def speeds(folder: Path) -> Iterator[list[object]]:
    if logs := os.environ.get("ROTORTOOL_REAL_LOGS"):
        take, truth = (Path(logs, "pairs", f"kitti00_{x}.tum") for x in ("estimate", "reference"))
        yield beside_evo("KITTI 00, 4,541 poses", take, truth)
    take, truth = folder / "take.tum", folder / "truth.tum"
    np.savetxt(take, walk(100_000, 1e-3, 0.002), "%.6f")
    np.savetxt(truth, walk(100_000, 0, 0), "%.6f")
    yield beside_evo("100,000 poses", take, truth)


def measured(folder: Path, rows: int) -> Iterator[tuple[float, float]]:
    """The seconds and MB of each growing command."""
    files = {name: folder / f"{name}.parquet" for name in ("TAKE", "TRUTH", "ANCHORS", "OUT")}
    truth = walk(rows, 0, 0)
    tables = {"TAKE": walk(rows, 1e-3, 0.002), "TRUTH": truth, "ANCHORS": truth[:: 10 * RATE]}
    for name, values in tables.items():
        pq.write_table(pa.table(dict(zip(NAMES, values.T, strict=True))), files[name])
    for command in GROWING:
        files["OUT"].unlink(missing_ok=True)
        yield measure(ROTORTOOL, *(files.get(word, word) for word in command.split()))


def growth(folder: Path, rows: int) -> Iterator[list[object]]:
    small, large = list(measured(folder, rows)), list(measured(folder, 10 * rows))
    for command, (time, peak), (later, higher) in zip(GROWING, small, large, strict=True):
        yield [f"`{command}`", time, later, later / time, peak, higher]


def main() -> None:
    print(machine("numpy", "pyarrow", "evo"), end="\n\n")
    compileall.compile_dir(Path(rotortool.__file__).parent, quiet=1)  # as an installed package is
    with tempfile.TemporaryDirectory() as name:
        print_table(["TUM files", "rotortool, s", "evo_ape, s", "ratio"], speeds(Path(name)))
        header = ["command", "s at 1M rows", "s at 10M", "ratio", "MB at 1M", "MB at 10M"]
        print_table(header, growth(Path(name), 1_000_000))


if __name__ == "__main__":
    main()
