"""Make a Parquet file of the column chunks of other files, without decoding them.

A chunk is the pages of one stored column in one row group. Pages hold no offsets, so they can stand
anywhere. Only what points at them is corrected: the chunk's metadata, and its offset index.
`copying.py` chooses the chunks.

A struct maps the number of each Thrift field to its type and its value, so `struct[FIELD][1]` is a
value.
"""

import contextlib
from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

from rotortool.files.parquet import footer, thrift
from rotortool.files.parquet.footer import Footer, number
from rotortool.files.parquet.thrift import I16, I32, I64, LIST, STRUCT, Malformed, Struct

_COPIED_AT_ONCE = 1 << 20
"""So many bytes are still in the cache when they are written."""
_PAGE_LOCATIONS, _PAGE_OFFSET = 1, 1
"""The numbers of the fields `OffsetIndex.page_locations` and `PageLocation.offset`."""
_PAGE_FIELDS = (footer.DATA_PAGE, footer.INDEX_PAGE, footer.DICTIONARY_PAGE)
_MOST_ORDINALS = 1 << 15
"""A row group's ordinal is a signed number of 16 bits, and later row groups have none."""


class Chunk(NamedTuple):
    """One stored column of one row group, in the file that it is to be taken from."""

    source: Footer
    struct: Struct

    def in_place_of(self, old: "Chunk", order: Struct) -> "Chunk":
        """Return this new chunk under the path of the `old` one that it replaces.

        `order` is the order that the file declares for the column's statistics. Arrow computes them
        in the order of the type, so under any other they are left out.
        """
        struct, metadata = dict(self.struct), dict(self.struct[footer.METADATA][1])
        metadata[footer.PATH] = old.struct[footer.METADATA][1][footer.PATH]
        if order != footer.TYPE_ORDER:
            metadata.pop(footer.STATISTICS, None)
            struct.pop(footer.COLUMN_INDEX, None)
        return Chunk(self.source, struct | {footer.METADATA: (STRUCT, metadata)})


class FileAssembler:
    """A Parquet file that is being written: its row groups, then their indexes and the footer.

    `stream` takes the bytes, in order, and need not be able to seek.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._position = stream, 0
        self._groups: list[Struct] = []
        self._indexes: list[tuple[Struct, int, bytes]] = []
        """Each index that is still to be written, after the struct and field that point at it."""
        self._write(footer.MAGIC)

    def add_chunk(self, chunk: Chunk) -> Struct:
        """Copy the pages of a chunk, and return its entry in the new footer.

        Raises EOFError if its file has become too short.
        """
        source, old = chunk
        start, length = footer.pages_of(old)
        shift = self._position - start
        for at in range(start, start + length, _COPIED_AT_ONCE):
            size = min(_COPIED_AT_ONCE, start + length - at)
            if len(pages := source.file.read_at(size, at)) < size:
                raise EOFError
            self._write(pages)
        metadata = dict(old[footer.METADATA][1])
        for field in _PAGE_FIELDS:
            if start <= number(metadata, field) <= start + length:
                metadata[field] = I64, metadata[field][1] + shift
            elif field != footer.DATA_PAGE:
                metadata.pop(field, None)
        new: Struct = {footer.CHUNK_OFFSET: (I64, 0), footer.METADATA: (STRUCT, metadata)}
        self._carry_indexes(chunk, new, shift)
        return new

    def end_row_group(self, chunks: Iterable[Struct], rows: int, sorting: list[Struct]) -> None:
        """Make a row group of the chunks that were added since the last one.

        `chunks` are the entries that `add_chunk` returned. The group has `rows` rows, and `sorting`
        has the footer's entries for the columns that it is sorted by, if there are any.
        """
        entries = list(chunks)
        metadata = [entry[footer.METADATA][1] for entry in entries]
        stored_size = sum(number(chunk, footer.STORED_SIZE) for chunk in metadata)
        group: Struct = {
            footer.CHUNKS: (LIST, entries),
            footer.GROUP_SIZE: (I64, sum(number(chunk, footer.SIZE) for chunk in metadata)),
            footer.GROUP_ROWS: (I64, rows),
            footer.GROUP_OFFSET: (I64, self._position - stored_size),
            footer.GROUP_STORED_SIZE: (I64, stored_size),
        }
        if sorting:
            group[footer.SORTING] = LIST, sorting
        if len(self._groups) < _MOST_ORDINALS:
            group[footer.ORDINAL] = I16, len(self._groups)
        self._groups.append(group)

    def finish(self, rest_of_footer: Struct) -> None:
        """Complete the file, given all of its footer but the row groups."""
        # Readers fetch all the indexes of one kind in one read, so those lie together.
        for struct, field, data in sorted(self._indexes, key=lambda index: -index[1]):
            struct[field], struct[field + 1] = (I64, self._position), (I32, len(data))
            self._write(data)
        rows = sum(number(group, footer.GROUP_ROWS) for group in self._groups)
        groups: Struct = {footer.FILE_ROWS: (I64, rows), footer.ROW_GROUPS: (LIST, self._groups)}
        data = thrift.written(rest_of_footer | groups)
        self._write(data + len(data).to_bytes(4, "little") + footer.MAGIC)

    def _carry_indexes(self, chunk: Chunk, new: Struct, shift: int) -> None:
        """Take along a chunk's Bloom filter and page indexes. One that is damaged is left out.

        `new` is the chunk's entry in the new footer, and its pages have moved by `shift` bytes. The
        indexes wait until `finish` writes them.
        """
        source, old = chunk
        metadata = new[footer.METADATA][1]
        with contextlib.suppress(Malformed):
            metadata.pop(footer.BLOOM_FILTER, None)
            metadata.pop(footer.BLOOM_FILTER + 1, None)
            if bloom_filter := source.index(old[footer.METADATA][1], footer.BLOOM_FILTER):
                self._indexes.append((metadata, footer.BLOOM_FILTER, bloom_filter))
        with contextlib.suppress(Malformed):
            if offsets := source.index(old, footer.OFFSET_INDEX):
                self._indexes.append((new, footer.OFFSET_INDEX, _shifted(offsets, shift)))
                if ranges := source.index(old, footer.COLUMN_INDEX):
                    self._indexes.append((new, footer.COLUMN_INDEX, ranges))

    def _write(self, data: bytes) -> None:
        self._stream.write(data)
        self._position += len(data)


def _shifted(offset_index: bytes, shift: int) -> bytes:
    """Return an offset index that is true of pages that have moved by `shift` bytes."""
    index, _ = thrift.read(offset_index, {_PAGE_LOCATIONS: (LIST, {})})
    if _PAGE_LOCATIONS not in index:
        raise Malformed
    for page in index[_PAGE_LOCATIONS][1]:
        page[_PAGE_OFFSET] = I64, number(page, _PAGE_OFFSET) + shift
    return thrift.written(index)
