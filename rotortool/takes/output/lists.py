"""Columns that hold a list of numbers in each row, and stay such lists in another layout.

`Columns` asks which columns are such lists, and `OutputAssembly` builds the new ones.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rotortool.files import arrow, cells


def is_list_of_numbers(kind: pa.DataType) -> bool:
    """Whether a type is a flat list of numbers."""
    is_list = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(kind) for test in is_list) and bool(
        pa.types.is_floating(kind.value_type) or pa.types.is_integer(kind.value_type)
    )


def list_like(old: pa.Array, items: Sequence[pa.Array]) -> pa.Array:
    """Build a column of lists from `items`, which has an array (rows,) for each place in a list.

    It is the same kind of list as the `old` column, and null in the same rows.
    """
    if len({item.type for item in items}) > 1:
        items = [arrow.wrap(cells.to_floats(item)) for item in items]
    kind, rows, size = old.type, len(old), len(items)
    member, null = kind.value_field.with_type(items[0].type), arrow.unwrap(old.is_null())
    values, order = pa.concat_arrays(items), np.arange(rows)[:, None] + rows * np.arange(size)
    member, mask = member.with_nullable(True), arrow.wrap(null)
    if pa.types.is_fixed_size_list(kind):
        values = arrow.take(values, order.ravel())
        return pa.FixedSizeListArray.from_arrays(values, type=pa.list_(member, size), mask=mask)
    offsets = arrow.wrap(np.append(0, np.cumsum(~null)) * size)
    values = arrow.take(values, order[~null].ravel())
    if pa.types.is_large_list(kind):
        return pa.LargeListArray.from_arrays(offsets, values, type=pa.large_list(member), mask=mask)
    return pa.ListArray.from_arrays(offsets, values, type=pa.list_(member), mask=mask)
