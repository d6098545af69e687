"""Bad edges: wrong poses just before or after a dropout, and at the ends of a take.

A tracker that is losing its markers, or finding them, fits the body to too few. Such rows cannot be
seen to jump away and back, as a spike can. They are known by one abrupt step close to the edge,
with calm motion on its inner side. Angles and lengths are tested apart, and either is enough.

A blow, which the motion carries on, is spared, and so are a jump that lasts beyond the dropout and
a leap like those that recur further in. `outliers.py` counts the rest as spikes, unless
`excursions.py` spares them. A bend is a change of velocity from one step to the next.

A dropout is a time in which the body was not seen. Ticks are times counted in typical steps. A part
is the angles or the lengths of a step, and a sound row has a pose with no known fault.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import take
from rotortool.motion.repair.last_digit import length_rounding
from rotortool.motion.repair.spikes import LENGTH_PROMINENCE, NOISELESS
from rotortool.motion.spaces import Part, RotorSpace, Space

# In 145 takes of a glider, 11 of 16 large steps lay within this many rows of a dropout.
LONGEST_EDGE = 10

# Steps from an edge whose median bend is the background: most of them lie beyond any doubt.
REACH = 3 * LONGEST_EDGE

# In typical steps. A spike beside a single lost frame is still seen from both sides.
SHORTEST_DROPOUT = 2.5

# Only one side speaks, so an edge must be twice as far off as a spike. A bivector holds half the
# angle, and lengths are in frames of travel.
SMALLEST_TURN = np.radians(10.0) / 2
SMALLEST_LEAP = 3.0
ANGLE_PROMINENCE = 12.0

# Visual odometry corrects its position every few frames. A leap at an edge must be so many times
# the third largest bend further in: one other leap there has two bends, and does not count.
RECURRING = 4.0

# As a share of `length_rounding`. A still body that stirs by less in its last rows stands out,
# but is not wrong.
STIRRING = 0.1

# The steps on both sides of the jump differ from the calm one by less than this fraction of it, or
# at least do not go its way. Otherwise the body was struck, and that is why it was lost.
ABRUPT = 1 / 3

# Nothing that is tracked goes from calm to this much in a frame, even if it is struck.
IMPOSSIBLE_TURN = np.radians(60.0) / 2


class _Edges(NamedTuple):
    """Both ends of each run of rows between dropouts."""

    rows: Indices  # (REACH + 1, edges): from the edge inwards; the run's far end repeats
    beyond: Indices  # a row on the other side of the dropout, clear of its edge; or else -1

    def only(self, chosen: Mask) -> "_Edges":
        """Return the edges that a mask selects."""
        return _Edges(self.rows[:, chosen], self.beyond[chosen])


def find_bad_edges(
    space: Space, points: Floats, sound: Mask, tracked: Mask, ticks: Floats, bodies: Bodies
) -> Mask:
    """Mark the `sound` rows that lie between an edge and a jump near it.

    `points` is (n, k); the masks and `ticks`, the times in typical steps, are (n,). The `tracked`
    rows are the sound ones and the spikes. Any others, such as frozen ones, make a dropout.
    """
    bad = np.zeros(len(points), dtype=np.bool_)
    edges = _edges(sound, tracked, ticks, bodies)
    if isinstance(space, RotorSpace) and all(part.is_angle for part in space.parts):
        edges = edges.only(_may_turn(space, points, edges))
    if not len(edges.beyond):
        return bad
    outer, inner = edges.rows[:-1], edges.rows[1:]
    steps = space.offsets(take(points, outer.ravel()), take(points, inner.ravel()), shortest=True)
    steps = steps.T.reshape(-1, *outer.shape)
    spans = np.where(outer == inner, np.nan, np.abs(ticks[inner] - ticks[outer]))
    across = space.offsets(take(points, outer[0]), take(points, edges.beyond), shortest=True).T
    unseen = np.where(edges.beyond < 0, np.nan, np.abs(ticks[edges.beyond] - ticks[outer[0]]))
    for part in space.parts:
        velocities = steps[part.columns] / spans
        depths, jumps = _depths(part, points, edges, velocities, spans)
        # If the track goes on beyond the dropout as it was at the edge, the jump is a lasting one.
        inwards = velocities[:, depths, np.arange(len(depths))]
        misses = [_norm(across[part.columns] + share * unseen * inwards) for share in (0, 1)]
        depths[np.minimum(*misses) < jumps / 2] = 0
        bad[edges.rows[np.arange(REACH + 1)[:, None] < depths]] = True
    return bad


def _edges(sound: Mask, tracked: Mask, ticks: Floats, bodies: Bodies) -> _Edges:
    """Return the edges of the runs of `sound` rows: all the first ends, and then all the last.

    A run ends at a dropout, and at the end of its body. `tracked` marks the sound rows and the
    spikes, which make no dropout. The masks and `ticks` are (n,).
    """
    rows = np.flatnonzero(sound)
    by_body = bodies.among(rows)
    limits = np.sort(np.append(by_body.edges, _dropouts(rows, tracked & ~sound, ticks)))
    runs = Bodies(limits[np.diff(limits, prepend=-1) > 0])
    first, last, reach = runs.starts, runs.stops - 1, np.arange(REACH + 1)[:, None]
    inwards = rows[np.hstack([np.minimum(first + reach, last), np.maximum(last - reach, first)])]

    heads, tails = np.split(inwards[LONGEST_EDGE], 2)
    beyond = np.append(np.roll(tails, 1), np.roll(heads, -1))
    starts, stops = by_body.bounds(first)
    beyond[np.append(runs.starts == starts, runs.stops == stops)] = -1
    return _Edges(inwards, beyond)


def _dropouts(rows: Indices, spikes: Mask, ticks: Floats) -> Indices:
    """Return the places among `rows` that follow a dropout. Spikes add nothing to its length.

    `rows` are the sound ones. The mask `spikes` and the `ticks` have an entry for every row, (n,).
    """
    spans, places = np.diff(ticks[rows]), np.flatnonzero(spikes)
    long = np.flatnonzero(spans > SHORTEST_DROPOUT)
    excused = places.searchsorted(rows[long + 1]) - places.searchsorted(rows[long])
    following: Indices = long[spans[long] - excused > SHORTEST_DROPOUT] + 1
    return following


def _may_turn(space: RotorSpace, points: Floats, edges: _Edges) -> Mask:
    """Mark the edges near which any step turns far enough to be tested. It is a cheap screen.

    `points` are the rotors, (n, k). The result has an entry for each edge.
    """
    near = edges.rows[: LONGEST_EDGE + 1]
    dots = space.dots(take(points, near[:-1].ravel()), take(points, near[1:].ravel()))
    far: Mask = np.abs(np.abs(dots) - 1) > 1 - np.cos(SMALLEST_TURN / 2)
    return np.asarray(far.reshape(LONGEST_EDGE, -1).any(axis=0))


def _depths(
    part: Part, points: Floats, edges: _Edges, velocities: Floats, spans: Floats
) -> tuple[Indices, Floats]:
    """Return, for each edge, how many rows lie outside its innermost jump, and that jump's size.

    `velocities` is (channels, REACH, edges), from the edge inwards, and `spans` is (REACH, edges),
    in ticks. An edge with no jump has the depth 0. The size is a half-angle in radians or a length,
    as the `part` is. `points`, (n, k), serve only to tell how lengths were rounded.
    """
    changes = -np.diff(velocities, axis=1)  # of each step, against the next one in
    bends = _norm(changes)
    counts = np.isfinite(bends).sum(axis=0)
    background = np.sort(bends, axis=0)[counts // 2, np.arange(len(counts))]

    near, inside = slice(LONGEST_EDGE), slice(1, LONGEST_EDGE + 1)
    jumps, travel = bends[near] * np.minimum(spans[near], 1), _norm(velocities[:, inside])
    outside = velocities[:, : LONGEST_EDGE - 1] - velocities[:, 2 : LONGEST_EDGE + 1]
    carried_on = (outside * changes[:, 1:LONGEST_EDGE]).sum(axis=0)
    struck = np.zeros(jumps.shape, dtype=np.bool_)  # the outermost step has none to carry it on
    struck[1:] = carried_on > ABRUPT * bends[1:LONGEST_EDGE] ** 2
    if part.is_angle:
        floor = np.maximum(SMALLEST_TURN, ANGLE_PROMINENCE * background)
        struck &= jumps < IMPOSSIBLE_TURN
    else:
        rounding = length_rounding(take(points, edges.rows[LONGEST_EDGE]))
        noise = np.where(
            background > NOISELESS * rounding, LENGTH_PROMINENCE * background, rounding
        )
        recurring = np.sort(np.nan_to_num(bends[LONGEST_EDGE + 1 :]), axis=0)[-3]
        least = np.max([noise, STIRRING * rounding, RECURRING * recurring], axis=0)
        floor = np.maximum(SMALLEST_LEAP * travel, least)
    calm = (bends[inside] < ABRUPT * jumps) & (travel < jumps)
    depths = np.arange(1, LONGEST_EDGE + 1)[:, None]
    found = (jumps > floor) & calm & ~struck & (2 * depths < counts)
    deepest = (found * depths).max(axis=0)
    return deepest, jumps[deepest - 1, np.arange(len(deepest))]


def _norm(vectors: Floats) -> Floats:
    """Return the lengths of vectors that lie along the first axis."""
    norms: Floats = np.sqrt(np.einsum("c...,c...->...", vectors, vectors))
    return norms
