"""The rotations and the positions of some bodies as signals, and where the filter must break.

A signal has only the rows with a value and a time, so missing rows stay missing. `jitter.py` gets
its signals from `signals_of`. The filter breaks at a cut, a long gap, a backward step of the clock,
a turn of over 45° in one step, and the jumps that `breaks.py` finds.

A break is a step across which nothing is smoothed, and a cut is where one motion ends and another
begins. A burst is samples whose times are bunched, as when a buffer is emptied. `cutoffs` are (m,),
one for each sample, in cycles a typical step. A unit is angles or lengths.
"""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import Poses, finite_rows, take
from rotortool.motion.repair.jumps import large_steps
from rotortool.motion.resample.bursts import SHORTER, bunched_steps
from rotortool.motion.signs import negate
from rotortool.motion.smooth.breaks import beside_holds, jumps
from rotortool.motion.smooth.cutoff import best_cutoffs
from rotortool.motion.smooth.lowpass import jitter
from rotortool.motion.smooth.spin import going_round, steady_spin
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timing import GapLimit

# A step of under 1° is the kind of jitter that users want gone, however sudden it is. Rotors
# change by half of their angle.
SMALLEST_JUMP = np.radians(1.0) / 2

# A burst follows a wait of about one typical step for each of its samples. Without that, a short
# step is a true one, which noise makes look fast.
SHORTEST_WAIT = 0.8

# The coarsest sensors round their angles to less than this.
ROUNDED_TURN = np.radians(0.25) / 2


@dataclass(frozen=True)
class Signal:
    """The m samples of some bodies, ready to be filtered: their positions, or as `_Rotation`.

    The step from one body to the next is a break, in which nothing changes.
    """

    rows: Indices
    """(m,): the row of each sample."""
    bodies: Bodies
    """Which of the m samples belong to which body."""
    steps: Floats
    """(m − 1,): the time from each to the next, in typical steps."""
    breaks: Mask
    """(m − 1,): the steps across which nothing is smoothed."""
    values: Floats
    """(channels, m): the coordinates, or the rotors' coefficients."""
    changes: list[Floats]
    """Arrays (channels, m − 1) of each step in a form that no frame affects, one for each unit."""
    are_angles: list[bool]
    """Which of those units are angles."""

    def best_cutoffs(self, starts: Indices, stops: Indices) -> Floats:
        """Return the cutoff, in cycles a step, that suits the steps from each start up to its stop.

        Where there are both angles and lengths, it is the higher of their two.
        """
        unbroken = np.flatnonzero(~self.breaks)
        firsts = unbroken.searchsorted(starts)
        runs = Bodies.of_sizes(unbroken.searchsorted(stops) - firsts)
        steps = unbroken[runs.counting(firsts)]
        by_unit = [
            best_cutoffs(changes.take(steps, axis=1), self.steps[steps], runs)
            for changes in self.changes
        ]
        return np.asarray(np.max(by_unit, axis=0))

    def only(self, samples: Indices) -> "Signal":
        """Return some runs of the samples, with a break after each.

        The result can only be filtered: its `rows` and `changes` are still those of the whole.
        """
        steps, breaks = self.steps[samples[:-1]], self.breaks[samples[:-1]] | (np.diff(samples) > 1)
        bodies, values = self.bodies.among(samples), self.values.take(samples, axis=1)
        return replace(self, bodies=bodies, steps=steps, breaks=breaks, values=values)

    def filtered(self, cutoffs: Floats) -> tuple[Floats, Floats]:
        """Return the smooth values, (channels, m), and the squares of their moves, (units, m)."""
        removed = jitter(self.values, self.steps, self.breaks, cutoffs, self.bodies)
        return self.values - removed, _squares(removed)[None]

    def filtered_as_asked(self, cutoffs: Floats) -> Floats:
        """Return the smooth values, (channels, m), at cutoffs that the user gave."""
        return self.values - jitter(self.values, self.steps, self.breaks, cutoffs, self.bodies)

    def finished(self, smooth: Floats) -> Floats:
        """Smooth values as (m, channels), in the form that they came in."""
        return smooth.T


@dataclass(frozen=True)
class _Rotation(Signal):
    """A signal of rotors with continuous signs. `negated` marks those whose sign was changed."""

    space: RotorSpace
    negated: Mask

    def filtered(self, cutoffs: Floats) -> tuple[Floats, Floats]:
        """Return the smooth coefficients, (k, m), and the squares of their moves, (units, m).

        The coefficients are not normalized yet. Unless the rotors are rotations alone, a move is
        measured as a bivector, with its angles and lengths apart.
        """
        smooth, moves = super().filtered(cutoffs)
        if not self.space.only_turns:
            offsets = _offsets(self.space, self.values.T, self.space.nearest(smooth.T))
            moves = np.array([_squares(part) for part in offsets])
        return smooth, moves

    def filtered_as_asked(self, cutoffs: Floats) -> Floats:
        """Return the smooth coefficients, (k, m), at cutoffs that the user gave.

        A body's steady spin, which the filter would shrink, is taken out first and put back after.
        """
        space, smooth = self.space, super().filtered_as_asked(cutoffs)
        spinning = self.bodies.reduce(np.logical_or, going_round(space, self.values.T, self.breaks))
        for rows in compress(self.bodies.slices(), spinning):
            chain, body_cutoffs = self.values[:, rows].T, cutoffs[rows]
            within = slice(rows.start, rows.stop - 1)
            steps, breaks = self.steps[within], self.breaks[within]
            spin = steady_spin(space, chain, steps, breaks, body_cutoffs.max())
            if spin is not None:
                rest = space.compose(chain, space.reverse(spin)).T
                smooth_rest = rest - jitter(rest, steps, breaks, body_cutoffs)
                smooth[:, rows] = space.compose(smooth_rest.T, spin).T
        return smooth

    def finished(self, smooth: Floats) -> Floats:
        """Return `smooth` coefficients, (k, m), as unit rotors, (m, k), with the input's signs."""
        rotors = self.space.nearest(smooth.T)
        negate(rotors, self.negated)
        return rotors


