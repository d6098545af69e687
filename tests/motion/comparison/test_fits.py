"""World, scale and Mount, against known values and against evo."""

import numpy as np
import pytest
from evo.core.geometry import umeyama_alignment
from scipy.spatial.transform import RigidTransform, Rotation

from rotortool.motion.comparison import pairs, rigid_poses
from rotortool.motion.comparison.fits import FITS, fit
from rotortool.motion.comparison.pairs import UnsettledError
from tests.motion.comparison.rig import (
    MOUNT,
    WORLD,
    assert_near,
    noisy,
    poses_of,
    series_of,
    transform,
    wander,
)

TIMES = np.arange(600) / 20
MOTION = wander(TIMES)
HEADING = transform([1.0, 2.0, 3.0], [0, 0, 2.5])


def fitted(kind, ours, theirs, positions=True):
    times = np.arange(len(ours))
    return fit(kind, pairs.by_row(series_of(times, ours, positions), series_of(times, theirs)))


def along(positions, motion=MOTION):
    return RigidTransform.from_components(positions, motion.rotation)


@pytest.mark.parametrize("kind", FITS)
def test_every_kind_finds_an_exact_world_even_far_from_the_origin(kind):
    far = transform([4e5, 5e6, 100.0], [0, 0, 0]) * MOTION
    alignment, caveat = fitted(kind, far, HEADING * far)
    assert_near(alignment.applied(poses_of(far)), HEADING * far, 1e-7, 1e-7)
    assert not caveat


def test_an_alignment_is_world_times_the_scaled_pose_times_mount():
    world, mount = ([*x.translation, *-3 * x.rotation.as_quat()] for x in (WORLD, MOUNT))
    alignment = rigid_poses.Alignment(rigid_poses.pose_of(world), rigid_poses.pose_of(mount), 2.5)
    assert_near(
        alignment.applied(poses_of(MOTION)), WORLD * along(2.5 * MOTION.translation) * MOUNT
    )
    expected = [*WORLD.translation, *WORLD.rotation.as_quat(canonical=True)]
    assert rigid_poses.numbers_of(alignment.world) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["world", "scale"])
@pytest.mark.parametrize("shape", [[1, 1, 1], [3, 1, 0], [1, 1, -0.2]], ids=str)
def test_noisy_flat_and_mirrored_paths_give_umeyamas_fit(kind, shape, monkeypatch):
    monkeypatch.setattr("rotortool.motion.comparison.series.CHUNK_ROWS", 250)
    ours = along(MOTION.translation * np.abs(shape) * 0.3)
    theirs = noisy(WORLD * along(MOTION.translation * shape), 0.02, 1)
    alignment, _ = fitted(kind, ours, theirs)
    turn, shift, scale = umeyama_alignment(
        ours.translation.T, theirs.translation.T, kind == "scale"
    )
    assert_near(alignment.world, RigidTransform.from_components(shift, Rotation.from_matrix(turn)))
    assert alignment.scale == pytest.approx(scale, rel=1e-12)


def test_origin_makes_the_first_pair_agree():
    theirs = noisy(WORLD * MOTION, 0.01, 1)
    assert_near(fitted("origin", MOTION, theirs).alignment.world, theirs[0] * MOTION[0].inv())


def test_yaw_keeps_the_vertical_and_is_the_best_such_turn():
    theirs = transform([0, 0, 0], [0.1, 0, 0]) * HEADING * MOTION
    world = fitted("yaw", MOTION, theirs).alignment.world
    a, b = ((x.translation - x.translation.mean(axis=0)) @ [1, 1j, 0] for x in (MOTION, theirs))
    half = np.angle(np.vdot(a, b)) / 2
    assert rigid_poses.numbers_of(world)[3:] == pytest.approx([0, 0, np.sin(half), np.cos(half)])


