"""Resamples every body of a take as it streams by."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.motion.bodies import grown
from rotortool.motion.clock import MaxGap, advances
from rotortool.motion.curves import CURVES
from rotortool.motion.grids import PIECE_ROWS, Grid
from rotortool.motion.interleaving import Interleaver, Resampled
from rotortool.motion.paths import Paths
from rotortool.motion.poses import Floats, Indices, Mask, Poses, finite_rows
from rotortool.motion.roll import Arrival, Roll
from rotortool.motion.rows import Flow, Rows
from rotortool.motion.signs import SignChain, negate
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timetable import NewRows, Timetable
from rotortool.motion.windows import Cut, Window, Windows

if TYPE_CHECKING:
    from rotortool.algebras.api import Algebra

__all__ = ["Backwards", "Piece", "Resampled", "Resampler"]


class Backwards(RotortoolError):
    """A body's time runs backwards at `row`, which counts within the batch that was pushed."""

    def __init__(self, row: int) -> None:
        super().__init__("time runs backwards")
        self.row = row


@dataclass(frozen=True)
class Piece:
    """Consecutive new rows. Call it, on any thread and at any time, to work out their poses."""

    left: Indices  # the last row of the stream at or before each time, in its own group
    nearest: Indices
    work: Callable[[], Resampled]

    def __call__(self) -> Resampled:
        return self.work()


