"""Names outrank data, every body is found, and what is not used is named."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

from tests.support import (
    MATRIX,
    POSE,
    assert_close,
    assert_same_up_to_sign,
    cells,
    csv,
    motion,
    numbers,
)

TIMES = np.arange(40) / 20
ONE, OTHER = motion(TIMES), motion(TIMES, seed=3)
NOISE = np.random.default_rng(0).normal(0, 0.01, (40, 4))
STATUS = NOISE * [1, 0, 1, 1] + [0, 1, 0, 0]
GRAVITY = Rotation.from_quat(ONE[:, 3:]).apply([0, 0, 1]) + NOISE[:, :3] / 3


def read(run, text, flags=""):
    """The first column of each track's rotation and position, and the warnings."""
    report = run(f"normalize - {flags}", text, report=True).report
    columns = [track["columns"] for track in report["tracks"]]
    starts = [(min(c[role] for role in c if role not in "xyz"), c.get("x")) for c in columns]
    return starts, " ".join(report["warnings"])


def flags_in(message):
    return re.findall(r"--columns \S*[,=]\S+", message)


def test_a_pose_at_the_origin_in_the_first_columns(run):
    run("check -", f"{POSE}\n0,0,0,0,0,0,1\n")


def test_a_label_with_spaces_does_not_choose_the_separator(run, faults):
    run("convert label_with_spaces.csv o.parquet")
    run("convert good.csv good.parquet")
    table = pq.read_table("o.parquet")
    assert table.drop_columns("session").to_pydict() == pq.read_table("good.parquet").to_pydict()
    assert set(table["session"].to_pylist()) == {"Subject 1 trial 2"}


@pytest.mark.parametrize("separator", ",;|")
@pytest.mark.parametrize("header", ["", "run,t,qx,qy,qz,qw"])
@pytest.mark.parametrize("label", ["run 10 of 12 at 5 kph", "a 1 2 3 4 5"])
def test_labels_with_numbers_in_any_dialect(run, separator, header, label):
    text = csv(header, [label] * 40, TIMES, ONE[:, 3:], separator=separator)
    assert read(run, text) == ([(3, None)], "")


def test_the_pose_of_a_universal_robot_is_a_rotation_vector(run, faults):
    result = run("normalize status_columns.csv", report=True)
    assert result.data == Path("status_columns.csv").read_bytes()
    assert result.track["columns"] == {"x": 2, "y": 3, "z": 4, "rx": 5, "ry": 6, "rz": 7}


def test_exact_bodies_do_not_drive_out_rounded_ones(run, faults):
    report = run("check three_bodies.csv --tol 1e-3", status=1, report=True).report
    assert len(report["tracks"]) == 3
    assert [row for t in report["tracks"] for row in t["first_rows"].get("drifted", [])] == [7]


def test_bodies_as_a_suffix_have_their_positions(run, faults):
    given = numbers(Path("suffix_names.csv").read_text())
    result = run("repair suffix_names.csv", report=True)
    assert [(t["name"], t["columns"]["x"]) for t in result.report["tracks"]] == [
        ("a", 6),
        ("b", 13),
    ]
    (row,) = np.flatnonzero(~given[:, 5:12].any(axis=1) | ~given[:, 12:].any(axis=1))
    assert_close(numbers(result.text)[row, 5:], (given[row - 1, 5:] + given[row + 1, 5:]) / 2, 0.01)


def test_androids_cos_is_w(run, faults):
    track = run("check coarse_clock.csv --tol 1e-5", report=True).track
    assert track["columns"] == {"qx": 3, "qy": 4, "qz": 5, "qw": 6}


@pytest.mark.parametrize(
    "header",
    [
        "x*sin(θ/2),y*sin(θ/2),z*sin(θ/2),cos(θ/2)",
        "rotvec_x,rotvec_y,rotvec_z,rotvec_cos",
        "vec_x,vec_y,vec_z,s",
        ",".join(f"rotation_vector_{i}" for i in range(4)),
    ],
)
def test_other_names_for_androids_rotation_vector(run, header):
    assert_close(
        numbers(run("convert - --to tum", csv(header, ONE[:, 3:])).text, " ")[:, 4:], ONE[:, 3:]
    )


