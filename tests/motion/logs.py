"""Public logs from real devices, and a reader that shares no code with the package's."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rotortool.motion.poses import Poses
from tests.motion.takes import rotors_of


class Log(NamedTuple):
    """A file, and its columns counted from 0."""

    path: str
    time: int
    xyzw: tuple[int, ...]
    position: tuple[int, ...] = ()


LOGS = {
    "TUM RGB-D fr2/desk": Log("tum/fr2_desk_groundtruth.txt", 0, (4, 5, 6, 7), (1, 2, 3)),
    "EuRoC V1_02": Log("euroc/kimera_gt0.csv", 0, (5, 6, 7, 4), (1, 2, 3)),
    "Xsens DOT": Log("xsens_dot/ltibia.csv", 1, (3, 4, 5, 2)),
    "Xsens MT": Log("xsens_mt/legacy_quat.txt", 0, (11, 12, 13, 10)),
    "x-io x-IMU3": Log("xio/ximu3_quaternion.csv", 0, (2, 3, 4, 1)),
}
TUM = 0, (4, 5, 6, 7), (1, 2, 3)
BIRDS = [Log(f"swaps/bird_{number}.tum", *TUM) for number in ("04", "07")]
SOUND_LOGS = LOGS | {
    "handheld camera, Vicon": Log("pairs/handheld_vicon.tum", *TUM),
    "Tango tablet": Log("pairs/tango_a.tum", *TUM),
    "RepoIMU stick, gyroscope": Log("pairs/stick10_gyro.csv", 0, (1, 2, 3, 4)),
}


def read(folder: Path, log: Log) -> tuple[np.ndarray, Poses]:
    """The times from 0 and the poses of a log. Its data lines are those that start with a digit."""
    lines = (folder / log.path).read_text(encoding="utf-8").splitlines()
    rows = [re.split(r"\s*[,;]\s*|\s+", line.strip()) for line in lines if re.match(r" *\d", line)]
    columns = (log.time, *log.xyzw, *log.position)
    table = np.array([[float(row[column] or "nan") for column in columns] for row in rows])
    xyzw = table[:, 1:5] / np.linalg.norm(table[:, 1:5], axis=1, keepdims=True)
    return table[:, 0] - table[0, 0], Poses(rotors_of(xyzw), table[:, 5:])
