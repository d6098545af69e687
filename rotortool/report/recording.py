"""Keep every row of the traces that a picture may show, in a temporary file.

Which rows deserve a close look is known only at the end of a take, and a pipe cannot be read again.
The file takes about 150 bytes a pose. A `Recorder` writes it as the batches pass, and a `Recording`
reads one track back for the plot or the page.

A trace is a named series with a value for each row, such as "qw" or "before:qw". A role is what one
column of a track holds. A chunk is the rows that one batch has of one track. A stretch is a range
of a track's rows that its `Timeline` treats as one.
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
    """What the traces of a track mean: their labels, their units, and how they make a pose."""

    rotation: str = "coefficients"
    """The title, with its unit, of the axis for all roles but x, y and z."""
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
    """A function from n values of each role to rotation matrices (n, 3, 3) and positions (n, 3)."""
    joint: str | None = None
    """In a skeleton: the name of the joint."""
    parent: str | None = None
    """In a skeleton: the joint in whose frame this one moves."""
    offset: Sequence[float] = (0, 0, 0)
    """In a skeleton: where the joint lies in the frame of its parent."""


class Samples(NamedTuple):
    """The traces of one batch, row by row, with each track's rows together as `runs` says."""

    traces: Mapping[str, Floats]
    runs: Runs
    stretch_starts: Indices
    """The index in the traces at which each stretch of the batch's `Timeline` starts."""


class _NumberFile:
    """A temporary file of float64 numbers, which stays in memory while it is small."""

    def __init__(self) -> None:
        self._stream = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
        self.size = 0

    def append(self, values: NDArray[Any]) -> None:
        """Write (n,) values at the end of the file, as float64."""
        self._stream.seek(8 * self.size)
        self._stream.write(np.ascontiguousarray(values, np.float64).data)
        self.size += len(values)

    def read_into(self, values: Floats, start: int) -> None:
        """Fill an array with the numbers from the index `start` on."""
        self._stream.seek(8 * start)
        self._stream.readinto(values.data)

    def __del__(self) -> None:
        self._stream.close()


class RecordedRows(NamedTuple):
    """Where the file has one chunk: `size` row numbers from `start`, and as many of each trace."""

    file: _NumberFile
    names: tuple[str, ...]
    start: int
    stride: int
    """How many numbers lie from the start of one trace to that of the next."""
    size: int
    first_row: int
    last_row: int
    shift: int = 0
    """What to add to the numbers of its rows."""


class Recorder:
    """A writer of traces, which knows the chunks of each track. Tracks are numbered from 0."""

    def __init__(self, chunks: Sequence[RecordedRows] = ()) -> None:
        self._file: _NumberFile | None = None
        self.chunks = defaultdict[int, list[RecordedRows]](list)
        if chunks:
            self.chunks[0] = list(chunks)

    def record(self, samples: Samples, starts: Indices, tracks: Indices) -> None:
        """Write one batch. For each of its stretches, `starts` has the row in the take.

        `tracks` has the number of the track that each stretch belongs to.
        """
        traces, runs, stretch_starts = samples
        total = int(runs.lengths.sum())
        shifts = starts - runs.rows_at(stretch_starts)  # from a row of the batch to one of the take
        lengths = np.diff(stretch_starts, append=total)
        rows = runs.rows_at(np.arange(total)) + np.repeat(shifts, lengths)
        file = self._file = self._file or _NumberFile()
        origin, names = file.size, tuple(traces)
        for values in (rows, *traces.values()):
            file.append(values)
        for start, size in zip(runs.starts.tolist(), runs.lengths.tolist(), strict=True):
            if size:
                run_rows = rows[start : start + size]
                first, last = int(run_rows.min()), int(run_rows.max())
                chunk = RecordedRows(file, names, origin + start, total, size, first, last)
                self.chunks[int(tracks[stretch_starts.searchsorted(start)])].append(chunk)

    def extend(self, other: "Recorder", first_row: int) -> None:
        """Add the chunks of another recorder, whose rows count from `first_row`."""
        for track, chunks in other.chunks.items():
            self.chunks[track] += [
                chunk._replace(shift=chunk.shift + first_row) for chunk in chunks
            ]

    def only(self, track: int) -> "Recorder":
        """Return a recorder with the chunks of one track, as its track 0."""
        return Recorder(self.chunks.get(track, ()))


class Curves(NamedTuple):
    """Some traces of a track at n rows."""

    names: Sequence[str]
    table: Floats
    """(1 + names, n): the numbers of the rows, from 0, and then each trace."""

    @property
    def rows(self) -> Floats:
        """The (n,) numbers of the rows in the take, from 0."""
        return np.asarray(self.table[0])

    def as_dict(self) -> dict[str, Floats]:
        """Return the (n,) values of each trace, by its name."""
        return dict(zip(self.names, self.table[1:], strict=True))


