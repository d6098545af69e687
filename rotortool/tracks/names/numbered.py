"""The search of `by_name` for numbered columns: `q0` to `q3`, a list's parts, `state[0]` and on.

A family is the slots whose names differ in that number alone. Its stem is the words that those
names share. A slot is a column, or one number within a column of packed cells, and is given by its
index. A `Search` holds the table's names and first rows (its preview), what the user asked for, and
the free slots, which no track has yet. A `Named` is a proposed track, with its body's name and the
trust that its column names deserve. A reading is one way to give slots their meanings, such as
`qw`.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rotortool.errors import RotortoolError
from rotortool.layouts.quaternion import QUATERNION
from rotortool.tracks import by_data, column_runs, families, spelling, two_axes, words
from rotortool.tracks.families import Family
from rotortool.tracks.fit import Fit
from rotortool.tracks.names.search import Named, Search, Trust
from rotortool.tracks.track import Track

_VECTORS = (words.POSITION | words.ROTVEC) - {"t", "p", "r"}
_SIX_D = re.compile(r"(?i)(?:rot(?:ation)?|ori(?:ent\w*?)?|ortho|(?<![a-z])r)[\W_]?6d")
_WIDEST = 16
"""A 4 × 4 matrix, or a rotor in five dimensions."""


def tracks(search: Search) -> Iterator[Named]:
    """Yield what each family's name says that it is, or else what its numbers show."""
    found = search.families(families.indices)
    uses = Counter(slot for f in found if len(f.members) == 4 for slot in f.members.values())
    # `1_x` to `4_x` are of four bodies if each has a y and a z.
    axes = {slot for family, three in search.triples() if not family.numbered for slot in three}
    for family in sorted(found, key=_is_scattered):
        slots = _in_order(family)
        if axes.issuperset(slots) or family.numbers_bodies or family.stem & words.NOT_A_POSE:
            continue
        packed = search.preview.slots[slots[0]].part is not None
        rotation = family.says(words.TURNING - {"t", "m"}) or family.stem & set(spelling.ORDERS)
        if family.stem >= words.ROTATION_VECTOR and len(slots) in (4, 5):
            yield Named.after(family, _quaternion("xyzw", slots), Trust.NAMED)  # as on Android
        elif len(slots) == 6 and _SIX_D.search(family.title):
            body = _SIX_D.sub("", family.title).strip("_. ")
            yield Named(replace(_two_axes(search, slots), name=body), body)
        elif len(slots) in (4, 9) and rotation:
            # In `quat1_0` to `quat4_3`, only the data tells which number is the body.
            alone = len(slots) == 4 and uses[slots[0]] == 1
            trust = Trust.SURE if alone and family.says(words.QUATERNION - {"q"}) else Trust.NAMED
            yield Named.after(family, _rotation(family, slots, packed=packed), trust)
        elif packed or len(slots) > 3:
            yield from _by_data(search, family, slots)


def settle_undecided(search: Search) -> None:
    """Ask about numbered columns that fit several readings, unless other tracks tell.

    Beside quaternions, four columns are one more quaternion and not a planar rotor. Four that owe
    their length to one of them are a status, and are passed over.
    """
    quaternions = any(named.track.layout is QUATERNION for named in search.found)
    for family, slots, choices in search.undecided:
        fit = Fit(search.preview, by_data.reading(slots)) if len(slots) == 4 else None
        if not search.free.issuperset(slots) or (fit and not fit.is_evidence):
            continue
        if _are_switches(search, slots):
            continue
        if not (fit and fit.fits and quaternions):
            raise choices
        search.take(Named.after(family, fit.track, Trust.LIKELY))


def _are_switches(search: Search, slots: list[int]) -> bool:
    """Whether columns hold only 0 and 1, as a robot's digital inputs and outputs do."""
    values = search.preview.samples(slots)
    return values is not None and bool(np.isin(values[~np.isnan(values)], (0, 1)).all())


def _is_scattered(family: Family) -> bool:
    """Whether other columns stand between a family's members. Such a family is tried last.

    `1_data0` to `4_data0` may be near-unit by chance, so `1_data0` to `1_data6` go first.
    """
    slots = family.members.values()
    return max(slots) - min(slots) >= len(slots)


def _in_order(family: Family) -> list[int]:
    """Return a family's slots by their numbers if those run on from 0 or 1, and otherwise none."""
    numbers = sorted(map(int, family.members))
    consecutive = numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)
    return [family.members[str(number)] for number in numbers] if consecutive else []


def _rotation(family: Family, slots: list[int], *, packed: bool) -> Track:
    """Read four or nine slots as a quaternion or a matrix, in doubt unless an order is named.

    `slots` are in the order of their numbers, and `packed` says that they lie within one cell.
    """
    orders = [order for order in spelling.ORDERS if order in family.stem]
    # q0 is the scalar wherever columns are numbered from 0. q[0] of a list is not.
    if "0" in family.members and "q" in family.stem and not packed:
        orders.append("wxyz")
    if orders and len(slots) == 4:
        return _quaternion(orders[0], slots)
    return replace(by_data.reading(slots), found_by="header")


def _two_axes(search: Search, slots: list[int]) -> Track:
    """Read six slots as two columns in turn, unless the numbers show them to be interleaved."""
    usual, other = (Fit(search.preview, track) for track in two_axes.readings(slots))
    return replace((other if other.fits and other.beats(usual) else usual).track, found_by="header")


def _quaternion(order: str, slots: list[int]) -> Track:
    """Return the quaternion track whose first four slots are in the `order` `wxyz` or `xyzw`."""
    return Track("", QUATERNION, spelling.assign([f"q{axis}" for axis in order], slots))


def _by_data(search: Search, family: Family, slots: list[int]) -> Iterator[Named]:
    """Yield the track that a family's numbers show. If several fit, note it as undecided."""
    if len(slots) > _WIDEST or family.says(_VECTORS) or search.preview.samples(slots) is None:
        return
    try:
        whole = by_data.whole_reading(
            search.preview,
            slots,
            search.algebra,
            bivector=search.bivector,
            quaternions=search.told_quaternions,
            timed=False,
        )
    except RotortoolError as choices:
        search.undecided.append((family, slots, choices))
        return
    if whole and not (
        whole.layout.is_pose and column_runs.are_switches(Fit(search.preview, whole))
    ):
        trust = Trust.LIKELY if family.stem & words.POSE else Trust.DOUBTFUL
        yield Named.after(family, whole, Trust.SURE if whole.layout.bivector else trust)
