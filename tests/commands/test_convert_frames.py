"""Axes, handedness, units and world poses, against SciPy and plain forward kinematics."""

from itertools import permutations, product

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.commands.skeletons import change_of_axes, skeleton, world_poses
from tests.support import PGA3, POSE, ROOT, assert_close, csv, motors, numbers, poses, write

BASES = ["".join(b) for lines in permutations(["RL", "UD", "FB"]) for b in product(*lines)]
LAYOUTS = [
    "quaternion",
    "matrix",
    "rotvec",
    "euler:ZXY",
    "euler:zyz",
    "rot6d",
    "dual-quaternion",
    "blades",
]
ROWS = poses(20)
TURNS, PLACES = Rotation.from_quat(ROWS[:, 3:]).as_matrix(), ROWS[:, :3]
MILLIMETRES = "time [s],x [mm],y [mm],z [mm],qw,qx,qy,qz\n0.00,10,20,1500,1.0,0.0,0.0,0.0\n"


def assert_pose(track, turns, places, tolerance=1e-12):
    assert_close(Rotation.from_quat(track.quaternions(order="xyzw")).as_matrix(), turns, tolerance)
    assert_close(track.positions, places, tolerance)


def only(take):
    (name,) = take.names
    return take[name]


@pytest.fixture
def take():
    return rotortool.read(pa.table(dict(zip(POSE.split(","), ROWS.T, strict=True))))


def test_all_48_bases_agree_with_matrices(take):
    assert len(set(BASES)) == 48
    for old, new in zip(BASES, BASES[7:] + BASES[:7], strict=True):
        c = change_of_axes(old, new)
        result = take.convert(from_axes=old, to_axes=new)
        assert_pose(only(result), c @ TURNS @ c.T, PLACES @ c.T)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("side", "new"), [("both", "FRU"), ("world", "DBL"), ("body", "RDF")])
def test_each_layout_changes_its_axes_and_its_unit(take, layout, side, new):
    c, flags = change_of_axes("RUB", new), {"length_unit": "in", "to_unit": "cm", "axes_of": side}
    outer, inner = (np.eye(3) if side == other else c for other in ("body", "world"))
    expected = outer @ TURNS @ inner.T, 2.54 * PLACES @ outer.T
    flags |= {"from_axes": "opengl", "to_axes": new}
    assert_pose(only(take.convert(to=layout).convert(**flags)), *expected)
    assert_pose(only(take.convert(to=layout, **flags)), *expected)


def test_bivectors_follow_their_rotors(take):
    flags = {"from_axes": "unity", "to_axes": "ros", "length_unit": "m", "to_unit": "mm"}
    assert_close(
        only(take.log().convert(**flags)).rotors, only(take.convert(**flags).log()).rotors, 1e-10
    )


def test_a_change_of_axes_rounds_nothing(run):
    text = "t,x,y,z,qx,qy,qz,qw\n0.50,1.5,2.5,3.5,0.1826,0.3651,0.5477,0.7303\n"
    result = run("convert - --from-axes unity --to-axes ros", text)
    assert result.text.splitlines()[1] == "0.50,3.5,-1.5,2.5,-0.5477,0.1826,-0.3651,0.7303"
    assert run("convert - --from-axes ros --to-axes unity", result.text).text == text


