"""The public `Track`: one body of a take as arrays, which `take[name]` returns."""

import numpy as np

from rotortool.algebras.api import Algebra, algebra
from rotortool.array_types import Floats
from rotortool.library.loading import LoadedBody


class Track:
    """The motion of one body of a `Take`, with an entry for each of its n rows.

    `times`, `positions` and `rotors` are read-only. They hold the numbers as the file has them:
    nothing is normalized, and no sign is changed. Angles and matrices give their nearest rotor.
    """

    def __init__(self, name: str, body: LoadedBody) -> None:
        """A track comes from a take: `take[name]`."""
        self._body = body
        self._table = body.table
        self._track = body.track
        self.name = name

    def __len__(self) -> int:
        return len(self._body)

    def __repr__(self) -> str:
        return f"<Track {self.name!r}: {len(self):,} {self._track.kind}>"

    @property
    def algebra(self) -> Algebra:
        """The algebra of `rotors`: `pga3` for a rotation with a position, and `vga3` without."""
        return algebra(self._track.signature.name)

    @property
    def times(self) -> Floats | None:
        """(n,): the seconds that its clock shows. None if it has no clock, or one with no unit."""
        times = self._body.times
        return None if times is None else _read_only(times)

    @property
    def positions(self) -> Floats | None:
        """(n, 3), in the file's unit and NaN where missing. None if it has no positions."""
        return None if self._body.positions is None else _read_only(self._body.positions)

    @property
    def rotors(self) -> Floats:
        """(n, k): the coefficients of `algebra.blades`, NaN where the pose is missing.

        A track of bivectors gives those of `algebra.bivector_blades`.
        """
        return _read_only(self._body.rotors)

    def quaternions(self, *, order: str) -> Floats:
        """(n, 4): the rotations as Hamilton quaternions, in the `order` "wxyz" or "xyzw"."""
        return self._body.rotations().quaternions(order)

    @property
    def length_unit(self) -> str | None:
        """The unit of `positions`, such as "mm", if the file states it."""
        return self._table.length_unit(self._track)

    @property
    def parent(self) -> str | None:
        """In a skeleton, the name of the joint that this one's poses are relative to."""
        joints = self._table.reader.joints
        joint = self._table.joint_of(self._track)
        return None if joint is None or joint.parent is None else joints[joint.parent].name

    @property
    def offset(self) -> Floats | None:
        """(3,): in a skeleton, where the joint lies in the frame of its parent."""
        joint = self._table.joint_of(self._track)
        return None if joint is None else np.array(joint.offset)


def _read_only(array: Floats) -> Floats:
    """Return a view that cannot be written to."""
    array = array.view()
    array.flags.writeable = False
    return array
