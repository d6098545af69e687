"""Read and patch the SQLite files of ROS 2, with a row for each topic and for each message.

An address is an offset into the unpacked messages that were read, laid end to end.

A channel is a row of the table of topics. A block is some messages in one buffer, and a patch is a
new number with its address. A journal is a file beside the database, in which SQLite keeps writes
that it has not finished.
"""

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.base import Source
from rotortool.files.containers.container import edited_copy, path_of, temporary_folder
from rotortool.files.containers.ros import storage
from rotortool.files.containers.ros.storage import Block, Channel, Patches, Storage

JOURNALS = ("-wal", "-journal")
_ZSTD = b"\x28\xb5\x2f\xfd"


class Db3(Storage):
    """A db3 file. It is opened as immutable, since even reading would leave files beside it.

    `source` is the input, and `files` closes whatever is opened for it.
    """

    kind = "db3 file"

    def __init__(self, source: Source, files: contextlib.ExitStack) -> None:
        super().__init__(source)
        self._path = path_of(source, files)
        self._journals = [end for end in JOURNALS if _has_content(f"{self._path}{end}")]
        self._blocks_read: list[tuple[int, int, list[int]]] = []
        """The address, the size and the rows of each block."""
        with self._errors():
            if self._journals:
                self._path = self._with_journals(temporary_folder(files) / "bag.db3")
            uri = f"{self._path.absolute().as_uri()}?immutable=1"
            self._db = files.enter_context(contextlib.closing(sqlite3.connect(uri, uri=True)))
            self._db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, storage.MAX_CHUNK_BYTES)
            self._read_channels()
            pages = self._db.execute("PRAGMA page_count").fetchone()[0]
            size = self._db.execute("PRAGMA page_size").fetchone()[0]
        if self._path.stat().st_size < pages * size:  # SQLite would read the rest as zeros
            raise self.damaged("its last page is not whole")

    def blocks(self, is_wanted: Callable[[int], bool]) -> Iterator[Block]:
        """Yield the wanted messages, unpacked, in blocks of about `BLOCK_BYTES`.

        `is_wanted` is asked with the number of a channel.
        """
        topics = ",".join(map(str, filter(is_wanted, self.channels)))
        query = (
            f"SELECT rowid, topic_id, timestamp, data FROM messages WHERE topic_id IN ({topics})"
        )
        rows: list[tuple[int, int, int, bytes]] = []
        size = 0
        with self._errors():
            for number, topic, logged, data in self._db.execute(query):
                if not (isinstance(logged, int) and isinstance(data, bytes)):
                    raise self.damaged(f"row {number} is no message")
                data = self._plain(data)
                rows.append((number, topic, logged, data))
                size += len(data)
                if size > storage.BLOCK_BYTES:
                    yield self._block(rows)
                    rows, size = [], 0
        if rows:
            yield self._block(rows)

    def write(self, target: IO[bytes], patches: Patches) -> None:
        """Write to `target` a copy of the database, with the new numbers of `patches`."""
        with edited_copy(self._path, target) as path:
            if not patches:
                return
            with self._errors(), contextlib.closing(sqlite3.connect(path)) as copy, copy:
                copy.execute("PRAGMA synchronous = OFF")
                copy.executemany("UPDATE messages SET data = ? WHERE rowid = ?", self._new(patches))

    def refuse_replacement(self) -> None:
        """Raise if the output cannot safely overwrite this file, since a journal is not empty."""
        if self._journals:
            raise RotortoolError(
                f"{self.source.name} was not replaced: its {self._journals[0]} file has messages, "
                "so it may still be recorded. Give the output a new name"
            )

    def _with_journals(self, copy: Path) -> Path:
        """Make a copy with the journals worked in, since an immutable read ignores them.

        `copy` is the path that it gets, and is returned.
        """
        for end in ("", *self._journals):
            shutil.copyfile(f"{self._path}{end}", f"{copy}{end}")
        with contextlib.closing(sqlite3.connect(copy)) as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return copy

    def _read_channels(self) -> None:
        """Fill `channels` from the topics and any message definitions. Raise if this is no bag."""
        listed = self._db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        tables, defined = {name for (name,) in listed}, {}
        if not tables >= {"topics", "messages"}:
            raise RotortoolError(f"{self.source.name}: this SQLite file is no ROS 2 bag")
        if "message_definitions" in tables:
            columns = "topic_type, encoding, CAST(encoded_message_definition AS BLOB)"
            for kind, language, text in self._db.execute(
                f"SELECT {columns} FROM message_definitions"
            ):
                defined[kind] = str(language), text or b""
        query = "SELECT CAST(id AS INTEGER), name, type, serialization_format FROM topics"
        for number, *names in self._db.execute(query):
            topic, kind, encoding = map(str, names)
            self.channels[number or 0] = Channel(
                topic, kind, encoding, *defined.get(kind, ("", b""))
            )

    def _block(self, rows: list[tuple[int, int, int, bytes]]) -> Block:
        """Make a block of rows of (rowid, topic, log time, message), and note it for `write`."""
        numbers, topics, logged, messages = zip(*rows, strict=True)
        sizes = np.array(list(map(len, messages)), np.int64)
        starts = np.cumsum(sizes) - sizes
        address = sum(self._blocks_read[-1][:2]) if self._blocks_read else 0
        self._blocks_read.append((address, int(sizes.sum()), list(numbers)))
        data = b"".join(messages)
        return Block(data, np.array(topics), starts, sizes, np.array(logged), starts + address)

    def _new(self, patches: Patches) -> Iterator[tuple[bytes | bytearray, int]]:
        """Yield each message that changes, compressed again if it was, and its rowid.

        The messages are those that `blocks` has read, with `patches` applied.
        """
        query = "SELECT data FROM messages WHERE rowid = ?"
        for address, size, numbers in self._blocks_read:
            if not patches.touch(address, size):
                continue
            stored = [self._db.execute(query, [number]).fetchone()[0] for number in numbers]
            messages = list(map(self._plain, stored))
            patched, start = patches.applied(address, b"".join(messages)), 0
            for number, as_stored, old in zip(numbers, stored, messages, strict=True):
                if (new := patched[start : start + len(old)]) != old:
                    yield storage.compressed(new, "" if as_stored is old else "zstd"), number
                start += len(old)

    def _plain(self, data: bytes) -> bytes:
        """Return a message unpacked, if the recorder has compressed it."""
        if not data.startswith(_ZSTD):
            return data
        stream, plain = storage.decompressing(data, "zstd"), b""
        try:
            while piece := stream.read(max(len(plain), 1 << 12)):
                self.require_small(len(plain := plain + piece))
        except (pa.ArrowException, OSError) as error:
            raise self.damaged("a message cannot be unpacked") from error
        return plain

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        """Turn what SQLite raises into an error that names the file."""
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise self.damaged(str(error)[:100]) from error


def _has_content(path: str) -> bool:
    """Whether there is a file at `path` that is not empty."""
    return os.path.isfile(path) and os.path.getsize(path) > 0
