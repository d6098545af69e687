"""Present the messages of a bag, an MCAP file or some db3 files as a container of poses.

A `Storage` reads one file. `files/formats.py` names the functions here that open each format.

A container is a file of several streams, written as a patched copy, and a stream is one body's
poses on one clock. A channel is a topic as one publisher wrote it, and a block is some messages in
one buffer. Throughout, `source` is the open input, and `files` closes whatever is opened for it.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from rotortool.files.base import Source, distinct
from rotortool.files.containers.container import CellChange, Container, Stream, first_few
from rotortool.files.containers.ros.definitions import Undecodable, record_of
from rotortool.files.containers.ros.pose_fields import UNKNOWN, PoseFinder, holds_poses
from rotortool.files.containers.ros.storage import BLOCK_BYTES, Block, Channel, Patches, Storage
from rotortool.files.containers.ros.topics import Addresses, Topic


class Recording(Container[Addresses]):
    """The messages of one or more files as a container, with a stream for each body.

    A topic that cannot be decoded is named in a warning, and is copied as all others are. `source`
    is the input, and `files` closes whatever is opened for it. `kind` is the name of the format:
    "bag", "mcap" or "db3". `storages` has an open reader for each file of messages, in order, and
    so several only for a split ROS 2 bag. No message is read until the streams are asked for.
    """

    holds = "no topic has messages with a quaternion"

    def __init__(
        self, source: Source, files: contextlib.ExitStack, kind: str, storages: Sequence[Storage]
    ) -> None:
        super().__init__(source, files)
        self.format, self.storages = kind, storages
        self._finders: dict[Channel, PoseFinder | None] = {}
        self._undecoded: dict[str, str] = {}
        """The reason for each topic that cannot be decoded."""

    def read(self) -> Iterator[Stream[Addresses]]:
        """Read all files, and yield a stream for each body, in the order of the topics' names.

        Topics that cannot be decoded, and bodies whose orientation is never set, get a warning
        instead.
        """
        topics: dict[str, Topic] = {}
        for file, storage in enumerate(self.storages):
            self._gather(file, storage, topics)
        decoded = [topics[name] for name in sorted(topics.keys() - self._undecoded.keys())]
        streams = [stream for topic in decoded for stream in topic.streams()]
        for why in dict.fromkeys(self._undecoded.values()):
            names = [topic for topic, cause in self._undecoded.items() if cause == why]
            self.warnings.append(f"{first_few(names)}: not decoded, and left as it is: {why}")
        if unset := [stream.title for stream in streams if _is_unset(stream)]:
            self.warnings.append(f"{first_few(unset)}: no orientation is ever set; left as it is")
        streams = [stream for stream in streams if not _is_unset(stream)]
        for stream, name in zip(streams, distinct([s.title for s in streams]), strict=True):
            yield replace(stream, title=name, tracks=[stream.tracks[0]._replace(name=name)])

    def states_poses(self) -> bool:
        """Whether there are poses, by the channels' types if all files list their channels."""
        if not all(storage.lists_channels for storage in self.storages):
            return super().states_poses()
        return any(self._finder(c) for storage in self.storages for c in storage.channels.values())

    def unsure_streams(self) -> list[Stream[Addresses]]:
        """Return no streams to search for poses, since the message definitions show them all."""
        return []

    def write(self, target: IO[bytes], changes: Sequence[CellChange[Addresses]]) -> None:
        """Write to `target` a copy of the one file with `changes` made. Raise for a split bag."""
        if len(self.storages) > 1:
            raise self.error(
                f"the bag is split into {len(self.storages)} files: name a folder as OUT"
            )
        self.storages[0].write(target, patches_of(changes, 0))

    def refuse_replacement(self) -> None:
        """Raise if the output cannot safely overwrite the input: a db3 journal is not empty."""
        for storage in self.storages:
            storage.refuse_replacement()

    def _gather(self, file: int, storage: Storage, topics: dict[str, Topic]) -> None:
        """Add the poses in one storage, whose index is `file`, to their topics.

        `topics` has those by name, and gains any new ones. Those that fail are noted in
        `_undecoded`.
        """
        blocks = storage.blocks(lambda number: bool(self._finder(storage.channels[number])))
        for block in _of_even_size(blocks):
            numbers: dict[Channel, list[int]] = {}
            for number in np.unique(block.channels).tolist():
                numbers.setdefault(storage.channels[number], []).append(number)
            for channel, same_channel in numbers.items():
                if channel.topic not in self._undecoded and (finder := self._finder(channel)):
                    topic = topics.setdefault(channel.topic, Topic(channel.topic))
                    rows = np.flatnonzero(np.isin(block.channels, same_channel))
                    try:
                        topic.add(block, rows, finder, channel.encoding, file)
                    except Undecodable as why:
                        self._undecoded[channel.topic] = str(why)

    def _finder(self, channel: Channel) -> PoseFinder | None:
        """Return the finder of a channel's poses, or None if it has none or cannot be decoded."""
        if channel not in self._finders:
            self._finders[channel] = None
            try:
                if channel.encoding not in ("ros1", "cdr"):
                    raise Undecodable(f"its messages are in {channel.encoding or 'no encoding'}")
                is_cdr = channel.encoding == "cdr"
                record = record_of(
                    channel.type, channel.language, channel.definition, is_cdr=is_cdr
                )
                self._finders[channel] = PoseFinder(record) if holds_poses(record) else None
            except Undecodable as why:
                self._undecoded[channel.topic] = str(why)
        return self._finders[channel]


