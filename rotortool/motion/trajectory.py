"""The motion of a body as a value, which every rule in this package takes as its input."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.bodies import Bodies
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

    @classmethod
    def of(
        cls, space: RotorSpace, times: Floats, poses: Poses, bodies: Bodies | None = None
    ) -> "Trajectory":
        """The trajectory of whole bodies; by default all the rows are one body's."""
        bodies = bodies or Bodies(np.array([0, len(times)]))
        sampling = Sampling.of(times, np.isfinite(poses.rotors[:, 0]), bodies)
        return cls(space, times, poses, bodies, sampling, np.zeros_like(bodies.starts))

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def timing(self) -> Timing:
        """The steps and the faults of the clock."""
        return Timing(self.times, self.bodies, self.sampling.row_step)

    def with_poses(self, poses: Poses) -> "Trajectory":
        """The same rows with other poses."""
        return replace(self, poses=poses)
