"""A store of numbers for the rows of many bodies, which are put and got in any partition.

A file comes in batches that have a few rows of every body, and a rule wants all the rows of one.
The store turns the one into the other, and its arrays are spilled to disk when they are many.
`holding` fills stores, and `part` reads them.

A body is one track (the columns of a pose) in one group (the rows with one label). Each row of each
body has an integer key, and the rows of one body have consecutive keys. A channel is one of the
numbers that are kept for each row. A tile is one array that was put, and a run is some consecutive
keys.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Indices
from rotortool.files.spill import SpilledArray
from rotortool.motion.bodies import Bodies

_ROW_BITS, _GROUP_BITS = 33, 14
"""A key has a row's index within its body in its low bits, then the group, and then the track."""
_LONG_RUN = 256
"""Runs of so many rows are copied one by one. For shorter ones, one indexing is quicker."""


def keys_of(groups: Indices | int, rows: Indices | int, track: Indices | int = 0) -> Indices:
    """Return the keys of some rows, given each one's group, index in that group, and track."""
    bodies = np.asarray(track, np.int64) << _GROUP_BITS | groups
    return np.asarray(bodies << _ROW_BITS | rows)


class Ranges(NamedTuple):
    """Some rows, as runs of consecutive keys. An array for them has one run after another."""

    starts: Indices
    """(runs,): the first key of each run."""
    sizes: Indices

    @classmethod
    def of_keys(cls, keys: Indices) -> "Ranges":
        """Return the fewest runs that give these keys in this order."""
        firsts = np.flatnonzero(np.diff(keys, prepend=-2) != 1)
        return cls(keys[firsts], np.diff(firsts, append=len(keys)))

    def keys(self, places: Indices | None = None) -> Indices:
        """Return the key of each row, or of the rows at some `places` among all these rows."""
        runs = Bodies.of_sizes(self.sizes)
        if places is None:
            return runs.counting(self.starts)
        owners = runs.owners(places)
        return np.asarray(self.starts[owners] + places - runs.starts[owners])

    def indices(self) -> Indices:
        """Return the index of each row within its body."""
        return Bodies.of_sizes(self.sizes).counting(self.starts & ((1 << _ROW_BITS) - 1))

    def is_same(self, other: "Ranges") -> bool:
        """Whether both have the same runs."""
        return all(
            ours.tolist() == theirs.tolist() for ours, theirs in zip(self, other, strict=True)
        )

    def in_tracks(self, tracks: range) -> "Ranges":
        """Given these rows of track 0, return the same rows of each of some tracks in turn."""
        if tracks == range(1):
            return self
        starts = keys_of(0, 0, np.array(tracks))[:, None] + self.starts
        return Ranges(starts.ravel(), np.tile(self.sizes, len(tracks)))


class _Tile(NamedTuple):
    """One array (channels, n) that was put, with the n rows that it is for."""

    ranges: Ranges
    values: SpilledArray
    age: int


class Store:
    """A map from the keys of rows to their channels.

    Any thread may `get`, but not while another one `put`s. It starts with the `tiles` of another
    store, if it is given some.
    """

    def __init__(self, tiles: Sequence[_Tile] = ()) -> None:
        self._tiles = list(tiles)

    def __bool__(self) -> bool:
        return bool(self._tiles)

    def put(self, ranges: Ranges, values: SpilledArray, age: int = 0) -> None:
        """Keep an array (channels, n) for n rows that the store does not have yet.

        `age` is how many rows of the input had been read by then. `since` forgets by it.
        """
        self._tiles.append(_Tile(ranges, values, age))
        vars(self).pop("_index", None)

    def since(self, age: int) -> "Store":
        """Return a new store that shares what was put in this one with at least this `age`."""
        return Store([tile for tile in self._tiles if tile.age >= age])

    def get(self, ranges: Ranges, channels: int, dtype: Any = np.float64) -> NDArray[Any]:
        """Return a new array (channels, n) for n rows, all of which must have been put."""
        values = np.empty((channels, ranges.sizes.sum()), dtype)
        self.fill(ranges, values)
        return values

    def fill(self, ranges: Ranges, out: Sequence[NDArray[Any]] | NDArray[Any]) -> None:
        """Write the leading channels of n rows into `out`, (channels, n).

        The rows that the store does not have stay as they are in `out`.
        """
        if not self._tiles:
            return
        if len(self._tiles) == 1 and self._tiles[0].ranges.is_same(ranges):  # as in a short file
            for channel, values in zip(out, self._tiles[0].values(), strict=False):
                channel[:] = values
            return
        runs = np.array(self._overlaps(ranges))
        runs = runs[:, runs[0].argsort(kind="stable")]
        edges = np.flatnonzero(np.diff(runs[0], prepend=-1, append=-1)).tolist()
        are_long = isinstance(out, np.ndarray) and runs[3].sum() >= _LONG_RUN * len(runs[3])
        for start, stop in pairwise(edges):
            values = self._tiles[runs[0, start]].values()[: len(out)]
            (_copy_runs if are_long else _copy_rows)(values, out, runs[1:, start:stop])

    @cached_property
    def _index(self) -> Indices:
        """(4, runs), sorted by key: each run's first key, end key, tile, and place in the tile."""
        entries = [np.empty((4, 0), np.int64)]
        for number, ((starts, sizes), _, _) in enumerate(self._tiles):
            places, tile = np.cumsum(sizes) - sizes, np.full(len(sizes), number)
            entries.append(np.array([starts, starts + sizes, tile, places])[:, sizes > 0])
        index = np.concatenate(entries, axis=1)
        return np.ascontiguousarray(index[:, index[0].argsort()])

    def _overlaps(self, wanted: Ranges) -> tuple[Indices, Indices, Indices, Indices]:
        """Find the runs to copy: each one's tile, place there, place in the result, and size.

        They are the overlaps of the `wanted` rows with the stored runs, as four arrays (runs,).
        """
        starts, stops, tiles, places = self._index
        ends = wanted.starts + wanted.sizes
        first = stops.searchsorted(wanted.starts, "right")
        found = Bodies.of_sizes(np.maximum(starts.searchsorted(ends) - first, 0))
        runs = found.counting(first)
        low = np.maximum(starts[runs], found.spread(wanted.starts))
        high = np.minimum(stops[runs], found.spread(ends))
        targets = low + found.spread(np.cumsum(wanted.sizes) - ends)
        return tiles[runs], places[runs] + low - starts[runs], targets, high - low


def _copy_runs(values: NDArray[Any], out: Any, runs: Indices) -> None:
    """Copy columns from `values` to `out`. `runs` is (3, m): each one's source, target and size."""
    for source, target, size in runs.T.tolist():
        out[:, target : target + size] = values[:, source : source + size]


def _copy_rows(values: NDArray[Any], out: Any, runs: Indices) -> None:
    """Copy as `_copy_runs` does, but by indexing: for short runs, or if `out` is a list."""
    sources, targets = map(Bodies.of_sizes(runs[2]).counting, runs[:2])
    for channel, stored in zip(out, values, strict=True):
        channel[targets] = stored.take(sources)
