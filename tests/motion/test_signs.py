"""Continuous signs: across gaps, past spikes, and by the algebra's own metric."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rotortool.algebras.api import algebra
from rotortool.motion.poses import Poses, motors
from rotortool.motion.repair.pipeline import RowFlag
from tests.motion.takes import bare, flagged, mend, turned, wander, with_random_signs, without

TAKE = wander(np.arange(100))


def negated(poses, rows):
    rotors = poses.rotors.copy()
    rotors[rows] *= -1
    return poses._replace(rotors=rotors)


def test_flips_count_changes_and_negated_counts_rows():
    mended = mend(negated(TAKE, slice(20, 25)))
    assert flagged(mended, RowFlag.FLIP) == [20, 25]
    assert flagged(mended, RowFlag.NEGATED) == [20, 21, 22, 23, 24]
    assert_array_equal(mended.poses.rotors, TAKE.rotors)


def test_an_unsigned_track_keeps_its_signs_and_is_filled_as_well():
    damaged = with_random_signs(without(TAKE, [50]))
    mended = mend(damaged, signed=False)
    assert flagged(mended, RowFlag.FLIP | RowFlag.NEGATED) == []
    assert_array_equal(np.delete(mended.poses.rotors, 50, 0), np.delete(damaged.rotors, 50, 0))
    assert_array_equal(mended.poses.rotors[50], mend(damaged).poses.rotors[50])


def test_the_sign_survives_a_long_dropout():
    take = without(wander(np.arange(50_000), speed=1e-3), slice(10, -10))
    mended = mend(negated(take, slice(5, -5)))
    assert flagged(mended, RowFlag.FLIP) == [5, 49_995]
    assert_array_equal(mended.poses.rotors, take.rotors)


def test_a_motor_far_from_the_origin_is_signed_by_its_rotation():
    jumping = np.where(np.arange(100)[:, None] < 50, 5000.0, -5000.0) * np.ones(3)
    take = motors(Poses(TAKE.rotors, jumping))
    assert take[49] @ take[50] < 0
    assert flagged(mend(bare(take), alg="pga3"), RowFlag.FLIP) == []


def test_boosts_are_signed_by_the_metric_where_the_dot_product_disagrees():
    sta = algebra("sta")
    take = sta.exp(np.random.default_rng(0).normal(size=(200, 6)))
    opposed = sta.compose(take[1:], sta.reverse(take[:-1]))[:, 0] < 0
    assert (opposed != (np.sum(take[1:] * take[:-1], axis=1) < 0)).any()
    assert flagged(mend(bare(take), alg="sta"), RowFlag.FLIP) == list(np.flatnonzero(opposed) + 1)


@pytest.mark.parametrize("despike", [False, True])
def test_a_half_turn_spike_does_not_negate_the_rest(despike):
    spin = turned(bare(np.tile([1.0, 0, 0, 0], (60, 1))), slice(None), np.c_[np.arange(60.0)])
    damaged = turned(spin, [30], 180)
    assert (damaged.rotors[29] @ damaged.rotors[30]) * (damaged.rotors[30] @ damaged.rotors[31]) < 0
    mended = mend(damaged, despike=despike)
    assert flagged(mended, RowFlag.FLIP) == []
    assert_array_equal(mended.poses.rotors[31:], spin.rotors[31:])
    assert mended.poses.rotors[29] @ mended.poses.rotors[30] > 0
