"""The curve across a gap, against dense kriging and SciPy's spline."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from rotortool.motion.repair import filling

RNG = np.random.default_rng(0)
TIMES = np.cumsum(np.r_[RNG.uniform(0.5, 1.5, 8), 6, RNG.uniform(0.5, 1.5, 7)])
VALUES = np.sin(TIMES[:, None] * [0.2, 0.3, 0.1]) + RNG.normal(0, 0.02, (16, 3))
FRACTIONS = np.linspace(0, 1, 7)
WANTED = TIMES[7] + FRACTIONS * (TIMES[8] - TIMES[7])


def predicted(used, values=VALUES):
    usable = np.zeros((16, 1), dtype=bool)
    usable[used] = True
    arcs = filling.fit_arcs(np.diff(TIMES)[:, None], values[..., None], usable, np.array([True]))
    return arcs.at(np.zeros(7, dtype=int), FRACTIONS)


def kriged(times, values, walk, noise):
    """The prediction and the log-likelihood of one mixture, by dense universal kriging."""

    def kernel(a, b):
        distance = np.abs(a[:, None] - b)
        return distance**3 / 12 - walk * distance / 2

    count = len(times)
    trend = np.c_[np.ones(count), times]
    covariance = kernel(times, times) + noise * np.eye(count)
    system = np.block([[covariance, trend], [trend.T, np.zeros((2, 2))]])
    solution = np.linalg.solve(system, np.r_[values, np.zeros((2, 3))])
    misfit = np.sum(solution[:count] * values)
    likelihood = -1.5 * (np.linalg.slogdet(system)[1] + (count - 2) * np.log(misfit))
    return np.c_[kernel(WANTED, times), np.ones(7), WANTED] @ solution, likelihood


@pytest.mark.parametrize("used", [slice(0, 16), slice(7, 16), slice(3, 10), slice(6, 9)], ids=str)
def test_the_banded_solution_is_that_of_dense_kriging(used):
    fits = [kriged(TIMES[used], VALUES[used], *mixture) for mixture in filling.MIXTURES]
    predictions, likelihoods = map(np.array, zip(*fits, strict=True))
    weights = np.exp((likelihoods - likelihoods.max()) / filling.TEMPERING)
    assert_allclose(predicted(used), np.average(predictions, 0, weights), rtol=0, atol=1e-10)


def test_without_walk_or_noise_it_is_the_natural_cubic_spline(monkeypatch):
    monkeypatch.setattr(filling, "MIXTURES", np.zeros((1, 2)))
    expected = CubicSpline(TIMES, VALUES, bc_type="natural")(WANTED)
    assert_allclose(predicted(slice(None)), expected, rtol=0, atol=1e-13)


def test_two_samples_give_their_chord():
    expected = VALUES[7] + FRACTIONS[:, None] * (VALUES[8] - VALUES[7])
    assert_allclose(predicted(slice(7, 9)), expected, rtol=0, atol=1e-15)


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_the_unit_does_not_matter(scale):
    everything = slice(None)
    assert_allclose(predicted(everything, scale * VALUES), scale * predicted(everything), 1e-11)
