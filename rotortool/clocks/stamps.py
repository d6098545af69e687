"""Find time stamps in two columns: whole seconds, and the fraction of a second beyond them.

The fraction is an integer, such as nanoseconds. `multi_column.SecondsAndFractionClock` reads the
pair. A slot is a column, or one part of a packed column. The `preview` has the table's column names
and the numbers of its first rows.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rotortool.array_types import Floats
from rotortool.clocks import units
from rotortool.tracks.preview import TablePreview

_OF_ANY_FRACTION = {"time", "timestamp", "stamp", "sub", "frac", "fraction", "part", "of", "t"}
"""Words that the name of a fraction may have, beside its unit and those of the seconds' name."""


def fraction_of(
    preview: TablePreview, slot: int, beside: Sequence[int] = ()
) -> tuple[int, Fraction] | None:
    """Return the slot that completes this slot's whole seconds, and the seconds in its unit.

    It is looked for next to `slot`, and next to the slots in `beside`. The result is None if there
    is no such slot.
    """
    for other in (near + side for near in (slot, *beside) for side in (1, -1)):
        unit = _fraction_unit(preview, slot, other) if 0 <= other < len(preview.slots) else None
        if unit and _are_halves(preview, slot, other, unit):
            return other, unit
    return None


def seconds_of(preview: TablePreview, slot: int) -> int | None:
    """Return the slot with the whole seconds, if this slot is either half of a stamp."""
    for seconds in range(max(slot - 1, 0), min(slot + 2, len(preview.slots))):
        if (fraction := fraction_of(preview, seconds)) and slot in (seconds, fraction[0]):
            return seconds
    return None


def paired(preview: TablePreview, slot: int, other: int) -> Floats | None:
    """Return the first values of two slots as (2, n), in the n rows that have both.

    The result is None if either slot is not numeric.
    """
    first, second = preview.sample(slot), preview.sample(other)
    if first is None or second is None:
        return None
    values = np.stack([first[: len(second)], second[: len(first)]])
    both: Floats = values[:, np.isfinite(values).all(axis=0)]
    return both


def _fraction_unit(preview: TablePreview, slot: int, other: int) -> Fraction | None:
    """Return the seconds in the unit of `other`, if it may be the fraction of `slot`."""
    if preview.has_names and not _are_unnamed_parts(preview, slot, other):
        unit, words = units.named_unit(preview, other), set(preview.parsed(other).texts)
        is_kin = words <= {*preview.parsed(slot).texts, *_OF_ANY_FRACTION, *units.TIME_WORDS}
        in_seconds = units.named_unit(preview, slot) in (None, 1)
        return unit if unit and unit < 1 and is_kin and in_seconds else None
    # Without names, only nanoseconds are told by their size.
    values = preview.sample(other)
    large = other > slot and values is not None and (values >= 10**6).any()
    return units.UNITS["ns"] if large else None


def _are_unnamed_parts(preview: TablePreview, slot: int, other: int) -> bool:
    """Whether both lie in one cell, such as `[1700000000, 500000000]`, and no unit is stated."""
    in_one_cell = preview.slots[slot].column == preview.slots[other].column
    return in_one_cell and not any(units.named_unit(preview, half) for half in (slot, other))


def _are_halves(preview: TablePreview, slot: int, other: int, unit: Fraction) -> bool:
    """Whether both are whole numbers, and the second starts again where the first goes on.

    `slot` would have the seconds and `other` the fraction, whose `unit` is given in seconds.
    """
    values = paired(preview, slot, other)
    if values is None or (values != np.rint(values)).any() or (values < 0).any():
        return False
    if (values[1] >= int(1 / unit)).any():
        return False
    if units.named_unit(preview, slot) == 1:
        return True
    seconds, fraction = np.diff(values)
    if not (seconds == 0).any() or not (preview.has_names or values[0, 0] > 1e8):
        return False
    # Milliseconds since the start of a log that is shorter than a second never start again.
    runs_on = (seconds > 0).any() and (fraction >= 0).all()
    return bool(np.all(seconds[fraction < 0] != 0) and not runs_on)
