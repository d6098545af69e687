"""Decide which named arrays hold rotations, for `trees`.

The rules for the names of NPZ's members propose a meaning. An NPZ file is one motion, but a tree of
arrays has all sorts of things, so here the numbers must agree. A role is what one number of a pose
is, such as `qw` or `r12`, and a reading gives all of a body's numbers their roles.

A frame is an array's numbers at one moment. `time_axis` is the axis along which the frames lie: 0,
−1, or None for a single frame. An array's siblings are the arrays in the same group of the file,
and `name_words` are the words of its name. A member is an array as NPZ's rules know it, by its name
and shape.
"""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from rotortool.files.array_header import ArrayHeader
from rotortool.files.containers.container import Array
from rotortool.files.npz import meanings
from rotortool.files.npz.archive import Member
from rotortool.files.npz.meanings import Roles

Path = tuple[str, ...]

MOST_BODIES = 1000
_LOOKED_AT = 200
"""So many frames are read to see what an array holds."""
_EXACT, _ROUGH = 1e-3, 0.2
"""How far from unit the usual rotation may be, if its name does not say that it is one, or does.

Four joint angles of an arm at rest may well have a norm within a hundredth of 1.
"""
_SYNONYMS = {
    **dict.fromkeys(["qvec", "xquat", "attitude"], "rotation"),
    **dict.fromkeys(["tvec", "xpos", "xyz", "location", "loc"], "position"),
    "rvec": "rotvec",
}
_ABOUT_ROTATIONS = re.compile(r"cov|std|var(iance)?$|err|noise|sigma|mean|^(min|max|dot|rates?)$")
_TRANSFORMS = frozenset(["transform", "matrix", "extrinsic", "extrinsics"])
_MATRICES = {9: (3, 3), 12: (3, 4), 16: (4, 4)}
_ONE_POSE = ((3,), (4,), (7,), (9,), (12,), (16,), *_MATRICES.values())


@dataclass(eq=False)
class NamedArray:
    """An array in a tree, which is read only if it is needed."""

    path: Path
    name: str
    """The path as the format spells it."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Any], Array]
    """A function that returns the part of the array that an index picks."""
    time_axes: Sequence[int | None] = (0, -1, None)
    """The axes that may be its frames, the likeliest first. None stands for a single frame."""
    order: str = ""
    """wxyz or xyzw, if the file says in which order any quaternions in it are."""
    unit: str = ""
    """The unit of any times in it, such as ms, if the file states one."""


class View(NamedTuple):
    """One way to see an array as frames of some shape."""

    array: NamedArray
    time_axis: int | None
    cells: Array
    """A frame, with the index of each of its numbers among those of the array's frame."""

    @property
    def frames(self) -> int:
        return 1 if self.time_axis is None else self.array.shape[self.time_axis]

    def rows(self, count: int | None = None) -> Array:
        """Read the first `count` frames, or all, in their stored order and flat: (n, numbers).

        The result has fewer than `count` rows if the array has fewer frames.
        """
        first = slice(count)
        index = {0: first, -1: (..., first), None: ...}[self.time_axis]
        return flat_frames(self.array.read(index), self.time_axis)

    def member(self) -> Member:
        """Describe the view as a member of an NPZ file, for NPZ's rules."""
        header = ArrayHeader((self.frames, *self.cells.shape), self.array.dtype)
        return Member(zipfile.ZipInfo(_npz_name(self.array)), header)


class Rotations(NamedTuple):
    """An array with a rotation of each of some bodies in each frame."""

    view: View
    readings: list[Roles]
    """The roles of a body's numbers. Several, if the file does not settle their order."""
    positions: View | None


def flat_frames(values: Array, time_axis: int | None) -> Array:
    """Return an array with a row for each frame: (frames, numbers)."""
    frames = values[None] if time_axis is None else np.moveaxis(values, time_axis, 0)
    return frames.reshape(len(frames), math.prod(frames.shape[1:]))


def words(name: str) -> frozenset[str]:
    """Return the words of a name, as NPZ's rules split it."""
    return meanings.words(Member(zipfile.ZipInfo(name), None))


def rotations_of(array: NamedArray, siblings: Sequence[NamedArray]) -> Rotations | None:
    """Return how an array holds rotations, and which sibling has their positions; or None.

    Of several views that fit, the one whose rotations are nearest to unit is taken.
    """
    name_words = words(_npz_name(array))
    if (
        array.dtype.kind != "f"
        or array.dtype.itemsize > 8
        or any(map(_ABOUT_ROTATIONS.match, name_words))
    ):
        return None
    found: list[tuple[float, Rotations]] = []
    for view in _views(array, name_words):
        member = view.member()
        places = {place.member(): place for place in _positions(view, siblings)}
        others = [Member(zipfile.ZipInfo(sibling.path[-1]), None) for sibling in siblings]
        look = cache(partial(_sample, view))
        skeletons = meanings.skeletons([member, *places], others, look, [])
        for skeleton in skeletons:
            if skeleton.member is not member:
                continue
            readings, sample = _in_order(skeleton.readings, array.order), look(member)
            if (misfit := _misfit(sample, readings[0])) <= _tolerance(array, readings[0]):
                positions = places[skeleton.positions] if skeleton.positions else None
                view = _in_rows(view, sample, readings[0])
                found.append((max(misfit, _EXACT), Rotations(view, readings, positions)))
        if found and found[-1][0] == _EXACT:
            break
    return min(found, key=lambda candidate: candidate[0])[1] if found else None


def _sample(view: View, member: Member) -> Array:
    """Return the first frames of a view in its shape. NPZ's rules pass the unused `member`.

    The result is float64, (frames, *view.cells.shape).
    """
    return view.rows(_LOOKED_AT)[:, view.cells].astype(float)


