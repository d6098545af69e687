"""Lines among the rows that are no rows: repeated headers, footers and garbled lines."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Indices, Mask
from rotortool.errors import counted
from rotortool.files import arrow, cells
from rotortool.files import compute as pc
from rotortool.files.text.batch import TextBatch
from rotortool.files.text.dialect import count_values, is_comment, split
from rotortool.files.text.encoding import BOM, readable
from rotortool.files.text.lines import Lines

REPEATED, FOOTER, GARBLED, CUT_OFF = "repeated", "footer", "garbled", "cut off"

_REMARKS = {
    REPEATED: "the header is repeated, as where two logs were joined",
    FOOTER: "the text below the last row is a footer",
    GARBLED: "this is no row of the table",
    CUT_OFF: "the last line is cut off, and was not read",
}
_MOST_FOOTER_LINES = 100
"""More is no summary, but another table or a broken log."""
_TELLING_BYTES = 24
"""So much of a line is compared in bulk; the few lines that are left are compared whole."""
_SUMMARY = re.compile(
    r"(?:mean|av(?:g|erage)|median|m(?:in|ax)(?:imum)?|st(?:d|andard)\w*|sd|rms|total|sum|count)\b",
    re.IGNORECASE,
)
"""What a full row of numbers below a table starts with. Any other word there is a fault."""
_NUMBER = r"[+\-−]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_ANY_NUMBER = rf"(?:{_NUMBER}|[+-]?inf(?:inity)?|{cells.NO_VALUE})"


class Found(NamedTuple):
    """Some lines of one kind."""

    first: int
    lines: int


class BadLineLog:
    """Knows the lines of one file that are no rows, and counts them."""

    def __init__(
        self, policy: str, header: Sequence[bytes], rows: list[list[str]], separator: str
    ) -> None:
        self.policy, self._separator = policy, separator
        self._starts_with_number = 2 * sum(not _is_word(row[0]) for row in rows if row) > len(rows)
        lines = [line.rstrip(b"\r\n") for line in header]
        self._header = {
            ln for ln in lines if re.search(rb"\w", ln) and not is_comment(readable(ln))
        }
        self._labels = {self._label(readable(line)) for line in self._header} - {""}
        self._header |= {BOM + line for line in lines[:1]}
        self._shapes = {} if policy == "error" else _shapes(rows)
        self._found: dict[int, dict[str, Found]] = {}

    def watch_only(self, columns: Collection[int]) -> None:
        """Let any text stand in the other columns."""
        self._shapes = {i: shape for i, shape in self._shapes.items() if i in columns}

    def repeated(self, lines: Lines, misfits: Indices) -> Mask:
        """Which lines are the header's, or are its settings with other values."""
        found = np.zeros(len(lines), bool)
        for text in self._header:
            for index in lines.starting_with(text[:_TELLING_BYTES]).tolist():
                found[index] |= lines.raw(index).rstrip(b"\r\n") == text
        for index in np.flatnonzero(found).tolist():  # a row with only its number looks like a rate
            has_word = any(map(str.isalpha, lines.text(index)))
            found[index] = has_word or (index > 0 and found[index - 1])
        if self._labels and found.any():
            found[misfits] |= np.array(
                [self._label(lines.text(index)) in self._labels for index in misfits], bool
            )
        return found

    def footer(self, lines: Lines, is_row: Mask, width: int) -> Mask:
        """Which of a file's last lines are words about the table."""
        found = np.zeros(len(lines), bool)
        for index in np.flatnonzero(is_row)[::-1][: _MOST_FOOTER_LINES + 1].tolist():
            row = split(lines.text(index).strip("\r\n"), self._separator)
            if any(row) and not self._is_prose(row, width):
                return found
            found[index] = any(row)
        return np.zeros(len(lines), bool)

    def garbled(self, batch: TextBatch) -> Mask:
        """Which rows have a cell that is not of the shape that its column has."""
        found = np.zeros(len(batch), bool)
        for index, shape in self._shapes.items() if len(batch) else ():
            column = batch.column(index)
            try:
                cells.to_floats(column, batch.decimal)
            except cells.BadCell as bad:
                fits = pc.match_substring_regex(column, _cell(shape, batch), ignore_case=True)
                found |= ~arrow.unwrap(fits)
                found[bad.row] |= shape == _ANY_NUMBER
        return found

    def note(self, first_line: int, kinds: dict[str, Indices]) -> None:
        """Count the lines of each kind in one block. A block that is read again counts once."""
        found = {kind: Found(int(some[0]), len(some)) for kind, some in kinds.items() if len(some)}
        if found or first_line in self._found:
            self._found[first_line] = found

    def count(self) -> int:
        """How many lines were no rows."""
        return sum(some.lines for block in self._found.values() for some in block.values())

    def has_met(self, kind: str) -> bool:
        """Whether some line was of a kind."""
        return any(kind in block for block in self._found.values())

    def remarks(self) -> list[str]:
        """For each kind of line that was met, where it was first and what became of it."""
        remarks = []
        for kind, remark in _REMARKS.items():
            if found := [block[kind] for block in self._found.values() if kind in block]:
                count = sum(some.lines for some in found)
                fate = "left out" if self.policy == "drop" else "passed over"
                total = "" if kind == CUT_OFF else f" ({counted(count, 'line')} {fate})"
                remarks.append(f"line {min(found).first}: {remark}{total}")
        return remarks

    def _label(self, line: str) -> str:
        """The word that a setting starts with."""
        found = re.match(r"\ufeff?\W*([^\W\d][^\d,;\t=:]+)", line)
        return found[1].strip() if found and self._starts_with_number else ""

    def _is_prose(self, row: list[str], width: int) -> bool:
        """Whether a line is words, a rule or a summary, and not a row that was spoilt."""
        words = [word for cell in row for word in cell.split()]
        if not self._starts_with_number or not words:
            return False
        if len(row) == width and all(map(count_values, filter(None, row[1:]))) and any(row[1:]):
            return bool(_SUMMARY.match(row[0]))
        return _is_word(words[0]) or (len(row) < width and _mostly_words(words))


