"""The command that `check` prints is pasted, and the check then passes."""

import gzip
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import POSE, ROOT, csv, motion, write

TIMES = np.arange(200) / 100
DRIFTED = "s,e12\n2,0\n"


def advice(result):
    lines = result.text.partition("To mend it:\n")[2].splitlines()
    return [line.strip() for line in lines if line.startswith("  ")]


def paste(run, source, flags=""):
    """Fail the check, run its advice, and pass it on the output. Gives the advice's words."""
    (line,) = advice(run(f"check {flags} -- {shlex.quote(source)}", status=1))
    run(line.removeprefix("rotortool "))
    words = shlex.split(line)
    run(f"check {flags} {shlex.quote(words[3])}")
    return words


@pytest.mark.parametrize(
    "faults", ["flips", "spikes", "frozen", "swaps", "missing", "missing,flips,spikes,frozen,swaps"]
)
def test_each_fault_of_a_take_is_mended(run, faults):
    paste(run, str(ROOT / "sample_data/damaged_take.csv"), f"--fail-on {faults}")


def test_drift_alone_is_only_normalized(run):
    write("in.csv", DRIFTED)
    assert paste(run, "in.csv") == ["rotortool", "normalize", "in.csv", "in_mended.csv"]


def test_singular_rows_are_mended(run):
    write("in.csv", "s,e12\n1,0\n1,0\ninf,0\n1,0\n1,0\n")
    assert "--on-singular" in paste(run, "in.csv")


@pytest.mark.parametrize("name", ["my take's $HOME.csv", "-take.csv", "take.log"])
def test_names_and_reading_flags_survive_the_shell(run, name):
    rows = motion(TIMES)[:, 3:] * 1.1
    write(name, csv("when,a b,c,d,e", TIMES, rows, separator="|") + "the end\n")
    flags = "--separator '|' --columns 'qx=a b,qy=c,qz=d,qw=e' --time when --on-bad-line drop"
    assert set(shlex.split(flags)) <= set(paste(run, name, flags))


def test_picked_groups_are_mended_with_the_rest(run):
    write("in.csv", "body,s,e12\na,2,0\nb,2,0\na,-2,0\nb,2,0\n")
    paste(run, "in.csv", "--group-by body --track a --fail-on flips")


def test_the_output_replaces_nothing(run):
    write("in.csv", DRIFTED)
    write("in_mended.csv", "mine")
    assert paste(run, "in.csv")[3] == "in_mended2.csv"
    write("in.csv.gz", gzip.compress(DRIFTED.encode()))
    assert paste(run, "in.csv.gz")[3] == "in_mended.csv.gz"


def test_a_folder_takes_one_command_and_each_file_its_own(run):
    Path("takes").mkdir()
    for name, text in {"takes/a.csv": DRIFTED, "a.csv": DRIFTED, "b.csv": "s,e12\n1,0\n"}.items():
        write(name, text)
    assert paste(run, "takes/")[3] == "takes_mended"
    lines = advice(run("check takes/a.csv b.csv a.csv", status=1))
    assert [line.split()[-1] for line in lines] == ["a_mended.csv", "a_mended2.csv"]


def test_what_no_repair_mends_gets_no_command(run):
    text = csv(f"time,{POSE}", np.sort([*TIMES[1:], 1.0]), motion(TIMES))
    result = run("check - --fail-on time", text, status=1)
    assert not advice(result)
    assert "interpolate --rate" in result.text
    run("check - --fail-on time", run("interpolate - --rate 100", text).data)


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_the_advice_runs_where_rotortool_is_not_on_the_path(folder):
    write("a take.csv", DRIFTED)
    check = [sys.executable, "-m", "rotortool", "check", "a take.csv"]
    shown = subprocess.run(check, capture_output=True, text=True).stdout
    line = shown.partition("To mend it:\n")[2].splitlines()[0]
    subprocess.run(line, shell=True, check=True, env=os.environ | {"PATH": ""})
    assert Path("a take_mended.csv").read_text().split()[1].startswith("1")


def test_a_gate_between_two_frames_names_the_fit(run):
    write("a.csv", csv(POSE, motion(TIMES)))
    run("align a.csv b.csv --world 1,2,3,0,0,0,1")
    gate = "diff a.csv b.csv --tol-distance 0.1"
    shown = run(gate, status=1).text
    assert shown.startswith("FAIL: an rmse above --tol-distance 0.1.")
    assert "--fit world" in shown
    assert "--fit" not in run(f"{gate} --fit world").text


def test_a_trajectory_that_fails_tol_is_told_of_the_limits_on_the_rmse(run):
    gate = f"diff {ROOT}/sample_data/walk_slam.tum {ROOT}/sample_data/walk_truth.tum"
    gate += " --match nearest --fit world"
    assert "--tol-distance and --tol-angle" in run(f"{gate} --tol 0.001", status=1).text
    run(f"{gate} --tol-distance 0.05 --tol-angle 1.5")


@pytest.mark.parametrize(
    ("gaps", "advised"),
    [([30], "30"), ([8], None), ([120], None), ([20, 40, 120], "40"), ([8, 120], None)],
)
def test_no_gap_of_over_half_a_second_is_advised_to_be_filled(run, gaps, advised):
    times = np.arange(800) / 100
    rows = motion(times)
    for number, length in enumerate(gaps):
        rows[100 + 200 * number :][:length] = np.nan
    text = csv(f"time,{POSE}", times, rows)
    (line,) = advice(run("check - --fail-on missing", text, status=1))
    assert (line.partition("--max-gap ")[2] or None) == advised


def test_lost_samples_are_inserted(run):
    kept = np.delete(np.arange(200), np.r_[50:53, 100:120])
    write("in.csv", csv(f"time,{POSE}", TIMES[kept], motion(TIMES)[kept]))
    assert paste(run, "in.csv", "--fail-on lost")[4:] == ["--insert", "--max-gap", "20"]


@pytest.mark.parametrize("command", ["log", "split", "convert --to quaternion", "repair --mark"])
def test_new_columns_of_a_skeleton_go_to_standard_output_as_csv(run, command):
    assert run(f"{command} {ROOT}/sample_data/twirl.bvh").text.startswith("time")


def test_a_skeleton_is_not_asked_for_a_time_column(run):
    assert run(f"check {ROOT}/sample_data/twirl.bvh --fail-on time").errors == ""


@pytest.mark.parametrize("command", ["normalize", "log"])
def test_each_choice_that_is_offered_for_singular_rows_works(run, refusal, command):
    text = "s,e12\n1,0\ninf,0\n"
    offered = refusal(f"{command} -", text).partition("--on-singular ")[2]
    for choice in offered.replace(",", "").replace(" or ", " ").split():
        run(f"{command} - --on-singular {choice}", text)
    assert ("keep" in offered) == (command == "normalize")
