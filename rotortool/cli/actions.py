"""What the commands do, and the one boundary at which errors become exit statuses.

The jobs are imported only inside these functions, so that `--help` does not wait for them.
"""

import contextlib
import json
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import typer

from rotortool.cli.flags import Screen
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError, internal_error

if TYPE_CHECKING:
    from rotortool.jobs.running import Progress
    from rotortool.stats.report import Report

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


def run(kind: type[Command], **flags: Any) -> int:
    """Do a command's work, and report on it."""
    screen = Screen(**{name: flags.pop(name) for name in Screen.flags})
    command = kind(**flags)
    command.drawn = "plot" if screen.plot else None if screen.quiet else "strip"
    report, plot, target = screen.report, screen.plot, command.target
    from rotortool.cli import terminal
    from rotortool.cli.side_outputs import check_side_outputs
    from rotortool.files.opening import STANDARD, open_target

    check_side_outputs(command, report, plot)
    with contextlib.ExitStack() as stack:
        # Opened first, so that a path that cannot be written is found before any data changes.
        report_file, plot_file = (p and stack.enter_context(open_target(p)) for p in (report, plot))
        data_on_screen = target == STANDARD and sys.stdout.isatty()
        with terminal.progress(
            command.name, shown=not (screen.quiet or data_on_screen)
        ) as progress:
            result = _work(command, progress)
        if report_file:
            text = json.dumps(result.as_dict(), indent=1, allow_nan=False)
            report_file.write(f"{text}\n".encode())
        if plot and plot_file:
            from rotortool.stats.plot import draw

            draw(result, plot_file, plot[-3:].lower())
    for warning in result.warnings:
        terminal.warning(warning)
    problems = [file.error for file in result.files or () if file.error]
    for problem in problems:
        terminal.error(problem)
    if not screen.quiet:
        from rotortool.cli.summary import Summary

        terminal.show(Summary(result, command), stdout=not target and report != STANDARD)
    return WRONG if problems else DONE if result.passed else FAILED


def _work(command: Command, progress: "Progress | None") -> "Report":
    first, *more = command.sources()
    takes_folders = "scheduler" in command.flags
    if more or command.scheduler or (takes_folders and os.path.isdir(first)):
        from rotortool.jobs.folders import run_all

        return run_all(command, progress)
    from rotortool.files.opening import STANDARD
    from rotortool.jobs.running import run_file

    return run_file(command, first, command.target or STANDARD, progress)
