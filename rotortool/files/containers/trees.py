"""Make streams of a tree of named arrays, as HDF5 and JSON have: tracks, clocks and rates.

A stream is the columns on one clock. An episode is a numbered group, such as `data/demo_3`.

A group is a node of the tree, and a `Path` is the names from the root down. A frame is an array's
numbers at one moment, and a clock is an array of the frames' times. A track is the columns of one
body's rotation or pose, and a role is what one of them holds, such as `qw`. A rate is in hertz.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rotortool.files.base import StatedTrack, distinct
from rotortool.files.containers.container import Array, Stream
from rotortool.files.containers.shapes import NamedArray, Path, Rotations, View, rotations_of, words
from rotortool.files.npz import meanings

_TIME = "time [s]"
_WIDEST, _LONGEST = 500, 1_000_000
"""The most columns and rows of an array with no names in which tracks are searched for."""
_HINT = re.compile(r"quat|rot|ori|euler|rpy|roll|yaw|(?<![a-z])(q_?[w0]|w|[rm]_?(11|00)|e12|rx)\b")
"""Some name must have this before the columns of a group are searched for tracks."""
_StreamKey = tuple[Path, int, tuple[NamedArray, ...], float | None]
"""What the arrays of one stream share: the episode, the number of frames, clocks and rate."""


class ArrayColumn(NamedTuple):
    """The place of a stream's column in an array: one number of each flattened frame."""

    array: NamedArray
    time_axis: int | None
    number: int


class Tree:
    """The arrays of a file, and the single numbers or `facts` about them and their groups."""

    def __init__(
        self, arrays: Sequence[NamedArray], facts: Mapping[Path, float], delimiter: str
    ) -> None:
        """`delimiter` stands between the parts of a path in a name."""
        self._arrays, self._delimiter = arrays, delimiter
        self._groups = defaultdict[Path, list[NamedArray]](list)
        self._clocks = defaultdict[Path, list[NamedArray]](list)
        for array in arrays:
            self._groups[array.path[:-1]].append(array)
            if (owner := _timed_group(array)) is not None:
                self._clocks[owner].append(array)
        self._rates: dict[Path, float] = {}
        for path, value in facts.items():
            name = re.sub("(?<=[a-z])(?=[A-Z])", "_", path[-1]).lower()
            if name in meanings.RATES | meanings.PERIODS and 1e-12 < value < 1e12:
                self._rates.setdefault(path[:-1], value if name in meanings.RATES else 1 / value)

    def streams(self, only: Collection[NamedArray] | None = None) -> Iterator[Stream[ArrayColumn]]:
        """Yield the streams of the arrays, or of `only` some, that are known to be rotations.

        The arrays of one episode that have the same clock are one stream.
        """
        found = defaultdict[_StreamKey, list[Rotations]](list)
        taken: set[NamedArray] = set()
        for array in self._arrays:
            siblings = [other for other in self._groups[array.path[:-1]] if other not in taken]
            if (only is None or array in only) and (rotations := rotations_of(array, siblings)):
                taken |= {array, (rotations.positions or rotations.view).array}
                frames = rotations.view.frames
                key = _episode(array.path), frames, self._clock(array, frames), self._rate(array)
                found[key].append(rotations)
        for (episode, frames, clocks, rate), members in found.items():
            several = len(members) > 1
            title = members[0].view.array.name
            if episode and several:
                title = self._delimiter.join(episode)
            stream = _stream_of_times(title, frames, clocks, rate)
            groups = zip(*(member.view.array.path[:-1] for member in members), strict=False)
            shared = len(list(takewhile(lambda parts: len(set(parts)) == 1, groups)))
            for member in members:
                short = self._delimiter.join(member.view.array.path[shared:]) if several else ""
                stream.tracks = [*stream.tracks, *_tracks(stream, member, short, self._delimiter)]
            yield stream

    def named_columns(
        self, only: Collection[NamedArray] | None = None
    ) -> Iterator[Stream[ArrayColumn]]:
        """Yield each group's arrays of one length as a stream, if a name hints at a rotation.

        Such a stream states no tracks. The hint must be in the name of one of `only`, if that is
        given.
        """
        for group, arrays in self._groups.items():
            by_length = defaultdict[int, list[NamedArray]](list)
            for array in arrays:
                is_narrow = array.shape[1:] in ((), (3,)) and array.shape and 0 in array.time_axes
                if is_narrow and array.dtype.kind == "f" and _timed_group(array) is None:
                    by_length[array.shape[0]].append(array)
            for frames, columns in by_length.items():
                hinted = [array for array in columns if _HINT.search(array.path[-1].lower())]
                if frames and any(only is None or array in only for array in hinted):
                    title = self._delimiter.join(group) or columns[0].name
                    stream = _stream_of_times(
                        title, frames, self._clock(columns[0], frames), self._rate(columns[0])
                    )
                    for array in columns:
                        names = (
                            [f"{array.name}_{i}" for i in range(3)]
                            if array.shape[1:]
                            else [array.name]
                        )
                        _add(stream, View(array, 0, np.arange(len(names))), names)
                    yield stream

    def bare_rows(self) -> Iterator[Stream[ArrayColumn]]:
        """Yield each 2D array as a stream with no names, in which only the numbers show tracks."""
        for array in self._arrays:
            rows, width = array.shape if len(array.shape) == 2 else (0, 0)
            # Four numbers alone have been tried as a quaternion, and by a stricter rule.
            if 1 < rows <= _LONGEST and 4 < width <= _WIDEST and array.dtype.kind == "f":
                stream = Stream[ArrayColumn](
                    array.name, {}, {}, rate=self._rate(array), named=False
                )
                _add(stream, View(array, 0, np.arange(width)), [str(i + 1) for i in range(width)])
                _add_up_durations(stream)
                yield stream

    def _clock(self, array: NamedArray, frames: int) -> tuple[NamedArray, ...]:
        """Return the nearest clocks with so many frames that share most words with an array.

        The nearest are those of the array's own group, or else of the first group above it that has
        any. The result is empty if none has.
        """
        name_words = words(array.path[-1])
        for depth in reversed(range(len(array.path))):
            near = self._clocks.get(array.path[:depth], ())
            if clocks := [clock for clock in near if clock.shape[0] == frames]:
                shared = [len(name_words & words(clock.path[-1])) for clock in clocks]
                return tuple(c for c, n in zip(clocks, shared, strict=True) if n == max(shared))
        return ()

    def _rate(self, array: NamedArray) -> float | None:
        """Return the rate in hertz that an array, or the nearest group above it, states."""
        owners = (array.path[:depth] for depth in reversed(range(len(array.path) + 1)))
        return next((self._rates[owner] for owner in owners if owner in self._rates), None)


