"""Gather a topic's poses into streams: one for each site in its messages and each body there.

`messages` calls this. A site is the place of a pose in a type of message. Poses travel as a dict of
arrays, (n,), by role (`qx`), by "@" and a role for the address of that number, and by the keys of
`pose_fields` for their stamps and labels.

A stream is one body's poses on one clock. A block is some messages in one buffer, and an address is
an offset into a file's unpacked messages. Poses are a motion if each follows from the one before,
as a cloud of guesses does not. CDR is the encoding of ROS 2's messages.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rotortool.array_types import Indices
from rotortool.files.base import StatedTrack
from rotortool.files.containers.container import Array, Link, Stream
from rotortool.files.containers.ros.definitions import Undecodable
from rotortool.files.containers.ros.pose_fields import (
    FRAME,
    INDEX,
    LABEL,
    MESSAGE,
    STAMP,
    UNKNOWN,
    PoseFinder,
)
from rotortool.files.containers.ros.storage import Block
from rotortool.files.containers.ros.wire import CDR_HEADER, MISFIT, Cursors, Wire, numbers_at

TIME, LOG = "time [ns]", "log [ns]"
MAX_BODIES = 2000
"""With more names than this, the items of a list are no bodies that are followed over time."""
_MOST_UNNAMED = 64
"""A longer list with no names is a path or a cloud of guesses, and no set of bodies."""
ROLES = ("x", "y", "z", "qx", "qy", "qz", "qw")
_FILE, _IS_BIG = "file", "is big-endian"
_CDR = {0: (">", 8), 1: ("<", 8), 6: (">", 4), 7: ("<", 4)}
"""By the number that a message starts with, its byte order and alignment: plain CDR 1 and 2."""


class Addresses(NamedTuple):
    """The place in a recording of each number of a column. All arrays are (n,)."""

    files: Array
    """The index of each number's file, among those of a split bag."""
    within: Indices
    """Each number's address within that file, as `storage` describes it."""
    is_big_endian: Array


class Topic:
    """The poses of the topic called `name`, which are gathered block by block."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._parts = defaultdict[tuple[str, ...], list[dict[str, Array]]](list)
        self._messages = 0

    def add(
        self, block: Block, rows: Indices, finder: PoseFinder, encoding: str, file: int
    ) -> None:
        """Read the messages `rows` of a block of the file numbered `file`. Raises `Undecodable`.

        `finder` reads the poses of their type, and `encoding` is "ros1" or "cdr".
        """
        for wire, messages, skipped in _wires(block, rows, encoding):
            starts, shifts = (
                block.starts[messages],
                block.addresses[messages] - block.starts[messages],
            )
            cursors = Cursors(starts + skipped, starts + skipped, starts + block.sizes[messages])
            for path, (values, places) in finder.poses(wire, cursors, padded=bool(skipped)):
                if not len(message := values[MESSAGE]):
                    continue
                shift = shifts[message]
                values |= {f"@{role}": at + shift for role, at in places.items()}
                values |= {
                    MESSAGE: message + self._messages,
                    LOG: block.logged[messages][message],
                    _FILE: np.full(len(message), file, np.int32),
                    _IS_BIG: np.full(len(message), wire.order == ">"),
                }
                kinds = (f"{name} {array.dtype}" for name, array in values.items())
                self._parts[path, *kinds].append(values)
            self._messages += len(messages)

    def streams(self) -> Iterator[Stream[Addresses]]:
        """Yield the topic's streams, each in the order in which its messages were recorded."""
        for (path, *_), parts in self._parts.items():
            poses = {name: np.concatenate([p.pop(name) for p in parts]) for name in list(parts[0])}
            if (np.diff(poses[LOG]) < 0).any():
                poses = _only(poses, np.argsort(poses[LOG], kind="stable"))
            site = path if len(self._parts) > 1 else ""
            for label, body, is_motion in _bodies(poses):
                yield _stream(":".join(filter(None, [self.name, label, site])), body, is_motion)


