"""The one error and the one warning that cross the package's boundary."""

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
    """Import an optional dependency, or say how to install it beside rotortool."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        install = pasteable([sys.executable, "-m", "pip", "install", module])
        raise MissingExtraError(
            f'{purpose} needs {module}, of the extra "{extra}" ({error}). Install it with:\n'
            f"  {install}"
        ) from error


def pasteable(words: Sequence[str]) -> str:
    """A command line, quoted for this system's shell."""
    if os.name == "nt":
        from subprocess import list2cmdline

        return list2cmdline(words)
    return shlex.join(words)


def internal_error(error: Exception) -> str:
    """One line on an error that nothing expected."""
    what = f"{type(error).__name__}: {error}".splitlines()[0][:200]
    return f"internal error ({what}). This is a bug in rotortool, and no verdict on the data."


def reason(error: OSError) -> str:
    """An operating system's error, without its number."""
    return os.strerror(error.errno) if error.errno else str(error).rstrip(".")


def counted(number: int, one: str, several: str = "") -> str:
    """Such as "1 row" and "1,200 rows". Give `several` unless an s makes it."""
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def printable(text: str) -> str:
    """Text from a file, with its control characters spelled out so that nothing acts on them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
