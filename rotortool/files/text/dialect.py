"""Describe how a text writes its cells, and split single lines for the search of its header."""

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
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
"""Error values of a spreadsheet, which start like comments and are cells."""
JSON_COMMENT = "this line has a comment, which JSON does not allow; delete the comment"

FEWEST_NUMBERS = 3
"""So many numbers show that a row is data; a setting such as `Rate,100,,,` has fewer."""

_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][\d:.,]+ ?(?:Z|UTC|[+-][\d:]+)?)?")
_SIGN = re.compile(r"""(?![^\W_]|["\r\n.+-])[\x01-\x7f]""")


@dataclass(frozen=True)
class Dialect:
    """The separator, the decimal mark, the line end and the encoding of a text."""

    separator: str = ","
    decimal: str | None = None
    """The decimal mark, or None while no number has shown it."""
    newline: str = "\n"
    encoding: str | None = None
    """The encoding that the text is recoded from, or None if its bytes pass through."""
    blank: str = "nan"
    """What to write for a missing number."""

    @property
    def line_break(self) -> bytes:
        """The byte that ends a line."""
        return self.newline[-1].encode()


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment mark."""
    return line.lstrip().startswith(COMMENT_MARKS) and not line.startswith(SPREADSHEET_ERRORS)


def split(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without padding and quotes.

    `separator` is one character, and `SPACES` stands for any run of spaces and tabs.
    """
    if '"' not in line:
        return line.split() if separator == SPACES else [c.strip() for c in line.split(separator)]
    found = _cell_pattern(separator).findall(line + separator)
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in found]


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Return a pattern for one cell, with a group for quoted text and one for plain text."""
    if separator == SPACES:
        return re.compile(r'"((?:[^"]|"")*+)"(?=\s)|(\S+)')
    mark = re.escape(separator)
    return re.compile(rf'(?: *+"((?:[^"]|"")*+)" *|([^{mark}]*)){mark}')


@lru_cache(maxsize=1 << 13)
def count_values(cell: str) -> int:
    """Return how many numbers a cell consists of. A date counts as one."""
    return len(numbers_in(cell)) or bool(_DATE.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether a cell is filled, and with neither numbers nor a date."""
    return bool(cell) and not count_values(cell)


def trimmed(row: list[str]) -> list[str]:
    """Return a row without the blank cells at its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def named_separator(name: str) -> str:
    """Return the separator that a value of `--separator` stands for."""
    separator = SEPARATORS.get(name, "\t" if name == r"\t" else name)
    if not _SIGN.fullmatch(separator):
        choices = ", ".join(SEPARATORS)
        raise RotortoolError(f'--separator: "{name}" is not one of {choices}, or a sign')
    return separator


def find_decimal(rows: list[list[str]]) -> str | None:
    """Return the decimal mark that most numbers have, or None if none has one.

    A comma that ends a number stands between it and the next. `rows` has the cells of some lines.
    """
    numbers = (number for row in rows for cell in row for number in numbers_in(cell))
    marks = Counter(mark for number in numbers for mark in ".," if mark in number.rstrip(","))
    return marks.most_common(1)[0][0] if marks else None
