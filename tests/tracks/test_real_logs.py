"""Files that real devices and programs wrote. They are not part of the project."""

import re

import numpy as np
import pytest
from evo.tools import file_interface

from tests.support import assert_close, write

WXYZ, XYZW = "qw qx qy qz", "qx qy qz qw"
COLUMN_MAJOR = "r11 r21 r31 r12 r22 r32 r13 r23 r33"
KITTI = "r11 r12 r13 x r21 r22 r23 y r31 r32 r33 z"


def tracks(roles, *starts):
    return [{role: i for i, role in enumerate(roles.split(), start)} for start in starts]


LOGS = {
    "tum/fr2_desk_groundtruth.txt": (" ", 0, tracks(f"x y z {XYZW}", 2)),
    "euroc/kimera_gt0.csv": (",", 0, tracks(f"x y z {WXYZ}", 2)),
    "kitti/00_gt.txt": (" ", 0, tracks(KITTI, 1)),
    "motive/v123_pathviewr.csv": (",", 189, tracks(f"{XYZW} x y z", 3, 11, 19)),
    "motive/v124_glider.csv": (",", 0, tracks(f"{XYZW} x y z", 3)),
    "vicon/tracker3_helical.csv": (",", 0, tracks("rx ry rz x y z", 3)),
    "qualisys/swing_6D.tsv": (
        "\t",
        7,
        [tracks("x y z", i)[0] | tracks(COLUMN_MAJOR, i + 7)[0] for i in (1, 18, 35)],
    ),
    "xsens_mt/legacy_quat.txt": ("\t", 0, tracks(WXYZ, 11)),
    "xsens_mt/mt2022_all_nan.txt": ("\t", None, tracks(WXYZ, 13) + tracks(COLUMN_MAJOR, 20)),
    "xsens_dot/ltibia.csv": (",", 0, tracks(WXYZ, 3)),
    "xio/ximu3_quaternion.csv": (",", 0, tracks(WXYZ, 2)),
    "apdm/pendulum.csv": (",", 0, tracks(WXYZ, 11, 26, 41, 56)),
    "opensense/hjc_swinger.sto": ("\t", 0, [dict.fromkeys(WXYZ.split(), i) for i in range(2, 10)]),
    "sensorlogger/orientation_2023.csv": (",", 1, tracks("qz qy qx qw", 3)),
    "ros/rostopic_odom.csv": (",", 0, tracks(f"x y z {XYZW}", 6)),
    "px4/cubeorange_vehicle_attitude_0.csv": (",", None, tracks(WXYZ, 2)),
    "kinect/azure_orientations.csv": (";", 0, tracks(WXYZ, *range(3, 130, 4))),
    "handeye/tango_mars.csv": (",", 0, tracks(f"x y z {XYZW}", 2)),
}
"""Each text's separator, its missing rotors and its tracks."""


def values(row, columns):
    cells = ",".join(row[column - 1] for column in columns)
    return np.array([float(cell.strip() or "nan") for cell in cells.split(",")])


@pytest.mark.parametrize("name", LOGS)
def test_normalize_needs_no_flag_and_gives_the_same_file_back(run, real_logs, name):
    separator, missing, expected = LOGS[name]
    result = run(f"normalize '{real_logs / name}'", report=True)
    report = result.report
    assert [track["columns"] for track in report["tracks"]] == expected
    assert missing in (None, sum(track["missing"] for track in report["tracks"]))

    rotations = [sorted({c for role, c in t.items() if role not in "xyz"}) for t in expected]
    results = {column - 1 for columns in rotations for column in columns}
    old, new = (
        data.decode("latin-1").split("\n")
        for data in ((real_logs / name).read_bytes(), result.data)
    )
    rows = [i for i, line in enumerate(old) if line.strip()][-report["rows"] :]
    assert len(new) == len(old)
    assert new[: rows[0]] == old[: rows[0]]
    for index in rows:
        before, after = old[index].split(separator), new[index].split(separator)
        kept = [i for i in range(len(before)) if i not in results]
        assert [after[i] for i in kept] == [before[i] for i in kept]
        for columns in rotations if index % 7 == 0 or missing != 0 else ():
            given, found = values(before, columns), values(after, columns)
            if np.isnan(given).any() or not given.any() or len(given) == 3:
                assert [after[c - 1] for c in columns] == [before[c - 1] for c in columns]
            elif len(given) == 4:
                assert_close(found, given / np.linalg.norm(given), 1e-15)
            else:
                left, _, right = np.linalg.svd(given.reshape(3, 3))
                assert_close(found, (left @ right).ravel())


