"""Read a text in blocks of bytes in which ASCII means ASCII, recoding it to UTF-8 if need be."""

import codecs
from collections.abc import Iterator

from rotortool.errors import RotortoolError
from rotortool.files.base import Source

BOM = codecs.BOM_UTF8
MAX_LINE = 1 << 22
"""The most bytes in a line, and in all lines above the data: the first block must hold them."""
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
    """Return the encoding that a text is recoded from, if any, and the text in blocks.

    UTF-8 and the legacy code pages pass through as they are, so no code page is guessed at.
    `stated` is the value of `--encoding`, if any. What the first bytes show overrules it. A block
    is a few megabytes at most, and may end anywhere in a line.
    """
    first = source.next_text(_BLOCK)
    encoding = _marked(first) or (_known(stated) if stated else None)
    return encoding, _blocks(source, first, encoding)


def readable(data: bytes) -> str:
    """Decode bytes for names and messages: as UTF-8, or else as the commonest code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _marked(start: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 encoding that a byte-order mark or zero bytes show, if any.

    `start` is the first bytes of the file.
    """
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return encoding
    return None


def _known(name: str) -> str | None:
    """Return the codec for a value of `--encoding`, or None for UTF-8, which is not recoded."""
    try:
        "".encode(name)
    except LookupError:
        raise RotortoolError(f'--encoding: "{name}" is unknown; try cp1252 or shift_jis') from None
    name = codecs.lookup(name).name
    # The forms that write a byte-order mark would write one for each batch.
    plain = {"utf-8": None, "utf-8-sig": None, "utf-16": "utf-16-le", "utf-32": "utf-32-le"}
    return plain.get(name, name)


def _blocks(source: Source, block: bytes, encoding: str | None) -> Iterator[bytes]:
    """Yield the first `block` and all that follow it, recoded to UTF-8 from any `encoding`."""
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
