"""What the command line does once it is parsed, and where errors become exit statuses.

An action is a function of the flags' values that returns an exit status. The jobs are imported only
inside these functions, so that `--help` does not wait for them. A chain is the commands that `then`
joins, and each of them is a step.
"""

import contextlib
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from rotortool.cli.flags import ReportOptions
from rotortool.commands.chain import Chain, Step
from rotortool.commands.command import Command, Map
from rotortool.errors import RotortoolError, internal_error

if TYPE_CHECKING:
    from rotortool.report.report import Report
    from rotortool.takes.take import Progress

DONE, FAILED, WRONG, INTERRUPTED = 0, 1, 2, 130
_SWITCH_INTERVAL = 1e-4
"""The seconds that a thread waits for Python's lock while another formats numbers, instead of 5 ms.
That pays only where formatting is much of the work: a job of many short NumPy calls gets slower."""
_DEBUG = "ROTORTOOL_TRACEBACK"


def guarded(action: Callable[..., int]) -> Callable[..., None]:
    """Wrap an action so that it exits with its status, and prints errors without a traceback."""

    def command(**arguments: Any) -> None:
        from rotortool.cli import terminal

        try:
            status = action(**arguments)
        except RotortoolError as error:
            terminal.error(str(error))
            status = WRONG
        except MemoryError:
            terminal.error("out of memory")
            status = WRONG
        except BrokenPipeError:
            status = DONE
        except OSError as error:
            terminal.error(str(error))
            status = WRONG
        except KeyboardInterrupt:
            status = INTERRUPTED
        except Exception as error:
            terminal.error(_internal(error))
            status = WRONG
        terminal.flush()
        raise typer.Exit(status)

    return command


def refuse(error: RotortoolError) -> NoReturn:
    """End with an error that was found while the command line was being parsed."""
    from rotortool.cli import terminal

    terminal.error(str(error))
    raise typer.Exit(WRONG)


def _internal(error: Exception) -> str:
    """Return the message for a bug of our own, with its traceback if the user asked for that."""
    if os.environ.get(_DEBUG, "0") not in ("", "0"):
        import traceback

        return f"{internal_error(error)}\n{''.join(traceback.format_exception(error)).rstrip()}"
    return f"{internal_error(error)}\nSet {_DEBUG}=1 to see where it happened."


def algebras(alg: str | None) -> int:
    """Show the named algebras, or one algebra."""
    from rotortool.algebras.signature import NAMED, signature
    from rotortool.cli import terminal
    from rotortool.cli.algebras import listing

    terminal.show(listing([signature(alg)] if alg else NAMED), stdout=True)
    return DONE


def run(kind: type[Command], later_steps: list[Step], **flags: Any) -> int:
    """Run a command and the steps after its `then`, print the summary, and return the status.

    `flags` has the values of the command's flags and of `ReportOptions`, with None for those not
    given.

    `kind` is the class of the first command.
    """
    from rotortool.cli import terminal
    from rotortool.cli.side_outputs import SideOutputs
    from rotortool.files.opening import STANDARD
    from rotortool.files.replacing import all_or_none
    from rotortool.jobs.folders import is_for_many, run_all
    from rotortool.jobs.settings import Configured, Settings

    report_flags = {name: flags.pop(name) for name in ReportOptions.flags}
    steps = [(kind, flags), *later_steps]
    settings = Settings.find(steps, ReportOptions.flags)
    reporting = ReportOptions(**(report_flags if later_steps else settings.filled_in(report_flags)))
    configured = Configured(steps, settings)
    is_many = is_for_many(configured)
    chain = configured.chain
    if not is_many:
        chain = configured.chain_for(chain.first.sources()[0])
    side_outputs, target = SideOutputs(chain, reporting), chain.first.target
    if settings.path and not reporting.quiet:
        terminal.note(f"check takes its defaults from {settings.path}")
    with contextlib.ExitStack() as stack:
        if not is_many:
            stack.enter_context(all_or_none())
        write_side_outputs = stack.enter_context(side_outputs.opened())
        data_on_screen = target == STANDARD and sys.stdout.isatty()
        with terminal.progress(
            chain.name, shown=not (reporting.quiet or data_on_screen)
        ) as progress:
            result = run_all(configured, progress) if is_many else _run_one(chain, progress)
        result.settings = settings.path
        write_side_outputs(result)
    for warning in result.warnings:
        terminal.warning(warning)
    problems = [file.error for file in result.files or () if file.error]
    for problem in problems:
        terminal.error(problem)
    if not reporting.quiet and result.files != []:
        from rotortool.cli.summary import TerminalSummary

        stdout_is_free = not (target or side_outputs.use_standard_output)
        terminal.show(TerminalSummary(result, chain), stdout=stdout_is_free)
    elif result.failures:
        from rotortool.report.failures import one_line

        terminal.note(one_line(result))
    if problems:
        return WRONG
    return DONE if result.passed else FAILED


def _run_one(chain: Chain, progress: "Progress | None") -> "Report":
    """Run a chain on its one input file, and return the report.

    `progress`, if any, is called with the rows that are done and their share of all.
    """
    from rotortool.files.formats import format_by_name
    from rotortool.files.opening import STANDARD
    from rotortool.jobs.running import run_file
    from rotortool.takes.saving import Input

    source, target = chain.first.sources()[0], chain.first.target or STANDARD
    is_text = (format_by_name(target) or format_by_name(source)) == "csv"
    if is_text and all(isinstance(command, Map) for command in chain.commands):
        sys.setswitchinterval(_SWITCH_INTERVAL)
    return run_file(chain, Input(source), target, progress)
