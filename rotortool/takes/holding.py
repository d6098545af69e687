"""The first pass over a take: its rows go into a spill, and its tracks' numbers into stores.

Every command that needs more than one row at a time reads its input through `HeldRows`. A file is
held whole, as one `HeldPart`. A pipe may never end, so its rows are handed on in parts, and
forgotten some time after they have been written.

A spill keeps data in memory up to a budget, and then on disk. A store gives numbers back body by
body. A group is the rows with one label, a block is the tracks of one layout, and a role is one
number of a track, such as "qw". A rule's reach is how many rows around a row it looks at. A batch
is some consecutive rows, a segment is consecutive rows of one group, and a body is one track in one
group. A part is the rows that are ready for work. A body's sampling is its typical step between
rows and between poses. A tick is the unit in which the clock is read.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.files.base import decoded
from rotortool.files.batch import Batch, LazyBatch
from rotortool.files.edited import EditedBatch
from rotortool.files.spill import Spill, SpilledArray
from rotortool.motion.bodies import by_body
from rotortool.motion.timing import STEP_SAMPLES, Reach, Sampling
from rotortool.takes.frame_batch import FrameBatch, GroupNumbers
from rotortool.takes.part import HeldBatch, HeldPart, Stores
from rotortool.takes.pauses import remember_pauses
from rotortool.takes.rule_context import RuleContext
from rotortool.takes.slicing import ALIGNMENT, Segment
from rotortool.takes.store import Ranges, Store, keys_of
from rotortool.takes.take import Take

T = TypeVar("T")

PIPE_ROWS = 1 << 20
"""A pipe that never makes us wait is handed on once so many rows are held."""
_HALVED = 1 << 20
"""A first batch of more bytes than this is worth the work of two threads."""
_KEPT_ROWS = 1 << 17
"""The least number of a pipe's rows that stay after they are written, for rules to look back on."""

Select = Callable[[Batch, Floats | None, Indices | None], tuple[Indices | None, list[Floats]]]
"""A filter of rows. It is given each batch in turn, with its times and the group of each row. It
returns the groups with −1 for the rows to leave out, and any further channels that are to be stored
beside the rows' numbers in the file."""


class _Parsed(NamedTuple):
    """A batch after all the work that any thread can do on it, in any order."""

    frames: FrameBatch
    readings: Floats | None
    """The clock's readings, before any wraps are counted."""
    notes: list[Floats]
    """What the `RuleContext` keeps of each row."""
    restore: LazyBatch
    numbers: list[SpilledArray | None]
    """For each block, the spilled numbers of its roles, if no "not tracked" cell is among them."""


