"""What a person is shown of a report."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support import POSE, ROOT, csv, motion, write

SAMPLES = ROOT / "sample_data"


@pytest.fixture
def narrow(run, monkeypatch):
    """Runs a command at 80 columns, and gives the lines of its summary."""
    monkeypatch.setenv("COLUMNS", "80")

    def shown(line, stdin=b"", status=0):
        result = run(line, stdin, status=status)
        text = result.text if line.startswith(("check", "diff")) else result.errors
        return [line for line in text.splitlines() if not line.startswith("warning: ")]

    return shown


def bodies(names, rows=40):
    """A take in which the last body has a gap of three rows."""
    times = np.arange(rows) / 100
    poses = [motion(times, seed) for seed in range(len(names))]
    poses[-1][10:13] = np.nan
    header = ",".join(f"{name}_{role}" for name in names for role in POSE.split(","))
    return csv(f"time,{header}", times, *poses)


def test_a_kinect_take_fits_a_screen(narrow, real_logs):
    take = (real_logs / "kinect/azure_orientations.csv").read_text()
    lines = narrow("repair - out.csv", take)
    assert len(lines) <= 60
    assert max(map(len, lines)) <= 80
    assert set(re.findall(r"\b[A-Z_]{3,}\b", "\n".join(lines))) - {"FILE"} <= set(
        re.findall(r"[A-Z_]+", take)
    )


def test_of_many_tracks_only_those_with_faults_are_listed(narrow):
    lines = narrow("repair - out.csv", bodies([f"joint{i}" for i in range(40)]))
    start = next(i for i, line in enumerate(lines) if line.startswith("track "))
    assert "singular" not in lines[start]
    assert "filled 3 poses" in lines[0]
    assert lines[start + 2].split()[:2] == ["joint39", "3"]
    assert lines[start + 3].split()[:3] == ["all", "40", "3"]
    assert "\n".join(lines).count("found by") == 1


@pytest.mark.parametrize("length", [22, 66])
@pytest.mark.parametrize("count", [2, 20])
@pytest.mark.parametrize("command", ["repair - out.csv", "smooth - out.csv --cutoff 5", "check -"])
def test_a_name_is_never_broken(narrow, command, count, length):
    names = [f"{'k' * length}{i}" for i in range(count)]
    lines = narrow(command, bodies(names))
    assert max(map(len, lines)) <= 80
    assert names[-1] in re.findall(r"kk+\d*", " ".join(lines))
    assert set(re.findall(r"kk+\d*", " ".join(lines))) <= set(names)


def test_figures_that_do_not_fit_go_into_a_second_table(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    shown = run("repair - out.csv --all", (SAMPLES / "damaged_take.csv").read_text()).errors
    assert max(map(len, shown.splitlines())) <= 50
    assert all(word in shown for word in ("unfilled", "worst row"))


def test_columns_have_the_names_of_the_file(run):
    shown = run("check - --columns qw=a,qx=b,qy=c,qz=d", "a,b,c,d\n1,0,0,0\n").text
    assert "columns 1-4: qw=a, qx=b, qy=c, qz=d" in shown
    assert ": 1 row\n" in shown


def test_a_marker_is_shown_with_no_algebra(run):
    result = run("check - --markers", "tip_x,tip_y,tip_z\n1,2,3\n", report=True)
    assert "tip: marker, found by" in result.text
    assert result.track["algebra"] == "pga3"


def test_the_worst_row_of_a_folder_is_counted_in_its_own_file(run):
    Path("takes").mkdir()
    write("takes/a.csv", "s,e12\n1,0\n1.1,0\n1,0\n")
    write("takes/b.csv", "s,e12\n1,0\n2,0\n")
    lines = run("check takes", status=1).text.splitlines()
    (line,) = (line for line in lines if line.startswith("drift  "))
    assert line.split()[-3:] == ["2", "in", str(Path("takes/b.csv"))]


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("check in.csv", "FAIL: drift above --tol in 1 of 3 rows."),
        ("check in.csv --tol 4", "PASS: found 1 missing pose; the largest drift is 3."),
        ("normalize in.csv", "Done: the largest drift was 3, and is now 0; found 1 missing pose."),
        ("repair in.csv", "Done: mended drift of up to 3; filled 1 pose."),
        ("diff in.csv in.csv", "Done: the rmse against the reference is 0"),
    ],
)
def test_the_verdict_comes_first(narrow, line, verdict):
    write("in.csv", "s,e12\n1,0\n,\n2,0\n")
    assert narrow(line, status=int("FAIL" in verdict))[0].startswith(verdict)


def test_a_repair_says_what_it_left_and_which_flags_mend_that(narrow):
    sentence = " ".join(narrow(f"repair {SAMPLES}/damaged_take.csv out.csv")[:3])
    assert (
        "7 frozen poses and 90 swapped poses (see --max-gap --despike --unfreeze --unswap)"
        in sentence
    )


@pytest.mark.parametrize("command", ["normalize", "repair", "log", "interpolate --rate 200"])
def test_only_tracks_tells_of_the_clock_that_it_drops(run, command):
    result = run(f"{command} - --only-tracks", bodies(["a"]))
    has_time = "time" in result.text.splitlines()[0]
    assert ('--only-tracks drops the clock "time" too' in result.errors) != has_time
    assert "drops the clock" not in run(f"{command} -", bodies(["a"])).errors


def test_smooth_says_when_it_found_no_jitter(narrow):
    still = csv(f"time,{POSE}", np.arange(100) / 100, [[1, 2, 3, 0, 0, 0, 1]] * 100)
    assert "no pose moved, for want of jitter" in narrow("smooth - out.csv", still)[0]


def test_smooth_says_what_its_figures_are_measured_in(narrow):
    sentence = " ".join(narrow("smooth - out.csv --cutoff 1", bodies(["a"]))[:2])
    assert re.search(r"up to \S+ degrees and \S+ units of length", sentence)
