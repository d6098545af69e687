"""Spikes: a frame, or a few, that jump away from the motion and back.

A run of samples is measured against the chord from the sample before it to the sample after. Its
jump is the distance from that chord of its first or its last sample, whichever is less. It is a
spike if the jump is abrupt and large, both outright and against the background, while the motion
without the run goes on smoothly. The last test is what tells a spike from a bounce, a lasting jump
or a tight curve. Angles and lengths are tested apart, and either is enough. `excursions.py` then
spares the runs that are real all the same.

A bend is a sample's distance from the chord of its two neighbours, and the background is the median
bend before the run or after it, whichever is more. A jump that is lost in noise or in fast motion
is not found, nor are spikes so dense that they are the background, such as every third row.
A spike of 30° begins to be missed where the noise reaches 2° on each axis, or where the body
tumbles at 40° a frame, or at 20° if the spike has several rows.

A part is the angles or the lengths of a step; angles are halved, as in a bivector. `ticks` are the
samples' times in typical steps, and `bodies` says which samples are whose.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import take
from rotortool.motion.repair.last_digit import length_rounding
from rotortool.motion.spaces import Part, Space, chart

LONGEST_SPIKE = 5

# A spike is this many times the median bend nearby. For angles that is 9 standard deviations of
# Gaussian noise on three axes, and 4 on one. Lengths have no floor like SMALLEST_TURN, so theirs
# must itself clear the millimetre glitches of optical ground truth, which reach 12 medians.
ANGLE_PROMINENCE = 6.0
LENGTH_PROMINENCE = 20.0

# Bends on each side whose median is taken. Other spikes may spoil up to half of them.
BACKGROUND = 24

# The median of noise is 1.4 to 2.1 times its lower quartile. For angles it is held to this many,
# so that spikes may spoil three bends in four. Rounded lengths often have a quartile of zero.
QUARTILES = 4.0

# Spikes in a cluster hide one another, so the search is repeated without those that were found.
PASSES = 3

# Optical ground truth has glitches of a degree or two that nobody would call a jump. A bivector
# holds half the angle.
SMALLEST_TURN = np.radians(5.0) / 2

# Lengths have no known unit, so their floors are relative. A position must be off by this many
# frames of travel, as a late timestamp or a stale frame puts it off by one.
SMALLEST_LEAP = 1.5

# A bend below this fraction of the coordinates is the rounding of float64 arithmetic.
NOISELESS = 1e-12

# Without the run, the motion may bend by this fraction of the jump. At a bounce or a lasting
# jump it bends by the whole of it.
RETURN = 0.5

# Another spike may spoil the velocity on one side. The other side then speaks alone, if it
# points to the far end of the run within this fraction of the jump, and the jump is larger than
# the way there: a smaller one may be a corner that the chord cuts.
AIM = 0.2

# The first and last frames are off by this fraction of the worst, or the run is a smooth twitch:
# a raised cosine over five frames starts at 0.25.
ABRUPTNESS = 0.3

# A spike, its two neighbours, and one more to show how they move.
FEWEST_SAMPLES = 4

# A cheap screen picks the samples worth testing, by the lower quartile of each tile of rows. The
# edge of a spike bends by half the jump; the screen asks for a little less.
SCREEN = 0.4
TILE = 64


def find_spikes(space: Space, points: Floats, present: Mask, ticks: Floats, bodies: Bodies) -> Mask:
    """Mark the `present` rows that are spikes, whatever their signs.

    `points` is (n, k), rotors or positions, and `ticks`, (n,), are the times in typical steps. No
    run is judged by the rows of another of the `bodies`.
    """
    spikes = np.zeros(len(points), dtype=np.bool_)
    searched = np.ones(len(bodies.sizes), dtype=np.bool_)
    for _ in range(PASSES):
        rows = np.flatnonzero(present & ~spikes)
        by_body = bodies.among(rows)
        searched &= by_body.sizes >= FEWEST_SAMPLES
        if not searched.any():
            break
        if not searched.all():
            rows = rows[by_body.spread(searched)]
        samples = Bodies.of_sizes(by_body.sizes[searched])
        found = rows[_one_pass(space, take(points, rows), ticks[rows], samples)]
        if not len(found):
            break
        spikes[found] = True
        searched &= bodies.among(found).sizes > 0
    return spikes


def _one_pass(space: Space, points: Floats, ticks: Floats, bodies: Bodies) -> Mask:
    """Mark the spikes that one search finds among `points`, (m, k), none of which is missing."""
    velocities = space.offsets(points[:-1], points[1:], shortest=True).T
    velocities /= np.diff(ticks)
    velocities[:, bodies.stops[:-1] - 1] = np.nan
    spikes = np.zeros(len(points), dtype=np.bool_)
    for part in space.parts:
        part_velocities = velocities if len(space.parts) == 1 else velocities[part.columns]
        spikes |= _search(space, part, points, ticks, part_velocities, bodies)
    return spikes


def _search(
    space: Space, part: Part, points: Floats, ticks: Floats, velocities: Floats, bodies: Bodies
) -> Mask:
    """Mark the spikes in one part, given its `velocities` in each step, (channels, m − 1).

    `points` is (m, k), with none missing, and the result is a mask, (m,).
    """
    found = np.zeros(len(points), dtype=np.bool_)
    bends = np.full(len(points), np.nan)
    bends[1:-1] = _norm(np.diff(velocities)) / 2
    if part.is_angle:
        starts = _screen(bends, SMALLEST_TURN, ANGLE_PROMINENCE, bodies)
    else:
        sizes = np.maximum.reduceat(np.abs(points.T), bodies.starts, axis=1).max(axis=0)
        starts = _screen(bends, bodies.spread(NOISELESS * sizes), LENGTH_PROMINENCE, bodies)
    # A pose that repeats the one before has not jumped, however far the motion leaves it behind.
    starts = starts[(take(points, starts) != take(points, starts - 1)).any(axis=1)]
    if not len(starts):
        return found

    low, high = bodies.bounds(starts)
    wanted = starts + np.arange(-2, LONGEST_SPIKE + 2)[:, None]
    around = wanted.clip(low, high - 1)
    origins = take(points, starts - 1)
    speeds = _norm(velocities.take(around, axis=1, mode="clip").swapaxes(0, 1))
    suspects = _Suspects(
        starts,
        chart(space, origins, points, around, shortest=True).offsets[:, part.columns],
        np.where(wanted == around, ticks[around], np.nan),
        np.where((wanted >= low) & (wanted < high - 1), speeds, np.nan),
        None if part.is_angle else origins,
    )
    runs = [suspects.spikes(length, bends, bodies) for length in range(1, LONGEST_SPIKE + 1)]
    for run in runs:
        found[run] = True
    # Good frames between two spikes also jump away and back, seen from the spikes.
    between = [run[:, found[run[0] - 1] & found[run[-1] + 1]] for run in runs]
    for run in between:
        found[run] = False
    return found


def _screen(bends: Floats, floor: Floats | float, prominence: float, bodies: Bodies) -> Indices:
    """Return the samples at which a spike may start: those whose run could have a sharp edge.

    An edge is sharp if its bend is near both the `floor` and `prominence` times the calm bends.
    `bends` is (m,), and `floor` is one number or one for each sample.
    """
    loud = bends > SCREEN * floor
    if loud.any():
        loud &= bends > SCREEN * prominence * _calm_bends(bends, bodies)
    edges = np.flatnonzero(loud)
    low, high = bodies.bounds(edges)
    starts = edges + np.arange(1 - LONGEST_SPIKE, 2)[:, None]
    return np.unique(starts[(starts > low) & (starts < high - 1)])


def _calm_bends(bends: Floats, bodies: Bodies) -> Floats:
    """For each sample, the least lower quartile of the bends in its tile and the two beside it.

    A tile is `TILE` consecutive samples of one body. `bends` and the result are (m,).
    """
    tiles = Bodies.of_sizes(-(-bodies.sizes // TILE))
    starts = tiles.spread(bodies.starts) + TILE * tiles.counting(np.zeros_like(tiles.starts))
    table = sliding_window_view(np.append(bends, np.zeros(TILE)), TILE)[starts]
    # A body's last tile is filled up by reflection at the body's ends.
    last, reach = tiles.stops - 1, bodies.sizes[:, None] - 1
    past_end = (starts[last] - bodies.stops + 1)[:, None] + np.arange(TILE)
    back = np.abs((past_end + reach) % (2 * reach) - reach)
    table[last] = bends[bodies.stops[:, None] - 1 - back]
    table.sort(axis=1)
    quartiles = np.nan_to_num(table[:, TILE // 4])

    # A tile that is mostly rough must not hide a spike in its calm end.
    beside = np.arange(len(starts)) + np.arange(-1, 2)[:, None]
    calmest = quartiles[beside.clip(tiles.spread(tiles.starts), tiles.spread(last))].min(axis=0)
    return np.repeat(calmest, np.diff(starts, append=len(bends)))


@dataclass(frozen=True)
class _Suspects:
    """Samples at which a spike may start, each with the two before it and those that follow."""

    starts: Indices
    offsets: Floats  # (samples, channels, starts), from the sample before the start
    ticks: Floats  # (samples, starts), NaN past the ends of the track
    speeds: Floats  # (samples, starts), from each sample to the next
    origins: Floats | None  # the samples before the starts, if the offsets are lengths

    def spikes(self, length: int, bends: Floats, bodies: Bodies) -> Indices:
        """The samples, (length, spikes), of the runs of this length that are spikes.

        A good frame within a run is left out, its place taken by the run's first. `bends`, (m,),
        are those of all samples, and give the background.
        """
        # Samples 0 and 1 come before the run, and sample `back` is the first after it.
        y, t, back = self.offsets, self.ticks, length + 2
        span, first_step, last_step = t[back] - t[1], t[2] - t[1], t[back] - t[back - 1]
        chord = y[back] / span
        travel = _norm(chord)
        distances = _norm(y[2:back] - (t[2:back] - t[1])[:, None] * chord)
        # Half a turn away the chart wraps, and parts neighbours that the step between them joins.
        way_back = (self.speeds[back - 1] + travel) * last_step
        jump = np.minimum(np.minimum(distances[0], distances[-1]), way_back)
        floor = SMALLEST_TURN if self.origins is None else SMALLEST_LEAP * travel
        abrupt = jump > np.maximum(floor, ABRUPTNESS * distances.max(axis=0))

        # How the velocity on each side differs from the chord's: NaN at an end of the track.
        arriving = (y[1] - y[0]) / (t[1] - t[0]) - chord
        leaving = (y[back + 1] - y[back]) / (t[back + 1] - t[back]) - chord
        sides = _norm(np.stack([arriving, leaving]))
        # A run with a gap on both sides may stray further.
        lever = np.maximum(np.minimum(first_step, last_step), 1)
        smooth = np.fmax(*sides) * lever < RETURN * jump
        aimed = (np.fmin(*sides) * span < AIM * jump) & (travel * span < jump)
        likely = np.flatnonzero(abrupt & (smooth | aimed))

        if not len(likely):
            return np.empty((length, 0), dtype=np.intp)

        quartile, background = _background(bends, bodies, self.starts[likely], length)
        if self.origins is None:
            background = np.minimum(background, QUARTILES * quartile)
        # A curve bends the two sides opposite ways; a lasting shift tilts them alike.
        shift = (_norm(arriving + leaving)[likely] / 2 - background) * span[likely]
        returns = aimed[likely] | ~(shift >= RETURN * jump[likely])
        needed = self._least_jump(likely, background * lever[likely], back)
        sure = likely[returns & (jump[likely] > needed)]
        astray = distances[:, sure] > RETURN * jump[sure]
        rows: Indices = self.starts[sure] + np.arange(length)[:, None] * astray
        return rows

    def _least_jump(self, suspects: Indices, background: Floats, back: int) -> Floats:
        """Return the least jump that is a spike, for some `suspects` with these backgrounds.

        It stands out from the noise, or from the rounding that hides a still body's noise. `back`
        is the index, along the samples' axis, of the first sample after the run.
        """
        if self.origins is None:
            return ANGLE_PROMINENCE * background
        origins = self.origins[suspects]
        nothing = NOISELESS * np.abs(origins).max(axis=1, initial=1)
        still = np.fmin(self.speeds[0, suspects], self.speeds[back, suspects]) <= nothing
        rounding = np.where(still, length_rounding(origins), nothing)
        return np.where(background > nothing, LENGTH_PROMINENCE * background, rounding)


def _background(bends: Floats, bodies: Bodies, starts: Indices, length: int) -> Floats:
    """Return the lower quartile and the median of the bends around runs of `length`: (2, runs).

    Each is that of the rougher side. The runs begin at the samples `starts`.
    """
    reach = np.arange(BACKGROUND)
    sides = np.stack([(starts - 2)[:, None] - reach, (starts + length + 1)[:, None] + reach])
    low, high = bodies.bounds(starts[:, None])
    ordered = np.sort(bends[sides.clip(low, high - 1)], axis=2)  # both end bends are NaN: last
    ranks = np.isfinite(ordered).sum(axis=2, keepdims=True) // np.array([4, 2])
    before, after = np.take_along_axis(ordered, ranks, axis=2)
    rougher: Floats = np.fmax(before, after).T
    return rougher


def _norm(vectors: Floats) -> Floats:
    """Return the lengths of vectors that lie along the last axis but one."""
    norms: Floats = np.sqrt(np.einsum("...cn,...cn->...n", vectors, vectors))
    return norms
