"""Pairing two logs by row and by time."""

import numpy as np
import pytest
from evo.core.sync import matching_time_indices
from scipy.spatial.transform import Slerp

from rotortool.motion.comparison import pairs, rigid_poses
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.comparison.series import PoseSeries
from tests.motion.comparison.rig import assert_near, errors, poses_of, series_of, wander


def log(times):
    return series_of(times, wander(times))


@pytest.mark.parametrize("counts", [(80, 300), (300, 80), (100, 100)])
def test_nearest_is_evos_rule_with_its_ties_and_its_limit(counts):
    rng = np.random.default_rng(1)
    a, b = (np.sort(rng.choice(600, count, replace=False)) / 128 for count in counts)
    found = pairs.nearest(log(a), log(b), 2 / 128)
    if len(a) <= len(b):
        ours, theirs = matching_time_indices(a, b, 2 / 128)
    else:
        theirs, ours = matching_time_indices(b, a, 2 / 128)
    assert (found.ours.tolist(), found.theirs.tolist()) == (ours, theirs)


def test_the_reference_is_interpolated_by_slerp_and_a_line_whatever_its_signs():
    times, wanted = np.arange(50) / 10, np.linspace(-1, 6, 333)
    reference = log(times)
    reference.poses.rotors[::3] *= -1
    found = pairs.interpolated(log(wanted), reference)
    inside = wanted[(wanted >= 0) & (wanted <= 4.9)]
    assert found.times.tolist() == inside.tolist()
    _, theirs = found.poses()
    truth = wander(times)
    line = np.column_stack([np.interp(inside, times, x) for x in truth.translation.T])
    assert_near(theirs, type(truth).from_components(line, Slerp(times, truth.rotation)(inside)))


@pytest.mark.parametrize(("lost", "paired"), [(10, 100), (11, 89)])
def test_a_long_gap_of_the_reference_has_no_pairs(lost, paired):
    times = np.arange(100) / 10
    assert (
        len(pairs.interpolated(log(times), log(np.delete(times, range(30, 30 + lost))))) == paired
    )


def test_the_pause_between_bursts_is_no_gap():
    bursts = (np.arange(40)[:, None] / 10 + [0, 0.001, 0.002]).ravel()
    assert len(pairs.interpolated(log(np.arange(39) / 10 + 0.05), log(bursts))) == 39


def test_the_faster_log_is_the_one_that_is_interpolated():
    fast, slow = log(np.arange(1000) / 100), log(np.arange(10) + 0.503)
    for found in (pairs.at_the_slower(fast, slow), pairs.at_the_slower(slow, fast)):
        assert len(found) == 10
        assert errors(*found.poses())[0].max() < 0.01


def test_rows_without_a_time_or_a_pose_are_left_out_and_the_rest_sorted():
    times = np.array([3.0, 1.0, np.nan, 2.0, 0.0])
    poses = poses_of(wander(np.arange(5)))
    poses.positions[3, 1] = np.nan
    take = PoseSeries.of(rigid_poses.rotations(), times, poses)
    assert take.rows.tolist() == [4, 1, 0]
    assert pairs.by_row(take, log(np.arange(1, 5))).rows.tolist() == [1, 0]


@pytest.mark.parametrize("match", [pairs.nearest, pairs.interpolated, pairs.at_the_slower])
def test_logs_that_do_not_overlap_are_refused(match):
    early, late = log(np.arange(10)), log(np.arange(10) + 109)
    with pytest.raises(UnsettledError, match=r"ends 100 s before .* --time-offset"):
        match(early, late)
    with pytest.raises(UnsettledError, match="starts 100 s after"):
        match(late, early)
    with pytest.raises(UnsettledError, match="the reference has no row"):
        match(late, early.only(slice(0)))


def test_clocks_that_never_come_near_are_refused():
    with pytest.raises(UnsettledError, match=r"within 0\.01 s"):
        pairs.nearest(log(np.arange(10)), log(np.arange(10) + 0.5))
