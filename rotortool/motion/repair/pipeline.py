"""The steps of a repair, in their order: freezes, swaps, spikes, cuts, signs and gaps.

`takes/repair/slices.py` calls `repair` for both `check` and `repair`. Swaps are undone before
spikes are looked for, so that wild poses amid their jumps count as spikes. Cuts are settled after
both, since a spike or a swap that can be undone is no cut. Spikes are never used for a fill, even
when they stay in the output.

A freeze is a repeated pose while the body went on, a swap is a run turned by a constant offset, and
a spike is a few rows that jump away and back. A cut is where one motion ends and another begins. A
link is a row through which the signs are chained. A commanded body says where something should be,
and is no measurement. Findings are the runs of rows that a rule reports, with evidence.
"""

from collections.abc import Sequence
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotortool.array_types import Floats, Mask
from rotortool.motion.cuts import Cuts
from rotortool.motion.findings import Findings
from rotortool.motion.poses import Poses, finite_rows, take
from rotortool.motion.repair import evidence
from rotortool.motion.repair.frozen import find_frozen
from rotortool.motion.repair.gaps import Gaps
from rotortool.motion.repair.labelings import LONG_MEMORY
from rotortool.motion.repair.outliers import find_outliers
from rotortool.motion.repair.second_look import LOOKS, crowded_rows, overlooked
from rotortool.motion.repair.swaps import Swaps, find_swaps
from rotortool.motion.signs import Signs, find_signs, negate
from rotortool.motion.spaces import POSITIONS
from rotortool.motion.timing import MaxGap, Reach, Sampling
from rotortool.motion.trajectory import Trajectory

Flags = NDArray[np.uint16]
"""For each row, a sum of `RowFlag`s."""


class RowFlag(IntFlag):
    """What was found at a row, and what was done to it."""

    NEGATED = 1  # the row's own rotor is returned as -R
    FLIP = 2  # the input's sign changed here, against the last rotor that is no spike
    SPIKE = 4
    FROZEN = 8
    FILLED = 16
    UNFILLED = 32  # the rotor or the position is missing in the output
    TIME_FAULT = 64  # the time repeats, runs backwards, leaps ahead or is not a number
    SWAPPED = 128  # the body's markers were mistaken for one another, or may have been
    REVERSIBLE = 256  # swapped, and the true pose is known: `unswap` turns the row back
    MISFIT = 512  # the norm was far from that of the other rows, before it was normalized
    CUT = 1024  # a new motion begins here
    LOST = 2048  # samples are absent between the row before and this one

    def among(self, flags: Flags) -> Mask:
        """Mark the rows of `flags` that have this flag, or any of them if it is a sum."""
        rows: Mask = flags & np.uint16(self) != 0
        return rows


class Rules(NamedTuple):
    """What a repair may change. Spikes, frozen poses and swaps are flagged in any case."""

    max_gap: MaxGap | None = None
    """The longest gap to fill. With None, every gap stays open."""
    despike: bool = False
    """Whether spikes become gaps."""
    unfreeze: bool = False
    """Whether frozen poses become gaps."""
    unswap: bool = False
    """Whether swapped poses are turned back."""
    insert: bool = False
    """Whether lost samples get rows, which are then gaps."""

    def reach(self, sampling: Sampling) -> Reach:
        """Return the rows needed (before, after) a row, to repair it as in the whole take.

        `sampling` has the bodies' typical steps, which turn `max_gap` into rows.
        """
        gap = sampling.gap_limit(self.max_gap).most_rows.max() if self.max_gap else 0
        rows = LONG_MEMORY + int(gap)
        return Reach(rows, rows)


class Repaired(NamedTuple):
    """The result of a repair, with a pose and flags for each row of the input."""

    poses: Poses
    flags: Flags
    findings: Sequence[Findings] = ()
    """The swaps, spikes, freezes and cuts, with their evidence and no action yet."""


