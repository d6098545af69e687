"""Stretches in which two markers have each other's labels.

Where labels are exchanged, the vector from one marker to the other is reversed within a row, which
no motion does. Across a gap it may have turned, so there the witnesses decide: the markers that
keep their distance to either. They must also bear out the whole stretch, or it is only doubtful.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.markers.geometry import evenly, norms, quantiles, seen

SAMPLE_ROWS = 400
"""The usual distances are measured in so many rows."""
WITNESSES = 4
"""For each of the two markers."""
JUMP = 6.0
"""A step is a jump if it differs from those beside it by so many times what is usual."""
REVERSAL = 0.4
"""Exchanged, the step of the pair must be below this share of what it is."""
CLEAR = 3.0
"""One reading is clearly better than the other if its misfit is smaller by this factor, and the
other's is more than so many times the usual."""
DISSENT = 0.05
"""The witnesses may clearly be against an exchange in this share of its rows."""
SHORTEST_START = 1 / 3
"""If a swap lasts to the end, the take's start is true, unless it has a smaller share of the rows."""
ROUNDS = 3
"""A marker may be swapped with two others in turn, and the one swap hide the other."""


class Swap(NamedTuple):
    """Two markers whose labels are exchanged from one row up to another."""

    first: int
    second: int
    start: int
    stop: int
    apart: float
    """Their median distance in those rows."""
    is_sure: bool


def unswap(points: Floats) -> list[Swap]:
    """Find the swaps in one unbroken motion, and undo in `points` those that are sure."""
    sure, doubtful = list[Swap](), list[Swap]()
    for _ in range(ROUNDS):
        known, doubtful = len(sure), []
        for pair in _suspects(points):
            for swap in _swaps_of(points, *pair):
                (sure if swap.is_sure else doubtful).append(swap)
                if swap.is_sure:
                    exchange(points, swap)
        if len(sure) == known:
            break
    return sure + doubtful


def exchange(points: Floats, swap: Swap) -> None:
    """Give two markers each other's values, in an array (markers, rows, ...)."""
    both, rows = [swap.first, swap.second], slice(swap.start, swap.stop)
    points[both, rows] = points[both[::-1], rows]


def _suspects(points: Floats) -> list[tuple[int, int]]:
    """The pairs that jump or are lost at the same time, and come out on each other's side."""
    sample, present = evenly(np.arange(points.shape[1]), SAMPLE_ROWS), seen(points)
    some, broken = points[:, sample], np.zeros(present.shape, bool)
    breaks = []
    for marker, path in enumerate(points):
        distances = np.delete(norms(some - some[marker]), marker, axis=0)
        closest = np.fmin.reduce(distances, axis=None, initial=np.inf)
        for before, after in _breaks(path, closest):
            broken[marker, before + 1 : after + 1] = True
            breaks.append((marker, before, after))
    pairs: dict[tuple[int, int], None] = {}
    for marker, before, after in breaks:
        others = np.flatnonzero(broken[:, before + 1 : after + 1].any(axis=1))
        ends = points[others[:, None], [before, after]] - points[marker, [before, after]]
        # Where the other is lost at an end, its own break may show the reversal, or neither does.
        turned = ~((ends[:, 0] * ends[:, 1]).sum(axis=1) >= 0)
        if after - before == 1:
            turned &= present[others, before] | present[others, after]
        pairs |= dict.fromkeys((min(marker, o), max(marker, o)) for o in others[turned].tolist())
    return list(pairs)


def _breaks(path: Floats, closest: float) -> list[tuple[int, int]]:
    """The rows on both sides of each of a marker's gaps, and of each jump as far as another."""
    rows = np.flatnonzero(seen(path))
    if len(rows) < 3:
        return []
    bends = norms(np.diff(path[rows], 2, axis=0))
    odd = np.fmin(np.append(np.nan, bends), np.append(bends, np.nan))
    jumps = odd > max(closest / 2, JUMP * float(np.median(bends)))
    places = np.flatnonzero(jumps | (np.diff(rows) > 1))
    return list(zip(rows[places].tolist(), rows[places + 1].tolist(), strict=True))


def _swaps_of(points: Floats, first: int, second: int) -> list[Swap]:
    """The stretches between a pair's reversals that are not on the side of the truth."""
    count, pair = points.shape[1], [first, second]
    links = points[first] - points[second]
    rows = np.flatnonzero(seen(links))
    links = links[rows]
    turned = np.flatnonzero(np.einsum("ij,ij->i", links[1:], links[:-1]) < 0)
    reversals = [
        _boundary(points[pair], rows[i], rows[i + 1])
        for i in turned.tolist()
        if _is_reversal(points, pair, rows, links, i)
    ]
    if not reversals:
        return []
    edges = np.array([0, *reversals, count])
    swapped = np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))
    if len(reversals) % 2 and 1 - swapped[rows].mean() < SHORTEST_START:
        swapped = ~swapped
    true_rows, swaps = rows[~swapped[rows]], []
    for start, stop in pairwise(edges.tolist()):
        if swapped[start]:
            own = slice(*rows.searchsorted([start, stop]))
            is_open = start == 0 or stop == count
            is_sure = _is_borne_out(points, pair, true_rows, rows[own], needs_proof=is_open)
            apart = float(np.median(norms(links[own])))
            swaps.append(Swap(first, second, start, stop, apart, is_sure))
    return swaps


