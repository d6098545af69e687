"""The header of a NumPy array, alone in an NPY file or a member of an NPZ."""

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
    """The caller knows the file and the member."""


class ArrayHeader(NamedTuple):
    """What an array is."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran: bool = False

    @property
    def nbytes(self) -> int:
        """The size of the data that follows."""
        return math.prod(self.shape) * self.dtype.itemsize

    def mismatch(self, held: int) -> str | None:
        """What is wrong, if so many bytes follow."""
        if self.nbytes == held:
            return None
        state = "is cut off" if self.nbytes > held else "has more than one array, or is damaged"
        return f"{state}: the shape {self.shape} takes {self.nbytes:,} bytes, and it has {held:,}"

    def encoded(self, like: tuple[int, ...] | None = None) -> bytes:
        """The header, as long as that of the shape `like` with any first axis."""
        like, descr = self.shape if like is None else like, npy.dtype_to_descr(self.dtype)
        text, longest = (
            f"{{'descr': {descr!a}, 'fortran_order': {self.fortran}, 'shape': {shape}, }}"
            for shape in (self.shape, (_MOST_ROWS, *like[1:]))
        )
        version, length = (1, "<H") if len(longest) < 60_000 else (2, "<I")
        start = npy.MAGIC_LEN + struct.calcsize(length)
        room = ((start + len(longest) + 1) // _ALIGNMENT + 1) * _ALIGNMENT - start
        return npy.magic(version, 0) + struct.pack(length, room) + f"{text:{room - 1}}\n".encode()


def read_header(stream: IO[bytes]) -> ArrayHeader:
    """The header at the start of a stream, which is left at the data."""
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
    """NumPy has no public reader of a header in UTF-8, but takes the same names as escapes."""
    stream = io.BytesIO(struct.pack("<I", len(text)) + text)
    shape, fortran, dtype = npy.read_array_header_2_0(stream, max_header_size=len(text))
    return ArrayHeader(shape, dtype, fortran)


def native(values: NDArray[Any]) -> NDArray[Any]:
    """The values in this machine's byte order."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)
