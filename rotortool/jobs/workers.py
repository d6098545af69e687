"""Share out many small jobs among processes of this machine, and leave none of them behind.

Threads cannot do this: most of the work on a short file is Python's, and holds its lock.
`sharing.py` calls it for the files of a folder.

A worker gets all the jobs as it starts, and is then sent only their indices. Those always fit into
its pipe. A whole job may not, and the parent would then wait to send it while the worker waits to
send a large result.
"""

import contextlib
import multiprocessing
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, NoReturn, TypeVar

T = TypeVar("T")
U = TypeVar("U")

_QUEUED = 2
"""How many jobs a worker has at once, so that it never waits for the next."""
_AHEAD = 32
"""How many results of each worker may wait for that of an earlier, slower job."""
_SECONDS_TO_STOP = 5


def in_workers(
    work: Callable[[T], U], jobs: Sequence[T], count: int, lost: Callable[[T, str], U]
) -> Generator[U, None, None]:
    """Yield `work(job)` for each job, in order, computed on `count` processes.

    Close the iterator to stop the processes. What `work` raises is raised here.

    A job whose process ends before it has answered is not tried again, since it may be done. It is
    given to `lost` with the reason, which cleans up after it and gives a result in its place.
    """
    waiting = deque(range(len(jobs)))
    results: dict[int, U] = {}
    workers: list[_Worker[T, U]] = []
    try:
        for wanted in range(len(jobs)):
            while wanted not in results:
                while waiting and len(workers) < count:
                    workers.append(_Worker(work, jobs, [other.pipe for other in workers]))
                _hand_out(waiting, workers, stop=wanted + count * _AHEAD)
                ready = wait([worker.pipe for worker in workers])
                for worker in [worker for worker in workers if worker.pipe in ready]:
                    if worker.collect(results):
                        continue
                    # It has died. Its first job was under way, and the others had not begun.
                    workers.remove(worker)
                    reason = worker.stop()
                    if worker.unanswered:
                        index = worker.unanswered.popleft()
                        results[index] = lost(jobs[index], reason)
                    waiting = deque(sorted([*worker.unanswered, *waiting]))
            yield results.pop(wanted)
    finally:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            reason = worker.stop()
            for index in worker.unanswered:
                lost(jobs[index], reason)


class _Worker(Generic[T, U]):
    """The parent's handle on a process that does jobs in the order in which they are given.

    The constructor starts the process, which calls `work` on those of the `jobs` whose indices it
    is sent. `pipes_of_others` are the parent's pipes to other workers, whose copies the process
    closes.
    """

    def __init__(
        self, work: Callable[[T], U], jobs: Sequence[T], pipes_of_others: list[Connection]
    ) -> None:
        # A fork starts with all that is imported. Only on Linux do the system's libraries allow it.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pipe, child_pipe = context.Pipe()
        self.unanswered: deque[int] = deque()
        """The indices of the jobs that it has been given and has not answered yet."""
        arguments = (work, jobs, child_pipe, [self.pipe, *pipes_of_others])
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        with warnings.catch_warnings():  # Arrow's idle threads are made anew after a fork
            warnings.simplefilter("ignore", DeprecationWarning)
            self.process.start()
        child_pipe.close()

    def give(self, index: int) -> None:
        """Ask the process to do a job. If it has died, `collect` will find out."""
        self.unanswered.append(index)
        with contextlib.suppress(OSError):
            self.pipe.send(index)

    def collect(self, results: dict[int, U]) -> bool:
        """Wait for the next answer, and add it to the results. Return False if the process died."""
        try:
            result, error = self.pipe.recv()
        except (EOFError, OSError):
            return False
        if error:
            raise error
        results[self.unanswered.popleft()] = result
        return True

    def stop(self) -> str:
        """Wait a few seconds for the process to end, or else kill it. Return how it ended."""
        self.pipe.close()
        self.process.join(_SECONDS_TO_STOP)
        self.process.kill()
        self.process.join()
        status = self.process.exitcode
        return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def _hand_out(waiting: deque[int], workers: Sequence[_Worker[T, U]], stop: int) -> None:
    """Deal the waiting indices below `stop` to the workers that have room, one each in turn."""
    for _ in range(_QUEUED):
        for worker in workers:
            if len(worker.unanswered) < _QUEUED and waiting and waiting[0] < stop:
                worker.give(waiting.popleft())


def _serve(
    work: Callable[[T], U], jobs: Sequence[T], pipe: Connection, pipes_of_parent: list[Connection]
) -> None:
    """Run in a worker: answer each index that arrives with (result, None) or (None, error).

    The worker closes its copies of the parent's pipes, so that it ends when its parent does.
    """
    for inherited in pipes_of_parent:
        inherited.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets Ctrl-C too, and stops us
    signal.signal(signal.SIGTERM, _unwind)
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            job = jobs[pipe.recv()]
            try:
                result = work(job)
            except Exception as error:
                pipe.send((None, error))
            else:
                pipe.send((result, None))


def _unwind(number: int, frame: object) -> NoReturn:
    """Leave the job as an error would, which removes its partial output. Ignore a second signal.

    This handles the signal `number` in a worker, which exits with 128 plus that number.
    """
    signal.signal(number, signal.SIG_IGN)
    raise SystemExit(128 + number)
