"""Logs of one body by two real devices."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Slerp

from rotortool.motion.comparison import anchors, pairs
from rotortool.motion.comparison.fits import fit
from rotortool.motion.comparison.offset import time_offset
from rotortool.motion.comparison.pairs import UnsettledError
from tests.motion.comparison.rig import assert_near, errors, real, rms, transforms_of


@pytest.fixture
def log(real_logs):
    return partial(real, real_logs)


def calibrated(take, reference):
    offset = time_offset(take, reference)
    paired = pairs.interpolated(take.delayed(offset), reference)
    return offset, fit("mount", paired).alignment, paired


def every_ten_seconds(reference):
    times = reference.times
    return np.unique([*times.searchsorted(np.arange(times[0], times[-1], 10)), len(times) - 1])


def test_offsets_and_mounts_cancel_around_three_phones_on_one_rig(log):
    loop = [calibrated(log(f"tango_{a}"), log(f"tango_{b}")) for a, b in ("ab", "bc", "ca")]
    assert abs(sum(offset for offset, _, _ in loop)) < 0.001
    ab, bc, ca = (transforms_of(alignment.mount) for _, alignment, _ in loop)
    assert_near(ab * bc * ca, RigidTransform.identity(), 0.1, 0.010)


def test_a_handheld_camera_follows_its_vicon(log):
    _, alignment, paired = calibrated(log("handheld_camera"), log("handheld_vicon"))
    ours, theirs = paired.poses()
    assert rms(errors(alignment.applied(ours), theirs)[0]) < 2.1


def test_logs_of_different_bodies_get_neither_an_offset_nor_a_fit(log):
    names = ["tango_b", "handheld_vicon", "kitti00_estimate", "fr1_estimate", "stick10_gyro"]
    for take, reference in combinations(map(log, names), 2):
        with pytest.raises(UnsettledError, match="do not match"):
            time_offset(take, reference)
        together = pairs.interpolated(take.delayed(reference.times[0] - take.times[0]), reference)
        with pytest.raises(UnsettledError, match="do not match"):
            fit("world", together)


def test_a_car_does_not_settle_a_mount(log):
    with pytest.raises(UnsettledError, match="one axis"):
        fit("mount", pairs.by_row(log("kitti00_estimate"), log("kitti00_reference")))


@pytest.mark.parametrize("stick", ["stick02", "stick10", "stick11"])
@pytest.mark.parametrize("choose", [every_ten_seconds, lambda _: np.array([0, -1])])
def test_an_anchored_gyro_is_as_good_as_the_slerp_of_its_error(log, stick, choose):
    gyro, vicon = log(f"{stick}_gyro"), log(f"{stick}_vicon")
    rows = choose(vicon)
    mended = anchors.through(gyro, vicon.only(rows)).poses
    assert_near(mended.only(rows), vicon.poses.only(rows), 1e-12)
    ours, theirs = transforms_of(gyro.poses).rotation, transforms_of(vicon.poses).rotation
    slerped = Slerp(gyro.times[rows], theirs[rows] * ours[rows].inv())(gyro.times) * ours
    bound = 1.05 * np.degrees(rms((slerped * theirs.inv()).magnitude()))
    assert rms(errors(mended, vicon.poses)[0]) <= bound


def test_anchors_bring_a_cars_odometry_back_to_the_road(log):
    take, reference = log("kitti00_estimate"), log("kitti00_reference")
    mended = anchors.through(take, reference.only(every_ten_seconds(reference))).poses
    assert rms(errors(take.poses, reference.poses)[1]) == pytest.approx(7.8, abs=0.05)
    assert rms(errors(mended, reference.poses)[1]) <= 0.3
