"""Give held rows to a rule as trajectories, and keep its results until the rows are written.

Commands that look at neighbouring rows, such as `repair` and `smooth`, get a `HeldPart` from
`holding`. They `map` a rule over it, `put` the results, and later `fill` each batch with them.

A part is the rows that are ready for work: all of a file, or some of a pipe. A group is the rows
that have one label, a block is the tracks of one layout, and a body is one track in one group. A
segment is consecutive rows of one group. A slice is the segments and tracks that one call of a rule
gets. Its core is the segments' own rows, without the context that is added around them. A store
keeps some numbers, its channels, for each row of each body.

A rule's reach is how many rows it needs (before, after) a row, and depends on the sampling: each
body's typical step between rows and between poses. `Ranges` name rows by their keys in a store. A
trajectory is the times and poses that a rule is given. A tick is the unit in which the clock is
read, and a spill keeps data in memory up to a budget, and then on disk.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.files.batch import LazyBatch
from rotortool.files.spill import Spill, SpilledArray
from rotortool.motion.bodies import Bodies, shares
from rotortool.motion.timing import STEP_SAMPLES, Reach, Sampling
from rotortool.motion.trajectory import Trajectory
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.rule_context import RuleContext
from rotortool.takes.slicing import Segment, packed, split, with_context
from rotortool.takes.store import Ranges, Store, keys_of
from rotortool.takes.take import Take
from rotortool.takes.values import BlockValues

T = TypeVar("T")
S = TypeVar("S", bound=Segment)


class Stores(NamedTuple):
    """All the stores that hold a take's bodies."""

    numbers: list[Store]
    """For each block, the numbers of its roles ("qw", "x" and so on), with NaN for "not
    tracked"."""
    ticks: Store
    """For each group, its times in ticks of the clock. It is empty if the take has no clock."""
    rows: Store
    """For each group, its rows' numbers in the file. It is empty if one group has all the rows."""
    notes: Store
    """For each group, the channels of `RuleContext.of_rows`, such as each row's episode."""
    results: defaultdict[tuple[int, str], Store]
    """What a command has worked out, by the block and by a name of the command's choice."""

    @classmethod
    def empty(cls, blocks: int) -> "Stores":
        """Return stores with nothing in them, for a take of so many blocks."""
        return cls([Store() for _ in range(blocks)], Store(), Store(), Store(), defaultdict(Store))

    def since(self, age: int) -> "Stores":
        """Return new stores, without what was put before `age` rows had been read."""
        results = {name: store.since(age) for name, store in self.results.items()}
        numbers = [store.since(age) for store in self.numbers]
        ticks, rows, notes = (store.since(age) for store in (self.ticks, self.rows, self.notes))
        return Stores(numbers, ticks, rows, notes, defaultdict(Store, results))


class HeldBatch(NamedTuple):
    """A batch that has been read, and waits for the second pass to write it."""

    restore: LazyBatch
    """Gives the batch again, from memory or from disk."""
    first_row: int
    stop_row: int
    row_bytes: float
    """The mean size of a binary row, which may hold an image; 0 in text."""
    groups: Indices
    """The groups that have rows in it."""
    stops: Indices
    """How many rows each of those groups has had by the end of the batch."""
    ranges: Ranges
    """The batch's rows in the stores, group after group, in the first track of a block."""
    order: SpilledArray | None
    """The batch's rows in the order of `ranges`, unless that is their own."""