def _is_word(cell: str) -> bool:
    """Whether a cell is text that does not even start as a number or a date does."""
    return bool(cell) and not count_values(cell) and not re.match(r"[(\[]?[-+.,]{0,2}(\d|$)", cell)


def _mostly_words(words: list[str]) -> bool:
    return 2 * sum(word.strip(".:").isalpha() and _is_word(word) for word in words) > len(words)


def _shapes(rows: list[list[str]]) -> dict[int, str]:
    """A pattern for each column in which most cells have one shape, with numbers in it."""
    shapes = {}
    for index in range(max(map(len, rows), default=0)):
        filled = [row[index] for row in rows if len(row) > index and row[index]]
        found = [_shape(cell) for cell in filled] or [_ANY_NUMBER]
        usual = max(set(found), key=found.count)
        if _ANY_NUMBER in usual and 2 * found.count(usual) > len(found):
            shapes[index] = usual
    return shapes


def _shape(cell: str) -> str:
    """A pattern for the cells that differ from one in their numbers and their words."""
    if re.fullmatch(_ANY_NUMBER, cell, re.IGNORECASE):
        return _ANY_NUMBER
    parts = re.findall(r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?|nan)|([a-z]+)|(\S)", cell.lower())
    return r"\s*".join(
        _ANY_NUMBER if number else "[a-z]+" if word else re.escape(sign)
        for number, word, sign in parts
    )


def _cell(shape: str, batch: TextBatch) -> str:
    """A shape as the pattern of a whole cell, which may be dressed, or say it has no value."""
    if shape == _ANY_NUMBER:
        shape = shape.replace("[.,]", re.escape(batch.decimal))
    return rf'^[\s"]*(?:{shape}|{cells.NO_VALUE}|)[\s"]*$'
