"""Read an NPZ file as a table of its "moving" members, which have a row for each frame.

A member is one array of the archive, and a block is some consecutive frames of one. A skeleton is a
member with a rotation of each of some bodies in each frame. A track is the columns of one body's
rotation or pose, and a role is what one of them holds, such as `qw`. A clock is a member with the
time of each frame.
"""

import contextlib
import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow, records
from rotortool.files.array_header import native
from rotortool.files.base import (
    MAX_COLUMNS,
    Reader,
    ReadOptions,
    Source,
    StatedTrack,
    batch_rows,
    decoded,
    distinct,
)
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.npz import frame_columns, meanings
from rotortool.files.npz.archive import MAX_FRAME_BYTES, Archive, Member
from rotortool.files.npz.frame_columns import Array
from rotortool.files.npz.meanings import Skeleton
from rotortool.files.packed import Whole

NOTES = "rotortool"
"""The member in which rotortool says what the members that it added hold."""
_TIME = "time [s]"
_LOOKED_AT = 200
"""So many frames are read to see what a member holds."""


class NpzReader(Reader):
    """An NPZ input.

    A member with bodies is `spread` over a column for each of their numbers, and any other moving
    member gives one column. A file that states its rate and has no clock starts with a column of
    made-up times. `source` is the open input, and the `options` are not used.
    """

    format = "npz"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source)
        self.archive = Archive(source)
        self.frames, self.moving = self._moving_members()
        self.rate = self._rate()
        clocks = (m for m in self.moving if m.name.lower().split("_")[0] in meanings.CLOCKS)
        self.clock = next((member for member in clocks if len(member.shape) == 1), None)
        self.made_up_time = self.rate is not None and self.clock is None
        self.preamble = f"fps: {self.rate}" if self.rate else ""
        self.digests = {m: hashlib.sha256() for m in self.moving if m.header and m.header.fortran}
        """A hash of each member in Fortran order, by which the writer sees that it is unchanged."""
        self._name_columns()
        self._blocks = self._read()
        self.head = self._decode(*next(self._blocks))
        if self.skeletons:
            self._keep_other_members_whole()

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Read each batch's frames in order, and yield a function that decodes them."""
        return chain([decoded(self.head)], (partial(self._decode, *read) for read in self._blocks))

    def progress(self, rows: int) -> float:
        """Return the share of all the frames, from 0 to 1, that so many `rows` are."""
        return rows / max(self.frames, 1)

    def scalar(self, member: Member) -> float | None:
        """Return the one number that a member consists of, or None if it is anything else."""
        if member in self.moving or math.prod(member.shape) != 1:
            return None
        return float(self.archive.whole(member).item()) if records.is_number(member.dtype) else None

    def _moving_members(self) -> tuple[int, list[Member]]:
        """Return the number of frames, and the members that have a row for each.

        It is the length of the first axis that has the most bytes, among the members whose names
        say that they hold rotations if there are any.
        """
        arrays = [
            member
            for member in self.archive.members
            if not (member.dtype.hasobject or meanings.is_constant(member))
            and member.frame_bytes
            and not meanings.is_about_time(member)
        ]
        if not arrays:
            pickled = any(member.dtype.hasobject for member in self.archive.members)
            why = "; pickled Python objects are never loaded" if pickled else ""
            raise RotortoolError(f"{self.name}: no member is an array of frames{why}")
        sizes = Counter[int]()
        telling = [member for member in arrays if meanings.is_telling(member) and member.shape[1:]]
        for member in telling or arrays:
            sizes[member.shape[0]] += member.entry.file_size
        ((count, _),) = sizes.most_common(1)
        for member in telling:
            if member.shape[0] != count and member.shape[0] > 1:
                left = f"has {member.shape[0]:,} rows for the {count:,} frames, and is not read"
                self.warnings.append(f'the member "{member.name}" {left}')
        moving = [member for member in arrays if member.shape[0] == count]
        if sum(member.frame_bytes for member in moving) > MAX_FRAME_BYTES:
            largest = max(moving, key=lambda member: member.frame_bytes)
            problem = f"makes a frame larger than {MAX_FRAME_BYTES >> 20} MiB"
            raise self.archive.error(
                largest.name, f"{problem}; its first axis should be the frames"
            )
        return count, moving

    def _rate(self) -> float | None:
        """Return the rate in hertz that a member states, as a rate or as a period, or else None."""
        for names, power in ((meanings.RATES, 1), (meanings.PERIODS, -1)):
            for member in self.archive.members:
                value = self.scalar(member) if member.name.lower() in names else None
                if value is not None and 1e-12 < value < 1e12:
                    return float(value**power)
                if value is not None:
                    self.warnings.append(f'the member "{member.name}" is {value}, which is no rate')
        return None

    def _name_columns(self) -> None:
        """Give each member its columns, and state the tracks among them."""
        self._metadata, self.spread = self._notes()
        free = [member for member in self.moving if member not in self.spread]
        look, bodies = cache(self._first_frames), self._lists_of_names()
        self.skeletons = meanings.skeletons(free, self.archive.members, look, bodies)
        for skeleton in self.skeletons:
            self.spread |= self._columns_of(skeleton)
        wanted = [self.spread.get(member, [member.name]) for member in self.moving]
        time = [_TIME] if self.made_up_time else []
        self.names = distinct([*time, *chain.from_iterable(wanted)])
        names = iter(self.names[len(time) :])
        self.columns = {
            member: list(islice(names, len(columns)))
            for member, columns in zip(self.moving, wanted, strict=True)
        }
        self.tracks = [track for skeleton in self.skeletons for track in self._tracks_of(skeleton)]

    def _keep_other_members_whole(self) -> None:
        """Keep members of three or more axes from the search for tracks, unless named for one.

        It is called if the file has skeletons. A column's packing says how its cells are taken
        apart into numbers, among which tracks are searched for, and with `Whole` they are not taken
        apart. A member is exempt if it is "telling": its name says that it holds rotations or
        poses, and not their velocities or the like. The columns of a spread member have one number
        a cell anyway.
        """
        opaque = [m for m in self.moving if m.shape[2:] and not meanings.is_telling(m)]
        names = {name for member in opaque for name in self.columns[member]}
        columns = zip(self.names, self.packings, strict=True)
        self.packings = [Whole() if name in names else packing for name, packing in columns]

    def _first_frames(self, member: Member) -> Array:
        """Return up to `_LOOKED_AT` of a member's first frames, as an array (frames, ...)."""
        count = min(_LOOKED_AT, batch_rows(member.frame_bytes))
        return next(frame_columns.blocks(self.archive, member, count), _no_frames(member))

    def _lists_of_names(self) -> list[list[str]]:
        """Return the lists that may be the names of the bodies, from the likeliest down."""
        lists = [m for m in self.archive.members if meanings.lists_bodies(m) and m.dtype.itemsize]
        lists.sort(key=lambda member: "joint" in member.name)
        return [self._texts(member) for member in lists if member.shape[0] <= MAX_COLUMNS]

    def _texts(self, member: Member) -> list[str]:
        """Return all the strings of a member of text, as a flat list."""
        with self._as_unicode(member):
            return arrow.texts_of(records.column_of(native(self.archive.whole(member).reshape(-1))))

    @contextlib.contextmanager
    def _as_unicode(self, member: Member) -> Iterator[None]:
        """Turn a failure to decode a member's text into an error that names it."""
        try:
            yield
        except (UnicodeError, SystemError) as error:  # NumPy's error for a bad code point
            raise self.archive.error(member.name, "has text that is not Unicode") from error

    def _notes(self) -> tuple[dict[bytes, bytes], dict[Member, list[str]]]:
        """Return what an earlier run noted: the metadata, and the columns of some members.

        The metadata has the text of the member `NOTES` under its name. The columns are the names
        over which each moving member is to be spread. Both are empty if there is no readable note.
        """
        for member in self.archive.members:
            if member.name == NOTES and member.dtype.kind == "U" and member.dtype.itemsize:
                try:
                    (text,) = self._texts(member)
                    listed: dict[str, Any] = json.loads(text)["members"]
                    return {NOTES.encode(): text.encode()}, {
                        m: list(map(str, listed[m.name]))
                        for m in self.moving
                        if records.is_number(m.dtype)
                        and len(listed.get(m.name, ())) == math.prod(m.shape[1:])
                    }
                except (KeyError, TypeError, ValueError, AttributeError):
                    break
        return {}, {}

    def _columns_of(self, skeleton: Skeleton) -> dict[Member, list[str]]:
        """Return the names of the columns of a skeleton's rotations, and of its positions.

        They are `body_role`, listed by member. If the order of a quaternion's numbers is in doubt,
        those are `body_quat_0` to `body_quat_3`.
        """
        member, bodies, (roles, *doubts), positions, _ = skeleton
        if len(bodies) * (len(roles) + 3) > MAX_COLUMNS:
            problem = f"has {len(bodies):,} bodies, which make more than {MAX_COLUMNS:,} columns"
            raise self.archive.error(member.name, f"{problem}; its first axis should be the frames")
        places = iter(range(4))
        # A name must not say more than the file did.
        parts = [f"quat_{next(places)}" if doubts and r.startswith("q") else r for r in roles]
        columns = {member: [f"{body}_{part}" for body in bodies for part in parts]}
        if positions:
            placed = bodies[: math.prod(positions.shape[1:]) // 3]
            columns[positions] = [f"{body}_{axis}" for body in placed for axis in "xyz"]
        return columns

    def _tracks_of(self, skeleton: Skeleton) -> Iterator[StatedTrack]:
        """Yield a track for each body of a skeleton.

        Each has the first order of roles that its numbers may have, and the others as its doubts.
        """
        rotations = iter(self.columns[skeleton.member])
        positions = iter(self.columns[skeleton.positions] if skeleton.positions else ())
        for body, meaning in zip(skeleton.bodies, skeleton.meanings, strict=True):
            columns = list(islice(rotations, len(skeleton.readings[0])))
            place = dict(zip("xyz", positions, strict=False))
            first, *doubts = (dict(zip(r, columns, strict=True)) | place for r in skeleton.readings)
            constants = {
                first.pop(r): value for r, value in meanings.LAST_ROW.items() if r in first
            }
            yield StatedTrack(body, "shape", first, tuple(doubts), constants, meaning=meaning)

    def _read(self) -> Iterator[tuple[int, list[Array]]]:
        """Yield the index of each batch's first frame, and its frames of each moving member."""
        if not self.frames:
            yield 0, [_no_frames(member) for member in self.moving]
        size = batch_rows(max(sum(m.frame_bytes for m in self.moving), 8 * len(self.names)))
        members = [frame_columns.blocks(self.archive, member, size) for member in self.moving]
        for first, *blocks in zip(range(0, self.frames, size), *members, strict=True):
            for member, block in zip(self.moving, blocks, strict=True):
                if member in self.digests:
                    self.digests[member].update(block.tobytes())
            yield first, blocks

    def _decode(self, first: int, blocks: list[Array]) -> Batch:
        """Return a block of each moving member, from the frame `first` on, as a batch of rows."""
        columns = []
        if self.made_up_time and self.rate:
            columns.append(arrow.wrap(np.arange(first, first + len(blocks[0])) / self.rate))
        for member, block in zip(self.moving, blocks, strict=True):
            with self._as_unicode(member):
                if member in self.spread:
                    columns += frame_columns.spread(block)
                else:
                    columns.append(frame_columns.packed(block))
        data = pa.RecordBatch.from_arrays(columns, self.names, metadata=self._metadata)
        return Batch(self, data, first)


def _no_frames(member: Member) -> Array:
    """Return an empty array (0, ...) with a member's type and the shape of its frames."""
    return np.empty((0, *member.shape[1:]), member.dtype)