def test_a_rotation_vector_of_three_may_be_androids(run, refusal):
    text = csv("RotationVector X,RotationVector Y,RotationVector Z", ONE[:, 3:6])
    assert flags_in(refusal("check -", text)) == ["--columns qx,qy,qz", "--columns rx,ry,rz"]
    assert_close(
        numbers(run("convert - --to tum --columns qx,qy,qz", text).text, " ")[:, 4:], ONE[:, 3:]
    )


def test_a_matrix_on_four_lines_is_not_four_quaternions(run):
    matrices = np.tile(np.eye(4), (40, 1, 1))
    matrices[:, :3] = np.dstack([Rotation.from_quat(ONE[:, 3:]).as_matrix(), ONE[:, :3] / 20])
    text = csv("", matrices.reshape(-1, 4))
    result = run("normalize -", text, report=True)
    assert (result.text, result.report["rows"], result.track["layout"]) == (text, 40, "matrix")


@pytest.mark.parametrize("body", ["probe", "current_pose", "accessory"])
def test_a_body_is_no_measure_for_sounding_like_one(run, body):
    assert read(run, csv(",".join(f"{body}_{i}" for i in range(7)), ONE)) == ([(4, 1)], "")


def test_a_4_by_4_with_no_translation_offers_the_other_reading(run, faults):
    result = run("convert row_vectors.csv --to tum", report=True)
    (flag,) = flags_in(" ".join(result.report["warnings"]))
    other = run(f"convert row_vectors.csv --to tum {flag}", report=True)
    matrices = numbers(Path("row_vectors.csv").read_text())[:, 1:].reshape(-1, 4, 4)[:, :3, :3]
    turn = Rotation.from_matrix(matrices)
    assert_same_up_to_sign(numbers(result.text, " ")[:, 4:], turn.as_quat(), 1e-5)
    assert_same_up_to_sign(numbers(other.text, " ")[:, 4:], turn.inv().as_quat(), 1e-5)
    assert not flags_in(" ".join(other.report["warnings"]))


@pytest.mark.parametrize("command", ["normalize", "convert", "convert --to quaternion"])
@pytest.mark.parametrize("output", ["o.csv", "o.parquet"])
def test_the_first_ximu_stores_the_conjugate(run, faults, command, output):
    run(f"{command} ximu_quaternion.csv {output}")
    for name in ("ximu_quaternion.csv", output):
        assert run(f"diff {name} ximu_matrix.csv", report=True).track["angle_deg"]["max"] < 1e-3


def test_the_header_of_an_ngimu_is_warned_of(run):
    assert "conjugate" in read(run, csv("Time (s),W,X,Y,Z", TIMES, ONE[:, 3:]))[1]


@pytest.mark.parametrize("order", ["wxyz", "xyzw"])
def test_the_order_in_which_the_body_is_upright_is_offered_first(refusal, order):
    upright = np.roll(Rotation.from_rotvec(ONE[:, :3] / 3).as_quat(), order.index("x"), axis=1)
    roles = ",".join(f"q{axis}" for axis in order)
    assert flags_in(refusal("log -", csv("", upright)))[0] == f"--columns {roles}"
    two = csv("", TIMES, upright, 7 + NOISE[:, 0], upright[::-1])
    assert re.findall(r"--columns (\w+)", refusal("log -", two))[0] == order


def test_what_may_be_a_rate_is_offered_as_a_rotation_vector(run, refusal, faults):
    (flag,) = flags_in(refusal("check half_turn.csv"))
    assert flag == "--columns _,x,y,z,rx,ry,rz"
    assert run(f"check half_turn.csv {flag}", report=True).track["layout"] == "rotvec"
    rates = csv("t,wx [rad/s],wy [rad/s],wz [rad/s]", TIMES, ONE[:, :3])
    assert "rx" not in refusal("check -", rates)


