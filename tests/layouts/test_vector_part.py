"""Quaternions that are stored without their w."""

import numpy as np
from scipy.spatial.transform import Rotation

from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.vector_part import VECTOR_PART
from tests.support import assert_close


def test_the_missing_w_is_not_negative():
    wxyz = Rotation.random(100, 0).as_quat(scalar_first=True, canonical=True).T
    assert_close(QUATERNION.from_blades(VECTOR_PART.to_blades(wxyz[1:])), wxyz, 1e-13)
    assert_close(VECTOR_PART.from_blades(QUATERNION.to_blades(-wxyz)), wxyz[1:], 0)


def test_only_a_vector_longer_than_one_has_drifted():
    given = np.array([[0, 0, 0], [0.1, 0.2, 0.3], [0, 1.5, 0], [0.6, 0.8, 0]]).T
    nearest = VECTOR_PART.nearest(given, np.finfo(float).eps, "numpy")
    assert_close(nearest.drift_before, [0, 0, 1.25, 0])
    assert_close(nearest.values.T, [[0, 0, 0], [0.1, 0.2, 0.3], [0, 1, 0], [0.6, 0.8, 0]], 0)
