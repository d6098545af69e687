"""Reasons why a brief excursion from the motion is real, and no spike.

`outliers.py` sends here each run of rows that has the shape of a spike or a bad edge. A spike is
over at once, and leaves no trace. A blow dies away, a twitch rises and falls, a slow log leaves
time for any excursion, and a held signal moves by steps anyway. A run at an end of the take may be
part of another episode. `Excursions._reasons` has the whole list.

A run's flanks are the sound samples on each side of it. Offsets of rotors are half-angles. A sound
sample has a point and is no suspect. A part is the angles or the lengths of an offset. Ticks are
times counted in typical steps, and findings are runs of rows with their evidence.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.findings import Findings, runs_of
from rotortool.motion.poses import take
from rotortool.motion.repair.edges import LONGEST_EDGE, SHORTEST_DROPOUT
from rotortool.motion.repair.exemptions import Reason, spare
from rotortool.motion.repair.jumps import SMALLEST_JUMP
from rotortool.motion.repair.signal_kind import changes_of, median_of, stepping_bodies
from rotortool.motion.spaces import POSITIONS, Part, Space, chart
from rotortool.motion.trajectory import Trajectory

# In radians a second. Any hand or vehicle turns at the first speed, so a spike must be faster.
# Given a slow step, in which to start and stop, a hand, a head or a small robot reaches the second.
ORDINARY_TURN, BRISK_TURN = np.radians(50.0), np.radians(400.0)

# In seconds. A log with longer steps leaves a body time to go aside and return, unless that is by
# this many rows of its travel.
SLOW_STEP, FAR_ASIDE = 0.25, 20.0

# The samples on each side of a run that show how the body moves there.
FLANK = 12

# Just beside a blow, the body moves along its axis by this share of its size in a step.
AFTERMATH = 0.15

# That step, and the bend of the motion there, are this many times the bends on the calmer side.
DISTURBED = 2.5

# In radians a second. No blow or twitch is faster, if it goes as far as a marker swap does.
FASTEST_BLOW = np.radians(3000.0)

# A step stands out if it is this many times the steps nearby.
PROMINENCE = 4.0

# The cosine of the angle within which two offsets have one axis.
ONE_AXIS = 0.8

# A twitch lasts at least so many seconds, and its ends are off by under this share of its middle.
BRIEFEST_TWITCH, TAPER = 0.035, 0.8

# In metres, and as a share of the coordinates in case their unit is larger. A shift below both is
# within the accuracy of any tracker, however it stands out from a smoothed log.
NEGLIGIBLE = 5e-4

# A motor's run is judged by its rotation if that is off by this half-angle, and else by its shift.
TAKES_PART = np.radians(2.0)


class _Shapes(NamedTuple):
    """Some runs, each measured against the motion around it. Each array has an entry for each."""

    size: Floats
    """The largest offset from that motion: half an angle, or a length."""
    travel: Floats
    """The median step beside the run."""
    aftermath: Floats
    """The share of the size by which the body moves along its axis beside the run; or else 0."""
    tapers: Mask
    """The run rises and falls."""
    on_the_way: Mask
    """The run lies between two poses that are far apart."""


def row_seconds(trajectory: Trajectory, rows: Indices) -> Floats:
    """The typical time between the poses around some rows, in seconds; 0 if it is not known."""
    steps = trajectory.sampling.step[trajectory.bodies.owners(rows)]
    return np.asarray(steps / (trajectory.second or np.inf))


def ordinary_turn(seconds: Floats) -> Floats:
    """Return the radians by which a body may well turn aside in steps of so many `seconds`."""
    return np.where(seconds > SLOW_STEP, BRISK_TURN, ORDINARY_TURN) * seconds


class Excursions:
    """The runs of suspect rows in the rotors or the positions of a trajectory.

    `points` is (n, k), in the given `space`. `present` marks the rows that have a point to go by,
    and `suspects` those among them that look like spikes.
    """

    def __init__(
        self, trajectory: Trajectory, space: Space, points: Floats, present: Mask, suspects: Mask
    ) -> None:
        self._trajectory, self._space, self._points = trajectory, space, points
        self._present, self._suspects = present, suspects
        self._firsts, self._lasts = runs_of(suspects, trajectory.stretches)
        self._lengths = self._lasts - self._firsts + 1
        self._seconds = row_seconds(trajectory, self._firsts)
        self._sound = np.flatnonzero(present & ~suspects)

    def weigh(self) -> tuple[Indices, list[Findings]]:
        """Return the suspect rows that are wrong, and the runs that are real, with the reasons."""
        space, points, rows = self._space, self._points, self._rows
        offsets = chart(space, take(points, rows[FLANK - 1]), points, rows, shortest=True).offsets
        ticks = self._trajectory.timing.ticks[rows]
        shapes = [_shapes(offsets[:, part.columns], ticks) for part in space.parts]
        by_first_part = (shapes[0].size > TAKES_PART) | (len(shapes) == 1)
        judged_by_part = by_first_part, ~by_first_part

        wrong, spared = np.zeros(len(by_first_part), np.bool_), []
        for part, shape, among in zip(space.parts, shapes, judged_by_part, strict=False):
            size = shape.size if space is POSITIONS else 2 * shape.size
            figures = {"seconds": self._seconds, "tail": shape.aftermath}
            figures["size"] = np.degrees(size) if part.is_angle else size
            amount = "{size:.0f} deg" if part.is_angle else "{size:.3g} units"
            evidence = f"leaves the path by {amount}"
            runs = Findings("spike", self._firsts, self._lasts, evidence, figures)
            unexplained, real = spare(runs, among, self._reasons(part, shape))
            wrong |= unexplained
            spared += real
        return np.flatnonzero(self._suspects)[wrong.repeat(self._lengths)], spared

    def _reasons(self, part: Part, shape: _Shapes) -> list[Reason]:
        """The runs that each reason shows to be real, and the reason in words.

        Each is a mask over the runs with a template of evidence. `shape` has the runs' measures in
        this `part`.
        """
        seconds, rows = self._seconds, self._rows
        at_an_end = (rows[FLANK - 1] > self._firsts) | (rows[-FLANK] < self._lasts)
        slow = (seconds > SLOW_STEP) & (at_an_end | (shape.size < FAR_ASIDE * shape.travel))
        if part.is_angle:
            slow = (slow & at_an_end) | (2 * shape.size < ordinary_turn(seconds))
        possible = 2 * shape.size < np.maximum(SMALLEST_JUMP, FASTEST_BLOW * seconds)
        possible |= not part.is_angle
        lasts = (self._lengths + 1) * seconds >= BRIEFEST_TWITCH
        restarts = self._trajectory.timing.advances[self._firsts] < 0
        return [
            (shape.size < self._negligible(), "no tracker is more accurate than that"),
            (slow, "a step of {seconds:.2g} s leaves time for that"),
            (shape.size < PROMINENCE * self._held_steps(part), "the signal only ever steps"),
            (
                possible & (shape.aftermath > 0),
                "a step of {tail:.0%} of that follows, as in a blow",
            ),
            (possible & shape.tapers & lasts, "it rises and falls as a twitch does"),
            (shape.on_the_way, "it lies on the way from one pose to another"),
            (at_an_end & restarts, "the clock starts again with it"),
            (self._recurs(part, shape.size, at_an_end), "the track has other such steps"),
        ]

    @cached_property
    def _rows(self) -> Indices:
        """(rows, runs): the sound rows before each run, its own, and the sound rows after it.

        Where there are too few, the last one is repeated.
        """
        sound, firsts = self._sound, self._firsts
        low, high = (sound.searchsorted(x) for x in self._trajectory.stretches.bounds(firsts))
        flanks = sound.searchsorted(firsts) + np.arange(-FLANK, FLANK)[:, None]
        before, after = np.split(sound[flanks.clip(low, high - 1)], 2)
        run = np.minimum(firsts + np.arange(LONGEST_EDGE)[:, None], self._lasts)
        return np.vstack([before, run, after])

    def _negligible(self) -> Floats:
        """For each run, the shift of a position that is too small to matter."""
        if self._space is not POSITIONS:
            return np.zeros(len(self._firsts))
        metre, owners = self._trajectory.metre, self._trajectory.bodies.owners(self._firsts)
        sizes = np.abs(take(self._points, self._firsts)).max(axis=1)
        return np.asarray(NEGLIGIBLE * np.minimum(sizes, 1 if metre is None else metre[owners]))

    def _sound_rows(self, start: int, stop: int) -> Indices:
        """Return the rows from `start` up to `stop` that are present and not suspect."""
        return self._sound[slice(*self._sound.searchsorted([start, stop]))]

    def _steps(self, part: Part, before: Indices, after: Indices) -> Floats:
        """Return the size of each step from the rows `before` to the rows `after`, in one `part`.

        It is a half-angle in radians, or a length.
        """
        a, b = take(self._points, before), take(self._points, after)
        return _norm(self._space.offsets(a, b, shortest=True)[:, part.columns].T)

    def _held_steps(self, part: Part) -> Floats:
        """For each run, the typical step of its motion if that only ever steps, and else 0.

        A signal only steps if it holds its value between lone changes, as a command does. The
        result is a half-angle or a length, as the `part` is.
        """
        stretches = self._trajectory.stretches
        owners, steps = stretches.owners(self._firsts), np.zeros(len(self._firsts))
        for index in stepping_bodies(self._points, self._present, stretches, np.unique(owners)):
            rows = self._sound_rows(stretches.starts[index], stretches.stops[index])
            if len(changes := changes_of(take(self._points, rows))):
                sizes = self._steps(part, rows[changes - 1], rows[changes])
                steps[owners == index] = np.median(sizes)
        return steps

    def _recurs(self, part: Part, sizes: Floats, among: Mask) -> Mask:
        """Mark the runs in `among` whose body takes a step of half their size elsewhere.

        `sizes` has each run's size in this `part`. A step across a dropout or a suspect does not
        count.
        """
        bodies, recurs = self._trajectory.bodies, np.zeros_like(among)
        owners = bodies.owners(self._firsts)
        for body in np.unique(owners[among]):
            rows = self._sound_rows(bodies.starts[body], bodies.stops[body])
            seen = np.diff(self._trajectory.timing.ticks[rows]) < SHORTEST_DROPOUT
            rows = rows[1:][seen & (np.diff(rows) == 1)]
            runs = among & (owners == body)
            recurs[runs] = self._steps(part, rows - 1, rows).max(initial=0) > sizes[runs] / 2
        return recurs


def _shapes(offsets: Floats, ticks: Floats) -> _Shapes:
    """Measure runs from their offsets, (rows, channels, runs), and their ticks, (rows, runs).

    The rows are those of `Excursions._rows`: a flank, the run, and a flank.
    """
    last, inner, following = FLANK - 1, slice(FLANK, -FLANK), -FLANK
    spans = np.diff(ticks, axis=0)
    velocities = np.diff(offsets, axis=0) / np.where(spans > 0, spans, np.nan)[:, None]
    outwards = np.stack([velocities[last - 1 :: -1], velocities[following + 1 :]])
    travel = median_of(_norm(outwards).reshape(-1, ticks.shape[1]).T)

    # The motion without the run is the chord across it. At an end it is carried on from one side.
    width = ticks[following] - ticks[last]
    chord = offsets[following] - offsets[last]
    course = np.where(
        width > 0, chord / np.where(width > 0, width, 1), np.nansum(outwards[:, 0], 0)
    )
    away = offsets[inner] - course * (ticks[inner] - ticks[last])[:, None]
    sizes = _norm(away)
    size = np.maximum(sizes.max(axis=0), np.finfo(float).tiny)
    axis = away[sizes.argmax(axis=0), :, np.arange(len(size))].T / size

    aligned = ((away * axis).sum(axis=1) >= ONE_AXIS * sizes).all(axis=0)
    tapers = aligned & (sizes[[0, -1]] < TAPER * size).all(axis=0)
    furthest = np.maximum(_norm(offsets[inner]), _norm(offsets[inner] - chord)).max(axis=0)
    on_the_way = _norm(chord) > np.maximum(furthest, PROMINENCE * travel * width)
    return _Shapes(size, travel, _aftermath(outwards, width, axis, size), tapers, on_the_way)


def _aftermath(outwards: Floats, width: Floats, axis: Floats, size: Floats) -> Floats:
    """Return the largest step along each run's `axis` just beside it, over its `size`; or else 0.

    `outwards` is the velocities, (2, steps, channels, runs), before each run and after it. With no
    blow they would pass evenly from the far end of one flank to the far end of the other, so only
    what they have beyond that counts. `width` is the ticks between the two flanks.
    """
    far = median_of(np.moveaxis(outwards[:, -5:], 1, -1))
    far = np.where(np.isnan(far), far[::-1], far)
    reach = FLANK - 3.5  # from the run to the middle of the five steps that give `far`
    shares = (reach - 0.5 - np.arange(2)[:, None]) / (2 * reach + width)
    kicks = outwards[:, :2] - far[:, None] - (far[::-1] - far)[:, None] * shares[:, None]
    sizes = _norm(kicks)
    bends = _norm(np.diff(outwards, axis=1))
    calm = np.fmin(*median_of(bends.swapaxes(1, 2)))
    disturbed = np.fmax.reduce(bends[:, :3], axis=1, keepdims=True) > DISTURBED * calm
    along = np.abs((kicks * axis).sum(axis=2)) > ONE_AXIS * sizes
    kicked = disturbed & along & (sizes > np.maximum(AFTERMATH * size, DISTURBED * calm))
    return np.asarray(np.where(kicked, sizes, 0).max(axis=(0, 1)) / size)


def _norm(vectors: Floats) -> Floats:
    """Return the lengths of vectors that lie along the last axis but one."""
    return np.asarray(np.linalg.norm(vectors, axis=-2))
