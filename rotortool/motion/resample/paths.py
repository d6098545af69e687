"""The paths of the bodies in a window: the pose of each at any time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.cadence import Cadence
from rotortool.motion.poses import Poses, finite_rows, take
from rotortool.motion.resample.curves import Curve, Samples
from rotortool.motion.resample.timetable import NewRows
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.windows import Window


class Resampled(NamedTuple):
    """New rows."""

    times: Floats
    nearest: Indices  # the nearest row of the stream in the same group, the earlier on a tie
    exact: Mask  # the time is that row's own
    blocks: list[Poses]  # (tracks, rows, k); NaN in a long dropout, and outside the good samples
    singular: list[Mask]  # (tracks, rows): NaN because no real logarithm joins the neighbours


@dataclass(frozen=True)
class Pending:
    """Consecutive new rows. Call it, on any thread and at any time, to work out their poses."""

    left: Indices  # the last row of the stream at or before each time, in the same group
    nearest: Indices
    work: Callable[[], Resampled]

    def __call__(self) -> Resampled:
        return self.work()


class Paths:
    """Curves through the good rows of a window, broken at each gap that is too long to bridge."""

    def __init__(
        self, space: RotorSpace, curve: Curve, window: Window, poses: Poses, rest_pose: bool
    ) -> None:
        self._space, self._curve, self.window, self._poses = space, curve, window, poses
        self._has_rotor = finite_rows(poses.rotors)
        self._good = self._has_rotor & finite_rows(poses.positions)
        self._before = np.cumsum(self._good) - 1  # for each row, the last sample so far
        self._samples, self._leads_on = _samples(window, poses, self._good, rest_pose)

    def at(self, rows: NewRows) -> tuple[Poses, Mask]:
        """The poses of new rows, track after track, and which are singular."""
        window = self.window
        times, exact = window.tiled(rows.times), window.tiled(rows.exact)
        left = window.in_each_track(rows.left)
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


def resampled(paths: list[Paths], rows: NewRows) -> Resampled:
    """The new rows of a cut, from the paths of all its windows."""
    blocks: list[Poses] = []
    singular: list[Mask] = []
    for _, of_block in groupby(paths, lambda some: some.window.block):
        with np.errstate(all="ignore"):  # an overflow is singular
            poses, lost = zip(*(some.at(rows) for some in of_block), strict=True)
        singular.append(np.concatenate(lost).reshape(-1, len(rows.times)))
        blocks.append(Poses(*(_block(x, singular[-1].shape) for x in zip(*poses, strict=True))))
    nearest = paths[0].window.cut.rows[rows.nearest]
    return Resampled(rows.times, nearest, rows.exact, blocks, singular)


def _block(parts: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Arrays (n, k) that hold track after track, as one of shape (tracks, rows, k)."""
    columns = parts[0].T if len(parts) == 1 else np.concatenate([x.T for x in parts], axis=1)
    return columns.reshape(len(columns), *shape).transpose(1, 2, 0)


def _samples(window: Window, poses: Poses, good: Mask, rest_pose: bool) -> tuple[Samples, Mask]:
    """The good rows, and whether a curve leads on from each. None does from sample -1."""
    rows = np.flatnonzero(good)
    clock, bodies = window.cut.clock, window.bodies.among(rows)
    times = window.tiled(clock.times)[rows]
    cadence = Cadence._make(bodies.spread(values)[1:] for values in window.cadences)
    leads_on = np.zeros(len(rows) + 1, dtype=np.bool_)
    leads_on[:-2] = cadence.bridges(np.diff(times), np.diff(rows) - 1)
    leads_on[bodies.stops - 1] = False
    breaks = ~leads_on[:-1]
    if rest_pose:
        breaks |= window.tiled(window.cut.rows == 0)[rows]
    stretches = np.cumsum(breaks, dtype=np.intp) - breaks
    return Samples(times, poses.take(rows), stretches), leads_on


def _columns(poses: Poses) -> list[Floats]:
    return [*poses.rotors.T, *poses.positions.T]
