"""The row groups of a Parquet file as batches of a bounded size, whatever their shape.

Arrow reads a given number of rows at a time, and holds a page and a dictionary of each column
meanwhile. That is enough unless the cells are large, or the columns are many.
"""

from collections.abc import Iterator
from itertools import chain, count, groupby, islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.files import sizing
from rotortool.files.spill import side_by_side
from rotortool.files.stream import batch_rows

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
_BAND_BYTES = 6 << 20
"""The pages of the columns read together, from a row group that has too many to read at once."""
_BANDS_AT_ONCE = 2
"""No row can be worked on until the last band is read, so the other cores are free."""
_BINARY = (pa.binary(), pa.large_binary(), pa.binary_view())
_DICTIONARY_PAGE = b"\x15\x04\x15"
"""How the header of a dictionary page starts. Its unpacked size follows."""


class _Way(NamedTuple):
    """How to read a row group."""

    rows: int
    """So many at a time."""
    wary: bool
    """Whether the cells may be much larger than the footer shows."""
    banded: bool
    """Whether a few columns are read to their end, and spilled, before the next are begun."""


class RowGroups:
    """Reads all the rows of a file, in order. Without `images`, large binary cells are null."""

    def __init__(
        self, file: pq.ParquetFile, raw: pa.NativeFile, *, images: bool = True, threads: int = 1
    ) -> None:
        self._file, self._raw, self._whole_schema = file, raw, file.schema_arrow
        self._threads = min(threads, _BANDS_AT_ONCE)
        leaves = [file.schema.column(i) for i in range(file.metadata.num_columns)]
        kinds = [leaf_types(field.type) for field in self._whole_schema]
        numbers = count()
        self._fields = {i: list(islice(numbers, len(own))) for i, own in enumerate(kinds)}
        """The stored columns of each field that is read."""
        flat = list(chain.from_iterable(kinds))
        self._unsized = [i for i, leaf in enumerate(leaves) if _varies_in_size(leaf, flat[i])]
        if not images:
            self._leave_out([i for i in self._unsized if flat[i] in _BINARY])
        self._schema = pa.schema([self._whole_schema[i] for i in self._fields])
        self._leaves = list(chain.from_iterable(self._fields.values()))
        self._row_bytes = sum(max(leaves[i].length, 8) for i in self._leaves)

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Batches of about the usual size, as they are once decoded."""
        if len(self._schema) == len(self._whole_schema):
            return self._read()
        return map(self._with_nulls, self._read())

    def _leave_out(self, binary: list[int]) -> None:
        groups = map(
            self._file.metadata.row_group, range(self._file.num_row_groups if binary else 0)
        )
        large = {i for group in groups for i in binary if self._has_images(group.column(i))}
        # A field with numbers beside its images may hold a track.
        opaque = {i for i in self._unsized if _holds_bytes(self._file.schema.column(i))}
        kept = {
            f: own for f, own in self._fields.items() if not (large & {*own} and opaque >= {*own})
        }
        self._fields = kept or self._fields
        self._unsized = [i for own in self._fields.values() for i in own if i in self._unsized]

    def _with_nulls(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        read = dict(zip(self._fields, batch.columns, strict=True))
        columns = [
            read[i] if i in read else pa.nulls(len(batch), field.type)
            for i, field in enumerate(self._whole_schema)
        ]
        return pa.RecordBatch.from_arrays(columns, schema=self._whole_schema)

    def _read(self) -> Iterator[pa.RecordBatch]:
        for way, groups in groupby(range(self._file.num_row_groups), self._way):
            if not (way.banded or way.wary):
                yield from self._pieces(way.rows, list(groups), self._leaves)
                continue
            for group in groups:
                pieces = self._in_bands(group, way) if way.banded else self._warily(group, way)
                yield from sizing.gathered(pieces) if way.wary else pieces

    def _pieces(self, rows: int, groups: list[int], leaves: list[int]) -> Iterator[pa.RecordBatch]:
        yield from self._file.reader.iter_batches(rows, groups, leaves, use_threads=False)

    def _way(self, index: int) -> _Way:
        group = self._file.metadata.row_group(index)
        chunks = [group.column(i) for i in self._unsized]
        extra = sum(map(_decoded_bytes, chunks)) // max(group.num_rows, 1)
        # Rounded up to a power of two, so that like groups are read in one run.
        rows = batch_rows(self._row_bytes + ((1 << extra.bit_length()) - 1))
        safe = min((self._safe_rows(chunk, rows) for chunk in chunks), default=rows)
        wide = min(group.total_byte_size, len(self._leaves) * _PAGE_BYTES) > _OPEN_BYTES
        cameras = [
            c for c in chunks if c.total_uncompressed_size > _OPEN_BYTES and self._has_images(c)
        ]
        return _Way(safe, safe < rows or rows <= _WARY_ROWS, wide or len(cameras) > 1)

    def _has_images(self, chunk: pq.ColumnChunkMetaData) -> bool:
        """Whether a column has large cells: so large on average, or in a dictionary to excess."""
        if chunk.total_uncompressed_size > _LARGE_CELL * chunk.num_values:
            return True
        return self._dictionary_bytes(chunk) > 8 * _PAGE_BYTES

    def _safe_rows(self, chunk: pq.ColumnChunkMetaData, rows: int) -> int:
        """How many of so many rows can be read at once, wherever the large cells are."""
        if _decoded_bytes(chunk) > _HARMLESS_BYTES or "DELTA_BYTE_ARRAY" in chunk.encodings:
            return min(rows, _WARY_ROWS)
        largest_repeated = self._dictionary_bytes(chunk) if _holds_bytes(chunk) else 0
        return min(rows, max(_HARMLESS_BYTES >> largest_repeated.bit_length(), _WARY_ROWS))

    def _dictionary_bytes(self, chunk: pq.ColumnChunkMetaData) -> int:
        """The unpacked size of a column's dictionary, which only its page's header gives."""
        header = self._raw.read_at(8, chunk.dictionary_page_offset or chunk.data_page_offset)
        if not header.startswith(_DICTIONARY_PAGE):
            return 0
        doubled = 0
        for place, byte in enumerate(header.removeprefix(_DICTIONARY_PAGE)):
            doubled |= (byte & 127) << 7 * place
            if byte < 128:
                break
        return doubled // 2

    def _warily(self, group: int, way: _Way) -> Iterator[pa.RecordBatch]:
        """One row, and then as many at a time as the last rows allow."""
        for piece in self._pieces(1, [group], self._leaves):
            yield piece
            rows = sizing.fitting_rows(piece)
            self._file.reader.set_batch_size(min(rows, way.rows))
            if rows < _WARY_ROWS:  # pages of large cells are huge, and no two of one size
                pa.default_memory_pool().release_unused()

    def _in_bands(self, group: int, way: _Way) -> Iterator[pa.RecordBatch]:
        def bands() -> Iterator[Iterator[pa.RecordBatch]]:
            for leaves in self._bands(self._file.metadata.row_group(group)):
                yield self._pieces(way.rows, [group], leaves)
                if way.wary:
                    pa.default_memory_pool().release_unused()

        return side_by_side(bands(), self._schema, 1 if way.wary else self._threads)

    def _bands(self, group: pq.RowGroupMetaData) -> Iterator[list[int]]:
        """The stored columns, a few at a time: those of a field together, and images apart."""
        large = {i for i in self._unsized if self._has_images(group.column(i))}
        band, size = list[int](), 0
        for leaves in self._fields.values():
            band += leaves
            size += sum(min(group.column(i).total_uncompressed_size, _PAGE_BYTES) for i in leaves)
            if size >= _BAND_BYTES or not large.isdisjoint(leaves):
                yield band
                band, size = [], 0
        if band:
            yield band


def _varies_in_size(leaf: pq.ColumnSchema, kind: pa.DataType) -> bool:
    is_list = bool(leaf.max_repetition_level)
    return is_list or (_holds_bytes(leaf) and not pa.types.is_dictionary(kind))


def _holds_bytes(leaf: pq.ColumnSchema | pq.ColumnChunkMetaData) -> bool:
    return bool(leaf.physical_type == "BYTE_ARRAY")


def _decoded_bytes(chunk: pq.ColumnChunkMetaData) -> int:
    """The size of a column in a row group, but for text and bytes that repeat."""
    return int(max(chunk.total_uncompressed_size, 8 * chunk.num_values))


def leaf_types(kind: pa.DataType) -> list[pa.DataType]:
    """The types of the columns in which Parquet stores a field."""
    kind = getattr(kind, "storage_type", kind)
    return [t for i in range(kind.num_fields) for t in leaf_types(kind.field(i).type)] or [kind]
