"""Read HDF5 files through h5py, and patch a copy, which keeps attributes, chunks and filters.

A container is a file of several streams, and a stream is the columns on one clock. A group is
HDF5's own, and a `Path` is the names from the root down to an object. An order is "wxyz" or "xyzw"
for quaternions, or "" if the file states none.
"""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

import numpy as np

from rotortool.errors import RotortoolError, import_extra
from rotortool.files.array_header import native
from rotortool.files.base import Source
from rotortool.files.containers.container import (
    Array,
    CellChange,
    Container,
    Stream,
    edited_copy,
    first_few,
    path_of,
)
from rotortool.files.containers.shapes import NamedArray, Path, words
from rotortool.files.containers.trees import ArrayColumn, Tree

MAX_HELD_BYTES = 2 << 30
"""The most bytes in all the datasets of poses, which are held whole."""
MAX_CHUNK_BYTES = 512 << 20
MAX_DEPTH = 100
_DAMAGE = (OSError, RuntimeError, KeyError, ValueError, TypeError)
_ORDERS = {"wxyz": r"w\W*q?x\W*q?y\W*q?z|scalar.first", "xyzw": r"x\W*q?y\W*q?z\W*q?w|scalar.last"}
_UNITS = {"s": "s|sec|seconds?", "ms": "ms|millis.*", "us": "us|µs|micros.*", "ns": "ns|nanos.*"}


