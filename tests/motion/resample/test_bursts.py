"""Times that come in bursts, and the spline through them."""

import numpy as np
import pytest

from rotortool.motion.resample.bursts import bunched_steps
from rotortool.motion.resample.curves import Samples, slerp, spline
from rotortool.motion.spaces import space_of
from tests.motion.takes import degrees_apart, wander

ROWS = np.arange(240)


@pytest.mark.parametrize("spacing", [1e-4, 0.05])
@pytest.mark.parametrize(("size", "every"), [(2, 2), (5, 5), (12, 12), (5, 40)])
def test_a_spline_stays_near_the_straight_line_where_times_come_in_bursts(size, every, spacing):
    place = ROWS % every
    times = np.where(place < size, ROWS - place + size - 1 + (place - size + 1) * spacing, ROWS)
    samples = Samples(times, wander(ROWS), np.zeros_like(ROWS))
    ours, line = (
        c(space_of("vga3"), samples, ROWS[:-1], np.full(239, 0.3)) for c in (spline, slerp)
    )
    assert degrees_apart(ours.rotors, line.rotors).max() < 0.05
    assert np.abs(ours.positions - line.positions).max() < 1e-3


def test_uneven_times_that_are_true_and_a_dropout_are_no_burst():
    uneven = np.random.default_rng(0).exponential(size=240).cumsum()
    for times in uneven, np.where(ROWS < 100, ROWS, ROWS + 500.0):
        assert not bunched_steps(times, wander(times).positions, np.zeros_like(ROWS)).any()
