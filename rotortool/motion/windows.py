"""Cuts each body of a stream into overlapping windows at fixed rows.

Where a body's window starts and ends depends on its own row count alone, never on how the rows
arrived or on the other bodies. Whatever is computed from the windows is therefore the same, bit
for bit, for any batching.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies, by_body, grown, of_like_size, shares
from rotortool.motion.cadence import STEP_SAMPLES, Cadence, MaxGap, Timing, own_step, typical_steps
from rotortool.motion.poses import Poses
from rotortool.motion.roll import Arrival
from rotortool.motion.rows import Flow
from rotortool.motion.tape import StreamRows, Tape

# Rows of context beyond the longest gap. The farthest any rule looks is that for frozen poses:
# to the end of a run, and then for chance repeats beyond it.
CONTEXT_ROWS = 512
CONTEXT = MaxGap(CONTEXT_ROWS, in_samples=True)

# A track that has a pose in more than this share of the rows cannot be a slower one.
SPARSE = 2 / 3

# With a long `MaxGap` the core grows with the margins, so that no row is worked on twice over.
CORE_PER_MARGIN = 4

# Rows of all the bodies in a window: enough to hide the cost of a NumPy call, and of handing
# Python's lock to another thread. More fall out of the cache.
WINDOW_ROWS = 49152

_PROGRESS = np.dtype(
    [
        ("step", np.float64),  # the typical one; 0 until it is known
        ("held", np.intp),  # how many rows are held,
        ("settled", np.intp),  # how many of those were in a core,
        ("due", np.intp),  # and at how many there is work to do
        ("first_held", np.intp),  # in rows of the stream
        ("first_unsettled", np.intp),
    ]
)

_OWN_STEP = np.dtype([("step", np.float64), ("rows", np.intp)])


@dataclass(frozen=True)
class Cut:
    """Rows of some groups, end to end: of each a core, between margins that are only context.

    The cores of a group's successive cuts tile its rows. All tracks share a cut and its clock.
    """

    groups: Indices
    rows: Indices  # in the stream
    clock: Timing
    core_starts: Indices
    core_stops: Indices
    held: Indices  # rows in the stream, among which are
    reaches: Indices  # (3, groups): the start of each one's reach and cut, and the reach's stop

    @property
    def bodies(self) -> Bodies:
        return self.clock.bodies

    @cached_property
    def core(self) -> StreamRows:
        """Which of the cut's rows are in a core."""
        if len(self.groups) == 1:
            return slice(int(self.core_starts[0]), int(self.core_stops[0]))
        return Bodies.of_sizes(self.core_stops - self.core_starts).counting(self.core_starts)

    def in_stream(self, rows: StreamRows = slice(None)) -> StreamRows:
        """Some of the cut's rows in the stream: as a slice, which is quicker, if they are one."""
        found = self.rows[rows]
        if len(self.groups) == 1 and found[-1] - found[0] == len(found) - 1:
            return slice(int(found[0]), int(found[-1]) + 1)
        return found


class Surroundings(NamedTuple):
    """One body of a window, with all the rows within reach of its core."""

    poses: Poses
    clock: Timing
    core: slice
    first: int  # the row here that is the body's first in the window