class Recording:
    """A reader of the recorded rows of one track, which is track 0 of a recorder.

    `names` are its traces, and `size` is its number of rows. Chunks that have other traces than the
    last one are left out.
    """

    def __init__(self, recorder: Recorder) -> None:
        chunks = recorder.chunks.get(0, [])
        self.names = chunks[-1].names if chunks else ()
        chunks = [chunk for chunk in chunks if chunk.names == self.names]
        self.size = sum(chunk.size for chunk in chunks)
        groups = defaultdict[int, list[RecordedRows]](list)
        done = 0
        for chunk in chunks:
            groups[done // _LOADED_ROWS].append(chunk)
            done += chunk.size
        self._groups = [(tuple(group), *_extent(group)) for group in groups.values()]
        """The chunks that are loaded together, with their first and their last row."""
        self.first_row, self.last_row = _extent(chunks) if chunks else (0, -1)

    @property
    def spacing(self) -> float:
        """How many rows of the file there are to each of the track's, on average."""
        return max((self.last_row - self.first_row + 1) / max(self.size, 1), 1)

    def between(self, first: float, last: float, most: int) -> Curves:
        """Return the rows from `first` to `last`, thinned if they are more than `most`.

        Thinning puts the rows in `most` / 2 bins. Each gives its least and its largest value of
        every trace, so no peak is lost.

        `first` and `last` are rows of the take, from 0, and both are included.
        """
        first, last = max(first, self.first_row), min(last, self.last_row)
        parts = self._parts(first, last)
        width = (last - first + 1) / max(most // 2, 1)
        if (last - first + 1) / self.spacing <= most:
            return Curves(self.names, np.hstack([np.empty((1 + len(self.names), 0)), *parts]))
        ranges = [_ranges(part, part, first, width) for part in parts]
        if not ranges:
            return Curves(self.names, np.empty((1 + len(self.names), 0)))
        lows, highs = (np.hstack(side) for side in zip(*ranges, strict=True))
        return Curves(self.names, _as_line(*_ranges(lows, highs, first, width)))

    def whole(self, most: int) -> Curves:
        """Return all of the track, thinned as by `between`."""
        return self.between(self.first_row, self.last_row, most)

    def at(self, rows: Floats) -> Curves:
        """Return the track's first row at or after each of some ascending rows.

        Beyond the ends of the track, the values are NaN.
        """
        table = np.full((1 + len(self.names), len(rows)), np.nan)
        start = int(rows.searchsorted(self.first_row))
        for part in self._parts(self.first_row, self.last_row):
            stop = max(int(rows.searchsorted(part[0, -1], "right")), start)
            table[:, start:stop] = part[:, part[0].searchsorted(rows[start:stop])]
            start = stop
        return Curves(self.names, table)

    def _parts(self, first: float, last: float) -> Iterator[Floats]:
        """Yield the rows from `first` to `last`, in tables like that of `Curves`."""
        for chunks, low, high in self._groups:
            if low <= last and first <= high:
                table = _loaded(chunks)
                start, stop = table[0].searchsorted(first), table[0].searchsorted(last, "right")
                if stop > start:
                    yield table[:, start:stop]


def _extent(chunks: Sequence[RecordedRows]) -> tuple[int, int]:
    """Return the first and the last row of the take that some chunks have."""
    return min(c.first_row + c.shift for c in chunks), max(c.last_row + c.shift for c in chunks)


@lru_cache(maxsize=1)
def _loaded(chunks: tuple[RecordedRows, ...]) -> Floats:
    """Read some chunks into a table like that of `Curves`, sorted by row.

    The last table is cached, since one event after another asks for the same rows.
    """
    table = np.empty((1 + len(chunks[0].names), sum(chunk.size for chunk in chunks)))
    done = 0
    for chunk in chunks:
        part = table[:, done : done + chunk.size]
        for index, values in enumerate(part):
            chunk.file.read_into(values, chunk.start + index * chunk.stride)
        part[0] += chunk.shift
        done += chunk.size
    return table[:, table[0].argsort(kind="stable")] if (np.diff(table[0]) < 0).any() else table


def _ranges(lows: Floats, highs: Floats, first: float, width: float) -> tuple[Floats, Floats]:
    """Return the least of `lows` and the largest of `highs` in each bin of `width` rows.

    All four are tables like that of `Curves`. The bins start at the row `first`.
    """
    bin_starts = np.flatnonzero(np.diff(np.floor((lows[0] - first) / width), prepend=-1))
    return np.fmin.reduceat(lows, bin_starts, axis=1), np.fmax.reduceat(highs, bin_starts, axis=1)


def _as_line(lows: Floats, highs: Floats) -> Floats:
    """Return one table with both ends of each bin, the lower first unless the trace is falling.

    `lows` and `highs` are (1 + traces, bins), and the result is (1 + traces, 2 × bins).
    """
    falls = np.zeros(lows.shape, bool)
    falls[:, :-1] = highs[:, 1:] < highs[:, :-1]
    ends = np.where(falls, highs, lows), np.where(falls, lows, highs)
    return np.stack(ends, axis=2).reshape(len(lows), -1)
