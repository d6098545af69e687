"""The classes that every format's reader and writer derive from, and what passes between them.

A `Reader` gives a `Source` as batches of rows. A `Writer` is given a `Plan`, and then each batch as
a `Revision`: the rows with the changes to them. A slot is a place for one number in each row: a
column, or one part of a packed column, such as a list. A track is the slots of one body's rotation
or pose, and a role is what one of them holds, such as `qw` or `x`.

A batch is a few megabytes of rows, and a lazy one is a function that decodes them. A packing is the
way in which a column's cells hold their parts. A chain is several commands, its steps, joined by
`then`.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa

from rotortool.errors import RotortoolError
from rotortool.files.batch import Batch, LazyBatch, Slot
from rotortool.files.generated import ChunkReader
from rotortool.files.marker_columns import MarkerSet
from rotortool.files.packed import Packing, Whole, packing_of
from rotortool.files.pipes import Pipe
from rotortool.files.pose_meaning import Meaning
from rotortool.files.revision import Revision
from rotortool.files.section import BoundLine, Section

MAX_COLUMNS = 50_000
"""The most columns that an input may have. A hundred skeletons of seventy bones fit."""

BATCH_BYTES = 1 << 23
"""The usual size of a batch: enough to hide Python's overhead, yet within the last cache."""
MOST_ROWS = 1 << 18
"""The most rows in a batch, however narrow they are."""


class StatedTrack(NamedTuple):
    """A track that a format knows from its own structure."""

    name: str
    found_by: str
    """What in the file shows it, in the word that the report gives."""
    columns: Mapping[str, str]
    """The name of each role's column."""
    doubts: tuple[Mapping[str, str], ...] = ()
    """Other ways to give those columns their roles, between which the file does not decide."""
    constants: Mapping[str, float] = {}
    """The columns of the last row of a 4 × 4 matrix, and their values."""
    convention: Mapping[str, str] = {}
    """The sequence and the unit of its angles."""
    joint: int | None = None
    """The index of its joint among the reader's."""
    meaning: Meaning = Meaning()
    """What its poses mean. That of a joint follows from the reader's `joints`."""


class TextForm(NamedTuple):
    """The layout of an input as a text, which helps to decide the layout of a text made from it."""

    separator: str | None = None
    """What stands between the cells. None unless the input is a table of text."""
    has_lines_above_names: bool = False
    is_bare: bool = False
    """It is text whose names, if it has any, stand in a comment."""


class Joint(NamedTuple):
    """A joint of a skeleton."""

    name: str
    parent: int | None
    """The index of its parent among the skeleton's joints; None for a root."""
    offset: tuple[float, float, float]
    """Where it lies in its parent's frame, in the file's unit of length."""
    loose_channels: tuple[tuple[str, int], ...] = ()
    """The label and the column of each of its channels that is in no track, as `Xrotation`."""


class ReadOptions(NamedTuple):
    """The choices of how to read an input, where its content would not settle it."""

    format: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    flat_is_column: bool = False
    """An array of one axis is a column, and not a row."""
    on_bad_line: str = "error"
    tracks: Sequence[str] = ()
    """The tracks that are wanted, in a text that has several tables."""
    section: str | None = None
    """The title of the table to read there; by default the first that is wanted."""
    threads: int | None = None
    images: bool = True
    """Whether large binary cells are needed. If not, a reader may give nulls for them."""
    matrices: bool = True
    """Whether the last two axes of an array may be one matrix, and not several vectors."""


@dataclass
class Source:
    """An open input."""

    name: str
    stream: BinaryIO
    size: int | None = None
    """Its length in bytes, if it is a file that can be read in any order."""
    progress: Callable[[], float | None] = lambda: None
    """The share of it that has been read, if that is known."""
    pipe: Pipe | ChunkReader | None = None
    may_be_endless: bool = False
    """It comes from a pipe, so a command cannot count on seeing its last row."""
    made_by: str = ""
    """The earlier step of a chain that wrote it, if the user did not."""

    def next_text(self, size: int) -> bytes:
        """Return the next `size` bytes, or those that a slow pipe has. Empty only at the end."""
        return self.pipe.arrived(size) if self.pipe else self.stream.read(size)

    def is_slow(self) -> bool:
        """Whether its rows are still to come, so that those that have come should not wait."""
        return bool(self.pipe and self.pipe.is_slow)


