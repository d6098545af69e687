"""Takes with faults in known places, for the tests of gates and pictures."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.support import POSE, csv, motion

RATE = 100
HOSTILE = "</script><img src=x onerror=alert(1)><b>|*$a^$%{x}@you"


def body(rows, seed=0):
    """Rows of `POSE` along a smooth path, with a little noise."""
    poses = motion(np.arange(rows) / RATE, seed)
    return poses + np.random.default_rng(seed).normal(0, 1e-5, poses.shape) * (np.arange(7) < 3)


def plant(poses, kind, row):
    """Put a fault into some poses, from a row that counts from 0."""
    turns = {"spike": (1, [0.5, 0.3, 0]), "swap": (40, [0, 0, np.pi])}
    if kind in turns:
        count, vector = turns[kind]
        quaternions = poses[row : row + count, 3:]
        quaternions[:] = (Rotation.from_quat(quaternions) * Rotation.from_rotvec(vector)).as_quat()
    elif kind == "gap":
        poses[row : row + 4] = np.nan
    else:
        poses[row : row + 8] = poses[row - 1]
    return poses


def take(bodies, decimals=6):
    """The text of a table with a clock, given the poses of each body by its name."""
    names = [f"{name}_{role}" for name in bodies for role in POSE.split(",")]
    times = np.arange(len(next(iter(bodies.values())))) / RATE
    return csv(",".join(["time", *names]), times, *(p.round(decimals) for p in bodies.values()))


def with_gaps(*gaps, rows=200):
    """The text of one body, which misses the rows of each (first, count)."""
    poses = body(rows)
    for first, count in gaps:
        poses[first : first + count] = np.nan
    return take({"hand": poses}, decimals=12)


def crowd(rows=600):
    """The text of 50 bodies with four decimals, and the lane, kind and row of 12 faults in them."""
    bodies = {f"bone{i}": body(rows, i) for i in range(50)}
    kinds = ["spike", "gap", "swap", "freeze"] * 3
    faults = [(4 * i + 1, kind, rows * (1 + 5 * i % 12) // 14) for i, kind in enumerate(kinds)]
    for lane, kind, row in faults:
        plant(bodies[f"bone{lane}"], kind, row)
    return take(bodies, decimals=4), faults


def named(name, rows=120):
    """The text of one body of any name, with a spike."""
    labels = np.full(rows, name)
    poses = plant(body(rows), "spike", 50)
    return csv(f"time,body,{POSE}", np.arange(rows) / RATE, labels, poses)
