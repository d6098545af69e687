"""The recent rows of a stream in a ring, where new rows take the place of forgotten ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rotortool.array_types import Indices

StreamRows = slice | Indices

# A ring that is too small grows to so many times the rows that it must hold.
ROOM = 1.2


class Tape:
    """Values of shape (tracks, rows, width), addressed by the rows of the whole stream.

    Each coefficient of each track has a ring of its own, which is contiguous in memory.
    """

    def __init__(self, tracks: int = 1, width: int = 1, dtype: DTypeLike = np.float64) -> None:
        self._rings = np.empty((width, tracks, 1), dtype)
        self._tracks = range(tracks)
        self._stop = 0

    def append(self, count: int, keep_from: int, values: NDArray[Any] | None = None) -> None:
        """Add so many rows, by default of zeros. Those before `keep_from` may be forgotten."""
        start, self._stop = self._stop, self._stop + count
        if self._stop - keep_from > self._room:
            self._grow(slice(keep_from, start), int(ROOM * (self._stop - keep_from)))
        for ring, part in self._arcs(slice(start, self._stop)):
            self._rings[..., ring] = 0 if values is None else values.transpose(2, 0, 1)[..., part]

    def block(self, rows: slice) -> NDArray[Any]:
        """A copy of consecutive rows, as (tracks, rows, width)."""
        return self._copy(rows, self._tracks).transpose(1, 2, 0)

    def read(self, rows: StreamRows, tracks: range = range(1)) -> NDArray[Any]:
        """A copy of these rows, track after track, as (n, width)."""
        values = self._copy(rows, tracks)
        width, _, count = values.shape
        return values.reshape(width, len(tracks) * count).T

    def write(self, rows: StreamRows, tracks: range, values: NDArray[Any]) -> None:
        """Set these rows to values of shape (width, tracks, rows)."""
        if isinstance(rows, slice):
            for ring, part in self._arcs(rows):
                self._rings[:, tracks.start : tracks.stop, ring] = values[..., part]
            return
        places = self._places(rows, tracks)
        for column, new in zip(self._columns(), values, strict=True):
            column[places] = new

    @property
    def _room(self) -> int:
        return int(self._rings.shape[2])

    def _grow(self, kept: slice, room: int) -> None:
        old, arcs = self._rings, list(self._arcs(kept))
        self._rings = np.empty((*old.shape[:2], room), old.dtype)
        for ring, part in arcs:
            rows = slice(kept.start + part.start, kept.start + part.stop)
            self.write(rows, self._tracks, old[..., ring])

    def _arcs(self, rows: slice) -> Iterator[tuple[slice, slice]]:
        """Consecutive rows, up to the ring's end and from its start: their places, and which."""
        start, count = rows.start % self._room, rows.stop - rows.start
        before_end = min(count, self._room - start)
        yield slice(start, start + before_end), slice(0, before_end)
        if before_end < count:
            yield slice(0, count - before_end), slice(before_end, count)

    def _copy(self, rows: StreamRows, tracks: range) -> NDArray[Any]:
        if not isinstance(rows, slice):
            return self._columns().take(self._places(rows, tracks), axis=1)
        own = self._rings[:, tracks.start : tracks.stop]
        return np.concatenate([own[..., ring] for ring, _ in self._arcs(rows)], axis=2)

    def _columns(self) -> NDArray[Any]:
        return self._rings.reshape(len(self._rings), len(self._tracks) * self._room)

    def _places(self, rows: Indices, tracks: range) -> Indices:
        places: Indices = (np.array(tracks) * self._room)[:, None] + rows % self._room
        return places
