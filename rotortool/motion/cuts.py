"""Cuts: the places where one motion ends and another begins.

The clock may restart there, an episode's label may change, or the pose may leap further than the
body can have moved. No command fills, unswaps, despikes, smooths or interpolates across a cut, but
signs are still chained. Rules get the cuts from `Trajectory.cuts`.

A leap must not be a spike, which is soon taken back, or a blow, which takes several steps. Nor may
it be motion in a dropout or a slow log, where a body can start and stop unseen.

A cut is reported and stops every command, so the test here is strict. That of `smooth/breaks.py`
also finds far smaller jumps, since all it does is keep the filter from smearing them.

A sample is a row that has a pose, and a step leads from one sample to the next. Ticks are times
counted in typical steps. Findings are the runs of rows that a rule reports, with evidence.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.findings import Findings
from rotortool.motion.poses import Poses, finite_rows, lengths, poses, take
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timing import Timing

# The steps on each side of a step that show how the body moves there.
FLANK = 8

# A leap is this many times what the motion on its flanks explains. Where an episode's label changes
# too, less is needed.
PROMINENCE, PROMINENCE_AT_LABEL = 10.0, 3.0

# A pose that comes back within so many samples was a spike.
LASTING = 6

# A real blow takes several steps: the one before or after goes at least this fraction as far.
SUSTAINED = 0.35

# A tracker that loses one of a body's markers shifts its pose by less than these. The shift is in
# metres, or in the file's own unit if that is unknown.
SMALLEST_TURN, SMALLEST_SHIFT = np.radians(10.0), 0.02

# In seconds. In a longer step a body has time to start and to stop unseen.
BRIEF = 0.1

# In radians a second. A slower turn is within reach of a hand or a small vehicle.
ORDINARY_SPIN = np.radians(200.0)

# A shift that comes with a turn of this size may be a marker swap, which moves the pivot.
SWAP_TURN = np.radians(45.0)

_RESTART, _EPISODE = "the clock starts again", "the label of the episode changes"
_SHIFT = "the position leaps by {size:.3g} units, where the motion explains {explained:.3g}"
_TURN = "the rotation leaps by {size:.3g} deg, where the motion explains {explained:.3g}"


class Leaps(NamedTuple):
    """The steps in which a body turned, or else shifted, further than it can have moved."""

    before: Indices
    """The last row with a pose before each leap."""
    rows: Indices
    """The first row with a pose after it."""
    sizes: Floats
    """In radians, or in the unit of the positions."""
    explained: Floats
    """How much of that the motion on both sides explains."""

    def only(self, which: Mask) -> "Leaps":
        """Return the leaps that a mask selects."""
        return Leaps(self.before[which], self.rows[which], self.sizes[which], self.explained[which])

    def apart_from(self, cuts: Indices) -> "Leaps":
        """Return the leaps that span none of the sorted rows `cuts`, which are known already."""
        before, after = cuts.searchsorted([self.before, self.rows], side="right")
        return self.only(before == after)


NO_LEAPS = Leaps(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0))


class Cuts(NamedTuple):
    """The cuts of a trajectory of `size` rows, by cause. Each is the row that begins a motion."""

    size: int
    restarts: Indices
    """The clock starts again."""
    episodes: Indices
    """A label changes that the user has named as an episode's."""
    turns: Leaps
    shifts: Leaps

    @property
    def mask(self) -> Mask:
        """(n,): the rows that begin a new motion. A body's first row is not among them."""
        return self._marked(self.restarts, self.episodes, self.turns.rows, self.shifts.rows)

    def certain(self, labelled: Indices) -> Mask:
        """Return the cuts that hold before swaps and spikes are judged, as a mask, (n,).

        `labelled` are the rows at which an episode's label changes. A leap of the rotation alone
        may be damage, and so may one of the position that comes with a large turn. Those count only
        at such a row.
        """
        turns = self.turns
        if not (len(turns.rows) or len(self.shifts.rows)):
            return self.mask
        swaps = np.setdiff1d(turns.rows[turns.sizes > SWAP_TURN], labelled)
        leaps = np.setdiff1d(np.append(self.shifts.rows, turns.rows), swaps)
        sure = np.intersect1d(leaps, np.append(self.shifts.rows, labelled))
        return self._marked(self.restarts, self.episodes, sure)

    def findings(self) -> Iterator[Findings]:
        """Yield the cuts as findings. One with several causes is reported under the first.

        Each runs from the row before its cut to the row after. Turns are given in degrees.
        """
        if not self.mask.any():
            return
        reported = np.empty(0, np.intp)
        for rows, evidence in ((self.restarts, _RESTART), (self.episodes, _EPISODE)):
            rows = np.setdiff1d(rows, reported)
            reported = np.append(reported, rows)
            yield Findings("cut", rows - 1, rows, evidence)
        for leaps, scale, evidence in ((self.shifts, 1, _SHIFT), (self.turns, 180 / np.pi, _TURN)):
            before, rows, sizes, explained = leaps.only(~np.isin(leaps.rows, reported))
            reported = np.append(reported, rows)
            figures = {"size": sizes * scale, "explained": explained * scale}
            yield Findings("cut", before, rows, evidence, figures)

    def _marked(self, *rows: Indices) -> Mask:
        """Return a mask, (n,), that is True at all of these rows."""
        mask = np.zeros(self.size, np.bool_)
        mask[np.concatenate(rows)] = True
        return mask


