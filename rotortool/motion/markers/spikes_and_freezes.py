"""Spikes and freezes in the path of one marker, which `pipeline.py` looks for between cuts.

A spike is up to five rows that leave the path and return; an impact, after which the path goes
another way, is none. A freeze is a run of exact repeats after which the marker leaps to catch up; a
marker at rest is none.

A `path` is (rows, 3), NaN where the marker is not seen. `metre` is the number of its units in a
metre, and `ticks` are the rows' times in typical steps. A bend is a change of velocity.
"""

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.findings import runs_of
from rotortool.motion.markers.geometry import norms, seen

LONGEST_SPIKE = 5
SMALLEST_SPIKE = 0.01
"""In metres. A camera that loses a marker moves it by a few millimetres, which is no spike."""
PROMINENCE = 8.0
"""Both edges of a spike bend by so many times the upper quartile of the bends around it."""
BACKGROUND = 24
"""So many rows on each side have those bends."""
RETURN = 0.5
"""Without a spike, the path may bend by this share of it. At an impact it bends by all of it."""

SHORTEST_FREEZE = 3
"""One or two repeats are a duplicated row."""
SMALLEST_LEAP = 0.002
"""In metres: a frozen marker has fallen so far behind, and a marker at rest has not."""
ROUNDING_STEPS = 4
"""The leap is also so many times the smallest step, which in a coarse file is its rounding."""
COARSEST = 0.01
"""In metres. No file is taken to be rounded more coarsely."""
CATCHING_UP = 0.75
"""The step after the leap is at most this share of it. A marker that sets off from rest goes on as
fast as it began."""


def find_spikes(path: Floats, ticks: Floats, metre: float) -> tuple[Mask, Floats]:
    """Mark the rows that jump away from the path and back, and give how far off each is.

    Both arrays are (rows,). The distance is 0 in the other rows.
    """
    found, heights = np.zeros(len(path), bool), 0 * ticks
    rows = np.flatnonzero(seen(path))
    points, times = path[rows], ticks[rows]
    least = SMALLEST_SPIKE * metre
    steps = np.diff(points, axis=0) / np.diff(times)[:, None]
    bends = np.pad(norms(np.diff(steps, axis=0)), 1)
    for start in (np.flatnonzero(np.minimum(bends[:-1], bends[1:]) > least / 2) + 1).tolist():
        if found[rows[start - 1 : start + 1]].any():
            continue
        around = bends[max(start - BACKGROUND, 0) : start + BACKGROUND]
        floor = max(least, PROMINENCE * float(np.quantile(around, 0.75)))
        for stop in range(start + 1, min(start + LONGEST_SPIKE + 1, len(rows) - 1)):
            off = _off_the_path(points, times, start, stop)
            if rows[stop] - rows[start - 1] <= LONGEST_SPIKE + 1 and off.min() > floor:
                found[rows[start:stop]], heights[rows[start:stop]] = True, off
                break
    return found, heights


def _off_the_path(points: Floats, times: Floats, start: int, stop: int) -> Floats:
    """Return how far the points from `start` up to `stop` are from the chord across them.

    The distances are all 0 unless the path goes on along that chord on both sides.
    """
    edges = [start - 2, start - 1, stop, stop + 1]
    before, chord, after = np.diff(points[edges], axis=0) / np.diff(times[edges])[:, None]
    off = norms(
        points[start:stop]
        - points[start - 1]
        - (times[start:stop, None] - times[start - 1]) * chord
    )
    bend = max(norms(before - chord), norms(after - chord)) * (times[stop] - times[start - 1]) / 2
    return off if bend < RETURN * off.min() else np.zeros_like(off)


def find_frozen(path: Floats, metre: float) -> tuple[Mask, Floats]:
    """Mark the rows that repeat the one before while the marker moves, and give each run's leap.

    Both arrays are (rows,). A frozen marker leaps to where it has got to. One that is then lost is
    judged by the step with which it stopped.
    """
    steps = np.concatenate([[np.nan], norms(np.diff(path, axis=0)), [np.nan]])
    frozen, leaps = np.zeros(len(path), bool), np.zeros(len(path))
    rounding = steps[steps > 0].min(initial=COARSEST * metre)
    least = max(SMALLEST_LEAP * metre, ROUNDING_STEPS * rounding)
    firsts, lasts = runs_of(steps[:-1] == 0, Bodies(np.array([0, len(path)])))
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        leap = steps[first - 1] if np.isnan(steps[last + 1]) else steps[last + 1]
        onward = steps[min(last + 2, len(path))]
        catches_up = leap > least and not (onward > CATCHING_UP * leap and steps[last + 1] > 0)
        if last - first + 1 >= SHORTEST_FREEZE and catches_up:
            frozen[first : last + 1], leaps[first : last + 1] = True, leap
    return frozen, leaps
