"""The commands that judge each row by its neighbours: check and repair."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rotortool.files import arrow
from rotortool.files.arrow import Indices, Mask
from rotortool.files.stream import Parcel
from rotortool.layouts.layout import POSITION
from rotortool.motion.mender import Flag, Mended, Mender
from rotortool.motion.poses import Poses
from rotortool.pipeline import bodies, rotors
from rotortool.pipeline.assembly import Assembly, Output
from rotortool.pipeline.bodies import Bodies, Motion
from rotortool.pipeline.command import Command, Piece, Task
from rotortool.pipeline.dataset import Dataset
from rotortool.pipeline.flow import Flow
from rotortool.pipeline.options import DEFAULT_TOLERANCE
from rotortool.stats.tally import Observations

MARK_COLUMN = "repair"
MARKS = ("normalized", "flipped", "despiked", "unfrozen", "filled", "missing")
"""What `--mark` says of a row. In NPY, the sum of 1, 2, 4, … in this order."""

_FOUND = {
    "flips": Flag.FLIP,
    "spikes": Flag.SPIKE,
    "frozen": Flag.FROZEN,
    "time_faults": Flag.TIME_FAULT,
}


class _Held:
    """A batch that waits for the rows after it to settle its own."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self.tracks = [
            Mended(Poses(*map(np.empty_like, poses)), np.zeros(len(motion.frame), np.uint8))
            for poses in motion.poses
        ]
        self.waiting = 0


@dataclass
class _Lane:
    """One track of one body, and the rows whose results are still to come."""

    index: int
    mender: Mender
    owed: deque[tuple[_Held, Indices]]

    def deliver(self, mended: Mended) -> None:
        done = 0
        while done < len(mended.flags):
            held, rows = self.owed.popleft()
            count = min(len(rows), len(mended.flags) - done)
            if count < len(rows):
                self.owed.appendleft((held, rows[count:]))
            run = rows[count - 1] - rows[0] == count - 1
            places = slice(rows[0], rows[0] + count) if run else rows[:count]
            target, these = held.tracks[self.index], slice(done, done + count)
            target.poses.rotors[places] = mended.poses.rotors[these]
            target.poses.positions[places] = mended.poses.positions[these]
            target.flags[places] = mended.flags[these]
            held.waiting -= count
            done += count


class _Mending(Command):
    """Streams each track of each body through a `Mender`, and puts the rows back in order."""

    fill: bool

    def __init__(self, dataset: Dataset, output: Output) -> None:
        super().__init__(dataset, output)
        self._algebras, self._max_gap = bodies.algebras_of(dataset), bodies.max_gap(dataset)
        if bodies.seem_interleaved(dataset):
            dataset.warn(f"many rows repeat the time before them ({bodies.GROUP_ADVICE})")

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        present, queue = Bodies(self.dataset, self._lanes), deque[_Held]()
        for motion in flow.map(partial(Motion.read, self), parcels):
            self._finish(present, motion)
            queue.append(held := _Held(motion))
            for lanes, rows, times in present.present(motion):
                for lane, poses in zip(lanes, motion.of(rows), strict=True):
                    lane.owed.append((held, rows))
                    held.waiting += len(rows)
                    lane.deliver(lane.mender.push(times, poses))
            while queue and not queue[0].waiting:
                yield partial(self._piece, queue.popleft())
        self._finish(present, None)
        while queue:
            yield partial(self._piece, queue.popleft())

    @abstractmethod
    def _piece(self, held: _Held) -> Piece: ...

    def _lanes(self, label: str | None) -> list[_Lane]:
        options = self.options
        mender = partial(
            Mender,
            max_gap=self._max_gap,
            fill=self.fill,
            despike=options.despike,
            unfreeze=options.unfreeze,
        )
        return [
            _Lane(i, mender(self._algebras[i], signed=track.layout.linear), deque())
            for i, track in enumerate(self.tracks)
        ]

    def _finish(self, present: Bodies[list[_Lane]], motion: Motion | None) -> None:
        for lanes in present.ended(motion):
            for lane in lanes:
                lane.deliver(lane.mender.finish())


def _has(flags: NDArray[np.uint8], flag: Flag) -> Mask:
    mask: Mask = flags & np.uint8(flag) != 0
    return mask


