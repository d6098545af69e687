"""The footer of a Parquet file, which says where each column's chunk of each row group lies.

The writer that copies chunks reads and edits it here, since Arrow shows only a part of it. A struct
maps the number of each field to its type and its value, so `struct[FIELD][1]` is a value. The
numbers are those of parquet.thrift in the format's specification.

A leaf is a stored column, of which a column of structs has one for each member. A chunk is the
pages of one leaf in one row group.
"""

import re
from typing import NamedTuple

import pyarrow as pa

from rotortool.files.parquet import thrift
from rotortool.files.parquet.thrift import I32, I64, LIST, STRUCT, Malformed, Shape, Struct

MAGIC = b"PAR1"

# FileMetaData
VERSION, SCHEMA, FILE_ROWS, ROW_GROUPS, KEY_VALUES, CREATED_BY, COLUMN_ORDERS = range(1, 8)
# RowGroup
CHUNKS, GROUP_SIZE, GROUP_ROWS, SORTING, GROUP_OFFSET, GROUP_STORED_SIZE, ORDINAL = range(1, 8)
# ColumnChunk. An index has its length in the field after that of its offset.
CHUNK_OFFSET, METADATA, OFFSET_INDEX, COLUMN_INDEX = 2, 3, 4, 6
# ColumnMetaData. The Bloom filter's length follows its offset too, if its writer knew that field.
PHYSICAL_TYPE, ENCODINGS, PATH, CODEC, VALUE_COUNT, SIZE, STORED_SIZE = range(1, 8)
DATA_PAGE, INDEX_PAGE, DICTIONARY_PAGE, STATISTICS, BLOOM_FILTER = 9, 10, 11, 12, 14
# SortingColumn
SORTED_COLUMN = 1
# SchemaElement
_TYPE, _TYPE_LENGTH, _REPETITION, _CHILDREN = 1, 2, 3, 5
_REQUIRED, _REPEATED = 0, 2
# Type
_INT96, _FIXED_LEN_BYTE_ARRAY = 3, 7


class _Expected(NamedTuple):
    """What a struct must be like if its chunks are to be moved."""

    known: range
    """Any other field encrypts a chunk, puts it in another file, or is new and may be an offset."""
    required: dict[int, int]
    """The type of each field that we rely on."""


TYPE_ORDER: Struct = {1: (STRUCT, b"\0")}
"""The usual order of statistics: that of the column's type."""

_GROUP_SHAPE: Shape = {CHUNKS: (LIST, {METADATA: (STRUCT, {})}), SORTING: (LIST, {})}
_SHAPE: Shape = {
    SCHEMA: (LIST, {}),
    ROW_GROUPS: (LIST, _GROUP_SHAPE),
    KEY_VALUES: (LIST, {}),
    COLUMN_ORDERS: (LIST, {}),
}
_OF_FILE = _Expected(range(1, 8), {SCHEMA: LIST, ROW_GROUPS: LIST})
_OF_GROUP = _Expected(range(1, 8), {CHUNKS: LIST})
_OF_CHUNK = _Expected(range(2, 8), {METADATA: STRUCT})
_OF_METADATA = _Expected(range(1, 18), {ENCODINGS: LIST, PATH: LIST, CODEC: I32, SIZE: I64})
_LONGEST_FOOTER = 8 << 20
"""The limit for an input, in bytes: some 80,000 chunks, which take 150 MB once they are read."""
_PARQUET_MR = re.compile(r"parquet-mr(?: version (\d+)\.(\d+)\.(\d+))?")
_TRUE_SIZES_SINCE = (1, 2, 9)
"""Older versions of parquet-mr leave the header of a dictionary out of the size of its chunk."""


class Leaf(NamedTuple):
    """How the values of a stored column are written. Chunks of equal leaves are interchangeable."""

    physical_type: int
    length: int
    """The bytes of each value, if it is an array of a fixed number of them."""
    optional_levels: int
    repeated_levels: int


class Field(NamedTuple):
    """A column as the user sees it, which a struct or a list stores in several."""

    elements: list[Struct]
    """Its part of the schema: the nodes of a tree, each before its children."""
    leaves: dict[int, Leaf]
    """Its stored columns, by their indices among those of the file."""

    @property
    def has_int96(self) -> bool:
        """Whether it holds timestamps in Spark's old form of 96 bits."""
        return any(leaf.physical_type == _INT96 for leaf in self.leaves.values())

    def is_stored_like(self, other: "Field") -> bool:
        """Whether the chunks of one can take the place of the other's."""
        return list(self.leaves.values()) == list(other.leaves.values())


class TooLong(Malformed):
    """A footer would take too much memory as Thrift structs."""


