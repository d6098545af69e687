"""The typer application, made from what each command says of itself."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import typer

from rotortool import commands
from rotortool.cli import actions
from rotortool.cli.flags import ReportOptions, as_function
from rotortool.cli.then import chained
from rotortool.commands.command import Purpose
from rotortool.flags import Flag

_ABOUT = """Repair, smooth, check and align datasets of rotors, quaternions and poses.

Example: rotortool repair sample_data/damaged_take.csv mended.csv --all

Steps can be chained: rotortool repair IN OUT --all then smooth

Each command has its own --help, with an example."""

COMMANDS = (*commands.NAMES, "algebras")


class Help(NamedTuple):
    """A command's help, and what it calls."""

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
"""The one command that reads no take."""


def page(name: str) -> Help:
    """What the command line knows of a command."""
    if name not in commands.NAMES:
        return _ALGEBRAS
    kind = commands.named(name)
    flags = kind.flags | ReportOptions.flags
    action = partial(actions.run, kind)
    return Help(kind.purpose, kind.summary, kind.example, kind.detail, flags, action)


def build_app(only: str = "") -> typer.Typer:
    """The application. Building a command takes time, so if one is named the rest are left out."""
    app = typer.Typer(
        help=_ABOUT,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    version = ReportOptions.flags["version"]._replace(panel=None)
    app.callback()(as_function(lambda **_: None, {"version": version}))
    for name in [only] if only in COMMANDS else COMMANDS:
        purpose, summary, example, detail, flags, action = page(name)
        text = f"{summary}\n\nExample: rotortool {name} {example}\n\n{detail}"
        parser, action = chained(flags, action) if name in commands.NAMES else (None, action)
        register = app.command(name, cls=parser, help=text, rich_help_panel=purpose.value)
        register(as_function(actions.guarded(action), flags))
    return app
