"""The evenly spaced index of a pandas frame, which has no column: the metadata gives its range.

`TimedTable` takes it as the clock of a table that has no better one.

A tick is the unit in which a clock counts. A preview has a table's column names and the numbers of
its first rows.
"""

import json
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import EXACT_INTEGERS, Floats
from rotortool.clocks.clock import Clock
from rotortool.files import arrow
from rotortool.files.batch import Slot
from rotortool.tracks.preview import TablePreview

_UNNAMED = "__index_level_0__"
_EXAMPLES = 1000


class Index(NamedTuple):
    """The name and the values of a pandas `RangeIndex`."""

    name: str | None
    values: range

    @classmethod
    def of(cls, metadata: Mapping[bytes, bytes] | None) -> "Index | None":
        """Return the range index in a table's metadata, unless it falls or only numbers rows."""
        try:
            (entry,) = json.loads((metadata or {})[b"pandas"])["index_columns"]
            values = range(entry["start"], entry["stop"], entry["step"])
            name = entry["name"]
            is_plain = name is None and values.start == 0
        except (KeyError, TypeError, ValueError, OverflowError):
            return None
        return None if is_plain or values.step < 0 else cls(name, values)

    def preview(self, name: str) -> TablePreview:
        """Return the preview of a table called `name` that has the index as its only column."""
        first = np.array(self.values[:_EXAMPLES], float)
        return TablePreview(name, [Slot(str(self.name or ""), 0)], lambda slot: first)


class IndexClock(Clock):
    """The clock of a range index. Its ticks are the rows, which lie a step of the index apart.

    `preview` is that of the whole table, and `unit` is the seconds in one unit of the index, if
    known.
    """

    def __init__(self, preview: TablePreview, index: Index, unit: Fraction | None) -> None:
        start, step = index.values.start, index.values.step
        super().__init__(preview, None, unit and unit * step)
        self.index, self.column = index, str(index.name or _UNNAMED)
        self.origin = Fraction(start, step)
        self._is_whole = False

    def expect(self, grain: Fraction) -> None:
        """Choose integers or floats for new times that differ by multiples of `grain` rows.

        They are integers if the grain is whole in the index's unit, or if the index is too large
        for float64. A grain of 0 means that they may differ by anything.
        """
        values = self.index.values
        beyond_floats = abs(values.start) > EXACT_INTEGERS
        self._is_whole = beyond_floats or bool(grain and (grain * values.step).denominator == 1)

    def new_column(self, ticks: Floats) -> pa.Array:
        """Return ticks as values of the index, in its own unit."""
        start, later = self.index.values.start, ticks * self.index.values.step
        return arrow.wrap(start + (np.rint(later).astype(np.int64) if self._is_whole else later))

    def noted_in(self, metadata: dict[bytes, bytes]) -> dict[bytes, bytes]:
        """Return metadata that tells pandas to take the new column for the index."""
        frame = json.loads(metadata[b"pandas"])
        kind = "int64" if self._is_whole else "float64"
        entry = {"name": self.index.name, "field_name": self.column, "metadata": None}
        entry |= {"pandas_type": kind, "numpy_type": kind}
        frame |= {"index_columns": [self.column], "columns": [entry, *frame.get("columns", [])]}
        return {**metadata, b"pandas": json.dumps(frame).encode()}
