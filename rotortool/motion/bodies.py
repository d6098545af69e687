"""The rows of several bodies end to end in one array, so that one call serves them all."""

from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask

T = TypeVar("T", bound=np.generic)


class Bodies(NamedTuple):
    """Body i has the rows from `edges[i]` up to `edges[i + 1]`, which may be none."""

    edges: Indices

    @classmethod
    def of_sizes(cls, sizes: Indices) -> "Bodies":
        edges = np.zeros(len(sizes) + 1, np.intp)
        np.add.accumulate(sizes, out=edges[1:])
        return cls(edges)

    @property
    def starts(self) -> Indices:
        return self.edges[:-1]

    @property
    def stops(self) -> Indices:
        return self.edges[1:]

    @property
    def sizes(self) -> Indices:
        return self.stops - self.starts

    @property
    def firsts(self) -> Indices:
        """The first row of each body that has one."""
        return self.starts[self.sizes > 0]

    def slices(self) -> list[slice]:
        """The rows of each body."""
        return [slice(start, stop) for start, stop in pairwise(self.edges.tolist())]

    def owners(self, rows: Indices) -> Indices:
        """The body of each of these rows."""
        return self.edges.searchsorted(rows, side="right") - 1

    def bounds(self, rows: Indices) -> tuple[Indices, Indices]:
        """Where the body of each of these rows starts, and where it stops."""
        owners = self.owners(rows)
        return self.starts[owners], self.stops[owners]

    def among(self, rows: Indices) -> "Bodies":
        """The same bodies in an array of only these rows, which must rise."""
        return Bodies(rows.searchsorted(self.edges))

    def spread(self, values: NDArray[T]) -> NDArray[T]:
        """From a value for each body to one for each row."""
        return values.repeat(self.sizes)

    def counting(self, origins: Indices) -> Indices:
        """Each body's rows, numbered from its own origin."""
        rows: Indices = np.arange(self.edges[-1]) + self.spread(origins - self.starts)
        return rows

    def reduce(self, operation: np.ufunc, values: NDArray[Any], empty: float = 0) -> NDArray[Any]:
        """The sum, the largest or the like of each body's values, and `empty` if it has none."""
        has_rows = self.sizes > 0
        if has_rows.all():
            return operation.reduceat(values, self.starts)
        result = np.full(len(has_rows), empty, values.dtype)
        result[has_rows] = operation.reduceat(values, self.starts[has_rows])
        return result

    def table(self, values: Floats) -> Floats:
        """The values as (bodies, rows), padded with NaN. For bodies of like size."""
        table = np.full((len(self.sizes), self.sizes.max(initial=1)), np.nan)
        table[self._cells(table)] = values
        return table

    def accumulate(self, operation: np.ufunc, values: Floats) -> Floats:
        """A running sum or the like, which starts anew in each body. For bodies of like size."""
        if (self.sizes == self.sizes[0]).all():
            return operation.accumulate(values.reshape(len(self.sizes), -1), axis=1).ravel()
        table = operation.accumulate(self.table(values), axis=1)
        return table[self._cells(table)]

    def _cells(self, table: Floats) -> Mask:
        return np.arange(table.shape[1]) < self.sizes[:, None]


def shares(count: int, most: int) -> list[range]:
    """So many things in even shares of at most so many."""
    parts = -(-count // most)
    return [range(count * i // parts, count * (i + 1) // parts) for i in range(parts)]


def by_body(groups: Indices) -> tuple[Indices, Indices, Bodies]:
    """The order that brings each group's rows together, the groups that occur, and their rows."""
    if not len(groups) or groups.min() == groups.max():
        ids = groups[:1].astype(np.intp)
        return np.arange(len(groups)), ids, Bodies.of_sizes(np.full(len(ids), len(groups)))
    # NumPy sorts integers of 16 bits in linear time.
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")
    sizes = np.bincount(groups)
    ids = np.flatnonzero(sizes)
    return order, ids, Bodies.of_sizes(sizes[ids])
