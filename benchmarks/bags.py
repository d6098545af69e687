"""Bags against evo and against a plain copy: `python -m benchmarks.bags [MESSAGES [GIGABYTES]]`."""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_typestore

from benchmarks.timing import machine, print_table

STORE = get_typestore(Stores.ROS1_NOETIC)
IMAGE = np.random.default_rng(0).bytes(640 * 480 * 3)
TOOLS = Path(sys.executable).parent


def text(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def write_bag(path: Path, messages: int, images: int) -> None:
    """Odometry at 100 Hz that drives in circles with w >= 0, and images evenly among it."""
    with Writer(path) as bag:
        odom = bag.add_connection("/odom", "nav_msgs/msg/Odometry", typestore=STORE)
        camera = bag.add_connection("/camera", "sensor_msgs/msg/Image", typestore=STORE)
        for index in range(messages):
            stamp, heading = 1_700_000_000 * 10**9 + index * 10**7, index / 200
            header = struct.pack("<III", index, *divmod(stamp, 10**9)) + text(b"odom")
            half = (heading + np.pi) % (2 * np.pi) / 2 - np.pi / 2
            pose = np.sin(heading), -np.cos(heading), 0, 0, 0, np.sin(half), np.cos(half)
            bag.write(odom, stamp, header + text(b"base") + struct.pack("<7d", *pose) + bytes(624))
            if images and index % (messages // images) == 0:
                size = struct.pack("<II", 480, 640) + text(b"rgb8") + struct.pack("<BI", 0, 1920)
                bag.write(camera, stamp, header + size + text(IMAGE))


def measured(*command: str | Path, repeats: int = 3) -> tuple[float, float, float]:
    """The least wall time and CPU time of a command in seconds, and its peak memory in MB."""
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        runs.append((time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss))
    wall, cpu, _ = map(min, zip(*runs, strict=True))
    return wall, cpu, max(run[2] for run in runs) / 1000


def compare(title: str, jobs: dict[str, list[str | Path]], repeats: int) -> None:
    """Print each job's figures, and its times as shares of the first job's."""
    figures = {name: measured(*command, repeats=repeats) for name, command in jobs.items()}
    wall, cpu, _ = next(iter(figures.values()))
    rows = [(name, w, w / wall, c, c / cpu, memory) for name, (w, c, memory) in figures.items()]
    print_table([title, "wall s", "ratio", "CPU s", "ratio", "MB"], rows)


def main(messages: str = "200000", gigabytes: str = "2", repeats: str = "3") -> None:
    print(machine("numpy", "evo", "rosbags"), "\n")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.bag"), Path(folder, "out.bag")
        repair = [TOOLS / "rotortool", "repair", source, target]
        if int(messages):
            write_bag(source, int(messages), 0)
            jobs = {
                "evo_traj": [TOOLS / "evo_traj", "bag", source, "/odom"],
                "check": [TOOLS / "rotortool", "check", source],
                "repair": repair,
            }
            compare(f"{int(messages):,} Odometry messages", jobs, int(repeats))
            source.unlink()
        if images := int(float(gigabytes) * 1e9 / len(IMAGE)):
            write_bag(source, 10 * images, images)
            jobs = {"cp": [shutil.which("cp"), "--reflink=never", source, target], "repair": repair}
            compare(f"{gigabytes} GB of images", jobs, int(repeats))


if __name__ == "__main__":
    main(*sys.argv[1:])
