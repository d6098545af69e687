"""Read and patch ROS 1 bags, version 2.0: a header, chunks with their indexes, and a summary.

An address is an offset into the unpacked contents of all chunks, laid end to end.

A channel is a topic as one publisher wrote it, which the format calls a connection. A block is some
messages in one buffer. A patch is a new number with its address.
"""

import bz2
import struct
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

import numpy as np

from rotortool.errors import RotortoolError, import_extra
from rotortool.files.base import Source
from rotortool.files.containers.container import copy_bytes
from rotortool.files.containers.ros.storage import Block, Channel, Patches, Storage
from rotortool.files.containers.ros.wire import numbers_at
from rotortool.files.spill import temporary_file

_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _HEADER, _INDEX, _CHUNK, _CHUNK_INFO, _CONNECTION = range(2, 8)
_ENTRY = np.dtype([("sec", "<u4"), ("nanosec", "<u4"), ("offset", "<u4")])


class _Record(NamedTuple):
    """A record of the file, which lies between the offsets `start` and `stop`."""

    start: int
    fields: dict[bytes, tuple[int, bytes]]
    """For each field of its header, where in the file its value is, and that value."""
    data: int
    """The offset at which its data starts. The four bytes before that are its size."""
    stop: int

    def number(self, name: bytes) -> int:
        """Return a field of the header as an unsigned, little-endian integer."""
        return int.from_bytes(self.fields[name][1], "little")

    def text(self, name: bytes) -> str:
        """Return a field of the header as a string."""
        return self.fields[name][1].decode(errors="replace")


class _Chunk(NamedTuple):
    """A chunk's record, the address of its contents, and the index records that follow it."""

    record: _Record
    address: int
    indexes: list[_Record]


_NEEDED: dict[int, dict[bytes, int | None]] = {
    _HEADER: {b"index_pos": 8, b"conn_count": 4, b"chunk_count": 4},
    _INDEX: {b"conn": 4, b"count": 4},
    _CHUNK: {b"compression": None, b"size": 4},
    _CHUNK_INFO: {b"chunk_pos": 8},
    _CONNECTION: {b"conn": 4, b"topic": None},
}
"""The fields that each kind of record must have, and their sizes."""


