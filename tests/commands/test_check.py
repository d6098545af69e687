"""check --tol auto, and the gates for swaps and empty tracks."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.transform import Rotation

import rotortool
from tests.support import MATRIX, PGA3, POSE, csv, motion, motors

TIMES = np.arange(400) / 100
TRUTH = motion(TIMES)
FAR = motors(TRUTH + np.array([1000, 0, 0, 0, 0, 0, 0]))
MATRICES = Rotation.from_quat(TRUTH[:, 3:]).as_matrix().reshape(-1, 9)


def printed(header, rows, style):
    return csv(header, np.char.mod(style, rows))


@pytest.mark.parametrize("style", ["%.4f", "%.5g", "%.4e"])
@pytest.mark.parametrize(
    ("header", "rows"), [(POSE, TRUTH), (MATRIX, MATRICES), (PGA3, motors(TRUTH))]
)
def test_auto_allows_for_rounding_and_no_more(run, header, rows, style):
    assert "--tol auto" in run("check -", printed(header, rows, style), status=1).errors
    run("check - --tol auto", printed(header, rows, style))

    rows = rows.copy()
    rows[123] *= 1.002
    result = run("check - --tol auto", printed(header, rows, style), status=1, report=True)
    assert result.track["first_rows"]["drifted"] == [124]
    assert "auto" not in run("check -", printed(header, rows, style), status=1).errors


def test_each_track_has_its_own_tolerance(run):
    names = ",".join(f"{body}_q{axis}" for body in "ab" for axis in "xyzw")
    text = csv(names, TRUTH[:, 3:].round(3), (1.0001 * TRUTH[:, 3:]).round(7))
    report = run("check - --tol auto", text, status=1, report=True).report
    assert [track["drifted"] for track in report["tracks"]] == [0, 400]


def test_digits_that_were_cut_off_are_rounding_too(run):
    run("check - --tol auto", printed(POSE, np.trunc(TRUTH * 1e4) / 1e4, "%.4f"))


@pytest.mark.parametrize("rows", ["1,0,0,0\n1.1,0,0,0\n", "1.0,0.0,0.0,0.0\n0.5,0.5,0.5,0.51\n"])
def test_a_few_short_numbers_are_not_taken_for_rounded(run, rows):
    run("check - --tol auto", f"qw,qx,qy,qz\n{rows}", status=1)


def test_a_coarse_beginning_does_not_excuse_the_rest(run, small_batches):
    small_batches()
    rows = np.vstack([np.tile(TRUTH.round(2), (10, 1)), 1.001 * TRUTH])
    assert run("check - --tol auto", csv(POSE, rows), status=1, report=True).track["drifted"] >= 400


@pytest.mark.parametrize(("scale", "passed"), [(1, True), (1.001, False)])
def test_float32_is_judged_at_the_size_of_its_coefficients(scale, passed):
    table = pa.table(dict(zip(PGA3.split(","), (scale * FAR.T).astype(np.float32), strict=True)))
    assert not rotortool.process(table, "check")[1]["passed"]
    assert rotortool.process(table, "check", tol="auto")[1]["passed"] == passed


@pytest.mark.parametrize("tol", ["-1", "tight", "nan"])
def test_a_wrong_tolerance_is_refused(refusal, tol):
    assert "or auto" in refusal(f"check - --tol {tol}", csv(POSE, TRUTH))


def test_an_empty_track_is_a_warning_and_may_be_a_failure(run):
    names = ",".join(f"{body}_q{axis}" for body in "ab" for axis in "xyzw")
    text = csv(f"time,{names}", TIMES, TRUTH[:, 3:], np.full((400, 4), np.nan))
    assert '"b" has no good row' in run("check -", text).errors
    assert run("check - --fail-on empty", text, status=1, report=True).report["failures"] == [
        "empty"
    ]
    run("check - --fail-on empty,swaps", csv(POSE, np.vstack([TRUTH, [[np.nan] * 7]])))


ROUNDED_LOGS = [
    "handeye/tango_mars.csv",
    "kinect/azure_orientations.csv",
    "kitti/00_gt.txt",
    "motive/v123_pathviewr.csv",
    "motive/v124_glider.csv",
    "ndi/aurora_four_sensors.csv",
    "opensense/hjc_swinger.sto",
    "pairs/v102_estimate.tum",
    "px4/cubeorange_vehicle_attitude_0.csv",
    "qualisys/swing_6D.tsv",
    "tum/fr2_desk_groundtruth.txt",
    "xsens_dot/ltibia.csv",
    "xsens_mt/legacy_quat.txt",
]


@pytest.mark.parametrize(
    "name", [*ROUNDED_LOGS, "euroc/kimera_gt0.csv", "xio/ximu3_quaternion.csv"]
)
def test_real_logs_pass_if_their_only_drift_is_rounding(run, real_logs, name):
    run(
        f"check '{real_logs / name}' --tol auto --fail-on swaps",
        status=int(name not in ROUNDED_LOGS),
    )


@pytest.mark.parametrize("flags", ["", "--group-by id"])
def test_a_file_with_no_rows_is_empty(run, flags):
    text = "id,qw,qx,qy,qz\n"
    assert "has no rows" in run(f"check - {flags}", text).errors
    result = run(f"check - {flags} --fail-on empty", text, status=1, report=True)
    assert result.report["failures"] == ["empty"]
