"""Read the row groups of a Parquet file as batches of a bounded size, for `ParquetReader`.

Arrow reads a given number of rows at a time, and holds a page and a dictionary of each column
meanwhile. That is enough unless the cells are large, when the number of rows is adapted as they
come, or the columns are many, when they are read in bands of a few at a time.

A field is a column as the user sees it. It is stored as one or more leaves ("stored columns"), and
a chunk is one leaf in one row group.

Fields (`columns`), leaves and row groups (`group`) are given by their indices. A track is the
columns of one body's rotation or pose. A spill is where rows wait on disk.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain, count, groupby, islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.files import sizing
from rotortool.files.base import batch_rows
from rotortool.files.parquet.chunk_facts import ChunkFacts, Chunks
from rotortool.files.spill import side_by_side

_LARGE_CELL = 1024
"""Bytes from which a cell counts as an image."""
_HARMLESS_BYTES = 64 << 20
"""So much may turn up in one batch, where a column's large cells all lie together."""
_WARY_ROWS = 256
"""Rows read at a time where the next cells may be large: 26 MB, if they are images of 100 kB."""
_PAGE_BYTES = 1 << 20
"""The usual limit of a page and of a dictionary."""
_OPEN_BYTES = 40 << 20
"""The pages that may be open at once. Arrow holds three copies: read, unpacked and decoded."""
_WHOLE_BYTES = 112 << 20
"""A file of one wide row group is decoded whole up to this size: its open pages would take more."""
_BAND_BYTES = 6 << 20
"""The pages of the columns read together, from a row group that has too many to read at once."""
_BANDS_AT_ONCE = 2
"""No row can be worked on until the last band is read, so the other cores are free."""
_BINARY = (pa.binary(), pa.large_binary(), pa.binary_view())
_DICTIONARY_PAGE = b"\x15\x04\x15"
"""How the header of a dictionary page starts. Its unpacked size follows."""


class _Strategy(NamedTuple):
    """How to read a row group."""

    rows: int
    """The most rows to read at a time."""
    may_grow: bool
    """Whether the cells may be much larger than the footer shows."""
    banded: bool
    """Whether a few columns are read to their end, and spilled, before the next are begun."""


