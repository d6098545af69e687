"""Run a command on a container: on each of its streams in turn, while the rest passes through.

A container is a bag, an HDF5 file or a JSON text, and a stream is one of its tables, such as a
topic. `steps.py` calls `applied`.

A command that keeps the rows and the layout leaves its numbers with the reader as edits, where the
next step or the writer finds them. Any other makes a table of one stream.

Edits are the new columns, by stream and name. A take is the rows of one recording. A step is one
command applied to it, and its plan says how its output relates to its input. A track is the columns
of one body. The picked tracks are those that `--track` selects.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from rotortool.commands.command import Command, Filter
from rotortool.errors import RotortoolError
from rotortool.files import arrow, formats
from rotortool.files.cells import differ
from rotortool.files.containers.container import Array, Container, Stream, first_few
from rotortool.files.containers.reader import (
    StreamReader,
    listing,
    picks,
    unknown_track,
    wanted,
)
from rotortool.files.edited import for_writer
from rotortool.files.formats import FORMATS
from rotortool.files.revision import Revision
from rotortool.jobs import containers, naming
from rotortool.report.report import Report
from rotortool.takes.output.columns import Output
from rotortool.takes.report_builder import ReportBuilder
from rotortool.takes.take import Step, Take
from rotortool.tracks.spelling import ORDERS

_NAMED = 3
"""How many streams a warning names."""


class _Complete(ReportBuilder):
    """The builder of a report to which nothing is left to add."""

    def __init__(self, report: Report) -> None:
        self.report = report

    def close(self) -> None:
        pass


@np.errstate(all="ignore")  # the rows that are sampled may hold infinities
def applied(
    take: Take, command: Command, output: Output | None, named: Callable[[Take], Take]
) -> tuple[Take, list[Step]]:
    """Apply a command to a container's take. Return the new take, and the step on each stream.

    `output` is None if the rows are for another step. `named` fits a table to its output's name.
    """
    reader = take.reader
    assert isinstance(reader, StreamReader)
    take, container = replace(take, step=None, known=None), reader.container
    other_extensions = set(map(formats.extension, command.other_inputs().values()))
    if reader.format == "jsonl" and other_extensions == {formats.extension(reader.name)}:
        command = command.but(in_format=reader.format)  # or they would be read as text
    as_container = Output(output.name if output else reader.name, FORMATS[reader.format])
    is_global = getattr(command, "global_", False)
    may_fit = not (is_global or (take.span and command.writes))
    if may_fit and (output is None or _asks_for_container(output, reader, command)):
        with contextlib.suppress(_NeedsTable):
            return _patched(take, command, as_container)
    if output is None:
        implied = command.implied_format() if isinstance(command, Filter) else None
        output = Output(reader.name, FORMATS[implied or "parquet"])
    elif output.format.container:
        output = naming.as_table(output, command, reader.format)
    streams = _streams(container, command) if command.track else reader.choices
    if is_global:
        from rotortool.takes.tf_tree import in_world

        streams = [in_world(container, reader.edits, streams, command.time)]
        command = command.but(global_=False, track=())
    takes = list(_takes(take, command, streams, output))
    if len(takes) > 1:
        raise container.error(
            f"this output is a table, which has one clock: pick a track with --track "
            f"({listing(streams)})"
        )
    stream_command, stream_take = takes[0]
    table = named(stream_command.apply(stream_take))
    assert table.step
    return table, [table.step]


def narrowed(command: Command, reader: StreamReader) -> Command:
    """Return the command with just the `--track` and `--columns` of the stream being read."""
    streams, stream = reader.container.streams, reader.stream
    if not stream.tracks:
        return command
    if command.track or (command.other_inputs() and len(streams) > 1):
        picked = {match for name in command.track for match in picks(streams, name)}
        tracks = [name for name in stream.names if name in picked or not command.track]
        ref_tracks = getattr(command, "ref_track", ())
        if len(ref_tracks) == len(command.track) > 1:  # they are paired as they are listed
            pairs = [(picks(streams, a), b) for a, b in zip(command.track, ref_tracks, strict=True)]
            listed = [(a, b) for names, b in pairs for a in names if a in tracks]
            tracks = [a for a, _ in listed]
            command = command.but(ref_track=[b for _, b in listed])
        command = command.but(track=tracks or command.track)
    orders = [spec for spec in command.columns if spec.lower() in ORDERS]
    if orders and not _has_doubts(stream) and any(map(_has_doubts, streams)):
        command = command.but(columns=[spec for spec in command.columns if spec not in orders])
    return command


def merged(steps: Sequence[Step]) -> Report:
    """Return one report of all streams. Each track counts its own rows; a warning is given once."""
    reports = [step.builder.report for step in steps]
    titles: dict[str, list[str]] = {}  # by warning, the streams that have it
    for step, report in zip(steps, reports, strict=True):
        assert isinstance(step.table.reader, StreamReader)
        for warning in dict.fromkeys(report.warnings):
            titles.setdefault(warning, []).append(step.table.reader.stream.title)
    events = [report.events for report in reports if report.events is not None]
    failures = [report.failures for report in reports if report.failures is not None]
    written = [report.rows_written for report in reports if report.rows_written is not None]
    return replace(
        reports[0],
        rows=sum(report.rows for report in reports),
        rows_written=sum(written) if written else None,
        tracks=[track for report in reports for track in report.tracks],
        failures=list(dict.fromkeys(chain.from_iterable(failures))) if failures else None,
        events=list(chain.from_iterable(events)) if events else None,
        has_all_events=all(report.has_all_events for report in reports),
        warnings=[_with_titles(warning, where, len(steps)) for warning, where in titles.items()],
    )


class _NeedsTable(Exception):
    """Raised where a command changes the rows or the columns, which no container can hold."""


def _asks_for_container(output: Output, reader: StreamReader, command: Command) -> bool:
    """Whether the output is to have the input's own format, by `--out-format` or by its name."""
    if stated := getattr(command, "out_format", None):
        return bool(stated == reader.format)
    same_name = formats.extension(output.name) == formats.extension(reader.name) != ""
    implies_table = isinstance(command, Filter) and command.implied_format()
    return output.format.name == reader.format or (same_name and not implies_table)


