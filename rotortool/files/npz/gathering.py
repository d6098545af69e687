"""The members that hold new columns: tracks of one kind together, and any other column alone."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from rotortool.files.npz.reader import NOTES
from rotortool.files.stream import distinct

_POSITION = ("x", "y", "z")
_KINDS = {
    ("qw", "qx", "qy", "qz"): ("quaternions_wxyz", (4,)),
    tuple(f"r{i}{j}" for i in "123" for j in "123"): ("rotation_matrices", (3, 3)),
    ("rx", "ry", "rz"): ("rotvecs", (3,)),
    _POSITION: ("positions", (3,)),
}
"""The name and the shape for some roles. Any others are named by their layout."""


class Gathered(NamedTuple):
    """A new member."""

    name: str
    columns: list[str]
    frame: tuple[int, ...] | None = None
    """The shape of one frame, unless it is that of its one column's cells."""


def gathered(columns: Sequence[str], record: Mapping[str, Any], taken: list[str]) -> list[Gathered]:
    """Members for some columns, given the tracks that the output's metadata lists."""
    free, kinds = set(columns), defaultdict[tuple[str, tuple[int, ...]], list[list[str]]](list)
    for track in record.get("tracks", ()):
        rotation = tuple(role for role in track["columns"] if role not in _POSITION)
        for roles in (rotation, _POSITION):
            own = [track["columns"].get(role) for role in _in_order(roles)]
            if free.issuperset(own):
                free -= set(own)
                layout = track["algebra"] if track["layout"] == "blades" else track["layout"]
                kinds[_KINDS.get(_in_order(roles), (layout, (len(roles),)))].append(own)
    members = [
        Gathered(name, [c for body in bodies for c in body], (len(bodies), *cell)[not bodies[1:] :])
        for (name, cell), bodies in kinds.items()
    ]
    members = [Gathered(name, [name]) for name in columns if name in free] + members
    names = distinct([NOTES, *taken, *(member.name for member in members)])[1 + len(taken) :]
    return [member._replace(name=name) for member, name in zip(members, names, strict=True)]


def notes(record: Mapping[str, Any], members: Mapping[str, Collection[str]]) -> str:
    """What lets the next command read the same columns and tracks again."""
    return json.dumps({**record, "members": members})


def _in_order(roles: tuple[str, ...]) -> tuple[str, ...]:
    return next((known for known in _KINDS if set(known) == set(roles)), roles)
