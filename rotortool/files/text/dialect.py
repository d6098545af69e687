"""How a text writes its cells: their separator, their quotes and their decimal mark."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache

from rotortool.errors import RotortoolError
from rotortool.files.packed import numbers_in

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": SPACES}
"""In order of preference: a text that two of them split alike has the earlier one."""
COMMENT_MARKS = ("#", "//", "%")
SHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
"""Cells of a spreadsheet, which start like comments."""
JSON_COMMENT = "this line has a comment, which JSON does not allow; delete the comment"

DENSE = 3
"""Numbers in a row that show it to be data; a setting such as `Rate,100,,,` has fewer."""

_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][\d:.,]+ ?(?:Z|UTC|[+-][\d:]+)?)?")
_SIGN = re.compile(r"""(?![^\W_]|["\r\n.+-])[\x01-\x7f]""")


@dataclass(frozen=True)
class Dialect:
    """How a text writes its cells."""

    separator: str = ","
    decimal: str | None = None
    """None while no number has shown it."""
    newline: str = "\n"
    encoding: str | None = None
    blank: str = "nan"
    """What to write for a missing number."""

    @property
    def line_break(self) -> bytes:
        """The byte that ends a line."""
        return self.newline[-1].encode()


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment mark."""
    return line.lstrip().startswith(COMMENT_MARKS) and not line.startswith(SHEET_ERRORS)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without padding and quotes."""
    if '"' not in line:
        return line.split() if separator == SPACES else [c.strip() for c in line.split(separator)]
    found = _cell_pattern(separator).findall(line + separator)
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in found]


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    if separator == SPACES:
        return re.compile(r'"((?:[^"]|"")*+)"(?=\s)|(\S+)')
    mark = re.escape(separator)
    return re.compile(rf'(?: *+"((?:[^"]|"")*+)" *|([^{mark}]*)){mark}')


@lru_cache(maxsize=1 << 13)
def count_values(cell: str) -> int:
    """How many numbers or dates a cell consists of."""
    return len(numbers_in(cell)) or bool(_DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether a cell is filled, and with neither numbers nor a date."""
    return bool(cell) and not count_values(cell)


def trimmed(row: list[str]) -> list[str]:
    """A row without the blank cells at its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def named_separator(name: str) -> str:
    """The separator that a user's word or character stands for."""
    separator = SEPARATORS.get(name, "\t" if name == r"\t" else name)
    if not _SIGN.fullmatch(separator):
        choices = ", ".join(SEPARATORS)
        raise RotortoolError(f'--separator: "{name}" is not one of {choices}, or a sign')
    return separator


def find_decimal(rows: list[list[str]]) -> str | None:
    """The decimal mark that most numbers have, or None if none has one.

    A comma that ends a number stands between it and the next.
    """
    numbers = (number for row in rows for cell in row for number in numbers_in(cell))
    marks = Counter(mark for number in numbers for mark in ".," if mark in number.rstrip(","))
    return marks.most_common(1)[0][0] if marks else None
