"""Apply the commands of a chain to a take, one after another, and gather their reports."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rotortool.commands.command import Command, Filter
from rotortool.files import formats
from rotortool.files.base import Reader
from rotortool.files.containers.reader import StreamReader
from rotortool.files.tables import open_reader
from rotortool.jobs import containers, naming, sections, streams
from rotortool.report.report import Report
from rotortool.takes.output.columns import Output
from rotortool.takes.pool import Pool
from rotortool.takes.saving import Input, as_input
from rotortool.takes.span import Span
from rotortool.takes.take import Progress, Step, Take


class Steps:
    """A chain at work on one input. Its `take` is the result of the commands applied so far."""

    def __init__(self, take: Take, source: Input) -> None:
        self.take, self._flags = take, source.flags
        self.applied: list[tuple[Command, list[Step]]] = []
        """Each command, with its step on each section of the input that it has worked on."""

    def apply_all(
        self, commands: Sequence[Command], output: Output | None, *, named: bool = True
    ) -> None:
        """Apply some commands. The last one's rows are for `output`, if there is one.

        An output that is not `named` by the user has got its name from its input.
        """
        for command in commands[:-1]:
            self._apply(command, None, named)
        self._apply(commands[-1], output, named)

    def as_input(self) -> Input:
        """The take as a file that the next command can read."""
        return as_input(self.take, self._flags)

    def reports(self) -> list[Report]:
        """The report of each command, once the take has been saved."""
        return [sections.merged(own) for _, own in self.applied]

    def _apply(self, command: Command, output: Output | None, named: bool) -> None:
        """Apply a command to the take: to each section in turn, if all can stay in place."""
        steps: list[Step] = []
        self.applied.append((command, steps))
        titles: list[str | None] = [None]
        while titles:
            take = self._next_take(command, titles.pop(0))
            own, is_last = command.but(**self._flags), output is not None
            fitted = partial(_with_true_name, command=own, named=named and is_last, is_last=is_last)
            if isinstance(take.reader, StreamReader):
                self.take, steps[:] = streams.applied(take, own, output, fitted)
                return
            own = sections.narrowed(own, take.reader)
            target = output or _intermediate(own, take.reader)
            if target.format.container:
                target = containers.table_output(target, own, take.reader)
            with np.errstate(all="ignore"):  # the rows that are sampled may hold infinities
                take = fitted(own.apply(replace(take, options=own, output=target)))
            take = _with_true_count(take)
            if sections.covers_all(take):
                titles += [] if steps else sections.later_titles(command, take.reader)
                take = sections.among_the_others(take)
            assert take.step
            self.take = take
            steps.append(take.step)
            if not take.step.plan:
                for _ in take.run(len):
                    pass

    def _next_take(self, command: Command, section: str | None) -> Take:
        """The rows for a command: those of the step before, as they are or as a file."""
        take, step = self.take, self.take.step
        if step is None:
            return take
        if step.plan is None:
            return replace(
                take, reader=sections.reader_of(take.reader, command, section), step=None
            )
        # The decimals to keep are those of the text that the step before would have written.
        keeps_digits = isinstance(command, Filter) and command.digits == "keep"
        # C3D rounds its points, and marks those that a step has mended.
        is_patched = take.reader.format == "c3d"
        if step.edits_numbers and not (is_patched or take.reader.section or keeps_digits):
            return replace(take, known=step.known)
        source = self.as_input()
        self._flags = source.flags
        reader = take.files.enter_context(_reader(source, command, section))
        known = None if reader.section else source.known
        return replace(take, reader=reader, known=known, step=None, span=None)


@contextlib.contextmanager
def opened(source: Input, command: Command, progress: Progress | None = None) -> Iterator[Steps]:
    """Open an input for a chain that starts with a command. Its threads end before its files."""
    command = command.but(**source.flags)
    with contextlib.ExitStack() as files:
        reader = files.enter_context(_reader(source, command))
        known = None if reader.section else source.known
        with Pool(command.threads, reader.source.is_slow) as pool:
            output = _intermediate(command, reader)
            if isinstance(reader, StreamReader):
                command, known = streams.narrowed(command, reader), None
            take = Take(reader, command, output, pool, files, known, progress=progress)
            yield Steps(replace(take, span=Span.of(command)), source)


def _reader(
    source: Input, command: Command, section: str | None = None
) -> contextlib.AbstractContextManager[Reader]:
    flagged = command.but(**source.flags)
    options = flagged.for_reader()
    kind = source.format or options.format or containers.format_of_json(source.path, flagged)
    return open_reader(source.path, options._replace(format=kind, section=section))


def _intermediate(command: Command, reader: Reader) -> Output:
    """Where the rows of a step go that are for another: the input's format, if it can hold them."""
    kind = formats.FORMATS[reader.format]
    if isinstance(command, Filter) and not reader.in_memory:
        unfit = (kind.skeleton or kind.markers) and not command.keeps_columns()
        kind = formats.FORMATS[command.implied_format() or ("csv" if unfit else kind.name)]
    return Output(reader.name, kind, is_table=reader.in_memory)


def _with_true_count(take: Take) -> Take:
    """For a part of a take: a header that is kept is to count the rows that are left."""
    step = take.step
    if not (take.span and step and step.plan and step.plan.same_rows):
        return take
    return replace(take, step=step._replace(plan=replace(step.plan, keep_header=True)))


def _with_true_name(take: Take, command: Command, *, named: bool, is_last: bool) -> Take:
    """The take with the plan that the name of its output calls for.

    An earlier step follows its input's name where it can, as the separate command would.
    """
    step = take.step
    if not (step and step.plan and take.output.format.text and isinstance(command, Filter)):
        return take
    warnings = len(step.table.warnings)
    try:
        plan = naming.fitted(step.plan, step.table, command, named)
    except naming.Misnamed:
        if is_last:
            raise
        return take
    if not is_last:
        del step.table.warnings[warnings:]
    return replace(take, step=step._replace(plan=plan))
