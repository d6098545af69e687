"""Files that are easy to misread, and others of their kinds."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

from tests.support import assert_close, csv, motion, numbers, write

pytestmark = pytest.mark.usefixtures("faults")

TIMES = np.arange(60) / 30
POSES = motion(TIMES)
TURNS = Rotation.from_quat(POSES[:, 3:])
SIX = TURNS.as_matrix()[:, :, :2].swapaxes(1, 2).reshape(-1, 6)


def checked(run, line):
    return run(f"check {line}", status=None, report=True).report


def layouts(report):
    return [track["layout"] for track in report["tracks"]]


def state(name, *blocks):
    rows = np.column_stack(blocks)
    pq.write_table(pa.table({"timestamp": TIMES, "state": rows.tolist()}), name)
    return rows


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("smpl_root_3x3_drifted.npz", ["matrix"]),
        ("smpl_root_6d.npz", ["rot6d"]),
        ("lerobot_6d.parquet", ["rot6d"]),
        ("rot6d.csv", ["rot6d"]),
        ("lerobot_17.parquet", ["quaternion"] * 2),
        ("two_euler_bodies.csv", ["euler"] * 2),
        ("three_names.csv", ["euler"]),
        ("bone_at_rest.csv", ["quaternion"] * 3),
        ("scaled.npy", ["matrix"]),
    ],
)
def test_the_tracks_are_found(run, name, expected):
    assert layouts(checked(run, name)) == expected


@pytest.mark.parametrize("name", ["smpl_root_3x3_drifted.npz", "scaled.npy"])
def test_matrices_that_have_drifted_fail(run, name):
    run(f"check {name}", status=1)


def test_the_coefficients_of_a_hand_are_no_rotations(run):
    root = {"transl": POSES[:, :3], "global_orient": TURNS.as_rotvec()}
    np.savez("a.npz", **root, left_hand_pose=POSES[:, :6], right_hand_pose=np.tile(SIX * 3, 2))
    assert [track["name"] for track in checked(run, "a.npz")["tracks"]] == ["global_orient"]


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("gripper", [0, 0.04, 1])
@pytest.mark.parametrize("position", [0, 3])
def test_a_gripper_is_no_part_of_a_quaternion(run, noise, gripper, position):
    six = SIX + np.random.default_rng(0).normal(0, noise, SIX.shape)
    rows = state("a.parquet", POSES[:, :position], six, gripper * np.sin(TIMES) ** 2)
    assert run("repair a.parquet b.parquet", report=True).track["layout"] == "rot6d"
    new = np.array(pq.read_table("b.parquet")["state"].to_pylist())
    assert (new[:, -1] == rows[:, -1]).all()
    assert_close(new[:, position:-1], SIX, 10 * noise + 1e-15)


@pytest.mark.parametrize("width", [17, 300])
def test_a_wide_list_is_searched_and_stays_one_list(run, width):
    rows = state("a.parquet", 3 + np.tile(TIMES, (width - 4, 1)).T, 1.001 * POSES[:, 3:])
    run("normalize a.parquet b.parquet then normalize")
    new = np.array(pq.read_table("b.parquet")["state"].to_pylist())
    assert (new[:, :-4] == rows[:, :-4]).all()
    assert_close(new[:, -4:], POSES[:, 3:])


def test_a_list_of_any_width_is_read_by_name(run):
    state("a.parquet", np.full((len(TIMES), 2500), 7.0), TURNS.as_rotvec())
    flag = "--columns rx=state[2500],ry=state[2501],rz=state[2502]"
    text = run(f"convert a.parquet --to tum {flag}").text
    assert_close(numbers(text, None)[:, 4:], POSES[:, 3:])


def test_an_error_lists_the_columns_as_they_can_be_named(refusal):
    listing = "1: observation.state[0] to observation.state[6], 2: timestamp"
    assert listing in refusal("check rotvec.parquet --columns rx=4,ry=5,rz=6")


@pytest.mark.parametrize(
    "names",
    [
        "euler_h,euler_p,euler_r",
        "compass_heading(deg),pitch(deg),roll(deg)",
        "Yaw / Psi / Z,Pitch / Theta / Y,Roll / Phi / X",
        "azimuth,elevation,bank",
        "yaw_z,pitch_y,roll_x",
    ],
)
def test_yaw_pitch_and_roll_under_other_names(run, names):
    yaw, pitch, roll = names.split(",")
    text = csv(f"t,{pitch},{yaw},{roll}", TIMES, TURNS.as_euler("ZYX", degrees=True)[:, [1, 0, 2]])
    result = run("convert - --to tum --euler ZYX", text)
    assert_close(numbers(result.text, None)[:, 4:], POSES[:, 3:])


def test_a_refusal_shows_the_form_for_euler_angles(refusal):
    assert "a1=" in refusal("check -", csv("u,v,k", 9 * POSES[:, :3]))


def test_the_head_of_openface_is_its_pose(run):
    report = checked(run, "openface_pose_beside_p_r.csv")
    (track,) = report["tracks"]
    assert (track["columns"]["x"], track["columns"]["a1"], report["warnings"]) == (5, 8, [])


def test_warnings_that_are_not_shown_are_counted(run):
    others = ",".join(f"{body}_{i}" for body in "abcde" for i in "klmn")
    text = csv(f"qx,qy,qz,qw,{others}", *(motion(TIMES, seed)[:, 3:] for seed in range(6)))
    assert "may be rotations: 2 sets" in run("check -", text).errors


def test_switches_are_no_quaternion(run):
    buttons = np.eye(4)[np.arange(len(TIMES)) % 4]
    text = csv("b_0,b_1,b_2,b_3,roll,pitch,yaw", buttons, POSES[:, :3])
    assert run("check -", text, report=True).track["layout"] == "euler"


def test_a_graph_is_not_warned_of_its_own_columns(run):
    assert checked(run, "identity_information.g2o --tol auto")["warnings"] == []


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("rfc_est.csv", 1710407700),
        ("gmt8.csv", 1710407700),
        ("nnbsp.csv", 1710411300),
        ("dotnet_ticks.csv", 1714403200),
        ("own_clock_beside_host_clock.csv", 1714989600),
    ],
)
def test_the_first_time_is_true(run, name, start):
    assert numbers(run(f"convert {name} --to tum").text, None)[0, 0] == start


def test_ticks_pair_with_seconds_since_1970(run):
    run("convert dotnet_ticks.csv a.tum")
    assert run("diff dotnet_ticks.csv a.tum --match nearest", report=True).track["pairs"] == 30


@pytest.mark.parametrize("zone", ["IST", "XYZT"])
def test_a_zone_in_doubt_is_told_of_where_it_matters(run, zone):
    text = Path("rfc_est.csv").read_text().replace("EST", zone)
    assert zone in run("convert - --to tum", text).errors
    assert zone not in run("normalize -", text).errors


def test_a_header_of_xsens_in_capitals(run):
    names = "PACKETCOUNTER,SAMPLETIMEFINE,QUAT_W,QUAT_X,QUAT_Y,QUAT_Z"
    text = csv(names, range(60), np.arange(60) * 20_000, POSES[:, 3:])
    assert_close(numbers(run("convert - --to tum", text).text, None)[:, 0], np.arange(60) / 50)


@pytest.mark.parametrize(
    ("height", "between", "lead", "end"),
    [(4, " ", "", "\n"), (3, "\t", "", "\r\n"), (4, ",", "", "\n"), (4, " ", "{0} {0} 60", "\n")],
)
def test_a_matrix_on_several_lines_comes_back_so(run, small_batches, height, between, lead, end):
    small_batches()
    matrices = np.tile(np.eye(4), (len(TIMES), 1, 1))
    matrices[:, :3] = np.dstack([TURNS.as_matrix(), POSES[:, :3]])
    poses = (
        f"{lead.format(i)}\n" * bool(lead) + csv("", m[:height], separator=between)
        for i, m in enumerate(matrices)
    )
    text = "\n".join(poses).replace("\n", end)
    assert run("normalize -", text).text == text
    assert_close(numbers(run("convert - --to tum --input-rate 1", text).text, None)[:, 1:], POSES)


def test_an_error_in_such_a_matrix_names_its_first_line(run, refusal):
    assert checked(run, "matrix_on_four_lines.traj")["rows"] == 20
    lines = Path("matrix_on_four_lines.traj").read_text().splitlines(keepends=True)
    text = "".join(lines) + "\n" + "".join(lines) + "\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1 5\n"
    assert f"line {len(text.splitlines()) - 3}:" in refusal("check -", text)


def test_messages_are_read_by_their_type(run):
    report = checked(run, "messages_by_type.log")
    assert (report["rows"], report["tracks"][0]["columns"]) == (30, {"a3": 3, "a2": 5, "a1": 7})
    old = Path("messages_by_type.log").read_text().splitlines()
    new = run("align messages_by_type.log --world 0,0,0,0,0,1,1").text.splitlines()
    assert [a != b for a, b in zip(old, new, strict=True)] == [a[:4] == "ATT," for a in old]


def test_xml_is_called_so(refusal):
    assert "this is XML" in refusal("check segments.mvnx")


@pytest.mark.parametrize(
    ("names", "flag", "picked"),
    [
        (("hand", "head"), "rotor_2", ["head"]),
        (("rotor_2", "head"), "rotor_2", ["rotor_2"]),
        (("LeftArm", "RightArm", "LeftLeg"), "left*", ["LeftArm", "LeftLeg"]),
    ],
)
def test_a_track_is_picked_by_its_number_or_a_pattern(run, names, flag, picked):
    header = ",".join(f"{name}_q{axis}" for name in names for axis in "xyzw")
    write("a.csv", csv(header, np.tile(POSES[:, 3:], len(names))))
    assert [t["name"] for t in checked(run, f"a.csv --track '{flag}'")["tracks"]] == picked


def test_a_pattern_picks_groups(run):
    labels = np.array(["LeftArm", "RightArm", "LeftLeg"] * 20)
    write("a.csv", csv("body,qx,qy,qz,qw", labels, POSES[:, 3:]))
    report = checked(run, "a.csv --group-by body --track 'Left*'")
    assert [track["name"] for track in report["tracks"]] == ["LeftArm", "LeftLeg"]
