"""What `rotortool --help` prints: one screen, with the commands grouped by the user's task.

Typer's own layout takes half as many lines again. It still makes the help of each command.
"""

from collections.abc import Iterator
from typing import Any

from typer.core import TyperGroup

from rotortool import commands
from rotortool.commands.command import Purpose

_OPENING = """\
Usage: rotortool COMMAND IN [OUT] [OPTIONS]
Mend, check and convert recorded rotations and poses.

Example: rotortool repair sample_data/damaged_take.csv mended.csv --all
Chain commands with "then": rotortool repair IN OUT --all then smooth
"""
_ON_ONE_LINE = ("sqrt", "pow", "log", "exp", "split")
"""The purely algebraic commands, whose names say enough to those who need them."""
_CLOSING = f"""\
  {", ".join(_ON_ONE_LINE)} work row by row; algebras lists the algebras.

rotortool COMMAND --help shows a command's options and an example.
Options: -h, --help, --version, --install-completion, --show-completion"""


class OverviewGroup(TyperGroup):
    """The group of all commands, with our overview as its help."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Print the overview. Typer expects that, and shows no `formatter` for a bare call."""
        from rich.text import Text

        from rotortool.cli import terminal

        lines = (Text(line, "bold" if is_heading else "") for line, is_heading in _lines())
        terminal.show(Text("\n").join(lines), stdout=True)


def _lines() -> Iterator[tuple[str, bool]]:
    """Yield each piece of the overview, and whether it is a heading."""
    listed = [commands.named(name) for name in commands.NAMES if name not in _ON_ONE_LINE]
    width = max(len(command.name) for command in listed)
    yield _OPENING, False
    for purpose in Purpose:
        yield purpose.value, True
        for command in listed:
            if command.purpose is purpose:
                yield f"  {command.name:{width}}  {command.summary}", False
    yield _CLOSING, False