def test_six_numbers_of_a_pose_are_offered(refusal):
    text = csv("t," + ",".join(f"pose_{i}" for i in range(6)), TIMES, ONE[:, :3], OTHER[:, :3])
    assert flags_in(refusal("check -", text)) == ["--columns _,x,y,z,rx,ry,rz"]


def test_positions_that_were_added_after_the_metadata_are_read(run):
    pq.write_table(
        pa.table(dict(zip(["qx", "qy", "qz", "qw"], ONE[:, 3:].T, strict=True))), "a.parquet"
    )
    run("normalize a.parquet b.parquet")
    table = pq.read_table("b.parquet")
    for axis, column in zip("xyz", ONE.T, strict=False):
        table = table.append_column(axis, pa.array(column))
    pq.write_table(table, "c.parquet")
    assert_close(numbers(run("convert c.parquet --to tum").text, " ")[:, 1:], ONE)


@pytest.mark.parametrize("width", [4, 7, 12, 16])
def test_an_array_with_marks_is_read_as_it_was_before(run, width):
    matrices = np.tile(np.eye(4), (40, 1, 1))
    matrices[:, :3] = np.dstack([Rotation.from_quat(ONE[:, 3:]).as_matrix(), ONE[:, :3]])
    np.save("in.npy", ONE[:, -width:] if width < 12 else matrices.reshape(40, 16)[:, :width])
    before = run("repair in.npy out.npy --mark", report=True).track["columns"]
    assert run("check out.npy", report=True).track["columns"] == before


POSITIONS = [
    ("Xa,Ya,Za,qxa,qya,qza,qoa", 2),
    ("xl,yl,zl,qxl,qyl,qzl,qwl", 2),
    ("Xd,Yd,Zd,qxd,qyd,qzd,q0d", 2),
    ("headx,heady,headz,headqx,headqy,headqz,headqw", 2),
    ("north,east,down,qx,qy,qz,qw", 2),
    ("pos_n,pos_e,pos_d,qx,qy,qz,qw", 2),
    ("PN,PE,PD,qx,qy,qz,qw", 2),
    ("north_m,east_m,up_m,qx,qy,qz,qw", 3),
    ("vel_north,vel_east,vel_down,qx,qy,qz,qw", None),
    ("ax,ay,az,a_qx,a_qy,a_qz,a_qw", None),
]


@pytest.mark.parametrize(("header", "x"), POSITIONS)
def test_names_of_positions(run, header, x):
    assert read(run, csv(f"t,{header}", TIMES, ONE)) == ([(5, x)], "")


def test_a_velocity_called_w_does_not_hide_the_position(run):
    text = csv("x,y,z,u,v,w,qx,qy,qz,qw", 9 * ONE[:, :3], 9 * OTHER[:, :3], ONE[:, 3:])
    assert read(run, text) == ([(7, 1)], "")


NO_ROTATIONS = {
    "unrelated": ("price,slope,width,ratio", ONE[:, 3:]),
    "measures": ("acc0,acc1,acc2,acc3", ONE[:, 3:]),
    "joints": ("joint_1,joint_2,joint_3,joint_4", ONE[:, 3:]),
    "units": ("a [V],b [V],c [V],d [V]", ONE[:, 3:]),
    "status": ("slip,link,health,load", STATUS),
    "numbered_status": ("ch0,ch1,ch2,ch3", STATUS),
    "gravity_and_a_gyro": ("ax,ay,az,gx,gy,gz", np.column_stack([GRAVITY, NOISE[:, 1:]])),
    "covariance": (",".join(f"cov_{i}{j}" for i in "012" for j in "012"), [np.eye(3).ravel()] * 40),
}


@pytest.mark.parametrize(("names", "values"), NO_ROTATIONS.values(), ids=NO_ROTATIONS)
def test_what_is_near_unit_by_chance_is_left_alone(run, refusal, names, values):
    assert read(run, csv(f"t,qx,qy,qz,qw,{names}", TIMES, OTHER[:, 3:], values))[0] == [(2, None)]
    message = refusal("normalize -", csv(f"t,{names},volume", TIMES, values, 7 + TIMES))
    assert ("may be meant" in message) == names.startswith(("price", "ch0"))


