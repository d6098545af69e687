"""Keep large cells, such as images, out of memory while their rows wait for their neighbours."""

import pyarrow as pa

from rotortool.files.batch import Batch
from rotortool.files.shelf import Shelf

LARGE_CELL = 1024
"""Bytes. The longest window of cells below this takes less memory than two batches."""
_SHELF_BYTES = 256 << 20
"""A new file is begun after so much, so that the space of rows that are done is given back."""


class Parking:
    """Parks the batches of one input."""

    def __init__(self) -> None:
        self._shelf: Shelf | None = None

    def parked(self, batch: Batch) -> Batch:
        """The same rows, with any columns of large cells in a temporary file."""
        if batch.lines is not None or batch.reader.in_memory:
            return batch
        unsized = (i for i, kind in enumerate(batch.data.schema.types) if not _is_small(kind))
        large = [i for i in unsized if batch.column(i).nbytes > LARGE_CELL * max(len(batch), 1)]
        if not large:
            return batch
        shelf = self._shelf
        if shelf is None or shelf.size > _SHELF_BYTES:
            shelf = self._shelf = Shelf()
        return ParkedBatch(batch, large, shelf)


class ParkedBatch(Batch):
    """Reads its large cells back each time they are asked for."""

    def __init__(self, batch: Batch, large: list[int], shelf: Shelf) -> None:
        super().__init__(batch.reader, None, batch.first_row)
        data, self.warnings = batch.data, batch.warnings
        self._schema, self._rows, self._nbytes = data.schema, len(batch), batch.nbytes
        self._shelved = {index: shelf.put(data.select([index])) for index in large}
        # Copies, since a column may share its memory with all the others.
        small = set(range(data.num_columns)) - set(large)
        self._small = {index: pa.concat_arrays([data.column(index)]) for index in small}

    def __len__(self) -> int:
        return self._rows

    @property
    def data(self) -> pa.RecordBatch:
        """All its columns."""
        columns = [self.column(index) for index in range(len(self._schema))]
        return pa.RecordBatch.from_arrays(columns, schema=self._schema)

    @property
    def nbytes(self) -> int:
        """The memory that it takes when it is whole."""
        return self._nbytes

    def column(self, index: int) -> pa.Array:
        return self._small[index] if index in self._small else self._shelved[index]().column(0)


def _is_small(kind: pa.DataType) -> bool:
    """A dictionary is large for few rows, but is held only once."""
    return bool(pa.types.is_primitive(kind) or pa.types.is_dictionary(kind))
