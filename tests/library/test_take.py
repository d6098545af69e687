"""`rotortool.read`, and the takes and tracks that it gives."""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from rotortool import RotortoolError, commands
from tests.support import (
    PGA3,
    POSE,
    ROOT,
    assert_close,
    assert_same_up_to_sign,
    csv,
    motion,
    motors,
    write,
)

SAMPLES = ROOT / "sample_data"
TIMES = 100 + np.arange(40) / 50
ROWS, OTHER = motion(TIMES), motion(TIMES, 1)
LAYOUTS = ["blades", *rotortool.layouts.POSE_LAYOUTS, "euler:ZYX"]


@pytest.fixture
def take(folder):
    write("in.csv", csv(f"time [s],{POSE},note", TIMES, ROWS, ["x"] * 40))
    return rotortool.read("in.csv")


def only(take):
    (name,) = take.names
    return take[name]


def assert_poses(track, rows, tolerance=1e-12):
    assert_close(track.positions, rows[:, :3], tolerance)
    assert_same_up_to_sign(track.quaternions(order="xyzw"), rows[:, 3:], tolerance)


@pytest.mark.parametrize("name", commands.NAMES)
def test_each_command_is_a_method_with_a_keyword_for_each_flag(name):
    flags = commands.named(name).flags
    defaults = {n: f.default for n, f in flags.items() if not (f.panel or f.is_argument)}
    defaults = {n: v for n, v in defaults.items() if n not in ("exclude", "config", "no_config")}
    method = inspect.signature(getattr(rotortool.Take, name)).parameters.values()
    keywords = {p.name: p.default for p in method if p.default is not p.empty}
    assert keywords.keys() == defaults.keys()
    assert all(v is None or v == defaults[n] for n, v in keywords.items())


@pytest.mark.parametrize("name", ["damaged_take.csv", "twirl.bvh", "motors.parquet"])
def test_reading_and_writing_copies_a_file(folder, name):
    rotortool.read(SAMPLES / name).write(folder / name)
    assert (folder / name).read_bytes() == (SAMPLES / name).read_bytes()


def test_real_logs_are_copied_and_give_their_tracks(folder, real_logs):
    files = [f for kind in ("bvh", "motive", "vicon", "g2o") for f in real_logs.glob(f"{kind}/*")]
    assert files
    for file in files:
        take = rotortool.read(file)
        take.write(file.name)
        assert Path(file.name).read_bytes() == file.read_bytes()
        assert all(len(take[name].rotors) == len(take[name]) for name in take)


def test_a_track_has_the_numbers_of_the_file(take):
    track = only(take)
    assert_close(track.times, TIMES, 1e-12)
    assert (track.positions == ROWS[:, :3]).all()
    assert (track.quaternions(order="xyzw") == ROWS[:, 3:]).all()
    assert (track.quaternions(order="wxyz") == np.roll(ROWS[:, 3:], 1, axis=1)).all()
    assert_close(track.rotors, motors(ROWS))
    assert (track.algebra.name, track.length_unit) == ("pga3", None)
    assert (track.parent, track.offset) == (None, None)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_poses(take, layout):
    assert_poses(only(take.convert(to=layout)), ROWS)


def test_what_a_file_lacks_is_none_and_what_it_loses_is_nan(folder):
    write("in.csv", "qx,qy,qz,qw\n0,0,0,1\n,,,\n")
    track = only(rotortool.read("in.csv"))
    assert (track.times, track.positions, track.algebra.name) == (None, None, "vga3")
    assert np.isnan(track.rotors).all(axis=1).tolist() == [False, True]
    assert_close(only(rotortool.read("in.csv", input_rate=4)).times, [0, 0.25])


def test_a_unit_of_length_is_that_of_the_header(folder):
    write("in.csv", csv("x [mm],y [mm],z [mm],qx,qy,qz,qw", ROWS))
    assert only(rotortool.read("in.csv").normalize()).length_unit == "mm"


