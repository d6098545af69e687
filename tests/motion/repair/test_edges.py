"""Wrong poses beside a dropout or at an end of the take, and the true motion that looks alike."""

import numpy as np
import pytest

from rotortool.motion.poses import Poses
from rotortool.motion.repair.edges import LONGEST_EDGE
from rotortool.motion.repair.pipeline import RowFlag
from tests.motion.takes import flagged, mend, rows_of, shifted, turned, wander, without

TIMES = np.arange(600.0)
TAKE = wander(TIMES, noise=0.05)
DROPOUT = slice(300, 340)


def spikes(poses, times=None):
    return flagged(mend(poses, times), RowFlag.SPIKE)


@pytest.mark.parametrize("damage", [lambda *x: turned(*x, 15), lambda *x: shifted(*x, 0.1)])
@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([0], id="first_row"),
        pytest.param([597, 598, 599], id="last_rows"),
        pytest.param([299], id="before_a_dropout"),
        pytest.param([*range(340, 340 + LONGEST_EDGE)], id="after_a_dropout"),
        pytest.param([297, 298, 299, 340, 341], id="on_both_sides"),
    ],
)
def test_wrong_poses_at_an_edge_are_spikes(damage, rows):
    assert spikes(without(damage(TAKE, rows), DROPOUT)) == rows


def test_rows_that_were_never_written_make_a_dropout():
    kept = np.r_[:300, 340:600]
    assert spikes(rows_of(turned(TAKE, [340, 341], 30), kept), TIMES[kept]) == [300, 301]


def test_a_freeze_makes_a_dropout():
    held = rows_of(turned(TAKE, [340, 341], 30), np.r_[:300, [299] * 40, 340:600])
    assert spikes(held) == [340, 341]


def test_a_short_dropout_is_filled_from_the_good_rows():
    mended = mend(without(turned(TAKE, slice(293, 300), 30), slice(300, 303)), despike=True)
    assert flagged(mended, RowFlag.FILLED) == list(range(293, 303))
    assert np.abs(mended.poses.rotors - TAKE.rotors).max() < 5e-3


@pytest.mark.parametrize(
    "take",
    [
        pytest.param(turned(TAKE, slice(LONGEST_EDGE + 1), 30), id="too_far_in"),
        pytest.param(turned(TAKE, [0], 8), id="too_small"),
        pytest.param(turned(wander(TIMES, noise=1), [0], 15), id="lost_in_noise"),
        pytest.param(turned(TAKE, slice(595, None), np.c_[20:101:20]), id="struck"),
        pytest.param(shifted(TAKE, slice(595, None), np.c_[1:6]), id="thrown"),
        pytest.param(without(turned(TAKE, slice(295, None), 40), slice(300, 305)), id="lasting"),
        pytest.param(shifted(TAKE, slice(None), np.c_[(TIMES + 2) // 6 * 0.1]), id="recurring"),
    ],
)
def test_what_is_no_bad_edge(take):
    assert spikes(take) == []


@pytest.mark.parametrize("rows", [slice(12), slice(300, 312)])
def test_a_placeholder_is_frozen_from_its_first_row(rows):
    rotors, positions = (x.copy() for x in TAKE)
    rotors[rows], positions[rows] = [1, 0, 0, 0], 0
    assert flagged(mend(Poses(rotors, positions)), RowFlag.FROZEN) == list(range(600)[rows])
