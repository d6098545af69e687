"""Tell the rows among whole lines of text from the other lines, and make a batch of them.

`TextReader` has one `Splitter`, which any thread may run on a block.

A block is a few megabytes of whole lines, and a batch is the rows among them. A bad line is a
repeated header, a footer, or a garbled or cut-off row. Throughout, `data` is the block's bytes,
`lines` is the index of its lines, `is_row` has a boolean for each of them, and `decimal` is the
decimal mark.
"""

import re
from typing import NamedTuple, Protocol

import numpy as np

from rotortool.array_types import Indices, Mask
from rotortool.errors import RotortoolError, counted
from rotortool.files import arrow
from rotortool.files import compute as pc
from rotortool.files.batch import BAD_LINE_ADVICE
from rotortool.files.text.bad_lines import CUT_OFF, FOOTER, GARBLED, REPEATED, BadLineLog
from rotortool.files.text.batch import TextBatch, TextOrigin
from rotortool.files.text.dialect import Dialect
from rotortool.files.text.lines import WHITE, Lines

_ROWS_COMPARED = 49
"""The rows above a last line whose digits say whether it was cut off."""
_ROWS_THAT_SHOW_A_FORMAT = 5


class LineRules(TextOrigin, Protocol):
    """What a `Splitter` needs of its reader, as `TextReader` describes it."""

    bad_line_log: BadLineLog
    open_ended: bool

    def table_lines(self, lines: Lines) -> Mask | bool: ...

    def lines_before(self, lines: Lines) -> Indices: ...

    def wrong_width(self, found: int) -> str | None: ...

    def without_stray_quotes(self, data: bytes) -> bytes: ...


