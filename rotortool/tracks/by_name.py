"""Find tracks by the names of their columns."""

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

import numpy as np

from rotortool.algebras.signature import Signature
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.layout import POSITION
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.rotvec import ROTVEC
from rotortool.tracks import by_data, families, spelling, vendors, words
from rotortool.tracks.blade_names import blade_track
from rotortool.tracks.families import Family
from rotortool.tracks.fit import Fit
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Track
from rotortool.tracks.units import is_degrees, unit_of

_TURNING = words.ROTATION | words.MATRIX | words.ROTVEC
_VECTORS = (words.POSITION | words.ROTVEC) - {"t", "p", "r"}
_SURELY_DEGREES = 6 * math.pi
"""Angles this large are degrees, and so most likely Euler angles under the names RX, RY, RZ."""
_FAR_OFF = 1.0
"""The misfit beyond which x, y, z and w are a box or a point, if others are named as rotations."""


class Trust(Enum):
    """What names alone are worth."""

    SURE = auto()
    LIKELY = auto()
    """A track if its rows are near-unit, or if the table has no other."""
    WEAK = auto()
    """A track only if its rows are near-unit."""
    SPARE = auto()
    """A track only if the table has no other."""


class Named(NamedTuple):
    """A track, and the body that its names speak of."""

    track: Track
    body: str
    trust: Trust = Trust.SURE


