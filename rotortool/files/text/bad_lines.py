"""Recognize and count bad lines: repeated headers, footers, and garbled or cut-off rows.

`row_splitting` asks about each block of lines. The shape of a column is a regular expression for
its usual cell, learned from the first rows.

A block is a few megabytes of whole lines, and a batch is the rows among them. `width` is the
table's number of columns. A mark is a boolean for each line or row.
"""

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
_PREFIX_BYTES = 24
"""So many bytes of a line are compared in bulk; the few lines that match are compared whole."""
_SUMMARY = re.compile(
    r"(?:mean|av(?:g|erage)|median|m(?:in|ax)(?:imum)?|st(?:d|andard)\w*|sd|rms|total|sum|count)\b",
    re.IGNORECASE,
)
"""What a full row of numbers below a table starts with. Any other word there is a fault."""
_NUMBER = r"[+\-−]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_ANY_NUMBER = rf"(?:{_NUMBER}|[+-]?inf(?:inity)?|{cells.NO_VALUE})"


class _Occurrences(NamedTuple):
    """The bad lines of one kind in one block: the line number of the first, and how many."""

    first: int
    lines: int


class BadLineLog:
    """The bad lines of one file: the tests that recognize them, and their counts.

    `policy` is the value of `--on-bad-line`. `header` has the lines above the data, and `rows` the
    cells of a sample of the rows. The policy is "error", "keep" or "drop", and `separator` stands
    between the cells.
    """

    def __init__(
        self, policy: str, header: Sequence[bytes], rows: list[list[str]], separator: str
    ) -> None:
        self.policy, self._separator = policy, separator
        self._starts_with_number = 2 * sum(not _is_word(row[0]) for row in rows if row) > len(rows)
        lines = [line.rstrip(b"\r\n") for line in header]
        self._header = {
            line for line in lines if re.search(rb"\w", line) and not is_comment(readable(line))
        }
        self._labels = {self._label(readable(line)) for line in self._header} - {""}
        self._header |= {BOM + line for line in lines[:1]}
        self._shapes = {} if policy == "error" else _shapes(rows)
        self._found: dict[int, dict[str, _Occurrences]] = {}

    def watch_only(self, columns: Collection[int]) -> None:
        """Look for garbled cells only in these columns, and let any text stand in the others."""
        self._shapes = {i: shape for i, shape in self._shapes.items() if i in columns}

    def repeated(self, lines: Lines, misfits: Indices) -> Mask:
        """Mark the lines that repeat the header.

        If some do, so do those `misfits` (lines of the wrong width) that give one of the header's
        settings another value.
        """
        found = np.zeros(len(lines), bool)
        for text in self._header:
            for index in lines.starting_with(text[:_PREFIX_BYTES]).tolist():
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
        """Mark the lines at the end of a file that are words about the table, and not rows.

        `lines` is the file's last block, and `is_row` marks those that are taken as rows so far.
        None is marked unless a true row stands above them, within `_MOST_FOOTER_LINES`.
        """
        found = np.zeros(len(lines), bool)
        for index in np.flatnonzero(is_row)[::-1][: _MOST_FOOTER_LINES + 1].tolist():
            row = split(lines.text(index).strip("\r\n"), self._separator)
            if any(row) and not self._is_prose(row, width):
                return found
            found[index] = any(row)
        return np.zeros(len(lines), bool)

    def garbled(self, batch: TextBatch) -> Mask:
        """Mark the rows with a cell that does not have its column's shape."""
        found = np.zeros(len(batch), bool)
        if not len(batch):
            return found
        for index, shape in self._shapes.items():
            column = batch.column(index)
            try:
                cells.to_floats(column, batch.decimal)
            except cells.BadCell as bad:
                fits = pc.match_substring_regex(
                    column, _cell_pattern(shape, batch), ignore_case=True
                )
                found |= ~arrow.unwrap(fits)
                found[bad.row] |= shape == _ANY_NUMBER
        return found

    def note(self, first_line: int, kinds: dict[str, Indices]) -> None:
        """Record the line numbers of each kind in one block. A block read again counts once.

        `first_line` is the number of the block's first line, and `kinds` has keys such as `FOOTER`.
        """
        found = {
            kind: _Occurrences(int(lines[0]), len(lines))
            for kind, lines in kinds.items()
            if len(lines)
        }
        if found or first_line in self._found:
            self._found[first_line] = found

    def count(self) -> int:
        """Return how many bad lines have been met."""
        return sum(found.lines for block in self._found.values() for found in block.values())

    def has_met(self, kind: str) -> bool:
        """Whether a bad line of this kind has been met."""
        return any(kind in block for block in self._found.values())

    def remarks(self) -> list[str]:
        """Return a warning for each kind that was met: its first line, and what was done."""
        remarks = []
        for kind, remark in _REMARKS.items():
            if found := [block[kind] for block in self._found.values() if kind in block]:
                count = sum(occurrences.lines for occurrences in found)
                fate = "left out" if self.policy == "drop" else "passed over"
                total = "" if kind == CUT_OFF else f" ({counted(count, 'line')} {fate})"
                remarks.append(f"line {min(found).first}: {remark}{total}")
        return remarks

    def _label(self, line: str) -> str:
        """Return the name that a setting such as `Rate,100` starts with, or ""."""
        found = re.match(r"\ufeff?\W*([^\W\d][^\d,;\t=:]+)", line)
        return found[1].strip() if found and self._starts_with_number else ""

    def _is_prose(self, row: list[str], width: int) -> bool:
        """Whether a line is words, a rule or a summary, and not a garbled row.

        `row` has the line's cells. A rule is a line such as `-----`.
        """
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
    """Whether more than half of a line's words are just letters, and are not read as numbers."""
    return 2 * sum(word.strip(".:").isalpha() and _is_word(word) for word in words) > len(words)


def _shapes(rows: list[list[str]]) -> dict[int, str]:
    """Return the shapes by column, where most cells have the same one and it has numbers."""
    shapes = {}
    for index in range(max(map(len, rows), default=0)):
        filled = [row[index] for row in rows if len(row) > index and row[index]]
        found = [_shape(cell) for cell in filled] or [_ANY_NUMBER]
        usual = max(set(found), key=found.count)
        if _ANY_NUMBER in usual and 2 * found.count(usual) > len(found):
            shapes[index] = usual
    return shapes


def _shape(cell: str) -> str:
    """Return a pattern for all cells that differ from this one only in their numbers and words."""
    if re.fullmatch(_ANY_NUMBER, cell, re.IGNORECASE):
        return _ANY_NUMBER
    parts = re.findall(r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?|nan)|([a-z]+)|(\S)", cell.lower())
    return r"\s*".join(
        _ANY_NUMBER if number else "[a-z]+" if word else re.escape(sign)
        for number, word, sign in parts
    )


def _cell_pattern(shape: str, batch: TextBatch) -> str:
    """Return the pattern of a whole cell of a shape. It may be padded, quoted or missing.

    A plain number must have the decimal mark of `batch`.
    """
    if shape == _ANY_NUMBER:
        shape = shape.replace("[.,]", re.escape(batch.decimal))
    return rf'^[\s"]*(?:{shape}|{cells.NO_VALUE}|)[\s"]*$'
