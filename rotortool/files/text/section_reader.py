"""Read one section of a text as a table of its own.

A section is one of several tables, or one kind of line, in a file; `sections` finds them.
`files/tables.py` opens all delimited text through `open_text`.

A track is the columns of one body's rotation or pose. A scan is a function that finds the sections
in the whole of a text. `options` has the user's choices of how to read, such as `--track`.
"""

import contextlib
import io
import mmap
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO, cast

from rotortool.array_types import Mask
from rotortool.files.base import ReadOptions, Source
from rotortool.files.opening import spooled
from rotortool.files.section import Section
from rotortool.files.text.dialect import SPACES
from rotortool.files.text.header import Header, stacked_header
from rotortool.files.text.lines import Lines
from rotortool.files.text.reader import TextReader
from rotortool.files.text.sections import NEXUS_BODIES_LINE, Scan, scan_for

_CHUNK = 1 << 20


def open_text(
    source: Source, start: bytes, options: ReadOptions, stack: contextlib.ExitStack
) -> TextReader:
    """Return a reader of a text's one table or, if it has several, of the first that is wanted.

    `start` is the first bytes of `source`, and `stack` closes any temporary copy of it. The section
    that `options.section` names is taken if there is one, and else the first that `--track` may
    mean.
    """
    if (scan := scan_for(start)) is None:
        return TextReader(source, options)
    text = SectionedText(spooled(source, stack), scan)
    if not text.sections:
        return TextReader(text.source, options)
    named = [section for section in text.sections if section.title == options.section]
    return SectionReader(text, (named or text.wanted(options))[0], options)


class SectionedText:
    """A text that can be read in any order, with those of its sections that have poses.

    `source` must be a file on disk, over which `scan` is run at once.
    """

    def __init__(self, source: Source, scan: Scan) -> None:
        self.source, self.scan = source, scan
        with mmap.mmap(source.stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
            self.sections = scan(text)

    def wanted(self, options: ReadOptions) -> list[Section]:
        """Return the sections that `--track` may mean; all, if it is not given or means none."""
        picked = [s for s in self.sections if any(map(s.may_hold, options.tracks))]
        return picked or self.sections

    def chunks(self, start: int, stop: int | None) -> Iterator[bytes]:
        """Yield the bytes from one offset to another, or to the end of the file."""
        part = _ByteRange(
            self.source.stream, start, (self.source.size or 0) if stop is None else stop
        )
        return iter(lambda: part.read(_CHUNK), b"")


class SectionReader(TextReader):
    """The reader of one section. Lines of other kinds are passed over, as comments are.

    `section` is one of those of `text`. If there are others, a warning names them.
    """

    section: Section

    def __init__(self, text: SectionedText, section: Section, options: ReadOptions) -> None:
        self.text, self.section = text, section
        self.is_motion = section.is_motion
        self.open_ended = section.names[-1:] in (("name",), ("data_ids",))  # which have spaces
        read = "".join(wanted.rows for wanted in text.wanted(options))
        self.bound_lines = [
            line._replace(is_read=rf"*{line.tag}\s" in read) for line in section.bound_lines
        ]
        self.first_line += sum(chunk.count(b"\n") for chunk in text.chunks(0, section.start))
        part = cast(BinaryIO, _ByteRange(text.source.stream, section.start, section.stop))
        whole = text.source
        super().__init__(replace(whole, stream=part), options)
        others = [other.title for other in text.sections if other is not section]
        if others:
            advice = f"--track picks among {', '.join(others)} too"
            self.warnings.append(f"only its {section.title} were read ({advice})")

    def table_lines(self, lines: Lines) -> Mask | bool:
        """Mark the lines that are of this section's kind, (lines,), or return True if all are."""
        if self.section.others:
            return ~lines.matching(self.section.others)
        return lines.matching(self.section.rows) if self.section.rows else True

    def _layout(self, lines: list[str], options: ReadOptions) -> tuple[str, Header]:
        """Return the separator and the header, given the section's first `lines`.

        A section has either fixed names and no header, or the header of a Vicon Nexus export.
        """
        if names := self.section.names:
            return self.section.separator or SPACES, Header(0, len(names), list(names))
        separator = max(",;\t", key=lines[NEXUS_BODIES_LINE + 1].count)
        return separator, stacked_header(lines, separator, NEXUS_BODIES_LINE)


class _ByteRange(io.RawIOBase):
    """A stream of the bytes between two offsets of a file."""

    def __init__(self, stream: BinaryIO, start: int, stop: int) -> None:
        self._stream, self._place, self._stop = stream, start, stop

    def read(self, size: int = -1) -> bytes:
        """Read at most `size` bytes, which must be given, and none beyond the end of the range."""
        self._stream.seek(self._place)
        data = self._stream.read(min(size, self._stop - self._place))
        self._place += len(data)
        return data
