"""Fill a marker's gaps from the markers that move with it, its donors, and say how well.

Two Gaussian processes and a linear model learn where the marker lies among its donors, from the
rows that have them all. The fill is their weighted mean. Its error bar comes from how far they
disagree, and from their own uncertainty. With too few donors, the marker's own path is carried
across the gap. `points` are (markers, rows, 3), and bars are in their unit. `ticks` are the rows'
times in typical steps.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.markers import regression
from rotortool.motion.markers.geometry import evenly, norms, rotations, seen, spreads

DONORS, FEWEST_DONORS = 16, 3
"""The most donors that are used, and the fewest that give a frame."""
NEAREST_ROWS, LIKE_ROWS, SPREAD_ROWS = 30, 50, 40
"""A model learns from the rows next to the gap, from those in which the donors stand as they do in
it, and from some that are spread evenly."""
CANDIDATE_ROWS = 600
"""The rows that a model learns from are chosen among so many."""
REACH = 3000
"""They lie within so many rows of the gap. Skin and clothes shift, so later ones teach less."""
FEWEST_ROWS = 20
"""A donor must leave so many rows to learn from, and half of those that there were."""
TIME_ROWS = 40
"""A fill from the marker's own path goes by so many rows."""
FEWEST_TIME_ROWS = 6
"""With fewer rows than this, such a fill cannot tell its own uncertainty."""
RIDGE = 1e-5
"""The penalty of the linear model, as a share of the donors' variance."""
MODEL_SHARES = (0.5, 0.2, 0.3)
"""The shares in a fill of the process in the donors' frame, of the linear model there, and of the
process along the world's axes, which sees what gravity does."""

DISAGREEMENTS, UNCERTAINTIES, TIME_UNCERTAINTIES = 3.0, 1.5, 3.0
"""A bar is made of so many times the rms disagreement of the models, and so many times their own
uncertainty. A fill in time alone has only its uncertainty."""


class Gap(NamedTuple):
    """A run of rows in which a marker is not seen, between two rows in which it is."""

    marker: int
    start: int
    stop: int
    within: range
    """The rows of the unbroken motion that it lies in."""


class Fill(NamedTuple):
    """The points for a gap, (rows, 3), their error bar, and the number of donors used."""

    points: Floats
    bar: float
    """What the rms of their distances from the truth is unlikely to exceed."""
    donors: int


def fill_gaps(
    points: Floats, ticks: Floats, gaps: Sequence[Gap], max_error: float
) -> Iterator[tuple[Gap, Fill]]:
    """Yield each gap with its fill, and write into `points` those whose bar is at most `max_error`.

    `ticks` are the times in typical steps. Short gaps come first, so that a donor with a gap of its
    own serves for one that is at least twice as long. Its bar then counts towards the other's.
    """
    earlier_fills: list[list[tuple[Gap, float]]] = [[] for _ in points]
    waiting: list[tuple[Gap, Fill]] = []

    def write_fills(longest: float) -> None:
        """Write the waiting fills of at most so many rows, which may then serve as donors."""
        while waiting and waiting[0][0].stop - waiting[0][0].start <= longest:
            gap, fill = waiting.pop(0)
            points[gap.marker, gap.start : gap.stop] = fill.points
            earlier_fills[gap.marker].append((gap, fill.bar))

    for gap in sorted(gaps, key=lambda gap: gap.stop - gap.start):
        write_fills((gap.stop - gap.start) / 2)
        fill = _fill(points, ticks, gap, earlier_fills, max_error)
        if fill.bar <= max_error:
            waiting.append((gap, fill))
        yield gap, fill
    write_fills(np.inf)


def _fill(
    points: Floats,
    ticks: Floats,
    gap: Gap,
    earlier_fills: list[list[tuple[Gap, float]]],
    enough: float,
) -> Fill:
    """Fill one gap from the donors. If that bar is above `enough`, try the marker's own path too.

    `earlier_fills` has, for each marker, the gaps that are filled already and their bars. The
    result has an infinite bar if too little is seen.
    """
    low, high = max(gap.start - REACH, gap.within.start), min(gap.stop + REACH, gap.within.stop)
    measured = seen(points[gap.marker, low:high])
    for earlier, _ in earlier_fills[gap.marker]:
        measured[max(earlier.start - low, 0) : max(earlier.stop - low, 0)] = False
    rows, lost = low + np.flatnonzero(measured), np.arange(gap.start, gap.stop)
    donors, known = _donors(points, gap, rows)
    best = Fill(np.full((len(lost), 3), np.nan), np.inf, 0)
    if len(donors) >= FEWEST_DONORS:
        chosen = np.append(_training_rows(points, donors, known, lost), lost)
        own = points[gap.marker, chosen[: -len(lost)]]
        values, bar = _from_donors(points[donors[:, None], chosen], own, ticks[chosen])
        donors_bar = max(_bar_within(gap, earlier_fills[donor]) for donor in donors[:FEWEST_DONORS])
        if bar < np.inf:
            best = Fill(values, float(np.hypot(bar, donors_bar)), len(donors))
    near = _nearest(rows, gap.start, TIME_ROWS)
    if best.bar > enough and len(near) >= FEWEST_TIME_ROWS:
        own = points[gap.marker, near]
        values, uncertainty = regression.from_time(ticks[np.append(near, lost)], own)
        best = min(
            best, Fill(values, TIME_UNCERTAINTIES * uncertainty, 0), key=lambda fill: fill.bar
        )
    return best


