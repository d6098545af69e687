"""Puts the results of windows back into the batches that their rows came in."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rotortool.motion.cadence import MaxGap
from rotortool.motion.poses import Poses
from rotortool.motion.roll import Roll
from rotortool.motion.rows import Flow, Rows
from rotortool.motion.tape import Tape
from rotortool.motion.windows import CONTEXT, Cut, Window, Windows, tapes_like

Flags = NDArray[np.uint16]
T = TypeVar("T")


class Mended(NamedTuple):
    """Poses, and bits that say what was found at each and what was done to it."""

    poses: Poses
    flags: Flags


class Rule(Protocol):
    """What is done to the windows of one block."""

    def prepare(self, window: Window) -> None:
        """Make room for the state of new bodies. Called before a round, on one thread."""

    def apply(self, window: Window, poses: Poses, earlier: Flags) -> Mended:
        """Results that are right within the cores. Called on any thread.

        `poses` may be changed. `earlier` has the flags of the rows before the cores, and else 0.
        """


class Delivery:
    """Runs each block's rule on its windows, and gives each batch back whole and in order."""

    def __init__(
        self,
        rules: Sequence[Rule],
        max_gap: MaxGap,
        flow: Flow,
        context: MaxGap = CONTEXT,
        reach: int = 0,
    ) -> None:
        self._rules, self._flow = rules, flow
        self.roll = Roll(flow.horizon)
        self._windows = Windows(max_gap, flow, context, reach)
        self._results: list[tuple[Tape, Tape, Tape]] = []  # rotors, positions, flags
        self._owed: deque[tuple[int, int]] = deque()

    def through(self, stream: Iterable[tuple[T, Rows]]) -> Iterator[tuple[T, list[Mended]]]:
        """Push a whole stream. Whatever came with a batch waits, and leaves with its results."""
        waiting: deque[T] = deque()
        for companion, rows in stream:
            waiting.append(companion)
            yield from ((waiting.popleft(), blocks) for blocks in self.push(rows))
        yield from ((waiting.popleft(), blocks) for blocks in self.finish())

    def push(self, rows: Rows) -> list[list[Mended]]:
        """Take a batch. Give those that are final now, oldest first, with each block's results."""
        self._results = self._results or [
            (*tapes_like(block), Tape(len(block.rotors), dtype=np.uint16)) for block in rows.blocks
        ]
        self._owed.append((self.roll.rows, self.roll.rows + rows.size))
        first_owed = self._owed[0][0]
        for rotors, positions, flags in self._results:
            rotors.append(rows.size, first_owed)
            positions.append(rows.size, first_owed)
            flags.append(rows.size, min(self._windows.forgotten, first_owed))  # rules read them
        for arrival in self.roll.call(rows):
            self._run(self._windows.push(arrival))
        return self._final_batches()

    def finish(self) -> list[list[Mended]]:
        """Give the batches that remain."""
        self._run(self._windows.finish())
        return self._final_batches()

    def _run(self, rounds: Iterator[list[Cut]]) -> None:
        for cuts in rounds:
            windows = [window for cut in cuts for window in self._windows.of(cut)]
            for window in windows:
                self._rules[window.block].prepare(window)
            list(self._flow.run(self._settle, windows))

    def _settle(self, window: Window) -> None:
        poses = self._windows.poses(window)
        rotors, positions, flags = self._results[window.block]
        mended = self._rules[window.block].apply(window, poses, window.read(flags)[:, 0])
        window.write(rotors, mended.poses.rotors)
        window.write(positions, mended.poses.positions)
        window.write(flags, mended.flags[:, None])

    def _final_batches(self) -> list[list[Mended]]:
        batches, settled = [], self._windows.settled
        while self._owed and self._owed[0][1] <= settled:
            rows = slice(*self._owed.popleft())
            blocks = ([tape.block(rows) for tape in tapes] for tapes in self._results)
            batches.append([Mended(Poses(r, p), flags[..., 0]) for r, p, flags in blocks])
        return batches
