"""Find the fields of many serialized messages at once, in ROS 1's encoding or ROS 2's CDR.

`pose_fields` calls this. Each step works on all messages of a buffer, as arrays of offsets.

A record is the fields of a message or of an item of a list, and a path is a field's dotted name.
Cursors are a place in each of n messages, and offsets are in bytes, (n,). A message that is too
short for its fields raises `Undecodable`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from rotortool.array_types import Indices
from rotortool.files import arrow
from rotortool.files.containers.container import Array
from rotortool.files.containers.ros.definitions import (
    SEQUENCE,
    SIZES,
    STRING,
    Field,
    Record,
    Undecodable,
)

CDR_HEADER = 4
MISFIT = "its messages do not fit their definition"


def numbers_at(data: bytes | bytearray, places: Indices, dtype: DTypeLike) -> Array:
    """Return the numbers at some offsets, aligned or not, in this machine's byte order.

    `places` are offsets into `data`, (n,), and `dtype` has the byte order in which they are stored.
    """
    view = unaligned(data, dtype)
    return np.asarray(view[places].astype(view.dtype.newbyteorder("="), copy=False))


def unaligned(data: bytes | bytearray, dtype: DTypeLike) -> Array:
    """Return a view whose item i is the number that starts at byte i."""
    count = max(len(data) - np.dtype(dtype).itemsize + 1, 0)
    return np.ndarray(count, dtype, data, strides=(1,))


class Cursors(NamedTuple):
    """A place in each of some messages, all as offsets into one buffer."""

    at: Indices
    origin: Indices
    """Where the message's first field starts. CDR aligns from there."""
    stop: Indices
    """Where the message ends."""

    def only(self, rows: Indices) -> "Cursors":
        """Return the cursors of some of the messages."""
        return Cursors(self.at[rows], self.origin[rows], self.stop[rows])


class Items(NamedTuple):
    """The items of a list in each of some messages."""

    owners: Indices
    """For each item, the index of the cursor that its list is at. They never decrease."""
    indices: Indices
    """Each item's index within its list."""
    cursors: Cursors


