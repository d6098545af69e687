"""Open a file or a ROS 2 folder as a container, for `files/tables.py`, jobs and the library.

A container is a file of several streams, and a stream is the rows on one clock, such as a topic. A
bundle is all of a folder's files in one stream of bytes. Throughout, `source` is the open input,
`kind` is a key of `FORMATS` such as "mcap", and `files` closes whatever is opened.
"""

import contextlib
import importlib
import io
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from rotortool.errors import RotortoolError
from rotortool.files.base import ReadOptions, Source
from rotortool.files.containers import bundle
from rotortool.files.containers.container import COPY_BYTES, Container, temporary_folder
from rotortool.files.containers.reader import StreamReader, wanted
from rotortool.files.formats import FORMATS, format_by_name, is_ros_folder
from rotortool.files.generated import GeneratedFile
from rotortool.files.opening import open_source, spooled
from rotortool.files.spill import temporary_file

_open: dict[tuple[Any, ...], Container[Any]] = {}
"""The files that each thread has open. A reference is opened for every stream, and read once."""


def open_file(
    kind: str, source: Source, options: ReadOptions, files: contextlib.ExitStack
) -> StreamReader:
    """Return a reader of the first stream that the options ask for, in a file of format `kind`."""
    key = (threading.get_ident(), kind, source.name, _version(source))
    if (container := _open.get(key)) is None:
        container = _open[key] = _container(kind, source, files)
        files.callback(_open.pop, key)
    return _first(container, options)


def open_folder(
    name: str, packed: Source | None, options: ReadOptions, files: contextlib.ExitStack
) -> StreamReader:
    """Return a reader of the first stream that the options ask for, in a ROS 2 folder.

    `name` is the folder's path, unless it is `packed` into a bundle. That is unpacked to a
    temporary folder, which messages call `name`.
    """
    path = temporary_folder(files) if packed else Path(name)
    if packed:
        with bundle.Unpacker(path) as stream:
            while data := packed.stream.read(COPY_BYTES):
                stream.write(data)
    return _first(_folder(name, path, files), options)


@contextlib.contextmanager
def opened(path: str, kind: str) -> Iterator[Container[Any]]:
    """Open a ROS 2 folder, or a file of format `kind`, with none of its streams read yet."""
    with contextlib.ExitStack() as files:
        if os.path.isdir(path):
            yield _folder(path, Path(path), files)
            return
        source, start = files.enter_context(open_source(path))
        if not FORMATS[kind].is_start(start):
            raise RotortoolError(f"{path}: not a {kind} file, or its start is damaged")
        yield _container(kind, spooled(source, files), files)


def private_copy(path: str) -> tuple[GeneratedFile, RotortoolError | None] | None:
    """Copy an input that is more than one file: a ROS 2 folder, or a db3 file with a journal.

    Return the copy, with the error to raise if it must not replace that input. Return None for all
    other inputs. The copy stands in for the file at `path`. A journal is SQLite's file of recent
    writes, and the copy has those worked in.
    """
    if is_ros_folder(path):
        return GeneratedFile.held(path, bundle.chunks(path)), None
    if not (format_by_name(path) == "db3" and os.path.isfile(path)):
        return None
    with opened(path, "db3") as container, temporary_file() as copy:
        try:
            container.refuse_replacement()
        except RotortoolError as error:  # its journal has messages too
            container.write(copy, [])
            copy.seek(0)
            chunks = iter(lambda: copy.read(COPY_BYTES), b"")
            return GeneratedFile.held(path, chunks), error.with_traceback(None)
    return None


def _container(kind: str, source: Source, files: contextlib.ExitStack) -> Container[Any]:
    """Import the class or function that opens a format, and open the source with it."""
    module, name = FORMATS[kind].reader.split(":")
    opener = getattr(importlib.import_module(f"rotortool.files.{module}"), name)
    return cast(Container[Any], opener(source, files))


def _folder(name: str, path: Path, files: contextlib.ExitStack) -> Container[Any]:
    """Open the ROS 2 folder at `path`, which messages call `name`."""
    from rotortool.files.containers.ros.folder import Folder

    return Folder(Source(name, io.BytesIO()), files, path)


def _first(container: Container[Any], options: ReadOptions) -> StreamReader:
    """Return a reader of the first stream that `--track` means, which knows the others.

    If `--track` means several streams, the reader gives its first rows and refuses the rest.
    """
    streams = wanted(container, options.tracks)
    return StreamReader(container, streams[0], {}, streams)


def _version(source: Source) -> tuple[int, ...]:
    """Return a key that changes when the source's file is replaced or written to.

    It is (device, inode, size, time of the last change in nanoseconds).
    """
    status = os.fstat(source.stream.fileno())
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
