"""A column's unit comes from the row of units, or else from the column's own name."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import assert_close, assert_same_up_to_sign, csv, numbers

MILLISECONDS = 20 * np.arange(10)
DEGREES = np.random.default_rng(0).uniform(-3, 3, (10, 3))
"""So small that their size would pass for radians."""


@pytest.mark.parametrize(
    ("names", "units"),
    [
        ("time [ms],yaw [deg],pitch [deg],roll [deg]", "-,-,-,-"),
        ("time (ms),yaw (deg),pitch (deg),roll (deg)", "[-],[-],[-],[-]"),
        ("time_ms,yaw_deg,pitch_deg,roll_deg", "ms,-,-,-"),
        ("time [s],yaw [rad],pitch [rad],roll [rad]", "ms,deg,deg,deg"),
    ],
    ids=["dash", "dash_in_brackets", "last_word", "units_in_both"],
)
def test_the_row_of_units_outranks_a_name_unless_it_has_only_a_dash(run, names, units):
    text = csv(f"{names}\n{units}", MILLISECONDS, DEGREES)
    result = run("convert - --to tum --euler ZYX", text, report=True)
    rows = numbers(result.text, " ")
    assert_close(rows[:, 0], MILLISECONDS / 1000)
    assert_same_up_to_sign(rows[:, 4:], Rotation.from_euler("ZYX", DEGREES, degrees=True).as_quat())
    assert not result.report["warnings"]
