"""Gaussian processes that predict a marker at some rows, from the rows at which it is seen.

In all arrays the known rows come first, and then those to predict.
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
    doubt: float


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
        bend, drift, noise = (WEIGHTS[index] for index in choice[:3])
        matrix = linear[rows] + bend * curved[rows] + drift * in_time(choice[3], rows) + 1
        return matrix, squares[rows] / size + bend + drift + 1, noise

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
    cost: float
    """The negative log likelihood, but for constants."""
    factor: Floats
    whitened: Floats


def _in_time(ticks: Floats, count: int) -> Callable[[int, slice], Floats]:
    """The kernel in time at one of `TIME_SCALES`. Each is worked out once, if it is asked for."""
    lags, made = np.abs(ticks[:, None] - ticks[:count]), dict[int, Floats]()

    def kernel(scale: int, rows: slice) -> Floats:
        if scale not in made:
            made[scale] = np.zeros_like(lags)
            within = lags < _FORGOTTEN * TIME_SCALES[scale]
            made[scale][within] = matern(lags[within] / TIME_SCALES[scale])
        return made[scale][rows]

    return kernel


def _likeliest(kernel: Kernel, known: Floats, start: list[int], sizes: list[int]) -> Prediction:
    """Step along each parameter in turn while the likelihood rises, and predict with the best."""
    count, mean = len(known), known.mean(axis=0)
    fits: dict[tuple[int, ...], _Fit] = {}

    def cost(choice: list[int]) -> float:
        if (key := tuple(choice)) not in fits:
            matrix, _, noise = kernel(choice, slice(count))
            fits[key] = _fit(matrix, noise, known - mean)
        return fits[key].cost

    best = start
    for index in [*range(len(start))][::-1] * 2:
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
    doubt = np.sqrt(left.mean() * np.square(whitened).sum() / count)
    return Prediction(mean + shares.T @ whitened, float(doubt))


def _fit(matrix: Floats, noise: float, values: Floats) -> _Fit:
    """The likelihood of some values, with the overall variance that suits them best."""
    from scipy.linalg import lapack  # here, as loading it would slow every check and repair

    matrix.flat[:: len(matrix) + 1] += noise
    factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    whitened, _ = lapack.dtrtrs(factor, values, lower=True)
    if failed or not np.isfinite(whitened).all():
        return _Fit(np.inf, factor, whitened)
    misfit = np.log(np.square(whitened).sum() + np.finfo(float).tiny)
    return _Fit(len(matrix) / 2 * misfit + np.log(factor.diagonal()).sum(), factor, whitened)
