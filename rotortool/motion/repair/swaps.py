"""Marker swaps: runs of rows in which a tracker reports a body turned by a constant offset.

The tracker has mistaken one marker for another: it has a wrong labeling of them. The motion within
the run is real, so it is turned back and nothing is blanked. A swap may alternate row by row, pass
through several labelings, and begin or end in a dropout. Offsets under 45°, and swaps in rough
motion, are not found.

`jumps` finds where swaps may begin and end, `real_turns` which jumps are real, and `labelings`
which of the segments between jumps are wrong. Here their offsets are worked out, and taken away.

A jump is a step in which the body turns at once, and a large step is one of over 45°. An excursion
is the segments between two that have the true labeling. The pivot is the point of the body whose
position is reported, and the wobble is the median change of its velocity nearby. `ticks` are times
in typical steps, and findings are runs of rows with their evidence.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.findings import Findings
from rotortool.motion.poses import Poses, finite_rows, motors, poses, take
from rotortool.motion.repair.excursions import row_seconds
from rotortool.motion.repair.jumps import Jumps, far_apart, find_jumps, large_steps
from rotortool.motion.repair.labelings import Segments, Verdicts
from rotortool.motion.repair.real_turns import BodyMotion, why_no_swap, without_real
from rotortool.motion.repair.signal_kind import changes_of, only_steps
from rotortool.motion.repair.spikes import LONGEST_SPIKE
from rotortool.motion.spaces import RotorSpace, space_of
from rotortool.motion.trajectory import Trajectory

# The pivot has moved if it is off by this many times the wobble of the positions nearby.
PIVOT_PROMINENCE = 4.0

# What a jump that was seen may be off by, in weighing it against one across a dropout.
SEEN_SLACK = np.radians(1.0)

# The variance of an offset that no jump leads to.
UNKNOWN = 1e30


class Swaps(NamedTuple):
    """The swaps of a trajectory. Each mask has an entry for each of its rows."""

    reversible: Mask
    """The rows that are swapped, and can be turned back."""
    true_poses: Poses
    """What those rows are once they are turned back, in order."""
    doubtful: Mask
    """The rows that may be swapped, where the true labeling cannot be told."""
    stray: Mask
    """A few rows amid jumps that belong to no labeling."""
    spared: list[Findings]
    """The jumps and the stretches that look like a swap and are real, each with the reason."""

    def undone(self, poses: Poses) -> Poses:
        """The poses with the reversible rows turned back; the same arrays if there are none."""
        if self.reversible.any():
            poses = poses.copy()
            poses.put(np.flatnonzero(self.reversible), self.true_poses)
        return poses


def find_swaps(trajectory: Trajectory) -> Swaps:
    """Find the stretches in which a body is turned by a constant offset.

    Nearly every body has no large step but its spikes, and then costs one product a row.
    """
    reversible, doubtful, stray = np.zeros((3, len(trajectory)), dtype=np.bool_)
    true_poses, spared = [trajectory.poses.only(slice(0))], []
    stretches = trajectory.stretches
    for stretch in _bodies_that_jump(trajectory, stretches):
        start, stop = stretches.edges[stretch : stretch + 2]
        rows = start + np.flatnonzero(finite_rows(trajectory.poses.rotors[start:stop]))
        if found := _swaps_of_motion(trajectory, rows):
            reversible[rows], turned, doubtful[rows], stray[rows], real = found
            true_poses.append(turned)
            spared += [x._replace(firsts=rows[x.firsts], lasts=rows[x.lasts]) for x in real]
    joined = Poses(*map(np.concatenate, zip(*true_poses, strict=True)))
    return Swaps(reversible, joined, doubtful, stray, spared)


def _bodies_that_jump(trajectory: Trajectory, bodies: Bodies) -> Indices:
    """The numbers of the bodies with a large step that is more than one side of a lone spike.

    `bodies` divides the trajectory's rows into unbroken motions, each of which is judged alone.
    """
    space, rotors = trajectory.space, trajectory.poses.rotors
    before, after = _large_steps_across_gaps(space, rotors)
    owners = bodies.owners(after)
    within = owners == bodies.owners(before)
    before, after, owners = before[within], after[within], owners[within]
    apart = (np.diff(after, prepend=0) > LONGEST_SPIKE) | (np.diff(owners, prepend=-1) > 0)
    firsts, lasts = np.flatnonzero(apart), np.flatnonzero(np.roll(apart, -1))  # of each bout
    away = far_apart(space, take(rotors, before[firsts]), take(rotors, after[lasts]))
    long = after[lasts] - after[firsts] > LONGEST_SPIKE
    jumping: Indices = np.unique(owners[firsts[away | long]])
    return jumping


def _large_steps_across_gaps(space: RotorSpace, rotors: Floats) -> tuple[Indices, Indices]:
    """The rows before and after each large step, in order. Missing rows may lie between them."""
    edges = np.flatnonzero(np.diff(finite_rows(rotors), prepend=True, append=True))
    inner = (edges[::2] > 0) & (edges[1::2] < len(rotors))
    before, after = edges[::2][inner] - 1, edges[1::2][inner]
    far = far_apart(space, take(rotors, before), take(rotors, after))
    adjacent = large_steps(space, rotors)
    return np.sort(np.append(adjacent - 1, before[far])), np.sort(np.append(adjacent, after[far]))


def _swaps_of_motion(trajectory: Trajectory, rows: Indices) -> Swaps | None:
    """Return the swaps in some `rows` of one motion, none of whose rotors is missing.

    The result's masks and findings index `rows`. It is None if there is no calm jump, or if the
    rotation only ever steps, as a command does.
    """
    space = trajectory.space
    track, ticks = trajectory.poses.take(rows), trajectory.timing.ticks[rows]
    samples = large_steps(space, track.rotors)
    if not len(samples) or only_steps(changes_of(track.rotors), len(rows)):
        return None
    rigid, points = _with_positions(space, track, ticks)
    jumps = find_jumps(rigid, points, ticks, samples)
    if jumps is None:
        return None
    metre = 1.0
    if trajectory.metre is not None:
        metre = trajectory.metre[trajectory.bodies.owners(rows[:1])][0]
    motion = BodyMotion(rigid, points, ticks, row_seconds(trajectory, rows[:1])[0], metre)
    jumps, spared = without_real(motion, jumps)
    if not jumps.calm.any():
        nothing = np.zeros(len(rows), np.bool_)
        return Swaps(nothing, track.only(slice(0)), nothing, nothing, spared)

    segments = Segments.of(rigid, points, jumps)
    verdicts = segments.judge()
    spared += _spare_real_excursions(motion, segments, verdicts)
    wrong = verdicts.wrong.repeat(segments.lengths)
    stray = verdicts.stray.repeat(segments.lengths)
    offsets, wobble = _offsets(rigid, jumps, verdicts)
    owners = np.arange(len(offsets)).repeat(segments.lengths)[wrong]
    true = _turned_back(space, track.take(np.flatnonzero(wrong)), offsets[owners], wobble[owners])
    lasting = segments.beside_lasting_jumps(motion.is_sudden(jumps))
    return Swaps(wrong, true, verdicts.doubtful.repeat(segments.lengths) | lasting, stray, spared)


def _spare_real_excursions(
    motion: BodyMotion, segments: Segments, verdicts: Verdicts
) -> list[Findings]:
    """Clear the `verdicts` on the excursions from the true labeling that are real, and say why."""
    true, suspect = np.flatnonzero(verdicts.true), verdicts.wrong | verdicts.doubtful
    spared = []
    for home, back in pairwise(true.tolist()):
        away = slice(home + 1, back)
        if not suspect[away].any():
            continue
        if why := why_no_swap(motion, segments.jumps.only(slice(home, back))):
            verdicts.wrong[away] = verdicts.doubtful[away] = False
            first, stop = segments.starts[[home + 1, back], None]
            evidence = f"jumps by {np.degrees(segments.jumps.angles[home]):.0f} deg, but {why}"
            spared.append(Findings("swap", first, stop - 1, evidence))
    return spared


def _with_positions(space: RotorSpace, track: Poses, ticks: Floats) -> tuple[RotorSpace, Floats]:
    """Return the space and the points to search: `pga3` motors if there are positions, else rotors.

    A missing position is guessed, on a straight line.
    """
    placed = finite_rows(track.positions)
    if not track.has_positions:
        return space, track.rotors
    positions = np.zeros_like(track.positions)
    if placed.any():
        positions.T[:] = [np.interp(ticks, ticks[placed], x[placed]) for x in track.positions.T]
    return space_of("pga3"), motors(track._replace(positions=positions))


def _offsets(space: RotorSpace, jumps: Jumps, verdicts: Verdicts) -> tuple[Floats, Floats]:
    """Return each segment's offset from the true labeling, (segments, k), and its wobble in length.

    Only those of the wrong segments are of use. The jumps that lead away from the true labeling
    give one value, and those that lead back to it another. They are weighed by how well each was
    seen. `verdicts` says which segments are true. The wobble, (segments,), is scaled up where the
    offset is known only from several jumps, or across a dropout.
    """
    variances = (jumps.slack + SEEN_SLACK) ** 2
    ahead, early = _multiplied(space, jumps.offsets, variances, verdicts.true)
    backwards = space.reverse(jumps.offsets)[::-1], variances[::-1], verdicts.true[::-1]
    back, late = (values[::-1] for values in _multiplied(space, *backwards))
    weights = early / (early + late + SEEN_SLACK**2 * verdicts.true)
    back = back * np.where(space.opposed(ahead, back), -1.0, 1.0)[:, None]
    wobble = np.fmax(np.append(jumps.wobble, 0), np.append(0, jumps.wobble))
    blindness = np.sqrt(np.minimum(early, late)) / SEEN_SLACK
    return space.between(ahead, back, weights), wobble * blindness


def _multiplied(
    space: RotorSpace, jumps: Floats, variances: Floats, true: Mask
) -> tuple[Floats, Floats]:
    """Return each segment's product of the jumps since the last `true` one, and its variance.

    The variance is the sum of those of the jumps. It starts at `UNKNOWN` before the first true one.
    `jumps` is (segments − 1, k), with one of the `variances` each. The results are (segments, k)
    and (segments,).
    """
    products = np.tile(np.eye(jumps.shape[1])[0], (len(true), 1))
    sums = np.where(true, 0.0, UNKNOWN)
    front = np.flatnonzero(true[:-1] & ~true[1:])
    while len(front):
        products[front + 1] = space.compose(products[front], jumps[front])
        sums[front + 1] = sums[front] + variances[front]
        front = front[front + 2 < len(true)] + 1
        front = front[~true[front + 1]]
    return products, sums


def _turned_back(space: RotorSpace, track: Poses, offsets: Floats, wobble: Floats) -> Poses:
    """Return the poses of `track` without their `offsets`, of which there is one for each row.

    A position stays as it is unless the pivot has moved by much more than its `wobble`. The offsets
    are rotors of `space`, or `pga3` motors if the track has positions.
    """
    if not track.has_positions:
        return track._replace(rotors=space.compose(track.rotors, space.reverse(offsets)))
    turns, pivots = poses(offsets)
    rotors = space.compose(track.rotors, space.reverse(turns))
    moved = np.linalg.norm(pivots, axis=1) > PIVOT_PROMINENCE * wobble
    at_origin = motors(Poses(rotors, np.zeros_like(pivots)))
    shifted = track.positions - poses(space_of("pga3").compose(at_origin, offsets)).positions
    return Poses(rotors, np.where(moved[:, None], shifted, track.positions))
