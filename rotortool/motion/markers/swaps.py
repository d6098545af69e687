"""Swaps of markers: runs of rows in which two markers have each other's labels.

The link of a pair is the vector from one marker to the other. Where labels are exchanged it is
reversed within a row, which no motion does: markers that pass close by reverse it at an even pace.
If only one of the two is seen, its path goes on under the other's label. Across a gap the witnesses
decide: the markers that keep their distance to either. They must also bear out the whole run, or it
is only doubtful. Three labels that go round in a circle are not given back.

`points` are (markers, rows, 3), NaN where a marker is not seen. Unlike `repair/swaps.py`, which
sees only the pose that a tracker made of its markers, this rule has the markers themselves.

A reversal is a row from which on a pair's labels are the other way round. A `pair` is the numbers
of two markers, unless a function says otherwise.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.markers.geometry import evenly, norms, quantiles, seen

SAMPLE_ROWS = 400
"""The usual distances are measured in so many rows."""
WITNESSES = 4
"""Each of the two markers has so many witnesses."""
JUMP = 1.5
"""A step is looked at if it differs from those beside it by so many times what is usual."""
REVERSAL = 0.4
"""Exchanged, the step of the pair must be below this share of what it is."""
CLEAR = 3.0
"""One labeling is clearly better than the other if its misfit is smaller by this factor, and the
other's is more than so many times the usual."""
DISSENT = 0.05
"""The witnesses may clearly be against an exchange in this share of its rows."""
PROOF, SUSPICION = 0.9, 0.4
"""Where the reversals leave the truth open, the witnesses must prefer the exchange in the first of
these shares of its rows. Below the second it is not even doubtful."""
SHORTEST_START = 1 / 3
"""If a swap lasts to the end, the take's start is true if it has this share of the rows."""
ROUNDS = 3
"""A marker may be swapped with two others in turn, and the one swap hide the other."""


class Swap(NamedTuple):
    """Two markers whose labels are exchanged from one row up to another."""

    first: int
    second: int
    start: int
    stop: int
    apart: float
    """Their median distance."""
    is_sure: bool
    """Whether the witnesses bear it out. If not, it is reported and never undone."""


def unswap(points: Floats) -> list[Swap]:
    """Return the swaps in one unbroken motion, and undo in `points` those that are sure."""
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
    """Return the pairs of markers that are worth testing for a swap.

    They jump or are lost at the same time and come out on each other's side, or one vanishes or
    appears during a gap of the other.
    """
    sampled, present = points[:, evenly(np.arange(points.shape[1]), SAMPLE_ROWS)], seen(points)
    broken, breaks = ~present, []
    for marker, path in enumerate(points):
        distances = np.delete(norms(sampled - sampled[marker]), marker, axis=0)
        breaks.append(_breaks(path, np.fmin.reduce(distances, axis=None, initial=np.inf)))
        broken[marker, breaks[-1][1]] = True
    counts, pairs = broken.cumsum(axis=1, dtype=np.int32), set[tuple[int, int]]()
    for marker, (before, after) in enumerate(breaks):
        one, other = (points[:, rows] - points[marker, rows] for rows in (before, after))
        turned = np.einsum("mri,mri->mr", one, other) < 0
        hidden = (present[:, before] != present[:, after]) & (after - before > 1)
        found = ((turned & (counts[:, after] > counts[:, before])) | hidden).any(axis=1)
        pairs |= {(min(marker, o), max(marker, o)) for o in np.flatnonzero(found).tolist()}
    return sorted(pairs)


def _breaks(path: Floats, closest: float) -> tuple[Indices, Indices]:
    """Return the rows before and after each gap and each jump in a marker's `path`, (rows, 3).

    A jump is over half of `closest`, the least distance at which another marker is ever sampled.
    """
    rows = np.flatnonzero(seen(path))
    if len(rows) < 3:
        return rows[:0], rows[:0]
    bends = norms(np.diff(path[rows], 2, axis=0))
    odd = np.fmin(np.append(np.nan, bends), np.append(bends, np.nan))
    jumps = odd > max(closest / 2, JUMP * float(np.median(bends)))
    places = np.flatnonzero(jumps | (np.diff(rows) > 1))
    return rows[places], rows[places + 1]


def _swaps_of(points: Floats, first: int, second: int) -> list[Swap]:
    """Return the swaps of two markers: every second run of rows between their reversals.

    `first` and `second` are their numbers in `points`.
    """
    pair = [first, second]
    reversals, undecided = _reversals(points, pair)
    if len(reversals) % 2:  # the other end of a swap may hide in a gap
        for before, after in undecided:
            closed = sorted([*reversals, _boundary(points[pair], before, after)])
            swaps = _between(points, pair, closed, needs_proof=True)
            if sum(swap.is_sure for swap in swaps) == len(closed) // 2:
                return swaps
    return _between(points, pair, reversals, needs_proof=False) if reversals else []


