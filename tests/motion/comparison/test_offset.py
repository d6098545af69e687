"""The offset between two clocks."""

import numpy as np
import pytest

from rotortool.motion.comparison.offset import time_offset
from rotortool.motion.comparison.pairs import UnsettledError
from tests.motion.comparison.rig import MOUNT, WORLD, noisy, series_of, transform, wander

TIMES = np.arange(1500) / 50
REFERENCE = series_of(TIMES, noisy(WORLD * wander(TIMES) * MOUNT, 0, 0.05))


def take(times, offset):
    return series_of(times - offset, noisy(wander(times), 0, 0.05, seed=1))


@pytest.mark.parametrize(
    ("start", "stop", "rate", "offset", "within"),
    [
        pytest.param(0, 30, 50, 0.0123, 0.001, id="same_rate"),
        pytest.param(4, 22, 333, -1.7e9 + 0.25, 0.001, id="years_apart"),
        pytest.param(15, 50, 30, 421.337, 0.001, id="partial_overlap"),
        pytest.param(0, 30, 2, 3.21, 0.02, id="slow"),
        pytest.param(10, 14, 100, -7.5, 0.003, id="short"),
    ],
)
def test_the_offset_is_found_whatever_the_frames_and_rates(start, stop, rate, offset, within):
    found = time_offset(take(np.arange(start, stop, 1 / rate), offset), REFERENCE)
    assert found == pytest.approx(offset, abs=within, rel=0)


def test_a_few_seconds_of_shaking_settle_a_long_take_at_rest():
    def shaken(times, seed):
        turns = wander(3 * times).rotation.as_rotvec() * np.exp(
            -(((times[:, None] - 300) / 3) ** 4)
        )
        return series_of(times, noisy(transform(0 * turns, turns), 0, 0.1, seed))

    ours, theirs = shaken(np.arange(0, 900, 1 / 20), 0), shaken(np.arange(100, 800, 1 / 30), 1)
    assert time_offset(ours.delayed(-12.345), theirs) == pytest.approx(12.345, abs=0.001)


def test_dropouts_jumps_and_a_stray_stamp_do_no_harm():
    damaged = take(np.delete(TIMES, np.s_[400:600]), -1e9)
    damaged.poses.rotors[100::200] = [0, 1, 0, 0]
    damaged.times[0] = 0
    assert time_offset(damaged, REFERENCE) == pytest.approx(-1e9, abs=0.002, rel=0)


@pytest.mark.parametrize("period", [2.0, 1.37])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_motion_that_repeats_is_ambiguous(period, noise):
    def swing(times, seed):
        phase = 2 * np.pi * times[:, None] / period
        turns = np.sin(phase) * [0.5, 0, 0] + np.cos(2 * phase) * [0, 0.2, 0]
        return series_of(times, noisy(transform(0 * turns, turns), 0, noise, seed))

    with pytest.raises(UnsettledError, match="ambiguous"):
        time_offset(swing(np.arange(0, 10, 0.1), 0), swing(np.arange(0, 10, 1 / 30), 1))


@pytest.mark.parametrize("seed", range(1, 5))
def test_unrelated_motions_have_no_offset(seed):
    with pytest.raises(UnsettledError, match="do not match"):
        time_offset(series_of(TIMES, wander(TIMES, seed)), REFERENCE)


@pytest.mark.parametrize("rate", [0, 1])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_rest_and_an_even_spin_settle_nothing(rate, noise):
    spin = transform(np.zeros((1500, 3)), TIMES[:, None] * [0, 0, rate])
    a, b = (series_of(TIMES, noisy(spin, 0, noise, seed)) for seed in (0, 1))
    with pytest.raises(UnsettledError, match="never changes" if not noise else "do not match"):
        time_offset(a, b)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_a_few_poses_settle_nothing(count):
    with pytest.raises(UnsettledError, match="too few"):
        time_offset(REFERENCE.only(slice(count)), REFERENCE)
