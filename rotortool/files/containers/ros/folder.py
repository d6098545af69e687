"""Read and patch a ROS 2 bag: a folder with metadata.yaml, and the files that this lists.

A container is a file of several streams of poses, written as a patched copy. A `Storage` reads one
db3 or MCAP file. A journal is a file beside a db3 file, in which SQLite keeps writes that it has
not finished. A bundle is all of a folder's files in one stream of bytes.
"""

import contextlib
import re
import shutil
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import IO, cast

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.base import Source
from rotortool.files.containers import bundle
from rotortool.files.containers.container import COPY_BYTES, CellChange, temporary_folder
from rotortool.files.containers.ros.db3 import JOURNALS, Db3
from rotortool.files.containers.ros.mcap import Mcap
from rotortool.files.containers.ros.messages import Recording, patches_of
from rotortool.files.containers.ros.storage import Storage
from rotortool.files.containers.ros.topics import Addresses
from rotortool.files.formats import BUNDLE, ROS_METADATA
from rotortool.files.replacing import FileState, changed_meanwhile, state_of

_LIST = re.compile(r"^ *relative_file_paths: *(\[[^\]]*\]|(?:\s*\n *- .*)*)", re.MULTILINE)
_ITEM = re.compile(r"""[^\s'"\[,-][^\n'",]*?\.(?:db3|mcap)(?:\.zstd)?(?=['"\s,\]]|$)""")
_ZSTD = ".zstd"


class Folder(Recording):
    """A ROS 2 folder as a container.

    The metadata has counts and times, and no sizes or checksums, so a copy keeps it as it is.
    `path` is the folder to read, `source` gives only its name for messages, and `files` closes
    whatever is opened for it.
    """

    is_folder = True

    def __init__(self, source: Source, files: contextlib.ExitStack, path: Path) -> None:
        self._path = path
        listed = _LIST.search((path / ROS_METADATA).read_text(errors="replace"))
        # Early versions put the folder's first name before that of each file.
        self._names = [PurePosixPath(n).name for n in _ITEM.findall(listed[1] if listed else "")]
        if not self._names:
            raise RotortoolError(f"{source.name}: its {ROS_METADATA} lists no db3 or MCAP file")
        self._as_read = self._states()
        storages = [_storage(source.name, path / name, files) for name in self._names]
        super().__init__(source, files, "db3" if isinstance(storages[0], Db3) else "mcap", storages)

    def refuse_replacement(self) -> None:
        """Raise if the output cannot safely overwrite this bag.

        That is so if a db3 file's journal is not empty, or if a file of messages has been written
        to, replaced or removed since it was opened. Either may mean that the bag is still being
        recorded.
        """
        super().refuse_replacement()
        if self._states() != self._as_read:
            raise changed_meanwhile(self.name)

    def _states(self) -> list[FileState | None]:
        """Return the present state of each file of messages, which shows whether it has changed.

        A state is the inode, the size and the time of the last change, or None for a missing file.
        """
        return [state_of(str(self._path / name)) for name in self._names]

    def write_folder(self, target: IO[bytes], changes: Sequence[CellChange[Addresses]]) -> None:
        """Write a copy of the folder to `target` as a bundle, with the new numbers of `changes`.

        Journals are left out, and all other files but those of messages are copied as they are.
        """
        target.write(BUNDLE)
        # What the journals hold is in the new files, which they no longer fit.
        journals = {name + end for name in self._names for end in (*JOURNALS, "-shm")}
        for path in bundle.files_below(self._path):
            if (name := str(path.relative_to(self._path))) in journals:
                continue
            member = cast(IO[bytes], bundle.BundleFile(target, name))
            index = self._names.index(name) if name in self._names else None
            patches = None if index is None else patches_of(changes, index)
            if index is None or patches is None or (name.endswith(_ZSTD) and not patches):
                with path.open("rb") as file:
                    shutil.copyfileobj(file, member, COPY_BYTES)
            elif name.endswith(_ZSTD):
                with pa.CompressedOutputStream(member, "zstd") as packed:
                    self.storages[index].write(packed, patches)
            else:
                self.storages[index].write(member, patches)


def _storage(folder: str, path: Path, files: contextlib.ExitStack) -> Storage:
    """Open one db3 or MCAP file of a folder. A `.zstd` file is unpacked to a temporary one.

    `folder` is what messages call the folder, and `files` closes whatever is opened.
    """
    name = str(Path(folder, path.name))
    if not path.is_file():
        raise RotortoolError(f"{name}: {ROS_METADATA} lists this file, and it is not there")
    if path.suffix == _ZSTD:
        plain = temporary_folder(files) / path.stem
        try:
            with pa.CompressedInputStream(str(path), "zstd") as packed, plain.open("wb") as file:
                shutil.copyfileobj(packed, file, COPY_BYTES)
        except (pa.ArrowException, OSError) as error:
            raise RotortoolError(f"{name}: cannot be unpacked ({str(error)[:100]})") from error
        path = plain
    source = Source(name, files.enter_context(path.open("rb")), path.stat().st_size)
    return Db3(source, files) if path.suffix == ".db3" else Mcap(source)
