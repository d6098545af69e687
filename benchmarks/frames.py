"""Frames and rates beside `repair`, on a suit's take: `python -m benchmarks.frames [LENGTH …]`.

Each LENGTH is a multiple of the take's five minutes; by default 1 and 5.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import call, measure
from benchmarks.suit import save, wide, words
from benchmarks.timing import machine, print_table

COMMANDS = (
    "repair",
    "convert --from-axes unity --to-axes ros --length-unit m --to-unit mm",
    "convert --start 60s --end 120s",
    "relative --parent bone0",
    "relative --parent bone0 --zero 0s:1s",
    "relative --previous",
    "velocity",
    "integrate",
)


def rows(folder: Path, suffix: str, length: int) -> Iterator[list[object]]:
    poses, rates = save(folder / f"poses{suffix}", wide, length), folder / f"rates{suffix}"
    call(*words("velocity", poses, rates))
    figures = {}
    for command in COMMANDS:
        (target := poses.with_stem("out")).unlink(missing_ok=True)
        figures[command] = measure(
            *words(command, rates if command == "integrate" else poses, target)
        )
    for command, (seconds, peak) in figures.items():
        yield [
            f"{suffix[1:]}, {length}×",
            f"`{command}`",
            seconds,
            seconds / figures["repair"][0],
            peak,
        ]


def main(*lengths: str) -> None:
    print(machine("numpy", "pyarrow"), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        table = [
            row
            for suffix in (".csv", ".parquet")
            for length in lengths or ("1", "5")
            for row in rows(Path(folder), suffix, int(length))
        ]
    print_table(["", "", "s", "÷ `repair`", "peak MB"], table)


if __name__ == "__main__":
    main(*sys.argv[1:])
