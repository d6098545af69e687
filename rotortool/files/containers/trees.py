"""The streams of a tree of named arrays, as HDF5 and JSON have: tracks, clocks and rates."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rotortool.files.base import StatedTrack, distinct
from rotortool.files.containers.container import Array, Stream
from rotortool.files.containers.shapes import Named, Path, Rotations, View, rotations_of, words
from rotortool.files.npz import meanings

_TIME = "time [s]"
_WIDEST, _LONGEST = 500, 1_000_000
"""Of an array with no names for its columns, in which tracks are searched for."""
_HINT = re.compile(r"quat|rot|ori|euler|rpy|roll|yaw|(?<![a-z])(q_?[w0]|w|[rm]_?(11|00)|e12|rx)\b")
"""Some name must have this before the columns of a group are searched for tracks."""


class Cell(NamedTuple):
    """Where a column is: one number of each frame of an array."""

    array: Named
    time_axis: int | None
    number: int


class Tree:
    """Some arrays, and the single numbers or `facts` about them and about their groups."""

    def __init__(self, arrays: Sequence[Named], facts: Mapping[Path, float], joint: str) -> None:
        """`joint` stands between the parts of a path in a name."""
        self._arrays, self._joint = arrays, joint
        self._groups, self._clocks = (
            defaultdict[Path, list[Named]](list),
            defaultdict[Path, list[Named]](list),
        )
        for array in arrays:
            self._groups[array.path[:-1]].append(array)
            if (owner := _timed_group(array)) is not None:
                self._clocks[owner].append(array)
        self._rates: dict[Path, float] = {}
        for path, value in facts.items():
            name = re.sub("(?<=[a-z])(?=[A-Z])", "_", path[-1]).lower()
            if name in meanings.RATES | meanings.PERIODS and 1e-12 < value < 1e12:
                self._rates.setdefault(path[:-1], value if name in meanings.RATES else 1 / value)

    def streams(self, own: Collection[Named] | None = None) -> Iterator[Stream[Cell]]:
        """The streams of the arrays that are known to be rotations, or of its `own` among them.

        Those of one episode that have the same clock are one stream.
        """
        found = defaultdict[tuple[Path, int, tuple[Named, ...], float | None], list[Rotations]](
            list
        )
        taken: set[Named] = set()
        for array in self._arrays:
            siblings = [each for each in self._groups[array.path[:-1]] if each not in taken]
            if (own is None or array in own) and (rotations := rotations_of(array, siblings)):
                taken |= {array, (rotations.positions or rotations.view).array}
                frames = rotations.view.frames
                key = _episode(array.path), frames, self._clock(array, frames), self._rate(array)
                found[key].append(rotations)
        for (episode, frames, clocks, rate), members in found.items():
            title = (
                self._joint.join(episode) if episode and members[1:] else members[0].view.array.name
            )
            stream = _timed(title, frames, clocks, rate)
            groups = zip(*(each.view.array.path[:-1] for each in members), strict=False)
            shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, groups)))
            for each in members:
                short = self._joint.join(each.view.array.path[shared:]) if members[1:] else ""
                stream.tracks = [*stream.tracks, *_tracks(stream, each, short, self._joint)]
            yield stream

    def named_columns(self, only: Collection[Named] | None = None) -> Iterator[Stream[Cell]]:
        """The lists of numbers of each group side by side, if their names may be those of roles."""
        for group, arrays in self._groups.items():
            by_length = defaultdict[int, list[Named]](list)
            for array in arrays:
                is_narrow = array.shape[1:] in ((), (3,)) and array.shape and 0 in array.time_axes
                if is_narrow and array.dtype.kind == "f" and _timed_group(array) is None:
                    by_length[array.shape[0]].append(array)
            for frames, own in by_length.items():
                hinted = [array for array in own if _HINT.search(array.path[-1].lower())]
                if frames and any(only is None or array in only for array in hinted):
                    title = self._joint.join(group) or own[0].name
                    stream = _timed(title, frames, self._clock(own[0], frames), self._rate(own[0]))
                    for array in own:
                        names = (
                            [f"{array.name}_{i}" for i in range(3)]
                            if array.shape[1:]
                            else [array.name]
                        )
                        _add(stream, View(array, 0, np.arange(len(names))), names)
                    yield stream

    def bare_rows(self) -> Iterator[Stream[Cell]]:
        """Each array of rows of numbers, in which only the numbers can show tracks."""
        for array in self._arrays:
            rows, width = array.shape if len(array.shape) == 2 else (0, 0)
            # Four numbers alone have been tried as a quaternion, and by a stricter rule.
            if 1 < rows <= _LONGEST and 4 < width <= _WIDEST and array.dtype.kind == "f":
                stream = Stream[Cell](array.name, {}, {}, rate=self._rate(array), named=False)
                _add(stream, View(array, 0, np.arange(width)), [str(i + 1) for i in range(width)])
                _add_up_durations(stream)
                yield stream

    def _clock(self, array: Named, frames: int) -> tuple[Named, ...]:
        """The nearest clocks of the right length. Of several, those that share most words."""
        said = words(array.path[-1])
        for depth in reversed(range(len(array.path))):
            near = self._clocks.get(array.path[:depth], ())
            if clocks := [clock for clock in near if clock.shape[0] == frames]:
                shared = [len(said & words(clock.path[-1])) for clock in clocks]
                return tuple(c for c, n in zip(clocks, shared, strict=True) if n == max(shared))
        return ()

    def _rate(self, array: Named) -> float | None:
        owners = (array.path[:depth] for depth in reversed(range(len(array.path) + 1)))
        return next((self._rates[owner] for owner in owners if owner in self._rates), None)


def is_clock(name: str) -> bool:
    """Whether a name is that of the time of a frame."""
    return bool(words(name) & meanings.CLOCKS) and name.lower() not in meanings.PERIODS


def _timed_group(array: Named) -> Path | None:
    """The group that an array may be the clock of. A stamp may be in parts, and in a header."""
    if array.shape[1:] not in ((), (1,)) or not array.shape or 0 not in array.time_axes:
        return None
    path = array.path
    if path[-1].lower() in ("sec", "secs", "nsec", "nsecs", "nanosec") and path[1:]:
        path = path[:-1]
    if not is_clock(path[-1]):
        return None
    return path[:-2] if path[-2:-1] == ("header",) else path[:-1]


def _episode(path: Path) -> Path:
    """The groups above an array up to the first that has a number; all of them if none has."""
    numbered = (depth for depth, part in enumerate(path[:-1], 1) if re.search(r"\d", part))
    return path[: next(numbered, -1)]


def _timed(title: str, frames: int, clocks: Sequence[Named], rate: float | None) -> Stream[Cell]:
    """A stream with just its times."""
    names = [".".join(c.path[-1 - (not is_clock(c.path[-1])) :]) for c in clocks]
    columns: dict[str, Array] = {
        name + f" [{clock.unit}]" * bool(clock.unit): clock.read(...).reshape(frames)
        for name, clock in zip(distinct(names), clocks, strict=True)
    }
    if rate and not clocks:
        columns[_TIME] = np.arange(frames) / rate
    return Stream(title, columns, {}, rate=rate)


def _add_up_durations(stream: Stream[Cell]) -> None:
    """Make times of a first column that gives each frame the same duration, as DeepMimic's does."""
    name, durations = next(iter(stream.columns.items()))
    if len(durations) > 2 and 0 < durations[0] < 1 and (durations[:-1] == durations[0]).all():
        stream.columns[name] = np.arange(len(durations)) * durations[0]
        del stream.places[name]


