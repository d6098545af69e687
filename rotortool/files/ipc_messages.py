"""What Arrow's reader does not tell of an IPC file: the codec, and whether a stream has its end.

The numbers of the fields are those of Message.fbs and File.fbs in Arrow's specification.
"""

import io
import struct
from typing import BinaryIO, NamedTuple

_MARKER = b"\xff\xff\xff\xff"
"""What each message starts with."""
_END = _MARKER + bytes(4)
_MESSAGE_KIND, _MESSAGE_HEADER, _MESSAGE_BODY_LENGTH = 1, 2, 3
_RECORD_BATCH = 3
_BATCH_COMPRESSION = 3
_FOOTER_BATCHES = 3
_CODECS = ("lz4", "zstd")
_CHUNK = 1 << 24


class _Table(NamedTuple):
    """A table of a flatbuffer, which is how Arrow writes its metadata. Fields have numbers."""

    data: bytes
    start: int

    @classmethod
    def root(cls, data: bytes) -> "_Table":
        """Return the table at the top of a flatbuffer."""
        return cls(data, struct.unpack_from("<I", data)[0])

    def at(self, place: int, code: str) -> int:
        """Return the integer at a place in the buffer, whose type is a `code` of `struct`."""
        return int(struct.unpack_from("<" + code, self.data, place)[0])

    def number(self, field: int, code: str) -> int:
        """Return the integer in a field, or 0 if the field is absent."""
        place = self._place(field)
        return 0 if place is None else self.at(place, code)

    def child(self, field: int) -> "_Table | None":
        """Return the table or the vector that a field points to, or None if it is absent."""
        place = self._place(field)
        return None if place is None else _Table(self.data, place + self.at(place, "I"))

    def _place(self, field: int) -> int | None:
        """Return where in the buffer a field's value lies, or None if it is absent."""
        # A table starts with the distance back to its list of offsets, which starts with its size.
        offsets = self.start - self.at(self.start, "i")
        entry = 4 + 2 * field
        offset = self.at(offsets + entry, "H") if entry < self.at(offsets, "H") else 0
        return self.start + offset if offset else None


class Replayed(io.RawIOBase):
    """A stream whose first bytes can be read again, and whose last are remembered."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._start = io.BytesIO()
        """The bytes that were read before `rewind`, until they have been read again."""
        self._last = b""
        self._recording = True

    @property
    def has_ended(self) -> bool:
        """Whether the last bytes read are the mark of a stream's end."""
        return self._last == _END

    def rewind(self) -> None:
        """Start again, once."""
        self._recording = False
        self._start.seek(0)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Return `size` bytes, or those there are. A size that is damaged reserves no memory."""
        parts = [] if self._recording else [self._start.read(size)]
        size -= sum(map(len, parts))
        while size > 0 and (part := self._stream.read(min(size, _CHUNK))):
            parts.append(part)
            size -= len(part)
        data = b"".join(filter(None, parts))
        if self._recording:
            self._start.write(data)
        elif len(parts) > 1:
            self._start = io.BytesIO()
        self._last = (self._last + data[-len(_END) :])[-len(_END) :]
        return data


def stream_codec(stream: Replayed) -> str | None:
    """The codec of the first batch among the messages that follow.

    The codec is the compression, "lz4" or "zstd". The result is None if the batch is not
    compressed, or if there is none that can be read.
    """
    try:
        while data := _metadata(stream):
            message = _Table.root(data)
            if message.number(_MESSAGE_KIND, "B") == _RECORD_BATCH:
                batch = message.child(_MESSAGE_HEADER)
                compression = batch and batch.child(_BATCH_COMPRESSION)
                return _CODECS[compression.number(0, "B")] if compression else None
            stream.read(message.number(_MESSAGE_BODY_LENGTH, "q"))
    except (struct.error, IndexError):
        pass  # Arrow's reader says what is wrong
    return None


def file_codec(stream: BinaryIO) -> str | None:
    """The codec of the first batch of a file whose footer Arrow has accepted.

    It is "lz4" or "zstd", or None if the file has no batch or is not compressed.
    """
    end = stream.seek(-len(b"sizeARROW1"), io.SEEK_END)
    length = int.from_bytes(stream.read(4), "little")
    stream.seek(end - length)
    blocks = _Table.root(stream.read(length)).child(_FOOTER_BATCHES)
    if blocks is None or not blocks.at(blocks.start, "I"):
        return None
    stream.seek(min(max(blocks.at(blocks.start + 4, "q"), 0), end))
    return stream_codec(Replayed(stream))


def _metadata(stream: Replayed) -> bytes:
    """Read the flatbuffer of the next message, which is empty at the end of the stream."""
    length = stream.read(4)
    if length == _MARKER:  # which Arrow did not write before 0.15
        length = stream.read(4)
    return stream.read(int.from_bytes(length, "little", signed=True))
