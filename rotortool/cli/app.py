"""Build the typer application from the classes in `rotortool.commands`.

`docs/make.py` makes the command reference from the same `COMMANDS` and `page`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import typer

from rotortool import commands
from rotortool.cli import actions
from rotortool.cli.flags import ReportOptions, as_function
from rotortool.cli.overview import OverviewGroup
from rotortool.cli.then import chained
from rotortool.commands.command import Purpose
from rotortool.flags import Flag

COMMANDS = (*commands.NAMES, "algebras")


class Help(NamedTuple):
    """A command's page of help, its flags, and the action that it calls."""

    purpose: Purpose
    summary: str
    example: str
    detail: str
    flags: dict[str, Flag]
    action: Callable[..., int]


_ALGEBRAS = Help(
    Purpose.COMPUTE,
    "List the algebras, with their signatures and columns.",
    "pga3",
    "Any signature p,q,r with 2 to 6 dimensions may be given to --alg.",
    {"alg": Flag("ALG", "One algebra in full: a name, or p,q,r.")},
    actions.algebras,
)
"""The one command that reads no file."""


def page(name: str) -> Help:
    """Return the help, the flags and the action of the command of this name."""
    if name not in commands.NAMES:
        return _ALGEBRAS
    kind = commands.named(name)
    flags = kind.flags | ReportOptions.flags
    action = partial(actions.run, kind)
    return Help(kind.purpose, kind.summary, kind.example, kind.detail, flags, action)


def build_app(only: str = "") -> typer.Typer:
    """Return the application, with just the command `only` if that is the name of one.

    Building all the commands takes time that a run of one need not spend.
    """
    app = typer.Typer(
        cls=OverviewGroup,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    version = ReportOptions.flags["version"]._replace(panel=None)
    app.callback()(as_function(lambda **_: None, {"version": version}))
    for name in [only] if only in COMMANDS else COMMANDS:
        _, summary, example, detail, flags, action = page(name)
        text = f"{summary}\n\nExample: rotortool {name} {example}\n\n{detail}"
        parser, action = chained(flags, action) if name in commands.NAMES else (None, action)
        register = app.command(name, cls=parser, help=text)
        register(as_function(actions.guarded(action), flags))
    return app