@dataclass(frozen=True)
class Window:
    """A cut through some tracks of one block, track after track.

    A body is one track of one group. Rules get the rows of all as one array, and keep to `bodies`.
    """

    cut: Cut
    block: int
    tracks: range
    block_tracks: int
    tapes: tuple[Tape, Tape, Tape]  # times, rotors, positions
    cadences: Cadence  # of each body; the cut's clock has that of all the rows of each group

    @cached_property
    def bodies(self) -> Bodies:
        return Bodies.of_sizes(self.tiled(self.cut.bodies.sizes))

    @cached_property
    def ids(self) -> Indices:
        """For each body a small number that it keeps, by which to look up its state."""
        return np.add.outer(self.tracks, self.cut.groups * self.block_tracks).ravel()

    @cached_property
    def core_starts(self) -> Indices:
        return self.in_each_track(self.cut.core_starts)

    @cached_property
    def core_stops(self) -> Indices:
        return self.in_each_track(self.cut.core_stops)

    @property
    def fresh(self) -> Mask:
        """Which bodies begin here, so that any state under their number is another's."""
        fresh: Mask = self.core_starts == self.bodies.starts
        return fresh

    @property
    def core(self) -> Mask:
        core = np.zeros(len(self.cut.rows), dtype=np.bool_)
        core[self.cut.core] = True
        return self.tiled(core)

    def cadence(self, rows: Indices) -> Cadence:
        """That of the body of each of these rows."""
        return self.cadences.of(self.bodies.owners(rows))

    def tiled(self, values: NDArray[Any]) -> NDArray[Any]:
        """What the cut has for each row or group, once for each track."""
        return values if len(self.tracks) == 1 else np.tile(values, len(self.tracks))

    def in_each_track(self, rows: Indices) -> Indices:
        """Rows of the cut as rows of the window."""
        return (len(self.cut.rows) * np.arange(len(self.tracks))[:, None] + rows).ravel()

    def read(self, tape: Tape) -> NDArray[Any]:
        """A copy of the window's rows, (n, width)."""
        return tape.read(self.cut.in_stream(), self.tracks)

    def surroundings(self, body: int) -> Surroundings:
        """For a rule that seldom needs to look far, and would not pay for wider margins."""
        cut = self.cut
        track, group = divmod(body, len(cut.groups))
        start, own, stop = cut.reaches[:, group]
        rows, (times, *tapes) = cut.held[start:stop], self.tapes
        poses = Poses(*(tape.read(rows, self.tracks[track : track + 1]) for tape in tapes))
        cadence = cut.clock.cadence.of(np.array([group]))
        clock = Timing(times.read(rows)[:, 0], Bodies(np.array([0, len(rows)])), cadence)
        shift = own - start - cut.bodies.starts[group]
        core = slice(cut.core_starts[group] + shift, cut.core_stops[group] + shift)
        return Surroundings(poses, clock, core, own - start)

    def write(self, tape: Tape, values: NDArray[Any]) -> None:
        """Put the cores of the window's rows, (n, width), in their places."""
        cut = self.cut
        by_track = values.T.reshape(values.shape[1], len(self.tracks), len(cut.rows))
        core = cut.core
        cores = by_track[..., core] if isinstance(core, slice) else by_track.take(core, axis=2)
        tape.write(cut.in_stream(core), self.tracks, cores)


