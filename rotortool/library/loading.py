"""Load the bodies of a take, and read their numbers as arrays. `Track` is the public front.

A body is one track in one group of `group_by`, or the whole track if there are no groups. A role is
what one column of a track holds, such as "qw" or "x".

A take is the rows of one recording. A track is the columns of one body. A layout is a way of
writing rotations as numbers, such as a quaternion or a matrix.
"""

import contextlib
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from rotortool.array_types import Floats
from rotortool.commands.command import Command
from rotortool.errors import RotortoolError
from rotortool.layouts.layout import PGA3
from rotortool.motion.poses import Poses, motors, poses
from rotortool.report.tallies import Observations
from rotortool.takes.comparison.shared_time import SharedTimeAxis
from rotortool.takes.comparison.whole_take import Body, WholeTake
from rotortool.takes.frame_batch import FrameBatch, Task
from rotortool.takes.take import Take
from rotortool.takes.values import BlockValues


class LoadedBody:
    """The n rows of one body, as arrays that are made when they are first asked for.

    `whole` holds the numbers of all bodies of the take, and `body` says which of them are this
    one's.
    """

    def __init__(self, whole: WholeTake, body: Body) -> None:
        self._whole, self._body = whole, body
        self.table = whole.table
        self.track = body.track
        self.name = body.name
        self.group = body.group

    def __len__(self) -> int:
        return self._body.size

    def values(self) -> BlockValues:
        """Return the (n,) numbers of each role, in the track's own layout."""
        return self._whole.part.values(self._body.block, self._body.ranges())

    @cached_property
    def times(self) -> Floats | None:
        """The (n,) times in seconds. None if there is no clock, or one with no unit."""
        with contextlib.suppress(RotortoolError):
            tick = 1 / self.table.ticks_per_second("times")
            return SharedTimeAxis(tick, self.table.clock.origin * tick).of(
                self._whole.ticks(self._body)
            )
        return None

    @cached_property
    def positions(self) -> Floats | None:
        """The (n, 3) positions, from their own columns or from motors. None if there are none."""
        values = self.values()
        if values.layout.signature == PGA3 and not values.layout.bivector:
            self._require_order()
            with np.errstate(all="ignore"):
                return np.ascontiguousarray(values.rigid_poses().positions)
        if not self.track.has_position:
            return None
        positions = values.positions().T.copy()
        positions[values.missing() & ~positions.any(axis=1)] = np.nan  # a lost tracker's zeros
        return positions

    @cached_property
    def blades(self) -> Floats:
        """The (n, k) coefficients in the layout's own algebra, NaN in the missing rows.

        A position in columns beside the rotation is not part of them.
        """
        self._require_order()
        values = self.values()
        with np.errstate(all="ignore"):
            numbers = values.values if values.layout.linear else values.normalized().values
            blades = np.column_stack(list(values.layout.to_blades(numbers)))
        blades[values.missing()] = np.nan
        return blades

    @cached_property
    def rotors(self) -> Floats:
        """The (n, k) coefficients in the track's algebra. A pose with a position is a motor."""
        if self.track.signature == self.track.layout.signature:
            return self.blades
        positions = self.blades[:, :0] if self.positions is None else self.positions
        with np.errstate(all="ignore"):
            rotors = np.ascontiguousarray(motors(Poses(self.blades, positions)))
        rotors[np.isnan(rotors).any(axis=1)] = np.nan
        return rotors

    def rotations(self) -> Poses:
        """Return the rotations, with no positions. Raise an error if they are not of 3D space."""
        if not self.track.is_pose:
            raise self.error(f"holds {self.track.kind}, which are no rotations in three dimensions")
        is_motor = self.track.layout.signature == PGA3
        return Poses(poses(self.blades).rotors if is_motor else self.blades, self.blades[:, :0])

    def error(self, problem: str) -> RotortoolError:
        """Return an error that names the file and the body."""
        return self.table.preview.error(f'"{self.name}" {problem}')

    def _require_order(self) -> None:
        """Raise an error if a quaternion's order, or the meaning of angles, is only a guess."""
        self.table.require_order(lambda track: track is self.track)
        if self.track.assumed:
            raise self.error(
                "has angles whose convention or unit the file does not state: "
                "read it with euler= and angle_unit="
            )


class Load(Command):
    """A command that only reads a take, and appends its bodies to the caller's list `bodies`."""

    stays_near = judges = True
    bivector = None
    bodies: list[LoadedBody]

    def sources(self) -> list[str]:
        return []

    def subject(self) -> str:
        return ""

    def apply(self, take: Take) -> Take:
        """Return a take whose run loads the bodies, ordered by group and then by track."""
        whole = WholeTake(take, None)

        def uncounted(frame_batch: FrameBatch) -> Task:
            return partial(frame_batch.result, [Observations() for _ in frame_batch.rotors])

        def tasks() -> Iterator[Task]:
            yield from whole.read(uncounted)
            order = {track.name: index for index, track in enumerate(take.table.tracks)}
            bodies = sorted(whole.bodies.values(), key=lambda b: (b.group, order[b.track.name]))
            self.bodies += [LoadedBody(whole, body) for body in bodies]

        return take.judged(tasks(), None, lambda report: None)
