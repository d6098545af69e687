"""What to try after `check` has failed. A command is spelled so that it can be pasted."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from rotortool.commands.command import Advice, Command
from rotortool.commands.repair import CURES
from rotortool.errors import pasteable
from rotortool.options import MAX_GAP, READING
from rotortool.report.report import Report

_MENDABLE = {"drifted", "singular", "missing", "flips", *CURES}
_BECOME_GAPS = ("missing", "singular", "spikes", "frozen")
_CAVEATS = {
    "missing": "Gaps longer than --max-gap, and those at the ends of a take, stay missing.",
    **dict.fromkeys(CURES, "Check the result too: mending one fault can uncover another."),
    "time_faults": "repair leaves the clock alone; interpolate --rate HZ writes an even one.",
    "empty": "Nothing mends a track with no good pose; --track picks the others.",
}


def after_check(result: Report, check: Command, gates: Sequence[str]) -> Advice:
    """One command for each input, be it a file or a folder, that has something to mend."""
    commands, taken = [], set[str]()
    for source in dict.fromkeys(check.sources()):
        files = [f for f in result.files if _is_in(f, source)] if result.files else [result]
        failures = {name for file in files for name in file.failures or ()} & _MENDABLE
        if failures:
            verb = "normalize" if failures == {"drifted"} else "repair"
            flags = [*_cures(failures, files, gates), *_reading_flags(check)]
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


def _cures(failures: set[str], files: Sequence[Report], gates: Sequence[str]) -> Iterator[str]:
    yield from (f"--{flag}" for fault, flag in CURES.items() if fault in failures)
    if "singular" in failures:
        yield from ("--on-singular", "nan")
    if (longest := _longest_gap(failures, files, gates)) > int(MAX_GAP.default):
        yield from ("--max-gap", str(longest))


def _longest_gap(failures: set[str], files: Sequence[Report], gates: Sequence[str]) -> int:
    """A bound on the gaps that must be filled: all of a track's together."""
    tracks = [track for file in files for track in file.tracks if not track.tally.counts["empty"]]
    if "missing" not in gates:
        # Any other format can leave a gap, but a skeleton keeps the rows that are not filled.
        tracks = [track for track in tracks if track.found_by == "hierarchy"]
    faults = failures.intersection(_BECOME_GAPS)
    return max((sum(track.tally.counts[name] for name in faults) for track in tracks), default=0)


def _reading_flags(check: Command) -> Iterator[str]:
    for name, flag in check.flags.items():
        value = getattr(check, name)
        picks_groups = name == "track" and check.group_by  # which only a reader can do
        if flag.panel == READING and value != flag.default and not picks_groups:
            for each in value if isinstance(value, list) else [value]:
                yield from (flag.spelling, str(each))
