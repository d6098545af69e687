"""Convert years, months and days to days since 1970 and back, for the clocks that show dates."""

import numpy as np

from rotortool.array_types import Indices, Mask

_YEARS = range(1678, 2262)
"""The years whose nanoseconds since 1970 fit 64 bits."""
_PIVOT = 69
"""Years of two digits from here on are in the last century, as POSIX has it."""


def days_of(year: Indices, month: Indices, day: Indices) -> tuple[Indices, Mask]:
    """Return the days since 1970 of some dates, and a mask of the dates that exist.

    Months and days count from 1. A year may have two digits, and one outside `_YEARS` is masked.
    """
    year = np.where(year < 100, year + np.where(year < _PIVOT, 2000, 1900), year)
    exist = (year >= _YEARS.start) & (year < _YEARS.stop) & (month >= 1) & (month <= 12)
    months = np.where(exist, (year - 1970) * 12 + month - 1, 0).astype("M8[M]")
    first, following = (start.astype("M8[D]").view(np.int64) for start in (months, months + 1))
    return first + day - 1, exist & (day >= 1) & (day <= following - first)


def dates_of(days: Indices) -> tuple[Indices, Indices, Indices]:
    """Return the year, the month and the day for days since 1970. The last two count from 1."""
    months = days.astype("M8[D]").astype("M8[M]")
    years, month = np.divmod(months.view(np.int64), 12)
    return years + 1970, month + 1, days - months.astype("M8[D]").view(np.int64) + 1
