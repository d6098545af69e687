"""Overlap the stages of a job on threads, in order, with a bounded number of batches in flight.

A job makes one `Pool`, and all its takes share it.
"""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pyarrow as pa

T = TypeVar("T")
U = TypeVar("U")

MAX_THREADS = 16
"""Each thread holds batches, and Python's lock keeps more from helping."""
_KEPT_BLOCK = 16 << 20
_TIDY_SECONDS = 2
"""Pages that are handed back and then needed again cost a few hundredths of a second."""


def thread_count(asked: int | None) -> int:
    """How many threads a job gets: as many as `--threads` says, or one for each core."""
    return int(min(asked or pa.cpu_count(), MAX_THREADS))


class Pool(contextlib.ExitStack):
    """The threads of one job. Leaving its `with` statement cancels what has not started.

    `threads` is the value of `--threads`, or None for one for each core.
    """

    def __init__(self, threads: int | None, is_slow: Callable[[], bool] = bool) -> None:
        """While the input `is_slow`, no result waits for the items after it."""
        super().__init__()
        self._is_slow, self._tidied = is_slow, time.monotonic()
        self._threads = thread_count(threads)
        self._workers = self._executor(self._threads)
        # glibc hands large blocks back to the system, and each batch would fault its pages in
        # anew. Once it has freed a block, it keeps those up to that size.
        np.empty(_KEPT_BLOCK, np.uint8)

    def map(
        self, work: Callable[[T], U], items: Iterable[T], *, ahead: int | None = None
    ) -> Iterator[U]:
        """Yield `work(item)` for each item in order, computed on the threads.

        Work starts so many items `ahead` of the consumer; by default one for each thread.
        """
        if self._threads == 1:
            yield from map(work, items)
            return
        started: deque[Future[U]] = deque()
        for item in items:
            started.append(self._workers.submit(work, item))
            while len(started) > (0 if self._is_slow() else ahead or self._threads):
                yield started.popleft().result()
        while started:
            yield started.popleft().result()

    def feed(self, work: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
        """Do as `map`, but less far ahead: for a stage that shares the threads with a later one."""
        return self.map(work, items, ahead=self._threads // 2)

    def ahead(self, items: Iterator[T]) -> Iterator[T]:
        """Yield the items, while a thread of its own makes the next. Making one must not block."""
        if self._threads == 1:
            yield from items
            return
        producer = self._executor(1)
        following = producer.submit(next, items, None)
        while (item := following.result()) is not None:
            following = producer.submit(next, items, None)
            yield item

    def tidy(self) -> None:
        """Now and then, hand back the holes that batches leave in the heap, or they add up."""
        if time.monotonic() - self._tidied > _TIDY_SECONDS:
            pa.default_memory_pool().release_unused()
            self._tidied = time.monotonic()

    def _executor(self, threads: int) -> ThreadPoolExecutor:
        """Return an executor with so many threads, which is shut down when the pool is left."""
        executor = ThreadPoolExecutor(threads)
        self.callback(executor.shutdown, cancel_futures=True)
        return executor
