"""The errors and the warning that cross the package's boundary, and helpers for their wording."""

import importlib
import os
import shlex
import sys
from collections.abc import Sequence
from types import ModuleType


class RotortoolError(ValueError):
    """A wrong call or bad input. The message says where, what was found and what to try."""


class MissingExtraError(RotortoolError):
    """An optional dependency is not installed."""


class SingularWarning(RuntimeWarning):
    """Some rows had no real answer and came back as NaN."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it beside rotortool.

    `extra` is the extra of rotortool that has the `module`, and `purpose` is what needs it, such as
    "--plot".
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        install = pasteable([sys.executable, "-m", "pip", "install", module])
        raise MissingExtraError(
            f'{purpose} needs {module}, of the extra "{extra}" ({error}). Install it with:\n'
            f"  {install}"
        ) from error


def pasteable(words: Sequence[str]) -> str:
    """Return some words as a command line, quoted for this system's shell."""
    if os.name == "nt":
        from subprocess import list2cmdline

        return list2cmdline(words)
    return shlex.join(words)


def internal_error(error: Exception) -> str:
    """Return one line that describes an exception which nothing expected."""
    what = f"{type(error).__name__}: {error}".splitlines()[0][:200]
    return f"internal error ({what}). This is a bug in rotortool, and no verdict on the data."


def reason(error: OSError) -> str:
    """Return the text of an operating system's error, without its number."""
    return os.strerror(error.errno) if error.errno else str(error).rstrip(".")


def counted(number: int, one: str, several: str = "") -> str:
    """Return a count with its noun, as in "1,200 rows". Give `several` for an irregular plural."""
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def printable(text: str) -> str:
    """Return text from a file with its control characters escaped, so no terminal acts on them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
