"""The paths of the bodies in a window: the pose of each at any time."""

import numpy as np

from rotortool.motion.clock import Cadence
from rotortool.motion.curves import Curve, Samples
from rotortool.motion.poses import Floats, Indices, Mask, Poses, finite_rows, take
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.windows import Window


class Paths:
    """Curves through the good rows of a window, broken at each gap that is too long to bridge."""

    def __init__(self, space: RotorSpace, curve: Curve, window: Window, poses: Poses) -> None:
        self._space, self._curve, self.window, self._poses = space, curve, window, poses
        self._has_rotor = finite_rows(poses.rotors)
        self._good = self._has_rotor & finite_rows(poses.positions)
        self._before = np.cumsum(self._good) - 1  # for each row, the last sample so far
        self._samples, self._leads_on = _samples(window, poses, np.flatnonzero(self._good))

    def at(self, times: Floats, left: Indices, exact: Mask) -> tuple[Poses, Mask]:
        """The poses at times that follow the cut's rows `left`, and which are singular.

        Both come track after track. `exact` times are those of their rows.
        """
        window = self.window
        times, left, exact = window.tiled(times), window.in_each_track(left), window.tiled(exact)
        result, before = self._poses.take(left), self._before[left]
        own = exact & self._good[left]
        drawn = self._leads_on[before] & ~own
        new, singular = np.flatnonzero(drawn), np.zeros_like(own)
        if len(new):
            curve = self._between(before[new], times[new])
            singular[new] = ~(finite_rows(curve.rotors) & finite_rows(curve.positions))
            for column, values in zip(_columns(result), _columns(curve), strict=True):
                column[new] = values
        missing = np.flatnonzero(singular | ~(own | drawn))
        result.rotors[missing] = result.positions[missing] = np.nan
        # A row that lacks only its position keeps its rotor.
        unplaced = np.flatnonzero(exact & ~own & self._has_rotor[left] & ~singular)
        result.rotors[unplaced] = take(self._poses.rotors, left[unplaced])
        return result, singular

    def _between(self, before: Indices, times: Floats) -> Poses:
        start, stop = self._samples.times[before], self._samples.times[before + 1]
        return self._curve(self._space, self._samples, before, (times - start) / (stop - start))


def _samples(window: Window, poses: Poses, rows: Indices) -> tuple[Samples, Mask]:
    """The good rows, and whether a curve leads on from each. None does from sample -1."""
    clock, bodies = window.cut.clock, window.bodies.among(rows)
    times = window.tiled(clock.times)[rows]
    cadence = Cadence(*(bodies.spread(window.tiled(values))[1:] for values in clock.cadence))
    leads_on = np.zeros(len(rows) + 1, dtype=np.bool_)
    leads_on[:-2] = cadence.bridges(np.diff(times), np.diff(rows) - 1)
    leads_on[bodies.stops - 1] = False
    stretches = np.cumsum(~np.roll(leads_on, 1)[:-1], dtype=np.intp)
    return Samples(times, poses.take(rows), stretches), leads_on


def _columns(poses: Poses) -> list[Floats]:
    return [*poses.rotors.T, *poses.positions.T]
