"""Logs of made-up bodies and of real ones, as SciPy's transforms and as `PoseSeries`."""

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from rotortool.motion.comparison import rigid_poses
from rotortool.motion.comparison.series import PoseSeries
from rotortool.motion.poses import Poses


def transform(position, rotvec):
    return RigidTransform.from_components(position, Rotation.from_rotvec(rotvec))


WORLD = transform([4.0, -2.0, 1.0], [0.4, -1.9, 0.8])
MOUNT = transform([0.1, 0.25, -0.05], [1.1, 0.3, -0.7])


def wander(times, seed=0):
    """A smooth motion that does not repeat."""
    rng = np.random.default_rng(seed)
    rates, phases = rng.uniform(0.2, 3.0, (2, 6, 7)) * [[[1]], [[9]]]
    waves = np.sin(np.asarray(times)[:, None, None] * rates + phases).sum(axis=2) / 4
    return transform(waves[:, :3], waves[:, 3:])


def noisy(motion, length, degrees, seed=0):
    """A motion with Gaussian noise on each axis: `length` in position, `degrees` in rotation."""
    noise = np.random.default_rng(seed).normal(size=(2, len(motion), 3))
    return motion * transform(noise[0] * length, noise[1] * np.radians(degrees))


def poses_of(motion, positions=True):
    x, y, z, w = np.atleast_2d(motion.rotation.as_quat()).T
    return Poses(np.stack([w, -z, y, -x], 1), np.atleast_2d(motion.translation)[:, : 3 * positions])


def transforms_of(poses):
    s, e12, e13, e23 = poses.rotors.T
    positions = poses.positions if poses.positions.shape[1] else np.zeros((len(s), 3))
    rotations = Rotation.from_quat(np.stack([-e23, e13, -e12, s], 1))
    return RigidTransform.from_components(positions, rotations)


def series_of(times, motion, positions=True):
    """The `PoseSeries` of a `RigidTransform` at some times."""
    return PoseSeries.of(
        rigid_poses.rotations(), np.asarray(times, float), poses_of(motion, positions)
    )


def errors(a, b):
    """The degrees and the distances between transforms, or poses."""
    a, b = (transforms_of(x) if isinstance(x, Poses) else x for x in (a, b))
    degrees = np.degrees((a.rotation.inv() * b.rotation).magnitude())
    return degrees, np.linalg.norm(a.translation - b.translation, axis=-1)


def assert_near(a, b, degrees=1e-9, length=1e-9):
    angles, distances = errors(a, b)
    assert angles.max() <= degrees
    assert distances.max() <= length


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def real(folder, name):
    """One of the real logs that come in pairs."""
    (path,) = (folder / "pairs").glob(f"{name}.*")
    if name.startswith("stick"):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        motion = RigidTransform.from_rotation(Rotation.from_quat(table[:, 1:]))
        return series_of(table[:, 0], motion, positions=False)
    euroc = path.suffix == ".csv"
    table = np.loadtxt(path, delimiter="," if euroc else None)
    rotations = Rotation.from_quat(table[:, 4:8], scalar_first=euroc)
    motion = RigidTransform.from_components(table[:, 1:4], rotations)
    return series_of(table[:, 0] / (1e9 if euroc else 1), motion)