class RowGroups:
    """The rows of a Parquet file, to be read once and in order.

    The stored columns `skipped`, as `large_leaves` or `leaves_of` names them, are left null. `file`
    is Arrow's reader, `raw` is the same file as bytes, and `chunks` has the footer's facts about
    each chunk. Up to `threads` threads decode.
    """

    def __init__(
        self,
        file: pq.ParquetFile,
        raw: pa.NativeFile,
        chunks: Chunks,
        *,
        skipped: Collection[int] = (),
        threads: int = 1,
    ) -> None:
        self._file, self._raw, self._schema = file, raw, file.schema_arrow
        self._chunk = chunks.facts
        self._threads, self._skips = threads, bool(skipped)
        leaves = [file.schema.column(i) for i in range(file.metadata.num_columns)]
        kinds = list(map(leaf_types, self._schema.types))
        numbers = count()
        stored = ([i for i in islice(numbers, len(types)) if i not in skipped] for types in kinds)
        self._fields = {field: indices for field, indices in enumerate(stored) if indices}
        """The stored columns of each field that is read."""
        self._leaves = list(chain.from_iterable(self._fields.values()))
        self._kinds = list(chain.from_iterable(kinds))
        self._unsized = [i for i in self._leaves if _varies_in_size(leaves[i], self._kinds[i])]
        """The stored columns that are read and whose cells vary in size: text, bytes and lists."""
        self._row_bytes = sum(max(leaves[i].length, 8) for i in self._leaves)

    @cached_property
    def is_read_whole(self) -> bool:
        """Whether all the rows are decoded at once, and each batch is a view of some of them."""
        if self._file.num_row_groups != 1 or len(self._leaves) * _PAGE_BYTES <= _OPEN_BYTES:
            return False
        group, strategy = self._file.metadata.row_group(0), self._strategy(0)
        size = max(group.total_byte_size, self._row_bytes * group.num_rows)
        return strategy.banded and not strategy.may_grow and size <= _WHOLE_BYTES

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Yield all the rows, in batches of about the usual size once they are decoded."""
        return map(self._with_nulls, self._read()) if self._skips else self._read()

    def large_leaves(self, columns: Collection[int], *, only_binary: bool = False) -> set[int]:
        """Return the stored columns of some fields that hold images, or other large cells.

        The members of a struct are judged one by one, so that a stamp beside an image is read. With
        `only_binary`, a member that might hold a track does not count. If no column would be left
        to read, none is returned.
        """
        if not (columns and self._unsized):
            return set()
        metadata = self._file.metadata
        rows = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        large = {
            leaf
            for group, group_rows in enumerate(rows)
            for leaf in self._unsized
            if self._has_images(self._chunk(group, leaf), group_rows)
        }
        found: set[int] = set()
        if not large:
            return found
        for column in columns:
            leaves = iter(self._fields.get(column, ()))
            for size in _member_sizes(self._schema.types[column]):
                member = set(islice(leaves, size))
                if member & large and (not only_binary or self._are_opaque(member, member & large)):
                    found |= member
        return found if len(found) < len(self._leaves) else set()

    def leaves_of(self, columns: Collection[int]) -> set[int]:
        """Return the stored columns of some fields."""
        return {leaf for column in columns for leaf in self._fields.get(column, ())}

    def columns_of(self, leaves: set[int]) -> set[int]:
        """Return the fields that have any of some stored columns."""
        return {column for column, stored in self._fields.items() if not leaves.isdisjoint(stored)}

    def _are_opaque(self, leaves: set[int], large: set[int]) -> bool:
        """Whether no track can be among some stored columns: none has numbers, or large text.

        `leaves` are those of one member of a field, and `large` are those of them with large cells.
        """
        no_numbers = all(_holds_bytes(self._file.schema.column(leaf)) for leaf in leaves)
        return no_numbers and all(self._kinds[leaf] in _BINARY for leaf in large)

    def _with_nulls(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """Give a batch the file's whole schema, with nulls for what was skipped."""
        read = dict(zip(self._fields, batch.columns, strict=True))
        columns = [_completed(read.get(i), t, len(batch)) for i, t in enumerate(self._schema.types)]
        return pa.RecordBatch.from_arrays(columns, schema=self._schema)

    def _read(self) -> Iterator[pa.RecordBatch]:
        """Yield the stored columns that are not skipped, each row group by its own strategy."""
        if self.is_read_whole:
            table = self._file.reader.read_row_group(0, self._leaves, self._threads > 1)
            yield from table.to_batches(self._strategy(0).rows)
            return
        for strategy, groups in groupby(range(self._file.num_row_groups), self._strategy):
            if not (strategy.banded or strategy.may_grow):
                yield from self._pieces(strategy.rows, list(groups), self._leaves)
                continue
            for group in groups:
                pieces = (
                    self._in_bands(group, strategy)
                    if strategy.banded
                    else self._adaptively(group, strategy)
                )
                yield from sizing.gathered(pieces) if strategy.may_grow else pieces

    def _pieces(self, rows: int, groups: list[int], leaves: list[int]) -> Iterator[pa.RecordBatch]:
        """Yield the `leaves` of some row groups, in batches of at most `rows` rows."""
        yield from self._file.reader.iter_batches(rows, groups, leaves, use_threads=False)

    def _strategy(self, index: int) -> _Strategy:
        """Decide how to read the row group `index`, from the sizes of its chunks."""
        group = self._file.metadata.row_group(index)
        chunks = [self._chunk(index, leaf) for leaf in self._unsized]
        extra = sum(map(_decoded_bytes, chunks)) // max(group.num_rows, 1)
        # Rounded up to a power of two, so that like groups are read in one run.
        rows = batch_rows(self._row_bytes + ((1 << extra.bit_length()) - 1))
        safe = min((self._safe_rows(chunk, rows) for chunk in chunks), default=rows)
        may_grow = safe < rows or rows <= _WARY_ROWS
        wide = min(group.total_byte_size, len(self._leaves) * _PAGE_BYTES) > _OPEN_BYTES
        image_chunks = [c for c in chunks if c.unpacked_bytes > _OPEN_BYTES and self._has_images(c)]
        return _Strategy(safe, may_grow, wide or len(image_chunks) > 1)

    def _has_images(self, chunk: ChunkFacts, rows: int = 0) -> bool:
        """Whether a column has large cells: so large on average, or in a dictionary to excess.

        Given the `rows` of its row group, a list counts as one cell, and not as its items.
        """
        if chunk.unpacked_bytes > _LARGE_CELL * (rows or chunk.values):
            return True
        return self._dictionary_bytes(chunk) > 8 * _PAGE_BYTES

    def _safe_rows(self, chunk: ChunkFacts, rows: int) -> int:
        """Return how many of `rows` rows can be read at once, wherever the large cells are."""
        if _decoded_bytes(chunk) > _HARMLESS_BYTES or chunk.shares_prefixes:
            return min(rows, _WARY_ROWS)
        largest_repeated = self._dictionary_bytes(chunk) if chunk.holds_bytes else 0
        return min(rows, max(_HARMLESS_BYTES >> largest_repeated.bit_length(), _WARY_ROWS))

    def _dictionary_bytes(self, chunk: ChunkFacts) -> int:
        """Return the unpacked size of a chunk's dictionary, from its page's header, or else 0."""
        header = self._raw.read_at(8, chunk.start)
        if not header.startswith(_DICTIONARY_PAGE):
            return 0
        doubled = 0  # Thrift writes twice the number, seven bits to a byte
        for place, byte in enumerate(header.removeprefix(_DICTIONARY_PAGE)):
            doubled |= (byte & 127) << 7 * place
            if byte < 128:
                break
        return doubled // 2

    def _adaptively(self, group: int, strategy: _Strategy) -> Iterator[pa.RecordBatch]:
        """Yield one row of a row group, and then as many at a time as the last rows allow.

        The batches are sized by the cells last read, and never have more than `strategy.rows` rows.
        """
        for piece in self._pieces(1, [group], self._leaves):
            yield piece
            rows = sizing.fitting_rows(piece)
            self._file.reader.set_batch_size(min(rows, strategy.rows))
            if rows < _WARY_ROWS:  # pages of large cells are huge, and no two of one size
                pa.default_memory_pool().release_unused()

    def _in_bands(self, group: int, strategy: _Strategy) -> Iterator[pa.RecordBatch]:
        """Read a row group band by band into a spill, and return its batches with all columns.

        `strategy` gives the rows of a batch. If its cells may grow, only one band is read at a
        time.
        """

        def bands() -> Iterator[Iterator[pa.RecordBatch]]:
            for leaves in self._bands(group):
                yield self._pieces(strategy.rows, [group], leaves)
                if strategy.may_grow:
                    pa.default_memory_pool().release_unused()

        threads = 1 if strategy.may_grow else min(self._threads, _BANDS_AT_ONCE)
        return side_by_side(bands(), None if self._skips else self._schema, threads)

    def _bands(self, group: int) -> Iterator[list[int]]:
        """Yield the stored columns of each band. A field is never split, and images end a band."""
        large = {i for i in self._unsized if self._has_images(self._chunk(group, i))}
        band, size = list[int](), 0
        for leaves in self._fields.values():
            band += leaves
            size += sum(min(self._chunk(group, i).unpacked_bytes, _PAGE_BYTES) for i in leaves)
            if size >= _BAND_BYTES or not large.isdisjoint(leaves):
                yield band
                band, size = [], 0
        if band:
            yield band