def test_a_skeleton_has_parents_and_offsets():
    text = (SAMPLES / "twirl.bvh").read_text()
    take = rotortool.read(SAMPLES / "twirl.bvh")
    assert (take["Hips"].parent, take["Spine"].parent) == (None, "Hips")
    offset = text.partition("JOINT Spine")[2].partition("OFFSET")[2].split()[:3]
    assert take.smooth()["Spine"].offset.tolist() == list(map(float, offset))
    frames = np.loadtxt(text.partition("Frame Time")[2].splitlines()[1:])
    expected = Rotation.from_euler("ZXY", frames[:, 6:9], degrees=True).as_quat()
    assert_same_up_to_sign(take["Spine"].quaternions(order="xyzw"), expected)


def test_an_order_that_the_file_does_not_give_is_asked_for(folder):
    np.save("in.npy", ROWS[:, 3:])
    with pytest.raises(RotortoolError, match="--columns"):
        only(rotortool.read("in.npy")).quaternions(order="xyzw")
    told = only(rotortool.read("in.npy", columns="xyzw"))
    assert_close(told.quaternions(order="xyzw"), ROWS[:, 3:])


def test_angles_that_the_file_does_not_explain_are_read_with_the_flags_that_it_asks_for(folder):
    angles = Rotation.from_quat(ROWS[:, 3:]).as_euler("ZYX", degrees=True)
    write("in.csv", csv("yaw,pitch,roll", angles))
    with pytest.raises(RotortoolError, match="euler= and angle_unit="):
        only(rotortool.read("in.csv")).quaternions(order="xyzw")
    told = only(rotortool.read("in.csv", euler="ZYX", angle_unit="deg"))
    assert_same_up_to_sign(told.quaternions(order="xyzw"), ROWS[:, 3:], 1e-12)


def test_a_take_never_changes(take):
    before = Path("in.csv").read_bytes()
    take.sqrt().write("in.csv")
    only(take).quaternions(order="xyzw")[:] = 0
    for array in (only(take).times, only(take).positions, only(take).rotors):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    take.write("out.csv")
    assert Path("out.csv").read_bytes() == before
    assert_poses(only(take), ROWS)


def test_nor_does_it_change_with_the_frame_that_it_was_read_from():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ROWS.copy(order="F"), columns=POSE.split(","))
    take = rotortool.read(frame)
    frame.iloc[0] = 0.5
    assert_poses(only(take), ROWS)


@pytest.mark.parametrize("steps", [1, 2])
def test_the_report_is_that_of_the_shell(run, folder, steps):
    shutil.copy(SAMPLES / "damaged_take.csv", "in.csv")
    take = rotortool.read("in.csv").repair(all=True)
    take = take.smooth(cutoff=6) if steps == 2 else take
    line = "repair in.csv out.csv --all" + " then smooth --cutoff 6" * (steps - 1)
    assert take.report == run(line, report=True).report


def test_check_and_diff_return_their_reports(run, take):
    assert take.check() == run("check in.csv", report=True).report
    assert take.diff(take, tol=1e-12)["passed"]
    assert not take.diff(take.sqrt(), tol=1e-12)["passed"]


def test_a_reference_may_be_a_take_or_a_table(take):
    moved = take.align(world=[1, 2, 3, 0, 0, 0, 1])
    for reference in (take, take.to_table(), Path("in.csv")):
        assert_poses(only(moved.align(ref=reference)), ROWS, 1e-9)


