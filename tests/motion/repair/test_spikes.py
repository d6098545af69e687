"""Spikes of rotation and of position, with each threshold tried on both sides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from rotortool.motion.poses import Poses, motors
from rotortool.motion.repair.pipeline import RowFlag
from tests.motion.takes import (
    bare,
    degrees_between,
    flagged,
    mend,
    rows_of,
    shifted,
    turned,
    wander,
    with_random_signs,
    without,
)

TIMES = np.arange(600.0)
TAKE = wander(TIMES)
STILL = wander(TIMES, speed=0)
MOTIONS = {
    "still": STILL,
    "still_and_noisy": wander(TIMES, speed=0, noise=0.3),
    "slow": wander(TIMES, speed=0.01),
    "fast": wander(TIMES, speed=12),
    "noisy": wander(TIMES, speed=2, noise=1),
}


def spikes(poses, times=None, **options):
    return flagged(mend(poses, times, **options), RowFlag.SPIKE)


def zigzag(size):
    """Offsets whose every bend is `size`."""
    return np.c_[size / 2 * (-1) ** TIMES]


@pytest.mark.parametrize(
    "damage", [(turned, 30), (turned, 179), (shifted, 0.5)], ids=["30°", "179°", "0.5m"]
)
@pytest.mark.parametrize("length", [1, 2, 3])
@pytest.mark.parametrize("motion", MOTIONS)
def test_planted_spikes_are_all_found_and_nothing_else(motion, length, damage):
    starts = np.r_[1, 30:570:23, 599 - length]
    rows = (starts[:, None] + np.arange(length)).ravel()
    plant, size = damage
    assert spikes(with_random_signs(plant(MOTIONS[motion], rows, size))) == list(rows)


@pytest.mark.parametrize("noise", [0, 0.01, 1, 10])
def test_noise_is_no_spike(noise):
    assert spikes(wander(np.arange(20_000), noise=noise)) == []


@pytest.mark.parametrize("damage", [(turned, 30), (shifted, 500)], ids=["30°", "500mm"])
def test_motors_in_millimetres_far_from_the_origin(damage):
    noisy = wander(TIMES, noise=0.2)
    plant, size = damage
    damaged = plant(Poses(noisy.rotors, 1000 * noisy.positions + 1e5), [300], size)
    assert spikes(bare(motors(damaged)), alg="pga3") == [300]


@pytest.mark.parametrize("gap", [np.r_[290:300], np.r_[303:313], np.r_[295:300, 303:308]])
def test_a_spike_beside_a_gap(gap):
    assert spikes(without(turned(TAKE, [300, 301, 302], 30), gap)) == [300, 301, 302]


@pytest.mark.parametrize("apart", [1, 2, 3, 6])
@pytest.mark.parametrize("length", [1, 2, 3])
def test_good_frames_between_two_spikes_are_good(length, apart):
    rows = np.r_[300 : 300 + length, 300 + length + apart : 300 + 2 * length + apart]
    assert spikes(turned(TAKE, rows, 30)) == list(rows)


@pytest.mark.parametrize(("length", "found"), [(5, True), (6, False)])
def test_a_spike_is_short(length, found):
    assert len(spikes(turned(TAKE, slice(300, 300 + length), 30))) == found * length


@pytest.mark.parametrize(("degrees", "found"), [(5.1, [300]), (4.9, [])])
def test_a_spike_is_a_sizeable_turn(degrees, found):
    assert spikes(turned(STILL, [300], degrees)) == found


@pytest.mark.parametrize(("ratio", "found"), [(1.02, [300]), (0.98, [])])
def test_a_spike_stands_out_from_the_noise(ratio, found):
    angles, lengths = zigzag(2.0), zigzag(0.001)
    angles[300], lengths[300] = angles[299] + ratio * 6 * 2.0, lengths[299] + ratio * 20 * 0.001
    assert spikes(turned(STILL, slice(None), angles)) == found
    assert spikes(shifted(STILL, slice(None), lengths)) == found


@pytest.mark.parametrize(("frames", "found"), [(1.6, [300]), (1.4, [])])
def test_a_position_must_be_off_by_more_than_a_late_frame(frames, found):
    travel = np.c_[TIMES + frames * (TIMES == 300)]
    assert spikes(shifted(STILL, slice(None), 0.1 * travel - 30)) == found


@pytest.mark.parametrize(("place", "rounding"), [(0, 0.02), (30, 0.6), (5e6, 2)])
@pytest.mark.parametrize(("ratio", "found"), [(1.05, [300]), (0.95, [])])
def test_a_change_of_the_last_digit_is_no_spike(ratio, found, place, rounding):
    still = STILL._replace(positions=np.full((600, 3), float(place)))
    assert spikes(shifted(still, [300], ratio * rounding)) == found


@pytest.mark.parametrize("seed", range(3))
def test_spikes_at_random_rows_are_found_although_they_cluster(seed):
    rng = np.random.default_rng(seed)
    rows = 3 + np.flatnonzero(rng.random(2994) < 0.05)
    axes = Rotation.random(len(rows), rng=rng).apply([1.0, 0, 0])
    assert spikes(turned(wander(np.arange(3000), noise=0.1), rows, 30, axes)) == list(rows)


def test_spikes_that_spoil_most_bends_are_found():
    rows = np.r_[3:597:5]
    assert spikes(turned(TAKE, rows, 30)) == list(rows)


@pytest.mark.parametrize(("stays", "found"), [(10, [300]), (14, [])])
def test_a_spike_comes_back(stays, found):
    assert spikes(turned(turned(STILL, [300], 30), slice(301, None), stays)) == found


@pytest.mark.parametrize(("edge", "found"), [(0.35, True), (0.25, False)])
def test_a_spike_starts_abruptly(edge, found):
    twitch = np.c_[[edge, 0.75, 1, 0.75, edge]]
    assert bool(spikes(turned(STILL, slice(300, 305), 40 * twitch))) == found


@pytest.mark.parametrize(
    "damaged",
    [
        pytest.param(turned(TAKE, slice(300, None), 40), id="lasting_jump"),
        pytest.param(
            without(turned(TAKE, slice(300, None), 40), slice(301, 311)), id="jump_before_a_gap"
        ),
        pytest.param(turned(STILL, slice(None), np.c_[20 * abs(TIMES - 300)]), id="bounce"),
        pytest.param(rows_of(wander(TIMES, 8), np.r_[0:301, [300] * 4, 305:600]), id="freeze"),
        pytest.param(without(wander(TIMES, 8), np.r_[290:300, 301:311]), id="between_two_gaps"),
    ],
)
def test_what_is_no_spike(damaged):
    assert spikes(damaged) == []


def test_bunched_and_missing_times_raise_no_alarm_and_hide_no_spike():
    times = np.where(TIMES % 7 == 0, TIMES - 0.999, TIMES)
    times[100:110] = np.nan
    assert spikes(turned(wander(TIMES, speed=3), [105, 301], 30), times) == [105, 301]


def test_a_spike_is_changed_only_on_request():
    damaged = shifted(turned(TAKE, [300], 30), [400], 1)
    kept, mended = mend(damaged), mend(damaged, despike=True)
    assert_array_equal(kept.poses.rotors, damaged.rotors)
    assert_array_equal(kept.poses.positions, damaged.positions)
    assert list(mended.flags[[300, 400]]) == [RowFlag.SPIKE | RowFlag.FILLED] * 2
    assert_allclose(mended.poses.rotors, TAKE.rotors, atol=1e-6)
    assert_allclose(mended.poses.positions, TAKE.positions, atol=1e-6)


def test_a_kept_spike_neither_spoils_nor_lengthens_the_gap_beside_it():
    gap = np.r_[301:311]
    mended = mend(without(turned(TAKE, [300], 60), gap))
    assert flagged(mended, RowFlag.FILLED) == list(gap)
    assert degrees_between(mended.poses.rotors[gap], TAKE.rotors[gap]).max() < 0.01


def test_a_removed_spike_that_cannot_be_filled_is_missing():
    mended = mend(without(turned(TAKE, [300], 60), slice(301, 311)), despike=True)
    assert mended.flags[300] == RowFlag.SPIKE | RowFlag.UNFILLED
    assert np.isnan(mended.poses.rotors[300]).all()
    assert np.isnan(mended.poses.positions[300]).all()
