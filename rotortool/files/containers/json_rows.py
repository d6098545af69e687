"""Find the lists of a JSON value that are rows, and the fields of those rows, for `json_file`.

Numbers are the indices of their literals here, as `JsonText` gives them.

A literal is a number, null, true or false in the text. A `Path` is the keys that lead to a value. A
frame is a list's item for one moment, and its `Row` has its fields by their paths.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rotortool.files.containers.shapes import Path, words
from rotortool.files.containers.trees import is_clock

Row = dict[Path, Any]

UNNAMED = ("rotor",)
"""The path of an array that is all of a file."""
_LABELS = (
    *("child_frame_id", "name", "body", "body_name", "body_id", "rigid_body", "bone", "joint"),
    *("label", "sensor", "sensor_id", "device", "device_id", "tracker", "tracker_id"),
    *("object_id", "obj_id", "marker_id", "tag_id", "topic", "id"),
)
"""The fields that may tell bodies apart, the likeliest first."""
_COUNTERS = frozenset(["frame", "index", "idx", "step", "seq"])
_FEWEST_KEYED = 8
"""An object with so many numbered members that are alike is a list, and no rig of cameras."""


class Vector(list[int]):
    """The numbers of an object of x, y and z, or of x, y, z and w, in that order."""

    keys: list[str]
    """The object's keys, in the same order."""


class Rows(NamedTuple):
    """The items of a list, or the fields that are in no list as a single row."""

    path: Path
    rows: list[Row]


class RowFinder:
    """The finder of the tables in a JSON value. `text_of` gives a literal's text by its index."""

    def __init__(self, text_of: Callable[[int], str]) -> None:
        self._text_of = text_of

    def tables(self, value: Any) -> Iterator[Rows]:
        """Yield all the lists of rows in a value, and last the fields that are in none."""
        loose: Row = {}
        yield from self._tables(value, (), loose)
        yield Rows((), [loose])

    def _tables(self, value: Any, path: Path, loose: Row) -> Iterator[Rows]:
        """Yield the lists of rows in the value at a path, and add its other fields to `loose`."""
        if (leaf := _leaf(value)) is not None:
            loose[path or UNNAMED] = leaf
            return
        members = dict(enumerate(value)) if isinstance(value, list) else value
        items = list(members.values())
        if (isinstance(value, list) or _is_keyed(value)) and _are_frames(items):
            rows = [self._row(item) for item in items]
            yield from self._by_body(path, rows)
        else:
            for key, member in members.items():
                yield from self._tables(member, (*path, str(key)), loose)

    def _row(self, value: Any, path: Path = (), row: Row | None = None) -> Row:
        """Return the fields of a frame by their paths. A list's items go by their names, if any.

        `value` is the part of the frame at `path`. Its fields are added to `row`, if that is given.
        """
        row = {} if row is None else row
        if (leaf := _leaf(value)) is not None:
            row[path] = leaf
        elif isinstance(value, dict):
            for key, member in value.items():
                self._row(member, (*path, key), row)
        else:
            labels = [self._label(item) for item in value]
            is_named = all(labels) and len(set(labels)) == len(labels)
            for index, item in enumerate(value):
                self._row(item, (*path, labels[index] if is_named else str(index)), row)
        return row

    def _label(self, item: Any) -> str:
        """Return the name that an item of a list gives itself, or ""."""
        labels = (item.get(key) for key in _LABELS) if isinstance(item, dict) else ()
        return next(filter(None, map(self._as_label, labels)), "")

    def _as_label(self, value: Any) -> str:
        """Return the text of a literal or a string, and "" for any other value."""
        if isinstance(value, int):
            return self._text_of(value)
        return value if isinstance(value, str) else ""

    def _by_body(self, path: Path, rows: list[Row]) -> Iterator[Rows]:
        """Yield the rows of each body, if a field tells apart some that take turns; or else all.

        `path` is that of the list. Each body's rows have its label added to that path.
        """
        for key in _LABELS:
            bodies = defaultdict[str, list[Row]](list)
            for row in rows:
                bodies[self._as_label(row.get((key,)))].append(row)
            if 1 < len(bodies.keys() - {""}) <= len(rows) / 2:
                for label, body_rows in bodies.items():
                    yield Rows((*path, label) if label else path, body_rows)
                return
        yield Rows(path, rows)


def _leaf(value: Any) -> Any:
    """Return a text, a number or an array of them as it is, and an x y z object as a `Vector`.

    Return None for a value with parts of other kinds.
    """
    if isinstance(value, dict):
        if not 3 <= len(value) <= 4:
            return None
        keys = {key.lower().lstrip("_"): key for key in value}
        axes = "xyzw"[: len(value)]
        if keys.keys() != set(axes) or not all(isinstance(part, int) for part in value.values()):
            return None
        vector = Vector(value[keys[axis]] for axis in axes)
        vector.keys = [keys[axis] for axis in axes]
        return vector
    return None if isinstance(value, list) and _has_objects(value) else value


def _has_objects(items: list[Any]) -> bool:
    """Whether a list has a JSON object among its items, at any depth."""
    return any(isinstance(i, dict) or (isinstance(i, list) and _has_objects(i)) for i in items)


def _is_keyed(members: dict[str, Any]) -> bool:
    """Whether an object stands for a list: it has many members, and each key has a number."""
    return len(members) >= _FEWEST_KEYED and all(re.search(r"\d", key) for key in members)


def _are_frames(items: list[Any]) -> bool:
    """Whether the items of a list are moments, and not episodes with moments of their own."""
    objects = [item for item in items if not isinstance(item, int | str)]
    if not objects:
        return False
    first = objects[0]
    is_timed = _is_timed(first)
    for key, inner in _lists(first):
        if isinstance(inner[0], dict):
            is_named = any(isinstance(inner[0].get(label), str) for label in _LABELS)
            is_numbered = any(label in inner[0] for label in _LABELS)
            has_clock = _is_timed(inner[0])
            are_bodies = (is_timed and is_numbered) or ((is_timed or is_named) and not has_clock)
            if not are_bodies and (has_clock or len(inner) > len(items)):
                return False
        elif is_clock(key) and len(inner) > 3:
            return False
        elif isinstance(inner[0], list) and len(inner) > 4 and not is_timed:
            lengths = {len(part) for item in objects for name, part in _lists(item) if name == key}
            if len(lengths) > 1 or len(inner) > len(items):
                return False
    return True


def _is_timed(item: Any) -> bool:
    """Whether an item is an object with a time or a frame's number, itself or in its header."""
    if not isinstance(item, dict):
        return False
    keys = [key for key, value in item.items() if not isinstance(value, list)]
    has_time = any(is_clock(key) or words(key) & _COUNTERS for key in keys)
    return has_time or _is_timed(item.get("header"))


def _lists(value: Any, key: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Yield the outermost lists in a value that are not empty, each with its key.

    `key` is that of `value` itself.
    """
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _lists(member, name)
    elif isinstance(value, list) and value:
        yield key, value
