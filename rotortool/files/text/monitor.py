"""The time that a serial monitor puts before each line, as a column of its own and back again."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from rotortool.files.text.encoding import MAX_LINE
from rotortool.files.text.header import Header

NAME = "received"
"""What the column is called."""
A_TIME = "00:00:00.000"

_STAMP = rb"(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.:]\d+)?"
_FORMS = ((b"", b" -> "), (b"", b" > "), (b"", b"> "), (b"[", b"] "), (b"[", b"]"))
"""What stands around the time: Arduino's IDE, PlatformIO, and terminals such as tio and minicom."""


class Prefix(NamedTuple):
    """What stands before and after the time."""

    before: bytes
    after: bytes

    def stripped(self, line: bytes) -> bytes:
        """A line as the device sent it."""
        return _at_line_start(self.before, self.after).sub(b"", line)

    def as_column(self, text: bytes, separator: str) -> bytes:
        """Whole lines with the time as their first cell."""
        return _at_line_start(self.before, self.after).sub(rb"\1" + separator.encode(), text)

    def in_blocks(self, blocks: Iterable[bytes], separator: str) -> Iterator[bytes]:
        """The same for blocks that end anywhere."""
        rest = b""
        for block in blocks:
            whole, end, rest = (rest + block).rpartition(b"\n")
            if len(rest) > MAX_LINE:
                end, rest = end + rest, b""
            yield self.as_column(whole + end, separator)
        yield self.as_column(rest, separator)

    def restored(self, text: bytes | memoryview, separator: str) -> bytes:
        """Whole lines as the monitor wrote them."""
        stamp = _at_line_start(b"", separator.encode())
        return stamp.sub(self.before + rb"\1" + self.after, bytes(text))


def prefix_of(lines: list[bytes]) -> Prefix | None:
    """The prefix that most of a text's first lines have."""
    recent = [line for line in lines[-20:] if line.strip()]
    for form in _FORMS:
        if 2 * sum(bool(_at_line_start(*form).match(line)) for line in recent) > len(recent):
            after = (_at_line_start(*form).sub(b"", line)[:1] for line in recent)
            return None if all(byte in b",;\t|" for byte in after) else Prefix(*form)
    return None


def widened(header: Header) -> Header:
    """The header of the device's columns, with the time before them."""
    names, units = header.names and [NAME, *header.names], header.units and ["", *header.units]
    return replace(header, width=header.width + 1, names=names, units=units, labels_first=False)


def _at_line_start(before: bytes, after: bytes) -> re.Pattern[bytes]:
    return re.compile(b"(?m)^%b(%b)%b" % (re.escape(before), _STAMP, re.escape(after)))