def _wires(block: Block, rows: Indices, encoding: str) -> Iterator[tuple[Wire, Indices, int]]:
    """Group messages by their encoding: yield its `Wire`, their rows, and their header's bytes.

    `rows` are indices of the block's messages, and `encoding` is "ros1" or "cdr". A `Wire` reads
    the block in one byte order and alignment. The last number is how many bytes precede a message's
    first field.
    """
    if encoding == "ros1":
        yield Wire(block.data, "<", 1), rows, 0
        return
    if (block.sizes[rows] < CDR_HEADER).any():
        raise Undecodable(MISFIT)
    kinds = numbers_at(block.data, block.starts[rows], ">u2")
    for kind in np.unique(kinds).tolist():
        if kind not in _CDR:
            raise Undecodable("its messages are compressed, or not in plain CDR")
        yield Wire(block.data, *_CDR[kind]), rows[kinds == kind], CDR_HEADER


def _bodies(poses: dict[str, Array]) -> Iterator[tuple[str, dict[str, Array], bool]]:
    """Yield the name and the poses of each body at a site, and whether they are a motion.

    The name is "" if the poses are not divided among bodies.
    """
    labels = poses.get(LABEL)
    if INDEX not in poses and (labels is None or len(set(labels)) == 1):
        yield "", poses, True
        return
    counts = np.unique(poses[MESSAGE], return_counts=True)[1]
    is_listed = INDEX in poses and poses[INDEX].min() >= 0
    if labels is None and is_listed:
        stamps = poses.get(STAMP, poses[LOG])
        if counts.max() == 1 or (np.diff(stamps) > 0).all():
            yield "", poses, True
            return
        is_set = counts.min() == counts.max() <= _MOST_UNNAMED and len(counts) > 1
        labels = poses[INDEX].astype(str) if is_set else None
    numbers: dict[Any, int] = {}
    names = () if labels is None else labels.tolist()
    codes = np.array([numbers.setdefault(name.lstrip("/"), len(numbers)) for name in names])
    if not 0 < len(numbers) <= MAX_BODIES:
        yield "", poses, False
        return
    for label, code in numbers.items():
        body = _only(poses, np.flatnonzero(codes == code))
        frames = [frame.lstrip("/") for frame in body.get(FRAME, ())]
        if len(set(frames)) > 1:  # poses in two frames are not one motion
            for frame in dict.fromkeys(frames):
                in_frame = _only(body, np.flatnonzero(np.array(frames) == frame))
                yield f"{label}@{frame}", in_frame, True
        else:
            is_one = FRAME in body or len(np.unique(body[MESSAGE])) == len(body[MESSAGE])
            yield label, body, is_one


def _only(poses: dict[str, Array], rows: Indices) -> dict[str, Array]:
    """Return the poses at the indices `rows`."""
    return {name: values[rows] for name, values in poses.items()}


def _stream(name: str, poses: dict[str, Array], is_motion: bool) -> Stream[Addresses]:
    """Return the stream of one body. Its clock is the stamp if that moves, or else the log time.

    `name` is its title and that of its one track. Its columns are the time, the roles and the log
    time, at which each message was recorded. Both times are in nanoseconds. It gets a warning for
    stamps that stand still only if it `is_motion`.
    """
    roles = [role for role in ROLES if role in poses]
    times = poses[LOG]
    warnings = []
    if STAMP in poses and is_motion and len(times) > 1 and np.ptp(poses[STAMP]) == 0:
        if np.ptp(times) and not name.partition(":")[0].endswith("tf_static"):
            warnings.append(f'the stamps of "{name}" stand still, so its clock is the log\'s')
    elif STAMP in poses:
        times = poses[STAMP]
    columns = {TIME: times} | {role: poses[role] for role in roles} | {LOG: poses[LOG]}
    if UNKNOWN in poses and (poses[UNKNOWN] == -1).any():
        columns[UNKNOWN] = poses[UNKNOWN]
    is_link = poses.keys() >= {FRAME, LABEL, INDEX} and len(roles) == len(ROLES)
    link = Link(*(poses[key][0].lstrip("/") for key in (FRAME, LABEL))) if is_link else None
    return Stream(
        name,
        columns,
        {role: Addresses(poses[_FILE], poses[f"@{role}"], poses[_IS_BIG]) for role in roles},
        [StatedTrack(name, "definition", {role: role for role in roles})],
        is_motion=is_motion,
        warnings=warnings,
        link=link,
    )
