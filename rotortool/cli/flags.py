"""The flags that only the command line has, and the translation of any `Flag` for typer."""

from collections.abc import Sequence
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from rotortool._version import __version__
from rotortool.flags import Flag, Options
from rotortool.options import PANELS, running


class ReportOptions(Options):
    """The options that say where a report is written, and whether its summary is printed."""

    report: Sequence[str] = running(
        "--report FILE",
        "Write a report: .html, .md, .xml for JUnit, or else JSON; "
        "- for standard output. May be repeated.",
        (),
    )
    events: str | None = running(
        "--events FILE", "Write a CSV of each finding, with its rows and evidence."
    )
    plot: str | None = running(
        "--plot FILE", "Draw all bodies and the largest changes, as PNG or SVG."
    )
    quiet: bool = running(
        "--quiet", "Print no tables or progress; a failed check gets one line.", False
    )
    version: bool = running("--version", "Show the version.", False)


def as_function(function: Any, flags: dict[str, Flag]) -> Any:
    """Give a function of keywords the signature that typer reads its flags from."""
    function.__signature__ = signature = Signature(_parameters(flags))
    function.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    return function


def _parameters(flags: dict[str, Flag]) -> list[Parameter]:
    """Return a parameter for each argument and flag: a command's own first, then panel by panel."""
    ordered = sorted(flags, key=lambda name: [None, *PANELS].index(flags[name].panel))
    return [_parameter(name, flags[name]) for name in ordered]


def _parameter(name: str, flag: Flag) -> Parameter:
    """Return the keyword parameter whose annotation declares a flag to typer.

    `name` is the keyword under which typer passes the flag's value.
    """
    declared: Any
    if flag.is_argument:
        declared = typer.Argument(metavar=flag.usage, help=flag.help, show_default=False)
    else:
        declared = typer.Option(
            flag.spelling,
            metavar=flag.usage.partition(" ")[2] or None,
            help=flag.description,
            show_default=bool(flag.default),
            rich_help_panel=flag.panel,
            callback=_show_version if name == "version" else None,
            is_eager=name == "version",
        )
    kind = flag.kind if flag.required else flag.kind | None
    default = Parameter.empty if flag.required else flag.default or None
    annotation = Annotated[kind, declared]  # type: ignore[valid-type]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _show_version(wanted: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if wanted:
        print(f"rotortool {__version__}")
        raise typer.Exit
