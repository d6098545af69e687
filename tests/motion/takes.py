"""Synthetic takes, and drivers that run a whole take through the streaming classes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.gaps import one_track, rotations_of, rotors_of
from rotortool.algebras.api import algebra
from rotortool.motion.cadence import MaxGap
from rotortool.motion.delivery import Mended
from rotortool.motion.poses import Poses
from rotortool.motion.repair.mender import Finding, Mender
from rotortool.motion.resample.resampler import Resampler
from rotortool.motion.rows import CORE_ROWS, Flow

TEN = MaxGap(10, in_samples=True)
SIGNATURES = [
    (p, q, n - p - q) for n in range(2, 6) for p in range(n + 1) for q in range(n + 1 - p)
]


def bare(rotors):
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
    rotors, positions = poses.rotors.copy(), poses.positions.copy()
    rotors[rows] = positions[rows] = np.nan
    return Poses(rotors, positions)


def turned(poses, rows, degrees, axis=(0.6, 0.0, 0.8)):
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
    positions = poses.positions.copy()
    positions[rows] += np.multiply(length, [0.0, 0.6, 0.8])
    return poses._replace(positions=positions)


def rounded(poses, decimals):
    rotors, positions = (x.round(decimals) for x in poses)
    return Poses(rotors / np.linalg.norm(rotors, axis=1, keepdims=True), positions)


def with_random_signs(poses, seed=0):
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (len(poses.rotors), 1))
    signs[0] = 1
    return poses._replace(rotors=signs * poses.rotors)


def degrees_between(a, b):
    return np.degrees((rotations_of(a) * rotations_of(b).inv()).magnitude())


def flagged(mended, flag: Finding):
    return np.flatnonzero(mended.flags & flag).tolist()


def mend(
    poses,
    times=None,
    *,
    alg="vga3",
    max_gap=TEN,
    batch=None,
    core=CORE_ROWS,
    signed=True,
    **options,
):
    count = len(poses.rotors)
    times = np.arange(count, dtype=float) if times is None else times
    flow = Flow(core_rows=core)
    mender = Mender([algebra(alg, backend="numpy")], max_gap, flow, signed=[signed], **options)
    pieces = []
    for rows in _batches(count, batch):
        pieces += mender.push(one_track(times[rows], rows_of(poses, rows)))
    pieces += mender.finish()
    flags = np.concatenate([piece.flags[0] for (piece,) in pieces])
    return Mended(_joined([rows_of(piece.poses, 0) for (piece,) in pieces]), flags)


class ResampledTrack(NamedTuple):
    times: np.ndarray
    left: np.ndarray
    nearest: np.ndarray
    exact: np.ndarray
    tracks: Poses
    singular: np.ndarray


def resample(
    poses, times, grid, method, *, alg="vga3", max_gap=TEN, batch=None, core=CORE_ROWS, **options
):
    algebras, flow = [algebra(alg, backend="numpy")], Flow(core_rows=core)
    resampler = Resampler(algebras, grid, method, max_gap, flow, **options)
    times, pieces = np.asarray(times, dtype=float), []
    for rows in _batches(len(times), batch):
        pieces += resampler.push(one_track(times[rows], rows_of(poses, rows)))
    pieces += resampler.finish()
    done = [piece() for piece in pieces]
    return ResampledTrack(
        np.concatenate([rows.times for rows in done]),
        np.concatenate([piece.left for piece in pieces]),
        np.concatenate([rows.nearest for rows in done]),
        np.concatenate([rows.exact for rows in done]),
        _joined([rows_of(rows.blocks[0], 0) for rows in done]),
        np.concatenate([rows.singular[0][0] for rows in done]),
    )


def _batches(count, batch):
    batch = batch or max(count, 1)
    return [slice(start, start + batch) for start in range(0, max(count, 1), batch)]


def _joined(pieces):
    return Poses(*map(np.concatenate, zip(*pieces, strict=True)))
