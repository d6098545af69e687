"""A take as the stream of rows that `motion` works on."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotortool.algebras.api import Algebra, algebra
from rotortool.array_types import Floats, Indices
from rotortool.clocks.stopwatch import Stopwatch
from rotortool.clocks.units import UNITS
from rotortool.files.parking import Parking
from rotortool.files.stream import Parcel, batch_rows, decoded
from rotortool.motion.cadence import MaxGap
from rotortool.motion.poses import Poses
from rotortool.motion.rows import Flow, Rows
from rotortool.options import parsed_gap
from rotortool.takes.frames import Frames
from rotortool.takes.take import Take

GROUP_ADVICE = "if the file interleaves several bodies, add --group-by COLUMN"
REPEAT_ADVICE = f"{GROUP_ADVICE}; if its clock is too coarse, its --time-unit and --input-rate HZ"

_ABSENT_BATCHES = 4
"""A body that has no row in this many batches' worth of rows has ended. If it comes back, that
is a new take. Waiting for it for ever would hold all the rows after its last in memory."""
_MAX_SIDE_BY_SIDE = 1000
"""An array of (frames, bodies, k) has at most this many bodies. More is (bodies, frames, k)."""
_WINDOW_BYTES = 96 << 20
"""The memory for the rows that wait in a window's core."""
_COPIES = 5
"""How often a waiting row's poses are in memory: parsed, normalized, stacked, buffered, mended."""
_SHORTEST_CORE, _LONGEST_CORE = 256, 16384


class GroupNumbers:
    """Gives each row the number that its group has in the whole take. Call it on each batch."""

    def __init__(self, take: Take) -> None:
        self._take, self._stride, self._count = take, _stride(take), 0
        self._numbers: dict[str | None, int] = {}

    def __call__(self, frames: Frames) -> Indices | None:
        labels, groups = frames.groups
        first, self._count = self._count, self._count + len(frames)
        if groups is not None:
            return np.append(self._take.numbered(labels, self._numbers), -1)[groups]
        return np.arange(first, self._count) % self._stride if self._stride > 1 else None


def streamed(take: Take) -> Iterator[tuple[Frames, Rows]]:
    """Each batch, with its normalized poses, its times and its bodies."""
    numbers, watch = GroupNumbers(take), take.stopwatch()
    read = partial(_read, take, Parking(), watch)
    for frames, glanced, blocks in take.pool.feed(read, _small_parcels(take)):
        groups, is_timed = numbers(frames), take.clock.slot is not None
        times = watch.ticks(frames.batch, groups, glanced) if is_timed else None
        yield frames, Rows(times, groups, blocks)


def flow_of(take: Take) -> Flow:
    """How to run the stream in memory that does not grow with the width of a row."""
    head = take.reader.head
    row_bytes = head.nbytes / max(len(head), 1)
    held = row_bytes + _COPIES * 8 * sum(len(track.slots) for track in take.tracks)
    bodies = max(len(take.groups(head).labels), _stride(take))
    fitting = int(np.clip(_WINDOW_BYTES / held / bodies, _SHORTEST_CORE, _LONGEST_CORE))
    core = 1 << (fitting.bit_length() - 1)
    horizon = _ABSENT_BATCHES * batch_rows(max(8 * len(take.reader.slots), row_bytes / 8))
    return Flow(take.pool.map, core, horizon, _stride(take))


def algebras_of(take: Take) -> list[Algebra]:
    """The algebra of each block's rotors, apart from its position."""
    backend = take.options.backend
    return [algebra(block.layout.signature.name, backend, threads=1) for block in take.blocks]


def longest_gap(take: Take, max_gap: str | int) -> MaxGap:
    """`--max-gap`, in samples or ticks."""
    parsed = parsed_gap(max_gap)
    assert parsed
    amount, unit = parsed
    if unit:
        amount *= UNITS[unit] * take.ticks_per_second("--max-gap as a time")
    return MaxGap(float(amount), in_samples=unit is None)


def warn_if_interleaved(take: Take) -> None:
    """If a third of the first rows repeat a time, with nothing to tell their bodies apart."""
    if take.group_slot is not None or take.reader.interleaved > 1 or take.clock.slot is None:
        return
    steps = np.diff(take.clock.read(take.reader.head))
    if 3 * int(np.count_nonzero(steps == 0)) > max(len(steps), 6):
        take.warn(f"many rows repeat the time before them ({REPEAT_ADVICE})")


def end_to_end(poses: Poses) -> Poses:
    """Poses of shape (tracks, n, k) as the rows of a block."""
    rows = poses.rotors.shape[0] * poses.rotors.shape[1]
    return Poses(*(array.reshape(rows, array.shape[2]) for array in poses))


def _small_parcels(take: Take) -> Iterator[Parcel]:
    """Rows wait for whole batches to pass, so any but the small ones of text are cut in two."""
    if take.reader.head.lines is not None:
        yield from take.parcels()
        return
    for parcel in take.parcels():
        batch = parcel()
        half = len(batch) // 2
        first, second = batch.slice(0, half), batch.slice(half, len(batch))
        first.warnings = batch.warnings
        yield from map(decoded, [first, second] if half else [batch])


def _stride(take: Take) -> int:
    """How many bodies an array file interleaves."""
    stride = take.reader.interleaved
    return stride if take.group_slot is None and stride <= _MAX_SIDE_BY_SIDE else 1


def _read(
    take: Take, parking: Parking, watch: Stopwatch, parcel: Parcel
) -> tuple[Frames, Floats | None, list[Poses]]:
    with np.errstate(all="ignore"):
        frames, blocks = Frames(take, parking.parked(parcel())), []
        for rotors in frames.rotors:
            shape, poses = (len(rotors.block), len(frames)), rotors.poses(rotors.unit)
            blocks.append(Poses(*(array.reshape(*shape, array.shape[1]) for array in poses)))
        return frames, watch.glance(frames.batch), blocks
