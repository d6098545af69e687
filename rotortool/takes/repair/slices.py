"""The repair of one slice of a take: its poses, how far they moved, and the events behind that."""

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
    """(roles, n), if the layout has turns."""
    moves: Mapping[str, Floats] = MappingProxyType({})
    """By `move_names`, how far each row was moved. It is empty if none was."""
    findings: Sequence[Findings] = ()
    inserted: Inserted | None = None

    def invert(self, piece: Slice[Segment], bodies: Mask, rules: Rules) -> None:
        """Negate the results of some bodies, so that their signs follow an earlier slice's."""
        rows = piece.trajectory.bodies.spread(bodies)
        negate(self.poses.rotors, rows)
        has_own = finite_rows(piece.trajectory.poses.rotors) & ~_discarded(rules, self.flags)
        self.flags[rows & has_own] ^= np.uint16(RowFlag.NEGATED)
        if self.inserted:
            negate(self.inserted.poses.rotors, rows[self.inserted.rows.after])


def move_names(block: Block) -> tuple[str, ...]:
    """The statistics that say how far the poses of a block were moved."""
    signature = block.layout.signature
    return MOVES[: (signature in (VGA3, PGA3)) + (block.has_position or signature == PGA3)]


def replaced_rows(rules: Rules, flags: Flags) -> Mask:
    """The rows whose result is more than their own pose, or its negative."""
    new = RowFlag(RowFlag.FILLED | RowFlag.REVERSIBLE * rules.unswap)
    return new.among(flags) | _discarded(rules, flags)


def repair_slice(
    rules: Rules, is_motion: bool, rest_pose: bool, piece: Slice[Segment]
) -> RepairedSlice:
    """Run the rules on a slice. With `rest_pose`, the first row of each body is left alone."""
    trajectory, values = piece.trajectory, piece.values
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
    openings = RowsToInsert.of(lost.only(gets_rows))
    poses, flags, findings, new = _repaired(trajectory, openings, rules, values.layout.linear)
    poses.put(rest, piece.trajectory.poses.take(rest))
    flags[rest] = 0
    flags[misfits] |= np.uint16(RowFlag.MISFIT)
    flags[lost.rows] |= np.uint16(RowFlag.LOST)

    if rules.despike:
        findings.append(evidence.misfits(trajectory, misfits, drift))
    findings = _with_actions(piece, rules, flags, findings, whole)
    findings += evidence.losses(lost.only(gets_rows), "inserted")
    findings += evidence.losses(lost.only(~gets_rows))
    findings += evidence.time_faults(trajectory)

    replaced = np.flatnonzero(replaced_rows(rules, flags))
    angles = new_angles = None
    if values.layout.winds:
        angles = np.array(values.unit.values)
        places = np.where(RowFlag.FILLED.among(flags[replaced]), replaced, np.nan)
        angles[:, replaced] = _angles(piece, flags, poses.rotors[replaced], replaced, places)
        places = openings.after - 1 + openings.ranks / (openings.counts + 1)
        new_angles = _angles(piece, flags, new.rotors, openings.after - 1, places)
    inserted = Inserted(openings, new, new_angles) if gets_rows.any() else None
    moves = _moves(piece, poses, replaced)
    return RepairedSlice(poses, flags, angles, moves, findings, inserted)


def _repaired(
    trajectory: Trajectory, openings: RowsToInsert, rules: Rules, signed: bool
) -> tuple[Poses, Flags, list[Findings], Poses]:
    """The results for a trajectory's own rows, and the poses of the rows that are added to it."""
    if not len(openings.after):
        poses, flags, findings = repair(trajectory, rules, signed=signed)
        return poses, flags, list(findings), poses.only(slice(0))
    poses, flags, findings = repair(openings.opened(trajectory), rules, signed=signed)
    own = openings.moved(np.arange(len(trajectory)))
    placed = [
        each._replace(
            firsts=own.searchsorted(each.firsts), lasts=own.searchsorted(each.lasts, "right") - 1
        )
        for each in findings
    ]
    placed = [each.only(each.firsts <= each.lasts) for each in placed]
    return poses.take(own), flags[own], placed, poses.take(openings.new)


def _discarded(rules: Rules, flags: Flags) -> Mask:
    """The rows whose own pose the rules throw away."""
    spikes = RowFlag.SPIKE | RowFlag.MISFIT
    return RowFlag(spikes * rules.despike | RowFlag.FROZEN * rules.unfreeze).among(flags)


def _with_actions(
    piece: Slice[Segment], rules: Rules, flags: Flags, findings: list[Findings], whole: Mask
) -> list[Findings]:
    """The findings with what was done to each, and those of the gaps and the flips."""
    filled, discarded = RowFlag.FILLED.among(flags), _discarded(rules, flags)
    trajectory = piece.trajectory.with_cuts(RowFlag.CUT.among(flags))
    # A skeleton cannot say that a pose is missing, and keeps those that nothing replaces.
    can_blank = trajectory.others_move is None
    replaced = {"blanked": discarded & ~filled & can_blank, "filled": discarded & filled}
    actions = {
        "spike": replaced,
        "freeze": replaced,
        "swap": {"unswapped": RowFlag.REVERSIBLE.among(flags) & rules.unswap},
    }
    done = [own for each in findings for own in each.acted_on(actions.get(each.kind, {}))]
    done += evidence.gaps(trajectory, ~whole, filled, fills=bool(rules.max_gap))
    action = "flipped" if rules.max_gap else "none"
    return [*done, evidence.flips(trajectory, RowFlag.FLIP.among(flags), action)]


def _moves(piece: Slice[Segment], poses: Poses, rows: Indices) -> dict[str, Floats]:
    """How far each row of a slice has moved, given the only rows that can have."""
    names = move_names(piece.values.block)
    if not (len(rows) and names):
        return {}
    before = piece.trajectory.poses.take(rows)
    moved = movement(piece.values.layout, before, poses.take(rows), as_motors=False)
    moves = np.zeros((len(names), len(piece.trajectory)))
    moves[:, rows] = [moved[name] for name in names]
    return dict(zip(names, moves, strict=True))


def _angles(
    piece: Slice[Segment], flags: Flags, rotors: Floats, left: Indices, places: Floats
) -> Floats:
    """The angles (roles, m) of new rotors at fractional rows, which suit the sound rows there."""
    unsound = RowFlag.FILLED | RowFlag.UNFILLED | RowFlag.SPIKE | RowFlag.REVERSIBLE
    sound = ~(unsound.among(flags) | np.isnan(piece.values.unit.values[0]))
    clock = np.arange(len(flags), dtype=float)
    return angles_between_neighbours(piece, rotors, sound, left, places, clock)
