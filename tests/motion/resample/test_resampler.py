from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.gaps import one_track
from rotortool.algebras.api import algebra
from rotortool.motion.resample.grids import PIECE_ROWS, At, Rate, Steps
from rotortool.motion.resample.resampler import Resampler
from rotortool.motion.rows import Rows
from tests.motion.takes import TEN, bare, resample, screw_motion, wander, without


def new_times(times, grid, **options):
    return resample(wander(np.arange(len(times))), times, grid, "slerp", **options).times.tolist()


def missing(result):
    return result.times[np.isnan(result.tracks.rotors).any(axis=1)].tolist()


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


def test_an_empty_stream_gives_nothing():
    assert list(Resampler([algebra("vga3")], Steps(2), "screw", TEN).finish()) == []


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
    assert_allclose(result.tracks.rotors, screw_motion(vga3, expected), rtol=0, atol=1e-15)


def test_each_row_names_its_neighbours():
    result = resample(wander([0, 4]), [0, 4], Steps(4), "screw")
    assert result.left.tolist() == [0, 0, 0, 0, 1]
    assert result.nearest.tolist() == [0, 0, 0, 1, 1]
    assert result.exact.tolist() == [True, False, False, False, True]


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
    result = resample(take, np.arange(3), Steps(1), "slerp").tracks
    assert_array_equal(result.rotors, take.rotors)
    assert_allclose(result.positions[1], take.positions[::2].mean(axis=0))


def test_tracks_side_by_side_do_not_affect_each_other():
    times = np.arange(50.0)
    names = "vga3", "sta", "vga3"
    tracks = [
        without(wander(times), slice(10, 30)),
        bare(screw_motion(algebra("sta"), times)),
        without(wander(times), slice(None)),
    ]
    resampler = Resampler([algebra(n, backend="numpy") for n in names], Steps(3), "spline", TEN)
    rows = Rows(times, None, [one_track(times, track).blocks[0] for track in tracks])
    (together,) = [*resampler.push(rows), *resampler.finish()]
    for name, track, result in zip(names, tracks, together().blocks, strict=True):
        alone = resample(track, times, Steps(3), "spline", alg=name)
        assert_array_equal(result.rotors[0], alone.tracks.rotors)


@pytest.mark.parametrize("grid", [Rate(Fraction(1, 10**12)), Steps(10**12)])
def test_a_fine_grid_comes_in_pieces(grid):
    resampler = Resampler([algebra("vga3")], grid, "slerp", TEN)
    assert list(resampler.push(one_track(np.arange(2.0), wander([0, 1])))) == []
    assert len(next(resampler.finish())().times) == PIECE_ROWS
