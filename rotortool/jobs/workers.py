"""Share out many small jobs among processes of this machine, and leave none of them behind.

Threads cannot do this: most of the work on a short file is Python's, and holds its lock.
"""

import contextlib
import multiprocessing
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")
U = TypeVar("U")

_QUEUED = 2
"""The jobs that a worker has at once, so that it never waits for the next."""
_AHEAD = 32
"""How many results of each worker may wait for that of an earlier, slower job."""
_SECONDS_TO_STOP = 5


def in_workers(
    work: Callable[[T], U], jobs: Sequence[T], count: int, lost: Callable[[T, str], U]
) -> Generator[U, None, None]:
    """`map` on `count` processes. Close the iterator to stop them. What `work` raises is raised.

    A job whose process ends before it has answered is not tried again, since it may be done. It is
    given to `lost` with the reason, which cleans up after it and gives a result in its place.
    """
    waiting, results, workers = deque(range(len(jobs))), dict[int, U](), list[_Worker]()
    try:
        for wanted in range(len(jobs)):
            while wanted not in results:
                while waiting and len(workers) < count:
                    workers.append(_Worker(work, [each.pipe for each in workers]))
                for worker in workers * _QUEUED:
                    has_room = len(worker.numbers) < _QUEUED
                    if has_room and waiting and waiting[0] < wanted + count * _AHEAD:
                        worker.give(waiting[0], jobs[waiting.popleft()])
                ready = wait([worker.pipe for worker in workers])
                for worker in [worker for worker in workers if worker.pipe in ready]:
                    if worker.collect(results):
                        continue
                    workers.remove(worker)
                    reason, current = worker.stop(), list(worker.numbers)
                    results |= {number: lost(jobs[number], reason) for number in current[:1]}
                    waiting = deque(sorted([*current[1:], *waiting]))
            yield results.pop(wanted)
    finally:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            reason = worker.stop()
            for number in worker.numbers:
                lost(jobs[number], reason)


class _Worker:
    """A process that does the jobs that it is sent, in order."""

    def __init__(self, work: Callable[[Any], Any], pipes_of_others: list[Connection]) -> None:
        # A fork starts with all that is imported. Only on Linux do the system's libraries allow it.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pipe, theirs = context.Pipe()
        self.numbers: deque[int] = deque()
        """The jobs that it has not answered yet."""
        ours = [self.pipe, *pipes_of_others]
        self.process = context.Process(target=_serve, args=(work, theirs, ours), daemon=True)
        with warnings.catch_warnings():  # Arrow's idle threads are made anew after a fork
            warnings.simplefilter("ignore", DeprecationWarning)
            self.process.start()
        theirs.close()

    def give(self, number: int, job: Any) -> None:
        """Send it a job. If it has died, `collect` will find out."""
        self.numbers.append(number)
        with contextlib.suppress(OSError):
            self.pipe.send(job)

    def collect(self, results: dict[int, Any]) -> bool:
        """Wait for its next answer, and add that to the results. False if it has died."""
        try:
            result, error = self.pipe.recv()
        except (EOFError, OSError):
            return False
        if error:
            raise error
        results[self.numbers.popleft()] = result
        return True

    def stop(self) -> str:
        """Wait for the process to end, or end it, and say how it did."""
        self.pipe.close()
        self.process.join(_SECONDS_TO_STOP)
        self.process.kill()
        self.process.join()
        status = self.process.exitcode
        return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def _serve(work: Callable[[Any], Any], pipe: Connection, pipes_of_parent: list[Connection]) -> None:
    """The life of a worker. It ends when its parent does, since the pipe then closes."""
    for each in pipes_of_parent:
        each.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets Ctrl-C too, and stops us
    signal.signal(signal.SIGTERM, _unwind)
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            job = pipe.recv()
            try:
                result = work(job)
            except Exception as error:
                pipe.send((None, error))
            else:
                pipe.send((result, None))


def _unwind(number: int, frame: object) -> NoReturn:
    """Leave the job as an error would, which removes its partial output. Once is enough."""
    signal.signal(number, signal.SIG_IGN)
    raise SystemExit(128 + number)
