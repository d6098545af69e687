"""The layout of other libraries for geometric algebra: the order and signs of their columns.

`tracks/libraries.py` gives it to a track when `--columns` names a library.

Values have one array for each role (a column's meaning) and blades one for each blade of the
algebra, each with an entry for each of n rows. Roles are in the library's order, and blades in
ours. `backend` chooses between NumPy and numba.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rotortool.algebras.faults import REASONS, Fault
from rotortool.algebras.signature import BIVECTOR, EVEN, Grades, Signature
from rotortool.array_types import Floats
from rotortool.layouts.blades import Blades, is_odd, unordered
from rotortool.layouts.layout import Arrays, Nearest

LIBRARIES: dict[str, Callable[[Signature], bool]] = {
    "kingdon": lambda signature: signature.r > 1,
    "clifford": lambda signature: False,
}
"""For each library, whether its null vectors come last. Both sort blades by grade, then index."""

_NOISE, _DUST = 0.1, 1e-12
"""Beside a rotor's own blades, the others may have this share of their norm, or so much in all."""
_REASONS = {**REASONS, Fault.INFINITE: "a value is infinite, or it has blades of other grades"}


def blade_order(library: str, signature: Signature, grades: Grades) -> tuple[str, ...]:
    """Return a library's blades of some grades, each spelled with our numbers for its vectors.

    `library` is a key of `LIBRARIES`, and `signature` is the algebra.
    """
    digits = [name[1:] for name in signature.names((1,))]
    if LIBRARIES[library](signature):
        digits = digits[signature.r :] + digits[: signature.r]
    blades = (vectors for grade in grades for vectors in combinations(digits, grade))
    return tuple("e" + "".join(vectors) if vectors else "s" for vectors in blades)


def all_grades(signature: Signature) -> Grades:
    """Return the grades of a whole multivector."""
    return tuple(range(signature.dimension + 1))


@dataclass
class LibraryBlades(Blades):
    """The layout of rotors or bivectors as a library keeps them.

    It has only their own blades or, if it is `whole`, all those of the algebra.
    """

    library: str = "kingdon"
    whole: bool = False
    reasons = _REASONS

    def __post_init__(self) -> None:
        """List the library's roles, and work out the place and sign of each of our blades."""
        super().__post_init__()
        ours = self.roles
        own_grades = BIVECTOR if self.bivector else EVEN
        grades = all_grades(self.signature) if self.whole else own_grades
        self.roles = blade_order(self.library, self.signature, grades)
        places = {unordered(role): index for index, role in enumerate(self.roles)}
        self._places = [places.pop(unordered(blade)) for blade in ours]
        self._others = list(places.values())
        pairs = zip(self._places, ours, strict=True)
        self._negated = [is_odd(self.roles[index]) != is_odd(blade) for index, blade in pairs]

    def __hash__(self) -> int:
        return hash((self.signature, self.bivector, self.library, self.whole))

    @property
    def own_roles(self) -> list[str]:
        """The roles that a rotor or a bivector has, in the order of our blades."""
        return [self.roles[index] for index in self._places]

    def to_blades(self, values: Arrays) -> Arrays:
        """Return our blades. A row with more than noise in other grades is made infinite.

        That makes it singular for every operation.
        """
        blades = self._signed([values[index] for index in self._places])
        if self._others:
            is_mixed = self._rest(values) > _NOISE * np.linalg.norm(blades, axis=0) + _DUST
            blades[0] = np.where(is_mixed, np.inf, blades[0])
        return blades

    def from_blades(self, blades: Arrays) -> Arrays:
        """Return our blades in the library's order and signs, with 0 for the other grades.

        Those are NaN in a row whose first blade is.
        """
        values = dict(zip(self._places, self._signed(blades), strict=True))
        zeros = np.where(np.isnan(blades[0]), np.nan, 0.0)
        return [values.get(index, zeros) for index in range(len(self.roles))]

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return each row's distance from a unit rotor, (n,), counting its other grades too."""
        return np.asarray(np.hypot(super().drift(values, backend), self._rest(values)))

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Return the nearest unit rotors, with the blades of other grades set to 0.

        Those blades count in the drift before and in the distance moved. `eps` is the relative
        rounding within which a row counts as unit already.
        """
        unit, rest = super().nearest(values, eps, backend), self._rest(values)
        drift, error = np.hypot(unit.drift_before, rest), np.hypot(unit.error, rest)
        return unit._replace(drift_before=drift, error=error)

    def _signed(self, blades: Sequence[Floats] | Floats) -> list[Floats]:
        """Negate the blades whose sign differs between the library's spelling and ours."""
        return [0.0 - x if minus else x for x, minus in zip(blades, self._negated, strict=True)]

    def _rest(self, values: Arrays) -> Floats:
        """Return the norm of each row's blades of other grades."""
        return np.asarray(np.sqrt(sum(values[index] ** 2 for index in self._others)))