@pytest.mark.parametrize("decoy", [STATUS, np.column_stack([GRAVITY, NOISE[:, 3]])])
def test_without_names_a_status_or_a_direction_is_no_body(run, decoy):
    text = csv("", TIMES, ONE[:, 3:].round(3), 7 + NOISE, decoy)
    assert read(run, text)[0] == [(2, None)]


@pytest.mark.parametrize(
    ("order", "expected"),
    [(range(7), [(5, 2), (12, 9)]), ([3, 4, 5, 6, 0, 1, 2], [(2, 6), (9, 13)])],
)
def test_without_names_each_body_gets_its_own_position(run, order, expected):
    found, warnings = read(run, csv("", TIMES, ONE[:, order], OTHER[:, order].round(3)))
    assert found == expected
    assert "were taken as a position" in warnings


@pytest.mark.parametrize("bodies", ["1234", "LRHB"])
def test_the_names_of_bodies_are_no_components(run, bodies):
    header = ",".join(
        f"{b}_{kind}{axis}" for b in bodies for kind in ("", "rotvec_") for axis in "xyz"
    )
    text = csv(header, *[ONE[:, :3], OTHER[:, :3]] * 4)
    assert read(run, text) == ([(4, 1), (10, 7), (16, 13), (22, 19)], "")


def test_a_gyro_at_rest_does_not_take_the_first_of_four_numbers(run):
    upright = Rotation.from_rotvec(ONE[:, :3] / 30).as_quat()[:, [3, 0, 1, 2]]
    header = "gyro_x,gyro_y,gyro_z," + ",".join(f"rotation[{i}]" for i in range(4))
    assert read(run, csv(header, NOISE[:, :3], upright))[0] == [(4, None)]


def test_a_body_that_comes_into_view_late_is_a_track(run):
    header = ",".join(f"{body}_q{i}" for body in "ab" for i in range(4))
    assert read(run, csv(header, ONE[:, 3:], np.full((40, 4), np.nan)))[0] == [(1, None), (5, None)]


UNUSED = {
    "position": ("hand_x,hand_y,hand_z", ONE[:, :3]),
    "plane": ("x,y", ONE[:, :2]),
    "compass": ("north,east,height", ONE[:, :3]),
    "globe": ("lat,lon", ONE[:, :2]),
    "far_from_unit": ("b_q0,b_q1,b_q2,b_q3", 16384 * OTHER[:, 3:]),
    "no_w": ("b_qx,b_qy,b_qz", OTHER[:, 3:6]),
    "unit_length": ("first,second,third,fourth", OTHER[:, 3:]),
    "angles": ("b_roll,b_pitch,b_yaw", OTHER[:, :3]),
}


@pytest.mark.parametrize(("names", "values"), UNUSED.values(), ids=UNUSED)
def test_what_is_not_used_is_named(run, names, values):
    found, warnings = read(run, csv(f"a_qx,a_qy,a_qz,a_qw,{names}", ONE[:, 3:], values))
    assert found == [(1, None)]
    assert f'"{names.split(",")[0]}"' in warnings


def test_the_flag_for_an_unused_position_reads_it(run):
    text = csv("hand_x,hand_y,hand_z,qx,qy,qz,qw", ONE)
    (flag,) = flags_in(read(run, text)[1])
    assert read(run, text, flag) == ([(4, 1)], "")


def test_a_position_that_may_be_another_or_an_accelerometer_is_warned_of(run):
    assert "accelerometer" in read(run, csv(POSE, 9.81 * GRAVITY, ONE[:, 3:]))[1]
    assert '"pos_x"' in read(run, csv(f"pos_x,pos_y,pos_z,{POSE}", OTHER[:, :3], ONE))[1]


def test_the_position_of_a_target_is_warned_of(run):
    assert "aim" in read(run, csv("target_pos_x,target_pos_y,target_pos_z,qx,qy,qz,qw", ONE))[1]


