"""Read delimited text. The first block decides the dialect and the header, and the rest follows.

The readers of BVH, TRC and sections are subclasses, which find their header in their own way.

A block is a few megabytes of the file's bytes, and a batch is the rows in it. A lazy batch is a
function that makes one, and `head` is the first batch. The dialect is the separator, the decimal
mark, the line end and the encoding. A slot is a column, or one number within a column of packed
cells such as `"[1, 0, 0, 0]"`. A prefix is the time that a serial monitor puts before each line,
and a stack is the layout of matrices that take several lines each.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain

import numpy as np
import pyarrow as pa

from rotortool.array_types import Indices, Mask
from rotortool.errors import RotortoolError
from rotortool.files.base import MAX_COLUMNS, Reader, ReadOptions, Source, TextForm
from rotortool.files.batch import LazyBatch
from rotortool.files.formats import extension, has_row_of_numbers
from rotortool.files.packed import MAX_PARTS, Packing
from rotortool.files.text import dialect, monitor, stacked
from rotortool.files.text.bad_lines import BadLineLog
from rotortool.files.text.batch import TextBatch
from rotortool.files.text.dialect import Dialect
from rotortool.files.text.encoding import BOM, MAX_LINE, read_blocks, readable
from rotortool.files.text.header import Header, find_header
from rotortool.files.text.lines import Lines, quoted_bytes
from rotortool.files.text.row_splitting import Splitter
from rotortool.files.text.separator import find_separator

MAX_PREAMBLE_LINES = 5000
"""The most lines above the data, not counting comments."""

SAMPLE_BYTES = 20_000
"""About so many bytes of rows are looked at to find a dialect."""
_SAMPLE_LINES = 60
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t| ])"?[,;\t]*', re.IGNORECASE)

_XML = re.compile(rb"\s*<(?:\?xml|!doctype|[a-z][\w:.-]*(?:\s+[\w:.-]+=|>\s*<))", re.IGNORECASE)
_JSON_BELOW_COMMENTS = rb'(?s)(\s*+)(?:(?:(?://|#)[^\n]*+|/\*.*?\*/)\s*+)++(?:\[\s*+)*+\{\s*+"'
_STARTS_WITH_DIGIT = re.compile(rb"^\d.*[\r\n]", re.MULTILINE)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1a]")
_QUOTED_CELL = rb'(?<![^,;\t| \r\n])"(?:[^"]|""){0,2000}+"(?![^,;\t| \r\n])'
_MULTILINE = re.compile(rb'(?![#%/])(?:[^"\r\n]*+' + _QUOTED_CELL + rb')++[^"\n]*+\n')


class TextReader(Reader):
    """The reader of a table of text, which gives each cell as the file has it.

    `source` is the open input, and `options` has the user's choices, such as `--separator`. The
    header and the first batch are read at once.
    """

    format = "csv"
    first_line = 1
    """The number in the file of the first line that it reads."""
    prefix: monitor.Prefix | None = None
    stack: stacked.Stack | None = None
    _quotes_are_stray = False
    open_ended = False
    """Whether the last cell of a row is all the rest of its line."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        encoding, self._blocks = read_blocks(source, options.encoding)
        start, following = next(self._blocks, b""), next(self._blocks, b"")
        self.bom = BOM if start.startswith(BOM) else b""
        self._read_head(start.removeprefix(BOM), following, encoding, options)
        self._name_columns()
        self.drops_lines = options.on_bad_line == "drop"
        self._trims = self._ends_in_empty_row = False
        above = b"".join(self.preamble_lines)
        self._lazy_batches = self._read(self.first_line + above.count(self.dialect.line_break))
        self._first = next(self._lazy_batches)
        self.head = self._first()

    @cached_property
    def packings(self) -> list[Packing]:
        """For each column, whether and how its cells pack several numbers, by the first batch."""
        assert isinstance(self.head, TextBatch)
        return self.head.packings()

    @property
    def form(self) -> TextForm:
        """The input's layout, which helps to decide that of a text made from it.

        It has the separator (None for a skeleton), whether lines stand above the names, and whether
        the names are absent or in a `#` comment.
        """
        header = self.header
        above = bool(self.preamble_lines[: header.name_lines.start])
        separator = None if self.is_skeleton else self.dialect.separator
        return TextForm(separator, above, header.comment == "#" or not self.named)

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Return all the rows as lazy batches, from the first row on. Call this only once.

        The first batch is split again if `trim_empty_rows` or `rely_on` may have changed its rows.
        """
        split_again = (
            self._trims and self._ends_in_empty_row
        ) or self.bad_line_log.policy != "error"
        return chain([self._first if split_again else lambda: self.head], self._lazy_batches)

    def may_be_wide_list(self, column: int) -> bool:
        """Whether a column's first cells are long enough to hold more than `MAX_PARTS` numbers."""
        return column in self._long_columns

    @cached_property
    def _long_columns(self) -> set[int]:
        """The columns in whose first rows some cell is long enough to be a wide list."""
        assert isinstance(self.head, TextBatch)
        lengths = np.diff(self.head.edges[:_SAMPLE_LINES], axis=1).max(axis=0, initial=0)
        return set(np.flatnonzero(lengths > 2 * MAX_PARTS).tolist())

    def bad_lines(self) -> tuple[int, list[str]]:
        """Return how many of the lines read so far are no rows, and a warning for each kind."""
        return self.bad_line_log.count(), self.bad_line_log.remarks()

    def rely_on(self, slots: Collection[int]) -> None:
        """Look for garbled cells only in the columns of these slots, given by their indices."""
        self.bad_line_log.watch_only({self.slots[slot].column for slot in slots})

    def table_lines(self, lines: Lines) -> Mask | bool:
        """Mark the lines that are of this table's kind, or return True if all are."""
        return True

    def lines_before(self, lines: Lines) -> Indices:
        """Return, for each of some lines, how many lines of the file lie between it and the first.

        That is more than its index after a line break in quotes, or a matrix of several lines.
        """
        if not self.stack:
            return lines.numbers()
        folds = [fold.start() for fold in re.finditer(stacked.FOLD, lines.data)]
        return lines.numbers() + np.searchsorted(folds, lines.starts)

    def wrong_width(self, found: int) -> str | None:
        """Say what is wrong with a line of `found` cells, if the format has its own words."""
        return None

    def without_stray_quotes(self, data: bytes) -> bytes:
        """Return the text to find cells in. A quote in a garbled line must not swallow the next."""
        return data.replace(b'"', b"?") if self._quotes_are_stray else data

    def trim_empty_rows(self) -> None:
        """Take rows at the end with no cell filled in, which spreadsheets leave, as blank lines."""
        self._trims = True

    def may_hide_decimal_commas(self) -> bool:
        """Whether the file's two columns may be one with decimal commas, as in a list of `0,25`."""
        if (self.dialect.separator, self.dialect.decimal) != (",", None) or len(self.slots) != 2:
            return False
        return not self.named or self.slots[1].name == "column_2"

    def is_unicode(self) -> bool:
        """Whether the names are known to be right, and not read in a code page that was guessed."""
        above = b"".join(self.preamble_lines)
        return readable(above).encode() == above

    def _read_head(
        self, start: bytes, following: bytes, encoding: str | None, options: ReadOptions
    ) -> None:
        """Settle the header and the dialect from the first block, and put back its rows.

        `start` and `following` are the first two blocks; the second is empty in a short file.
        `encoding` is the one that they were recoded from, if any.
        """
        newline = self._newline(start, more=bool(following))
        raw = _records(start, newline[-1:], more=bool(following))
        stack = None if self.section else stacked.stack_of(raw)
        if stack:
            blocks = filter(None, stack.in_blocks(chain([start, following], self._blocks)))
            start, following = next(blocks, b"") + next(blocks, b""), next(blocks, b"")
            self.stack, self._blocks = stack, blocks
            raw = _records(start, newline[-1:], more=bool(following))
        self.prefix = prefix = monitor.prefix_of(raw)
        sent = map(prefix.stripped, raw) if prefix else raw
        lines = [readable(line).rstrip("\r\n\0") for line in sent]
        separator, self.header = self._layout(lines, options)
        self.preamble_lines = raw[: self.header.data_start]
        data = _sample(lines[self.header.data_start :])
        if extension(self.name) == ".json":
            self._refuse_commented_json(start, data)
        self._check_header(more=bool(following) or sum(map(len, raw)) < len(start), lines=len(raw))
        rows = [dialect.split(line, separator)[: self.header.width] for line in data]
        self.dialect = Dialect(
            separator,
            options.decimal or dialect.find_decimal(rows),
            newline.decode(),
            encoding,
            "" if any(row.count("") >= 3 for row in rows) else "nan",
        )
        self.blank = self.dialect.blank
        self.preamble = "\n".join(lines[: self.header.data_start])
        self._unread(start[sum(map(len, self.preamble_lines)) :], following)
        if prefix:
            self._blocks = prefix.in_blocks(self._blocks, separator)
            self.header = monitor.widened(self.header)
            rows = [[monitor.A_TIME, *row] for row in rows]
        self.bad_line_log = BadLineLog(
            options.on_bad_line, raw[: self.header.data_start], rows, separator
        )
        if options.on_bad_line != "error":
            self._quotes_are_stray = not _uses_quotes(lines[self.header.data_start :])

    def _unread(self, *blocks: bytes) -> None:
        """Put blocks back, to be read before the rest."""
        self._blocks = chain(blocks, self._blocks)

    def _layout(self, lines: list[str], options: ReadOptions) -> tuple[str, Header]:
        """Return the separator and the header, given the first lines."""
        sample = _sample(lines)
        separator = self._separator(lines, sample, options)
        return separator, find_header(lines, sample, separator)

    def _name_columns(self) -> None:
        """Set the schema and the units from the header. A column with no name is `column_N`."""
        self.named = bool(self.header.names)
        names = enumerate(self.header.names or [""] * self.header.width, 1)
        self.schema = pa.schema([(name or f"column_{i}", pa.string()) for i, name in names])
        self.units = tuple(self.header.units)

    def _newline(self, start: bytes, *, more: bool) -> bytes:
        """Return the line end of the first block, or raise if that is binary data or XML.

        `start` is that block, and `more` says that the file goes on.
        """
        beginning = start.rstrip(b"\0")[:4096]
        if len(_CONTROL.findall(beginning)) > len(beginning) / 20:
            raise RotortoolError(
                f"{self.name}: this is binary data, and not Parquet, Feather, NPY or NPZ"
            )
        if _XML.match(start):
            raise RotortoolError(
                f"{self.name}: this is XML, which is not read; export the motion as CSV or BVH"
            )
        if (end := start.find(b"\n")) >= 0 and start.count(b"\r", 0, end) < 4:
            return start[len(start[:end].rstrip(b"\r")) : end + 1]
        if more and b"\r" not in start:
            raise self._too_long(1)
        return b"\r" if b"\r" in start else b"\n"

    def _separator(self, lines: list[str], sample: list[str], options: ReadOptions) -> str:
        """Return the separator that the user, a stacked matrix or `sep=` sets, or find it.

        `lines` are the file's first, and `sample` has those of them that are most likely to be
        data.
        """
        if options.separator:
            return dialect.named_separator(options.separator)
        if self.stack:
            return "," if self.stack.comma else dialect.SPACES
        declared = _SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
        if declared and any(declared[1] in line for line in sample[1:][-2:]):
            return declared[1]
        return find_separator(lines, sample)

    def _refuse_commented_json(self, start: bytes, data: list[str]) -> None:
        """Stop at JSON that was taken for text because it starts with a comment.

        It is let through if its `data` lines have enough numbers to be read as a table. `start` is
        the first block.
        """
        has_rows = any(
            len(re.findall(r"\d[\d.eE+-]*", line)) >= dialect.FEWEST_NUMBERS for line in data
        )
        if not has_rows and (found := re.match(_JSON_BELOW_COMMENTS, start)):
            line = 1 + found[1].count(b"\n")
            raise RotortoolError(f"{self.name}, line {line}: {dialect.JSON_COMMENT}")

    def _check_header(self, *, more: bool, lines: int) -> None:
        """Raise unless a table starts among the first `lines`. `more` says that others follow."""
        if more and self.header.data_start == lines:
            raise RotortoolError(
                f"{self.name}: no rows of numbers in the first {MAX_PREAMBLE_LINES:,} lines or "
                f"{MAX_LINE >> 20} MiB; if it has some, name the --separator"
            )
        if not self.header.width:
            raise RotortoolError(f"{self.name}: the input has no header and no rows")
        if self.header.width > MAX_COLUMNS:
            raise RotortoolError(f"{self.name}: more than {MAX_COLUMNS:,} columns")

    def _read(self, line: int) -> Iterator[LazyBatch]:
        """Yield a lazy batch for each block of whole lines. `line` is the number of the first."""
        splitter = Splitter(self, self.dialect, len(self.schema), self.header.labels_first)
        pending, earlier = next(self._blocks), b""
        # Looking one block ahead keeps the last line with the rows that show whether it is whole.
        for block in filter(None, self._blocks):
            end = self._last_line_end(pending)
            if len(pending) - end > MAX_LINE:
                raise self._too_long(line + pending.count(self.dialect.line_break, 0, end))
            if len(pending) <= 2 * MAX_LINE and _may_be_footer(block):
                end = 0
            if self.source.is_slow():
                earlier = (earlier + pending[:end])[-SAMPLE_BYTES:]
            if end:
                yield partial(splitter.split, pending[:end], line, self._decimal(pending))
            breaks = np.frombuffer(pending, np.uint8, end) == self.dialect.line_break[0]
            line += int(np.count_nonzero(breaks))
            if self.stack:
                line += pending.count(stacked.FOLD, 0, end)
            pending = pending[end:] + block
        filled = len(pending.rstrip(f"{self.dialect.separator} \r\n".encode()))
        end = pending.find(self.dialect.line_break, filled) + 1 or len(pending)
        self._ends_in_empty_row = end < len(pending)
        decimal = self._decimal(pending)
        yield lambda: splitter.split(pending, line, decimal, end if self._trims else None, earlier)

    def _last_line_end(self, data: bytes) -> int:
        """Return the offset after the last line break that is not inside quotes, or 0."""
        end = data.rfind(self.dialect.line_break)
        quoted = quoted_bytes(self.without_stray_quotes(data), self.dialect) if end > 0 else None
        while end > 0 and quoted is not None and quoted[end]:
            end = data.rfind(self.dialect.line_break, 0, end)
        return end + 1

    def _decimal(self, data: bytes) -> str:
        """Return the decimal mark. While that is not known, look for it in this block.

        A text that starts with whole numbers shows it only later. Until then it is a point.
        """
        if self.dialect.decimal is None:
            mark = rb"\." if self.dialect.separator == "," and b'"' not in data else rb"[.,]"
            if found := re.search(rb"\d" + mark + rb"\d", data):
                start = data.rfind(self.dialect.line_break, 0, found.start()) + 1
                lines = _sample(readable(data[start : start + SAMPLE_BYTES]).splitlines()[:50])
                rows = [dialect.split(line, self.dialect.separator) for line in lines]
                self.dialect = replace(self.dialect, decimal=dialect.find_decimal(rows))
        return self.dialect.decimal or "."

    def _too_long(self, line: int) -> RotortoolError:
        """Return the error for the line of this number, which has more than `MAX_LINE` bytes."""
        return RotortoolError(
            f"{self.name}, line {line}: longer than {MAX_LINE >> 20} MiB, or a quote is not closed"
        )


