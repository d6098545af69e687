"""Stream a take through a `Resampler`, and give each new row the other cells of its nearest."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.clocks.schedule import Schedule
from rotortool.errors import counted
from rotortool.files.batch import Batch
from rotortool.files.stream import batch_rows
from rotortool.motion.poses import Poses
from rotortool.motion.resample.paths import Pending, Resampled
from rotortool.motion.resample.resampler import Backwards, Resampler
from rotortool.stats.tallies import Observations
from rotortool.takes import streaming
from rotortool.takes.block import Block
from rotortool.takes.frames import Frames, Piece, Task
from rotortool.takes.neighbours import Guide, Neighbours
from rotortool.takes.output.assembly import Assembly, Done
from rotortool.takes.resample.channels import LooseChannels
from rotortool.takes.resample.nearest import Numbered, around, gathered, in_shares
from rotortool.takes.resample.renumbering import Renumbering
from rotortool.takes.rest_pose import has_rest_pose
from rotortool.takes.rotors import Rotors

_NO_PATH = {1: "no real logarithm joins the two rows around this new one"}


class Resampling:
    """Resamples each body. Bodies that share their instants stay interleaved."""

    def __init__(
        self,
        assembly: Assembly,
        schedule: Schedule,
        method: str,
        max_gap: str | int,
        shortest: bool,
        renumbering: Renumbering,
    ) -> None:
        self._renumbering = renumbering
        self._take = take = assembly.take
        self._assembly, self._schedule = assembly, schedule
        head = take.reader.head
        self._resampler = Resampler(
            streaming.algebras_of(take),
            schedule.grid,
            method,
            streaming.longest_gap(take, max_gap),
            streaming.flow_of(take),
            shortest=shortest,
            whole=schedule.whole,
            note=schedule.note,
            rest_pose=has_rest_pose(take),
            piece_rows=batch_rows(2 * head.nbytes / max(len(head), 1)),
        )
        self._held: deque[Numbered] = deque()
        self._channels = LooseChannels(take)
        self._neighbours = {i: Neighbours(b) for i, b in enumerate(take.blocks) if b.layout.winds}

    def tasks(self) -> Iterator[Task]:
        """The tallies of each batch that is read, and the new rows as they become final."""
        count = 0
        for frames, rows in streaming.streamed(self._take):
            yield partial(_input_piece, frames)
            self._held.append((count, frames.batch))
            count += len(frames)
            for block, neighbours in self._neighbours.items():
                values = frames.rotors[block].unit.values
                neighbours.forget(self._held[0][0])
                neighbours.push(values, ~np.isnan(values[0]), rows.groups, rows.times)
            try:
                yield from self._tasks_of(self._resampler.push(rows))
            except Backwards as backwards:
                raise self._backwards(frames.batch, backwards.row) from None
            while len(self._held) > 1 and self._held[1][0] <= self._resampler.settled:
                self._held.popleft()
        yield from self._tasks_of(self._resampler.finish())
        self._warn_of_rows_left_out()
        # No rows, so that even an empty output has its columns.
        yield partial(self._output_piece, self._nothing, [self._held[-1]], lambda times: {})

    def _backwards(self, batch: Batch, row: int) -> Exception:
        grouped = self._take.group_slot is not None
        advice = "sort the rows by time" if grouped else streaming.GROUP_ADVICE
        return batch.error(row, f": time runs backwards ({advice})")

    def _warn_of_rows_left_out(self) -> None:
        warn = self._take.warn
        if untimed := self._resampler.untimed:
            warn(f"left out {counted(untimed, 'row')} with no time")
        if repeated := self._resampler.repeated:
            rows = f"{counted(repeated, 'row')} found to repeat the time before"
            warn(f"left out {rows} ({streaming.REPEAT_ADVICE})")
        if outside := self._schedule.outside():
            warn(f"{outside:,} of the times of --at lie outside it, and got no row")

    def _tasks_of(self, pieces: Iterable[Pending]) -> Iterator[Task]:
        return (self._task(share) for piece in pieces for share in in_shares(self._held, piece))

    def _task(self, piece: Pending) -> Task:
        needed = np.append(piece.left, piece.left + 1) if self._channels.slots else piece.nearest
        batches = around(self._held, needed)
        guides = {block: each.guide(piece.left) for block, each in self._neighbours.items()}

        def guides_at(times: Floats) -> dict[int, Guide]:
            if self._take.clock.slot is None:  # each body then counts its own rows
                times = piece.left + times % 1
            return {block: guide(times) for block, guide in guides.items()}

        return partial(self._output_piece, piece, batches, guides_at)

    def _nothing(self) -> Resampled:
        blocks = list(map(_no_poses, self._take.blocks))
        none = np.empty(0, bool)
        return Resampled(np.empty(0), np.empty(0, np.intp), none, blocks, [none] * len(blocks))

    def _output_piece(
        self,
        work: Callable[[], Resampled],
        batches: list[Numbered],
        guides_at: Callable[[Floats], dict[int, Guide]],
    ) -> Piece:
        new, clock = work(), self._take.clock
        frames = Frames(self._take, gathered(batches, new.nearest))
        singular = [rows.reshape(-1) for rows in new.singular]
        guides = map(guides_at(new.times).get, range(len(singular)))
        done = map(partial(self._block, new.exact), frames.rotors, new.blocks, singular, guides)
        cells = clock.edits(new.times, frames.batch, new.exact, self._schedule.fits)
        cells |= self._channels.cells(batches, frames.batch, new.times)
        cells |= self._renumbering.cells(new.times)
        added = [clock.new_column(new.times) for _ in self._schedule.new_columns]
        piece = self._assembly.piece(frames, done, cells=cells, added=added)
        for tallies in piece.tallies:
            tallies.timeline.starts = new.nearest[tallies.timeline.starts]
        return Piece(piece.tallies, piece.groups, piece.revision)

    def _block(
        self, exact: Mask, nearest: Rotors, poses: Poses, singular: Mask, guide: Guide | None
    ) -> Done:
        poses, exact = streaming.end_to_end(poses), nearest.beside_each_track(exact)
        unit, absent = nearest.normalized(), np.isnan(poses.rotors[:, 0])
        new = nearest.values_for(poses, unit, own=exact & ~np.isnan(unit.values[0]), guide=guide)
        # A row that was missing says so in the file's own way.
        stay_missing = absent & unit.missing & exact
        values = nearest.kept(nearest.stored(new, self._assembly.options.digits), stay_missing)
        same = exact & (unit.measures["error"] == 0)
        marks = {"singular": singular, "unfilled": absent & ~singular, "changed": ~(absent | same)}
        measures = {"drift_after": nearest.drift(values, but_for=absent)}
        return Observations(marks, measures, values, singular.view(np.uint8), _NO_PATH), [values]


def _no_poses(block: Block) -> Poses:
    widths = len(block.layout.signature.blades), 3 * block.has_position
    return Poses(*(np.empty((len(block), 0, width)) for width in widths))


def _input_piece(frames: Frames) -> Piece:
    seen = [rotors.unit.observations() for rotors in frames.rotors]
    for observations in seen:
        del observations.measures["drift_after"]
    return frames.piece(seen)
