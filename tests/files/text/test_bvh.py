"""BVH is read as another reader reads it, and comes back byte for byte."""

import gzip
import re
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from bvh import Bvh
from scipy.spatial.transform import Rotation

from rotortool.files.text.hierarchy import MAX_DEPTH
from tests.support import ROOT, assert_close, write

HIERARCHY = """\
HIERARCHY
ROOT Pelvis
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT Chest
  {
    OFFSET 0 2.5E1 1.0E-40
    CHANNELS 3 Yrotation Zrotation Xrotation
    End Site
    {
      OFFSET 0 20 0
    }
  }
}
"""
SAMPLE = ROOT / "sample_data/twirl.bvh"
REAL = """cmu_12_01_walk fair_dab frames_off_by_one mixamo_blender_jog_circle mixamo_colon_names
    mixed_orders_crlf rokoko_jesse_dance vicon""".split()  # noqa: SIM905


def frames(count=40):
    return np.round(30 * np.sin(np.arange(count)[:, None] / 20 + np.arange(9)), 4)


def take(rows=None, hierarchy=HIERARCHY, stated=None, frame_time="0.02"):
    rows = frames() if rows is None else rows
    lines = "".join(" ".join(f"{value:.4f}" for value in row) + "\n" for row in rows)
    count = len(rows) if stated is None else stated
    return f"{hierarchy}MOTION\nFrames: {count}\nFrame Time: {frame_time}\n{lines}"


class Opened:
    """A file as another project's reader sees it."""

    def __init__(self, text):
        self.bvh = Bvh(text + "\n")
        self.rows = np.array(self.bvh.frames, float)
        self.names = self.bvh.get_joints_names()
        self.columns = [(j.name, c) for j in self.bvh.get_joints() for c in j["CHANNELS"][1:]]

    def channels(self, joint, kind):
        columns = zip(self.columns, self.rows.T, strict=True)
        return {
            name[0]: values for (owner, name), values in columns if owner == joint and kind in name
        }

    def rotations(self, joint):
        angles = self.channels(joint, "rotation")
        return Rotation.from_euler("".join(angles), np.transpose([*angles.values()]), degrees=True)


def degrees_apart(first, second):
    return np.degrees((first.inv() * second).magnitude()).max()


def above_motion(data):
    return data[: data.index(b"MOTION")]


@pytest.fixture(params=["sample", *REAL])
def path(request):
    if request.param == "sample":
        return SAMPLE
    return request.getfixturevalue("real_logs") / f"bvh/{request.param}.bvh"


@pytest.mark.parametrize("command", ["normalize", "repair", "convert"])
def test_a_sound_take_comes_back_byte_for_byte(run, path, command):
    assert run(f"{command} {path}").data == path.read_bytes()


def test_each_joint_agrees_with_scipy(run, path):
    given = Opened(path.read_text())
    report = run(f"convert {path} out.parquet --to quaternion", report=True).report
    table = pq.read_table("out.parquet")
    assert [track["name"] for track in report["tracks"]] == given.names
    assert_close(table["time [s]"], np.arange(len(given.rows)) * given.bvh.frame_time, 1e-4)
    for joint in given.names:
        ours = Rotation.from_quat(np.transpose([table[f"{joint}_q{axis}"] for axis in "xyzw"]))
        assert degrees_apart(ours, given.rotations(joint)) < 1e-9
    back = run("check out.parquet", report=True).report["tracks"]
    assert [(t["name"], t["algebra"]) for t in back] == [
        (t["name"], t["algebra"]) for t in report["tracks"]
    ]


def test_two_steps_give_the_old_frames_and_their_midpoints(run, path):
    result = run(f"interpolate {path} --steps 2 --method slerp")
    old, new = Opened(path.read_text()), Opened(result.text)
    assert above_motion(result.data) == above_motion(path.read_bytes())
    rest = int(path == SAMPLE or path.stem == "cmu_12_01_walk")  # nothing follows a rest pose
    assert new.bvh.nframes == len(new.rows) == 2 * len(old.rows) - 1 - rest
    assert new.bvh.frame_time == pytest.approx(old.bvh.frame_time / 2, 1e-12)
    assert new.bvh.frames[:rest] + new.bvh.frames[rest::2] == old.bvh.frames
    for joint in old.names:
        a, b = old.rotations(joint)[rest:-1], old.rotations(joint)[rest + 1 :]
        halfway = a * Rotation.from_rotvec((a.inv() * b).as_rotvec() / 2)
        assert degrees_apart(new.rotations(joint)[rest + 1 :: 2], halfway) < 1e-9
        for values in (v[rest:] for v in new.channels(joint, "position").values()):
            assert_close(values[1::2], (values[:-1:2] + values[2::2]) / 2, 1e-11)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\r\n", 3),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace("\n", " \n  ").replace("End Site", "end site").rstrip(),
        lambda text: text.replace("\n{", " {").replace("rotation", "ROTATION"),
        lambda text: "\ufeff\n" + text.replace("0.02\n", "0.02\n\n") + "\n\n",
    ],
    ids=["crlf", "cr", "mixed", "tabs", "padded", "braces", "bom_and_blank_lines"],
)
def test_the_ways_to_write_a_take(run, change):
    text = change(take())
    result = run("repair -", text, report=True)
    assert result.text == text
    found = [(t["name"], t["euler"], t["algebra"]) for t in result.report["tracks"]]
    assert found == [("Pelvis", "ZXY", "pga3"), ("Chest", "YZX", "vga3")]
    assert result.report["rows"] == 40
    assert not result.report["warnings"]
    assert (
        run("check -", run("interpolate - --steps 2", text).data, report=True).report["rows"] == 79
    )