@dataclass(frozen=True)
class Slice(Generic[S]):
    """Some segments of some tracks of one block: the bodies that a rule is given at once.

    The trajectory has each segment of the first track, then each of the second, and so on. The core
    is the segments' own rows. In a long track, rows on both sides are added for context.
    """

    block: int
    tracks: range
    segments: Sequence[S]
    values: BlockValues
    """The numbers that the trajectory's poses were made from."""
    trajectory: Trajectory
    core_starts: Indices
    """For each body, where its core starts in the trajectory."""
    ranges: Ranges
    """The rows of the core in the stores."""
    runs: Ranges
    """All the rows of the trajectory, keyed by group alone, as in the store of times."""

    @cached_property
    def core(self) -> Indices | slice:
        """The rows of the trajectory that are in the core."""
        count = int(self.ranges.sizes.sum())
        if len(self.core_starts) == 1 or count == len(self.trajectory):
            return slice(int(self.core_starts[0]), int(self.core_starts[0]) + count)
        return Bodies.of_sizes(self.ranges.sizes).counting(self.core_starts)

    def has(self, rows: Indices) -> Mask:
        """Whether each of some rows of the trajectory is in the core."""
        owners = self.trajectory.bodies.owners(rows)
        offsets = rows - self.core_starts[owners]
        return np.asarray((offsets >= 0) & (offsets < self.ranges.sizes[owners]))

    def bodies(self) -> list[tuple[int, S]]:
        """Return the track and the segment of each body of the trajectory."""
        return [(track, segment) for track in self.tracks for segment in self.segments]


