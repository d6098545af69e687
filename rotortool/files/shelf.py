"""Where record batches wait that would not fit in memory."""

import io
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.opening import reason

Shelved = Callable[[], pa.RecordBatch]
"""Reads a batch back. Any thread may call it, and more than once."""


class Shelf:
    """A temporary file, which goes with the last of what was put on it."""

    def __init__(self) -> None:
        try:
            self._file: io.FileIO | io.BytesIO = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError:  # where no folder can be written to, memory has to do
            self._file = io.BytesIO()
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self.size = 0

    def put(self, batch: pa.RecordBatch) -> Shelved:
        """Write a batch."""
        data, decode = _encoded(batch)
        left, size = memoryview(data), len(data)
        with self._lock:
            start = self._file.seek(self.size)
            self.size += size
            try:
                while left:
                    left = left[self._file.write(left) :]
            except OSError as error:
                raise RotortoolError(
                    f"the rows that wait do not fit in the temporary folder: {reason(error)} "
                    "(TMPDIR names another folder)"
                ) from error
            return lambda: decode(self._read(start, size))

    def put_all(self, batches: Iterable[pa.RecordBatch]) -> list[Shelved]:
        """Write one batch after another."""
        return [self.put(batch) for batch in batches]

    def _read(self, start: int, size: int) -> pa.Buffer:
        data = pa.allocate_buffer(size)
        with self._lock:
            self._file.seek(start)
            left = memoryview(data)
            while left and (done := self._file.readinto(left)):
                left = left[done:]
        return data


def _encoded(batch: pa.RecordBatch) -> tuple[pa.Buffer, Callable[[pa.Buffer], pa.RecordBatch]]:
    """A batch as bytes, and the way back. A bare message is quickest, but has no dictionaries."""
    if all(map(pa.types.is_primitive, batch.schema.types)):
        return batch.serialize(), partial(pa.ipc.read_record_batch, schema=batch.schema)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue(), lambda data: pa.ipc.open_stream(data).read_next_batch()


def side_by_side(
    bands: Iterable[Iterable[pa.RecordBatch]], schema: pa.Schema, threads: int = 1
) -> Iterator[pa.RecordBatch]:
    """Batches of all the columns, from those of a few columns at a time, which are cut alike."""
    shelf = Shelf()
    with ThreadPoolExecutor(threads) as pool:
        shelved = list((pool.map if threads > 1 else map)(shelf.put_all, bands))
    if len({len(parts) for parts in shelved}) > 1:
        raise pa.ArrowInvalid("its columns differ in length")
    for parts in zip(*shelved, strict=True):
        columns = [column for part in parts for column in part().columns]
        yield pa.RecordBatch.from_arrays(columns, schema=schema)
