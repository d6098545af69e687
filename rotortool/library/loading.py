"""Load the bodies of a take, and read their numbers as arrays. `Track` is the public front."""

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
from rotortool.takes.comparison.shared_time import Seconds
from rotortool.takes.comparison.whole_take import Body, WholeTake
from rotortool.takes.frame_batch import FrameBatch, Task
from rotortool.takes.take import Take
from rotortool.takes.values import BlockValues


class LoadedBody:
    """The n rows of one track in one group."""

    def __init__(self, whole: WholeTake, body: Body) -> None:
        self._whole, self._body = whole, body
        self.table, self.track, self.name, self.group = (
            whole.table,
            body.track,
            body.name,
            body.group,
        )

    def __len__(self) -> int:
        return self._body.size

    def values(self) -> BlockValues:
        """The numbers of each role of its layout."""
        return self._whole.part.values(self._body.block, self._body.ranges())

    @cached_property
    def times(self) -> Floats | None:
        """(n,) seconds, if it has a clock with a unit."""
        with contextlib.suppress(RotortoolError):
            tick = 1 / self.table.ticks_per_second("times")
            return Seconds(tick, self.table.clock.origin * tick).of(self._whole.ticks(self._body))
        return None

    @cached_property
    def positions(self) -> Floats | None:
        """(n, 3), from their own columns or from motors."""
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
        """(n, k) in the layout's own algebra, which has no part of a position beside it."""
        self._require_order()
        values = self.values()
        with np.errstate(all="ignore"):
            own = values.values if values.layout.linear else values.normalized().values
            blades = np.column_stack(list(values.layout.to_blades(own)))
        blades[values.missing()] = np.nan
        return blades

    @cached_property
    def rotors(self) -> Floats:
        """(n, k) in the track's algebra: motors, for a rotation with a position beside it."""
        if self.track.signature == self.track.layout.signature:
            return self.blades
        positions = self.blades[:, :0] if self.positions is None else self.positions
        with np.errstate(all="ignore"):
            rotors = np.ascontiguousarray(motors(Poses(self.blades, positions)))
        rotors[np.isnan(rotors).any(axis=1)] = np.nan
        return rotors

    def rotations(self) -> Poses:
        """Its rotations with no positions. Stops if it has none in three dimensions."""
        if not self.track.is_pose:
            raise self.error(f"holds {self.track.kind}, which are no rotations in three dimensions")
        is_motor = self.track.layout.signature == PGA3
        return Poses(poses(self.blades).rotors if is_motor else self.blades, self.blades[:, :0])

    def error(self, problem: str) -> RotortoolError:
        """An error that names the file and the body."""
        return self.table.preview.error(f'"{self.name}" {problem}')

    def _require_order(self) -> None:
        self.table.require_order(lambda track: track is self.track)
        if self.track.assumed:
            raise self.error(
                "has angles whose convention or unit the file does not state: "
                "read it with euler= and angle_unit="
            )


class Load(Command):
    """The step that holds a take for Python, and leaves its bodies in `bodies`."""

    stays_near = judges = True
    bivector = None
    bodies: list[LoadedBody]

    def sources(self) -> list[str]:
        return []

    def subject(self) -> str:
        return ""

    def apply(self, take: Take) -> Take:
        whole = WholeTake(take, None)

        def uncounted(frames: FrameBatch) -> Task:
            return partial(frames.result, [Observations() for _ in frames.rotors])

        def tasks() -> Iterator[Task]:
            yield from whole.read(uncounted)
            order = {track.name: index for index, track in enumerate(take.table.tracks)}
            bodies = sorted(whole.bodies.values(), key=lambda b: (b.group, order[b.track.name]))
            self.bodies += [LoadedBody(whole, body) for body in bodies]

        return take.judged(tasks(), None, lambda report: None)
