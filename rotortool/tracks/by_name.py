"""Find tracks by the names of their columns."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

import numpy as np

from rotortool.algebras.signature import Signature
from rotortool.errors import RotortoolError
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.layout import POSITION
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.rotvec import ROTVEC
from rotortool.tracks import by_data, families, meaning, spelling, vendors, words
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
_OR_EULER = "if they are Euler angles, add --euler SEQ"
_OPENFACE_ANGLE = "pose_Rx"
_WIDEST = 16
"""A 4 × 4 matrix, or a rotor in five dimensions."""
_FAR_OFF = 1.0
"""The misfit beyond which x, y, z and w are a box or a point, if others are named as rotations."""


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


class Namer:
    """Goes through a sheet's names from the most telling kind to the least."""

    def __init__(
        self,
        sheet: Sheet,
        algebra: Signature | None,
        bivector: bool | None,
        quaternions: bool,
        *,
        degrees: bool = False,
    ) -> None:
        self._told_quaternions, self._told_degrees = quaternions, degrees
        self._sheet, self._algebra, self._bivector = sheet, algebra, bivector
        self.free = set(range(len(sheet.slots)))
        self.remarks: list[str] = []
        """What looks like a track and is not read as one."""
        self.passed_over: list[Track] = []
        """What is named as a body's rotation, but is far from one."""
        self.incomplete: list[Family] = []
        """The quaternions that lack a column."""
        self._undecided: list[tuple[Family, list[int], RotortoolError]] = []
        self._found: list[Named] = []

    def rotations(self, *, has_others: bool) -> list[Named]:
        """The tracks that the names show, as yet without their positions."""
        spare: list[Named] = []
        searches = (self._blades, self._matrices, self._quaternions, self._numbered, self._rotvecs)
        for search in (self._of_vendors, *searches) if self._sheet.has_names else ():
            for named in search():
                if not self.free.issuperset(named.track.slots.values()):
                    continue
                if self._has_earned(named):
                    self._take(named)
                elif named.trust is not Trust.WEAK:
                    spare.append(named)
        self._settle_undecided()
        for named in () if self._found or has_others else spare:
            if self.free.issuperset(named.track.slots.values()) and not self._is_misnamed(named):
                self._take_for_want_of_others(named)
        self.passed_over = [named.track for named in spare if named.trust is Trust.NAMED]
        return self._found

    def triples(self) -> list[tuple[Family, list[int]]]:
        """The free slots that go by x, y and z, by the compass, or by 0, 1 and 2."""
        return families.triples(self._sheet, sorted(self.free)) if self._sheet.has_names else []

    def _has_earned(self, named: Named) -> bool:
        """Whether names and numbers together make it a track, whatever else the table has."""
        if named.trust in (Trust.SURE, Trust.SPARE):
            return named.trust is Trust.SURE
        fit = Fit(self._sheet, named.track)
        if named.trust is Trust.NAMED:
            return fit.fits or math.isnan(fit.typical)  # a body may come into view late
        return fit.fits and (named.trust is Trust.LIKELY or fit.is_evidence)

    def _take_for_want_of_others(self, named: Named) -> None:
        """Take a doubtful track with a warning, unless it is a status among other columns."""
        track = named.track
        alone = len(self.free) <= len(track.columns) + 1
        if named.trust is not Trust.DOUBTFUL:
            self._take(named)
        elif alone or track.found_by != "data" or Fit(self._sheet, track).is_beyond_chance:
            warning = (
                f"{self._sheet.span(track.columns)} were taken as a rotation for want of another; "
                "--columns says which columns are one"
            )
            self._take(named._replace(track=track.warned(warning)))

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

    def _of_vendors(self) -> Iterator[Named]:
        for pattern in (vendor.rotvec_poses for vendor in vendors.of(self._sheet)):
            for family in self._families(families.indices) if pattern else ():
                slots = [family.members.get(str(number), -1) for number in range(6)]
                if (
                    len(family.members) == 6
                    and min(slots) >= 0
                    and re.search(pattern, family.title)
                ):
                    roles = spelling.assign(POSITION + ROTVEC.roles, slots)
                    yield Named(Track(family.title, ROTVEC, roles), family.title)

    def _blades(self) -> Iterator[Named]:
        planar = self._algebra is None or len(self._algebra.blades) == 2
        bladed = any("e" in self._sheet.parsed(slot).texts for slot in self.free)
        for family in self._families(families.blades) if bladed else ():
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
        self._add_scalars(found)
        for family in found:
            if len(family.members) == 3 and family.says(words.QUATERNION):
                (lacking,) = set("wxyz") - family.members.keys()
                self._remark(family, f"is part of a quaternion that has no {lacking} column")
                self.incomplete.append(family)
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
            yield _named(family, track, self._trust(family, track, worded=worded))

    def _trust(self, family: Family, track: Track, *, worded: bool) -> Trust:
        """What a w, x, y and z are worth. `worded` says that some such are named as a rotation."""
        if family.stem & words.NOT_A_POSE or _is_dual_part(family):
            return Trust.DOUBTFUL
        if family.says(words.ROTATION):
            return Trust.NAMED if family.name.guessed else Trust.SURE
        if family.name.guessed:
            return Trust.WEAK
        if meaning.is_measure(self._sheet, family.members["w"]):
            return Trust.DOUBTFUL
        far_off = worded and Fit(self._sheet, track).typical > _FAR_OFF
        return Trust.SURE if family.body and not far_off else Trust.LIKELY

    def _add_scalars(self, found: list[Family]) -> None:
        """Take a `cos` or an `s` beside an x, y and z as their w, if the numbers bear it out."""
        for family in (family for family in found if family.members.keys() == set("xyz")):
            x = family.members["x"]
            for w in self.free & {family.members["z"] + 1, x - 1}:
                named = words.SCALARS.intersection(self._sheet.parsed(w).texts)
                if named or (family.title and meaning.may_be_scalar(self._sheet, w, x)):
                    fit = self._fit(family.members | {"w": w})
                    if fit.fits and (named or (fit.is_evidence and fit.is_beyond_chance)):
                        family.members["w"] = w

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
            if not at.keys() >= set(cells) or _numbers_bodies(family):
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
                trust = Trust.SURE if family.says(_TURNING - words.ANY_MATRIX) else Trust.NAMED
            elif _is_measure(self._sheet, family):
                continue  # a covariance may well be the identity
            track = Track("", MATRIX, slots, constants=constants)
            yield _named(
                family, track if family in vectors else by_data.sided(self._sheet, track), trust
            )

    def _numbered(self) -> Iterator[Named]:
        found = self._families(families.indices)
        uses = Counter(s for f in found if len(f.members) == 4 for s in f.members.values())
        for family in found:
            numbers = sorted(map(int, family.members))
            consecutive = numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)
            if not consecutive or family.stem & words.NOT_A_POSE:
                continue
            slots = [family.members[str(number)] for number in numbers]
            packed = self._sheet.slots[slots[0]].part is not None
            orders = [order for order in spelling.ORDERS if order in family.stem]
            if family.stem >= words.ROTATION_VECTOR and len(slots) in (4, 5):
                values = spelling.assign(("qx", "qy", "qz", "qw"), slots)  # as on Android
                yield _named(family, Track("", QUATERNION, values), Trust.NAMED)
            elif len(slots) in (4, 9) and (orders or family.says(_TURNING - {"t", "m"})):
                # q0 is the scalar wherever columns are numbered from 0. q[0] of a list is not.
                if numbers[0] == 0 and "q" in family.stem and not packed:
                    orders.append("wxyz")
                track = by_data.reading(slots)
                if orders and len(slots) == 4:
                    roles = [f"q{axis}" for axis in orders[0]]
                    track = Track("", QUATERNION, spelling.assign(roles, slots))
                # In `quat1_0` to `quat4_3`, only the data tells which number is the body.
                sure = (
                    uses[slots[0]] == 1
                    and len(slots) == 4
                    and family.says(words.QUATERNION - {"q"})
                )
                trust = Trust.SURE if sure else Trust.NAMED
                yield _named(family, replace(track, found_by="header"), trust)
            elif packed or len(slots) > 3:
                yield from self._by_data(family, slots)

    def _by_data(self, family: Family, slots: list[int]) -> Iterator[Named]:
        """A reading of numbered slots whose name does not say what they are."""
        hopeless = len(slots) > _WIDEST or _numbers_bodies(family) or family.says(_VECTORS)
        if hopeless or self._sheet.samples(slots) is None:
            return
        try:
            whole = by_data.whole_reading(
                self._sheet,
                slots,
                self._algebra,
                bivector=self._bivector,
                quaternions=self._told_quaternions,
                timed=False,
            )
        except RotortoolError as choices:
            self._undecided.append((family, slots, choices))
            return
        if whole:
            trust = Trust.LIKELY if family.stem & words.POSE else Trust.DOUBTFUL
            yield _named(family, whole, Trust.SURE if whole.layout.bivector else trust)

    def _settle_undecided(self) -> None:
        """Ask about numbered columns that fit several readings, unless other tracks tell.

        Beside quaternions, four columns are one more and not a planar rotor; and columns that are
        unit by one of them are a status.
        """
        quaternions = any(named.track.layout is QUATERNION for named in self._found)
        for family, slots, choices in self._undecided:
            fit = Fit(self._sheet, by_data.reading(slots)) if len(slots) == 4 else None
            if not self.free.issuperset(slots) or (fit and not fit.is_evidence):
                continue
            if not (fit and fit.fits and quaternions):
                raise choices
            self._take(_named(family, fit.track, Trust.LIKELY))

    def _rotvecs(self) -> Iterator[Named]:
        bodies = {named.body for named in self._found}
        for family, slots in self.triples():
            # Beside their body's rotation, `rx ry rz` may be Euler angles, rates or a right hand.
            alone = bodies.isdisjoint((family.body, family.title))
            lettered = family.members.keys() == set("xyz")
            if not (lettered or family.numbered):
                continue
            explicit = {"axis", "angle"} <= family.stem or family.says(words.ROTVEC - {"r"})
            if family.stem & (words.NOT_A_POSE | words.EULER) or not (
                explicit or (alone and lettered and family.says({"r"}))
            ):
                continue
            unit, values = unit_of(self._sheet, slots[0]), self._sheet.samples(slots)
            if values is None or unit in words.LENGTHS:
                continue
            large = unit != "rad" and (np.abs(values[np.isfinite(values)]) > _SURELY_DEGREES).any()
            euler = slots != sorted(slots) or family.name.text.strip() == _OPENFACE_ANGLE
            degrees = is_degrees(unit) or self._told_degrees
            if (not explicit and (euler or is_degrees(unit))) or (large and not degrees):
                self._remark_on_angles(family, slots)
            elif degrees and not explicit:
                doubt = f"{self._sheet.span(slots)} were read as a rotation vector; {_OR_EULER}"
                yield _named(family, _rotvec(slots).warned(doubt), Trust.SURE)
            else:
                yield _named(family, _rotvec(slots), Trust.SURE)

    def _remark(self, family: Family, text: str) -> None:
        self.remarks.append(f'"{family.name.text}" {text}')

    def _remark_on_angles(self, family: Family, slots: list[int]) -> None:
        (flag,) = spelling.choices(self._sheet, [_rotvec(slots)])
        advice = f"for a rotvec, add {flag}, and --angle-unit deg if it is in degrees"
        self._remark(family, f"may be an Euler angle; {advice}")


