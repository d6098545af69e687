"""The repair of one slice of a take: its poses, how far they moved, and the events behind that.

`Mending` runs `repair_slice` on any thread. A slice is the rows that a rule is given at once, as
one trajectory. A block is the tracks of one layout. A misfit is a row whose norm is far from its
neighbours'. Findings are the runs of rows that become the report's events. A trajectory is times
and poses, body after body, and a body is one track in the rows with one label. Flags are the
`RowFlag` bits of each row, and `rules` says what `repair` is asked to mend. A cut is a row at which
a new motion begins. A rest pose is a skeleton's first frame, where that is no part of the motion.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.motion.findings import Findings
from rotortool.motion.lost_samples import find_lost
from rotortool.motion.poses import Poses, finite_rows
from rotortool.motion.repair import evidence
from rotortool.motion.repair.misfits import find_misfits
from rotortool.motion.repair.pipeline import Flags, RowFlag, Rules, flags_of, repair
from rotortool.motion.signs import negate
from rotortool.motion.trajectory import Trajectory
from rotortool.report.report import MOVES
from rotortool.takes.block import Block
from rotortool.takes.continuity import angles_between_neighbours
from rotortool.takes.movement import movement
from rotortool.takes.part import Slice
from rotortool.takes.repair.inserting import RowsToInsert, insertable
from rotortool.takes.rest_pose import past_rest_pose
from rotortool.takes.slicing import Segment


class Inserted(NamedTuple):
    """The m rows that are added to a slice."""

    rows: RowsToInsert
    poses: Poses
    angles: Floats | None

    @property
    def channels(self) -> Floats:
        """(channels, m): the poses, and then any angles."""
        return np.array([*self.poses.channels(), *(() if self.angles is None else self.angles)])


class RepairedSlice(NamedTuple):
    """The results for the n rows of a slice's trajectory."""

    poses: Poses
    flags: Flags
    angles: Floats | None = None
    """(roles, n): the values to write, if one rotation has many in the layout, as with angles."""
    moves: Mapping[str, Floats] = MappingProxyType({})
    """By `move_names`, how far each row was moved. It is empty if none was."""
    findings: Sequence[Findings] = ()
    inserted: Inserted | None = None

    def invert(self, slice_: Slice[Segment], bodies: Mask, rules: Rules) -> None:
        """Negate the results of some bodies, so that their signs follow an earlier slice's.

        `bodies` has an entry for each body of the slice. The poses and the flags change in place.
        """
        rows = slice_.trajectory.bodies.spread(bodies)
        negate(self.poses.rotors, rows)
        has_own = finite_rows(slice_.trajectory.poses.rotors) & ~_discarded(rules, self.flags)
        self.flags[rows & has_own] ^= np.uint16(RowFlag.NEGATED)
        if self.inserted:
            negate(self.inserted.poses.rotors, rows[self.inserted.rows.after])


def move_names(block: Block) -> tuple[str, ...]:
    """Return the names of the statistics that say how far the poses of a block were moved."""
    signature = block.layout.signature
    if block.has_position or signature == PGA3:
        return MOVES
    return MOVES[:1] if signature == VGA3 else ()


def replaced_rows(rules: Rules, flags: Flags) -> Mask:
    """Which rows have a result that is neither their own pose nor its negative."""
    new = RowFlag.FILLED | RowFlag.REVERSIBLE if rules.unswap else RowFlag.FILLED
    return new.among(flags) | _discarded(rules, flags)


def repair_slice(
    rules: Rules, is_motion: bool, rest_pose: bool, slice_: Slice[Segment]
) -> RepairedSlice:
    """Run the rules on a slice. With `rest_pose`, the first row of each body is left alone.

    Unless the take `is_motion`, rows are only flagged, and none is changed.
    """
    trajectory, values = slice_.trajectory, slice_.values
    has_rotor = finite_rows(trajectory.poses.rotors)
    whole = has_rotor & finite_rows(trajectory.poses.positions)
    drift = np.where(has_rotor, values.unit.measures["drift_before"], np.nan)
    misfits = find_misfits(drift, trajectory.bodies)
    if not is_motion:  # such as the cameras of a scene, which have no neighbours to go by
        flags = flags_of({RowFlag.UNFILLED: ~whole, RowFlag.MISFIT: misfits})
        return RepairedSlice(trajectory.poses, flags)
    if rules.despike and misfits.any():
        rotors = np.where(misfits[:, None], np.nan, trajectory.poses.rotors)
        trajectory = trajectory.with_poses(Poses(rotors, trajectory.poses.positions))
    trajectory, rest = past_rest_pose(trajectory, rest_pose)

    lost = find_lost(trajectory)
    gets_rows = np.zeros(len(lost.rows), np.bool_)
    if rules.insert and rules.max_gap:
        gets_rows = insertable(trajectory, lost, rules.max_gap)
    to_insert = RowsToInsert.of(lost.only(gets_rows))
    poses, flags, findings, new = _repaired(trajectory, to_insert, rules, values.layout.linear)
    poses.put(rest, slice_.trajectory.poses.take(rest))
    flags[rest] = 0
    flags[misfits] |= np.uint16(RowFlag.MISFIT)
    flags[lost.rows] |= np.uint16(RowFlag.LOST)

    if rules.despike:
        findings.append(evidence.misfits(trajectory, misfits, drift))
    findings = _with_actions(slice_, rules, flags, findings, whole)
    findings += evidence.losses(lost.only(gets_rows), "inserted")
    findings += evidence.losses(lost.only(~gets_rows))
    findings += evidence.time_faults(trajectory)

    replaced = np.flatnonzero(replaced_rows(rules, flags))
    angles = new_angles = None
    if values.layout.winds:
        angles = np.array(values.unit.values)
        places = np.where(RowFlag.FILLED.among(flags[replaced]), replaced, np.nan)
        angles[:, replaced] = _angles(slice_, flags, poses.rotors[replaced], replaced, places)
        places = to_insert.after - 1 + to_insert.ranks / (to_insert.counts + 1)
        new_angles = _angles(slice_, flags, new.rotors, to_insert.after - 1, places)
    inserted = Inserted(to_insert, new, new_angles) if gets_rows.any() else None
    moves = _moves(slice_, poses, replaced)
    return RepairedSlice(poses, flags, angles, moves, findings, inserted)


