"""Marker swaps in poses: those that are undone, those only reported, and real turns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from rotortool.algebras.api import algebra
from rotortool.motion.bodies import Bodies
from rotortool.motion.poses import Poses, motors
from rotortool.motion.repair.labelings import LONG_LOOP, LONGEST_SWAP
from rotortool.motion.repair.pipeline import RowFlag, Rules, repair
from tests.motion.logs import SOUND_LOGS, read
from tests.motion.repair.swap_trials import UNDONE, planted_swaps, real_swaps
from tests.motion.takes import (
    TEN,
    bare,
    degrees_apart,
    flagged,
    joined,
    mend,
    rotors_of,
    rows_of,
    screw_motion,
    swapped,
    trajectory_of,
    turned,
    wander,
    with_random_signs,
    without,
)

TIMES = np.arange(1200.0)
TAKE = wander(TIMES, noise=0.05)
LONG_TAKE = wander(np.arange(14000.0), noise=0.05)


def assert_undone(damaged, rows, truth=TAKE, within=0.5):
    mended = mend(damaged, unswap=True, max_gap=None)
    present = np.isfinite(damaged.rotors[:, 0])
    rows = [row for row in np.arange(len(present))[rows] if present[row]]
    assert flagged(mended, RowFlag.REVERSIBLE) == flagged(mended, RowFlag.SWAPPED) == rows
    errors = degrees_apart(mended.poses.rotors, truth.rotors)
    assert errors[rows].max() < within
    assert not np.delete(np.where(present, errors, 0), rows).any()
    return mended


def assert_left(damaged, reported=()):
    mended = mend(damaged, unswap=True, max_gap=None)
    assert flagged(mended, RowFlag.SWAPPED) == list(reported)
    assert flagged(mended, RowFlag.REVERSIBLE) == []
    assert_array_equal(np.abs(mended.poses.rotors), np.abs(damaged.rotors))


@pytest.mark.parametrize("degrees", [50, 90, 120, 180])
@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(slice(300, 306), id="six_rows"),
        pytest.param(slice(300, 800), id="seconds"),
        pytest.param(slice(300, 700, 2), id="every_second_row"),
        pytest.param(slice(900, None, 2), id="flickering_to_the_end"),
        pytest.param(np.r_[100:200, 203:260, 700:730], id="several"),
        pytest.param(np.r_[0:60, 500:530], id="from_the_first_row"),
        pytest.param(np.r_[0:60, 1150:1200], id="at_both_ends"),
    ],
)
def test_a_swap_is_turned_back(rows, degrees):
    mended = assert_undone(with_random_signs(swapped(TAKE, rows, degrees)), rows)
    assert_array_equal(mended.poses.positions, TAKE.positions)


def test_a_body_that_rests_to_the_last_digit():
    take = rows_of(TAKE, np.r_[:200, [200] * 200, 200:1000])
    assert_undone(swapped(take, slice(250, 350)), slice(250, 350), take)


def test_swaps_that_are_nearly_alike_do_not_lead_the_track_astray():
    damaged = swapped(swapped(TAKE, slice(100, 200), 90), slice(300, 400), 125)
    assert_undone(swapped(damaged, slice(500, 600), 160), np.r_[100:200, 300:400, 500:600])


def test_a_chance_likeness_does_not_turn_the_rest_of_a_take():
    damaged = swapped(
        swapped(TAKE, np.r_[100:200, 1100:1150]), np.r_[900:1100, 1150:1200], 90, (0, 1, 0)
    )
    mended = mend(damaged, unswap=True)
    assert flagged(mended, RowFlag.REVERSIBLE) == list(range(100, 200))
    assert flagged(mended, RowFlag.SWAPPED) == list(np.r_[100:200, 900:1200])


def test_one_wrong_labeling_may_lead_to_another():
    damaged = swapped(swapped(TAKE, slice(300, 400)), slice(400, 450), 100, (0, 1, 0))
    assert_undone(damaged, slice(300, 450))


@pytest.mark.parametrize("lost", [np.r_[285:310], np.r_[490:520], np.r_[290:305, 495:510]])
def test_a_swap_may_begin_or_end_in_a_dropout(lost):
    assert_undone(without(swapped(TAKE, slice(300, 500), 120), lost), slice(300, 500), within=1)


@pytest.mark.parametrize("rows", [slice(300, 500), slice(300, 500, 2)])
def test_a_pivot_that_moved_is_put_back(rows):
    mended = assert_undone(swapped(TAKE, rows, pivot=(0.01, -0.02, 0.0)), rows)
    assert_allclose(mended.poses.positions, TAKE.positions, atol=5e-4)


def test_a_row_without_a_position_is_turned_back_too():
    damaged = swapped(TAKE, slice(300, 500))
    damaged.positions[[0, 299, 400]] = np.nan
    mended = assert_undone(damaged, slice(300, 500))
    assert_array_equal(mended.poses.positions, damaged.positions)


def test_motors_are_turned_back_with_their_pivots():
    damaged = bare(motors(swapped(TAKE, slice(300, 500), pivot=(0.1, 0, 0))))
    mended = mend(damaged, alg="pga3", unswap=True)
    assert_allclose(mended.poses.rotors, motors(TAKE), atol=5e-3)


@pytest.mark.parametrize("name", ["vga2", "pga2", "sta", "cga3"])
def test_swaps_in_other_algebras(name):
    alg = algebra(name, backend="numpy")
    truth = screw_motion(alg, TIMES[:400], speed=0.002)
    plane = np.eye(len(alg.bivector_blades))[alg.bivector_blades.index("e12")]
    damaged = truth.copy()
    damaged[100:200] = alg.compose(truth[100:200], alg.exp(plane))
    assert_allclose(mend(bare(damaged), alg=name, unswap=True).poses.rotors, truth, atol=1e-9)


def test_swaps_are_counted_and_left_unless_asked():
    damaged = swapped(TAKE, slice(300, 500))
    mended = mend(damaged)
    assert flagged(mended, RowFlag.SWAPPED) == list(range(300, 500))
    assert_array_equal(np.abs(mended.poses.rotors), np.abs(damaged.rotors))


@pytest.mark.parametrize(
    ("rows", "reported"),
    [
        pytest.param(slice(0, 100), range(100), id="never_back_at_the_start"),
        pytest.param(slice(900, None), range(900, 1200), id="never_back_at_the_end"),
        pytest.param(slice(250, 950), np.r_[0:250, 950:1200], id="most_of_the_take"),
        pytest.param(slice(1, None, 2), range(1, 1200, 2), id="every_second_row_throughout"),
    ],
)
def test_what_cannot_be_told_is_left_and_reported(rows, reported):
    assert_left(swapped(TAKE, rows), reported)


def turning(*steps):
    """The take, turning by these steps at row 300 and back at row 600."""
    angles = np.zeros(len(TIMES))
    angles[300 : 300 + len(steps)], angles[600 : 600 + len(steps)] = steps, np.negative(steps)
    return swapped(TAKE, slice(None), np.c_[np.cumsum(angles)])


def with_placeholder(poses, rows):
    rotors, positions = (x.copy() for x in poses)
    rotors[rows], positions[rows] = [1, 0, 0, 0], 0
    return Poses(rotors, positions)


@pytest.mark.parametrize(
    "take",
    [
        pytest.param(turning(25, 55, 25), id="fast_turn"),
        pytest.param(turning(90, 90), id="half_a_turn_in_two_frames"),
        pytest.param(turning(*[60] * 60), id="spin"),
        pytest.param(swapped(TAKE, slice(300, 500), 40), id="small_offset"),
        pytest.param(swapped(TAKE, slice(300, 305)), id="spike"),
        pytest.param(swapped(wander(TIMES, noise=4), slice(300, 500), 90), id="rough_motion"),
        pytest.param(without(turning(*[1] * 100), np.r_[300:400, 600:700]), id="turn_unseen"),
        pytest.param(rows_of(turning(*[4] * 20), np.r_[:300, [300] * 20, 320:500]), id="freeze"),
        pytest.param(with_placeholder(swapped(TAKE, TIMES >= 0), slice(300, 310)), id="identity"),
        pytest.param(bare(rotors_of(Rotation.random(500, 1).as_quat())), id="random"),
        pytest.param(rows_of(swapped(TAKE, [1]), slice(3)), id="three_rows"),
    ],
)
def test_what_is_no_swap(take):
    assert_left(take)


def test_wild_poses_amid_a_swap_are_spikes():
    damaged = swapped(TAKE, slice(300, 400))
    for row in range(400, 408):
        damaged = turned(damaged, [row], 170, Rotation.random(None, row).apply([1, 0, 0]))
    mended = mend(damaged, unswap=True, despike=True)
    assert flagged(mended, RowFlag.REVERSIBLE | RowFlag.SPIKE) == list(range(300, 408))
    assert degrees_apart(mended.poses.rotors, TAKE.rotors).max() < 5


@pytest.mark.parametrize("first", [2303, 2400, 4000, 11900])
def test_the_longest_swap_is_undone_anywhere_in_a_take(first):
    rows = slice(first, first + LONGEST_SWAP - 1)
    assert_undone(swapped(LONG_TAKE, rows), rows, LONG_TAKE)


def test_a_longer_one_is_reported():
    mended = mend(swapped(LONG_TAKE, slice(5000, 5001 + LONGEST_SWAP)), unswap=True)
    assert flagged(mended, RowFlag.REVERSIBLE) == []
    assert flagged(mended, RowFlag.SWAPPED) == list(range(5000, 5001 + LONGEST_SWAP))


@pytest.mark.parametrize(("count", "undone"), [(LONG_LOOP + 1, True), (LONG_LOOP, False)])
def test_in_a_long_take_a_longer_one_casts_no_doubt_on_the_others(count, undone):
    short, long = np.r_[1000:1100, 15000:15300], np.r_[5000 : 5001 + LONGEST_SWAP]
    take = swapped(wander(np.arange(count), noise=0.05), np.r_[short, long])
    mended = mend(take, unswap=True)
    assert flagged(mended, RowFlag.REVERSIBLE) == list(short) * undone
    assert flagged(mended, RowFlag.SWAPPED) == sorted([*short, *long])


@pytest.mark.parametrize(("opening", "holds"), [(LONG_LOOP + 1, True), (LONG_LOOP, False)])
def test_the_labeling_of_a_long_opening_holds_where_it_is_outnumbered(opening, holds):
    take = wander(np.arange(opening + 24000), noise=0.05)
    rows = opening + np.flatnonzero(np.arange(24000) % 2000 < 1900)
    if holds:
        assert_undone(swapped(take, rows), rows, take)
    else:
        assert flagged(mend(swapped(take, rows), unswap=True), RowFlag.REVERSIBLE) == []


def test_results_do_not_depend_on_other_bodies():
    sound = rows_of(LONG_TAKE, slice(7000))
    damaged = swapped(sound, np.r_[2000:2900, 4800:5100:2])
    alone = mend(damaged, unswap=True).poses.rotors
    times, bodies = np.tile(np.arange(7000), 4), Bodies.of_sizes(np.full(4, 7000))
    together = trajectory_of(joined([sound, damaged, damaged, sound]), times, bodies=bodies)
    rotors = repair(together, Rules(TEN, unswap=True)).poses.rotors
    assert_array_equal(np.split(rotors, 4), [sound.rotors, alone, alone, sound.rotors])


def test_real_swaps_are_undone(real_logs):
    before, after, tracked, lost = real_swaps(real_logs)
    assert before == 392
    assert after <= 15
    assert lost <= 0.02 * tracked


def test_swaps_planted_in_real_logs_are_undone(real_logs):
    logs = (read(real_logs, log) for log in SOUND_LOGS.values())
    worst, good_rows_turned = np.transpose([x for log in logs for x in planted_swaps(*log)])
    assert len(worst) >= 200
    assert np.mean(worst < UNDONE) >= 0.98
    assert not good_rows_turned.any()
