"""The units that a table's header gives its columns."""

from rotortool.tracks import words
from rotortool.tracks.sheet import Sheet


def written_unit(sheet: Sheet, slot: int) -> str:
    """A slot's unit in lower case, from the row of units or its name's brackets."""
    return sheet.slots[slot].unit.strip("[]() ").lower() or sheet.parsed(slot).unit


def unit_of(sheet: Sheet, slot: int) -> str:
    """A slot's written unit, or else the last of its name's several words."""
    return written_unit(sheet, slot) or "".join(sheet.parsed(slot).texts[1:][-1:])


def is_degrees(unit: str) -> bool:
    """Whether a unit is degrees."""
    return unit in words.DEGREES


def angle_unit(sheet: Sheet, slot: int) -> str | None:
    """`deg` or `rad`, if a slot's header says so."""
    unit = unit_of(sheet, slot)
    return "deg" if is_degrees(unit) else "rad" if unit in words.RADIANS else None