def _repaired(
    trajectory: Trajectory, to_insert: RowsToInsert, rules: Rules, signed: bool
) -> tuple[Poses, Flags, list[Findings], Poses]:
    """Run the rules on a trajectory, with some rows inserted into it.

    Return the poses, flags and findings of its own rows, and the poses of the inserted ones.
    `signed` says whether the file's layout gives the rotors a sign, which matrices and angles do
    not.
    """
    if not len(to_insert.after):
        poses, flags, findings = repair(trajectory, rules, signed=signed)
        return poses, flags, list(findings), poses.only(slice(0))
    poses, flags, findings = repair(to_insert.opened(trajectory), rules, signed=signed)
    places = to_insert.moved(np.arange(len(trajectory)))
    placed = [
        found._replace(
            firsts=places.searchsorted(found.firsts),
            lasts=places.searchsorted(found.lasts, "right") - 1,
        )
        for found in findings
    ]
    placed = [found.only(found.firsts <= found.lasts) for found in placed]
    return poses.take(places), flags[places], placed, poses.take(to_insert.new)


def _discarded(rules: Rules, flags: Flags) -> Mask:
    """Which rows have a pose that the rules throw away."""
    faults = RowFlag(0)
    if rules.despike:
        faults |= RowFlag.SPIKE | RowFlag.MISFIT
    if rules.unfreeze:
        faults |= RowFlag.FROZEN
    return faults.among(flags)


def _with_actions(
    slice_: Slice[Segment], rules: Rules, flags: Flags, findings: list[Findings], whole: Mask
) -> list[Findings]:
    """Return the findings with what was done to each, and add those of the gaps and the flips.

    `whole` marks the rows whose input had a full pose.
    """
    filled, discarded = RowFlag.FILLED.among(flags), _discarded(rules, flags)
    trajectory = slice_.trajectory.with_cuts(RowFlag.CUT.among(flags))
    # A skeleton cannot say that a pose is missing, and keeps those that nothing replaces.
    can_blank = trajectory.others_move is None
    replaced = {"blanked": discarded & ~filled & can_blank, "filled": discarded & filled}
    actions = {
        "spike": replaced,
        "freeze": replaced,
        "swap": {"unswapped": RowFlag.REVERSIBLE.among(flags) & rules.unswap},
    }
    done = [acted for found in findings for acted in found.acted_on(actions.get(found.kind, {}))]
    done += evidence.gaps(trajectory, ~whole, filled, fills=bool(rules.max_gap))
    action = "flipped" if rules.max_gap else "none"
    return [*done, evidence.flips(trajectory, RowFlag.FLIP.among(flags), action)]


def _moves(slice_: Slice[Segment], poses: Poses, rows: Indices) -> dict[str, Floats]:
    """Return how far each row of a slice has moved, given the only `rows` that can have.

    `poses` are the repaired ones. The arrays (n,) are keyed by `move_names`, in degrees and in the
    poses' own unit. The result is empty if there are no such rows or names.
    """
    names = move_names(slice_.values.block)
    if not (len(rows) and names):
        return {}
    before = slice_.trajectory.poses.take(rows)
    moved = movement(slice_.values.layout, before, poses.take(rows), as_motors=False)
    moves = np.zeros((len(names), len(slice_.trajectory)))
    moves[:, rows] = [moved[name] for name in names]
    return dict(zip(names, moves, strict=True))


def _angles(
    slice_: Slice[Segment], flags: Flags, rotors: Floats, left: Indices, places: Floats
) -> Floats:
    """Convert m new rotors to angles (roles, m) that suit the sound rows beside them.

    Each lies at one of `places`, a fractional row of the slice, on or after the row `left`. `flags`
    tell which rows are sound: those with a rotor of their own that is no spike or swap.
    """
    unsound = RowFlag.FILLED | RowFlag.UNFILLED | RowFlag.SPIKE | RowFlag.REVERSIBLE
    sound = ~(unsound.among(flags) | np.isnan(slice_.values.unit.values[0]))
    clock = np.arange(len(flags), dtype=float)
    return angles_between_neighbours(slice_, rotors, sound, left, places, clock)
