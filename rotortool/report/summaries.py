"""The summaries of one measure for many tracks, made and merged for all of them at once."""

import sys
from itertools import pairwise

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.report.quantile_store import QuantileStore, TrackValues
from rotortool.report.runs import Runs, grown
from rotortool.report.summary import BIN_SHIFT, EXACT_LIMIT, Summary
from rotortool.small_arrays import lengths_from

_BIN_BITS = 63 - BIN_SHIFT
_BINS = (1 << _BIN_BITS) - 1
_FIGURES = np.dtype(
    [("count", int), ("largest", float), ("worst_row", int), ("mean", float), ("rms", float)]
)
_LONG_RUN = 400
"""So many values are worth a call of their own. Shorter runs are done in one call for all."""
_LOOSE_BINS = 1 << 16
"""The bins of many batches are added up once there are so many more than the last time."""


class Summaries:
    """What a `Summary` has, for tracks that are numbered from 0."""

    def __init__(self, tracks: int = 0) -> None:
        self._figures = np.zeros(tracks, _FIGURES)
        self._too_many = np.zeros(tracks, bool)
        self._kept = QuantileStore()
        self._bins: list[tuple[Indices, Indices]] = []
        """Keys, each a track's number followed by the bits of a bin, and their counts.
        The values that are kept are not among them."""

    @classmethod
    def of(cls, values: Floats, runs: Runs) -> "Summaries":
        """Summarize the values of each run that are not NaN."""
        result, starts, places = cls(len(runs.starts)), runs.starts, None
        if np.isnan(values.max(initial=0)):
            places = np.flatnonzero(values == values)
            values, starts = values.take(places), places.searchsorted(starts)
        counts = lengths_from(starts, len(values))
        (tracks,) = counts.nonzero()
        if not len(tracks):
            return result
        starts, counts = starts[tracks], counts[tracks]
        worst = _first_largest(values, starts, counts)
        if np.isinf(values[worst]).any():
            values = np.minimum(values, sys.float_info.max)
        largest = values[worst]
        rows = runs.rows_at(worst if places is None else places[worst])
        figures = (counts, largest, rows, *_moments(values, largest, starts, counts))
        for name, figure in zip(_FIGURES.names or (), figures, strict=True):
            result._figures[name][tracks] = figure
        result._kept.put(TrackValues(tracks, counts, values))
        return result

    def merge(
        self, other: "Summaries", tracks: Indices, first_row: int, limit: int = EXACT_LIMIT
    ) -> None:
        """Add the summaries of later rows, which count from `first_row`, to those of `tracks`.

        The others are of one batch, and are not to be used after this.
        """
        is_first = not len(self._figures) and tracks.tolist() == list(range(len(tracks)))
        if is_first and not first_row and other._figures["count"].max(initial=0) <= limit:
            vars(self).update(vars(other))
            return
        size = int(tracks.max(initial=-1)) + 1
        self._figures, self._too_many = grown(self._figures, size), grown(self._too_many, size)
        old, new = self._figures[tracks], other._figures
        worse = (new["count"] > 0) & ((old["count"] == 0) | (new["largest"] > old["largest"]))
        old["largest"][worse] = new["largest"][worse]
        old["worst_row"][worse] = new["worst_row"][worse] + first_row
        old["count"] += new["count"]
        share = new["count"] / np.maximum(old["count"], 1)
        old["mean"] += (new["mean"] - old["mean"]) * share
        old["rms"] = np.hypot(old["rms"] * np.sqrt(1 - share), new["rms"] * np.sqrt(share))
        self._figures[tracks] = old

        overfull = tracks[(old["count"] > limit) & (new["count"] > 0)]
        self._too_many[overfull] = True
        for kept in other._kept:
            kept = kept._replace(tracks=tracks[kept.tracks])
            if len((few := kept.only(~self._too_many)).tracks):
                self._kept.put(few._replace(values=few.values.copy()))
            self._count(kept.only(self._too_many))

    def each(self) -> list[Summary]:
        """A summary for each track. No more can be merged in."""
        if len(self._figures) == 1 and not self._too_many[0]:
            summary = Summary(*self._figures.item())
            summary.kept = [some.values for some in self._kept]
            return [summary]
        numbers = np.arange(len(self._figures) + 1)
        exact = []
        for some in self._kept:
            self._count(some.only(self._too_many))
            exact.append(some.only(~self._too_many))
        keys, counts = self._added_bins()
        bins = pairwise((keys >> _BIN_BITS).searchsorted(numbers).tolist())
        parts = zip(
            self._figures.tolist(), bins, self._by_track(exact), self._too_many, strict=True
        )
        summaries = []
        for figures, (a, b), kept, too_many in parts:
            summaries.append(summary := Summary(*figures))
            summary.bins, summary.counts = keys[a:b] & _BINS, counts[a:b]
            summary.kept = None if too_many else kept
        return summaries

    def _count(self, some: TrackValues) -> None:
        if len(some.tracks):
            self._bins.append(_histograms(some.values, some.tracks, some.counts))
        sizes = [len(keys) for keys, _ in self._bins]
        if sum(sizes[1:]) > sum(sizes[:1]) + _LOOSE_BINS:
            self._bins = [self._added_bins()]

    def _by_track(self, parts: list[TrackValues]) -> list[list[Floats]]:
        if all(len(values) >= _LONG_RUN * len(tracks) for tracks, _, values in parts[:-1]):
            each: list[list[Floats]] = [[] for _ in self._figures]
            for tracks, counts, values in parts:
                runs = pairwise([0, *np.cumsum(counts).tolist()])
                for track, (start, stop) in zip(tracks.tolist(), runs, strict=True):
                    each[track].append(values[start:stop])
            return each
        edges = np.append(0, np.cumsum(self._figures["count"] * ~self._too_many))
        whole, filled = np.empty(edges[-1]), edges[:-1].copy()
        for tracks, counts, values in parts:
            shifts = filled[tracks] - (np.cumsum(counts) - counts)
            whole[np.repeat(shifts, counts) + np.arange(len(values))] = values
            filled[tracks] += counts
        return [[whole[a:b]] for a, b in pairwise(edges.tolist())]

    def _added_bins(self) -> tuple[Indices, Indices]:
        nothing = (np.empty(0, np.int64),) * 2
        keys, counts = (np.concatenate(arrays) for arrays in zip(nothing, *self._bins, strict=True))
        order = keys.argsort(kind="stable")  # which merges sorted runs in few passes
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return keys[order[firsts]], np.add.reduceat(counts[order], firsts)


