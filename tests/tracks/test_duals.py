"""Four unnamed columns beside a body at rest are a dual part only if they are exact enough."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import csv

TIMES = np.arange(60) / 50
NOISE = np.random.default_rng(0).normal(0, 1, (60, 4))
UPRIGHT, TILTED = [0.04, -0.03, 0.06], [0.9, -0.5, 1.1]


def resting(rotvec):
    turns = Rotation.from_rotvec(rotvec + 3e-4 * NOISE[:, :3])
    return np.roll(turns.as_quat(), 1, axis=1)


def dual_part(real, skew=0.0):
    """Of length 0.6, with this cosine to the quaternion."""
    w, x, y, z = real.T
    return 0.6 * (np.column_stack([-x, w, z, -y]) + skew * real)


def read(run, *columns, flags=""):
    report = run(f"normalize - {flags}", csv("", TIMES, *columns), report=True).report
    (track,) = report["tracks"]
    return track["layout"], [warning for warning in report["warnings"] if "dual" in warning]


def test_an_accelerometer_and_a_thermometer_pass_through(run):
    sensors = ([0, 0, 9.8, 25] + 0.02 * NOISE[::-1]).round(3)
    result = run("normalize -", csv("", TIMES, resting(UPRIGHT).round(6), sensors), report=True)
    assert result.track["layout"] == "quaternion"
    assert (np.loadtxt(result.text.splitlines(), delimiter=",")[:, 5:] == sensors).all()


@pytest.mark.parametrize("more", [[], [50 + 9 * NOISE[:, :2]]], ids=["alone", "among_others"])
@pytest.mark.parametrize(("skew", "layout"), [(0, "dual-quaternion"), (1e-3, "quaternion")])
@pytest.mark.parametrize("decimals", [5, 15])
def test_a_dual_part_at_rest_is_as_exact_as_its_quaternion(run, more, skew, layout, decimals):
    real = resting(TILTED)
    both = np.hstack([real, dual_part(real, skew)]).round(decimals)
    assert read(run, both, *more) == (layout, [])


def test_a_body_that_moves_shows_a_dual_part_that_has_drifted(run):
    real = np.roll(Rotation.from_rotvec(np.outer(TIMES, TILTED) + UPRIGHT).as_quat(), 1, axis=1)
    dual = dual_part(real, 0.02)
    assert read(run, real, dual) == ("dual-quaternion", [])


def test_drift_at_rest_is_warned_of(run):
    real = resting(TILTED)
    columns = 1.004 * real, dual_part(real, 0.005)
    layout, (warning,) = read(run, *columns)
    assert layout == "dual-quaternion"
    assert read(run, *columns, flags=warning.rpartition("as in ")[2]) == ("quaternion", [])
