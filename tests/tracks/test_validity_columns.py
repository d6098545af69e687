"""Each tracker's way to say "not tracked" makes a row missing, in every format."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tests.support import MATRIX, POSE, assert_close, csv, motion, numbers

TIMES = np.arange(30) / 100
POSES, LOST = motion(TIMES), np.isin(np.arange(30), [10, 11, 12])
IDENTITY = [0, 0, 0, 0, 0, 0, 1]


def save(name, filler, dtype=float, **columns):
    poses = np.where(LOST[:, None], filler, POSES).astype(dtype)
    table = pd.DataFrame(poses, columns=POSE.split(",")).assign(time=TIMES, **columns)
    table.to_csv(name, index=False) if name.endswith("csv") else table.to_parquet(name)


def load(name):
    return pd.read_csv(name) if name.endswith("csv") else pd.read_parquet(name)


def flag(tracked, lost):
    return np.where(LOST, lost, tracked)


WAYS = {
    "aria": (IDENTITY, {"tracking_confidence": flag(0.9, -1)}),
    "ros": (IDENTITY, {"orientation_covariance0": flag(0.01, -1)}),
    "valid": (IDENTITY, {"is_valid": flag(True, False)}),
    "occluded": (IDENTITY, {"Occluded": flag(0, 1)}),
    "state": (IDENTITY, {"TrackingState": flag("Tracking", "Not Tracking")}),
    "held": (POSES[9], {"tracked": flag(1, 0)}),
    "ndi": (-3.697314e28, {}),
    "ndi_rounded": (-3.697e28, {}),
    "ndi_float32": (-3.697314e28, {"dtype": np.float32}),
}


@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
@pytest.mark.parametrize(("filler", "columns"), WAYS.values(), ids=WAYS)
def test_such_rows_are_missing_pass_through_and_are_filled(run, name, filler, columns):
    save(name, filler, **columns)
    assert run(f"normalize {name} same.{name}", report=True).track["missing"] == 3
    assert load(f"same.{name}")[LOST].equals(load(name)[LOST])
    assert run(f"repair {name} out.{name}", report=True).track["filled"] == 3
    assert_close(load(f"out.{name}").iloc[:, :7].to_numpy(float), POSES, 1e-3)
    assert run(f"check out.{name}", report=True).track["missing"] == 0


def test_the_identity_is_a_pose_unless_its_own_flag_says_otherwise(run):
    save("log.csv", IDENTITY, gps_valid=flag(1, 0), velocity_covariance0=flag(1, -1), confidence=1)
    assert run("normalize log.csv", report=True).track["missing"] == 0


@pytest.mark.parametrize(
    ("bodies", "name", "missing"),
    [
        (["L_r11", "R_qx"], "R valid", [0, 3]),
        (["L_r11", "R_qx"], "L valid", [3, 0]),
        (["L_r11", "M_qx", "R_r11"], "R valid", [0, 0, 3]),
        (["L_r11", "M_qx"], "R valid", [0, 0]),
        (["L_qx", "M_r11", "Q_qx"], "Q valid", [0, 0, 3]),
        (["L_qx", "W_r11"], "W valid", [0, 3]),
        (["qx"], "qw_valid", [3]),
        (["L_qx", "M_r11"], "L_q_valid", [3, 0]),
        (["imu_qx"], "q_valid", [3]),
        (["r11"], "R_valid", [3]),
    ],
)
def test_a_flag_names_a_body_and_no_letter_of_a_role(run, bodies, name, missing):
    turns = Rotation.from_quat(np.where(LOST[:, None], IDENTITY, POSES)[:, 3:])
    layouts = {"r11": (MATRIX, turns.as_matrix()), "qx": ("qx,qy,qz,qw", turns.as_quat())}
    names, columns = [], []
    for body, bar, first in (body.rpartition("_") for body in bodies):
        names += [body + bar + role for role in layouts[first][0].split(",")]
        columns.append(layouts[first][1])
    result = run("check -", csv(",".join([*names, name]), *columns, flag(1, 0)), report=True)
    assert [track["missing"] for track in result.report["tracks"]] == missing


def test_a_spoilt_flag_stops_nothing(run):
    save("log.csv", IDENTITY, confidence=["#DIV/0!", *flag(0.9, -1)[1:]])
    assert run("normalize log.csv", report=True).track["missing"] == 3


def test_a_flag_that_the_motion_belies_is_warned_of(run):
    save("log.csv", POSES, orientation_covariance0=-1)
    result = run("normalize log.csv", report=True)
    assert result.track["missing"] == 0
    assert "orientation_covariance0" in result.report["warnings"][0]


def test_no_wrist_is_drawn_to_the_origin(run, faults):
    rows = numbers(run("interpolate untracked.csv --rate 20").text)
    assert_close(rows[:, 2], 0.2 + 0.04 * (rows[:, 0] / 1e6 - 5), 1e-4)


def test_an_orientation_that_ros_does_not_know_is_filled(run, faults):
    result = run("repair ros_unknown.csv", report=True)
    unknown = numbers(Path("ros_unknown.csv").read_text())[:, 5] == -1
    assert result.track["missing"] == result.track["filled"] == unknown.sum() > 0
    assert abs(np.diff(numbers(result.text)[:, 1:5], axis=0)).max() < 0.003


def test_a_lost_ndi_tool_in_parquet(run, faults):
    assert run("repair ndi_lost.parquet o.parquet", report=True).track["filled"] == 1
    assert_close(load("o.parquet").loc[5, ["Q0", "Tx"]].to_numpy(float), [0.90931, 0.05], 1e-4)
