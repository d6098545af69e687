"""Pack the numbers of the page into two bytes each, which keeps the file small.

Each series is stored to one part in 65,000 of its own range, which is finer than any screen.
"""

from base64 import b64encode

import numpy as np

from rotortool.array_types import Floats
from rotortool.report.overview import CEILING

MISSING = 0xFFFF
"""The code for NaN. The codes below it divide a series' range evenly."""

Packed = tuple[int, int, int, int]
"""Where a table's codes start, where its ranges start, and its shape (series, length)."""


class Packer:
    """A collection of packed tables, which `unpack` in page.js gives back."""

    def __init__(self) -> None:
        self._codes, self._ranges = bytearray(), bytearray()

    @property
    def size(self) -> int:
        """How many numbers it holds."""
        return len(self._codes) // 2

    def put(self, table: Floats) -> Packed:
        """Add a table (k, n) of k series, and return what page.js needs to find it."""
        place = self.size, len(self._ranges) // 8, len(table), table.shape[1]
        table = table.clip(-CEILING, CEILING)
        low = np.fmin.reduce(table, axis=1, keepdims=True, initial=CEILING)
        high = np.fmax.reduce(table, axis=1, keepdims=True, initial=-CEILING)
        step = np.where(high > low, (high - low) / (MISSING - 1), 1)
        self._codes += np.fmin((table - low) / step + 0.5, MISSING).astype("<u2").tobytes()
        self._ranges += np.hstack([low, step]).astype("<f8").tobytes()
        return place

    def as_dict(self) -> dict[str, str]:
        """Return the codes, and the least value and the step of each series, in base 64."""
        parts = {"codes": self._codes, "ranges": self._ranges}
        return {name: b64encode(data).decode() for name, data in parts.items()}
