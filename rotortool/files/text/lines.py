"""Find the lines of a text, and the cells in them.

Arrow's CSV reader forgets quotes, padding, comments and line ends, all of which must come back.
Finding the separators with NumPy keeps them, and takes less time. Arrow still parses the numbers.

A `Dialect` has a text's separator and line end. Offsets are in bytes. `rows` are indices of lines,
and `width` is the table's number of columns.
"""

import re

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Indices, Mask
from rotortool.files import arrow
from rotortool.files import compute as pc
from rotortool.files.text.dialect import COMMENT_MARKS, SPACES, SPREADSHEET_ERRORS, Dialect, split

WHITE = " \t\r\n"
_QUOTE, _RETURN = ord('"'), ord("\r")
_MOST_RETURNS = 3


def quoted_bytes(data: bytes, dialect: Dialect) -> Mask | None:
    """Mark the bytes that lie inside a quoted cell, or return None if there are no quotes.

    The result has a boolean for each byte of `data`.
    """
    if b'"' not in data:
        return None
    raw = np.frombuffer(data, np.uint8)
    quotes: Indices = np.flatnonzero(raw == _QUOTE)
    edge = np.frombuffer(f'{dialect.separator}{WHITE}"'.encode(), np.uint8)
    before = np.where(quotes[::2] > 0, raw[quotes[::2] - 1], edge[0])
    after = raw.take(quotes[1::2] + 1, mode="clip")
    if len(quotes) % 2 or not np.isin(np.append(before, after), edge).all():
        quotes = _enclosing_quotes(data, dialect)
    lengths = np.diff(np.concatenate([[0], quotes, [len(raw)]]))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def _enclosing_quotes(data: bytes, dialect: Dialect) -> Indices:
    """Return the offsets of the quotes around cells, without inch marks and those in comments.

    Opening and closing ones alternate. A cell that is never closed ends at the end of `data`.
    """
    marks = re.escape(" \t" if dialect.separator == SPACES else dialect.separator)
    comment = "|".join(map(re.escape, COMMENT_MARKS))
    remark = rf"(?<![^\r\n])[ \t]*+(?:{comment})[^\r\n]*"
    cell = rf'(?<![^{marks}\r\n]) *+("(?:[^"]++|"")*+(?:"|\Z))'
    found = (match.span(1) for match in re.finditer(f"{remark}|{cell}".encode(), data) if match[1])
    ends = [(start, stop - (data[stop - 1] == _QUOTE)) for start, stop in found]
    return np.array(ends, np.int64).reshape(-1)


class Lines:
    """An index of the lines of a text, and of the cells in them. The text must end in a line end.

    `starts` and `ends` are the offsets of each line, with its line end, and `cells` is the number
    of its cells. A line break inside quotes ends no line.
    """

    def __init__(self, data: bytes, dialect: Dialect) -> None:
        self.data, self._dialect = data, dialect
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
        self._first_stop = np.append(0, beyond)[:-1]
        self.cells = beyond - self._first_stop
        self._first_bytes = raw[self.starts]
        if not self._spaced:
            self._stops[beyond - 1] = self._before_returns(self.ends - 1)

    def _before_returns(self, stops: NDArray[np.intp]) -> NDArray[np.intp]:
        """Move each line's last stop to before its carriage returns.

        There may be several: Windows adds one each time that a file goes through text mode. `stops`
        has the offset of each line's last byte, (lines,).
        """
        for _ in range(_MOST_RETURNS if b"\r" in self.data else 0):
            stops = stops - ((self._raw[stops - 1] == _RETURN) & (stops > self.starts))
        return stops

    def numbers(self) -> NDArray[np.intp]:
        """Return how many line breaks come before each line, counting those inside quotes."""
        if self._all_breaks is None:
            return np.arange(len(self.starts))
        return np.searchsorted(self._all_breaks, self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def raw(self, index: int) -> bytes:
        """Return the bytes of a line, with its line end."""
        return self.data[self.starts[index] : self.ends[index]]

    def text(self, index: int) -> str:
        """Return a line as a string, with its line end."""
        return self.raw(index).decode(errors="replace")

    def starting_with(self, start: bytes) -> Indices:
        """Return the indices of the lines that start with some bytes."""
        found = np.flatnonzero(self._first_bytes == start[0])
        for offset, byte in enumerate(start[1:], 1):
            if not len(found):
                break
            found = found[self._raw.take(self.starts[found] + offset, mode="clip") == byte]
        return found

    def matching(self, pattern: str) -> Mask:
        """Mark the lines that a regular expression matches."""
        lines = arrow.pieces(self.data, np.append(0, self.ends))
        return arrow.matches(lines, pattern)

    def stops_of(self, rows: Indices, cells: int | Indices) -> Indices:
        """Return the offset at which the first `cells` cells of each of these lines stop."""
        stops: Indices = self._stops[self._first_stop[rows] + cells - 1]
        return stops

    def skipped(self, width: int, labels_first: bool) -> Mask:
        """Mark the lines that are blank or comments, in a table of `width` columns.

        If `labels_first`, a line of that width is a row even if it starts with a comment mark.
        """
        first_bytes = self._first_bytes
        if not ((first_bytes <= ord("%")) | (first_bytes == ord("/"))).any():
            return np.zeros(len(first_bytes), bool)
        text = pc.ascii_ltrim(arrow.pieces(self.data, np.append(0, self.ends)), WHITE + "\0")
        blank = (np.diff(arrow.offsets_of(text)) == 0) & (self.cells < max(width, 2))

        def starts_with(marks: tuple[str, ...]) -> Mask:
            return np.asarray(np.any([arrow.unwrap(pc.starts_with(text, m)) for m in marks], 0))

        comment = starts_with(COMMENT_MARKS)
        if comment.any():
            comment &= ~starts_with(SPREADSHEET_ERRORS)
        skipped: Mask = blank | (comment & ~(labels_first & (self.cells == width)))
        return skipped

    def ends_in_comment(self, index: int, width: int) -> bool:
        """Whether what follows the first `width` cells of a line is a comment."""
        extra = split(self.text(index), self._dialect.separator)[width:]
        return bool(extra) and extra[0].startswith(COMMENT_MARKS)

    def edges(self, rows: Indices, width: int) -> Indices:
        """Return the edges of the first `width` cells of these lines, (rows, width + 1).

        They are the offset of a separator before the line, and then where each cell stops. With
        spaces as the separator, the first is the start of the line.
        """
        regular = len(rows) == len(self) and len(self._stops) == len(rows) * width
        picks = slice(None) if regular else self._first_stop[rows, None] + np.arange(width)
        edges = np.empty((len(rows), width + 1), np.int32)
        edges[:, 0] = self.starts[rows] - (not self._spaced)
        edges[:, 1:] = self._stops[picks].reshape(len(rows), width)
        return edges

    def last_cells(self, rows: Indices, width: int) -> list[str]:
        """Return the last of the first `width` cells of each of these lines."""
        spans = (self.edges(rows, width)[:, -2:] + [not self._spaced, 0]).tolist()
        return [self.data[start:stop].decode(errors="replace").strip() for start, stop in spans]
