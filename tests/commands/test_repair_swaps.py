"""repair --unswap and --all, placeholders and damaged cells."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import MATRIX, POSE, assert_close, cells, csv, motion, numbers

TIMES = np.arange(400) / 100
TRUTH = motion(TIMES)


def swapped(wrong):
    rows, true = TRUTH.copy(), Rotation.from_quat(TRUTH[wrong, 3:])
    rows[wrong, 3:] = (true * Rotation.from_rotvec([0, 2, 0])).as_quat()
    rows[wrong, :3] += true.apply([0.05, 0, 0])
    return rows


SWAPPED = swapped(slice(100, 160))


def test_swaps_are_always_counted_and_may_fail_a_check(run):
    text = csv(POSE, SWAPPED)
    assert run("check -", text, report=True).track["swapped"] == 60
    assert run("check - --fail-on swaps", text, status=1, report=True).report["failures"] == [
        "swapped"
    ]
    result = run("repair -", text, report=True)
    assert (result.track["swapped"], result.track["unswapped"]) == (60, 0)
    assert_close(numbers(result.text), SWAPPED)


@pytest.mark.parametrize("flag", ["--unswap", "--all"])
def test_a_swap_is_turned_back_and_marked(run, flag):
    result = run(f"repair - {flag} --mark", csv(POSE, SWAPPED), report=True)
    assert_close(numbers(result.text)[:, :7], TRUTH, 1e-3)
    assert result.track.items() >= {"swapped": 60, "unswapped": 60, "flips": 0}.items()
    assert cells(result.text, 7)[99:161] == ["unchanged", *["unswapped"] * 60, "unchanged"]
    run(f"repair - out.npy {flag} --mark", csv(POSE, SWAPPED))
    assert np.load("out.npy")[100, -1] == 64


def test_matrices_are_turned_back(run):
    before, after = (
        Rotation.from_quat(x[:, 3:]).as_matrix().reshape(-1, 9) for x in (SWAPPED, TRUTH)
    )
    assert_close(numbers(run("repair - --unswap", csv(MATRIX, before)).text), after, 1e-3)


def test_a_swap_that_cannot_be_told_is_left_with_a_warning(run):
    rows = swapped(slice(250, None))
    result = run("repair - --unswap", csv(POSE, rows), report=True)
    assert (result.track["swapped"], result.track["unswapped"]) == (150, 0)
    assert "swapped in 150 rows from row 251 (line 252) on" in result.errors
    assert_close(numbers(result.text), rows)


def test_no_flight_from_a_placeholder_is_invented(run):
    rows = TRUTH.copy()
    rows[:12] = [0, 0, 0, 0, 0, 0, 1]
    mended = numbers(run("repair - --unfreeze --max-gap 20", csv(POSE, rows)).text)
    assert np.isnan(mended[:12]).all()
    assert_close(mended[12:], TRUTH[12:])


def test_a_lost_decimal_point_is_warned_of_and_filled(run):
    rows = motion(TIMES)
    rows[:, 3:] = Rotation.from_rotvec(TIMES[:, None] * [0, 0, 0.01]).as_quat()
    damaged = rows.copy()
    damaged[200, 6] *= 1e6
    text = csv(POSE, damaged)
    assert "norm far from its neighbours' in row 201" in run("repair -", text).errors
    result = run("repair - --despike --mark", text, report=True)
    assert_close(numbers(result.text)[:, :7], rows, 1e-6)
    assert result.track["spikes"] == 1
    assert "despiked+filled" in cells(result.text, 7)[200]
    assert result.report["warnings"] == []


def test_a_track_on_another_scale_has_no_misfits(run):
    result = run("repair - --despike", csv(POSE, TRUTH * ([1] * 3 + [100] * 4)), report=True)
    (warning,) = result.report["warnings"]
    assert "have a median drift of" in warning
    assert_close(numbers(result.text), TRUTH)


@pytest.mark.parametrize(
    "name",
    [
        "tum/fr2_desk_groundtruth.txt",
        "euroc/kimera_gt0.csv",
        "kitti/00_gt.txt",
        "xsens_dot/ltibia.csv",
        "apdm/pendulum.csv",
        "sensorlogger/orientation_2023.csv",
        "kinect/azure_orientations.csv",
        "vicon/tracker3_helical.csv",
        "pairs/stick02_gyro.csv",
        "pairs/stick10_gyro.csv",
        "pairs/stick11_gyro.csv",
    ],
)
def test_sound_and_rough_logs_have_no_swaps(run, real_logs, name):
    result = run(f"repair '{real_logs / name}' --unswap", report=True)
    assert not any(track["swapped"] for track in result.report["tracks"])
    assert result.data == run(f"repair '{real_logs / name}'").data
