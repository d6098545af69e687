"""Each reason that spares a stretch, beside damage of the same shape that is still found."""

from dataclasses import replace

import numpy as np
import pytest

from rotortool.motion.repair.pipeline import RowFlag, repair
from rotortool.motion.repair.swaps import find_swaps
from tests.harm.harm import ALL, changed_rows, in_seconds
from tests.motion.logs import BIRDS, read
from tests.motion.takes import bare, flagged, shifted, swapped, turned, wander, without

ROWS = np.arange(600)
TAKE = wander(ROWS, speed=0.2, noise=0.05)
STILL = wander(0 * ROWS, noise=0.05)
AWAY = (ROWS >= 200) & (ROWS < 300)


def verdict(poses, step=0.01, **fields):
    """The rows that are flagged as damage, and the evidence of all findings."""
    trajectory = replace(in_seconds(poses, step * ROWS), **fields)
    mended = repair(trajectory, ALL)
    # A real jump that is a cut is reported as that, so the rule of swaps is asked for its reason.
    swaps = find_swaps(trajectory.with_cuts(ROWS < 0))
    told = [
        runs.sentence(i)
        for runs in (*mended.findings, *swaps.spared)
        for i in range(len(runs.firsts))
    ]
    return flagged(mended, RowFlag.SPIKE | RowFlag.SWAPPED), " ".join(told)


def assert_spared(poses, reason, step=0.01):
    rows, evidence = verdict(poses, step)
    assert rows == []
    assert reason in evidence


def bump(*degrees):
    return turned(TAKE, slice(300, 300 + len(degrees)), np.c_[list(degrees)])


def cornering():
    """A body that drives along its own x axis, and turns by 90° and back."""
    path = np.cumsum(np.where(AWAY[:, None], [0, 0.01, 0], [0.01, 0, 0]), axis=0)
    return swapped(STILL, AWAY, 90)._replace(positions=path)


def reset():
    """Three episodes that each begin in one pose, and turn one way or the other."""
    return bare(
        swapped(STILL, slice(None), np.c_[ROWS % 200 * np.where(ROWS < 200, 0.5, -0.5)]).rotors
    )


@pytest.mark.parametrize(
    ("poses", "reason"),
    [
        (bump(20, 4, 1), "as in a blow"),
        (bump(8, 16, 20, 16, 8), "as a twitch does"),
        (turned(TAKE, (ROWS // 198) % 2 == 1, 30), "other such steps"),
        (cornering(), "turns a corner"),
        (reset(), "where it began"),
        (shifted(swapped(TAKE, AWAY, 90), AWAY, 2), "leaps by 2 m"),
        (shifted(swapped(TAKE, AWAY, 90), ROWS >= 200, 0.3), "comes back 0.3 m off"),
        (swapped(STILL, slice(None), np.c_[90 * ((ROWS - 100) // 60).clip(0, 4)]), "go one way"),
        (without(swapped(STILL, AWAY, 170), np.r_[150:200, 300:350]), "out of sight"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_real_is_left_with_its_reason(poses, reason):
    assert_spared(poses, reason)


@pytest.mark.parametrize("degrees", [(20,), (20, 20, 20, 20), (90, 18, 4)])
def test_a_plateau_or_an_impossible_blow_is_a_spike(degrees):
    assert 300 in verdict(bump(*degrees))[0]


@pytest.mark.parametrize(
    ("poses", "quick", "slow"),
    [(swapped(TAKE, AWAY, 90), 0.2, 0.25), (bump(8), 0.15, 0.17), (bump(110), 0.26, 0.3)],
    ids=["swap", "small_spike", "large_spike"],
)
def test_a_slow_log_leaves_time_to_turn(poses, quick, slow):
    assert verdict(poses, quick)[0]
    assert_spared(poses, "leaves time for that", slow)
    assert verdict(poses, slow, second=None)[0]


@pytest.mark.parametrize(("metres", "rows"), [(0.0004, []), (0.0006, [300])])
def test_a_shift_of_under_half_a_millimetre_is_no_spike(metres, rows):
    assert verdict(shifted(wander(0 * ROWS, noise=0.002), [300], metres))[0] == rows


def test_a_pivot_in_millimetres_is_within_the_body():
    damaged = swapped(TAKE, AWAY, 90, pivot=(0.03, 0, 0))
    assert verdict(damaged._replace(positions=1000 * damaged.positions))[0] == list(ROWS[AWAY])


@pytest.mark.parametrize(("degrees", "rows"), [(30, []), (100, [300, 301, 302])])
def test_a_signal_that_only_steps_has_no_spike_of_the_size_of_its_steps(degrees, rows):
    command = turned(wander(0 * ROWS), (ROWS // 80) % 2 == 0, 20)
    assert verdict(turned(command, slice(300, 303), degrees))[0] == rows


@pytest.mark.parametrize("log", BIRDS, ids=lambda log: log.path)
def test_a_second_repair_of_a_real_take_changes_nothing(real_logs, log):
    times, poses = read(real_logs, log)
    once = repair(in_seconds(poses, times), ALL).poses
    assert changed_rows(once, repair(in_seconds(once, times), ALL).poses) == []
