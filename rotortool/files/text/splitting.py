"""Find the rows and the cells in whole lines of text.

Arrow's CSV reader forgets quotes, padding, comments and line ends, all of which must come back.
Finding the separators with NumPy keeps them, and takes less time. Arrow still parses the numbers.
"""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files import compute as pc
from rotortool.files.arrow import Indices, Mask
from rotortool.files.text.batch import TextBatch
from rotortool.files.text.dialect import COMMENT_MARKS, SHEET_ERRORS, SPACES, Dialect, split

if TYPE_CHECKING:
    from rotortool.files.text.reader import TextReader

_QUOTE, _RETURN = ord('"'), ord("\r")
_WHITE = " \t\r\n"
_ROWS_THAT_SHOW_A_FORMAT = 5
_MOST_RETURNS = 3


def quoted_bytes(data: bytes, dialect: Dialect) -> Mask | None:
    """Which bytes lie inside a quoted cell, or None if there are no quotes."""
    if b'"' not in data:
        return None
    raw = np.frombuffer(data, np.uint8)
    quotes: Indices = np.flatnonzero(raw == _QUOTE)
    edge = np.frombuffer(f'{dialect.separator}{_WHITE}"'.encode(), np.uint8)
    before = np.where(quotes[::2] > 0, raw[quotes[::2] - 1], edge[0])
    after = raw.take(quotes[1::2] + 1, mode="clip")
    if len(quotes) % 2 or not np.isin(np.append(before, after), edge).all():
        quotes = _enclosing_quotes(data, dialect)
    lengths = np.diff(np.concatenate([[0], quotes, [len(raw)]]))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def _enclosing_quotes(data: bytes, dialect: Dialect) -> Indices:
    """The quotes that open and close cells, where others are inch marks or stand in comments."""
    marks = re.escape(" \t" if dialect.separator == SPACES else dialect.separator)
    comment = "|".join(map(re.escape, COMMENT_MARKS))
    remark = rf"(?<![^\r\n])[ \t]*+(?:{comment})[^\r\n]*"
    cell = rf'(?<![^{marks}\r\n]) *+("(?:[^"]++|"")*+(?:"|\Z))'
    found = (match.span(1) for match in re.finditer(f"{remark}|{cell}".encode(), data) if match[1])
    ends = [(start, stop - (data[stop - 1] == _QUOTE)) for start, stop in found]
    return np.array(ends, np.int64).reshape(-1)


class Splitter(NamedTuple):
    """Splits the lines of one file."""

    reader: "TextReader"
    dialect: Dialect
    width: int
    labels_first: bool

    def split(
        self, data: bytes, first_line: int, decimal: str, end: int | None = None
    ) -> TextBatch:
        """The rows of some whole lines, up to `end`. Only the file's last may lack its line end."""
        unended = bool(data) and not data.endswith(self.dialect.line_break)
        lines = _Lines(data + self.dialect.line_break if unended else data, self.dialect)
        width = self.width
        is_row = ~lines.skipped(width, self.labels_first)
        is_row &= lines.starts < (end or len(data))
        numbers = first_line + lines.numbers()
        cut, warnings = 0, []
        if unended and is_row[-1] and self._cut_off(lines, is_row):
            is_row[-1], cut = False, len(data) - int(lines.starts[-1])
            place = f"{self.reader.name}, line {numbers[-1]}"
            warnings.append(f"{place}: the last line is cut off, and was not read")
        for index in np.flatnonzero(is_row & (lines.cells < width)).tolist():
            if lines.text(index).strip(self.dialect.separator + _WHITE + "\0\x1a"):
                raise self._wrong_width(lines, index, numbers[index])
            is_row[index] = False
        rows = np.flatnonzero(is_row)
        edges, ends = lines.edges(rows, width), np.minimum(lines.ends[rows], len(data))
        if (lines.cells[rows] > width).any():
            after = arrow.spans(data, edges[:, -1], ends)
            extra = pc.binary_length(pc.ascii_ltrim(after, self.dialect.separator + _WHITE + '"'))
            for index in rows[arrow.unwrap(extra) > 0]:
                if not lines.ends_in_comment(index, width):
                    raise self._wrong_width(lines, index, numbers[index])
        batch = TextBatch(self.reader, data, edges, ends, numbers[rows], decimal)
        batch.cut, batch.warnings = cut, tuple(warnings)
        return batch

    def _cut_off(self, lines: "_Lines", is_row: Mask) -> bool:
        """Whether a last line with no line end lacks cells, or digits that all rows above have."""
        width = self.width
        if lines.cells[-1] != width:
            return bool(lines.cells[-1] < width)
        recent = np.flatnonzero(is_row & (lines.cells >= width))[-50:]
        *above, last = lines.last_cells(recent, width)
        if re.fullmatch(r"[+-]|[+-]?[\d.,]+[eE][+-]?", last) or "\0" in last or last.count('"') % 2:
            return True
        usual = {_places(cell) for cell in above}
        fixed = len(above) >= _ROWS_THAT_SHOW_A_FORMAT and len(usual) == 1 and min(usual) > 4
        return fixed and 0 <= _places(last) < min(usual)

    def _wrong_width(self, lines: "_Lines", index: int, number: int) -> RotortoolError:
        found, expected, text = lines.cells[index], self.width, lines.text(index)
        if text.count('"') % 2:
            advice = "a quote is not closed"
        elif found > expected and self.dialect.separator == ",":
            advice = "a cell with a comma in it, such as a decimal comma, needs quotes"
        else:
            advice = "mend the line, or put # before it; --separator sets the separator"
        return RotortoolError(
            f"{self.reader.name}, line {number}: {found} cell{'s' * int(found != 1)} "
            f"where the file has {expected} columns ({advice})"
        )


