"""Define what bag, MCAP and db3 files have in common: channels, blocks of messages, patches.

An address is an offset into a file's messages, unpacked and laid end to end. Each format counts
them in its own way, and the same way when it reads and when it writes.

A channel is a topic as one publisher wrote it. A block is some messages in one buffer, and a patch
is a new number with its address. A chunk is messages that the file stores, and may compress,
together. A `compression` is "bz2", "lz4" or "zstd", or "" or "none" for none.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from rotortool.array_types import Indices
from rotortool.errors import RotortoolError
from rotortool.files.base import Source
from rotortool.files.containers.container import Array
from rotortool.files.containers.ros.wire import unaligned

MAX_CHUNK_BYTES = 256 << 20
"""Recorders write chunks of about 1 MiB, or of one message if that is larger."""
BLOCK_BYTES = 1 << 22


class Channel(NamedTuple):
    """A topic, as one publisher wrote it."""

    topic: str
    type: str
    encoding: str
    """The encoding of its messages, such as ros1 or cdr."""
    language: str
    """The language of its definition, such as ros2msg."""
    definition: bytes


class Block(NamedTuple):
    """Some messages of the wanted channels, at `starts` in `data`. All arrays are (n,)."""

    data: bytes
    channels: Indices
    starts: Indices
    sizes: Indices
    logged: Indices
    """The time at which each was recorded, in nanoseconds."""
    addresses: Indices
    """The address at which each message starts."""


class Patches:
    """The new numbers for a file, each with the address at which it is to be put."""

    def __init__(self, parts: Sequence[tuple[Indices, Array]]) -> None:
        """Each part has addresses, and values in the type and byte order that they are to have."""
        self._parts = []
        for dtype in {values.dtype for _, values in parts}:
            same_type = [part for part in parts if part[1].dtype == dtype]
            addresses = np.concatenate([part[0] for part in same_type])
            order = np.argsort(addresses, kind="stable")
            values = np.concatenate([part[1] for part in same_type], dtype=dtype)
            self._parts.append((addresses[order], values[order]))

    def __bool__(self) -> bool:
        return bool(self._parts)

    def touch(self, start: int, size: int) -> bool:
        """Whether any patch lies in the `size` bytes from the address `start` on."""
        return any(len(addresses) for addresses, _ in self._within(start, size))

    def applied(self, start: int, data: bytes) -> bytearray:
        """Return `data`, which lies at the address `start`, with its new numbers."""
        patched = bytearray(data)
        for addresses, values in self._within(start, len(data)):
            unaligned(patched, values.dtype)[addresses - start] = values
        return patched

    def _within(self, start: int, size: int) -> Iterator[tuple[Indices, Array]]:
        """Yield, for each type of number, the addresses and the values that lie in a range.

        The range is the `size` bytes from the address `start` on.
        """
        for addresses, values in self._parts:
            first, last = addresses.searchsorted([start, start + size])
            yield addresses[first:last], values[first:last]


class Storage(ABC):
    """One file of messages, which is open as `source`. `channels` has its channels by number."""

    kind: str
    """What error messages call the format."""

    def __init__(self, source: Source) -> None:
        self.source, self.size = source, source.size or 0
        self.channels: dict[int, Channel] = {}
        self.lists_channels = True
        """Whether all channels are known before the messages are read."""

    @abstractmethod
    def blocks(self, is_wanted: Callable[[int], bool]) -> Iterator[Block]:
        """Yield the messages of the wanted channels, by their numbers, in the order of the file.

        `is_wanted` is asked with the number of a channel.
        """

    @abstractmethod
    def write(self, target: IO[bytes], patches: Patches) -> None:
        """Write to `target` a copy with the new numbers of `patches`.

        `blocks` must have been read to its end.
        """

    def refuse_replacement(self) -> None:  # noqa: B027
        """Raise if the output cannot safely overwrite this file. By default it always can."""

    def damaged(self, detail: str) -> RotortoolError:
        """Return the error for a file that is not whole. `detail` says what is wrong."""
        return RotortoolError(
            f"{self.source.name}: the {self.kind} is cut off or damaged ({detail})"
        )

    def bytes_at(self, start: int, size: int) -> bytes:
        """Read `size` bytes at the offset `start`. Raise if they are not there, or too many."""
        if not 0 <= start <= start + size <= self.size:
            raise self.damaged(f"a record at byte {start:,} runs past its end")
        self.require_small(size)
        self.source.stream.seek(start)
        return self.source.stream.read(size)

    def require_small(self, size: int) -> None:
        """Raise if a chunk of `size` bytes is beyond the limit."""
        if size > MAX_CHUNK_BYTES:
            limit = f"the limit is {MAX_CHUNK_BYTES >> 20} MiB"
            raise RotortoolError(f"{self.source.name}: a chunk has {size:,} bytes, and {limit}")

    def unpacked(self, data: bytes, compression: str, size: int) -> bytes:
        """Unpack a chunk, which must give `size` bytes. At most one more is ever unpacked."""
        self.require_small(size)
        if compression not in ("", "none"):
            if compression not in ("bz2", "lz4", "zstd"):
                raise self.damaged(f"a chunk has the unknown compression {compression[:20]!r}")
            try:
                data = decompressing(data, compression).read(size + 1)
            except (pa.ArrowException, OSError) as error:
                raise self.damaged(f"a {compression} chunk cannot be unpacked") from error
        if len(data) != size:
            raise self.damaged("a chunk is not as long as it says")
        return data


def decompressing(data: bytes, compression: str) -> Any:
    """Return a stream of what some compressed bytes hold."""
    return pa.CompressedInputStream(pa.BufferReader(data), compression)


def compressed(data: bytes | bytearray, compression: str) -> bytes | bytearray:
    """Return some bytes as one frame of lz4 or zstd, or as they are if there is no compression."""
    if compression in ("", "none"):
        return data
    return bytes(pa.compress(data, compression, asbytes=True))
