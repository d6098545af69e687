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
    """The columns under names that differ, and the plan's metadata as far as it holds for them."""
    fields = [f.with_name(n) for f, n in zip(columns, distinct(columns.names), strict=True)]
    old, new = ({f.name: f.type for f in some} for some in (plan.origin.schema, fields))
    metadata = dict(plan.metadata)
    if old != new:
        metadata = {k: v for k, v in metadata.items() if k not in _COPIES_OF_THE_SCHEMA}
        with contextlib.suppress(KeyError, TypeError, ValueError):
            metadata[_PANDAS] = _for_pandas(json.loads(metadata[_PANDAS]), old, new)
    return pa.schema(fields, metadata)


def _for_pandas(
    frame: dict[str, Any], old: dict[str, pa.DataType], new: dict[str, pa.DataType]
) -> bytes:
    """pandas casts each column to the type noted here, and fails if it has become another."""
    for column in frame["columns"]:
        name = column["field_name"]
        if name in new and new[name] != old.get(name):
            column |= _pandas_type(new[name], column["numpy_type"])
    return json.dumps(frame).encode()


def _pandas_type(kind: pa.DataType, former: str) -> dict[str, Any]:
    if not pa.types.is_floating(kind):
        return {"numpy_type": "object"}  # which leaves the type to Arrow
    plain = f"float{kind.bit_width}"
    if former.endswith("[pyarrow]"):
        own = f"{kind}[pyarrow]"
    else:
        own = plain.title() if former.startswith(("Int", "UInt", "Float")) else plain
    return {"pandas_type": plain, "numpy_type": own, "metadata": None}