def _add(stream: Stream[Cell], view: View, names: list[str]) -> list[str]:
    """Give a stream a column for each number of a view's frames. Returns their final names."""
    rows, names = view.rows(), distinct([*stream.columns, *names])[len(stream.columns) :]
    for name, number in zip(names, view.cells.ravel().tolist(), strict=False):
        stream.columns[name] = np.ascontiguousarray(rows[:, number])
        stream.places[name] = Cell(view.array, view.time_axis, number)
    return names


def _tracks(
    stream: Stream[Cell], rotations: Rotations, short: str, joint: str
) -> Iterator[StatedTrack]:
    """Add the columns of an array of rotations, whose names start with `short`, and its tracks."""
    view, readings, positions = rotations
    name, width = view.array.name, len(readings[0])
    count = math.prod(view.cells.shape) // width
    bodies = [f"{name}{joint}{index}" for index in range(count)] if count > 1 else [name]
    stem = short or view.array.path[-1]
    stems = [f"{stem}{joint}{i}_" for i in range(count)] if count > 1 else [short and f"{short}_"]
    numbers = iter(range(4))
    # A name must not say more than the file did.
    parts = [f"quat_{next(numbers)}" if readings[1:] and r[0] == "q" else r for r in readings[0]]
    points = []
    if positions:
        placed = stems[: positions.cells.size // 3]
        points = _add(stream, positions, [stem + axis for stem in placed for axis in "xyz"])
    columns = _add(stream, view, [stem + part for stem in stems for part in parts])
    for index, body in enumerate(bodies):
        own = columns[index * width : (index + 1) * width]
        place = dict(zip("xyz", points[3 * index :], strict=False))
        first, *doubts = (dict(zip(roles, own, strict=True)) | place for roles in readings)
        constants = {first.pop(r): value for r, value in meanings.LAST_ROW.items() if r in first}
        yield StatedTrack(body, "shape", first, tuple(doubts), constants)
