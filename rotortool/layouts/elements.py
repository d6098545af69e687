"""The layout of what `apply` moves with a rotor: a point, or the blades of one grade.

Values have one array for each role, which is a coordinate or a blade, with an entry for each row.
"""

from dataclasses import dataclass

import numpy as np

from rotortool.algebras.signature import Signature
from rotortool.array_types import Floats
from rotortool.errors import RotortoolError
from rotortool.layouts.layout import Arrays, Layout, Nearest

POINT = ("px", "py", "pz")
"""The roles of a point. Those called x, y and z are the position beside a rotation."""


@dataclass
class Elements(Layout):
    """The layout of the blades of a grade or, with no grade, the coordinates of a point.

    They are no rotors, so the methods that need rotors raise an error.
    """

    signature: Signature
    grade: int | None
    is_pose = zeros_are_missing = False

    def __post_init__(self) -> None:
        self.name = "points" if self.grade is None else f"grade {self.grade}"
        self.roles = POINT if self.grade is None else self.signature.names((self.grade,))

    def __hash__(self) -> int:
        return hash((self.signature, self.grade))

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return 0 for each row, or NaN if it is missing: elements have no unit length to lose."""
        return np.where(np.isnan(values[0]), np.nan, 0.0)

    def to_blades(self, values: Arrays) -> Arrays:
        """Raise an error, since elements are no rotors."""
        raise self._no_rotors()

    def from_blades(self, blades: Arrays) -> Arrays:
        """Raise an error, since elements cannot hold rotors."""
        raise self._no_rotors()

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Raise an error, since elements have no nearest rotor."""
        raise self._no_rotors()

    def _no_rotors(self) -> RotortoolError:
        return RotortoolError(f"apply gave elements ({self.name}), and this step needs rotors")
