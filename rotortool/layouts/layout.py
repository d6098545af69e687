"""What every layout can do: go to blades and back, and give its drift and its nearest value.

A layout is a way in which columns hold a rotor, and a role is what one of those columns means, such
as `qw` or `r12`. Values come as (roles, n) and blades as (blades, n), for n rows. Drift is a row's
distance from a unit rotor. `backend` chooses between NumPy and numba for the algebra's kernels, and
`eps` is the relative rounding of the stored numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.algebras import measured
from rotortool.algebras.faults import REASONS, Fault, Faults
from rotortool.algebras.signature import Signature, signature
from rotortool.array_types import Floats

VGA3, PGA3 = signature("vga3"), signature("pga3")
POSITION = ("x", "y", "z")

Arrays = Floats | Sequence[Floats]
"""One array for each role or blade."""


class Nearest(NamedTuple):
    """The result of `Layout.nearest`: the nearest unit rotors, NaN in the rows with a fault."""

    values: Arrays
    faults: Faults
    drift_before: Floats
    drift_after: Floats
    error: Floats
    """How far each row was moved."""


class Layout(ABC):
    """A set of roles, and the maps between their values and the blades of an algebra."""

    name: str
    roles: tuple[str, ...]
    signature: Signature
    linear = False
    """Whether the values are the blades up to order and sign, so that R and −R differ."""
    is_pose = True
    """Whether it stands for a rotation or a rigid pose, whose usual orders the data can show."""
    positioned = False
    """Whether the roles x, y and z of a position may stand beside its own."""
    bivector = False
    winds = False
    """Whether a rotation has many sets of values, so that a new row must match its neighbours."""
    is_angles = False
    """Whether its values are angles, whose decimals say nothing of those that a blade needs."""
    zeros_are_missing = True
    """Whether a row of zeros is no value, but a tracker's way to say that it has none."""
    reasons: Mapping[int, str] = REASONS
    """What each of its faults means."""

    @property
    def column_names(self) -> tuple[str, ...]:
        """Names for new columns, under which they read back with no flag."""
        return self.roles

    @property
    def convention(self) -> dict[str, str]:
        """What its name and its roles leave open, for metadata and reports."""
        return {}

    def in_convention(self, convention: Mapping[str, str]) -> "Layout":
        """Return the layout of this kind that has a `convention`, or raise ValueError."""
        return self

    @abstractmethod
    def to_blades(self, values: Arrays) -> Arrays:
        """Return the coefficients of the blades, in the algebra's order."""

    @abstractmethod
    def from_blades(self, blades: Arrays) -> Arrays:
        """Return the values of the roles, for the blades of unit rotors."""

    @abstractmethod
    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return how far each row is from a unit rotor, as (n,)."""

    @abstractmethod
    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Return the nearest unit rotors. Rows that are unit to the rounding `eps` stay exact."""

    def beside(self, values: Floats, neighbours: Floats) -> Floats:
        """Return, of the ways to write the same rotors, the nearest to each row's neighbour.

        `neighbours` is (roles, n), like `values`. By default the values are returned as they are.
        """
        return values

    def between(self, values: Floats, near: Floats, far: Floats, share: Floats) -> Floats:
        """Do as `beside`, for rows that lie this `share` of the way from `near` to `far`.

        `near` and `far` are the values of the rows on each side, (roles, n), and `share` is (n,).
        """
        return self.beside(values, near)


class Linear(Layout):
    """A layout whose values are the blades, up to order and sign."""

    linear = True

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return the norm of R R̃ − 1 for each row's blades R, as (n,)."""
        return measured.drift(self.signature, self.to_blades(values), backend)

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Normalize each row's blades, and return them as values of this layout.

        Rows that are unit to the rounding `eps` stay exact.
        """
        blades = self.to_blades(values)
        unit = measured.measure(self.signature, "normalize", blades, eps=eps, backend=backend)
        assert unit.drift_before is not None
        assert unit.drift_after is not None
        values = self.from_blades(unit.values)
        return Nearest(values, unit.faults, unit.drift_before, unit.drift_after, unit.error)


class Renamed(Linear):
    """A layout whose roles are blades by other names. `blades` lists them as `role=±blade`.

    `name` is the layout's name, and `algebra` has those blades. `positioned` says that a position's
    x, y and z may stand beside its roles.
    """

    def __init__(
        self, name: str, algebra: Signature, blades: str, *, positioned: bool = False
    ) -> None:
        pairs = dict(pair.split("=") for pair in blades.split())
        self.name, self.roles, self.signature = name, tuple(pairs), algebra
        self.positioned = positioned
        self._order = [algebra.blades.index(blade.lstrip("-")) for blade in pairs.values()]
        self._roles_by_blade = np.argsort(self._order).tolist()
        self._negated = [blade.startswith("-") for blade in pairs.values()]

    def to_blades(self, values: Arrays) -> Arrays:
        """Reorder and negate the roles' values into the algebra's blades."""
        return [0.0 - values[i] if self._negated[i] else values[i] for i in self._roles_by_blade]

    def from_blades(self, blades: Arrays) -> Arrays:
        """Reorder and negate the algebra's blades into the roles' values."""
        signed = zip(self._order, self._negated, strict=True)
        return [0.0 - blades[i] if minus else blades[i] for i, minus in signed]


class Angles(Layout):
    """A layout in which any finite numbers are a rotation, so that it cannot drift."""

    signature = VGA3
    positioned = True
    winds = is_angles = True
    zeros_are_missing = False

    def drift(self, values: Arrays, backend: str) -> Floats:
        """Return 0 for each row, as (n,), or NaN where its first value is NaN."""
        return np.where(np.isnan(values[0]), np.nan, 0.0)

    def nearest(self, values: Arrays, eps: float, backend: str) -> Nearest:
        """Return the values as they are, but with NaN and a fault in rows that are not finite."""
        faults, zeros = infinite_rows(values), np.zeros(len(values[0]))
        return Nearest(np.where(faults, np.nan, values), faults, zeros, zeros, zeros)


def unit_name(degrees: bool) -> str:
    """Return the word for a unit of angles."""
    return "deg" if degrees else "rad"


def infinite_rows(values: Arrays) -> Faults:
    """Return the fault `INFINITE` for each row with a value that is not finite, and 0 elsewhere."""
    return Fault.INFINITE.where(~np.isfinite(values).all(axis=0))
