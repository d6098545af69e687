"""The rows of several bodies end to end in one array, so that one NumPy call serves them all.

`Bodies` says which rows are whose. The rules also use it for any other division of an array into
consecutive runs, such as the stretches between cuts. A body is one tracked thing. A group is the
rows of one body, where several share their columns.
"""

from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask

T = TypeVar("T", bound=np.generic)


class Bodies(NamedTuple):
    """A division of an array's rows into consecutive runs, one for each body.

    Body i has the rows from `edges[i]` up to `edges[i + 1]`, which may be none.
    """

    edges: Indices

    @classmethod
    def of_sizes(cls, sizes: Indices) -> "Bodies":
        """Return the bodies that have these numbers of rows."""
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
        """Return the number of the body that each of `rows` belongs to."""
        return self.edges.searchsorted(rows, side="right") - 1

    def bounds(self, rows: Indices) -> tuple[Indices, Indices]:
        """Return, for each of `rows`, its body's first row and the row after its last."""
        owners = self.owners(rows)
        return self.starts[owners], self.stops[owners]

    def among(self, rows: Indices) -> "Bodies":
        """Return the same bodies as a division of `array[rows]`. The `rows` must rise."""
        return Bodies(rows.searchsorted(self.edges))

    def spread(self, values: NDArray[T]) -> NDArray[T]:
        """Repeat a value for each body, so that there is one for each row."""
        return values.repeat(self.sizes)

    def counting(self, origins: Indices) -> Indices:
        """Return a number for each row, which counts up from `origins[i]` in body i.

        With each body's first row in another array as its origin, that gives its rows there.
        """
        rows: Indices = np.arange(self.edges[-1]) + self.spread(origins - self.starts)
        return rows

    def reduce(self, operation: np.ufunc, values: NDArray[Any], empty: float = 0) -> NDArray[Any]:
        """Reduce each body's `values` to one, such as their sum. A body of no rows gets `empty`.

        `operation` is a ufunc such as `np.add`. `values` is (n,), and the result is (bodies,).
        """
        has_rows = self.sizes > 0
        if has_rows.all():
            return operation.reduceat(values, self.starts)
        result = np.full(len(has_rows), empty, values.dtype)
        result[has_rows] = operation.reduceat(values, self.starts[has_rows])
        return result

    def table(self, values: Floats) -> Floats:
        """Lay a value for each row out as (bodies, most rows), padded with NaN.

        The padding wastes memory unless the bodies are of like size.
        """
        table = np.full((len(self.sizes), self.sizes.max(initial=1)), np.nan)
        table[self._cells(table)] = values
        return table

    def accumulate(self, operation: np.ufunc, values: Floats) -> Floats:
        """Return a running sum or the like, (n,), which starts anew in each body.

        Like `table`, it is for bodies of like size. `operation` is a ufunc such as `np.add`, and
        `values` has a number for each row.
        """
        if (self.sizes == self.sizes[0]).all():
            return operation.accumulate(values.reshape(len(self.sizes), -1), axis=1).ravel()
        table = operation.accumulate(self.table(values), axis=1)
        return table[self._cells(table)]

    def _cells(self, table: Floats) -> Mask:
        """Mark the cells of a `table` that are no padding."""
        return np.arange(table.shape[1]) < self.sizes[:, None]


def shares(count: int, most: int) -> list[range]:
    """Split `range(count)` into the fewest ranges of at most `most`, all of like length."""
    parts = -(-count // most)
    return [range(count * i // parts, count * (i + 1) // parts) for i in range(parts)]


def by_body(groups: Indices) -> tuple[Indices, Indices, Bodies]:
    """Sort interleaved rows into bodies, given the number of each row's group, (n,).

    Returns the stable order that brings each group's rows together, the numbers of the groups that
    occur, and which of the sorted rows belong to which.
    """
    if not len(groups) or groups.min() == groups.max():
        ids = groups[:1].astype(np.intp)
        return np.arange(len(groups)), ids, Bodies.of_sizes(np.full(len(ids), len(groups)))
    # NumPy sorts integers of 16 bits in linear time.
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")
    sizes = np.bincount(groups)
    ids = np.flatnonzero(sizes)
    return order, ids, Bodies.of_sizes(sizes[ids])
