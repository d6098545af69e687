"""`Track`, the columns that hold one rotor or bivector a row: what this package finds.

A slot is a column or one part of a packed column, given by its index. A role is what a slot means
in the track's layout, such as `qw`. A placeholder is what a tracker writes when it has no pose.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rotortool.algebras.signature import Signature
from rotortool.array_types import Floats, Mask
from rotortool.files.pose_meaning import Meaning
from rotortool.layouts.layout import PGA3, POSITION, VGA3, Layout


class Validity(NamedTuple):
    """A column that says in which rows a tracker had no pose."""

    slot: int
    number: float | None
    """The number that says so, or None if the column holds labels."""
    labels: frozenset[str]
    whatever_the_pose: bool = False
    """Whether it counts beside any pose.

    Otherwise it counts only beside a placeholder, so a row that `repair` filled has a pose.
    """

    def raised(self, cells: Floats | list[str] | None) -> Mask:
        """Return a mask of the rows in which the column's cells say "not tracked".

        `cells` has the column's n numbers or labels. It is None if numbers were expected and the
        column has none; the result is then one False, which stands for every row.
        """
        if not isinstance(cells, list):
            return np.asarray(cells == self.number)
        known = {
            cell: "".join(filter(str.isalpha, cell)).lower() in self.labels for cell in {*cells}
        }
        return np.array([known[cell] for cell in cells], bool)


def are_placeholders(values: Floats) -> Mask:
    """Return which rows of (roles, n) values hold only 0 and ±1, as any identity does."""
    return np.asarray(((values == 0) | (np.abs(values) == 1)).all(axis=0))


@dataclass(frozen=True)
class Track:
    """A group of slots that holds one rotor or bivector a row."""

    name: str
    layout: Layout
    slots: Mapping[str, int]
    """The index of each role's slot."""
    found_by: str = "header"
    """What told its roles: `header`, `data`, `metadata`, a flag such as `--columns`, and so on."""
    factors: Mapping[str, float] = field(default_factory=dict)
    """What to multiply a role's cells by: −1 for `e13` as `e31`, π/180 for degrees."""
    doubts: tuple[Mapping[str, int], ...] = ()
    """Other ways to give these slots their roles, between which the file cannot decide."""
    constants: Mapping[int, float] = field(default_factory=dict)
    """The slots of the last row of a 4 × 4 matrix, and their values."""
    sided: bool = False
    """Whether its names say which entries of a matrix are a column, as `columns.0.x` does."""
    embedded: bool = False
    """Whether the user asked for `pga3`, which then holds even if the track has no position."""
    warnings: tuple[str, ...] = ()
    """What is unsure about this reading, for the report."""
    flags: tuple[Validity, ...] = ()
    """The columns that say in which rows it was not tracked."""
    assumed: bool = False
    """Whether nothing stated the sequence or the unit of its angles.

    Points and other elements set it too, to stay out of an output's metadata.
    """
    joint: int | None = None
    """The index of its joint, if the file describes a skeleton."""
    meaning: Meaning = field(default_factory=Meaning)
    """Whether its poses are in the world, their unit of length, and whose copy it is."""

    def warned(self, warning: str) -> "Track":
        """Return the track with one more warning."""
        return replace(self, warnings=(*self.warnings, warning))

    def moved(self, places: Mapping[Any, int]) -> "Track":
        """Return the same track in another table, given the new index of each slot that is left."""

        def placed(slots: Mapping[str, int]) -> dict[str, int]:
            return {role: places[slot] for role, slot in slots.items()}

        return replace(
            self,
            slots=placed(self.slots),
            doubts=tuple(map(placed, self.doubts)),
            constants={places[slot]: value for slot, value in self.constants.items()},
            flags=tuple(f._replace(slot=places[f.slot]) for f in self.flags if f.slot in places),
        )

    @property
    def is_recorded(self) -> bool:
        """Whether the file states all about it, so that nothing is left to work out."""
        return self.found_by in ("metadata", "hierarchy")

    @property
    def rotation_slots(self) -> list[int]:
        """The slots of the layout's own roles, in their order."""
        return [self.slots[role] for role in self.layout.roles]

    @property
    def position_slots(self) -> list[int]:
        """The slots of x, y and z, or none."""
        return [self.slots[axis] for axis in POSITION if axis in self.slots]

    @cached_property
    def columns(self) -> list[int]:
        """All its slots, from left to right."""
        return sorted([*self.slots.values(), *self.constants])

    @property
    def kind(self) -> str:
        """What it holds, for a message."""
        return f"{self.signature.name} {'bivectors' if self.layout.bivector else 'rotors'}"

    @property
    def has_position(self) -> bool:
        """Whether x, y and z stand beside the layout's roles."""
        return POSITION[0] in self.slots

    @property
    def is_pose(self) -> bool:
        """Whether it holds rotations or rigid poses."""
        return not self.layout.bivector and self.signature in (VGA3, PGA3)

    @property
    def powers_ignore_order(self) -> bool:
        """Whether its doubts do not matter to a power: that of Mᵀ is that of M, transposed."""
        return not (self.layout.linear or self.has_position)

    @property
    def signature(self) -> Signature:
        """The algebra of the whole: rotation and position together."""
        return PGA3 if self.has_position or self.embedded else self.layout.signature