class Scales(NamedTuple):
    """The units of a trajectory's times and positions."""

    second: float | None
    """The units of time in one second, if that is known."""
    metre: Floats
    """For each body, the units of length in one metre; 1 if that is not known."""


def find_leaps(
    space: RotorSpace, track: Poses, timing: Timing, scales: Scales, labelled: Indices
) -> tuple[Leaps, Leaps]:
    """Return the leaps of rotation and those of position. `labelled` are the rows with a new label.

    A leap is one step that dwarfs those around it, after which the body stays on its new course.
    Missing rows are passed over, and so are repeated values, which hide how the body moves. `track`
    has the n poses, as rotors of `space`. `timing` has their times and bodies, and `scales` the
    units of both times and positions.
    """
    turns = _leaps(_Turns(space), track.rotors, timing, scales, labelled)
    if track.rotors.shape[1] == 8 and space.algebra.name == "pga3":
        track = poses(track.rotors)
    if not track.has_positions:
        return turns, NO_LEAPS
    return turns, _leaps(_Shifts(), track.positions, timing, scales, labelled)


def divided(bodies: Bodies, cuts: Mask) -> Bodies:
    """Divide bodies at the rows that `cuts` marks, (n,), so that each stretch is a body."""
    (rows,) = cuts.nonzero()
    return Bodies(np.sort(np.append(bodies.edges, rows))) if len(rows) else bodies


class _Turns(NamedTuple):
    """How `_leaps` measures rotors, (n, k): in radians."""

    space: RotorSpace

    def between(self, a: Floats, b: Floats) -> Floats:
        """Return the angle between each two rotors in radians, (n,), whatever their signs."""
        return np.asarray(2 * np.arccos(np.minimum(np.abs(self.space.dots(a, b)), 1)))

    def large_steps(self, rotors: Floats, metre: Floats) -> Mask:
        """Mark the steps, (n − 1,), that are large enough to be tested as a leap.

        `metre` is ignored; only `_Shifts` needs it.
        """
        dots = np.abs(self.space.dots(rotors[:-1], rotors[1:]))
        return np.asarray(dots < np.cos(SMALLEST_TURN / 2))

    def least(self, seconds: Floats, metre: Floats) -> Floats:
        """Return the smallest turn that is a leap, in steps that last so many `seconds`.

        The result is in radians, one for each step. `metre` is ignored; only `_Shifts` needs it.
        """
        return np.asarray(np.maximum(SMALLEST_TURN, ORDINARY_SPIN * seconds))


class _Shifts:
    """How `_leaps` measures positions, (n, 3): in their own unit."""

    def between(self, a: Floats, b: Floats) -> Floats:
        """Return the distance between each two positions, (n,)."""
        return lengths(b - a)

    def large_steps(self, positions: Floats, metre: Floats) -> Mask:
        """Mark the steps, (n − 1,), that are large enough to be tested as a leap.

        `metre` has, for each body, the units of length in one metre.
        """
        # One that is no longer than both of its neighbours together cannot stand out.
        steps = np.pad(self.between(positions[:-1], positions[1:]), 1)
        least = np.fmax(SMALLEST_SHIFT * metre.min(), steps[:-2] + steps[2:])
        return np.asarray(steps[1:-1] > least)

    def least(self, seconds: Floats, metre: Floats) -> Floats:
        """Return the smallest shift that is a leap in each step, however many `seconds` it lasts.

        `metre` has, for each step, the units of length in one metre.
        """
        return SMALLEST_SHIFT * metre