class Reader(ABC):
    """A table that is read once, in batches, after a look at its first rows.

    `source` is the open input. `warnings` collects what the user is to be told about it.
    """

    format: str
    head: Batch
    """The first rows. `lazy_batches` starts with them again."""
    named: bool = True
    """Whether the file gave the columns their names."""
    units: tuple[str, ...] = ()
    """Each column's unit, if the file has a row of them."""
    preamble: str = ""
    """The text above the data."""
    blank: str = "nan"
    """How a cell of text says that it has no number."""
    cell_shape: tuple[int, ...] = ()
    """The shape that the columns of one row have in an array file."""
    rows: int | None = None
    """How many rows there are, if that is known before they are read."""
    interleaved: int = 1
    """How many consecutive rows of an array file share its first index."""
    tracks: Sequence[StatedTrack] = ()
    """The tracks that the format itself states, and that need not be searched for."""
    section: Section | None = None
    """The table that is read, if the file has several tables or kinds of line."""
    bound_lines: Sequence[BoundLine] = ()
    """The kinds of line that must stay in agreement with its own, as a graph's edges must."""
    in_memory: bool = False
    """All its rows are in memory, so holding some of them costs nothing."""
    keeps_cells: bool = False
    """The cells of all its batches stay in memory for as long as it is open."""
    is_motion: bool = True
    """Whether each row follows from the one before, as the cameras of a scene do not."""
    needs_header: bool = False
    """Its format is not read without the lines above the data."""
    drops_lines: bool = False
    """Bad lines are left out, so the output may have fewer rows than a header says."""
    is_skeleton: bool = False
    """Its columns are the channels of joints, and no others. Its batches know their first row."""
    joints: Sequence[Joint] = ()
    """The joints of its skeleton, each after its parent, if the file describes one."""
    frame_time: Fraction | None = None
    """The seconds from one of a skeleton's frames to the next."""
    marker_set: MarkerSet | None = None
    """The rate and the unit of a format that is made for markers."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name, self.made_by = source.name, source.made_by
        self.warnings: list[str] = []

    @cached_property
    def schema(self) -> pa.Schema:
        """The names and types of the columns."""
        return self.head.data.schema

    @cached_property
    def packings(self) -> list[Packing]:
        """How the cells of each column hold their numbers."""
        return [packing_of(column, self.head.decimal) for column in self.head.data.columns]

    @cached_property
    def slots(self) -> list[Slot]:
        """The slots of each column in turn."""
        names, units = self.schema.names, [*self.units, *[""] * len(self.packings)]
        return [
            Slot(names[i] + suffix, i, None if isinstance(packing, Whole) else part, units[i])
            for i, packing in enumerate(self.packings)
            for part, suffix in enumerate(packing.suffixes())
        ]

    def may_be_wide_list(self, column: int) -> bool:
        """Whether the cells of a column may have more numbers than are taken apart unasked."""
        kind = self.schema[column].type
        return bool(pa.types.is_nested(getattr(kind, "storage_type", kind))) or kind == pa.string()

    def repack(self, column: int, packing: Packing) -> None:
        """Take the cells of a column apart in another way, before any slot is in use.

        `packing` takes the place of the one that the first cells of the column `column` showed.
        """
        self.packings[column] = packing
        vars(self).pop("slots", None)
        self.head.forget_parts(column)

    @property
    def form(self) -> TextForm:
        """The layout of the input as a text."""
        return TextForm()

    @abstractmethod
    def lazy_batches(self) -> Iterator[LazyBatch]:
        """Yield all the rows in order, in at least one batch."""

    def may_hide_decimal_commas(self) -> bool:
        """Whether its two columns may be one, as in a bare list such as `0,25`."""
        return False

    def bad_lines(self) -> tuple[int, list[str]]:
        """Return how many of the lines that were read are no rows, and a remark on each kind."""
        return 0, []

    def rely_on(self, slots: Collection[int]) -> None:  # noqa: B027
        """Take a line as a row if these slots are sound, whatever stands in its others.

        `slots` are indices into `self.slots`. A reader that has no lines ignores them.
        """

    def trim_empty_rows(self) -> None:  # noqa: B027
        """Take rows at the end with no cell filled in, which spreadsheets leave, as blank lines."""

    def leave_unread(self, columns: Collection[int], large_cells_of: Collection[int]) -> None:  # noqa: B027
        """Allow nulls in place of some `columns`, and of the large cells of some others.

        Large cells are images and the like. It is called before the batches are asked for, if no
        one is going to look at those cells.
        """

    def progress(self, rows: int) -> float | None:
        """Return the share of the work that is done after so many rows, if that is known.

        The share runs from 0 to 1.
        """
        return self.source.progress()

    def close(self) -> None:  # noqa: B027
        """Let go of any file that the reader has opened beside its source."""


@dataclass(frozen=True)
class Plan:
    """What a writer is told before the first row: how its output relates to the input."""

    name: str
    """What messages call the output."""
    origin: Reader
    """The reader of the input."""
    same_columns: bool = True
    """The input's columns are all there, in place. More may follow them."""
    adds_columns: bool = False
    same_rows: bool = True
    kept_columns: Mapping[int, int] = field(default_factory=dict)
    """The input's index for each column of the output that it has under the same name.

    Their cells may change. It is empty unless the output has just the input's rows, in its format.
    """
    keep_header: bool = False
    """For text with the same columns: the lines above the data stay, and are made true."""
    rate: float | None = None
    """The rate in hertz of new rows, if they have one."""
    separator: str | None = None
    """For text: leave the input's dialect for a plain one with this separator."""
    header_prefix: str | None = ""
    """For text with a separator of its own: what the header starts with, or None for no header."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """For text that loses the lines above its header: what some columns' names must then add."""
    metadata: dict[bytes, bytes] = field(default_factory=dict)
    """The keys for the output's schema, in a format that has a place for them."""
    mends: bool = False
    """The numbers that change are estimates, which take the place of faulty measurements."""
    moves_far: bool = False
    """The numbers that change may be those of another frame."""


