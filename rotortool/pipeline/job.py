"""Run one command on one file."""

import contextlib
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.files import formats, opening
from rotortool.files.stream import Reader, Writer
from rotortool.pipeline.assembly import Output
from rotortool.pipeline.command import Command, Piece, Task
from rotortool.pipeline.dataset import Dataset, read_options
from rotortool.pipeline.flow import Flow
from rotortool.pipeline.ledger import Ledger
from rotortool.pipeline.options import Options
from rotortool.stats.report import Report

Progress = Callable[[int, float | None], None]
"""Is told the rows that are done, and their share of all if that is known."""

COMMANDS = {
    "normalize": "maps:Normalize",
    "sqrt": "maps:Sqrt",
    "log": "maps:Log",
    "exp": "maps:Exp",
    "pow": "maps:Pow",
    "split": "maps:Split",
    "interpolate": "resample:Interpolate",
    "repair": "mending:Repair",
    "check": "mending:Check",
    "convert": "convert:Convert",
}
"""Each command's class. Its module is loaded only when it is run."""


def start(reader: Reader, options: Options, output: Output) -> Command:
    """The command, ready to work on an input."""
    module, name = COMMANDS[options.command].split(":")
    kind: type[Command] = getattr(importlib.import_module(f"rotortool.pipeline.{module}"), name)
    return kind(Dataset(reader, options, bivector=kind.bivector), output)


def run_file(
    options: Options, source: str, target: str = opening.STANDARD, progress: Progress | None = None
) -> Report:
    """Run a command from one file to another. The target appears only if all went well."""
    in_place = opening.same_file(source, target)
    # The input closes first: Windows does not replace a file that is open.
    with contextlib.ExitStack() as outputs, contextlib.ExitStack() as inputs:
        reader = inputs.enter_context(formats.open_reader(source, read_options(options)))
        named = None if in_place else formats.format_by_name(target)
        kind = options.out_format or named or options.implied_format or reader.format
        command = start(reader, options, Output(opening.target_name(target), kind))
        if command.plan is None:
            return execute(command, None, progress)
        stream = outputs.enter_context(opening.open_target(target, replaces_input=in_place))
        writer = outputs.enter_context(formats.open_writer(kind, stream, command.plan))
        return execute(command, writer, progress)


def run_diff(options: Options, first: str, second: str, progress: Progress | None = None) -> Report:
    """Compare two files."""
    from rotortool.pipeline.compare import Diff, open_pair

    if first == second == opening.STANDARD:
        raise RotortoolError("only one of the two files can be standard input")
    reading = read_options(options)
    with formats.open_reader(first, reading) as a, formats.open_reader(second, reading) as b:
        return execute(Diff(*open_pair((a, b), options)), None, progress)


def execute(command: Command, writer: Writer | None, progress: Progress | None = None) -> Report:
    """Read, compute and write at once, each on its own threads."""

    def finish(task: Task) -> tuple[Piece, Any]:
        with np.errstate(all="ignore"):  # bad rows are found by their values, and counted
            piece = task()
            return piece, writer.encode(piece.batch) if writer and piece.batch is not None else None

    reader, ledger = command.dataset.reader, Ledger(command)
    with Flow(command.options.threads) as flow:
        # A read from a pipe may never return, and could not be interrupted on another thread.
        parcels = flow.ahead(reader.parcels()) if reader.source.size else reader.parcels()
        for piece, encoded in flow.map(finish, command.tasks(parcels, flow)):
            ledger.add(piece)
            if writer and encoded is not None:
                writer.write(encoded)
            if progress:
                progress(ledger.report.rows, reader.progress(ledger.report.rows))
    return ledger.close()