def open_bag(source: Source, files: contextlib.ExitStack) -> Recording:
    """Open a ROS 1 bag."""
    from rotortool.files.containers.ros.bag import Bag

    return Recording(source, files, "bag", [Bag(source)])


def open_mcap(source: Source, files: contextlib.ExitStack) -> Recording:
    """Open an MCAP file that is in no ROS 2 folder."""
    from rotortool.files.containers.ros.mcap import Mcap

    return Recording(source, files, "mcap", [Mcap(source)])


def open_db3(source: Source, files: contextlib.ExitStack) -> Recording:
    """Open a db3 file on its own."""
    from rotortool.files.containers.ros.db3 import Db3

    return Recording(source, files, "db3", [Db3(source, files)])


def patches_of(changes: Sequence[CellChange[Addresses]], file: int) -> Patches:
    """Return those changes that lie in the file of this index, in each message's byte order.

    `file` is an index into `Recording.storages`. The result has each new number with its offset
    among that file's unpacked messages.
    """
    parts = []
    for change in changes:
        files, addresses, is_big_endian = (array[change.rows] for array in change.place)
        for order, has_order in (("<", ~is_big_endian), (">", is_big_endian)):
            if (rows := has_order & (files == file)).any():
                values = change.values[rows].astype(order + change.values.dtype.str[1:])
                parts.append((addresses[rows], values))
    return Patches(parts)


def _of_even_size(blocks: Iterable[Block]) -> Iterator[Block]:
    """Regroup messages into blocks of about `BLOCK_BYTES`, without the images between them."""
    waiting: list[Block] = []
    size = 0
    for block in blocks:
        if 2 * block.sizes.sum() < len(block.data):
            spans = zip(block.starts.tolist(), (block.starts + block.sizes).tolist(), strict=True)
            data = b"".join([block.data[start:stop] for start, stop in spans])
            block = block._replace(data=data, starts=np.cumsum(block.sizes) - block.sizes)
        waiting.append(block._replace(starts=block.starts + size))
        size += len(block.data)
        if size >= BLOCK_BYTES:
            yield _joined(waiting)
            waiting, size = [], 0
    if waiting:
        yield _joined(waiting)


def _joined(blocks: list[Block]) -> Block:
    """Join blocks whose `starts` already count from the start of the first."""
    data, *arrays = zip(*blocks, strict=True)
    return Block(b"".join(data), *map(np.concatenate, arrays))


def _is_unset(stream: Stream[Addresses]) -> bool:
    """Whether a publisher never fills in its quaternion, as that of a raw IMU does not."""
    if UNKNOWN in stream.columns and (stream.columns[UNKNOWN] == -1).all():
        return True
    return not any(stream.columns[f"q{axis}"].any() for axis in "xyzw")
