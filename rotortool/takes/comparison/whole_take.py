"""The bodies of a whole take, for the commands whose answer for one row depends on all of them.

`diff`, `align`, `anchor` and `relative` use it. A body is one track in one group, which is the rows
with one label. A block is the tracks of one layout. The rows are held in stores, which give numbers
back by body and may lie on disk. A track is the columns of one pose, and a batch is some
consecutive rows. `part` is all the held rows. A tick is the unit in which the clock is read, and a
tally is the counts and statistics of one body in the report.
"""

import contextlib
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.errors import RotortoolError
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.comparison.series import PoseSeries, chunks
from rotortool.motion.poses import Poses, finite_rows
from rotortool.report.report import Report
from rotortool.report.tally import Tally, TallyDetail
from rotortool.takes.comparison.moving import in_world
from rotortool.takes.comparison.shared_time import SharedTimeAxis
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.holding import HeldRows
from rotortool.takes.part import HeldBatch, HeldPart
from rotortool.takes.store import Ranges, keys_of
from rotortool.takes.take import Take
from rotortool.tracks.track import Track

T = TypeVar("T")

_RESET_STEPS = 10
"""A row that is late by fewer steps came out of turn, and sorting puts it right."""


@dataclass(eq=False)
class Body:
    """One track, in one group if there are groups, and what a command has found out about it."""

    name: str
    entry: str
    """Its name in the report, which the bodies of an array share."""
    track: Track
    block: int
    index: int
    """The track's place in its block."""
    group: int
    size: int
    """How many rows it has."""
    tally: Tally | None = None
    counts: Counter[str] = field(default_factory=Counter)
    alignment: dict[str, Any] | None = None

    def ranges(self, rows: slice = slice(None), *, of_group: bool = False) -> Ranges:
        """Locate some of its rows in its block's stores, or in those `of_group`, like times.

        `rows` count within the body, from 0. The result is their keys in the stores.
        """
        start, stop, _ = rows.indices(self.size)
        key = keys_of(self.group, np.array([start]), 0 if of_group else self.index)
        return Ranges(key, np.array([stop - start]))


class LoadedBody(NamedTuple):
    """All n rows of a body, in memory. Motors are taken apart into rotations and positions.

    The poses take the body into the world, even if the file holds their inverses.
    """

    rows: Indices
    """Their numbers in the file, from 0."""
    times: Floats
    poses: Poses
    series: PoseSeries
    """The rows that have a pose and a time, in the order of time."""

    def clock_reset(self) -> int | None:
        """Return the first row, from 1, whose time lies far before that of the rows above it."""
        behind = np.fmax.accumulate(self.times) - self.times
        (places,) = np.nonzero(behind > _RESET_STEPS * self.series.step)
        return int(self.rows[places[0]]) + 1 if len(places) else None

    def incomplete_rows(self) -> int:
        """How many rows have a rotation but no time or no position."""
        return int(finite_rows(self.poses.rotors).sum()) - len(self.series)