def test_a_table_goes_in_and_comes_out(take):
    table = take.to_table()
    assert table.column_names == ["time [s]", *POSE.split(","), "note"]
    assert table["qw"].to_pylist() == ROWS[:, 6].tolist()
    again = rotortool.read(table).sqrt()
    again.write("out.parquet")
    assert pq.read_table("out.parquet").equals(again.to_table())
    assert again.to_table().equals(take.sqrt().to_table())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda take: take["nobody"], "no track is called"),
        (lambda take: take.smooth(cutof=3), 'no option "cutof"'),
        (lambda take: take.smooth(cutoff=-1), "cutoff"),
        (lambda take: take.write("out.csv", all=True), 'no option "all"'),
        (lambda take: only(take).quaternions(order="zyxw"), "order"),
        (lambda take: only(take.log()).quaternions(order="xyzw"), "no rotations"),
        (lambda _: rotortool.read("absent.csv"), "absent.csv"),
        (lambda _: rotortool.read(pa.table({"a": [1]})), "no rotor columns"),
    ],
)
def test_a_wrong_call_is_an_error(take, call, message):
    with pytest.raises(RotortoolError, match=message):
        call(take)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_replace_in_each_layout(take, layout):
    take = take.convert(to=layout)
    (name,) = take.names
    turn, place = {"quaternions": OTHER[:, 3:], "order": "xyzw"}, {"positions": OTHER[:, :3]}
    assert_poses(take.replace(name, **turn, **place)[name], OTHER)
    assert_poses(take.replace(name, rotors=motors(OTHER))[name], OTHER)
    assert_poses(take.replace(name, **turn)[name], np.hstack([ROWS[:, :3], OTHER[:, 3:]]))
    assert_poses(take.replace(name, **place)[name], np.hstack([OTHER[:, :3], ROWS[:, 3:]]))
    assert take.replace(name, rotors=take[name].rotors).to_table().equals(take.to_table())

    holed = motors(ROWS)
    holed[7, 0] = np.nan
    holed = take.replace(name, rotors=holed)
    assert np.flatnonzero(np.isnan(holed[name].rotors).all(axis=1)).tolist() == [7]
    assert_poses(holed.repair()[name], ROWS, 1e-4)


def test_replace_in_another_algebra(folder):
    write("in.csv", "s,e12\n1,0\n1.0,0.0\n")
    take = rotortool.read("in.csv", alg="vga2")
    take.replace(take.names[0], rotors=[[0.6, 0.8], [1, 0]]).write("out.csv")
    assert Path("out.csv").read_text() == "s,e12\n0.6,0.8\n1.0,0.0\n"


def test_replace_touches_only_its_group(folder, small_batches):
    small_batches(1000)
    rows = motors(ROWS).repeat(2, axis=0)
    write("in.csv", csv(f"time [s],who,{PGA3}", TIMES.repeat(2), ["a", "b"] * 40, rows))
    take = rotortool.read("in.csv", group_by="who").replace("b", rotors=motors(OTHER))
    assert_poses(take["a"], ROWS)
    assert_poses(take["b"], OTHER)


def test_replace_in_a_skeleton(folder):
    take = rotortool.read(SAMPLES / "twirl.bvh")
    new = take["ForeArm"].quaternions(order="xyzw")
    take.replace("Spine", quaternions=new, order="xyzw").write("out.bvh")
    written = rotortool.read("out.bvh")
    assert_same_up_to_sign(written["Spine"].quaternions(order="xyzw"), new, 1e-6)
    assert (written["Hips"].rotors == take["Hips"].rotors).all()
    with pytest.raises(RotortoolError, match="BVH cannot hold"):
        take.replace("Spine", quaternions=new * np.nan, order="xyzw")
    with pytest.raises(RotortoolError, match="no columns for positions"):
        take.replace("Spine", positions=new[:, :3])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "needs rotors, quaternions or positions"),
        ({"rotors": motors(ROWS), "quaternions": ROWS[:, 3:]}, "not both"),
        ({"quaternions": ROWS[:, 3:]}, "order"),
        ({"positions": ROWS[1:, :3]}, r"shape \(40, 3\)"),
        ({"positions": "far"}, "array of numbers"),
        ({"positions": ROWS[:, :3] * 1j}, "array of numbers"),
        ({"positions": ROWS[:, :3] + np.inf}, "infinite"),
    ],
)
def test_replace_refuses_bad_input(take, given, message):
    with pytest.raises(RotortoolError, match=message):
        take.replace(take.names[0], **given)
