"""Arrow's dictionary columns, also called categorical, in the form that each format needs."""

from collections.abc import Callable, Iterator

import pyarrow as pa

from rotortool.files import compute as pc
from rotortool.files.nested import leaves, retyped
from rotortool.files.spill import Spill


class OneDictionary:
    """The batches of a Feather file, held until the last so that each column has one dictionary.

    The format allows a dictionary to grow from batch to batch, but polars cannot read one that
    does. `schema` is the output's. The batches wait in a spill: in memory, and beyond a budget on
    disk.
    """

    def __init__(self, schema: pa.Schema) -> None:
        self._schema, self._spill = schema, Spill()
        self._values: dict[int, pa.Array] = {}
        self._held: list[Callable[[], pa.RecordBatch]] = []

    def add(self, columns: list[pa.Array]) -> None:
        """Keep a batch. Raises ArrowInvalid if a column has more values than its indices count."""
        coded = [self._indices(index, column) for index, column in enumerate(columns)]
        self._held.append(self._spill.put_batch(pa.record_batch(coded, self._schema.names)))

    def batches(self) -> Iterator[list[pa.Array]]:
        """Yield the columns of each batch that was added, with the whole dictionaries."""
        for held in self._held:
            columns = held().columns
            for index, values in self._values.items():
                ordered = self._schema[index].type.ordered
                columns[index] = pa.DictionaryArray.from_arrays(
                    columns[index], values, ordered=ordered
                )
            yield columns

    def _indices(self, index: int, column: pa.Array) -> pa.Array:
        """Return a column's indices into its one dictionary, which grows as needed.

        A column of any other type is returned as it is. `index` is the column's place in the
        schema.
        """
        if not pa.types.is_dictionary(column.type):
            return column
        values = column.dictionary
        known = self._values.setdefault(index, values)
        if values.equals(known):
            return column.indices
        new = values.filter(pc.invert(pc.is_in(values, value_set=known)))
        known = self._values[index] = pa.concat_arrays([known, new])
        return (
            pc.index_in(values, value_set=known).take(column.indices).cast(column.type.index_type)
        )


def with_nulls_outside(column: pa.Array) -> pa.Array:
    """Return a column with its nulls among the indices of its dictionaries, and not the values.

    Parquet cannot write a null among the values.
    """
    if not any(pa.types.is_dictionary(a.type) and a.dictionary.null_count for a in leaves(column)):
        return column
    if not pa.types.is_dictionary(column.type):
        return column.cast(retyped(column.type, _decoded)).cast(column.type)
    values = column.dictionary.drop_null()
    indices = pc.index_in(column.dictionary, value_set=values).take(column.indices)
    return pa.DictionaryArray.from_arrays(
        indices.cast(column.type.index_type), values, ordered=column.type.ordered
    )


def _decoded(kind: pa.DataType) -> pa.DataType:
    """Return the type of a dictionary's values, or any other type as it is."""
    return kind.value_type if pa.types.is_dictionary(kind) else kind
