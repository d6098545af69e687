"""Gaps in which the body makes whole turns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool.algebras.api import algebra
from rotortool.motion.repair.pipeline import RowFlag
from tests.motion.takes import (
    bare,
    degrees_apart,
    flagged,
    mend,
    screw_motion,
    swapped,
    wander,
    with_random_signs,
    without,
)

TIMES = np.arange(120.0)
GAP = list(range(50, 60))


def spinning(angles):
    """A body that sways slowly, and spins about an axis of its own."""
    return swapped(wander(TIMES, speed=0.3), slice(None), np.c_[angles])


@pytest.mark.parametrize("degrees", [10, 16, 17, 20, 360 / 11, 40, 70, 100])
def test_a_spin_is_filled_with_all_its_turns_and_continuous_signs(degrees):
    truth = spinning(degrees * TIMES + 0.02 * TIMES**2)
    mended = mend(with_random_signs(without(truth, GAP)))
    assert flagged(mended, RowFlag.FILLED) == GAP
    # The sway is 3° across the gap, and the short way round would be up to 180° off.
    assert degrees_apart(mended.poses.rotors, truth.rotors).max() < 0.5
    assert ((mended.poses.rotors[1:] * mended.poses.rotors[:-1]).sum(axis=1) > 0).all()


@pytest.mark.parametrize("name", ["vga2", "vga3", "pga3"])
def test_the_true_signs_after_a_spin_are_no_flip(name):
    truth = screw_motion(algebra(name, backend="numpy"), TIMES, speed=0.3)
    mended = mend(without(bare(truth), GAP), alg=name)
    assert flagged(mended, RowFlag.FLIP | RowFlag.NEGATED) == []
    assert_allclose(mended.poses.rotors, truth, atol=1e-9)


@pytest.mark.parametrize(("hidden", "flag"), [(80, RowFlag.FILLED), (100, RowFlag.UNFILLED)])
def test_a_gap_whose_turns_cannot_be_counted_stays_open(hidden, flag):
    damaged = without(spinning(30 * TIMES + hidden * (TIMES > 55)), GAP)
    mended = mend(damaged)
    assert flagged(mended, flag) == GAP
    assert_array_equal(np.abs(mended.poses.rotors[60:]), np.abs(damaged.rotors[60:]))
