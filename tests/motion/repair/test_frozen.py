"""Frozen poses, told from rests, halts and rounding, with each threshold tried on both sides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool.motion.repair.frozen import BRIEF, HORIZON
from rotortool.motion.repair.pipeline import RowFlag
from tests.motion.takes import (
    bare,
    flagged,
    mend,
    rounded,
    rows_of,
    turned,
    wander,
    with_random_signs,
    without,
)

TAKE = wander(np.arange(500))


def holding(*runs):
    """The rows of the take, with each (start, length) a run of repeats."""
    rows = np.arange(500)
    for start, length in runs:
        rows[start : start + length] = start - 1
    return rows


def frozen(*runs):
    return flagged(mend(rows_of(TAKE, holding(*runs))), RowFlag.FROZEN)


def test_three_repeats_are_a_freeze_and_two_are_not():
    assert frozen((100, 3)) == [100, 101, 102]
    assert frozen((100, 2)) == []


def test_a_repeat_may_change_sign():
    damaged = with_random_signs(rows_of(TAKE, holding((100, 9))))
    assert flagged(mend(damaged), RowFlag.FROZEN) == list(range(100, 109))


def test_a_body_that_moves_without_turning_is_not_frozen():
    sliding = TAKE._replace(rotors=TAKE.rotors[holding((100, 90))])
    assert flagged(mend(sliding), RowFlag.FROZEN) == []


@pytest.mark.parametrize(
    ("brief", "length", "counts"),
    [
        ([190], 5, True),
        ([104, 190], 5, False),
        ([103, 190], 5, True),
        ([180, 190], 49, False),
        ([180, 190], 50, True),
    ],
)
def test_among_chance_repeats_only_a_long_run_counts(brief, length, counts):
    assert len(frozen((200, length), *((start, 1) for start in brief))) == counts * length


def test_rows_logged_twice_are_not_chance_repeats():
    twice = holding((180, 1), (190, 1))
    damaged = rows_of(TAKE, holding((180, 1), (190, 1), (200, 3)))
    assert flagged(mend(damaged, twice.astype(float)), RowFlag.FROZEN) == [200, 201, 202]


@pytest.mark.parametrize("decimals", [2, 3, 4])
@pytest.mark.parametrize(("speed", "noise"), [(0, 20), (0, 10), (0.2, 0), (2, 0), (10, 10)])
def test_a_rounded_log_that_rests_or_creeps_is_sound(speed, noise, decimals):
    unit = 10.0**-decimals
    take = rounded(wander(np.arange(5000), speed * unit, noise * unit), decimals)
    assert (np.diff(take.rotors, axis=0) == 0).all(axis=1).mean() > 0.2
    for track in take, bare(take.rotors):
        assert flagged(mend(track), RowFlag.FROZEN | RowFlag.SPIKE) == []


def turning(steps):
    """A body that turns by these many degrees into each row."""
    return turned(wander(np.zeros(len(steps)), speed=0), slice(None), np.c_[np.cumsum(steps)])


def reasons(take):
    """The evidence for each run that looks like a freeze."""
    found = [runs for runs in mend(take).findings if runs.kind == "freeze"]
    return [runs.sentence(i) for runs in found for i in range(len(runs.firsts))]


@pytest.mark.parametrize(("degrees", "told"), [(0.2, False), (0.4, True)])
def test_a_creeping_log_changes_by_its_last_digit(degrees, told):
    take = turning(degrees * (np.arange(200) % 20 == 10))
    assert flagged(mend(take), RowFlag.FROZEN) == []
    assert any("only steps" in reason for reason in reasons(take)) == told


@pytest.mark.parametrize(("changes", "told"), [(8, False), (9, True)])
def test_a_creeping_log_changes_seldom(changes, told):
    take = turning(0.1 * (np.arange(200) % 20 < changes))
    assert flagged(mend(take), RowFlag.FROZEN) == []
    assert bool(reasons(take)) == told


@pytest.mark.parametrize(("last", "told"), [(0.16, False), (0.17, True)])
def test_a_body_that_slows_to_a_halt_needs_no_defence(last, told):
    take = turning(np.r_[np.ones(20), last, np.zeros(30), last, np.ones(20)])
    assert flagged(mend(take), RowFlag.FROZEN) == []
    assert bool(reasons(take)) == told


@pytest.mark.parametrize(
    ("length", "out", "counts"),
    [(30, 1, False), (30, 2.9, False), (30, 3.1, True), (3, 2.3, False), (3, 2.5, True)],
)
def test_a_freeze_ends_as_the_tracker_catches_up(length, out, counts):
    take = turning(np.r_[np.ones(20), np.zeros(length), out, np.ones(20)])
    assert len(flagged(mend(take), RowFlag.FROZEN)) == length * counts
    assert (f"is {out:.1f} times those beside it" in reasons(take)[0]) != counts


@pytest.mark.parametrize("out", [-7, 60], ids=["backwards", "out_of_reach"])
@pytest.mark.parametrize(("noise", "counts"), [(0, False), (0.05, True)])
def test_without_noise_the_jump_must_be_the_motions_own(out, noise, counts):
    angles = np.cumsum(np.r_[np.ones(40), np.zeros(6), out, np.ones(40)])
    take = turned(wander(np.zeros(87), noise=noise), slice(None), np.c_[angles])
    take = rows_of(take, np.r_[:40, [39] * 6, 46:87])
    assert len(flagged(mend(take), RowFlag.FROZEN)) == 6 * counts


@pytest.mark.parametrize(("length", "counts"), [(BRIEF, True), (BRIEF + 1, False)])
def test_the_noise_of_a_still_body_may_stop_briefly(length, counts):
    take = rows_of(wander(np.zeros(500), noise=0.1), holding((100, length)))
    assert len(flagged(mend(take), RowFlag.FROZEN)) == length * counts


@pytest.mark.parametrize(("length", "counts"), [(HORIZON, True), (HORIZON + 1, False)])
def test_a_halt_that_ends_in_a_jump_was_a_freeze_if_it_ends_soon(length, counts):
    steps = np.r_[1, 0, np.ones(20), 0.1, np.zeros(length), 40, np.ones(20)]
    assert len(flagged(mend(turning(steps)), RowFlag.FROZEN)) == length * counts


@pytest.mark.parametrize("length", [20, 50_000])
@pytest.mark.parametrize(
    ("take", "counts"),
    [
        pytest.param(wander(np.arange(100), noise=0.05), True, id="tracked"),
        pytest.param(wander(np.arange(100)), False, id="animated"),
        pytest.param(rounded(wander(np.arange(100)), 3), False, id="rounded"),
        pytest.param(wander(np.zeros(100), noise=0.05), False, id="at_rest"),
        pytest.param(turning(np.random.default_rng(0).normal(1, 0.1, 100)), False, id="hinge"),
    ],
)
def test_a_run_to_the_end_is_a_freeze_if_a_noisy_track_stops_dead(take, counts, length):
    held = rows_of(take, np.arange(100 + length).clip(max=99))
    assert len(flagged(mend(held), RowFlag.FROZEN)) == length * counts


@pytest.mark.parametrize(("first", "counts"), [(0.1, False), (40, True)])
def test_the_first_run_is_judged_by_its_end_however_long(first, counts):
    steps = np.r_[np.zeros(3 * HORIZON + 1), first, np.ones(20)]
    assert len(flagged(mend(turning(steps)), RowFlag.FROZEN)) == 3 * HORIZON * counts


def test_a_track_that_never_moves_is_at_rest():
    assert flagged(mend(without(turning(np.zeros(100)), [30, 60])), RowFlag.FROZEN) == []


def test_frozen_rows_are_changed_only_on_request():
    damaged = rows_of(TAKE, holding((100, 6), (300, 11)))
    assert_array_equal(mend(damaged).poses.rotors, damaged.rotors)
    mended = mend(damaged, unfreeze=True)
    assert set(mended.flags[100:106]) == {RowFlag.FROZEN | RowFlag.FILLED}
    assert set(mended.flags[300:311]) == {RowFlag.FROZEN | RowFlag.UNFILLED}
    assert_allclose(mended.poses.rotors[:300], TAKE.rotors[:300], atol=1e-5)
    assert np.isnan(mended.poses.rotors[300:311]).all()
