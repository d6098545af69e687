"""The layout of an algebra's own blades: those of its rotors, or of its bivectors.

Values have one array for each role (a column's meaning) and blades one for each blade of the
algebra, each with an entry for each of n rows.
"""

from dataclasses import dataclass
from itertools import combinations

from rotortool.algebras.signature import Signature
from rotortool.layouts.layout import Arrays, Linear


@dataclass
class Blades(Linear):
    """The layout with one column for each blade of a rotor, or of a `bivector`."""

    signature: Signature
    bivector: bool = False
    name = "blades"
    is_pose = False

    def __post_init__(self) -> None:
        self.roles = self.signature.bivector_blades if self.bivector else self.signature.blades
        self.zeros_are_missing = not self.bivector

    def __hash__(self) -> int:
        return hash((self.signature, self.bivector))

    def to_blades(self, values: Arrays) -> Arrays:
        """Return the values, which are the blades already."""
        return values

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the blades, which are this layout's values."""
        return blades


def unordered(blade: str) -> str:
    """Return what two names of one blade have in common, such as `e13` and `e31`."""
    return "".join(sorted(blade))


def is_odd(blade: str) -> bool:
    """Whether putting a blade's vectors in order takes an odd number of swaps."""
    return sum(a > b for a, b in combinations(blade[1:], 2)) % 2 == 1
