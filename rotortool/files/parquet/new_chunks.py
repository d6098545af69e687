"""Have Arrow encode some columns, as chunks that can stand among those of another file."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.files.parquet import footer, thrift
from rotortool.files.parquet.assembling import Chunk
from rotortool.files.parquet.footer import Field, Footer, number
from rotortool.files.parquet.reader import ARROW_SCHEMA
from rotortool.files.parquet.thrift import Struct
from rotortool.files.parquet.writer import arrow_writer

_CODECS = {0: "none", 1: "snappy", 2: "gzip", 4: "brotli", 5: "lz4", 6: "zstd", 7: "lz4"}
"""By Parquet's numbers, those that Arrow can write."""
_BYTE_STREAM_SPLIT = 18
"""The encoding 9, as it is written in a list."""


class StoredSchema(NamedTuple):
    """How Arrow stores a schema."""

    fields: list[Field]
    paths: list[str]
    """The name of each stored column in the options of Arrow's writer."""
    key_values: list[Struct]
    """The footer's entries for the schema's metadata, and for Arrow's own copy of the schema."""

    def metadata(self, *, with_arrow_schema: bool) -> list[Struct]:
        """Those entries. A file that had no copy of its schema reads as before only without one."""
        keys = (thrift.text_of(entry[1][1]).encode() for entry in self.key_values)
        each = zip(keys, self.key_values, strict=True)
        return [entry for key, entry in each if with_arrow_schema or key != ARROW_SCHEMA]


def stored_schema(schema: pa.Schema, options: Mapping[str, Any]) -> StoredSchema:
    """The schema in a file that Arrow writes with these options."""
    return _stored_schema(schema.serialize().to_pybytes(), tuple(options.items()))


@lru_cache(8)
def _stored_schema(schema: bytes, options: tuple[tuple[str, Any], ...]) -> StoredSchema:
    """The files of a folder mostly have one schema, so the last few answers are kept."""
    sink = pa.BufferOutputStream()
    pq.ParquetWriter(sink, pa.ipc.read_schema(pa.py_buffer(schema)), **dict(options)).close()
    data = sink.getvalue()
    leaves = pq.read_metadata(pa.BufferReader(data)).schema
    empty = Footer.of_new_file(data)
    paths = [leaves.column(leaf).path for leaf in range(len(leaves))]
    return StoredSchema(empty.fields(), paths, empty.struct[footer.KEY_VALUES][1])


def encoded(table: pa.Table, models: Mapping[str, Struct], options: dict[str, Any]) -> list[Chunk]:
    """A chunk for each stored column of a table, in a file in memory.

    `models` has an old chunk for the path of each. The new one is compressed as that is, has its
    floats split into byte streams if that has, and gets a page index if any of them has one.
    """
    metadata = {path: chunk[footer.METADATA][1] for path, chunk in models.items()}
    codecs = {p: _CODECS.get(number(each, footer.CODEC), "snappy") for p, each in metadata.items()}
    options = options | {
        "compression": codecs,
        "use_byte_stream_split": [path for path in metadata if _is_split(metadata[path])] or False,
        "write_page_index": any(footer.OFFSET_INDEX in chunk for chunk in models.values()),
        "store_schema": False,
        # Readers take the pages of version 2 for compressed if the footer names an old writer.
        "data_page_version": "1.0",
    }
    sink, first = pa.BufferOutputStream(), next(filter(len, table.to_batches()))
    with arrow_writer(sink, table.schema, first, options) as writer:
        writer.write_table(table, len(table))
    file = Footer.of_new_file(sink.getvalue())
    (row_group,) = file.row_groups
    return [Chunk(file, struct) for struct in row_group[footer.CHUNKS][1]]


def compressed_like(chunk: Struct) -> Struct:
    """A model for a column that is new: it has only the codec and the page index of a chunk."""
    codec = {footer.CODEC: chunk[footer.METADATA][1][footer.CODEC]}
    return chunk | {footer.METADATA: (thrift.STRUCT, codec)}


def _is_split(metadata: Struct) -> bool:
    encodings = metadata.get(footer.ENCODINGS)
    return encodings is not None and _BYTE_STREAM_SPLIT in thrift.items_of(encodings[1])
