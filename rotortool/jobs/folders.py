"""Run a chain of commands on many files, here or on a Dask cluster, and merge their reports."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rotortool.commands.chain import Chain
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError, internal_error, reason
from rotortool.files import formats, opening, partitioned
from rotortool.jobs import cluster, containers
from rotortool.jobs.running import output_format, run_file
from rotortool.report.report import Report
from rotortool.takes.saving import Input
from rotortool.takes.take import Progress

Pair = tuple[str, str]
"""An input and its output."""


def run_all(chain: Chain, progress: Progress | None) -> Report:
    """Run a chain on the files and folders that it names."""
    sources, target = chain.first.sources(), chain.first.target
    if target is not None and os.path.isdir(sources[0]):
        return _run_folder(chain, sources[0], target, progress)
    if target is not None:
        raise RotortoolError(f"--scheduler shares out a folder's files, and {sources[0]} is none")
    files = [file for s in sources for file in (data_files(s) if os.path.isdir(s) else [s])]
    return _run_many(chain, [(str(file), opening.STANDARD) for file in files], progress)


def _run_folder(chain: Chain, source: str, target: str, progress: Progress | None) -> Report:
    """Map every data file below one folder to the same place below another."""
    opening.refuse_url(target)
    if target == opening.STANDARD or (os.path.exists(target) and not os.path.isdir(target)):
        raise RotortoolError(f"{source} is a folder, so OUT must be a folder too")
    in_place = opening.same_file(source, target)
    if in_place and chain.first.scheduler and not all(each.idempotent for each in chain.commands):
        raise RotortoolError(
            f"a cluster repeats the work of a worker that it loses, and {chain.name} twice is "
            "not the same as once: give another folder as OUT"
        )
    pairs = [
        (str(file), str(Path(target, _renamed(file.relative_to(source), chain))))
        for file in data_files(source, None if in_place else target)
    ]
    _refuse_clashes(pairs)
    report = _run_many(chain, pairs, progress)
    report.warnings += partitioned.settle(target, [written for _, written in pairs])
    return report


def _run_many(chain: Chain, pairs: Sequence[Pair], progress: Progress | None) -> Report:
    """One report for several files. A file that cannot be done does not stop the others."""
    merged = replace(_empty_report(chain), files=[])
    steps = [replace(_empty_report(Chain([each])), files=[]) for each in chain.commands]
    here, scheduler = (_attempt(chain, *pair) for pair in pairs), chain.first.scheduler
    reports = _on_cluster(chain, pairs, scheduler) if scheduler else here
    for done, (report, (source, _)) in enumerate(zip(reports, pairs, strict=True), 1):
        # A cluster's workers know the file by its whole path.
        report.steps = report.steps and [replace(step, file=source) for step in report.steps]
        for total, step in zip(steps, report.steps or (), strict=False):
            total.include(step)
        # The tracks of a chain are its last step's, which are merged just once.
        merged.include(replace(report, file=source), merges_tracks=not report.steps)
        if progress:
            progress(merged.rows, done / len(pairs))
    return replace(merged, tracks=steps[-1].tracks, steps=steps) if len(steps) > 1 else merged


def data_files(folder: str, output: str | None = None) -> list[Path]:
    """The data files below a folder, but for hidden ones and those below `output`."""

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
    files = containers.inputs_among(files)
    if not files:
        extensions = " ".join(e for known in formats.FORMATS.values() for e in known.extensions)
        raise RotortoolError(f"{folder}: the folder has no data files ({extensions})")
    return files


def _renamed(file: Path, chain: Chain) -> Path:
    """The file's name, with the extension of the output's format."""
    wanted = output_format(chain.writers[-1])
    if wanted in (None, formats.format_by_name(file.name)):
        return file
    plain = file.with_suffix("") if file.suffix.lower() == ".gz" else file
    return plain.with_suffix(formats.FORMATS[str(wanted)].extensions[0])


def _refuse_clashes(pairs: Sequence[Pair]) -> None:
    """Stop where one file's output would replace another's, or another input."""
    claimed = {os.path.realpath(source): source for source, _ in pairs}
    for source, target in pairs:
        if (other := claimed.setdefault(os.path.realpath(target), source)) != source:
            raise RotortoolError(f"{source} would be written to {target}, which {other} needs too")


def _attempt(chain: Chain, source: str, target: str) -> Report:
    try:
        if target != opening.STANDARD:
            opening.make_folder_for(target)
        return run_file(chain, Input(source), target, named_by_user=False)
    except RotortoolError as error:
        return _empty_report(chain, str(error))
    except Exception as error:
        if isinstance(error, OSError | MemoryError):
            raise
        advice = "Run the file alone for more."
        return _empty_report(chain, f"{source}: {internal_error(error)} {advice}")


def _empty_report(chain: Chain, error: str | None = None) -> Report:
    return Report(chain.name, error=error, failures=[] if chain.commands[-1].judges else None)


def _on_cluster(chain: Chain, pairs: Sequence[Pair], scheduler: str) -> Iterator[Report]:
    """The same job for each file, on workers that see the files under the same paths."""
    chain = Chain(list(map(_for_workers, chain.commands)))
    with cluster.connected(scheduler) as client:
        futures = [client.submit(_attempt, chain, *map(_full, p), pure=False) for p in pairs]
        for future, (source, target) in zip(futures, pairs, strict=True):
            try:
                report = cluster.result_of(client, future)
            except cluster.NoWorker:
                raise
            except Exception as error:  # whatever a cluster raises, the other files go on
                report = _empty_report(chain, f"{source}: failed on the cluster: {error!r}")
            future.release()
            opening.remove_partial(target)
            yield report


def _for_workers(command: Command) -> Command:
    """The command with whole paths, and with one thread: each of a worker's has a file already."""
    others = {name: _full(path) for name, path in command.other_inputs().items()}
    return command.but(threads=command.threads or 1, **others)


def _full(path: str) -> str:
    return path if path == opening.STANDARD else os.path.abspath(path)