def _is_reversal(points: Floats, pair: list[int], rows: Indices, links: Floats, i: int) -> bool:
    """Whether the labels are exchanged from the pair's ith row to its next."""
    before, after = rows[i : i + 2]
    if after - before == 1:
        # Markers that pass close by one another reverse their link too, but at an even pace.
        near = links[max(i - 3, 0) : i + 5]
        steps = np.minimum(norms(near[1:] - near[:-1]), norms(near[1:] + near[:-1]))
        others = np.delete(norms(np.diff(near, axis=0)), min(i, 3))
        leap = float(norms(links[i + 1] - links[i]))
        is_abrupt = len(others) and min(others.min(), np.median(steps)) < REVERSAL / 2 * leap
        return bool(is_abrupt and norms(links[i + 1] + links[i]) < REVERSAL * leap)
    starts = evenly(rows[rows < points.shape[1] - (after - before)], SAMPLE_ROWS // 4)
    changes = _distances(points, pair, starts + after - before) - _distances(points, pair, starts)
    ends = _distances(points, pair, np.array([before, after]))
    usual = _usual(np.abs(changes), links[i])
    kept, crossed = _misfits(ends[..., 1:], ends[..., 0], usual)
    return bool(_is_clearly_better(crossed, kept)[0] and crossed[0] < CLEAR)


def _is_borne_out(
    points: Floats, pair: list[int], true_rows: Indices, rows: Indices, *, needs_proof: bool
) -> bool:
    """Whether the witnesses let some rows be exchanged or, if it `needs_proof`, call for that."""
    distances = _distances(points, pair, evenly(true_rows, SAMPLE_ROWS))
    typical, link = quantiles(distances, 0.5), np.subtract(*points[pair, rows[0]])
    usual = _usual(np.abs(distances - typical[..., None]), link)
    kept, crossed = _misfits(_distances(points, pair, evenly(rows, SAMPLE_ROWS)), typical, usual)
    is_proved = (crossed < kept).mean() > 0.5
    return bool(_is_clearly_better(kept, crossed).mean() <= DISSENT and is_proved >= needs_proof)


def _distances(points: Floats, pair: list[int], rows: Indices) -> Floats:
    """(2, markers, rows): from each of a pair to all the others."""
    some = points.take(rows, axis=1)
    distances = norms(some - some[pair, None])
    distances[:, pair] = np.nan
    return distances


def _usual(deviations: Floats, link: Floats) -> Floats:
    """(2, markers): how far each distance strays. A hundredth of the pair's own is a floor."""
    floor = norms(link) / 100 + np.finfo(float).tiny
    return np.asarray(np.maximum(quantiles(deviations, 0.8), floor))


def _misfits(distances: Floats, expected: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """(rows,): how ill the witnesses fit the labels as they are, and as exchanged.

    The worst witness is passed over, since it may have a fault of its own.
    """
    usable = np.isfinite(expected) & np.isfinite(distances).any(axis=2)
    witnesses = np.argsort(np.where(usable, usual, np.nan), axis=1)[:, :WITNESSES]
    sides, results = np.arange(2)[:, None], []
    for reading in (distances, distances[::-1]):
        off = np.abs(reading - expected[..., None]) / usual[..., None]
        off = -np.sort(-off[sides, witnesses], axis=1)
        off[:, 0] = np.where(np.isfinite(off).sum(axis=1) > 2, np.nan, off[:, 0])
        with np.errstate(invalid="ignore"):
            results.append(np.nansum(off, axis=(0, 1)) / np.isfinite(off).sum(axis=(0, 1)))
    return results[0], results[1]


def _is_clearly_better(misfit: Floats, other: Floats) -> Mask:
    return np.asarray(other > CLEAR * np.maximum(misfit, 1))


def _boundary(pair: Floats, before: int, after: int) -> int:
    """The row, after one that has both markers and up to the next, from which they are exchanged.

    One of them may be seen in between. The row is that which leaves the shortest paths.
    """
    between = pair[:, before : after + 1]
    steps = norms(np.diff(between, axis=1))
    longest = np.nan_to_num(steps, nan=-1).argmax(axis=1)
    rows = np.union1d(np.flatnonzero(np.diff(seen(between)).any(axis=0)), longest) + 1

    def length(row: int) -> float:
        paths = np.concatenate([between[:, :row], between[::-1, row:]], axis=1)
        return sum(norms(np.diff(path[seen(path)], axis=0)).sum() for path in paths)

    return int(before + min(rows.tolist(), key=length))
