"""Open inputs and outputs: files, pipes and gzip, with nothing lost when a write fails.

The path `-` is standard input or output. A generated file is one whose bytes come from a function,
such as the output of an earlier command on the same line.
"""

import contextlib
import errno
import gzip
import io
import os
import re
import shutil
import stat
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from rotortool.errors import RotortoolError, reason
from rotortool.files.base import Source
from rotortool.files.generated import ChunkReader, GeneratedFile
from rotortool.files.pipes import Pipe
from rotortool.files.replacing import FileState, beside, partial_name
from rotortool.files.spill import temporary_file

STANDARD = "-"
_GZIP_MAGIC = b"\x1f\x8b"
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_PEEK = 1 << 14
"""The bytes that show an input's format: enough to see past a text's comments or empty rows."""
_URL = re.compile(r"[a-z][a-z\d+]+://", re.IGNORECASE)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, whose failures name the input.

    `name` is what messages call the `stream`, and `start` has its first bytes.
    """

    def __init__(self, name: str, stream: BinaryIO | Pipe | ChunkReader) -> None:
        self._name, self._stream = name, stream
        self.start = self._unread = b""
        if isinstance(stream, Pipe | ChunkReader):
            self.start = stream.peek(_PEEK)
        else:
            self.start = self._unread = self.read(_PEEK)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """`size` bytes, or fewer only at the end."""
        first, self._unread = self._unread[:size], self._unread[size:]
        try:
            return first + self._stream.read(size - len(first))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            problem = f"the gzip data is cut off or damaged ({error})"
            raise RotortoolError(f"{self._name}: {problem}") from error
        except OSError as error:
            raise RotortoolError(f"{self._name}: cannot be read: {reason(error)}") from error


class DetachableStream:
    """A stream that cannot seek and, once closed, is cut off from the one it writes to.

    What a library still writes after a failure, such as a footer, then goes nowhere.
    """

    closed = False

    def __init__(self, stream: BinaryIO) -> None:
        self._stream: BinaryIO | None = stream

    def write(self, data: bytes) -> int:
        """Pass the bytes on, or drop them once closed. Return how many were taken."""
        return len(data) if self._stream is None else self._stream.write(data)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        self._stream = None


@contextlib.contextmanager
def open_source(path: str) -> Iterator[tuple[Source, bytes]]:
    """Open an input, and yield it, unzipped if need be, with its first bytes."""
    if isinstance(path, GeneratedFile):
        yield _generated(path)
        return
    name = "standard input" if path == STANDARD else path
    with contextlib.ExitStack() as stack:
        raw = _standard_input() if path == STANDARD else stack.enter_context(_open_file(path))
        position, size = _extent(raw)
        pipe = _as_pipe(raw)
        stream = _Rewound(name, pipe or raw)
        source = Source(name, cast(BinaryIO, stream), pipe=pipe, may_be_endless=bool(pipe))
        if size:
            source.progress = lambda: None if raw.closed else raw.tell() / size
        if stream.start.startswith(_GZIP_MAGIC):
            stream = _Rewound(name, cast(BinaryIO, gzip.GzipFile(fileobj=stream, mode="rb")))
            source.stream, source.pipe = cast(BinaryIO, stream), None
        elif size and not position:
            raw.seek(0)
            source.stream, source.size = raw, size
        if not stream.start:
            raise RotortoolError(f"{name}: the input is empty")
        yield source, stream.start


def _generated(file: GeneratedFile) -> tuple[Source, bytes]:
    """Return a generated file as a source, with its first bytes."""
    name, chunks = str(file), ChunkReader(file)
    stream = _Rewound(name, chunks)
    if not stream.start:
        raise RotortoolError(f"{name}: {file.made_by} leaves no rows for the next step")
    source = Source(name, cast(BinaryIO, stream), pipe=chunks, made_by=file.made_by)
    source.may_be_endless = file.is_slow is not None
    return source, stream.start


def spooled(source: Source, stack: contextlib.ExitStack) -> Source:
    """Return the input as a file that can be read in any order: a temporary copy, if need be.

    `stack` closes that copy, which removes it.
    """
    if source.size is not None:
        return source
    copy = stack.enter_context(temporary_file())
    shutil.copyfileobj(source.stream, copy, 1 << 20)
    size = copy.tell()
    copy.seek(0)
    return Source(source.name, copy, size, made_by=source.made_by)


@contextlib.contextmanager
def open_target(path: str, *, replaces: FileState | None = None) -> Iterator[BinaryIO]:
    """Open an output. A file appears under its name only once the block has ended without an error.

    If it takes the place of the input, `replaces` is the state in which that was read.
    """
    refuse_url(path)
    try:
        with _destination(path, replaces) as stream:
            zipped = _is_gzip(path) if replaces else path.lower().endswith(".gz")
            if zipped:
                with gzip.GzipFile("", "wb", 6, stream, mtime=0) as compressed:
                    yield cast(BinaryIO, compressed)
            else:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno == errno.EINVAL and path == STANDARD:  # Windows' word for a closed pipe
            raise BrokenPipeError from error
        raise RotortoolError(f"{target_name(path)}: cannot be written: {reason(error)}") from error


def refuse_url(path: str) -> None:
    """Stop at an address such as s3://bucket, which would be taken for the local folder `s3:`."""
    if _URL.match(path):
        raise RotortoolError(
            f"{path}: this is a URL, and rotortool knows only local paths; "
            "copy the data, mount its store, or pipe it through -"
        )


