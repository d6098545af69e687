"""The search of `by_name` for columns that go by w, x, y and z: quaternions, and dual ones.

A family is the slots whose names differ in that axis alone, and its stem is their other words. A
slot is a column, or one number within a column of packed cells, and is given by its index. A role
is what a slot means, such as `qw`. A family's `members` map each axis to its slot. A `Search` holds
the table's names and first rows (its preview), what the user asked for, and the free slots, which
no track has yet. A `Named` is a proposed track, with its body's name and the trust that its column
names deserve. A `Fit` measures how near a candidate track's first rows are to unit rotors, and
`typical` is its median misfit.
"""

from collections.abc import Iterator

from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import families, meaning, words
from rotortool.tracks.families import Family
from rotortool.tracks.fit import Fit
from rotortool.tracks.names.search import Named, Search, Trust
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

_FAR_OFF = 1.0
"""The misfit beyond which x, y, z and w are a box or a point, if others are named as rotations."""


def tracks(search: Search) -> Iterator[Named]:
    """Yield each w, x, y and z, with its dual part if it has one."""
    preview, whole = search.preview, _whole_families(search)
    worded = any(family.says(words.ROTATION) for family in whole)
    duals = {_pair_key(family): family for family in whole if _is_dual_part(family)}
    for family in sorted(whole, key=_is_dual_part):
        dual = duals.get(_pair_key(family), family)
        if dual is not family and (motor := _motor(preview, family, dual)):
            yield Named(motor, family.body)
        else:
            trust = _trust(preview, family, worded=worded)
            yield Named.after(family, _quaternion(family.members), trust)


def _whole_families(search: Search) -> list[Family]:
    """Return the families that have all four axes, and note the quaternions that lack one."""
    found = search.families(families.axes)
    _regroup_bare_w(search.preview, found)
    for family in found:
        if family.members.keys() == set("xyz"):
            _add_scalar(search, family)
        if len(family.members) == 3 and family.says(words.QUATERNION):
            (lacking,) = set("wxyz") - family.members.keys()
            search.remark(family, f"is part of a quaternion that has no {lacking} column")
            search.incomplete.append(family)
    return [family for family in found if len(family.members) == 4]


def _regroup_bare_w(preview: TablePreview, found: list[Family]) -> None:
    """Give a `w` to the x, y and z beside it with which it makes unit quaternions.

    It may stand between two sets of them, or lack their stem: `x y z rx ry rz w`. The families in
    `found` are changed in place.
    """
    triples = [family for family in found if family.members.keys() == set("xyz")]
    beside = {f.members[a] + step: f for f in triples for a, step in (("x", -1), ("z", 1))}
    for owner in found:
        w = owner.members.get("w")
        first_of_four = owner.name.texts[owner.component.start] == "0" and len(owner.members) == 1
        if w is None or w not in beside or first_of_four:  # as in `rotation[0]`
            continue
        if owner.stem <= beside[w].stem | words.ROTATION:
            joined = Fit(preview, _quaternion(beside[w].members | {"w": w}))
            lone = len(owner.members) < 4
            if joined.fits and (lone or joined.beats(Fit(preview, _quaternion(owner.members)))):
                beside[w].members["w"] = owner.members.pop("w")


def _add_scalar(search: Search, family: Family) -> None:
    """Take a `cos` or an `s` beside an x, y and z as their w, if the numbers bear it out."""
    preview, x = search.preview, family.members["x"]
    for w in search.free & {family.members["z"] + 1, x - 1}:
        named = words.SCALARS.intersection(preview.parsed(w).texts)
        if named or (meaning.may_be_scalar(preview, w, x) and family.title):
            fit = Fit(preview, _quaternion(family.members | {"w": w}))
            if fit.fits and (named or (fit.is_evidence and fit.is_beyond_chance)):
                family.members["w"] = w


def _motor(preview: TablePreview, real: Family, dual: Family) -> Track | None:
    """Join two families as a dual quaternion, or return None if the second is no dual part.

    `dqw` may be a derivative, and `qd_w` a desired rotation, so their numbers must fit. `dw` is
    neither, and needs no test. `real` is the family of the rotation, and `dual` the candidate for
    its dual part.
    """
    slots = _roles("q", real.members) | _roles("d", dual.members)
    motor = Track(real.body, DUAL_QUATERNION, slots)
    plain = "dual" in dual.stem or not dual.stem & words.QUATERNION
    return motor if plain or Fit(preview, motor).fits else None


def _trust(preview: TablePreview, family: Family, *, worded: bool) -> Trust:
    """Return how surely a w, x, y and z are a quaternion.

    `worded` says that some such family of the table is named as a rotation.
    """
    if family.stem & words.NOT_A_POSE:
        return Trust.DOUBTFUL
    if _is_dual_part(family):  # `q_d_x` with no real part may be of the body d
        return Trust.LIKELY if _is_of_d(family) else Trust.DOUBTFUL
    if family.says(words.ROTATION):
        return Trust.NAMED if family.name.guessed else Trust.SURE
    if family.name.guessed:
        return Trust.WEAK
    if meaning.is_measure(preview, family.members["w"]):
        return Trust.DOUBTFUL
    far_off = worded and Fit(preview, _quaternion(family.members)).typical > _FAR_OFF
    return Trust.SURE if family.body and not far_off else Trust.LIKELY


def _is_dual_part(family: Family) -> bool:
    """Whether a family is named as a dual part, as `dw`, `dq_w` and `dual_w` are."""
    before = family.name.texts[: family.component.start]
    return family.says(words.DUAL | {"dq"}) or before[-1:] == ("d",)


def _is_of_d(family: Family) -> bool:
    """Whether the `d` before the axis follows a word for rotation, and so may name a body."""
    before = family.name.texts[: family.component.start]
    return before[-1:] == ("d",) and not words.ROTATION.isdisjoint(before)


def _pair_key(family: Family) -> frozenset[str]:
    """Return the words that the real and the dual part of one body share."""
    return frozenset(family.stem - words.DUAL - words.REAL - words.QUATERNION)


def _quaternion(members: dict[str, int]) -> Track:
    """Return an unnamed quaternion track, given the slot of each of w, x, y and z."""
    return Track("", QUATERNION, _roles("q", members))


def _roles(part: str, members: dict[str, int]) -> dict[str, int]:
    """Return the slot of each role of a quaternion's real part "q", or of its dual part "d"."""
    return {part + axis: members[axis] for axis in "wxyz"}
