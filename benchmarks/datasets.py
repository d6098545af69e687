"""Datasets of several shapes beside a polars script: `python -m benchmarks.datasets`.

Each time is the median of three runs. The memory is measured on Linux only, in a further run. It
needs about 3 GB in the temporary folder.
"""

import compileall
import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import polars as pl

import rotortool
from benchmarks import commands, suit
from benchmarks.timing import machine, print_table

EPISODES, GROUPS, EPISODE_ROWS, BLADE_ROWS = 1000, 2000, 300, 1_000_000


def episode(seed: int, rows: int = EPISODE_ROWS) -> pl.DataFrame:
    return suit.table(dict(zip(suit.ROLES, suit.bone(seed, 0, rows), strict=True)), 0)


def save_episodes(folder: Path) -> Path:
    folder.mkdir()
    for number in range(EPISODES):
        episode(number).write_parquet(folder / f"episode_{number:06}.parquet")
    return folder


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def seconds(words: list, target: Path) -> float:
    remove(target)
    start = time.perf_counter()
    commands.call(*words)
    return time.perf_counter() - start


def memory_of(pid: str) -> int:
    """The bytes of a process and its children. A page that some of them share counts once."""
    with contextlib.suppress(OSError, IndexError):
        own = Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return int(own) * 1024 + sum(map(memory_of, children))
    return 0


def peak_megabytes(words: list, target: Path) -> float:
    remove(target)
    peak, quiet = 0, subprocess.DEVNULL
    with subprocess.Popen(words, stdout=quiet, stderr=quiet) as process:
        while process.poll() is None:
            peak = max(peak, memory_of(str(process.pid)))
            time.sleep(0.01)
    return peak / 1e6


def compared(title: str, peer: list, jobs: dict[str, list], target: Path) -> Iterator[list[object]]:
    """A row for each job. All take turns, so that a busy spell does not fall on one alone."""
    runs = [[seconds(words, target) for words in (peer, *jobs.values())] for _ in range(3)]
    base, *times = map(median, zip(*runs, strict=True))
    for (name, words), own in zip(jobs.items(), times, strict=True):
        yield [title, f"`{name}`", own, base, own / base, peak_megabytes(words, target)]
    remove(target)


def beside_polars(title: str, source: Path, *names: str, script: str = "polars_suit.py"):
    target = source.with_stem("out")
    peer = [sys.executable, commands.SCRIPTS / script, source, target]
    yield from compared(title, peer, {n: suit.words(n, source, target) for n in names}, target)
    remove(source)


def groups_beside_one_body(folder: Path) -> Iterator[list[object]]:
    many, one, target = (folder / f"{name}.parquet" for name in ("many", "one", "out"))
    pl.concat(episode(n).with_columns(episode=n) for n in range(GROUPS)).write_parquet(many)
    episode(0, GROUPS * EPISODE_ROWS).write_parquet(one)
    job = {"smooth": suit.words("smooth --group-by episode", many, target)}
    title = f"{GROUPS:,} groups of {EPISODE_ROWS} rows, beside one body of as many"
    yield from compared(title, suit.words("smooth", one, target), job, target)


def rows(folder: Path) -> Iterator[list[object]]:
    title = f"{EPISODES:,} Parquet files of {EPISODE_ROWS} rows"
    yield from beside_polars(title, save_episodes(folder / "in"), "normalize", "repair")
    images = suit.save_with_images(folder / "in.parquet")
    yield from beside_polars("1 GB of Parquet with an image in each row", images, "normalize")
    for make, shape in ((suit.wide, "the suit's take"), (suit.narrow, "the same as one body")):
        source = suit.save(folder / "in.parquet", make)
        yield from beside_polars(f"{shape}, Parquet", source, "normalize", "repair", "smooth")
    source = suit.save(folder / "in.csv", suit.wide)
    yield from beside_polars("the suit's take, CSV", source, "normalize")
    source = Path(commands.save(folder / "in.csv", commands.motors, BLADE_ROWS))
    title = f"{BLADE_ROWS:,} rows of `pga3` blades, CSV"
    yield from beside_polars(title, source, "normalize", script="polars_script.py")
    yield from groups_beside_one_body(folder)


def main() -> None:
    print(machine("numpy", "pyarrow", "polars"), end="\n\n")
    compileall.compile_dir(Path(rotortool.__file__).parent, quiet=1)  # as an installed package is
    with tempfile.TemporaryDirectory() as folder:
        print_table(["", "", "rotortool, s", "peer, s", "ratio", "peak MB"], rows(Path(folder)))


if __name__ == "__main__":
    main()
