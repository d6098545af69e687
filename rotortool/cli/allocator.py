"""Have the process reuse the memory of one batch for the next, whichever thread freed it."""

import contextlib
import ctypes
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_SETTINGS = {_ARENA_MAX: 1, _MMAP_THRESHOLD: 16 << 20, _TRIM_THRESHOLD: 64 << 20}
"""One heap for all threads. Blocks of a batch's size stay in it, and are not faulted in anew."""


def share_one_heap() -> None:
    """Call it before pyarrow is imported. Only glibc has these settings, or needs them."""
    if sys.platform != "linux":
        return
    with contextlib.suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        if all(mallopt(*setting) for setting in _SETTINGS.items()):
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
