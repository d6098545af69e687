"""The turn that takes one set of vectors to another, and how firmly they settle it.

The vectors a are the take's and b the reference's: positions about their centre, or axes. `fits`
and `mount` use this to tell a turn that the data determines from one that noise has chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import rigid_poses

# The errors of a tracker wander slowly, so a take counts as at most this many independent pairs.
INDEPENDENT_PAIRS = 100

# Vectors that are all noise leave a standard error of 5° and more, whatever their number.
LOOSE = math.radians(5.0)

# Vectors lie along one line if their spread across it is under this share of that along it. The
# turn about the line must then be known to LOOSE_ABOUT_A_LINE, since little noise tips it far.
THIN = 0.1
LOOSE_ABOUT_A_LINE = math.radians(0.25)

# With a variance under this share of the whole, rounding alone tips the turn by a millionth.
ROUNDING = 1e-10

# No fit counts as leaving less than this share of the mean square: exact data leaves nothing.
BEST_FIT = 1e-12


class Moments(NamedTuple):
    """The mean products of paired vectors, each (3, 3): a aᵀ, b bᵀ and b aᵀ."""

    ours: Floats
    theirs: Floats
    cross: Floats
    pairs: int

    @classmethod
    def of(cls, products: Floats, pairs: int) -> "Moments":
        """Split the mean products, (6, 6), of the vectors a and b side by side."""
        return cls(products[:3, :3], products[3:, 3:], products[3:, :3], pairs)

    def rotor(self) -> Floats:
        """Return the rotor R, (1, 4), for which R a is nearest to b, by least squares."""
        return rigid_poses.nearest_rotor(self.cross)

    def weight(self) -> float:
        """One over the mean square of R a − b, or 0 if there is nothing to turn."""
        size = self.ours.trace() + self.theirs.trace()
        return float(1 / max(size - 2 * self.shared(), BEST_FIT * size)) if size else 0.0

    def shared(self) -> float:
        """The mean of R a · b."""
        return float(np.sum(rigid_poses.matrices(self.rotor()) * self.cross))

    def main_axis(self) -> Floats:
        """The direction among the b along which the two sets agree most."""
        axis: Floats = np.linalg.svd(self.cross).U[:, 0]
        return axis

    def settle_a_direction(self) -> bool:
        """Whether the two sets have more in common than noise would."""
        return self.uncertainty(self.rotor()) < LOOSE

    def settle_every_axis(self) -> bool:
        """Whether the two sets settle the turn about the main axis, which is the least certain."""
        least, middle, most = np.linalg.eigvalsh(self.theirs)
        limit = LOOSE_ABOUT_A_LINE if least + middle < THIN**2 * most else LOOSE
        return self.uncertainty(self.rotor(), self.main_axis()) < limit

    def uncertainty(self, rotor: Floats, axis: Floats | None = None) -> float:
        """The standard error of the turn in radians: about an axis of the b, or as a whole.

        `rotor`, (1, 4), is the turn, and `axis` a unit vector. The result is infinite if the two
        sets have nothing in common across that axis.
        """
        (turn,) = rigid_poses.matrices(rotor)
        across = np.eye(3) if axis is None else np.eye(3) - np.outer(axis, axis)
        ours, theirs, shared = (
            float(np.trace(across @ products))
            for products in (turn @ self.ours @ turn.T, self.theirs, self.cross @ turn.T)
        )
        rounding = ours <= ROUNDING * self.ours.trace() or theirs <= ROUNDING * self.theirs.trace()
        if rounding or shared <= 0:
            return math.inf
        noise_to_signal = max(ours / shared * theirs / shared - 1, 0.0)
        return math.sqrt(noise_to_signal / (2 * min(self.pairs, INDEPENDENT_PAIRS)))
