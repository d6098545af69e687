"""Small inputs to start from, made by the tests' generator of logs and from the samples."""

import io
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from sample_data import make_arm
from tests.tracks import logs

ROOT = Path(__file__).parent.parent
LINES = 12
FOOTER = b"<footer>"


def _start(text: bytes, lines: int = LINES) -> bytes:
    return b"".join(text.splitlines(keepends=True)[:lines])


def text() -> Iterator[bytes]:
    for seed in range(150):
        yield _start(logs.draw(seed).text.encode())
    for folder in ("sample_data", "tests"):
        for suffix in ("csv", "tum", "txt", "sto", "g2o"):
            yield from (
                _start(path.read_bytes(), 20) for path in ROOT.glob(f"{folder}/**/*.{suffix}")
            )


def clocks() -> Iterator[bytes]:
    """The first columns of generated logs. The target puts a rotation after them."""
    for seed in range(1000):
        rows = [line.split(",") for line in logs.draw(seed).text.splitlines()[:LINES]]
        if min(map(len, rows)) > 4:
            yield "\n".join(",".join(row[: 1 + seed % 4]) for row in rows).encode()


def bvh() -> Iterator[bytes]:
    hierarchy, motion = (ROOT / "sample_data/twirl.bvh").read_bytes().split(b"MOTION")
    _, _, frame_time, *rows = motion.splitlines(keepends=True)
    yield hierarchy + b"MOTION\nFrames: 4\n" + frame_time + b"".join(rows[:4])
    for order in ("ZXY", "XYZ"):
        channels = " ".join(f"{axis}rotation" for axis in order)
        yield (
            "HIERARCHY\nROOT hip\n{\nOFFSET 0 0 0\n"
            f"CHANNELS 6 Xposition Yposition Zposition {channels}\n"
            f"JOINT left knee\n{{\nOFFSET 0 1 0\nCHANNELS 3 {channels}\n"
            "End Site\n{\nOFFSET 0 1 0\n}\n}\n}\nMOTION\nFrames: 3\nFrame Time: .04\n"
            "0 0 0 0 0 0 0 0 0\n1 2 3 10 90 30 170 0 5\n1 2 4 11 90 31 -175 0 5\n"
        ).encode()


def arrays() -> Iterator[bytes]:
    """NPY files, and lists of an NPZ's members, which the target zips with the right sums."""
    unit = np.tile([0.6, 0.8, 0, 0], (3, 2, 1))
    records = np.rec.fromarrays([np.arange(3), unit[:, 0], [*"abc"]], "i8,(4,)f4,U2", names="t,q,θ")
    for array in (unit[:, 0], unit.astype(">f4", "F"), np.tile(np.eye(4), (2, 1, 1)), records):
        yield _npy(array)
    archives = [
        {"body_quat_w": unit, "body_pos_w": unit[..., 1:], "fps": [50], "body_names": ["a", "b"]},
        {"poses": unit.reshape(3, 8)[:, :6], "trans": unit[:, 0, 1:], "mocap_framerate": 60.0},
        {"rotations": np.tile(np.eye(3), (3, 2, 1, 1)), "time": np.arange(3) / 10},
    ]
    for members in archives:
        named = (name.encode() + b"\0" + _npy(np.array(array)) for name, array in members.items())
        yield (listed := MEMBER + MEMBER.join(named))
        yield zipped(listed)


def markers() -> Iterator[bytes]:
    points = make_arm.arm(12)[:4]
    points[1, 5:7] = np.nan
    for processor in make_arm.PROCESSORS:
        for scale in (-1.0, 0.1):
            yield make_arm.c3d(
                points, "ABCD", processor=processor, scale=scale, analog=int(scale > 0)
            )
    yield (
        b"PathFileType\t4\nDataRate\tNumFrames\tNumMarkers\tUnits\n50\t3\t2\tmm\n"
        b"Frame#\tTime\tA\t\t\tB\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\n\n"
        b"1\t0\t1\t2\t3\t4\t5\t6\n2\t0.02\t1\t2\t4\n3\t0.04\t1\t2\t5\t4\t5\t8\n"
    )


def bags() -> Iterator[bytes]:
    """ROS 1 bags and MCAP files, with no compression or checksum that would hide a change."""
    from mcap.writer import CompressionType

    from tests.files.containers.bags import recording, write

    messages = [message for message in recording(count=2) if message[1] == "/tf"]
    plain = {"compression": CompressionType.NONE, "enable_crcs": False}
    with tempfile.TemporaryDirectory() as folder:
        yield write(f"{folder}/a.mcap", messages, **plain).read_bytes()
        yield write(f"{folder}/b.mcap", messages, use_chunking=False, **plain).read_bytes()
        yield write(f"{folder}/c.bag", messages).read_bytes()


def json_texts() -> Iterator[bytes]:
    """Objects, lists and matrices, in documents and in lines."""
    yield (
        b'{"t": 1, "a": {"rotation": {"x": 0, "y": 0.6, "z": 0, "w": 0.8}, "pos": [1, 2, 3]}}\n' * 3
    )
    yield b'{"fps": 5, "quat": [[1, 0, 0, 0], null, [-0.6, 0.8, 0, 0e0]], "s": "\\"1"}'
    yield b'[{"b": [{"name": "l", "R": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "t": [1, 2, NaN]}]}]'


MEMBER = b"<member>"


def zipped(listed: bytes) -> bytes:
    """An NPZ file of members that are each given as `MEMBER`, a name, a zero and the bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        members = dict(member.partition(b"\0")[::2] for member in listed.split(MEMBER)[1:])
        for name, data in members.items():
            archive.writestr(f"{name.decode('latin-1')}.npy", data)
    return stream.getvalue()


def _npy(array: np.ndarray) -> bytes:
    stream = io.BytesIO()
    np.lib.format.write_array(stream, array, version=(3, 0) if array.dtype.names else (1, 0))
    return stream.getvalue()


def parquet() -> Iterator[bytes]:
    """Small files by two writers, with `FOOTER` before the footer and nothing after it."""
    quaternion = {name: [0.6, None, 0.5, 0.4] for name in ("qx", "qy", "qz", "qw")}
    others = {"t": [0, 1, 2, 3], "tag": [*"aabb"], "image": [{"b": b"xy", "n": [1, 2]}] * 4}
    listed = {"quat_xyzw": [[0.0, 0.0, 0.6, 0.9]] * 4}
    for table in (pa.table(quaternion | others), pa.table(listed | others)):
        files = [io.BytesIO() for _ in range(3)]
        sorting = [pq.SortingColumn(0)]
        pq.write_table(table, files[0], 2, store_schema=False, sorting_columns=sorting)
        pq.write_table(table, files[1], compression="none", write_page_index=True)
        pl.DataFrame(table).write_parquet(files[2])
        for data in (file.getvalue() for file in files):
            start = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
            yield data[:start] + FOOTER + data[start:-8]
