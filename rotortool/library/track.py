"""One body of a take, as arrays."""

import contextlib
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from rotortool.algebras.api import Algebra, algebra
from rotortool.array_types import Floats
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError
from rotortool.layouts.layout import PGA3
from rotortool.motion.poses import Poses, motors, poses
from rotortool.report.tallies import Observations
from rotortool.takes.drift.bodies import Body, WholeTake
from rotortool.takes.drift.times import Seconds
from rotortool.takes.frames import Frames, Task
from rotortool.takes.take import Take
from rotortool.takes.values import BlockValues


class Track:
    """The motion of one body of a `Take`, with an entry for each of its n rows.

    The arrays are read-only. They hold the numbers as the file has them: nothing is normalized, and
    no sign is changed. Angles and matrices give their nearest rotor.
    """

    def __init__(self, whole: WholeTake, body: Body) -> None:
        self._whole, self._body, self._table, self._track = whole, body, whole.table, body.track
        self.name: str = body.name

    def __len__(self) -> int:
        return self._body.size

    def __repr__(self) -> str:
        return f"<Track {self.name!r}: {len(self):,} {self._track.kind}>"

    @property
    def algebra(self) -> Algebra:
        """The algebra of `rotors`: `pga3` for a rotation with a position, and `vga3` without."""
        return algebra(self._track.signature.name)

    @cached_property
    def times(self) -> Floats | None:
        """(n,): the seconds that its clock shows. None if it has no clock, or one with no unit."""
        with contextlib.suppress(RotortoolError):
            tick = 1 / self._table.ticks_per_second("times")
            seconds = Seconds(tick, self._table.clock.origin * tick)
            return _frozen(seconds.of(self._whole.ticks(self._body)))
        return None

    @cached_property
    def positions(self) -> Floats | None:
        """(n, 3), in the file's unit and NaN where missing. None if it has no positions."""
        values = self._values()
        if values.layout.signature == PGA3 and not values.layout.bivector:
            self._require_order()
            with np.errstate(all="ignore"):
                return _frozen(values.rigid_poses().positions)
        if not self._track.has_position:
            return None
        positions = values.positions().T
        positions[values.missing() & ~positions.any(axis=1)] = np.nan  # a lost tracker's zeros
        return _frozen(positions)

    @cached_property
    def rotors(self) -> Floats:
        """(n, k): the coefficients of `algebra.blades`, NaN where the pose is missing.

        A track of bivectors gives those of `algebra.bivector_blades`.
        """
        blades = self._blades
        if self._track.signature != self._track.layout.signature:
            positions = blades[:, :0] if self.positions is None else self.positions
            with np.errstate(all="ignore"):
                blades = motors(Poses(blades, positions))
            blades[np.isnan(blades).any(axis=1)] = np.nan
        return _frozen(blades)

    def quaternions(self, *, order: str) -> Floats:
        """(n, 4): the rotations as Hamilton quaternions, in the `order` "wxyz" or "xyzw"."""
        return self._rotations().quaternions(order)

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

    def _values(self) -> BlockValues:
        return self._whole.part.values(self._body.block, self._body.ranges())

    @cached_property
    def _blades(self) -> Floats:
        """The blades of the layout's own algebra, which has no part of a position beside it."""
        self._require_order()
        values = self._values()
        with np.errstate(all="ignore"):
            own = values.values if values.layout.linear else values.normalized().values
            blades = np.array(values.layout.to_blades(own)).T
        blades[values.missing()] = np.nan
        return blades

    def _rotations(self) -> Poses:
        if not self._track.is_pose:
            raise self._error(
                f"holds {self._track.kind}, which are no rotations in three dimensions"
            )
        is_motor = self._track.layout.signature == PGA3
        return Poses(poses(self._blades).rotors if is_motor else self._blades, self._blades[:, :0])

    def _require_order(self) -> None:
        self._table.require_order(lambda track: track is self._track)
        if self._track.assumed:
            raise self._error(
                "has angles whose convention or unit the file does not state: "
                "read it with euler= and angle_unit="
            )

    def _error(self, problem: str) -> RotortoolError:
        return self._table.sheet.error(f'"{self.name}" {problem}')


class Load(Command):
    """The step that holds a take for Python, and leaves its bodies in `tracks`."""

    stays_near = judges = True
    bivector = None
    tracks: list[Track]

    def sources(self) -> list[str]:
        return []

    def subject(self) -> str:
        return ""

    def apply(self, take: Take) -> Take:
        whole = WholeTake(take, None)

        def uncounted(frames: Frames) -> Task:
            return partial(frames.result, [Observations() for _ in frames.rotors])

        def tasks() -> Iterator[Task]:
            yield from whole.read(uncounted)
            order = {track.name: index for index, track in enumerate(take.table.tracks)}
            bodies = sorted(whole.bodies.values(), key=lambda b: (b.group, order[b.track.name]))
            self.tracks += [Track(whole, body) for body in bodies]

        return take.judged(tasks(), None, lambda report: None)


def _frozen(array: Floats) -> Floats:
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array
