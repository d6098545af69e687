"""Define what every container has: streams to read, and a copy with some numbers changed.

A container is a bag, an HDF5 file or a JSON text. `jobs/streams.py` runs a command on each of its
streams as on a table, and keeps the new numbers as edits until the copy is written.

A stream is the rows on one clock, such as a topic. A track is the columns of one body's rotation or
pose. A file states a track if its own structure shows which columns those are.
"""

import contextlib
import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Generic, NamedTuple, TypeVar

from numpy.typing import NDArray

from rotortool.array_types import Indices
from rotortool.errors import RotortoolError
from rotortool.files.base import Source, StatedTrack

Array = NDArray[Any]
Place = TypeVar("Place")
"""How a format says where the cells of a column lie in its file."""

COPY_BYTES = 1 << 20


class Link(NamedTuple):
    """An edge of a TF tree: two frames, of which the child has its poses in the parent."""

    parent: str
    child: str


@dataclass(eq=False)
class Stream(Generic[Place]):
    """Rows on one clock, such as the messages of a topic or the steps of an episode."""

    title: str
    columns: dict[str, Array]
    """The values of each column, (n,), in the file's type and this machine's byte order."""
    places: dict[str, Place]
    """Where in the file each column lies, for those that can be written."""
    tracks: Sequence[StatedTrack] = ()
    """The tracks that the file states. With none, they are searched for as in any table."""
    rate: float | None = None
    named: bool = True
    is_motion: bool = True
    warnings: list[str] = field(default_factory=list)
    link: Link | None = None
    """The edge of a TF tree that its poses are, if they are one."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def names(self) -> list[str]:
        """The names of the tracks that the file states."""
        return [track.name for track in self.tracks]


class CellChange(NamedTuple, Generic[Place]):
    """New values for some cells of a column."""

    stream: Stream[Place]
    column: str
    rows: Indices
    values: Array

    @property
    def place(self) -> Place:
        """Where the whole column lies."""
        return self.stream.places[self.column]


class Container(ABC, Generic[Place]):
    """An open file with streams of poses. It is never written to, and its streams never change.

    `source` is the input, and `files` closes whatever is opened for it.
    """

    format: str
    holds = ""
    """What its poses would look like, for the error about a file that has none."""
    is_folder = False

    def __init__(self, source: Source, files: contextlib.ExitStack) -> None:
        self.source, self.name, self.files = source, source.name, files
        self.warnings: list[str] = []
        """Warnings about the parts of the file that are not read."""

    @cached_property
    def streams(self) -> list[Stream[Place]]:
        """The file's streams, in an order that every copy of the file has too."""
        return list(self.read())

    @abstractmethod
    def read(self) -> Iterator[Stream[Place]]:
        """Find and read the file's streams."""

    @abstractmethod
    def write(self, target: IO[bytes], changes: Sequence[CellChange[Place]]) -> None:
        """Write to `target` a copy of the file in which only the cells of `changes` differ."""

    def write_folder(self, target: IO[bytes], changes: Sequence[CellChange[Place]]) -> None:
        """Write a copy of a container that is a folder, with `changes` made, to `target`.

        It is written as a bundle, which is all of a folder's files in one stream of bytes.
        """
        raise NotImplementedError

    def states_poses(self) -> bool:
        """Whether the file states any track. A format may know that without reading it all."""
        return any(stream.tracks for stream in self.streams)

    def unsure_streams(self) -> list[Stream[Place]]:
        """Return the streams in which tracks are still to be searched for."""
        return [stream for stream in self.streams if not stream.tracks]

    def refuse_replacement(self) -> None:
        """Raise if the output cannot safely overwrite this input. By default it always can."""

    def error(self, problem: str) -> RotortoolError:
        """Return an error that names the file."""
        return RotortoolError(f"{self.name}: {problem}")

    def no_poses(self) -> RotortoolError:
        """Return the error for a file that has no poses."""
        return self.error("\n  ".join([f"holds no poses ({self.holds})", *self.warnings]))


Edits = Mapping[Stream[Any], Mapping[str, Array]]
"""For some streams, the present values of some columns."""


def first_few(names: Sequence[str], most: int = 8) -> str:
    """List the first `most` names for a message, and count the rest."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def copy_bytes(source: IO[bytes], target: IO[bytes], start: int, stop: int) -> None:
    """Copy the bytes of `source` from the offset `start` up to `stop` to `target`."""
    source.seek(start)
    for place in range(start, stop, COPY_BYTES):
        target.write(source.read(min(COPY_BYTES, stop - place)))


def temporary_folder(files: contextlib.ExitStack) -> Path:
    """Make a new folder, which is removed when `files` is closed."""
    return Path(files.enter_context(tempfile.TemporaryDirectory(prefix="rotortool-")))


def path_of(source: Source, files: contextlib.ExitStack) -> Path:
    """Return a path to the input's bytes, for a library that takes no stream. A pipe is copied.

    The copy is removed when `files` is closed.
    """
    name = getattr(source.stream, "name", None)
    if isinstance(name, str) and os.path.isfile(name):
        return Path(os.path.realpath(name))
    path = temporary_folder(files) / "input"
    with path.open("wb") as copy:
        copy_bytes(source.stream, copy, 0, source.size or 0)
    return path


@contextlib.contextmanager
def edited_copy(original: Path, target: IO[bytes]) -> Iterator[Path]:
    """Yield the path of a copy of `original`, for a library to change in the `with` block.

    When the block ends, the output stream `target` holds the changed copy.
    """
    if getattr(target, "mode", None) == "xb":  # a new file of its own, until it is renamed
        shutil.copyfile(original, target.name)
        yield Path(target.name)
        return
    with contextlib.ExitStack() as files:
        path = temporary_folder(files) / "copy"
        shutil.copyfile(original, path)
        yield path
        with path.open("rb") as copy:
            shutil.copyfileobj(copy, target, COPY_BYTES)
