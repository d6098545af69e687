"""Poses are found in HDF5, and a copy differs only in their numbers."""

import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import assert_close, motion

ROWS = motion(np.arange(50) / 20)
FLIPPED = ROWS * np.where(np.arange(50)[:, None] >= 30, [1, 1, 1, -1, -1, -1, -1], 1)


def content(path):
    """All that a file has, by name."""
    found = {}

    def note(name, item):
        found[name] = {key: np.asarray(value).tolist() for key, value in item.attrs.items()}
        if isinstance(item, h5py.Dataset):
            form = item.dtype, item.shape, item.chunks, item.compression, item.shuffle
            found[name] = found[name], form, item[...].tobytes()

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return found


def episodes(path, rows):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.attrs["fps"] = 20
        for number, sign in ((2, 1), (10, -1)):
            group = file.create_group(f"data/demo_{number}/obs")
            for robot in (0, 1):
                group[f"robot{robot}_eef_pos"] = rows[:, :3] + robot
            group.create_dataset("robot1_eef_quat", data=sign * rows[:, 3:], compression="gzip")
            group["quaternion"], group["position"] = rows[:, 3:].T, rows[:, :3].T
            group["root_pose"] = rows.astype(">f8")
            group["joint_pos"] = np.tile([0.1, 0.2, 0.3, 0.5, 0.5, 0.5, 0.505], (50, 1))
            group["quat_covariance"] = FLIPPED[:, 3:]
            group["image"] = np.ones((50, 4, 4, 3), np.uint8)


def test_each_episode_is_its_own_motion_and_all_else_stays(run):
    episodes("in.h5", FLIPPED)
    episodes("clean.h5", ROWS)
    report = run("repair in.h5 out.h5", report=True).report
    names = ("quaternion", "robot1_eef_quat", "root_pose")
    assert [(t["name"], t["flips"], t["order_assumed"]) for t in report["tracks"]] == [
        (f"data/demo_{number}/obs/{name}", 1, True) for number in (2, 10) for name in names
    ]
    assert content("out.h5") == content("clean.h5")
    run("repair clean.h5 same.h5")
    assert Path("same.h5").read_bytes() == Path("clean.h5").read_bytes()
    track = rotortool.read("out.h5", columns="xyzw")["data/demo_2/obs/robot1_eef_quat"]
    assert_close(track.positions, ROWS[:, :3] + 1)
    assert_close(track.times, np.arange(50) / 20)
    assert "order" in run("convert in.h5 o.csv --to matrix --track data/demo_2", status=2).errors


def test_clocks_orders_and_records(run):
    records = np.zeros(50, [(name, "f8") for name in ("t", "qx", "qy", "qz", "qw")])
    for name, column in zip(
        records.dtype.names, [np.arange(50) / 10, *FLIPPED[:, 3:].T], strict=True
    ):
        records[name] = column
    with h5py.File("a.h5", "w") as file:
        file["imu/quat"], file["imu/time"] = ROWS[:, 3:], np.arange(50) * 40
        file["imu/quat"].attrs["order"], file["imu/time"].attrs["units"] = "x, y, z, w", "ms"
    with h5py.File("b.h5", "w") as file:
        file["log"] = records
    track = rotortool.read("a.h5")["imu/quat"]
    assert_close(track.quaternions(order="xyzw"), ROWS[:, 3:], 0)
    assert_close(track.times, np.arange(50) * 0.04)
    run("repair b.h5 b.h5")
    with h5py.File("b.h5") as file:
        assert_close(file["log"]["qw"], ROWS[:, 6], 0)


def test_the_rows_of_one_matrix_are_no_quaternions(run):
    with h5py.File("in.h5", "w") as file:
        file["mount"] = np.eye(4)
        file["mount"][:3, :3] = Rotation.from_quat(ROWS[0, 3:]).as_matrix()
    assert run("check in.h5", report=True).track["layout"] == "matrix"


def test_nothing_is_written_through_a_link(run):
    with h5py.File("other.h5", "w") as file:
        file["quat"] = FLIPPED[:, 3:]
    FLIPPED[:, 3:].tofile("raw.bin")
    with h5py.File("in.h5", "w") as file:
        file["own_quat"], file["linked_quat"] = (
            FLIPPED[:, 3:],
            h5py.ExternalLink("other.h5", "quat"),
        )
        file["alias_quat"], file["loop"] = h5py.SoftLink("/linked_quat"), file["/"]
        layout = h5py.VirtualLayout((50, 4), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "quat", (50, 4))
        file.create_virtual_dataset("virtual_quat", layout)
        file.create_dataset("raw_quat", (50, 4), "f8", external=[("raw.bin", 0, 1600)])
    before = [Path(name).read_bytes() for name in ("other.h5", "raw.bin")]
    result = run("repair in.h5 out.h5", report=True)
    assert (result.track["name"], result.track["flips"]) == ("own_quat", 1)
    assert "linked_quat, raw_quat, virtual_quat: in another file" in result.errors
    assert [Path(name).read_bytes() for name in ("other.h5", "raw.bin")] == before


def test_bad_files_are_refused(refusal, monkeypatch):
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("quat", (10**11, 4), "f8", chunks=(100, 4))
    assert "the limit is" in refusal("check huge.h5")
    with h5py.File("none.h5", "w") as file:
        file["force"] = ROWS[:, :3]
    assert "holds no poses" in refusal("check none.h5")
    Path("cut.h5").write_bytes(Path("none.h5").read_bytes()[:1500])
    assert "cut off or damaged" in refusal("check cut.h5")
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install h5py" in refusal("check none.h5")


@pytest.mark.parametrize(
    ("name", "count"),
    [("broad_35.hdf5", 1), ("dm_control_cmu.h5", 64), ("isaac_annotated.hdf5", 48)],
)
def test_real_files(run, real_logs, name, count):
    source = real_logs / "hdf5" / name
    take = rotortool.read(source, columns="wxyz")
    assert len(take.names) == count
    with h5py.File(source) as file:
        for track in take.names:
            dataset, _, body = (track, "", 0) if track in file else track.rpartition("/")
            stored = file[dataset][...].T if "cmu" in name else file[dataset][...]
            if stored.ndim == 3:
                assert_close(take[track].positions, stored[:, :3, 3], 0)
            else:
                own = stored[:, 3:] if stored.shape[1] == 7 else stored[:, 4 * int(body) :][:, :4]
                assert_close(take[track].quaternions(order="wxyz"), own, 0)
    run(f"repair {source} {name}")
    old, new = content(source), content(name)
    assert old.keys() == new.keys()
    assert all(
        key in take.names or "quat" in key or "_pos" in key for key in old if old[key] != new[key]
    )
