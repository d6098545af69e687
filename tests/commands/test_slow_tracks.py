"""A slow track among the rows of quicker sensors keeps its own step."""

import numpy as np
import pytest

from tests.support import POSE, assert_close, csv, numbers

HEADER = f"time_s,current,{POSE}"


def merged(seconds, rate, lost=()):
    """A pose at 10 Hz whose x is its time, among other rows at some rate."""
    quick, slow = np.arange(seconds * rate + 1) / rate, np.arange(seconds * 10) / 10 + 0.0021
    slow = np.delete(slow, lost)
    rows = np.full((len(quick) + len(slow), 9), np.nan)
    rows[: len(quick), 0], rows[: len(quick), 1] = quick, 1
    rows[len(quick) :, 0] = rows[len(quick) :, 2] = slow
    rows[len(quick) :, 3:] = [0, 0, 0, 0, 0, 1]
    return csv(HEADER, rows[rows[:, 0].argsort()], blank="")


@pytest.mark.parametrize("rate", [200, 2000])
@pytest.mark.parametrize("command", ["interpolate - --rate 20", "repair -"])
def test_its_poses_are_joined(run, small_batches, command, rate):
    whole = run(command, merged(2, rate)).text
    rows = numbers(whole)
    inside = (rows[:, 0] > 0.002) & (rows[:, 0] < 1.9022)
    assert_close(rows[inside, 2], rows[inside, 0], 1e-6)
    assert np.isnan(rows[~inside, 2]).all()
    small_batches()
    assert run(command, merged(2, rate)).text == whole


@pytest.mark.parametrize(("lost", "is_bridged"), [(10, True), (11, False)])
def test_its_gaps_are_counted_in_its_own_samples(run, lost, is_bridged):
    rows = numbers(run("interpolate - --rate 1", merged(8, 200, range(55, 55 + lost))).text)
    assert np.isfinite(rows[6, 2]) == is_bridged


def test_a_body_that_is_only_glimpsed_has_no_step_of_its_own(run):
    rows = np.full((400, 9), np.nan)
    rows[:, 0], rows[:, 1] = np.arange(400) / 100, 1
    rows[[0, 30, 130, 145, 399], 2:] = [0, 0, 0, 0, 0, 0, 1]
    assert run("repair -", csv(HEADER, rows), report=True).track["filled"] == 0
