"""The columns of a pandas frame that Arrow cannot hold, or cannot give back as they were."""

from typing import Any

import pyarrow as pa


class StandIns:
    """A frame with labels in place of such columns. They follow the rows as any text does."""

    def __init__(self, given: Any) -> None:
        self.frame, self._originals = given.copy(deep=False), {}
        for index, (name, column) in enumerate(given.items()):
            if (labels := _labels(column)) is not None:
                self.frame.isetitem(index, labels)
                self._originals[str(name)] = column.set_axis(labels)[~labels.duplicated().array]

    def restore(self, result: Any) -> None:
        """Put the original values in the place of their labels."""
        for index, name in enumerate(result.columns):
            if (original := self._originals.get(str(name))) is not None:
                values = original.reindex(result.iloc[:, index].astype(object))
                result.isetitem(index, values.set_axis(result.index))


def _labels(column: Any) -> Any:
    """A text for each cell, or None if the column needs no stand-in."""
    if column.dtype.name == "category":
        # Intervals, as `pd.cut` makes them, keep their own words, which may name groups.
        needs_one = column.cat.categories.dtype.name.startswith(("interval", "period"))
        return column.astype(object).map(str) if needs_one else None
    if column.dtype != object or _survives(column):
        return None
    return type(column)([f"row {row}" for row in range(len(column))], column.index, object)


def _survives(objects: Any) -> bool:
    try:
        kind = pa.array(objects, from_pandas=True).type
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return False
    if not pa.types.is_struct(kind):
        return True
    return all(len(cell) == kind.num_fields for cell in objects if isinstance(cell, dict))
