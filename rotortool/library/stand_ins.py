"""Carry through `process` the columns of a pandas frame that Arrow would refuse or change.

Examples are mixed objects, huge integers, dicts with different keys, and categories of intervals.
"""

from typing import Any

import pyarrow as pa


class StandIns:
    """A copy of a pandas frame, `frame`, with text labels in the place of such columns.

    The labels follow the rows through a command as any text does, and `restore` looks them up.
    `given` is the caller's frame, which is not changed.
    """

    def __init__(self, given: Any) -> None:
        self.frame = given.copy(deep=False)
        self._originals: dict[str, Any] = {}
        """By a column's name, its values as a series that is indexed by their labels."""
        for index, (name, column) in enumerate(given.items()):
            if (labels := _labels(column)) is not None:
                self.frame.isetitem(index, labels)
                self._originals[str(name)] = column.set_axis(labels)[~labels.duplicated().array]

    def restore(self, result: Any) -> None:
        """Put the original values in the place of their labels.

        `result` is the pandas frame that the command gave, and is changed in place.
        """
        for index, name in enumerate(result.columns):
            if (original := self._originals.get(str(name))) is not None:
                values = original.reindex(result.iloc[:, index].astype(object))
                result.isetitem(index, values.set_axis(result.index))


def _labels(column: Any) -> Any:
    """Return a series with a text for each cell, or None if the column needs no stand-in."""
    if column.dtype.name == "category":
        # Intervals, as `pd.cut` makes them, keep their own words, which may name groups.
        needs_one = column.cat.categories.dtype.name.startswith(("interval", "period"))
        return column.astype(object).map(str) if needs_one else None
    if column.dtype != object or _survives(column):
        return None
    return type(column)([f"row {row}" for row in range(len(column))], column.index, object)


def _survives(objects: Any) -> bool:
    """Whether Arrow can hold a column of objects, and would add no keys to its dicts."""
    try:
        kind = pa.array(objects, from_pandas=True).type
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return False
    if not pa.types.is_struct(kind):
        return True
    return all(len(cell) == kind.num_fields for cell in objects if isinstance(cell, dict))