class Windows:
    """Holds the rows of a stream until they fill a window.

    Cuts come in rounds. No body is twice in a round, so its windows may be worked on at once,
    and may carry state to the next round. A margin is `context` more than the longest gap, and
    `reach` rows on each side of a core are held for `Window.surroundings`. Use up each iterator
    before the next call.
    """

    def __init__(
        self, max_gap: MaxGap, flow: Flow, context: MaxGap = CONTEXT, reach: int = 0
    ) -> None:
        self._max_gap, self._flow, self._context, self._reach = max_gap, flow, context, reach
        self._progress = np.zeros(0, _PROGRESS)
        self._times, self._groups = Tape(), Tape(dtype=np.int32)
        self._blocks: list[tuple[Tape, Tape]] = []
        self._tracks: list[int] = []
        self._own = np.zeros((0, 0), _OWN_STEP)  # by group, and by track of all the blocks
        self._stop = 0

    @property
    def settled(self) -> int:
        """How many leading rows of the stream no later core holds."""
        return self._earliest("first_unsettled")

    @property
    def forgotten(self) -> int:
        """How many leading rows of the stream no later window holds."""
        return self._earliest("first_held")

    def push(self, arrival: Arrival) -> Iterator[list[Cut]]:
        """The rounds that these rows complete."""
        self._progress = grown(self._progress, arrival.groups.max(initial=0) + 1)
        yield from self._rounds(arrival.ended, final=True)
        self._hold(arrival)
        progress = self._progress[arrival.groups]
        yield from self._rounds(arrival.groups[progress["held"] >= progress["due"]], final=False)

    def finish(self) -> Iterator[list[Cut]]:
        """The round that remains at the end of the stream."""
        return self._rounds(np.arange(len(self._progress)), final=True)

    def of(self, cut: Cut) -> list[Window]:
        """The windows of a cut, block after block."""
        windows = []
        for block, count in enumerate(self._tracks):
            tapes, first = (self._times, *self._blocks[block]), sum(self._tracks[:block])
            for tracks in shares(count, max(WINDOW_ROWS // len(cut.rows), 1)):
                cadences = self._cadences(cut.groups, first + np.array(tracks))
                windows.append(Window(cut, block, tracks, count, tapes, cadences))
        return windows

    def poses(self, window: Window) -> Poses:
        """A copy of the poses of a window of the round at hand."""
        return Poses(*map(window.read, self._blocks[window.block]))

    def _cadences(self, groups: Indices, tracks: Indices) -> Cadence:
        """Those of some groups, track after track."""
        own = self._own[np.ix_(groups, tracks)].T.ravel()
        return Cadence.allowing(self._max_gap, own["step"], own["rows"])

    def _earliest(self, field: str) -> int:
        return int(self._progress[field].min(where=self._progress["held"] > 0, initial=self._stop))

    def _hold(self, arrival: Arrival) -> None:
        if not self._blocks:
            self._tracks = [len(poses.rotors) for poses in arrival.blocks]
            self._blocks = [tapes_like(poses) for poses in arrival.blocks]
        count, keep_from, bodies = len(arrival.times), self.forgotten, arrival.bodies
        for tapes, poses in zip(self._blocks, arrival.blocks, strict=True):
            for tape, values in zip(tapes, poses, strict=True):
                tape.append(count, keep_from, values)
        groups = np.full(count, -1, np.int32)
        groups[arrival.order] = bodies.spread(arrival.groups)
        self._times.append(count, keep_from, arrival.times[None, :, None])
        self._groups.append(count, keep_from, groups[None, :, None])

        progress = self._progress
        begin = (progress["held"][arrival.groups] == 0) & (bodies.sizes > 0)
        new, first_rows = arrival.groups[begin], self._stop + arrival.order[bodies.starts[begin]]
        progress["first_held"][new] = progress["first_unsettled"][new] = first_rows
        progress["due"][new] = STEP_SAMPLES
        progress["held"][arrival.groups] += bodies.sizes
        self._stop += count

    def _rounds(self, groups: Indices, *, final: bool) -> Iterator[list[Cut]]:
        groups = groups[self._progress["held"][groups] > 0]
        if not len(groups):
            return
        rows = self._held_rows(groups)
        stops = np.cumsum(self._progress["held"][groups])
        self._learn_steps(groups, rows, stops)
        while cuts := self._round(groups, rows, stops, final):
            yield cuts
            if final:
                self._progress[groups] = 0
                return

    def _held_rows(self, groups: Indices) -> Indices:
        """The rows in the stream that these groups hold, group after group."""
        first_held = np.full(len(self._progress) + 1, self._stop)  # the last is for group -1
        first_held[groups] = self._progress["first_held"][groups]
        start = int(first_held.min())
        owners = self._groups.read(slice(start, self._stop))[:, 0]
        rows = np.flatnonzero(first_held.take(owners) <= np.arange(start, self._stop))
        return start + (rows if len(groups) == 1 else rows[by_body(owners[rows])[0]])

    def _learn_steps(self, groups: Indices, rows: Indices, stops: Indices) -> None:
        new = self._progress["step"][groups] == 0
        groups, held = groups[new], self._progress["held"][groups[new]]
        starts, sizes = stops[new] - held, np.minimum(held, STEP_SAMPLES)
        for some in of_like_size(sizes, WINDOW_ROWS):
            bodies = Bodies.of_sizes(sizes[some])
            leading = rows[bodies.counting(starts[some])]
            times = self._times.read(leading)[:, 0]
            self._progress["step"][groups[some]] = typical_steps(times, bodies)
            self._learn_own_steps(groups[some], leading, times, bodies)

    def _learn_own_steps(
        self, groups: Indices, rows: Indices, times: Floats, bodies: Bodies
    ) -> None:
        """The step of each track in some groups, from the leading rows of those."""
        if (more := len(self._progress) - len(self._own)) > 0:
            shape = (-1, sum(self._tracks))
            self._own = np.append(self._own, np.zeros(more * shape[1], _OWN_STEP)).reshape(shape)
        steps = self._progress["step"][groups]
        self._own["step"][groups], self._own["rows"][groups] = steps[:, None], 1
        each = zip(self._blocks, self._tracks, strict=True)
        firsts = [rotors.read(rows, range(tracks))[:, 0] for (rotors, _), tracks in each]
        present = np.isfinite(np.concatenate(firsts)).reshape(-1, len(rows))
        counts = np.add.reduceat(present, bodies.starts, axis=1, dtype=np.intp)
        for track, body in np.argwhere(counts <= SPARSE * bodies.sizes):
            own = slice(bodies.starts[body], bodies.stops[body])
            self._own[groups[body], track] = own_step(times[own], present[track, own], steps[body])

    def _round(self, groups: Indices, rows: Indices, stops: Indices, final: bool) -> list[Cut]:
        """The next cut of each group that has the rows for one. Its rows end at its stop."""
        progress = self._progress
        held, settled = progress["held"][groups], progress["settled"][groups]
        cadence = Cadence.allowing(self._max_gap, progress["step"][groups])
        each = self._cadences(groups, np.arange(sum(self._tracks))).most_rows
        most_rows = np.maximum(cadence.most_rows, each.reshape(-1, len(groups)).max(axis=0))
        margins = most_rows + Cadence.allowing(self._context, cadence.step).longest_gap
        reaches = np.maximum(margins, self._reach)
        ends = settled + np.maximum(self._flow.core_rows, CORE_PER_MARGIN * margins)
        progress["due"][groups] = ends + reaches
        ends, needed = (held, held) if final else (ends, ends + reaches)
        starts, ready = stops - held, np.flatnonzero(needed <= held)
        skipped = np.maximum(settled - margins, 0)
        sizes = np.minimum(ends + margins, held) - skipped
        extents = np.stack([starts, starts + skipped, starts + needed])

        cuts = []
        for some in (ready[alike] for alike in of_like_size(sizes[ready], WINDOW_ROWS)):
            bodies = Bodies.of_sizes(sizes[some])
            own = rows[bodies.counting((starts + skipped)[some])]
            clock = Timing(self._times.read(own)[:, 0], bodies, cadence.of(some))
            first, stop = (bodies.starts + (edge - skipped)[some] for edge in (settled, ends))
            cuts.append(Cut(groups[some], own, clock, first, stop, rows, extents[:, some]))
        if not final:
            self._advance(groups[ready], rows, starts[ready], ends[ready], reaches[ready])
        return cuts

    def _advance(
        self, groups: Indices, rows: Indices, starts: Indices, ends: Indices, margins: Indices
    ) -> None:
        """Settle each group's rows up to its end, and hold only a margin of them."""
        progress, spent = self._progress, np.maximum(ends - margins, 0)
        progress["first_held"][groups] = rows[starts + spent]
        progress["first_unsettled"][groups] = rows[starts + ends]
        progress["held"][groups] -= spent
        progress["settled"][groups] = ends - spent


def tapes_like(block: Poses) -> tuple[Tape, Tape]:
    """Empty tapes for the rotors and the positions of a block."""
    rotors, positions = (Tape(len(values), values.shape[2]) for values in block)
    return rotors, positions