def _first_largest(values: Floats, starts: Indices, counts: Indices) -> Indices:
    """Where each run first has its largest value."""
    if len(starts) == 1 or len(values) >= _LONG_RUN * len(starts):
        edges = pairwise([*starts.tolist(), len(values)])
        return np.array([a + values[a:b].argmax() for a, b in edges])
    places = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, starts), counts))
    return places[places.searchsorted(starts)]


def _moments(
    values: Floats, largest: Floats, starts: Indices, counts: Indices
) -> tuple[Floats, Floats]:
    """The mean and the rms of each run."""
    # Squares overflow, or vanish, long before the values do.
    is_plain = (largest == 0) | ((largest > 1e-100) & (largest < 1e100))
    scale = 1.0 if is_plain.all() else np.where(is_plain, 1.0, largest)
    scaled = values if isinstance(scale, float) else values / np.repeat(scale, counts)
    mean = np.add.reduceat(scaled, starts) / counts * scale
    return mean, np.sqrt(np.add.reduceat(scaled * scaled, starts) / counts) * scale


def _histograms(values: Floats, tracks: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """The keys of the bins that have values, and how many each has."""
    bins = values.view(np.int64) >> BIN_SHIFT
    # Values crowd into a few octaves, but for zero, whose bin is moved up beside the others.
    below = int((bins - 1).view(np.uint64).min().clip(max=_BINS))
    np.maximum(bins, below, out=bins)
    width = int(bins.max()) - below + 1
    bins -= below if len(tracks) == 1 else np.repeat(below - width * np.arange(len(tracks)), counts)
    if width * len(tracks) > 4 * len(bins):  # too few to be worth a table of all the bins
        found, sizes = np.unique(bins, return_counts=True)
    else:
        table = np.bincount(bins)
        found = np.flatnonzero(table != 0)
        sizes = table[found]
    runs, places = np.divmod(found, width)
    return tracks[runs] << _BIN_BITS | np.where(places, places + below, 0), sizes
