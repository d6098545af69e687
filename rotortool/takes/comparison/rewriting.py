"""Write a take again with other poses in its rows, and perhaps on a later clock.

`align` and `anchor` end here. A block is the tracks of one layout, a role is one number of a track,
and a slot is the column that holds it. A tick is the unit in which the clock is read. The assembly
puts new values into the rows of the output. A batch is some consecutive rows, and a task is the
work on one, which any thread may do. A row is missing if it lacks numbers, and singular if its
numbers make no rotor.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pyarrow as pa

from rotortool.array_types import Floats
from rotortool.files import arrow
from rotortool.files.batch import Batch, Numbers
from rotortool.layouts.euler import Euler
from rotortool.layouts.layout import PGA3, POSITION
from rotortool.motion.poses import Poses, motors
from rotortool.takes.comparison.moving import in_world
from rotortool.takes.euler_curves import EulerCurves
from rotortool.takes.frame_batch import BatchResult, FrameBatch, Task
from rotortool.takes.movement import movement
from rotortool.takes.output.assembly import BlockOutput, OutputAssembly
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.values import Values

MovedBatch = tuple[FrameBatch, list[Poses]]
"""A batch with each block's new poses, which for motors are rotations and positions."""

_SUM_PLACES, _SUM_LIMIT = 9, 1e6
"""Times below the limit are rounded to so many places, so that 0.1 + 0.2 is written as 0.3."""


class Rewriting:
    """The writing of new poses into the rows of a take.

    `offset` seconds are added to the times. With `measured`, how far rows move is tallied. Euler
    angles stay beside their old values or, if the poses are `turned` far, run on alone. `factors`
    multiply some slots that belong to no track.
    """

    def __init__(
        self,
        assembly: OutputAssembly,
        offset: float,
        *,
        measured: bool,
        turned: bool = False,
        factors: Mapping[int, float] = {},
    ) -> None:
        self._factors = factors
        self._assembly, self._table, self._measured = assembly, assembly.table, measured
        layouts = enumerate(block.layout for block in self._table.blocks)
        angles = {i: layout for i, layout in layouts if turned and isinstance(layout, Euler)}
        self._curves = EulerCurves(self._table, angles) if angles else None
        self._ticks = Fraction(0)
        if offset and self._table.clock.slot is None:
            self._table.warn("has no time column, so the time offset is not in the output")
        elif offset:
            self._ticks = Fraction(str(offset)) * self._table.ticks_per_second("--time-offset")

    def tasks(self, moves: Iterator[Callable[[], MovedBatch]]) -> Iterator[Task]:
        """Yield a task for each batch, given the work that gives its new poses."""
        if not self._curves:
            yield from (partial(lambda move: self._result(move(), {}), move) for move in moves)
            return
        for moved in self._assembly.take.pool.map(_quietly, moves):
            yield partial(self._result, moved, self._curves.of_poses(*moved))

    def _result(self, moved: MovedBatch, curves: dict[int, Floats]) -> BatchResult:
        """Assemble one batch. `curves` has the unwrapped Euler angles (3, n) of some blocks."""
        frames, blocks = moved
        done = map(self._block, frames.rotors, blocks, map(curves.get, range(len(blocks))))
        cells = self._times(frames.batch) if self._ticks else {}
        for slot, factor in self._factors.items():
            old = frames.batch.floats(slot)
            (cells[slot],) = frames.batch.replaced(Numbers([slot], old, old * factor))
        return self._assembly.result(frames, done, cells=cells)

    def _block(self, rotors: RotorBatch, new: Poses, curves: Floats | None) -> BlockOutput:
        """Return a block's figures for the report, and the values of its new poses by role.

        `rotors` has the block's old numbers, and `new` a pose for each of its n rows. `curves` has
        the Euler angles (3, n) to write; with None they stay near the old ones. The values come in
        a list of one, since other commands make several sets of columns from a block.

        Rows that do not turn keep their own rotation's numbers. Rows that `--track` passes over, or
        that `--on-singular keep` spares, keep all of theirs.
        """
        options, unit = self._assembly.options, rotors.unit
        old = rotors.unit_poses()
        if rotors.layout.signature == PGA3:
            new = Poses(motors(new), new.positions[:, :0])
        unturned = (new.rotors == old.rotors).all(axis=1)
        values = rotors.values_for(new, own=unturned, angles=curves)
        values = rotors.stored(_where_known(rotors, values), options.digits)
        values = rotors.kept(values, rotors.passed_over | rotors.kept_singular)
        if rotors.block.has_position:
            old, new = (in_world(rotors.block.tracks[0], poses) for poses in (old, new))
        measures = movement(rotors.layout, old, new, as_motors=True) if self._measured else {}
        seen = replace(unit, measures=measures).observations(changed=rotors.differs(values))
        seen.traces = rotors.traces(values, but_for=unit.missing)
        return seen, [values]

    def _times(self, batch: Batch) -> dict[int, pa.Array]:
        """Return the cells of the clock by slot, later by the offset. Fine ticks stay whole."""
        clock = self._table.clock
        ticks, later = clock.read(batch), clock
        untimed = ~np.isfinite(ticks)
        ticks = np.where(untimed, 0, ticks)
        whole = clock.discrete and (self._ticks.denominator == 1 or clock.fine)
        if whole:
            later = clock.later(round(self._ticks))
            self._require_room(batch, int(later.origin), ticks[~untimed])
        else:
            ticks = ticks + float(self._ticks)
            ticks = np.where(abs(ticks) < _SUM_LIMIT, ticks.round(_SUM_PLACES), ticks)
        edits = later.edits(ticks, batch, untimed, whole)
        if untimed.any():
            for slot, new in edits.items():
                edits[slot] = arrow.where(untimed, batch.cells(slot).cast(new.type), new)
        return edits

    def _require_room(self, batch: Batch, origin: int, ticks: Floats) -> None:
        """Refuse times that the clock's integers would wrap around.

        The new times are `origin` + `ticks`, and `batch` shows the integer type that must hold
        them.
        """
        assert self._table.clock.slot is not None
        kind = batch.cells(self._table.clock.slot).type
        room = np.iinfo(str(kind) if pa.types.is_integer(kind) else "int64")
        ends = [origin + int(end) for end in (ticks.min(), ticks.max())] if len(ticks) else []
        if any(not room.min <= end <= room.max for end in ends):
            raise self._table.preview.error(
                f"with the time offset, its times no longer fit in {room.dtype}; "
                "check the offset, or store the times in a wider type"
            )


def _where_known(rotors: RotorBatch, values: Values) -> Values:
    """Return new values with the bad rows settled.

    A singular row is NaN. A missing row keeps the cells that have no new value, and a position of
    all zeros, which is a tracker's placeholder. `values` has an array (n,) for each role, and
    `rotors` the numbers that they replace.
    """
    unit, settled = rotors.unit, {}
    if not (unit.missing.any() or unit.singular.any()):
        return values
    nowhere = ~rotors.positions().any(axis=0)
    for role, new in values.items():
        stays = unit.missing & (np.isnan(new) | (nowhere & (role in POSITION)))
        settled[role] = np.where(stays, rotors.role(role), np.where(unit.singular, np.nan, new))
    return settled


def _quietly(move: Callable[[], MovedBatch]) -> MovedBatch:
    """Do the work of `move`, with no floating-point warning of NumPy's."""
    with np.errstate(all="ignore"):  # bad rows are found by their values, and counted
        return move()
