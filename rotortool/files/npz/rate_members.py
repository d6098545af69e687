"""Work out new values for the NPZ members that give the rate and the number of frames.

A member is one array of the archive.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.files.npz import meanings
from rotortool.files.npz.archive import Member

_EVEN = 1e-3
"""Steps that differ by less than this share are those of one rate."""
_DIGITS = 12
"""The significant digits kept of a rate that is worked out from times. The rest is rounding."""


class TimeSteps:
    """A summary of the steps between some times, which are added a few at a time."""

    def __init__(self) -> None:
        self.count = 0
        self._first = self._last = math.nan
        self._shortest, self._longest = math.inf, -math.inf

    def add(self, times: NDArray[Any]) -> None:
        """Take note of the next times."""
        if not len(times):
            return
        times = times.astype(float)
        steps = np.diff(times, prepend=[self._last] if self.count else [])
        self._shortest = steps.min(initial=self._shortest)
        self._longest = steps.max(initial=self._longest)
        self._first = self._first if self.count else times[0]
        self._last, self.count = times[-1], self.count + len(times)

    @property
    def step(self) -> float | None:
        """The mean step in the times' own unit, or None unless the last is after the first."""
        span = float(self._last - self._first)
        return span / (self.count - 1) if span > 0 else None

    def is_even(self) -> bool:
        """Whether a rate says all there is to say of the steps."""
        return self.count < 3 or self._longest - self._shortest <= _EVEN * self._longest

    def starts_late(self) -> bool:
        """Whether the first time is not zero."""
        return self.count > 0 and self._first != 0


def renewed(member: Member, rate: float | None, frames: int) -> NDArray[Any] | None:
    """Return the new value of a member that gives a rate, a period or the number of frames.

    It keeps its type if that can hold it. The result is None if it needs the `rate`, in hertz, and
    there is none. `frames` is the output's number of frames. The array has the member's shape, and
    a period is in seconds.
    """
    name, value = member.name.lower(), float(frames)
    if name not in meanings.COUNTS:
        if rate is None:
            return None
        value = float(f"{rate if name in meanings.RATES else 1 / rate:.{_DIGITS}g}")
    dtype = member.dtype
    fits = dtype.kind == "f" or (value.is_integer() and value <= np.iinfo(dtype).max)
    return np.full(member.shape, value, dtype if fits else float)
