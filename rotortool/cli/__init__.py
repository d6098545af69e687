"""The command line: the only place that prints or exits."""

import atexit
import gc
import os
import signal
import sys
from types import FrameType

from rotortool.cli.allocator import share_one_heap
from rotortool.cli.app import build_app

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    """Run the command that `sys.argv` names."""
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _interrupt)
    # The work is spread over threads of its own, and OpenBLAS's idle ones would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    share_one_heap()
    # Imports make most of the objects and none of the garbage, so collecting among them is waste.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="rotortool")


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Unwind as Ctrl-C does, which removes any partial output."""
    raise KeyboardInterrupt