def _between(
    points: Floats, pair: list[int], reversals: list[int], *, needs_proof: bool
) -> list[Swap]:
    """Return the swaps that a pair's `reversals` bound.

    An odd number of them leaves a swap open at one end of the take, which always needs proof. The
    start then counts as true, unless it has under `SHORTEST_START` of the rows. With `needs_proof`,
    a swap is sure only if the witnesses prefer it in nearly all of its rows.
    """
    edges = np.array([0, *reversals, points.shape[1]])
    swapped = np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))
    rows, is_open = np.flatnonzero(seen(points[pair]).any(axis=0)), len(reversals) % 2 == 1
    if is_open and 1 - swapped[rows].mean() < SHORTEST_START:
        swapped = ~swapped
    swaps = _judged(points, pair, edges, swapped, rows, needs_proof=is_open or needs_proof)
    if is_open and not any(swap.is_sure for swap in swaps):  # one of the reversals may be false
        others = _judged(points, pair, edges[1:-1], ~swapped, rows, needs_proof=True)
        return [swap for swap in others if swap.is_sure] or swaps
    return swaps


def _reversals(points: Floats, pair: list[int]) -> tuple[list[int], list[tuple[int, int]]]:
    """Return the rows from which on a pair's labels are the other way round.

    With them come the undecided gaps, as the rows before and after each: the link is reversed
    across them, but the witnesses do not confirm it.
    """
    both = points[pair]
    found, undecided = _handovers(both), []
    links = both[0] - both[1]
    rows = np.flatnonzero(seen(links))
    links, handed_over = links[rows], set((rows.searchsorted(found) - 1).tolist())
    for i in np.flatnonzero(np.einsum("ij,ij->i", links[1:], links[:-1]) < 0).tolist():
        before, after = rows[i : i + 2].tolist()
        if after - before == 1:
            if _is_abrupt(links[max(i - 3, 0) : i + 5], min(i, 3)):
                found.append(after)
        elif i not in handed_over and _is_reversed_in_gap(points, pair, rows, before, after):
            found.append(_boundary(both, before, after))
        elif i not in handed_over:
            undecided.append((before, after))
    return sorted(found), undecided


def _handovers(both: Floats) -> list[int]:
    """Return the rows at which one of two markers vanishes, and the other goes on along its path.

    `both` is (2, rows, 3).
    """
    one, other = seen(both)
    alone, found = one != other, []
    for row in (np.flatnonzero(alone[1:] & alone[:-1] & (one[1:] != one[:-1])) + 1).tolist():
        old, new = both[::-1] if one[row] else both
        path = np.concatenate([old[max(row - 3, 0) : row], new[row : row + 3]])
        steps = norms(np.diff(path, axis=0))
        beside = np.fmax.reduce(np.delete(steps, min(row, 3) - 1), initial=0)
        if norms(new[row] - old[row - 1]) <= CLEAR * beside:
            found.append(row)
    return found


def _is_abrupt(links: Floats, i: int) -> bool:
    """Whether a link is reversed from its ith row to the next, and not just turning fast.

    Markers that pass close by one another reverse their link too, but at an even pace.
    """
    plain, exchanged = norms(links[1:] - links[:-1]), norms(links[1:] + links[:-1])
    beside = np.delete(np.minimum(plain, exchanged), i)
    return bool(len(beside) and max(exchanged[i], np.median(beside)) < REVERSAL * plain[i])


