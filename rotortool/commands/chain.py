"""Commands that follow one another on one take. A single command is a chain of one.

A take is the rows of one recording. A step is one command of the chain. One that `writes` hands
rows on, and one that `judges` only gives a verdict.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rotortool.commands.command import Command
from rotortool.errors import RotortoolError
from rotortool.options import WRITING

Step = tuple[type[Command], dict[str, Any]]
"""A command, and the values of its flags by their names."""

_KINDS = {True: "bivectors", False: "rotors"}
_MAKERS = {True: "log", False: "exp"}


@dataclass(frozen=True)
class Chain:
    """The commands to run on one input, in order. The first names the files."""

    commands: Sequence[Command]

    @classmethod
    def of(cls, steps: Sequence[Step]) -> "Chain":
        """Make the chain of some steps, or refuse steps that cannot follow one another.

        All steps get the first one's flags for reading, writing and running. A `track` holds until
        a later step gives another.
        """
        kind, first = steps[0]
        refuse_order([kind for kind, _ in steps])
        shared = {name: value for name, value in first.items() if kind.flags[name].panel}
        last_writer = max((i for i, (kind, _) in enumerate(steps) if kind.writes), default=0)
        commands = []
        for index, (kind, given) in enumerate(steps):
            shared["track"] = given.get("track") or shared.get("track")
            taken = {name: value for name, value in shared.items() if name in kind.flags}
            command = kind(**given | taken)
            commands.append(command if index >= last_writer else as_earlier_step(command))
        _refuse_other_kinds(commands)
        return cls(commands)

    @property
    def first(self) -> Command:
        """The command that reads the input."""
        return self.commands[0]

    @property
    def writers(self) -> list[Command]:
        """The commands that write rows: all but a last one that judges them."""
        return [command for command in self.commands if command.writes]

    @property
    def name(self) -> str:
        """The names of its commands, as in "repair then smooth"."""
        return " then ".join(command.name for command in self.commands)

    def other_inputs(self) -> list[str]:
        """The files that its commands read beside the input."""
        return [path for command in self.commands for path in command.other_inputs().values()]


def as_earlier_step(command: Command) -> Command:
    """Return the command without the flags that shape the file, for a step that feeds another.

    `--on-singular` is for every step, and so is `--digits keep`: the next step finds the input's
    decimals only if they are still there.
    """
    defaults = {name: flag.default for name, flag in command.flags.items() if flag.panel == WRITING}
    defaults.pop("on_singular", None)
    if getattr(command, "digits", None) == "keep":
        defaults.pop("digits", None)
    return command.but(**defaults)


def refuse_order(kinds: Sequence[type[Command]]) -> None:
    """Stop at a step that hands no rows on, unless it is a last `check`.

    `kinds` are the classes of the steps, in order. A single command is always allowed.
    """
    if len(kinds) == 1:
        return
    for index, kind in enumerate(kinds):
        if not (kind.writes or kind.judges):
            raise RotortoolError(f"{kind.name} cannot be a step of a chain: run it on the output")
        if kind.judges and index < len(kinds) - 1:
            raise RotortoolError(
                f"{kinds[index + 1].name} cannot follow {kind.name}, which hands no rows on: "
                f"make {kind.name} the last step"
            )


def _refuse_other_kinds(commands: Sequence[Command]) -> None:
    """Stop where a step is given bivectors and takes rotors, or the other way round."""
    giver = None  # the last step that settled which of the two the rows hold
    for command in commands:
        if giver and giver.track == command.track:
            given, wanted = giver.gives_bivectors(), command.bivector
            if given is not None and wanted is not None and given != wanted:
                raise RotortoolError(
                    f"{command.name} takes {_KINDS[wanted]}, and cannot follow {giver.name}, which "
                    f"gives {_KINDS[given]}: put `then {_MAKERS[wanted]}` between them"
                )
        if command.gives_bivectors() is not None:
            giver = command
