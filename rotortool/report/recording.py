"""Every row of the traces that a picture may show, kept in a temporary file.

Which rows deserve a close look is known only at the end of a take, and a pipe cannot be read again.
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices
from rotortool.report.runs import Runs

_HELD_BYTES = 16 << 20
"""A recording that is smaller needs no file."""
_LOADED_ROWS = 1 << 18
"""About how many rows of one track are in memory at a time."""


class Legend(NamedTuple):
    """What the traces of a track mean."""

    rotation: str = "coefficients"
    """What its roles but x, y and z hold together, with their unit."""
    labels: Mapping[str, str] = {}
    """What to call a role, with its unit, where its name does not say enough."""
    length_unit: str | None = None
    comparable: bool = True
    """Whether a role means the same before the command and after it."""
    row_seconds: float | None = None
    """The time from row to row, in a file that has a rate and no column of times."""
    reads_seconds: bool = False
    """Whether the readings of its clock are seconds, though the file may not say so."""
    place: Callable[[Mapping[str, Floats]], tuple[Floats | None, Floats | None]] | None = None
    """Turns n values of each role into rotation matrices (n, 3, 3) and positions (n, 3)."""
    joint: str | None = None
    parent: str | None = None
    """In a skeleton: the joint in whose frame this one moves."""
    offset: Sequence[float] = (0, 0, 0)


class Samples(NamedTuple):
    """The traces of one batch, in the order of some runs. Its stretches start at the `cuts`."""

    traces: Mapping[str, Floats]
    runs: Runs
    cuts: Indices


class _File:
    """Numbers, end to end."""

    def __init__(self) -> None:
        self._stream = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
        self.size = 0

    def append(self, values: NDArray[Any]) -> None:
        self._stream.seek(8 * self.size)
        self._stream.write(np.ascontiguousarray(values, np.float64).data)
        self.size += len(values)

    def read_into(self, values: Floats, start: int) -> None:
        self._stream.seek(8 * start)
        self._stream.readinto(values.data)

    def __del__(self) -> None:
        self._stream.close()


class RecordedRows(NamedTuple):
    """The rows that one batch has of one track. The file has their numbers, and then each trace."""

    file: _File
    names: tuple[str, ...]
    start: int
    stride: int
    """How far one trace lies from the next."""
    size: int
    first_row: int
    last_row: int
    shift: int = 0
    """What to add to the numbers of its rows."""


class Recorder:
    """The pieces of tracks that are numbered from 0."""

    def __init__(self, pieces: Sequence[RecordedRows] = ()) -> None:
        self._file: _File | None = None
        self.pieces = defaultdict[int, list[RecordedRows]](list, {0: [*pieces]} if pieces else {})

    def record(self, samples: Samples, starts: Indices, tracks: Indices) -> None:
        """Keep a batch, given the row of the take and the track that each stretch has there."""
        (traces, runs, cuts), total = samples, int(samples.runs.lengths.sum())
        moves = np.repeat(starts - runs.rows_at(cuts), np.diff(cuts, append=total))
        rows = runs.rows_at(np.arange(total)) + moves
        file = self._file = self._file or _File()
        origin, names = file.size, tuple(traces)
        for values in (rows, *traces.values()):
            file.append(values)
        for start, size in zip(runs.starts.tolist(), runs.lengths.tolist(), strict=True):
            if size:
                own = rows[start : start + size]
                self.pieces[int(tracks[cuts.searchsorted(start)])].append(
                    RecordedRows(
                        file, names, origin + start, total, size, int(own.min()), int(own.max())
                    )
                )

    def extend(self, other: "Recorder", first_row: int) -> None:
        """Add the pieces of another, whose rows count from `first_row`."""
        for track, pieces in other.pieces.items():
            self.pieces[track] += [each._replace(shift=each.shift + first_row) for each in pieces]

    def only(self, track: int) -> "Recorder":
        """The pieces of one track, as those of track 0."""
        return Recorder(self.pieces.get(track, ()))


class Curves(NamedTuple):
    """Some traces of a track at n rows."""

    names: Sequence[str]
    table: Floats
    """(1 + names, n): the numbers of the rows, from 0, and then each trace."""

    @property
    def rows(self) -> Floats:
        return np.asarray(self.table[0])

    def as_dict(self) -> dict[str, Floats]:
        """Each trace by its name."""
        return dict(zip(self.names, self.table[1:], strict=True))


class Recording:
    """Reads back the pieces of one track that have the same traces as the last."""

    def __init__(self, recorder: Recorder) -> None:
        pieces = recorder.pieces.get(0, [])
        self.names = pieces[-1].names if pieces else ()
        pieces = [piece for piece in pieces if piece.names == self.names]
        self.size = sum(piece.size for piece in pieces)
        groups, done = defaultdict[int, list[RecordedRows]](list), 0
        for piece in pieces:
            groups[done // _LOADED_ROWS].append(piece)
            done += piece.size
        self._groups = [(tuple(group), *_extent(group)) for group in groups.values()]
        self.first_row, self.last_row = _extent(pieces) if pieces else (0, -1)

    @property
    def spacing(self) -> float:
        """How many rows of the file there are to each of the track's, on average."""
        return max((self.last_row - self.first_row + 1) / max(self.size, 1), 1)

    def between(self, first: float, last: float, most: int) -> Curves:
        """The rows from `first` to `last`. If they are more than `most`, the peaks of each trace.

        The rows are then put in `most` / 2 bins, each of which gives its least and largest value.
        """
        first, last = max(first, self.first_row), min(last, self.last_row)
        parts, width = self._parts(first, last), (last - first + 1) / max(most // 2, 1)
        if (last - first + 1) / self.spacing <= most:
            return Curves(self.names, np.hstack([np.empty((1 + len(self.names), 0)), *parts]))
        ranges = [_ranges(part, part, first, width) for part in parts]
        if not ranges:
            return Curves(self.names, np.empty((1 + len(self.names), 0)))
        lows, highs = (np.hstack(side) for side in zip(*ranges, strict=True))
        return Curves(self.names, _as_line(*_ranges(lows, highs, first, width)))

    def whole(self, most: int) -> Curves:
        """All of the track, thinned as by `between`."""
        return self.between(self.first_row, self.last_row, most)

    def at(self, rows: Floats) -> Curves:
        """The track's first row at or after each of some ascending rows; NaN beyond its ends."""
        table = np.full((1 + len(self.names), len(rows)), np.nan)
        start = int(rows.searchsorted(self.first_row))
        for part in self._parts(self.first_row, self.last_row):
            stop = max(int(rows.searchsorted(part[0, -1], "right")), start)
            table[:, start:stop] = part[:, part[0].searchsorted(rows[start:stop])]
            start = stop
        return Curves(self.names, table)

    def _parts(self, first: float, last: float) -> Iterator[Floats]:
        for pieces, low, high in self._groups:
            if low <= last and first <= high:
                table = _loaded(pieces)
                start, stop = table[0].searchsorted(first), table[0].searchsorted(last, "right")
                yield from [table[:, start:stop]] * int(stop > start)


def _extent(pieces: Sequence[RecordedRows]) -> tuple[int, int]:
    return min(p.first_row + p.shift for p in pieces), max(p.last_row + p.shift for p in pieces)


@lru_cache(maxsize=1)
def _loaded(pieces: tuple[RecordedRows, ...]) -> Floats:
    """The table of some pieces, in the order of their rows."""
    table, done = np.empty((1 + len(pieces[0].names), sum(piece.size for piece in pieces))), 0
    for piece in pieces:
        own = table[:, done : done + piece.size]
        for index, values in enumerate(own):
            piece.file.read_into(values, piece.start + index * piece.stride)
        own[0] += piece.shift
        done += piece.size
    return table[:, table[0].argsort(kind="stable")] if (np.diff(table[0]) < 0).any() else table


def _ranges(lows: Floats, highs: Floats, first: float, width: float) -> tuple[Floats, Floats]:
    """The least of `lows` and the largest of `highs` in each bin of so many rows."""
    cuts = np.flatnonzero(np.diff(np.floor((lows[0] - first) / width), prepend=-1))
    return np.fmin.reduceat(lows, cuts, axis=1), np.fmax.reduceat(highs, cuts, axis=1)


def _as_line(lows: Floats, highs: Floats) -> Floats:
    """Both ends of each range, the lower one first unless the trace is falling."""
    falls = np.zeros(lows.shape, bool)
    falls[:, :-1] = highs[:, 1:] < highs[:, :-1]
    ends = np.where(falls, highs, lows), np.where(falls, lows, highs)
    return np.stack(ends, axis=2).reshape(len(lows), -1)
