"""Arrow tables in memory, behind the same reader and writer as files, for the library."""

import io
from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from rotortool.files.base import Plan, Reader, Source, Writer, batch_rows, decoded
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.schemas import output_schema
from rotortool.files.spill import Spill


class NamedTable(str):
    """A table in the place of a path. As a string it is the name that messages give it."""

    table: pa.Table

    def __new__(cls, name: str, table: pa.Table) -> "NamedTable":
        self = super().__new__(cls, name)
        self.table = table
        return self

    def __str__(self) -> str:
        return self

    def reader(self) -> "TableReader":
        """Return a new reader of the table."""
        return TableReader(self.table, super().__str__())


class _BatchInMemory(Batch):
    """Rows of a table that is in memory anyway, so that keeping them costs nothing."""

    def slice(self, start: int, stop: int) -> Batch:
        """Return the rows from the index `start` up to `stop`, as a batch of this kind."""
        return _BatchInMemory(self.reader, self.data[start:stop], self.first_row + start)

    def spilled(self, spill: Spill) -> LazyBatch:
        """Return a function that gives this batch back. Nothing is put in the `spill`."""
        return decoded(self)


class TableReader(Reader):
    """A table in memory as an input, in batches of the usual size however it is chunked.

    `name` is what messages call it.
    """

    format = "parquet"
    in_memory = True

    def __init__(self, table: pa.Table, name: str = "table") -> None:
        super().__init__(Source(name, io.BytesIO()))
        self._table = table
        self._batch_rows = batch_rows(table.nbytes / max(table.num_rows, 1))
        self.head, self.rows = self._batch(0), table.num_rows

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield a function that makes each batch, in order. An empty table gives one batch."""
        for first in range(0, max(self._table.num_rows, 1), self._batch_rows):
            yield partial(self._batch, first)

    def _batch(self, first: int) -> Batch:
        """Return the batch that starts at the row with the index `first`."""
        columns = [_joined(column) for column in self._table.slice(first, self._batch_rows).columns]
        return _BatchInMemory(
            self, pa.RecordBatch.from_arrays(columns, schema=self._table.schema), first
        )


class TableWriter(Writer):
    """An output that gathers its batches into a table in memory.

    `plan` has the output's metadata and the input's reader.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(io.BytesIO(), plan)
        self._batches: list[pa.RecordBatch] = []

    def write(self, encoded: Batch) -> None:
        """Keep the columns of the next batch."""
        self._batches.append(encoded.data)

    def table(self) -> pa.Table:
        """Return all the rows that were written, with the output's metadata."""
        table = pa.Table.from_batches(self._batches)
        return table.replace_schema_metadata(output_schema(table.schema, self.plan).metadata)


def _joined(column: pa.ChunkedArray) -> pa.Array:
    """Return the chunks of a column as one array."""
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)
