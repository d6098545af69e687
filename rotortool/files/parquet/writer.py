"""Write Parquet in new row groups, with every column encoded.

This is the writer wherever `copying.py` cannot copy chunks: if the rows change, for example, or the
input has another format.
"""

import contextlib
import inspect
import os
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files.base import Plan, Writer
from rotortool.files.batch import Batch
from rotortool.files.dictionaries import with_nulls_outside
from rotortool.files.opening import DetachableStream
from rotortool.files.parquet import stored_types
from rotortool.files.parquet.reader import ParquetReader
from rotortool.files.schemas import output_schema

_ROW_GROUP_BYTES = 4_000_000
"""Smaller batches are gathered to this size, since each write makes a row group."""
_CHUNK_BYTES = 1 << 15
"""The least bytes of a column in a row group. Each chunk costs time, and a kilobyte of memory."""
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
"""A column of integers that rises over so many rows is taken for a counter or a clock."""


class ParquetWriter(Writer):
    """A writer that encodes every column, with the input's compression if that was Parquet too.

    Arrow encodes a row group on one thread, so that goes on while the next is gathered. `stream`
    takes the bytes, and `plan` has the output's name and metadata and the input's reader.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        self._sink = DetachableStream(stream)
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
        """Hold the next batch, and write those held as a row group once they are large enough."""
        data = encoded.data
        if not isinstance(self.plan.origin, ParquetReader):
            data = pa.record_batch(list(map(with_nulls_outside, data.columns)), schema=data.schema)
        self._waiting.append(data)
        self._size += encoded.data.get_total_buffer_size()
        for_columns = min(encoded.data.num_columns * _CHUNK_BYTES, _WIDEST_ROW_GROUP_BYTES)
        if self._size >= max(_ROW_GROUP_BYTES, for_columns):
            self._flush()

    def finish(self) -> None:
        """Write the batches that still wait, and then the footer."""
        file = self._flush()
        self._wait()
        file.close()

    def close(self) -> None:
        """Stop the thread that encodes, and close the file without adding a footer to it."""
        self._encoder.shutdown()
        # The sink goes first, or the footer would make half a file look whole.
        self._sink.close()
        if self._file is not None:
            with contextlib.suppress(OSError, pa.ArrowException):
                self._file.close()

    def _flush(self) -> pq.ParquetWriter:
        """Start to write the batches that wait as a row group, and return Arrow's writer."""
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
        """Wait until the last row group has been written, and raise any error that it met."""
        if self._encoding:
            self._encoding.result()

    def _open(self, first: pa.RecordBatch) -> pq.ParquetWriter:
        """Return Arrow's writer, or refuse a column that Parquet cannot hold.

        `first` is the first batch, which gives the columns and shows which need a dictionary.
        """
        origin = self.plan.origin
        schema = output_schema(first.schema, self.plan)
        options: dict[str, Any] = {"compression": "snappy"}
        if isinstance(origin, ParquetReader):
            options = stored_types.options_to_keep(origin.stored, schema)
            self.warnings += stored_types.changes(origin.schema, origin.stored, schema, options)
            options["compression"] = origin.codec()
        elif unfit := stored_types.first_unfit(schema):
            raise RotortoolError(
                f'{self.plan.name}: Parquet cannot hold the column "{unfit.name}" ({unfit.type}); '
                "add --only-tracks to drop it, or write Feather"
            )
        return arrow_writer(self._sink, schema, first, options)


def arrow_writer(
    sink: Any, schema: pa.Schema, first: pa.RecordBatch, options: dict[str, Any]
) -> pq.ParquetWriter:
    """Return Arrow's writer, with a dictionary for each column whose `first` rows call for one.

    It writes the columns of `schema` to the file `sink`, with `options` as further arguments.
    """
    columns = zip(schema.names, first.columns, strict=True)
    return pq.ParquetWriter(
        sink,
        schema,
        use_dictionary=[name for name, column in columns if _may_repeat(column)],
        write_batch_size=_VALUES_AT_ONCE,
        **_PAGES_BY_SIZE,
        **options,
    )


def _may_repeat(column: pa.Array) -> bool:
    """Whether the values of a column may repeat often enough for a dictionary to pay.

    Floats, counters and clocks rarely do: a dictionary of them is slow to build, and larger.
    """
    kind, start = column.type, column[:_ROWS_OF_A_COUNTER]
    if pa.types.is_timestamp(kind):
        start = start.view(pa.int64())
    if pa.types.is_integer(start.type) and len(start) == _ROWS_OF_A_COUNTER:
        values = arrow.unwrap(start)
        return not (values[1:] > values[:-1]).all()
    return not pa.types.is_floating(kind)
