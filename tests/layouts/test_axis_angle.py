"""The layout of an axis and its angle, against SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotortool.layouts.axis_angle import AXIS_ANGLE, AxisAngle
from rotortool.layouts.quaternion import QUATERNION
from tests.support import assert_close, assert_same_up_to_sign, unit

EPS = np.finfo(float).eps


@pytest.mark.parametrize("degrees", [True, False])
def test_both_directions_agree_with_scipy(degrees):
    layout, rotations = AxisAngle(degrees), Rotation.random(100, 0)
    vectors, wxyz = rotations.as_rotvec(degrees=degrees), rotations.as_quat(scalar_first=True)
    values = np.column_stack([unit(vectors), np.linalg.norm(vectors, axis=1)]).T
    assert_same_up_to_sign(np.transpose(QUATERNION.from_blades(layout.to_blades(values))), wxyz)
    assert_close(layout.from_blades(QUATERNION.to_blades(wxyz.T)), values, 1e-12)


def test_the_axis_is_made_unit_and_may_be_zero_only_with_no_angle():
    given = np.array([[0, 0, 2, 1], [0, 0, 0, 0], [0, 0, 0, 1], [0.6, 0.8, 0, -7.0]]).T
    nearest = AXIS_ANGLE.nearest(given, EPS, "numpy")
    assert_close(nearest.values.T, [[0, 0, 1, 1], [0] * 4, [np.nan] * 4, given[:, 3]], 0)
    assert_close(nearest.drift_before[[0, 1, 3]], [3, 0, 0])
    assert "axis is zero" in AXIS_ANGLE.reasons[nearest.faults[2]]


def test_new_rows_take_the_axis_sign_and_turns_of_their_neighbours():
    values = np.array([[0, 0, 1, 10], [0, 0, 1, 0], [1, 0, 0, 170.0]]).T
    neighbours = np.array([[0, 0, -1, -8], [0, 1, 0, 2], [-1, 0, 0, 185.0]]).T
    expected = [[0, 0, -1, -10], [0, 1, 0, 0], [-1, 0, 0, 190]]
    assert_close(AxisAngle(degrees=True).beside(values, neighbours).T, expected)
