"""Serial dates: days with a fraction, as spreadsheets and MATLAB keep them.

`clock_kinds` asks `days_at_1970` whether a time column holds them.

A tick is the unit in which a clock counts. A slot is a column, or one number within a column of
packed cells, and is given by its index. The `preview` has the table's column names and the numbers
of its first rows.
"""

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats, Mask
from rotortool.clocks import time_column
from rotortool.clocks.clock import Clock
from rotortool.clocks.units import DAY, UNITS, named_unit
from rotortool.clocks.wraps import Wrap
from rotortool.files import arrow
from rotortool.files.batch import Batch
from rotortool.tracks.preview import TablePreview

_DAYS_AT_1970 = {"spreadsheet": 25_569, "MATLAB": 719_529, "Julian": 2_440_587.5}
_DAYS_SINCE_1970 = (7305, 29_220)
"""The days from 1970 to 1990 and to 2050, between which a serial date is believed."""
_LONGEST_STEP = 4 / DAY
"""Read as seconds, such steps would be those of a log at over 20 kHz."""
_TICKS_PER_DAY = DAY * 10**6
_EXAMPLES = 100
_MOST_PLACES = 11


class SerialDateClock(Clock):
    """The clock of a column of serial dates. Its ticks are microseconds.

    A time is taken as a whole second or millisecond if the column's rounding explains the rest.
    `days_at_1970` is what the column would hold on 1 January 1970.
    """

    discrete = fine = True

    def __init__(self, preview: TablePreview, slot: int, days_at_1970: float) -> None:
        super().__init__(preview, slot, UNITS["us"])
        days = time_column.known(preview, slot)[:_EXAMPLES]
        self._first_day = np.floor(days[0])
        self.origin = round((self._first_day - days_at_1970) * _TICKS_PER_DAY)
        places = next((p for p in range(_MOST_PLACES) if _has_places(days, p)), _MOST_PLACES)
        self._blur = (0.5 * 10.0**-places + np.spacing(days[0])) * _TICKS_PER_DAY + 1
        """The ticks by which rounding may have moved a written time."""

    def possible_wraps(self) -> list[Wrap]:
        """Return no wraps, since a count of days never starts again."""
        return []

    def cells(self, ticks: Floats, batch: Batch, exact: Mask, fits: bool) -> list[pa.Array]:
        """Return the column's cells for these ticks, all written anew, even the `exact` ones.

        `batch` has the nearest old row for each new one, whose style the cell follows. The values
        are float64 days, whatever `fits` says.
        """
        # Old cells among new ones would hide how coarsely they were rounded.
        return super().cells(ticks, batch, np.zeros_like(exact), fits)

    def _read(self, batch: Batch) -> Floats:
        """Return each row's microseconds from the start of the first serial day, (n,).

        A time within the column's rounding of a whole millisecond or second is moved onto it.
        """
        written = (batch.floats(self.slots[0]) - self._first_day) * _TICKS_PER_DAY
        ticks: Floats = np.rint(written)
        for grain in (10**3, 10**6):
            whole = np.rint(written / grain) * grain
            ticks = np.where(np.abs(whole - written) <= self._blur, whole, ticks)
        return ticks

    def _values(self, ticks: Floats, fits: bool) -> pa.Array:
        """Return ticks as float64 serial dates, whatever `fits` says."""
        return arrow.wrap(self._first_day + (ticks + self._shift) / _TICKS_PER_DAY)

    def _typed(self, values: pa.Array, kind: pa.DataType, fits: bool) -> pa.Array:
        """Leave the values as float64, whatever the column's type `kind` was."""
        return values


def days_at_1970(preview: TablePreview, slot: int) -> float | None:
    """Return what a slot would hold on 1 January 1970, or None if it holds no serial dates."""
    days, unit = time_column.known(preview, slot), named_unit(preview, slot)
    if unit not in (None, DAY) or (days == np.rint(days)).all():
        return None
    in_days = unit or {"date", "datetime", "datenum", "serial"} & set(preview.parsed(slot).texts)
    if not in_days and not 0 < time_column.typical_step(days) < _LONGEST_STEP:
        return None
    low, high = _DAYS_SINCE_1970
    return next((zero for zero in _DAYS_AT_1970.values() if low < days[0] - zero < high), None)


def _has_places(values: Floats, places: int) -> bool:
    """Whether so many decimals are enough to write all the values."""
    return bool((np.abs(np.round(values, places) - values) <= np.spacing(values) / 2).all())
