"""Whole commands against scripts that do the same: `python -m benchmarks.commands`."""

import compileall
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import rotortool
from benchmarks.timing import best_times, machine, print_table

ROTORTOOL = str(Path(sysconfig.get_path("scripts"), "rotortool"))
SCRIPTS = Path(__file__).parent
IMPORTS = "import numpy, pyarrow.parquet, rich.table, typer"
PGA = rotortool.algebra("pga3")
CHUNK = 1_000_000

# A child starts with its parent's peak memory, so a small process stands between the two.
_MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def motors(start: int, rows: int) -> pa.Table:
    """Random motors that have drifted by about 1e-4."""
    rng = np.random.default_rng(start)
    drifted = PGA.exp(rng.normal(size=(rows, 6))) + rng.normal(0, 1e-4, (rows, 8))
    return pa.table(dict(zip(PGA.blades, drifted.T, strict=True)))


def save(path: Path, make: Callable[[int, int], pa.Table], rows: int) -> str:
    """Write so many rows as Parquet or CSV, with pyarrow's defaults."""
    tables = (make(start, min(CHUNK, rows - start)) for start in range(0, rows, CHUNK))
    first = next(tables)
    kind = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter
    with kind(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    return str(path)


def load(path: Path) -> np.ndarray:
    table = (pyarrow.csv.read_csv if path.suffix == ".csv" else pq.read_table)(path)
    return np.array([table[name].to_numpy() for name in PGA.blades])


def call(*command: str | Path) -> None:
    subprocess.run(command, check=True, capture_output=True)


def fresh(target: Path, *command: str | Path) -> None:
    """Replacing a file makes some file systems flush it, which is not what is measured."""
    target.unlink(missing_ok=True)
    call(*command, target)


def measure(*command: str | Path) -> tuple[float, float]:
    """Seconds, and the peak memory in MB."""
    seconds, peak = subprocess.check_output([sys.executable, "-c", _MEASURE, *command]).split()
    return float(seconds), int(peak) * _RSS_UNIT / 1e6


def against_scripts(folder: Path, rows: int, suffix: str, *peers: str) -> Iterator[list[object]]:
    source = save(folder / f"in{suffix}", motors, rows)
    commands = {"ours": [ROTORTOOL, "normalize", "--alg", "pga3"]}
    commands |= {peer: [sys.executable, str(SCRIPTS / f"{peer}_script.py")] for peer in peers}
    targets = {name: folder / f"{name}{suffix}" for name in commands}
    times = best_times({n: partial(fresh, targets[n], *c, source) for n, c in commands.items()}, 7)
    ours = load(targets["ours"])
    for peer in peers:
        theirs = load(targets[peer])
        if np.abs(ours - theirs * np.sign((ours * theirs).sum(axis=0))).max() > 1e-12:
            raise SystemExit(f"{peer} gives another answer")
        work = f"normalize {rows:,} rows, {suffix[1:]}"
        yield [work, peer, times["ours"], times[peer], times["ours"] / times[peer]]


def start_up(folder: Path) -> Iterator[list[object]]:
    source, target = save(folder / "small.parquet", motors, 100), folder / "out.parquet"
    jobs = {
        "ours": partial(fresh, target, ROTORTOOL, "normalize", "--alg", "pga3", source),
        "imports": partial(call, sys.executable, "-c", IMPORTS),
    }
    ours, imports = best_times(jobs, repeats=20).values()
    yield ["normalize 100 rows, parquet", "imports alone", ours, imports, ours / imports]


def main() -> None:
    print(machine("numpy", "pyarrow", "polars", "pandas", "scipy"), end="\n\n")
    compileall.compile_dir(Path(rotortool.__file__).parent, quiet=1)  # as an installed package is
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        speeds = [
            *against_scripts(folder, 4_000_000, ".parquet", "polars", "pandas"),
            *against_scripts(folder, 1_000_000, ".csv", "polars"),
            *start_up(folder),
        ]
        print_table(["work", "peer", "rotortool, s", "peer, s", "ratio"], speeds)


if __name__ == "__main__":
    main()
