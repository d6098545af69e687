"""Split a command line into its steps at each `then`.

Typer parses one command, so `app.py` gives each command a parser from `chained`, which takes the
later steps off the line first.

A step is one command with the values of its flags. Shared flags are those for reading, writing and
running, other than `--track`.
"""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperCommand

from rotortool import commands
from rotortool.cli.actions import refuse
from rotortool.cli.flags import ReportOptions, as_function
from rotortool.commands.chain import Step, refuse_order
from rotortool.commands.command import Filter
from rotortool.errors import RotortoolError
from rotortool.flags import Flag

THEN = "then"
_SHARED = {
    n: f for n, f in (Filter.flags | ReportOptions.flags).items() if f.panel and n != "track"
}
"""The flags that belong to the whole chain, wherever they stand."""


def chained(
    flags: dict[str, Flag], action: Callable[..., int]
) -> tuple[type[TyperCommand], Callable[..., int]]:
    """Return a parser class for a command with these flags, and the action to register with it.

    The parser leaves typer only the first step. It puts the later steps into a list, which the
    returned action passes to `action` as its first argument. Flags that were
    not given are None.
    """
    later: list[Step] = []
    not_given: dict[str, None] = {}

    class Parser(TyperCommand):
        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            first, *steps = split(args, flags)
            try:
                later[:] = [] if ctx.resilient_parsing else map(_parsed, steps)
                refuse_order([commands.named(str(self.name)), *(kind for kind, _ in later)])
            except RotortoolError as error:
                refuse(error)
            rest = super().parse_args(ctx, first)
            not_given.clear()
            not_given.update(_defaults_as_none(ctx))
            return rest

    def chain_action(**values: Any) -> int:
        # Not in `ctx.params`: typer 0.16 fails on None there for a flag that may be repeated.
        return action(later, **values | not_given)

    return Parser, chain_action


def split(words: list[str], flags: dict[str, Flag]) -> list[list[str]]:
    """Return the words of each step. All steps but the first start with their command's name.

    `flags` are those of the first command, whose step gets the shared flags of all steps. A file
    may be called `then`, if no command follows it.
    """
    steps: list[list[str]] = [[]]
    shared: list[str] = []
    first_flags, files = flags, 0
    # How many files the first command can be given.
    room = sum(len(words) if f.kind == list[str] else 1 for f in flags.values() if f.is_argument)
    while words:
        item = _item(words, flags | _SHARED)
        word, rest = item[0], words[len(item) :]
        following = rest[0] if rest else ""
        # `then` is a file only if there is room for it and for the word after it.
        word_follows = following not in ("", THEN) and not _is_flag(following)
        is_file = len(steps) == 1 and files + word_follows < room
        if word == THEN and (following in commands.NAMES or not is_file):
            steps.append(rest[:1])
            flags = commands.named(following).flags if following in commands.NAMES else {}
            rest = rest[1:]
        elif len(steps) > 1 and _flag(word, _SHARED) and _flag(word, first_flags):
            shared += item
        else:
            steps[-1] += item
            files += not _is_flag(word)
        words = rest
    steps[0] += shared
    return steps


def _is_flag(word: str) -> bool:
    """Whether a word is a flag. A lone `-` is a file: standard input or output."""
    return word.startswith("-") and word != "-"


def _flag(word: str, flags: dict[str, Flag]) -> Flag | None:
    """Return the flag that a word such as `--digits` or `--digits=4` names, if any."""
    spelling = word.partition("=")[0]
    return next((f for f in flags.values() if spelling in f.spelling.split("/")), None)


def _item(words: list[str], flags: dict[str, Flag]) -> list[str]:
    """Return the first word, with its value if it is a flag that has one; after `--`, all words."""
    if words[0] == "--":
        return words
    flag = _flag(words[0], flags) if _is_flag(words[0]) and "=" not in words[0] else None
    return words[: 2 if flag and " " in flag.usage else 1]


def _parsed(words: list[str]) -> Step:
    """Parse the words of a later step into its command and the values of its own flags."""
    if not words or words[0] not in commands.NAMES:
        kinds = map(commands.named, commands.NAMES)
        choices = ", ".join(kind.name for kind in kinds if kind.writes or kind.judges)
        found = f'"{words[0]}" is no command' if words else "no command follows it"
        raise RotortoolError(f"{THEN}: {found}; choose from {choices}")
    name, kind = words[0], commands.named(words[0])
    if any(f.is_argument and f.is_input for f in kind.flags.values()) and kind.writes:
        raise RotortoolError(
            f"{THEN}: {name} reads two files, so it can only be the first step; "
            f"or pipe into it, as in `... | rotortool {name} - FILE`"
        )
    own_flags = {n: f for n, f in kind.flags.items() if not f.is_argument and n not in _SHARED}
    app = typer.Typer(add_completion=False)
    settings = {"allow_extra_args": True, "help_option_names": ["-h", "--help"]}
    register = app.command(name, help=kind.summary, context_settings=settings)
    register(as_function(lambda **_: None, own_flags))
    context = typer.main.get_command(app).make_context(f"rotortool ... {THEN} {name}", words[1:])
    if context.args:
        raise RotortoolError(
            f'{THEN} {name} is given "{context.args[0]}", and takes no files: '
            f"IN and OUT stand before the first {THEN}"
        )
    values = context.params | _defaults_as_none(context)
    repeated = {n: list(value) or None for n, value in values.items() if isinstance(value, tuple)}
    return kind, values | repeated


def _defaults_as_none(context: Any) -> dict[str, None]:
    """None for each flag that was not given, so that a settings file can tell which those are.

    `context` is typer's context of a parsed command. The keys are the flags' Python names.
    """
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name: None for name, source in sources.items() if source and source.name == "DEFAULT"}
