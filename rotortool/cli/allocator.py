"""Have the process reuse the memory of one batch for the next, whichever thread freed it."""

import contextlib
import ctypes
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -3, -4, -8
"""The numbers of `mallopt`'s parameters, from glibc's malloc.h."""
_SETTINGS = {_ARENA_MAX: 1, _MMAP_THRESHOLD: 16 << 20, _TRIM_THRESHOLD: 64 << 20}
"""One heap for all threads. Blocks of a batch's size stay in it, and are not faulted in anew."""
_USUAL_MMAP_MAX, _MADV_HUGEPAGE = 65536, 14
_HUGE_PAGE, _RESERVED = 2 << 20, 512 << 20


def share_one_heap() -> None:
    """Make glibc's malloc use one heap for all threads, and Arrow use malloc.

    Call it before pyarrow is imported. Only glibc has these settings, or needs them.
    """
    if sys.platform != "linux":
        return
    with contextlib.suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        if all(mallopt(*setting) for setting in _SETTINGS.items()):
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
            _reserve_huge_pages()


def _reserve_huge_pages() -> None:
    """Give the heap a free block that the kernel may fill 2 MB at a time, and not 4 kB.

    The faults of small pages take a quarter of a job's time on a virtual machine. The block takes
    no memory until it is used, and a small one after it keeps glibc from handing it back.
    """
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    libc.mallopt(_MMAP_MAX, 0)
    block = libc.malloc(ctypes.c_size_t(_RESERVED))
    libc.malloc(ctypes.c_size_t(1 << 20))
    libc.mallopt(_MMAP_MAX, _USUAL_MMAP_MAX)
    if block:
        start, size = block + -block % _HUGE_PAGE, _RESERVED - _HUGE_PAGE
        libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(size), _MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(block))
