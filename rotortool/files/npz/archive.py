"""The members of an NPZ file, each read in order and within limits.

A member is one file in the zip archive, usually an array. A frame is one step along its first axis.
"""

import contextlib
import math
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rotortool.errors import RotortoolError
from rotortool.files.array_header import ArrayHeader, BadHeader, read_header
from rotortool.files.base import MAX_COLUMNS, Source

MAX_MEMBER_BYTES = 64 << 30
"""The limit for a member. A day of 100 bodies at 240 Hz, as float32 matrices, nearly fits."""
MAX_FRAME_BYTES = 64 << 20
"""The limit for one frame of all members, and for a member that is read whole."""
_MOST_DEFLATED = 1032
"""Deflate shrinks nothing by more than this."""
_CHUNK = 1 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True, eq=False)
class Member:
    """A file in the archive."""

    entry: zipfile.ZipInfo
    header: ArrayHeader | None
    """None if it is no array."""
    start: int = 0
    """Where in the member its data starts, after the header."""

    @property
    def name(self) -> str:
        """Its key for `numpy.load`."""
        return self.entry.filename.removesuffix(".npy")

    @property
    def shape(self) -> tuple[int, ...]:
        """Its shape, which has no axis if it is no array."""
        return self.header.shape if self.header else ()

    @property
    def dtype(self) -> np.dtype[Any]:
        """Its type. What is no array is as opaque as a pickled one."""
        return self.header.dtype if self.header else np.dtype(object)

    @property
    def frame_bytes(self) -> int:
        """The size of one step along its first axis."""
        return math.prod(self.shape[1:]) * self.dtype.itemsize


class Archive:
    """An open NPZ file.

    `source` is the input, which must be able to seek. Raises an error if the list of members or the
    header of any is damaged, or beyond the limits.
    """

    def __init__(self, source: Source) -> None:
        self.name = source.name
        try:
            self._zip = zipfile.ZipFile(source.stream)
        except _DAMAGE as error:
            problem = "the zip archive (NPZ) is cut off or damaged: it has no list of its members"
            raise RotortoolError(f"{self.name}: {problem}") from error
        entries, self.comment = self._zip.infolist(), self._zip.comment
        if not any(entry.filename.endswith(".npy") for entry in entries):
            raise RotortoolError(
                f"{self.name}: this is a zip archive with no NumPy array (.zip or .xlsx): "
                "unpack it, or save it as CSV"
            )
        if len(entries) > MAX_COLUMNS:
            raise RotortoolError(f"{self.name}: more than {MAX_COLUMNS:,} members")
        self.members = [self._member(entry) for entry in entries]
        if len({member.name for member in self.members}) < len(entries):
            raise RotortoolError(f"{self.name}: two members have the same name")

    def error(self, name: str, problem: str) -> RotortoolError:
        """Return an error about the member `name`. `problem` ends the sentence: "is encrypted"."""
        return RotortoolError(f'{self.name}: the member "{name.removesuffix(".npy")}" {problem}')

    def chunks(self, member: Member, start: int = 0, size: int = _CHUNK) -> Iterator[bytes]:
        """Yield a member's bytes from the offset `start` on, `size` at a time."""
        with self._opened(member.entry) as stream:
            stream.read(start)
            for left in range(member.entry.file_size - start, 0, -size):
                if len(chunk := stream.read(min(size, left))) < min(size, left):
                    raise EOFError("it is shorter than the archive says")
                yield chunk

    def whole(self, member: Member) -> NDArray[Any]:
        """Read all of a small member as an array."""
        assert member.header is not None
        if member.header.nbytes > MAX_FRAME_BYTES:
            raise self.error(member.name, f"is larger than {MAX_FRAME_BYTES >> 20} MiB")
        data = np.frombuffer(b"".join(self.chunks(member, member.start)), member.dtype)
        return data.reshape(member.shape, order="F" if member.header.fortran else "C")

    def _member(self, entry: zipfile.ZipInfo) -> Member:
        """Read an entry's header, and refuse it unless it agrees with the entry's size."""
        if problem := _unreadable(entry):
            raise self.error(entry.filename, problem)
        if not entry.filename.endswith(".npy"):
            return Member(entry, None)
        with self._opened(entry) as stream:
            try:
                header = read_header(stream)
            except BadHeader as error:
                raise self.error(entry.filename, f"is no array: its {error}") from error
            start = stream.tell()
        if min(header.shape, default=0) < 0:
            raise self.error(entry.filename, f"has the shape {header.shape}")
        if not header.dtype.hasobject and (mismatch := header.mismatch(entry.file_size - start)):
            raise self.error(entry.filename, mismatch)
        return Member(entry, header, start)

    @contextlib.contextmanager
    def _opened(self, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        """Open an entry, and turn any damage that shows while it is read into an error."""
        try:
            with self._zip.open(entry) as stream:
                yield stream
        except _DAMAGE as error:
            detail = str(error)[:100] or "its data ends early"
            raise self.error(entry.filename, f"is cut off or damaged ({detail})") from error


def _unreadable(entry: zipfile.ZipInfo) -> str | None:
    """Return why an entry cannot or must not be unpacked, or None if it can."""
    if entry.flag_bits & 1:
        return "is encrypted"
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "is compressed in a way that NumPy does not write: save it with savez_compressed"
    if entry.file_size > MAX_MEMBER_BYTES:
        return (
            f"unpacks to {entry.file_size:,} bytes, and the limit is {MAX_MEMBER_BYTES >> 30} GiB"
        )
    if entry.file_size > _MOST_DEFLATED * entry.compress_size:
        return f"is damaged: {entry.compress_size:,} bytes cannot unpack to {entry.file_size:,}"
    return None