def _leaps(
    measure: _Turns | _Shifts, points: Floats, timing: Timing, scales: Scales, labelled: Indices
) -> Leaps:
    """Return the leaps of the rotors or of the positions, `points`, (n, k), NaN where missing.

    Only the large steps are tested, and those across a gap. `measure` says how far apart two points
    are, `timing` has the rows' times and bodies, and `scales` the units. `labelled` are the rows at
    which an episode's label changes, where a smaller step is a leap.
    """
    present = finite_rows(points)
    rows, large = np.flatnonzero(present), measure.large_steps(points, scales.metre)
    steps = rows.searchsorted(np.flatnonzero(large | (present[1:] > present[:-1])) + 1)
    steps = steps[steps > 0]
    steps = steps[timing.bodies.owners(rows[steps]) == timing.bodies.owners(rows[steps - 1])]
    if not len(steps):
        return NO_LEAPS

    # `steps` index `rows`, and each stands for the step into that row.
    is_new = _are_new(points, rows)
    is_new[timing.bodies.among(rows).edges] = True
    steps = steps[is_new[steps]]
    new_rows = rows if is_new.all() else rows[is_new[:-1]]
    before, after = rows[steps - 1], rows[steps]
    at_label = np.diff(labelled.searchsorted([before, after], side="right"), axis=0)[0] > 0
    samples = _Samples(points, timing.ticks, new_rows, timing.bodies.among(new_rows))
    # A value that was held and then moves on may have been frozen, while the body went on unseen.
    places = new_rows.searchsorted(after)
    since = np.where(is_new[steps + 1] & ~at_label, new_rows[places - 1], before)
    spans = timing.ticks[after] - timing.ticks[since]
    sizes, explained = samples.weigh(measure, places, spans)

    owners = timing.bodies.owners(after)
    seconds = spans * timing.row_step[owners] / (scales.second or np.inf)
    explained *= np.where(at_label, 1, np.maximum(seconds / BRIEF, 1))
    least = measure.least(seconds * ~at_label, scales.metre[owners])
    prominence = np.where(at_label, PROMINENCE_AT_LABEL, PROMINENCE)
    leaps = Leaps(before, after, sizes, explained)
    return leaps.only(sizes > np.maximum(prominence * explained, least))


def _are_new(points: Floats, rows: Indices) -> Mask:
    """Mark the `rows` whose point differs from that of the one before, and append one True."""
    is_new, leading = np.ones(len(rows) + 1, np.bool_), points[:, 0][rows]
    alike = np.flatnonzero(leading[1:] == leading[:-1]) + 1
    is_new[alike] = (take(points, rows[alike]) != take(points, rows[alike - 1])).any(axis=1)
    return is_new


class _Samples(NamedTuple):
    """The samples that bring a new value: their `rows` in `points` and `ticks`, by body."""

    points: Floats
    ticks: Floats
    rows: Indices
    bodies: Bodies

    def weigh(
        self, measure: _Turns | _Shifts, samples: Indices, spans: Floats
    ) -> tuple[Floats, Floats]:
        """Return the sizes of the steps into some `samples`, and how much of each is explained.

        `samples` index `rows`, and `spans` are the durations of their steps in ticks. What is
        explained is how far the body may have moved, to judge by the steps around. It is infinite
        where the step is part of a longer move, is soon taken back, or has too few around it. Both
        results have an entry for each step, in the unit of the `measure`.
        """
        low, high = self.bodies.bounds(samples)

        def apart(first: Indices, second: Indices) -> Floats:
            a, b = np.broadcast_arrays(first.clip(low, high - 1), second.clip(low, high - 1))
            ends = (take(self.points, self.rows[end.ravel()]) for end in (a, b))
            return measure.between(*ends).reshape(a.shape)

        before, sizes, after = (apart(samples + k - 1, samples + k) for k in (-1, 0, 1))
        explained = np.full(len(samples), np.inf)
        alone = np.flatnonzero(np.maximum(before, after) < SUSTAINED * sizes)
        samples, spans, low, high = samples[alone], spans[alone], low[alone], high[alone]

        ahead = np.arange(1, LASTING)[:, None]
        across = np.minimum(
            apart(samples - 1, samples + ahead), apart(samples - 1 - ahead, samples)
        )
        lasts = across.min(axis=0) > sizes[alone] / 2

        flanks = samples + np.r_[-FLANK:0, 1 : FLANK + 1][:, None]
        inside = (flanks > low) & (flanks < high)
        steps = np.where(inside, apart(flanks - 1, flanks), 0)
        times = np.diff(self.ticks[self.rows.take([flanks - 1, flanks], mode="clip")], axis=0)[0]
        # The largest step and speed are left out, since another leap may be near.
        step, speed = (np.sort(x, axis=0)[-2] for x in (steps, steps / np.where(inside, times, 1)))
        # Over a dropout the speed may have changed, the more the longer it lasted.
        reach = np.maximum(step, speed * spans * np.sqrt(np.maximum(spans, 1)))
        explained[alone] = np.where(lasts & (inside.sum(axis=0) >= FLANK // 2), reach, np.inf)
        return sizes, explained
