"""Turn the time that a serial monitor puts before each line into a column, and back again.

`TextReader` does the first as it reads, and `TextWriter` the second.

The prefix is that time with the signs around it, as in `12:00:01.250 -> `. A block is some bytes of
the file, and `separator` is what stands between the cells of the device's lines.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from rotortool.files.text.encoding import MAX_LINE
from rotortool.files.text.header import Header

NAME = "received"
"""The name of the column of times."""
A_TIME = "00:00:00.000"
"""A cell that stands for that column in a sample of the rows."""

_STAMP = rb"(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.:]\d+)?"
_FORMS = ((b"", b" -> "), (b"", b" > "), (b"", b"> "), (b"[", b"] "), (b"[", b"]"))
"""What stands around the time: Arduino's IDE, PlatformIO, and terminals such as tio and minicom."""


class Prefix(NamedTuple):
    """The form of a monitor's prefix: the bytes that stand before and after the time."""

    before: bytes
    after: bytes

    def stripped(self, line: bytes) -> bytes:
        """Return a line without its prefix, as the device sent it."""
        return _at_line_start(self.before, self.after).sub(b"", line)

    def as_column(self, text: bytes, separator: str) -> bytes:
        """Return whole lines with the time as their first cell."""
        return _at_line_start(self.before, self.after).sub(rb"\1" + separator.encode(), text)

    def in_blocks(self, blocks: Iterable[bytes], separator: str) -> Iterator[bytes]:
        """Apply `as_column` to blocks that may end in the middle of a line."""
        rest = b""
        for block in blocks:
            whole, end, rest = (rest + block).rpartition(b"\n")
            if len(rest) > MAX_LINE:
                end, rest = end + rest, b""
            yield self.as_column(whole + end, separator)
        yield self.as_column(rest, separator)

    def restored(self, text: bytes | memoryview, separator: str) -> bytes:
        """Undo `as_column`: return whole lines as the monitor wrote them."""
        stamp = _at_line_start(b"", separator.encode())
        return stamp.sub(self.before + rb"\1" + self.after, bytes(text))


def prefix_of(lines: list[bytes]) -> Prefix | None:
    """Return the prefix that most of a text's first lines have, unless it is a column already.

    Return None in that case, and if they have none.
    """
    recent = [line for line in lines[-20:] if line.strip()]
    for form in _FORMS:
        if 2 * sum(bool(_at_line_start(*form).match(line)) for line in recent) > len(recent):
            after = (_at_line_start(*form).sub(b"", line)[:1] for line in recent)
            return None if all(byte in b",;\t|" for byte in after) else Prefix(*form)
    return None


def widened(header: Header) -> Header:
    """Return the header of the device's columns with the column of times before them."""
    names = [NAME, *header.names] if header.names else []
    units = ["", *header.units] if header.units else []
    return replace(header, width=header.width + 1, names=names, units=units, labels_first=False)


def _at_line_start(before: bytes, after: bytes) -> re.Pattern[bytes]:
    """Return a pattern for a prefix at the start of any line. Its group is the time.

    `before` and `after` are the bytes around the time.
    """
    return re.compile(b"(?m)^%b(%b)%b" % (re.escape(before), _STAMP, re.escape(after)))
