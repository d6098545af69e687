"""Data for the tests of files and commands, made with SciPy and not with rotortool."""

import io
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).parent.parent
PGA3 = "s,e01,e02,e03,e12,e31,e23,e0123"
POSE = "x,y,z,qx,qy,qz,qw"
MATRIX = "r11,r12,r13,r21,r22,r23,r31,r32,r33"


def quaternions(count, seed=0, drift=0.0):
    """Random rotations as x, y, z, w, with lengths about 1 ± drift."""
    rng = np.random.default_rng(seed)
    return Rotation.random(count, rng).as_quat() * (1 + drift * rng.normal(size=(count, 1)))


def poses(count, seed=0, drift=0.0):
    """Random rows of `POSE`."""
    positions = np.random.default_rng(seed + 1).normal(size=(count, 3))
    return np.column_stack([positions, quaternions(count, seed, drift)])


def motion(times, seed=0):
    """Rows of `POSE` along a smooth path."""
    phases = np.random.default_rng(seed).uniform(0, 6, 6)
    waves = np.sin(np.asarray(times)[:, None] * [0.7, 1.1, 1.3, 0.9, 1.7, 0.5] + phases)
    return np.column_stack([waves[:, :3], Rotation.from_rotvec(waves[:, 3:]).as_quat()])


def motors(rows):
    """Rows of `POSE` as rows of `PGA3`: the product T R, written out."""
    t, v, w = rows[:, :3], rows[:, 3:6], rows[:, 6:]
    dual = (w * t + np.cross(t, v)) / 2
    return np.column_stack([w, -dual, -v[:, ::-1], (t * v).sum(axis=1) / 2])


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def csv(header, *columns, separator=",", blank="nan"):
    """Return text with these columns, or blocks of columns. An empty header gives no first line."""
    blocks = [np.asarray(block).reshape(len(block), -1).tolist() for block in columns]
    rows = ([cell for part in row for cell in part] for row in zip(*blocks, strict=True))
    lines = [separator.join(str(c) if c == c else blank for c in row) for row in rows]
    if header:
        lines.insert(0, header.replace(",", separator))
    return "".join(f"{line}\n" for line in lines)


def write(path, text):
    Path(path).write_bytes(text.encode() if isinstance(text, str) else text)


def numbers(text, separator=",", skip=1):
    """The rows of a text as floats."""
    return np.genfromtxt(io.StringIO(text), delimiter=separator, skip_header=skip, ndmin=2)


def cells(text, column, separator=","):
    """The text of one column, without its header."""
    return [line.split(separator)[column] for line in text.splitlines()[1:]]


def assert_close(actual, expected, tolerance=1e-14):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def assert_same_up_to_sign(actual, expected, tolerance=1e-14):
    assert_close(actual * np.sign((actual * expected).sum(axis=-1))[..., None], expected, tolerance)
