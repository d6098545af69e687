"""Which columns are Euler angles and their kin, and in which convention."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import assert_same_up_to_sign, csv, numbers, unit, write

ANGLES = np.random.default_rng(0).uniform(-80, 80, (20, 3))
ROTATIONS = Rotation.from_euler("ZYX", ANGLES, degrees=True)
DEGREES = "--angle-unit deg"


def as_quaternions(run, text, flags=""):
    """The x, y, z, w that a table is read as, and the warnings."""
    result = run(f"convert - --to quaternion --only-tracks {flags}", text, report=True)
    header = result.text.splitlines()[0].split(",")
    rows = numbers(result.text)[:, [header.index(f"q{axis}") for axis in "xyzw"]]
    return rows, result.report["warnings"]


@pytest.mark.parametrize(
    ("header", "flags", "sequence", "order"),
    [
        ("roll,pitch,yaw", f"--euler ZYX {DEGREES}", "ZYX", [2, 1, 0]),
        ("Yaw (°),Pitch (°),Roll (°)", "--euler xyz", "xyz", [2, 1, 0]),
        ("heading_deg,roll_deg,pitch_deg", "--euler ZYX --angle-unit rad", "ZYX", [0, 2, 1]),
        ("rot_x,rot_y,rot_z", f"--euler YXZ {DEGREES}", "YXZ", [1, 0, 2]),
        ("rx,ry,rz", f"--euler zxy {DEGREES}", "zxy", [2, 0, 1]),
        ("euler_rx,euler_ry,euler_rz", f"--euler XYZ {DEGREES}", "XYZ", [0, 1, 2]),
        ("AngleX,AngleY,AngleZ", f"--euler xyz {DEGREES}", "xyz", [0, 1, 2]),
        ("phi,theta,psi", f"--euler ZYX {DEGREES}", "ZYX", [2, 1, 0]),
        ("phi,theta,psi", f"--euler ZXZ {DEGREES}", "ZXZ", [0, 1, 2]),
        ("gamma,beta,alpha", f"--euler ZXY {DEGREES}", "ZXY", [2, 1, 0]),
        ("euler[0],euler[1],euler[2]", f"--euler ZYX {DEGREES}", "ZYX", [0, 1, 2]),
        ("rpy_0,rpy_1,rpy_2", f"--euler ZYX {DEGREES}", "ZYX", [2, 1, 0]),
        ("a1,a2,a3", f"--euler yxy {DEGREES}", "yxy", [0, 1, 2]),
        ("u,v,n", f"--euler ZYX {DEGREES} --columns a1=n,a2=u,a3=v", "ZYX", [2, 0, 1]),
        ("", f"--euler XZY {DEGREES} --columns a1,a2,a3", "XZY", [0, 1, 2]),
        (",".join(f"EXTRINSIC_ZYZ_A{i}_DEG" for i in "123"), "", "zyz", [0, 1, 2]),
        ("// MT Manager version: 4\nRoll,Pitch,Yaw", "", "ZYX", [2, 1, 0]),
    ],
)
def test_angles_are_read_by_their_names(run, header, flags, sequence, order):
    rows, warnings = as_quaternions(run, csv(header, ANGLES), flags)
    expected = Rotation.from_euler(sequence, ANGLES[:, order], degrees=True)
    assert_same_up_to_sign(rows, expected.as_quat())
    assert not warnings


@pytest.mark.parametrize("command", ["check", "normalize", "repair", "interpolate --steps 2"])
def test_roll_pitch_and_yaw_are_assumed_near_the_rows_given(run, command):
    result = run(f"{command} -", csv("x,y,z,roll,pitch,yaw", ANGLES, ANGLES), report=True)
    track, warnings = result.track, " ".join(result.report["warnings"])
    assert (track["layout"], track["euler"], track["algebra"]) == ("euler", "ZYX", "pga3")
    assert track["columns"] == {"a1": 6, "a2": 5, "a3": 4, "x": 1, "y": 2, "z": 3}
    assert "intrinsic ZYX; --euler" in warnings
    assert "taken as degrees; --angle-unit" in warnings


@pytest.mark.parametrize(
    ("command", "header"),
    [
        *((c, "roll,pitch,yaw") for c in ["convert --to tum", "log", "sqrt", "diff in.csv"]),
        *(("check", h) for h in ["euler_rx,euler_ry,euler_rz", "phi,theta,psi", "RX,RY,RZ"]),
        ("check --columns a1,a2,a3", "roll,pitch,yaw"),
    ],
)
def test_any_other_case_prints_the_choices(refusal, command, header):
    write("in.csv", csv(header, ANGLES))
    message = refusal(f"{command} in.csv")
    assert all(choice in message for choice in ("--euler XYZ", "zyz", "--angle-unit deg or rad"))


def test_the_usual_convention_is_offered_first(run, refusal):
    text = csv("Yaw (°),Pitch (°),Roll (°)", ANGLES)
    first = refusal("convert - --to quaternion", text).splitlines()[1].partition(":")[0]
    rows, _ = as_quaternions(run, text, first)
    assert_same_up_to_sign(rows, ROTATIONS.as_quat())
    assert "usual" not in refusal("log - --columns a1=Roll,a2=Pitch,a3=Yaw", text)
    assert "usual" not in refusal("log -", csv("rot_x,rot_y,rot_z", ANGLES))


def test_the_flags_for_game_engines_run_as_they_are_offered(run, refusal):
    text = csv("rot_x [deg],rot_y [deg],rot_z [deg]", ANGLES)
    offers = re.findall(r"(--euler \w+):.*\(convert (.*)\)", refusal("log -", text))
    assert len(offers) == 2
    for sequence, axes in offers:
        rows, _ = as_quaternions(run, text, f"{sequence} {axes}")
        assert len(rows) == len(ANGLES)


def test_an_assumed_convention_is_not_recorded(run, refusal):
    text = csv("roll,pitch,yaw", ANGLES)
    run("normalize - assumed.parquet", text)
    assert "--euler XYZ" in refusal("log assumed.parquet")
    run("normalize - told.parquet --euler XYZ --angle-unit rad", text)
    rows, _ = as_quaternions(run, open("told.parquet", "rb").read(), "--out-format csv")  # noqa: SIM115
    assert_same_up_to_sign(rows, Rotation.from_euler("XYZ", ANGLES).as_quat())


@pytest.mark.parametrize(("largest", "degrees"), [(6.3, False), (6.4, True)])
def test_an_unstated_unit_is_taken_from_the_size_with_a_warning(run, largest, degrees):
    angles = ANGLES * largest / np.abs(ANGLES).max()
    rows, (warning,) = as_quaternions(run, csv("rot_x,rot_y,rot_z", angles), "--euler XYZ")
    assert_same_up_to_sign(rows, Rotation.from_euler("XYZ", angles, degrees=degrees).as_quat())
    assert "--angle-unit" in warning


def test_beside_another_track_angles_are_found_only_if_asked_for(run):
    text = csv("qx,qy,qz,qw,yaw,pitch,roll", ROTATIONS.as_quat(), ANGLES)
    assert run("check -", text, report=True).track["layout"] == "quaternion"
    tracks = run("check - --euler ZYX", text, report=True).report["tracks"]
    assert [track["layout"] for track in tracks] == ["quaternion", "euler"]


@pytest.mark.parametrize(
    "header",
    ["roll_rate,pitch_rate,yaw_rate", "roll [deg/s],pitch [deg/s],yaw [deg/s]", "a1,a2,a3"],
)
def test_look_alikes_are_no_angles(refusal, header):
    assert "found no rotor columns" in refusal("check -", csv(header, ANGLES))


def test_each_body_has_its_angles_and_its_position(run):
    names = [f"{b}_{c}" for b in ("head", "hand") for c in ("x", "y", "z", "roll", "pitch", "yaw")]
    report = run("check -", csv(",".join(names), *[ANGLES] * 4), report=True).report
    found = [(t["name"], t["columns"]["x"], t["columns"]["a1"]) for t in report["tracks"]]
    assert found == [("head", 1, 6), ("hand", 7, 12)]
    assert len(report["warnings"]) == 2


@pytest.mark.parametrize("header", ["rvec_x,rvec_y,rvec_z", "rx,ry,rz"])
def test_a_rotation_vector_may_be_in_degrees(run, header):
    rows, _ = as_quaternions(run, csv(header, ROTATIONS.as_rotvec(degrees=True)), DEGREES)
    assert_same_up_to_sign(rows, ROTATIONS.as_quat())


@pytest.mark.parametrize(
    ("header", "degrees"),
    [
        ("axis_x,axis_y,axis_z,angle [rad]", False),
        ("rx,ry,rz,angle_deg", True),
        ("hip_rot_axis_x,hip_rot_axis_y,hip_rot_axis_z,hip_rot_angle_deg", True),
    ],
)
def test_an_axis_has_its_angle(run, header, degrees):
    vectors = ROTATIONS.as_rotvec(degrees=degrees)
    rows, warnings = as_quaternions(run, csv(header, unit(vectors), np.hypot.reduce(vectors, 1)))
    assert_same_up_to_sign(rows, ROTATIONS.as_quat())
    assert not warnings


def test_a_quaternion_may_leave_out_its_w(run, refusal):
    xyzw = ROTATIONS.as_quat(canonical=True)
    rows, (warning,) = as_quaternions(run, csv("quat_x,quat_y,quat_z", xyzw[:, :3]))
    assert_same_up_to_sign(rows, xyzw)
    assert "no w column" in warning
    assert "has no w column" in refusal(
        "check -", csv("qx,qy,qz,label,value", xyzw[:, [0, 1, 2, 0, 3]])
    )


def test_xsens_angles_agree_with_its_quaternions(run, real_logs):
    path = real_logs / "xsens_mt/mt2022_all_nan.txt"
    kept = [
        line if line.startswith("//") else "\t".join(line.split("\t")[16:19])
        for line in path.read_text().splitlines()
    ]
    write("angles.txt", "\n".join(kept) + "\n")
    columns = "qw=Quat_q0,qx=Quat_q1,qy=Quat_q2,qz=Quat_q3"
    run(f"convert {path} quaternions.parquet --columns {columns} --only-tracks")
    run("diff angles.txt quaternions.parquet --tol 1e-4")


@pytest.mark.parametrize("name", ["q2", "q4", "middlegun"])
def test_motive_states_its_convention(run, real_logs, name):
    path = real_logs / f"motive/euler_{name}.csv"
    for command in ("check", "repair", "interpolate --rate 100"):
        result = run(f"{command} {path}", report=True)
        assert result.track["euler"] == "XYZ"
        assert result.track["columns"] == {"a1": 3, "a2": 4, "a3": 5, "x": 6, "y": 7, "z": 8}
    assert run("check -", result.data, report=True).track["euler"] == "XYZ"
    given = np.genfromtxt(path, delimiter=",", skip_header=7, usecols=(2, 3, 4))
    rows, _ = as_quaternions(run, path.read_bytes())
    assert_same_up_to_sign(rows, Rotation.from_euler("XYZ", given, degrees=True).as_quat())


def test_real_logs_with_no_stated_convention(run, refusal, real_logs):
    phyphox, opensim = (
        real_logs / "phyphox/orientation.csv",
        real_logs / "opensim/abdbonepin_IK.mot",
    )
    result = run(f"repair {phyphox}", report=True)
    assert (result.data, result.track["euler"]) == (phyphox.read_bytes(), "ZYX")
    assert len(result.report["warnings"]) == 1
    assert "--euler XYZ" in refusal(f"convert {phyphox} --to quaternion")
    assert "--euler XYZ" in refusal(f"check {opensim}")
    result = run(f"check {opensim} --euler XYZ", report=True)
    assert result.track["columns"] == {"a1": 2, "a2": 3, "a3": 4, "x": 5, "y": 6, "z": 7}
    assert not result.report["warnings"]
