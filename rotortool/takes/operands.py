"""Read the rotors of a second file in step with a take: row by row, or one row for all.

`compose` and `apply` use it. Each track of the take has a partner, which is the track of the second
file that goes with it. A block is the tracks of one layout, and an outcome is a block's new values,
with the rows that have none. A track is the columns of one pose, and a batch is some consecutive
rows. A channel is one number of each row. A fault is the code for why a row has no result, or 0. A
linear layout is the blades themselves, up to order and sign.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.formulas import EPS
from rotortool.array_types import Floats, Mask
from rotortool.errors import RotortoolError, counted
from rotortool.files.batch import Batch, LazyBatch
from rotortool.motion.poses import Poses
from rotortool.takes.block import blocks_of
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.mapping import Work, assembled
from rotortool.takes.outcome import Outcome
from rotortool.takes.output.assembly import OutputAssembly
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.take import Take
from rotortool.tracks.track import Track

_ROTOR, _POSITION, _FAULT = slice(None, -4), slice(-4, -1), -1
"""The channels in which a track's rows wait for their partners."""


class Operand(NamedTuple):
    """One factor of a product: a rotor for each row of a block."""

    poses: Poses
    """Blades and quaternions as they are given, with positions that are zero if there are none."""
    faults: Faults
    """`Fault.NAN` in a missing row."""

    @staticmethod
    def of(rotors: RotorBatch) -> "Operand":
        """Return a block's own rotors. They are normalized only if the layout is not linear."""
        layout = rotors.layout
        given = rotors.placed(rotors.unchanged() if layout.linear else rotors.normalized(EPS))
        positions = rotors.positions() if rotors.block.has_position else np.zeros((3, len(rotors)))
        poses = Poses(np.array(layout.to_blades(given.values)).T, positions.T)
        return Operand(poses, first(Fault.NAN.where(given.missing), given.faults))

    @property
    def missing(self) -> Mask:
        """Which rows have no rotor."""
        return np.asarray(self.faults == Fault.NAN)


def outcome_of(rotors: RotorBatch, other: Operand, values: Floats, faults: Faults) -> Outcome:
    """Make an outcome of results (k, n). A row whose partner is missing is missing too, and NaN.

    `rotors` is the take's block, and `other` its partners. `faults` (n,) are those of the
    computation, and a partner's own fault comes before them.
    """
    ours_missing = rotors.missing() | np.isnan(rotors.positions()).any(axis=0)
    missing = ours_missing | other.missing
    faults = first(other.faults, faults) * ~missing
    return Outcome(
        np.where(missing | (faults != 0), np.nan, values), missing, faults, passing=ours_missing
    )


class _Queue:
    """The rows of some tracks of a take, as arrays (channels, n), read as they are asked for."""

    def __init__(self, take: Take, tracks: Sequence[Track]) -> None:
        self.table, self._blocks = take.table, blocks_of(tracks, take.reader.head)
        self._batches = take.pool.map(self._parsed, take.lazy_batches())
        self._waiting = {t.name: np.empty((len(t.layout.signature.blades) + 4, 0)) for t in tracks}
        self.rows_read = self.rows_waiting = 0

    def _parsed(self, read: LazyBatch) -> dict[str, Floats]:
        """Read a batch, and return (channels, n) by track: its rotors, positions and faults."""
        batch = read()
        found: dict[str, Floats] = {}
        self.table.warnings += batch.warnings
        for block in self._blocks:
            with np.errstate(all="ignore"):
                poses, faults = Operand.of(
                    RotorBatch(self.table, block, batch, np.zeros(len(batch), bool))
                )
            parts = np.split(np.array([*poses.channels(), faults]), len(block), axis=1)
            found |= {track.name: part for track, part in zip(block.tracks, parts, strict=True)}
        return found

    def has(self, rows: int) -> bool:
        """Whether at least so many rows are left. It reads ahead to find out."""
        parts = [self._waiting]
        while self.rows_waiting < rows and (parsed := next(self._batches, None)):
            count = next(iter(parsed.values())).shape[1]
            self.rows_read, self.rows_waiting = self.rows_read + count, self.rows_waiting + count
            parts.append(parsed)
        if len(parts) > 1:
            self._waiting = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
        return self.rows_waiting >= rows

    def pop(self, rows: int) -> dict[str, Floats]:
        """Remove and return the next rows of each track, which `has` must have found."""
        taken = {name: x[:, :rows] for name, x in self._waiting.items()}
        self._waiting = {name: x[:, rows:] for name, x in self._waiting.items()}
        self.rows_waiting -= rows
        return taken

    def count(self) -> int:
        """Read to the end, and give the number of all rows."""
        while self.has(1):
            self.pop(self.rows_waiting)
        return self.rows_read


