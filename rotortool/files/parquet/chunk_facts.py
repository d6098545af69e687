"""What the footer of a Parquet file says of each chunk, for deciding how to read and write it.

pyarrow has the same facts, but ends the whole process if it is asked about a chunk whose metadata
is damaged or encrypted. So it is asked only about a footer that is too long for us to read.

A leaf is a stored column, of which a struct has one for each member. A chunk is the pages of one
leaf in one row group.
"""

import contextlib
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.files.parquet import footer, thrift
from rotortool.files.parquet.footer import Footer, number
from rotortool.files.parquet.thrift import Malformed, Struct

_BYTE_ARRAY, _DELTA_BYTE_ARRAY = 6, 7
"""The numbers of a physical type and of an encoding."""
_CODECS = {0: "none", 1: "snappy", 2: "gzip", 4: "brotli", 5: "lz4", 6: "zstd", 7: "lz4"}
"""The codecs that Arrow can write, by Parquet's numbers for them."""
_WRITERS_NAMES = {"UNCOMPRESSED": "none", "LZ4_RAW": "lz4", "LZO": "snappy"}
"""The writer's name for each codec whose own name, in lower case, will not do."""


class ChunkFacts(NamedTuple):
    """The facts about one stored column of one row group."""

    start: int
    """The offset of its first page in the file."""
    unpacked_bytes: int
    values: int
    """How many it has, with nulls and with each item of a list."""
    holds_bytes: bool
    """Whether its values are text or bytes, of any length."""
    shares_prefixes: bool
    """Whether each value is stored as its difference from the last, and may be far longer."""
    codec: str
    """Its compression, as Arrow's writer calls it."""


class Chunks:
    """The chunks of an open file, whose `metadata` Arrow has read. Nothing is read until asked.

    `raw` is the file as bytes, from which the footer is read.
    """

    def __init__(self, raw: pa.NativeFile, metadata: pq.FileMetaData) -> None:
        self._raw, self._metadata = raw, metadata

    @cached_property
    def footer(self) -> Footer | None:
        """The file's footer, or None if it is very long. Raises `Malformed` if it is damaged."""
        with contextlib.suppress(footer.TooLong):
            return Footer(self._raw, self._raw.size())
        return None

    def facts(self, group: int, leaf: int) -> ChunkFacts:
        """Return the facts about a stored column of a row group, each given by its index."""
        try:
            if self.footer is None:
                return _from_arrow(self._metadata.row_group(group).column(leaf))
            return _from_struct(self.footer.row_groups[group][footer.CHUNKS][1][leaf])
        except (Malformed, LookupError):
            raise pa.ArrowInvalid("the metadata of a column is garbled or encrypted") from None


def _from_struct(chunk: Struct) -> ChunkFacts:
    """Return the facts about a chunk from its entry in the footer, as `thrift` has read it."""
    metadata = chunk[footer.METADATA][1]
    return ChunkFacts(
        start=footer.pages_of(chunk)[0],
        unpacked_bytes=number(metadata, footer.SIZE),
        values=number(metadata, footer.VALUE_COUNT),
        holds_bytes=number(metadata, footer.PHYSICAL_TYPE) == _BYTE_ARRAY,
        shares_prefixes=has_encoding(metadata, _DELTA_BYTE_ARRAY),
        codec=codec_of(metadata),
    )


def _from_arrow(chunk: pq.ColumnChunkMetaData) -> ChunkFacts:
    """Return the facts about a chunk from Arrow's metadata of it."""
    return ChunkFacts(
        start=chunk.dictionary_page_offset or chunk.data_page_offset,
        unpacked_bytes=chunk.total_uncompressed_size,
        values=chunk.num_values,
        holds_bytes=chunk.physical_type == "BYTE_ARRAY",
        shares_prefixes="DELTA_BYTE_ARRAY" in chunk.encodings,
        codec=_WRITERS_NAMES.get(chunk.compression, chunk.compression.lower()),
    )


def codec_of(metadata: Struct) -> str:
    """Return the name under which Arrow writes a chunk's codec, or "snappy" if it cannot."""
    return _CODECS.get(number(metadata, footer.CODEC), "snappy")


def has_encoding(metadata: Struct, encoding: int) -> bool:
    """Whether a chunk's metadata lists the encoding of this number."""
    kind, listed = metadata.get(footer.ENCODINGS, (None, b""))
    # Each item is one byte, which holds twice its number.
    return kind == thrift.LIST and 2 * encoding in thrift.items_of(listed)
