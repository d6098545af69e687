"""Printing: tables, warnings, errors and progress. Text from a file is never markup."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rotortool.errors import printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

_LOG_WIDTH = 120
"""The width of tables in a pipe or a log, which has none of its own."""
_PROGRESS_DELAY = 0.5
"""Seconds of work before a progress bar appears."""


def console(*, stdout: bool = False) -> "Console":
    """Return a console on standard error or output, for which a closed pipe is no failure."""
    from rich.console import Console

    class PipeProof(Console):
        def on_broken_pipe(self) -> None:
            """Rich would exit with 1, which says that the data failed."""

    stream = sys.stdout if stdout else sys.stderr
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() or "COLUMNS" in os.environ else _LOG_WIDTH
    plain = bool(os.environ.get("NO_COLOR"))
    return PipeProof(
        file=stream,
        width=width,
        markup=False,
        emoji=False,
        highlight=False,
        color_system=None if plain else "auto",
    )


def show(renderable: "RenderableType", *, stdout: bool) -> None:
    """Print anything that rich can render, with long lines whole and no trailing spaces.

    It goes to standard error, unless `stdout` is set.
    """
    screen = console(stdout=stdout)
    with screen.capture() as capture:
        screen.print(renderable, crop=False)
    lines = (line.rstrip(" ") + "\n" for line in capture.get().splitlines())
    with contextlib.suppress(OSError):
        screen.file.writelines(lines)


def error(message: str) -> None:
    """Print an error."""
    _say("error: ", "bold red", message)


def warning(message: str) -> None:
    """Print a warning."""
    _say("warning: ", "yellow", message)


def note(message: str) -> None:
    """Print a plain line to standard error."""
    _say("", "", message)


def flush() -> None:
    """Flush both streams; and if one is closed, keep Python from failing on it as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextlib.contextmanager
def progress(label: str, *, shown: bool) -> Iterator[Callable[[int, float | None], None] | None]:
    """Yield a function of (rows done, share done) that moves a progress bar.

    The bar appears only once the work turns out long. Off a terminal, or unless `shown`, this
    yields None.

    `label` stands before the bar. The share is from 0 to 1, or None if it is not known.
    """
    if not (shown and sys.stderr.isatty()):
        yield None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    done = "{task.fields[rows]:,} rows"
    columns = (label, BarColumn(), TaskProgressColumn(), done, TimeRemainingColumn())
    bar = Progress(
        *columns, console=console(), transient=True, redirect_stdout=False, redirect_stderr=False
    )
    task, start = bar.add_task(label, total=None, rows=0), time.monotonic()

    def update(rows: int, share: float | None) -> None:
        bar.update(task, total=None if share is None else 1, completed=share, rows=rows)
        if time.monotonic() - start > _PROGRESS_DELAY:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def _say(prefix: str, style: str, message: str) -> None:
    """Print a message to standard error after a prefix in a rich `style`, unless it is closed."""
    from rich.text import Text

    lines = "\n".join(map(printable, message.split("\n")))
    with contextlib.suppress(OSError):
        console().print(Text.assemble((prefix, style), lines), soft_wrap=True)
