"""No command makes up motion where one take ends and another begins."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import POSE, assert_close, assert_same_up_to_sign, csv, motion, numbers, write

TIMES = np.arange(300) / 100
HEADER = f"time [s],{POSE}"


def leapt(rows, since, shift=0.0, degrees=0.0, until=None):
    """The rows, with some of them moved along x and turned about z."""
    rows, moved = rows.copy(), slice(since, until)
    rows[moved, 0] += shift
    turn = Rotation.from_euler("z", degrees, degrees=True)
    rows[moved, 3:] = (turn * Rotation.from_quat(rows[moved, 3:])).as_quat()
    return rows


def cuts(run, text, flags=""):
    """The rows, from 0, that begin a new motion."""
    result = run(f"check - {flags}", text, report=True)
    found = [event["last_row"] - 1 for event in result.report["events"] if event["kind"] == "cut"]
    assert result.track["cuts"] == len(found)
    return found


ROWS = motion(TIMES)
LEAPS = {
    "none": (ROWS, []),
    "position": (leapt(ROWS, 100, 2), [100]),
    "rotation": (leapt(ROWS, 100, degrees=30), [100]),
    "both": (leapt(ROWS, 100, 2, 100), [100]),
    "there_and_back": (leapt(ROWS, 100, 2, until=160), [100, 160]),
    "within_the_motion": (leapt(ROWS, 100, 0.03, 3), []),
    "spike": (leapt(ROWS, 100, 2, 60, until=102), []),
}


@pytest.mark.parametrize("name", LEAPS)
def test_a_leap_is_a_step_that_the_motion_cannot_explain(run, name):
    rows, expected = LEAPS[name]
    text = csv(HEADER, TIMES, rows)
    assert cuts(run, text) == expected
    run("check - --fail-on cuts", text, status=int(bool(expected)))


def test_a_swap_that_can_be_undone_is_no_cut(run):
    rows = ROWS.copy()
    swap = Rotation.from_euler("x", 180, degrees=True)
    rows[100:130, 3:] = (Rotation.from_quat(rows[100:130, 3:]) * swap).as_quat()
    assert cuts(run, csv(HEADER, TIMES, rows)) == []


def test_a_turn_in_one_step_of_a_slow_log_is_no_cut(run):
    assert cuts(run, csv(HEADER, 100 * TIMES, leapt(ROWS, 100, degrees=90))) == []


def test_a_sensor_that_holds_its_value_has_no_cuts(run):
    assert cuts(run, csv(HEADER, TIMES, motion(np.arange(300) // 20 * 0.5))) == []


@pytest.mark.parametrize(("unit", "expected"), [("m", [100]), ("mm", [])])
def test_a_shift_of_under_two_centimetres_is_no_cut(run, unit, expected):
    header = f"time [s],x [{unit}],y [{unit}],z [{unit}],qx,qy,qz,qw"
    assert cuts(run, csv(header, TIMES, leapt(ROWS, 100, 2))) == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (TIMES % 1, [100, 200]),
        (np.where(np.arange(300) == 100, 0, TIMES), []),
        (np.where(np.arange(300) == 100, 99, TIMES), []),
        (np.where(np.arange(300) >= 100, TIMES - 0.035, TIMES), []),
    ],
    ids=["restarts", "one_early_stamp", "one_late_stamp", "set_back_a_little"],
)
def test_a_clock_that_restarts_cuts(run, times, expected):
    assert cuts(run, csv(HEADER, times, ROWS)) == expected


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("episode_index", "", [200]),
        ("Trial", "", [200]),
        ("episode_index", "--cut-by episode_index", [100, 200]),
        ("episode_index", "--cut-by none", []),
        ("lap", "", []),
        ("lap", "--cut-by lap", [100, 200]),
    ],
)
def test_a_label_cuts_if_it_is_named_or_the_motion_breaks_too(
    run, small_batches, name, flags, expected
):
    small_batches()
    labels = np.array(["a", "b", "c"]).repeat(100)
    text = csv(f"{HEADER},{name}", TIMES, leapt(ROWS, 200, 0.09), labels)
    assert cuts(run, text, flags) == expected


def test_a_column_to_cut_by_must_exist(refusal):
    assert "--cut-by" in refusal("check - --cut-by lap", csv(HEADER, TIMES, ROWS))


def test_no_gap_is_filled_across_a_cut_and_one_beside_it_is_filled_from_its_own_side(run):
    truth = leapt(ROWS, 100, 5, 30)
    rows = truth.copy()
    rows[[99, 100, 105]] = np.nan
    result = run("repair - --all", csv(HEADER, TIMES, rows), report=True)
    mended = numbers(result.text)[:, 1:]
    assert np.flatnonzero(np.isnan(mended[:, 0])).tolist() == [99, 100]
    assert_close(mended[105], truth[105], 1e-4)
    assert "at a cut" in next(e for e in result.report["events"] if e["kind"] == "gap")["evidence"]


def test_signs_are_chained_across_a_cut(run):
    rows = leapt(ROWS, 100, 5)
    flipped = rows.copy()
    flipped[100:, 3:] *= -1
    assert_close(numbers(run("repair -", csv(HEADER, TIMES, flipped)).text)[:, 1:], rows)


@pytest.mark.parametrize("method", ["screw", "spline"])
def test_interpolate_puts_no_pose_within_a_leap(run, method):
    text = csv(HEADER, TIMES, leapt(ROWS, 100, 5, 30))
    result = run(f"interpolate - --steps 4 --method {method}", text, report=True)
    new = numbers(result.text)
    absent = np.isnan(new[:, 1])
    assert np.flatnonzero(absent).tolist() == [397, 398, 399]
    assert_close(new[~absent, 1:], leapt(motion(new[:, 0]), 400, 5, 30)[~absent], 1e-4)
    assert result.track["cuts"] == 1


@pytest.mark.parametrize("block", [None, 900, 1700])
def test_each_stretch_of_a_restarting_clock_is_resampled_as_if_alone(run, small_batches, block):
    takes = [
        (start + TIMES[:n], motion(TIMES[:n], n)) for start, n in [(0, 90), (0.013, 50), (0, 7)]
    ]
    command = "interpolate - --rate 70 --method spline"
    alone = np.vstack([numbers(run(command, csv(HEADER, *take)).text) for take in takes])
    if block:
        small_batches(block)
    joined = numbers(run(command, csv(HEADER, *map(np.concatenate, zip(*takes, strict=True)))).text)
    assert_close(joined[:, :4], alone[:, :4])
    assert_same_up_to_sign(joined[:, 4:], alone[:, 4:])


@pytest.mark.parametrize(("row", "time", "line"), [(20, 0, 22), (20, 99, 23), (39, 0, 41)])
@pytest.mark.parametrize("block", [300, 450, 4000])
def test_one_wrong_stamp_is_no_restart(refusal, small_batches, block, row, time, line):
    small_batches(block)
    times = np.where(np.arange(40) == row, time, TIMES[:40])
    assert f"line {line}: time runs" in refusal(
        "interpolate - --steps 2", csv(HEADER, times, ROWS[:40])
    )


def skeleton(root, knee):
    """A BVH text at 100 Hz, from the x of its root and the angle of its one joint."""
    rotations = "Zrotation Xrotation Yrotation"
    lines = ["HIERARCHY", "ROOT Hip", "{", "OFFSET 0 0 0"]
    lines += [f"CHANNELS 6 Xposition Yposition Zposition {rotations}", "JOINT Knee", "{"]
    lines += ["OFFSET 0 -40 0", f"CHANNELS 3 {rotations}", "End Site", "{", "OFFSET 0 -40 0"]
    lines += ["}", "}", "}", "MOTION", f"Frames: {len(root)}", "Frame Time: 0.01"]
    lines += [f"{x} 90 0 0 0 0 {angle} 0 0" for x, angle in zip(root, knee, strict=True)]
    return "\n".join([*lines, ""])


def frames(path):
    return np.loadtxt(Path(path).read_text().partition("Frame Time")[2].splitlines()[1:])


def test_a_rest_pose_stays_one_frame(run):
    write("in.bvh", skeleton(np.r_[0, 100:112], np.r_[0, 80:92]))
    run("interpolate in.bvh out.bvh --rate 400")
    assert_close(frames("out.bvh")[:, 6], np.r_[0, 80:91.1:0.25], 1e-9)


def test_a_skeleton_repeats_the_nearer_frame_within_a_cut(run):
    write("in.bvh", skeleton(np.r_[0:20, 500:520], np.arange(40)))
    run("interpolate in.bvh out.bvh --steps 3")
    assert_close(frames("out.bvh")[57:61, 0], [19, 19, 500, 500], 1e-9)


@pytest.mark.parametrize(("root_holds", "frozen"), [(False, 0), (True, 6)])
def test_a_joint_that_holds_while_others_move_is_at_rest(run, root_holds, frozen):
    rng, held = np.random.default_rng(0), np.r_[0:51, [50] * 6, 57:120]
    root, knee = np.arange(120) / 2 + rng.normal(0, 0.01, (2, 120))
    write("in.bvh", skeleton(root[held] if root_holds else root, knee[held]))
    assert run("check in.bvh", report=True).report["tracks"][1]["frozen"] == frozen


@pytest.mark.parametrize("name", ["goal", "left_target", "cmd", "action.pose", "SetPoint"])
def test_a_command_has_only_its_norm_and_signs_mended(run, name):
    rows = leapt(leapt(ROWS, 100, degrees=89, until=150), 200, degrees=60, until=201)[:, 3:]
    rows[250] = np.nan
    damaged = rows * np.where(np.arange(300) % 7, 1.1, -1.1)[:, None]
    header = ",".join(f"{track}_q{axis}" for track in (name, "hand") for axis in "xyzw")
    result = run("repair - --all", csv(f"time,{header}", TIMES, damaged, damaged), report=True)
    assert_close(numbers(result.text)[:, 1:5], -rows)
    assert [track["filled"] for track in result.report["tracks"]] == [0, 2]
    assert "is a command" in result.errors


@pytest.mark.parametrize("command", ["check -", "interpolate - --rate 50"])
def test_stamps_that_come_in_bursts_are_warned_of(run, command):
    bursts = np.arange(300) // 4 * 0.04 + np.arange(300) % 4 * 1e-4
    assert "bursts" in run(command, csv(HEADER, bursts, ROWS)).errors
    jittered = TIMES + np.random.default_rng(0).uniform(0, 0.008, 300)
    assert "bursts" not in run(command, csv(HEADER, jittered, ROWS)).errors


def test_smooth_counts_the_cuts_that_it_keeps(run):
    rows = leapt(ROWS, 100, 5, 30)
    result = run("smooth - --cutoff 6", csv(HEADER, TIMES, rows), report=True)
    assert result.track["cuts"] == 1
    assert_close(numbers(result.text)[:, 1:], rows, 5e-3)
