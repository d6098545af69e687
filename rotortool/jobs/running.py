"""Run a chain of commands from one file to another, for the command line and the library.

A chain is the commands that `then` joins. A gate is a last `check`, which gives a verdict and
writes nothing. `progress`, if any, is called with the rows that are done and their share of all.
"""

import contextlib
from collections.abc import Iterable

from rotortool.commands.chain import Chain
from rotortool.commands.command import Command, Filter
from rotortool.files import formats, opening
from rotortool.files.generated import GeneratedFile
from rotortool.files.replacing import state_of
from rotortool.jobs import containers, losses, naming
from rotortool.jobs.steps import opened
from rotortool.report.report import Report
from rotortool.takes.output.columns import Output
from rotortool.takes.saving import Input, save
from rotortool.takes.take import Progress


def run_file(
    chain: Chain,
    source: Input,
    target: str = opening.STANDARD,
    progress: Progress | None = None,
    *,
    named_by_user: bool = True,
) -> Report:
    """Run a chain on one input, write the target, and return the report.

    The target appears only if all went well, which includes passing a last `check`. The output of a
    folder's file is not `named_by_user`: it has its input's name.
    """
    if not chain.writers:
        return judge(chain.first, source, progress)
    in_place = opening.same_file(source.path, target)
    as_read = state_of(target) if in_place else None
    writers = [*chain.writers[:-1], naming.for_name(chain.writers[-1], source.path, target)]
    gate = None if chain.commands[-1].writes else chain.commands[-1]
    # The input closes first: Windows does not replace a file that is open.
    with contextlib.ExitStack() as outputs, opened(source, chain.first, progress) as steps:
        kind = output_format(writers[-1], None if in_place else target)
        kind = kind or _inherited_format(writers, steps.take.reader.format, target)
        output = Output(opening.target_name(target), formats.FORMATS[kind])
        steps.apply_all(writers, output, named=named_by_user)
        if in_place:
            for command, command_steps in steps.applied:
                losses.refuse_to_drop_tracks(command, command_steps[0], target)
        destination = containers.open_target(steps.take, target, in_place, as_read)
        if gate is None:
            save(steps.take, outputs.enter_context(destination))
            reports = steps.reports()
        else:
            draft = steps.as_input().held()
            reports = [*steps.reports(), judge(gate, draft, progress)]
            if not reports[-1].passed:
                return Report.of_chain(reports)
            assert isinstance(draft.path, GeneratedFile)
            outputs.enter_context(destination).writelines(draft.path.chunks())
        for report in reports[: len(writers)]:
            losses.refuse_loss(report, source.path, target)
        return Report.of_chain(reports)


def judge(command: Command, source: Input, progress: Progress | None = None) -> Report:
    """Run a command that writes no rows, such as `check` or `diff`, and return its report."""
    with opened(source, command, progress) as steps:
        steps.apply_all([command], None)
        return steps.reports()[0]


def output_format(command: Command, target: str | None = None) -> str | None:
    """Return the format that a command's flags, or the name of its output, ask for, if any.

    `target` is the output's path, or None if its name is not to count.
    """
    if not isinstance(command, Filter):
        return None
    named = formats.format_by_name(target) if target else None
    return command.out_format or named or command.implied_format()


def _inherited_format(commands: Iterable[Command], kind: str, target: str) -> str:
    """Return the input's format `kind`, or CSV on standard output for columns it cannot hold.

    `commands` are those that write, and `target` is the output's path. Only a skeleton or a file of
    markers has such fixed columns.
    """
    new_columns = any(
        isinstance(command, Filter) and not command.keeps_columns() for command in commands
    )
    is_fixed = formats.FORMATS[kind].skeleton or formats.FORMATS[kind].markers
    unfit = is_fixed and new_columns and target == opening.STANDARD
    return "csv" if unfit else kind
