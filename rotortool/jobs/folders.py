"""Run a chain of commands on several files or on folders, and merge their reports.

The command line calls `run_all`. Each file becomes a `Job`, which `sharing.py` runs. A chain is the
commands that `then` joins. A `Configured` is a command line with its settings, which gives each
file its own chain. `progress`, if any, is called after each file with the rows so far and the share
of the files that are done.
"""

import contextlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rotortool.commands.chain import Chain
from rotortool.commands.diff import Diff
from rotortool.errors import RotortoolError, counted, reason
from rotortool.files import formats, opening, partitioned
from rotortool.jobs import containers
from rotortool.jobs.running import output_format
from rotortool.jobs.settings import Configured
from rotortool.jobs.sharing import Job, empty_report, on_cluster, on_this_machine
from rotortool.report.report import Report
from rotortool.takes.take import Progress

UNPAIRED = "unpaired"
"""The failure of a file that only one of the two folders of `diff` has."""


def is_for_many(configured: Configured) -> bool:
    """Whether a chain is for `run_all`, and not for just one file."""
    command = configured.chain.first
    first, *more = command.sources()
    if isinstance(command, Diff):
        return _is_folder(first) and _is_folder(command.second)
    is_folder = "scheduler" in command.flags and _is_folder(first)
    return bool(more or command.scheduler or is_folder or configured.excludes(first))


def _is_folder(path: str) -> bool:
    """Whether a path is a folder of inputs. That of a ROS 2 recording is one input."""
    return os.path.isdir(path) and not formats.is_ros_folder(path)


def run_all(configured: Configured, progress: Progress | None) -> Report:
    """Run a chain on the files and folders that it names, and return one report of them all."""
    chain = configured.chain
    sources, target = chain.first.sources(), chain.first.target
    if isinstance(chain.first, Diff):
        return _compare_folders(chain.first, progress)
    if target is not None and os.path.isdir(sources[0]):
        return _run_folder(configured, sources[0], target, progress)
    if target is not None:
        raise RotortoolError(f"--scheduler shares out a folder's files, and {sources[0]} is none")
    skipped: list[str] = []
    found = [str(f) for s in sources for f in (data_files(s, skipped) if os.path.isdir(s) else [s])]
    files = [file for file in found if not configured.excludes(file)]
    report = _run_many(chain, [Job(configured.chain_for(file), file) for file in files], progress)
    report.warnings += skipped
    if not files:  # as when a commit changes only such a file, which is no fault
        report.warnings.append(
            f"nothing was checked: --exclude matches {counted(len(found), 'file')}"
        )
    return report


def _run_folder(
    configured: Configured, source: str, target: str, progress: Progress | None
) -> Report:
    """Map every data file below one folder to the same place below another."""
    chain = configured.chain
    opening.refuse_url(target)
    if target == opening.STANDARD or (os.path.exists(target) and not os.path.isdir(target)):
        raise RotortoolError(f"{source} is a folder, so OUT must be a folder too")
    in_place = opening.same_file(source, target)
    if (
        in_place
        and chain.first.scheduler
        and not all(command.idempotent for command in chain.commands)
    ):
        raise RotortoolError(
            f"a cluster repeats the work of a worker that it loses, and {chain.name} twice is "
            "not the same as once: give another folder as OUT"
        )
    skipped: list[str] = []
    jobs = [
        Job(
            configured.chain_for(str(file)),
            str(file),
            str(Path(target, _renamed(file.relative_to(source), chain))),
        )
        for file in data_files(source, skipped, None if in_place else target)
    ]
    _refuse_clashes(jobs)
    report = _run_many(chain, jobs, progress)
    report.warnings += [*skipped, *partitioned.settle(target, [job.target for job in jobs])]
    return report


def _compare_folders(diff: Diff, progress: Progress | None) -> Report:
    """Compare files of the same name in two folders. Under a tolerance, an unpaired one fails."""
    skipped: list[str] = []
    ours = data_files(diff.first, skipped, diff.second)
    theirs = data_files(diff.second, skipped, diff.first)
    partners = _namesakes(diff.first, ours, diff.second, theirs)
    if not partners:
        raise RotortoolError(f"no file in {diff.first} has a namesake in {diff.second}")
    jobs = [Job(Chain([diff.but(second=str(b))]), str(a)) for a, b in partners.items()]
    report = _run_many(Chain([diff]), jobs, progress)
    report.warnings += skipped
    paired = {*partners, *partners.values()}
    for files, other in ((ours, diff.second), (theirs, diff.first)):
        for file in (file for file in files if file not in paired):
            report.warnings.append(f"{file}: {other} has no file of that name to compare it with")
            if report.failures is not None:
                report.include(Report(diff.name, str(file), failures=[UNPAIRED]))
    return report


