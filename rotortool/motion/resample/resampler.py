"""Resamples every body of a take as it streams by."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.errors import RotortoolError
from rotortool.motion.bodies import grown
from rotortool.motion.cadence import MaxGap, advances
from rotortool.motion.poses import finite_rows
from rotortool.motion.resample.curves import CURVES
from rotortool.motion.resample.grids import PIECE_ROWS, Grid
from rotortool.motion.resample.interleaving import Interleaver
from rotortool.motion.resample.paths import Paths, Pending, Resampled, resampled
from rotortool.motion.resample.timetable import NewRows, Timetable
from rotortool.motion.roll import Arrival, Roll
from rotortool.motion.rows import Flow, Rows
from rotortool.motion.signs import SignChain, negate
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.windows import Cut, Window, Windows

if TYPE_CHECKING:
    from rotortool.algebras.api import Algebra


class Backwards(RotortoolError):
    """A body's time runs backwards at `row`, which counts within the batch that was pushed."""

    def __init__(self, row: int) -> None:
        super().__init__("time runs backwards")
        self.row = row


class Resampler:
    """Resamples a take, in memory that does not grow with it. Interleaved groups stay so.

    `method` is "screw", "slerp" or "spline". With `shortest` the signs are first made
    continuous. With `whole` each new time is rounded to a whole number, and none is repeated.
    With `rest_pose` the first row is joined to the second, but bends no spline beyond it.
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
        rest_pose: bool = False,
        note: Callable[[Floats, Floats], None] | None = None,
        piece_rows: int = PIECE_ROWS,
    ) -> None:
        if method not in CURVES:
            raise RotortoolError(f'"{method}" is not a method. Try one of: {", ".join(CURVES)}')
        self._curve, self._flow, self._shortest = CURVES[method], flow, shortest
        self._note, self._piece_rows, self._rest_pose = note, piece_rows, rest_pose
        self._spaces = [RotorSpace(algebra) for algebra in algebras]
        self._chains = [SignChain(space) for space in self._spaces]
        self._roll, self._windows = Roll(flow.horizon), Windows(max_gap, flow)
        self._timetable = Timetable(grid, whole)
        self._interleaver: Interleaver | None = None
        self._last_times = np.zeros(0)
        self.settled = 0
        """How many leading rows of the stream no later piece names."""
        self.untimed = self.repeated = 0
        """How many rows were left out: for want of a time, and for repeating the one before."""

    def push(self, rows: Rows) -> Iterator[Pending]:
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

    def finish(self) -> Iterator[Pending]:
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

    def _resample(self, rounds: Iterator[list[Cut]]) -> Iterator[Pending]:
        for cuts in rounds:
            windows = [self._prepared(cut) for cut in cuts]
            if self._interleaver is None:
                yield from self._in_pieces(windows[0])
                continue
            for done in filter(None, self._flow.run(self._at_once, windows)):
                self._interleaver.add(*done)

    def _prepared(self, cut: Cut) -> list[Window]:
        """The windows of a cut, with room made for the state of new bodies."""
        self._timetable.prepare(cut)
        windows = self._windows.of(cut)
        for window in windows:
            self._chains[window.block].prepare(window)
        return windows

    def _in_pieces(self, windows: list[Window]) -> Iterator[Pending]:
        """The new rows of a take's only group, with their poses left for later."""
        cut, paths = windows[0].cut, list(self._flow.run(self._paths, windows))
        for new in self._timetable.new_rows(cut):
            for start in range(0, len(new.times), self._piece_rows):
                some = new.part(slice(start, start + self._piece_rows))
                work = partial(resampled, paths, some)
                yield Pending(cut.rows[some.left], cut.rows[some.nearest], work)

    def _at_once(self, windows: list[Window]) -> tuple[Indices, Resampled] | None:
        """The new rows of interleaved groups, and the rows of the stream that they follow."""
        cut, paths = windows[0].cut, list(map(self._paths, windows))
        parts = list(self._timetable.new_rows(cut))
        if not parts:
            return None
        new = NewRows(*map(np.concatenate, zip(*parts, strict=True)))
        return cut.rows[new.left], resampled(paths, new)

    def _paths(self, window: Window) -> Paths:
        poses = self._windows.poses(window)
        if self._shortest:
            links = finite_rows(poses.rotors)
            signs = self._chains[window.block].follow(window, poses.rotors, links)
            negate(poses.rotors, signs.negated)
        return Paths(self._spaces[window.block], self._curve, window, poses, self._rest_pose)

    def _release(self, settled: int) -> Iterator[Pending]:
        """Give out the interleaved rows that follow a row before this one."""
        if self._interleaver:
            yield from self._interleaver.release(settled, self._piece_rows)
        self.settled = settled