def repair(trajectory: Trajectory, rules: Rules, *, signed: bool = True) -> Repaired:
    """Find the faults of a trajectory, and mend those that `rules` ask for.

    No row is added or dropped, and a good row comes back bit for bit, or negated. A trajectory that
    is not `signed` came from matrices or angles: its rotors keep their signs, and have no flips.
    A commanded body is no measurement, so only its signs are mended.
    """
    measured = _without_commands(trajectory)
    judged = measured.with_cuts(measured.causes.certain(measured.labelled))
    frozen, rests = find_frozen(judged)
    swaps = find_swaps(judged)
    unswapped = judged.with_poses(swaps.undone(judged.poses)) if rules.unswap else judged
    spikes, hops, excursions = find_outliers(unswapped, swaps.stray & rules.unswap, frozen)
    spared, doubtful = [*rests, *excursions], swaps.doubtful | hops

    mended = _mend(trajectory, measured, rules, swaps, spikes, frozen)
    # Faults that crowd together can hide one another, so look again once they are mended.
    looks = LOOKS if rules.despike or rules.unfreeze else 0
    for _ in range(looks):
        faults = spikes | frozen | swaps.reversible
        crowded = crowded_rows(judged, faults, mended.filled | ~mended.good, spared)
        if not crowded.any():
            break
        late = overlooked(judged.with_poses(mended.poses))
        held, wrong = (rows & crowded & mended.good & ~_commands(trajectory) for rows in late)
        held, wrong = held & ~frozen & rules.unfreeze, wrong & ~spikes & rules.despike
        if not (held.any() or wrong.any()):
            break
        spikes, frozen = spikes | wrong, frozen | held
        mended = _mend(trajectory, measured, rules, swaps, spikes, frozen)
    poses, signs, cuts, good, filled = mended

    findings = [
        evidence.freezes(measured, frozen),
        evidence.swaps(measured, swaps.reversible, ""),
        evidence.swaps(measured, doubtful, ", and nothing says which side is true"),
        evidence.spikes(measured, spikes),
        *cuts.findings(),
    ]
    real_motion = [runs.only(~(spikes[runs.firsts] | frozen[runs.firsts])) for runs in spared]
    real_motion += [jumps.only(~cuts.mask[jumps.lasts]) for jumps in swaps.spared]
    findings += [runs._replace(is_fault=False) for runs in real_motion]
    found = {
        RowFlag.SPIKE: spikes,
        RowFlag.FROZEN: frozen,
        RowFlag.SWAPPED: swaps.reversible | doubtful,
        RowFlag.REVERSIBLE: swaps.reversible,
        RowFlag.CUT: cuts.mask,
        RowFlag.FILLED: filled,
        RowFlag.UNFILLED: ~(good | filled),
        RowFlag.TIME_FAULT: trajectory.timing.stalls | trajectory.timing.leaps,
    }
    if signed:
        found |= {RowFlag.NEGATED: signs.negated, RowFlag.FLIP: signs.flips}
    else:
        negate(poses.rotors, signs.negated)
    return Repaired(poses, flags_of(found), findings)


class _Mended(NamedTuple):
    """The poses of a trajectory once its faults are mended, and what that took."""

    poses: Poses
    signs: Signs
    cuts: Cuts
    good: Mask
    """The rows that keep their own whole pose."""
    filled: Mask


def _mend(
    trajectory: Trajectory,
    measured: Trajectory,
    rules: Rules,
    swaps: Swaps,
    spikes: Mask,
    frozen: Mask,
) -> _Mended:
    """Undo the swaps, discard the wrong poses, chain the signs and fill, as `rules` ask.

    `measured` is the `trajectory` with no pose in its commanded bodies, and gives the cuts.
    `spikes` and `frozen` are masks, (n,). The poses of the result are a copy.
    """
    cuts = _remaining_cuts(measured, swaps, spikes | frozen | swaps.stray)
    poses = trajectory.poses.copy()
    if rules.unswap:
        poses.put(np.flatnonzero(swaps.reversible), swaps.true_poses)
    discarded = (spikes & rules.despike) | (frozen & rules.unfreeze)
    has_rotor = finite_rows(poses.rotors) & ~discarded
    good = has_rotor & finite_rows(poses.positions)
    signs = _find_signs(trajectory, poses.rotors, has_rotor, spikes)
    negate(poses.rotors, signs.negated)
    if discarded.any():
        poses.rotors[discarded] = poses.positions[discarded] = np.nan

    filled = np.zeros_like(good)
    if rules.max_gap and not good.all():
        stretches = trajectory.with_cuts(cuts.mask).divided()
        trusted, wanted = good & ~spikes, ~good & ~_commands(trajectory)
        gaps = Gaps.find(stretches, rules.max_gap, trusted, wanted, kept=good & spikes)
        filled = _fill(trajectory, gaps, poses, has_rotor)
        signs = gaps.rechain(trajectory, poses.rotors, signs, has_rotor)
    return _Mended(poses, signs, cuts, good, filled)