@pytest.mark.parametrize(
    ("kind", "direction", "what"),
    [
        ("world", [0.1, 0.2, 0.05], "about the path's line"),
        ("scale", [0.1, 0.2, 0.05], "about the path's line"),
        ("world", [0, 0, 0], "the turn,"),
        ("yaw", [0, 0, 0.2], "about z"),
    ],
)
@pytest.mark.parametrize("noise", [0, 0.001])
def test_what_the_positions_leave_open_comes_from_the_rotations(kind, direction, what, noise):
    path = along(TIMES[:, None] * direction)
    alignment, caveat = fitted(kind, noisy(path, noise, 0), noisy(HEADING * path, noise, 0, seed=1))
    assert_near(alignment.world, HEADING, 1e-6 + 20 * noise, 1e-6 + noise)
    assert what in caveat


def test_a_narrow_path_that_is_well_measured_settles_the_turn():
    path = along(TIMES[:, None] * [1, 0, 0] + MOTION.translation * 0.2)
    assert not fitted("world", path, noisy(WORLD * path, 0.001, 0)).caveat


def test_rotations_alone_give_the_chordal_mean():
    theirs = noisy(WORLD * MOTION, 0, 2)
    alignment, caveat = fitted("world", MOTION, theirs, positions=False)
    mean = (theirs.rotation * MOTION.rotation.inv()).mean()
    assert_near(alignment.world, RigidTransform.from_rotation(mean))
    assert not caveat


def test_a_scale_needs_positions_that_move():
    with pytest.raises(UnsettledError, match="needs positions"):
        fitted("scale", MOTION, MOTION, positions=False)
    still = along(np.ones((600, 3)))
    with pytest.raises(UnsettledError, match="nothing settles the scale"):
        fitted("scale", noisy(still, 0.001, 0), noisy(still, 0.001, 0, seed=1))


@pytest.mark.parametrize(("noise", "degrees", "length"), [(0, 1e-9, 1e-9), (1, 0.1, 0.002)])
def test_world_and_mount_are_found_together(noise, degrees, length):
    theirs = noisy(WORLD * MOTION * MOUNT, 0.003 * noise, 0.3 * noise)
    alignment, _ = fitted("mount", MOTION, theirs)
    assert_near(alignment.world, WORLD, degrees, length)
    assert_near(alignment.mount, MOUNT, degrees, length)


def test_a_drifting_heading_does_not_bend_the_mount():
    drift = transform(np.zeros((600, 3)), TIMES[:, None] * [0, 0, np.radians(1)])
    alignment, _ = fitted("mount", drift * MOTION, WORLD * MOTION * MOUNT, positions=False)
    assert_near(alignment.mount, RigidTransform.from_rotation(MOUNT.rotation), 0.2)


@pytest.mark.parametrize("noise", [0, 0.2])
def test_turns_about_one_axis_do_not_settle_a_mount(noise):
    level = transform(MOTION.translation, MOTION.rotation.as_rotvec()[:, :1] * [0.6, 0, 0.8])
    with pytest.raises(UnsettledError, match="one axis"):
        fitted("mount", noisy(level, 0, noise), noisy(WORLD * level * MOUNT, 0, noise, seed=1))


def test_a_body_that_never_turns_does_not_settle_a_mount():
    sliding = transform(MOTION.translation, np.zeros((600, 3)))
    with pytest.raises(UnsettledError, match="do not turn"):
        fitted("mount", sliding, WORLD * sliding * MOUNT)


@pytest.mark.parametrize("kind", FITS)
def test_unrelated_motions_get_no_fit(kind):
    for seed in range(1, 6):
        with pytest.raises(UnsettledError, match="do not match"):
            fitted(kind, MOTION, wander(TIMES, seed))


def test_drift_against_a_body_at_rest_can_be_measured():
    drifting = transform(np.zeros((600, 3)), TIMES[:, None] * [0, 0, 0.02])
    at_rest = noisy(RigidTransform.identity(600), 0.001, 0.05)
    assert_near(fitted("origin", drifting, at_rest).alignment.world, at_rest[0])
