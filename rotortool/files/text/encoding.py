"""Encodings. Text is handled as bytes in which ASCII means ASCII; the rest are made so."""

import codecs
from collections.abc import Iterator

from rotortool.errors import RotortoolError
from rotortool.files.base import Source

BOM = codecs.BOM_UTF8
MAX_LINE = 1 << 22
"""Bytes in a line, and in all the lines above the data: the first block must hold them."""
_BLOCK = MAX_LINE
_LATER_BLOCK = 1 << 21
"""The many passes over a smaller block find it in the cache, and less is held in memory."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_blocks(source: Source, stated: str | None) -> tuple[str | None, Iterator[bytes]]:
    """The encoding that the text is recoded from, and the text in blocks of UTF-8.

    UTF-8 and the legacy code pages pass through as they are, so no code page is guessed at.
    """
    first = source.next_text(_BLOCK)
    encoding = _marked(first) or (_known(stated) if stated else None)
    return encoding, _blocks(source, first, encoding)


def readable(data: bytes) -> str:
    """Text to look for names in and to show: UTF-8, or else the commonest code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return encoding
    return None


def _known(name: str) -> str | None:
    try:
        "".encode(name)
    except LookupError:
        raise RotortoolError(f'--encoding: "{name}" is unknown; try cp1252 or shift_jis') from None
    name = codecs.lookup(name).name
    # The forms that write a byte-order mark would write one for each batch.
    plain = {"utf-8": None, "utf-8-sig": None, "utf-16": "utf-16-le", "utf-32": "utf-32-le"}
    return plain.get(name, name)


def _blocks(source: Source, block: bytes, encoding: str | None) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    try:
        while block:
            if text := decoder.decode(block).encode() if decoder else block:
                yield text
            block = source.next_text(min(_BLOCK, _LATER_BLOCK))
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise RotortoolError(
            f"{source.name}: the text is cut off, or is not {encoding}; --encoding sets it"
        ) from error