def flags_of(found: dict[RowFlag, Mask]) -> Flags:
    """Pack a mask for each of some flags into one number for each row.

    `found` maps at least one flag to its mask, (n,).
    """
    flags = np.zeros(len(next(iter(found.values()))), dtype=np.uint16)
    for flag, rows in found.items():
        if rows.any():
            flags |= rows.view(np.uint8) * np.uint16(flag)
    return flags


def _commands(trajectory: Trajectory) -> Mask:
    """The rows of the bodies that say where something should be."""
    if trajectory.commanded is None:
        return np.zeros(len(trajectory), np.bool_)
    return trajectory.bodies.spread(trajectory.commanded)


def _without_commands(trajectory: Trajectory) -> Trajectory:
    """Return the trajectory with no pose in its commanded bodies, so that no rule faults them."""
    if not (rows := _commands(trajectory)).any():
        return trajectory
    poses = trajectory.poses.copy()
    poses.rotors[rows] = poses.positions[rows] = np.nan
    return trajectory.with_poses(poses)


def _remaining_cuts(trajectory: Trajectory, swaps: Swaps, wrong: Mask) -> Cuts:
    """The cuts that are left once swaps are turned back, and the `wrong` rows are taken out."""
    if not (wrong.any() or swaps.reversible.any()):
        return trajectory.causes
    poses = trajectory.poses.copy()
    poses.put(np.flatnonzero(swaps.reversible), swaps.true_poses)
    poses.rotors[wrong] = poses.positions[wrong] = np.nan
    return trajectory.with_poses(poses).causes


def _find_signs(trajectory: Trajectory, rotors: Floats, has_rotor: Mask, spikes: Mask) -> Signs:
    """Chain the signs past the spikes. A spike that stays takes the sign of the link before it.

    `rotors`, (n, k), stand in for the trajectory's own. `has_rotor` marks the rows whose rotor is
    kept, and `spikes` those that are spikes.
    """
    space, bodies, links = trajectory.space, trajectory.bodies, has_rotor & ~spikes
    signs = find_signs(space, rotors, links, bodies)
    kept_spikes = np.flatnonzero(has_rotor & spikes)
    if len(kept_spikes):
        rows = np.flatnonzero(links)
        first_link = rows.searchsorted(bodies.bounds(kept_spikes)[0])
        before = rows.take(np.maximum(rows.searchsorted(kept_spikes) - 1, first_link), mode="clip")
        opposed = space.opposed(take(rotors, before), take(rotors, kept_spikes))
        signs.negated[kept_spikes] = opposed ^ signs.negated[before]
    return signs


def _fill(trajectory: Trajectory, gaps: Gaps, poses: Poses, has_rotor: Mask) -> Mask:
    """Write the fills into `poses`, and return a mask of the rows that got one.

    A row that lacks only its position keeps its rotor. `has_rotor`, (n,), marks the rows with a
    rotor of their own. A row whose fill is NaN stays as it is.
    """
    rows = gaps.rows
    rotors = gaps.predict(trajectory.space, poses.rotors)
    rotors[has_rotor[rows]] = poses.rotors[rows[has_rotor[rows]]]
    positions = poses.positions[rows]
    if poses.has_positions:
        positions = gaps.predict(POSITIONS, poses.positions)
    real = finite_rows(rotors) & finite_rows(positions)
    poses.put(rows[real], Poses(rotors[real], positions[real]))
    filled = np.zeros_like(has_rotor)
    filled[rows[real]] = True
    return filled
