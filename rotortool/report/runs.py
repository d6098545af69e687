"""Lay the values of many tracks out in one array, so that all are measured in one pass.

A run is the values of one track in one group of `--group-by`, within one batch of rows. `Tallies`
and `Summaries` reduce all the runs of a batch at once. A track is the columns of one body. A group
is the rows of one body, where several share their columns.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Indices


class Runs(NamedTuple):
    """Where each run of a batch starts in one flat array, and how long it is.

    The array has track after track, and within a track the rows of each group in turn.
    """

    starts: Indices
    lengths: Indices
    rows: int
    """How many rows the batch has."""
    order: Indices | None = None
    """The batch's rows that are in a group, sorted by group. None if there are no groups."""

    @classmethod
    def of(cls, tracks: int, rows: int, groups: Indices | None = None) -> "Runs":
        """Return the runs of so many tracks and rows.

        `groups` has the group of each row, from 0, or −1 for a row in none.
        """
        lengths, order = np.array([rows]), None
        if groups is not None:
            lengths = np.bincount(groups + 1)[1:]
            order = groups.astype(np.int16).argsort(kind="stable")[rows - lengths.sum() :]
        lengths = np.tile(lengths, tracks)
        return cls(np.cumsum(lengths) - lengths, lengths, rows, order)

    @classmethod
    def at(cls, rows: Indices) -> "Runs":
        """Return one run, of values that belong to these rows of a take and to no batch."""
        return cls(np.zeros(1, np.intp), np.array([len(rows)]), 0, rows)

    def arranged(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return values (tracks × rows,) that go track after track, in the order of the runs."""
        if self.order is None or not self.rows:
            return values
        return values.reshape(-1, self.rows).take(self.order, axis=1).reshape(-1)

    def rows_at(self, places: Indices) -> Indices:
        """Return the row of the batch for each of some indices into the flat array."""
        if self.order is None:
            return places % max(self.rows, 1)
        return self.order[places % max(len(self.order), 1)]


def grown(array: NDArray[Any], length: int) -> NDArray[Any]:
    """Return the array, padded with zeros along its first axis if it is shorter than `length`."""
    if length <= len(array):
        return array
    return np.concatenate([array, np.zeros((length - len(array), *array.shape[1:]), array.dtype)])
