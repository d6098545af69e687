"""Make each body's mean pose over some rows its zero, as a standing trial does for joint angles.

This is `relative --zero`. A block is the tracks of one layout, a group is the rows with one label,
and a body is one track in one group. A spill keeps data in memory up to a budget, and then on disk.
A span is the rows between two rows or times. A batch is some consecutive rows, and a work is a
function that gives one with each block's poses. The channels of a pose are its rotor's blades, and
then any position.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.files.batch import LazyBatch
from rotortool.files.spill import Spill, SpilledArray
from rotortool.motion.poses import Poses, finite_rows, motors, poses
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.takes.frame_batch import FrameBatch, GroupNumbers
from rotortool.takes.posing import PosesWork, evaluated, space_for
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.span import Span, SpanFinder
from rotortool.takes.take import Take

Exempt = Callable[[FrameBatch, RotorBatch], Mask]
"""A function that marks the rows of a block that need no zero, such as the parent's own."""


class Zeroing:
    """The multiplication of each pose, on the right, by the inverse of its body's mean in a span.

    The batches up to the end of the span wait in a spill, and those after it stream. `advice` gives
    the end of the error for a span that has no pose. `exempt` marks the rows that need no zero, and
    count for none.
    """

    def __init__(self, take: Take, span: Span, exempt: Exempt, advice: Callable[[], str]) -> None:
        self._advice = advice
        self._take, self._table, self._span, self._exempt = take, take.table, span, exempt
        self._finder, self._groups = SpanFinder(take.table, span), GroupNumbers(take.table)
        self._samples = defaultdict[tuple[int, int, int], list[Floats]](list)
        """By block, track and group, the channels of the good poses in the span."""
        self._inverses: list[Poses] = []
        """For each block, the inverse zero of its first track in each group, then its second's."""

    def applied(self, works: Iterator[PosesWork]) -> Iterator[PosesWork]:
        """Given the work that gives each batch's poses, yield the work that gives them zeroed."""
        spill, waiting = Spill(), deque[tuple[PosesWork, Indices | None]]()
        for frames, blocks in self._take.pool.feed(evaluated, works):
            groups = self._groups(frames)
            if self._inverses:
                yield partial(self._zeroed, partial(_at_hand, frames, blocks), groups)
                continue
            self._note(frames, blocks, groups)
            stored = [(spill.put(given.channels()), given.rotors.shape[1]) for given in blocks]
            waiting.append((partial(self._restored, frames.batch.spilled(spill), stored), groups))
            # Another group may still have rows in the span, on a clock of its own.
            if self._finder.is_past and self._table.group_slot is None:
                yield from self._release(waiting, blocks)
        if waiting:
            yield from self._release(waiting, blocks)

    def _note(self, frames: FrameBatch, blocks: list[Poses], groups: Indices | None) -> None:
        """Keep the good poses of a batch that lie in the span, by body.

        `blocks` has each block's poses, and `groups` the number of each row's group, or is None
        without groups.
        """
        inside = self._finder.inside(frames.batch)
        groups = np.zeros(len(frames), np.intp) if groups is None else groups
        for index, (rotors, given) in enumerate(zip(frames.rotors, blocks, strict=True)):
            channels, tracks = np.array(given.channels()), len(rotors.block)
            good = finite_rows(channels.T) & ~(self._exempt(frames, rotors) | rotors.passed_over)
            for track, usable in enumerate(good.reshape(tracks, len(frames))):
                rows = np.flatnonzero(usable & inside)
                for group in np.unique(groups[rows]).tolist():
                    places = track * len(frames) + rows[groups[rows] == group]
                    self._samples[index, track, group].append(channels[:, places])

    def _release(
        self, waiting: deque[tuple[PosesWork, Indices | None]], like: list[Poses]
    ) -> Iterator[PosesWork]:
        """Settle the zeros, and hand on the batches that have waited for them.

        `waiting` has each batch's work with the groups of its rows, and is emptied. `like` is any
        poses of each block, for their shape.
        """
        self._finder.require_rows()
        if not self._samples:
            problem = f"{self._span.flags}: no pose lies in these rows"
            raise self._table.preview.error(problem + self._advice())
        self._inverses = [self._inverse_zeros(*pair) for pair in enumerate(like)]
        while waiting:
            yield partial(self._zeroed, *waiting.popleft())

    def _inverse_zeros(self, index: int, like: Poses) -> Poses:
        """Return the inverse mean of each body of a block, or NaN if it has no pose in the span.

        `like` is any poses of that block, for their shape. `index` is the block's, and the result
        has its first track in each group, then its second, and so on.
        """
        block, labels = self._table.blocks[index], self._groups.labels
        blades, space = like.rotors.shape[1], space_for(block)
        channels = np.full((len(like.channels()), len(block), max(len(labels), 1)), np.nan)
        for track, group in np.ndindex(len(block), len(labels)):
            if samples := self._samples.get((index, track, group)):
                given = Poses.of_channels(np.concatenate(samples, axis=1), blades)
                channels[:, track, group] = np.ravel(_inverse_mean(space, given).channels())
        return Poses.of_channels(channels.reshape(len(channels), -1), blades)

    def _restored(
        self, restore: LazyBatch, stored: Sequence[tuple[SpilledArray, int]]
    ) -> tuple[FrameBatch, list[Poses]]:
        """Read a batch that has waited, and each block's poses, back from the spill.

        `restore` gives the batch, and `stored` has each block's channels with its number of blades.
        """
        blocks = [Poses.of_channels(np.asarray(array()), blades) for array, blades in stored]
        return FrameBatch(self._table, restore()), blocks

    def _zeroed(self, work: PosesWork, groups: Indices | None) -> tuple[FrameBatch, list[Poses]]:
        """Return a batch with its poses zeroed. Raise if a body that needs a zero has none.

        `work` gives the batch and its poses. `groups` has the number of each row's group, or is
        None without groups.
        """
        (frames, blocks), results = work(), []
        groups = np.zeros(len(frames), np.intp) if groups is None else groups.clip(0)
        for rotors, given, inverses in zip(frames.rotors, blocks, self._inverses, strict=True):
            count = len(inverses.rotors) // len(rotors.block)
            bodies = (np.arange(len(rotors.block))[:, None] * count + groups).ravel()
            inverse = inverses.take(bodies)
            stays = self._exempt(frames, rotors) | rotors.passed_over
            lacking = np.isnan(inverse.rotors[:, 0]) & finite_rows(given.rotors) & ~stays
            if lacking.any():
                track, group = divmod(int(bodies[lacking.argmax()]), count)
                name = self._table.body_name(rotors.block.tracks[track], self._groups.labels[group])
                raise self._table.preview.error(
                    f'{self._span.flags}: "{name}" has no mean pose in these rows; '
                    "choose others, or leave it out with --track"
                )
            if given.has_positions:
                results.append(given @ inverse)
            else:
                turns = space_for(rotors.block).compose(given.rotors, inverse.rotors)
                results.append(Poses(turns, given.positions))
        return frames, results


def _inverse_mean(space: RotorSpace, given: Poses) -> Poses:
    """Return the inverse of the mean of some poses, as one row.

    With positions, motors are averaged. Without, the rotors are averaged in their algebra `space`.
    """
    if given.has_positions:
        mean = space_of("pga3").algebra.mean(motors(given))
        return poses(np.asarray(mean, np.float64)[None]).inverse()
    mean = np.asarray(space.algebra.mean(given.rotors), np.float64)[None]
    return Poses(space.reverse(mean), given.positions[:1])


def _at_hand(frames: FrameBatch, blocks: list[Poses]) -> tuple[FrameBatch, list[Poses]]:
    """Return a batch and its poses as they are, so that they can serve as a work."""
    return frames, blocks
