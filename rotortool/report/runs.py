"""The values of many tracks in one array, so that all are counted and measured in one pass."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Indices


class Runs(NamedTuple):
    """Each track's rows of a batch, end to end, and within those each group's rows in turn."""

    starts: Indices
    lengths: Indices
    rows: int
    """How many rows the batch has."""
    order: Indices | None = None
    """The batch's rows that are in a group, sorted by it."""

    @classmethod
    def of(cls, tracks: int, rows: int, groups: Indices | None = None) -> "Runs":
        """The runs for rows with these groups, which count from 0. Those of −1 are in none."""
        lengths, order = np.array([rows]), None
        if groups is not None:
            lengths = np.bincount(groups + 1)[1:]
            order = groups.astype(np.int16).argsort(kind="stable")[rows - lengths.sum() :]
        lengths = np.tile(lengths, tracks)
        return cls(np.cumsum(lengths) - lengths, lengths, rows, order)

    @classmethod
    def at(cls, rows: Indices) -> "Runs":
        """One run of values that belong to these rows of a take, and to no batch."""
        return cls(np.zeros(1, np.intp), np.array([len(rows)]), 0, rows)

    def arranged(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values that are given for each track's rows in turn, in the order of the runs."""
        if self.order is None or not self.rows:
            return values
        return values.reshape(-1, self.rows).take(self.order, axis=1).reshape(-1)

    def rows_at(self, places: Indices) -> Indices:
        """The row of the batch that each of some places in the runs has."""
        if self.order is None:
            return places % max(self.rows, 1)
        return self.order[places % max(len(self.order), 1)]


def grown(array: NDArray[Any], length: int) -> NDArray[Any]:
    """The array, with zeros added if it is shorter than this."""
    if length <= len(array):
        return array
    return np.concatenate([array, np.zeros((length - len(array), *array.shape[1:]), array.dtype)])
