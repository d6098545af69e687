"""X X̃ with more digits than float64 holds, in arithmetic that a trace can hold.

X is cut into a coarse part, whose products and their sums are exact, and a small rest.
"""

from rotortool.algebras.multivector import Multivector
from rotortool.kernels import elementary, scalars
from rotortool.kernels.scalars import Scalar


def coarse(x: Multivector, like: Multivector | None = None) -> Multivector:
    """x with at most 25 bits a coefficient, on a grid that makes its X X̃ exact.

    With `like`, it is on the grid of that multivector, which must be about as large or larger.
    """
    whole = like or x

    def bound(blade: int) -> Scalar:
        # With one null vector, the terms of a sum are all of the same two depths.
        return scalars.sqrt((whole.at_depth(x.sig.depth(blade)) if x.sig.r == 1 else whole).size())

    return Multivector(x.sig, {b: elementary.coarse(x[b], bound(b)) for b in x.terms})


def _gram_change(near: Multivector, x: Multivector) -> Multivector:
    """X X̃ − N Ñ, for an N near X."""
    # From N to X, a coefficient at a time: all at once would hold half as many columns again.
    before, change = near, x.like(0.0)
    for blade in x.terms:
        after = Multivector(x.sig, before.terms | {blade: x[blade]})
        before, change = after, change + (after - before).times(~(after + before), 0, 4)
    return change


def gram_in_parts(x: Multivector) -> tuple[Multivector, Multivector]:
    """X X̃ as a part that is exact, and a rest that is 2^-25 of its terms."""
    high = coarse(x)
    return high.times_reverse(), _gram_change(high, x)


def deep_gram(x: Multivector) -> Multivector:
    """X X̃ from X = H + M + L, where the products of H with H and with M are exact."""
    high = coarse(x)
    middle = coarse(x - high)
    exact = high.times_reverse() + high.times(~middle, 0, 4) * 2
    return (exact + (middle.times_reverse() + _gram_change(high + middle, x))).map(
        scalars.multiplied_out
    )


def gram(x: Multivector) -> Multivector:
    """X X̃, compensated where its terms can cancel."""
    if not x.sig.cancels:
        return x.times_reverse()
    exact, rest = gram_in_parts(x)
    return (exact + rest).map(scalars.multiplied_out)
