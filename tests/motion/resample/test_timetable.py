"""The new times that each kind of grid gives."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool.algebras.api import algebra
from rotortool.motion.resample.grids import PIECE_ROWS, At, Rate, Steps
from rotortool.motion.resample.timetable import new_rows
from tests.motion.takes import bare, resample, screw_motion, wander


def new_times(times, grid, **options):
    return resample(wander(np.arange(len(times))), times, grid, "slerp", **options).times.tolist()


def test_a_rate_gives_pretty_decimals_up_to_the_last_sample():
    expected = [722.1, 722.11, 722.12, 722.13, 722.14, 722.15, 722.16]
    assert new_times([722.1, 722.16], Rate(Fraction(1, 100))) == expected


def test_a_rate_whose_step_is_no_short_decimal():
    assert_allclose(new_times([np.pi, 9], Rate(Fraction(np.e))), np.pi + np.e * np.arange(3), 1e-15)


@pytest.mark.parametrize(("short", "count"), [(0.9e-9, 3), (1.1e-9, 2)])
def test_the_last_sample_is_on_the_grid_to_rounding(short, count):
    assert new_times([0, 2 - short], Rate(Fraction(1))) == [0, 1, 2 - short][:count]


@pytest.mark.parametrize(("ulps", "count"), [(4, 3), (5, 2)])
def test_rounding_grows_with_the_clock(ulps, count):
    assert len(new_times([1e9, 1e9 + 2 - ulps * np.spacing(1e9)], Rate(Fraction(1)))) == count


def test_a_clock_of_summed_steps_meets_its_own_rate_exactly():
    times = np.cumsum(np.full(2000, 0.01))
    result = resample(wander(times), times, Rate(Fraction(1, 100)), "slerp")
    assert_array_equal(result.times, times)
    assert result.exact.all()


def test_steps_divide_each_interval():
    assert new_times([0, 1, 3], Steps(4)) == [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3]


def test_given_times_are_kept_as_they_are_but_never_extrapolated():
    assert new_times([0, 1, 2], At(np.array([-0.1, 0, 0.7, 0.7, 2, 2.1]))) == [0, 0.7, 0.7, 2]


@pytest.mark.parametrize("grid", [Rate(Fraction(1)), Steps(3), At(np.array([4.0, 5, 6]))])
def test_a_single_sample_is_its_own_result(grid):
    assert new_times([5], grid) == [5]


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        (Rate(Fraction(5, 3)), [0, 2, 3, 5]),
        (Rate(Fraction(1, 10**12)), [0, 1, 2, 3, 4, 5]),
        (Steps(4), [0, 1, 2, 3, 4, 5]),
        (At(np.array([0.5, 1.4, 1.5, 2.5])), [1, 2, 3]),
    ],
)
def test_whole_times_are_rounded_before_the_curve_is_evaluated(grid, expected):
    vga3 = algebra("vga3")
    result = resample(bare(screw_motion(vga3, [0, 2, 5])), [0, 2, 5], grid, "screw", whole=True)
    assert result.times.tolist() == expected
    assert_allclose(result.poses.rotors, screw_motion(vga3, expected), rtol=0, atol=1e-15)


def test_each_row_names_its_neighbours():
    result = resample(wander([0, 4]), [0, 4], Steps(4), "screw")
    assert result.left.tolist() == [0, 0, 0, 0, 1]
    assert result.nearest.tolist() == [0, 0, 0, 1, 1]
    assert result.exact.tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("grid", [Rate(Fraction(1, 10**12)), Steps(10**12)])
def test_a_fine_grid_comes_in_pieces(grid):
    assert len(next(new_rows(np.arange(2.0), grid)).times) == PIECE_ROWS
