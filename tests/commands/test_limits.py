"""The limits of `check --fail-on`, on both sides of each."""

import numpy as np
import pytest

from tests.report.faulty import RATE, body, take, with_gaps
from tests.support import POSE, csv, write


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ("missing", 1),
        ("missing>11", 1),
        ("missing>12", 0),
        ("missing>5.9%", 1),
        ("missing>6%", 0),
        ("missing > 6 %, spikes > 0", 0),
        ("gap", 1),
        ("gap>9", 1),
        ("gap>10", 0),
        ("gap>0.09s", 1),
        ("gap>0.1s", 0),
        ("gap>100ms", 0),
        ("missing>50%,gap>3", 1),
    ],
)
def test_a_track_at_its_limit_passes_and_one_above_it_fails(run, limit, status):
    run(f"check - --fail-on '{limit}'", with_gaps((20, 2), (100, 10)), status=status)


def test_the_report_and_the_summary_name_only_the_tracks_above_the_limit(run):
    bodies = {"left": body(200), "right": body(200, 1)}
    bodies["left"][50:52] = bodies["right"][80:85] = np.nan
    result = run("check - --tol auto --fail-on 'missing>1%'", take(bodies), status=1, report=True)
    assert result.report["failures"] == ["missing"]
    found = "5 missing poses (2.5%)"
    assert result.report["breaches"] == [
        {"failure": "missing", "limit": "missing>1%", "track": "right", "found": found}
    ]
    assert f"right: {found}" in result.text
    assert "in 1 of 2 tracks" in result.text
    assert "left:" not in result.text


def test_a_gap_is_whole_across_batches(run, small_batches):
    small_batches()
    result = run(
        "check - --fail-on 'gap>1s'", with_gaps((30, 300), rows=600), status=1, report=True
    )
    assert result.report["breaches"][0]["found"] == "a gap of 300 samples (3 s) from row 31"


@pytest.mark.parametrize(("limit", "status"), [("gap>0.19s", 1), ("gap>0.2s", 0)])
def test_rows_that_were_never_written_are_a_gap(run, limit, status):
    lines = with_gaps().splitlines(keepends=True)
    run(f"check - --fail-on '{limit}'", "".join(lines[:100] + lines[120:]), status=status)


@pytest.mark.parametrize(("limit", "status"), [("gap>2", 1), ("gap>3", 0), ("gap>0.03s", 0)])
def test_the_gap_of_an_interleaved_body_counts_its_own_samples(run, limit, status):
    poses = np.stack([body(100), body(100, 1)], axis=1)
    poses[40:43, 0] = np.nan
    times, labels = np.arange(200) // 2 / RATE, np.tile(["a", "b"], 100)
    text = csv(f"time,body,{POSE}", times, labels, poses.reshape(-1, 7))
    run(f"check - --group-by body --fail-on '{limit}'", text, status=status)


@pytest.mark.parametrize(
    "limit",
    [
        "missing>",
        "missing>1s",
        "missing>101%",
        "missing>-1",
        "missing<3",
        "spikes>1.5",
        "gap>1%",
        "gaps>1",
    ],
)
def test_a_bad_limit_is_named(refusal, limit):
    assert f'"{limit}"' in refusal(f"check - --fail-on '{limit}'", with_gaps())


def test_a_limit_of_time_needs_a_clock(refusal):
    assert "gap>1s" in refusal("check - --fail-on 'gap>1s'", csv(POSE, body(20)))


def test_quiet_says_in_one_line_why_a_gate_failed(run):
    write("in.csv", with_gaps((100, 10)))
    passed = run("check in.csv --quiet")
    assert passed.text + passed.errors == ""
    failed = run("check in.csv --fail-on 'gap>5' --quiet", status=1)
    why = "a gap of 10 samples (0.1 s) from row 101, which fails 'gap>5'"
    assert (failed.text, failed.errors) == ("", f'FAIL: in.csv: "hand" has {why}\n')


@pytest.mark.parametrize(("limit", "status"), [("gap", 1), ("gap>0.19s", 1), ("gap>0.2s", 0)])
def test_a_gap_is_timed_by_the_rate_where_no_column_has_the_time(run, limit, status):
    rows = "".join("nan,nan,nan,nan\n" if 20 <= row < 30 else "0,0,0,1\n" for row in range(60))
    run(f"check - --input-rate 50 --fail-on '{limit}'", f"qx,qy,qz,qw\n{rows}", status=status)
