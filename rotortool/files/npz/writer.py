"""Write an NPZ file.

Each member must be whole before the next begins, while rows bring a little of every member. So all
wait in a temporary file. A "moving" member is one with a row for each frame.

A member is one array of the archive, and a block is some consecutive frames of one. `origin` is the
reader of an NPZ input. It makes up a column of times if the file has a rate and no member of times.
The plan says how the output relates to the input.
"""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import IO, BinaryIO, cast

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files.array_header import ArrayHeader
from rotortool.files.base import Plan, Writer, distinct
from rotortool.files.batch import Batch
from rotortool.files.npz import frame_columns, gathering, meanings, rate_members
from rotortool.files.npz.archive import Member
from rotortool.files.npz.frame_columns import Array
from rotortool.files.npz.gathering import Gathered
from rotortool.files.npz.reader import NOTES, NpzReader
from rotortool.files.opening import DetachableStream
from rotortool.files.revision import Revision
from rotortool.files.spill import temporary_file

_NOTICEABLE = 1e-3
"""A number that moves by more than this has not just been normalized."""
_KINDS_OF_TIME = "fiuMm"
"""NumPy's codes for numbers, dates and durations."""
_TIMES_AT_ONCE = 1 << 20


@dataclass
class _SpooledArray:
    """One member's array, as blocks of frames in the temporary file, each with its offset."""

    file: IO[bytes]
    blocks: list[tuple[int, ArrayHeader]] = field(default_factory=list)

    def add(self, block: Array) -> None:
        """Append a block (frames, ...) to the temporary file."""
        self.blocks.append((self.file.seek(0, 2), ArrayHeader(block.shape, block.dtype)))
        self.file.write(block.tobytes())

    def header(self) -> ArrayHeader:
        """Return the header of all the blocks as one array, in a type that holds them all.

        Types differ where later text is longer, or where integers have become floats to hold a NaN.
        """
        headers = [header for _, header in self.blocks]
        types = {header.dtype for header in headers}
        dtype = types.pop() if len(types) == 1 else np.result_type(*types)
        return ArrayHeader((sum(h.shape[0] for h in headers), *headers[0].shape[1:]), dtype)

    def chunks(self) -> Iterator[bytes]:
        """Yield the bytes of each block, in the type of the whole array."""
        dtype = self.header().dtype
        for start, header in self.blocks:
            self.file.seek(start)
            data = self.file.read(header.nbytes)
            if header.dtype != dtype:
                data = np.frombuffer(data, header.dtype).astype(dtype).tobytes()
            yield data

    def digest(self) -> bytes:
        """Return the SHA-256 hash of the array's bytes in C order, without a header."""
        digest = hashlib.sha256()
        for chunk in self.chunks():
            digest.update(chunk)
        return digest.digest()

    def as_npy(self) -> Iterator[bytes]:
        """Yield the bytes of an NPY file of the whole array."""
        yield self.header().encoded()
        yield from self.chunks()


