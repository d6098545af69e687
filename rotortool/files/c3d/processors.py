"""The three ways of storing numbers that a C3D file may declare, each named after a processor."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bytes = NDArray[np.uint8]

_DEC_FACTOR = np.float32(4)
"""With its two halves exchanged, a DEC float reads as an IEEE float that is so much too large."""


class Processor(NamedTuple):
    """A byte order, and a kind of float. Arrays of bytes have their numbers along the last axis."""

    order: str
    is_dec: bool = False

    def integers(self, data: Bytes) -> NDArray[np.int16]:
        """Return the signed 16-bit words in bytes (..., 2n), as an array (..., n)."""
        return np.ascontiguousarray(data).view(f"{self.order}i2").astype(np.int16)

    def floats(self, data: Bytes) -> NDArray[np.float32]:
        """Return the 32-bit floats in bytes (..., 4n), as an array (..., n)."""
        if not self.is_dec:
            return np.ascontiguousarray(data).view(f"{self.order}f4").astype(np.float32)
        with np.errstate(all="ignore"):
            return np.asarray(_halves_exchanged(data).view("<f4") / _DEC_FACTOR)

    def of_integers(self, values: ArrayLike) -> Bytes:
        """Return the bytes of whole numbers as 16-bit words. From 32,768 on, they have no sign."""
        return np.ascontiguousarray(values, np.int64).astype(f"{self.order}u2").view(np.uint8)

    def of_floats(self, values: ArrayLike) -> Bytes:
        """Return numbers (..., n) as the bytes (..., 4n) of 32-bit floats."""
        floats = np.ascontiguousarray(values, f"{self.order}f4")
        if not self.is_dec:
            return floats.view(np.uint8)
        # On a DEC, the bits of −0.0 are an illegal number.
        return _halves_exchanged((floats * _DEC_FACTOR + np.float32(0)).view(np.uint8))


PROCESSORS = {84: Processor("<"), 85: Processor("<", is_dec=True), 86: Processor(">")}
"""Intel, DEC and MIPS, by the fourth byte of the parameter section."""


def _halves_exchanged(data: Bytes) -> NDArray[Any]:
    """Return bytes with the two 16-bit halves of each 32-bit word exchanged."""
    words = np.ascontiguousarray(data).view("<u4")
    return np.asarray((words << 16) | (words >> 16), "<u4").view(np.uint8)
