"""Make arm.c3d: an invented arm with three clusters of markers, and a lab's usual faults.

Run it as `python sample_data/make_arm.py`. It writes C3D without rotortool, so that the tests can
use it to make files of every kind.
"""

import struct
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

RATE = 100
LABELS = [f"{segment}{number}" for segment in ("ARM", "FORE", "HAND") for number in range(1, 5)]
PROCESSORS = {"intel": 84, "dec": 85, "mips": 86}
CAMERAS_AND_RESIDUAL = 0x0700
"""The fourth word of a point that three cameras saw. Its number is added as its residual."""


def arm(frames=300, rate=RATE, seed=0, noise=0.2):
    """(12, frames, 3) in millimetres: a chain of three segments, each with four markers."""
    rng, times = np.random.default_rng(seed), np.arange(frames)[:, None] / rate
    joint, turn, markers = np.array([200.0, 100, 1400]) + 60 * np.sin(times * [1, 2, 3]), None, []
    plate = np.array([[35, -30, -60], [35, 30, -70], [40, 25, -150], [30, -35, -140]])
    for length in (300, 260, 180):
        waves = [np.sin(times * rng.uniform(2, 8, 3) + rng.uniform(0, 6, 3)) for _ in range(2)]
        own = Rotation.from_rotvec(0.3 * sum(waves))
        turn = own if turn is None else turn * own
        markers += [joint + turn.apply(place) for place in plate + rng.normal(0, 6, (4, 3))]
        joint = joint + turn.apply([0, 0, -length])
    return np.array(markers) + rng.normal(0, noise, (len(markers), frames, 3))


def c3d(points, labels=LABELS, *, processor="intel", scale=-1.0, analog=0, first=1, more=()):
    """The bytes of a file with points (markers, frames, 3), NaN in a gap.

    A positive `scale` stores integers. `analog` channels have two samples a frame. `more` has
    further parameters, by names such as "POINT:ANGLES".
    """
    order, (count, frames, _) = ">" if processor == "mips" else "<", points.shape

    def floats(values):
        if processor != "dec":
            return np.asarray(values, f"{order}f4").tobytes()
        return (np.asarray(values, "<f4") * 4).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    def integers(values):
        return np.rint(values).astype(int).astype(f"{order}u2").tobytes()

    def record(group, name, content):
        link = struct.pack(f"{order}h", len(content) + 3)
        return struct.pack("bb", len(name), group) + name.encode() + link + content + b"\0"

    def array(value):
        if isinstance(value, str):
            return struct.pack("bBB", -1, 1, len(value)) + value.encode()
        if isinstance(value, list) and isinstance(value[0], str):
            width = max(map(len, value))
            text = "".join(each.ljust(width) for each in value).encode()
            return struct.pack("bBBB", -1, 2, width, len(value)) + text
        values, shape = np.ravel(value), np.shape(value)
        size, data = (4, floats(values)) if values.dtype.kind == "f" else (2, integers(values))
        return bytes([size, len(shape), *shape]) + data

    parameters = {
        "POINT:USED": count,
        "POINT:FRAMES": min(frames, 65535),
        "POINT:DATA_START": 6,
        "POINT:SCALE": float(scale),
        "POINT:RATE": float(RATE),
        "POINT:UNITS": "mm",
        "POINT:LABELS": list(labels),
        "ANALOG:USED": analog,
        "ANALOG:RATE": 2.0 * RATE,
        "ANALOG:GEN_SCALE": 1.0,
        "ANALOG:LABELS": [f"EMG{number + 1}" for number in range(max(analog, 1))],
        "ANALOG:SCALE": [1.0] * max(analog, 1),
        "ANALOG:OFFSET": [0] * max(analog, 1),
        **dict(more),
    }
    groups = list(dict.fromkeys(name.split(":")[0] for name in parameters))
    section = bytes([1, 0x50, 4, PROCESSORS[processor]])
    section += b"".join(record(-number, name, b"") for number, name in enumerate(groups, 1))
    for group, name, value in ((*key.split(":"), value) for key, value in parameters.items()):
        section += record(groups.index(group) + 1, name, array(value))
    header = b"\2\x50" + integers([count, 2 * analog, first, min(first + frames - 1, 65535), 0])
    header += floats([scale]) + integers([6, 2]) + floats([RATE])

    fourth = np.where(np.isnan(points[..., 0]), -1, CAMERAS_AND_RESIDUAL + np.c_[1 : count + 1])
    words = np.dstack([np.nan_to_num(points) / (scale if scale > 0 else 1), fourth]).swapaxes(0, 1)
    samples = np.rint(500 * np.sin(np.arange(frames * 2 * analog))).reshape(frames, 2 * analog)
    table = np.hstack([words.reshape(frames, 4 * count), samples]).ravel()
    data = integers(table) if scale > 0 else floats(table)
    return header.ljust(512, b"\0") + section.ljust(2048, b"\0") + data + bytes(-len(data) % 512)


def damaged_arm():
    """The arm with three gaps, a swap and a spike."""
    points = arm()
    points[8, 40:46] = points[9, 120:170] = points[5, 140:160] = np.nan
    points[[0, 1], 200:240] = points[[1, 0], 200:240]
    points[6, 80] += [60, -40, 30]
    return points


if __name__ == "__main__":
    Path(__file__).with_name("arm.c3d").write_bytes(c3d(damaged_arm(), scale=0.1, analog=1))
