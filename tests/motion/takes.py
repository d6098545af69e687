"""Synthetic takes, and drivers that apply a rule to the arrays of one body."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rotortool.algebras.api import algebra
from rotortool.motion.poses import Poses, finite_rows
from rotortool.motion.repair.pipeline import RowFlag, Rules, repair
from rotortool.motion.resample import paths
from rotortool.motion.resample.timetable import NewRows, new_rows
from rotortool.motion.signs import find_signs, negate
from rotortool.motion.smooth import jitter
from rotortool.motion.spaces import RotorSpace
from rotortool.motion.timing import MaxGap
from rotortool.motion.trajectory import Trajectory

TEN = MaxGap(10, in_samples=True)
SIGNATURES = [
    (p, q, n - p - q) for n in range(2, 6) for p in range(n + 1) for q in range(n + 1 - p)
]


def rotors_of(xyzw: np.ndarray) -> np.ndarray:
    """The `vga3` rotors of quaternions, (n, 4), worked out apart from the package's own code."""
    x, y, z, w = xyzw.T
    return np.stack([w, -z, y, -x], axis=1)


def rotations_of(rotors: np.ndarray) -> Rotation:
    s, e12, e13, e23 = rotors.T
    return Rotation.from_quat(np.stack([-e23, e13, -e12, s], axis=1))


def bare(rotors):
    """Poses that have these rotors and no positions."""
    return Poses(rotors, np.empty((len(rotors), 0)))


def rows_of(poses, rows):
    return Poses(poses.rotors[rows], poses.positions[rows])


def wander(times, speed=1.0, noise=0.0, seed=0):
    """A smooth pose track that turns by about `speed` degrees, and moves 1 cm, per unit of time.

    `noise` is in degrees and in millimetres, on each axis.
    """
    rng = np.random.default_rng(seed)
    phases = speed * np.asarray(times, dtype=float)[:, None] * [0.011, 0.017, 0.013] + [0, 1, 2]
    jitter = Rotation.from_rotvec(rng.normal(0, noise, phases.shape), degrees=True)
    rotations = jitter * Rotation.from_rotvec(np.sin(phases))
    positions = 0.6 * np.cos(phases) + [2, -1, 1] + rng.normal(0, noise / 1000, phases.shape)
    return Poses(rotors_of(rotations.as_quat()), positions)


def screw_motion(alg, times, speed=0.02, seed=0):
    """A motion of constant velocity in any algebra, away from the identity."""
    start, velocity = np.random.default_rng(seed).normal(size=(2, len(alg.bivector_blades)))
    velocity *= speed / np.linalg.norm(velocity)
    return alg.compose(alg.exp(0.3 * start), alg.exp(np.asarray(times)[:, None] * velocity))


def without(poses, rows):
    """A copy of the poses in which some rows are missing."""
    rotors, positions = poses.rotors.copy(), poses.positions.copy()
    rotors[rows] = positions[rows] = np.nan
    return Poses(rotors, positions)


def turned(poses, rows, degrees, axis=(0.6, 0.0, 0.8)):
    """The poses with some rows turned about an axis of the world."""
    rotors = poses.rotors.copy()
    jump = Rotation.from_rotvec(np.multiply(degrees, axis), degrees=True)
    rotors[rows] = rotors_of((jump * rotations_of(rotors[rows])).as_quat())
    return poses._replace(rotors=rotors)


def swapped(poses, rows, degrees=180, axis=(0.6, 0.0, 0.8), pivot=(0, 0, 0)):
    """The rows turned, and their pivot moved, in the body's own frame."""
    rotors, positions = (x.copy() for x in poses)
    true = rotations_of(rotors[rows])
    offset = Rotation.from_rotvec(np.multiply(degrees, axis), degrees=True)
    rotors[rows] = rotors_of((true * offset).as_quat())
    if positions.shape[1]:
        positions[rows] += true.apply(pivot)
    return Poses(rotors, positions)


def shifted(poses, rows, length):
    """The poses with some rows moved by a length, along one fixed direction."""
    positions = poses.positions.copy()
    positions[rows] += np.multiply(length, [0.0, 0.6, 0.8])
    return poses._replace(positions=positions)


def rounded(poses, decimals):
    """The poses as they are read back from a log with so many decimals."""
    rotors, positions = (x.round(decimals) for x in poses)
    return Poses(rotors / np.linalg.norm(rotors, axis=1, keepdims=True), positions)


def with_random_signs(poses, seed=0):
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (len(poses.rotors), 1))
    signs[0] = 1
    return poses._replace(rotors=signs * poses.rotors)


def degrees_between(a, b):
    """The angles between `vga3` rotors, by SciPy, which refuses a missing row."""
    return np.degrees((rotations_of(a) * rotations_of(b).inv()).magnitude())


def degrees_apart(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The angles between unit quaternions or rotors, whatever their signs; NaN if missing."""
    chords = np.minimum(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))
    return np.degrees(4 * np.arcsin(chords / 2))


def flagged(mended, flag: RowFlag):
    """The rows of a repair's result that have a flag, as a list."""
    return np.flatnonzero(mended.flags & flag).tolist()


def joined(parts):
    """Named tuples of arrays, end to end."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def trajectory_of(poses, times=None, alg="vga3", bodies=None):
    """The trajectory of some poses. Without `times`, the rows are counted."""
    times = np.arange(len(poses.rotors)) if times is None else times
    space = RotorSpace(algebra(alg, backend="numpy"))
    return Trajectory.of(space, np.asarray(times, dtype=float), poses, bodies)


def mend(poses, times=None, *, alg="vga3", max_gap=TEN, signed=True, **rules):
    """Repair one body. The `rules` are fields of `Rules`, such as `despike=True`."""
    return repair(trajectory_of(poses, times, alg), Rules(max_gap, **rules), signed=signed)


def smooth(poses, times=None, cutoff=None, alg="vga3"):
    return jitter.smooth(trajectory_of(poses, times, alg), TEN, cutoff)


def with_continuous_signs(trajectory):
    poses = trajectory.poses.copy()
    links = finite_rows(poses.rotors)
    signs = find_signs(trajectory.space, poses.rotors, links, trajectory.bodies)
    negate(poses.rotors, signs.negated)
    return trajectory.with_poses(poses)


def rows_on_grid(trajectory, grid, whole=False):
    """The new rows of every body, end to end."""
    return joined(
        [
            NewRows(new.times, rows.start + new.left, rows.start + new.nearest, new.exact)
            for rows in trajectory.bodies.slices()
            for new in new_rows(trajectory.times[rows], grid, whole=whole)
        ]
    )


class ResampledTrack(NamedTuple):
    """The fields of `NewRows` and of `Resampled`, together."""

    times: np.ndarray
    left: np.ndarray
    nearest: np.ndarray
    exact: np.ndarray
    poses: Poses
    singular: np.ndarray


def resample(poses, times, grid, method, *, alg="vga3", shortest=True, whole=False, **options):
    """Resample one body on a grid. With `shortest`, its signs are made continuous first."""
    trajectory = trajectory_of(poses, times, alg)
    if shortest:
        trajectory = with_continuous_signs(trajectory)
    new = rows_on_grid(trajectory, grid, whole)
    return ResampledTrack(*new, *paths.resample(trajectory, new, method, TEN, **options))
