"""JSON and JSON Lines. Only the numbers that change are written anew."""

import contextlib
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from rotortool.array_types import Indices
from rotortool.files.base import Source
from rotortool.files.containers import json_text
from rotortool.files.containers.container import CellChange, Container, Stream
from rotortool.files.containers.json_rows import UNNAMED, Finder, Row, Rows, Vector
from rotortool.files.containers.json_text import JsonText
from rotortool.files.containers.shapes import Named, Path, flat_frames, words
from rotortool.files.containers.trees import Cell, Tree, is_clock
from rotortool.files.formats import format_by_name

_PICTURES = frozenset(["img", "image", "file", "filename"])
"""Rows that name a picture and have no clock are the cameras of a scene, in any order."""
_WHOLE = re.compile(rb"-?\d{1,18}|-?[1-8]\d{18}")


class _Literals(NamedTuple):
    """Where the numbers of an array are."""

    indices: Indices
    """In the array's shape. All of a frame that is just null have that null's index, inverted."""
    example: Any
    """A frame as it is written."""


class Json(Container[Cell]):
    """A list of objects is a table with a row for each. Other arrays are taken as in HDF5."""

    holds = "no field has quaternions, rotation matrices or rotation vectors"

    def __init__(self, source: Source, files: contextlib.ExitStack) -> None:
        super().__init__(source, files)
        if (source.size or 0) > json_text.MAX_BYTES:
            limit = f"the limit for JSON is {json_text.MAX_BYTES >> 20} MiB"
            raise self.error(f"it has {source.size:,} bytes, and {limit}")
        source.stream.seek(0)
        self._text = JsonText(self.name, source.stream.read())
        values = self._text.values
        self._is_lines = len(values) != 1 or format_by_name(self.name) == "jsonl"
        self.format = "jsonl" if self._is_lines else "json"
        self._literals: dict[Named, _Literals] = {}
        _require_shallow(self.name, values)

    def read(self) -> Iterator[Stream[Cell]]:
        text = self._text
        finder = Finder(lambda index: text.literals[index].decode())
        *tables, loose = finder.tables(text.values if self._is_lines else text.values[0])
        facts = {p: float(text.numbers[v]) for p, v in loose.rows[0].items() if isinstance(v, int)}
        arrays = list(filter(None, (self._array(*field, None) for field in loose.rows[0].items())))
        trees = [(Tree(arrays, facts, "."), arrays, True)]
        for table in tables:
            for arrays, own in self._fields(table):
                trees.append((Tree(arrays, facts, "."), own, not _are_cameras(table.rows[0])))
        stated, others = [], []
        for tree, own, is_motion in trees:
            found = list(tree.streams(set(own)))
            unsure = [] if found else list(tree.named_columns(set(own)))
            for stream in (*found, *unsure):
                stream.is_motion = is_motion
            stated += found
            others += unsure
        bare = () if stated else (stream for tree, *_ in trees for stream in tree.bare_rows())
        return iter([*stated, *others, *bare])

    def write(self, target: IO[bytes], changes: Sequence[CellChange[Cell]]) -> None:
        absent = b"NaN" if b"NaN" in self._text.literals else b"null"
        new: dict[int, bytes] = {}
        filled = defaultdict[tuple[Named, int], dict[int, float]](dict)
        for change in changes:
            array, axis, number = change.place
            indices = flat_frames(self._literals[array].indices, axis)[change.rows, number]
            for index, value in zip(indices.tolist(), change.values.tolist(), strict=True):
                if index < 0:
                    filled[array, ~index][number] = value
                else:
                    new[index] = repr(value).encode() if math.isfinite(value) else absent
        for (array, index), values in filled.items():
            numbers = (values.get(number) for number in range(math.prod(array.shape[1:])))
            new[index] = json.dumps(_like(self._literals[array].example, numbers)).encode()
        target.write(self._text.with_literals(new))

    def _fields(self, table: Rows) -> Iterator[tuple[list[Named], list[Named]]]:
        """For each set of rows that some fields are in: all its fields, and those in no others."""
        rows_of = defaultdict[Path, list[int]](list)
        for index, row in enumerate(table.rows):
            for path in row:
                rows_of[path].append(index)
        sets = defaultdict[tuple[int, ...], list[Path]](list)
        for path, indices in rows_of.items():
            sets[tuple(indices)].append(path)
        for some, own in sets.items():
            rows = [table.rows[index] for index in some]
            shared = [path for path in rows[0] if all(path in row for row in rows)]
            arrays = {
                path: self._array(
                    (*table.path, *path) or UNNAMED, None, [row[path] for row in rows]
                )
                for path in shared
            }
            yield list(filter(None, arrays.values())), list(filter(None, map(arrays.get, own)))

    def _array(self, path: Path, value: Any, frames: list[Any] | None) -> Named | None:
        """The array of a value, or of the values of a field in some frames, if they make one."""
        text, example = self._text, value
        if frames is not None:
            value, example = frames, next((f for f in frames if isinstance(f, list)), None)
        elif isinstance(value, list):
            example = next((frame for frame in value if isinstance(frame, list)), None)
        else:
            return None
        if is_clock(path[-1]) and value and all(isinstance(each, str) for each in value):
            dates = np.array(value, object)
            return Named(path, ".".join(path), dates.shape, dates.dtype, dates.__getitem__, [0])
        if (indices := self._indices(value, example)) is None:
            return None
        numbers = text.numbers[np.where(indices < 0, ~indices, indices)]
        if indices.ndim == 1 and any(map(is_clock, path[-2:])) and not isinstance(value, Vector):
            literals = [text.literals[index] for index in indices.tolist()]
            if len(literals) != 3 and all(map(_WHOLE.fullmatch, literals)):
                numbers = np.array(list(map(int, literals)), np.int64)
        is_ordered = any(isinstance(each, Vector) and len(each) == 4 for each in (value, example))
        array = Named(path, ".".join(path), numbers.shape, numbers.dtype, numbers.__getitem__)
        array.order, array.time_axes = "xyzw" * is_ordered, [0, None] if frames is None else [0]
        self._literals[array] = _Literals(indices, example)
        return array

    def _indices(self, frames: list[Any], example: Any) -> Indices | None:
        """The literals of some frames, if they are numbers of one shape and one kind, or null."""
        literals = self._text.literals
        try:
            if example is not None:
                if len({isinstance(f, Vector) for f in frames if isinstance(f, list)}) > 1:
                    return None
                shape = np.shape(example)
                frames = [
                    np.full(shape, ~f) if isinstance(f, int) and literals[f] == b"null" else f
                    for f in frames
                ]
            indices = np.array(frames, object if _has_text(frames) else None)
        except ValueError:  # they are ragged
            return None
        is_numbers = (
            indices.dtype.kind == "i" and not self._text.is_truth[indices[indices >= 0]].any()
        )
        return indices if is_numbers else None


def _has_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, list) and any(map(_has_text, value)))


def _are_cameras(row: Row) -> bool:
    names = [path[-1] for path in row if path]
    return any(words(name) & _PICTURES for name in names) and not any(map(is_clock, names))


def _like(example: Any, numbers: Iterator[float | None]) -> Any:
    """Some numbers in the form of an example."""
    if isinstance(example, Vector):
        return dict(zip(example.keys, numbers, strict=False))
    return (
        [_like(each, numbers) for each in example] if isinstance(example, list) else next(numbers)
    )


def _require_shallow(name: str, values: list[Any]) -> None:
    for _ in range(json_text.MAX_DEPTH):
        values = [
            member
            for value in values
            if isinstance(value, list | dict)
            for member in (value.values() if isinstance(value, dict) else value)
            if isinstance(member, list | dict)
        ]
    if values:
        raise json_text.too_deep(name)
