"""Read Parquet, a batch at a time.

A leaf, or stored column, is a column as Parquet stores it: a struct has one for each member.
Columns, leaves and row groups are given by their indices. INT96 is Spark's old form of timestamp.
"""

import os
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files.base import MAX_COLUMNS, Reader, ReadOptions, Source, arrow_errors, decoded
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.parquet import stored_types
from rotortool.files.parquet.chunk_facts import Chunks
from rotortool.files.parquet.row_groups import RowGroups

_READ_BUFFER = 1 << 16
"""The bytes buffered for each column. A larger page bypasses the buffer, which saves a copy."""
_OPTIONS = {"pre_buffer": False, "buffer_size": _READ_BUFFER, "page_checksum_verification": True}
ARROW_SCHEMA = b"ARROW:schema"
CUT_TIMESTAMPS = "its timestamps lie too far apart for nanoseconds, and were cut to microseconds"


class ParquetReader(Reader):
    """A Parquet input. Pages are read as needed, so memory does not grow with the row groups.

    For the writers, `chunks` has the file's footer, and `stored` its schema in Parquet's own types.
    `source` is the open input. The `options` give the threads, and say whether images are needed.
    """

    format = "parquet"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        self.threads = options.threads or pa.cpu_count()
        # Arrow reads a file that it opened itself without taking Python's lock.
        is_on_disk = getattr(source.stream, "name", None) == source.name and os.path.isfile(
            source.name
        )
        with arrow_errors(self.name, "Parquet"):
            self.raw = (
                pa.OSFile(os.fsencode(source.name))
                if is_on_disk
                else pa.PythonFile(source.stream, "r")
            )
            self._file = pq.ParquetFile(self.raw, **_OPTIONS)
            self._int96_unit = self._unit_of_old_timestamps()
            if self._int96_unit != "ns":
                self._file = self._open_again()
            footer = self._file.metadata.metadata or {}
            other_keys = {key: value for key, value in footer.items() if key != ARROW_SCHEMA}
            self.has_arrow_schema = ARROW_SCHEMA in footer
            self.stored, schema = self._file.schema, self._file.schema_arrow
            self.schema = schema.with_metadata(other_keys | (schema.metadata or {}))
            if self._file.metadata.num_columns > MAX_COLUMNS:
                raise RotortoolError(f"{self.name}: more than {MAX_COLUMNS:,} columns")
            groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
            # Old versions of parquet-rs leave the file's own count at 0.
            self.rows = self._file.metadata.num_rows or sum(group.num_rows for group in groups)
            self.chunks = Chunks(self.raw, self._file.metadata)
            self._groups = RowGroups(self._file, self.raw, self.chunks, threads=self.threads)
            unwanted = () if options.images else range(len(schema))
            batches = self._read(self._groups.large_leaves(unwanted, only_binary=True))
            self.keeps_cells = self._groups.is_read_whole
        self.unread_columns: set[int] = set()
        """The columns that have nulls in place of cells, by `leave_unread`."""
        self.head = next(batches)
        self._batches: Iterator[Batch] = chain([self.head], batches)

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield all the rows in order, as functions that give a batch that is decoded already."""
        return map(decoded, self._batches)

    def leave_unread(self, columns: Collection[int], large_cells_of: Collection[int]) -> None:
        """Give nulls for some `columns`, and for the large cells, such as images, of some others.

        Those others are `large_cells_of`. It must be called before `lazy_batches`, and does nothing
        if all the rows are decoded already, or if no leaf would be left to read.
        """
        if len(self.head) == self.rows or self.keeps_cells:
            return
        with arrow_errors(self.name, "Parquet"):
            groups = self._groups
            leaves = groups.large_leaves(large_cells_of) | groups.leaves_of(columns)
            if leaves and len(leaves) < len(self.stored):
                # The first rows are read again, since the others could not follow on from them.
                self._batches, self.unread_columns = self._read(leaves), groups.columns_of(leaves)

    def progress(self, rows: int) -> float:
        """Return the share of all the rows, from 0 to 1, that so many `rows` are."""
        return rows / max(self.rows or 0, 1)

    def close(self) -> None:
        self.raw.close()

    def codec(self) -> str:
        """Return the compression that most of the columns have, as Arrow's writer calls it."""
        if not self._file.metadata.num_row_groups:
            return "snappy"
        with arrow_errors(self.name, "Parquet"):
            codecs = Counter(self.chunks.facts(0, leaf).codec for leaf in range(len(self.stored)))
        return codecs.most_common(1)[0][0]

    def read_again(self, group: int, leaves: list[int]) -> pa.Table:
        """Decode the `leaves` of the row group `group` once more. Any thread may call it."""
        with arrow_errors(self.name, "Parquet"):
            return self._open_again().reader.read_row_group(group, leaves, use_threads=False)

    def _unit_of_old_timestamps(self) -> str:
        """Return the unit in which to read INT96 timestamps, and warn if that cuts digits off."""
        unit, rounds = stored_types.int96_unit(self._file, self.raw, _OPTIONS)
        if rounds:
            self.warnings.append(CUT_TIMESTAMPS)
        return unit

    def _open_again(self) -> pq.ParquetFile:
        """Return another reader of the open file, with a position of its own."""
        known = {"metadata": self._file.metadata, "coerce_int96_timestamp_unit": self._int96_unit}
        return pq.ParquetFile(self.raw, **known, **_OPTIONS)

    def _read(self, skipped: Collection[int]) -> Iterator[Batch]:
        """Yield all the rows, with nulls in the stored columns that are `skipped`."""
        groups, rows = self._groups, 0
        with arrow_errors(self.name, "Parquet"):
            if skipped:
                groups = RowGroups(
                    self._open_again(), self.raw, self.chunks, skipped=skipped, threads=self.threads
                )
            for data in groups.batches():
                yield Batch(self, data.replace_schema_metadata(self.schema.metadata), rows)
                rows += data.num_rows
            if rows != self.rows:
                raise pa.ArrowInvalid(f"it has {rows} of its {self.rows} rows")
            if not rows:
                yield Batch(self, arrow.empty_batch(self.schema))