def _pairs(take: Take, queue: _Queue) -> Iterator[tuple[Batch, dict[str, Floats]]]:
    """Yield each batch of a take, with the rows of the queue that go with it.

    If either side has just one row, that goes with every row of the other. Otherwise it is an error
    if they have not equally many.
    """
    batches, done = take.pool.map(lambda read: read(), take.lazy_batches()), 0
    if not queue.has(2) and queue.has(1):
        only = queue.pop(1)
        yield from ((batch, only) for batch in batches)
        return
    start: list[Batch] = []
    while sum(map(len, start)) < 2 and (batch := next(batches, None)) is not None:
        start.append(batch)
    if sum(map(len, start)) == 1 and queue.has(1):
        row = max(start, key=len)
        yield row, queue.pop(1)
        while queue.has(1):
            yield row.take(np.zeros(queue.rows_waiting, np.intp)), queue.pop(queue.rows_waiting)
        return
    rest = chain(start, batches)
    for batch in rest:
        done += len(batch)
        if not queue.has(len(batch)):
            raise _unequal(take, done + sum(map(len, rest)), queue)
        yield batch, queue.pop(len(batch))
    if queue.has(1):
        raise _unequal(take, done, queue)


def _unequal(take: Take, rows: int, queue: _Queue) -> RotortoolError:
    """Return the error for a take of so many `rows`, when the queue's file has another number."""
    return RotortoolError(
        f"{take.reader.name} has {counted(rows, 'row')} and {queue.table.reader.name} has "
        f"{queue.count():,}; {take.options.name} needs as many in each, or one row that stands for "
        "all. `interpolate --at` resamples one at the other's times, if those lie within its own"
    )


def partners(take: Take, other: Take, theirs: Sequence[Track]) -> dict[str, Track]:
    """Map the name of each of a take's tracks to the other's only track, or to its namesake.

    `theirs` are the tracks of `other`. Raise if they are several, and one of the take's has no
    namesake.
    """
    ours, by_name = take.table.tracks, {track.name: track for track in theirs}
    if len(theirs) == 1:
        return {track.name: theirs[0] for track in ours}
    if lone := [track.name for track in ours if track.name not in by_name]:
        raise other.table.preview.error(
            f'has several tracks ({", ".join(by_name)}), and none is called "{lone[0]}", as that '
            f"of {take.reader.name} is; --track picks among them"
        )
    return {track.name: by_name[track.name] for track in ours}


def combined(
    take: Take,
    other: Take,
    partner: dict[str, Track],
    compute: Callable[[RotorBatch, Operand], Outcome],
) -> Take:
    """Return the take whose rows `compute` makes of each block and its partners in `other`.

    `--start` and `--end` pick the rows of both, but for one row that stands for all. `partner` has
    the other's track by the name of each of the take's.
    """
    repeats = len(take.reader.head) < 2 and len(other.reader.head) != 1
    if take.span and len(other.reader.head) != 1:
        other = replace(other, span=take.span).read_as(other.table)
        take = replace(take, span=None).read_as(take.table) if repeats else take
    no_products = [() for _ in take.table.blocks]
    assembly = OutputAssembly(take, no_products, same_rows=not repeats)

    def operand(rotors: RotorBatch, rows: dict[str, Floats]) -> Operand:
        parts = (rows[partner[track.name].name] for track in rotors.block.tracks)
        channels = np.hstack(
            [np.broadcast_to(part, (len(part), len(rotors.batch))) for part in parts]
        )
        return Operand(
            Poses(channels[_ROTOR].T, channels[_POSITION].T), channels[_FAULT].astype(np.uint8)
        )

    def work(batch: Batch, rows: dict[str, Floats]) -> tuple[FrameBatch, list[Outcome]]:
        frames = FrameBatch(take.table, batch)
        return frames, [compute(rotors, operand(rotors, rows)) for rotors in frames.rotors]

    def works() -> Iterator[Work]:
        queue = _Queue(other, list({track.name: track for track in partner.values()}.values()))
        yield from (partial(work, *pair) for pair in _pairs(take, queue))
        take.table.warnings += [*other.table.warnings, *other.table.remarks_of_reading()]

    return assembly.new_take(assembled(works(), no_products, assembly))
