"""The parameter section of a C3D file: a chain of groups, and of the arrays that they hold."""

import math
from collections.abc import Iterator
from itertools import count, takewhile
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.files.c3d.processors import Processor
from rotortool.files.text.encoding import readable

TEXT, BYTE, INTEGER, FLOAT = -1, 1, 2, 4
"""The types of a parameter. Without its sign, each is the size of an element."""
_FIRST_RECORD = 4
_MOST_TEXTS = 255
"""A list has no more entries, since its length is a byte. It goes on in NAME2, NAME3 and so on."""


class Malformed(Exception):
    """The bytes are no C3D file. The message says why."""


class Parameter(NamedTuple):
    """An array, and where in the file its elements start."""

    kind: int
    shape: tuple[int, ...]
    data: bytes
    place: int


class Parameters:
    """The parameters of a file, by names such as "POINT:RATE". One that is absent is empty.

    `processor` decodes numbers in the file's byte order and kind of float.
    """

    def __init__(self, section: bytes, start: int, processor: Processor) -> None:
        """`section` is the bytes from the file's offset `start` on, and may run past their end."""
        self._processor = processor
        groups: dict[int, str] = {}
        members = []
        for number, name, place in self._records(section):
            if number < 0:
                groups.setdefault(-number, name)
            else:
                members.append((number, name, _parameter(section, place, start)))
        self._all: dict[str, Parameter] = {}
        for number, name, parameter in members:
            if parameter:
                self._all.setdefault(f"{groups.get(number)}:{name}", parameter)
        if "POINT" not in groups.values():
            raise Malformed("its parameters have no group POINT")

    def get(self, name: str) -> Parameter | None:
        """Return the parameter with a name such as "POINT:RATE", or None if it is absent."""
        return self._all.get(name)

    def numbers(self, name: str) -> NDArray[Any]:
        """The elements of a parameter. Integers are counts, and so have no sign.

        The array is flat, and is empty if the parameter is absent or holds text.
        """
        found = self.get(name)
        if not found or found.kind == TEXT:
            return np.empty(0)
        data = np.frombuffer(found.data, np.uint8)
        if found.kind == FLOAT:
            return self._processor.floats(data)
        return self._processor.integers(data).view(np.uint16) if found.kind == INTEGER else data

    def number(self, name: str) -> float | None:
        """The first element of a parameter, if it has one that is finite."""
        first = self.numbers(name)[:1]
        return float(first[0]) if len(first) and np.isfinite(first[0]) else None

    def texts(self, name: str) -> list[str]:
        """The strings of a parameter, and of those that continue it."""
        names = (f"{name}{number if number > 1 else ''}" for number in count(1))
        lists = takewhile(bool, map(self.get, names))
        return [text for found in lists if found and found.kind == TEXT for text in _texts(found)]

    def _records(self, section: bytes) -> Iterator[tuple[int, str, int]]:
        """Yield the group's number, the name and the place of the content, for each record.

        The number is negative in the record of a group itself, and positive in those of its
        parameters.
        """
        order: Literal["big", "little"] = "big" if self._processor.order == ">" else "little"
        place = _FIRST_RECORD
        while place + 2 <= len(section):
            length, number = (_signed(byte) for byte in section[place : place + 2])
            link = place + 2 + abs(length)  # a negative length says that the record is locked
            if not (length and number) or link + 2 > len(section):
                return
            yield number, section[place + 2 : link].decode("latin-1").upper(), link + 2
            step = int.from_bytes(section[link : link + 2], order)
            if not step:
                return
            place = link + step


def _signed(byte: int) -> int:
    """Return a byte from 0 to 255 as a signed one, from −128 to 127."""
    return byte - 256 if byte > 127 else byte


def _parameter(section: bytes, place: int, start: int) -> Parameter | None:
    """Return the parameter whose content is at `place` in a section that begins at `start`.

    It is None for a record that makes no sense: some programs end the chain with rubbish.
    """
    if place + 2 > len(section):
        return None
    kind = _signed(section[place])
    if kind not in (TEXT, BYTE, INTEGER, FLOAT):
        return None
    first = place + 2 + section[place + 1]
    shape = tuple(section[place + 2 : first])
    stop = first + abs(kind) * math.prod(shape)
    if stop > len(section):
        return None
    return Parameter(kind, shape, section[first:stop], start + first)


def _texts(parameter: Parameter) -> list[str]:
    """Return the strings of a parameter of text, whose first axis is their padded length."""
    width, *others = parameter.shape or (1,)
    starts = (width * index for index in range(min(math.prod(others), _MOST_TEXTS)))
    return [readable(parameter.data[s : s + width].split(b"\0")[0]).strip() for s in starts]
