"""Parse ROS message definitions into a `Record`: a message's fields, one after another.

CDR is the encoding of ROS 2's messages.

A part is a nested message that is in no list, such as `pose.orientation`. Its fields count as the
record's own, under dotted paths. `Types` has the declared fields of each type, by its name.
"""

import importlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from rotortool.errors import import_extra

MAX_DEPTH = 32
MAX_FIELDS = 20_000
"""The most fields of a type with all types in it spelled out. A short text could have billions."""

STRING = "string"
SIZES = {
    **dict.fromkeys(["bool", "byte", "char", "octet", "int8", "uint8"], 1),
    **dict.fromkeys(["int16", "uint16"], 2),
    **dict.fromkeys(["int32", "uint32", "float32"], 4),
    **dict.fromkeys(["int64", "uint64", "float64"], 8),
}
SEQUENCE = -1
"""The length of a list for which each message gives its own."""

_FIELD = re.compile(r"([\w/]+)(?:<=\d+)?\s*(?:\[(<=)?(\d{0,9})\]\s*|\s)(\w+)\s*(=?)")
_SECTION = re.compile(r"^={3,}\s*\n(?:MSG|IDL): *(\S+)\s*$", re.MULTILINE)


class Undecodable(Exception):
    """The messages of a topic cannot be read, for the reason given. The rest of the file can."""


class Declared(NamedTuple):
    """A field as a line of a definition declares it."""

    name: str
    type: str
    length: int | None = None
    """None unless the field is a list; then its fixed length, or `SEQUENCE`."""


Types = Mapping[str, list[Declared]]
_CLOCK = [Declared("sec", "int32"), Declared("nanosec", "uint32")]
_BUILT_IN = {
    "time": [Declared("sec", "uint32"), _CLOCK[1]],
    **dict.fromkeys(["duration", "builtin_interfaces/Time", "builtin_interfaces/Duration"], _CLOCK),
}


class Field(NamedTuple):
    """A number, a string, or a list of those or of records."""

    path: str
    """Such as `pose.orientation.x`."""
    type: "str | Record"
    length: int | None = None


@dataclass(eq=False)
class Record:
    """A message, or an item of a list in one, with the fields of its parts among its own."""

    fields: dict[str, Field]
    parts: dict[str, str]
    """The type of each part by its path, and its own by the empty one."""


def record_of(name: str, encoding: str, definition: bytes, *, is_cdr: bool) -> Record:
    """Return the record of the type `name`, from a definition in the language `encoding`.

    With no definition, it has to be a type that comes with ROS 2. Raises `Undecodable`. `is_cdr`
    says that the messages are encoded in CDR, and not as in ROS 1.
    """
    text, name = definition.decode(errors="replace"), _plain(name)
    if not text.strip() and is_cdr:
        types = _standard()
    elif encoding == "ros2idl":
        types = _from_idl(text)
    elif encoding in ("ros1msg", "ros2msg"):
        types = _from_msg(name, text)
    else:
        raise Undecodable(f"its definition is in {encoding or 'no known language'}")
    return _Flattener({**types, **_BUILT_IN}, is_cdr).record(name, 0)