def test_decimal_commas_stay(run):
    text = take().replace(".", ",")
    expected = run("interpolate - --steps 2", take()).text.replace(".", ",")
    assert run("interpolate - --steps 2", text).text == expected


@pytest.mark.parametrize(("count", "frame_time"), [(0, "0.02"), (1, "0"), (1, "0.02")])
def test_a_take_may_be_a_single_pose_or_none(run, count, frame_time):
    text = take(frames(count), frame_time=frame_time)
    assert run("repair -", text).text == text
    assert len(run("convert - --out-format csv", text).text.splitlines()) == 1 + count


@pytest.mark.parametrize("name", ["Bip01 L Hand", "rig:hand.L", "Rotation", "time", "q_x", "Tête"])
def test_a_joint_keeps_its_name(run, name):
    tracks = run("check -", take().replace("Chest", name), report=True).report["tracks"]
    assert [track["name"] for track in tracks] == ["Pelvis", name]


def test_joints_of_one_name_are_told_apart(run):
    run("convert - out.parquet", take().replace("Chest", "Pelvis"))
    tracks = run("check out.parquet", report=True).report["tracks"]
    assert [(t["name"], t["euler"]) for t in tracks] == [("Pelvis_1", "ZXY"), ("Pelvis_2", "YZX")]


def test_channels_outside_any_track_are_interpolated_on_a_line(run):
    hierarchy = HIERARCHY.replace(
        "6 Xposition Yposition Zposition Zrotation Xrotation Yrotation",
        "6 Xposition Yposition Zposition Xscale Yscale Xrotation",
    )
    rows = frames(4)
    rows[:, 5] = [170, -170, -150, -150]
    new = Opened(run("interpolate - --steps 2", take(rows, hierarchy)).text).rows
    assert_close(new[1::2, :5], (rows[1:, :5] + rows[:-1, :5]) / 2)
    assert_close(new[:, 5] % 360, [170, 180, 190, 200, 210, 210, 210])


def test_a_root_may_have_no_channels(run):
    hierarchy = re.sub("CHANNELS 6.*", "CHANNELS 0", HIERARCHY)
    assert run("check -", take(frames()[:, :3], hierarchy), report=True).track["name"] == "Chest"


def test_despiking_changes_only_the_cells_of_the_spike(run):
    old, new = Opened(SAMPLE.read_text()), Opened(run(f"repair {SAMPLE} --despike").text)
    changed = np.argwhere(np.array(old.bvh.frames) != np.array(new.bvh.frames))
    assert changed.tolist() == [[row, column] for row in (70, 71) for column in (15, 16, 17)]
    assert_close(new.rows[70:72, 15:], old.rows[70:72, 15:] - [50, -35, 20], 0.01)


@pytest.mark.parametrize(
    "command", ["interpolate - --steps 4 --method spline", "repair - --despike", "smooth -"]
)
def test_a_rest_pose_does_not_bend_the_frames_after_it(run, command):
    rows = frames(200) + 60 + np.random.default_rng(0).normal(0, 0.05, (200, 9))
    rows[4, 6:] += 40
    rested = Opened(run(command, take(np.vstack([np.zeros(9), rows]))).text).rows
    assert_close(rested[0], 0, 0)
    assert_close(rested[1:], Opened(run(command, take(rows)).text).rows, 1e-3)


def test_a_pose_that_cannot_be_replaced_stays(run):
    rows = frames(200)
    rows[60:120] = rows[60]
    result = run("repair - --unfreeze", take(rows), report=True)
    assert [track["frozen"] for track in result.report["tracks"]] == [59, 59]
    assert result.text == take(rows)


@pytest.mark.parametrize(
    ("leap", "step", "is_rest"), [(21, 4, True), (19, 1, False), (21, 4.4, False)]
)
def test_a_rest_pose_leaps_and_stands_out(run, leap, step, is_rest):
    rows = np.zeros((30, 9))
    rows[1:, 6] = leap + step * np.arange(29)
    assert len(Opened(run("interpolate - --steps 2", take(rows)).text).rows) == 59 - is_rest


