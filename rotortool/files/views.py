"""Text and bytes in Arrow's view layout, as polars writes them, to the plain layout and back.

A slice of views keeps the text of all the rows, and would be written with it.
"""

import pyarrow as pa

_PLAIN = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def without_views(schema: pa.Schema) -> pa.Schema:
    """The schema with the plain layout in place of views, however deep they lie."""
    return pa.schema([_plain(field) for field in schema], schema.metadata)


def with_views(schema: pa.Schema, stored: pa.Schema) -> pa.Schema:
    """The schema with views again, in the columns that had them and are otherwise as they were."""
    viewed = {(field.name, _plain(field).type): field.type for field in stored}
    fields = [field.with_type(viewed.get((field.name, field.type), field.type)) for field in schema]
    return pa.schema(fields, schema.metadata)


def cast(columns: list[pa.Array], schema: pa.Schema) -> pa.RecordBatch:
    """Columns in the layouts of a schema."""
    return pa.RecordBatch.from_arrays(list(map(_cast, columns, schema.types)), schema=schema)


def _cast(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """Views are made of a copy, which has the text of its own rows alone."""
    if column.type == kind:
        return column
    gets_views = _plain(pa.field("", kind)).type != kind
    return (pa.concat_arrays([column]) if gets_views else column).cast(kind)


def _plain(field: pa.Field) -> pa.Field:
    kind = field.type
    if pa.types.is_struct(kind):
        kind = pa.struct([_plain(member) for member in kind])
    elif pa.types.is_large_list(kind):
        kind = pa.large_list(_plain(kind.value_field))
    elif pa.types.is_list(kind) or pa.types.is_fixed_size_list(kind):
        kind = pa.list_(_plain(kind.value_field), getattr(kind, "list_size", -1))
    elif pa.types.is_dictionary(kind):
        values = _PLAIN.get(kind.value_type, kind.value_type)
        kind = pa.dictionary(kind.index_type, values, kind.ordered)
    elif pa.types.is_string_view(kind) or pa.types.is_binary_view(kind):
        kind = _PLAIN[kind]
    return field.with_type(kind)