class _Flattener:
    """A builder of records, which spells out nested types within the limits on depth and size.

    `types` has all the definitions that may be needed, and `is_cdr` says that messages are in CDR.
    """

    def __init__(self, types: Types, is_cdr: bool) -> None:
        self._types, self._is_cdr, self._count = types, is_cdr, 0

    def record(self, name: str, depth: int) -> Record:
        """Return the record of the type `name`, which is nested `depth` types deep."""
        parts: dict[str, str] = {}
        fields = list(self._fields(name, "", parts, depth))
        if len({field.path for field in fields}) < len(fields):
            raise Undecodable(f"two fields of {name} have the same name")
        return Record({field.path: field for field in fields}, parts)

    def _fields(self, name: str, path: str, parts: dict[str, str], depth: int) -> Iterator[Field]:
        """Yield the fields of the type `name` at a path, and note each nested type in `parts`.

        `parts` gets each type's name by its path. `depth` is the number of types around this one.
        """
        if name not in self._types:
            raise Undecodable(f"the file has no definition of {name}")
        if depth > MAX_DEPTH:
            raise Undecodable(f"its types are nested more than {MAX_DEPTH} deep")
        parts[path] = name
        members = self._types[name]
        if not members and self._is_cdr:  # in CDR a type with no fields takes a byte
            members = [Declared("_", "uint8")]
        for member in members:
            self._count += 1
            if self._count > MAX_FIELDS:
                raise Undecodable(f"it has more than {MAX_FIELDS:,} fields")
            inner = f"{path}.{member.name}".lstrip(".")
            if member.type in SIZES or member.type == STRING:
                yield Field(inner, member.type, member.length)
            elif member.length is None:
                yield from self._fields(member.type, inner, parts, depth + 1)
            else:
                yield Field(inner, self.record(member.type, depth + 1), member.length)


def _plain(name: str) -> str:
    """Return a type's name as ROS 1 spells it: `package/Type`."""
    return name.replace("/msg/", "/")


def _from_msg(name: str, text: str) -> Types:
    """Parse the `.msg` text of a type, which is followed by those of the types that it uses.

    `name` is that of the first type, which the text does not give.
    """
    first, *others = _SECTION.split(text)
    bodies = {name: first, **dict(zip(map(_plain, others[::2]), others[1::2], strict=True))}
    return {kind: list(_declared(kind, body)) for kind, body in bodies.items()}


def _declared(name: str, body: str) -> Iterator[Declared]:
    """Yield the fields in the `.msg` text of one type, without its constants.

    `body` is that text, and `name` is the type's. A field's type with no package is in that of
    `name`.
    """
    for line in body.splitlines():
        if not (line := line.partition("#")[0].strip()):
            continue
        if not (match := _FIELD.match(line)):
            raise Undecodable(f"a line of the definition of {name} is no field")
        kind, bounded, count, field, is_constant = match.groups()
        if is_constant:
            continue
        if kind == "Header":
            kind = "std_msgs/Header"
        elif not ("/" in kind or kind in (*SIZES, STRING, "wstring", *_BUILT_IN)):
            kind = f"{name.partition('/')[0]}/{kind}"
        length = None
        if count is not None:
            length = int(count) if count and not bounded else SEQUENCE
        yield Declared(field, _plain(kind), length)


def _typesys() -> Any:
    """Import the type system of rosbags, or say how to install it."""
    import_extra("rosbags", "ros", "a bag with no message definitions, or with IDL ones,")
    return importlib.import_module("rosbags.typesys")


@cache
def _standard() -> Types:
    """Return the types that come with ROS 2."""
    typesys = _typesys()
    return _from_rosbags(typesys.get_typestore(typesys.Stores.LATEST).fielddefs)


def _from_idl(text: str) -> Types:
    """Parse the IDL definitions of some types, with rosbags."""
    typesys, types = _typesys(), dict[str, Any]()
    for body in filter(str.strip, _SECTION.split(text)[::2]):
        try:
            types |= typesys.get_types_from_idl(body)
        except (typesys.TypesysError, RecursionError) as error:
            raise Undecodable("its IDL definition cannot be parsed") from error
    return _from_rosbags(types)


def _from_rosbags(types: Mapping[str, Any]) -> Types:
    """Convert types from the form in which rosbags holds them."""

    def declared(name: str, node: Any) -> Declared:
        kind, detail = node[0].name, node[1]
        if kind in ("ARRAY", "SEQUENCE"):
            count = detail[1] if kind == "ARRAY" else SEQUENCE
            return declared(name, detail[0])._replace(length=count)
        return Declared(name, detail[0] if kind == "BASE" else _plain(detail))

    return {_plain(n): [declared(*field) for field in fields] for n, (_, fields) in types.items()}
