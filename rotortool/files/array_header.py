"""Read and write the header of a NumPy array, which is an NPY file or a member of an NPZ file."""

import io
import math
import struct
import tokenize
import warnings
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

_MAX_HEADER = 1 << 20
_ALIGNMENT = 64
_MOST_ROWS = 10**20
"""The first axis for which a header has room, as in the files that NumPy writes."""


class BadHeader(Exception):
    """A header that cannot be read. The caller adds the name of the file and of the member."""


class ArrayHeader(NamedTuple):
    """The shape and the type of an array, and whether it is stored in Fortran order."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran: bool = False

    @property
    def nbytes(self) -> int:
        """The size of the data that follows."""
        return math.prod(self.shape) * self.dtype.itemsize

    def mismatch(self, held: int) -> str | None:
        """Return what is wrong if `held` bytes of data follow, or None if nothing is."""
        if self.nbytes == held:
            return None
        state = "is cut off" if self.nbytes > held else "has more than one array, or is damaged"
        return f"{state}: the shape {self.shape} takes {self.nbytes:,} bytes, and it has {held:,}"

    def encoded(self, like: tuple[int, ...] | None = None) -> bytes:
        """Return the header's bytes, padded to fit the shape `like` with any first axis.

        A writer can therefore overwrite it once it knows the number of rows.
        """
        like = self.shape if like is None else like
        descr = npy.dtype_to_descr(self.dtype)
        text, longest = (
            f"{{'descr': {descr!a}, 'fortran_order': {self.fortran}, 'shape': {shape}, }}"
            for shape in (self.shape, (_MOST_ROWS, *like[1:]))
        )
        version, length = (1, "<H") if len(longest) < 60_000 else (2, "<I")
        start = npy.MAGIC_LEN + struct.calcsize(length)
        room = ((start + len(longest) + 1) // _ALIGNMENT + 1) * _ALIGNMENT - start
        return npy.magic(version, 0) + struct.pack(length, room) + f"{text:{room - 1}}\n".encode()


def read_header(stream: IO[bytes]) -> ArrayHeader:
    """Read the header at the start of a stream, and leave the stream at the data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy.read_magic(stream)
            length = int.from_bytes(stream.read(2 if major == 1 else 4), "little")
            if length > _MAX_HEADER:
                raise ValueError(f"it claims to be {length:,} bytes long")
            text = stream.read(length).decode("utf-8" if major == 3 else "latin-1")
            return _parsed(text.encode("ascii", "backslashreplace"))
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        detail = str(error).partition("\n")[0][:100]
        raise BadHeader(f"header is cut off or damaged ({detail})") from error


def _parsed(text: bytes) -> ArrayHeader:
    """Parse the text of a header, which is in ASCII.

    NumPy has no public reader of a header in UTF-8, but takes the same names as escapes.
    """
    stream = io.BytesIO(struct.pack("<I", len(text)) + text)
    shape, fortran, dtype = npy.read_array_header_2_0(stream, max_header_size=len(text))
    return ArrayHeader(shape, dtype, fortran)


def native(values: NDArray[Any]) -> NDArray[Any]:
    """Return the values in this machine's byte order."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)