def target_name(path: str) -> str:
    """What messages call an output."""
    return "standard output" if path == STANDARD else path


def same_file(first: str, second: str) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    if STANDARD in (first, second):
        return False
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def make_folder_for(path: str) -> None:
    """Make the folders above a file."""
    try:
        if not os.path.isdir(folder := os.path.dirname(path) or os.curdir):
            os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise RotortoolError(f"{path}: cannot be written: {reason(error)}") from error


def remove_partial(path: str) -> None:
    """Remove what a killed process left of its attempt to write a file."""
    target = Path(os.path.realpath(path))
    for partial in target.parent.glob(partial_name(target, "*")):
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def _destination(path: str, replaces: FileState | None) -> Iterator[BinaryIO]:
    """Open standard output, a device, or a hidden file that is renamed to `path` at the end.

    If the output takes the place of the input, `replaces` is the state in which that was read. The
    rename is refused if the file has changed since.
    """
    if path == STANDARD:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif path.startswith(_DESCRIPTORS) or (os.path.exists(path) and not os.path.isfile(path)):
        with open(path, "ab") as device:
            yield device
    else:
        with beside(Path(os.path.realpath(path)), replaces) as stream:
            yield stream


def _standard_input() -> Any:
    """Return standard input as a stream of bytes. Raise an error if it is a terminal or absent."""
    if sys.stdin is None or sys.stdin.isatty():
        raise RotortoolError("standard input is a terminal: name a file, or pipe one in")
    return sys.stdin.buffer


def _open_file(path: str) -> BinaryIO:
    """Open a local file for reading bytes, or raise an error that says why it cannot be read."""
    refuse_url(path)
    try:
        return open(path, "rb")
    except OSError as error:
        advice = "; name one of its files" if os.path.isdir(path) else ""
        raise RotortoolError(f"{path}: cannot be read: {reason(error)}{advice}") from error


def _as_pipe(stream: BinaryIO) -> Pipe | None:
    """Return a `Pipe` for a stream if it is a pipe or a socket, or else None."""
    with contextlib.suppress(OSError):
        mode = os.fstat(stream.fileno()).st_mode
        if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode):
            return Pipe(stream.fileno())
    return None


def _extent(stream: BinaryIO) -> tuple[int, int | None]:
    """Return the position in a regular file and its size, or (0, None) for any other stream."""
    with contextlib.suppress(OSError):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode):
            return stream.tell(), status.st_size
    return 0, None


def _is_gzip(path: str) -> bool:
    """Whether a file starts with the two bytes of gzip, whatever its name is."""
    with open(path, "rb") as stream:
        return stream.read(2) == _GZIP_MAGIC