class Resampler:
    """Resamples a take, in memory that does not grow with it. Interleaved groups stay so.

    `method` is "screw", "slerp" or "spline". With `shortest` the signs are first made
    continuous. With `whole` each new time is rounded to a whole number, and none is repeated.
    `note` is told the times of all rows before they are resampled, and the steps that lead to
    them. Use up each iterator before the next call.
    """

    def __init__(
        self,
        algebras: Sequence["Algebra"],
        grid: Grid,
        method: str,
        max_gap: MaxGap,
        flow: Flow = Flow(),  # noqa: B008
        *,
        shortest: bool = True,
        whole: bool = False,
        note: Callable[[Floats, Floats], None] | None = None,
        piece_rows: int = PIECE_ROWS,
    ) -> None:
        if method not in CURVES:
            raise RotortoolError(f'"{method}" is not a method. Try one of: {", ".join(CURVES)}')
        self._curve, self._flow = CURVES[method], flow
        self._note, self._piece_rows = note, piece_rows
        self._spaces = [RotorSpace(algebra) for algebra in algebras]
        self._chains = [SignChain(space) for space in self._spaces] if shortest else None
        self._roll, self._windows = Roll(flow.horizon), Windows(max_gap, flow)
        self._timetable = Timetable(grid, whole)
        self._interleaver: Interleaver | None = None
        self._last_times = np.zeros(0)
        self.settled = 0
        """How many leading rows of the stream no later piece names."""
        self.untimed = self.repeated = 0
        """How many rows were left out: for want of a time, and for repeating the one before."""

    @property
    def present(self) -> int:
        """How many groups have begun and not ended."""
        return self._roll.present

    def push(self, rows: Rows) -> Iterator[Piece]:
        """Take a batch, and give the new rows that are final. Raises `Backwards`."""
        first_row = self._roll.rows
        if rows.groups is not None:
            self._interleaver = self._interleaver or Interleaver(self._flow.stride)
            self._interleaver.push(rows, keep_from=self._windows.settled)
        for arrival in self._roll.call(rows):
            yield from self._resample(self._windows.push(self._rising(arrival, first_row)))
        settled = self._windows.settled
        yield from self._release(
            self._interleaver.instant(settled) if self._interleaver else settled
        )

    def finish(self) -> Iterator[Piece]:
        """Give the rows that remain."""
        yield from self._resample(self._windows.finish())
        yield from self._release(self._roll.rows)

    def _rising(self, arrival: Arrival, first_row: int) -> Arrival:
        """Pass over the rows whose time is not later than the one before."""
        timed = arrival.only(np.isfinite(arrival.times)[arrival.order])
        times, bodies = timed.times[timed.order], timed.bodies
        self._last_times = grown(self._last_times, timed.groups.max(initial=0) + 1)
        self._last_times[timed.groups[timed.fresh]] = -np.inf
        groups = timed.groups[bodies.sizes > 0]
        with np.errstate(over="ignore"):
            steps = advances(times, bodies)
            steps[bodies.firsts] = times[bodies.firsts] - self._last_times[groups]
        if (steps < 0).any():
            raise Backwards(arrival.first_row - first_row + int(timed.order[steps < 0].min()))
        self._last_times[groups] = times[bodies.stops[bodies.sizes > 0] - 1]
        self.untimed += len(arrival.order) - len(times)
        self.repeated += int(np.count_nonzero(steps == 0))
        if self._note:
            self._note(times, steps)
        return timed.only(steps > 0)

    def _resample(self, rounds: Iterator[list[Cut]]) -> Iterator[Piece]:
        for cuts in rounds:
            windows = self._windows.windows(cuts)
            for window in windows if self._chains else ():
                self._chains[window.block].prepare(window)  # type: ignore[index]
            paths = self._windows.each(self._paths, windows)
            by_cut = [list(own) for _, own in groupby(paths, lambda some: id(some.window.cut))]
            if self._interleaver:
                pieces = filter(None, map(self._whole_cut, by_cut))
                for left, rows in self._flow.each(lambda piece: (piece.left, piece()), pieces):
                    self._interleaver.add(left, rows)
            else:
                yield from self._in_pieces(paths)

    def _paths(self, window: Window, poses: Poses) -> Paths:
        if self._chains:
            chain = self._chains[window.block]
            negate(poses.rotors, chain.follow(window, poses.rotors, finite_rows(poses.rotors))[0])
        return Paths(self._spaces[window.block], self._curve, window, poses)

    def _whole_cut(self, paths: list[Paths]) -> Piece | None:
        parts = list(self._timetable.new_rows(paths[0].window.cut))
        if not parts:
            return None
        return _piece(paths, NewRows(*map(np.concatenate, zip(*parts, strict=True))))

    def _in_pieces(self, paths: list[Paths]) -> Iterator[Piece]:
        for new in self._timetable.new_rows(paths[0].window.cut):
            for start in range(0, len(new.times), self._piece_rows):
                yield _piece(paths, new.part(slice(start, start + self._piece_rows)))

    def _release(self, settled: int) -> Iterator[Piece]:
        """Give out the interleaved rows that follow a row before this one."""
        if self._interleaver:
            for left, nearest, work in self._interleaver.release(settled, self._piece_rows):
                yield Piece(left, nearest, work)
        self.settled = settled


def _piece(paths: list[Paths], new: NewRows) -> Piece:
    rows = paths[0].window.cut.rows
    return Piece(rows[new.left], rows[new.nearest], partial(_evaluated, paths, new))


def _evaluated(paths: list[Paths], new: NewRows) -> Resampled:
    blocks: list[Poses] = []
    singular: list[Mask] = []
    for _, own in groupby(paths, lambda some: some.window.block):
        with np.errstate(all="ignore"):  # an overflow is singular
            poses, lost = zip(
                *(some.at(new.times, new.left, new.exact) for some in own), strict=True
            )
        singular.append(np.concatenate(lost).reshape(-1, len(new.times)))
        blocks.append(Poses(*(_block(x, singular[-1].shape) for x in zip(*poses, strict=True))))
    return Resampled(new.times, paths[0].window.cut.rows[new.nearest], new.exact, blocks, singular)


def _block(parts: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Arrays (n, k) that hold track after track, as one of shape (tracks, rows, k)."""
    columns = parts[0].T if len(parts) == 1 else np.concatenate([x.T for x in parts], axis=1)
    return columns.reshape(len(columns), *shape).transpose(1, 2, 0)
