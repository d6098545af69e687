"""smooth as a command."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import (
    MATRIX,
    PGA3,
    POSE,
    ROOT,
    assert_close,
    csv,
    motion,
    motors,
    numbers,
    unit,
    write,
)

TIMES = np.arange(600) / 100
TRUTH = motion(TIMES)


def noisy(size=0.003, seed=0):
    rows = TRUTH + np.random.default_rng(seed).normal(0, size, TRUTH.shape)
    return np.column_stack([rows[:, :3], unit(rows[:, 3:])])


NOISY = noisy()
TAKE = csv(f"time,{POSE}", TIMES, NOISY)


def test_with_no_flag_the_jitter_goes_and_the_report_says_how(run):
    write("in.csv", TAKE)
    result = run("smooth in.csv out.csv", report=True)
    track, rows = result.track, np.loadtxt("out.csv", delimiter=",", skiprows=1)
    assert np.std(rows[:, 1:] - TRUTH) < 0.3 * np.std(NOISY - TRUTH)
    assert 0.5 < track["cutoff_hz"] < 3
    assert 0.5 < track["position_cutoff_hz"] < 3
    assert "cutoff (Hz)" in result.errors
    moved = run("diff out.csv in.csv", report=True).track
    assert track["error"]["max"] == pytest.approx(np.linalg.norm(rows[:, 1:] - NOISY, axis=1).max())
    for name in ("angle_deg", "distance"):
        assert track[name]["rms"] == pytest.approx(moved[name]["rms"])


def test_a_cutoff_is_that_of_scipy(run):
    result = run("smooth - --cutoff 4", TAKE, report=True)
    assert result.track["cutoff_hz"] == result.track["position_cutoff_hz"] == 4
    expected = sosfiltfilt(butter(3, 4, fs=100, output="sos"), NOISY[:, :3], axis=0)
    assert_close(numbers(result.text)[100:500, 1:4], expected[100:500], 5e-5)


def test_every_layout_gives_the_same_motion(run):
    expected = numbers(run("smooth -", TAKE).text)[:, 1:]
    result = run("smooth -", csv(f"time,{PGA3}", TIMES, motors(NOISY)))
    assert_close(numbers(result.text)[:, 1:], motors(expected), 1e-10)

    before, after = Rotation.from_quat(NOISY[:, 3:]), Rotation.from_quat(expected[:, 3:])
    result = run("smooth -", csv(f"time,{MATRIX}", TIMES, before.as_matrix()), report=True)
    assert_close(numbers(result.text)[:, 1:], after.as_matrix().reshape(-1, 9), 1e-10)
    assert result.track["position_cutoff_hz"] is None
    result = run("smooth - --columns t,rx,ry,rz", csv("", TIMES, before.as_rotvec()))
    assert_close(numbers(result.text, skip=0)[:, 1:], after.as_rotvec(), 1e-10)


def test_missing_rows_keep_their_text_and_move_no_other(run):
    blank, zeros = NOISY.copy(), NOISY.copy()
    blank[100:103], zeros[100:103] = np.nan, 0
    blanked = run("smooth -", csv(f"time,{POSE}", TIMES, blank, blank="")).text.splitlines()
    zeroed = run("smooth -", csv(f"time,{POSE}", TIMES, zeros)).text.splitlines()
    assert (blanked[101], zeroed[101]) == ("1.0,,,,,,,", "1.0" + ",0.0" * 7)
    assert blanked[:101] + blanked[104:] == zeroed[:101] + zeroed[104:]


def test_each_body_has_its_own_cutoff_wherever_batches_end(run, small_batches):
    rows = np.stack([NOISY, noisy(1e-6)], axis=1).reshape(-1, 7)
    text = csv(f"time,body,{POSE}", TIMES.repeat(2), ["rough", "fine"] * 600, rows)
    whole = run("smooth - --group-by body", text, report=True)
    rough, fine = whole.report["tracks"]
    assert fine["cutoff_hz"] > 2 * rough["cutoff_hz"]
    assert rough["cutoff_hz"] == run("smooth -", TAKE, report=True).track["cutoff_hz"]
    small_batches()
    assert run("smooth - --group-by body", text).data == whole.data


def test_without_a_clock_a_cutoff_can_be_chosen_but_not_given(run, refusal):
    result = run("smooth -", csv(POSE, NOISY), report=True)
    assert result.track["cutoff_hz"] is None
    assert_close(numbers(result.text), numbers(run("smooth -", TAKE).text)[:, 1:], 1e-10)
    assert "--cutoff needs" in refusal("smooth - --cutoff 5", csv(POSE, NOISY))


def test_a_cutoff_that_can_do_nothing_is_warned_of(run):
    assert "above half the rate (50 Hz)" in run("smooth - --cutoff 80", TAKE).errors


def test_singular_rows_follow_the_flag(run, refusal):
    rows = NOISY.copy()
    rows[50, 3] = np.inf
    text = csv(POSE, rows)
    assert "row 51" in refusal("smooth -", text)
    assert run("smooth - --on-singular keep", text).text.split()[51] == text.split()[51]
    assert np.isnan(numbers(run("smooth - --on-singular nan", text).text)[50, 3:]).all()
    assert len(numbers(run("smooth - --on-singular drop", text).text)) == 599


def test_a_table_in_memory():
    table = pa.table({"time [s]": TIMES} | dict(zip(POSE.split(","), NOISY.T, strict=True)))
    result, report = rotortool.process(table, "smooth", cutoff=2)
    assert report["tracks"][0]["cutoff_hz"] == 2
    assert np.std(result["x"].to_numpy() - TRUTH[:, 0]) < 1e-3


def test_no_other_command_waits_for_scipy():
    modules = "rotortool.takes.repair.mending, rotortool.cli.app"
    code = f"import sys, {modules}; exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_joints_of_a_skeleton_share_the_highest_cutoff_that_one_needs(run):
    rng, seconds = np.random.default_rng(0), np.arange(600) / 100
    angles = 20 * np.sin(2 * np.pi * np.outer(seconds, [0.2] * 3 + [3] * 3))
    angles += rng.normal(0, 0.3, angles.shape)
    joint = "{\nOFFSET 0 1 0\nCHANNELS 3 Zrotation Xrotation Yrotation\n"
    head = f"HIERARCHY\nROOT hips\n{joint}JOINT knee\n{joint}}}\n}}\nMOTION\nFrames: 600\n"
    np.savetxt("leg.bvh", angles, "%.4f", header=head + "Frame Time: 0.01", comments="")
    alone = [run(f"smooth leg.bvh o.bvh --track {n}", report=True).track for n in ("hips", "knee")]
    slow, fast = (track["cutoff_hz"] for track in alone)
    assert 2 * slow < fast < 50
    together = run("smooth leg.bvh o.bvh", report=True).report["tracks"]
    assert [track["cutoff_hz"] for track in together] == [fast, fast]
