"""Keep what a later pass needs: in memory while there is little of it, and then on disk.

A spill holds that data. All the spills of a process share one budget of memory.
"""

import io
import math
import mmap
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.errors import RotortoolError, reason

T = TypeVar("T")

MEMORY_BYTES = 48 << 20
"""What all the spills of a process may keep in memory together."""
FILE_BYTES = 256 << 20
"""A new file is begun after so much, so that the space of what is no longer needed is freed."""
_ALIGNMENT = 64

SpilledArray = Callable[[], NDArray[Any]]
"""Gives an array back, read-only. Any thread may call it, and more than once."""


class _TemporaryBytes(io.FileIO):
    """A file whose failure to grow names the temporary folder, and not the output."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise _no_room(error) from error


def temporary_file() -> io.BufferedRandom:
    """A new file with no name, which goes when it is closed. A full disk is a `RotortoolError`."""
    try:
        with tempfile.TemporaryFile(buffering=0) as file:
            return io.BufferedRandom(_TemporaryBytes(os.dup(file.fileno()), "r+"))
    except OSError as error:
        raise _no_room(error) from error


def _no_room(error: OSError) -> RotortoolError:
    """Return the error for a temporary folder that cannot be written to, with the reason."""
    return RotortoolError(
        f"the temporary folder {tempfile.tempdir or ''} cannot hold the rows that wait: "
        f"{reason(error)}. Make room there, or name another folder with TMPDIR"
    )


class _Budget:
    """The count of the bytes that all spills keep in memory."""

    def __init__(self) -> None:
        self._used, self._lock = 0, threading.RLock()

    def keep(self, make: Callable[[], T], size: int) -> Callable[[], T] | None:
        """Make a value of `size` bytes if it fits, and return a function that gives it.

        Its bytes count until that function is garbage collected. The result is None, and `make` is
        not called, if it does not fit.
        """
        with self._lock:
            if self._used + size > MEMORY_BYTES:
                return None
            self._used += size
        getter = _constant(make())
        weakref.finalize(getter, self._release, size).atexit = False
        return getter

    def _release(self, size: int) -> None:
        """Stop counting `size` bytes, whose value has been let go."""
        with self._lock:
            self._used -= size


_BUDGET = _Budget()


class _SpillFile:
    """A temporary file of arrays, which goes with the last reference to any of them."""

    def __init__(self) -> None:
        self._file, self.size = temporary_file(), 0
        # Closing the raw file drops what a failed write left in the buffer.
        weakref.finalize(self, self._file.raw.close)

    def append(self, rows: Sequence[NDArray[Any]]) -> SpilledArray:
        """Write arrays of one shape and type, and return the way to get them back stacked.

        The function that is returned gives an array (len(rows), ...), mapped from the file.
        """
        start = self._file.seek(self.size)
        for row in rows:
            self._file.write(np.ascontiguousarray(row).data)
        self._file.flush()
        self.size = -(-self._file.tell() // _ALIGNMENT) * _ALIGNMENT  # rounded up
        return partial(self._mapped, start, (len(rows), *rows[0].shape), rows[0].dtype)

    def _mapped(self, start: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
        """Return the read-only array of this shape and type that lies at the byte `start`.

        Only this array is mapped, so that its pages stop counting as resident once it is let go.
        """
        count, skipped = math.prod(shape), start % mmap.ALLOCATIONGRANULARITY
        size, offset = skipped + count * dtype.itemsize, start - skipped
        pages = mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ, offset=offset)
        return np.frombuffer(pages, dtype, count, skipped).reshape(shape)


class Spill:
    """A store for arrays, bytes and record batches, which any thread may add to.

    Each method returns a function that gives the data back. Nothing has to be closed: memory and
    disk are freed when those functions are no longer held. Unless it `uses_memory`, it puts
    everything on disk from the start.
    """

    def __init__(self, *, uses_memory: bool = True) -> None:
        self._uses_memory = uses_memory
        self._file: _SpillFile | None = None
        self._lock = threading.Lock()

    def put(self, rows: Sequence[NDArray[Any]] | NDArray[Any]) -> SpilledArray:
        """Keep a copy of arrays of one shape and type. They come back stacked on a first axis."""
        size = sum(row.nbytes for row in rows)
        if self._uses_memory and (restore := _BUDGET.keep(partial(np.array, rows), size)):
            return restore
        return self._on_disk(rows) if size else _constant(np.array(rows))

    def put_bytes(self, data: bytes) -> Callable[[], bytes]:
        """Keep some bytes."""
        if not data:
            return bytes
        if self._uses_memory and (restore := _BUDGET.keep(_constant(data), len(data))):
            return restore
        stored = self._on_disk([np.frombuffer(data, np.uint8)])
        return lambda: stored().tobytes()

    def put_batch(self, batch: pa.RecordBatch) -> Callable[[], pa.RecordBatch]:
        """Keep a record batch."""
        size = batch.get_total_buffer_size()
        if self._uses_memory and (restore := _BUDGET.keep(_constant(batch), size)):
            return restore
        data, decode = _encoded(batch)
        stored = self._on_disk([np.frombuffer(data, np.uint8)])
        # A copy, since each mapping holds a file descriptor, and writers gather many batches.
        return lambda: decode(pa.py_buffer(stored()[0].copy()))

    def _on_disk(self, rows: Sequence[NDArray[Any]] | NDArray[Any]) -> SpilledArray:
        """Append arrays to the present temporary file, or to a new one if that is full.

        Returns a function that gives the `rows` back, stacked on a first axis.
        """
        with self._lock:
            if self._file is None or self._file.size > FILE_BYTES:
                try:
                    self._file = _SpillFile()
                except RotortoolError:  # where no folder can be written to, memory has to do
                    return _constant(np.array(rows))
            return self._file.append(list(rows))


def _constant(value: T) -> Callable[[], T]:
    return lambda: value


def _encoded(batch: pa.RecordBatch) -> tuple[pa.Buffer, Callable[[pa.Buffer], pa.RecordBatch]]:
    """Return a batch as bytes, and the function that decodes them.

    A single message is quickest, but has no place for dictionaries.
    """
    if all(map(pa.types.is_primitive, batch.schema.types)):
        return batch.serialize(), partial(pa.ipc.read_record_batch, schema=batch.schema)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue(), lambda data: pa.ipc.open_stream(data).read_next_batch()


def side_by_side(
    bands: Iterable[Iterable[pa.RecordBatch]], schema: pa.Schema | None, threads: int = 1
) -> Iterator[pa.RecordBatch]:
    """Yield batches of all the columns, from bands: the batches of a few columns at a time.

    Each band is read to its end and spilled, so that few columns are open at once. All must be cut
    at the same rows. Without a `schema`, the columns keep the fields that they have in their bands.
    Up to `threads` bands are read at once.
    """
    spill = Spill(uses_memory=False)

    def spilled(band: Iterable[pa.RecordBatch]) -> list[Callable[[], pa.RecordBatch]]:
        return list(map(spill.put_batch, band))

    with ThreadPoolExecutor(threads) as pool:
        waiting = list((pool.map if threads > 1 else map)(spilled, bands))
    if len({len(parts) for parts in waiting}) > 1:
        raise pa.ArrowInvalid("its columns differ in length")
    for parts in zip(*waiting, strict=True):
        batches = [part() for part in parts]
        columns = [column for batch in batches for column in batch.columns]
        schema = schema or pa.schema([field for batch in batches for field in batch.schema])
        yield pa.RecordBatch.from_arrays(columns, schema=schema)