class Hdf5(Container[ArrayColumn]):
    """An HDF5 file as a container.

    A dataset whose numbers are in another file is not read: a write would change that file.
    `source` is the input, and `files` closes whatever is opened for it.
    """

    format = "hdf5"
    holds = "no dataset has quaternions, rotation matrices or rotation vectors"

    def __init__(self, source: Source, files: contextlib.ExitStack) -> None:
        super().__init__(source, files)
        self._h5py = import_extra("h5py", "hdf5", f"{self.name}: reading HDF5")
        self._path = path_of(source, files)
        self._arrays: dict[NamedArray, tuple[str, str | None]] = {}
        """The name of each array's dataset, and its field if that dataset has records."""
        self._facts: dict[Path, float] = {}
        """The single numbers among attributes and datasets, one of which may be a rate."""
        self._remarks = defaultdict[str, list[str]](list)
        """For each warning, the datasets that it is about."""
        self._held = 0
        self._rounded: set[str] = set()
        with self._errors():
            self._file = files.enter_context(self._h5py.File(self._path, "r", locking=False))

    def read(self) -> Iterator[Stream[ArrayColumn]]:
        """Return the streams of the datasets of rotations, and warn of datasets with a problem.

        If there are none, return those of other arrays, in which poses are still to be searched
        for.
        """
        with self._errors():
            self._visit(self._file, (), "", set())
            tree = Tree(list(self._arrays), self._facts, "/")
            streams = list(tree.streams())
            streams = streams or [*tree.named_columns(), *tree.bare_rows()]
        for stream in streams:
            for name in self._rounded & {cell.array.name for cell in stream.places.values()}:
                self._remarks["stored with scaleoffset, which rounds new numbers"].append(name)
        self.warnings += [
            f"{first_few(names)}: {remark}" for remark, names in self._remarks.items()
        ]
        return iter(streams)

    def write(self, target: IO[bytes], changes: Sequence[CellChange[ArrayColumn]]) -> None:
        """Write to `target` a copy of the file, with each dataset that has `changes` rewritten."""
        by_array = defaultdict[NamedArray, list[CellChange[ArrayColumn]]](list)
        for change in changes:
            by_array[change.place.array].append(change)
        with edited_copy(self._path, target) as path:
            if not changes:
                return
            with self._h5py.File(path, "r+", locking=False) as copy:
                for array, array_changes in by_array.items():
                    name, field = self._arrays[array]
                    stored = copy[name][...]
                    for change in array_changes:
                        _put(stored if field is None else stored[field], change)
                    copy[name][...] = stored

    def _visit(self, group: Any, path: Path, order: str, seen: set[Any]) -> None:
        """Note all that is below a group, in the order of the numbers in the names.

        `order` is that of quaternions, if a group above states it. An object with several names is
        taken once, and soft links only give further names. `path` is the group's own, and `seen`
        collects the ids of the objects that have been taken.
        """
        if len(path) > MAX_DEPTH:
            raise self.error(f"its groups are nested more than {MAX_DEPTH} deep")
        seen.add(group.id)
        order = self._attributes(group, path).get("order", order)
        for name in sorted((n for n in group if isinstance(n, str)), key=_natural):
            link = group.get(name, getlink=True)
            item_path = (*path, name)
            if isinstance(link, self._h5py.ExternalLink):
                self._remarks["in another file, and left as it is"].append("/".join(item_path))
            elif isinstance(link, self._h5py.HardLink) and (item := group[name]).id not in seen:
                if isinstance(item, self._h5py.Group):
                    self._visit(item, item_path, order, seen)
                elif isinstance(item, self._h5py.Dataset) and item.shape is not None:
                    if self._h5py.h5o.get_info(item.id).rc > 1:
                        seen.add(item.id)
                    self._note(item, item_path, order)

    def _note(self, dataset: Any, path: Path, order: str) -> None:
        """Add a dataset of numbers, or each numeric field of its records, to the arrays.

        `path` is the dataset's, and `order` holds unless its attributes state another. A dataset of
        a single number is also kept in `_facts`, since it may be a rate.
        """
        name, dtype = "/".join(path), dataset.dtype
        if dataset.is_virtual or dataset.external:
            self._remarks["in another file, and left as it is"].append(name)
            return
        if dataset.size == 1 and dtype.kind in "fiu":
            self._facts[path] = float(self._read(name, None, ...).item())
        if dtype.kind in "iu" and any(word.startswith("quat") for word in words(path[-1])):
            self._remarks["whole numbers cannot hold a rotation; left as it is"].append(name)
        if dataset.scaleoffset is not None:
            self._rounded.add(name)
        stated = self._attributes(dataset, path)
        for field in dtype.names or [None]:
            kind = dtype if field is None else dtype[field]
            shape = dataset.shape + kind.shape
            array_path = (*path, field) if field else path
            if kind.base.kind in "fiu" and shape:
                array = NamedArray(
                    array_path,
                    "/".join(array_path),
                    shape,
                    kind.base,
                    partial(self._read, name, field),
                )
                array.order, array.unit = stated.get("order", order), stated.get("unit", "")
                if field:
                    array.time_axes = (0,)
                self._arrays[array] = name, field

    def _attributes(self, item: Any, path: Path) -> dict[str, str]:
        """Note an object's numeric attributes, and return any "order" and "unit" in the others.

        `item` is the group or dataset at `path`. Its single numbers go into `_facts`. The unit is
        one of time, such as "ms".
        """
        stated: dict[str, str] = {}
        for key in item.attrs:
            try:
                value = np.asarray(item.attrs[key])
            except (OSError, TypeError):  # a type that NumPy does not have
                continue
            if value.size == 1 and value.dtype.kind in "fiu":
                self._facts[*path, str(key)] = float(value.item())
            elif value.dtype.kind in "SUO" and value.size <= 16:
                cells = (
                    c.decode(errors="replace") if isinstance(c, bytes) else c for c in value.flat
                )
                stated |= _stated(str(key).lower(), " ".join(map(str, cells)).lower())
        return stated

    def _read(self, name: str, field: str | None, index: Any) -> Array:
        """Read what an index picks of a dataset or of one of its fields, within the size limits.

        `name` is the dataset's path, and `field` is None unless it has records. The result is in
        this machine's byte order.
        """
        dataset = self._file[name]
        chunk = math.prod(dataset.chunks or [0]) * dataset.dtype.itemsize
        if index in (..., slice(None), (..., slice(None))):  # all of it, and not a sample
            self._held += dataset.nbytes
        for what, size, limit in (
            (f'a chunk of "{name}" has', chunk, MAX_CHUNK_BYTES),
            (f'with "{name}" its poses have', self._held, MAX_HELD_BYTES),
        ):
            if size > limit:
                raise self.error(f"{what} {size:,} bytes, and the limit is {limit >> 20:,} MiB")
        return native(np.asarray(dataset[index] if field is None else dataset[index][field]))

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        """Turn what h5py raises on a damaged file into an error that names the file."""
        try:
            yield
        except RotortoolError:
            raise
        except _DAMAGE as error:
            detail = str(error).partition("\n")[0][:200]
            raise self.error(f"the HDF5 file is cut off or damaged ({detail})") from error


def _put(stored: Array, change: CellChange[ArrayColumn]) -> None:
    """Put the new values of one column into the whole array, as it is stored."""
    _, axis, number = change.place
    frames = stored[None] if axis is None else np.moveaxis(stored, axis, 0)
    cell = np.unravel_index(number, frames.shape[1:]) if frames.ndim > 1 else ()
    index: Any = (change.rows, *cell)
    frames[index] = change.values


def _stated(key: str, text: str) -> dict[str, str]:
    """Return the "unit" of time or the "order" of quaternions that an attribute states, if any.

    `key` and `text` are its name and value, in lower case. The result is like `{"unit": "ms"}`, or
    empty.
    """
    if key in ("unit", "units"):
        units = [unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, text)]
        return {"unit": units[0]} if units else {}
    orders = [order for order, pattern in _ORDERS.items() if re.search(pattern, text)]
    is_about_order = re.search("order|convention|format|col|label|component|quat|layout", key)
    return {"order": orders[0]} if is_about_order and len(orders) == 1 else {}


def _natural(name: str) -> list[str]:
    """Return a sort key under which `demo_2` comes before `demo_10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
