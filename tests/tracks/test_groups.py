"""Bodies whose rows take turns are told apart by their column, unasked."""

import numpy as np
import pytest

from tests.support import POSE, assert_close, cells, csv, motion, poses

TIMES = np.arange(60) / 50
TURNS = np.arange(60) % 3
BODIES = np.array([motion(TIMES, seed) for seed in range(3)])


def names(run, labels, rows, command="check"):
    text = csv(f"time,trial,id,{POSE}", TIMES, [1] * 60, labels, rows)
    return [track["name"] for track in run(f"{command} -", text, report=True).report["tracks"]]


def test_bodies_are_not_blended(run, faults):
    result = run("repair interleaved.csv", report=True)
    assert '"body"' in result.report["warnings"][0]
    assert_close(float(cells(result.text, 2)[cells(result.text, 0).index("2.00")]), 0.2, 1e-3)
    assert result.data == run("repair interleaved.csv --group-by body").data


@pytest.mark.parametrize("turns", [TURNS, np.random.default_rng(0).integers(3, size=60)])
@pytest.mark.parametrize("labels", [[7, 8, 9], ["head", "left hand", "right hand"]])
def test_labels_may_be_numbers_and_come_in_any_order(run, turns, labels):
    assert len(names(run, np.array(labels)[turns], BODIES[turns, np.arange(60)])) == 3


def test_bodies_with_no_label_are_warned_of(run):
    text = csv(f"time,{POSE}", TIMES, BODIES[TURNS, np.arange(60)])
    assert "3 bodies in turn" in run("repair -", text, report=True).report["warnings"][0]


@pytest.mark.parametrize("command", ["normalize", "convert"])
def test_a_command_that_takes_each_row_alone_keeps_one_track(run, command):
    assert len(names(run, TURNS, BODIES[TURNS, np.arange(60)], command)) == 1


@pytest.mark.parametrize(
    "rows",
    [BODIES[0], poses(60), np.where(TURNS[:, None], BODIES[0], [0, 0, 0, 0, 0, 0, 1])],
    ids=["one_body", "no_motion", "lost_in_turn"],
)
def test_a_label_that_explains_no_leaps_is_no_body(run, rows):
    assert len(names(run, TURNS, rows, "repair")) == 1
