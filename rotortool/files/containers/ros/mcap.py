"""Read and patch MCAP: records of an opcode, a length and a body, then an optional summary.

An address is an offset into the unpacked records of all spans (`_Span`), laid end to end. The tail
is the file from the record that ends the data section up to the closing magic bytes.

A span is a chunk, or some consecutive records that are in none. A channel is a topic as one
publisher wrote it, and `is_wanted` is asked with its number. A block is some messages in one
buffer, and a patch is a new number with its address.
"""

import bisect
import contextlib
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import IO

import numpy as np

from rotortool.files.base import Source
from rotortool.files.containers.container import COPY_BYTES
from rotortool.files.containers.ros.storage import (
    BLOCK_BYTES,
    Block,
    Channel,
    Patches,
    Storage,
    compressed,
)
from rotortool.files.containers.ros.wire import numbers_at

_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _MESSAGE_INDEX, _CHUNK_INDEX = range(2, 9)
_ATTACHMENT_INDEX, _METADATA_INDEX, _SUMMARY_OFFSET, _DATA_END = 0x0A, 0x0D, 0x0E, 0x0F

_PREFIX = struct.Struct("<BQ")
_FOOTER_BODY = struct.Struct("<QQI")
"""Where the summary and its offsets start, and the summary's CRC."""
_CHUNK_HEAD = struct.Struct("<16sQII")
"""Two times, the unpacked size, its CRC, and the length of the compression's name."""
_MESSAGE_HEAD = 22
"""A channel of 2 bytes, a sequence number of 4, and the times of logging and publishing."""
_PLACE = struct.Struct("<Q")


@dataclass
class _Span:
    """A chunk, or some consecutive records that are in none."""

    start: int
    stop: int
    is_chunk: bool
    address: int = 0
    size: int = 0
    """The bytes of its records, unpacked."""
    indexed: list[int] = field(default_factory=list)
    """The channels that the indexes after a chunk have messages of."""


