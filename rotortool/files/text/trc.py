"""Read TRC: five lines of header above a table with a frame, a time and each marker's x y z.

A marker is a point with a label, and its three columns are a track. A block is a few megabytes of
the file's bytes, and a batch is the rows in it.
"""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from rotortool.errors import RotortoolError, counted
from rotortool.files.base import MAX_COLUMNS, ReadOptions, StatedTrack, decoded, distinct
from rotortool.files.batch import LazyBatch
from rotortool.files.marker_columns import AXES, TIME, MarkerSet, column_name
from rotortool.files.text.bad_lines import BadLineLog
from rotortool.files.text.dialect import SPACES, Dialect, find_decimal
from rotortool.files.text.encoding import MAX_LINE, readable
from rotortool.files.text.header import Header
from rotortool.files.text.reader import SAMPLE_BYTES, TextReader

FRAME, NO_UNIT = "frame", "unknown"
KEYS_LINE, VALUES_LINE, LABELS_LINE, AXES_LINE = 1, 2, 3, 4
_CLOCK_COLUMNS = 2
_LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r)")


class TrcReader(TextReader):
    """The reader of a TRC file. Its labels say how many markers it has, whatever it counts.

    Some programs end a row after its last marker that is seen. Such a row is read with the tabs
    that it lacks, and `padding` has their number by the row's first cell.
    """

    format = "trc"
    needs_header = True
    frames: int | None = None
    """How many rows there are, once all have been read."""

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield a function that gives each batch, count the rows, and warn if NumFrames differs."""
        frames = 0
        for read in super().lazy_batches():
            batch = read()
            frames += len(batch)
            yield decoded(batch)
        self.frames = frames
        stated = self.stated.get("NumFrames", "")
        if stated.isdecimal() and int(stated) != frames:
            self.warnings.append(f"NumFrames says {int(stated):,}, and there are {frames:,}")

    def wrong_width(self, found: int) -> str:
        """Say, for an error, what is wrong with a line of `found` cells."""
        markers = counted(len(self.tracks), "marker")
        return f"{counted(found, 'cell')}, where a frame, a time and {markers} belong"

    def _read_head(
        self, start: bytes, following: bytes, encoding: str | None, options: ReadOptions
    ) -> None:
        """Settle the markers, rate, unit and dialect from the header, and put back the rows.

        `start` and `following` are the first two blocks; the second is empty in a short file.
        `encoding` is the one that they were recoded from, if any. `options` has the user's decimal
        mark and policy on bad lines.
        """
        lines = self._header_lines(start)
        texts = [readable(line).rstrip("\r\n") for line in lines]
        separator = "\t" if "\t" in texts[LABELS_LINE] else SPACES
        keys, values = texts[KEYS_LINE].split(), texts[VALUES_LINE].split()
        self.stated = dict(zip(keys, values, strict=False))
        """The header's values by their keys, such as "DataRate"."""
        unit = self.stated.get("Units", "").replace(NO_UNIT, "")
        labels = distinct(_labels(texts, separator))
        columns = [{axis: column_name(label, axis, unit) for axis in AXES} for label in labels]
        names = [FRAME, TIME, *(name for marker in columns for name in marker.values())]
        if not labels or len(names) > MAX_COLUMNS:
            raise RotortoolError(f"{self.name}, line 4: it names {counted(len(labels), 'marker')}")
        self.tracks = [
            StatedTrack(label, "labels", roles)
            for label, roles in zip(labels, columns, strict=True)
        ]
        self.header, self.preamble_lines = Header(len(lines), len(names), names), lines
        body = start[sum(map(len, lines)) :]
        rows = [line.split() for line in readable(body[:SAMPLE_BYTES]).splitlines()[:2]]
        newline = lines[0][len(lines[0].rstrip(b"\r\n")) :].decode()
        self.blank = "" if separator == "\t" else "nan"
        decimal = options.decimal or find_decimal(rows)
        self.dialect = Dialect(separator, decimal, newline, encoding, self.blank)
        self.bad_line_log = BadLineLog(options.on_bad_line, [], [["0"] * len(names)], separator)
        first = rows[0][0] if rows and rows[0] else ""
        self.marker_set = MarkerSet(self._rate(), unit, int(first) if first.isdecimal() else 1)
        self.preamble = self.marker_set.preamble
        self.padding: dict[bytes, int] = {}
        self._unread(body, following)
        if separator == "\t":
            self._blocks = self._padded(self._blocks)

    def _header_lines(self, start: bytes) -> list[bytes]:
        """Return the five lines of the header, and the blank ones after them.

        `start` is the first block, and the lines keep their ends. Raise if they are no TRC header.
        """
        lines, place = list[bytes](), 0
        while (line := _LINE.match(start, place)) and not (lines[AXES_LINE:] and line[0].strip()):
            lines.append(line[0])
            place = line.end()
        if len(lines) <= AXES_LINE or not lines[LABELS_LINE].lstrip().lower().startswith(b"frame"):
            raise RotortoolError(
                f"{self.name}: a TRC file has five lines of header, of which the fourth starts "
                'with "Frame#", and this one has not'
            )
        if re.match(rb"\s*\d", lines[AXES_LINE]):
            raise RotortoolError(f"{self.name}, line 5: numbers, where X1 Y1 Z1 and so on belong")
        return lines

    def _rate(self) -> float:
        """Return the header's DataRate in hertz, or NaN if that is no number."""
        try:
            return float(self.stated.get("DataRate", "").replace(",", "."))
        except ValueError:
            return np.nan

    def _padded(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Yield the text with the tabs that its short rows lack. A last, unended line stays."""
        rest, line_break = b"", self.dialect.line_break
        for block in chain(blocks, [None]):
            *lines, rest = (rest + (block or b"")).split(line_break)
            whole = b"".join(self._with_tabs(line) + line_break for line in lines)
            if block is None or len(rest) > MAX_LINE:
                whole, rest = whole + rest, b""
            yield whole

    def _with_tabs(self, line: bytes) -> bytes:
        """Pad a row that stops after a whole marker, and note that in `padding`.

        A row that stops in the middle of a marker is damaged, and is left for the error.
        """
        if (lacking := self.header.width - 1 - line.count(b"\t")) <= 0:
            return line
        coordinates = line.rstrip().count(b"\t") + 1 - _CLOCK_COLUMNS
        if coordinates < 0 or coordinates % len(AXES):
            return line
        row = line.rstrip(b"\r")
        self.padding[row.partition(b"\t")[0]] = lacking
        return row + b"\t" * lacking + line[len(row) :]


def _labels(header: list[str], separator: str) -> list[str]:
    """Return the markers' labels. Each stands above its x; a blank one is named by its number.

    `header` has the lines of the header, and `separator` is a tab or `SPACES`.
    """
    if separator == SPACES:
        return header[LABELS_LINE].split()[_CLOCK_COLUMNS:]
    cells = [cell.strip() for cell in header[LABELS_LINE].rstrip().split("\t")[_CLOCK_COLUMNS:]]
    if any(cells[1::3] + cells[2::3]):
        return list(filter(None, cells))
    labels = cells[::3]
    labels += [""] * (len(header[AXES_LINE].split()) // len(AXES) - len(labels))
    return [label or f"marker_{number}" for number, label in enumerate(labels, 1)]