def signals_of(
    space: RotorSpace,
    poses: Poses,
    times: Floats,
    bodies: Bodies,
    limits: GapLimit,
    cuts: Mask,
    *,
    keep_holds: bool,
) -> list[Signal]:
    """The rotations of some bodies, and their positions if they have any. A jump breaks both.

    `cuts` marks the rows that begin a new motion. With `keep_holds`, a step into or out of a held
    value counts as a jump. `poses`, of the rotors of `space`, and `times` have n rows. `limits` has
    each body's typical step, and the longest gap to smooth across.
    """
    turned = finite_rows(poses.rotors) & np.isfinite(times)
    rotation = _rotation(space, poses.rotors, *_samples(turned, times, bodies, limits))
    signals: list[Signal] = [rotation]
    if poses.has_positions:
        # A position beside a missing rotor is left as it is: it may be a placeholder.
        samples = rotation.rows, rotation.bodies, rotation.steps.copy(), rotation.breaks.copy()
        placed = finite_rows(poses.positions)
        if not placed[rotation.rows].all():
            samples = _samples(turned & placed, times, bodies, limits)
        path = take(poses.positions, samples[0]).T
        signals.append(Signal(*samples, path, [np.diff(path)], [False]))
    cuts = cuts.copy()
    cuts[rotation.rows[large_steps(space, rotation.values.T)]] = True
    for signal in signals:
        _spread_bursts(signal)
        for changes, angles in zip(signal.changes, signal.are_angles, strict=True):
            changes[:, _between(signal.bodies)] = 0
            found = jumps(changes, signal.steps, signal.bodies, SMALLEST_JUMP if angles else 0.0)
            cuts[signal.rows[found + 1]] = True
            if keep_holds:
                held = beside_holds(changes, signal.bodies, ROUNDED_TURN if angles else None)
                cuts[signal.rows[held + 1]] = True
    for signal in signals:
        after = signal.rows.searchsorted(np.flatnonzero(cuts))
        signal.breaks[after[(after > 0) & (after < len(signal.rows))] - 1] = True
    return signals


def _spread_bursts(signal: Signal) -> None:
    """Give the samples of each burst even steps, over the wait before it."""
    bodies, short = signal.bodies, np.flatnonzero(signal.steps < 1 / SHORTER)
    for body in set(bodies.owners(short).tolist()):
        start, stop = bodies.starts[body], bodies.stops[body]
        steps, breaks = signal.steps[start : stop - 1], signal.breaks[start : stop - 1]
        times, stretches = np.append(0, steps.cumsum()), np.append(0, breaks.cumsum())
        bursts = np.cumsum(~bunched_steps(times, signal.values[:, start:stop].T, stretches))
        sizes = np.bincount(bursts)[bursts]
        even = np.bincount(bursts, steps)[bursts] / sizes
        late = (sizes > 1) & (even > SHORTEST_WAIT)
        steps[late] = even[late]


def _between(bodies: Bodies) -> Indices:
    """Return the steps that lead from the last sample of one body to the first of another."""
    return bodies.firsts[1:] - 1


def _samples(
    present: Mask, times: Floats, bodies: Bodies, limits: GapLimit
) -> tuple[Indices, Bodies, Floats, Mask]:
    """Return the `rows`, `bodies`, `steps` and `breaks` of a `Signal` for the `present` rows.

    Its breaks are so far the steps that go back, lead to another body, or are too long for
    `limits`, which has each body's typical step and longest gap.
    """
    rows = np.flatnonzero(present)
    bodies, spans = bodies.among(rows), np.diff(times[rows])
    numbers = np.arange(len(bodies.starts))
    limit = limits.of(bodies.spread(numbers)[:-1] if len(numbers) > 1 else numbers)
    steps, breaks = spans / limit.step, (spans < 0) | ~limit.bridges(spans, np.diff(rows) - 1)
    steps[_between(bodies)], breaks[_between(bodies)] = 1.0, True
    return rows, bodies, steps, breaks


def _rotation(
    space: RotorSpace, rotors: Floats, rows: Indices, bodies: Bodies, steps: Floats, breaks: Mask
) -> _Rotation:
    """Make the signal of some `rows` of `rotors`, (n, k), from what `_samples` returns."""
    chain, negated = take(rotors, rows), np.zeros(len(rows), dtype=np.bool_)
    np.logical_xor.accumulate(space.opposed(chain[:-1], chain[1:]), out=negated[1:])
    negate(chain, negated)
    changes = [np.diff(chain.T)] if space.only_turns else _offsets(space, chain[:-1], chain[1:])
    are_angles = [True] if space.only_turns else [part.is_angle for part in space.parts]
    return _Rotation(rows, bodies, steps, breaks, chain.T, changes, are_angles, space, negated)


def _offsets(space: RotorSpace, a: Floats, b: Floats) -> list[Floats]:
    """The bivectors between two sets of rotors, as (channels, n), angles and lengths apart."""
    offsets = np.nan_to_num(space.offsets(a, b)).T
    return [offsets[part.columns] for part in space.parts]


def _squares(vectors: Floats) -> Floats:
    """Return the squared lengths, (n,), of vectors, (channels, n)."""
    squares: Floats = np.einsum("cn,cn->n", vectors, vectors)
    return squares