class Footer:
    """The footer of a file of `size` bytes, as Thrift structs.

    Raises `Malformed` if it cannot be read, and `TooLong` if it has more than `longest` bytes.
    """

    def __init__(self, file: pa.NativeFile, size: int, longest: int = _LONGEST_FOOTER) -> None:
        tail = file.read_at(8, max(size - 8, 0))
        length = int.from_bytes(tail[:4], "little")
        self.start = size - len(tail) - length
        if tail[4:] != MAGIC or self.start < len(MAGIC):
            raise Malformed
        if length > longest:
            raise TooLong
        self.file = file
        self.struct, _ = thrift.read(file.read_at(length, self.start), _SHAPE)

    @classmethod
    def of_new_file(cls, data: pa.Buffer) -> "Footer":
        """Read the footer of a file that Arrow has just written to memory, however long it is."""
        return cls(pa.BufferReader(data), data.size, longest=data.size)

    @property
    def row_groups(self) -> list[Struct]:
        """The metadata of each row group."""
        groups: list[Struct] = self.struct[ROW_GROUPS][1]
        return groups

    def fields(self) -> list[Field]:
        """Return the columns at the top of the schema, which is stored as a flattened tree."""
        elements = self.struct[SCHEMA][1]
        fields: list[Field] = []
        leaf_count = 0
        # The levels above each node that is still to come, with the next node's last.
        levels: list[tuple[int, int]] = []
        for element in elements[1:]:
            if not levels:
                fields.append(Field([], {}))
            optional, repeated = levels.pop() if levels else (0, 0)
            optional += number(element, _REPETITION) != _REQUIRED
            repeated += number(element, _REPETITION) == _REPEATED
            levels += [(optional, repeated)] * min(number(element, _CHILDREN), len(elements))
            fields[-1].elements.append(element)
            if _TYPE in element and not number(element, _CHILDREN):
                kind = number(element, _TYPE)
                length = number(element, _TYPE_LENGTH) if kind == _FIXED_LEN_BYTE_ARRAY else 0
                fields[-1].leaves[leaf_count] = Leaf(kind, length, optional, repeated)
                leaf_count += 1
        return fields

    def order_of(self, leaf: int) -> Struct:
        """Return the order that the statistics of a stored column are in.

        `leaf` is its index. The order is the footer's entry, or `TYPE_ORDER` if there is none.
        """
        orders: list[Struct] = self.struct.get(COLUMN_ORDERS, (LIST, []))[1]
        return orders[leaf] if leaf < len(orders) else TYPE_ORDER

    def with_fields(self, fields: list[Field], orders: list[Struct]) -> Struct:
        """Return the footer's struct with another schema, and an order for each stored column."""
        root = self.struct[SCHEMA][1][0] | {_CHILDREN: (I32, len(fields))}
        elements = [root, *(element for field in fields for element in field.elements)]
        struct = self.struct | {SCHEMA: (LIST, elements)}
        return struct | {COLUMN_ORDERS: (LIST, orders)} if COLUMN_ORDERS in struct else struct

    def can_move_chunks(self, leaves: int) -> bool:
        """Whether the chunks can be copied into another file, given how many `leaves` there are.

        They can if the footer has no field that we do not know, since that might point into the
        file, and if the chunks lie between the file's start and its footer without overlapping.
        """
        kind, name = self.struct.get(CREATED_BY, (None, b""))
        writer = _PARQUET_MR.match(thrift.text_of(name)) if kind == thrift.BINARY else None
        if writer and tuple(int(part or 0) for part in writer.groups()) < _TRUE_SIZES_SINCE:
            return False
        if not (_has(self.struct, _OF_FILE) and all(_has(g, _OF_GROUP) for g in self.row_groups)):
            return False
        chunks = [chunk for group in self.row_groups for chunk in group[CHUNKS][1]]
        if not (
            all(len(group[CHUNKS][1]) == leaves for group in self.row_groups)
            and all(_has(c, _OF_CHUNK) and _has(c[METADATA][1], _OF_METADATA) for c in chunks)
        ):
            return False
        position = len(MAGIC)
        for start, length in sorted(filter(lambda span: span[1], map(pages_of, chunks))):
            if start < position or length < 0:
                return False
            position = start + length
        return position <= self.start

    def index(self, struct: Struct, field: int) -> bytes | None:
        """Return the bytes of a page index or a Bloom filter, or None if they are not in the file.

        The struct's `field` gives their offset, and its next field their length.
        """
        start, length = number(struct, field), number(struct, field + 1)
        if not len(MAGIC) <= start < self.start:
            return None
        if field == BLOOM_FILTER and not length:  # the first field of its header has the length
            header, length = thrift.read(self.file.read_at(min(256, self.start - start), start), {})
            length += number(header, 1)
        data: bytes | None = None
        if 0 < length <= self.start - start:
            data = self.file.read_at(length, start)
        return data


def _has(struct: Struct, expected: _Expected) -> bool:
    """Whether a struct has all the required fields, and no unknown one."""
    required = expected.required.items()
    is_whole = all(field in struct and struct[field][0] == kind for field, kind in required)
    return is_whole and min(struct) in expected.known and max(struct) in expected.known


def number(struct: Struct, field: int) -> int:
    """Return the value of a field that holds an integer, or 0 if it is absent."""
    value = struct[field][1] if field in struct else 0
    if not isinstance(value, int):
        raise Malformed
    return value


def pages_of(chunk: Struct) -> tuple[int, int]:
    """Return where the pages of a chunk start, and their length in bytes.

    A dictionary page comes first. An offset of 0 stands for no page.
    """
    metadata = chunk[METADATA][1]
    data, dictionary = number(metadata, DATA_PAGE), number(metadata, DICTIONARY_PAGE)
    start = dictionary if (0 < dictionary < data or not data) else data
    return start, number(metadata, STORED_SIZE)
