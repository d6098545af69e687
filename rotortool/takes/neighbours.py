"""The good rows on either side of each new one, whose branch and turns the new one takes.

They may lie in any earlier or later batch, so that no result depends on where a batch ends.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.layouts.layout import Arrays
from rotortool.takes.block import Block

Guide = Callable[[Floats, Indices], Floats]
"""Rewrites the values of some new rows of a block, given their places, to suit their neighbours."""

_ROW_BITS = 36
"""A key has the row in its low bits and the body above: 10,000 groups of 13,000 tracks fit."""


class _Known(NamedTuple):
    """Good rows, sorted by body and then by row."""

    keys: Indices
    times: Floats
    values: Floats

    def take(self, rows: Indices) -> "_Known":
        return _Known(self.keys[rows], self.times[rows], self.values.take(rows, axis=1))

    def ends(self) -> "_Known":
        """The first and the last row of each body."""
        changes = np.diff(self.keys >> _ROW_BITS, prepend=-1, append=-1) != 0
        return self.take(np.flatnonzero(changes[:-1] | changes[1:]))

    def of_body(self, places: Indices, keys: Indices) -> tuple[Floats, Floats]:
        """The times and values at some places, or NaN where they are another body's."""
        found = self.take(places.clip(0, len(self.keys) - 1))
        own = (found.keys >> _ROW_BITS == keys >> _ROW_BITS) & (places % len(self.keys) == places)
        return np.where(own, found.times, np.nan), np.where(own, found.values, np.nan)


class _Held(NamedTuple):
    rows: range
    groups: Indices
    known: _Known
    ends: _Known


class Neighbours:
    """The good rows of one block, as its batches stream by. Rows count from the take's first."""

    def __init__(self, block: Block) -> None:
        self._block, self._held = block, deque[_Held]()
        self._forgotten = _Known(
            np.empty(0, int), np.empty(0), np.empty((len(block.layout.roles), 0))
        )
        self._rows = 0

    def push(
        self, values: Arrays, good: Mask, groups: Indices | None, times: Floats | None
    ) -> None:
        """Take the next batch. Without times, a row's time is its index."""
        rows = range(self._rows, self._rows + len(good) // len(self._block))
        self._rows, indices = rows.stop, np.arange(rows.start, rows.stop)
        groups = np.zeros(len(rows), int) if groups is None else groups
        keys, places = _keys(self._block, indices, groups), np.flatnonzero(good)
        places = places[keys[places].argsort(kind="stable")] if groups.any() else places
        times = np.tile(indices.astype(float) if times is None else times, len(self._block))
        known = _Known(keys, times, np.asarray(values)).take(places)
        self._held.append(_Held(rows, groups, known, known.ends()))

    def forget(self, row: int) -> None:
        """Of the batches before a row, keep only each body's ends."""
        while self._held and self._held[0].rows.stop <= row:
            self._forgotten = _merged([self._forgotten, self._held.popleft().ends]).ends()

    def have_followed(self, rows: Indices, places: Mask) -> bool:
        """Whether a good row has come after each of some places in a block of these rows."""
        if not places.any():
            return True
        keys = _keys(self._block, rows, _groups(self._held, rows))[places]
        ends = _merged([held.ends for held in self._held])
        after = np.append(ends.keys, -1)[ends.keys.searchsorted(keys)]
        return bool((after >> _ROW_BITS == keys >> _ROW_BITS).all())

    def guide(self, left: Indices, bridged: Mask | None = None) -> Callable[[Floats], Guide]:
        """For new rows that each lie at or after a `left` row: from their times to their guide.

        It may be used on any thread, at any later time. Places that are not `bridged` follow the
        row before them alone, since the one after them may not have come yet.
        """
        low, high = (left.min(), left.max()) if len(left) else (0, -1)
        parts, near = [self._forgotten], []
        for held in self._held:
            is_near = held.rows.start <= high and held.rows.stop > low
            parts.append(held.known if is_near else held.ends)
            near += [held] if is_near else []
        return lambda times: _Surroundings(self._block, parts, near, left, bridged, times).rewritten


class _Surroundings(NamedTuple):
    """The good rows in and around some batches, and where the new rows lie in them."""

    block: Block
    parts: list[_Known]
    batches: list[_Held]
    left: Indices
    bridged: Mask | None
    times: Floats

    def rewritten(self, values: Floats, places: Indices) -> Floats:
        if not len(places) or not len((known := _merged(self.parts)).keys):
            return values
        keys = _keys(self.block, self.left, _groups(self.batches, self.left))[places]
        following = known.keys.searchsorted(keys, side="right")
        (start, before), (stop, after) = (known.of_body(following - i, keys) for i in (1, 0))
        share = np.nan_to_num((self.times[places % len(self.left)] - start) / (stop - start))
        share = share.clip(0, 1) * (1 if self.bridged is None else self.bridged[places])
        late = share > 0.5
        near, far = np.where(late, after, before), np.where(late, before, after)
        return self.block.layout.between(values, near, far, np.minimum(share, 1 - share))


def _keys(block: Block, rows: Indices, groups: Indices) -> Indices:
    bodies = (groups.astype(np.int64) + 1) * len(block) + np.arange(len(block))[:, None]
    return np.asarray(bodies << _ROW_BITS | rows).ravel()


def _groups(batches: Sequence[_Held], rows: Indices) -> Indices:
    """The group of each of some rows of consecutive batches."""
    return np.concatenate([held.groups for held in batches])[rows - batches[0].rows.start]


def _merged(parts: list[_Known]) -> _Known:
    known = _Known(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
    return known.take(known.keys.argsort(kind="stable"))
