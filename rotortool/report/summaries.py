"""The statistics of one measure for many tracks, made and merged for all of them at once.

This is `summary.py` in arrays, so that a batch costs the same few calls for 50 bodies as for one.
`Tallies` has one `Summaries` for each measure. A run is one track's values in a batch. A track's
values are kept while they are few, for exact quantiles, and after that only counted in bins. A
measure is a number for each row, such as the drift. A bin is a range of floats that share their
exponent and first six bits.
"""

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
"""Runs of this many values are worth a NumPy call each. Shorter ones share one call."""
_LOOSE_BINS = 1 << 16
"""The histograms of batches are added up once they have this many more bins than the last sum."""


class Summaries:
    """The fields of a `Summary`, as arrays over tracks that are numbered from 0."""

    def __init__(self, tracks: int = 0) -> None:
        self._figures = np.zeros(tracks, _FIGURES)
        self._too_many = np.zeros(tracks, bool)
        """The tracks that have too many values for exact quantiles."""
        self._kept = QuantileStore()
        self._bins: list[tuple[Indices, Indices]] = []
        """Histograms of the values that are not kept, each as its keys and their counts.

        A key is a track's number, followed by the bits of a bin.
        """

    @classmethod
    def of(cls, values: Floats, runs: Runs) -> "Summaries":
        """Summarize the values of each run that are not NaN.

        `values` is flat and not negative, in the order of the `runs`. Run i becomes track i.
        """
        result = cls(len(runs.starts))
        starts = runs.starts
        places = None  # of the values that are left, once those that are NaN are taken out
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
        """Add the summaries of one later batch, whose rows count from `first_row`.

        Its run i belongs to the track `tracks[i]`. A track with more than `limit` values gives up
        exact quantiles. `other` is not to be used after this.
        """
        is_first = not len(self._figures) and tracks.tolist() == list(range(len(tracks)))
        if is_first and not first_row and other._figures["count"].max(initial=0) <= limit:
            vars(self).update(vars(other))  # with nothing to merge into, take over its arrays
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
            few = kept.only(~self._too_many)
            if len(few.tracks):
                self._kept.put(few._replace(values=few.values.copy()))
            self._add_to_bins(kept.only(self._too_many))

    def each(self) -> list[Summary]:
        """Return a `Summary` for each track. No more can be merged in afterwards."""
        if len(self._figures) == 1 and not self._too_many[0]:
            summary = Summary(*self._figures.item())
            summary.kept = [entry.values for entry in self._kept]
            return [summary]
        numbers = np.arange(len(self._figures) + 1)
        exact = []
        for entry in self._kept:
            self._add_to_bins(entry.only(self._too_many))
            exact.append(entry.only(~self._too_many))
        keys, counts = self._added_bins()
        bins = pairwise((keys >> _BIN_BITS).searchsorted(numbers).tolist())
        parts = zip(
            self._figures.tolist(), bins, self._by_track(exact), self._too_many, strict=True
        )
        summaries = []
        for figures, (start, stop), kept, too_many in parts:
            summary = Summary(*figures)
            summary.bins, summary.counts = keys[start:stop] & _BINS, counts[start:stop]
            summary.kept = None if too_many else kept
            summaries.append(summary)
        return summaries

    def _add_to_bins(self, entry: TrackValues) -> None:
        """Count some tracks' values in bins, instead of keeping them."""
        if len(entry.tracks):
            self._bins.append(_histograms(entry.values, entry.tracks, entry.counts))
        sizes = [len(keys) for keys, _ in self._bins]
        if sum(sizes[1:]) > sum(sizes[:1]) + _LOOSE_BINS:
            self._bins = [self._added_bins()]

    def _by_track(self, parts: list[TrackValues]) -> list[list[Floats]]:
        """Return the kept values of each track, as a list of arrays.

        Long runs are handed on as views. Short ones are first gathered into one array. `parts` are
        the entries that were kept, without the tracks that have too many values.
        """
        if all(len(values) >= _LONG_RUN * len(tracks) for tracks, _, values in parts[:-1]):
            by_track: list[list[Floats]] = [[] for _ in self._figures]
            for tracks, counts, values in parts:
                runs = pairwise([0, *np.cumsum(counts).tolist()])
                for track, (start, stop) in zip(tracks.tolist(), runs, strict=True):
                    by_track[track].append(values[start:stop])
            return by_track
        edges = np.append(0, np.cumsum(self._figures["count"] * ~self._too_many))
        whole, filled = np.empty(edges[-1]), edges[:-1].copy()
        for tracks, counts, values in parts:
            shifts = filled[tracks] - (np.cumsum(counts) - counts)
            whole[np.repeat(shifts, counts) + np.arange(len(values))] = values
            filled[tracks] += counts
        return [[whole[a:b]] for a, b in pairwise(edges.tolist())]

    def _added_bins(self) -> tuple[Indices, Indices]:
        """Return the sum of all the histograms: its sorted keys, and their counts."""
        nothing = (np.empty(0, np.int64),) * 2
        keys, counts = (np.concatenate(arrays) for arrays in zip(nothing, *self._bins, strict=True))
        order = keys.argsort(kind="stable")  # which merges sorted runs in few passes
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return keys[order[firsts]], np.add.reduceat(counts[order], firsts)


def _first_largest(values: Floats, starts: Indices, counts: Indices) -> Indices:
    """Return the index in `values` at which each run first has its largest value.

    Run i has `counts[i]` values from `starts[i]`. The runs lie end to end, and none is empty.
    """
    if len(starts) == 1 or len(values) >= _LONG_RUN * len(starts):
        edges = pairwise([*starts.tolist(), len(values)])
        return np.array([a + values[a:b].argmax() for a, b in edges])
    places = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, starts), counts))
    return places[places.searchsorted(starts)]


def _moments(
    values: Floats, largest: Floats, starts: Indices, counts: Indices
) -> tuple[Floats, Floats]:
    """Return the mean and the root mean square of each run, given its `largest` value.

    Run i has `counts[i]` of the `values` from `starts[i]`. Both results are (runs,).
    """
    # Squares overflow, or vanish, long before the values do.
    is_plain = (largest == 0) | ((largest > 1e-100) & (largest < 1e100))
    scale = 1.0 if is_plain.all() else np.where(is_plain, 1.0, largest)
    scaled = values if isinstance(scale, float) else values / np.repeat(scale, counts)
    mean = np.add.reduceat(scaled, starts) / counts * scale
    return mean, np.sqrt(np.add.reduceat(scaled * scaled, starts) / counts) * scale


def _histograms(values: Floats, tracks: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Return the keys of the bins that have values, and how many each has.

    `counts[i]` consecutive values belong to `tracks[i]`. A key is a track's number, followed by the
    bits of a bin.
    """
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