def _namesakes(
    first: str, ours: Sequence[Path], second: str, theirs: Sequence[Path]
) -> dict[Path, Path]:
    """Pair files by their paths below two folders, and then the rest without their extensions.

    `ours` lie below `first`, and `theirs` below `second`. The result maps ours to theirs, and
    leaves out a file that has no partner or several.
    """
    partners: dict[Path, Path] = {}
    for key in (Path, _without_extension):
        paired = {*partners, *partners.values()}
        candidates = defaultdict[Path, tuple[list[Path], list[Path]]](lambda: ([], []))
        for side, (folder, files) in enumerate(((first, ours), (second, theirs))):
            for file in (file for file in files if file not in paired):
                candidates[key(file.relative_to(folder))][side].append(file)
        partners |= {a[0]: b[0] for a, b in candidates.values() if len(a) == len(b) == 1}
    return dict(sorted(partners.items()))


def _run_many(chain: Chain, jobs: Sequence[Job], progress: Progress | None) -> Report:
    """Run the jobs and merge their reports. A file that cannot be done does not stop the others.

    `chain` is the run's own, which names the report and says where the jobs run and what they
    record.
    """
    merged = replace(empty_report(chain), files=[])
    steps = [replace(empty_report(Chain([command])), files=[]) for command in chain.commands]
    for job in jobs:
        # A picture of many files has a lane for each, and none of their curves.
        job.chain.first.drawn = chain.first.drawn and "strip"
        for for_file, for_all in zip(job.chain.commands, chain.commands, strict=True):
            for_file.lists_events |= for_all.lists_events
    scheduler, threads = chain.first.scheduler, chain.first.threads
    reports = on_cluster(jobs, scheduler) if scheduler else on_this_machine(jobs, threads)
    with contextlib.closing(reports):
        for done, (report, (_, source, _)) in enumerate(zip(reports, jobs, strict=True), 1):
            # A cluster's workers know the file by its whole path.
            report.steps = report.steps and [replace(step, file=source) for step in report.steps]
            for total, step in zip(steps, report.steps or (), strict=False):
                total.include(step)
            # The tracks of a chain are its last step's, which are merged just once.
            merged.include(replace(report, file=source), merges_tracks=not report.steps)
            if progress:
                progress(merged.rows, done / len(jobs))
    return replace(merged, tracks=steps[-1].tracks, steps=steps) if len(steps) > 1 else merged


def data_files(folder: str, warnings: list[str], output: str | None = None) -> list[Path]:
    """Return the sorted data files below a folder, except hidden ones and those below `output`.

    Files that had to be passed over add to the `warnings`.
    """

    def refuse(error: OSError) -> None:
        raise RotortoolError(f"{error.filename}: cannot be read: {reason(error)}")

    def wanted(path: Path) -> bool:
        # Hadoop's logs and summaries start with `_`, but `_day=1` is a partition.
        hidden = path.name.startswith(".") or (path.name.startswith("_") and "=" not in path.name)
        return not (hidden or (output and opening.same_file(str(path), output)))

    files: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if wanted(Path(parent, name))]
        files += filter(wanted, (Path(parent, name) for name in names))
    files = sorted(file for file in files if not file.is_fifo() and formats.is_data_file(file))
    files = containers.inputs_among(files, warnings)
    if not files:
        extensions = " ".join(e for known in formats.FORMATS.values() for e in known.extensions)
        raise RotortoolError(f"{folder}: the folder has no data files ({extensions})")
    return files


def _renamed(file: Path, chain: Chain) -> Path:
    """Return the file's path with the extension of the format that the chain writes."""
    wanted = output_format(chain.writers[-1])
    if wanted in (None, formats.format_by_name(file.name)):
        return file
    plain = _without_extension(file)
    return plain.with_name(plain.name + formats.FORMATS[str(wanted)].extensions[0])


def _without_extension(file: Path) -> Path:
    """Return the path without its extension, or without both if it ends as in ".csv.gz"."""
    return (file.with_suffix("") if file.suffix.lower() == ".gz" else file).with_suffix("")


def _refuse_clashes(jobs: Sequence[Job]) -> None:
    """Stop where one file's output would replace another's, or another input."""
    claimed = {os.path.realpath(source): source for _, source, _ in jobs}
    for _, source, target in jobs:
        if (other := claimed.setdefault(os.path.realpath(target), source)) != source:
            raise RotortoolError(f"{source} would be written to {target}, which {other} needs too")
