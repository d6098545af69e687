"""The changed cells of a row group, which wait until it is complete: a chunk cannot be added to."""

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
    """Collects the changes to a band, which is a run of the output's columns, in one row group.

    They wait in the `spill` if there is one, and else in memory.
    """

    def __init__(self, band: range, rows: int, spill: Spill | None) -> None:
        self.band, self._rows, self._spill = band, rows, spill
        self._pieces: list[_Piece] = []

    def add(self, start: int, batch: pa.RecordBatch, unchanged: Collection[int]) -> None:
        """Keep the band's changed columns of some rows, which begin at `start` in the row group."""
        if columns := [column for column in self.band if column not in unchanged]:
            cells = batch.select(columns)
            kept = self._spill.put_batch(cells) if self._spill else lambda: cells
            self._pieces.append(_Piece(start, columns, kept))

    def whole_columns(
        self, read_old: Callable[[list[int]], list[pa.ChunkedArray]]
    ) -> dict[int, pa.ChunkedArray]:
        """All the cells of each column that has changed, in order. It can be called only once.

        `read_old` gives some of the input's columns, for the rows in which they have not changed.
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
    """A column of some runs of new cells, each given with its first row, and the old between."""
    if old is None:
        return pa.chunked_array([array for _, array in parts])
    arrays, row = [], 0
    for start, array in parts:
        arrays += [*old[row:start].chunks, array]
        row = start + len(array)
    return pa.chunked_array(arrays + old[row:].chunks)