def _bar_within(gap: Gap, earlier_fills: list[tuple[Gap, float]]) -> float:
    """The rms, over a gap's rows, of the bars of a donor's fills."""
    shared = ((min(o.stop, gap.stop) - max(o.start, gap.start), bar) for o, bar in earlier_fills)
    squares = sum(rows * bar**2 for rows, bar in shared if rows > 0)
    return float(np.sqrt(squares / (gap.stop - gap.start)))


def _nearest(rows: Indices, row: int, count: int) -> Indices:
    """Return up to `count` of the sorted `rows`, half of them on each side of `row`."""
    place = int(rows.searchsorted(row))
    return rows[max(place - count // 2, 0) : place + count // 2]


def _donors(points: Floats, gap: Gap, rows: Indices) -> tuple[Indices, Indices]:
    """Choose a gap's donors, the steadiest first, and those of `rows` that have them all.

    They are the markers seen throughout the gap whose distance from the lost one varies least.
    `rows` are those in which the lost one was measured.
    """
    rows = np.union1d(evenly(rows, CANDIDATE_ROWS), _nearest(rows, gap.start, NEAREST_ROWS))
    others = np.flatnonzero(seen(points[:, gap.start - 1 : gap.stop + 1]).all(axis=1))
    distances = norms(points.take(rows, axis=1)[others] - points[gap.marker, rows])
    spread = spreads(distances, FEWEST_ROWS)
    donors, shared = [], np.ones(len(rows), bool)
    for index in np.argsort(spread)[: np.isfinite(spread).sum()]:
        left = shared & np.isfinite(distances[index])
        if left.sum() >= max(FEWEST_ROWS, min(shared.sum() / 2, CANDIDATE_ROWS / 4)):
            donors.append(others[index])
            shared = left
        if len(donors) == DONORS:
            break
    return np.array(donors, np.intp), rows[shared]


def _training_rows(points: Floats, donors: Indices, known: Indices, lost: Indices) -> Indices:
    """Choose the rows to learn from, among the `known` ones, for a gap in the rows `lost`.

    How alike the donors stand in two rows is told by their distances from the first few of them.
    """
    rows = np.append(known, evenly(lost, 5))
    donor_points = points[donors[:, None], rows]
    shapes = norms(donor_points[:, None] - donor_points[None, :FEWEST_DONORS]).reshape(
        -1, len(rows)
    )
    unlike = np.square(shapes[:, : len(known), None] - shapes[:, None, len(known) :]).sum(axis=0)
    ranks = unlike.argsort(axis=0).argsort(axis=0).min(axis=1)
    like = known[np.argsort(ranks, kind="stable")[:LIKE_ROWS]]
    near = _nearest(known, lost[0], NEAREST_ROWS)
    return np.unique(np.concatenate([near, like, evenly(known, SPREAD_ROWS)]))


def _from_donors(donors: Floats, own: Floats, ticks: Floats) -> tuple[Floats, float]:
    """Return the weighted mean of the three models in a gap's m rows, (m, 3), and its bar.

    `donors` is (k, n + m, 3): first the n rows in which the marker is at `own`, (n, 3), and then
    those of its gap. `ticks` is (n + m,). The bar is infinite if the numbers overflow.
    """
    count, donors = len(own), donors.swapaxes(0, 1)
    weights = _weights(norms(donors[:count] - own[:, None]).std(axis=0))[:, None]
    shares = weights**2 / np.sum(weights**2)
    origins = (donors * shares).sum(axis=1)
    centred, own = donors - origins[:, None], own - origins[:count]
    if not np.isfinite(np.square(centred).sum()):
        return own[:0], np.inf
    turns = rotations(centred[count], centred * shares)
    centred *= weights
    local, known_local = (centred @ turns).reshape(len(ticks), -1), own[:, None] @ turns[:count]
    in_frame = regression.from_donors(local, ticks, known_local[:, 0])
    in_world = regression.from_donors(centred.reshape(len(ticks), -1), ticks, own)
    carried = np.array([in_frame.values, _ridge(local, ticks, known_local[:, 0])])
    models = np.array([*(turns[count:] @ carried[..., None])[..., 0], in_world.values])
    mean = np.average(models, axis=0, weights=MODEL_SHARES)
    disagreement = np.sqrt(np.square(norms(models - mean)).mean())
    uncertainty = min(in_frame.uncertainty, in_world.uncertainty)
    return origins[count:] + mean, float(
        np.hypot(DISAGREEMENTS * disagreement, UNCERTAINTIES * uncertainty)
    )


def _weights(spreads: Floats) -> Floats:
    """How much each donor counts, given how much its distance varies. The steadiest come first.

    `spreads`, (donors,), are the standard deviations of their distances from the lost marker. Each
    weight is between 0 and 1.
    """
    least = spreads[:FEWEST_DONORS].mean() + np.finfo(float).tiny
    return np.asarray(np.square(least / (least + spreads)))


def _ridge(features: Floats, ticks: Floats, known: Floats) -> Floats:
    """Predict `known`, (n, 3), in m more rows by ridge regression on `features`, (n + m, k).

    The misfits on the two sides of the gap are blended across it. `ticks` is (n + m,), and the
    result is (m, 3).
    """
    count, mean = len(known), known.mean(axis=0)
    centred = features - features[:count].mean(axis=0)
    gram = centred[:count].T @ centred[:count]
    gram.flat[:: len(gram) + 1] += RIDGE * gram.trace() + np.finfo(float).tiny
    fitted = mean + centred @ np.linalg.solve(gram, centred[:count].T @ (known - mean))
    misfits = [np.interp(ticks[count:], ticks[:count], axis) for axis in (known - fitted[:count]).T]
    return np.asarray(fitted[count:] + np.transpose(misfits))
