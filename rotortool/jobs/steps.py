"""Apply the commands of a chain to a take, one after another, and gather their reports.

A take is the rows of one input, which flow only once the last step is saved. A step is one command
applied to it, or to one of its sections or streams. A step's `plan` says how its output relates to
its input, and is None if it writes nothing. A section is one of several tables in a text, and a
stream is one in a container, such as a bag's topic.
"""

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
    """A chain at work on one input. Its `take` is the result of the commands applied so far.

    `source` is the input that the take was opened from. Its flags override those of each command.
    """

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
        """Return the take as a file that the next command can read."""
        return as_input(self.take, self._flags)

    def reports(self) -> list[Report]:
        """Return the report of each command. They are complete once the take has been saved."""
        return [sections.merged(steps) for _, steps in self.applied]

    def _apply(self, command: Command, output: Output | None, named: bool) -> None:
        """Apply a command to the take: to each section in turn, if all can stay in place.

        `output` is None if the rows are for another step. `named` says whether the user chose its
        name.
        """
        steps: list[Step] = []
        self.applied.append((command, steps))
        titles: list[str | None] = [None]
        while titles:
            take = self._next_take(command, titles.pop(0))
            flagged, is_last = command.but(**self._flags), output is not None
            fitted = partial(
                _with_true_name, command=flagged, named=named and is_last, is_last=is_last
            )
            if isinstance(take.reader, StreamReader):
                self.take, steps[:] = streams.applied(take, flagged, output, fitted)
                return
            flagged = sections.narrowed(flagged, take.reader)
            target = output or _intermediate(flagged, take.reader)
            if target.format.container:
                target = containers.table_output(target, flagged, take.reader)
            with np.errstate(all="ignore"):  # the rows that are sampled may hold infinities
                take = fitted(flagged.apply(replace(take, options=flagged, output=target)))
            take = _with_true_count(take)
            if sections.covers_all(take):
                if not steps:
                    titles += sections.later_titles(command, take.reader)
                take = sections.among_the_others(take)
            assert take.step
            self.take = take
            steps.append(take.step)
            if not take.step.plan:  # nothing will be saved, so the rows must flow now
                for _ in take.run(len):
                    pass

    def _next_take(self, command: Command, section: str | None) -> Take:
        """Return the input of a command: the rows of the step before, as they are or as a file.

        `section` is the title of the table to read in a text that has several; None for the first.
        """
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
    """Open an input for a chain that starts with a command. Its threads end before its files.

    `progress`, if any, is called with the rows that are done and their share of all.
    """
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
    """Open an input in the format that it is known, stated or found to have.

    `section` is the title of the table to read in a text that has several; None for the first.
    """
    flagged = command.but(**source.flags)
    options = flagged.for_reader()
    kind = source.format or options.format or containers.format_of_json(source.path, flagged)
    return open_reader(source.path, options._replace(format=kind, section=section))


def _intermediate(command: Command, reader: Reader) -> Output:
    """Return the output of a step that feeds another: in the input's format, if that fits.

    `reader` reads the step's input. A format that the command implies comes first, and new columns
    of a skeleton or of markers go into CSV.
    """
    kind = formats.FORMATS[reader.format]
    if isinstance(command, Filter) and not reader.in_memory:
        unfit = (kind.skeleton or kind.markers) and not command.keeps_columns()
        kind = formats.FORMATS[command.implied_format() or ("csv" if unfit else kind.name)]
    return Output(reader.name, kind, is_table=reader.in_memory)


def _with_true_count(take: Take) -> Take:
    """Return the take, set to correct its header's count of rows after `--start` or `--end`."""
    step = take.step
    if not (take.span and step and step.plan and step.plan.same_rows):
        return take
    return replace(take, step=step._replace(plan=replace(step.plan, keep_header=True)))


def _with_true_name(take: Take, command: Command, *, named: bool, is_last: bool) -> Take:
    """Return the take with the plan that the name of its output calls for.

    An earlier step follows its input's name where it can, as the separate command would. Only the
    step that `is_last` raises or warns of a name that does not fit. `named` says whether the user
    chose the name.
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
