"""Parquet, a batch at a time."""

import contextlib
import inspect
import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.errors import RotortoolError
from rotortool.files import arrow, parquet_types
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.dictionaries import with_nulls_outside
from rotortool.files.opening import Severable
from rotortool.files.row_groups import RowGroups
from rotortool.files.schemas import output_schema
from rotortool.files.stream import (
    MAX_COLUMNS,
    Plan,
    Reader,
    ReadOptions,
    Source,
    Writer,
    arrow_errors,
    decoded,
)

_READ_BUFFER = 1 << 16
"""For each column. A page that is larger is read past it, with one copy fewer."""
_ROW_GROUP_BYTES = 4_000_000
"""Smaller batches are gathered to this size, since each write makes a row group."""
_CHUNK_BYTES = 1 << 15
"""The least of each column in a row group, which costs time and a kilobyte until the footer."""
_WIDEST_ROW_GROUP_BYTES = 64 << 20
_VALUES_AT_ONCE = 8192
"""Arrow checks the size of a page after each so many values; by default after 1,024."""
_PAGES_BY_SIZE = (
    {"max_rows_per_page": 1 << 20}
    if "max_rows_per_page" in inspect.signature(pq.ParquetWriter).parameters
    else {}
)
"""Recent versions of Arrow end a page at 20,000 rows, and take a third longer to write them."""
_ROWS_OF_A_COUNTER = 1000
_ARROW_SCHEMA = b"ARROW:schema"
_CODECS = {"UNCOMPRESSED": "none", "LZ4_RAW": "lz4", "LZO": "snappy"}


class ParquetReader(Reader):
    """Reads pages as they are needed, so that memory does not grow with the row groups."""

    format = "parquet"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        # Arrow reads a file that it opened itself without taking Python's lock.
        native = getattr(source.stream, "name", None) == source.name and os.path.isfile(source.name)
        with arrow_errors(self.name, "Parquet"):
            self._raw = (
                pa.OSFile(os.fsencode(source.name)) if native else pa.PythonFile(source.stream, "r")
            )
            self._file = self._open()
            footer = self._file.metadata.metadata or {}
            keys = {key: value for key, value in footer.items() if key != _ARROW_SCHEMA}
            self.stored, schema = self._file.schema, self._file.schema_arrow
            self.schema = schema.with_metadata(keys | (schema.metadata or {}))
        if self._file.metadata.num_columns > MAX_COLUMNS:
            raise RotortoolError(f"{self.name}: more than {MAX_COLUMNS:,} columns")
        self.rows = self._file.metadata.num_rows
        self._batches = self._read(options)
        self.head = next(self._batches)

    def lazy_batches(self) -> Iterator[LazyBatch]:
        return map(decoded, chain([self.head], self._batches))

    def progress(self, rows: int) -> float:
        return rows / max(int(self._file.metadata.num_rows), 1)

    def codec(self) -> str:
        """The compression that most of the columns have."""
        if not self._file.metadata.num_row_groups:
            return "snappy"
        group = self._file.metadata.row_group(0)
        codecs = Counter(group.column(i).compression for i in range(group.num_columns))
        codec: str = codecs.most_common(1)[0][0]
        return _CODECS.get(codec, codec.lower())

    def _open(self) -> pq.ParquetFile:
        options = {
            "pre_buffer": False,
            "buffer_size": _READ_BUFFER,
            "page_checksum_verification": True,
        }
        file = pq.ParquetFile(self._raw, **options)
        unit, rounds = parquet_types.int96_unit(file, self._raw, options)
        if rounds:
            self.warnings.append(
                "its timestamps lie too far apart for nanoseconds, and were cut to microseconds"
            )
        if unit == "ns":
            return file
        return pq.ParquetFile(self._raw, coerce_int96_timestamp_unit=unit, **options)

    def _read(self, options: ReadOptions) -> Iterator[Batch]:
        metadata, rows = self._file.metadata, 0
        with arrow_errors(self.name, "Parquet"):
            threads = options.threads or pa.cpu_count()
            groups = RowGroups(self._file, self._raw, images=options.images, threads=threads)
            for data in groups.batches():
                yield Batch(self, data.replace_schema_metadata(self.schema.metadata), rows)
                rows += data.num_rows
            if rows != metadata.num_rows:
                raise pa.ArrowInvalid(f"it has {rows} of its {metadata.num_rows} rows")
            if not rows:
                yield Batch(self, arrow.empty_batch(self.schema))
            self._file.close(force=True)


