"""`pyarrow.compute`, loaded at its first use.

Loading it takes a seventh of a small job's time, and columns of floats have no need of it.
"""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    """Return the attribute `name` of `pyarrow.compute`, which is imported if need be."""
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module("pyarrow.compute"), name)
