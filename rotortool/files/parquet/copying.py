"""Write Parquet that has the rows of a Parquet input: encode what has changed, and copy the rest.

The output keeps the input's row groups. Within each, a column in which no cell has changed keeps
its bytes, and with them its encoding, its statistics and its indexes. The other columns wait until
the row group is complete. Arrow then encodes them in bands, a few columns each, into small files in
memory, from which their chunks are copied in the same way.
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
    """The writer that copies if that is safe for the plan's input, or else the one that encodes."""
    origin = plan.origin
    if plan.kept_columns and isinstance(origin, ParquetReader) and origin.rows:
        with contextlib.suppress(Malformed, pa.ArrowException):
            old = Footer(origin.raw, origin.source.size or 0)
            if old.can_move_chunks(len(origin.stored)):
                rows = [number(group, footer.GROUP_ROWS) for group in old.row_groups]
                if sum(rows) == origin.rows and 0 <= min(rows) <= max(rows) <= _MOST_ROWS:
                    return CopyingWriter(stream, plan, origin, old)
    return ParquetWriter(stream, plan)


class _Band(NamedTuple):
    """Some columns of a row group, which are being encoded."""

    group: Struct
    columns: range
    chunks: Future[NewChunks]


class CopyingWriter(Writer):
    """Writes the input's row groups again, given the revisions of all its rows in order."""

    def __init__(self, stream: BinaryIO, plan: Plan, origin: ParquetReader, old: Footer) -> None:
        super().__init__(stream, plan)
        self._origin, self._old, self._old_fields = origin, old, old.fields()
        self._options = stored_types.options_to_keep(origin.stored, origin.schema)
        by_arrow = new_chunks.stored_schema(origin.schema.remove_metadata(), self._options).fields
        if len(self._old_fields) != len(by_arrow):
            raise Malformed
        self._sources = {
            new: old
            for new, old in plan.kept_columns.items()
            if self._old_fields[old].is_stored_like(by_arrow[old])
        }
        """For each column of the output whose chunks may be copied, its index in the input."""
        self.copied_columns = set(self._sources.values())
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
        rows = enumerate(number(group, footer.GROUP_ROWS) for group in old.row_groups)
        self._groups = deque((index, count) for index, count in rows if count)
        """The index and the rows of each row group that is not complete yet."""
        self._waiting: list[NewCells] = []
        self._filled = 0
        """The first of those row groups has got so many rows, whose changes are `_waiting`."""
        self._encoder = ThreadPoolExecutor(origin.threads) if origin.threads > 1 else None
        self._queue: deque[_Band] = deque()
        self._entries: list[Struct] = []
        """The chunks so far of the row group that is being written."""
        self._copied_leaves: dict[int, int] = {}
        """For each of those that was copied, its index in the input and in the output."""

    def prepare(self, revision: Revision) -> tuple[pa.RecordBatch, set[int]]:
        return revision.applied().data, revision.changed_columns()

    def write(self, encoded: tuple[pa.RecordBatch, set[int]]) -> None:
        data, changed_inputs = encoded
        if self._schema is None:
            self._settle_schema(data.schema)
        unchanged = {new: old for new, old in self._sources.items() if old not in changed_inputs}
        if not self._origin.unread_columns <= {*unchanged.values()}:
            raise AssertionError("a column that was not read would be written")
        if not self._cut_timestamps <= {*unchanged.values()}:
            self.warnings.append(CUT_TIMESTAMPS)
            self._cut_timestamps = set()
        while len(data):
            index, rows = self._groups[0]
            self._waiting = self._waiting or self._empty_bands(index, rows)
            piece, data = data[: rows - self._filled], data[rows - self._filled :]
            for band in self._waiting:
                band.add(self._filled, piece, unchanged)
            self._filled += len(piece)
            if self._filled == rows:
                self._end_row_group()

    def finish(self) -> None:
        if self._groups:
            raise AssertionError("the output has fewer rows than its plan said")
        self._write_bands(leaving=0)
        fields, orders = [], list[Struct]()
        for column, field in enumerate(self._new.fields):
            if column in self._sources:
                fields.append(self._old_fields[self._sources[column]])
                orders += map(self._old.order_of, fields[-1].leaves)
            else:
                fields.append(field)
                orders += [footer.TYPE_ORDER] * len(field.leaves)
        # The name of the writer stays, since readers trust a chunk's statistics by who wrote them.
        rest = self._old.with_fields(fields, orders)
        metadata = self._new.metadata(with_arrow_schema=self._origin.has_arrow_schema)
        self._file.finish(rest | {footer.KEY_VALUES: (LIST, metadata)})

    def close(self) -> None:
        if self._encoder:
            self._encoder.shutdown(cancel_futures=True)

    def _settle_schema(self, columns: pa.Schema) -> None:
        """Learn the output's columns. One that has got another type is encoded throughout."""
        origin, options = self._origin, self._options
        self._schema = output_schema(columns, self.plan)
        self._new = new_chunks.stored_schema(self._schema, options)
        old, new = list(origin.schema), list(self._schema)
        self._sources = {n: o for n, o in self._sources.items() if new[n].equals(old[o])}
        if others := [field for column, field in enumerate(new) if column not in self._sources]:
            self.warnings += stored_types.changes(
                origin.schema, origin.stored, pa.schema(others), options
            )

    def _empty_bands(self, index: int, rows: int) -> list[NewCells]:
        sizes = [8 * rows * len(field.leaves) for field in self._new.fields]
        size = max(sum(sizes), number(self._old.row_groups[index], footer.GROUP_SIZE))
        spill = Spill() if size > _HELD_BYTES else None
        return [NewCells(band, rows, spill) for band in _bands(sizes)]

    def _end_row_group(self) -> None:
        """Start to encode the row group that has got all its rows. The last bands go on behind."""
        (index, _), bands = self._groups.popleft(), self._waiting
        self._waiting, self._filled = [], 0
        for cells in bands:
            if self._encoder and (len(bands) > 1 or self._groups):
                chunks = self._encoder.submit(self._encoded, index, cells)
            else:
                (chunks := Future[NewChunks]()).set_result(self._encoded(index, cells))
            self._queue.append(_Band(self._old.row_groups[index], cells.band, chunks))
            self._write_bands(leaving=2 * self._origin.threads)

    def _encoded(self, index: int, cells: NewCells) -> NewChunks:
        """The new chunks of a band of a row group. Any thread may call it."""
        if not (columns := cells.whole_columns(partial(self._read_again, index))):
            return {}
        assert self._schema is not None
        old, models = self._old.row_groups[index][footer.CHUNKS][1], dict[str, Struct]()
        for column in columns:
            paths = [self._new.paths[leaf] for leaf in self._new.fields[column].leaves]
            if column in self._sources:
                models |= zip(paths, (old[leaf] for leaf in self._old_leaves(column)), strict=True)
            else:
                models |= dict.fromkeys(paths, new_chunks.compressed_like(old[0]))
        schema = pa.schema([self._schema[column] for column in columns])
        table = pa.Table.from_arrays(list(columns.values()), schema=schema)
        chunks = iter(new_chunks.encoded(table, models, self._options))
        return {c: [next(chunks) for _ in self._new.fields[c].leaves] for c in columns}

    def _read_again(self, index: int, columns: list[int]) -> list[pa.ChunkedArray]:
        leaves = [leaf for column in columns for leaf in self._old_leaves(column)]
        return list(self._origin.read_again(index, leaves).columns)

    def _old_leaves(self, column: int) -> list[int]:
        """The input's stored columns for a column of the output that is one of its own."""
        return list(self._old_fields[self._sources[column]].leaves)

    def _write_bands(self, leaving: int) -> None:
        """Write the bands at the head of the queue: all that are ready, and more if it is long."""
        while self._queue and (len(self._queue) > leaving or self._queue[0].chunks.done()):
            group, columns, chunks = self._queue.popleft()
            for column in columns:
                for chunk in self._chunks_of(column, group, chunks.result().get(column)):
                    try:
                        self._entries.append(self._file.add_chunk(chunk))
                    except EOFError:
                        problem = "another program has cut it short while it was read"
                        raise RotortoolError(f"{self._origin.name}: {problem}") from None
            if columns.stop == len(self._new.fields):
                rows = number(group, footer.GROUP_ROWS)
                self._file.end_row_group(self._entries, rows, self._sorting(group))
                self._entries, self._copied_leaves = [], {}

    def _chunks_of(self, column: int, group: Struct, new: list[Chunk] | None) -> Iterator[Chunk]:
        """The chunks to write for a column: the `new` ones if there are some, or else the old."""
        if column not in self._sources:
            assert new
            yield from new
            return
        for place, leaf in enumerate(self._old_leaves(column)):
            old = Chunk(self._old, group[footer.CHUNKS][1][leaf])
            if new:
                yield new[place].in_place_of(old, self._old.order_of(leaf))
            else:
                self._copied_leaves[leaf] = len(self._entries)
                yield old

    def _sorting(self, group: Struct) -> list[Struct]:
        """The columns that a row group is still sorted by: those before the first that changed."""
        kept = []
        for entry in group.get(footer.SORTING, (LIST, []))[1]:
            if (leaf := self._copied_leaves.get(number(entry, footer.SORTED_COLUMN))) is None:
                break
            kept.append(entry | {footer.SORTED_COLUMN: (I32, leaf)})
        return kept


def _bands(sizes: list[int]) -> Iterator[range]:
    """Runs of columns of these sizes, each as short as it can be to fill a band."""
    start = filled = 0
    for stop, size in enumerate(sizes, 1):
        filled += size
        if filled >= _BAND_BYTES or stop == len(sizes):
            yield range(start, stop)
            start, filled = stop, 0