class Check(_Mending):
    """Counts what is wrong, and writes nothing."""

    fill = False

    def __init__(self, dataset: Dataset, output: Output) -> None:
        super().__init__(dataset, output)
        if "time_faults" in self.options.gates() and dataset.clock.slot is None:
            dataset.warn("--fail-on time found no time column; name it with --time")

    def gates(self) -> list[str]:
        return ["drifted", "singular", *self.options.gates()]

    def _piece(self, held: _Held) -> Piece:
        motion, seen = held.motion, []
        tolerance = DEFAULT_TOLERANCE if self.options.tol is None else self.options.tol
        for source, unit, mended in zip(motion.sources, motion.units, held.tracks, strict=True):
            # A rotor beside a missing position still drifts.
            drift = np.where(np.isnan(unit.values[0]), np.nan, unit.measures["drift_before"])
            found = {name: _has(mended.flags, flag) for name, flag in _FOUND.items()}
            seen.append(unit.observations(drifted=drift > tolerance, **found))
            seen[-1].measures = {"drift_before": drift}
            seen[-1].traces = self.traces(source.roles())
        return self.piece(seen, motion.frame, motion.groups)


class Repair(_Mending):
    """Normalizes, makes signs continuous and fills gaps. No column order is needed."""

    fill = True

    def __init__(self, dataset: Dataset, output: Output) -> None:
        super().__init__(dataset, output)
        self._assembly = Assembly(dataset, output, last=[MARK_COLUMN] * self.options.mark)
        self.plan = self._assembly.plan

    def _piece(self, held: _Held) -> Piece:
        motion = held.motion
        frame = motion.frame
        passed_over = self.dataset.passed_over(frame, motion.groups)
        seen, results, marks = [], [], np.zeros(len(frame), np.uint8)
        for index in range(len(self.tracks)):
            observations, values, done = self._track(held, index, passed_over)
            seen.append(observations)
            results.append([values])
            marks |= done
        added = [self._marks(marks * ~passed_over)] if self.options.mark else []
        batch = self._assembly.batch(frame, results, added=added)
        batch = self.kept_rows(batch, [unit.singular & ~passed_over for unit in motion.units])
        return self.piece(seen, frame, motion.groups, batch)

    def _track(
        self, held: _Held, index: int, passed_over: Mask
    ) -> tuple[Observations, dict[str, NDArray[Any]], NDArray[np.uint8]]:
        source, unit = held.motion.sources[index], held.motion.units[index]
        track, (poses, flags) = source.track, held.tracks[index]
        found = {name: _has(flags, flag) for name, flag in _FOUND.items()}
        filled, unfilled = _has(flags, Flag.FILLED), _has(flags, Flag.UNFILLED)
        despiked = found["spikes"] & self.options.despike
        unfrozen = found["frozen"] & self.options.unfreeze
        discarded, lost = despiked | unfrozen, np.isnan(unit.values[0])
        keep = passed_over | (unfilled & unit.missing & lost)
        if self.options.on_singular == "keep":
            keep, filled = keep | unit.singular, filled & ~unit.singular
        values = rotors.roles_beside(source, unit, poses, own=~(lost | discarded))
        if track.has_position:
            # A tracker that loses a rotation may still know the position. Zeros say it does not.
            positions = source.positions()
            own = np.isfinite(positions).all(axis=0) & (~lost | positions.any(axis=0)) & ~discarded
            own |= unfilled & ~discarded & ~unit.singular
            values |= {role: np.where(own, source.role(role), values[role]) for role in POSITION}
        values = source.kept(source.stored(values, self.options.digits), keep)
        changed = source.differs(values)
        seen = unit.observations(changed=changed, filled=filled, unfilled=unfilled, **found)
        after = rotors.drift(track.layout, values, self.options.backend)
        seen.measures["drift_after"] = np.where(keep, np.nan, after)
        seen.traces = {n: np.where(unfilled, np.nan, v) for n, v in self.traces(values).items()}
        normalized, negated = unit.measures["error"] > 0, _has(flags, Flag.NEGATED)
        done = [normalized, negated, despiked, unfrozen, filled, unfilled]
        return seen, values, np.packbits(done, axis=0, bitorder="little")[0]

    def _marks(self, codes: NDArray[np.uint8]) -> pa.Array:
        if self.output.format == "npy":
            return arrow.wrap(codes)
        words = [
            "+".join(word for bit, word in enumerate(MARKS) if code >> bit & 1)
            for code in range(1 << len(MARKS))
        ]
        return arrow.take(arrow.strings(["unchanged", *words[1:]]), codes.astype(np.int8))