class Splitter(NamedTuple):
    """The splitter of one file's lines into rows of `width` cells.

    If `labels_first`, the first column is text, so a full row that starts with a comment mark is
    data.
    """

    reader: LineRules
    dialect: Dialect
    width: int
    labels_first: bool

    def split(
        self,
        data: bytes,
        first_line: int,
        decimal: str,
        end: int | None = None,
        earlier: bytes | None = None,
    ) -> TextBatch:
        """Return the rows among some whole lines, up to the offset `end`.

        `first_line` is the number of the first. Bad lines go into the reader's log, or raise. Only
        the file's last block may lack its line end, and only it is given `earlier`: the text just
        before it if that came from a slow pipe, or else no bytes.
        """
        bad_line_log = self.reader.bad_line_log
        unended = bool(data) and data[-1:] != self.dialect.line_break
        whole = self.reader.without_stray_quotes(data)
        if unended:
            whole += self.dialect.line_break
        lines = Lines(whole, self.dialect)
        is_row = ~lines.skipped(self.width, self.labels_first) & self.reader.table_lines(lines)
        is_row &= lines.starts < (end or len(data))
        numbers = first_line + self.reader.lines_before(lines)
        misfit = self._misfits(lines, is_row)
        kinds = {REPEATED: bad_line_log.repeated(lines, np.flatnonzero(misfit)) & is_row}
        is_row &= ~kinds[REPEATED]
        if earlier is not None:
            kinds[FOOTER] = bad_line_log.footer(lines, is_row, self.width)
            is_row &= ~kinds[FOOTER]
        if unended and is_row[-1] and self._cut_off(lines, is_row, earlier or b""):
            kinds[CUT_OFF] = np.arange(len(lines)) == len(lines) - 1
            is_row[-1] = False
        kinds[GARBLED] = misfit & is_row
        is_row &= ~misfit & (lines.cells >= self.width)
        if bad_line_log.policy != "error":
            rows = self._batch(data, lines, is_row, numbers, decimal)
            kinds[GARBLED][is_row] = bad_line_log.garbled(rows)
            is_row &= ~kinds[GARBLED]
        elif (wrong := np.flatnonzero(kinds[GARBLED])).size:
            raise self._wrong_width(lines, wrong[0], numbers[wrong[0]])
        bad_line_log.note(first_line, {kind: numbers[found] for kind, found in kinds.items()})
        batch = self._batch(data, lines, is_row, numbers, decimal)
        if bad_line_log.policy == "drop":
            return _without(batch, lines, np.any([*kinds.values()], axis=0), is_row)
        batch.cut = len(data) - int(lines.starts[-1]) if CUT_OFF in kinds else 0
        return batch

    def _misfits(self, lines: Lines, is_row: Mask) -> Mask:
        """Mark the rows with too few or too many cells. Blank cells and comments do not count."""
        misfit, separator = np.zeros(len(lines), bool), self.dialect.separator
        for index in np.flatnonzero(is_row & (lines.cells < self.width)).tolist():
            misfit[index] = bool(lines.text(index).strip(separator + WHITE + "\0\x1a"))
        wide = np.flatnonzero(is_row & (lines.cells > self.width))
        if len(wide) and not self.reader.open_ended:
            after = arrow.spans(lines.data, lines.stops_of(wide, self.width), lines.ends[wide])
            extra = pc.binary_length(pc.ascii_ltrim(after, separator + WHITE + '"'))
            for index in wide[arrow.unwrap(extra) > 0]:
                misfit[index] = not lines.ends_in_comment(index, self.width)
        return misfit

    def _batch(
        self, data: bytes, lines: Lines, is_row: Mask, numbers: Indices, decimal: str
    ) -> TextBatch:
        """Return the batch of the lines that are rows. `numbers` has each line's number."""
        rows = np.flatnonzero(is_row)
        edges, ends = lines.edges(rows, self.width), np.minimum(lines.ends[rows], len(data))
        if self.reader.open_ended:
            edges[:, -1] = lines.stops_of(rows, lines.cells[rows])
        return TextBatch(self.reader, data, edges, ends, numbers[rows], decimal)

    def _cut_off(self, lines: Lines, is_row: Mask, earlier: bytes) -> bool:
        """Whether a last line with no line end lacks cells, or digits that all rows above have.

        `earlier` is any text just before the block, which gives more rows to compare with.
        """
        width = self.width
        if lines.cells[-1] != width:
            return bool(lines.cells[-1] < width)
        recent = np.flatnonzero(is_row & (lines.cells >= width))[-_ROWS_COMPARED - 1 :]
        *above, last = lines.last_cells(recent, width)
        if earlier:
            before = Lines(earlier, self.dialect)
            whole = np.flatnonzero(before.cells == width)[1:]
            above = (before.last_cells(whole, width) + above)[-_ROWS_COMPARED:]
        if re.fullmatch(r"[+-]|[+-]?[\d.,]+[eE][+-]?", last) or "\0" in last or last.count('"') % 2:
            return True
        usual = {_places(cell) for cell in above}
        fixed = len(above) >= _ROWS_THAT_SHOW_A_FORMAT and len(usual) == 1 and min(usual) > 4
        return fixed and 0 <= _places(last) < min(usual)

    def _wrong_width(self, lines: Lines, index: int, number: int) -> RotortoolError:
        """Return the error for a line with the wrong number of cells, and its likely cause.

        `index` is its place among `lines`, and `number` its line number in the file.
        """
        found, expected = lines.cells[index], self.width
        text = lines.text(index)
        if text.count('"') % 2:
            advice = "a quote is not closed"
        elif self._has_bare_commas(text, found):
            advice = "a cell with a comma in it, such as a decimal comma, needs quotes"
        else:
            advice = "--separator sets the separator"
        usual = f"{counted(found, 'cell')} where the file has {expected:,} columns ({advice})"
        problem = self.reader.wrong_width(found) or usual
        return RotortoolError(f"{self.reader.name}, line {number}: {problem}; {BAD_LINE_ADVICE}")

    def _has_bare_commas(self, text: str, found: int) -> bool:
        """Whether a row's extra cells may come of commas in its labels or in its numbers.

        `text` is its line, which has `found` cells.
        """
        may_be_cause = "." not in text or re.search(r"[^\W\d] *, *[^\W\d]", text)
        return found > self.width and self.dialect.separator == "," and bool(may_be_cause)


def _without(batch: TextBatch, lines: Lines, dropped: Mask, is_row: Mask) -> TextBatch:
    """Return the batch with the `dropped` lines, none of which is a row, cut out of its text."""
    if not dropped.any():
        return batch
    starts, stops = np.append(0, lines.ends[dropped]), [*lines.starts[dropped], None]
    text = b"".join(batch.text[start:stop] for start, stop in zip(starts, stops, strict=True))
    removed = np.cumsum((lines.ends - lines.starts) * dropped, dtype=np.int32)[is_row]
    edges, ends = batch.edges - removed[:, None], batch.ends - removed
    return TextBatch(batch.reader, text, edges, ends, batch.lines, batch.decimal)


def _places(cell: str) -> int:
    """Return the length of a number from its decimal mark on, or −1 if the cell is no number."""
    number = re.fullmatch(r"[+-]?\d*([.,][\deE+-]*)?", cell)
    return len(number[1] or "") if number else -1
