"""No command harms a true motion. ROTORTOOL_TAKES sets the number of takes of each test."""

import os

import pytest

from rotortool.motion.repair.pipeline import RowFlag, repair
from tests.harm.damage import rough_take
from tests.harm.harm import ALL, COMMANDS, changed_rows, harm, harms, in_seconds
from tests.harm.motions import KINDS, true_take
from tests.motion.takes import degrees_apart, flagged, turned, without

TAKES = int(os.environ.get("ROTORTOOL_TAKES", 2 * len(KINDS)))

# A few takes in a thousand are drawn so that nothing tells them from damage.
SHARE_HARMED = 0.005


@pytest.mark.parametrize("command", COMMANDS)
def test_true_motions_come_to_no_harm(command):
    # The aim of a photographer is as irregular as noise, and `smooth` is asked to take that out.
    spared = list(KINDS).index("photographs") if command == "smooth" else None
    seeds = [seed for seed in range(TAKES) if seed % len(KINDS) != spared]
    found = [line for _, line in harms(seeds, [command])]
    assert len(found) <= SHARE_HARMED * TAKES, "\n".join(found)


def test_the_measure_sees_harm():
    take = true_take(list(KINDS).index("hand_held"))
    assert harm(take.poses, take.poses, take.truth) is None
    assert "1 poses are blanked" in harm(take.poses, without(take.poses, [9]), take.truth)
    assert "at row 9" in harm(take.poses, turned(take.poses, [9], 10), take.truth)


@pytest.mark.parametrize("seed", [19, 23, 33, 57, 69])
def test_a_rough_take_has_no_swaps_and_is_mended_at_once(seed):
    take = rough_take(seed)
    mended = repair(in_seconds(take.poses, take.times), ALL)
    assert flagged(mended, RowFlag.SWAPPED) == []
    before, after = (
        degrees_apart(x.rotors, take.truth.rotors) > 25 for x in (take.poses, mended.poses)
    )
    assert after.sum() < before.sum() / 2
    assert (
        changed_rows(mended.poses, COMMANDS["repair"](in_seconds(mended.poses, take.times))) == []
    )
