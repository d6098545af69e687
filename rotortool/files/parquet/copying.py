"""Write Parquet that has the rows of a Parquet input: encode what has changed, and copy the rest.

A column is stored as one or more leaves (a struct has one for each member), and a chunk is the
bytes of one leaf in one row group. The output keeps the input's row groups. Within each, a column
in which no cell has changed keeps its chunks, and with them its encoding, its statistics and its
indexes. The other columns wait until the row group is complete. Arrow then encodes them in bands, a
few adjacent columns each, into small files in memory, whose chunks are copied in the same way.

`tables.open_writer` calls `open_writer` for every Parquet output.

The plan says how the output relates to the input. A revision is a batch of rows with the changes to
them. A `Struct` is a part of the footer, and maps the number of each field to its type and its
value. A spill keeps data in memory, and beyond a budget on disk.
"""

import contextlib
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import BinaryIO, NamedTuple

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.base import Plan, Writer
from rotortool.files.parquet import footer, new_chunks, stored_types
from rotortool.files.parquet.assembling import Chunk, FileAssembler
from rotortool.files.parquet.footer import Footer, number
from rotortool.files.parquet.new_cells import NewCells
from rotortool.files.parquet.reader import CUT_TIMESTAMPS, ParquetReader
from rotortool.files.parquet.thrift import I32, LIST, Malformed, Struct
from rotortool.files.parquet.writer import ParquetWriter
from rotortool.files.revision import Revision
from rotortool.files.schemas import output_schema
from rotortool.files.spill import Spill

_BAND_BYTES = 2 << 20
"""Columns are encoded together until they have this size, since each call has a fixed cost."""
_HELD_BYTES = 112 << 20
"""The changes to a row group that is larger than this wait on disk."""
_MOST_ROWS = 1 << 22
"""Arrow encodes a chunk in one piece. For a row group of more rows, that takes too much memory."""

NewChunks = dict[int, list[Chunk]]
"""For some columns of the output, a chunk for each of their stored columns."""


def open_writer(stream: BinaryIO, plan: Plan) -> Writer:
    """Return a writer that copies if that is safe for the input, or else one that encodes.

    Either writes to `stream`. Copying needs a Parquet input whose rows and some of whose columns
    the `plan` keeps, a footer that is understood, and no row group of more than `_MOST_ROWS`.
    """
    origin = plan.origin
    if plan.kept_columns and isinstance(origin, ParquetReader) and origin.rows:
        with contextlib.suppress(Malformed, pa.ArrowException):
            old = origin.chunks.footer
            if old and old.can_move_chunks(len(origin.stored)):
                rows = [number(group, footer.GROUP_ROWS) for group in old.row_groups]
                if sum(rows) == origin.rows and 0 <= min(rows) <= max(rows) <= _MOST_ROWS:
                    return CopyingWriter(stream, plan, origin, old)
    return ParquetWriter(stream, plan)


class _Band(NamedTuple):
    """Some adjacent columns of one of the input's row groups, and their future new chunks."""

    group: Struct
    columns: range
    chunks: Future[NewChunks]


