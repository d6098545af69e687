"""The suit's take as BVH, beside the wide CSV of the same poses: `python -m benchmarks.bvh`.

Each of the 51 joints has six channels, and the lost rows are `nan`. It needs about 3 GB in the
temporary folder.
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial.transform import Rotation

from benchmarks import suit
from benchmarks.timing import best_times, machine, print_table

COMMANDS = ("repair", "interpolate --rate 100")
CHANNELS = "CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation"


def channels(poses: np.ndarray) -> np.ndarray:
    known, angles = ~np.isnan(poses[0]), np.full(poses[:3].shape, np.nan)
    angles[:, known] = Rotation.from_quat(poses[:4, known].T).as_euler("ZXY", degrees=True).T
    return np.concatenate([poses[4:], angles])


def save(path: Path, times: int = 1) -> Path:
    """Write a chain of joints, of so many times the suit's length."""
    joints = "".join(f"JOINT bone{i}\n{{\nOFFSET 0 1 0\n{CHANNELS}\n" for i in range(suit.BONES))
    hierarchy = joints.replace("JOINT", "ROOT", 1) + "}\n" * suit.BONES
    clock = f"Frames: {times * suit.ROWS}\nFrame Time: {1 / suit.RATE:.7f}\n"
    with open(path, "wb") as file:
        file.write(f"HIERARCHY\n{hierarchy}MOTION\n{clock}".encode())
        for start in range(0, times * suit.ROWS, suit.ROWS):
            bones = [channels(suit.bone(i, start, suit.ROWS)) for i in range(suit.BONES)]
            frames = pl.DataFrame(np.concatenate(bones), orient="col")
            file.write(
                frames.write_csv(include_header=False, separator=" ", float_precision=6).encode()
            )
    return path


def main() -> None:
    print(machine("numpy", "pyarrow"), end="\n\n")
    with tempfile.TemporaryDirectory() as name:
        bvh, csv = save(Path(name, "take.bvh")), suit.save(Path(name, "take.csv"), suit.wide)
        times = best_times({(c, s): suit.job(c, s) for c in COMMANDS for s in (bvh, csv)}, 3)
        rows = [[f"`{c}`", b := times[c, bvh], w := times[c, csv], b / w] for c in COMMANDS]
        print_table(["", "BVH, s", "wide CSV, s", "BVH / CSV"], rows)
        peaks = [[f"{n}×", *suit.peaks(save(bvh, n), COMMANDS)] for n in (1, 10)]
        print_table(["peak MB", *(f"`{c.split()[0]}`" for c in COMMANDS)], peaks)


if __name__ == "__main__":
    main()