def _patched(take: Take, command: Command, output: Output) -> tuple[Take, list[Step]]:
    """Do a command's work on each stream now, and keep the new numbers as edits.

    Return the edited take and the step on each stream, or raise `_NeedsTable`. `output` has the
    container's own format. A stream that does not move is left as it is, with a warning, if the
    command needs motion or a range of rows and fails on it, unless `--track` is given.
    """
    reader = take.reader
    assert isinstance(reader, StreamReader)
    container, edits = reader.container, dict(reader.edits)
    streams = _streams(container, command)
    _require_counterparts(command, reader, streams)
    steps: list[Step] = []
    passed_over: list[RotortoolError] = []
    for stream_command, stream_take in _takes(take, command, streams, output):
        assert isinstance(stream_take.reader, StreamReader)
        stream = stream_take.reader.stream
        try:
            with _located(container, stream):
                result = stream_command.apply(stream_take)
                assert result.step
                if result.step.plan and not _keeps_form(result.step):
                    raise _NeedsTable
                edits[stream] = _new_columns(result, stream_take.reader)
        except RotortoolError as error:
            is_still = len(stream) == 1 or not stream.is_motion
            if command.track or not (is_still and (take.span or _needs_motion(command))):
                raise
            passed_over.append(error)  # such as a fixed transform, which cannot be smoothed
            continue
        steps.append(result.step._replace(tasks=iter(()), edits_numbers=True))
    if not steps:
        raise passed_over[0]
    last, origin = steps[-1], StreamReader(container, streams[0], edits, streams)
    last.builder.report.warnings += [f"{error}; left as it is" for error in passed_over]
    plan = last.plan and replace(last.plan, origin=origin)
    done = last._replace(builder=_Complete(last.builder.report), plan=plan)
    return replace(take, reader=origin, options=command, output=output, step=done), steps


def _streams(container: Container[Any], command: Command) -> list[Stream[Any]]:
    """Return the streams that `--track` picks, or all that may hold poses. Refuse a wrong name."""
    if all(stream.tracks for stream in container.streams):
        for name in command.track:
            if container.streams and not picks(container.streams, name):
                raise unknown_track(container, name)
    return wanted(container, command.track)


