"""One file for each command, under its name: its options, its help and its work.

`command.py` has the base classes and explains the words that these files share. `--help` reads
these files and must not wait for NumPy, so they import it only as they work.
"""

import importlib

from rotortool.commands.command import Command

NAMES = (
    "normalize",
    "repair",
    "smooth",
    "check",
    "diff",
    "align",
    "anchor",
    "interpolate",
    "convert",
    "relative",
    "velocity",
    "integrate",
    "rigid",
    "sqrt",
    "log",
    "exp",
    "pow",
    "split",
    "compose",
    "apply",
)


def named(name: str) -> type[Command]:
    """Import and return the class of the command of this name."""
    kind: type[Command] = getattr(importlib.import_module(f"{__name__}.{name}"), name.title())
    return kind
