"""Remove trajectory drift through anchors: poses that are known at some times. `anchor` calls it.

At each anchor the correction is E = known pose × pose⁻¹, in the world's frame. Between two anchors
it follows the screw (E₁Ẽ₀)^t E₀, in any algebra, and outside them the nearest one holds. The screw
takes the short way, so the error must grow by under half a turn from one anchor to the next.
Positions beside the rotors are corrected apart, by `_path`.

A row at an anchor's time meets it to rounding. For an anchor between two rows, the chord between
them misses it by up to a quarter of the error that one step adds.

The take is the recording to correct, and trajectory drift is its growing error. A series has only
the rows with a time and a whole pose, sorted by time.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Mask
from rotortool.motion.comparison import mismatches, rigid_poses
from rotortool.motion.comparison.pairs import UnsettledError, require_overlap
from rotortool.motion.comparison.series import PoseSeries, chunks
from rotortool.motion.poses import Poses, finite_rows, turned


class Anchored(NamedTuple):
    """A take's corrected poses, one for each of its own, and how many anchors they pass through."""

    poses: Poses
    anchors: int
    positions_only: bool = False
    """The known poses had no attitude, so the rotations are as they were."""


def through(take: PoseSeries, known: PoseSeries) -> Anchored:
    """Correct the take so that it passes through the `known` poses.

    Those beyond its ends or in its long gaps are not used. If they have positions only, as
    `mismatches.lacks_attitude` tells, the take's rotations stay.
    """
    require_overlap(take, known, take.step / 2)
    anchors = known.only(_usable(take, known.times))
    if not len(anchors):
        raise UnsettledError("every anchor lies in a gap of the take, or beyond its ends")
    is_pose = take.space is rigid_poses.rotations()
    positions_only = is_pose and mismatches.lacks_attitude(take.at(anchors.times), anchors.poses)
    if positions_only:
        our_rotors = take.at(anchors.times).rotors
        anchors = replace(anchors, poses=Poses(our_rotors, anchors.poses.positions))
    corrections = _corrections(take, anchors)
    rotors = np.empty_like(take.poses.rotors)
    for rows in chunks(len(take)):
        correction = _held(corrections, take.times[rows])
        rotors[rows] = take.space.algebra.compose(correction, take.poses.rotors[rows])
    if not finite_rows(rotors).all():
        raise UnsettledError(
            "no real screw joins the corrections at two of the anchors; add an anchor between them"
        )
    positions = _path(take, anchors, corrections) if take.has_positions else take.poses.positions
    rotors = take.poses.rotors if positions_only else rotors
    return Anchored(Poses(rotors, positions), len(anchors), positions_only)


def closed(take: PoseSeries) -> Anchored:
    """Correct the take so that it ends where it began: its first pose is an anchor at both ends."""
    if not take.step:
        raise UnsettledError("a loop needs poses at two different times")
    start = take.poses.only(np.zeros(2, np.intp))
    return through(take, PoseSeries.of(take.space, take.times[[0, -1]], start))


def _usable(take: PoseSeries, times: Floats) -> Mask:
    """Mark the anchors' `times` at which the take has a pose, up to half a step beyond its ends.

    Of several anchors at one time, the last is used.
    """
    inside = np.clip(times, take.times[0], take.times[-1])
    is_last = np.diff(times, append=np.inf) > 0
    return take.covers(inside) & (abs(times - inside) <= take.step / 2) & is_last


def _corrections(take: PoseSeries, anchors: PoseSeries) -> PoseSeries:
    """Return the rotor E at each anchor, with the signs that leave the take's own as they are."""
    space, algebra, times = take.space, take.space.algebra, anchors.times
    errors = algebra.compose(anchors.poses.rotors, algebra.reverse(take.at(times).rotors))
    rotors = np.asarray(errors, np.float64)
    flips = np.append(rotors[0, 0] < 0, space.opposed(rotors[:-1], rotors[1:]))
    rotors[np.logical_xor.accumulate(flips)] *= -1
    return PoseSeries(space, times, Poses(rotors, np.empty((len(times), 0))), anchors.rows)


def _held(corrections: PoseSeries, times: Floats) -> Floats:
    """Return the correction's rotors at some times. Outside the anchors the nearest one holds.

    The result is (len(times), k).
    """
    return corrections.at(np.clip(times, corrections.times[0], corrections.times[-1])).rotors


def _path(take: PoseSeries, anchors: PoseSeries, corrections: PoseSeries) -> Floats:
    """Return the corrected positions, (n, 3).

    Each step of the path is turned by the correction, and the error that is left at the anchors is
    spread linearly in time. Only steps are turned, so the result does not depend on where the
    origin is. Anchors with no positions leave the path where it is at the first of them.
    """
    times, positions = take.times, take.poses.positions
    path = np.zeros_like(positions)
    for rows in chunks(len(take) - 1):
        halfway = (times[:-1][rows] + times[1:][rows]) / 2
        steps = positions[1:][rows] - positions[:-1][rows]
        path[1:][rows] = turned(_held(corrections, halfway), steps)
    np.cumsum(path, axis=0, out=path)
    when = corrections.times if anchors.has_positions else corrections.times[:1]
    targets = anchors.poses.positions if anchors.has_positions else take.at(when).positions
    reached = replace(take, poses=Poses(take.poses.rotors, path)).at(when).positions
    for coordinate, error in zip(path.T, (targets - reached).T, strict=True):
        coordinate += np.interp(times, when, error)
    return path
