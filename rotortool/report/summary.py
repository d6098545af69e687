"""The statistics of a stream of non-negative numbers, in bounded memory.

A report gives six for each measure of each track: the maximum and its row, the mean, the root mean
square, the median and the 99th percentile. A track is one body, and a measure is a number for each
of its rows, such as the drift.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats

EXACT_LIMIT = 100_000
"""Up to this many values are kept, and give exact quantiles."""

BIN_SHIFT = 46
"""A bin is a float's exponent and first six bits, so its middle is within 0.8 % of all in it."""


def _no_counts() -> NDArray[np.int64]:
    return np.empty(0, np.int64)


@dataclass
class Summary:
    """The statistics of one measure of one track. Those of parts merge into that of the whole."""

    count: int = 0
    largest: float = 0.0
    worst_row: int = 0
    """The index of the first row that has the largest value."""
    mean: float = 0.0
    rms: float = 0.0
    bins: NDArray[np.int64] = field(default_factory=_no_counts)
    counts: NDArray[np.int64] = field(default_factory=_no_counts)
    """How many values lie in each of the `bins`."""
    kept: list[Floats] | None = field(default_factory=list)
    """The values, while they are few. After that it is None, and `bins` and `counts` take over."""
    settled: dict[str, Any] | None = None
    """The result of `as_dict`, once `settle` has let go of the values."""

    def merge(self, other: "Summary", first_row: int = 0, limit: int = EXACT_LIMIT) -> None:
        """Add a summary whose rows count from `first_row`. Above `limit` values, none are kept."""
        if not other.count:
            return
        row = other.worst_row + first_row
        if not self.count or (other.largest, -row) > (self.largest, -self.worst_row):
            self.largest, self.worst_row = other.largest, row
        share = other.count / (self.count + other.count)
        self.count += other.count
        self.mean += (other.mean - self.mean) * share
        self.rms = math.hypot(self.rms * math.sqrt(1 - share), other.rms * math.sqrt(share))
        if self.kept is not None and other.kept is not None and self.count <= limit:
            self.kept += other.kept
            return
        bins, counts = map(np.append, self._histogram(), other._histogram())
        order = bins.argsort(kind="stable")  # which merges two sorted runs in one pass
        firsts = np.flatnonzero(np.diff(bins[order], prepend=-1))
        self.bins, self.counts = bins[order[firsts]], np.add.reduceat(counts[order], firsts)
        self.kept = None

    def settle(self) -> None:
        """Work out the quantiles, and let go of the values. No more can be merged in."""
        self.settled = self.as_dict()
        self.kept = [] if self.exact else None
        self.bins = self.counts = _no_counts()

    @property
    def exact(self) -> bool:
        """Whether the quantiles are exact."""
        return self.kept is not None

    def quantile(self, share: float) -> float:
        """Return the value that this share of all lies below, interpolated as NumPy does."""
        return self.quantiles(share)[0]

    def quantiles(self, *shares: float) -> list[float]:
        """Return the quantile of each of several shares, in the time of one."""
        places = [share * (self.count - 1) for share in shares]
        ranks = [rounded(place) for place in places for rounded in (math.floor, math.ceil)]
        if self.kept is not None:
            values = np.concatenate(self.kept)
            values.sort()  # with vector instructions, quicker than a partition at several ranks
            found = values[ranks].tolist()
        else:
            centres, counts = self._bin_middles()
            found = centres[np.searchsorted(np.cumsum(counts), ranks, "right")].tolist()
        neighbours = zip(places, found[::2], found[1::2], strict=True)
        return [low + (high - low) * (place % 1) for place, low, high in neighbours]

    def _bin_middles(self) -> tuple[Floats, NDArray[np.int64]]:
        """Return the value that stands for each bin, and how many values the bin has."""
        bins, counts = self._histogram()
        middles = ((2 * bins + 1) << (BIN_SHIFT - 1)).view(np.float64)
        return np.where(bins == 0, 0.0, np.minimum(middles, self.largest)), counts

    def _histogram(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the bins and their counts, made from the kept values if there are any."""
        if not self.kept:
            return self.bins, self.counts
        bins = np.concatenate(self.kept).view(np.int64) >> BIN_SHIFT
        return np.unique(np.maximum(bins, 0), return_counts=True)  # −0.0 is 0

    def as_dict(self) -> dict[str, Any]:
        """Return the six statistics, each None if there were no values. Rows count from 1."""
        if self.settled:
            return self.settled
        if not self.count:
            return dict.fromkeys(("max", "mean", "rms", "p50", "p99", "worst_row"))
        p50, p99 = self.quantiles(0.5, 0.99)
        return {
            "max": self.largest,
            "mean": self.mean,
            "rms": min(self.rms, self.largest),
            "p50": p50,
            "p99": p99,
            "worst_row": self.worst_row + 1,
        }
