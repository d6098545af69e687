"""Predict across many gaps at once, with a smoothing spline that adapts to each.

`gaps.py` gives it the samples around each gap as plain vectors. They are taken as smooth motion
(white acceleration, whose best predictor is the cubic spline), plus a random walk (the straight
line), plus white noise. A few mixtures of the three are fitted, and their predictions averaged by
likelihood. So a clean log is filled with a spline, and a noisy one with a smoothed curve that need
not meet the samples at the gap's edges exactly.

The kinks, which are the changes of slope at the inner samples or knots, have a covariance of five
diagonals under each mixture. Solving it gives the spline's second derivatives, as in Reinsch's
algorithm, and its determinant gives the likelihood. Gaps lie along the last axis of every array, so
the loops here run over the few samples of a neighbourhood, never over gaps.
"""

from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask

# The variances of the walk and of the noise, as multiples of the smooth motion's over one typical
# step. They run from the plain cubic spline to the straight line and the fitted line, in strides
# that 16 samples can only just tell apart: a finer grid fills real logs no better. They were chosen
# on the same logs that `benchmarks/gaps.py` measures.
MIXTURES = np.array([(0, 0), (1, 0), (10, 0), (300, 0), (0, 1), (3, 30), (300, 300)], dtype=float)

# Real noise is neither Gaussian nor alike on all axes, so the likelihood is too sure of itself.
# Its logarithm is divided by this.
TEMPERING = 1.5

# In typical steps. Samples closer than this are spread to it, which keeps the condition number
# of the covariance, about the inverse square of a step, far from the reach of rounding.
SHORTEST_STEP = 1e-2


class Arcs(NamedTuple):
    """A cubic across each gap: its `ends`, and its second derivatives there times width² / 6.

    Both are (2, channels, gaps).
    """

    ends: Floats
    sags: Floats

    def at(self, gaps: Indices, fractions: Floats) -> Floats:
        """The values, (rows, channels), at given fractions of the way across given gaps."""
        ends, sags = self.ends.take(gaps, axis=2), self.sags.take(gaps, axis=2)
        u, v = fractions, 1 - fractions
        values: Floats = v * ends[0] + u * ends[1] - u * v * ((1 + v) * sags[0] + (1 + u) * sags[1])
        return values.T


def fit_arcs(steps: Floats, values: Floats, usable: Mask, alone: Mask) -> Arcs:
    """Fit the gap in the middle of each neighbourhood of n samples, n even and at least 4.

    `steps` is (n - 1, gaps), in typical steps; `values` is (n, channels, gaps); `usable` is
    (n, gaps), one unbroken run that includes the middle two. The channels share one mixture, so
    the result does not depend on the axes that they are measured along. `alone` marks
    the gaps that are the only one of their body.
    """
    left = len(values) // 2 - 1
    steps = np.maximum(steps, SHORTEST_STEP)
    knots = usable[:-2] & usable[2:]
    kinks = np.diff(np.diff(values, axis=0) / steps[:, None], axis=0) * knots[:, None]
    # Scaling keeps the squares within range, and changes no ratio of likelihoods.
    scale = np.maximum(np.abs(kinks).max(axis=(0, 1)), np.finfo(float).tiny)

    bends, misfit, log_determinant = _solve(_covariance(steps, knots), kinks / scale)
    # The overall variance is unknown; this is the likelihood at its best value.
    surprise = log_determinant + knots.sum(axis=0) * np.log(misfit + np.finfo(float).tiny)
    weights = np.exp((surprise.min(axis=0) - surprise) * (values.shape[1] / 2 / TEMPERING))
    weights *= scale / weights.sum(axis=0)

    near = slice(left - 1, left + 3)
    mean_bends = _mixed(bends[near], weights, alone)
    noisy_bends = _mixed(bends[near], weights * MIXTURES[:, 1:], alone)
    noise = np.diff(np.diff(noisy_bends, axis=0) / steps[left - 1 : left + 2, None], axis=0)
    return Arcs(values[left : left + 2] - noise, mean_bends[1:3] * (steps[left] ** 2 / 6))


def _mixed(bends: Floats, weights: Floats, alone: Mask) -> Floats:
    """Sum `bends`, (samples, channels, mixtures, gaps), over the mixtures, with these `weights`.

    NumPy adds in another order when there is just one gap. A body's only gap is always summed in
    that order, so that its last bit does not depend on the bodies beside it. Those gaps are marked
    by `alone`. `weights` is (mixtures, gaps), and the result is (samples, channels, gaps).
    """
    mixed: Floats = np.einsum("ncmg,mg->ncg", bends, weights)
    if alone.any():
        by_gap = (np.ascontiguousarray(x[..., alone].swapaxes(-1, -2)) for x in (bends, weights))
        mixed[..., alone] = np.einsum("ncgm,gm->ncg", *by_gap)
    return mixed


def _covariance(steps: Floats, knots: Mask) -> tuple[Floats, Floats, Floats]:
    """The diagonal and the two below it, each (knots, mixtures, gaps), of the kinks' covariance.

    A knot that cannot be used gets a row of the identity, and so drops out. `steps`, (n − 1, gaps),
    are the times between samples, and `knots`, (n − 2, gaps), marks the usable ones.
    """
    walk, noise = MIXTURES.T[..., None]
    h, used = steps[:, None], knots[:, None]
    before, after = 1 / h[:-1], 1 / h[1:]
    both = before + after
    diagonal = (h[:-1] + h[1:]) / 3 + walk * both + noise * (before**2 + both**2 + after**2)
    first = h[1:-1] / 6 - walk * after[:-1] - noise * (after[:-1] * (both[:-1] + both[1:]))
    second = noise * (after[:-2] * before[2:] * (used[:-2] & used[2:]))
    return np.where(used, diagonal, 1.0), first * (used[:-1] & used[1:]), second


def _solve(bands: tuple[Floats, Floats, Floats], kinks: Floats) -> tuple[Floats, Floats, Floats]:
    """M⁻¹ z, zᵀ M⁻¹ z and log det M by M = L D Lᵀ, which overwrites the bands of M.

    M⁻¹ z is (samples, channels, mixtures, gaps), with the zeros of a natural spline at both ends. M
    is the covariance whose `bands` `_covariance` gives, and z the `kinks`, (knots, channels, gaps).
    The other two results are (mixtures, gaps).
    """
    pivots, first, second = bands
    count = len(pivots)
    bends = np.zeros((count + 2, kinks.shape[1], *pivots.shape[1:]))
    x = bends[1:-1]
    x[:] = kinks[:, :, None]
    for i in range(count - 1):
        below = first[i] / pivots[i]
        pivots[i + 1] -= below * first[i]
        x[i + 1] -= below * x[i]
        if i + 2 < count:
            further = second[i] / pivots[i]
            pivots[i + 2] -= further * second[i]
            first[i + 1] -= further * first[i]
            x[i + 2] -= further * x[i]
            second[i] = further
        first[i] = below

    misfit = (np.einsum("ncmg,ncmg->nmg", x, x) / pivots).sum(axis=0)
    x /= pivots[:, None]
    for i in reversed(range(count - 1)):
        x[i] -= first[i] * x[i + 1]
        if i + 2 < count:
            x[i] -= second[i] * x[i + 2]
    return bends, misfit, np.log(pivots).sum(axis=0)