def test_a_camera_that_maps_the_world_into_itself_changes_on_the_other_side(run):
    names = "# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME\n"
    write(
        "images.txt",
        f"# Image list with two lines of data per image:\n{names}1 1 0 0 0 1 2 3 1 a.png\n\n",
    )
    line = run("convert images.txt --from-axes opencv --to-axes opengl --axes-of body").text
    row = np.array(line.splitlines()[2].split()[1:8], float)
    assert_close([*abs(row[:4]), *row[4:]], [0, 1, 0, 0, 1, -2, -3])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x [mm],y [mm],z [mm],qw,qx,qy,qz", "x [m],y [m],z [m],qw,qx,qy,qz"),
        ("x_mm,y_mm,z_mm,qw,qx,qy,qz", "x_m,y_m,z_m,qw,qx,qy,qz"),
        ('"x (mm)","y (mm)","z (mm)",qw,qx,qy,qz', '"x (m)","y (m)","z (m)",qw,qx,qy,qz'),
        ("x,y,z,qw,qx,qy,qz\nmm,mm,mm,-,-,-,-", "x,y,z,qw,qx,qy,qz\nm,m,m,-,-,-,-"),
        (
            "Length Units,Millimeters\n\nx,y,z,qw,qx,qy,qz",
            "Length Units,Meters\n\nx,y,z,qw,qx,qy,qz",
        ),
        ("# x [mm] y [mm] z [mm] qw qx qy qz", "# x [m] y [m] z [m] qw qx qy qz"),
    ],
)
def test_the_header_follows_the_unit(run, old, new):
    separator = " " if old.startswith("#") else ","
    before, after = (
        f"{p},1.0,0.0,0.0,0.0\n".replace(",", separator) * 3
        for p in ("10,20,1500", "0.01,0.02,1.5")
    )
    assert run("convert - --to-unit m", f"{old}\n{before}").text == f"{new}\n{after}"


def test_markers_under_a_header_with_one_unit_follow_it(run):
    names = "wand_qw,wand_qx,wand_qy,wand_qz,wand_x,wand_y,wand_z,tip_x,tip_y,tip_z"
    text = f"Length Units,Meters\n\n{names}\n" + "1.0,0.0,0.0,0.0,1,2,3,4,5,6\n" * 3
    assert run("convert - --to-unit cm", text).text.endswith(",100,200,300,400,500,600\n")


def test_markers_change_their_axes(run):
    result = run("convert - --markers --from-axes y-up --to-axes z-up", "a_x,a_y,a_z\n1,2,3\n")
    assert result.text == "a_x,a_y,a_z\n1,-3,2\n"


def test_a_stored_unit_is_converted_and_stored_again(run):
    write("a.csv", MILLIMETRES)
    run("convert a.csv a.parquet")
    run("convert a.parquet b.parquet --to-unit cm")
    assert pq.read_table("b.parquet")["z [cm]"].to_pylist() == [150]
    assert "0.01,0.02,1.5" in run("convert b.parquet --to-unit m --out-format csv").text


@pytest.mark.parametrize("layout", LAYOUTS[1:])
def test_the_unit_stays_in_every_layout(run, layout):
    other = run(f"convert - --to {layout}", MILLIMETRES).text
    back = run("convert - --to quaternion --to-unit m", other).text
    assert "[mm]" in other
    assert back == "time [s],qw,qx,qy,qz,x [m],y [m],z [m]\n0.00,1,0,0,0,0.01,0.02,1.5\n"


def test_columns_that_stay_in_the_old_axes_get_a_warning(run):
    text = csv(f"{POSE},vel_x,vel_y,vel_z,gyro_x,gyro_y,gyro_z,speed", ROWS, ROWS)
    (axes,) = run("convert - --from-axes ned --to-axes ros", text, report=True).report["warnings"]
    assert 'old axes: "vel_x", "gyro_x"' in axes
    (unit,) = run("convert - --length-unit m --to-unit ft", text, report=True).report["warnings"]
    assert 'old unit of length: "vel_x" and' in unit
    alone = run("convert - --from-axes ned --to-axes ros --only-tracks", text, report=True)
    assert not alone.report["warnings"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--from-axes RLU --to-axes ros", '"RLU" is not a basis'),
        ("--from-axes ros --to-axes FL", '"FL" is not a basis'),
        ("--to-axes ros", "needs both"),
        ("--from-axes unity --to-axes ros --axes-of world", "differ in handedness"),
        ("--to-unit m --length-unit cm", "is in mm"),
        ("--global", "needs a skeleton"),
    ],
)
def test_bad_flags_are_refused(refusal, flags, message):
    assert message in refusal(f"convert - {flags}", MILLIMETRES)


def test_a_unit_must_be_known_and_the_space_ours(refusal):
    assert "add --length-unit" in refusal("convert - --to-unit m", csv(PGA3, motors(ROWS)))
    boosts = ROOT / "sample_data" / "boosts.npy"
    assert "vga3 or pga3" in refusal(f"convert {boosts} --alg sta --from-axes ros --to-axes ned")


