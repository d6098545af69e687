"""Convert the frames of an NPZ member to columns of a table, and those columns back to frames.

A block is some consecutive frames of one member, as an array (frames, ...).

A member is one array of the `archive`, and a frame is one step along its first axis. A label is a
value that is no number: a flag, a text or a time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.array_types import EXACT_INTEGERS
from rotortool.files import arrow, records
from rotortool.files.array_header import native
from rotortool.files.npz.archive import Archive, Member
from rotortool.files.packed import MAX_PARTS
from rotortool.files.spill import temporary_file

Array = NDArray[Any]


def blocks(archive: Archive, member: Member, frames: int) -> Iterator[Array]:
    """Yield a member in blocks of so many frames, each in C order."""
    assert member.header is not None
    if not (member.header.fortran and member.header.nbytes):
        for chunk in archive.chunks(member, member.start, frames * member.frame_bytes):
            yield np.frombuffer(chunk, member.dtype).reshape(-1, *member.shape[1:])
        return
    with temporary_file() as unpacked:
        unpacked.writelines(archive.chunks(member, member.start))
        for first in range(0, member.shape[0], frames):
            # Each number of a frame has its own run through all the frames.
            count = min(frames, member.shape[0] - first)
            runs = np.empty((math.prod(member.shape[1:]), count), member.dtype)
            for index, run in enumerate(runs):
                unpacked.seek((index * member.shape[0] + first) * member.dtype.itemsize)
                unpacked.readinto(run.view(np.uint8))
            yield np.ascontiguousarray(runs.reshape(*member.shape[:0:-1], count).T)


def spread(block: Array) -> list[pa.Array]:
    """Return a block as one column for each number of a frame."""
    rows = native(block).reshape(len(block), math.prod(block.shape[1:]))
    return [arrow.wrap(column) for column in np.ascontiguousarray(rows.T)]


def packed(block: Array) -> pa.Array:
    """Return a block as one column with a frame in each cell: its numbers, label or bytes."""
    size = math.prod(block.shape[1:])
    if _is_plain(block.dtype):
        # One long list is not taken apart in the search for tracks, as short ones in a list are.
        return records.column_of(native(block.reshape(-1, size) if size > MAX_PARTS else block))
    if block.ndim == 1 and records.is_label(block.dtype) and block.dtype.kind != "S":
        return records.column_of(native(block))
    kind = pa.binary(size * block.dtype.itemsize)
    return pa.Array.from_buffers(kind, len(block), [None, pa.py_buffer(block.tobytes())])


def restored(columns: Sequence[pa.Array], member: Member) -> Array:
    """Return the block that `spread` or `packed` was given, in the member's type if it fits.

    `columns` is what they returned, perhaps with other values or rows.
    """
    first, dtype = columns[0], member.dtype
    if pa.types.is_fixed_size_binary(first.type):
        width = first.type.byte_width
        data = first.buffers()[1].slice(first.offset * width, len(first) * width)
        block = np.frombuffer(data, dtype)
    elif _is_plain(dtype):
        block = np.stack([array_of(column) for column in columns], axis=-1)
        block = block.astype(dtype, copy=False) if block.dtype.kind == dtype.kind else block
    else:
        labels = records.labels_of(first, dtype.newbyteorder("="))
        block = array_of(first) if labels is None else labels.astype(dtype)
    return block.reshape(len(first), *member.shape[1:])


def array_of(column: pa.Array) -> Array:
    """Return a column as an array with a row for each cell. Raise TypeError if NumPy has none."""
    column = getattr(column, "storage", column)
    kind = column.type
    if pa.types.is_dictionary(kind):
        return array_of(column.dictionary_decode())
    if pa.types.is_fixed_size_list(kind):
        size = kind.list_size
        items = array_of(column.values.slice(column.offset * size, len(column) * size))
        return items.reshape(len(column), size, *items.shape[1:])
    if pa.types.is_floating(kind):
        return arrow.unwrap(column, np.nan)
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        ticks = arrow.unwrap(column.view(pa.int64()), np.iinfo(np.int64).min)
        return ticks.view(f"{'M' if pa.types.is_timestamp(kind) else 'm'}8[{kind.unit}]")
    if arrow.is_string(kind):
        return np.array(arrow.texts_of(column), str)
    if pa.types.is_boolean(kind) and not column.null_count:
        return arrow.unwrap(column)
    if pa.types.is_integer(kind):
        values = arrow.unwrap(column)
        if not column.null_count:
            return values
        if (abs(values.astype(float)) < EXACT_INTEGERS).all():
            return np.where(arrow.validity(column), values, np.nan)
    raise TypeError(f"{kind}{' with nulls' if column.null_count else ''}")


def _is_plain(dtype: np.dtype[Any]) -> bool:
    """Whether a type holds numbers or flags."""
    return records.is_number(dtype) or dtype.kind == "b"
