"""A whole take in memory, for the commands whose answer for one row depends on all."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.errors import RotortoolError
from rotortool.layouts.layout import PGA3
from rotortool.motion.drift import rigid
from rotortool.motion.drift.pairs import UnsettledError
from rotortool.motion.drift.trajectory import Trajectory, chunks
from rotortool.motion.poses import Poses, finite_rows, poses
from rotortool.motion.spaces import RotorSpace
from rotortool.stats.report import Report
from rotortool.stats.tally import Detail, Tally
from rotortool.takes import streaming
from rotortool.takes.block import Block
from rotortool.takes.drift.times import Seconds
from rotortool.takes.frames import Frames
from rotortool.takes.take import Take
from rotortool.tracks.track import Track

_RESET_STEPS = 10
"""A row that is late by fewer steps came out of turn, and sorting puts it right."""


@dataclass(eq=False)
class Body:
    """One track, in one group if there are groups."""

    name: str
    entry: str
    """Its name in the report, which the bodies of an array share."""
    track: Track
    space: RotorSpace
    column: Poses
    """The track's pose in every row of the file. A command writes its results here."""
    rows: Indices
    times: Floats
    tally: Tally | None = None
    counts: Counter[str] = field(default_factory=Counter)
    alignment: dict[str, Any] | None = None
    """This, the tally and the counts are added to the report."""

    @cached_property
    def trajectory(self) -> Trajectory:
        """Its good poses."""
        return Trajectory.of(self.space, self.times, self._own_poses(), self.rows)

    def clock_reset(self) -> int | None:
        """The first row, from 1, whose time lies far before that of the rows above it."""
        behind = np.fmax.accumulate(self.times) - self.times
        (places,) = np.nonzero(behind > _RESET_STEPS * self.trajectory.step)
        return int(self.rows[places[0]]) + 1 if len(places) else None

    def incomplete_rows(self) -> int:
        """How many rows have a rotation but no time or no position."""
        return int(finite_rows(self._own_poses().rotors).sum()) - len(self.trajectory)

    def replace(self, rows: Indices, new: Poses) -> None:
        """Put new poses in some rows of the file."""
        self.column.rotors[rows], self.column.positions[rows] = new

    def align(self, alignment: rigid.Alignment) -> None:
        """Move all its rows."""
        with np.errstate(all="ignore"):
            for part in chunks(len(self.rows)):
                rows = self.rows[part]
                self.replace(rows, alignment.applied(self.column.only(rows)))

    def _own_poses(self) -> Poses:
        whole = len(self.rows) == len(self.column.rotors)
        return self.column if whole else self.column.only(self.rows)


class Held:
    """The unit poses of a take, with motors as rotations and positions, and its bodies.

    Without `seconds`, a body's times count its rows.
    """

    def __init__(self, take: Take, seconds: Seconds | None) -> None:
        self.take, self._seconds = take, seconds
        self.subject = take.reader.name
        """What its messages are about."""
        self.blocks: list[Poses] = []
        """For each block, arrays of (tracks, rows, k)."""
        self.ticks: Floats | None = None
        self.bodies: dict[str, Body] = {}

    def read(self) -> Iterator[Frames]:
        """Each batch as it is read. After the last, the take is held."""
        take, labels = self.take, dict[str | None, int]()
        ticks, groups, blocks = [], [], []
        for frames, rows in streaming.streamed(take):
            take.numbered(frames.groups.labels, labels)
            ticks += [] if rows.times is None else [rows.times]
            groups += [] if rows.groups is None else [rows.groups]
            blocks.append(list(map(taken_apart, take.blocks, rows.blocks)))
            yield frames
        self.blocks = [
            Poses(*(np.concatenate(parts, axis=1) for parts in zip(*batches, strict=True)))
            for batches in zip(*blocks, strict=True)
        ]
        self.ticks = np.concatenate(ticks) if ticks else None
        for label, rows_of_group in self._members(groups, [*labels]):
            self._add(label, rows_of_group)

    def warn(self, body: Body, message: str) -> None:
        """Add a warning about a body to the report."""
        self.take.warnings.append(self._about(body, message))

    @contextlib.contextmanager
    def about(self, body: Body) -> Iterator[None]:
        """Name the files and the body in what the data does not settle."""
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
                entry.tally.merge(body.tally, 0, Detail.shared_by(len(entries)))
            for name, count in body.counts.items():
                entry.chosen[name] = entry.chosen.get(name, 0) + count
            if body.alignment:
                entry.chosen.setdefault("alignment", body.alignment)

    def _about(self, body: Body, message: str) -> str:
        name = f', "{body.name}"' if len(self.bodies) > 1 else ""
        return f"{self.subject}{name}: {message}"

    def _members(
        self, groups: list[Indices], labels: list[str | None]
    ) -> Iterator[tuple[str | None, Indices]]:
        """The rows of each group. The bodies of an array are numbered from 0."""
        if not groups:
            yield None, np.arange(self.blocks[0].rotors.shape[1])
            return
        codes = np.concatenate(groups)
        if self.take.group_slot is None:
            labels = [str(number) for number in range(self.take.reader.interleaved)]
        order = codes.argsort(kind="stable")
        starts = codes[order].searchsorted(np.arange(len(labels)))
        yield from zip(labels, np.split(order, starts)[1:], strict=True)

    def _add(self, label: str | None, rows: Indices) -> None:
        """The bodies of one group."""
        take, times = self.take, np.arange(len(rows), dtype=float)
        if self._seconds:
            times = self._seconds.of(times if self.ticks is None else self.ticks[rows])
        algebras = streaming.algebras_of(take)
        for block, held, algebra in zip(take.blocks, self.blocks, algebras, strict=True):
            space = rigid.rotations() if block.tracks[0].is_pose else RotorSpace(algebra)
            for track, *column in zip(block.tracks, *held, strict=True):
                name = take.body_name(track, label)
                entry = track.name if take.group_slot is None else name
                self.bodies[name] = Body(name, entry, track, space, Poses(*column), rows, times)


def taken_apart(block: Block, whole: Poses) -> Poses:
    """A block's poses, with motors as rotations and positions."""
    if block.layout.signature != PGA3:
        return whole
    shape = whole.rotors.shape[:-1]
    rotors, positions = poses(whole.rotors.reshape(-1, len(PGA3.blades)))
    return Poses(rotors.reshape(*shape, 4), positions.reshape(*shape, 3))
