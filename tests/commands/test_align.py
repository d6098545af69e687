"""`align`, by known values and by a fit to a reference."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.transform import RigidTransform, Rotation

import rotortool
from tests.commands.logs import EPOCH, TIMED, as_flag, rows, transform_of, tum, wide
from tests.motion.comparison.rig import MOUNT, WORLD, assert_near, wander
from tests.support import (
    MATRIX,
    PGA3,
    POSE,
    assert_same_up_to_sign,
    cells,
    csv,
    motors,
    numbers,
    write,
)

TIMES = np.arange(400) / 50
TRUTH = wander(TIMES)
KNOWN = f"--world {as_flag(WORLD)} --mount {as_flag(MOUNT)} --scale 2"
MOVED = WORLD * RigidTransform.from_components(2 * TRUTH.translation, TRUTH.rotation) * MOUNT


def test_known_values_move_the_poses_and_nothing_else(run, small_batches):
    text = "# a note\n" + csv(f"{TIMED},label", TIMES, rows(TRUTH), ["a b"] * 400)
    small_batches()
    result = run(f"align - {KNOWN}", text, report=True)
    assert_near(transform_of(numbers(result.text, skip=2)[:, 1:8]), MOVED)
    for before, after in zip(text.splitlines(), result.text.splitlines(), strict=True):
        assert before.split(",")[::8] == after.split(",")[::8]
    assert result.track["alignment"]["scale"] == 2


def test_each_layout_comes_back_as_it_was(run):
    after = run(f"align - {KNOWN}", csv(PGA3, motors(rows(TRUTH)))).text
    assert_same_up_to_sign(numbers(after), motors(rows(MOVED)))
    text = csv(f"x,y,z,{MATRIX}", TRUTH.translation, TRUTH.rotation.as_matrix())
    after = numbers(run(f"align - {KNOWN}", text).text)
    turns = Rotation.from_matrix(after[:, 3:].reshape(-1, 3, 3))
    assert_near(RigidTransform.from_components(after[:, :3], turns), MOVED)


def test_y_up_becomes_z_up(run):
    after = run("align - --world 0,0,0,1,0,0,1", f"{POSE}\n1,2,3,0,0,0,1\n").text
    assert numbers(after)[0] == pytest.approx([1, -3, 2, 0.5**0.5, 0, 0, 0.5**0.5])


def test_a_missing_row_stays_and_half_a_pose_is_moved(run):
    lines = ["1,2,3,0,0,0,1", ",,,,,,", "0,0,0,0,0,0,0", ",,,0,0,0,1", "1,2,3,,,,"]
    after = run("align - --world 5,0,0,0,0,1,0", "\n".join([POSE, *lines, ""])).text
    assert after.splitlines()[2:4] == lines[1:3]
    expected = [[np.nan] * 3 + [0, 0, 1, 0], [4, -2, 3] + [np.nan] * 4]
    np.testing.assert_array_equal(numbers(after)[3:], expected)


@pytest.mark.parametrize(
    ("name", "before", "offset", "after"),
    [
        ("time [s]", ["0.1", "0.2", ""], 0.2, ["0.3", "0.4", ""]),
        ("time [ms]", ["10", "20", "30"], -0.015, ["-5", "5", "15"]),
        ("time [ns]", ["1", "2", "3"], EPOCH + 0.5, [f"{EPOCH}50000000{n}" for n in "123"]),
        ("time [s]", ["1", "2", "3"], 0.25, ["1.25", "2.25", "3.25"]),
        (
            "time",
            [f"{EPOCH}.00000000{n}" for n in "123"],
            1,
            [f"{EPOCH + 1}.00000000{n}" for n in "123"],
        ),
    ],
)
def test_the_offset_is_added_to_the_times_in_their_own_form(run, name, before, offset, after):
    text = csv(f"{name},{POSE}", before, rows(TRUTH[:3]))
    assert cells(run(f"align - --time-offset {offset}", text).text, 0) == after


def test_times_are_not_wrapped_around():
    columns = dict(zip(POSE.split(","), rows(TRUTH[:2]).T, strict=True))
    table = pa.table({"time [ms]": pa.array([0, 10], pa.uint32()), **columns})
    assert rotortool.process(table, "align", time_offset=1)[0][0].to_pylist() == [1000, 1010]
    with pytest.raises(rotortool.RotortoolError, match="uint32"):
        rotortool.process(table, "align", time_offset=-1)


def test_a_take_is_fitted_to_a_sparse_reference_in_its_own_unit(run, small_batches):
    header = "time [s],x [{0}],y [{0}],z [{0}],qx,qy,qz,qw"
    millimetres = [1000] * 3 + [1] * 4
    write("ref.csv", csv(header.format("m"), TIMES[::40], rows(WORLD * TRUTH[::40])))
    small_batches()
    text = csv(header.format("mm"), TIMES, rows(TRUTH) * millimetres)
    result = run("align - --ref ref.csv", text, report=True)
    assert_near(transform_of(numbers(result.text)[:, 1:] / millimetres), WORLD * TRUTH)
    assert result.track["pairs"] == 10
    assert result.track["distance"]["max"] < 1e-9


def test_the_fitted_take_is_on_the_references_clock(run):
    tum("ref.tum", TIMES + 100, WORLD * TRUTH * MOUNT)
    line = "align - --ref ref.tum --fit mount --time-offset auto"
    after = numbers(run(line, csv(TIMED, TIMES, rows(TRUTH))).text)
    assert after[:, 0] == pytest.approx(TIMES + 100, abs=1e-4)
    assert_near(transform_of(after[:, 1:]), WORLD * TRUTH * MOUNT, 0.01, 1e-4)


def test_files_without_clocks_are_fitted_row_by_row(run):
    write("ref.csv", csv(POSE, rows(WORLD * TRUTH)))
    after = run("align - --ref ref.csv", csv(POSE, rows(TRUTH))).text
    assert_near(transform_of(numbers(after)), WORLD * TRUTH)


@pytest.mark.parametrize(
    "reference", ["head.csv", "head.tum --fit-on head", "two.csv --fit-on head"]
)
def test_a_fit_on_one_body_moves_all_and_mounts_that_one(run, reference):
    hand, foot, head = wander(TIMES, 1), wander(TIMES, 2), WORLD * TRUTH * MOUNT
    wide("take.csv", TIMES, {"hand": hand, "head": TRUTH, "foot": foot})
    wide("head.csv", TIMES, {"head": head})
    wide("two.csv", TIMES, {"head": head, "hand": hand})
    tum("head.tum", TIMES, head)
    after = numbers(run(f"align take.csv --fit mount --ref {reference}").text)
    for columns, expected in zip(
        np.hsplit(after[:, 1:], 3), [WORLD * hand, head, WORLD * foot], strict=True
    ):
        assert_near(transform_of(columns), expected)


def test_no_body_is_left_behind_in_the_old_frame(refusal):
    wide("take.csv", TIMES, dict.fromkeys(["hand", "head", "foot"], TRUTH))
    wide("ref.csv", TIMES, dict.fromkeys(["hand", "head"], TRUTH))
    assert 'lacks "foot"' in refusal("align take.csv --ref ref.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "needs --ref FILE, or"),
        ("--ref a.csv --scale 2", "either --ref"),
        ("--scale 2 --fit yaw", "need --ref"),
        ("--world 1,2,3", "x,y,z,qx,qy,qz,qw"),
        ("--mount 1,2,3,0,0,0,0", "x,y,z,qx,qy,qz,qw"),
        ("--scale 2", "three dimensions"),
    ],
)
def test_a_wrong_call_is_refused(refusal, flags, message):
    assert message in refusal(f"align - {flags}", "s,e12\n1,0\n")


def test_a_frames_index_of_dates_moves_with_the_offset_to_a_reference_in_memory():
    pd = pytest.importorskip("pandas")
    stamps = pd.date_range("2024-03-01", periods=400, freq="20ms", name="time")
    later = stamps + pd.Timedelta("90s")
    take = pd.DataFrame(rows(TRUTH), stamps, POSE.split(","))
    ref = pd.DataFrame(rows(WORLD * TRUTH), later, POSE.split(","))
    after, _ = rotortool.process(take, "align", ref=ref, time_offset=90)
    assert after.index.tolist() == later.tolist()
    assert_near(transform_of(after.to_numpy(copy=True)), WORLD * TRUTH)


def test_bodies_that_are_fitted_one_by_one_get_a_warning(run):
    wide("take.csv", TIMES, dict.fromkeys(["hand", "head"], TRUTH))
    assert "--fit-on" in run("align take.csv --ref take.csv").errors


def test_of_joints_that_follow_their_parents_only_the_root_is_moved(run):
    joints = np.tile(TRUTH.rotation.as_rotvec(), 24)
    np.savez("take.npz", poses=joints, trans=TRUTH.translation, mocap_framerate=50.0)
    line = f"align take.npz out.npz --world {as_flag(WORLD)}"
    run(line)
    with np.load("out.npz") as after:
        root = Rotation.from_rotvec(after["poses"][:, :3])
        assert_near(RigidTransform.from_components(after["trans"], root), WORLD * TRUTH)
        np.testing.assert_array_equal(after["poses"][:, 3:], joints[:, 3:])


def test_the_edges_of_a_graph_do_not_move_with_the_world(run, refusal):
    edge = "EDGE_SE3:QUAT 0 1 1 0 0 0 0 0 1" + " 1" * 21
    write("a.g2o", "".join(f"VERTEX_SE3:QUAT {i} {i} 0 0 0 0 0 1\n" for i in range(2)) + edge)
    line = "align a.g2o --world 0,5,0,0,0,0,1"
    assert "--track vertex" in refusal(f"{line} --track edge")
    assert run(line).text == run(f"{line} --track vertex").text
    _, second, last = run(f"{line} --track vertex").text.splitlines()
    assert ([float(x) for x in second.split()[2:5]], last) == ([1, 5, 0], edge)


def test_a_bad_line_of_the_reference_is_told_of(run):
    lines = csv(TIMED, TIMES, rows(TRUTH)).splitlines(keepends=True)
    write("take.csv", "".join(lines))
    write("ref.csv", "".join([*lines[:300], "lost,link\n", *lines[300:]]))
    for line in ("align take.csv --ref ref.csv", "diff take.csv ref.csv"):
        assert "ref.csv, line 301" in run(f"{line} --on-bad-line drop").errors