class ParquetWriter(Writer):
    """Writes with the input's compression and metadata, if it was Parquet too.

    Arrow encodes a row group on one thread, so that goes on while the next is gathered.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        self._sink = Severable(stream)
        self._encoder = ThreadPoolExecutor(1)
        self._encoding: Future[None] | None = None
        if self.is_draft:
            # As in reading, Arrow's own file takes no lock. Truncating it would make ext4 flush it.
            with contextlib.suppress(OSError):
                self._sink = pa.OSFile(os.fsencode(stream.name), "ab")
        self._file: pq.ParquetWriter | None = None
        self._waiting: list[pa.RecordBatch] = []
        self._size = 0

    def write(self, encoded: Batch) -> None:
        data = encoded.data
        if not isinstance(self.plan.origin, ParquetReader):
            data = pa.record_batch(list(map(with_nulls_outside, data.columns)), schema=data.schema)
        self._waiting.append(data)
        self._size += encoded.data.get_total_buffer_size()
        for_columns = min(encoded.data.num_columns * _CHUNK_BYTES, _WIDEST_ROW_GROUP_BYTES)
        if self._size >= max(_ROW_GROUP_BYTES, for_columns):
            self._flush()

    def finish(self) -> None:
        file = self._flush()
        self._wait()
        file.close()

    def close(self) -> None:
        self._encoder.shutdown()
        # The sink goes first, or the footer would make half a file look whole.
        self._sink.close()
        if self._file is not None:
            with contextlib.suppress(OSError, pa.ArrowException):
                self._file.close()

    def _flush(self) -> pq.ParquetWriter:
        self._file = self._file or self._open(self._waiting[0])
        if self._waiting:
            columns = pa.Table.from_batches(self._waiting).columns
            table = pa.Table.from_arrays(columns, schema=self._file.schema)
            self._wait()
            if self.is_draft:
                self._encoding = self._encoder.submit(self._file.write_table, table)
            else:  # a pipe may block, and only this thread can be interrupted
                self._file.write_table(table)
        self._waiting, self._size = [], 0
        return self._file

    def _wait(self) -> None:
        if self._encoding:
            self._encoding.result()

    def _open(self, first: pa.RecordBatch) -> pq.ParquetWriter:
        origin, schema = self.plan.origin, output_schema(first.schema, self.plan)
        options: dict[str, Any] = {"compression": "snappy"}
        if isinstance(origin, ParquetReader):
            options = parquet_types.options_to_keep(origin.stored, schema)
            self.warnings += parquet_types.changes(origin.schema, origin.stored, schema, options)
            options["compression"] = origin.codec()
        elif unfit := parquet_types.first_unfit(schema):
            raise RotortoolError(
                f'{self.plan.name}: Parquet cannot hold the column "{unfit.name}" ({unfit.type}); '
                "add --only-tracks to drop it, or write Feather"
            )
        each = zip(schema.names, first.columns, strict=True)
        repetitive = [name for name, column in each if _may_repeat(column)]
        return pq.ParquetWriter(
            self._sink,
            schema,
            use_dictionary=repetitive,
            write_batch_size=_VALUES_AT_ONCE,
            **_PAGES_BY_SIZE,
            **options,
        )


def _may_repeat(column: pa.Array) -> bool:
    """Floats, counters and clocks rarely do: a dictionary of them is slow to build, and larger."""
    kind, start = column.type, column[:_ROWS_OF_A_COUNTER]
    if pa.types.is_timestamp(kind):
        start = start.view(pa.int64())
    if pa.types.is_integer(start.type) and len(start) == _ROWS_OF_A_COUNTER:
        values = arrow.unwrap(start)
        return not (values[1:] > values[:-1]).all()
    return not pa.types.is_floating(kind)