class Bag(Storage):
    """A ROS 1 bag. A chunk that changes is compressed again, and later offsets are corrected.

    `source` is the open file. Its indexes are read at once, and a bag that lacks them is refused.
    """

    kind = "bag"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        if self.bytes_at(0, len(_MAGIC)) != _MAGIC:
            raise RotortoolError(
                f"{source.name}: only bags of version 2.0 are read: use rosbag fix"
            )
        self._header = self._record(len(_MAGIC), _HEADER)
        if b"encryptor" in self._header.fields:
            raise RotortoolError(f"{source.name}: the bag is encrypted: use rosbag decrypt")
        self._summary = self._header.number(b"index_pos")
        if not self._summary:
            problem = "the bag has no index, as when its recorder was killed: use rosbag reindex"
            raise RotortoolError(f"{source.name}: {problem}")
        self._infos: list[_Record] = []
        for record in self._records(self._summary, self.size, _CONNECTION, _CHUNK_INFO):
            if record.number(b"op") == _CHUNK_INFO:
                self._infos.append(record)
            else:
                self.channels[record.number(b"conn")] = self._channel(record)
        self._chunks = self._read_chunks()
        places = sorted(info.number(b"chunk_pos") for info in self._infos)
        counts = self._header.number(b"conn_count"), self._header.number(b"chunk_count")
        whole = counts == (len(self.channels), len(places))
        if not whole or places != [chunk.record.start for chunk in self._chunks]:
            raise self.damaged("its index does not list all it has; try rosbag reindex")

    def blocks(self, is_wanted: Callable[[int], bool]) -> Iterator[Block]:
        """Yield a block of the wanted messages for each chunk that has any, in the file's order.

        `is_wanted` is asked with the number of a channel.
        """
        for chunk in self._chunks:
            if indexes := [index for index in chunk.indexes if is_wanted(index.number(b"conn"))]:
                yield self._block(chunk, indexes)

    def write(self, target: IO[bytes], patches: Patches) -> None:
        """Write to `target` a copy of the bag with the new numbers of `patches`.

        The header comes first and says where the chunks end, so repacked ones wait in a file.
        """
        with temporary_file() as waiting:
            sizes = {}  # the new size of each repacked chunk, by its address
            moved = {}  # the new offset of each chunk, by its old one
            shift = 0
            for record, address, _ in self._chunks:
                moved[record.start] = record.start + shift
                is_compressed = record.text(b"compression") != "none"
                if is_compressed and patches.touch(address, record.number(b"size")):
                    data = patches.applied(address, self._content(record))
                    sizes[address] = waiting.write(_packed(data, record.text(b"compression")))
                    shift += sizes[address] - (record.stop - record.data)
            waiting.seek(0)
            done = 0

            def put(start: int, stop: int, new: bytes | bytearray) -> None:
                nonlocal done
                copy_bytes(self.source.stream, target, done, start)
                target.write(new)
                done = stop

            def put_place(record: _Record, name: bytes, place: int) -> None:
                start = record.fields[name][0]
                put(start, start + 8, struct.pack("<Q", place))

            put_place(self._header, b"index_pos", self._summary + shift)
            for record, address, _ in self._chunks:
                if size := sizes.get(address):
                    put(record.data - 4, record.stop, struct.pack("<I", size) + waiting.read(size))
                elif patches.touch(address, record.number(b"size")):
                    put(record.data, record.stop, patches.applied(address, self._content(record)))
            for info in self._infos:
                put_place(info, b"chunk_pos", moved[info.number(b"chunk_pos")])
            put(self.size, self.size, b"")

    def _read_chunks(self) -> list[_Chunk]:
        """List the chunks with their indexes, without unpacking any."""
        chunks: list[_Chunk] = []
        address = 0
        for record in self._records(self._header.stop, self._summary, _CHUNK, _INDEX):
            if record.number(b"op") == _CHUNK:
                chunks.append(_Chunk(record, address, []))
                address += record.number(b"size")
            elif not chunks or record.number(b"conn") not in self.channels:
                raise self.damaged(f"the index at byte {record.start:,} belongs to nothing")
            elif record.stop - record.data != record.number(b"count") * _ENTRY.itemsize:
                raise self.damaged(f"the index at byte {record.start:,} has the wrong length")
            else:
                chunks[-1].indexes.append(record)
        return chunks

    def _block(self, chunk: _Chunk, indexes: list[_Record]) -> Block:
        """Unpack a chunk, and return the messages that some of its indexes list."""
        data = self._content(chunk.record)
        entries = np.frombuffer(b"".join(map(self._data, indexes)), _ENTRY)
        counts = [index.number(b"count") for index in indexes]
        channels = np.repeat([index.number(b"conn") for index in indexes], counts)
        order = np.argsort(entries["offset"], kind="stable")
        entries, channels = entries[order], channels[order]
        offsets = entries["offset"].astype(np.int64)
        try:
            starts = offsets + numbers_at(data, offsets, "<u4") + 8
            sizes = numbers_at(data, starts - 4, "<u4").astype(np.int64)
            if (starts + sizes > np.append(offsets[1:], len(data))).any():
                raise IndexError
        except IndexError:
            place = f"at byte {chunk.record.start:,}"
            raise self.damaged(f"the chunk {place} does not fit its index") from None
        logged = entries["sec"].astype(np.int64) * 10**9 + entries["nanosec"]
        return Block(data, channels, starts, sizes, logged, starts + chunk.address)

    def _content(self, chunk: _Record) -> bytes:
        """Return the unpacked data of a chunk."""
        return self.unpacked(self._data(chunk), chunk.text(b"compression"), chunk.number(b"size"))

    def _data(self, record: _Record) -> bytes:
        """Return the data of a record as it is stored."""
        return self.bytes_at(record.data, record.stop - record.data)

    def _channel(self, record: _Record) -> Channel:
        """Return the channel that a connection record describes."""
        fields = {name: value for name, (_, value) in self._fields(self._data(record), 0).items()}
        kind, definition = fields.get(b"type", b""), fields.get(b"message_definition", b"")
        topic = record.text(b"topic")
        return Channel(topic, kind.decode(errors="replace"), "ros1", "ros1msg", definition)

    def _records(self, start: int, stop: int, *kinds: int) -> Iterator[_Record]:
        """Yield the records between two offsets, each of which must be of one of the `kinds`.

        `kinds` are values of the field `op`, such as `_CHUNK`.
        """
        if not start <= stop <= self.size:
            raise self.damaged("it ends before its index; try rosbag reindex")
        while start < stop:
            yield (record := self._record(start, *kinds))
            start = record.stop
        if start > stop:
            raise self.damaged(f"a record runs past byte {stop:,}")

    def _record(self, start: int, *kinds: int) -> _Record:
        """Read the header of the record at an offset, which must be of one of the `kinds`.

        `kinds` are values of the field `op`, such as `_CHUNK`.
        """
        length = int.from_bytes(self.bytes_at(start, 4), "little")
        header, data = self.bytes_at(start + 4, length + 4), start + length + 8
        fields = self._fields(header[:-4], start + 4)
        record = _Record(start, fields, data, data + int.from_bytes(header[-4:], "little"))
        kind = record.number(b"op") if b"op" in fields else None
        if kind not in kinds or not all(
            name in fields and size in (None, len(fields[name][1]))
            for name, size in _NEEDED[kind].items()
        ):
            raise self.damaged(f"the record at byte {start:,} is not the one that belongs there")
        return record

    def _fields(self, header: bytes, start: int) -> dict[bytes, tuple[int, bytes]]:
        """Parse the `name=value` fields of a header that lies at the offset `start`.

        Return, by name, the offset in the file of each value, and that value.
        """
        fields, at = {}, 0
        while at < len(header):
            stop = at + 4 + int.from_bytes(header[at : at + 4], "little")
            name, equals, value = header[at + 4 : stop].partition(b"=")
            if stop > len(header) or not equals:
                raise self.damaged("the header of a record cannot be read")
            fields[name], at = (start + stop - len(value), value), stop
        return fields


def _packed(data: bytearray, compression: str) -> bytes:
    """Compress the data of a chunk with bz2 or lz4."""
    if compression == "bz2":
        return bz2.compress(data)
    import_extra("lz4", "ros", "writing a bag with lz4 chunks")
    import lz4.frame

    # ROS's own reader takes no other kind of frame.
    kind = {"block_size": 6, "block_linked": False, "content_checksum": True, "store_size": False}
    return bytes(lz4.frame.compress(data, **kind))
