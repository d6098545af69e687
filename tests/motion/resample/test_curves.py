"""Screw, slerp and spline, against SciPy, pytransform3d and known motions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytransform3d.transformations import dual_quaternion_from_pq, dual_quaternion_sclerp
from pytransform3d.transformations import transform_from_dual_quaternion as matrix_of
from scipy.spatial.transform import Rotation, Slerp
from scipy.stats import ortho_group

from rotortool.algebras.api import algebra
from rotortool.errors import RotortoolError
from rotortool.motion.poses import Poses, motors, poses
from rotortool.motion.resample.grids import At, Steps
from tests.motion.takes import (
    SIGNATURES,
    bare,
    degrees_between,
    resample,
    rotations_of,
    rotors_of,
    rows_of,
    screw_motion,
    turned,
    wander,
    with_random_signs,
    without,
)

METHODS = ["screw", "slerp", "spline"]
TIMES = np.cumsum(np.random.default_rng(0).uniform(0.3, 1.7, 40))
WANTED = np.linspace(TIMES[0], TIMES[-1], 201)


def keyframes(apart):
    """A random walk of poses, with random signs and steps of about `apart`."""
    rng = np.random.default_rng(1)
    rotations = [Rotation.random(rng=rng)]
    for step in rng.normal(0, apart, (len(TIMES) - 1, 3)):
        rotations.append(Rotation.from_rotvec(step) * rotations[-1])
    positions = 1 + np.cumsum(rng.normal(0, apart, (len(TIMES), 3)), axis=0)
    return with_random_signs(Poses(rotors_of(Rotation.concatenate(rotations).as_quat()), positions))


def resample_poses(take, method, as_motors):
    if not as_motors:
        return resample(take, TIMES, At(WANTED), method).poses
    return poses(resample(bare(motors(take)), TIMES, At(WANTED), method, alg="pga3").poses.rotors)


@pytest.mark.parametrize("as_motors", [False, True])
@pytest.mark.parametrize("apart", [1.5, 1e-3, 1e-9, 0])
def test_slerp_is_scipys(apart, as_motors):
    take = keyframes(apart)
    result = resample_poses(take, "slerp", as_motors)
    expected = Slerp(TIMES, rotations_of(take.rotors))(WANTED)
    assert (rotations_of(result.rotors) * expected.inv()).magnitude().max() < 1e-14
    line = np.stack([np.interp(WANTED, TIMES, axis) for axis in take.positions.T], axis=1)
    assert_allclose(result.positions, line, rtol=0, atol=1e-13)


@pytest.mark.parametrize("as_motors", [False, True])
@pytest.mark.parametrize("apart", [1.5, 1e-2, 1e-9, 0])
def test_screw_is_pytransform3ds_sclerp(apart, as_motors):
    take = keyframes(apart)
    wxyz = rotations_of(take.rotors).as_quat(scalar_first=True)
    duals = [dual_quaternion_from_pq(pq) for pq in np.c_[take.positions, wxyz]]
    expected = []
    for place in np.interp(WANTED, TIMES, np.arange(len(TIMES))):
        left = min(int(place), len(TIMES) - 2)
        a, b = duals[left : left + 2]
        expected.append(
            matrix_of(dual_quaternion_sclerp(a, b * np.sign(a[:4] @ b[:4]), place - left))
        )
    result, expected = resample_poses(take, "screw", as_motors), np.array(expected)
    assert_allclose(rotations_of(result.rotors).as_matrix(), expected[:, :3, :3], 0, 1e-12)
    assert_allclose(result.positions, expected[:, :3, 3], rtol=0, atol=1e-12)


@pytest.mark.parametrize("signature", SIGNATURES, ids=str)
def test_a_constant_screw_is_followed_in_every_algebra(signature):
    alg = algebra(signature, backend="numpy")
    take = with_random_signs(without(bare(screw_motion(alg, TIMES)), [10, 11]))
    for method in ["screw", "spline"] if signature == (3, 0, 1) else METHODS:
        result = resample(take, TIMES, At(WANTED), method, alg=signature)
        assert_allclose(result.poses.rotors, screw_motion(alg, WANTED), rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_from_q_to_minus_q_is_q_all_the_way(method):
    q = np.array([0.5, -0.1, 0.7, 0.5])
    result = resample(bare(np.stack([q, -q])), [0, 1], Steps(4), method)
    assert_allclose(result.poses.rotors, np.tile(q, (5, 1)), rtol=0, atol=1e-15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shortest", "middle"), [(True, -45), (False, 135)])
def test_the_long_way_round(method, shortest, middle):
    start = bare(np.array([[1.0, 0, 0, 0]] * 2))
    result = resample(turned(start, [1], 270), [0, 1], Steps(2), method, shortest=shortest)
    assert_allclose(result.poses.rotors[1], turned(start, [1], middle).rotors[1], atol=1e-15)


@pytest.mark.parametrize("method", METHODS)
def test_neighbours_without_a_real_logarithm_are_singular_and_spoil_no_others(method):
    take = np.zeros((4, 8))
    take[:, 0] = 1, 1, -1, -1
    take[2:, 2:4] = -1  # minus a null rotation
    result = resample(bare(take), np.arange(4), Steps(2), method, alg="sta", shortest=False)
    assert list(np.flatnonzero(result.singular)) == [3]
    assert np.isnan(result.poses.rotors[3]).all()
    assert_allclose(result.poses.rotors[[1, 5]], take[[0, 3]], atol=1e-15)


@pytest.mark.parametrize("method", METHODS)
def test_samples_come_back_bit_for_bit(method):
    take = wander(TIMES, speed=10, noise=1)
    result = resample(with_random_signs(take), TIMES, Steps(3), method)
    assert_array_equal(result.poses.rotors[::3], take.rotors)
    assert_array_equal(result.poses.positions[::3], take.positions)


@pytest.mark.parametrize("method", ["slerp", "spline"])
@pytest.mark.parametrize("mixing", [np.roll(np.eye(4), 1, 0), ortho_group.rvs(4, random_state=0)])
def test_the_order_of_the_components_does_not_matter(method, mixing):
    take = keyframes(0.5)
    plain = resample_poses(take, method, as_motors=False)
    mixed = resample_poses(take._replace(rotors=take.rotors @ mixing), method, as_motors=False)
    assert_allclose(mixed.rotors, plain.rotors @ mixing, rtol=0, atol=1e-13)


def test_an_unknown_method_is_named():
    with pytest.raises(RotortoolError, match='"cubic" is not a method'):
        resample(wander(TIMES), TIMES, Steps(2), "cubic")


class TestSpline:
    @pytest.mark.parametrize("alg", ["vga3", "pga3"])
    def test_it_passes_through_the_samples_with_continuous_velocity(self, alg):
        take = keyframes(0.6) if alg == "vga3" else bare(motors(keyframes(0.6)))
        step = 1e-7
        wanted = (TIMES[1:-1, None] + [-step, 0, step]).ravel()
        curve = np.hstack(resample(take, TIMES, At(wanted), "spline", alg=alg).poses)
        arriving, leaving = (curve[1::3] - curve[::3]) / step, (curve[2::3] - curve[1::3]) / step
        assert_allclose(arriving, leaving, rtol=0, atol=1e-4)

    def test_its_error_is_of_fourth_order_on_uneven_times_up_to_the_ends(self):
        def errors(speed):
            result = resample(wander(TIMES, speed), TIMES, At(WANTED), "spline").poses
            truth = wander(WANTED, speed)
            lengths = np.abs(result.positions - truth.positions)
            return np.array([degrees_between(result.rotors, truth.rotors).max(), lengths.max()])

        assert (errors(16) / errors(4) > 4**3.7).all()

    def test_a_fast_spin_is_followed_although_its_neighbours_wrap_around(self):
        vga3, speed = algebra("vga3"), np.radians(100) / 2
        result = resample(bare(screw_motion(vga3, TIMES, speed)), TIMES, At(WANTED), "spline")
        assert_allclose(result.poses.rotors, screw_motion(vga3, WANTED, speed), atol=1e-13)

    def test_a_sample_moves_it_for_three_steps_each_way(self):
        take = wander(TIMES)
        plain = resample(take, TIMES, Steps(2), "spline")
        moved = resample(turned(take, [20], 5), TIMES, Steps(2), "spline")
        changed = (plain.poses.rotors != moved.poses.rotors).any(axis=1)
        assert set(plain.left[changed]) == set(range(17, 23))

    def test_it_does_not_look_across_a_long_dropout(self):
        times = np.arange(60.0)
        take = without(wander(times), slice(20, 40))
        plain = resample(take, times, Steps(2), "spline")
        moved = resample(turned(take, slice(40, 60), 50), times, Steps(2), "spline")
        assert_array_equal(plain.poses.rotors[:80], moved.poses.rotors[:80])


def test_a_rest_pose_is_joined_to_the_motion_but_does_not_bend_it():
    times = np.arange(12.0)
    take = turned(wander(times, speed=5), [0], 90)
    result = resample(take, times, Steps(4), "spline", rest_pose=True).poses
    motion = resample(rows_of(take, slice(1, None)), times[1:], Steps(4), "spline").poses
    assert_array_equal(result.rotors[4:], motion.rotors)
    assert (np.diff(degrees_between(result.rotors[:5], take.rotors[:1])) > 0).all()
