"""Read the unit that a table's header gives a slot: a column, or one part of a packed column.

The `preview` has the table's column names and any row of units. A slot is given by its index.
"""

from rotortool.tracks import words
from rotortool.tracks.preview import TablePreview


def written_unit(preview: TablePreview, slot: int) -> str:
    """Return a slot's unit in lower case, from the row of units or else its name's brackets.

    A dash in the row of units only fills the place. The result is "" if neither gives a unit.
    """
    in_row = preview.slots[slot].unit.strip("[]() ").lower()
    return in_row if in_row.strip("-–—") else preview.parsed(slot).unit


def unit_of(preview: TablePreview, slot: int) -> str:
    """Return a slot's written unit, or else the last word of its name if that has several."""
    return written_unit(preview, slot) or "".join(preview.parsed(slot).texts[1:][-1:])


def is_degrees(unit: str) -> bool:
    """Whether a unit is degrees."""
    return unit in words.DEGREES


def angle_unit(preview: TablePreview, slot: int) -> str | None:
    """Return `deg` or `rad` if a slot's header says so, and otherwise None."""
    unit = unit_of(preview, slot)
    return "deg" if is_degrees(unit) else "rad" if unit in words.RADIANS else None
