"""Where record batches wait that would not fit in memory."""

import io
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.opening import reason

Shelved = Callable[[], pa.RecordBatch]
"""Reads a batch back. Any thread may call it, and more than once."""


class Shelf:
    """A temporary file, which goes with the last of what was put on it."""

    def __init__(self) -> None:
        try:
            self._file: IO[bytes] = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError:  # where no folder can be written to, memory has to do
            self._file = io.BytesIO()
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self.size = 0

    def put(self, batch: pa.RecordBatch) -> Shelved:
        """Write a batch."""
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, batch.schema) as writer:
            writer.write_batch(batch)
        left = memoryview(sink.getvalue())
        with self._lock:
            start = self._file.seek(self.size)
            self.size += len(left)
            try:
                while left:
                    left = left[self._file.write(left) :]
            except OSError as error:
                raise RotortoolError(
                    f"the rows that wait do not fit in the temporary folder: {reason(error)} "
                    "(TMPDIR names another folder)"
                ) from error
            return partial(self._read, start, self.size - start)

    def _read(self, start: int, size: int) -> pa.RecordBatch:
        with self._lock:
            self._file.seek(start)
            data = self._file.read(size)
        return pa.ipc.open_stream(data).read_next_batch()


def side_by_side(
    bands: Iterable[Iterable[pa.RecordBatch]], schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    """Batches of all the columns, from those of a few columns at a time, which are cut alike."""
    shelf = Shelf()
    shelved = [[shelf.put(part) for part in band] for band in bands]
    if len({len(parts) for parts in shelved}) > 1:
        raise pa.ArrowInvalid("its columns differ in length")
    for parts in zip(*shelved, strict=True):
        columns = [column for part in parts for column in part().columns]
        yield pa.RecordBatch.from_arrays(columns, schema=schema)
