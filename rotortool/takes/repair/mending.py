"""Repair the bodies of a take, and say of each row of each batch what was found and what it is."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.layouts.layout import POSITION
from rotortool.motion.poses import Poses, finite_rows
from rotortool.motion.repair.misfits import find_misfits
from rotortool.motion.repair.steps import Flags, Repaired, RowFlag, Rules, flags_of, repair
from rotortool.motion.signs import negate
from rotortool.takes.continuity import SignCarry, angles_between_neighbours
from rotortool.takes.frames import Frames
from rotortool.takes.holding import HeldRows
from rotortool.takes.part import HeldBatch, Part, Slice
from rotortool.takes.rest_pose import has_rest_pose, past_rest_pose
from rotortool.takes.rotors import Rotors
from rotortool.takes.slicing import Segment
from rotortool.takes.take import Take
from rotortool.takes.values import Values

_COUNTED = {
    "flips": RowFlag.FLIP,
    "spikes": RowFlag.SPIKE,
    "frozen": RowFlag.FROZEN,
    "swapped": RowFlag.SWAPPED,
    "time_faults": RowFlag.TIME_FAULT,
}
"""The faults that are always counted, by their names in the report."""


class Judged(NamedTuple):
    """The verdicts on the rows of one block in one batch."""

    rotors: Rotors
    flags: Flags
    fill: Callable[[str, list[Floats]], None]
    """Writes the "poses" or the "angles" of the rows that were replaced into some channels."""

    def have(self, flag: RowFlag) -> Mask:
        """The rows that have a flag."""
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
        """The values of the roles, given the rows whose own pose was thrown away or turned."""
        rotors, angles = self.rotors, None
        poses = rotors.unit_poses()
        negate(poses.rotors, self.have(RowFlag.NEGATED))
        self.fill("poses", poses.channels())
        if rotors.layout.winds:
            self.fill("angles", list(angles := np.array(rotors.unit.values)))
        values = rotors.values_for(poses, own=~(self.had_no_rotor | discarded), angles=angles)
        if rotors.block.has_position:
            own = self._keep_their_position() & ~discarded
            values |= {role: np.where(own, rotors.role(role), values[role]) for role in POSITION}
        return values

    def _keep_their_position(self) -> Mask:
        """A tracker that loses a rotation may still know the position. Zeros say it does not."""
        x, y, z = map(self.rotors.role, POSITION)
        whole = np.isfinite(x) & np.isfinite(y) & np.isfinite(z)
        placeholder = self.had_no_rotor & (x == 0) & (y == 0) & (z == 0)
        nothing_better = self.have(RowFlag.UNFILLED) & ~self.rotors.unit.singular
        keep: Mask = (whole & ~placeholder) | nothing_better
        return keep


def judged(take: Take, rules: Rules) -> Iterator[Callable[[], tuple[Frames, list[Judged]]]]:
    """Repair a take. For each batch, yield the work that gives it with each block's verdicts."""
    rule, signs = (
        partial(_repaired, rules, take.table.is_motion, has_rest_pose(take.table)),
        SignCarry(),
    )
    for part in HeldRows(take).parts(rules.reach):
        for piece, ((poses, flags), angles) in part.map(rule, rules.reach, part.slices()):
            inverted = signs.inverted(piece, RowFlag.FLIP.among(flags))
            if inverted.any():
                rows = piece.trajectory.bodies.spread(inverted)
                negate(poses.rotors, rows)
                has_own = finite_rows(piece.trajectory.poses.rotors) & ~_discarded(rules, flags)
                flags[rows & has_own] ^= np.uint16(RowFlag.NEGATED)
            replaced = _replaced(rules, flags)
            part.put_core(piece, "flags", [flags])
            part.put_core(piece, "poses", poses.channels(), replaced)
            if angles is not None:
                part.put_core(piece, "angles", list(angles), replaced)
        yield from (partial(_verdicts, part, batch) for batch in part.batches)


def _discarded(rules: Rules, flags: Flags) -> Mask:
    """The rows whose own pose the rules throw away."""
    spikes = RowFlag.SPIKE | RowFlag.MISFIT
    return RowFlag(spikes * rules.despike | RowFlag.FROZEN * rules.unfreeze).among(flags)


def _replaced(rules: Rules, flags: Flags) -> Mask:
    """The rows whose result is more than their own pose, or its negative."""
    new = RowFlag(RowFlag.FILLED | RowFlag.REVERSIBLE * rules.unswap)
    return new.among(flags) | _discarded(rules, flags)


def _repaired(
    rules: Rules, is_motion: bool, rest_pose: bool, piece: Slice[Segment]
) -> tuple[Repaired, Floats | None]:
    """The repair of a slice and, if its layout has turns, the angles of its rows."""
    trajectory, values = piece.trajectory, piece.values
    drift = np.where(
        finite_rows(trajectory.poses.rotors), values.unit.measures["drift_before"], np.nan
    )
    misfits = find_misfits(drift, trajectory.bodies)
    if not is_motion:  # such as the cameras of a scene, which have no neighbours to go by
        whole = finite_rows(trajectory.poses.rotors) & finite_rows(trajectory.poses.positions)
        flags = flags_of({RowFlag.UNFILLED: ~whole, RowFlag.MISFIT: misfits})
        return Repaired(trajectory.poses, flags), None
    if rules.despike and misfits.any():
        rotors = np.where(misfits[:, None], np.nan, trajectory.poses.rotors)
        trajectory = trajectory.with_poses(Poses(rotors, trajectory.poses.positions))
    trajectory, rest = past_rest_pose(trajectory, rest_pose)
    poses, flags = repair(trajectory, rules, signed=values.layout.linear)
    poses.put(rest, piece.trajectory.poses.take(rest))
    flags[rest] = 0
    flags |= flags_of({RowFlag.MISFIT: misfits})
    return Repaired(poses, flags), _angles(
        piece, rules, poses, flags
    ) if values.layout.winds else None


def _angles(piece: Slice[Segment], rules: Rules, poses: Poses, flags: Flags) -> Floats:
    """The angles of a slice, (roles, n), in which the replaced rows suit the sound ones."""
    angles, rows = np.array(piece.values.unit.values), np.flatnonzero(_replaced(rules, flags))
    unsound = RowFlag.FILLED | RowFlag.UNFILLED | RowFlag.SPIKE | RowFlag.REVERSIBLE
    sound = ~(unsound.among(flags) | np.isnan(angles[0]))
    times = np.where(RowFlag.FILLED.among(flags[rows]), rows, np.nan)
    clock = np.arange(len(flags), dtype=float)
    angles[:, rows] = angles_between_neighbours(
        piece, poses.rotors[rows], sound, rows, times, clock
    )
    return angles


def _verdicts(part: Part, batch: HeldBatch) -> tuple[Frames, list[Judged]]:
    frames, blocks = part.frames(batch), []
    for index, rotors in enumerate(frames.rotors):
        flags = np.zeros((1, len(rotors)), np.uint16)
        part.fill(batch, index, "flags", flags)
        blocks.append(Judged(rotors, flags[0], partial(part.fill, batch, index)))
    return frames, blocks
