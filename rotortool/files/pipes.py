"""A pipe that can be asked for what has come, so that a slow producer's rows need not wait."""

import os
import queue
import threading
import time
from collections.abc import Callable

from rotortool.files.formats import has_row_of_numbers

_FIRST_WAIT, _LATER_WAIT = 1.2, 0.1
"""Seconds from a read's first byte. A producer that fills the read sooner is not slow."""
_ROWS_TO_JUDGE = 12
"""Rows of numbers that must have come before the columns are judged by them."""
_CHUNK = 1 << 20
_CHUNKS_AHEAD = 64


class Pipe:
    """A pipe that a thread empties, since not every system can wait on one for a limited time.

    `descriptor` is the pipe's file descriptor. The thread reads and closes a duplicate of it.
    """

    def __init__(self, descriptor: int) -> None:
        self.is_slow = False
        """Whether the last read gave up waiting for more."""
        self._chunks = queue.Queue[bytes | OSError](_CHUNKS_AHEAD)
        self._held = bytearray()
        self._ended = False
        self._first_byte: float | None = None
        self._recognized = False
        """Whether the first rows have been handed on. Later reads wait less."""
        threading.Thread(target=self._drain, args=[os.dup(descriptor)], daemon=True).start()

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer only at the end."""
        while len(self._held) < size and self._receive(None):
            pass
        return self._give(size)

    def peek(self, size: int) -> bytes:
        """The first `size` bytes, or as many as show what a slow producer's rows are."""
        self._gather(size, _FIRST_WAIT, _shows_columns)
        return bytes(self._held[:size])

    def arrived(self, size: int) -> bytes:
        """`size` bytes, or as many as come soon. Nothing only at the end."""
        if self._recognized:
            self._first_byte = None
            self._gather(size, _LATER_WAIT, bool)
        else:
            self._gather(size, _FIRST_WAIT, _shows_columns)
            self._recognized = True
        return self._give(size)

    def _gather(self, size: int, wait: float, suffices: Callable[[bytearray], bool]) -> None:
        """Receive until `size` bytes are held, or `wait` seconds are over and `suffices` agrees.

        The seconds count from the read's first byte. `suffices` is asked about the bytes held, and
        `is_slow` is set if it ends the wait.
        """
        if not self._held:
            self._receive(None)
        self._first_byte = self._first_byte or time.monotonic()
        while len(self._held) < size and not self._ended:
            if self._receive(max(self._first_byte + wait - time.monotonic(), 0)) or self._ended:
                continue
            if suffices(self._held):
                self.is_slow = True
                return
            self._receive(None)
        self.is_slow &= self._ended

    def _receive(self, timeout: float | None) -> bool:
        """Wait `timeout` seconds, or without end, for a chunk. Return whether one came."""
        try:
            chunk = b"" if self._ended else self._chunks.get(timeout=timeout)
        except queue.Empty:
            return False
        if isinstance(chunk, OSError):
            raise chunk
        self._held += chunk
        self._ended = not chunk
        return not self._ended

    def _give(self, size: int) -> bytes:
        """Remove the first `size` bytes from those that are held, and return them."""
        data = bytes(memoryview(self._held)[:size])
        del self._held[:size]
        return data

    def _drain(self, descriptor: int) -> None:
        """Put the pipe's bytes in the queue, and then `b""` or the error that ended them."""
        try:
            while chunk := os.read(descriptor, _CHUNK):
                self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)
        finally:
            os.close(descriptor)


def _shows_columns(start: bytearray) -> bool:
    """Whether a text ends in enough rows of numbers to judge its columns by.

    `start` is the bytes that have come so far, whose last line may be incomplete.
    """
    *whole, _ = bytes(start[-_CHUNK:]).replace(b"\r", b"\n").split(b"\n")
    last = [line for line in whole if line.strip(b"\0")][-_ROWS_TO_JUDGE:]
    return len(last) == _ROWS_TO_JUDGE and all(map(has_row_of_numbers, last))