class Wire:
    """A buffer of messages. `order` is < or >; no number is aligned to more than `alignment`."""

    def __init__(self, data: bytes, order: str, alignment: int) -> None:
        self.data, self.order, self._alignment = data, order, alignment

    def walk(self, record: Record, cursors: Cursors) -> tuple[dict[str, Indices], Indices]:
        """Return where each field of a record starts, by its path, and where the record ends.

        `cursors` are at the starts of n such records. Each result is offsets, (n,).
        """
        starts = {}
        at = cursors.at
        aligned = 1  # the alignment that `at` is known to have
        for field in record.fields.values():
            if isinstance(field.type, str) and field.type in SIZES and field.length != SEQUENCE:
                size = SIZES[field.type]
                starts[field.path] = at if aligned >= size else self._align(at, cursors, size)
                at, aligned = starts[field.path] + size * (field.length or 1), size
            else:
                starts[field.path] = at
                at, aligned = self._after(field, cursors._replace(at=at)), 1
        if (at > cursors.stop).any():
            raise Undecodable(MISFIT)
        return starts, at

    def items(self, field: Field, cursors: Cursors) -> Items:
        """Return the items of a list of records or of strings, which is at each cursor."""
        at, counts = self._counts(field, cursors)
        owners = np.repeat(np.arange(len(at)), counts)
        firsts, starts = np.cumsum(counts) - counts, np.empty(len(owners), np.int64)
        indices = np.arange(len(owners)) - firsts[owners]
        if stride := self._stride(field):
            starts = self._align(at, cursors, stride[0])[owners] + indices * stride[1]
        else:
            self._step_through(field, cursors._replace(at=at), counts, (starts, firsts))
        return Items(owners, indices, cursors.only(owners)._replace(at=starts))

    def dtype(self, kind: str) -> np.dtype[Any]:
        """Return the NumPy type, with the messages' byte order, of a ROS type such as float64."""
        return np.dtype(self.order + np.dtype(kind).str[1:])

    def numbers(self, at: Indices, kind: str) -> Array:
        """Return the numbers of a ROS type at some offsets."""
        return numbers_at(self.data, at, self.dtype(kind))

    def texts(self, cursors: Cursors) -> Array:
        """Return the strings at some cursors, as an array of objects."""
        at, lengths = self._counts(Field("", STRING, SEQUENCE), cursors)
        order = np.argsort(at, kind="stable")
        cells = arrow.spans(self.data, at[order], (at + lengths)[order])
        encoded = cells.view("binary").dictionary_encode()
        known = [
            cell.rstrip(b"\0").decode(errors="replace") for cell in encoded.dictionary.to_pylist()
        ]
        texts = np.empty(len(at), object)
        texts[order] = np.array(known, object)[arrow.unwrap(encoded.indices)]
        return texts

    def _align(self, at: Indices, cursors: Cursors, size: int) -> Indices:
        """Move offsets on to where a number of `size` bytes may start.

        CDR counts that from each message's `cursors.origin`.
        """
        size = min(size, self._alignment)
        return at if size == 1 else at + ((cursors.origin - at) & (size - 1))

    def _counts(self, field: Field, cursors: Cursors) -> tuple[Indices, Indices]:
        """Return where the items of each list start, and how many they are.

        `cursors` are at the list `field` in each message. Both results are (n,).
        """
        if field.length == SEQUENCE:
            at = self._align(cursors.at, cursors, 4) + 4
            if (at > cursors.stop).any():
                raise Undecodable(MISFIT)
            counts = self.numbers(at - 4, "uint32").astype(np.int64)
        else:
            at, counts = cursors.at, np.full(len(cursors.at), field.length)
        if (at + counts > cursors.stop).any():
            raise Undecodable(MISFIT)
        return at, counts

    def _after(self, field: Field, cursors: Cursors) -> Indices:
        """Return where the string or the list at each cursor ends."""
        if field.length is None:
            field = Field(field.path, "char", SEQUENCE)
        at, counts = self._counts(field, cursors)
        if stride := self._stride(field):
            return np.where(counts, self._align(at, cursors, stride[0]) + counts * stride[1], at)
        return self._step_through(field, cursors._replace(at=at), counts)

    def _stride(self, field: Field) -> tuple[int, int] | None:
        """Return the alignment and the size of a list's items, if they are numbers of one size.

        Both are in bytes. Return None for other items, which must be passed one at a time.
        """
        if isinstance(field.type, str):
            return (SIZES[field.type], SIZES[field.type]) if field.type in SIZES else None
        inner = field.type.fields.values()
        sizes = {None if f.length == SEQUENCE else _size(f) for f in inner}
        size = sizes.pop() if len(sizes) == 1 else None
        return (size, size * sum(f.length or 1 for f in inner)) if size else None

    def _step_through(
        self,
        field: Field,
        cursors: Cursors,
        counts: Indices,
        noted: tuple[Indices, Indices] | None = None,
    ) -> Indices:
        """Pass the first item of every list, then the second, and so on. Returns their ends.

        `noted` is an array for the items' starts, and the index in it of each list's first.
        `cursors` are at the first item of each list, and `counts`, (n,), has the lists' lengths.
        """
        at, rows = cursors.at.copy(), np.arange(len(counts))
        for index in range(counts.max(initial=0)):
            rows = rows[counts[rows] > index]
            here = cursors._replace(at=at).only(rows)
            if noted:
                starts, firsts = noted
                starts[firsts[rows] + index] = here.at
            if isinstance(field.type, Record):
                at[rows] = self.walk(field.type, here)[1]
            else:
                at[rows] = self._after(Field(field.path, STRING), here)
        return at


def _size(field: Field) -> int | None:
    """Return the bytes of one of a field's numbers, or None if it has strings or records."""
    return SIZES.get(field.type) if isinstance(field.type, str) else None