def is_clock(name: str) -> bool:
    """Whether a name is that of the time of a frame."""
    return bool(words(name) & meanings.CLOCKS) and name.lower() not in meanings.PERIODS


def _timed_group(array: NamedArray) -> Path | None:
    """Return the group that an array may be the clock of. A stamp may be in parts or a header.

    The result is the group's path, or None if the array is no clock.
    """
    if array.shape[1:] not in ((), (1,)) or not array.shape or 0 not in array.time_axes:
        return None
    path = array.path
    if path[-1].lower() in ("sec", "secs", "nsec", "nsecs", "nanosec") and path[1:]:
        path = path[:-1]
    if not is_clock(path[-1]):
        return None
    return path[:-2] if path[-2:-1] == ("header",) else path[:-1]


def _episode(path: Path) -> Path:
    """Return the groups above an array up to the first with a number; all if none has one."""
    numbered = (depth for depth, part in enumerate(path[:-1], 1) if re.search(r"\d", part))
    return path[: next(numbered, -1)]


def _stream_of_times(
    title: str, frames: int, clocks: Sequence[NamedArray], rate: float | None
) -> Stream[ArrayColumn]:
    """Return a new stream with just its times: the clocks' columns, or one made from the rate.

    `title` names the stream, and `frames` is its number of rows. With neither clocks nor a rate it
    has no columns yet.
    """
    # A part of a stamp, such as `sec`, is named together with the stamp.
    names = [c.path[-1] if is_clock(c.path[-1]) else ".".join(c.path[-2:]) for c in clocks]
    columns: dict[str, Array] = {
        (f"{name} [{clock.unit}]" if clock.unit else name): clock.read(...).reshape(frames)
        for name, clock in zip(distinct(names), clocks, strict=True)
    }
    if rate and not clocks:
        columns[_TIME] = np.arange(frames) / rate
    return Stream(title, columns, {}, rate=rate)


def _add_up_durations(stream: Stream[ArrayColumn]) -> None:
    """Make times of a first column that gives each frame the same duration, as DeepMimic's does."""
    name, durations = next(iter(stream.columns.items()))
    if len(durations) > 2 and 0 < durations[0] < 1 and (durations[:-1] == durations[0]).all():
        stream.columns[name] = np.arange(len(durations)) * durations[0]
        del stream.places[name]


def _add(stream: Stream[ArrayColumn], view: View, names: list[str]) -> list[str]:
    """Give a stream a column for each number of a view's frames. Returns their final names.

    `names` has one for each number. Those that the stream has already get a suffix, such as `_2`.
    """
    rows = view.rows()
    names = distinct([*stream.columns, *names])[len(stream.columns) :]
    for name, number in zip(names, view.cells.ravel().tolist(), strict=False):
        stream.columns[name] = np.ascontiguousarray(rows[:, number])
        stream.places[name] = ArrayColumn(view.array, view.time_axis, number)
    return names


def _tracks(
    stream: Stream[ArrayColumn], rotations: Rotations, short: str, delimiter: str
) -> Iterator[StatedTrack]:
    """Add the columns of an array of rotations to a stream, and yield the track of each body.

    The names of the columns start with `short`, which tells the array from others of the stream. It
    is "" if there are no others. `delimiter` stands between the array's name and a body's index.
    """
    view, readings, positions = rotations
    name, width = view.array.name, len(readings[0])
    count = math.prod(view.cells.shape) // width
    bodies = [f"{name}{delimiter}{index}" for index in range(count)] if count > 1 else [name]
    stem = short or view.array.path[-1]
    stems = (
        [f"{stem}{delimiter}{i}_" for i in range(count)] if count > 1 else [short and f"{short}_"]
    )
    numbers = iter(range(4))
    # A name must not say more than the file did.
    parts = [f"quat_{next(numbers)}" if readings[1:] and r[0] == "q" else r for r in readings[0]]
    points = []
    if positions:
        placed = stems[: positions.cells.size // 3]
        points = _add(stream, positions, [stem + axis for stem in placed for axis in "xyz"])
    columns = _add(stream, view, [stem + part for stem in stems for part in parts])
    for index, body in enumerate(bodies):
        body_columns = columns[index * width : (index + 1) * width]
        place = dict(zip("xyz", points[3 * index :], strict=False))
        first, *doubts = (dict(zip(roles, body_columns, strict=True)) | place for roles in readings)
        constants = {first.pop(r): value for r, value in meanings.LAST_ROW.items() if r in first}
        yield StatedTrack(body, "shape", first, tuple(doubts), constants)
