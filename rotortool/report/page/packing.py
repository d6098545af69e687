"""The numbers of the page in two bytes each, which is finer than any screen."""

from base64 import b64encode

import numpy as np

from rotortool.array_types import Floats
from rotortool.report.overview import CEILING

MISSING = 0xFFFF
"""Stands for NaN. The codes below it divide a series' range evenly."""

Packed = tuple[int, int, int, int]
"""Where a table's codes and its ranges start, and its shape."""


class Packer:
    """Collects tables, which `unpack` in page.js gives back."""

    def __init__(self) -> None:
        self._codes, self._ranges = bytearray(), bytearray()

    @property
    def size(self) -> int:
        """How many numbers it holds."""
        return len(self._codes) // 2

    def put(self, table: Floats) -> Packed:
        """Add k series of n numbers, (k, n)."""
        place = self.size, len(self._ranges) // 8, len(table), table.shape[1]
        table = table.clip(-CEILING, CEILING)
        low = np.fmin.reduce(table, axis=1, keepdims=True, initial=CEILING)
        high = np.fmax.reduce(table, axis=1, keepdims=True, initial=-CEILING)
        step = np.where(high > low, (high - low) / (MISSING - 1), 1)
        self._codes += np.fmin((table - low) / step + 0.5, MISSING).astype("<u2").tobytes()
        self._ranges += np.hstack([low, step]).astype("<f8").tobytes()
        return place

    def as_dict(self) -> dict[str, str]:
        """All of it as text."""
        parts = {"codes": self._codes, "ranges": self._ranges}
        return {name: b64encode(data).decode() for name, data in parts.items()}
