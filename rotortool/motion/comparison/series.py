"""The good poses of one body in the order of time, and its pose at any time between them.

Unlike a `Trajectory`, which keeps every row of a file in its place, a series has only the rows with
a time and a whole pose. The rest of this package works on series.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import Poses, finite_rows
from rotortool.motion.resample.curves import Samples, slerp
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timing import JITTER, LEAP_SAMPLES

# Rows worked on at a time, so that temporary arrays stay small beside the take itself.
CHUNK_ROWS = 1 << 15

# Times within both this fraction of a step and the rounding of seconds since 1970 in float64 are
# one time, written in two ways.
SAME_TIME, STAMP_ROUNDING = 1e-3, 5e-7

# The quantile of the steps that counts as typical. It is high because some devices stamp their
# samples in bursts, and the pause between two bursts is no gap.
TYPICAL = 0.9


@dataclass(frozen=True)
class PoseSeries:
    """One body's good poses, sorted by time. `rows` are their indices among all its rows."""

    space: RotorSpace
    times: Floats
    poses: Poses
    rows: Indices

    @classmethod
    def of(
        cls, space: RotorSpace, times: Floats, poses: Poses, rows: Indices | None = None
    ) -> "PoseSeries":
        """Make a series of rows in any order, leaving out those that lack a time or a pose.

        `times` is (n,), and the n `poses` are rotors of `space`. `rows` numbers them, by default
        from 0.
        """
        whole = cls(space, times, poses, np.arange(len(times)) if rows is None else rows)
        good = np.isfinite(times) & finite_rows(poses.rotors) & finite_rows(poses.positions)
        usable = whole if good.all() else whole.only(good)
        in_order = (usable.times[1:] >= usable.times[:-1]).all()
        return usable if in_order else usable.only(usable.times.argsort(kind="stable"))

    def __len__(self) -> int:
        return len(self.times)

    def only(self, which: Indices | Mask | slice) -> "PoseSeries":
        """Return the poses that `which` selects."""
        return PoseSeries(self.space, self.times[which], self.poses.only(which), self.rows[which])

    def delayed(self, seconds: float) -> "PoseSeries":
        """The same poses, so much later."""
        return replace(self, times=self.times + seconds) if seconds else self

    @property
    def has_positions(self) -> bool:
        """Whether there are positions beside the rotors."""
        return self.poses.has_positions

    @cached_property
    def step(self) -> float:
        """The typical time from one pose to the next; 0 if the clock never advances."""
        steps = np.diff(self.times)
        steps = steps[steps > 0]
        return float(np.quantile(steps, TYPICAL, method="lower")) if len(steps) else 0.0

    def covers(self, times: Floats) -> Mask:
        """Which times are those of a pose, or lie in a gap of at most `LEAP_SAMPLES` samples."""
        before, after = (self.times[side] for side in self._around(times))
        on_a_pose = np.minimum(abs(times - before), abs(times - after)) <= self._blur
        short = after - before <= (LEAP_SAMPLES + 1 + JITTER) * self.step
        return on_a_pose | ((before < times) & (times < after) & short)

    def at(self, times: Floats) -> Poses:
        """Return the poses at these times, by slerp and a straight line.

        It also bridges long gaps and extrapolates past the ends, so ask `covers` first.
        """
        left, right = self._around(times)
        spans = self.times[right] - self.times[left]
        fractions = np.ones(len(times))
        np.divide(times - self.times[left], spans, out=fractions, where=spans > 0)
        nearest = np.where(fractions > 0.5, right, left)
        poses = self.poses.only(nearest)
        inside = (spans > 0) & (abs(times - self.times[nearest]) > self._blur)
        if inside.any():
            between = self._between(left[inside], fractions[inside])
            poses.rotors[inside], poses.positions[inside] = between
        return poses

    @cached_property
    def _blur(self) -> float:
        """The difference within which two times are the same."""
        return min(SAME_TIME * self.step, STAMP_ROUNDING)

    def _around(self, times: Floats) -> tuple[Indices, Indices]:
        """The poses before and after each time; beyond an end, the two nearest."""
        right = np.minimum(np.maximum(self.times.searchsorted(times, "right"), 1), len(self) - 1)
        return np.maximum(right - 1, 0), right

    def _between(self, left: Indices, fractions: Floats) -> Poses:
        """Interpolate the short way, at `fractions` of the steps after the poses `left`."""
        rows = np.stack([left, left + 1], axis=1).ravel()
        ends = self.poses.only(rows)
        starts, stops = ends.rotors[::2], ends.rotors[1::2]
        stops[self.space.opposed(starts, stops)] *= -1
        samples = Samples(self.times[rows], ends, np.zeros_like(rows))
        return slerp(self.space, samples, np.arange(0, len(rows), 2), fractions)


def chunks(count: int) -> Iterator[slice]:
    """Return slices of `CHUNK_ROWS` that together cover `count` rows."""
    return (slice(start, start + CHUNK_ROWS) for start in range(0, count, CHUNK_ROWS))


def spread(count: int, most: int) -> Indices:
    """Return at most `most` indices below `count`, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
