"""The units of length, and which of them a file states for its positions.

The `preview` has a table's column names, their units and the text above them. A slot is a column,
or one number within a column of packed cells, and is given by its index.
"""

import re
from fractions import Fraction

from rotortool.tracks.preview import TablePreview
from rotortool.tracks.units import unit_of, written_unit

_INCH = Fraction(254, 10_000)
METRES = {
    "mm": Fraction(1, 1000),
    "cm": Fraction(1, 100),
    "m": Fraction(1),
    "km": Fraction(1000),
    "in": _INCH,
    "ft": 12 * _INCH,
}
"""Metres in each unit."""

_SPELLINGS = {
    "mm": "mm|millimet(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "m": "m|met(er|re)s?",
    "km": "km|kilomet(er|re)s?",
    "in": "inch(es)?",
    "ft": "ft|feet",
}


def unit(preview: TablePreview, slot: int) -> str | None:
    """Return a position's unit as a key of `METRES`, from its header or from the text above.

    `slot` is one of the position's columns. The result is None if neither names a known unit.
    """
    if written_unit(preview, slot) == "in":  # as the last word of a name it would be no unit
        return "in"
    above = re.search(r"length units?\W+(\w+)", preview.preamble, re.IGNORECASE)
    for word in filter(None, (unit_of(preview, slot), above and above[1].lower())):
        for name, spellings in _SPELLINGS.items():
            if re.fullmatch(spellings, word):
                return name
    return None
