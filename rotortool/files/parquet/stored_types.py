"""Keep Parquet's own types, which Arrow's say too little of, or tell the user that they changed.

The reader and both writers call it. A leaf is a stored column, of which a struct has several.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rotortool.array_types import Indices
from rotortool.files import arrow
from rotortool.files.parquet.row_groups import leaf_types

_PLAIN = ("NONE", "INT")
"""Annotations that Arrow adds or drops where they say nothing."""


def int96_unit(
    file: pq.ParquetFile, raw: pa.NativeFile, options: dict[str, Any]
) -> tuple[str, bool]:
    """Return the unit that holds all of Spark's old timestamps, and whether that rounds any.

    Nanoseconds reach only from 1677 to 2262, and wrap around in silence. The unit is "ns" or "us".
    `file` reads them as nanoseconds. `raw` is the same file as bytes, and is opened again with the
    reader's `options` to read them as microseconds.
    """
    leaves = [i for i, leaf in enumerate(_leaves(file.schema)) if leaf.physical_type == "INT96"]
    if not leaves:
        return "ns", False
    coarse = pq.ParquetFile(raw, coerce_int96_timestamp_unit="us", **options)
    overflows = rounds = False
    for nanos, micros in zip(_ticks(file, leaves), _ticks(coarse, leaves), strict=True):
        overflows |= bool((abs(micros) >= np.iinfo(np.int64).max // 1000).any())
        rounds |= bool((nanos != micros * 1000).any())
    return ("us", rounds) if overflows else ("ns", False)


def options_to_keep(old: pq.ParquetSchema, schema: pa.Schema) -> dict[str, Any]:
    """Return the writer's options that store timestamps and decimals as the input did.

    `old` is the input's schema in Parquet's types, and `schema` has the columns to be written.
    """
    leaves = _leaves(old)
    stamps = sum(pa.types.is_timestamp(kind) for f in schema for kind in leaf_types(f.type))
    old_stamps = {leaf.physical_type for leaf in leaves if _is_stamp(leaf)}
    decimals = {leaf.physical_type for leaf in leaves if leaf.logical_type.type == "DECIMAL"}
    return {
        "use_deprecated_int96_timestamps": bool(stamps) and old_stamps == {"INT96"},
        "store_decimal_as_integer": not decimals.isdisjoint(("INT32", "INT64")),
    }


def changes(
    old: pa.Schema, stored: pq.ParquetSchema, schema: pa.Schema, options: dict[str, Any]
) -> Iterator[str]:
    """Yield a warning for each column that keeps its type in Arrow, but not in Parquet.

    `old` and `stored` are the input's schema in Arrow's types and in Parquet's. `schema` is the
    output's, which is to be written with `options`.
    """
    before = _by_field(old, stored)
    fields = [f for f in schema if any(map(_is_annotated, before.get((f.name, f.type), ())))]
    if not fields:
        return
    sink, tried = pa.BufferOutputStream(), pa.schema(fields)
    pq.ParquetWriter(sink, tried, **options).close()
    after = _by_field(tried, pq.read_metadata(pa.BufferReader(sink.getvalue())).schema)
    for key, leaves in after.items():
        for was, now in zip(map(_spelled, before[key]), map(_spelled, leaves), strict=True):
            if was != now:
                yield f'the column "{key[0]}" cannot be written as {was}, and has become {now}'


def first_unfit(schema: pa.Schema) -> pa.Field | None:
    """Return the first column of a type for which Parquet has none, if there is one."""
    for field in (field for field in schema if not pa.types.is_floating(field.type)):
        try:
            pq.ParquetWriter(pa.BufferOutputStream(), pa.schema([field])).close()
        except pa.ArrowException:
            return field
    return None


def _leaves(schema: pq.ParquetSchema) -> list[pq.ColumnSchema]:
    return [schema.column(i) for i in range(len(schema))]


def _by_field(
    schema: pa.Schema, stored: pq.ParquetSchema
) -> dict[tuple[str, pa.DataType], list[pq.ColumnSchema]]:
    """Return the leaves of each field, by its name and its type.

    `schema` and `stored` are the same schema, in Arrow's types and in Parquet's.
    """
    leaves = iter(_leaves(stored))
    return {(f.name, f.type): [next(leaves) for _ in leaf_types(f.type)] for f in schema}


def _is_stamp(leaf: pq.ColumnSchema) -> bool:
    return bool(leaf.physical_type == "INT96" or leaf.logical_type.type == "TIMESTAMP")


def _is_annotated(leaf: pq.ColumnSchema) -> bool:
    """Whether a leaf has a logical type that Arrow's writer might not keep."""
    return leaf.logical_type.type not in _PLAIN or _is_stamp(leaf)


def _spelled(leaf: pq.ColumnSchema) -> str:
    """Return a leaf's type as a message gives it."""
    if leaf.logical_type.type in _PLAIN:
        return str(leaf.physical_type)
    return re.sub(r", is_from_converted_type.*(?=\))", "", str(leaf.logical_type))


def _ticks(file: pq.ParquetFile, leaves: list[int]) -> Iterator[Indices]:
    """Yield the timestamps in some leaves as integers, a batch and a leaf at a time.

    They count the unit in which `file` was opened to read them, from 1970.
    """
    groups = range(file.num_row_groups)
    for batch in file.reader.iter_batches(1 << 16, groups, leaves, use_threads=False):
        for column in batch.columns:
            yield from (arrow.unwrap(leaf.view(pa.int64())) for leaf in _stamps_in(column))


def _stamps_in(column: pa.Array) -> Iterator[pa.Array]:
    """Yield the arrays of timestamps within a column, however deep they lie."""
    if pa.types.is_timestamp(column.type):
        yield column
    elif pa.types.is_struct(column.type):
        for member in column.flatten():
            yield from _stamps_in(member)
    elif pa.types.is_nested(column.type):
        yield from _stamps_in(column.values)
