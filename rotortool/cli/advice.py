"""What to try after a gate has failed. A command is spelled so that it can be pasted."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from rotortool.commands.check import Check
from rotortool.commands.command import Command
from rotortool.commands.diff import Diff
from rotortool.errors import pasteable
from rotortool.options import MAX_GAP, READING
from rotortool.stats.report import Report

CURES = {"spikes": "despike", "frozen": "unfreeze", "swapped": "unswap"}
"""The faults that `repair` mends only on request, and the flag that asks."""
_MENDABLE = {"drifted", "singular", "missing", "flips", *CURES}
_BECOME_GAPS = ("missing", "singular", "spikes", "frozen")
_CAVEATS = {
    "missing": "Gaps longer than --max-gap, and those at the ends of a take, stay missing.",
    **dict.fromkeys(CURES, "Check the result too: mending one fault can uncover another."),
    "time_faults": "repair leaves the clock alone; interpolate --rate HZ writes an even one.",
    "empty": "Nothing mends a track with no good pose; --track picks the others.",
}
_UNALIGNED = "If the two have different world frames, --fit world aligns them first."
_ROW_BY_ROW = "--tol limits each row's coefficients; --tol-distance and --tol-angle limit the rmse."


class Advice(NamedTuple):
    """What to type, and what that will not do."""

    commands: list[str]
    caveats: list[str]


def advice(result: Report, command: Command) -> Advice:
    """Nothing, unless it failed."""
    if isinstance(command, Check):
        return _after_check(result, command)
    return Advice([], list(_after_diff(result, command)) if isinstance(command, Diff) else [])


def _after_diff(result: Report, diff: Diff) -> Iterator[str]:
    failures = set(result.failures or ())
    if failures & {"angle_deg", "distance"} and not (diff.fit or diff.relative):
        yield _UNALIGNED
    if "different" in failures and any("distance" in track.statistics for track in result.tracks):
        yield _ROW_BY_ROW


def _after_check(result: Report, check: Check) -> Advice:
    """One command for each input, be it a file or a folder, that has something to mend."""
    commands, taken = [], set[str]()
    for source in dict.fromkeys(check.files):
        files = [f for f in result.files if _is_in(f, source)] if result.files else [result]
        failures = {name for file in files for name in file.failures or ()} & _MENDABLE
        if failures:
            verb = "normalize" if failures == {"drifted"} else "repair"
            flags = [*_cures(failures, files, check), *_reading_flags(check)]
            commands.append(pasteable([*_program(), verb, *_paths(source, taken), *flags]))
    caveats = (_CAVEATS[name] for name in result.failures or () if name in _CAVEATS and result.rows)
    return Advice(commands, list(dict.fromkeys(caveats)))


def _is_in(file: Report, source: str) -> bool:
    return Path(file.file or "").is_relative_to(source)


def _program() -> list[str]:
    """How rotortool was started. After the README's install it is not on the PATH."""
    started = Path(sys.argv[0])
    if started.parts[-2:] == ("rotortool", "__main__.py"):
        return [sys.executable, "-m", "rotortool"]
    if started.stem == "rotortool" and Path(shutil.which("rotortool") or "") != started:
        return [sys.argv[0]]
    return ["rotortool"]


def _paths(source: str, taken: set[str]) -> list[str]:
    """IN, and an OUT in the working directory that replaces nothing."""
    if not (os.path.isfile(source) or os.path.isdir(source)):
        return ["-"]
    name = os.path.basename(os.path.abspath(source))
    stem, ending = os.path.splitext(name) if os.path.isfile(source) else (name, "")
    if ending.lower() == ".gz":
        stem, inner = os.path.splitext(stem)
        ending = inner + ending
    names = (f"{stem}_mended{number if number > 1 else ''}{ending}" for number in count(1))
    target = next(name for name in names if name not in taken and not os.path.lexists(name))
    taken.add(target)
    return [f"./{path}" if path.startswith("-") else path for path in (source, target)]


def _cures(failures: set[str], files: Sequence[Report], check: Check) -> Iterator[str]:
    yield from (f"--{flag}" for fault, flag in CURES.items() if fault in failures)
    if "singular" in failures:
        yield from ("--on-singular", "nan")
    if (longest := _longest_gap(failures, files, check)) > int(MAX_GAP.default):
        yield from ("--max-gap", str(longest))


def _longest_gap(failures: set[str], files: Sequence[Report], check: Check) -> int:
    """A bound on the gaps that must be filled: all of a track's together."""
    tracks = [track for file in files for track in file.tracks if not track.tally.counts["empty"]]
    if "missing" not in check.gates():
        # Any other format can leave a gap, but a skeleton keeps the rows that are not filled.
        tracks = [track for track in tracks if track.found_by == "hierarchy"]
    faults = failures.intersection(_BECOME_GAPS)
    return max((sum(track.tally.counts[name] for name in faults) for track in tracks), default=0)


def _reading_flags(check: Check) -> Iterator[str]:
    for name, flag in check.flags.items():
        value = getattr(check, name)
        picks_groups = name == "track" and check.group_by  # which only a reader can do
        if flag.panel == READING and value != flag.default and not picks_groups:
            for each in value if isinstance(value, list) else [value]:
                yield from (flag.spelling, str(each))
