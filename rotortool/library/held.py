"""What a `Take` in Python is made of: a file that it alone has, and the steps that led to that."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from rotortool.commands.chain import Chain, as_earlier_step
from rotortool.commands.command import Command
from rotortool.commands.convert import Convert
from rotortool.errors import RotortoolError
from rotortool.files import formats, opening
from rotortool.files.containers import bundle
from rotortool.files.containers.inputs import private_copy
from rotortool.files.generated import GeneratedFile
from rotortool.files.memory import NamedTable
from rotortool.files.replacing import FileState, changed_meanwhile, state_of
from rotortool.jobs import losses
from rotortool.jobs.running import judge, run_file
from rotortool.jobs.steps import opened
from rotortool.library import dataframes
from rotortool.options import WRITING, Reading, Writing
from rotortool.report.report import Report
from rotortool.takes.output.columns import Output
from rotortool.takes.saving import Input
from rotortool.tracks.rates import find_rates
from rotortool.tracks.sampling import preview_of

_CHUNK_BYTES = 1 << 22
_ABOUT_FILES = ("source", "target", "files", "first", "scheduler", "out_format")
"""The flags and arguments of commands that a method has no use for."""
_ABOUT_COLUMNS = ("alg", "columns", "euler", "time", "group_by")
"""With one of these flags, a step is told anew what the columns are."""


@dataclass(frozen=True)
class Held:
    """Each step's result is held as the file that the command would write in its input's format."""

    source: Input
    flags: Mapping[str, Any]
    """The flags for reading that."""
    commands: tuple[Command, ...] = ()
    reports: tuple[Report, ...] = ()
    first: Input | None = None
    """The input of the first step."""
    previous: Input | None = None
    """The input of the last step, which is done again for an output of another kind."""
    is_like_first: bool = True
    """Whether the file has the format and the columns of the one that was read."""
    loss: RotortoolError | None = None
    """Why it must not replace the file that was read, if it has dropped one of its tracks."""
    as_read: set[FileState] = field(default_factory=set)
    """The states in which that file may be replaced: as it was read, or as a take wrote it."""

    @classmethod
    def of(cls, source: Any, flags: dict[str, Any]) -> "Held":
        """Hold a copy of a file, or a table."""
        refuse_unknown("read", flags, Reading.flags)
        if isinstance(source, Held):
            return replace(source, source=source._input_for(flags), flags={**source.flags, **flags})
        if not isinstance(source, str | os.PathLike):
            table = dataframes.to_arrow(source, "the table")
            return cls(Input(NamedTable("table", dataframes.copied(table))), flags)
        if several := private_copy(os.fspath(source)):
            return cls(Input(several[0]), flags, loss=several[1])
        as_read = set(filter(None, [state_of(os.fspath(source))]))
        with opening.open_source(os.fspath(source)) as (file, _):
            chunks = iter(lambda: file.stream.read(_CHUNK_BYTES), b"")
            return cls(Input(GeneratedFile.held(file.name, chunks)), flags, as_read=as_read)

    def command(self, kind: type[Command], flags: dict[str, Any]) -> Command:
        """A command with some flags, and with those that the take is read by."""
        refuse_unknown(kind.name, flags, [name for name in kind.flags if name not in _ABOUT_FILES])
        inputs = {
            n: _further_input(n, value) for n, value in flags.items() if kind.flags[n].is_input
        }
        return kind(**{**self.flags, **flags, **inputs})

    def require_tracks(self, command: Command) -> None:
        """Raise the error that a command would find in the head of a file that has no rates."""
        with opened(self.source, command) as steps:
            if not find_rates(preview_of(steps.take.reader), command.columns, "rad"):
                assert steps.take.table.tracks

    def then(self, command: Command) -> "Held":
        """Apply a command, and hold its result."""
        source, loss = self._input_of(command), self.loss
        with opened(source, command) as steps:
            steps.apply_all([command], None)
            result, take, step = steps.as_input().held(), steps.take, steps.applied[0][1][0]
        try:
            losses.refuse_to_drop_tracks(command, step, take.reader.name)
        except RotortoolError as error:
            loss = loss or error.with_traceback(None)
        assert step.plan
        same_columns = step.plan.same_columns and not step.plan.adds_columns
        return Held(
            result._replace(flags={}),
            {**self.flags, **result.flags},
            (*self.commands, command),
            (*self.reports, *map(self._named, steps.reports())),
            self.first or source,
            source,
            self.is_like_first and same_columns and take.output.format.name == take.reader.format,
            loss,
            self.as_read,
        )

    def judged(self, command: Command) -> Report:
        """The report of a command that writes nothing."""
        return self._named(judge(command, self._input_of(command)))

    def report(self) -> Report:
        """The report of all its steps."""
        empty = self._named(Report("read", str(self.source.path), steps=[]))
        return Report.of_chain(list(self.reports)) if self.reports else empty

    def write(self, target: str, flags: dict[str, Any]) -> Report:
        """Write what the chain of its steps would, if the shell gave that this output and flags."""
        refuse_unknown("write", flags, [n for n, f in Writing.flags.items() if f.panel == WRITING])
        flags = {n: Writing.flags[n].checked(v) for n, v in flags.items() if v is not None}
        in_place = opening.same_file(self.source.path, target)
        if in_place and self.loss:
            raise self.loss
        if in_place and self.as_read and state_of(target) not in (None, *self.as_read):
            raise changed_meanwhile(target)
        report = self._write(target, flags, in_place)
        if in_place and (written := state_of(target)):
            self.as_read.add(written)
        return report

    def _write(self, target: str, flags: dict[str, Any], in_place: bool) -> Report:
        file = self.source.path
        same_name = formats.extension(target) == formats.extension(file)
        as_it_is = self.is_like_first and same_name and not flags
        if isinstance(file, GeneratedFile) and as_it_is and not bundle.is_bundle(file):
            for report in self.reports:
                losses.refuse_loss(report, file, target)
            with opening.open_target(
                target, replaces=state_of(target) if in_place else None
            ) as stream:
                stream.writelines(file.chunks())
            return self.report()
        if not (self.first and self.previous):
            return run_file(Chain([self.command(Convert, {}).but(**flags)]), self.source, target)
        # Only a step that is given the decimals of the input can keep them.
        start = 0 if flags.get("digits") == "keep" else len(self.commands) - 1
        shared = {
            n: v for n, v in flags.items() if getattr(as_earlier_step(Convert(**flags)), n) == v
        }
        *earlier, last = self.commands[start:]
        chain = Chain([*(command.but(**shared) for command in earlier), last.but(**flags)])
        report = run_file(chain, self.previous if start else self.first, target)
        return Report.of_chain([*self.reports[:start], *(report.steps or [report])])

    def to_table(self) -> pa.Table:
        """The file as an Arrow table."""
        if isinstance(self.source.path, NamedTable):
            return self.source.path.table
        command = self.command(Convert, {"track": ()}).but(stays_near=True)
        with opened(self.source, command.but(track=self.flags.get("track", ()))) as steps:
            steps.apply_all([command], Output("table.arrows", formats.FORMATS["feather"]))
            file = steps.as_input().path
            assert isinstance(file, GeneratedFile)
            data = b"".join(file.chunks())
        is_stream = formats.FORMATS["feather"].is_piped(data)
        return (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(data).read_all()

    def _input_of(self, command: Command) -> Input:
        default = Reading(**self.flags)
        return self._input_for(
            [n for n in _ABOUT_COLUMNS if getattr(command, n) != getattr(default, n)]
        )

    def _input_for(self, flags: Collection[str]) -> Input:
        is_told = any(name in flags for name in _ABOUT_COLUMNS)
        return self.source._replace(known=None) if is_told else self.source

    def _named(self, report: Report) -> Report:
        return replace(report, file=None) if isinstance(self.source.path, NamedTable) else report


def refuse_unknown(name: str, flags: Collection[str], known: Collection[str]) -> None:
    if unknown := set(flags) - set(known):
        choices = ", ".join(sorted(known))
        raise RotortoolError(f'{name} has no option "{min(unknown)}": choose from {choices}')


def _further_input(name: str, value: Any) -> str | None:
    """What stands for a path where a command reads a further file."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    return NamedTable(name, dataframes.to_arrow(value, f"{name}, if it is not a path,"))
