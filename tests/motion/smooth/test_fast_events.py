"""What is true motion stays, however sudden it is."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import Poses
from rotortool.motion.smooth.breaks import jumps
from tests.motion.takes import degrees_apart, rotations_of, rotors_of, smooth, wander

ROWS = np.arange(700)
NOISE = 0.2  # degrees and millimetres


def noisy(truth, seed):
    rng = np.random.default_rng(seed)
    shake = Rotation.from_rotvec(rng.normal(0, NOISE, (len(ROWS), 3)), degrees=True)
    rotors = rotors_of((rotations_of(truth.rotors) * shake).as_quat())
    return Poses(rotors, truth.positions + rng.normal(0, NOISE / 1000, (len(ROWS), 3)))


def with_added(shape, degrees, metres):
    """A slow motion, and on top of it a turn and a shift that follow a shape in time."""
    base = wander(ROWS, speed=0.1)
    turn = Rotation.from_rotvec(np.outer(shape * degrees, [0.6, 0, 0.8]), degrees=True)
    rotors = rotors_of((turn * rotations_of(base.rotors)).as_quat())
    return Poses(rotors, base.positions + np.outer(shape * metres, [0, 1, 0]))


def errors(poses, truth):
    distances = np.linalg.norm(poses.positions - truth.positions, axis=1)
    return np.array([degrees_apart(poses.rotors, truth.rotors), distances])


def assert_improves(truth, seed, cutoff=None, share=0.5):
    """No row gets far off, and the mean square error falls to a share of what it was."""
    given = noisy(truth, seed)
    before, after = errors(given, truth), errors(smooth(given, ROWS / 100, cutoff).poses, truth)
    assert (after.max(axis=1) < 2 * before.max(axis=1)).all()
    assert ((after**2).mean(axis=1) <= share * (before**2).mean(axis=1)).all()


SHAPES = {
    "gesture": np.exp(-(((ROWS - 400) / 4) ** 2)),
    "blow": np.where(ROWS >= 350, np.exp(-np.abs(ROWS - 350) / 1.5), 0),
    "ringing": np.where(ROWS >= 200, np.exp(-np.abs(ROWS - 200) / 8) * np.sin(ROWS - 200), 0),
    "quick step": np.tanh((ROWS - 300) / 1.5),
    "at the end": np.exp(-(((ROWS - 698) / 3) ** 2)),
}


@pytest.mark.parametrize("degrees", [3, 12, 40])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_event_is_kept_and_the_noise_around_it_goes(shape, degrees):
    # An event of 200 times the noise fills the spectrum, and the whole track is then left alone.
    share = 1.0 if degrees == 40 else 0.5
    assert_improves(with_added(SHAPES[shape], degrees, degrees / 500), degrees, share=share + 1e-9)


@pytest.mark.parametrize("cutoff", [None, 2])
@pytest.mark.parametrize(("degrees", "metres"), [(8, 0), (0, 0.02), (0.5, 3), (90, 5)])
def test_a_jump_of_either_part_is_not_smeared(degrees, metres, cutoff):
    assert_improves(with_added(ROWS > 400, degrees, metres), seed=1, cutoff=cutoff)


@pytest.mark.parametrize("cutoff", [None, 1, 3])
@pytest.mark.parametrize(("first", "last"), [(30, 30), (5, 35), (-12, 12)])
def test_a_spin_is_followed_to_both_ends(first, last, cutoff):
    angles = np.linspace(first, last, len(ROWS)).cumsum()
    spin = Rotation.from_rotvec(np.outer(angles, [0.6, 0, 0.8]), degrees=True)
    rotors = rotors_of((Rotation.from_rotvec([1, 2, 0]) * spin).as_quat())
    truth = Poses(rotors, wander(ROWS, speed=0.1).positions)
    assert_improves(truth, seed=0, cutoff=cutoff, share=1.0)


def test_noise_and_a_held_value_have_no_jumps():
    noise = np.random.default_rng(0).normal(size=(3, 200_000))
    assert not len(jumps(np.diff(noise), np.ones(199_999), Bodies(np.array([0, 200_000]))))
    held = np.arange(400.0)[None] // 5
    assert not len(jumps(np.diff(held), np.ones(399), Bodies(np.array([0, 400]))))


def test_a_track_too_rough_to_judge_is_turned_by_no_more_than_10_degrees():
    given = wander(ROWS, noise=6)
    assert 5 < errors(smooth(given).poses, given)[0].max() < 10.1


@pytest.mark.parametrize("hold", [2, 3, 8])
def test_held_values_are_no_jitter_unless_a_cutoff_says_so(hold):
    stairs = wander(ROWS // hold * hold)
    assert errors(smooth(stairs).poses, stairs)[0].max() < 0.25
    line = wander(ROWS - (hold - 1) / 2)
    assert errors(smooth(stairs, cutoff=0.02).poses, line)[0, 50:-50].max() < 0.1


def test_times_that_come_in_bursts_do_not_make_steps_of_a_smooth_motion():
    truth = wander(ROWS)
    times = np.where(ROWS % 20 < 4, ROWS // 20 * 20 + 3 + (ROWS % 20 - 3) / 1e3, ROWS)
    even = smooth(truth, ROWS, 0.05).poses
    assert errors(smooth(truth, times, 0.05).poses, even)[0, 100:].max() < 1e-3
