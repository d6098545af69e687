"""The row groups of a Parquet file as batches of a bounded size, whatever their shape.

Arrow reads a given number of rows at a time, and holds a page and a dictionary of each column
meanwhile. That is enough unless the cells are large, or the columns are many.
"""

from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.files import sizing
from rotortool.files.shelf import Shelf
from rotortool.files.stream import batch_rows

_HARMLESS_BYTES = 64 << 20
"""So much may turn up in one batch, where a column's large cells all lie together."""
_WARY_ROWS = 256
"""Rows read at a time where the next cells may be large: 26 MB, if they are images of 100 kB."""
_PAGE_BYTES = 1 << 20
"""The usual limit of a page and of a dictionary."""
_OPEN_BYTES = 40 << 20
"""The pages that may be open at once. Arrow holds three copies: read, unpacked and decoded."""
_BAND = 16
"""Columns read together from a row group that has too many to read at once."""
_DICTIONARY_PAGE = b"\x15\x04\x15"
"""How the header of a dictionary page starts. Its unpacked size follows."""


class _Way(NamedTuple):
    """How to read a row group."""

    rows: int
    """So many at a time."""
    wary: bool
    """Whether the cells may be much larger than the footer shows."""
    banded: bool
    """Whether a few columns are read to their end, and shelved, before the next are begun."""


class RowGroups:
    """Reads all the rows of a file, in order."""

    def __init__(self, file: pq.ParquetFile, raw: pa.NativeFile) -> None:
        self._file, self._raw = file, raw
        leaves = [file.schema.column(i) for i in range(file.metadata.num_columns)]
        self._schema = file.schema_arrow
        kinds = [kind for field in self._schema for kind in leaf_types(field.type)]
        self._unsized = [
            i
            for i, (leaf, kind) in enumerate(zip(leaves, kinds, strict=True))
            if leaf.max_repetition_level
            or (_holds_bytes(leaf) and not pa.types.is_dictionary(kind))
        ]
        self._row_bytes = sum(max(leaf.length, 8) for leaf in leaves)

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Batches of about the usual size, as they are once decoded."""
        for way, groups in groupby(range(self._file.num_row_groups), self._way):
            if not (way.banded or way.wary):
                yield from self._file.iter_batches(way.rows, list(groups), use_threads=False)
                continue
            for group in groups:
                pieces = self._in_bands(group, way) if way.banded else self._warily(group, way)
                yield from sizing.gathered(pieces) if way.wary else pieces

    def _way(self, index: int) -> _Way:
        group = self._file.metadata.row_group(index)
        chunks = [group.column(i) for i in self._unsized]
        extra = sum(map(_decoded_bytes, chunks)) // max(group.num_rows, 1)
        # Rounded up to a power of two, so that like groups are read in one run.
        rows = batch_rows(self._row_bytes + ((1 << extra.bit_length()) - 1))
        safe = min((self._safe_rows(chunk, rows) for chunk in chunks), default=rows)
        banded = min(group.total_byte_size, group.num_columns * _PAGE_BYTES) > _OPEN_BYTES
        return _Way(safe, safe < rows or rows <= _WARY_ROWS, banded)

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
        for piece in self._file.iter_batches(1, [group], use_threads=False):
            yield piece
            rows = sizing.fitting_rows(piece)
            self._file.reader.set_batch_size(min(rows, way.rows))
            if rows < _WARY_ROWS:  # pages of large cells are huge, and no two of one size
                pa.default_memory_pool().release_unused()

    def _in_bands(self, group: int, way: _Way) -> Iterator[pa.RecordBatch]:
        shelf, bands = Shelf(), []
        for leaves in _bands(self._schema):
            parts = self._file.reader.iter_batches(way.rows, [group], leaves, use_threads=False)
            bands.append([shelf.put(part) for part in parts])
        if len({len(band) for band in bands}) > 1:
            raise pa.ArrowInvalid("its columns differ in length")
        for shelved in zip(*bands, strict=True):
            columns = [column for part in shelved for column in part().columns]
            yield pa.RecordBatch.from_arrays(columns, schema=self._schema)


def _holds_bytes(leaf: pq.ColumnSchema | pq.ColumnChunkMetaData) -> bool:
    return bool(leaf.physical_type == "BYTE_ARRAY")


def _decoded_bytes(chunk: pq.ColumnChunkMetaData) -> int:
    """The size of a column in a row group, but for text and bytes that repeat."""
    return int(max(chunk.total_uncompressed_size, 8 * chunk.num_values))


def _bands(schema: pa.Schema) -> Iterator[list[int]]:
    """The stored columns, a few at a time, with those of one field together."""
    start = 0
    for stop in accumulate(len(leaf_types(field.type)) for field in schema):
        if stop - start >= _BAND:
            yield list(range(start, stop))
            start = stop
    if stop > start:
        yield list(range(start, stop))


def leaf_types(kind: pa.DataType) -> list[pa.DataType]:
    """The types of the columns in which Parquet stores a field."""
    kind = getattr(kind, "storage_type", kind)
    return [t for i in range(kind.num_fields) for t in leaf_types(kind.field(i).type)] or [kind]
