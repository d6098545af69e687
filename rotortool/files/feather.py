"""Read and write Feather, which is Arrow's IPC format: a file with a footer, or a stream.

A stored batch is a record batch as the file has it. A band is a few adjacent columns that are read
together. The codec is the compression. A view is Arrow's layout for text and bytes in which each
cell points into shared buffers.
"""

import contextlib
import inspect
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow, ipc_messages, sizing, views
from rotortool.files.base import (
    MAX_COLUMNS,
    Plan,
    Reader,
    ReadOptions,
    Source,
    Writer,
    arrow_errors,
    batch_rows,
    decoded,
)
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.dictionaries import OneDictionary
from rotortool.files.formats import extension
from rotortool.files.opening import STANDARD, DetachableStream, target_name
from rotortool.files.schemas import output_schema
from rotortool.files.spill import side_by_side

_FILE_MAGIC = b"ARROW1"
_HELD_BYTES = 32 << 20
"""A file whose stored batches are larger is read a few columns at a time."""
_WRITES_FOOTER_KEYS = "metadata" in inspect.signature(pa.ipc.new_file).parameters


class FeatherReader(Reader):
    """A Feather input. It holds one of the stored batches at a time, or a few columns of one.

    `source` is the open input, and the `options` are not used.
    """

    format = "feather"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        self.footer_keys: dict[bytes, bytes] = {}
        self._share: float | None = None
        stream = ipc_messages.Replayed(source.stream)
        self.is_stream = not self._has_footer()
        with arrow_errors(self.name, "Feather"):
            stored = self._open_stream(stream) if self.is_stream else self._open_file()
        self.schema = views.without_views(self.stored_schema)
        if len(self.schema) > MAX_COLUMNS:
            raise RotortoolError(f"{self.name}: more than {MAX_COLUMNS:,} columns")
        self._batches = self._read(stored)
        self.head = next(self._batches)

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield all the rows in order, as functions that give a batch that is decoded already."""
        return map(decoded, chain([self.head], self._batches))

    def progress(self, rows: int) -> float | None:
        """Return the share read, from 0 to 1: of a stream's bytes, or a file's stored batches.

        It is None if that is not known. `rows` is not used.
        """
        return self.source.progress() if self.is_stream else self._share

    def _has_footer(self) -> bool:
        """Whether the input can be read in any order, and starts as a file and not a stream."""
        if self.source.size is None:
            return False
        start = self.source.stream.read(len(_FILE_MAGIC))
        self.source.stream.seek(0)
        return start == _FILE_MAGIC

    def _open_file(self) -> Iterator[pa.RecordBatch]:
        """Read the schema and the codec of a file with a footer, and return its stored batches."""
        file = self._columns_of_file()
        self.stored_schema = file.schema
        self.codec = ipc_messages.file_codec(self.source.stream)
        self.footer_keys = dict(getattr(file, "metadata", None) or {})
        size = (self.source.size or 0) // max(file.num_record_batches, 1)
        banded = size > _HELD_BYTES and len(file.schema) > 1

        def stored() -> Iterator[pa.RecordBatch]:
            for index in range(file.num_record_batches):
                self._share = index / file.num_record_batches
                if banded:
                    yield from self._in_bands(index, size)
                else:
                    yield _checked(file.get_batch(index))

        return stored()

    def _columns_of_file(self, columns: Sequence[int] = ()) -> pa.ipc.RecordBatchFileReader:
        """Return Arrow's reader of some columns, or of all if none is named."""
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=list(columns))
        return pa.ipc.open_file(self.source.stream, options=options)

    def _in_bands(self, index: int, size: int) -> Iterator[pa.RecordBatch]:
        """Read the stored batch `index`, of about `size` bytes, a few columns at a time."""
        columns = range(len(self.schema))
        width = max(len(columns) * _HELD_BYTES // (2 * size), 1)

        def band(first: int) -> Iterator[pa.RecordBatch]:
            # Arrow reserves the whole batch each time, and fills another part of it.
            pa.default_memory_pool().release_unused()
            stored = _checked(
                self._columns_of_file(columns[first : first + width]).get_batch(index)
            )
            rows = batch_rows(max(size / max(len(stored), 1), 8 * len(columns)))
            return (stored.slice(start, rows) for start in range(0, len(stored), rows))

        return side_by_side(map(band, columns[::width]), self.schema)

    def _open_stream(self, stream: ipc_messages.Replayed) -> Iterator[pa.RecordBatch]:
        """Read the schema and the codec of a stream, and return its stored batches."""
        self.codec = ipc_messages.stream_codec(stream)
        stream.rewind()
        batches = pa.ipc.open_stream(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
        self.stored_schema = batches.schema

        def stored() -> Iterator[pa.RecordBatch]:
            yield from map(_checked, batches)
            if not stream.has_ended:
                self.warnings.append("the stream does not mark its end, and may be cut off")
            elif stream.read(1):
                raise pa.ArrowInvalid("more follows the end of the stream")

        return stored()

    def _read(self, stored: Iterator[pa.RecordBatch]) -> Iterator[Batch]:
        """Yield the stored batches, cut or joined to the usual size."""
        rows = 0
        with arrow_errors(self.name, "Feather"):
            for data in sizing.gathered(chain.from_iterable(map(sizing.cut, filter(len, stored)))):
                yield Batch(self, data, rows)
                rows += len(data)
            if not rows:
                yield Batch(self, arrow.empty_batch(self.schema))


def _checked(stored: pa.RecordBatch) -> pa.RecordBatch:
    """Validate a stored batch, and return it with plain text and bytes in place of views."""
    stored.validate(full=True)  # Arrow trusts the offsets in a file, and follows them
    if all(map(pa.types.is_primitive, stored.schema.types)):
        return stored
    return views.cast(stored.columns, views.without_views(stored.schema))


class FeatherWriter(Writer):
    """A Feather output, with the input's compression and metadata if that was Feather too.

    `stream` takes the bytes, and `plan` has the output's name and metadata and the input's reader.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        self._origin = plan.origin if isinstance(plan.origin, FeatherReader) else None
        self._sink = DetachableStream(stream)
        self._is_stream = self._wants_stream()
        self._file: Any = None
        self._waiting: OneDictionary | None = None

    def write(self, encoded: Batch) -> None:
        """Write a batch, or hold it if a file's dictionaries must be completed first.

        The first batch settles the schema, even if it has no rows.
        """
        if self._file is None:
            self._schema = output_schema(encoded.data.schema, self.plan)
            if self._origin:
                self._schema = views.with_views(self._schema, self._origin.stored_schema)
            self._file = self._open()
            if not self._is_stream and any(map(pa.types.is_dictionary, self._schema.types)):
                self._waiting = OneDictionary(self._schema)
        elif not len(encoded):
            return
        with self._dictionary_errors():
            if self._waiting:
                self._waiting.add(encoded.data.columns)
            else:
                self._write(encoded.data.columns)

    def finish(self) -> None:
        """Write the batches that waited for their dictionaries, and the footer or end mark."""
        if self._waiting:
            with self._dictionary_errors():
                for columns in self._waiting.batches():
                    self._write(columns)
        self._file.close()

    def close(self) -> None:
        """Cut Arrow off from the stream, so that it cannot make half a file look whole."""
        self._sink.close()

    def _wants_stream(self) -> bool:
        """Whether to write a stream and not a file: as a new extension says, or as the input was.

        Standard output gets a stream if the input was no Feather.
        """
        ending = extension(self.plan.name)
        renamed = ending != extension(self.plan.origin.name)
        if renamed and ending in (".arrows", ".feather"):
            return ending == ".arrows"
        return self._origin.is_stream if self._origin else self.plan.name == target_name(STANDARD)

    def _open(self) -> Any:
        """Return Arrow's writer, with a Feather input's codec and, if it can, its footer's keys."""
        options = pa.ipc.IpcWriteOptions(
            compression=self._origin.codec if self._origin else None,
            use_threads=False,
            emit_dictionary_deltas=not self._is_stream,
        )
        keys = self._origin.footer_keys if self._origin else {}
        if keys and _WRITES_FOOTER_KEYS and not self._is_stream:
            return pa.ipc.new_file(self._sink, self._schema, options=options, metadata=keys)
        new = pa.ipc.new_stream if self._is_stream else pa.ipc.new_file
        return new(self._sink, self._schema, options=options)

    def _write(self, columns: list[pa.Array]) -> None:
        """Write columns as one stored batch, with views where the output's schema has them."""
        self._file.write_batch(views.cast(columns, self._schema))

    @contextlib.contextmanager
    def _dictionary_errors(self) -> Iterator[None]:
        """Turn Arrow's refusal of the dictionaries into an error that advises a stream."""
        try:
            yield
        except pa.ArrowInvalid as error:
            raise RotortoolError(
                f"{self.plan.name}: a Feather file has one dictionary for each column, and the "
                f"input's do not fit in one ({error}); write a stream, under a name in .arrows"
            ) from error