class Writer(ABC):
    """An output that is being written to a stream. It gets at least one batch, all of one schema.

    Each batch goes through `prepare`, on any thread, and then through `write`, in order. `stream`
    takes the bytes, and `plan` says how the output relates to the input.
    """

    copied_columns: Collection[int] = ()
    """The input's columns that it takes from the input's file, unless a revision changes them."""

    def __init__(self, stream: BinaryIO, plan: Plan) -> None:
        self.stream = stream
        self.plan = plan
        self.warnings: list[str] = []

    @property
    def is_draft(self) -> bool:
        """Whether the stream is a new file of its own, which is removed unless it is completed."""
        return getattr(self.stream, "mode", None) == "xb"

    def prepare(self, revision: Revision) -> Any:
        """Return what `write` needs for a revision. Any thread may call it, in any order."""
        return self.encode(revision.applied())

    def encode(self, batch: Batch) -> Any:
        """Return what `write` needs for a batch whose changes have been made, on any thread."""
        return batch

    @abstractmethod
    def write(self, encoded: Any) -> None:
        """Write `encoded`, which is what `prepare` returned for the next batch."""

    def finish(self) -> None:  # noqa: B027
        """Complete the file."""

    def close(self) -> None:  # noqa: B027
        """Let go of what the writer holds, whether or not the file was completed."""


def decoded(batch: Batch) -> LazyBatch:
    """Wrap a batch that needs no more work as a lazy one."""
    return lambda: batch


@contextlib.contextmanager
def arrow_errors(name: str, kind: str) -> Iterator[None]:
    """Turn what Arrow raises while it reads a file of some kind into an error that names it."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        detail = str(error).strip().partition("\n")[0]
        problem = f"the {kind} file is cut off or damaged ({detail})"
        raise RotortoolError(f"{name}: {problem}") from error


def batch_rows(row_bytes: float) -> int:
    """Return how many rows of so many bytes make a batch."""
    return min(max(int(BATCH_BYTES / max(row_bytes, 1)), 1), MOST_ROWS)


def distinct(names: list[str]) -> list[str]:
    """Return the names, with `_2`, `_3` and so on added to those that repeat an earlier one."""
    taken, unique = set(names), []
    next_number: dict[str, int] = {}
    for name in names:
        if name in next_number:
            while f"{name}_{next_number[name]}" in taken:
                next_number[name] += 1
            fresh = f"{name}_{next_number[name]}"
            taken.add(fresh)
            unique.append(fresh)
        else:
            next_number[name] = 2
            unique.append(name)
    return unique