def _records(start: bytes, line_break: bytes, *, more: bool) -> list[bytes]:
    """Return the first lines, with their line ends. A quoted cell may run over several of them.

    `start` is the first block, and `line_break` the byte that ends a line. If `more` follows, an
    unended last line is left out.
    """
    lines: list[bytes] = []
    position = counted = 0
    while position < len(start) and counted < MAX_PREAMBLE_LINES:
        end = start.find(line_break, position) + 1
        if not end and more:
            break
        line = start[position : end or None]
        if line.count(b'"') % 2 and (whole := _MULTILINE.match(start, position)):
            line = whole[0]
        lines.append(line)
        position += len(line)
        counted += not line.startswith((b"#", b"//", b"%"))
    return lines


def _may_be_footer(block: bytes) -> bool:
    """Whether a block is short and has no row. A footer is recognized only in a block with rows."""
    return len(block) < SAMPLE_BYTES and not (
        _STARTS_WITH_DIGIT.search(block) or has_row_of_numbers(block)
    )


def _uses_quotes(lines: list[str]) -> bool:
    """Whether some row has a whole cell in quotes."""
    return any(re.search(_QUOTED_CELL, line.encode()) for line in lines if '"' in line)


def _sample(lines: list[str]) -> list[str]:
    """Return the last lines that are neither blank nor comments: those most likely to be data."""
    sample: list[str] = []
    size = 0
    for line in reversed(lines):
        if len(sample) == _SAMPLE_LINES or (size > SAMPLE_BYTES and len(sample) > 2):
            break
        # Blank rows show nothing, so the first one or two stand for the rest.
        is_informative = line.strip(" \t,;") or (line.strip(" ") and len(sample) < 2)
        if is_informative and not dialect.is_comment(line):
            sample.append(line)
            size += len(line)
    return sample[::-1]
