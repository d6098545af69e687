"""The logarithm of a rotation of four dimensions, from its two isoclinic parts.

Where I² = 1 and every plane turns, the projectors P± = (1 ± I) / 2 take a rotor apart into two
quaternions, R = q₊P₊ + q₋P₋, and log R = log q₊ P₊ + log q₋ P₋. The branch cut is where one of
them is −1. Each axis is one sum of two coefficients of the input, so it is exact up to the cut.
"""

from rotortool.algebras import fast, formulas
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.signature import Signature
from rotortool.algebras.study import Study
from rotortool.algebras.wide_log import ON_THE_CUT, log_ratio
from rotortool.kernels.elementary import PI
from rotortool.kernels.scalars import Condition, sqrt, where

# A quaternion whose square is less than this share of the other's is most of the way to singular.
SMALLEST_SHARE = 2.0**-4


def applies_to(sig: Signature) -> bool:
    """Whether an algebra is (4, 0, 0) or (0, 4, 0)."""
    return sig.dimension == 4 and 4 in (sig.p, sig.q)


def log(x: Multivector) -> tuple[Multivector, Condition]:
    """log R for X = S R. The stretch S only scales each quaternion, so X need not be normalized."""
    [(blade, quad)] = x.grade(4).terms.items()
    dual, size = Multivector(x.sig, {blade: 1.0}) * x.grade(2), x.size()
    result, good = x.like(0.0), (size > 1 / fast.LARGEST_SIZE) & (size < fast.LARGEST_SIZE)
    for sign in (1, -1):
        real, axis = x.scalar + quad * sign, x.grade(2) + dual * sign
        sine_square = axis.size() / 2
        square = real * real + sine_square
        norm = sqrt(square)
        # θ / sin θ for whichever of q and −q is nearer to 1. The other has the angle π − θ.
        ratio = log_ratio(formulas.half_angle(Study.of(x.like(abs(real) / norm))))[0].a / norm
        result += axis * (where(real < 0, PI.value / sqrt(sine_square) - ratio, ratio) / 2)
        good &= (square > size * SMALLEST_SHARE) & ((real > 0) | (sine_square > size * ON_THE_CUT))
    return result, good
