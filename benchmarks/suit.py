"""A suit's take beside a polars script: `python -m benchmarks.suit [speeds] [memory]`.

51 bones for five minutes at 120 Hz, with six decimals and four blank rows in each thousand of each
bone. The narrow take has the same poses as one body. It needs about 6 GB in the temporary folder.
"""

import compileall
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import rotortool
from benchmarks.commands import ROTORTOOL, SCRIPTS, call, fresh, measure
from benchmarks.timing import best_times, machine, print_table

BONES, ROWS, RATE = 51, 36_000, 120
ROLES = ("qx", "qy", "qz", "qw", "x", "y", "z")
COMMANDS = ("normalize", "check --tol 1e-3", "repair", "interpolate --rate 100")
STEPS = ("repair --all", "smooth", "interpolate --rate 60")
MORE_MENDING = (*STEPS, " then ".join(STEPS))
IMAGE_ROWS, IMAGE_BYTES = 10_000, 100_000


def bone(seed: int, start: int, rows: int) -> np.ndarray:
    """Some rows of a bone's smooth and slightly noisy motion, as (7, rows)."""
    index, rng = np.arange(start, start + rows), np.random.default_rng(seed)
    phases, speeds = rng.uniform(0, 6, (7, 1)), rng.uniform(0.3, 3, (7, 1))
    poses = np.sin(phases + speeds * index / RATE)
    poses += np.random.default_rng([seed, start]).normal(0, 1e-4, poses.shape)
    poses[3] += 2
    poses[:4] /= np.linalg.norm(poses[:4], axis=0)
    poses[:, (index + rng.integers(1000)) % 1000 < 4] = np.nan
    return poses.round(6)


def table(columns: dict[str, np.ndarray], start: int) -> pl.DataFrame:
    frames = start + np.arange(len(next(iter(columns.values()))))
    return pl.DataFrame(
        {"frame": frames, "time": (frames / RATE).round(6), **columns}, nan_to_null=True
    )


def wide(start: int) -> pl.DataFrame:
    bones = {f"bone{i}": bone(i, start, ROWS) for i in range(BONES)}
    return table(
        {f"{b}_{r}": x for b in bones for r, x in zip(ROLES, bones[b], strict=True)}, start
    )


def narrow(start: int) -> pl.DataFrame:
    poses = bone(0, start * BONES, ROWS * BONES)
    return table(dict(zip(ROLES, poses, strict=True)), start * BONES)


def save(path: Path, make, times: int = 1) -> Path:
    """Write a take of so many times the suit's length, with polars' defaults."""
    take = pl.concat([make(i * ROWS) for i in range(times)])
    if path.suffix == ".csv":
        take.write_csv(path, float_precision=6)
    else:
        take.write_parquet(path)
    return path


def save_with_images(path: Path) -> Path:
    rng = np.random.default_rng(0)
    images = pl.Series("image", [rng.bytes(IMAGE_BYTES) for _ in range(IMAGE_ROWS)])
    poses = table(dict(zip(ROLES, bone(0, 0, IMAGE_ROWS), strict=True)), 0)
    poses.with_columns(images).write_parquet(path)
    return path


def words(command: str, source: Path, target: Path) -> list[str | Path]:
    name, *flags = command.split()
    return [ROTORTOOL, name, source, *[target] * (name != "check"), *flags]


def run_afresh(command: str, source: Path, target: Path) -> None:
    target.unlink(missing_ok=True)
    call(*words(command, source, target))


def job(command: str, source: Path):
    target = source.with_stem("out")
    if command == "polars":
        return partial(fresh, target, sys.executable, SCRIPTS / "polars_suit.py", source)
    return partial(run_afresh, command, source, target)


def speeds(folder: Path) -> None:
    rows = []
    for suffix in (".csv", ".parquet"):
        sources = [save(folder / f"{make.__name__}{suffix}", make) for make in (wide, narrow)]
        commands = ("polars", *COMMANDS, *MORE_MENDING)
        jobs = {(c, source): job(c, source) for c in commands for source in sources}
        jobs = {
            key: work
            for key, work in jobs.items()
            if key[0] not in MORE_MENDING or key[1] == sources[0]
        }
        times = best_times(jobs, repeats=3)
        peer = [times["polars", source] for source in sources]
        for command in commands:
            many, one = (times.get((command, source)) for source in sources)
            ratios = [many / peer[0], *([one / peer[1], many / one] if one else ["", ""])]
            rows.append([suffix[1:], f"`{command}`", many, one or "", *ratios])
    print_table(
        ["", "", "wide, s", "narrow, s", "wide ÷ polars", "narrow ÷ polars", "wide ÷ narrow"], rows
    )


def peaks(source: Path, commands=(*COMMANDS, "smooth")) -> list[float]:
    found = []
    for command in commands:
        (target := source.with_stem("out")).unlink(missing_ok=True)
        found.append(measure(*words(command, source, target))[1])
    return found


def memory(folder: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for suffix in (".csv", ".parquet"):
            for make, times in product((wide, narrow), (1, 10)):
                source = save(folder / f"in{suffix}", make, times)
                yield [f"{make.__name__} {suffix[1:]}, {times}×", *peaks(source)]
        yield ["parquet with images", *peaks(save_with_images(folder / "in.parquet"))]

    print_table(["peak MB", *(f"`{c.split()[0]}`" for c in COMMANDS), "`smooth`"], rows())


def main(*names: str) -> None:
    print(machine("numpy", "pyarrow", "polars"), end="\n\n")
    compileall.compile_dir(Path(rotortool.__file__).parent, quiet=1)  # as an installed package is
    with tempfile.TemporaryDirectory() as folder:
        for measure_all in (speeds, memory):
            if measure_all.__name__ in names or not names:
                measure_all(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
