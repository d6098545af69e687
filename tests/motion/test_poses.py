"""Rotors and positions as motors and back, against pytransform3d."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from pytransform3d.trajectories import dual_quaternions_from_pqs
from scipy.spatial.transform import Rotation

from rotortool.algebras.api import algebra
from rotortool.motion.poses import Poses, motors, poses
from tests.motion.takes import bare, rotors_of

XYZW = Rotation.random(50, rng=0).as_quat()
POSITIONS = np.random.default_rng(0).normal(size=(50, 3))


def test_motors_are_the_dual_quaternions_of_pytransform3d():
    w, x, y, z, dw, dx, dy, dz = dual_quaternions_from_pqs(np.c_[POSITIONS, np.roll(XYZW, 1, 1)]).T
    expected = np.stack([w, -dx, -dy, -dz, -z, -y, -x, -dw], axis=1)
    assert_allclose(motors(Poses(rotors_of(XYZW), POSITIONS)), expected, rtol=0, atol=1e-15)


def test_a_motor_is_the_translation_times_the_rotation():
    translations = np.c_[np.ones(50), -POSITIONS / 2, np.zeros((50, 4))]
    expected = algebra("pga3").compose(translations, motors(bare(rotors_of(XYZW))))
    assert_allclose(motors(Poses(rotors_of(XYZW), POSITIONS)), expected, rtol=0, atol=1e-15)


def test_poses_undoes_motors():
    back = poses(motors(Poses(rotors_of(XYZW), POSITIONS)))
    assert_array_equal(back.rotors, rotors_of(XYZW))
    assert_allclose(back.positions, POSITIONS, rtol=0, atol=2e-15)


def test_a_track_without_positions_sits_at_the_origin():
    positions = poses(motors(bare(rotors_of(XYZW)))).positions
    assert not positions.any()
    assert not np.signbit(positions).any()
