"""Removing trajectory drift through known poses."""

import numpy as np
import pytest
from scipy.spatial.transform import RigidTransform, Slerp

import rotortool
from rotortool.motion.comparison import anchors
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.comparison.series import PoseSeries
from rotortool.motion.poses import Poses
from rotortool.motion.spaces import RotorSpace
from tests.motion.comparison.rig import (
    WORLD,
    assert_near,
    errors,
    rms,
    series_of,
    transform,
    transforms_of,
    wander,
)

TIMES = np.arange(400) / 20
TRUTH = wander(TIMES)
KNOWN = np.array([40, 130, 131, 350])


def odometry(truth):
    """What comes of adding up steps that are each turned by a growing error."""
    heading = transform(np.zeros((400, 3)), TIMES[:, None] * [0.002, 0, 0.02]).rotation
    steps = heading[1:].apply(np.diff(truth.translation, axis=0))
    path = np.cumsum([truth.translation[0], *steps], axis=0)
    return RigidTransform.from_components(path, heading * truth.rotation)


DRIFTED = odometry(TRUTH)


def anchored(motion, truth, rows=KNOWN):
    return anchors.through(series_of(TIMES, motion), series_of(TIMES[rows], truth[rows])).poses


def test_the_take_passes_through_each_anchor_and_is_near_the_truth_between(monkeypatch):
    monkeypatch.setattr("rotortool.motion.comparison.series.CHUNK_ROWS", 64)
    mended = anchored(DRIFTED, TRUTH)
    assert_near(mended.only(KNOWN), TRUTH[KNOWN], 1e-12, 1e-14)
    assert rms(errors(DRIFTED, TRUTH)[1]) > 0.05
    assert_near(mended.only(slice(40, 351)), TRUTH[40:351], 1e-9, 0.002)


def test_the_correction_is_the_slerp_of_the_error_and_the_nearest_holds_outside():
    other = wander(TIMES / 9, seed=3) * TRUTH
    error = TRUTH.rotation[KNOWN] * other.rotation[KNOWN].inv()
    expected = Slerp(TIMES[KNOWN], error)(np.clip(TIMES, *TIMES[KNOWN[[0, -1]]])) * other.rotation
    mended = transforms_of(anchored(other, TRUTH))
    assert (mended.rotation * expected.inv()).magnitude().max() < 1e-14
    assert_near(mended[:40], TRUTH[40] * other[40].inv() * other[:40])
    assert_near(mended[350:], TRUTH[350] * other[350].inv() * other[350:])


def test_the_result_depends_on_neither_origin():
    far = transform([1000.0, -3000.0, 50.0], [1.0, 2.0, 0.5])
    expected = far * transforms_of(anchored(DRIFTED, TRUTH))
    assert_near(anchored(WORLD * DRIFTED, far * TRUTH), expected)


def test_the_signs_of_the_take_stay_whatever_those_of_the_anchors():
    take, known = series_of(TIMES, DRIFTED), series_of(TIMES[KNOWN], TRUTH[KNOWN])
    known.poses.rotors[[0, 2]] *= -1
    mended = anchors.through(take, known).poses
    assert ((mended.rotors * take.poses.rotors).sum(axis=1) > 0.9).all()


def test_anchors_between_rows_count_and_those_in_gaps_or_beyond_the_ends_do_not():
    take = series_of(TIMES, DRIFTED).only(np.r_[:200, 240:400])
    times = np.array([-5, -0.001, 3.333, 11.0, 19.01, 25])
    mended = anchors.through(take, series_of(times, wander(times)))
    assert mended.anchors == 3
    after = PoseSeries.of(take.space, take.times, mended.poses).at(times[[2, 4]])
    # The correction has a corner at an anchor, which a chord between two rows cuts by at most a
    # quarter of the drift of one step.
    drift_of_a_step = np.degrees(0.0201) / 20
    assert_near(after, wander(times[[2, 4]]), drift_of_a_step / 4, 1e-4)
    with pytest.raises(UnsettledError, match="every anchor"):
        anchors.through(take, series_of([11.0], wander([11.0])))


def test_anchors_without_positions_still_turn_the_path():
    known = series_of(TIMES[[0, -1]], TRUTH[[0, -1]], positions=False)
    assert_near(anchors.through(series_of(TIMES, DRIFTED), known).poses, TRUTH, 1e-9, 0.002)


def test_a_loop_ends_where_it_began():
    mended = anchors.closed(series_of(TIMES, DRIFTED))
    assert mended.anchors == 2
    assert_near(mended.poses.only([0, -1]), DRIFTED[[0, 0]], 1e-12, 1e-14)
    with pytest.raises(UnsettledError, match="two different times"):
        anchors.closed(series_of(TIMES[:1], DRIFTED[:1]))


@pytest.mark.parametrize("name", ["vga2", "pga2", "vga4", "sta", "cga3"])
def test_a_drift_along_a_screw_is_removed_in_any_algebra(name):
    algebra = rotortool.algebra(name)
    rates, drift = np.random.default_rng(2).normal(size=(2, len(algebra.bivector_blades)))
    truth = algebra.exp(0.3 * np.sin(TIMES[:, None] * rates))
    drifted = algebra.compose(algebra.exp(0.01 * TIMES[:, None] * drift), truth)
    take, known = (
        PoseSeries.of(RotorSpace(algebra), TIMES, Poses(rotors, np.empty((400, 0))))
        for rotors in (drifted, truth)
    )
    mended = anchors.through(take, known.only(np.array([0, 150, 399])))
    np.testing.assert_allclose(mended.poses.rotors, truth, rtol=0, atol=1e-13)
