"""A folder as one stream of bytes, so that it can be held and handed on as a file is.

A bundle is `BUNDLE` and then pieces, each of which adds some bytes to the file that it names. It
exists only within one process.
"""

import contextlib
import io
import os
import shutil
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from rotortool.errors import RotortoolError, reason
from rotortool.files import opening
from rotortool.files.containers.container import COPY_BYTES
from rotortool.files.formats import BUNDLE
from rotortool.files.generated import GeneratedFile

_SIZES = struct.Struct("<IQ")
"""The start of a piece: the lengths of the file's name and of the bytes that follow it."""


class BundleFile(io.RawIOBase):
    """A stream that adds what is written to it to one file of a bundle.

    `bundle` is the stream of the whole bundle, and `name` the file's path within the folder.
    """

    def __init__(self, bundle: IO[bytes], name: str) -> None:
        self._bundle, self._name = bundle, os.fsencode(name)
        self.write(b"")

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        """Add `data` to the bundle as one piece of this file, and return its length."""
        self._bundle.write(_SIZES.pack(len(self._name), len(data)) + self._name)
        self._bundle.write(data)
        return len(data)


class Unpacker(io.RawIOBase):
    """A stream that makes, below `folder`, the files of the bundle that is written to it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._left = len(BUNDLE)
        """How many bytes of the present piece, or of the mark at the start, are still to come."""
        self._head = b""
        """The start of a piece whose sizes or name have not all come yet."""
        self._file: IO[bytes] = io.BytesIO()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        """Unpack the next bytes of the bundle, which may stop anywhere. Return their number."""
        rest = memoryview(self._head + bytes(data) if self._head else data)
        self._head = b""
        while len(rest):
            if self._left:
                done = self._file.write(rest[: self._left])
                rest, self._left = rest[done:], self._left - done
            elif len(rest) < _SIZES.size or len(rest) < _SIZES.size + _SIZES.unpack_from(rest)[0]:
                self._head = bytes(rest)
                break
            else:
                length, self._left = _SIZES.unpack_from(rest)
                self._open(os.fsdecode(bytes(rest[_SIZES.size : _SIZES.size + length])))
                rest = rest[_SIZES.size + length :]
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()

    def _open(self, name: str) -> None:
        """Go on to the file that a piece names, unless that is open already."""
        path = self._folder / name
        if getattr(self._file, "name", None) != str(path):
            self._file.close()
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = open(str(path), "ab")  # noqa: SIM115


def is_bundle(file: GeneratedFile) -> bool:
    """Whether a generated file is the bundle of a folder."""
    return next(file.chunks(), b"").startswith(BUNDLE)


def files_below(folder: Path) -> list[Path]:
    """Return all the files of a folder, at any depth, in order."""
    return sorted(path for path in folder.rglob("*") if path.is_file())


def chunks(folder: str) -> Iterator[bytes]:
    """Yield the bundle of a folder, piece by piece."""
    yield BUNDLE
    for path in files_below(Path(folder)):
        name = os.fsencode(path.relative_to(folder))
        with path.open("rb") as file:
            while True:
                data = file.read(COPY_BYTES)
                yield _SIZES.pack(len(name), len(data)) + name + data
                if not data:
                    break


@contextlib.contextmanager
def open_target(path: str, *, replaces_input: bool = False) -> Iterator[BinaryIO]:
    """Open a stream that unpacks a bundle into the folder at `path`.

    The files appear only once the `with` block has ended without an error. If the folder
    `replaces_input`, they are flushed to the disk before they take the old ones' place.
    """
    opening.refuse_url(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_dir():
        raise RotortoolError(f"{path} is a file, and the output is a folder")
    draft = target.with_name(f".rotortool-{os.urandom(6).hex()}.part")
    try:
        draft.mkdir()
        with Unpacker(draft) as stream:
            yield cast(BinaryIO, stream)
        if target.exists():
            _move_into(draft, target, durable=replaces_input)
        else:
            draft.rename(target)
    except OSError as error:
        raise RotortoolError(f"{path}: cannot be written: {reason(error)}") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_into(draft: Path, target: Path, *, durable: bool) -> None:
    """Move the files of `draft` into the existing folder `target`, once all prove writable.

    If `durable`, each is flushed to the disk first.
    """
    moves = {new: target / new.relative_to(draft) for new in files_below(draft)}
    for new, old in moves.items():
        if old.exists() and not os.access(old, os.W_OK):
            raise PermissionError(f"{old.name} is read-only")
        if durable:
            with new.open("ab") as file:
                os.fsync(file.fileno())
        if old.exists():
            shutil.copymode(old, new)
    for new, old in moves.items():
        old.parent.mkdir(parents=True, exist_ok=True)
        new.replace(old)
