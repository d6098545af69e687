"""The filter alone, against the same least squares in 50 digits and against its stated gain."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rotortool.motion.smooth.lowpass import NYQUIST, jitter


def filtered(values, times, cutoff, breaks=()):
    broken = np.isin(np.arange(len(times) - 1), breaks)
    return values - jitter(values[None], np.diff(times), broken, np.full(len(times), cutoff))[0]


def exactly(values, times, cutoff):
    """The same least squares, from Newton's divided differences in 50 digits."""
    with mpmath.workdps(50):
        t, n = [mpmath.mpf(x) for x in times], len(times)
        rows = [mpmath.eye(n)[i, :] for i in range(n)]
        for k in (1, 2, 3):
            rows = [k * (rows[i + 1] - rows[i]) / (t[i + k] - t[i]) for i in range(n - k)]
        price = (2 * mpmath.sin(mpmath.pi * cutoff)) ** -6
        terms = (price * (t[i + 3] - t[i]) / 3 * row.T * row for i, row in enumerate(rows))
        return np.array(
            mpmath.lu_solve(sum(terms, mpmath.eye(n)), values.tolist()), dtype=float
        ).ravel()


@pytest.mark.parametrize("cutoff", [1e-4, 0.005, 0.02, 0.3])
@pytest.mark.parametrize("bunched", [False, True])
def test_uneven_steps_and_stiff_systems(cutoff, bunched):
    rng = np.random.default_rng(0)
    steps = rng.uniform(0.5, 3, 20)
    steps[8:10] = 2e-3 if bunched else 1
    times, values = np.cumsum(steps), rng.normal(size=20)
    assert_allclose(filtered(values, times, cutoff), exactly(values, times, cutoff), atol=1e-6)


@pytest.mark.parametrize("cutoff", [0.002, 0.05])
@pytest.mark.parametrize(("ratio", "gain"), [(0.25, 1), (1, 0.5), (4, 0)])
def test_a_wave_is_scaled_and_not_delayed(cutoff, ratio, gain):
    times = np.arange(round(12 / cutoff), dtype=float)
    wave, middle = np.sin(2 * np.pi * ratio * cutoff * times), np.abs(times * cutoff - 6) < 2
    assert_allclose(filtered(wave, times, cutoff)[middle], gain * wave[middle], atol=5e-4)


def test_a_parabola_far_from_the_origin_stays():
    times = np.cumsum(np.random.default_rng(0).uniform(0.2, 2, 300))
    parabola = 5e6 + times - 0.01 * times**2
    assert_allclose(filtered(parabola, times, 0.02), parabola, rtol=0, atol=1e-8)


def test_nothing_crosses_a_break():
    times, values = np.arange(100.0), np.random.default_rng(0).normal(size=100)
    whole = filtered(values, times, 0.05, breaks=[1, 49])
    assert_array_equal(whole[:2], values[:2])
    assert_allclose(whole[50:], filtered(values[50:], times[50:], 0.05), atol=1e-12)


def test_at_the_nyquist_frequency_nothing_is_taken():
    values = np.random.default_rng(0).normal(size=50)
    assert_array_equal(filtered(values, np.arange(50.0), NYQUIST), values)