class CopyingWriter(Writer):
    """A writer that follows the input's row groups. It must get all the input's rows, in order.

    Raises `Malformed`, before it has written anything, if it does not understand the input's
    schema. `stream` takes the bytes, `origin` is the input's reader, and `old` is the input's
    footer.
    """

    def __init__(self, stream: BinaryIO, plan: Plan, origin: ParquetReader, old: Footer) -> None:
        super().__init__(stream, plan)
        self._origin = origin
        self._old_footer, self._old_fields = old, old.fields()
        self._options = stored_types.options_to_keep(origin.stored, origin.schema)
        by_arrow = new_chunks.stored_schema(origin.schema.remove_metadata(), self._options).fields
        if len(self._old_fields) != len(by_arrow):
            raise Malformed
        self._input_column = {
            column: source
            for column, source in plan.kept_columns.items()
            if self._old_fields[source].is_stored_like(by_arrow[source])
        }
        """For each column of the output whose chunks may be copied, its index in the input."""
        self.copied_columns = set(self._input_column.values())
        self._schema: pa.Schema | None = None
        keeps_int96 = self._options["use_deprecated_int96_timestamps"]
        self._cut_timestamps: set[int] = set()
        """The input's columns whose timestamps keep their nanoseconds only if they are copied."""
        if keeps_int96 and CUT_TIMESTAMPS in origin.warnings:
            origin.warnings.remove(CUT_TIMESTAMPS)
            self._cut_timestamps = {
                i for i, field in enumerate(self._old_fields) if field.has_int96
            }
        self._file = FileAssembler(stream)
        row_counts = enumerate(number(group, footer.GROUP_ROWS) for group in old.row_groups)
        self._groups_left = deque((index, count) for index, count in row_counts if count)
        """The index and the rows of each row group that is not complete yet."""
        self._new_cells: list[NewCells] = []
        """The changes so far to the first of those row groups, band by band."""
        self._rows_filled = 0
        """How many of that row group's rows have come."""
        self._encoder = ThreadPoolExecutor(origin.threads) if origin.threads > 1 else None
        self._band_queue: deque[_Band] = deque()
        """The bands that are being encoded or wait to be written, in the order of the file."""
        self._chunk_entries: list[Struct] = []
        """The footer's entries for the chunks so far of the row group that is being written."""
        self._copied_leaves: dict[int, int] = {}
        """For each of those chunks that was copied, its leaf in the input and in the output."""

    def prepare(self, revision: Revision) -> tuple[pa.RecordBatch, set[int]]:
        """Return the revised rows, and the input's columns that have changed in them."""
        return revision.applied().data, revision.changed_columns()

    def write(self, encoded: tuple[pa.RecordBatch, set[int]]) -> None:
        """Take the next rows, and start to encode each row group that they complete.

        `encoded` is the revised rows, and the indices of the input's columns that changed in them.
        """
        data, changed_inputs = encoded
        if self._schema is None:
            self._settle_schema(data.schema)
        unchanged = {
            new: old for new, old in self._input_column.items() if old not in changed_inputs
        }
        if not self._origin.unread_columns <= {*unchanged.values()}:
            raise AssertionError("a column that was not read would be written")
        if not self._cut_timestamps <= {*unchanged.values()}:
            self.warnings.append(CUT_TIMESTAMPS)
            self._cut_timestamps = set()
        while len(data):
            index, rows = self._groups_left[0]
            self._new_cells = self._new_cells or self._empty_bands(index, rows)
            rows_left = rows - self._rows_filled
            piece, data = data[:rows_left], data[rows_left:]
            for band in self._new_cells:
                band.add(self._rows_filled, piece, unchanged)
            self._rows_filled += len(piece)
            if self._rows_filled == rows:
                self._end_row_group()

    def finish(self) -> None:
        """Write the remaining bands, and the input's footer with the new schema and row groups."""
        if self._groups_left:
            raise AssertionError("the output has fewer rows than its plan said")
        self._write_bands(leaving=0)
        fields, orders = [], list[Struct]()
        for column, field in enumerate(self._new_stored.fields):
            if column in self._input_column:
                fields.append(self._old_fields[self._input_column[column]])
                orders += map(self._old_footer.order_of, fields[-1].leaves)
            else:
                fields.append(field)
                orders += [footer.TYPE_ORDER] * len(field.leaves)
        # The name of the writer stays, since readers trust a chunk's statistics by who wrote them.
        rest = self._old_footer.with_fields(fields, orders)
        metadata = self._new_stored.metadata(with_arrow_schema=self._origin.has_arrow_schema)
        self._file.finish(rest | {footer.KEY_VALUES: (LIST, metadata)})

    def close(self) -> None:
        """Stop the threads that encode, and drop the bands that they have not begun."""
        if self._encoder:
            self._encoder.shutdown(cancel_futures=True)

    def _settle_schema(self, columns: pa.Schema) -> None:
        """Learn the output's columns. One that has got another type is encoded throughout."""
        origin, options = self._origin, self._options
        self._schema = output_schema(columns, self.plan)
        self._new_stored = new_chunks.stored_schema(self._schema, options)
        old_fields, new_fields = list(origin.schema), list(self._schema)
        self._input_column = {
            column: source
            for column, source in self._input_column.items()
            if new_fields[column].equals(old_fields[source])
        }
        others = [f for column, f in enumerate(new_fields) if column not in self._input_column]
        if others:
            self.warnings += stored_types.changes(
                origin.schema, origin.stored, pa.schema(others), options
            )

    def _empty_bands(self, index: int, rows: int) -> list[NewCells]:
        """Return a collector for each band of the row group `index`, which has `rows` rows."""
        sizes = [8 * rows * len(field.leaves) for field in self._new_stored.fields]
        size = max(sum(sizes), number(self._old_footer.row_groups[index], footer.GROUP_SIZE))
        spill = Spill() if size > _HELD_BYTES else None
        return [NewCells(band, rows, spill) for band in _bands(sizes)]

    def _end_row_group(self) -> None:
        """Start to encode the row group that is now full. Its last bands may be written later."""
        index, _ = self._groups_left.popleft()
        bands = self._new_cells
        self._new_cells, self._rows_filled = [], 0
        for cells in bands:
            if self._encoder and (len(bands) > 1 or self._groups_left):
                chunks = self._encoder.submit(self._encode_band, index, cells)
            else:
                chunks = Future[NewChunks]()
                chunks.set_result(self._encode_band(index, cells))
            self._band_queue.append(_Band(self._old_footer.row_groups[index], cells.band, chunks))
            self._write_bands(leaving=2 * self._origin.threads)

    def _encode_band(self, index: int, cells: NewCells) -> NewChunks:
        """Encode the changed columns of a band of the row group `index`, on any thread.

        `cells` has the band's changes. Returns each changed column's new chunks, by its index in
        the output, and so nothing if none has changed.
        """
        if not (columns := cells.whole_columns(partial(self._read_again, index))):
            return {}
        assert self._schema is not None
        old_chunks = self._old_footer.row_groups[index][footer.CHUNKS][1]
        models: dict[str, Struct] = {}
        for column in columns:
            paths = [
                self._new_stored.paths[leaf] for leaf in self._new_stored.fields[column].leaves
            ]
            if column in self._input_column:
                replaced = (old_chunks[leaf] for leaf in self._old_leaves(column))
                models |= zip(paths, replaced, strict=True)
            else:
                models |= dict.fromkeys(paths, new_chunks.compressed_like(old_chunks[0]))
        schema = pa.schema([self._schema[column] for column in columns])
        table = pa.Table.from_arrays(list(columns.values()), schema=schema)
        chunks = iter(new_chunks.encoded(table, models, self._options))
        return {c: [next(chunks) for _ in self._new_stored.fields[c].leaves] for c in columns}

    def _read_again(self, index: int, columns: list[int]) -> list[pa.ChunkedArray]:
        """Decode the input's cells of some of the output's columns, in the row group `index`."""
        leaves = [leaf for column in columns for leaf in self._old_leaves(column)]
        return list(self._origin.read_again(index, leaves).columns)

    def _old_leaves(self, column: int) -> list[int]:
        """Return the input's leaves for a column of the output that comes from the input."""
        return list(self._old_fields[self._input_column[column]].leaves)

    def _write_bands(self, leaving: int) -> None:
        """Write queued bands in order: those that are ready, and more until `leaving` are left."""
        while self._band_queue and (
            len(self._band_queue) > leaving or self._band_queue[0].chunks.done()
        ):
            group, columns, chunks = self._band_queue.popleft()
            for column in columns:
                for chunk in self._chunks_of(column, group, chunks.result().get(column)):
                    try:
                        self._chunk_entries.append(self._file.add_chunk(chunk))
                    except EOFError:
                        problem = "another program has cut it short while it was read"
                        raise RotortoolError(f"{self._origin.name}: {problem}") from None
            if columns.stop == len(self._new_stored.fields):
                rows = number(group, footer.GROUP_ROWS)
                self._file.end_row_group(self._chunk_entries, rows, self._sorting(group))
                self._chunk_entries, self._copied_leaves = [], {}

    def _chunks_of(self, column: int, group: Struct, new: list[Chunk] | None) -> Iterator[Chunk]:
        """Yield the chunks of a column: the `new` ones if there are some, or else the old.

        `column` is its index in the output, and `group` is the input's row group that is being
        written. There is one chunk for each leaf.
        """
        if column not in self._input_column:
            assert new
            yield from new
            return
        for place, leaf in enumerate(self._old_leaves(column)):
            old = Chunk(self._old_footer, group[footer.CHUNKS][1][leaf])
            if new:
                yield new[place].in_place_of(old, self._old_footer.order_of(leaf))
            else:
                self._copied_leaves[leaf] = len(self._chunk_entries)
                yield old

    def _sorting(self, group: Struct) -> list[Struct]:
        """Return a row group's sorting columns, up to the first one that was not copied.

        They are the footer's entries, with the leaves numbered as in the output.
        """
        still_sorted = []
        for entry in group.get(footer.SORTING, (LIST, []))[1]:
            if (leaf := self._copied_leaves.get(number(entry, footer.SORTED_COLUMN))) is None:
                break
            still_sorted.append(entry | {footer.SORTED_COLUMN: (I32, leaf)})
        return still_sorted


def _bands(sizes: list[int]) -> Iterator[range]:
    """Cut columns of these sizes in bytes into bands, each ending as soon as it is full."""
    start = filled = 0
    for stop, size in enumerate(sizes, 1):
        filled += size
        if filled >= _BAND_BYTES or stop == len(sizes):
            yield range(start, stop)
            start, filled = stop, 0
