"""Choose the NPZ members for new columns: tracks of one kind together, and others each alone.

A member is one array of the archive. A track is the columns of one body's rotation or pose. A role
is what one of them holds, such as `qw` or `x`, and a layout is a way to write a rotation as
numbers, such as a quaternion.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rotortool.files.base import distinct
from rotortool.files.npz.meanings import MATRIX, RX_RY_RZ, WXYZ, XYZ
from rotortool.files.npz.reader import NOTES

_KINDS = {
    WXYZ: ("quaternions_wxyz", (4,)),
    MATRIX: ("rotation_matrices", (3, 3)),
    RX_RY_RZ: ("rotvecs", (3,)),
    XYZ: ("positions", (3,)),
}
"""The name and the shape of the member for some roles. Others are named by their layout."""


class Gathered(NamedTuple):
    """A new member, and the columns that it holds."""

    name: str
    columns: list[str]
    frame: tuple[int, ...] | None = None
    """The shape of one frame, unless it is that of its one column's cells."""


def gathered(columns: Sequence[str], record: Mapping[str, Any], taken: list[str]) -> list[Gathered]:
    """Return members for some columns, under names that are not `taken`.

    `record` is the output's metadata, which lists its tracks.
    """
    free = set(columns)
    # By a member's name and the shape of one body in it, the columns of each body.
    kinds = defaultdict[tuple[str, tuple[int, ...]], list[list[str]]](list)
    for track in record.get("tracks", ()):
        rotation = tuple(role for role in track["columns"] if role not in XYZ)
        for roles in (rotation, XYZ):
            body = [track["columns"].get(role) for role in _in_order(roles)]
            if body and free.issuperset(body):
                free -= set(body)
                layout = track["algebra"] if track["layout"] == "blades" else track["layout"]
                kinds[_KINDS.get(_in_order(roles), (layout, (len(roles),)))].append(body)
    members = [Gathered(name, [name]) for name in columns if name in free]
    for (name, cell), bodies in kinds.items():
        frame = (len(bodies), *cell) if len(bodies) > 1 else cell
        members.append(Gathered(name, [column for body in bodies for column in body], frame))
    names = distinct([NOTES, *taken, *(member.name for member in members)])[1 + len(taken) :]
    return [member._replace(name=name) for member, name in zip(members, names, strict=True)]


def _in_order(roles: tuple[str, ...]) -> tuple[str, ...]:
    """Return the roles in the order that `_KINDS` has for them, if it has them."""
    return next((known for known in _KINDS if set(known) == set(roles)), roles)
