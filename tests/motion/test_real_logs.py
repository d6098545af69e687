"""Public logs, from the folder that ROTORTOOL_REAL_LOGS names."""

from fractions import Fraction

import numpy as np
import pytest

from rotortool.motion.repair.pipeline import RowFlag
from rotortool.motion.resample.grids import Rate
from tests.motion.logs import LOGS, Log, read
from tests.motion.repair.gap_trials import GAP_LENGTHS, PERIOD, trial
from tests.motion.takes import flagged, mend, resample, turned

OCCLUDED = Log("motive/v123_pathviewr.csv", 1, (18, 19, 20, 21), (22, 23, 24))
GLIDER = Log("motive/v124_glider.csv", 1, (2, 3, 4, 5), (6, 7, 8))


def test_gaps_are_filled_better_than_by_scipy(real_logs):
    logs = [read(real_logs, log) for log in LOGS.values()]
    for phase in range(0, PERIOD, 9):
        repair, spline, slerp = np.transpose(
            [trial(times, poses.rotors, n, phase) for times, poses in logs for n in GAP_LENGTHS]
        )
        assert np.exp(np.log(repair / spline).mean()) <= 0.92
        assert (repair <= 1.15 * np.minimum(spline, slerp)).all()


@pytest.mark.parametrize("name", LOGS)
def test_sound_logs_have_no_faults_but_the_planted_spikes(real_logs, name):
    times, poses = read(real_logs, LOGS[name])
    assert flagged(mend(poses, times), ~(RowFlag.FLIP | RowFlag.NEGATED)) == []
    rows = list(range(7, len(times) - 1, 31))
    assert flagged(mend(turned(poses, rows, 30), times), RowFlag.SPIKE) == rows


def test_short_occlusions_are_filled_and_long_ones_are_not(real_logs):
    times, poses = read(real_logs, OCCLUDED)
    mended = mend(poses, times)
    seen = np.flatnonzero(np.isfinite(poses.rotors[:, 0]))
    lost = np.flatnonzero(np.isnan(poses.rotors[:, 0]))
    edges = np.r_[-np.inf, times[seen], np.inf]
    short = np.diff(edges)[seen.searchsorted(lost)] < 0.115  # 10 frames at 100 Hz, and a half
    assert 0 < short.sum() < len(lost)
    assert flagged(mended, RowFlag.FILLED) == list(lost[short])
    assert flagged(mended, RowFlag.UNFILLED) == list(lost[~short])


def test_resampling_leaves_the_time_jumps_empty(real_logs):
    times, poses = read(real_logs, OCCLUDED)
    result = resample(poses, times, Rate(Fraction(1, 100)), "spline")
    in_a_jump = (np.diff(times, append=times[-1]) > 1)[result.left] & ~result.exact
    assert in_a_jump.any()
    assert np.isnan(result.poses.rotors[in_a_jump]).all()


def test_a_glider_out_of_sight_is_frozen(real_logs):
    times, poses = read(real_logs, GLIDER)
    frozen = flagged(mend(poses, times), RowFlag.FROZEN)
    assert len(frozen) == 251  # the placeholder's first row too
