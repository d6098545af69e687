"""The schema of an output, with what other programs noted about its columns made true."""

import contextlib
import json
from typing import Any

import pyarrow as pa

from rotortool.files.base import Plan, distinct

_PANDAS = b"pandas"
_COPIES_OF_THE_SCHEMA = (
    b"org.apache.spark.sql.parquet.row.metadata",
    b"parquet.avro.schema",
    b"avro.schema",
    b"iceberg.schema",
)
"""Keys that their programs believe rather than the file, and can do without."""


def output_schema(columns: pa.Schema, plan: Plan) -> pa.Schema:
    """Return the columns under distinct names, with the plan's metadata as far as it holds.

    `plan` has the input's reader, and the metadata for the output. If the columns differ from the
    input's, other programs' copies of the schema are dropped, and pandas' note is corrected.
    """
    fields = [f.with_name(n) for f, n in zip(columns, distinct(columns.names), strict=True)]
    old, new = ({f.name: f.type for f in schema} for schema in (plan.origin.schema, fields))
    metadata = dict(plan.metadata)
    if old != new:
        metadata = {k: v for k, v in metadata.items() if k not in _COPIES_OF_THE_SCHEMA}
        with contextlib.suppress(KeyError, TypeError, ValueError):
            metadata[_PANDAS] = _for_pandas(json.loads(metadata[_PANDAS]), old, new)
    return pa.schema(fields, metadata)


def _for_pandas(
    frame: dict[str, Any], old: dict[str, pa.DataType], new: dict[str, pa.DataType]
) -> bytes:
    """Return pandas' note on a frame, corrected for the columns whose type has changed.

    pandas casts each column to the type noted there, and fails if it has become another. `frame` is
    the parsed note, and the result is JSON. `old` and `new` give each column's type by its name, in
    the input and in the output.
    """
    for column in frame["columns"]:
        name = column["field_name"]
        if name in new and new[name] != old.get(name):
            column |= _pandas_type(new[name], column["numpy_type"])
    return json.dumps(frame).encode()


def _pandas_type(kind: pa.DataType, former: str) -> dict[str, Any]:
    """Return pandas' entries for a column of a new type, in the style of its `former` type."""
    if not pa.types.is_floating(kind):
        return {"numpy_type": "object"}  # which leaves the type to Arrow
    plain = f"float{kind.bit_width}"
    if former.endswith("[pyarrow]"):
        for_numpy = f"{kind}[pyarrow]"
    elif former.startswith(("Int", "UInt", "Float")):  # pandas' types that can be null
        for_numpy = plain.title()
    else:
        for_numpy = plain
    return {"pandas_type": plain, "numpy_type": for_numpy, "metadata": None}