class WholeTake:
    """A take that is held to its end. One body at a time is loaded into memory.

    Without `seconds`, a body's times count its rows. With it, they are the clock's ticks as
    `seconds` converts them.
    """

    part: HeldPart

    def __init__(self, take: Take, seconds: SharedTimeAxis | None) -> None:
        self.take, self.table, self._seconds = take, take.table, seconds
        self.subject = take.reader.name
        """What its messages are about."""
        self.bodies: dict[str, Body] = {}
        self._last: tuple[Body, LoadedBody] | None = None

    def read(self, observe: Callable[[FrameBatch], T], *, keeps_cells: bool = False) -> Iterator[T]:
        """Hold the take, and yield what `observe` makes of each batch. It then has its bodies.

        With `keeps_cells` whole batches are held, so that they can be written again. Otherwise only
        poses and times are.
        """
        table, held = self.table, HeldRows(self.take, keeps_cells=keeps_cells)
        yield from held.read(observe)
        self.part = held.rest()
        for group, label in enumerate(held.groups.labels):
            size = int(self.part.counts[group : group + 1].sum())
            for number, block in enumerate(table.blocks):
                for index, track in enumerate(block.tracks):
                    name = table.body_name(track, label)
                    entry = track.name if table.group_slot is None else name
                    self.bodies[name] = Body(name, entry, track, number, index, group, size)

    def read_all(self) -> None:
        """Hold the take, with the cells that it takes to write it again."""
        deque(self.read(len, keeps_cells=True), maxlen=0)

    def ticks(self, body: Body) -> Floats:
        """Return the readings of the clock at a body's rows; without a clock, their count.

        The array is (n,), in ticks.
        """
        return self.part.ticks(body.ranges(of_group=True))

    def load(self, body: Body) -> LoadedBody:
        """Read a body from the store. The last one that was read stays in memory."""
        if self._last and self._last[0] is body:
            return self._last[1]
        self._last, block = None, self.table.blocks[body.block]
        channels = np.empty((block.channels_apart, body.size))

        def fill(rows: slice) -> None:
            with np.errstate(all="ignore"):
                values = self.part.values(body.block, body.ranges(rows))
                channels[:, rows] = values.rigid_poses().channels()

        list(self.take.pool.map(fill, chunks(body.size)))
        space = rigid_poses.rotations() if body.track.is_pose else self.table.spaces[body.block]
        poses = Poses.of_channels(channels, len(space.algebra.blades))
        with np.errstate(all="ignore"):
            poses = in_world(body.track, poses)
        times = self._seconds.of(self.ticks(body)) if self._seconds else np.arange(float(body.size))
        rows = self.part.rows(body.ranges(of_group=True))
        self._last = body, LoadedBody(rows, times, poses, PoseSeries.of(space, times, poses, rows))
        return self._last[1]

    def move(self, body: Body, poses: Poses, by: Callable[[Poses], Poses] = Poses._make) -> None:
        """Give all the rows of a body new poses, which are first passed through `by` in chunks.

        `poses` has one pose in the world for each row. The result is stored for `batches`.
        """
        with np.errstate(all="ignore"):
            for rows in chunks(body.size):
                new = in_world(body.track, by(poses.only(rows)))
                self.part.put(body.block, "poses", body.ranges(rows), new.channels())

    def batches(self) -> Iterator[Callable[[], tuple[FrameBatch, list[Poses]]]]:
        """For each batch, yield the work that gives it with each block's poses as they now are."""
        self._last = None
        return (partial(self._with_poses, batch) for batch in self.part.batches)

    def warn(self, body: Body, message: str) -> None:
        """Add a warning about a body to the report."""
        self.table.warnings.append(self._about(body, message))

    @contextlib.contextmanager
    def about(self, body: Body) -> Iterator[None]:
        """Name the files and the body in an error about what the data does not settle."""
        try:
            with np.errstate(all="ignore"):
                yield
        except UnsettledError as error:
            raise RotortoolError(self._about(body, str(error))) from None
        except np.linalg.LinAlgError:
            raise RotortoolError(self._about(body, "the positions are too large")) from None

    def conclude(self, report: Report) -> None:
        """Add to the report what was found for each body."""
        entries = {track.name: track for track in report.tracks}
        for body in self.bodies.values():
            entry = entries[body.entry]
            if body.tally:
                entry.tally.merge(body.tally, 0, TallyDetail.shared_by(len(entries)))
            for name, count in body.counts.items():
                entry.chosen[name] = entry.chosen.get(name, 0) + count
            if body.alignment:
                entry.chosen.setdefault("alignment", body.alignment)

    def _about(self, body: Body, message: str) -> str:
        """Put the subject before a message, and the body's name too if there are several."""
        name = f', "{body.name}"' if len(self.bodies) > 1 else ""
        return f"{self.subject}{name}: {message}"

    def _with_poses(self, batch: HeldBatch) -> tuple[FrameBatch, list[Poses]]:
        """Read a held batch again, and return it with each block's poses after any `move`."""
        frames, blocks = self.part.frames(batch), []
        for index, rotors in enumerate(frames.rotors):
            poses = rotors.rigid_poses()
            channels = np.array(poses.channels())
            self.part.fill(batch, index, "poses", channels)
            blocks.append(Poses.of_channels(channels, poses.rotors.shape[1]))
        return frames, blocks
