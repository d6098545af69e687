"""`Trajectory`, the motion of a body as a value. Every rule for poses takes it as its input.

`takes/part.py` makes one of the rows that it holds: a whole body, many short ones, or a slice of a
very long one. `takes/rule_context.py` adds the units, the labels and the counters.

A body is one tracked thing, and a slice is the rows of a long body that a rule sees at once. A cut
is a place where one motion ends and another begins, and a stretch is a run of one body's rows with
no cut in it. An episode is one of several motions recorded in a row, which a column may label.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.cuts import Cuts, Scales, divided, find_leaps
from rotortool.motion.poses import Poses
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timing import Sampling, Timing


@dataclass(frozen=True)
class Trajectory:
    """The poses of one body in the order of its file, or of several bodies end to end.

    Several bodies share a trajectory only so that one NumPy call serves them all: a rule gives each
    the result that it would get alone. No rule changes the arrays that it is given.
    """

    space: RotorSpace
    """The algebra of the rotors."""
    times: Floats
    """(n,) in any unit. They may repeat, run backwards or be NaN, as a real clock does."""
    poses: Poses
    """n unit poses, NaN where they are missing."""
    bodies: Bodies
    """Which of the n rows belong to which body."""
    sampling: Sampling
    """The typical time step of each body."""
    first_rows: Indices
    """For each body, how many rows of it come before these: 0 unless a long track was sliced."""
    second: float | None = None
    """The units of `times` in one second; None if they count rows, or their unit is not known."""
    metre: Floats | None = None
    """For each body, the units of its positions in one metre. If that is not known, it is 1."""
    labelled: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The rows at which the label of an episode changes."""
    labels_cut: bool = False
    """Whether every `labelled` row is a cut, and not only those at which the motion breaks too."""
    counters: Sequence[Floats] = ()
    """Each (n,): the readings of a column that counts the samples, beside the clock."""
    commanded: Mask | None = None
    """Which bodies say where something should be, and are no measurement of where it was."""
    others_move: Mask | None = None
    """(n,), for a skeleton's joints: the rows in which some joint has moved since the last."""
    given_cuts: Mask | None = None
    """(n,): the rows that are to count as `cuts`, whatever the poses show."""

    @classmethod
    def of(
        cls, space: RotorSpace, times: Floats, poses: Poses, bodies: Bodies | None = None
    ) -> "Trajectory":
        """Make a trajectory of whole bodies. By default all the rows are one body's.

        `times`, (n,), are in any unit, and the n `poses` are rotors of `space`. The typical steps
        are measured here.
        """
        bodies = bodies or Bodies(np.array([0, len(times)]))
        sampling = Sampling.of(times, np.isfinite(poses.rotors[:, 0]), bodies)
        return cls(space, times, poses, bodies, sampling, np.zeros_like(bodies.starts))

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def timing(self) -> Timing:
        """The steps and the faults of the clock."""
        return Timing(self.times, self.bodies, self.sampling.row_step)

    @cached_property
    def causes(self) -> Cuts:
        """The cuts that the clock, the labels and the poses show, with the figures of each.

        Unless `labels_cut`, a new label is a cut only where the clock or the motion breaks too.
        """
        timing, episodes = self.timing, self.labelled
        if not self.labels_cut and len(episodes):
            episodes = episodes[(timing.advances[episodes] < 0) | timing.leaps[episodes]]
        metre = np.ones(len(self.first_rows)) if self.metre is None else self.metre
        scales = Scales(self.second, metre)
        turns, shifts = find_leaps(self.space, self.poses, timing, scales, self.labelled)
        known = np.union1d(timing.restarts, episodes)
        turns, shifts = turns.apart_from(known), shifts.apart_from(known)
        return Cuts(len(self), timing.restarts, episodes, turns, shifts)

    @cached_property
    def cuts(self) -> Mask:
        """(n,): the rows that begin a new motion. A body's first row is not among them.

        Where rows without a pose lie within a leap, the cut is at the first pose after them.
        """
        return self.causes.mask if self.given_cuts is None else self.given_cuts

    @property
    def stretches(self) -> Bodies:
        """The rows of each unbroken motion: the bodies, divided at their cuts."""
        return divided(self.bodies, self.cuts)

    def divided(self) -> "Trajectory":
        """The same rows, with each of the `stretches` as a body of its own."""
        stretches = self.stretches
        if len(stretches.edges) == len(self.bodies.edges):
            return self
        owners = self.bodies.owners(stretches.starts).clip(max=len(self.first_rows) - 1)
        by_stretch = replace(
            self,
            bodies=stretches,
            sampling=Sampling(*(values[owners] for values in self.sampling)),
            first_rows=self.first_rows[owners] + stretches.starts - self.bodies.starts[owners],
            metre=None if self.metre is None else self.metre[owners],
            commanded=None if self.commanded is None else self.commanded[owners],
            given_cuts=np.zeros(len(self), np.bool_),
        )
        return self._with_same_timing(by_stretch)

    def with_cuts(self, cuts: Mask) -> "Trajectory":
        """The same rows with these cuts and no others, which `with_poses` then keeps."""
        return self._with_same_timing(replace(self, given_cuts=cuts))

    def with_poses(self, poses: Poses) -> "Trajectory":
        """The same rows with other poses."""
        return self._with_same_timing(replace(self, poses=poses))

    def _with_same_timing(self, other: "Trajectory") -> "Trajectory":
        """Give `other` this trajectory's cached `timing`, so that it is not worked out again."""
        vars(other)["timing"] = self.timing
        return other
