"""Signatures: the metric, the names and order of the blades, and the signs of their products.

A basis blade is a bit mask with one bit for each basis vector.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import TypeAlias

from rotortool.errors import RotortoolError

Grades: TypeAlias = tuple[int, ...]
SCALAR: Grades = (0,)
BIVECTOR: Grades = (2,)
EVEN: Grades = (0, 2, 4, 6)

DIMENSIONS = range(2, 7)

_NAMES = {
    (2, 0, 0): ("vga2",),
    (3, 0, 0): ("vga3", "quat"),
    (2, 0, 1): ("pga2",),
    (3, 0, 1): ("pga3", "pga"),
    (4, 0, 0): ("vga4", "r4", "epga3"),
    (3, 1, 0): ("sta", "hpga3"),
    (4, 1, 0): ("cga3", "cga"),
}
# Blades that custom writes against the order of their indices.
_RESPELLED: dict[tuple[int, ...], dict[tuple[int, ...], tuple[int, ...]]] = {
    (3, 0, 1): {(1, 3): (3, 1)}
}


@dataclass(frozen=True)
class Signature:
    """p basis vectors square to +1, q to −1 and r to 0. They run null, positive, negative."""

    p: int
    q: int
    r: int = 0

    def __post_init__(self) -> None:
        if min(self.p, self.q, self.r) < 0 or self.dimension not in DIMENSIONS:
            raise RotortoolError(
                f"the signature {self.p},{self.q},{self.r} is out of range: "
                "p, q and r must not be negative, and p+q+r must be from 2 to 6"
            )

    @property
    def dimension(self) -> int:
        return self.p + self.q + self.r

    @property
    def name(self) -> str:
        """Such as "pga3", or "2,2,0" where there is no name."""
        return _NAMES.get((self.p, self.q, self.r), (f"{self.p},{self.q},{self.r}",))[0]

    @property
    def aliases(self) -> tuple[str, ...]:
        return _NAMES.get((self.p, self.q, self.r), ())[1:]

    @property
    def blades(self) -> tuple[str, ...]:
        """The columns of a rotor."""
        return self.names(EVEN)

    @property
    def bivector_blades(self) -> tuple[str, ...]:
        return self.names(BIVECTOR)

    @property
    def has_boosts(self) -> bool:
        return self.p > 0 and self.q > 0

    @property
    def has_light_cone(self) -> bool:
        """Whether this is the conformal algebra of a space with one dimension or more."""
        return self.has_boosts and self.r == 0 and self.dimension > 2

    @property
    def cancels(self) -> bool:
        """Whether large coefficients can cancel in X X̃: through boosts, or two null directions."""
        return self.has_boosts or self.r > 1

    def basis(self, grades: Grades) -> tuple[int, ...]:
        """The blades of these grades, in the order of their columns."""
        return _basis(self, grades)

    def names(self, grades: Grades) -> tuple[str, ...]:
        return _names(self, grades)

    def depth(self, blade: int) -> int:
        """How many null vectors a blade holds. Depths add up in a product."""
        return (blade & ((1 << self.r) - 1)).bit_count()

    def sign(self, a: int, b: int) -> int:
        """The product of the blades a and b is this sign (or 0) times the blade a ^ b."""
        return 0 if self.depth(a & b) else self.nonzero_sign(a, b)

    def nonzero_sign(self, a: int, b: int) -> int:
        """The sign of the product of the blades a and b, if the null vectors squared to +1."""
        return _nonzero_sign(self, a, b)


@cache
def _spellings(sig: Signature) -> dict[int, tuple[int, ...]]:
    """Each blade's vectors in the order of its name; blades by grade, then by index."""
    respelled = _RESPELLED.get((sig.p, sig.q, sig.r), {})
    return {
        sum(1 << i for i in vectors): respelled.get(vectors, vectors)
        for grade in range(sig.dimension + 1)
        for vectors in combinations(range(sig.dimension), grade)
    }


@cache
def _basis(sig: Signature, grades: Grades) -> tuple[int, ...]:
    return tuple(blade for blade in _spellings(sig) if blade.bit_count() in grades)


@cache
def _names(sig: Signature, grades: Grades) -> tuple[str, ...]:
    first = 0 if sig.r else 1
    return tuple(
        "e" + "".join(str(first + i) for i in _spellings(sig)[blade]) if blade else "s"
        for blade in sig.basis(grades)
    )


@cache
def _nonzero_sign(sig: Signature, a: int, b: int) -> int:
    spelling = _spellings(sig)
    swaps = sum(
        i > j
        for vectors in (spelling[a] + spelling[b], spelling[a ^ b])
        for i, j in combinations(vectors, 2)
    )
    negative_squares = ((a & b) >> (sig.r + sig.p)).bit_count()
    return -1 if (swaps + negative_squares) % 2 else 1


NAMED = tuple(Signature(*counts) for counts in _NAMES)
_BY_NAME = {name: sig for sig in NAMED for name in (sig.name, *sig.aliases)}
_shared = cache(Signature)


def signature(spec: str | Sequence[int] | Signature) -> Signature:
    """The signature for a name, an alias, "p,q", "p,q,r" or a tuple of those numbers."""
    if isinstance(spec, Signature):
        return spec
    if isinstance(spec, str) and spec.strip().lower() in _BY_NAME:
        return _BY_NAME[spec.strip().lower()]
    try:
        if isinstance(spec, str):
            counts = [int(part) for part in spec.strip("() ").split(",")]
        else:
            counts = [operator.index(part) for part in spec]
    except (TypeError, ValueError):
        counts = []
    if len(counts) not in (2, 3):
        raise RotortoolError(
            f"unknown algebra {spec!r}: give one of {', '.join(sig.name for sig in NAMED)}, "
            "or a signature p,q,r such as 3,0,1"
        )
    return _shared(*counts)