class Namer:
    """Goes through a sheet's names from the most telling kind to the least."""

    def __init__(
        self, sheet: Sheet, algebra: Signature | None, bivector: bool | None, quaternions: bool
    ) -> None:
        self._told_quaternions = quaternions
        self._sheet, self._algebra, self._bivector = sheet, algebra, bivector
        self.free = set(range(len(sheet.slots)))
        self.remarks: list[str] = []
        """What looks like a track and is not read as one."""
        self._found: list[Named] = []

    def rotations(self, *, has_others: bool) -> list[Named]:
        """The tracks that the names show, as yet without their positions."""
        spare: list[Named] = []
        searches = (self._blades, self._matrices, self._quaternions, self._numbered, self._rotvecs)
        for search in searches:
            for named in search():
                if not self.free.issuperset(named.track.slots.values()):
                    continue
                if named.trust is Trust.SURE or (
                    named.trust is not Trust.SPARE and Fit(self._sheet, named.track).fits
                ):
                    self._take(named)
                elif named.trust is not Trust.WEAK:
                    spare.append(named)
        for named in () if self._found or has_others else spare:
            if self.free.issuperset(named.track.slots.values()) and not self._is_misnamed(named):
                self._take(named)
        return self._found

    def triples(self) -> list[tuple[Family, list[int]]]:
        """The free slots that go by x, y and z, or by 0, 1 and 2."""
        orders = {families.axes: ["xyz"], families.indices: ["012", "123"]}
        return [
            (family, [family.members[component] for component in order])
            for components, spellings in orders.items()
            for family in self._families(components)
            for order in spellings
            if family.members.keys() == set(order)
        ]

    def _take(self, named: Named) -> None:
        self.free -= {*named.track.slots.values(), *named.track.constants}
        self._found.append(named)

    def _is_misnamed(self, named: Named) -> bool:
        """Whether one of its slots starts a better quaternion, as the w of `x y z w p q r` does."""
        last = max(named.track.slots.values())
        run = range(last, last + len(QUATERNION.roles))
        if named.track.layout is not QUATERNION or not self.free.issuperset(run):
            return False
        rival = Fit(self._sheet, by_data.reading(run))
        return rival.fits and rival.beats(Fit(self._sheet, named.track))

    def _families(self, components: families.Components) -> list[Family]:
        return families.families(self._sheet, sorted(self.free), components)

    def _blades(self) -> Iterator[Named]:
        planar = self._algebra is None or len(self._algebra.blades) == 2
        for family in self._families(families.blades):
            members = family.members
            # A lone column is a track only as the bivector of a plane.
            enough = len(members) > 1 or (
                "e12" in members and planar and self._bivector is not False
            )
            tensor = {"e12", "e21"} <= members.keys()  # such as a stiffness, from E11 to E33
            labels = family.stem and self._sheet.samples(members.values()) is None
            if enough and not tensor and not labels:
                track = blade_track(self._sheet, family.title, members, self._algebra)
                yield Named(track, family.title)

    def _quaternions(self) -> Iterator[Named]:
        found = self._families(families.axes)
        self._regroup_bare_w(found)
        for family in found:
            if len(family.members) == 3 and family.says(words.QUATERNION):
                (lacking,) = set("wxyz") - family.members.keys()
                self._remark(family, f"is part of a quaternion that has no {lacking} column")
        whole = [family for family in found if len(family.members) == 4]
        worded = any(family.says(words.ROTATION) for family in whole)
        duals = {_pair_key(family): family for family in whole if _is_dual_part(family)}
        for family in sorted(whole, key=_is_dual_part):
            slots, dual = _roles("q", family.members), duals.get(_pair_key(family))
            if dual and dual is not family:
                motor = Track(family.body, DUAL_QUATERNION, slots | _roles("d", dual.members))
                # `dqw` may be a derivative, and `qd_w` a desired rotation. `dw` is neither.
                plain = "dual" in dual.stem or not dual.stem & words.QUATERNION
                if plain or Fit(self._sheet, motor).fits:
                    yield Named(motor, family.body)
                    continue
            track = Track("", QUATERNION, slots)
            telling = family.says(words.ROTATION) or (
                family.body and not (worded and Fit(self._sheet, track).typical > _FAR_OFF)
            )
            doubtful = family.stem & words.NOT_A_POSE or _is_dual_part(family)
            trust = Trust.SURE if telling and not doubtful else Trust.LIKELY
            yield _named(family, track, trust)

    def _regroup_bare_w(self, found: list[Family]) -> None:
        """Give a `w` to the x, y and z beside it with which it makes unit quaternions.

        It may stand between two sets of them, or lack their stem: `x y z rx ry rz w`.
        """
        triples = [family for family in found if family.members.keys() == set("xyz")]
        beside = {f.members[a] + step: f for f in triples for a, step in (("x", -1), ("z", 1))}
        for owner in found:
            w = owner.members.get("w")
            if w is not None and w in beside and owner.stem <= beside[w].stem | words.ROTATION:
                joined = self._fit(beside[w].members | {"w": w})
                if joined.fits and (
                    len(owner.members) < 4 or joined.beats(self._fit(owner.members))
                ):
                    beside[w].members["w"] = owner.members.pop("w")

    def _fit(self, members: dict[str, int]) -> Fit:
        return Fit(self._sheet, Track("", QUATERNION, _roles("q", members)))

    def _matrices(self) -> Iterator[Named]:
        vectors = [f for f in self._families(families.vector_columns) if len(f.members) == 16]
        for family in self._families(families.index_pairs) + vectors:
            shift = "00" in family.members
            at = {(int(k[0]) + shift, int(k[1]) + shift): s for k, s in family.members.items()}
            cells = list(product((1, 2, 3), repeat=2))
            if not at.keys() >= set(cells):
                continue
            last_row = self._sheet.samples(at[4, j] for j in (1, 2, 3) if (4, j) in at)
            if last_row is not None and (np.abs(last_row) > 1e-6).any():  # made for row vectors
                at = {(j, i): slot for (i, j), slot in at.items()}
            slots = {f"r{i}{j}": at[i, j] for i, j in cells}
            if at.keys() >= {(1, 4), (2, 4), (3, 4)}:
                slots |= {axis: at[i, 4] for i, axis in enumerate(POSITION, 1)}
            constants = {at[4, j]: v for j, v in enumerate(by_data.LAST_ROW, 1) if (4, j) in at}
            # `rot1_0` to `rot3_3` may be three quaternions.
            doubtful = family in vectors or (1, 0) in at or family.stem & words.NOT_A_POSE
            trust = Trust.WEAK
            if family.says(words.MATRIX | (words.ROTATION - words.QUATERNION)) and not doubtful:
                trust = Trust.SURE if family.says(_TURNING - words.ANY_MATRIX) else Trust.LIKELY
            yield _named(family, Track("", MATRIX, slots, constants=constants), trust)

    def _numbered(self) -> Iterator[Named]:
        for family in self._families(families.indices):
            numbers = sorted(map(int, family.members))
            consecutive = numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)
            if not consecutive or family.stem & words.NOT_A_POSE:
                continue
            slots = [family.members[str(number)] for number in numbers]
            packed = self._sheet.slots[slots[0]].part is not None
            orders = [order for order in spelling.ORDERS if order in family.stem]
            if len(slots) in (4, 9) and (orders or family.says(_TURNING - {"t", "m"})):
                # q0 is the scalar wherever columns are numbered from 0. q[0] of a list is not.
                if numbers[0] == 0 and "q" in family.stem and not packed:
                    orders.append("wxyz")
                track = by_data.reading(slots)
                if orders and len(slots) == 4:
                    roles = [f"q{axis}" for axis in orders[0]]
                    track = Track("", QUATERNION, spelling.assign(roles, slots))
                sure = len(slots) == 4 and family.says(words.QUATERNION - {"q"})
                trust = Trust.SURE if sure else Trust.LIKELY
                yield _named(family, replace(track, found_by="header"), trust)
            elif (packed or len(slots) > 3) and (whole := self._by_data(family, slots)):
                yield _named(family, whole, Trust.SURE if whole.layout.bivector else Trust.LIKELY)

    def _by_data(self, family: Family, slots: list[int]) -> Track | None:
        """A reading of numbered slots whose name does not say what they are."""
        if self._sheet.samples(slots) is None or family.says(_VECTORS):
            return None
        return by_data.whole_reading(
            self._sheet,
            slots,
            self._algebra,
            bivector=self._bivector,
            quaternions=self._told_quaternions,
            timed=False,
        )

    def _rotvecs(self) -> Iterator[Named]:
        bodies = {named.body for named in self._found}
        for family, slots in self.triples():
            # Beside their body's rotation, `rx ry rz` may be Euler angles, rates or a right hand.
            alone = bodies.isdisjoint((family.body, family.title))
            lettered = "x" in family.members
            explicit = {"axis", "angle"} <= family.stem or family.says(words.ROTVEC - {"r"})
            if family.stem & words.NOT_A_POSE or not (
                explicit or (alone and lettered and family.says({"r"}))
            ):
                if lettered and family.says(words.ROTATION - words.QUATERNION):
                    self._remark_on_angles(family, slots)
                continue
            unit, values = unit_of(self._sheet, slots[0]), self._sheet.samples(slots)
            if values is None or unit in ("m", "mm", "cm", "km"):
                continue
            large = unit != "rad" and (np.abs(values[np.isfinite(values)]) > _SURELY_DEGREES).any()
            euler = slots != sorted(slots) or any(v.euler for v in vendors.of(self._sheet))
            if (not explicit and (euler or is_degrees(unit))) or (large and not is_degrees(unit)):
                self._remark_on_angles(family, slots)
            else:
                yield _named(family, _rotvec(slots), Trust.SURE)

    def _remark(self, family: Family, text: str) -> None:
        self.remarks.append(f'"{family.name.text}" {text}')

    def _remark_on_angles(self, family: Family, slots: list[int]) -> None:
        (flag,) = spelling.choices(self._sheet, [_rotvec(slots)])
        self._remark(family, f"may be an Euler angle, which is not read; for a rotvec, add {flag}")


def _rotvec(slots: list[int]) -> Track:
    return Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots))


def _named(family: Family, track: Track, trust: Trust) -> Named:
    if family.stem & words.INCREMENT or (track.layout is QUATERNION and family.says({"dq"})):
        trust = Trust.WEAK if trust is Trust.WEAK else Trust.SPARE
    return Named(replace(track, name=family.label), family.body, trust)


def _is_dual_part(family: Family) -> bool:
    before = family.name.texts[: family.component.start]
    return family.says(words.DUAL | {"dq"}) or before[-1:] == ("d",)


def _pair_key(family: Family) -> frozenset[str]:
    return frozenset(family.stem - words.DUAL - words.REAL - words.QUATERNION)


def _roles(part: str, members: dict[str, int]) -> dict[str, int]:
    """The roles of a quaternion's real part "q", or its dual part "d"."""
    return {part + axis: members[axis] for axis in "wxyz"}
