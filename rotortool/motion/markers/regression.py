"""Gaussian processes that predict a marker at some rows, from the rows at which it is seen.

`filling.py` calls them. In all arrays the n known rows come first, and then the m to predict.
`ticks` are their times in typical steps. Donors are the other markers, which move with the one that
is predicted.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats

TIME_SCALES = (1.5, 3.0, 6.0, 12.0, 24.0, 48.0, 96.0, 192.0)
"""The scales, in rows, over which a misfit may last: from noise to a second or two."""
WEIGHTS = tuple(10.0**power for power in range(-9, 2))
"""The variances that a term may have, as a share of that of the linear term."""
_FORGOTTEN = 16
"""After so many of its scales, the kernel is below 1e-12."""


class Prediction(NamedTuple):
    """The values at the rows to predict, (m, 3), and the rms distance that they may be off."""

    values: Floats
    uncertainty: float


def matern(distances: Floats) -> Floats:
    """Matérn's kernel of order 5/2, for distances in units of its scale."""
    scaled = np.minimum(np.sqrt(5) * distances, 50)  # tinier results would slow all products
    return np.asarray((1 + scaled + scaled**2 / 3) * np.exp(-scaled))


def from_donors(features: Floats, ticks: Floats, known: Floats) -> Prediction:
    """Predict `known`, (n, 3), from the donors' coordinates, (n + m, k), and the time.

    The kernel has a linear and a Matérn term in the coordinates, one in time for what the donors do
    not explain, and noise. Their weights and the scale in time are those of greatest likelihood.
    """
    count = len(known)
    centred = features - features[:count].mean(axis=0)
    squares = np.square(centred).sum(axis=1)
    size = max(squares[:count].mean(), np.finfo(float).tiny)
    linear = centred @ centred[:count].T / size
    apart = np.sqrt(np.maximum((squares[:, None] + squares[:count]) / size - 2 * linear, 0))
    curved, in_time = matern(apart / 2), _in_time(ticks, count)

    def kernel(choice: Sequence[int], rows: slice) -> tuple[Floats, Floats, float]:
        curve_weight, time_weight, noise = (WEIGHTS[index] for index in choice[:3])
        matrix = (
            linear[rows] + curve_weight * curved[rows] + time_weight * in_time(choice[3], rows) + 1
        )
        return matrix, squares[rows] / size + curve_weight + time_weight + 1, noise

    return _likeliest(kernel, known, [8, 6, 4, 2], [len(WEIGHTS)] * 3 + [len(TIME_SCALES)])


def from_time(ticks: Floats, known: Floats) -> Prediction:
    """Predict `known`, (n, 3), from the time alone, (n + m,)."""
    in_time = _in_time(ticks, len(known))

    def kernel(choice: Sequence[int], rows: slice) -> tuple[Floats, Floats, float]:
        matrix = in_time(choice[1], rows) + 1
        return matrix, np.full(len(matrix), 2.0), WEIGHTS[choice[0]]

    return _likeliest(kernel, known, [4, 4], [len(WEIGHTS), len(TIME_SCALES)])


Kernel = Callable[[Sequence[int], slice], tuple[Floats, Floats, float]]
"""For a choice of parameters and some rows: their covariances with the known rows, their own
variances, and the variance of the noise."""


class _Fit(NamedTuple):
    """The result of one choice of parameters: its cost, and what a prediction needs."""

    cost: float
    """The negative log likelihood, but for constants."""
    factor: Floats
    """(n, n): the Cholesky factor L of the covariance."""
    whitened: Floats
    """(n, 3): L⁻¹ times the values."""


def _in_time(ticks: Floats, count: int) -> Callable[[int, slice], Floats]:
    """Return a function that gives the kernel in time, between some rows and the first `count`.

    Its scale is an index into `TIME_SCALES`. Each scale is worked out once, if it is asked for.
    """
    lags, cached = np.abs(ticks[:, None] - ticks[:count]), dict[int, Floats]()

    def kernel(scale: int, rows: slice) -> Floats:
        if scale not in cached:
            cached[scale] = np.zeros_like(lags)
            within = lags < _FORGOTTEN * TIME_SCALES[scale]
            cached[scale][within] = matern(lags[within] / TIME_SCALES[scale])
        return cached[scale][rows]

    return kernel


def _likeliest(kernel: Kernel, known: Floats, start: list[int], sizes: list[int]) -> Prediction:
    """Predict with the parameters of greatest likelihood, as far as a local search finds them.

    Each parameter is an index below its entry in `sizes`. From `start`, the search steps along each
    in turn while the likelihood rises. The uncertainty is infinite if no choice fits. `kernel`
    gives the covariances for a choice of parameters, and `known`, (n, 3), are the values to learn
    from.
    """
    count, mean = len(known), known.mean(axis=0)
    fits: dict[tuple[int, ...], _Fit] = {}

    def cost(choice: list[int]) -> float:
        if (key := tuple(choice)) not in fits:
            matrix, _, noise = kernel(choice, slice(count))
            fits[key] = _fit(matrix, noise, known - mean)
        return fits[key].cost

    best = start
    last_to_first = range(len(start))[::-1]
    for index in (*last_to_first, *last_to_first):
        for step in (-1, 1):
            first = best
            while 0 <= best[index] + step < sizes[index]:
                other = [*best[:index], best[index] + step, *best[index + 1 :]]
                if not cost(other) < cost(best):
                    break
                best = other
            if best is not first:
                break
    least, factor, whitened = fits[tuple(best)]
    across, variances, noise = kernel(best, slice(count, None))
    if least == np.inf:
        return Prediction(np.full((len(across), 3), np.nan), np.inf)
    from scipy.linalg import lapack

    shares, _ = lapack.dtrtrs(factor, across.T, lower=True)
    left = np.maximum(variances - np.square(shares).sum(axis=0), 0) + noise
    uncertainty = np.sqrt(left.mean() * np.square(whitened).sum() / count)
    return Prediction(mean + shares.T @ whitened, float(uncertainty))


def _fit(matrix: Floats, noise: float, values: Floats) -> _Fit:
    """Fit centred `values`, (n, 3), under a covariance `matrix`, (n, n), which is overwritten.

    The overall variance is that which suits them best. `noise` is the variance that is added to the
    diagonal. The cost is infinite if the matrix cannot be factored.
    """
    from scipy.linalg import lapack  # here, as loading it would slow every check and repair

    matrix.flat[:: len(matrix) + 1] += noise
    factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    whitened, _ = lapack.dtrtrs(factor, values, lower=True)
    if failed or not np.isfinite(whitened).all():
        return _Fit(np.inf, factor, whitened)
    misfit = np.log(np.square(whitened).sum() + np.finfo(float).tiny)
    return _Fit(len(matrix) / 2 * misfit + np.log(factor.diagonal()).sum(), factor, whitened)
