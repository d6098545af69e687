"""What the commands do, and the one boundary at which errors become exit statuses.

The jobs are imported only inside these functions, so that `--help` does not wait for them.
"""

import contextlib
import json
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from rotortool.cli.flags import Screen
from rotortool.commands.chain import Chain, Step
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError, internal_error
from rotortool.files.formats import is_ros_folder

if TYPE_CHECKING:
    from rotortool.report.report import Report
    from rotortool.takes.take import Progress

DONE, FAILED, WRONG, INTERRUPTED = 0, 1, 2, 130
_DEBUG = "ROTORTOOL_TRACEBACK"


def guarded(action: Callable[..., int]) -> Callable[..., None]:
    """An action as a command that ends with its exit status, and never with a traceback."""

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
    """What to say of a fault of our own."""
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
    """Do the work of a command and of any steps that follow it, and report on that."""
    screen = Screen(**{name: flags.pop(name) for name in Screen.flags})
    chain = Chain.of([(kind, flags), *later_steps])
    chain.first.drawn = "plot" if screen.plot else None if screen.quiet else "strip"
    report, plot, target = screen.report, screen.plot, chain.first.target
    for command in chain.commands:
        command.lists_events = bool(screen.events)
    from rotortool.cli import terminal
    from rotortool.cli.side_outputs import check_side_outputs
    from rotortool.files.opening import STANDARD, open_target
    from rotortool.files.replacing import all_or_none

    check_side_outputs(chain, report, plot, screen.events)
    with contextlib.ExitStack() as stack:
        if not _is_folder_job(chain):
            stack.enter_context(all_or_none())
        # Opened first, so that a path that cannot be written is found before any data changes.
        report_file, plot_file = (p and stack.enter_context(open_target(p)) for p in (report, plot))
        events_file = screen.events and stack.enter_context(open_target(screen.events))
        data_on_screen = target == STANDARD and sys.stdout.isatty()
        with terminal.progress(chain.name, shown=not (screen.quiet or data_on_screen)) as progress:
            result = _work(chain, progress)
        if report_file:
            text = json.dumps(result.as_dict(), indent=1, allow_nan=False)
            report_file.write(f"{text}\n".encode())
        if events_file:
            from rotortool.report.events import as_csv

            events_file.write(as_csv(result.all_events()).encode(errors="backslashreplace"))
        if plot and plot_file:
            from rotortool.report.plot import draw

            draw((result.steps or [result])[0], plot_file, plot[-3:].lower())
    for warning in result.warnings:
        terminal.warning(warning)
    problems = [file.error for file in result.files or () if file.error]
    for problem in problems:
        terminal.error(problem)
    if not screen.quiet:
        from rotortool.cli.summary import Summary

        terminal.show(
            Summary(result, chain), stdout=not target and STANDARD not in (report, screen.events)
        )
    return WRONG if problems else DONE if result.passed else FAILED


def _is_folder_job(chain: Chain) -> bool:
    command = chain.first
    first, *more = command.sources()
    takes_folders = "scheduler" in command.flags
    is_folder = os.path.isdir(first) and not is_ros_folder(first)
    return bool(more or command.scheduler or (takes_folders and is_folder))


def _work(chain: Chain, progress: "Progress | None") -> "Report":
    if _is_folder_job(chain):
        from rotortool.jobs.folders import run_all

        return run_all(chain, progress)
    from rotortool.files.opening import STANDARD
    from rotortool.jobs.running import run_file
    from rotortool.takes.saving import Input

    return run_file(
        chain, Input(chain.first.sources()[0]), chain.first.target or STANDARD, progress
    )
