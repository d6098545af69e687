"""Mend, check and convert recorded rotations and poses, and compute with rotors.

`read` and `process` work on files and tables. `algebra` gives normalization, roots, exp and log in
the geometric algebras of two to six dimensions.
"""

import importlib
from typing import TYPE_CHECKING

from rotortool._version import __version__
from rotortool.errors import RotortoolError, SingularWarning

__all__ = [
    "Algebra",
    "RotortoolError",
    "SingularWarning",
    "Take",
    "Track",
    "__version__",
    "algebra",
    "process",
    "read",
]

# These load NumPy or pyarrow, which `rotortool --help` must not wait for.
_LAZY = {
    "Algebra": "rotortool.algebras.api",
    "algebra": "rotortool.algebras.api",
    "Take": "rotortool.library.take",
    "Track": "rotortool.library.track",
    "process": "rotortool.library.process",
    "read": "rotortool.library.take",
}

if TYPE_CHECKING:
    from rotortool.algebras.api import Algebra, algebra
    from rotortool.library.process import process
    from rotortool.library.take import Take, read
    from rotortool.library.track import Track
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