def _npz_name(array: NamedArray) -> str:
    """Return an array's name in the words that NPZ's rules know."""
    name = re.sub("[A-Za-z]+", lambda word: _SYNONYMS.get(word[0].lower(), word[0]), array.path[-1])
    if name in ("t", "T") and 3 in array.shape[-1:] and array.shape[-2:] != (3, 3):
        return "translation"
    return name


def _frame(array: NamedArray, time_axis: int | None) -> tuple[int, ...]:
    """Return the shape of one frame of an array."""
    return {0: array.shape[1:], -1: array.shape[:-1], None: array.shape}[time_axis]


def _views(array: NamedArray, name_words: frozenset[str]) -> Iterator[View]:
    """Yield the ways to see an array as (frames, bodies, ...), the likeliest first."""
    is_quaternions = _says_quaternions(name_words)
    axes = array.time_axes
    if None in axes and array.shape in _MATRICES.values() and not is_quaternions:
        axes = [None]  # the rows of a matrix are unit vectors, and no quaternions
    for axis in axes:
        frame = _frame(array, axis)
        size = math.prod(frame)
        shapes = []
        if not frame or 0 in array.shape or (axis is None and frame not in _ONE_POSE):
            continue
        if frame in _MATRICES.values() or frame in ((3,), (4,), (7,)):
            shapes.append((1, *frame))
        if len(frame) > 1:
            shapes.append(frame)
        elif is_quaternions and size % 4 == 0:
            shapes.append((size // 4, 4))
        elif size > 4:
            if size in _MATRICES:
                shapes.append((1, *_MATRICES[size]))
            shapes.append(frame)
        for shape in shapes[:1] if axis is None else shapes:
            if size <= 16 * MOST_BODIES and (
                axis is not None or size > 7 or _is_named_as_rotation(array)
            ):
                yield View(array, axis, np.arange(size).reshape(shape))


def _is_named_as_rotation(array: NamedArray) -> bool:
    return meanings.is_telling(Member(zipfile.ZipInfo(_npz_name(array)), None))


def _positions(rotations: View, siblings: Sequence[NamedArray]) -> Iterator[View]:
    """Yield the siblings with as many frames of points, and the same numbers in their names."""
    array, axis = rotations.array, rotations.time_axis
    numbers = re.findall(r"\d+", array.path[-1])
    for other in siblings:
        size = math.prod(_frame(other, axis))
        fits = other.shape and size % 3 == 0 and 0 < size <= 3 * MOST_BODIES
        if fits and other is not array and re.findall(r"\d+", other.path[-1]) == numbers:
            cells = np.arange(size).reshape(-1, 3) if size > 3 else np.arange(3)
            if (view := View(other, axis, cells)).frames == rotations.frames:
                yield view


def _says_quaternions(name_words: frozenset[str]) -> bool:
    """Whether a word of a name starts with "quat"."""
    return any(word.startswith("quat") for word in name_words)


def _in_order(readings: list[Roles], order: str) -> list[Roles]:
    """Return the readings that have the stated order of a quaternion; all of them if none has.

    `order` is "wxyz" or "xyzw", or "" if the file states none.
    """
    fitting = [r for r in readings if order == "".join(n[1] for n in r if n.startswith("q"))]
    return fitting or readings


def _tolerance(array: NamedArray, roles: Roles) -> float:
    """Return how far from unit an array's rotations may be. A clearer name allows more.

    This is the limit on `_misfit`, for the reading `roles`. It is infinite if the file leaves no
    doubt that they are quaternions.
    """
    name_words = words(_npz_name(array))
    if "q" in name_words and not array.order:  # an arm's joint angles are called so too
        return _ROUGH / 4 if len(roles) == 4 else _EXACT
    if "qw" in roles and (
        _says_quaternions(name_words) or (array.order and _is_named_as_rotation(array))
    ):
        return math.inf
    return _ROUGH if _is_named_as_rotation(array) or name_words & _TRANSFORMS else _EXACT


def _misfit(sample: Array, roles: Roles) -> float:
    """Return the median distance from unit of a sample's rotations. Missing ones do not count.

    `sample` is (frames, ...), with a number for each of `roles` in each body. The distance is that
    of a quaternion's norm from 1, or the largest entry of |R Rᵀ − I|. A matrix whose determinant is
    not positive is infinitely far. With no rotations the result is 0.
    """
    values = sample.reshape(-1, len(roles))
    rotations = values[:, [i for i, role in enumerate(roles) if re.fullmatch("q.|r[1-3]{2}", role)]]
    rotations = rotations[np.isfinite(rotations).all(axis=1) & rotations.any(axis=1)]
    if not rotations.size:
        return 0.0
    with np.errstate(all="ignore"):
        if "qw" in roles:
            return float(np.median(abs(np.linalg.norm(rotations, axis=1) - 1)))
        matrices = rotations.reshape(-1, 3, 3)
        squares = matrices @ matrices.swapaxes(1, 2)
        misfits = abs(squares - np.eye(3)).max(axis=(1, 2))
        return float(np.median(np.where(np.linalg.det(matrices) > 0, misfits, np.inf)))


def _in_rows(view: View, sample: Array, roles: Roles) -> View:
    """Return the view, with its 4 × 4 matrices transposed if their last row is the translation.

    `sample` has its first frames, (frames, ..., 4, 4). A view with fewer than 16 `roles` has no
    such matrices, and stays as it is.
    """
    if len(roles) < 16:
        return view
    sample = np.nan_to_num(sample)
    is_transposed = sample[..., 3, :3].any() and not sample[..., :3, 3].any()
    return view._replace(cells=view.cells.swapaxes(-1, -2)) if is_transposed else view
