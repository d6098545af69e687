"""What the searches by name share: what is sought, what is still free, and what was found."""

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
    """What names alone are worth."""

    SURE = auto()
    NAMED = auto()
    """A track unless its rows are far from unit and the table has another. Then it is warned of."""
    LIKELY = auto()
    """A track if its rows are near-unit, or if the table has no other."""
    DOUBTFUL = auto()
    """The same, but rows that are near-unit by one column do not count."""
    WEAK = auto()
    """A track only if its rows are near-unit, and not by one column."""
    SPARE = auto()
    """A track only if the table has no other."""


class Named(NamedTuple):
    """A track, and the body that its names speak of."""

    track: Track
    body: str
    trust: Trust = Trust.SURE

    @classmethod
    def after(cls, family: Family, track: Track, trust: Trust) -> "Named":
        """A track with its family's name. An increment gives way to any orientation."""
        if family.stem & words.INCREMENT or (track.layout is QUATERNION and family.says({"dq"})):
            trust = Trust.WEAK if trust is Trust.WEAK else Trust.SPARE
        return cls(replace(track, name=family.label), family.body, trust)


@dataclass
class Search:
    """A look through one sheet."""

    preview: TablePreview
    free: set[int]
    algebra: Signature | None
    bivector: bool | None
    """Which kind is wanted; None takes both."""
    told_quaternions: bool
    told_degrees: bool
    found: list[Named] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What looks like a track and is not read as one."""
    passed_over: list[Track] = field(default_factory=list)
    """What is named as a body's rotation, but is far from one."""
    incomplete: list[Family] = field(default_factory=list)
    """The quaternions that lack a column."""
    undecided: list[tuple[Family, list[int], RotortoolError]] = field(default_factory=list)
    """Numbered slots that fit several readings, with the error that offers those."""

    def families(self, components: families.Components) -> list[Family]:
        """The families among the free slots."""
        return families.families(self.preview, sorted(self.free), components)

    def triples(self) -> list[tuple[Family, list[int]]]:
        """The free slots that go by x, y and z, by the compass, or by 0, 1 and 2."""
        return families.triples(self.preview, sorted(self.free)) if self.preview.has_names else []

    def has_room_for(self, named: Named) -> bool:
        """Whether all its slots are still free."""
        return self.free.issuperset(named.track.slots.values())

    def take(self, named: Named) -> None:
        """Count it as a track."""
        self.free -= set(named.track.columns)
        self.found.append(named)

    def remark(self, family: Family, text: str) -> None:
        """Note why some columns are no track, in case none is found."""
        self.remarks.append(f'"{family.name.text}" {text}')
