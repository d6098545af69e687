"""The second pass over a take: write its rows, or hand them on to the next step of a chain.

`jobs` calls it. A step is a command that has been applied to the take, and its plan says how its
output relates to its input. A take is the rows of a file with the steps so far, and a revision is a
batch of its rows with the numbers that change. `KnownColumns` tells the next step what the columns
are, so that it need not guess.
"""

import contextlib
import io
from collections.abc import Generator, Mapping
from itertools import chain
from typing import Any, BinaryIO, NamedTuple, cast

import pyarrow as pa

from rotortool.files import tables
from rotortool.files.edited import for_writer
from rotortool.files.generated import GeneratedFile
from rotortool.files.memory import NamedTable, TableWriter
from rotortool.takes.table import KnownColumns
from rotortool.takes.take import Take


class Input(NamedTuple):
    """A file to read a take from, with what the step that wrote it knows about it."""

    path: str
    """A path, or a `GeneratedFile` or a `NamedTable` in its place."""
    known: KnownColumns | None = None
    flags: Mapping[str, Any] = {}
    """New values for the reading flags that held only for the file that the user gave."""
    format: str | None = None
    """The format that a step wrote it in. That is no flag, which would hold for a reference too."""

    def held(self) -> "Input":
        """Return the same input, made in full now, so that it can be read any number of times."""
        file = self.path
        if not isinstance(file, GeneratedFile):
            return self
        return self._replace(path=GeneratedFile.held(file, file.chunks(), file.made_by))


def save(take: Take, stream: BinaryIO) -> None:
    """Do the work of all the steps of a take, and write its rows in the format of its output."""
    for _ in _write(take, stream):
        if take.reader.source.is_slow():
            stream.flush()


def as_input(take: Take, flags: Mapping[str, Any]) -> Input:
    """Return the file that `save` would write, as an input. Its bytes are made as they are read.

    So a step that changes rows or columns hands on just what the separate command would. `flags`
    are the changes to the reading flags so far. Those that described the old columns, clock or
    dialect are cleared.
    """
    (step, plan), reader = take.written, take.reader
    known, flags = step.known, {**flags, "start": None, "end": None}
    if plan.separator or take.output.format.name != reader.format:
        flags |= dict.fromkeys(["separator", "decimal", "encoding"])
    if not plan.same_columns:
        flags |= dict.fromkeys(["time", "group_by"]) | {"columns": ()}
    if known is None:
        flags |= dict.fromkeys(["alg", "euler"])
    if _has_new_clock(take):
        flags |= dict.fromkeys(["time", "time_unit", "input_rate"])
        known = known and known._replace(
            named_slots={n: s for n, s in known.named_slots.items() if n != "time"}
        )
    if take.output.is_table:
        return Input(NamedTable(reader.name, _as_table(take)), known, flags)
    chunks = take.files.enter_context(contextlib.closing(_chunks(take)))
    is_slow = reader.source.is_slow if reader.source.may_be_endless else None
    file = GeneratedFile(reader.name, lambda: chunks, take.options.name, is_slow)
    return Input(file, known, flags, take.output.format.name)


def _has_new_clock(take: Take) -> bool:
    """Whether the output says its times in a column, or a header, that the input did not have."""
    step, plan = take.written
    if step.known is None:  # a file with fixed columns, of which those with a header have times
        return plan.header_prefix is not None
    return not plan.same_rows and (plan.adds_columns or step.table.clock.slot is None)


def _as_table(take: Take) -> pa.Table:
    """Do the work of a take, and return its rows as an Arrow table in memory."""
    _, plan = take.written
    writer = TableWriter(plan)
    for batch in take.run(lambda revision: writer.prepare(for_writer(revision))):
        writer.write(batch)
    return writer.table()


def _write(take: Take, stream: BinaryIO) -> Generator[None, None, None]:
    """Write the take, and pause after each batch.

    The bytes go to `stream`, and the generator yields nothing but those pauses.
    """
    step, plan = take.written
    before, after = step.surroundings
    stream.writelines(before)
    with tables.open_writer(take.output.format.name, stream, plan) as writer:
        if copied := set(writer.copied_columns):
            take.reader.leave_unread(copied & {*step.unread}, copied - step.table.columns_in_use)
        for prepared in take.run(lambda revision: writer.prepare(for_writer(revision))):
            writer.write(prepared)
            yield
    stream.writelines(after)
    step.builder.report.warnings += [f"{plan.name}: {warning}" for warning in writer.warnings]


class _Sink(io.RawIOBase):
    """A stream that keeps what is written to it until that is taken away."""

    def __init__(self) -> None:
        self.chunks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        """Keep a copy of some bytes as one chunk, and return how many they are."""
        self.chunks.append(bytes(data))
        return len(self.chunks[-1])


def _chunks(take: Take) -> Generator[bytes, None, None]:
    """Yield the bytes of a take's output, doing the work of a batch only when more are needed."""
    sink = _Sink()
    with contextlib.closing(_write(take, cast(BinaryIO, sink))) as batches:
        for _ in chain(batches, [None]):
            while sink.chunks:
                yield sink.chunks.pop(0)