POSES = {
    "ur_rtde/robot_data.csv": (0, tracks("x y z rx ry rz", 56, 74)),
    "ndi/aurora_four_sensors.csv": (16, tracks(f"x y z {WXYZ}", 6, 13, 20, 27)),
    "aria/hand_tracking_results.csv": (None, tracks(f"x y z {XYZW}", 130, 137)),
    "android/rotation_vector.csv": (0, tracks(XYZW, 3)),
}


@pytest.mark.parametrize("name", POSES)
def test_a_vendors_own_ways_need_no_flag(run, real_logs, name):
    missing, expected = POSES[name]
    report = run(f"repair '{real_logs / name}'", report=True).report
    assert [track["columns"] for track in report["tracks"]] == expected
    assert not any(track["order_assumed"] for track in report["tracks"])
    if missing is None:
        missing = (np.loadtxt(real_logs / name, delimiter=",", skiprows=1)[:, [1, 65]] == -1).sum()
    assert sum(track["missing"] for track in report["tracks"]) == missing


def test_dual_quaternions_in_an_array(run, real_logs):
    path = real_logs / "dualquat/baxter_dqt.npy"
    track = run(f"normalize '{path}' out.npy", report=True).track
    assert [track["columns"]] == tracks(f"{WXYZ} dw dx dy dz", 1)
    real, dual = np.split(np.load("out.npy"), 2, axis=1)
    assert_close((real * real).sum(axis=1), 1)
    assert_close((real * dual).sum(axis=1), 0)
    assert_close(np.load("out.npy"), np.load(path), 1e-6)


def test_the_quaternion_and_the_matrix_of_one_sensor_are_one_rotation(run, real_logs):
    path = real_logs / "xsens_mt/mt2022_all_nan.txt"
    for track in ("Quat", "Mat"):
        run(f"convert '{path}' {track}.csv --to quaternion --track {track} --only-tracks")
    assert 0 < run("diff Quat.csv Mat.csv", report=True).track["angle_deg"]["max"] < 1e-3


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("tum/fr2_desk_groundtruth.txt", file_interface.read_tum_trajectory_file),
        ("euroc/kimera_gt0.csv", file_interface.read_euroc_csv_trajectory),
        ("kitti/00_gt.txt", file_interface.read_kitti_poses_file),
    ],
)
@pytest.mark.parametrize("command", ["normalize", "repair", "interpolate --steps 1"])
def test_evo_reads_the_output(run, real_logs, name, read, command):
    write("out", run(f"{command} '{real_logs / name}'").data)
    assert_close(np.array(read("out").poses_se3), np.array(read(real_logs / name).poses_se3), 1e-6)


def test_short_occlusions_are_filled_and_the_file_is_still_a_motive_export(run, real_logs):
    path = real_logs / "motive/v123_pathviewr.csv"
    result = run(f"repair '{path}'", report=True)
    filled, unfilled = (sum(t[n] for t in result.report["tracks"]) for n in ("filled", "unfilled"))
    assert filled > 0 < unfilled
    assert filled + unfilled == 189
    old, new = path.read_bytes().split(b"\r\n"), result.data.split(b"\r\n")
    assert new[:7] == old[:7]
    assert [line.count(b",") for line in new] == [line.count(b",") for line in old]
    again = run("check -", result.data, report=True).report
    assert sum(track["missing"] for track in again["tracks"]) == unfilled


def test_frozen_rows_are_reported(run, real_logs):
    track = run(f"repair '{real_logs}/motive/v124_glider.csv'", report=True).track
    assert track["frozen"] >= 250


@pytest.mark.parametrize("name", [n for n in LOGS if not re.match("kitti|kinect|xsens_mt/mt", n)])
def test_the_file_gives_the_unit_of_its_time(run, real_logs, name):
    result = run(f"interpolate '{real_logs / name}' --rate 20 --method slerp", report=True)
    assert result.report["rows_written"] > 1


@pytest.mark.parametrize("name", LOGS)
def test_a_marked_or_converted_log_has_the_same_tracks(run, real_logs, name):
    def tracks(command):
        found = run(command, status=None, report=True).report["tracks"]
        return [(track["layout"], track["algebra"]) for track in found]

    own = tracks(f"repair {real_logs / name} marked --mark")
    assert tracks("check marked") == own
    run(f"convert {real_logs / name} log.parquet --encoding cp1252")
    assert tracks("check log.parquet") == own
