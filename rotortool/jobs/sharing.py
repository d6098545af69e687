"""Do the jobs of many files: on this machine's cores, or on a Dask cluster.

`folders.py` makes the jobs and merges their reports. Either way of running them gives the reports
in the order of the jobs, with a file's error in its report. A chain is the commands that `then`
joins. A gate is a command that gives a verdict.
"""

import contextlib
import os
from collections.abc import Generator, Sequence
from itertools import groupby
from typing import NamedTuple

from rotortool.commands.chain import Chain
from rotortool.commands.command import Command
from rotortool.commands.diff import Diff
from rotortool.errors import RotortoolError, internal_error, pasteable
from rotortool.files import opening
from rotortool.jobs import cluster
from rotortool.jobs.running import run_file
from rotortool.report.report import Report
from rotortool.takes.pool import thread_count
from rotortool.takes.saving import Input
from rotortool.tracks.suggestions import NothingFound

_SMALL_BYTES = 16 << 20
"""Files up to this size are done side by side. A larger one keeps all cores busy on its own, and
several of them would take too much memory."""
_FEWEST_SHARED = 4
"""Fewer files than this are done before new processes would have started."""


class Job(NamedTuple):
    """The work on one file: a chain of commands, its input and its output."""

    chain: Chain
    source: str
    target: str = opening.STANDARD


def on_this_machine(jobs: Sequence[Job], threads: int | None) -> Generator[Report, None, None]:
    """Yield the report of each job, in order. A file that fails does not stop the others.

    Consecutive small files are shared among processes, and any other file is done here, alone.
    `threads` is how many cores to use, or None for all.
    """
    cores = thread_count(threads)
    for is_shared, consecutive in groupby(jobs, lambda job: cores > 1 and _is_small(job)):
        first, *others = consecutive
        if not is_shared or len(others) < _FEWEST_SHARED:
            yield from map(_attempt, [first, *others])
            continue
        from rotortool.jobs.workers import in_workers

        yield _attempt(first)  # which loads the code that the workers then start with
        reports = in_workers(_attempt_on_one_thread, others, min(cores, len(others)), _lost)
        with contextlib.closing(reports):
            yield from reports


def on_cluster(jobs: Sequence[Job], scheduler: str) -> Generator[Report, None, None]:
    """Yield the report of each job, in order, from workers that see the files at the same paths.

    `scheduler` is the address of the cluster's Dask scheduler.
    """
    with cluster.connected(scheduler) as client:
        futures = [client.submit(_attempt, _for_cluster(job), pure=False) for job in jobs]
        for future, (chain, source, target) in zip(futures, jobs, strict=True):
            try:
                report = cluster.result_of(client, future)
            except cluster.NoWorker:
                raise
            except Exception as error:  # whatever a cluster raises, the other files go on
                report = empty_report(chain, f"{source}: failed on the cluster: {error!r}")
            future.release()
            opening.remove_partial(target)
            yield report


def empty_report(chain: Chain, error: str | None = None) -> Report:
    """Return the report of a chain that has seen no rows. It has `failures` if it is a gate."""
    last = chain.commands[-1]
    limits = (last.tol, last.tol_angle, last.tol_distance) if isinstance(last, Diff) else ()
    judges = last.judges or any(limit is not None for limit in limits)
    return Report(chain.name, error=error, failures=[] if judges else None)


def _is_small(job: Job) -> bool:
    """Whether a job may run beside others: it reads only regular files, of few bytes in all.

    A job that replaces the reference runs alone, since the other jobs read that file.
    """
    others = job.chain.other_inputs()
    if any(opening.same_file(job.target, other) for other in others):
        return False
    paths = [job.source, *others]
    try:
        return all(map(os.path.isfile, paths)) and sum(map(os.path.getsize, paths)) <= _SMALL_BYTES
    except OSError:
        return False


def _attempt(job: Job) -> Report:
    """Do a job, and put any error into its report. An `OSError` or a `MemoryError` is raised."""
    chain, source, target = job
    try:
        if target != opening.STANDARD:
            opening.make_folder_for(target)
        return run_file(chain, Input(source), target, named_by_user=False)
    except RotortoolError as error:
        may_exclude = isinstance(error, NothingFound) and "exclude" in chain.first.flags
        pattern = pasteable(["--exclude", os.path.basename(source)])
        advice = f"\nIf it holds no poses, add {pattern}" if may_exclude else ""
        return empty_report(chain, f"{error}{advice}")
    except Exception as error:
        if isinstance(error, OSError | MemoryError):
            raise
        advice = "Run the file alone for more."
        return empty_report(chain, f"{source}: {internal_error(error)} {advice}")


def _attempt_on_one_thread(job: Job) -> Report:
    """Do a job in a worker process, where the other cores are busy with other files."""
    commands = [command.but(threads=1) for command in job.chain.commands]
    return _attempt(job._replace(chain=Chain(commands)))


def _lost(job: Job, reason: str) -> Report:
    """Remove what a process has left of a job that it did not finish, and report that.

    `reason` says how the process ended, as in "was killed by signal 9".
    """
    if job.target != opening.STANDARD:
        opening.remove_partial(job.target)
    advice = "If memory ran out, --threads 1 does one file at a time"
    return empty_report(job.chain, f"{job.source}: the process that had it {reason}. {advice}")


def _for_cluster(job: Job) -> Job:
    """Return the job with absolute paths, since a worker has its own working directory."""
    chain = Chain(list(map(_for_workers, job.chain.commands)))
    return Job(chain, _absolute(job.source), _absolute(job.target))


def _for_workers(command: Command) -> Command:
    """Return the command with absolute paths, and with one thread unless `--threads` is given.

    Each of a Dask worker's threads has a file of its own already.
    """
    others = {name: _absolute(path) for name, path in command.other_inputs().items()}
    return command.but(threads=command.threads or 1, **others)


def _absolute(path: str) -> str:
    """Return the absolute path. The "-" of standard input or output stays as it is."""
    return path if path == opening.STANDARD else os.path.abspath(path)
