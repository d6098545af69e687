"""Rewrite the unit of length in a column's name, and in the lines above a text's data.

A `unit` is a key of `_WORDS`, such as "mm", or None for no unit. `units` has the new one for some
columns, by their indices. A setting is a phrase such as `Length Units,Meters`.
"""

import re
from collections.abc import Mapping, Sequence

from rotortool.files.text.dialect import SPACES
from rotortool.files.text.header import Header

_WORDS = {
    "mm": "millimeters",
    "cm": "centimeters",
    "m": "meters",
    "km": "kilometers",
    "in": "inches",
    "ft": "feet",
}
_UNIT = r"(?P<unit>(?:milli|centi|kilo)?met(?:er|re)s?|inch(?:es)?|feet|ft|in|[mck]?m)"
_ALONE = re.compile(rf"""[\s"\[(]*{_UNIT}[\s"\])]*""", re.IGNORECASE)
_IN_BRACKETS = re.compile(rf"""\s*[\[(]\s*{_UNIT}\s*[\])](?=[\s"]*$)""", re.IGNORECASE)
_LAST_WORD = re.compile(
    rf"""(?:[_. /-]+|(?-i:(?<=[a-z])(?=[A-Z])|(?<=[XYZ]))){_UNIT}(?=[\s"]*$)""", re.IGNORECASE
)
_SETTING = re.compile(rf"length units?\W+{_UNIT}\b", re.IGNORECASE)


def relabelled(cell: str, unit: str | None) -> str:
    """Return a name, or a cell of a row of units, with another unit of length for its own.

    With None the unit is taken away. A cell that has none stays as it is.
    """
    if found := _ALONE.fullmatch(cell):
        return _with_word(found, _spelled_like(found["unit"], unit) if unit else "-")
    if not (found := _IN_BRACKETS.search(cell) or _LAST_WORD.search(cell)):
        return cell
    if not unit:
        return cell[: found.start()] + cell[found.end() :]
    word = _spelled_like(found["unit"], unit)
    # As the last word of a name, "in" would not be read as a unit.
    return _with_word(found, "inch" if word == "in" and found.re is _LAST_WORD else word)


def has_setting(preamble: str) -> bool:
    """Whether the text above the data gives one unit for all lengths, as Motive's does."""
    return bool(_SETTING.search(preamble))


def relabelled_lines(
    lines: Sequence[bytes], header: Header, separator: str, units: Mapping[int, str | None]
) -> list[bytes]:
    """Return the lines above the data with new `units`, by column. All other bytes stay.

    `header` says which of the lines have a cell for each column, between which `separator` stands.
    A setting gets the first of the units.
    """
    texts = [line.decode("latin-1") for line in lines]
    for index in header.name_lines:
        texts[index] = _relabelled_line(texts[index], header.width, separator, units)
    unit = next(iter(units.values()))

    def setting(found: re.Match[str]) -> str:
        word = _spelled_like(found["unit"], unit) if unit else "Unknown"
        return found[0][: found.start("unit") - found.start()] + word

    return [_SETTING.sub(setting, text).encode("latin-1") for text in texts]


def _relabelled_line(line: str, width: int, separator: str, units: Mapping[int, str | None]) -> str:
    """Return one line of names or units, of `width` cells, with new `units` by column."""
    if separator == SPACES or separator not in line:
        # A unit in brackets belongs to the name before it, and a comment may start with any words.
        names = list(re.finditer(r'"[^"]*"|[^\s,\[(]+(?: *[\[(][^\])]*[\])])*', line))
        bare_units = list(re.finditer(r"\S+", line))
        cells = (names if len(names) >= width else bare_units)[-width:]
    else:
        mark = re.escape(separator)
        cells = list(re.finditer(rf'(?:^|(?<={mark}))(?: *"[^"]*" *|[^{mark}\r\n]*)', line))
    for column in sorted((c for c in units if c < len(cells)), reverse=True):
        cell = cells[column]
        line = line[: cell.start()] + relabelled(cell[0], units[column]) + line[cell.end() :]
    return line


def _spelled_like(old: str, unit: str) -> str:
    """Spell a unit as a symbol or as a word, in the manner of an old one."""
    word = unit if len(old) <= 2 else _WORDS[unit]
    return word.capitalize() if old.istitle() else word


def _with_word(found: re.Match[str], word: str) -> str:
    """Return the whole searched text with another word in the match's group `unit`."""
    return found.string[: found.start("unit")] + word + found.string[found.end("unit") :]
