"""repair and check as commands."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import MATRIX, POSE, assert_close, cells, csv, motion, numbers, write

TIMES = np.arange(400) / 100
TRUTH = motion(TIMES)


def take(rows, times=TIMES):
    return csv(f"time,{POSE}", times, rows, blank="")


def damaged():
    rows = TRUTH.copy()
    rows[:2] = rows[50:53] = rows[200:230] = np.nan
    rows[100:150, 3:] *= -1
    rows[300, 3:] = TRUTH[10, 3:]
    rows[351:358] = rows[350]
    return rows


def test_repair_fills_short_gaps_and_counts_what_it_leaves(run):
    result = run("repair -", take(damaged()), report=True)
    counts = {"missing": 35, "filled": 3, "unfilled": 32, "flips": 2, "spikes": 1, "frozen": 7}
    assert result.track.items() >= counts.items()
    rows, expected = numbers(result.text)[:, 1:], damaged()
    assert_close(rows[50:53], TRUTH[50:53], 1e-6)
    expected[50:53], expected[100:150] = rows[50:53], TRUTH[100:150]
    assert_close(rows, expected, 4e-16)
    assert result.text.splitlines()[1] == "0.0,,,,,,,"


def test_despike_and_unfreeze_restore_the_motion_and_mark_says_so(run):
    result = run("repair - --despike --unfreeze --mark --max-gap 0.5s", take(damaged()))
    assert_close(numbers(result.text)[2:, 1:8], TRUTH[2:], 1e-3)
    marks = cells(result.text, 8)
    assert [marks[row] for row in (0, 20, 51, 120, 300, 352)] == [
        "missing",
        "unchanged",
        "filled",
        "flipped",
        "despiked+filled",
        "unfrozen+filled",
    ]


def test_a_gap_is_measured_on_the_time_column(run):
    rows, times = TRUTH.copy(), TIMES + (TIMES > 0.505)
    rows[50:52] = np.nan
    assert run("repair -", take(rows, times), report=True).track["unfilled"] == 2
    assert run("repair -", csv(POSE, rows), report=True).track["filled"] == 2


def test_zeros_are_a_gap_in_the_position_too(run):
    rows = TRUTH.copy()
    rows[70:72] = 0
    assert_close(numbers(run("repair -", take(rows)).text)[:, 1:], TRUTH, 1e-6)


def test_a_position_that_was_measured_is_not_replaced(run):
    rows = TRUTH.copy()
    rows[70, :3] += 1e-4
    rows[70, 3:] = np.nan
    mended = numbers(run("repair -", take(rows)).text)[:, 1:]
    assert (mended[:, :3] == rows[:, :3]).all()
    assert_close(mended[:, 3:], TRUTH[:, 3:], 1e-6)


def test_matrices_are_filled_and_good_ones_keep_their_text(run):
    truth = Rotation.from_quat(TRUTH[:, 3:]).as_matrix().reshape(-1, 9)
    rows = truth.copy()
    rows[70:73] = 0
    text = run("normalize -", csv(MATRIX, rows)).text
    result = run("repair -", text, report=True)
    assert_close(numbers(result.text), truth, 1e-6)
    assert result.text.splitlines()[74:] == text.splitlines()[74:]
    assert (result.track["changed"], result.track["flips"]) == (3, 0)


def test_interleaved_bodies_are_mended_as_if_each_were_alone(run, small_batches):
    bodies = [damaged(), motion(TIMES, seed=5)]
    bodies[1][120:125] = np.nan
    alone = [numbers(run("repair - --despike", take(rows)).text) for rows in bodies]
    rows = np.stack(bodies, axis=1).reshape(-1, 7)
    small_batches()
    text = csv(f"time,{POSE},body", np.repeat(TIMES, 2), rows, [1, 2] * len(TIMES))
    together = numbers(run("repair - --despike --group-by body", text).text)
    for index, expected in enumerate(alone):
        assert_close(together[index::2, :8], expected, 0)


def test_an_array_of_frames_and_joints_is_mended_along_its_frames(run):
    truth = np.stack([motion(TIMES, seed)[:, 3:] for seed in range(5)], axis=1)
    rows = truth.copy()
    rows[100:103, 2] = np.nan
    np.save("in.npy", rows)
    run("repair in.npy out.npy")
    assert_close(np.load("out.npy"), truth, 1e-6)


@pytest.mark.parametrize("block", [1500, 4001, 20_000])
def test_repair_does_not_depend_on_where_a_batch_ends(run, small_batches, block):
    command = "repair - --despike --unfreeze --mark"
    whole = run(command, take(damaged()))
    small_batches(block)
    assert run(command, take(damaged())).data == whole.data


@pytest.mark.parametrize(
    ("gate", "first"), [("missing", 1), ("flips", 101), ("spikes", 301), ("frozen", 352)]
)
def test_fail_on_names_the_first_offending_row(run, gate, first):
    run(f"check - --fail-on {gate}", take(TRUTH))
    run("check -", take(damaged()))
    result = run(f"check - --fail-on time,{gate}", take(damaged()), status=1, report=True)
    assert f"row {first} (line {first + 1})" in result.text
    assert (result.report["passed"], result.report["failures"]) == (False, [gate])


@pytest.mark.parametrize(
    ("shift", "rows", "faults"),
    [(-0.01, 200, 1), (-0.5, 200, 1), (-2, 1, 1), (0.11, 200, 1), (0.1, 200, 0)],
    ids=["repeated", "backwards", "glitch", "leap", "dropped_frames"],
)
def test_fail_on_time(run, shift, rows, faults):
    times = TIMES.copy()
    times[200 : 200 + rows] += shift
    result = run("check - --fail-on time", take(TRUTH, times.round(2)), status=faults, report=True)
    assert result.track["time_faults"] == faults


def test_the_tolerance_holds_on_both_sides(run):
    run("check -", "qw,qx,qy,qz\n1.00000049,0,0,0\n")
    run("check -", "qw,qx,qy,qz\n1.00000051,0,0,0\n", status=1)
    run("check - --tol 1e-5", "qw,qx,qy,qz\n1.00000051,0,0,0\n")
    run("check - --tol 1e300", "qw,qx,qy,qz\n1,0,0,0\ninf,0,0,0\n", status=1)


def test_each_of_many_files_gets_a_verdict(run):
    write("good.csv", take(TRUTH))
    write("bad.csv", take(TRUTH * 1.01))
    result = run("check good.csv bad.csv", status=1, report=True)
    verdicts = [(file["file"], file["passed"]) for file in result.report["files"]]
    assert verdicts == [("good.csv", True), ("bad.csv", False)]
    assert "FAIL: 1 of 2 files" in result.text
    unreadable = run("check gone.csv bad.csv", status=2)
    assert "gone.csv" in unreadable.errors
    assert "bad.csv" in unreadable.text


def test_interleaved_bodies_get_advice_until_they_are_grouped(run):
    text = csv(f"t,body,{POSE}", np.arange(40) // 2, list("ab") * 20, motion(np.arange(40) / 99))
    assert "--group-by" in run("repair -", text).errors
    assert "--group-by" not in run("repair - --group-by body", text).errors


def test_a_tum_file_can_be_marked_with_a_warning_that_it_is_then_none(run, folder):
    (folder / "in.tum").write_text("".join(f"{t / 10} 0 0 0 0 0.6 0 0.8\n" for t in range(5)))
    result = run("repair in.tum out.tum --mark")
    assert "is no .tum file" in result.errors
    assert [len(line.split()) for line in (folder / "out.tum").read_text().splitlines()] == [9] * 5
