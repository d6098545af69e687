"""Which gaps are filled and how well, in every algebra and under faulty clocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ortho_group

from rotortool.algebras.api import algebra
from rotortool.motion.poses import Poses, motors, poses
from rotortool.motion.repair.pipeline import RowFlag
from rotortool.motion.timing import ROWS_PER_STEP, SPARE_ROWS, MaxGap
from tests.motion.takes import (
    SIGNATURES,
    bare,
    degrees_between,
    flagged,
    mend,
    rows_of,
    screw_motion,
    turned,
    wander,
    with_random_signs,
    without,
)

TIMES = np.arange(200.0)
TAKE = wander(TIMES)


@pytest.mark.parametrize("signature", SIGNATURES, ids=str)
def test_a_constant_screw_is_restored_in_every_algebra(signature):
    times = TIMES[:60] + np.random.default_rng(1).uniform(-0.2, 0.2, 60)
    truth = screw_motion(algebra(signature, backend="numpy"), times)
    damaged = with_random_signs(without(bare(truth), [1, 10, 11, 12, 14, 58]))
    damaged.rotors[35] = screw_motion(algebra(signature, backend="numpy"), times[35:36] + 20)
    mended = mend(damaged, times, alg=signature, despike=True)
    assert flagged(mended, RowFlag.FILLED) == [1, 10, 11, 12, 14, 35, 58]
    assert_allclose(mended.poses.rotors, truth, rtol=0, atol=1e-12)


def test_curved_motion_is_filled_from_both_sides_and_good_rows_are_untouched():
    gap = np.arange(100, 109)
    mended = mend(without(TAKE, gap))
    assert flagged(mended, ~RowFlag(0)) == list(gap)
    # A chord misses by 0.2 degrees and 2 mm.
    assert degrees_between(mended.poses.rotors, TAKE.rotors).max() < 2e-3
    assert_allclose(mended.poses.positions, TAKE.positions, rtol=0, atol=1e-5)
    for result, original in zip(mended.poses, TAKE, strict=True):
        assert_array_equal(np.delete(result, gap, axis=0), np.delete(original, gap, axis=0))


def test_noise_is_smoothed_and_not_amplified():
    times = np.arange(4000.0)
    cut = (times % 40 > 20) & (times % 40 < 30)
    mended = mend(without(wander(times, speed=0.1, noise=0.5), cut))
    errors = degrees_between(mended.poses.rotors[cut], wander(times, speed=0.1).rotors[cut])
    assert np.sqrt(np.mean(errors**2)) < 0.5 * np.sqrt(3) * np.sqrt(2 / 3)  # a chord's error


def test_a_fast_spin_is_filled_although_its_neighbours_wrap_around():
    truth = screw_motion(algebra("vga3"), TIMES, speed=np.radians(40) / 2)
    assert_allclose(mend(without(bare(truth), [50, 51, 52])).poses.rotors, truth, atol=1e-12)


def test_a_motor_in_millimetres_far_away_is_filled_as_in_metres_nearby():
    noisy = wander(TIMES, noise=0.1)
    far = Poses(noisy.rotors, 1000 * noisy.positions + 1e6)
    near, far = (
        poses(mend(without(bare(motors(take)), slice(90, 99)), alg="pga3").poses.rotors)
        for take in (noisy, far)
    )
    assert_allclose(far.rotors, near.rotors, rtol=0, atol=1e-12)
    assert_allclose((far.positions - 1e6) / 1000, near.positions, rtol=0, atol=1e-9)


@pytest.mark.parametrize("mixing", [np.roll(np.eye(4), 1, 0), ortho_group.rvs(4, random_state=0)])
def test_the_order_of_the_components_does_not_matter(mixing):
    damaged = without(turned(wander(TIMES, 5, noise=0.2), [50], 40), slice(90, 97))
    plain = mend(damaged, despike=True)
    mixed = mend(damaged._replace(rotors=damaged.rotors @ mixing), despike=True)
    assert_array_equal(mixed.flags, plain.flags)
    assert_allclose(mixed.poses.rotors, plain.poses.rotors @ mixing, rtol=0, atol=1e-12)


@pytest.mark.parametrize("max_gap", [MaxGap(10, True), MaxGap(0.1, False)], ids=["10", "0.1s"])
@pytest.mark.parametrize("jitter", [0, 0.1])
@pytest.mark.parametrize(("length", "flag"), [(10, RowFlag.FILLED), (11, RowFlag.UNFILLED)])
def test_the_longest_gap_is_filled_and_one_more_is_not(length, flag, jitter, max_gap):
    rows = np.arange(2000)
    times = 0.01 * (rows + np.random.default_rng(0).uniform(-jitter, jitter, len(rows)))
    cut = np.flatnonzero((rows % 40 >= 20) & (rows % 40 < 20 + length))
    assert flagged(mend(without(wander(rows), cut), times, max_gap=max_gap), flag) == list(cut)


@pytest.mark.parametrize(("late", "flag"), [(0.7, RowFlag.FILLED), (0.8, RowFlag.UNFILLED)])
def test_a_late_sample_is_jitter_until_it_nears_a_whole_step(late, flag):
    times = TIMES + late * (TIMES >= 60)
    assert flagged(mend(without(TAKE, slice(50, 60)), times), flag) == list(range(50, 60))


@pytest.mark.parametrize(("duration", "flag"), [(2.8, RowFlag.FILLED), (2.7, RowFlag.UNFILLED)])
def test_a_duration_just_short_of_whole_steps_holds_them(duration, flag):
    mended = mend(without(TAKE, [50, 51, 52]), max_gap=MaxGap(duration, in_samples=False))
    assert flagged(mended, flag) == [50, 51, 52]


def test_a_gap_is_measured_on_the_clock():
    times = TIMES + 100 * (TIMES > 50)
    assert flagged(mend(without(TAKE, [50]), times), RowFlag.UNFILLED) == [50]


@pytest.mark.parametrize(("extra", "flag"), [(0, RowFlag.FILLED), (1, RowFlag.UNFILLED)])
def test_a_gap_may_hold_only_so_many_rows(extra, flag):
    count = ROWS_PER_STEP * 10 + SPARE_ROWS + extra
    times = np.r_[0:500, np.linspace(499, 500, count + 2)[1:-1], 500:600]
    gap = list(range(500, 500 + count))
    assert flagged(mend(without(wander(times), gap), times), flag) == gap


def test_the_ends_of_a_take_stay_missing():
    mended = mend(without(TAKE, [0, 1, 199]), max_gap=MaxGap(np.inf, in_samples=False))
    assert flagged(mended, RowFlag.UNFILLED) == [0, 1, 199]
    assert np.isnan(mended.poses.rotors[[0, 1, 199]]).all()


def test_without_fill_gaps_are_only_flagged():
    mended = mend(without(TAKE, [50]), max_gap=None)
    assert flagged(mended, ~RowFlag(0)) == flagged(mended, RowFlag.UNFILLED) == [50]


def test_a_row_that_lacks_only_its_position_keeps_its_rotor():
    damaged = with_random_signs(wander(TIMES, noise=0.1))
    damaged.positions[[50, 199], 1] = np.nan
    mended = mend(damaged)
    assert (flagged(mended, RowFlag.FILLED), flagged(mended, RowFlag.UNFILLED)) == ([50], [199])
    assert_array_equal(mended.poses.rotors, wander(TIMES, noise=0.1).rotors)
    assert_allclose(mended.poses.positions[50], TAKE.positions[50], atol=1e-3)


def test_the_zero_position_of_a_lost_body_is_replaced_and_is_no_spike():
    damaged = without(TAKE, [50])
    damaged.positions[50] = 0
    mended = mend(damaged)
    assert mended.flags[50] == RowFlag.FILLED
    assert_allclose(mended.poses.positions, TAKE.positions, atol=1e-6)


def test_a_gap_without_a_real_screw_across_it_stays_open():
    alg = algebra((2, 2, 0))
    a, b = alg.exp(np.random.default_rng(0).normal(0, 1.5, (2, 400, 6)))
    ends = alg.compose(a, b)
    ends = ends[ends[:, 0] > 0]
    # The scalar part is positive, yet one eigenvalue of the Study part is below -1.
    end = ends[ends[:, 0] - np.abs(ends[:, -1]) < -1.1][0]
    take = np.stack([np.eye(8)[0], np.full(8, np.nan), end])
    assert flagged(mend(bare(take), alg=(2, 2, 0)), RowFlag.UNFILLED) == [1]


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_tiny_takes(count):
    assert_array_equal(mend(rows_of(TAKE, slice(count))).poses.rotors, TAKE.rotors[:count])


class TestFaultyClocks:
    def test_repeats_backward_steps_and_blanks_are_flagged_once_each(self):
        times = TIMES - 50 * (TIMES >= 100)
        times[[20, 30, 40]] = times[19], np.nan, np.inf
        assert flagged(mend(TAKE, times), RowFlag.TIME_FAULT) == [20, 30, 40, 100]

    def test_no_gap_is_filled_across_a_reset_or_from_beyond_one(self):
        times = np.r_[0:100.0, 97:197]
        take = turned(wander(times), slice(100, None), 90)
        mended = mend(without(take, [95, 99, 100, 105]), times)
        assert flagged(mended, RowFlag.UNFILLED) == [99, 100]
        assert degrees_between(mended.poses.rotors[[95, 105]], take.rotors[[95, 105]]).max() < 1e-3

    def test_rows_logged_twice_do_not_spoil_a_fill(self):
        times = np.sort(np.r_[TIMES, TIMES[::3]])
        take = wander(times)
        mended = mend(without(take, slice(100, 106)), times)
        assert degrees_between(mended.poses.rotors, take.rotors).max() < 1e-3

    def test_samples_an_instant_apart_do_not_spoil_a_fill(self):
        times = np.sort(np.r_[TIMES, 49 + 1e-12, 54 + 1e-9])
        take = wander(times, noise=0.01)
        mended = mend(without(take, [51, 52, 53]), times)
        assert degrees_between(mended.poses.rotors, take.rotors).max() < 0.1

    def test_a_row_without_a_time_is_neither_filled_nor_used(self):
        times = np.where(np.isin(TIMES, [49, 51]), np.nan, TIMES)
        mended = mend(without(TAKE, [50, 51]), times)
        assert (flagged(mended, RowFlag.FILLED), flagged(mended, RowFlag.UNFILLED)) == ([50], [51])
        assert degrees_between(mended.poses.rotors[[50]], TAKE.rotors[[50]]) < 1e-3

    @pytest.mark.parametrize("time", [7.0, np.nan])
    def test_a_dead_clock_fills_nothing(self, time):
        assert flagged(mend(without(TAKE, [50]), np.full(200, time)), RowFlag.UNFILLED) == [50]
