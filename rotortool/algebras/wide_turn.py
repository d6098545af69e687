"""The unit plane U of a bivector's larger rotation, to more digits than float64 holds.

Near a full turn U is most of the root, and πU most of the logarithm. So U is kept as high + low,
where `high` is coarse, and its length is then corrected by the exact U Ũ.
"""

from typing import NamedTuple

from rotortool.algebras import compensated, fast
from rotortool.algebras.formulas import EPS
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import NAMED
from rotortool.algebras.study import Study
from rotortool.kernels.scalars import Condition

# The parts of a bivector lose up to four bits where ‖B²‖ is this fraction of its size.
SPLIT_GAP = 2.0**-4
# Near a unit quadvector, R and −R are both near the cut, and the root of −R loses three bits.
# ‖⟨R⟩₂²‖ is about the product of their distances from it, so this is 1/32 for R and 1/4 for −R.
NEAR_TWO_CUTS = 2.0**-7


class Turn(NamedTuple):
    """A bivector b as L U, with the Study number L = √(b b̃). All but b are rounded."""

    bivector: Multivector
    length: Multivector
    inverse_length: Multivector
    plane: Multivector

    def remainder(self, high: Multivector) -> Multivector:
        """L⁻¹ b − high. It is free of the rounding of `plane`, as b − L high cancels exactly."""
        short = compensated.coarse(self.length, like=self.bivector)
        left = self.bivector
        # One part at a time, as their products lie on different grids.
        for part in (short - short.at_depth(0), short.at_depth(0), self.length - short):
            left = left - part * high
        return self.inverse_length.times(left, 2)


def larger_rotation(b: Multivector, cosh: Study, nearest: float) -> tuple[Turn, Condition]:
    """The turn of the rotor cosh + b. Its b₋² must be more than `nearest` beside the size of b."""
    sig, size = b.sig, b.size()
    square = Study.of(b.times_reverse())
    length = square.sqrt_anywhere()
    inverse = length.inverse().multivector
    plane = inverse.times(b, 2)

    least = size if sig.cancels else size / (size + 1)
    turning = square.a if square.is_dual else length.a * length.a
    good = (turning > least * nearest) & (turning > 1 / fast.LARGEST_SIZE)
    if not square.is_dual:
        good = good & fast.has_distinct_parts(b, square.norm(), SPLIT_GAP)
        good = good & (square.norm() > cosh.quad_square * NEAR_TWO_CUTS)
    # Only in pga2 and pga3 is a full turn about a distant axis answered at any cost.
    seen = plane.at_depth(0) if sig in NAMED else plane
    return Turn(b, length.multivector, inverse, plane), good & (seen.size() < 1 / SPLIT_GAP)


def overshoot_of(high: Multivector, low: Multivector) -> tuple[Multivector, Condition]:
    """(U Ũ − 1) / 2, the share by which U = high + low is too long, and whether that is slight."""
    excess = (high.times_reverse() - 1) + low.times(~(high + (high + low)), 0, 4)
    return excess / 2, excess.at_depth(0).size() < EPS / 16
