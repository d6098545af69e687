"""Signs that two logs of one motion differ in their conventions, which no alignment mends.

They make the warnings that explain large figures in `diff` and `align`. Each function takes paired
poses: n of the take, and n of the reference. `ours` are the take's, and `theirs` the reference's. A
path is the positions of one of them.
"""

import math

import numpy as np

from rotortool.array_types import Floats
from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.likeness import FEWEST_PAIRS, LEAST_TURN, rms, turns
from rotortool.motion.poses import Poses, lengths, product, reverse

NEVER_TURNS = "the reference moves and never turns, so it seems to have positions only"

_CLEARLY = 4.0
"""How many times less a rival explanation must leave unexplained."""
_AGREE = 0.1
"""Two paths agree if their rms distance is under this share of their size."""
_FAR_APART = math.radians(20.0)
"""An rms angle that the error of a tracker whose path is right does not reach."""
_FEWEST_ATTITUDES = 4
"""Two or three known poses may well share one attitude."""
_SAME_ANGLE = 1e-9
"""In radians. Rotations that are closer differ by rounding alone."""


def lacks_attitude(ours: Poses, theirs: Poses) -> bool:
    """Whether the reference of a body that turns has moving positions and one fixed rotation."""
    if len(theirs.rotors) < _FEWEST_ATTITUDES or not theirs.has_positions:
        return False
    fixed = (rigid_poses.angles(theirs.rotors, theirs.rotors[0]) < _SAME_ANGLE).all()
    return bool(fixed and np.ptp(theirs.positions, axis=0).any() and turns(ours.rotors))


def of_paths(ours: Poses, theirs: Poses) -> str:
    """Return a warning if the paths would agree with one mirrored or inverted; or else ""."""
    if not _have_paths(ours, theirs):
        return ""
    plain = _misfit(ours.positions, theirs.positions)
    mirrored = _misfit(-ours.positions, theirs.positions)
    inverted = min(
        _misfit(ours.inverse().positions, theirs.positions),
        _misfit(ours.positions, theirs.inverse().positions),
    )
    if plain < _AGREE or _CLEARLY * min(mirrored, inverted) > plain:
        return ""
    if mirrored < inverted:
        return (
            "the paths agree if one is mirrored: one file may have left-handed axes, "
            "which convert --from-axes A --to-axes B changes"
        )
    return (
        "the paths agree if one file's poses are inverted: they may take the world into the "
        "body, and `pow -t -1` inverts them"
    )


def of_angles(aligned: Poses, theirs: Poses, *, is_fitted: bool) -> str:
    """Return a warning if the rotations differ by more than trajectory drift explains; or else "".

    `aligned` are the take's poses after the alignment, and `is_fitted` says that a fit chose it.
    """
    on_one_path = _have_paths(aligned, theirs) and (
        rms(lengths(aligned.positions - theirs.positions))
        < _AGREE * rms(lengths(theirs.positions - theirs.positions.mean(axis=0)))
    )
    if len(theirs.rotors) < FEWEST_PAIRS or not (on_one_path or is_fitted):
        return ""
    apart = rms(rigid_poses.angles(aligned.rotors, theirs.rotors))
    mounts = product(reverse(aligned.rotors), theirs.rotors)
    mean = rigid_poses.nearest_rotor(rigid_poses.matrices(mounts).mean(axis=0))
    if apart > LEAST_TURN and _CLEARLY * rms(rigid_poses.angles(mounts, mean)) < apart:
        return (
            f"the rotations differ by a nearly constant {math.degrees(apart):.3g}°, as those of "
            "two sensors on one body do; --fit mount takes that out"
        )
    if on_one_path and apart > _FAR_APART:
        return (
            "the paths agree and the angles do not: the quaternions may be in different orders. "
            "--columns and --ref-columns give each file its own, wxyz or xyzw"
        )
    return ""


def _have_paths(ours: Poses, theirs: Poses) -> bool:
    """Whether both sides have positions, in enough pairs to judge by."""
    return ours.has_positions and theirs.has_positions and len(ours.rotors) >= FEWEST_PAIRS


def _misfit(ours: Floats, theirs: Floats) -> float:
    """The share of a path's size that the best turn, shift and scale of the other leave, 0 to 1.

    Both are paired positions, (n, 3). The result is 1 if either never moves.
    """
    a, b = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    sizes = float(np.linalg.norm(a) * np.linalg.norm(b))
    if not 0 < sizes < math.inf:
        return 1.0
    cross = b.T @ a / sizes
    shared = float(np.sum(rigid_poses.matrices(rigid_poses.nearest_rotor(cross)) * cross))
    return math.sqrt(max(1 - shared**2, 0.0))