def _rotvec(slots: list[int]) -> Track:
    return Track("", ROTVEC, spelling.assign(ROTVEC.roles, slots))


def _named(family: Family, track: Track, trust: Trust) -> Named:
    if family.stem & words.INCREMENT or (track.layout is QUATERNION and family.says({"dq"})):
        trust = Trust.WEAK if trust is Trust.WEAK else Trust.SPARE
    return Named(replace(track, name=family.label), family.body, trust)


def _numbers_bodies(family: Family) -> bool:
    """Whether its numbers are those of `marker1_x` and `marker2_x`. R's `X1` and `X2` are not."""
    return (
        len(family.stem) > 1
        and not family.stem.isdisjoint("wxyz")
        and not family.says(words.MATRIX)
    )


def _is_measure(sheet: Sheet, family: Family) -> bool:
    first = min(family.members.values())
    return bool(family.stem & words.NOT_A_POSE) or meaning.is_measure(sheet, first)


def _is_dual_part(family: Family) -> bool:
    before = family.name.texts[: family.component.start]
    return family.says(words.DUAL | {"dq"}) or before[-1:] == ("d",)


def _pair_key(family: Family) -> frozenset[str]:
    return frozenset(family.stem - words.DUAL - words.REAL - words.QUATERNION)


def _roles(part: str, members: dict[str, int]) -> dict[str, int]:
    """The roles of a quaternion's real part "q", or its dual part "d"."""
    return {part + axis: members[axis] for axis in "wxyz"}