def test_without_names_a_body_that_never_turns_is_taken_with_a_warning(run):
    found, warnings = read(run, csv("", TIMES, ONE[:, :3], [[0, 0, 0, 1]] * 40, 7 + NOISE))
    assert found == [(5, 2)]
    assert "never change" in warnings


def test_names_that_do_not_fit_the_rows_are_not_dropped_in_silence(run):
    text = csv("run,t,qx,qy,qz,qw", ["left foot"] * 40, TIMES, ONE[:, 3:], separator=" ")
    result = run("normalize -", text, report=True)
    assert "does not have a name for each" in result.report["warnings"][0]
    assert cells(result.text, 1, " ") == ["foot"] * 40


def test_a_body_that_is_called_as_an_axis_has_a_matrix(run):
    names = "L_qx,L_qy,L_qz,L_qw," + ",".join(f"X_{role}" for role in MATRIX.split(","))
    text = csv(names, ONE[:, 3:], Rotation.from_quat(OTHER[:, 3:]).as_matrix())
    assert read(run, text) == ([(1, None), (5, None)], "")


def test_the_flag_for_the_angles_of_another_body_keeps_the_first(run):
    text = csv("a_qx,a_qy,a_qz,a_qw,b_roll,b_pitch,b_yaw", ONE[:, 3:], OTHER[:, :3])
    flag = read(run, text)[1].rpartition("as in ")[2]
    assert read(run, text, flag)[0] == [(1, None), (5, None)]


def test_three_parts_of_a_quaternion_are_warned_of_once(run):
    text = csv("a_qx,a_qy,a_qz,a_qw,b_qx,b_qy,b_qz", ONE[:, 3:], OTHER[:, 3:6])
    warnings = read(run, text)[1]
    assert warnings.count("were not read") == 1
    assert read(run, text, flags_in(warnings)[1])[0] == [(5, None)]
    assert read(run, text, " ".join(flags_in(warnings)))[0] == [(1, None), (5, None)]


@pytest.mark.parametrize(
    ("names", "values", "expected"),
    [
        ("hand_x,hand_y,hand_z", [ONE[:, :3]], [(1, 12), (8, 5)]),
        ("a_x,a_y,a_z,a_pos_x,a_pos_y,a_pos_z", [ONE[:, :3], -ONE[:, :3]], [(1, 15), (8, 5)]),
    ],
    ids=["unused_position", "second_position"],
)
def test_the_flags_of_a_warning_keep_the_other_tracks(run, names, values, expected):
    header = f"a_qx,a_qy,a_qz,a_qw,b_x,b_y,b_z,b_qx,b_qy,b_qz,b_qw,{names}"
    text = csv(header, ONE[:, 3:], OTHER, *values)
    assert read(run, text, " ".join(flags_in(read(run, text)[1]))) == (expected, "")


@pytest.mark.parametrize(("bodies", "flags"), [(4, 4), (5, 1)])
def test_the_flags_of_many_tracks_are_not_all_spelled(run, bodies, flags):
    names = [f"{body}_q{axis}" for body in "abcef"[:bodies] for axis in "xyzw"]
    text = csv(",".join([*names, "hand_x,hand_y,hand_z"]), *[ONE[:, 3:]] * bodies, ONE[:, :3])
    first = read(run, text)[1].split("were not taken")[1]
    assert len(flags_in(first)) == flags
    assert ("name all 5 tracks, or the others are not read" in first) == (flags == 1)


@pytest.mark.parametrize("name", ["lacc_", "Ang", "angle_"])
def test_accelerations_and_angles_are_not_offered_as_a_position(run, name):
    text = csv(f"{name}X,{name}Y,{name}Z,Q0,Q1,Q2,Q3", ONE)
    assert read(run, text) == ([(4, None)], "")


def test_eight_digital_outputs_are_no_rotor(run):
    names = ",".join(f"output_{i}" for i in range(1, 9))
    text = csv(f"qx,qy,qz,qw,{names}", ONE[:, 3:], np.tile([1, 0], (40, 4)))
    assert read(run, text) == ([(1, None)], "")