class HeldRows:
    """The rows of a take that have been read, and are held until their results are known.

    Without `keeps_cells` only the poses and the times are held, and no batch can be read again.
    `select` may leave rows out, as `Select` describes.
    """

    def __init__(
        self, take: Take, select: Select | None = None, *, keeps_cells: bool = True
    ) -> None:
        self._take, self._table, self._select = take, take.table, select
        self._keeps_cells, self._spill = keeps_cells, Spill()
        self._stores = Stores.empty(len(take.table.blocks))
        self.rule_context = RuleContext.of(take.table)
        self.groups = GroupNumbers(take.table)
        self._rows = self._next_try = 0
        self._waiting, self._written = deque[HeldBatch](), deque[HeldBatch]()
        # For each group: the rows that were read, those in a part so far, and those forgotten.
        self._counts, self._done, self._forgotten = np.zeros((3, 1), np.int64)
        self._samplings: dict[tuple[int, int], Floats] = {}

    def parts(self, reach: Callable[[Sampling], Reach]) -> Iterator[HeldPart]:
        """Read the take, and yield it as one part or, from a pipe, as several.

        `reach` gives the rows that the rule needs (before, after) a row, for a sampling.
        """
        for _ in self.read(len):
            yield from self.part_of_pipe(reach)
        yield self.rest()

    def read(self, observe: Callable[[FrameBatch], T]) -> Iterator[T]:
        """Hold one batch after another, and yield what `observe`, on any thread, makes of each."""
        take, unwrapper = self._take, self._table.unwrapper()

        def parse(read: LazyBatch) -> tuple[_Parsed, T]:
            with np.errstate(all="ignore"):
                parsed = self._parsed(read(), unwrapper.readings)
                return parsed, observe(parsed.frames)

        for parsed, observed in take.pool.map(parse, _with_first_halved(take)):
            batch, groups = parsed.frames.batch, self.groups(parsed.frames)
            is_timed = self._table.clock.slot is not None
            ticks = unwrapper.ticks(batch, groups, parsed.readings) if is_timed else None
            self._hold(parsed, ticks, groups)
            take.pool.tidy()
            take.show_progress(self._rows)
            yield observed

    def rest(self) -> HeldPart:
        """Return the last part: all that has been read, and is in no part yet."""
        return self._part(self._counts, len(self._waiting), 0, is_last=True)

    def part_of_pipe(self, reach: Callable[[Sampling], Reach]) -> Iterator[HeldPart]:
        """Yield the part that later rows cannot change, if a pipe's rows should wait no longer.

        Call it after each batch. It yields at most one part, and none for a file. `reach` gives the
        rows that the rule needs (before, after) a row, for a sampling.
        """
        source = self._take.reader.source
        if not source.may_be_endless or self._rows < self._next_try:
            return
        waiting = self._rows - self._waiting[0].first_row
        if waiting < (ALIGNMENT if source.is_slow() else PIPE_ROWS):
            return
        self._next_try = self._rows + ALIGNMENT // 8
        before, after = self._view([], [], is_last=False).reach(reach)
        for block, group in list(self._samplings):
            if self._counts[group] < STEP_SAMPLES and not self._done[group]:
                del self._samplings[block, group]  # it is measured again, on more rows
        ready = np.maximum((self._counts - after) // ALIGNMENT * ALIGNMENT, self._done)
        if waiting >= PIPE_ROWS:  # a body that has not been seen for so long holds no one back
            recent = [b.groups for b in self._waiting if b.stop_row > self._rows - PIPE_ROWS // 2]
            absent = ~np.isin(np.arange(len(ready)), np.concatenate(recent))
            ready[absent] = self._counts[absent]
        late = (i for i, b in enumerate(self._waiting) if (b.stops > ready[b.groups]).any())
        due = next(late, len(self._waiting))
        if due or (ready > self._done).any():
            part = self._part(ready, due, before, is_last=False)
            yield part
            self._renew_stores(part)

    def _parsed(self, batch: Batch, readings: Callable[[Batch], Floats | None]) -> _Parsed:
        """Parse the numbers of a batch's tracks, and spill its cells if they are to be kept.

        `readings` reads the batch's clock, before any wraps are counted.
        """
        slots = [[block.slots[role] for role in block.roles] for block in self._table.blocks]
        edited = EditedBatch.of(batch)
        values = [edited.block(of_block) for of_block in slots]
        restore: LazyBatch = _not_kept
        spilled: Sequence[SpilledArray | None] = [None] * len(slots)
        if self._keeps_cells:
            restore, spilled = edited.spilled_with(self._spill, slots, values)
        frames = FrameBatch(self._table, batch, values)
        usable = [
            None if rotors.has_untracked else numbers
            for numbers, rotors in zip(spilled, frames.rotors, strict=True)
        ]
        return _Parsed(frames, readings(batch), self.rule_context.of_rows(frames), restore, usable)

    def _hold(self, parsed: _Parsed, ticks: Floats | None, groups: Indices | None) -> None:
        """Put a batch's times and numbers in the stores, with the rows of each group together.

        `ticks` has each row's time, or is None without a clock. `groups` has the number of each
        row's group, with −1 for the rows to leave out, or is None without groups.
        """
        frames, spill, stores = parsed.frames, self._spill, self._stores
        extra_channels: list[Floats] = []
        if self._select:
            groups, extra_channels = self._select(frames.batch, ticks, groups)
        order, group_numbers, sizes = _by_group(groups, len(frames))
        if (lacking := group_numbers.max(initial=0) + 1 - len(self._counts)) > 0:
            states = np.pad([self._counts, self._done, self._forgotten], ((0, 0), (0, lacking)))
            self._counts, self._done, self._forgotten = states
        ranges = Ranges(keys_of(group_numbers, self._counts[group_numbers]), sizes)
        self._counts[group_numbers] += sizes
        first_row, self._rows = self._rows, self._rows + len(frames)

        def put(store: Store, channels: list[Floats], tracks: int = 1) -> None:
            if order is not None:
                channels = [c.reshape(tracks, len(frames)).take(order, 1).ravel() for c in channels]
            store.put(ranges.in_tracks(range(tracks)), spill.put(channels), self._rows)

        if ticks is not None:
            put(stores.ticks, [ticks])
        if parsed.notes:
            put(stores.notes, parsed.notes)
        if order is not None or self._select:
            put(stores.rows, [np.arange(first_row, self._rows, dtype=float), *extra_channels])
        for rotors, spilled, store in zip(
            frames.rotors, parsed.numbers, stores.numbers, strict=True
        ):
            block = rotors.block
            if spilled and order is None:
                store.put(ranges.in_tracks(range(len(block))), spilled, self._rows)
            else:
                put(store, list(map(rotors.written, block.roles)), len(block))
        row_bytes = frames.batch.nbytes / max(len(frames), 1) if frames.batch.lines is None else 0
        self._waiting.append(
            HeldBatch(
                parsed.restore,
                first_row,
                self._rows,
                row_bytes,
                group_numbers,
                self._counts[group_numbers],
                ranges,
                None if order is None else spill.put([order]),
            )
        )

    def _part(self, ready: Indices, batches: int, look_back: int, *, is_last: bool) -> HeldPart:
        """Hand on each group's rows up to `ready`, and so many of the waiting `batches`.

        At least `look_back` written rows for each group stay held, as context for the next part.
        `is_last` says that the input has ended, so that nothing need be forgotten.
        """
        groups = np.flatnonzero(ready > self._done).tolist()
        segments = [Segment(g, int(self._done[g]), int(ready[g])) for g in groups]
        self._done = ready.copy()
        due = [self._waiting.popleft() for _ in range(batches)]
        part = self._view(segments, due, is_last=is_last)
        self._written += due
        if not is_last:
            self._forget(max(_KEPT_ROWS, look_back * len(self._counts)))
        return part

    def _view(self, segments: list[Segment], due: list[HeldBatch], *, is_last: bool) -> HeldPart:
        """Return a part that sees all the rows that are held now.

        `segments` are the rows that it is to work out, and `due` the batches that it is to write.
        `is_last` says that no part follows.
        """
        held = [*self._written, *due, *self._waiting]
        extent = self._forgotten.copy(), self._counts.copy()
        take, context = self._take, self.rule_context
        return HeldPart(
            take, context, self._stores, *extent, segments, due, held, is_last, self._samplings
        )

    def _renew_stores(self, part: HeldPart) -> None:
        """Go on in new stores, without the forgotten rows: tasks may still read the old ones.

        `part` is the one that was just handed on. The beginning of a long pause is copied from it.
        """
        oldest = (self._written or self._waiting)[0]
        self._stores = self._stores.since(oldest.stop_row)
        # The stores now have each group's rows from its first in a batch that is still held.
        self._forgotten = self._counts.copy()
        for batch in reversed([*self._written, *self._waiting]):
            self._forgotten[batch.groups] = batch.stops - batch.ranges.sizes
        is_cut = (part.firsts < self._forgotten) & (self._forgotten < self._counts)
        for group in np.flatnonzero(is_cut).tolist():
            kept = Segment(group, int(self._forgotten[group]), int(self._done[group]))
            self._forgotten[group] = remember_pauses(part, kept, self._stores)

    def _forget(self, kept_rows: int) -> None:
        """Drop the written batches that ended more than `kept_rows` before the newest one."""
        newest = self._written[-1].stop_row if self._written else 0
        while self._written and self._written[0].stop_row < newest - kept_rows:
            self._written.popleft()


def _with_first_halved(take: Take) -> Iterator[LazyBatch]:
    """Yield the batches of a take. A binary file may have just one, so its first is halved."""
    batches, head = take.lazy_batches(), take.reader.head
    if take.step is None and head.lines is None and len(head) > 1 and head.nbytes > _HALVED:
        batch = next(batches)()
        first, second = batch.slice(0, len(batch) // 2), batch.slice(len(batch) // 2, len(batch))
        first.warnings = batch.warnings
        yield from map(decoded, (first, second))
    yield from batches


def _not_kept() -> Batch:
    """Fail, in place of reading again a batch whose cells were not kept."""
    raise AssertionError("the cells of this take were not kept")


def _by_group(groups: Indices | None, rows: int) -> tuple[Indices | None, Indices, Indices]:
    """Return the order that brings each group's rows together, the groups, and their sizes.

    Rows of group −1 are left out. Without groups, the order is None. `groups` has the number of
    each row's group, for a batch of so many `rows`.
    """
    if groups is None:
        return None, np.zeros(1, np.int64), np.array([rows])
    picked = np.flatnonzero(groups >= 0)
    order, numbers, bodies = by_body(groups[picked])
    return picked[order], numbers, bodies.sizes