class NpzWriter(Writer):
    """An NPZ output. An NPZ input's members keep their order, and their bytes unless changed.

    `stream` takes the bytes, all of them in `finish`.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        self._origin = plan.origin if isinstance(plan.origin, NpzReader) else None
        self._spool = temporary_file()
        self._record = json.loads(plan.metadata.get(NOTES.encode(), b"{}"))
        self._moving: dict[Member | str, _SpooledArray] = {}
        """The output's frames, by the input's member or by the name of a new one."""
        self._new: list[Gathered] = []
        self._steps, self._old_steps = rate_members.TimeSteps(), rate_members.TimeSteps()
        self._rows = 0
        self._moved = False
        """Whether the motion has changed enough to make velocities and the like false."""
        self._times = _SpooledArray(self._spool)
        """The times of the rows, if the reader made them up from a rate."""
        self._copies: dict[Member, _SpooledArray] = {}
        """The bytes of the input's members that may be written as they were."""
        self._headers: dict[Member, bytes] = {}
        """The header of each of the input's moving members, as it was written."""
        self._timing: dict[Member, float] = {}
        """The value of each of the input's members that gives a rate, a period or a count."""
        if self._origin:
            self._copy_from(self._origin)

    def prepare(self, revision: Revision) -> Batch:
        """Return a revision's rows with its changes made, and note whether the motion moved."""
        for numbers in revision.numbers:
            old = (
                numbers.old if numbers.edited is None else revision.batch.block([numbers.slots])[0]
            )
            self._moved |= _moved(old, numbers.new)
        return revision.applied()

    def write(self, encoded: Batch) -> None:
        """Sort the next batch's columns into members, whose frames wait in the temporary file."""
        columns = dict(zip(distinct(encoded.data.schema.names), encoded.data.columns, strict=True))
        if self._origin:
            self._take_old_members(self._origin, columns)
        if not self._new:
            taken = [m.name for m in (*self._copies, *self._moving) if isinstance(m, Member)]
            self._new = gathering.gathered(list(columns), self._record, taken)
        for new in self._new:
            self._add(new.name, self._block(new, columns))
        self._rows += len(encoded)

    def finish(self) -> None:
        """Write the zip archive, member by member, with an NPZ input's comment."""
        stream = self.stream if self.is_draft else cast(BinaryIO, DetachableStream(self.stream))
        with zipfile.ZipFile(stream, "w") as archive:
            archive.comment = self._origin.archive.comment if self._origin else b""
            for entry, chunks in self._members():
                with archive.open(entry, "w", force_zip64=True) as member:
                    member.writelines(chunks)

    def close(self) -> None:
        """Remove the temporary file."""
        self._spool.close()

    def _copy_from(self, origin: NpzReader) -> None:
        """Take from the input all that `finish` will need of it.

        That is the bytes of the members that do not move or are in Fortran order, the headers of
        the moving ones, the values of any rate, period or count, and the steps between the old
        times.
        """
        for member in origin.archive.members:
            if member not in origin.moving or member in origin.digests:
                self._copies[member] = _SpooledArray(self._spool)
                for chunk in origin.archive.chunks(member):
                    self._copies[member].add(np.frombuffer(chunk, np.uint8))
            if meanings.is_about_time(member) and (value := origin.scalar(member)) is not None:
                self._timing[member] = value
        self._headers = {m: next(origin.archive.chunks(m, size=m.start)) for m in origin.moving}
        if origin.clock and origin.clock.dtype.kind in _KINDS_OF_TIME:
            for times in frame_columns.blocks(origin.archive, origin.clock, _TIMES_AT_ONCE):
                self._old_steps.add(times)

    def _take_old_members(self, origin: NpzReader, columns: dict[str, pa.Array]) -> None:
        """Move out of `columns` those that make up a member of the input, or its made-up times.

        `columns` is one batch's, by name. A member is taken only if all its columns are there.
        """
        for member, names in origin.columns.items():
            if columns.keys() >= set(names):
                block = frame_columns.restored([columns.pop(name) for name in names], member)
                self._add(member, block)
                if member is origin.clock and block.dtype.kind in _KINDS_OF_TIME:
                    self._steps.add(block)
        if origin.made_up_time and origin.names[0] in columns:
            times = arrow.unwrap(columns.pop(origin.names[0]))
            self._times.add(times)
            self._steps.add(times)

    def _add(self, member: Member | str, block: Array) -> None:
        """Append a block to a member of the input, or to the new member of that name."""
        self._moving.setdefault(member, _SpooledArray(self._spool)).add(block)

    def _block(self, new: Gathered, columns: dict[str, pa.Array]) -> Array:
        """Return a batch's frames of a new member, or refuse a column that NumPy cannot hold.

        `new` names the member's columns, among the batch's `columns`. The array is (frames, ...).
        """
        try:
            arrays = [frame_columns.array_of(columns[name]) for name in new.columns]
        except TypeError as error:
            raise RotortoolError(
                f'{self.plan.name}: NPZ cannot hold the column "{new.columns[0]}" ({error}); '
                "add --only-tracks to drop it, or write Parquet or Feather"
            ) from error
        return arrays[0] if new.frame is None else np.stack(arrays, -1).reshape(-1, *new.frame)

    def _members(self) -> Iterator[tuple[zipfile.ZipInfo, Iterable[bytes]]]:
        """Yield the entry and the bytes of each member: the input's first, and then the new."""
        old = self._origin.archive.members if self._origin else []
        method = max((m.entry.compress_type for m in old), default=zipfile.ZIP_STORED)
        added: dict[str, Iterable[bytes]]
        added = {new.name: self._moving[new.name].as_npy() for new in self._new}
        if self._origin:
            rate = self._new_rate(self._origin)
            self._warn_of_stale_members(self._origin)
            for member in old:
                if (chunks := self._new_content(self._origin, member, rate)) is not None:
                    yield _entry(member.entry.filename, member.entry.compress_type), chunks
            if self._times.blocks and (self._steps.starts_late() or not self._steps.is_even()):
                added[distinct([*(m.name for m in old), *added, "time"])[-1]] = self._times.as_npy()
                self.warnings.append('a rate cannot give the new times, so "time" was added')
        if noted := self._columns_to_note():
            added[NOTES] = _as_npy(np.array(json.dumps({**self._record, "members": noted})))
        for name, content in added.items():
            yield _entry(f"{name}.npy", method), content

    def _columns_to_note(self) -> dict[str, list[str]]:
        """Return the columns of each member that a reader would not take apart so by itself."""
        noted = {new.name: new.columns for new in self._new if new.frame}
        origin = self._origin
        if origin and (noted or origin.schema.metadata):
            whole = [s for s in origin.skeletons if s.member in self._moving]
            known = {
                member for skeleton in whole for member in (skeleton.member, skeleton.positions)
            }
            left = [m for m in origin.spread if m in self._moving and m not in known]
            noted |= {member.name: origin.columns[member] for member in left}
        return noted

    def _new_content(
        self, origin: NpzReader, member: Member, rate: float | None
    ) -> Iterable[bytes] | None:
        """Return the new bytes of one of the input's members, or None if it is left out.

        The bytes come in pieces. `rate` is the output's in hertz, or None if it is not known. The
        old notes are left out, and so is a moving member whose columns the output lacks.
        """
        if member.name == NOTES and origin.schema.metadata:
            return None
        if member in self._timing and self._has_other_rows(origin):
            counts = member.name.lower() in meanings.COUNTS
            if self._timing[member] == origin.frames or not counts:
                if (value := rate_members.renewed(member, rate, self._rows)) is not None:
                    return _as_npy(value)
                self.warnings.append(f'"{member.name}" is the rate of the input, and may be false')
        if member.shape[:1] == (origin.frames,) and not member.frame_bytes:
            return [ArrayHeader((self._rows, *member.shape[1:]), member.dtype).encoded()]
        if member not in origin.moving:
            return self._copies[member].chunks() if self._copies[member].blocks else []
        if member not in self._moving:
            return None
        waiting = self._moving[member]
        if waiting.header()[:2] != (member.shape, member.dtype):
            return waiting.as_npy()
        if member not in origin.digests:
            return chain([self._headers[member]], waiting.chunks())
        unchanged = waiting.digest() == origin.digests[member].digest()
        return self._copies[member].chunks() if unchanged else waiting.as_npy()

    def _has_other_rows(self, origin: NpzReader) -> bool:
        """Whether the output's rows are new ones, or differ in number from the input's frames."""
        return not self.plan.same_rows or self._rows != origin.frames

    def _new_rate(self, origin: NpzReader) -> float | None:
        """Return the output's rate in hertz, from the plan or else from its times, if known."""
        if self.plan.rate:
            return float(self.plan.rate)
        step, old_step = self._steps.step, self._old_steps.step
        if step and origin.made_up_time:
            return 1 / step
        return origin.rate * old_step / step if step and old_step and origin.rate else None

    def _warn_of_stale_members(self, origin: NpzReader) -> None:
        """Warn of members that no longer fit the motion: velocities, and pickled frames."""
        resampled = self._has_other_rows(origin)
        derived = [m.name for m in origin.moving if meanings.is_derived(m) and m in self._moving]
        if derived and (resampled or self._moved):
            self.warnings.append(
                f"{', '.join(derived)}: derived from the old motion, and do not fit the new; "
                "compute them again"
            )
        if not resampled:
            return
        for member in origin.archive.members:
            if member.dtype.hasobject and member.shape[:1] == (origin.frames,):
                self.warnings.append(f'"{member.name}" is pickled, and still has the old frames')


def _moved(old: Array, new: Array) -> bool:
    """Whether numbers changed in more than their sign and their last digits.

    `old` and `new` have one shape. A change counts if it is above `_NOTICEABLE` in their own unit,
    or if a NaN comes or goes.
    """
    return bool(((abs(abs(new) - abs(old)) > _NOTICEABLE) | (np.isnan(old) != np.isnan(new))).any())


def _as_npy(array: Array) -> list[bytes]:
    """Return the header and the data of an NPY file of the array."""
    return [ArrayHeader(array.shape, array.dtype).encoded(), array.tobytes()]


def _entry(name: str, method: int) -> zipfile.ZipInfo:
    """Return a zip entry for the file `name`, compressed by `method`, such as `ZIP_DEFLATED`."""
    entry = zipfile.ZipInfo(name)
    entry.compress_type = method
    return entry
