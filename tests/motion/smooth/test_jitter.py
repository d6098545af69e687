"""How much noise `smooth` takes out, and what its result must not depend on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from rotortool.algebras.api import algebra
from rotortool.motion.poses import Poses, motors
from tests.motion.logs import LOGS, read
from tests.motion.smooth.noise_trials import trial
from tests.motion.takes import (
    SIGNATURES,
    bare,
    degrees_apart,
    rotations_of,
    rotors_of,
    rows_of,
    screw_motion,
    smooth,
    turned,
    wander,
    with_random_signs,
    without,
)

TIMES = np.arange(1500.0)
CLEAN, NOISY = wander(TIMES, 2), wander(TIMES, 2, noise=0.5)


def errors(poses, truth):
    """In degrees and in millimetres."""
    lengths = 1000 * np.linalg.norm(poses.positions - truth.positions, axis=1)
    return np.sqrt(np.nanmean(np.square([degrees_apart(poses.rotors, truth.rotors), lengths]), 1))


def test_most_of_the_noise_goes():
    assert (errors(smooth(NOISY)[0], CLEAN) < 0.4 * errors(NOISY, CLEAN)).all()


def test_rotation_and_position_get_their_own_cutoffs():
    result, cutoffs = smooth(Poses(NOISY.rotors, CLEAN.positions))
    assert (cutoffs[1] > 3 * cutoffs[0]).all()
    assert errors(result, CLEAN)[1] < 1e-3


def test_a_clean_track_is_left_almost_alone():
    assert (errors(smooth(CLEAN)[0], CLEAN) < 1e-3).all()


def test_a_head_that_darts_and_rests_is_not_taken_for_noise():
    darts = np.random.default_rng(0).normal(0, 20, 1500) * (TIMES % 40 < 2)
    head = turned(wander(TIMES, 0, noise=0.02), slice(None), np.c_[np.cumsum(darts)])
    assert errors(smooth(head)[0], head)[0] < 0.1


def test_the_reported_cutoff_gives_the_same_result():
    result, cutoffs = smooth(NOISY, TIMES / 100)
    assert_allclose(smooth(NOISY, TIMES / 100, cutoffs[0, 0])[0].rotors, result.rotors, atol=1e-9)


def test_no_frame_and_no_sign_matters():
    world, mount = Rotation.random(2, 0)

    def moved(poses):
        rotors = rotors_of((world * rotations_of(poses.rotors) * mount).as_quat())
        return with_random_signs(Poses(rotors, world.apply(poses.positions) + 1000))

    for first, second in zip(smooth(moved(NOISY))[0], moved(smooth(NOISY)[0]), strict=True):
        assert_allclose(first, second, rtol=0, atol=1e-10)


def test_time_run_backwards_gives_the_same():
    backwards = slice(None, None, -1)
    result = smooth(rows_of(NOISY, backwards), cutoff=0.03)[0]
    assert_allclose(result.rotors[backwards], smooth(NOISY, cutoff=0.03)[0].rotors, atol=1e-12)


@pytest.mark.parametrize("noise", [0, 0.5])
def test_uneven_steps_and_short_gaps(noise):
    rng = np.random.default_rng(1)
    times = np.cumsum(rng.uniform(0.2, 1.8, 1500))
    times[700] = times[699]
    lost = rng.random(1500) < 0.05
    result = smooth(without(wander(times, 2, noise), lost), times)[0]
    assert_array_equal(np.isnan(result.rotors[:, 0]), lost)
    assert (errors(result, wander(times, 2)) < 0.01 + 0.75 * noise).all()


@pytest.mark.parametrize("kind", ["long_gap", "leap", "reset", "jump"])
def test_nothing_is_smoothed_across(kind):
    times = TIMES + {"leap": 11, "reset": -500}.get(kind, 0) * (TIMES >= 700)
    take = without(NOISY, slice(689, 700)) if kind == "long_gap" else NOISY
    take = turned(take, slice(700), 90) if kind == "jump" else take
    alone = smooth(rows_of(take, slice(700, None)), cutoff=0.02)[0]
    assert_allclose(smooth(take, times, 0.02)[0].rotors[700:], alone.rotors, atol=1e-12)


def test_a_motor_is_smoothed_as_its_rotation_and_its_position():
    result, cutoffs = smooth(bare(motors(NOISY)), alg="pga3")
    expected, their_cutoffs = smooth(NOISY)
    assert_allclose(result.rotors, motors(expected), atol=1e-12)
    assert_allclose(cutoffs, their_cutoffs)


@pytest.mark.parametrize("signature", SIGNATURES[::4], ids=str)
def test_every_algebra(signature):
    alg = algebra(signature, backend="numpy")
    truth = screw_motion(alg, TIMES[:300], speed=0.003)
    noise = np.random.default_rng(0).normal(0, 0.003, (300, len(alg.bivector_blades)))
    noisy, frame = alg.compose(truth, alg.exp(noise)), truth[200]
    result = smooth(bare(noisy), alg=signature)[0].rotors
    assert np.linalg.norm(result - truth) < 0.4 * np.linalg.norm(noisy - truth)
    assert alg.drift(result).max() < 1e-12
    elsewhere = smooth(bare(alg.compose(frame, noisy)), alg=signature)[0].rotors
    assert_allclose(elsewhere, alg.compose(frame, result), atol=1e-9)


@pytest.mark.parametrize("count", [1, 3, 4, 17])
def test_short_and_empty_tracks(count):
    assert np.isfinite(smooth(rows_of(NOISY, slice(count)))[0].rotors).all()
    result, cutoffs = smooth(without(rows_of(NOISY, slice(count)), slice(None)))
    assert np.isnan(result.rotors).all()
    assert np.isnan(cutoffs).all()


def test_a_long_rest_does_not_set_the_cutoff_of_the_motion_after_it():
    times = np.arange(45000.0)
    phases = np.logaddexp(0, (times - 25000) / 200) * 200
    truth, take = wander(phases, 8), wander(phases, 8, noise=0.5)
    result = smooth(take)[0]
    assert errors(rows_of(result, slice(15000)), rows_of(truth, slice(15000)))[0] < 0.15
    assert errors(rows_of(result, slice(25000, None)), rows_of(truth, slice(25000, None)))[0] < 0.45


@pytest.mark.parametrize("memory", [0, 0.5])
def test_real_logs_are_smoothed_as_well_as_in_hindsight(real_logs, memory):
    logs = (read(real_logs, log) for log in LOGS.values())
    ratios = [trial(times, poses.rotors, memory, seed=0) for times, poses in logs]
    assert (np.exp(np.log(ratios).mean(axis=0)) <= [1.05, 1.10]).all()
