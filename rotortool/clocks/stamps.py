"""Time stamps in two columns: whole seconds, and the nanoseconds or microseconds beyond them."""

from fractions import Fraction

import numpy as np

from rotortool.tracks import units
from rotortool.tracks.sheet import Sheet


def fraction_of(sheet: Sheet, slot: int) -> tuple[int, Fraction] | None:
    """The slot that completes this slot's whole seconds, and the seconds in its unit."""
    for other in (slot + 1, slot - 1):
        unit = _fraction_unit(sheet, slot, other) if 0 <= other < len(sheet.slots) else None
        if unit and _are_halves(sheet, slot, other, unit):
            return other, unit
    return None


def seconds_of(sheet: Sheet, slot: int) -> int | None:
    """The slot with the whole seconds, if this slot is either half of a stamp."""
    for seconds in range(max(slot - 1, 0), min(slot + 2, len(sheet.slots))):
        if (fraction := fraction_of(sheet, seconds)) and slot in (seconds, fraction[0]):
            return seconds
    return None


def _fraction_unit(sheet: Sheet, slot: int, other: int) -> Fraction | None:
    if sheet.has_names:
        unit = units.named_unit(sheet, other)
        return unit if unit and unit < 1 and units.named_unit(sheet, slot) in (None, 1) else None
    # Without names, only nanoseconds are told by their size.
    values = sheet.sample(other)
    large = other > slot and values is not None and (values >= 10**6).any()
    return units.UNITS["ns"] if large else None


def _are_halves(sheet: Sheet, slot: int, other: int, unit: Fraction) -> bool:
    """Whether both are whole numbers, and the second starts again where the first goes on."""
    values = sheet.samples([slot, other])
    if values is None:
        return False
    values = values[:, np.isfinite(values).all(axis=0)]
    if (
        (values != np.rint(values)).any()
        or (values < 0).any()
        or (values[1] >= int(1 / unit)).any()
    ):
        return False
    if units.named_unit(sheet, slot) == 1:
        return True
    seconds, fraction = np.diff(values)
    return bool((seconds == 0).any() and np.all(seconds[fraction < 0] > 0) and values[0, 0] > 1e8)
