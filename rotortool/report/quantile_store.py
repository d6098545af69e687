"""Keep the values that exact quantiles may need, in memory that does not grow with them.

Each `Summaries` has one store, for one measure of all its tracks. A track is one body, numbered
from 0, and a measure is a number for each of its rows, such as the drift.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask

_HELD_BYTES = 16 << 20
"""How much of one measure stays in memory: enough for 50 bodies and 40,000 rows."""


class TrackValues(NamedTuple):
    """The values of some tracks, end to end: `counts[i]` of them belong to `tracks[i]`."""

    tracks: Indices
    counts: Indices
    values: Floats

    def only(self, wanted: Mask) -> "TrackValues":
        """Return the values of the `wanted` tracks, which is a mask over all track numbers."""
        if (chosen := wanted[self.tracks]).all():
            return self
        values = self.values[np.repeat(chosen, self.counts)] if chosen.any() else np.empty(0)
        return TrackValues(self.tracks[chosen], self.counts[chosen], values)


class QuantileStore:
    """A collection of `TrackValues`, which moves to a temporary file once it is large.

    Iterating gives them all back, in no fixed order.
    """

    def __init__(self) -> None:
        self._held: list[TrackValues] = []
        self._filed: list[tuple[Indices, Indices]] = []
        """The tracks and the counts of each entry whose values are in the file."""
        self._file: IO[bytes] | None = None
        self._bytes = self._filed_bytes = 0

    def put(self, entry: TrackValues) -> None:
        """Add the values of some tracks."""
        self._held.append(entry)
        self._bytes += entry.values.nbytes
        with contextlib.suppress(OSError):  # with no room on disk, memory has to do
            while self._held and self._bytes > _HELD_BYTES:
                self._write(self._held[-1])
                self._held.pop()

    def _write(self, entry: TrackValues) -> None:
        """Append an entry's values to the temporary file, and keep its tracks and counts."""
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        self._file.seek(self._filed_bytes)
        self._file.write(entry.values.data)
        self._file.flush()
        self._filed.append((entry.tracks, entry.counts))
        self._filed_bytes += entry.values.nbytes

    def __iter__(self) -> Iterator[TrackValues]:
        """Yield the entries that are in memory, and then read back those in the file."""
        yield from self._held
        if self._file:
            self._file.seek(0)
            for tracks, counts in self._filed:
                values = np.frombuffer(self._file.read(8 * int(counts.sum())))
                yield TrackValues(tracks, counts, values)

    def __del__(self) -> None:
        if self._file:
            self._file.close()