@dataclass
class HeldPart:
    """The rows of a take that are ready to be worked on: all of a file, or some of a pipe."""

    take: Take
    rule_context: RuleContext
    stores: Stores
    firsts: Indices
    """For each group, the first row that is still held."""
    counts: Indices
    """For each group, how many rows have been read."""
    segments: list[Segment]
    """The rows whose results are to be worked out now."""
    batches: list[HeldBatch]
    """The batches that can be written once the segments have been worked out."""
    held: list[HeldBatch]
    """All the batches that can be read again, in order."""
    is_last: bool
    samplings: dict[tuple[int, int], Floats]
    """By block and group, the `Sampling` of each track as an array (3, tracks)."""
    _spill: Spill = field(default_factory=Spill)
    _still: dict[tuple[int, int, int, int], bool] = field(default_factory=dict)

    def map(
        self,
        rule: Callable[[Slice[S]], T],
        reach: Callable[[Sampling], Reach],
        segments: Iterable[S],
        *,
        skips_still_rows: bool = True,
    ) -> Iterator[tuple[Slice[S], T]]:
        """Run a rule on each track of some segments, on all threads. Yield each slice and result.

        The context of a segment is what the rule can `reach`. With `skips_still_rows`, it also has
        the far end of a dropout or a standstill that goes on beyond that. The slices come in the
        order of the segments.
        """

        def run(work: tuple[int, range, list[S]]) -> tuple[Slice[S], T]:
            # Coordinates near the limits of float64 overflow; such rows then stay missing.
            with np.errstate(all="ignore"):
                slice_ = self._slice(*work, reach, skips_still_rows)
                return slice_, rule(slice_)

        def works() -> Iterator[tuple[int, range, list[S]]]:
            for pack, most_tracks in packed(segments):
                self._measure_sampling([segment.group for segment in pack])
                for index, block in enumerate(self.take.table.blocks):
                    yield from ((index, tracks, pack) for tracks in shares(len(block), most_tracks))

        return self.take.pool.map(run, works())

    def slices(self) -> list[Segment]:
        """Return the part's segments, with the long ones split, in the order that packs best."""
        ordered = sorted(self.segments, key=lambda segment: segment.size)
        return [shorter for segment in ordered for shorter in split(segment)]

    def reach(self, reach: Callable[[Sampling], Reach]) -> Reach:
        """Return the most rows (before, after) a row that a rule needs in any body.

        `reach` gives those for a sampling, which is measured here if it has not been yet.
        """
        groups = np.flatnonzero(self.counts).tolist()
        self._measure_sampling(groups)
        arrays = [self.samplings[b, g] for b in range(len(self.stores.numbers)) for g in groups]
        return reach(_as_sampling(np.hstack(arrays))) if arrays else Reach(0, 0)

    def put(self, block: int, name: str, ranges: Ranges, values: Sequence[NDArray[Any]]) -> None:
        """Keep a result of a block under a name. `values` is (channels, n) for n rows."""
        age = self.held[-1].stop_row
        self.stores.results[block, name].put(ranges, self._spill.put(values), age)

    def put_core(
        self, slice_: Slice[S], name: str, values: Sequence[NDArray[Any]], rows: Mask | None = None
    ) -> None:
        """Keep the core of a result (channels, rows of the slice); only the `rows` if given."""
        ranges, values = slice_.ranges, [channel[slice_.core] for channel in values]
        if rows is not None:
            places = np.flatnonzero(rows[slice_.core])
            ranges, values = Ranges.of_keys(ranges.keys(places)), [v[places] for v in values]
        self.put(slice_.block, name, ranges, values)

    def frames(self, batch: HeldBatch) -> FrameBatch:
        """Read a held batch again."""
        return FrameBatch(self.take.table, batch.restore())

    def fill(
        self, batch: HeldBatch, block: int, name: str, out: Sequence[NDArray[Any]] | NDArray[Any]
    ) -> None:
        """Write the result `name` of a block, for the rows of a batch, into `out`.

        `out` is (channels, tracks × rows), in the batch's order. Rows with no result stay.
        """
        store = self.stores.results.get((block, name), Store())
        tracks = len(self.take.table.blocks[block])
        ranges = batch.ranges.in_tracks(range(tracks))
        if batch.order is None:
            store.fill(ranges, out)
            return
        firsts = np.arange(tracks) * (batch.stop_row - batch.first_row)
        places = (firsts[:, None] + batch.order()[0]).ravel()
        by_group = np.array([channel[places] for channel in out])
        store.fill(ranges, by_group)
        for channel, values in zip(out, by_group, strict=True):
            channel[places] = values

    def ticks(self, ranges: Ranges) -> Floats:
        """Return the times of some rows of the groups. Without a clock, a group counts its rows.

        The array is (n,), in ticks.
        """
        if self.stores.ticks:
            return np.asarray(self.stores.ticks.get(ranges, 1)[0])
        return ranges.indices().astype(float)

    def first_time(self) -> float:
        """Return the time of the first held row that has one, or NaN if no leading row has."""
        group = int(np.argmax(self.counts > self.firsts))
        first, stop = int(self.firsts[group]), int(self.counts[group])
        times = self.ticks(Segment.ranges([Segment(group, first, min(first + STEP_SAMPLES, stop))]))
        return float(next(iter(times[np.isfinite(times)]), np.nan))

    def rows(self, ranges: Ranges) -> Indices:
        """Return the numbers in the file, from 0, of some rows of the groups."""
        if self.stores.rows:
            return np.asarray(self.stores.rows.get(ranges, 1)[0], np.int64)
        return ranges.indices()

    def file_rows(self, slice_: Slice[S], rows: Indices) -> Indices:
        """Return the numbers in the file, from 0, of some rows of a slice's trajectory."""
        keys = slice_.runs.keys(rows)
        return self.rows(Ranges(keys, np.ones_like(keys)))

    def values(self, block: int, ranges: Ranges) -> BlockValues:
        """Load the numbers of some rows of a block.

        `block` is its index, and `ranges` has the rows of each wanted track in turn.
        """
        tracks = self.take.table.blocks[block]
        numbers = self.stores.numbers[block].get(ranges, len(tracks.roles))
        by_role = dict(zip(tracks.roles, numbers, strict=True))
        return BlockValues(tracks, by_role, self.take.options.backend)

    def _slice(
        self,
        block: int,
        tracks: range,
        segments: list[S],
        reach: Callable[[Sampling], Reach],
        skips_still_rows: bool,
    ) -> Slice[S]:
        """Load some segments of some tracks of a block, with their context, as one trajectory.

        The context is as many rows as `reach` gives. With `skips_still_rows`, it also has the far
        end of a dropout or a standstill that goes on beyond those.
        """
        by_segment = np.array([self.samplings[block, s.group][:, tracks] for s in segments])
        sampling = _as_sampling(by_segment.transpose(1, 2, 0).reshape(3, -1))
        margins = reach(sampling)
        runs = []  # the track, the group, the first row and the length of each run to load
        # For each body: its rows, its first row, and the rows of context before its core.
        sizes, firsts, leading_rows = [], [], []
        for track in tracks:
            for segment in segments:
                held = range(self.firsts[segment.group], self.counts[segment.group])
                is_still = partial(self.is_still, block, track, segment.group)
                needed = with_context(
                    segment, held, margins, is_still if skips_still_rows else None
                )
                runs += [(track, segment.group, run.start, len(run)) for run in needed]
                sizes.append(sum(map(len, needed)))
                firsts.append(needed[0].start)
                leading_rows.append(
                    sum(len(range(r.start, min(r.stop, segment.start))) for r in needed)
                )
        track_of, groups, starts, lengths = np.array(runs).T
        values = self.values(block, Ranges(keys_of(groups, starts, track_of), lengths))
        rows = Ranges(keys_of(groups, starts), lengths)
        bodies = Bodies.of_sizes(np.array(sizes))
        trajectory = Trajectory(
            self.take.table.spaces[block],
            self.ticks(rows),
            values.unit_poses(),
            bodies,
            sampling,
            np.array(firsts),
            second=self.rule_context.second,
            metre=self.rule_context.metres[block][tracks].repeat(len(segments)),
            commanded=self.rule_context.commanded[block][tracks].repeat(len(segments)),
        )
        if channels := self.rule_context.channels:
            trajectory = self.rule_context.applied(
                trajectory, self.stores.notes.get(rows, channels)
            )
        core = Segment.ranges(segments).in_tracks(tracks)
        return Slice(
            block, tracks, segments, values, trajectory, bodies.starts + leading_rows, core, rows
        )

    def is_still(self, block: int, track: int, group: int, rows: range) -> bool:
        """Whether a body has one and the same pose in all these rows, or none in any.

        The body is the `track` of a `block` in a `group`, all by index, and `rows` count within the
        group. The answer is cached by the first row.
        """
        key = block, track, group, rows.start
        if key not in self._still:
            ranges = Ranges(keys_of(group, np.array([rows.start]), track), np.array([len(rows)]))
            sizes = np.abs(self.values(block, ranges).values)
            self._still[key] = bool(np.isnan(sizes).any(axis=0).all() or not np.diff(sizes).any())
        return self._still[key]

    def _measure_sampling(self, groups: list[int]) -> None:
        """Measure the sampling of each body of some groups, unless that has been done.

        It is measured once, on the body's leading rows, so that all its slices share it.
        """
        if not (new := [group for group in groups if (0, group) not in self.samplings]):
            return
        ranges = Ranges(keys_of(np.array(new), 0), np.minimum(self.counts[new], STEP_SAMPLES))
        times = self.ticks(ranges)
        for index, block in enumerate(self.take.table.blocks):
            in_block = ranges.in_tracks(range(len(block)))
            present, bodies = (
                ~self.values(index, in_block).missing(),
                Bodies.of_sizes(in_block.sizes),
            )
            sampling = np.array(
                Sampling.of(np.tile(times, len(block)), present, bodies), np.float64
            )
            by_group = sampling.reshape(3, len(block), len(new)).transpose(2, 0, 1)
            self.samplings |= {
                (index, group): of_group for group, of_group in zip(new, by_group, strict=True)
            }


def _as_sampling(array: Floats) -> Sampling:
    """Unpack an array (3, bodies): the step of rows, that of poses, and the rows per pose."""
    return Sampling(array[0], array[1], array[2].astype(np.intp))
