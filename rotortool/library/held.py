"""What a `Take` in Python is made of: a private copy of a file, and the steps that led to it.

`library/take.py` is the public front. Here each method runs the same job as the command line does.
A step is one command, and its result is held as the file that the command would have written. A
track is the columns of one body. Flags are given by their Python names, as in `on_singular`.
"""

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
"""The flags that say what the columns are. Given one, a step recognizes the columns anew."""


@dataclass(frozen=True)
class HeldTake:
    """A file that nothing else can change, with the history that `write` and `report` need.

    After a step, the file is what the command would write in its input's format.
    """

    source: Input
    flags: Mapping[str, Any]
    """The flags for reading `source`, by their Python names."""
    commands: tuple[Command, ...] = ()
    """The steps so far. `reports` has the report of each."""
    reports: tuple[Report, ...] = ()
    first: Input | None = None
    """The input of the first step."""
    previous: Input | None = None
    """The input of the last step, which is done again for an output of another kind."""
    has_original_form: bool = True
    """Whether the file has the format and the columns of the one that was read."""
    overwrite_error: RotortoolError | None = None
    """Why the take must not replace the file that was read, as when a step has dropped a track."""
    replaceable_states: set[FileState] = field(default_factory=set)
    """The states in which the file that was read may be replaced: as read, or as a take wrote it.

    All takes from one `read` share this set. Any other state is another program's change.
    """

    @classmethod
    def of(cls, source: Any, flags: dict[str, Any]) -> "HeldTake":
        """Hold a copy of a file or of a table, or another `HeldTake` with more reading flags.

        `source` is a path, a table in memory or a `HeldTake`, and `flags` are those for reading it.
        """
        refuse_unknown("read", flags, Reading.flags)
        if isinstance(source, HeldTake):
            return replace(source, source=source._input_for(flags), flags={**source.flags, **flags})
        if not isinstance(source, str | os.PathLike):
            table = dataframes.to_arrow(source, "the table")
            return cls(Input(NamedTable("table", dataframes.copied(table))), flags)
        path = os.fspath(source)
        if copy_of_several_files := private_copy(path):
            copy, overwrite_error = copy_of_several_files
            return cls(Input(copy), flags, overwrite_error=overwrite_error)
        state = state_of(path)
        states = {state} if state else set()
        with opening.open_source(path) as (file, _):
            chunks = iter(lambda: file.stream.read(_CHUNK_BYTES), b"")
            return cls(
                Input(GeneratedFile.held(file.name, chunks)), flags, replaceable_states=states
            )

    def command(self, kind: type[Command], flags: dict[str, Any]) -> Command:
        """Return a command with the given flags, on top of those that the take is read by.

        `kind` is the command's class. A flag that it lacks, or one of `_ABOUT_FILES`, is an error.
        """
        refuse_unknown(kind.name, flags, [name for name in kind.flags if name not in _ABOUT_FILES])
        inputs = {
            option: _further_input(option, value)
            for option, value in flags.items()
            if kind.flags[option].is_input
        }
        return kind(**{**self.flags, **flags, **inputs})

    def require_tracks(self, command: Command) -> None:
        """Raise a command's error if the head of the file has neither tracks nor rates."""
        with opened(self.source, command) as steps:
            if not find_rates(preview_of(steps.take.reader), command.columns, "rad"):
                assert steps.take.table.tracks  # looking for them raises the error

    def then(self, command: Command) -> "HeldTake":
        """Apply a command, and return the held result."""
        source = self._input_of(command)
        with opened(source, command) as steps:
            steps.apply_all([command], None)
            result = steps.as_input().held()
            take = steps.take
            step = steps.applied[0][1][0]
        overwrite_error = self.overwrite_error
        try:
            losses.refuse_to_drop_tracks(command, step, take.reader.name)
        except RotortoolError as error:
            overwrite_error = overwrite_error or error.with_traceback(None)
        assert step.plan
        same_columns = step.plan.same_columns and not step.plan.adds_columns
        same_format = take.output.format.name == take.reader.format
        return HeldTake(
            source=result._replace(flags={}),
            flags={**self.flags, **result.flags},
            commands=(*self.commands, command),
            reports=(*self.reports, *map(self._without_table_name, steps.reports())),
            first=self.first or source,
            previous=source,
            has_original_form=self.has_original_form and same_columns and same_format,
            overwrite_error=overwrite_error,
            replaceable_states=self.replaceable_states,
        )

    def judged(self, command: Command) -> Report:
        """Run a command that writes nothing, such as `check`, and return its report."""
        return self._without_table_name(judge(command, self._input_of(command)))

    def report(self) -> Report:
        """Return the report of all the steps so far."""
        empty = self._without_table_name(Report("read", str(self.source.path), steps=[]))
        return Report.of_chain(list(self.reports)) if self.reports else empty

    def write(self, target: str, flags: dict[str, Any]) -> Report:
        """Write what the chain of steps would from the shell, and return the report.

        The file that was read is not replaced if that would lose data, or if it has changed since.
        `target` is the output's path, and `flags` are those for writing, such as `digits`.
        """
        refuse_unknown("write", flags, [n for n, f in Writing.flags.items() if f.panel == WRITING])
        flags = {
            name: Writing.flags[name].checked(value)
            for name, value in flags.items()
            if value is not None
        }
        in_place = opening.same_file(self.source.path, target)
        if in_place and self.overwrite_error:
            raise self.overwrite_error
        if (
            in_place
            and self.replaceable_states
            and state_of(target) not in (None, *self.replaceable_states)
        ):
            raise changed_meanwhile(target)
        report = self._write(target, flags, in_place)
        if in_place and (written := state_of(target)):
            self.replaceable_states.add(written)
        return report

    def _write(self, target: str, flags: dict[str, Any], in_place: bool) -> Report:
        """Copy the held bytes if they are what is asked for, and else run a job into `target`.

        That job is the last step again, or `convert` for a take with no steps. `flags` are the
        checked flags for writing, and `in_place` says whether `target` is the file that was read.
        """
        file = self.source.path
        same_extension = formats.extension(target) == formats.extension(file)
        is_plain_copy = self.has_original_form and same_extension and not flags
        if isinstance(file, GeneratedFile) and is_plain_copy and not bundle.is_bundle(file):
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
        as_earlier = as_earlier_step(Convert(**flags))
        for_all_steps = {
            name: value for name, value in flags.items() if getattr(as_earlier, name) == value
        }
        *earlier, last = self.commands[start:]
        chain = Chain([*(command.but(**for_all_steps) for command in earlier), last.but(**flags)])
        report = run_file(chain, self.previous if start else self.first, target)
        return Report.of_chain([*self.reports[:start], *(report.steps or [report])])

    def to_table(self) -> pa.Table:
        """Return all rows and columns as an Arrow table, by converting the file to Feather."""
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
        """Return the input for a command, which may have its own flags about the columns."""
        default = Reading(**self.flags)
        return self._input_for(
            [n for n in _ABOUT_COLUMNS if getattr(command, n) != getattr(default, n)]
        )

    def _input_for(self, flags: Collection[str]) -> Input:
        """Return `source`, less what is known of its columns if some of `flags` are about those."""
        restates_columns = any(name in flags for name in _ABOUT_COLUMNS)
        return self.source._replace(known=None) if restates_columns else self.source

    def _without_table_name(self, report: Report) -> Report:
        """Return the report, with no file name if the take is a table in memory."""
        return replace(report, file=None) if isinstance(self.source.path, NamedTable) else report


def refuse_unknown(name: str, flags: Collection[str], known: Collection[str]) -> None:
    """Raise an error if the method `name` was given a flag that is not among the `known`."""
    if unknown := set(flags) - set(known):
        choices = ", ".join(sorted(known))
        raise RotortoolError(f'{name} has no option "{min(unknown)}": choose from {choices}')


def _further_input(name: str, value: Any) -> str | None:
    """Return a path, or a table that stands for one, for a flag such as `ref` or `at`.

    `name` is that flag, and `value` is a path, a table in memory, or None if it was not given.
    """
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    return NamedTable(name, dataframes.to_arrow(value, f"{name}, if it is not a path,"))
