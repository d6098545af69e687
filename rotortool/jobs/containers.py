"""Decide which inputs are containers, and what becomes of an output that is named as one.

A container is a bag, an HDF5 file or a JSON text: a file of several streams, whose numbers can be
changed in a copy but which is never written anew. `streams.py` runs commands on one.

A stream is one of its tables, such as a topic. A track is the columns of one body. A `Table` says
what a file's columns mean: tracks, groups, clock and units. A take is the rows of one recording.
"""

import contextlib
import os
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from rotortool.commands.check import Check
from rotortool.commands.command import Command
from rotortool.errors import MissingExtraError, RotortoolError
from rotortool.files import formats, opening
from rotortool.files.base import Reader
from rotortool.files.containers import bundle, inputs
from rotortool.files.containers.reader import StreamReader, is_folder
from rotortool.files.formats import FORMATS
from rotortool.files.generated import GeneratedFile
from rotortool.files.memory import NamedTable
from rotortool.files.replacing import FileState
from rotortool.files.tables import open_reader
from rotortool.jobs import naming
from rotortool.takes.output.columns import Output
from rotortool.takes.table import Table
from rotortool.takes.take import Take
from rotortool.tracks.spelling import ORDERS

_POSE_WORDS = re.compile(
    rb'"[^"]{0,40}(quat|rotation|orientation|transform|pose|qw)', re.IGNORECASE
)


def format_of_json(path: str, command: Command) -> str | None:
    """Return how to read a file that starts as JSON does: as "csv", line by line, or as "json".

    Lines are read as text if that finds a track. So is a document whose columns the user names.
    None leaves the format to the usual detection.
    """
    if formats.format_by_name(path) in ("parquet", "feather", "npy", "npz"):
        return None
    is_file = not isinstance(path, NamedTable) and os.path.isfile(path)
    if not (is_file or isinstance(path, GeneratedFile)):  # a pipe can be read only once
        return None
    with opening.open_source(path) as (_, start):
        is_document = formats.is_json_document(path, start)
    names_columns = any(spec.lower() not in ORDERS for spec in command.columns)
    if not formats.may_be_json(start) or (is_document and not names_columns):
        return None
    try:
        with open_reader(path, command.for_reader()._replace(format="csv")) as reader:
            Table(reader, command)
    except RotortoolError:
        is_named = formats.format_by_name(path) in formats.CONTAINERS
        return "json" if is_named or _holds_poses(path, "json", command) else None
    return "csv"


def inputs_among(files: Sequence[Path], warnings: list[str]) -> list[Path]:
    """Return the inputs among a folder's files: a ROS 2 bag is one, a container with no poses none.

    A file that needs an extra which is not installed adds to the `warnings`, or is an error if no
    other input is left.
    """
    found, missing = [], []
    for path in dict.fromkeys(f.parent if formats.is_ros_folder(f.parent) else f for f in files):
        try:
            if _is_input(path):
                found.append(path)
        except MissingExtraError as error:
            missing.append(f"{path} was passed over: {error}")
    if missing and not found:
        raise RotortoolError(missing[0])
    warnings += missing
    return found


def _is_input(path: Path) -> bool:
    """Whether a folder's data file is to be worked on. A container must hold poses, or seem to."""
    kind = formats.format_by_name(path.name)
    if kind not in formats.CONTAINERS and not path.is_dir():
        return True
    is_json = kind in ("json", "jsonl")
    holds = _holds_poses(str(path), kind or "db3", Check())
    if holds is None and is_json:  # settings with comments are no damaged recording
        with contextlib.suppress(OSError), path.open("rb") as file:
            return bool(_POSE_WORDS.search(file.read(1 << 16)))
    return holds is not False


def _holds_poses(path: str, kind: str, command: Command) -> bool | None:
    """Whether a container has poses; None if it cannot be read, which its own job will report.

    `kind` is the name of its format, and `command` has the flags by which tracks are recognized.
    """
    try:
        with inputs.opened(path, kind) as container:
            if container.states_poses():
                return True
            for stream in container.unsure_streams():
                with contextlib.suppress(RotortoolError):
                    if is_credible(Table(StreamReader(container, stream, {}), command)):
                        return True
            return False
    except MissingExtraError:
        raise
    except RotortoolError:
        return None


def is_credible(table: Table) -> bool:
    """Whether a stream's first track is to be believed.

    Among named fields, numbers that happen to be unit are not taken for a rotation.
    """
    return not (table.reader.named and table.all_tracks[0].found_by == "data")


def table_output(output: Output, command: Command, reader: Reader) -> Output:
    """Return the output for a table that is given a container's name, or refuse the name.

    Text may keep its input's extension, since JSON Lines may have been read as text. `reader` reads
    the input, whose name and format the output may share.
    """
    same_name = formats.extension(output.name) == formats.extension(reader.name) != ""
    if same_name and FORMATS[reader.format].text and not getattr(command, "out_format", None):
        return output._replace(format=FORMATS[reader.format])
    return naming.as_table(output, command, reader.format)


def open_target(
    take: Take, path: str, in_place: bool, as_read: FileState | None
) -> AbstractContextManager[BinaryIO]:
    """Open the output of a take: a folder if it is the copy of a ROS 2 folder, or else a file.

    `as_read` is the state of the input when it was opened, if the output replaces it `in_place`.
    """
    reader = take.reader
    if isinstance(reader, StreamReader) and take.output.format.container:
        if in_place:
            reader.container.refuse_replacement()
        if is_folder(reader.container, opening.target_name(path)):
            return bundle.open_target(path, replaces_input=in_place)
    return opening.open_target(path, replaces=as_read)