def _require_counterparts(
    command: Command, reader: StreamReader, streams: Sequence[Stream[Any]]
) -> None:
    """Stop if several streams would be held against a reference that is one track."""
    for path in command.other_inputs().values():
        kind = formats.format_by_name(path)
        is_alike = formats.extension(path) == formats.extension(reader.name)
        has_streams = is_alike or os.path.isdir(path) or kind in formats.CONTAINERS
        is_one = not has_streams or len(getattr(command, "ref_track", ())) == 1
        if len(streams) > 1 and is_one:
            problem = f"pick the track that {path} is a reference for with --track"
            raise reader.container.error(f"{problem} ({listing(streams)})")


def _takes(
    take: Take, command: Command, streams: Sequence[Stream[Any]], output: Output
) -> Iterator[tuple[Command, Take]]:
    """Yield, for each stream that holds poses, the command narrowed to it and its take.

    `take` is the container's, and each new take is for `output`. It is an error if none holds
    poses.
    """
    first = take.reader
    assert isinstance(first, StreamReader)
    errors, count = [], 0
    for stream in streams:
        reader = StreamReader(first.container, stream, first.edits)
        stream_command = narrowed(command, reader)
        stream_take = replace(take, reader=reader, options=stream_command, output=output)
        try:
            holds_poses = stream.tracks or containers.is_credible(stream_take.table)
        except RotortoolError as error:
            errors.append(error)
            continue
        if holds_poses:
            count += 1
            yield stream_command, stream_take
    if not count:
        is_told = command.columns or command.track or (len(streams) == 1 and not streams[0].named)
        raise errors[0] if errors and is_told else first.container.no_poses()


def _needs_motion(command: Command) -> bool:
    """Whether a command has nothing to do with single poses. A gate must judge them too."""
    return bool(command.follows_motion and not command.judges and command.name != "repair")


def _keeps_form(step: Step) -> bool:
    """Whether a step's output has just the rows and the columns of its input."""
    plan, drops = step.plan, getattr(step.table.options, "on_singular", "") == "drop"
    return bool(plan and plan.same_columns and plan.same_rows and not (plan.adds_columns or drops))


def _new_columns(take: Take, reader: StreamReader) -> dict[str, Array]:
    """Do a step's work, and return by name the columns that then differ from the file's.

    `take` is the step's result on the stream of `reader`. Each column has a value for every row of
    the stream, in the file's own type. A step that gives no rows leaves the earlier edits.
    """
    stream, batches = reader.stream, list(take.run(_columns_of))
    if not batches:
        return dict(reader.edits.get(stream, {}))
    if sum(len(batch[0]) for batch in batches) != len(stream):
        raise reader.container.error("it has no place for new rows: write a table, such as a .csv")
    columns = {}
    for (name, old), parts in zip(stream.columns.items(), zip(*batches, strict=True), strict=True):
        if old.dtype == object:
            continue
        new = np.concatenate([arrow.unwrap(part, np.nan) for part in parts])
        if differ(old, new).any():
            if name not in stream.places:
                raise reader.container.error(f'"{name}" cannot be changed in it: write a table')
            columns[name] = new.astype(old.dtype, copy=False)
    return columns


def _columns_of(revision: Revision) -> list[pa.Array]:
    """Return all columns of one batch, with the new numbers of its `revision` put in."""
    return list(for_writer(revision).applied().data.columns)


@contextlib.contextmanager
def _located(container: Container[Any], stream: Stream[Any]) -> Iterator[None]:
    """Add the stream's title to an error that names only the file."""
    try:
        yield
    except RotortoolError as error:
        rest = str(error).removeprefix(container.name)
        if rest == str(error) or len(container.streams) == 1:
            raise
        raise RotortoolError(f'{container.name}, "{stream.title}"{rest}') from error


def _has_doubts(stream: Stream[Any]) -> bool:
    """Whether the file leaves open the order of the columns of one of a stream's tracks."""
    return any(track.doubts for track in stream.tracks)


def _with_titles(warning: str, titles: list[str], count: int) -> str:
    """Return a warning with the titles of its streams, unless it names one or all have it.

    `titles` are those of the streams that have the warning, out of `count` streams in all.
    """
    if len(titles) == count or any(title in warning for title in titles):
        return warning
    return f"{warning} (in {first_few(titles, _NAMED)})"
