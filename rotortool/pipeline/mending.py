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
from rotortool.files.arrow import Mask
from rotortool.files.stream import Parcel
from rotortool.layouts.layout import POSITION
from rotortool.motion.mender import Flag, Mended, Mender
from rotortool.motion.poses import Poses
from rotortool.pipeline import bodies, rotors
from rotortool.pipeline.assembly import Assembly, Output
from rotortool.pipeline.bodies import Feed, Motion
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


@dataclass
class _Held:
    """A batch and its results."""

    motion: Motion
    tracks: list[Mended]


class _Mending(Command):
    """Streams each track of each body through a `Mender`, and puts the rows back in order."""

    fill: bool

    def __init__(self, dataset: Dataset, output: Output) -> None:
        super().__init__(dataset, output)
        self._algebras, self._max_gap = bodies.algebras_of(dataset), bodies.max_gap(dataset)
        if bodies.seem_interleaved(dataset):
            dataset.warn(f"many rows repeat the time before them ({bodies.GROUP_ADVICE})")

    def tasks(self, parcels: Iterator[Parcel], flow: Flow) -> Iterator[Task]:
        feed, queue, options = Feed(self.dataset), deque[Motion](), self.options
        mender = Mender(
            self._algebras,
            self._max_gap,
            feed.flow,
            signed=[track.layout.linear for track in self.tracks],
            fill=self.fill,
            despike=options.despike,
            unfreeze=options.unfreeze,
        )

        def task(blocks: list[Mended]) -> Task:
            tracks = [Mended(Poses(r[0], p[0]), flags[0]) for (r, p), flags in blocks]
            return partial(self._piece, _Held(queue.popleft(), tracks))

        for motion in flow.map(partial(Motion.read, self), parcels):
            queue.append(motion)
            yield from map(task, mender.push(feed(motion)))
            feed.check(mender.present)
        yield from map(task, mender.finish())

    @abstractmethod
    def _piece(self, held: _Held) -> Piece: ...


def _has(flags: NDArray[np.uint16], flag: Flag) -> Mask:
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
