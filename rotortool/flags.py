"""Options that are declared once, for the command line, `rotortool.process` and the docs.

A subclass of `Options` declares each as an attribute, by `flag(...)`. An instance has the checked
values under the same names. `options.py` has the shared flags, and each command has its own.
"""

import copy
import inspect
import math
from collections.abc import Callable, Collection, Sequence
from types import UnionType
from typing import Any, ClassVar, NamedTuple, Self, get_args, get_origin

from rotortool.errors import RotortoolError


class Rule(NamedTuple):
    """A test of a flag's value, and what an error says was `expected`, as in "a number above 0"."""

    holds: Callable[[Any], bool]
    expected: str


POSITIVE = Rule(lambda value: 0 < value < math.inf, "a number above 0")
NOT_NEGATIVE = Rule(lambda value: value >= 0, "0 or more")
FINITE = Rule(math.isfinite, "a finite number")


class Flag(NamedTuple):
    """A flag such as "--digits N", or an argument such as "IN"."""

    usage: str
    help: str
    default: Any = None
    choices: Collection[str] = ()
    rule: Rule | None = None
    panel: str | None = None
    """Its heading in `--help`, if commands share it; None for a command's own flag."""
    required: bool = False
    for_files: bool = False
    """Whether it applies only to files, and not to a table in memory."""
    is_input: bool = False
    """Whether it names a file that the command reads beside its main input."""
    is_column: bool = False
    """Whether it names a column of the input."""
    kind: Any = str
    """The type that it has on the command line: the first in its annotation."""

    @property
    def spelling(self) -> str:
        """The flag without the word for its value, as in "--digits"."""
        return self.usage.partition(" ")[0]

    @property
    def is_argument(self) -> bool:
        """Whether it is a positional argument, such as IN."""
        return not self.usage.startswith("-")

    @property
    def description(self) -> str:
        """The help text, followed by the choices if there are any."""
        return f"{self.help} One of: {', '.join(self.choices)}." if self.choices else self.help

    def checked(self, value: Any) -> Any:
        """Return a valid value, or the default for None. A repeatable flag gets a list."""
        if value is None:
            return self.default
        if self.choices and value not in self.choices:
            raise self.wrong(value, f"one of {', '.join(self.choices)}")
        if self.rule and not self.rule.holds(value):
            raise self.wrong(value, self.rule.expected)
        return [value] if self.kind == list[str] and isinstance(value, str) else value

    def wrong(self, value: object, expected: str) -> RotortoolError:
        """Return the error for a value that is not what was `expected`."""
        return RotortoolError(f'{self.spelling}: "{value}" is not {expected}')


def flag(usage: str, help: str, default: Any = None, **more: Any) -> Any:
    """Declare an attribute of some `Options`. Its annotation is the type of its value.

    `usage` is its spelling, as in "--digits N", and `more` has any other fields of `Flag`.
    """
    return Flag(usage, help, default, **more)


class Options:
    """A set of checked values: each `flag` of a subclass is an attribute, with its default.

    The constructor takes the values by their attributes' names. None stands for the default.
    """

    flags: ClassVar[dict[str, Flag]] = {}
    """The declarations by attribute name: first the class's own, then the inherited ones."""

    def __init_subclass__(cls) -> None:
        """Gather the subclass's flags, each with the type of its annotation, before its bases'."""
        annotations = inspect.get_annotations(cls, eval_str=True)
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Flag)}
        cls.flags = {name: f._replace(kind=_kind(annotations[name])) for name, f in own.items()}
        for base in cls.__bases__:
            cls.flags |= {n: f for n, f in getattr(base, "flags", {}).items() if n not in cls.flags}

    def __init__(self, **given: Any) -> None:
        for name, declared in self.flags.items():
            setattr(self, name, declared.checked(given.pop(name, None)))
        assert not given, given
        self.validate()

    def validate(self) -> None:
        """Refuse values that do not go together."""

    def but(self, **changes: Any) -> Self:
        """Return a copy with some other values, which are not checked."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed


def _kind(annotation: Any) -> Any:
    """Return the command line's type for an annotation: the first of a union, or `list[str]`."""
    first = get_args(annotation)[0] if isinstance(annotation, UnionType) else annotation
    return list[str] if get_origin(first) is Sequence else first
