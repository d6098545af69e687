"""A body's rotation and its position as signals: their samples, and where the filter must break."""

from dataclasses import dataclass, replace

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import Poses, finite_rows, take
from rotortool.motion.repair.jumps import large_steps
from rotortool.motion.resample.bursts import SHORTER, bunched_steps
from rotortool.motion.signs import negate
from rotortool.motion.smooth.breaks import beside_holds, jumps
from rotortool.motion.smooth.cutoff import best_cutoff
from rotortool.motion.smooth.lowpass import jitter
from rotortool.motion.smooth.spin import steady_spin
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
    """The m rows of a body that have a value and a time. As it stands, it is a position."""

    rows: Indices
    steps: Floats
    """(m − 1,): the time from each to the next, in typical steps."""
    breaks: Mask
    """(m − 1,): the steps across which nothing is smoothed."""
    values: Floats
    """(channels, m)"""
    changes: list[Floats]
    """Arrays (channels, m − 1) of each step in a form that no frame affects, one for each unit."""
    are_angles: list[bool]
    """Which of those units are angles."""

    def best_cutoff(self, steps: slice) -> float:
        """The cutoff, in cycles a step, that suits some of the steps."""
        return max(
            best_cutoff(c[:, steps], self.steps[steps], self.breaks[steps]) for c in self.changes
        )

    def only(self, samples: Indices) -> "Signal":
        """Some runs of samples, with a break after each. It can be filtered, and no more."""
        steps, breaks = self.steps[samples[:-1]], self.breaks[samples[:-1]] | (np.diff(samples) > 1)
        return replace(self, steps=steps, breaks=breaks, values=self.values[:, samples])

    def filtered(self, cutoffs: Floats) -> tuple[Floats, Floats]:
        """The smooth values, and the squares of how far the samples moved: (units, m)."""
        removed = jitter(self.values, self.steps, self.breaks, cutoffs)
        return self.values - removed, _squares(removed)[None]

    def filtered_as_asked(self, cutoffs: Floats) -> Floats:
        """The smooth values, at a cutoff that was not chosen to suit them."""
        return self.values - jitter(self.values, self.steps, self.breaks, cutoffs)

    def finished(self, smooth: Floats) -> Floats:
        """Smooth values as (m, channels), in the form that they came in."""
        return smooth.T


@dataclass(frozen=True)
class _Rotation(Signal):
    """Rotors, with their signs made continuous."""

    space: RotorSpace
    negated: Mask

    def filtered(self, cutoffs: Floats) -> tuple[Floats, Floats]:
        smooth, moves = super().filtered(cutoffs)
        if not self.space.only_turns:
            offsets = _offsets(self.space, self.values.T, self.space.nearest(smooth.T))
            moves = np.array([_squares(each) for each in offsets])
        return smooth, moves

    def filtered_as_asked(self, cutoffs: Floats) -> Floats:
        space, chain = self.space, self.values.T
        spin = steady_spin(space, chain, self.steps, self.breaks, cutoffs.max(initial=0))
        if spin is None:
            return super().filtered_as_asked(cutoffs)
        rest = space.compose(chain, space.reverse(spin)).T
        return space.compose((rest - jitter(rest, self.steps, self.breaks, cutoffs)).T, spin).T

    def finished(self, smooth: Floats) -> Floats:
        rotors = self.space.nearest(smooth.T)
        negate(rotors, self.negated)
        return rotors


def signals_of(
    space: RotorSpace, poses: Poses, times: Floats, limit: GapLimit, cuts: Mask, *, keep_holds: bool
) -> list[Signal]:
    """One body's rotation, and its position if it has one. A jump in either breaks both.

    `cuts` marks the rows that begin a new motion. With `keep_holds`, a step into or out of a held
    value counts as a jump.
    """
    turned = finite_rows(poses.rotors) & np.isfinite(times)
    rotation = _rotation(space, poses.rotors, *_samples(turned, times, limit))
    signals: list[Signal] = [rotation]
    if poses.has_positions:
        # A position beside a missing rotor is left as it is: it may be a placeholder.
        rows, steps, breaks = _samples(turned & finite_rows(poses.positions), times, limit)
        path = take(poses.positions, rows).T
        signals.append(Signal(rows, steps, breaks, path, [np.diff(path)], [False]))
    cuts = cuts.copy()
    cuts[rotation.rows[large_steps(space, rotation.values.T)]] = True
    for signal in signals:
        _spread_bursts(signal)
        for changes, angles in zip(signal.changes, signal.are_angles, strict=True):
            cuts[signal.rows[jumps(changes, signal.steps, SMALLEST_JUMP * angles) + 1]] = True
            if keep_holds:
                held = beside_holds(changes, ROUNDED_TURN if angles else None)
                cuts[signal.rows[held + 1]] = True
    for signal in signals:
        after = signal.rows.searchsorted(np.flatnonzero(cuts))
        signal.breaks[after[(after > 0) & (after < len(signal.rows))] - 1] = True
    return signals


def _spread_bursts(signal: Signal) -> None:
    """Give the samples of each burst even steps, over the wait before it."""
    steps, breaks = signal.steps, signal.breaks
    if (steps < 1 / SHORTER).any():
        times, stretches = (np.append(0, each.cumsum()) for each in (steps, breaks))
        bursts = np.cumsum(~bunched_steps(times, signal.values.T, stretches))
        sizes = np.bincount(bursts)[bursts]
        even = np.bincount(bursts, steps)[bursts] / sizes
        late = (sizes > 1) & (even > SHORTEST_WAIT)
        steps[late] = even[late]


def _samples(present: Mask, times: Floats, limit: GapLimit) -> tuple[Indices, Floats, Mask]:
    """The rows, the steps between them, and the steps that are too long or go backwards."""
    rows = np.flatnonzero(present)
    spans = np.diff(times[rows])
    return rows, spans / limit.step, (spans < 0) | ~limit.bridges(spans, np.diff(rows) - 1)


def _rotation(
    space: RotorSpace, rotors: Floats, rows: Indices, steps: Floats, breaks: Mask
) -> _Rotation:
    chain, negated = take(rotors, rows), np.zeros(len(rows), dtype=np.bool_)
    np.logical_xor.accumulate(space.opposed(chain[:-1], chain[1:]), out=negated[1:])
    negate(chain, negated)
    changes = [np.diff(chain.T)] if space.only_turns else _offsets(space, chain[:-1], chain[1:])
    are_angles = [True] if space.only_turns else [part.is_angle for part in space.parts]
    return _Rotation(rows, steps, breaks, chain.T, changes, are_angles, space, negated)


def _offsets(space: RotorSpace, a: Floats, b: Floats) -> list[Floats]:
    """The bivectors between two sets of rotors, as (channels, n), angles and lengths apart."""
    offsets = np.nan_to_num(space.offsets(a, b)).T
    return [offsets[part.columns] for part in space.parts]


def _squares(vectors: Floats) -> Floats:
    squares: Floats = np.einsum("cn,cn->n", vectors, vectors)
    return squares
