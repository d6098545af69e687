"""Thrift's compact protocol, in which Parquet writes its footer and its indexes.

A struct is a dictionary from the number of each field to its type and its value. Integers are
decoded, and so are the structs and lists of structs that a `Shape` names. Any other value stays the
bytes that it was written as, so that it goes back unchanged whatever it means.

`at` is an offset into the bytes `data`, and a value's end is the offset just after it. Writers
append to `out`.
"""

from collections.abc import Mapping
from typing import Any

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)

Struct = dict[int, tuple[int, Any]]
Shape = Mapping[int, tuple[int, "Shape"]]
"""The fields of a struct that are to be opened: each `STRUCT` or `LIST`, with its shape."""

_FIXED_SIZES = {TRUE: 0, FALSE: 0, BYTE: 1, DOUBLE: 8}
_LONG_LIST = 15
"""A list of this length or more has its length after its first byte, and not in it."""


class Malformed(Exception):
    """The bytes are not a struct that we can read."""


def read(data: bytes, shape: Shape) -> tuple[Struct, int]:
    """Return the struct that some bytes start with, and its length in bytes.

    `shape` names the nested structs to decode. Raises `Malformed` if the bytes are no such struct.
    """
    try:
        return _read_struct(data, 0, shape)
    except (IndexError, RecursionError) as error:
        raise Malformed from error


def written(struct: Struct) -> bytes:
    """Return the bytes of a struct."""
    out = bytearray()
    _write_struct(struct, out)
    return bytes(out)


def text_of(value: bytes) -> str:
    """Decode a string that was left as its bytes, which start with its length."""
    return value[_read_varint(value, 0)[1] :].decode(errors="replace")


def items_of(value: bytes) -> bytes:
    """Return the items of a list that was left as its bytes, without the header before them."""
    return value[_read_list_header(value, 0)[2] :]


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    """Return the unsigned integer at `at`, which has seven bits in each byte, and its end."""
    if (value := data[at]) < 128:
        return value, at + 1
    value = 0
    for shift in range(0, 70, 7):
        byte = data[at]
        at += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value, at
    raise Malformed


def _read_integer(data: bytes, at: int) -> tuple[int, int]:
    """Return the signed integer at `at`, whose lowest bit is its sign, and its end."""
    value, at = _read_varint(data, at)
    return (value >> 1) ^ -(value & 1), at


def _read_list_header(data: bytes, at: int) -> tuple[int, int, int]:
    """Return the length of the list at `at`, the type of its items, and where they start."""
    length, kind = divmod(data[at], 16)
    at += 1
    if length == _LONG_LIST:
        length, at = _read_varint(data, at)
    if length > len(data) - at:
        raise Malformed
    return length, kind, at


def _read_struct(data: bytes, at: int, shape: Shape) -> tuple[Struct, int]:
    """Return the struct that starts at `at`, and where it ends."""
    struct: Struct = {}
    number = 0
    value: Any
    while header := data[at]:
        kind = header & 15
        # The upper half of the header is the step from the last field's number, if that fits.
        if header > 15:
            number, at = number + (header >> 4), at + 1
        else:
            number, at = _read_integer(data, at + 1)
        if number not in shape:
            if I16 <= kind <= I64:
                value, at = _read_integer(data, at)
            else:
                start, at = at, _end_of(kind, data, at)
                value = data[start:at]
        elif kind != shape[number][0]:
            raise Malformed
        elif kind == STRUCT:
            value, at = _read_struct(data, at, shape[number][1])
        else:
            value, at = _read_structs(data, at, shape[number][1])
        struct[number] = kind, value
    return struct, at + 1


def _read_structs(data: bytes, at: int, shape: Shape) -> tuple[list[Struct], int]:
    """Return the list of structs that starts at `at`, and where it ends."""
    length, kind, at = _read_list_header(data, at)
    if length and kind != STRUCT:
        raise Malformed
    structs = []
    for _ in range(length):
        struct, at = _read_struct(data, at, shape)
        structs.append(struct)
    return structs, at


def _end_of(kind: int, data: bytes, at: int) -> int:
    """Return the end of the value of type `kind` that starts at byte `at` of `data`."""
    if kind == STRUCT:
        while header := data[at]:
            # A field's number follows its header, unless the upper half of that gives it.
            value_start = at + 1 if header > 15 else _end_of(I16, data, at + 1)
            at = _end_of(header & 15, data, value_start)
        return at + 1
    if I16 <= kind <= I64:
        while data[at] > 127:
            at += 1
        return at + 1
    if kind == BINARY:
        length, at = _read_varint(data, at)
        return at + length
    if kind == MAP:
        length, at = _read_varint(data, at)
        if not length:
            return at
        kinds, at = divmod(data[at], 16), at + 1
        for item_kind in kinds * min(length, len(data)):
            at = at + 1 if item_kind in (TRUE, FALSE) else _end_of(item_kind, data, at)
        return at
    if kind in (LIST, SET):
        length, kind, at = _read_list_header(data, at)
        if kind in (TRUE, FALSE):  # in a list, and only there, each has a byte of its own
            return at + length
        for _ in range(length):
            at = _end_of(kind, data, at)
        return at
    if kind not in _FIXED_SIZES:
        raise Malformed
    return at + _FIXED_SIZES[kind]


def _write_varint(value: int, out: bytearray) -> None:
    """Append an unsigned integer, seven bits to a byte, with the lowest first."""
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    out.append(value)


def _write_list_header(length: int, out: bytearray) -> None:
    """Append the header of a list of so many structs."""
    out.append(min(length, _LONG_LIST) << 4 | STRUCT)
    if length >= _LONG_LIST:
        _write_varint(length, out)


def _write_struct(struct: Struct, out: bytearray) -> None:
    """Append a struct, with its fields in the order of their numbers."""
    previous = 0
    for number, (kind, value) in sorted(struct.items()):
        if 0 < number - previous <= 15:
            out.append((number - previous) << 4 | kind)
        else:
            out.append(kind)
            _write_varint(number << 1 ^ number >> 63, out)
        previous = number
        if I16 <= kind <= I64:
            _write_varint(value << 1 if value >= 0 else ~value << 1 | 1, out)
        elif isinstance(value, bytes):
            out += value
        elif kind == STRUCT:
            _write_struct(value, out)
        else:
            _write_list_header(len(value), out)
            for item in value:
                _write_struct(item, out)
    out.append(0)
