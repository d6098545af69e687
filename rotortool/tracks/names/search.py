"""What the searches by name share: what is sought, what is still free, and what was found.

A slot is a column or one part of a packed column, and it is free until a track takes it. A family
is a set of slots whose names differ in one component. A preview has a table's column names and the
numbers of its first rows. A track is the slots that hold one body's rotor or bivector.
"""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from rotortool.algebras.signature import Signature
from rotortool.errors import RotortoolError
from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import families, words
from rotortool.tracks.families import Family
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track


class Trust(Enum):
    """How surely the names alone make some columns a track, and so what their numbers must show."""

    SURE = auto()
    """A track whatever its rows hold."""
    NAMED = auto()
    """A track unless its rows are far from unit and the table has another. Then it is warned of."""
    LIKELY = auto()
    """A track if its rows are near-unit, or if the table has no other."""
    DOUBTFUL = auto()
    """As `LIKELY`, but rows that are near-unit by one column do not count."""
    WEAK = auto()
    """A track only if its rows are near-unit, and not by one column."""
    SPARE = auto()
    """A track only if the table has no other."""


class Named(NamedTuple):
    """A proposed track, the body that its names speak of, and how far those names are trusted."""

    track: Track
    body: str
    trust: Trust = Trust.SURE

    @classmethod
    def after(cls, family: Family, track: Track, trust: Trust) -> "Named":
        """Name a track after its family. An increment is made to give way to an orientation."""
        if family.stem & words.INCREMENT or (track.layout is QUATERNION and family.says({"dq"})):
            trust = Trust.WEAK if trust is Trust.WEAK else Trust.SPARE
        return cls(replace(track, name=family.label), family.body, trust)


@dataclass
class Search:
    """The state of one search through a table's preview."""

    preview: TablePreview
    free: set[int]
    algebra: Signature | None
    bivector: bool | None
    """Whether bivectors are wanted, or rotors; None takes both."""
    told_quaternions: bool
    """Whether `--columns` gives an order of quaternions, and so says that there are some."""
    told_degrees: bool
    """Whether `--angle-unit` says degrees."""
    found: list[Named] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """Notes on columns that look like a track and are not read as one."""
    passed_over: list[Track] = field(default_factory=list)
    """The tracks that are named as a body's rotation, but are far from one."""
    incomplete: list[Family] = field(default_factory=list)
    """The quaternions that lack a column."""
    undecided: list[tuple[Family, list[int], RotortoolError]] = field(default_factory=list)
    """Numbered slots that fit several readings, with the error that offers those."""

    def families(self, components: families.Components) -> list[Family]:
        """Return the families among the free slots."""
        return families.families(self.preview, sorted(self.free), components)

    def triples(self) -> list[tuple[Family, list[int]]]:
        """Return the free families that go by x, y and z, by the compass, or by 0, 1 and 2."""
        return families.triples(self.preview, sorted(self.free)) if self.preview.has_names else []

    def has_room_for(self, named: Named) -> bool:
        """Whether all the slots of a proposed track are still free."""
        return self.free.issuperset(named.track.slots.values())

    def take(self, named: Named) -> None:
        """Accept a proposed track, whose slots are then no longer free."""
        self.free -= set(named.track.columns)
        self.found.append(named)

    def remark(self, family: Family, text: str) -> None:
        """Note why some columns are no track, in case none is found.

        `text` goes on from the name of the family's first column, as in "may be an Euler angle".
        """
        self.remarks.append(f'"{family.name.text}" {text}')
