"""Read JSON and JSON Lines as a container. Only the numbers that change are written anew.

A literal is a number, null, true or false in the text. In the parsed values each is replaced by its
index (see `json_text`), so an array of such indices says where its numbers are written.

A container is a file of several streams, and a stream is the columns on one clock. A `Path` is the
keys that lead to a value. A frame is an array's value at one moment, and a `Vector` is an object of
x, y, z and perhaps w, held as a list.
"""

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
from rotortool.files.containers.json_rows import UNNAMED, Row, RowFinder, Rows, Vector
from rotortool.files.containers.json_text import JsonText
from rotortool.files.containers.shapes import NamedArray, Path, flat_frames, words
from rotortool.files.containers.trees import ArrayColumn, Tree, is_clock
from rotortool.files.formats import format_by_name

_PICTURES = frozenset(["img", "image", "file", "filename"])
"""Rows that name a picture and have no clock are the cameras of a scene, in any order."""
_WHOLE = re.compile(rb"-?\d{1,18}|-?[1-8]\d{18}")


class _Literals(NamedTuple):
    """The literals that hold the numbers of an array."""

    indices: Indices
    """Their indices, in the array's shape. A frame that is one null has `~index` throughout."""
    example: Any
    """A frame as it is written, whose form a null takes when it is filled."""


class Json(Container[ArrayColumn]):
    """A JSON text as a container.

    A list of objects is a table with a row for each. Other arrays are taken as in HDF5. `source` is
    the input, which is read and parsed at once. `files` closes what is opened for it.
    """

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
        self._literals: dict[NamedArray, _Literals] = {}
        _require_shallow(self.name, values)

    def read(self) -> Iterator[Stream[ArrayColumn]]:
        """Return the streams of known rotations, then those whose names only hint at some.

        If no rotations are known, 2D arrays follow as streams with no names.
        """
        text = self._text
        finder = RowFinder(lambda index: text.literals[index].decode())
        *tables, loose = finder.tables(text.values if self._is_lines else text.values[0])
        facts = {p: float(text.numbers[v]) for p, v in loose.rows[0].items() if isinstance(v, int)}
        arrays = list(filter(None, (self._array(*field, None) for field in loose.rows[0].items())))
        trees = [(Tree(arrays, facts, "."), arrays, True)]
        for table in tables:
            for arrays, candidates in self._fields(table):
                is_motion = not _are_cameras(table.rows[0])
                trees.append((Tree(arrays, facts, "."), candidates, is_motion))
        stated, others = [], []
        for tree, candidates, is_motion in trees:
            found = list(tree.streams(set(candidates)))
            unsure = [] if found else list(tree.named_columns(set(candidates)))
            for stream in (*found, *unsure):
                stream.is_motion = is_motion
            stated += found
            others += unsure
        bare = () if stated else (stream for tree, *_ in trees for stream in tree.bare_rows())
        return iter([*stated, *others, *bare])

    def write(self, target: IO[bytes], changes: Sequence[CellChange[ArrayColumn]]) -> None:
        """Write the text to `target`, with new literals for the numbers in `changes`.

        A number that is not finite becomes NaN if the file has any NaN, and else null. A frame that
        was a single null takes the form of the other frames.
        """
        absent = b"NaN" if b"NaN" in self._text.literals else b"null"
        new: dict[int, bytes] = {}
        filled = defaultdict[tuple[NamedArray, int], dict[int, float]](dict)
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

    def _fields(self, table: Rows) -> Iterator[tuple[list[NamedArray], list[NamedArray]]]:
        """Group a table's fields by the rows that have them, and yield two lists for each group.

        The first has the arrays of all fields that those rows share, among which may be their
        clock. The second has just the group's own fields, which are in no other row.
        """
        rows_of = defaultdict[Path, list[int]](list)
        for index, row in enumerate(table.rows):
            for path in row:
                rows_of[path].append(index)
        sets = defaultdict[tuple[int, ...], list[Path]](list)
        for path, indices in rows_of.items():
            sets[tuple(indices)].append(path)
        for row_indices, paths in sets.items():
            rows = [table.rows[index] for index in row_indices]
            shared = [path for path in rows[0] if all(path in row for row in rows)]
            arrays = {
                path: self._array(
                    (*table.path, *path) or UNNAMED, None, [row[path] for row in rows]
                )
                for path in shared
            }
            yield list(filter(None, arrays.values())), list(filter(None, map(arrays.get, paths)))

    def _array(self, path: Path, value: Any, frames: list[Any] | None) -> NamedArray | None:
        """Return the array of a `value`, or of a field's values in `frames`, if they make one.

        `frames` has the field's value in each row, and is None for a `value` that is in no table.
        The result is None unless they are numbers of one shape, or the strings of a clock. Where
        the numbers stand in the text is noted for `write`.
        """
        text, example = self._text, value
        if frames is not None:
            value, example = frames, next((f for f in frames if isinstance(f, list)), None)
        elif isinstance(value, list):
            example = next((frame for frame in value if isinstance(frame, list)), None)
        else:
            return None
        if is_clock(path[-1]) and value and all(isinstance(item, str) for item in value):
            dates = np.array(value, object)
            return NamedArray(
                path, ".".join(path), dates.shape, dates.dtype, dates.__getitem__, [0]
            )
        if (indices := self._indices(value, example)) is None:
            return None
        numbers = text.numbers[np.where(indices < 0, ~indices, indices)]
        if indices.ndim == 1 and any(map(is_clock, path[-2:])) and not isinstance(value, Vector):
            literals = [text.literals[index] for index in indices.tolist()]
            if len(literals) != 3 and all(map(_WHOLE.fullmatch, literals)):
                numbers = np.array(list(map(int, literals)), np.int64)
        is_ordered = any(isinstance(item, Vector) and len(item) == 4 for item in (value, example))
        array = NamedArray(path, ".".join(path), numbers.shape, numbers.dtype, numbers.__getitem__)
        array.order = "xyzw" if is_ordered else ""
        array.time_axes = [0, None] if frames is None else [0]
        self._literals[array] = _Literals(indices, example)
        return array

    def _indices(self, frames: list[Any], example: Any) -> Indices | None:
        """Return the indices of some frames' literals, if all are null or numbers of one form.

        The result is (frames, ...), or else None. `example` is a frame that is a list, if any is. A
        frame that is one null is given its shape, with `~index` throughout.
        """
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
    """Whether a value is a string, or a list with one at any depth."""
    return isinstance(value, str) or (isinstance(value, list) and any(map(_has_text, value)))


def _are_cameras(row: Row) -> bool:
    """Whether a row names a picture and has no clock, as the cameras of a scene do."""
    names = [path[-1] for path in row if path]
    return any(words(name) & _PICTURES for name in names) and not any(map(is_clock, names))


def _like(example: Any, numbers: Iterator[float | None]) -> Any:
    """Arrange some numbers in the lists and objects of an example.

    They are taken in order. None among them stands for null.
    """
    if isinstance(example, Vector):
        return dict(zip(example.keys, numbers, strict=False))
    if isinstance(example, list):
        return [_like(item, numbers) for item in example]
    return next(numbers)


def _require_shallow(name: str, values: list[Any]) -> None:
    """Raise if the parsed `values` of the file called `name` are nested beyond the limit."""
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