def assert_skeleton_follows(run, path, old, new, side="both"):
    flags = f"--from-axes {old} --to-axes {new} --axes-of {side} --length-unit cm --to-unit m"
    before, after = world_poses(path.read_text()), world_poses(run(f"convert {path} {flags}").text)
    c = change_of_axes(old, new)
    outer, inner = (np.eye(3) if side == other else c for other in ("body", "world"))
    assert after.keys() == before.keys()
    for name, (turns, places) in before.items():
        assert_close(after[name][0], outer @ turns @ inner.T, 1e-11)
        assert_close(after[name][1], places @ outer.T / 100, 1e-11)


def assert_global_poses(path, **flags):
    take, expected = (
        rotortool.read(path).convert(global_=True, **flags),
        world_poses(path.read_text()),
    )
    for name in flags.get("track", take.names):
        assert_pose(take[name], *expected[name], 1e-10)


@pytest.mark.parametrize(
    ("new", "side"), [("RFU", "both"), ("FRU", "both"), ("DBL", "world"), ("FLU", "body")]
)
def test_a_skeleton_keeps_its_shape(run, folder, new, side):
    write("a.bvh", skeleton())
    assert_skeleton_follows(run, folder / "a.bvh", "RUB", new, side)


@pytest.mark.parametrize("flags", [{}, {"to": "dual-quaternion"}, {"track": ["LeftFoot"]}])
def test_global_poses_are_those_of_forward_kinematics(folder, flags):
    write("a.bvh", skeleton())
    assert_global_poses(folder / "a.bvh", **flags)


def test_real_skeletons(run, real_logs):
    paths = sorted((real_logs / "bvh").glob("*.bvh"))
    assert paths
    for path in paths:
        assert_skeleton_follows(run, path, "RUB", "FRU")
        assert_global_poses(path)


def test_a_foot_in_other_axes_and_metres(run):
    flags = (
        "--from-axes y-up --to-axes z-up --length-unit cm --to-unit m --only-tracks --keep-clock"
    )
    result = run(f"convert - --global --track LeftFoot {flags}", skeleton())
    places = world_poses(skeleton())["LeftFoot"][1] @ change_of_axes("RUB", "RFU").T / 100
    assert result.text.startswith("time [s],LeftFoot_qw,")
    assert_close(numbers(result.text)[:, [0, 5, 6, 7]], np.c_[np.arange(12) / 50, places])


def test_one_joint_of_a_skeleton_cannot_have_other_axes(refusal):
    line = "convert - --track Head --from-axes y-up --to-axes z-up"
    assert "leave out --track" in refusal(line, skeleton())


def test_a_local_pose_in_a_trajectory_file_gets_a_warning(run):
    assert "is local" in run("convert - --track LeftFoot --to tum", skeleton()).errors
    assert "is local" not in run("convert - --track LeftFoot --to tum --global", skeleton()).errors


def test_a_given_rate_replaces_a_wrong_frame_time(run):
    text = skeleton()
    assert run("convert - --input-rate 125", text).text == text.replace("Time: 0.02", "Time: 0.008")
    assert run("convert - --input-rate 50", text).text == text
    assert numbers(run("convert - --input-rate 125 --out-format csv", text).text)[1, 0] == 0.008


@pytest.mark.parametrize("kind", [pa.list_(pa.float64()), pa.list_(pa.float32(), 8)])
@pytest.mark.parametrize(("layout", "width"), [("matrix", 13), ("euler:ZYX", 7), ("blades", 9)])
def test_a_list_stays_one_list(run, kind, layout, width):
    state = [[*row, 0.25] for row in ROWS]
    pq.write_table(pa.table({"state": pa.array(state, kind), "reward": ROWS[:, 0]}), "a.parquet")
    roles = ",".join(f"{role}=state[{i}]" for i, role in enumerate(POSE.split(",")))
    run(f"convert a.parquet b.parquet --columns {roles} --to {layout}")
    run("convert b.parquet c.feather")
    table = rotortool.read("c.feather").to_table()
    assert table.column_names == ["state", "reward"]
    assert table["state"].type.value_type == kind.value_type
    assert {(len(row), row[-1]) for row in table["state"].to_pylist()} == {(width, 0.25)}
    assert_pose(only(rotortool.read("c.feather")), TURNS, PLACES, 1e-6)
