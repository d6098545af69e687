"""Convert text and bytes from Arrow's view layout, as polars writes them, to the plain and back.

Feather is read through it, since a slice of views keeps the text of all the rows, and would be
written with it.
"""

import pyarrow as pa

from rotortool.files.nested import retyped

_PLAIN = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def without_views(schema: pa.Schema) -> pa.Schema:
    """The schema with the plain layout in place of views, however deep they lie."""
    return pa.schema([_plain(field) for field in schema], schema.metadata)


def with_views(schema: pa.Schema, stored: pa.Schema) -> pa.Schema:
    """Return the schema with views again, where a column had them and has kept its type.

    `stored` is the input's schema as its file has it, with the views.
    """
    viewed = {(field.name, _plain(field).type): field.type for field in stored}
    fields = [field.with_type(viewed.get((field.name, field.type), field.type)) for field in schema]
    return pa.schema(fields, schema.metadata)


def cast(columns: list[pa.Array], schema: pa.Schema) -> pa.RecordBatch:
    """Return the columns as a record batch in the layouts of a schema."""
    return pa.RecordBatch.from_arrays(list(map(_cast, columns, schema.types)), schema=schema)


def _cast(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """Cast a column. Views are made of a copy, which has the text of its own rows alone."""
    if column.type == kind:
        return column
    gets_views = _plain(pa.field("", kind)).type != kind
    return (pa.concat_arrays([column]) if gets_views else column).cast(kind)


def _plain(field: pa.Field) -> pa.Field:
    """Return a field with the plain layout in place of views, at any depth."""
    return field.with_type(retyped(field.type, _plain_type))


def _plain_type(kind: pa.DataType) -> pa.DataType:
    """Return the plain type for a view or a dictionary of views, and any other type as it is."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _plain_type(kind.value_type), kind.ordered)
    is_view = pa.types.is_string_view(kind) or pa.types.is_binary_view(kind)
    return _PLAIN[kind] if is_view else kind