def _places(cell: str) -> int:
    """How many characters a number has from its decimal mark on, or −1 if the cell is none."""
    number = re.fullmatch(r"[+-]?\d*([.,][\deE+-]*)?", cell)
    return len(number[1] or "") if number else -1


class _Lines:
    """Where the lines of a text, and the cells in them, start and stop."""

    def __init__(self, data: bytes, dialect: Dialect) -> None:
        self._data, self._dialect = data, dialect
        self._raw = raw = np.frombuffer(data, np.uint8)
        self._spaced = dialect.separator == SPACES
        breaks = raw == dialect.line_break[0]
        marks = raw <= ord(" ") if self._spaced else raw == ord(dialect.separator)
        self._all_breaks = None
        if (quoted := quoted_bytes(data, dialect)) is not None:
            self._all_breaks = np.flatnonzero(breaks)
            quoted[-1] = False
            breaks, marks = breaks & ~quoted, marks & ~quoted
        if self._spaced:
            # Each cell takes the spaces before it, so that they come back as they were.
            self.ends = np.flatnonzero(breaks) + 1
            self._stops = np.flatnonzero(marks[1:] & ~marks[:-1]) + 1
            beyond = np.searchsorted(self._stops, self.ends)
        else:
            self._stops = np.flatnonzero(marks | breaks)
            beyond = np.flatnonzero(breaks[self._stops]) + 1
            self.ends = self._stops[beyond - 1] + 1
        self.starts = np.append(0, self.ends)[:-1]
        self._first = np.append(0, beyond)[:-1]
        self.cells = beyond - self._first
        if not self._spaced:
            self._stops[beyond - 1] = self._before_returns(self.ends - 1)

    def _before_returns(self, stops: NDArray[np.intp]) -> NDArray[np.intp]:
        """Windows adds a carriage return each time that a file goes through text mode."""
        for _ in range(_MOST_RETURNS if b"\r" in self._data else 0):
            stops = stops - ((self._raw[stops - 1] == _RETURN) & (stops > self.starts))
        return stops

    def numbers(self) -> NDArray[np.intp]:
        """How many line breaks come before each line, counting those inside quotes."""
        if self._all_breaks is None:
            return np.arange(len(self.starts))
        return np.searchsorted(self._all_breaks, self.starts)

    def text(self, index: int) -> str:
        return self._data[self.starts[index] : self.ends[index]].decode(errors="replace")

    def skipped(self, width: int, labels_first: bool) -> Mask:
        """Which lines are blank, or comments."""
        firsts = self._raw[self.starts]
        if not ((firsts <= ord("%")) | (firsts == ord("/"))).any():
            return np.zeros(len(firsts), bool)
        text = pc.ascii_ltrim(arrow.pieces(self._data, np.append(0, self.ends)), _WHITE + "\0")
        blank = (np.diff(arrow.offsets_of(text)) == 0) & (self.cells < max(width, 2))

        def starts_with(marks: tuple[str, ...]) -> Mask:
            return np.asarray(np.any([arrow.unwrap(pc.starts_with(text, m)) for m in marks], 0))

        comment = starts_with(COMMENT_MARKS)
        if comment.any():
            comment &= ~starts_with(SHEET_ERRORS)
        skipped: Mask = blank | (comment & ~(labels_first & (self.cells == width)))
        return skipped

    def ends_in_comment(self, index: int, width: int) -> bool:
        """Whether what follows a line's cells is a remark."""
        extra = split(self.text(index), self._dialect.separator)[width:]
        return bool(extra) and extra[0].startswith(COMMENT_MARKS)

    def edges(self, rows: Indices, width: int) -> Indices:
        """The edges of the first `width` cells of these lines, as a `TextBatch` has them."""
        regular = len(self._stops) == len(rows) * width
        picks = slice(None) if regular else self._first[rows, None] + np.arange(width)
        edges = np.empty((len(rows), width + 1), np.int32)
        edges[:, 0] = self.starts[rows] - (not self._spaced)
        edges[:, 1:] = self._stops[picks].reshape(len(rows), width)
        return edges

    def last_cells(self, rows: Indices, width: int) -> list[str]:
        """The last of the first `width` cells of each of these lines."""
        spans = (self.edges(rows, width)[:, -2:] + [not self._spaced, 0]).tolist()
        return [self._data[start:stop].decode(errors="replace").strip() for start, stop in spans]
