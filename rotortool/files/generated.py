"""A file that is not on disk: one step's output as the input of the next, or a private copy.

A step is one of several commands joined by `then`. A source is slow if it is a pipe that has kept
its reader waiting.
"""

from collections.abc import Callable, Iterable, Iterator

from rotortool.files.formats import has_row_of_numbers
from rotortool.files.spill import Spill


class GeneratedFile(str):
    """A file whose bytes come from a function, and that stands in the place of a path.

    As a string it is the name that messages give the file.
    """

    chunks: Callable[[], Iterator[bytes]]
    """Gives the file's bytes from its start."""
    made_by: str
    """The command that wrote it, for messages that count its lines."""
    is_slow: Callable[[], bool] | None
    """If it is made from a pipe, says whether that has made it wait."""

    def __new__(
        cls,
        name: str,
        chunks: Callable[[], Iterator[bytes]],
        made_by: str = "",
        is_slow: Callable[[], bool] | None = None,
    ) -> "GeneratedFile":
        self = super().__new__(cls, name)
        self.chunks, self.made_by, self.is_slow = chunks, made_by, is_slow
        return self

    @classmethod
    def held(cls, name: str, chunks: Iterable[bytes], made_by: str = "") -> "GeneratedFile":
        """Return a file of these bytes, which are all spilled now, so that it can be read again.

        `chunks` are the bytes in order, and `made_by` is the command that wrote them. They wait in
        memory, and beyond a budget on disk.
        """
        spilled = list(map(Spill().put_bytes, chunks))
        return cls(name, lambda: (chunk() for chunk in spilled), made_by)


class ChunkReader:
    """A reader of a generated file, with the methods of a `Pipe`. Bytes are made on demand."""

    def __init__(self, file: GeneratedFile) -> None:
        self._chunks = file.chunks()
        self._is_slow = file.is_slow or (lambda: False)
        self._held, self._has_rows = bytearray(), False

    @property
    def is_slow(self) -> bool:
        """Whether more bytes are long in coming."""
        return self._is_slow()

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer only at the end."""
        self._gather(size, patient=True)
        return self._give(size)

    def peek(self, size: int) -> bytes:
        """The first `size` bytes, or those that have come if the source is slow."""
        self._gather(size, patient=False)
        return bytes(self._held[:size])

    def arrived(self, size: int) -> bytes:
        """The next `size` bytes, or those that have come. Nothing only at the end."""
        self._gather(size, patient=False)
        return self._give(size)

    def _gather(self, size: int, *, patient: bool) -> None:
        """Take chunks until `size` bytes are held. Unless `patient`, a slow source ends it."""
        while len(self._held) < size:
            if not patient and self.is_slow and self._suffices():
                return
            if (chunk := next(self._chunks, None)) is None:
                return
            self._held += chunk

    def _suffices(self) -> bool:
        """Whether a reader can go on with the bytes at hand. A header alone is not enough."""
        self._has_rows = self._has_rows or has_row_of_numbers(bytes(self._held))
        return self._has_rows and bool(self._held)

    def _give(self, size: int) -> bytes:
        """Remove the first `size` bytes from those that are held, and return them."""
        data = bytes(memoryview(self._held)[:size])
        del self._held[:size]
        return data
