"""The changed cells of a Parquet row group, which `copying.py` collects until that is complete.

They have to wait because a column's chunk is encoded in one piece, and cannot be added to.

A chunk is the pages of one stored column in one row group. A spill keeps data in memory, and beyond
a budget on disk.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import pyarrow as pa

from rotortool.files.spill import Spill


class _Piece(NamedTuple):
    """Some consecutive rows, in those columns that have changed in them."""

    start: int
    """The index of its first row in the row group."""
    columns: list[int]
    cells: Callable[[], pa.RecordBatch]


class NewCells:
    """The changes to a band, which is a run of the output's columns, in a row group of `rows` rows.

    They wait in the `spill` if there is one, and else in memory.
    """

    def __init__(self, band: range, rows: int, spill: Spill | None) -> None:
        self.band, self._rows, self._spill = band, rows, spill
        self._pieces: list[_Piece] = []

    def add(self, start: int, batch: pa.RecordBatch, unchanged: Collection[int]) -> None:
        """Keep the band's changed columns of some rows, which begin at `start` in the row group.

        `batch` has all the output's columns, and `unchanged` has the indices of those in which no
        cell of these rows has changed.
        """
        if columns := [column for column in self.band if column not in unchanged]:
            cells = batch.select(columns)
            restore = self._spill.put_batch(cells) if self._spill else lambda: cells
            self._pieces.append(_Piece(start, columns, restore))

    def whole_columns(
        self, read_old: Callable[[list[int]], list[pa.ChunkedArray]]
    ) -> dict[int, pa.ChunkedArray]:
        """Return all the cells of each column that has changed, by its index. Call it only once.

        `read_old` gives the input's cells of some columns, for the rows in which they have not
        changed.
        """
        parts: dict[int, list[tuple[int, pa.Array]]] = {}
        for start, columns, cells in self._pieces:
            for column, array in zip(columns, cells().columns, strict=True):
                parts.setdefault(column, []).append((start, array))
        self._pieces = []
        columns = sorted(parts)
        lacking = [c for c in columns if sum(len(array) for _, array in parts[c]) < self._rows]
        old = dict(zip(lacking, read_old(lacking), strict=True)) if lacking else {}
        return {column: _spliced(parts[column], old.get(column)) for column in columns}


def _spliced(parts: list[tuple[int, pa.Array]], old: pa.ChunkedArray | None) -> pa.ChunkedArray:
    """Join runs of new cells, each given with its first row, with the `old` cells between them.

    `old` is the whole column as it was, or None if the runs cover every row.
    """
    if old is None:
        return pa.chunked_array([array for _, array in parts])
    arrays, row = [], 0
    for start, array in parts:
        arrays += [*old[row:start].chunks, array]
        row = start + len(array)
    return pa.chunked_array(arrays + old[row:].chunks)