class Mcap(Storage):
    """An MCAP file. A changed chunk is compressed again, and offsets and CRCs are corrected.

    `source` is the open file. The CRCs of its data section and its summary are checked at once.
    """

    kind = "MCAP file"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._footer = self.size - len(_MAGIC) - _FOOTER_BODY.size - _PREFIX.size
        ending = self.bytes_at(max(self._footer, 0), self.size - self._footer)
        if not ending.endswith(_MAGIC) or ending[0] != _FOOTER:
            raise self.damaged("it has no footer; try mcap recover")
        self._schemas: dict[int, tuple[str, str, bytes]] = {0: ("", "", b"")}
        with self._parsing():
            self._spans, self._data_end = self._read_spans()
            self._tail = self.bytes_at(self._data_end, self.size - len(_MAGIC) - self._data_end)
            self._check_sums()
            for kind, start, stop in self._records(self._tail):
                self._define(kind, self._tail[start:stop])
        self.lists_channels = bool(self.channels)

    def blocks(self, is_wanted: Callable[[int], bool]) -> Iterator[Block]:
        """Yield a block of the wanted messages for each span, in the file's order.

        A chunk whose indexes show that it has none is skipped. Other blocks may be empty.
        """
        for span in self._spans:
            is_known = span.indexed and self.channels.keys() >= set(span.indexed)
            if not is_known or any(map(is_wanted, span.indexed)):
                with self._parsing():
                    block = self._block(span, is_wanted)
                yield block

    def write(self, target: IO[bytes], patches: Patches) -> None:
        """Write to `target` a copy with the `patches`. Spans with none keep their bytes."""
        has_crc = bool(self._data_crc())
        crc = done = 0
        # What was at or after each of `ends` in the file has moved by that one of `shifts`.
        ends, shifts = [0], [0]

        def put(data: bytes | bytearray) -> None:
            nonlocal crc
            crc = zlib.crc32(data, crc) if has_crc else 0
            target.write(data)

        for span in self._spans:
            if patches.touch(span.address, span.size):
                for piece in self._pieces(done, span.start):
                    put(piece)
                new = self._patched(span, patches)
                put(new)
                done = span.stop
                ends.append(span.stop)
                shifts.append(shifts[-1] + len(new) - (span.stop - span.start))
        for piece in self._pieces(done, self._data_end):
            put(piece)
        with self._parsing():
            tail = self._new_tail(crc, lambda at: at + shifts[bisect.bisect_right(ends, at) - 1])
        target.write(tail + _MAGIC)

    @contextlib.contextmanager
    def _parsing(self) -> Iterator[None]:
        """Turn the failure to unpack a field into an error that names the file."""
        try:
            yield
        except (struct.error, OverflowError) as error:
            raise self.damaged("a record is shorter than its fields") from error

    def _read_spans(self) -> tuple[list[_Span], int]:
        """Return the spans, and the offset of the record that ends the data section."""
        spans: list[_Span] = []
        at = len(_MAGIC)
        while True:
            head = self.bytes_at(at, _PREFIX.size + 6)
            kind, length = _PREFIX.unpack_from(head)
            stop = at + _PREFIX.size + length
            last = spans[-1] if spans else None
            if not kind or stop > self._footer:
                raise self.damaged(f"the record at byte {at:,} cannot be read")
            if kind == _DATA_END:
                break
            if kind == _CHUNK:
                size = _CHUNK_HEAD.unpack(self.bytes_at(at + _PREFIX.size, _CHUNK_HEAD.size))[1]
                self.require_small(size)
                spans.append(_Span(at, stop, True, size=size))
            elif kind == _MESSAGE_INDEX and last and last.is_chunk:
                channel, entries = struct.unpack_from("<HI", head, _PREFIX.size)
                if entries:
                    last.indexed.append(channel)
            elif kind in (_SCHEMA, _CHANNEL, _MESSAGE):
                if not last or last.is_chunk or last.stop != at or last.size > BLOCK_BYTES:
                    last = _Span(at, at, is_chunk=False)
                    spans.append(last)
                last.stop, last.size = stop, stop - last.start
            at = stop
        for before, span in pairwise(spans):
            span.address = before.address + before.size
        return spans, at

    def _data_crc(self) -> int:
        """Return the CRC that the file states for its data section, or 0 if it has none."""
        return int(struct.unpack_from("<I", self._tail, _PREFIX.size)[0])

    def _check_sums(self) -> None:
        """Raise if a CRC other than 0 does not hold: a new one would vouch for damaged data."""
        if stated := self._data_crc():
            crc = 0
            for piece in self._pieces(0, self._data_end):
                crc = zlib.crc32(piece, crc)
            if crc != stated:
                raise self.damaged("its data does not have its checksum")
        if self._summary_crc(self._tail) != int.from_bytes(self._tail[-4:], "little"):
            raise self.damaged("its summary does not have its checksum")

    def _summary_crc(self, tail: bytes | bytearray) -> int:
        """Compute the CRC of the summary in a tail, or return 0 if the file states none."""
        start = _PREFIX.size + _PREFIX.unpack_from(tail)[1]
        return zlib.crc32(tail[start:-4]) if any(self._tail[-4:]) else 0

    def _pieces(self, start: int, stop: int) -> Iterator[bytes]:
        """Yield the file's bytes between two offsets, a piece at a time."""
        return (
            self.bytes_at(at, min(COPY_BYTES, stop - at)) for at in range(start, stop, COPY_BYTES)
        )

    def _records(self, data: bytes) -> Iterator[tuple[int, int, int]]:
        """Yield the opcode of each record in some bytes, and where its body starts and stops."""
        stop = 0
        while stop < len(data):
            kind, length = _PREFIX.unpack_from(data, stop)
            start = stop + _PREFIX.size
            stop = start + length
            if stop > len(data) or not kind or (kind == _MESSAGE and length < _MESSAGE_HEAD):
                raise self.damaged("a record has the wrong length")
            yield kind, start, stop

    def _define(self, kind: int, body: bytes) -> None:
        """Take note of a record, if it is a schema or a channel.

        `kind` is its opcode, and `body` its bytes after the length.
        """
        if kind == _SCHEMA:
            name, language, definition = _strings(body, 2, 3)
            self._schemas[struct.unpack_from("<H", body)[0]] = (
                _text(name),
                _text(language),
                definition,
            )
        elif kind == _CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            if schema in self._schemas:
                kind_name, language_name, text = self._schemas[schema]
                topic, encoding = map(_text, _strings(body, 4, 2))
                self.channels[number] = Channel(topic, kind_name, encoding, language_name, text)

    def _block(self, span: _Span, is_wanted: Callable[[int], bool]) -> Block:
        """Return a span's messages of the wanted channels, and note its schemas and channels."""
        data, bodies = self._content(span)[0], []
        for kind, start, stop in self._records(data):
            if kind == _MESSAGE:
                bodies.append(start)
            else:
                self._define(kind, data[start:stop])
        heads = np.array(bodies, np.int64)
        channels = numbers_at(data, heads, "<u2").astype(np.int64)
        present = set(channels.tolist())
        if not self.channels.keys() >= present:
            raise self.damaged("a message belongs to no channel")
        wanted = np.isin(channels, list(filter(is_wanted, present)))
        heads = heads[wanted]
        starts, sizes = heads + _MESSAGE_HEAD, numbers_at(data, heads - 8, "<i8") - _MESSAGE_HEAD
        logged = numbers_at(data, heads + 6, "<i8")
        return Block(data, channels[wanted], starts, sizes, logged, starts + span.address)

    def _content(self, span: _Span) -> tuple[bytes, bytes]:
        """Return a span's unpacked records, and a chunk's fields up to its compression's name.

        The second is empty for a span that is no chunk. Raise if a chunk fails its CRC.
        """
        if not span.is_chunk:
            return self.bytes_at(span.start, span.size), b""
        body = span.start + _PREFIX.size
        *_, crc, length = _CHUNK_HEAD.unpack(self.bytes_at(body, _CHUNK_HEAD.size))
        head = self.bytes_at(body, _CHUNK_HEAD.size + length)
        (stored,) = _PLACE.unpack(self.bytes_at(body + len(head), _PLACE.size))
        packed = self.bytes_at(body + len(head) + _PLACE.size, stored)
        data = self.unpacked(packed, _text(head[_CHUNK_HEAD.size :]), span.size)
        if crc and zlib.crc32(data) != crc:
            raise self.damaged(f"the chunk at byte {span.start:,} does not have its checksum")
        return data, head

    def _patched(self, span: _Span, patches: Patches) -> bytes | bytearray:
        """Return the bytes that take a span's place in the copy.

        They have the `patches` applied. A chunk is compressed again, with its new size and CRC.
        """
        old, head = self._content(span)
        data = patches.applied(span.address, old)
        if not span.is_chunk:
            return data
        times, size, crc, length = _CHUNK_HEAD.unpack_from(head)
        name = head[_CHUNK_HEAD.size :]
        packed = compressed(data, _text(name))
        head = _CHUNK_HEAD.pack(times, size, crc and zlib.crc32(data), length) + name
        prefix = _PREFIX.pack(_CHUNK, len(head) + _PLACE.size + len(packed))
        return b"".join([prefix, head, _PLACE.pack(len(packed)), packed])

    def _new_tail(self, data_crc: int, moved: Callable[[int], int]) -> bytearray:
        """Return the tail with new CRCs, and its offsets mapped by `moved`. Its length stays.

        `data_crc` is that of the copy's data section, or 0 for none. `moved` maps an offset in the
        file to that in the copy.
        """
        tail = bytearray(self._tail)

        def move(at: int) -> None:
            _PLACE.pack_into(tail, at, moved(_PLACE.unpack_from(tail, at)[0]))

        struct.pack_into("<I", tail, _PREFIX.size, data_crc)
        places = {
            _ATTACHMENT_INDEX: [0],
            _METADATA_INDEX: [0],
            _SUMMARY_OFFSET: [1],
            _FOOTER: [0, 8],
        }
        for kind, body, _ in self._records(self._tail):
            for offset in places.get(kind, ()):
                move(body + offset)
            if kind == _CHUNK_INDEX:
                # Its body has two times, the chunk's offset and length, and a map from channels to
                # the offsets of their indexes. Then come the length of those indexes, the name of
                # the compression, and the compressed size.
                start, length, entries = struct.unpack_from("<QQI", tail, body + 16)
                growth = moved(start + length) - moved(start) - length
                struct.pack_into("<QQ", tail, body + 16, moved(start), length + growth)
                for entry in range(body + 36, body + 36 + entries, 10):
                    move(entry + 2)
                name = body + 36 + entries + 8
                size = name + 4 + struct.unpack_from("<I", tail, name)[0]
                _PLACE.pack_into(tail, size, _PLACE.unpack_from(tail, size)[0] + growth)
        struct.pack_into("<I", tail, len(tail) - 4, self._summary_crc(tail))
        return tail


def _strings(body: bytes, at: int, count: int) -> Iterator[bytes]:
    """Yield `count` strings, each with its length before it, from the offset `at` on."""
    for _ in range(count):
        (length,) = struct.unpack_from("<I", body, at)
        yield struct.unpack_from(f"{length}s", body, at + 4)[0]
        at += 4 + length


def _text(data: bytes) -> str:
    return data.decode(errors="replace")
