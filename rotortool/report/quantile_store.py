"""The values that exact quantiles may need, in memory that does not grow with them."""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask

_HELD_BYTES = 16 << 20
"""Of one measure: enough for 50 bodies and 40,000 rows."""


class TrackValues(NamedTuple):
    """The values of some tracks, end to end."""

    tracks: Indices
    counts: Indices
    values: Floats

    def only(self, wanted: Mask) -> "TrackValues":
        """Those of some of the tracks."""
        if (chosen := wanted[self.tracks]).all():
            return self
        values = self.values[np.repeat(chosen, self.counts)] if chosen.any() else np.empty(0)
        return TrackValues(self.tracks[chosen], self.counts[chosen], values)


class QuantileStore:
    """Once the values are many, they all wait in a temporary file."""

    def __init__(self) -> None:
        self._held: list[TrackValues] = []
        self._filed: list[tuple[Indices, Indices]] = []
        self._file: IO[bytes] | None = None
        self._bytes = self._filed_bytes = 0

    def put(self, kept: TrackValues) -> None:
        """Keep some more."""
        self._held.append(kept)
        self._bytes += kept.values.nbytes
        with contextlib.suppress(OSError):  # with no room on disk, memory has to do
            while self._held and self._bytes > _HELD_BYTES:
                self._file_away(self._held[-1])
                self._held.pop()

    def _file_away(self, kept: TrackValues) -> None:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        self._file.seek(self._filed_bytes)
        self._file.write(kept.values.data)
        self._file.flush()
        self._filed.append((kept.tracks, kept.counts))
        self._filed_bytes += kept.values.nbytes

    def __iter__(self) -> Iterator[TrackValues]:
        yield from self._held
        if self._file:
            self._file.seek(0)
            for tracks, counts in self._filed:
                yield TrackValues(
                    tracks, counts, np.frombuffer(self._file.read(8 * int(counts.sum())))
                )

    def __del__(self) -> None:
        if self._file:
            self._file.close()
