"""Suggest a command that mends what `check` has failed on, spelled so that it can be pasted.

A failure is the name of a count that failed the check, such as "spikes". An event is one fault in
consecutive rows of one track. A cure is the flag of `repair` that mends a fault.
"""

import math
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
from rotortool.report.events import Event
from rotortool.report.report import Report

_MENDABLE = {"drifted", "singular", "missing", "flips", "lost", *CURES}
_BECOME_GAPS = {
    "missing": "gap",
    "singular": "gap",
    "spikes": "spike",
    "frozen": "freeze",
    "lost": "lost",
}
"""The counts whose rows `repair` fills, and their kinds of event."""
_BRIEF = 0.5
"""In seconds. A longer gap may hide a whole step or gesture, so no advice fills it."""
_CAVEATS = {
    "missing": "Gaps longer than --max-gap, and those at a cut or an end of a take, stay missing. "
    "Raise it only for a motion that you know to be simple.",
    "lost": "No rows are inserted into a gap that is longer than --max-gap.",
    "cuts": "Nothing mends a cut, and no command makes up motion across one.",
    **dict.fromkeys(CURES, "Check the result too: mending one fault can uncover another."),
    "time_faults": "repair leaves the clock alone; interpolate --rate HZ writes an even one.",
    "empty": "Nothing mends a track with no good pose; --track picks the others.",
}


def after_check(result: Report, check: Command, gates: Sequence[str]) -> Advice:
    """Return one command for each input, be it a file or a folder, that has something to mend.

    `gates` are the counts that `--fail-on` names.
    """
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
    """Whether a report's file is the input `source`, or lies below that folder."""
    return Path(file.file or "").is_relative_to(source)


def _program() -> list[str]:
    """Return the words that start rotortool as it was started, which may not be on the PATH."""
    started = Path(sys.argv[0])
    if started.parts[-2:] == ("rotortool", "__main__.py"):
        return [sys.executable, "-m", "rotortool"]
    if started.stem == "rotortool" and Path(shutil.which("rotortool") or "") != started:
        return [sys.argv[0]]
    return ["rotortool"]


def _paths(source: str, taken: set[str]) -> list[str]:
    """Return IN, and an OUT in the working directory that replaces nothing. Add OUT to `taken`.

    A `source` that is no file or folder, such as a pipe, gives just ["-"].
    """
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
    """Yield the words of the flags that `repair` needs to mend these failures.

    `files` are the reports of the input's files, and `gates` the counts that `--fail-on` names.
    """
    yield from (f"--{flag}" for fault, flag in CURES.items() if fault in failures)
    if "singular" in failures:
        yield from ("--on-singular", "nan")
    if "lost" in failures:
        yield "--insert"
    # Any other format can leave a gap, but a skeleton keeps the rows that are not filled.
    is_skeleton = any(track.found_by == "hierarchy" for file in files for track in file.tracks)
    if is_skeleton or {"missing", "lost"} & set(gates):
        kinds = {kind for name, kind in _BECOME_GAPS.items() if name in failures}
        yield from _max_gap([gap for file in files for gap in _gaps(file, kinds)])


def _max_gap(gaps: Sequence[tuple[int, float]]) -> Iterator[str]:
    """Yield a `--max-gap` that fills the most gaps, and none that lasts too long to be guessed.

    Each gap is (samples, seconds). Nothing is yielded if the default is enough.
    """
    too_long = min((samples for samples, seconds in gaps if seconds > _BRIEF), default=math.inf)
    longest = max((samples for samples, _ in gaps if samples < too_long), default=0)
    if longest > int(MAX_GAP.default):
        yield from ("--max-gap", str(longest))


def _gaps(file: Report, kinds: set[str]) -> Iterator[tuple[int, float]]:
    """Yield the samples and the seconds of each gap that adjoining events of some kinds make.

    A gap of one sample is left out, unless it is a lost sample. An unknown duration is infinite.
    """
    runs: list[Event] = []
    for event in sorted(file.events or (), key=lambda event: (event.track, event.first_row)):
        if event.kind not in kinds or not event.is_fault:
            continue
        if event.kind == "lost":
            yield event.samples, event.seconds
        elif runs and runs[-1].track == event.track and event.first_row <= runs[-1].last_row + 1:
            runs[-1] = runs[-1].joined(event)
        else:
            runs.append(event)
    yield from ((run.samples, run.seconds) for run in runs if run.samples > 1)


def _reading_flags(check: Command) -> Iterator[str]:
    """Yield the words of the flags for reading that `check` was given, to repeat them."""
    for name, flag in check.flags.items():
        value = getattr(check, name)
        picks_groups = name == "track" and check.group_by  # which only a reader can do
        if flag.panel == READING and value != flag.default and not picks_groups:
            for item in value if isinstance(value, list) else [value]:
                yield from (flag.spelling, str(item))
