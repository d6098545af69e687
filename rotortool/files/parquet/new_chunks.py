"""Have Arrow encode some columns, as chunks that `copying.py` puts among those of the input.

A chunk is the pages of one stored column in one row group.

A `Struct` is a part of a footer, and maps the number of each field to its type and its value.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.files.parquet import footer, thrift
from rotortool.files.parquet.assembling import Chunk
from rotortool.files.parquet.chunk_facts import codec_of, has_encoding
from rotortool.files.parquet.footer import Field, Footer
from rotortool.files.parquet.reader import ARROW_SCHEMA
from rotortool.files.parquet.thrift import Struct
from rotortool.files.parquet.writer import arrow_writer

_BYTE_STREAM_SPLIT = 9
"""The number of that encoding."""


class StoredSchema(NamedTuple):
    """The parts of a footer in which Arrow stores a schema."""

    fields: list[Field]
    paths: list[str]
    """The name of each stored column in the options of Arrow's writer."""
    key_values: list[Struct]
    """The footer's entries for the schema's metadata, and for Arrow's own copy of the schema."""

    def metadata(self, *, with_arrow_schema: bool) -> list[Struct]:
        """Return the footer's key-value entries, with or without Arrow's copy of the schema.

        A file that had no such copy reads as before only if it gets none.
        """
        keys = (thrift.text_of(entry[1][1]).encode() for entry in self.key_values)
        entries = zip(keys, self.key_values, strict=True)
        return [entry for key, entry in entries if with_arrow_schema or key != ARROW_SCHEMA]


def stored_schema(schema: pa.Schema, options: Mapping[str, Any]) -> StoredSchema:
    """Return how Arrow's writer, given these options, stores a schema."""
    return _stored_schema(schema.serialize().to_pybytes(), tuple(options.items()))


@lru_cache(8)
def _stored_schema(schema: bytes, options: tuple[tuple[str, Any], ...]) -> StoredSchema:
    """Write an empty file and read its footer. The files of a folder mostly share one answer.

    `schema` is serialized and the writer's `options` are pairs, so that both can be hashed.
    """
    sink = pa.BufferOutputStream()
    pq.ParquetWriter(sink, pa.ipc.read_schema(pa.py_buffer(schema)), **dict(options)).close()
    data = sink.getvalue()
    leaves = pq.read_metadata(pa.BufferReader(data)).schema
    empty = Footer.of_new_file(data)
    paths = [leaves.column(leaf).path for leaf in range(len(leaves))]
    return StoredSchema(empty.fields(), paths, empty.struct[footer.KEY_VALUES][1])


def encoded(table: pa.Table, models: Mapping[str, Struct], options: dict[str, Any]) -> list[Chunk]:
    """Encode a table as one row group in memory, and return the chunk of each stored column.

    `models` has an old chunk for the path of each. The new one is compressed as that is, has its
    floats split into byte streams if that has, and gets a page index if any of them has one.
    `options` are further arguments for Arrow's writer.
    """
    metadata = {path: chunk[footer.METADATA][1] for path, chunk in models.items()}
    codecs = {path: codec_of(old) for path, old in metadata.items()}
    split = [path for path, old in metadata.items() if has_encoding(old, _BYTE_STREAM_SPLIT)]
    options = options | {
        "compression": codecs,
        "use_byte_stream_split": split or False,
        "write_page_index": any(footer.OFFSET_INDEX in chunk for chunk in models.values()),
        "store_schema": False,
        # Readers take the pages of version 2 for compressed if the footer names an old writer.
        "data_page_version": "1.0",
    }
    sink = pa.BufferOutputStream()
    first = next(filter(len, table.to_batches()))
    with arrow_writer(sink, table.schema, first, options) as writer:
        writer.write_table(table, len(table))
    file = Footer.of_new_file(sink.getvalue())
    (row_group,) = file.row_groups
    return [Chunk(file, struct) for struct in row_group[footer.CHUNKS][1]]


def compressed_like(chunk: Struct) -> Struct:
    """Return a model for a new column, which shares only the codec and page index of a chunk."""
    codec = {footer.CODEC: chunk[footer.METADATA][1][footer.CODEC]}
    return chunk | {footer.METADATA: (thrift.STRUCT, codec)}
