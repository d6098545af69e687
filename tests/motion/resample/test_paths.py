"""Which new rows get a pose: those in short gaps, and none in long ones or beyond the ends."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool.motion.resample.grids import Rate, Steps
from tests.motion.takes import resample, wander, without


def missing(result):
    return result.times[np.isnan(result.poses.rotors).any(axis=1)].tolist()


@pytest.mark.parametrize("rows_dropped", [False, True], ids=["dropout", "time_jump"])
@pytest.mark.parametrize("length", [10, 11])
def test_short_dropouts_are_bridged_and_long_ones_are_not(length, rows_dropped):
    times, gap = np.arange(60.0), slice(20, 20 + length)
    times = np.delete(times, gap) if rows_dropped else times
    take = wander(times) if rows_dropped else without(wander(times), gap)
    result = resample(take, times, Rate(Fraction(1, 2)), "screw")
    assert missing(result) == ([] if length == 10 else list(np.arange(19.5, 31, 0.5)))
    assert not result.singular.any()


def test_a_track_is_missing_outside_its_good_samples():
    result = resample(without(wander(np.arange(5)), [0, 4]), np.arange(5), Steps(2), "spline")
    assert missing(result) == [0, 0.5, 3.5, 4]


def test_a_sample_without_a_position_is_bridged_but_keeps_its_rotor():
    take = wander(np.arange(3), noise=1)
    take.positions[1] = np.nan
    result = resample(take, np.arange(3), Steps(1), "slerp").poses
    assert_array_equal(result.rotors, take.rotors)
    assert_allclose(result.positions[1], take.positions[::2].mean(axis=0))
