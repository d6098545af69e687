"""Choose a backend for a program, and spread its rows over threads.

Everything in `algebras` runs its programs through a `Runner`. A share is a range of rows that one
thread does at a time.

A program is a list of arithmetic steps with no branch, which is run on every row. Its check is a
boolean for each row, false where the outputs are not to be trusted. A backend, NumPy or numba,
makes a kernel of it, which can be called on arrays.
"""

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.errors import RotortoolError
from rotortool.kernels import numba_backend, numpy_backend
from rotortool.kernels.program import Program

# (inputs, outputs, check, whether other threads run beside this one)
Kernel: TypeAlias = Callable[[Sequence[Floats], Sequence[Floats], Mask, bool], None]

BACKENDS = ("auto", "numpy", "numba")
# Starting a thread costs about as much as a few thousand rows.
ROWS_PER_THREAD = 32_768
SHARES_PER_THREAD = 4
# On fewer rows than this, NumPy runs even the longest program in a few milliseconds.
FEW_ROWS = 1024

# What `auto` weighs, in seconds. Only the ratios matter, and they vary little between machines.
SAVED_PER_STEP = 0.2e-9  # by numba, for each step of a program on each row
IMPORT_TIME, LOAD_TIME = 0.5, 0.2
COMPILE_TIME, COMPILE_TIME_PER_STEP = 1.0, 3e-3

_rows_seen: Counter[Program] = Counter()


def _cores() -> list[int]:
    """Return the numbers of the cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return sorted(affinity(0) if affinity else range(os.cpu_count() or 1))


def _pin(cores: list[int]) -> None:
    """Keep this worker on a core of its own, where the system allows that.

    Schedulers of virtual machines often leave short-lived threads on one core. Workers take their
    shares from a queue, so one that lands on a busy core just takes fewer. `cores` has those that
    are still free, and the one that is taken is removed from it.
    """
    with contextlib.suppress(AttributeError, OSError):
        os.sched_setaffinity(0, {cores.pop()})


def numba_pays(program: Program, rows: int) -> bool:
    """Whether numba would have saved, on this many rows, what it costs to get started."""
    saved = rows * len(program.steps) * SAVED_PER_STEP
    cost = LOAD_TIME + (0 if "numba" in sys.modules else IMPORT_TIME)
    if saved > cost and not numba_backend.is_on_disk(program):
        cost += COMPILE_TIME + len(program.steps) * COMPILE_TIME_PER_STEP
    return saved > cost


@dataclass(frozen=True)
class Runner:
    """A choice of backend and threads for running programs. It changes no bit of any result.

    "auto" stays with NumPy until the rows that this process has sent through a program would have
    paid for numba, so at worst it spends twice the least possible time.

    With `in_pipeline`, other threads read and write files beside this one. They take most of the
    time, so numba would not earn its memory, and "auto" uses it only if something else has imported
    it.
    """

    backend: str = "auto"
    threads: int | None = None
    """The most threads for one call; None for one on each core."""
    in_pipeline: bool = False
    among_threads: bool = False
    """Whether this runner does one share of a call, while other threads do the rest."""

    def __post_init__(self) -> None:
        """Raise for an unknown backend, a bad count of threads, or numba if it is not installed."""
        if self.backend not in BACKENDS:
            raise RotortoolError(f"no backend {self.backend!r}: choose {', '.join(BACKENDS)}")
        whole = isinstance(self.threads, int | np.integer)
        if self.threads is not None and not (whole and self.threads >= 1):
            raise RotortoolError(f"threads must be a whole number from 1 up, not {self.threads!r}")
        if self.backend == "numba":
            numba_backend.load()

    def uses_numba(self, program: Program, rows: int) -> bool:
        """Whether to run so many rows with numba. For "auto", they count towards its cost."""
        if self.backend != "auto":
            return self.backend == "numba" and numba_backend.is_enabled()
        if numba_backend.is_compiled(program):
            return True
        _rows_seen[program] += rows
        allowed = "numba" in sys.modules or not self.in_pipeline
        return allowed and numba_pays(program, _rows_seen[program]) and numba_backend.is_available()

    def run(self, program: Program, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> Mask:
        """Fill the outputs and return the program's check.

        Inputs and outputs are tables of shape (columns, rows), with any strides. Their columns, in
        order, are the program's inputs and outputs. The check is (rows,).
        """
        rows = inputs[0].shape[1]
        check = np.empty(rows, bool)
        backend = numba_backend if self.uses_numba(program, rows) else numpy_backend
        kernel: Kernel = backend.kernel(program)
        if self._threads_for(rows) <= 1:
            kernel(inputs, outputs, check, self.in_pipeline or self.among_threads)
            return check

        def work(part: slice) -> None:
            kernel([x[:, part] for x in inputs], [x[:, part] for x in outputs], check[part], True)

        self._spread(rows, work)
        return check

    def in_shares(self, rows: int, work: Callable[["Runner", slice], None]) -> None:
        """Call `work` on each share of the rows, with a runner that stays on the share's thread.

        This is for the rows that a first program left. Few of those are not worth compiling for.
        `rows` is their number, and `work` gets that runner and the share as a slice.
        """
        backend = "auto" if self.backend == "numba" and rows < FEW_ROWS else self.backend
        alone = self._threads_for(rows) <= 1
        task = partial(work, replace(self, backend=backend, threads=1, among_threads=not alone))
        if alone:
            task(slice(0, rows))
        else:
            self._spread(rows, task)

    def _threads_for(self, rows: int) -> int:
        """Return how many threads so many rows are worth. With 0 or 1, none is started."""
        return min(self.threads or len(_cores()), rows // ROWS_PER_THREAD)

    def _spread(self, rows: int, work: Callable[[slice], None]) -> None:
        """Call `work` on each share of the rows, on a pool of threads, and wait for all."""
        threads, cores = self._threads_for(rows), _cores()
        shares = min(threads * SHARES_PER_THREAD, rows // ROWS_PER_THREAD)
        parts = [slice(rows * i // shares, rows * (i + 1) // shares) for i in range(shares)]
        pin = partial(_pin, cores) if threads == len(cores) else None
        with ThreadPoolExecutor(threads, "rotortool", pin) as pool:
            list(pool.map(work, parts))