def test_a_take_that_was_cut_off_can_be_saved(run):
    saved = run("normalize - --on-bad-line drop", take(stated=500)[:-20]).text
    assert saved == take(frames(39))


def test_a_rate_makes_the_clock_true_in_any_batches(run, small_batches):
    text = take(frames(301), frame_time="0.008333333333333333")
    whole = run("interpolate - --rate 30", text).text
    small_batches()
    write("in.bvh.gz", gzip.compress(text.encode()))
    run("interpolate in.bvh.gz out.bvh --rate 30")
    new = Opened(Path("out.bvh").read_text())
    assert Path("out.bvh").read_text() == whole
    assert (new.bvh.nframes, new.bvh.frame_time) == (76, pytest.approx(1 / 30, 1e-9))
    assert new.bvh.frames == Opened(text).bvh.frames[::4]


@pytest.mark.parametrize("stated", [0, 39, 41])
def test_a_count_that_loses_nothing_is_a_warning(run, stated):
    report = run("check -", take(stated=stated), report=True).report
    assert report["rows"] == 40
    assert f"Frames: says {stated}, and there are 40" in report["warnings"][0]


def chain(depth):
    joint = "JOINT j\n{\nOFFSET 0 1 0\nCHANNELS 3 Zrotation Xrotation Yrotation\n"
    tip = "End Site\n{\nOFFSET 0 1 0\n}\n"
    hierarchy = "HIERARCHY\n" + (joint * depth).replace("JOINT", "ROOT", 1) + tip + "}\n" * depth
    return take(np.zeros((2, 3 * depth)), hierarchy)


BAD = {
    "glued": (
        re.sub(r"(?m)^([-\d]\S+) ", r"\1", take()),
        "line 19: 8 numbers, where the hierarchy has 9",
    ),
    "long_row": (take() + "1 " * 10 + "\n", "line 59: 10 numbers"),
    "word": (take().replace("\n0.0000", "\nabc"), 'line 19, column "Pelvis_Xposition"'),
    "rows_lost": (take(stated=42), "line 58: the file ends after 40 frames, and Frames: says 42"),
    "huge_count": (take(stated=10**17), "ends after 40 frames"),
    "cut_in_a_row": (take()[:-20], "line 58: the last frame is cut off"),
    "cut_in_the_hierarchy": (take()[:130], "line 7: the file is cut off"),
    "cut_in_a_keyword": (take().partition("TION")[0], "line 16: the file is cut off"),
    "brace_lost": (take().replace("  }\n}", "  }"), 'line 15: "MOTION" stands where'),
    "brace_more": (take().replace("MOTION", "}\nMOTION"), 'line 16: "}" stands where ROOT or'),
    "channel": (take().replace("3 Yrotation", "3 Wrotation"), 'line 9: "Wrotation" stands'),
    "channel_count": (take().replace("CHANNELS 3", "CHANNELS 4"), 'line 10: "End" stands'),
    "many_channels": (take().replace("CHANNELS 3", "CHANNELS 99999999999"), "more than 50,000"),
    "no_time": (take(frame_time="0"), "line 18: Frame Time is 0"),
    "endless_time": (take(frame_time="1e999"), "line 18: Frame Time is 1e999"),
    "deep": (chain(MAX_DEPTH + 1), "more than 1,000 deep"),
}


@pytest.mark.parametrize("case", BAD)
def test_a_damaged_take_is_refused_at_its_line(refusal, case):
    write("in.bvh", BAD[case][0])
    assert BAD[case][1] in refusal("repair in.bvh out.bvh")
    assert not Path("out.bvh").exists()


def test_the_deepest_hierarchy_is_read(run):
    assert len(run("check -", chain(MAX_DEPTH), report=True).report["tracks"]) == MAX_DEPTH


@pytest.mark.parametrize(
    "command",
    [
        "convert in.bvh out.bvh --to quaternion",
        "log in.bvh out.bvh",
        "repair in.bvh out.bvh --mark",
        "normalize in.csv out.bvh",
        "interpolate in.bvh out.bvh --at in.csv",
    ],
)
def test_what_bvh_cannot_hold_is_refused(refusal, command):
    write("in.bvh", take())
    write("in.csv", "time [s],qw,qx,qy,qz\n0,1,0,0,0\n0.1,1,0,0,0\n0.15,1,0,0,0\n")
    assert "BVH" in refusal(command)


def test_as_csv_a_take_has_a_time_column_and_reads_back(run):
    write("in.bvh", take())
    run("convert in.bvh out.csv")
    assert Path("out.csv").read_text().startswith("time [s],Pelvis_Xposition,")
    run("diff out.csv in.bvh --tol 1e-12")
