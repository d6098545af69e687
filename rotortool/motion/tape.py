"""The recent rows of a stream in one array, which grows at its end and forgets its start."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rotortool.array_types import Indices

StreamRows = slice | Indices

# Room for so many times the rows that are held. With less they would be moved more often.
ROOM = 1.3


class Tape:
    """Values of shape (tracks, rows, width), addressed by the rows of the whole stream.

    Each coefficient of each track is contiguous in memory. Room is made by moving to a new
    array, so a view that was handed out stays valid.
    """

    def __init__(self, tracks: int = 1, width: int = 1, dtype: DTypeLike = np.float64) -> None:
        self._array = np.zeros((width, tracks, 0), dtype)
        self._offset = 0
        self._stop = 0

    def extend(self, count: int, keep_from: int) -> NDArray[Any]:
        """Add rows of zeros, and give a view of them. Rows before `keep_from` may be forgotten."""
        if self._stop + count - self._offset > self._array.shape[2]:
            kept = self._array[..., keep_from - self._offset : self._stop - self._offset]
            width, tracks, rows = kept.shape
            self._array = np.zeros((width, tracks, int(ROOM * (rows + count))), kept.dtype)
            self._array[..., :rows] = kept
            self._offset = keep_from
        self._stop += count
        return self.view(self._stop - count, self._stop)

    def view(self, start: int, stop: int) -> NDArray[Any]:
        """Consecutive rows, as (tracks, rows, width)."""
        return self._array[..., start - self._offset : stop - self._offset].transpose(1, 2, 0)

    def read(self, rows: StreamRows, tracks: range = range(1)) -> NDArray[Any]:
        """A copy of these rows, track after track, as (n, width)."""
        if isinstance(rows, slice):
            values = self._region(rows, tracks).copy()
        else:
            values = self._columns().take(self._places(rows, tracks), axis=1)
        width, _, count = values.shape
        return values.reshape(width, len(tracks) * count).T

    def write(self, rows: StreamRows, tracks: range, values: NDArray[Any]) -> None:
        """Set these rows to values of shape (width, tracks, rows)."""
        if isinstance(rows, slice):
            self._region(rows, tracks)[:] = values
            return
        places = self._places(rows, tracks)
        for column, new in zip(self._columns(), values, strict=True):
            column[places] = new

    def _region(self, rows: slice, tracks: range) -> NDArray[Any]:
        held = slice(rows.start - self._offset, rows.stop - self._offset)
        return self._array[:, tracks.start : tracks.stop, held]

    def _columns(self) -> NDArray[Any]:
        width, tracks, room = self._array.shape
        return self._array.reshape(width, tracks * room)

    def _places(self, rows: Indices, tracks: range) -> Indices:
        places: Indices = (np.array(tracks) * self._array.shape[2] - self._offset)[:, None] + rows
        return places