def _member_sizes(kind: pa.DataType) -> list[int]:
    """Return how many stored columns each part of a field has, once its structs are taken apart."""
    if pa.types.is_struct(kind):
        return [size for member in kind for size in _member_sizes(member.type)]
    return [len(leaf_types(kind))]


def _completed(read: pa.Array | None, kind: pa.DataType, rows: int) -> pa.Array:
    """Return a column of type `kind`, with nulls for all of it, or those members, not `read`."""
    if read is None:
        return pa.nulls(rows, kind)
    if read.type == kind:
        return read
    given = {field.name: read.field(i) for i, field in enumerate(read.type)}
    members = [_completed(given.get(field.name), field.type, rows) for field in kind]
    return pa.StructArray.from_arrays(members, fields=list(kind), mask=read.is_null())


def _varies_in_size(leaf: pq.ColumnSchema, kind: pa.DataType) -> bool:
    """Whether a leaf of Arrow's type `kind` lies in a list, or has text or bytes of any length.

    Text and bytes do not count if they are read as a dictionary, whose cells are indices.
    """
    is_list = bool(leaf.max_repetition_level)
    return is_list or (_holds_bytes(leaf) and not pa.types.is_dictionary(kind))


def _holds_bytes(leaf: pq.ColumnSchema) -> bool:
    return bool(leaf.physical_type == "BYTE_ARRAY")


def _decoded_bytes(chunk: ChunkFacts) -> int:
    """Estimate the size of a chunk once decoded. Text and bytes that repeat may be far larger."""
    return max(chunk.unpacked_bytes, 8 * chunk.values)


def leaf_types(kind: pa.DataType) -> list[pa.DataType]:
    """Return the types of the columns in which Parquet stores a field."""
    kind = getattr(kind, "storage_type", kind)
    return [t for i in range(kind.num_fields) for t in leaf_types(kind.field(i).type)] or [kind]