def _is_reversed_in_gap(
    points: Floats, pair: list[int], rows: Indices, before: int, after: int
) -> bool:
    """Whether the witnesses show a pair's labels to be exchanged from the row `before` to `after`.

    What is usual for their distances is how much they change over as many rows elsewhere, starting
    from the `rows` that have both markers.
    """
    starts = evenly(rows[rows < points.shape[1] - (after - before)], SAMPLE_ROWS // 4)
    changes = _distances(points, pair, starts + after - before) - _distances(points, pair, starts)
    ends = _distances(points, pair, np.array([before, after]))
    usual = _usual(np.abs(changes), np.subtract(*points[pair, before]))
    as_labelled, exchanged = _misfits(ends[..., 1:], ends[..., 0], usual)
    return bool(_is_clearly_better(exchanged, as_labelled)[0])


def _judged(
    points: Floats,
    pair: list[int],
    edges: Indices,
    swapped: Mask,
    rows: Indices,
    *,
    needs_proof: bool,
) -> list[Swap]:
    """Return the runs between `edges` that `swapped` marks, unless the witnesses reject them.

    `rows` are those that have either marker. A swap is sure if the witnesses are seldom clearly
    against it; with `needs_proof` they must also prefer it in nearly all of its rows.
    """
    true_rows, swaps = evenly(rows[~swapped[rows]], SAMPLE_ROWS), []
    links = points[pair[0], rows] - points[pair[1], rows]
    if not (len(true_rows) and seen(links).any()):
        return []
    distances = _distances(points, pair, true_rows)
    typical, apart = quantiles(distances, 0.5), float(quantiles(norms(links), 0.5))
    usual = _usual(np.abs(distances - typical[..., None]), links[seen(links)][0])
    for start, stop in pairwise(edges.tolist()):
        judged_rows = evenly(rows[slice(*rows.searchsorted([start, stop]))], SAMPLE_ROWS)
        if not (swapped[start] and len(judged_rows)):
            continue
        as_labelled, exchanged = _misfits(_distances(points, pair, judged_rows), typical, usual)
        preferred = (exchanged < as_labelled).mean()
        dissent = _is_clearly_better(as_labelled, exchanged).mean()
        least_preferred = PROOF if needs_proof else 0.0
        is_sure = bool(dissent <= DISSENT and preferred >= least_preferred)
        if is_sure or not preferred < SUSPICION or np.isnan(as_labelled).all():
            swaps.append(Swap(pair[0], pair[1], start, stop, apart, is_sure))
    return swaps


def _distances(points: Floats, pair: list[int], rows: Indices) -> Floats:
    """Return the distances, (2, markers, rows), from each of a pair to all other markers."""
    sampled = points.take(rows, axis=1)
    distances = norms(sampled - sampled[pair, None])
    distances[:, pair] = np.nan
    return distances


def _usual(deviations: Floats, link: Floats) -> Floats:
    """Return how far each distance usually strays, (2, markers), given (2, markers, rows).

    That is at least a hundredth of the length of the pair's `link`. `deviations` are the absolute
    ones of the distances from each of a pair to all markers.
    """
    floor = norms(link) / 100 + np.finfo(float).tiny
    return np.asarray(np.maximum(quantiles(deviations, 0.8), floor))


def _misfits(distances: Floats, expected: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """Return how ill the witnesses fit a pair's labels as they are, and as exchanged: each (rows,).

    `distances` is (2, markers, rows). A misfit is the mean deviation from the `expected` ones, in
    units of the `usual`. The worst witness is passed over, since it may have a fault of its own.
    """
    usable = np.isfinite(expected) & np.isfinite(distances).any(axis=2)
    witnesses = np.argsort(np.where(usable, usual, np.nan), axis=1)[:, :WITNESSES]
    sides, results = np.arange(2)[:, None], []
    for labeling in (distances, distances[::-1]):
        off = np.abs(labeling - expected[..., None]) / usual[..., None]
        off = -np.sort(-off[sides, witnesses], axis=1)
        off[:, 0] = np.where(np.isfinite(off).sum(axis=1) > 2, np.nan, off[:, 0])
        with np.errstate(invalid="ignore"):
            results.append(np.nansum(off, axis=(0, 1)) / np.isfinite(off).sum(axis=(0, 1)))
    return results[0], results[1]


def _is_clearly_better(misfit: Floats, other: Floats) -> Mask:
    """Mark the rows in which the `other` labeling's misfit is over `CLEAR` times this `misfit`.

    Misfits are in units of the usual deviation, and one below 1 counts as 1.
    """
    return np.asarray(other > CLEAR * np.maximum(misfit, 1))


def _boundary(pair: Floats, before: int, after: int) -> int:
    """Return the row from which two markers are exchanged, within a gap from `before` to `after`.

    `pair` is (2, rows, 3), and one of the two may be seen in the gap. The row is that which leaves
    the shortest paths.
    """
    between = pair[:, before : after + 1]
    steps = norms(np.diff(between, axis=1))
    longest = np.nan_to_num(steps, nan=-1).argmax(axis=1)
    rows = np.union1d(np.flatnonzero(np.diff(seen(between)).any(axis=0)), longest) + 1

    def length(row: int) -> float:
        paths = np.concatenate([between[:, :row], between[::-1, row:]], axis=1)
        return sum(norms(np.diff(path[seen(path)], axis=0)).sum() for path in paths)

    return int(before + min(rows.tolist(), key=length))
