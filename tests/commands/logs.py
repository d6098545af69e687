"""Files of the motions that SciPy's transforms describe."""

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from tests.support import POSE, ROOT, csv, write

SAMPLES = ROOT / "sample_data"
TIMED = f"time [s],{POSE}"
EPOCH = 1_700_000_000


def rows(motion):
    """Return SciPy's rigid transforms as rows of `POSE`."""
    return np.hstack([motion.translation, motion.rotation.as_quat()])


def transform_of(numbers):
    numbers = np.asarray(numbers)
    return RigidTransform.from_components(numbers[..., :3], Rotation.from_quat(numbers[..., 3:]))


def as_flag(pose):
    return ",".join(map(str, rows(pose)))


def tum(path, times, motion):
    header = "# timestamp,tx,ty,tz,qx,qy,qz,qw"
    write(path, csv(header, times, rows(motion), separator=" "))


def wide(path, times, bodies, clock="time [s]"):
    """Write a CSV file with several bodies side by side."""
    names = [f"{name}_{role}" for name in bodies for role in POSE.split(",")]
    write(path, csv(",".join([clock, *names]), times, *map(rows, bodies.values())))
