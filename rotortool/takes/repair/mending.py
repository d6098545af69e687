"""Repair the bodies of a take, and say of each row of each batch what was found and what it is.

`check` and `repair` both run a `Mending`. It holds the rows as parts (all of a file, or some of a
pipe), runs the rules on one slice of a part at a time, and stores the results. Each batch is then
read again, and gets its `Verdicts`. A block is the tracks of one layout, and a role is one number
of a track, such as "qw". A singular row has numbers that make no rotor. A track is the columns of
one pose, a body is one track in the rows with one label, and a batch is some consecutive rows. A
slice is the rows that a rule is given at once. The masks here have the rows of each track of a
block in turn.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.layouts.layout import POSITION
from rotortool.motion.repair.pipeline import Flags, RowFlag, Rules
from rotortool.motion.signs import negate
from rotortool.report.report import Report
from rotortool.takes.burst_warning import warn_of_bursts
from rotortool.takes.continuity import SignCarry
from rotortool.takes.events import EventLog
from rotortool.takes.frame_batch import FrameBatch
from rotortool.takes.holding import HeldRows
from rotortool.takes.markers.mending import MarkerMending
from rotortool.takes.part import HeldBatch, HeldPart, Slice
from rotortool.takes.repair import problems
from rotortool.takes.repair.inserting import InsertedRows, Insertions
from rotortool.takes.repair.slices import RepairedSlice, move_names, repair_slice, replaced_rows
from rotortool.takes.rest_pose import has_rest_pose
from rotortool.takes.rotor_batch import RotorBatch
from rotortool.takes.slicing import Segment
from rotortool.takes.take import Take
from rotortool.takes.values import Values

_COUNTED = {
    "flips": RowFlag.FLIP,
    "spikes": RowFlag.SPIKE,
    "frozen": RowFlag.FROZEN,
    "swapped": RowFlag.SWAPPED,
    "time_faults": RowFlag.TIME_FAULT,
    "cuts": RowFlag.CUT,
    "lost": RowFlag.LOST,
}
"""The faults that are always counted, by their names in the report."""


class BlockVerdicts(NamedTuple):
    """The verdicts on the rows of one block in one batch."""

    rotors: RotorBatch
    flags: Flags
    """(rows of the block,): the `RowFlag`s of each row."""
    fill: Callable[[str, list[Floats]], None]
    """Writes the "poses", the "angles" or the "moves" of the replaced rows into some channels."""

    def have(self, flag: RowFlag) -> Mask:
        """Which rows have a flag."""
        return flag.among(self.flags)

    @property
    def found(self) -> dict[str, Mask]:
        """The rows of each fault that is always counted."""
        rotors, found = self.rotors, {name: self.have(flag) for name, flag in _COUNTED.items()}
        if (mistimed := rotors.table.clock.mended(rotors.batch)) is not None:
            found["time_faults"] |= rotors.beside_each_track(mistimed)
        return found

    @property
    def notable(self) -> dict[str, Mask]:
        """The rows that are counted only for the warnings of `problems.conclude`."""
        doubtful = self.have(RowFlag.SWAPPED) & ~self.have(RowFlag.REVERSIBLE)
        misfits = self.have(RowFlag.MISFIT)
        return {"doubtful": doubtful, "misfits": misfits, "rows": ~self.rotors.passed_over}

    @property
    def had_no_rotor(self) -> Mask:
        """The rows whose rotor was missing or singular in the input."""
        return np.isnan(self.rotors.unit.values[0])

    @property
    def stay_missing(self) -> Mask:
        """The rows that had no rotor and get none, and go on saying so in the file's own way.

        A skeleton has no way to say so: a pose that is discarded and cannot be replaced stays too.
        """
        unfilled, unit = self.have(RowFlag.UNFILLED), self.rotors.unit
        if self.rotors.table.reader.is_skeleton:
            return unfilled & ~unit.singular
        return unfilled & unit.missing & self.had_no_rotor

    def values(self, discarded: Mask) -> Values:
        """Return the repaired values by role.

        `discarded` rows lost their own pose, or were turned.
        """
        rotors, angles = self.rotors, None
        poses = rotors.unit_poses()
        negate(poses.rotors, self.have(RowFlag.NEGATED))
        self.fill("poses", poses.channels())
        if rotors.layout.winds:
            angles = np.array(rotors.unit.values)
            self.fill("angles", list(angles))
        values = rotors.values_for(poses, own=~(self.had_no_rotor | discarded), angles=angles)
        if rotors.block.has_position:
            stays = self._keep_their_position() & ~discarded
            values |= {role: np.where(stays, rotors.role(role), values[role]) for role in POSITION}
        return values

    def moves(self, but_for: Mask) -> dict[str, Floats]:
        """Return how far each pose was moved; NaN in `but_for`, and where a pose is new or gone.

        The arrays (n,) are "angle_deg" and "distance", in the file's unit, as far as the block has
        them.
        """
        names = move_names(self.rotors.block)
        moves = [np.where(but_for | self.had_no_rotor, np.nan, 0.0) for _ in names]
        if moves:
            self.fill("moves", moves)
        return dict(zip(names, moves, strict=True))

    def _keep_their_position(self) -> Mask:
        """Which rows keep the position that the file gave them.

        A tracker that loses a rotation may still know the position. Zeros say that it does not.
        """
        x, y, z = map(self.rotors.role, POSITION)
        whole = np.isfinite(x) & np.isfinite(y) & np.isfinite(z)
        placeholder = self.had_no_rotor & (x == 0) & (y == 0) & (z == 0)
        nothing_better = self.have(RowFlag.UNFILLED) & ~self.rotors.unit.singular
        keep: Mask = (whole & ~placeholder) | nothing_better
        return keep


class Verdicts(NamedTuple):
    """What a repair makes of one batch."""

    frames: FrameBatch
    blocks: list[BlockVerdicts]
    new_rows: InsertedRows | None
    """The rows to insert among its own."""


class Mending:
    """The run of the rules of `repair` over one take.

    `rules` says what is to be mended, and within which limits.
    """

    def __init__(self, take: Take, rules: Rules) -> None:
        self._take, self._rules, table = take, rules, take.table
        self._events, self._insertions = EventLog(table), Insertions(len(table.blocks))
        self._markers = MarkerMending(table, rules)
        table.warn_if_interleaved()
        warn_of_bursts(table)

    def batches(self) -> Iterator[Callable[[], Verdicts]]:
        """For each batch, yield the work that gives its verdicts."""
        table, rules, signs = self._take.table, self._rules, SignCarry()
        rule = partial(repair_slice, rules, table.is_motion, has_rest_pose(table))
        for part in HeldRows(self._take).parts(self._markers.reach):
            rule_of_part = self._markers.rule(part, rule)
            for slice_, result in part.map(rule_of_part, rules.reach, part.slices()):
                inverted = signs.inverted(slice_, RowFlag.FLIP.among(result.flags))
                if inverted.any():
                    result.invert(slice_, inverted, rules)
                self._keep(part, slice_, result)
            for batch in part.batches:
                yield partial(_verdicts, part, batch, self._insertions.due(batch))

    def conclude(self, report: Report) -> None:
        """Give the report its events, the counts that are not of rows, and its warnings."""
        self._events.conclude(report)
        self._events.total(report, "lost", "lost")
        if self._rules.insert:
            self._events.total(report, "inserted", "lost", "inserted")
        self._markers.conclude(report)
        problems.conclude(report)
        if self._take.options.writes:
            problems.find_real_drift(self._take.table, report)

    def _keep(self, part: HeldPart, slice_: Slice[Segment], result: RepairedSlice) -> None:
        """Store the results of a slice: the flags of all its rows, and the poses that are new."""
        replaced = replaced_rows(self._rules, result.flags)
        part.put_core(slice_, "flags", [result.flags])
        part.put_core(slice_, "poses", result.poses.channels(), replaced)
        if result.angles is not None:
            part.put_core(slice_, "angles", list(result.angles), replaced)
        if result.moves:
            part.put_core(slice_, "moves", list(result.moves.values()), replaced)
        if result.inserted:
            self._insertions.add(part, slice_, result.inserted.rows, result.inserted.channels)
        self._events.add(part, slice_, result.findings, result.moves)


def _verdicts(part: HeldPart, batch: HeldBatch, insertions: list[Floats]) -> Verdicts:
    """Read a held batch again, and return it with its stored flags and its rows to insert.

    `insertions` has what `Insertions.due` gave for the batch: the new rows' numbers, by block.
    """
    frames, blocks = part.frames(batch), []
    for index, rotors in enumerate(frames.rotors):
        flags = np.zeros((1, len(rotors)), np.uint16)
        part.fill(batch, index, "flags", flags)
        blocks.append(BlockVerdicts(rotors, flags[0], partial(part.fill, batch, index)))
    return Verdicts(frames, blocks, Insertions.new_rows(part, batch, insertions))
