"""Reach the values within Arrow's structs, lists and maps, however deep they lie."""

from collections.abc import Callable, Iterator

import pyarrow as pa


def retyped(kind: pa.DataType, change: Callable[[pa.DataType], pa.DataType]) -> pa.DataType:
    """Return a type of the same shape, with `change` applied to each type that holds no other."""

    def member(field: pa.Field) -> pa.Field:
        return field.with_type(retyped(field.type, change))

    if pa.types.is_struct(kind):
        return pa.struct(list(map(member, kind)))
    if pa.types.is_map(kind):
        return pa.map_(member(kind.key_field), member(kind.item_field), kind.keys_sorted)
    if pa.types.is_large_list(kind):
        return pa.large_list(member(kind.value_field))
    if pa.types.is_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(member(kind.value_field), getattr(kind, "list_size", -1))
    return change(kind)


def leaves(column: pa.Array) -> Iterator[pa.Array]:
    """Yield the arrays in a column that hold no other."""
    if isinstance(column, pa.StructArray):
        for index in range(column.type.num_fields):
            yield from leaves(column.field(index))
    elif isinstance(column, pa.ListArray | pa.LargeListArray | pa.FixedSizeListArray):
        yield from leaves(column.values)
    else:
        yield column
