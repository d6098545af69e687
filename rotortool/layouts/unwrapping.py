"""Make Euler angles run on from row to row, where no row of the file shows which ones to write.

`takes/euler_curves.py` calls it. Each rotation has two sets of angles, its branches, and any whole
turns may be added to each. At gimbal lock, only the sum or difference of two angles counts.

The principal angles are those that `Euler.from_blades` gives, each within half a turn of 0.
"""

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Mask
from rotortool.layouts.euler import Euler

JUMP = np.pi / 2
"""Radians of rotation from one row to the next beyond which the two are no curve.

The angles then start again from their principal values, so that those of unrelated rotations do
not wander off by thousands of turns and lose digits.
"""

Integers = NDArray[np.int64]


class Unwrapper:
    """The state that gives each row the branch and the turns of the row before.

    At the lock a row also keeps the third angle. Branches and turns are counted in integers, so the
    result is the same to the bit wherever the batches end.
    """

    def __init__(self, layout: Euler, start: Floats) -> None:
        """`start`, (3, bodies), stands in for the row before the first. It may be NaN.

        `layout` gives the sequence and the unit of all the angles.
        """
        self._layout, bodies = layout, start.shape[1]
        self._angles = start[..., None]
        self._flips: Integers = np.zeros((bodies, 1), np.int64)
        self._turns: Integers = np.zeros((3, bodies, 1), np.int64)

    def push(self, principal: Floats) -> Floats:
        """Unwrap the principal angles of the next rows, (3, bodies, rows). Rows of NaN stay so."""
        layout = self._layout
        angles = np.concatenate([self._angles, principal], axis=-1)
        angles = _last_where(~np.isnan(angles[0]), angles)
        starts = self._starts(angles)
        angles = self._held_through_locks(angles, starts)
        changes = layout.changes_branch(angles[..., 1:], angles[..., :-1])
        flips = _running_total(self._flips, changes, starts)
        branched = np.where(flips % 2, layout.other_branch(angles), angles)
        wraps = np.nan_to_num(np.rint(np.diff(branched) / layout.turn))
        turns = _running_total(self._turns, -wraps.astype(np.int64), starts)
        self._angles = angles[..., -1:].copy()
        self._flips, self._turns = flips[..., -1:].copy(), turns[..., -1:].copy()
        return np.where(np.isnan(principal), np.nan, (branched + layout.turn * turns)[..., 1:])

    def _starts(self, angles: Floats) -> Mask:
        """Return a mask, (bodies, rows), of the rows that follow a jump.

        No rotation exceeds the sum of the steps of its angles, so only large sums are measured.
        """
        layout, starts = self._layout, np.zeros(angles.shape[1:], bool)
        steps = np.abs(layout.wrapped(np.diff(angles))).sum(axis=0) * (2 * np.pi / layout.turn)
        body, row = np.nonzero(steps > JUMP)
        before, after = (np.asarray(layout.to_blades(angles[:, body, r])) for r in (row, row + 1))
        starts[body, row + 1] = np.abs((before * after).sum(axis=0)) < np.cos(JUMP / 2)
        return starts

    def _held_through_locks(self, angles: Floats, starts: Mask) -> Floats:
        """Give the rows at gimbal lock the third angle of the last row before the lock.

        `angles` is (3, bodies, rows). The rows in the mask `starts` follow a jump, and keep their
        own.
        """
        settled = (self._layout.coupling(angles) == 0) | starts
        settled[:, 0] = True
        held = self._layout.with_third(angles, np.nan_to_num(_last_where(settled, angles[2])))
        return np.where(settled, angles, held)


def _last_where(marked: Mask, values: NDArray[np.generic]) -> Floats:
    """Return for each row the values of the last marked row up to it, or else of the first row."""
    if marked.all():
        return np.asarray(values)
    rows = np.maximum.accumulate(marked * np.arange(marked.shape[-1]), axis=-1)
    return np.asarray(np.take_along_axis(values, np.broadcast_to(rows, values.shape), axis=-1))


def _running_total(first: Integers, steps: NDArray[np.generic], starts: Mask) -> Integers:
    """Return `first` and then its running sum with the steps, which is 0 again at each start.

    The sum runs along the last axis, on which `first` has one entry and `steps` one fewer than the
    mask `starts`.
    """
    total = np.concatenate([first, steps], axis=-1).cumsum(axis=-1)
    return np.asarray(total - _last_where(starts, total * starts) if starts.any() else total)
