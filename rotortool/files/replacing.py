"""Put a finished file in the place of an old one, so that a failure at any moment loses nothing.

A draft is an output under a hidden name, and its target is the path that it is to be renamed to.
"""

import contextlib
import os
import stat
import zlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rotortool.errors import RotortoolError, reason


class FileState(NamedTuple):
    """What shows that a file has been written to, or replaced, since it was looked at."""

    inode: int
    size: int
    modified_ns: int


def state_of(path: str | Path) -> FileState | None:
    """The state of a file now, or None if there is none."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return FileState(status.st_ino, status.st_size, status.st_mtime_ns)


def changed_meanwhile(path: str | Path) -> RotortoolError:
    """Return the error for an input that another program, such as a logger, has written to."""
    return RotortoolError(
        f"{path} was not replaced: another program has changed it since it was opened. "
        "Wait until that has finished, or give the output a new name"
    )


class _Draft(NamedTuple):
    """A file under the hidden name `partial`, which is to be renamed to `target`."""

    partial: Path
    target: Path
    as_read: FileState | None
    """The state in which the target was read, if it was the input."""

    def refuse_if_changed(self) -> None:
        """Raise an error if the target was the input, and has changed since it was read."""
        if self.as_read and state_of(self.target) != self.as_read:
            raise changed_meanwhile(self.target)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.partial.unlink()


_waiting: ContextVar[list[_Draft] | None] = ContextVar("waiting", default=None)
"""Within `all_or_none`, the finished files that have not been renamed yet."""


@contextlib.contextmanager
def beside(target: Path, as_read: FileState | None) -> Iterator[BinaryIO]:
    """Open a hidden file in the target's folder, and rename it to the target when it is whole.

    A target that was the input is replaced only if it is still `as_read`.
    """
    old = target.stat() if target.exists() else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError("the file is read-only")
    partial = target.with_name(partial_name(target, os.urandom(4).hex()))
    draft = _Draft(partial, target, as_read)
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            yield stream
            if as_read:  # or a power cut could leave the new name on data that was never written
                stream.flush()
                os.fsync(stream.fileno())
        if old:
            with contextlib.suppress(OSError, AttributeError):
                os.chown(partial, old.st_uid, old.st_gid)
            with contextlib.suppress(OSError):  # FAT and some network drives have no modes
                partial.chmod(mode)
        draft.refuse_if_changed()
        if (waiting := _waiting.get()) is None:
            partial.replace(target)
        else:
            waiting.append(draft)
    except BaseException:
        draft.discard()
        raise


@contextlib.contextmanager
def all_or_none() -> Iterator[None]:
    """Rename the files that are written in this block only once it has ended without an error.

    The first one that was finished, which is the data, is the last to be renamed.
    """
    drafts: list[_Draft] = []
    token = _waiting.set(drafts)
    try:
        yield
        for draft in reversed(drafts):
            draft.refuse_if_changed()
            try:
                draft.partial.replace(draft.target)
            except OSError as error:
                problem = f"{draft.target}: cannot be written: {reason(error)}"
                raise RotortoolError(problem) from error
    finally:
        _waiting.reset(token)
        for draft in drafts:
            draft.discard()


def partial_name(target: Path, tag: str) -> str:
    """Return the hidden name for a target's draft. It is short, however long the target's is.

    `tag` tells the drafts of one target apart, or is `*` to make a pattern for them all.
    """
    return f".rotortool-{zlib.crc32(os.fsencode(target.name)):08x}-{tag}.part"
