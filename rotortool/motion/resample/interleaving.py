"""Puts the new rows of interleaved groups in the order of the file that they came from.

An instant is a run of rows that share a time, and is named by its first row. New rows go by the
instant that they follow, then by time, and then by the row that they follow.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices
from rotortool.motion.poses import Poses
from rotortool.motion.resample.paths import Pending, Resampled
from rotortool.motion.rows import Rows
from rotortool.motion.tape import Tape


class _Waiting(NamedTuple):
    instants: Indices
    left: Indices
    rows: Resampled


class Interleaver:
    """Holds new rows until no group can add one before them."""

    def __init__(self, stride: int) -> None:
        self._stride = stride
        self._instants = Tape(dtype=np.intp)
        self._stop = 0
        self._last = np.nan, 0  # the last row's time, and its instant
        self._waiting: list[_Waiting] = []

    def push(self, rows: Rows, keep_from: int) -> None:
        """Find the instants of a batch. No new row will follow one before `keep_from`."""
        if not rows.size:
            return
        numbers, (time, instant) = self._stop + np.arange(rows.size), self._last
        times = numbers // self._stride if rows.times is None else rows.times
        instants = np.maximum.accumulate(
            np.where(times != np.append(time, times[:-1]), numbers, instant)
        )
        self._instants.append(rows.size, keep_from, instants[None, :, None])
        self._stop, self._last = self._stop + rows.size, (times[-1], int(instants[-1]))

    def instant(self, row: int) -> int:
        """That of a row. The row yet to come may still belong to the last."""
        if row == self._stop:
            return self._last[1]
        return int(self._instants.read(slice(row, row + 1)).item())

    def add(self, left: Indices, rows: Resampled) -> None:
        """Hold new rows, which follow the stream's rows `left`."""
        self._waiting.append(_Waiting(self._instants.read(left)[:, 0], left, rows))

    def release(self, instant: int, size: int) -> Iterator[Pending]:
        """The rows before an instant, in pieces of at most this size."""
        due = [part for part in self._waiting if part.instants.min() < instant]
        if not due:
            return
        self._waiting = [part for part in self._waiting if part.instants.min() >= instant]
        instants, left, rows = _joined(due)
        due.clear()  # the pieces may be long in coming
        later, ready = np.flatnonzero(instants >= instant), np.flatnonzero(instants < instant)
        if len(later):
            self._waiting.append(_Waiting(instants[later], left[later], _taken(rows, later)))
        ready = ready[np.lexsort((left[ready], rows.times[ready], instants[ready]))]
        for start in range(0, len(ready), size):
            some = ready[start : start + size]
            yield Pending(left[some], rows.nearest[some], partial(_taken, rows, some))


def _joined(parts: list[_Waiting]) -> _Waiting:
    instants, left, rows = zip(*parts, strict=True)
    joined = _combined(lambda *arrays: np.concatenate(arrays, axis=-1), *rows)
    return _Waiting(np.concatenate(instants), np.concatenate(left), joined)


def _taken(rows: Resampled, some: Indices) -> Resampled:
    return _combined(lambda array: array.take(some, axis=-1), rows)


def _combined(combine: Callable[..., NDArray[Any]], *parts: Resampled) -> Resampled:
    """Each array made from the same array of each part. `combine` has rows on the last axis."""

    def of_poses(*arrays: Floats) -> Floats:
        return combine(*(x.transpose(2, 0, 1) for x in arrays)).transpose(1, 2, 0)

    times, nearest, exact, blocks, singular = zip(*parts, strict=True)
    poses = [Poses(*map(of_poses, *block)) for block in zip(*blocks, strict=True)]
    lost = list(map(combine, *singular))
    return Resampled(combine(*times), combine(*nearest), combine(*exact), poses, lost)
