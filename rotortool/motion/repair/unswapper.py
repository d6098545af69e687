"""Finds the swaps in each window of a stream, and turns them back.

Nearly every body has no large step but its spikes, and costs one product a row. Any other is read
again, with the rows for `LONGEST_SWAP` on either side.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import grown
from rotortool.motion.poses import Poses, take
from rotortool.motion.repair.jumps import far_apart, large_steps
from rotortool.motion.repair.readings import LONGEST_SWAP
from rotortool.motion.repair.spikes import LONGEST_SPIKE
from rotortool.motion.repair.swaps import Swaps, find_swaps
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.windows import Surroundings, Window


class Found(NamedTuple):
    """Rows of a window, as `Swaps` describes them."""

    reversible: Mask
    doubtful: Mask
    stray: Mask


class Unswapper:
    """Follows the bodies of one block. Without `undo` no row changes, and none is called stray."""

    def __init__(self, space: RotorSpace, undo: bool) -> None:
        self._space = space
        self._undo = undo
        # How many rows before its next core each body was last true; 0 if that is not known.
        self._last_true = np.zeros(0, dtype=np.intp)

    def prepare(self, window: Window) -> None:
        """Make room for the bodies that begin in a window. Not for several threads at once."""
        self._last_true = grown(self._last_true, window.ids.max() + 1)
        self._last_true[window.ids[window.fresh]] = 0

    def apply(self, window: Window, poses: Poses, present: Mask) -> Found:
        """Writes into `poses`."""
        found = Found(*np.zeros((3, len(present)), dtype=np.bool_))
        earlier = self._last_true[window.ids]
        self._last_true[window.ids] = 1
        unsettled = np.flatnonzero(~window.fresh & (earlier != 1))
        for body in np.union1d(self._jumping(window, poses, present), unsettled):
            around = window.surroundings(body)
            known = around.core.start - earlier[body] if earlier[body] else -1
            if swaps := find_swaps(self._space, around.poses, around.clock.ticks, known):
                self._last_true[window.ids[body]] = _rows_since_true(around, swaps)
                rows = slice(*window.bodies.edges[body : body + 2])
                views = Poses(*(x[rows] for x in poses)), Found(*(x[rows] for x in found))
                self._enter(swaps, around.first, *views)
        return found

    def _jumping(self, window: Window, poses: Poses, present: Mask) -> Indices:
        """The bodies with a large step that is more than one side of a lone spike."""
        before, after = self._large_steps(poses.rotors, present)
        owners = window.bodies.owners(after)
        within = owners == window.bodies.owners(before)
        before, after, owners = before[within], after[within], owners[within]
        apart = (np.diff(after, prepend=0) > LONGEST_SPIKE) | (np.diff(owners, prepend=-1) > 0)
        firsts, lasts = np.flatnonzero(apart), np.flatnonzero(np.roll(apart, -1))  # of each bout
        away = self._far(poses.rotors, before[firsts], after[lasts])
        long = after[lasts] - after[firsts] > LONGEST_SPIKE
        jumping: Indices = np.unique(owners[firsts[away | long]])
        return jumping

    def _large_steps(self, rotors: Floats, present: Mask) -> tuple[Indices, Indices]:
        """The rows on both sides of each, in order: neighbours, or with missing rows between."""
        edges = np.flatnonzero(np.diff(present, prepend=True, append=True))
        inner = (edges[::2] > 0) & (edges[1::2] < len(present))
        before, after = edges[::2][inner] - 1, edges[1::2][inner]
        far, adjacent = self._far(rotors, before, after), large_steps(self._space, rotors)
        before, after = np.append(adjacent - 1, before[far]), np.append(adjacent, after[far])
        return np.sort(before), np.sort(after)

    def _far(self, rotors: Floats, a: Indices, b: Indices) -> Mask:
        return far_apart(self._space, take(rotors, a), take(rotors, b))

    def _enter(self, swaps: Swaps, first: int, poses: Poses, found: Found) -> None:
        """Carry what was found in a body's surroundings to its rows, which begin at `first`."""

        def within(rows: Indices) -> Mask:
            return (rows >= first) & (rows < first + len(found.stray))

        turned = within(swaps.turned)
        found.reversible[swaps.turned[turned] - first] = True
        found.doubtful[swaps.doubtful[within(swaps.doubtful)] - first] = True
        if self._undo:
            found.stray[swaps.stray[within(swaps.stray)] - first] = True
            for values, mended in zip(poses, swaps.poses, strict=True):
                values[swaps.turned[turned] - first] = mended[turned]


def _rows_since_true(around: Surroundings, swaps: Swaps) -> int:
    true = np.isfinite(around.poses.rotors[:, 0])
    true[swaps.unsettled] = False
    recent = true[: around.core.stop][::-1][:LONGEST_SWAP]
    return int(recent.argmax()) + 1 if recent.any() else 0
