"""The logarithm of a rotation of four dimensions whose one quaternion is near −1."""

import numpy as np
import pytest

import rotortool
from tests.algebras.reference import Exact, ulps
from tests.algebras.samples import BIVECTOR, element, frame


@pytest.mark.parametrize("signature", [(4, 0, 0), (0, 4, 0)])
@pytest.mark.parametrize("short_by", [1e-1, 1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("drift", [1.0, 1.25])
def test_two_turns_that_add_up_to_nearly_a_full_one(signature, short_by, drift):
    algebra, rng = rotortool.algebra(signature), np.random.default_rng(0)
    for first in (1.0, np.pi / 2, 2.5):
        second = np.pi - short_by - first
        b = Exact.of(signature, element(algebra, True, e12=first, e34=second), BIVECTOR)
        axes = frame(signature, rng)
        x = np.array((axes * b * ~axes).exp().row()) * drift
        log = algebra.log(x)
        assert np.linalg.norm(log) == pytest.approx(np.hypot(first, second), rel=1e-12)
        undone = Exact.of(signature, log, BIVECTOR).exp().row()
        assert ulps(undone, Exact.of(signature, x).normalized()) < 8
