"""Read one stream of a container as a table, and write the whole container back.

A stream is the rows on one clock, such as a topic. Edits are the present values of the columns that
earlier steps have changed. The rules by which `--track` picks streams are here too.

A container is a file of several streams, written as a patched copy. A track is the columns of one
body's rotation or pose. A batch is a few megabytes of rows, and a reader's head is its first batch.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files import arrow
from rotortool.files.base import Plan, Reader, Writer, batch_rows
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.cells import differ
from rotortool.files.containers.container import (
    Array,
    CellChange,
    Container,
    Edits,
    Stream,
    first_few,
)
from rotortool.files.formats import format_by_name
from rotortool.files.opening import STANDARD, target_name

_LISTED = 12


class StreamReader(Reader):
    """The reader of one stream, with the `edits` that earlier steps have made to its container.

    If the user may have meant any of several `choices`, it gives its head and refuses its rows.
    """

    def __init__(
        self,
        container: Container[Any],
        stream: Stream[Any],
        edits: Edits,
        choices: Sequence[Stream[Any]] = (),
    ) -> None:
        super().__init__(container.source)
        self.container, self.stream, self.edits, self.choices = container, stream, edits, choices
        self.format, self.tracks, self.rows = container.format, stream.tracks, len(stream)
        self.named, self.is_motion = stream.named, stream.is_motion
        self.preamble = f"fps: {stream.rate}" if stream.rate else ""
        self.warnings += [*container.warnings, *stream.warnings]
        self.columns = {**stream.columns, **edits.get(stream, {})}
        self._size = batch_rows(8 * len(self.columns))
        self.head = self._batch(0)

    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Return a function that makes each batch. Raise if there are several `choices`."""
        if len(self.choices) > 1:
            raise self.container.error(
                f"its tracks are on several clocks: pick one with --track or --ref-track "
                f"({listing(self.choices)})"
            )
        return (partial(self._batch, row) for row in range(0, len(self.stream), self._size))

    def progress(self, rows: int) -> float:
        """Return the share of the container that is done after `rows` rows of this stream.

        It runs from 0 to 1. All streams weigh the same, and the earlier ones count as done.
        """
        streams = self.container.streams
        done = streams.index(self.stream) if self.stream in streams else 0
        return (done + rows / len(self.stream)) / len(streams)

    def _batch(self, first: int) -> Batch:
        """Return the batch that starts at row `first`."""
        cells = [_cells(column[first : first + self._size]) for column in self.columns.values()]
        return Batch(self, pa.RecordBatch.from_arrays(cells, list(self.columns)), first)


class ContainerWriter(Writer):
    """The writer of a patched copy of the container that its plan's origin reads.

    It takes no rows: all new numbers are among that reader's edits, and are written at once.
    `stream` is the output file here, and `plan.origin` is the `StreamReader` of the input.
    """

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        super().__init__(stream, plan)
        assert isinstance(plan.origin, StreamReader)
        container, changes = plan.origin.container, list(changes_of(plan.origin.edits))
        # The input may be closed before the writer is finished.
        write = container.write_folder if is_folder(container, plan.name) else container.write
        write(stream, changes)

    def write(self, encoded: Any) -> None:
        """Raise, since the constructor has written the whole copy and no rows may follow."""
        raise AssertionError("a container is patched, and takes no rows")


def _cells(column: Array) -> pa.Array:
    """Return a column, (n,), as an Arrow array. One of objects becomes one of strings."""
    return arrow.strings(column.tolist()) if column.dtype == object else arrow.wrap(column)


def is_folder(container: Container[Any], target: str) -> bool:
    """Whether a copy of the container under the name `target` is a folder."""
    is_file = target == target_name(STANDARD) or format_by_name(target) == container.format
    return container.is_folder and (not is_file or target == container.name)


def changes_of(edits: Edits) -> Iterator[CellChange[Any]]:
    """Yield, column by column, the cells that no longer have the file's values."""
    for stream, columns in edits.items():
        for name, new in columns.items():
            if len(rows := np.flatnonzero(differ(stream.columns[name], new))):
                yield CellChange(stream, name, rows, new[rows])


def picks(streams: Sequence[Stream[Any]], name: str) -> list[str]:
    """Return the tracks that `--track` means by a name.

    That is the track of that name, or all that are below it as `/tf:laser` is below `/tf`, or the
    only one that contains it. The result is their names, and is empty if `name` means none.
    """
    names = [track for stream in streams for track in stream.names]
    exact = [track for track in names if name.lstrip("/") == track.lstrip("/")]
    starts = tuple(name.strip("/") + mark for mark in ":/.")
    below = [track for track in names if track.lstrip("/").startswith(starts)]
    alike = [track for track in names if name.casefold() in track.casefold()]
    return exact or below or (alike if len(alike) == 1 else [])


def wanted(container: Container[Any], names: Sequence[str]) -> list[Stream[Any]]:
    """Return the streams with the tracks that some names mean; all of them if they mean none.

    `names` are the values of `--track`. Raise if the container has no streams.
    """
    if not container.streams:
        raise container.no_poses()
    picked = {track for name in names for track in picks(container.streams, name)}
    streams = [stream for stream in container.streams if not picked.isdisjoint(stream.names)]
    return streams or container.streams


def listing(streams: Sequence[Stream[Any]]) -> str:
    """List the tracks of some streams, for a message."""
    names = [name for stream in streams for name in stream.names or [stream.title]]
    return f"there are: {first_few(names, _LISTED)}"


def unknown_track(container: Container[Any], name: str) -> RotortoolError:
    """Return the error for a value of `--track` that means no track."""
    return container.error(f'--track: no track is called "{name}" ({listing(container.streams)})')
