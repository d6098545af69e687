"""Choose a track's cutoff from its spectrum, where the user gives none.

The spectrum is fitted as motion, which falls steeply above some frequency, plus noise, of which
each sample may keep a part of the one before: its memory. Real noise does, and a method that takes
it for white keeps most of it. What stands above the fitted noise is motion, and the cutoff is the
one that leaves the least error, in the pose and in its velocity together.

No more is taken for noise than the track's quieter moments show. Still, true motion that is as
irregular as noise, such as a camera's aim from one photograph to the next, cannot be told from it.
Frequencies are in cycles a step. The constants were chosen on 18 real logs, eight of which
`benchmarks/smoothing.py` measures.

A change is the difference from one sample to the next, and a step is its duration. A piece is the
samples of one Fourier transform, a band is some neighbouring frequencies, and a shape is one
candidate spectrum of motion plus noise.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.bodies import Bodies
from rotortool.motion.smooth.lowpass import NYQUIST, gain

# The spectrum is averaged over pieces of this many samples, or of as many as a short track has.
PIECE = 512
SHORTEST_PIECE = 16

# Pieces overlap by half, to make the most of a track. From this many on, speed matters more.
MANY_PIECES = 12

# In cycles a step. A piece holds two periods of it, and cannot show what lies below.
LOWEST_CUTOFF = 2 / PIECE
CUTOFFS = np.geomspace(LOWEST_CUTOFF, NYQUIST, 85)

# Neighbouring frequencies are pooled in bands, at most this many.
BANDS = 40

# The shapes that are tried. Optical trackers have a memory of 0.88. With more it is a random walk,
# which cannot be told from motion. Motion is flat up to a knee, and then falls as a power of the
# frequency, to meet the noise at a crossing.
MEMORIES = (0.0, 0.2, 0.35, 0.5, 0.62, 0.72, 0.8, 0.86, 0.9)
SLOPES = np.array([3.0, 4.0, 6.0, 8.0])
KNEES = np.geomspace(1 / PIECE, 0.25, 6)
CROSSINGS = np.geomspace(LOWEST_CUTOFF, 2 * NYQUIST, 25)

# Steps on each side whose mean velocity carries a track across an uneven step.
NEARBY = 4

# A step within this fraction of the mean step is even: the rest is the rounding of the clock.
EVEN = 0.05

# No shape is just right, so the likelihood is too sure of itself. Its logarithm is divided by this.
TEMPERING = 2.0

# Where a short track cannot tell memory from slight motion, it is better to keep the motion. The
# odds of a shape start out lower by e to this power, times its memory squared.
DOUBT = 1.5

# A shape that is less likely than the best by e to this power has no say. It spares the processor
# the numbers too small to be normal, on which it is slow.
NEGLIGIBLE = 100.0

# The median of squared noise is 0.79 of its mean on three axes, and 0.45 on one. Real noise comes
# and goes, so half of that is allowed.
QUIET = 0.2

# The likelihoods of all shapes for so many spectra stay in the processor's cache.
_FITTED_AT_ONCE = 8


def best_cutoffs(changes: Floats, steps: Floats, runs: Bodies) -> Floats:
    """Return the cutoff of each of some `runs` of steps, in cycles a typical step.

    `changes` is (channels, n), and is overwritten. `steps`, (n,), are their durations in typical
    steps. The channels are pooled, so the axes that they are measured along do not matter. A run
    that is too short to judge, or has no noise, gets `NYQUIST`.
    """
    sizes, cutoffs = runs.sizes, np.full(len(runs.sizes), NYQUIST)
    if sizes.max(initial=0) < SHORTEST_PIECE:
        return cutoffs
    mean_steps = runs.reduce(np.add, steps) / np.maximum(sizes, 1)
    _make_even(changes, steps, mean_steps, runs)
    bends = np.diff(changes)
    bending = np.einsum("cn,cn->n", bends, bends)
    lengths = np.minimum(PIECE, 1 << np.log2(np.maximum(sizes, 1)).astype(np.intp))
    for length in set(lengths[sizes >= SHORTEST_PIECE].tolist()):
        models, chosen = _models(length), np.flatnonzero(lengths == length)
        power = _spectra(changes, runs.starts[chosen], sizes[chosen], models)
        has_noise = np.isfinite(power).all(axis=1) & power.all(axis=1)
        power, chosen = power[has_noise], chosen[has_noise]
        batches = (power[i : i + _FITTED_AT_ONCE] for i in range(0, len(power), _FITTED_AT_ONCE))
        noise = np.concatenate([power[:0], *(_noise(batch, models) for batch in batches)])
        edges = zip(runs.starts[chosen].tolist(), runs.stops[chosen].tolist(), strict=True)
        steady_shares = np.array([_steady_share(bending[a : b - 1]) for a, b in edges])
        fitted_shares = noise @ models.bending / (power @ models.bending)
        noise *= np.minimum(steady_shares / fitted_shares, 1.0)[:, None]
        errors = models.losses @ np.maximum(power - noise, 0).T + models.leaks @ noise.T
        best = CUTOFFS[errors.prod(axis=0).argmin(axis=0)]
        in_typical_steps = np.minimum(best / mean_steps[chosen], NYQUIST)
        cutoffs[chosen] = np.where(best == NYQUIST, NYQUIST, in_typical_steps)
    return cutoffs


def _make_even(changes: Floats, steps: Floats, mean_steps: Floats, runs: Bodies) -> None:
    """Make the changes what they would be if every step were its run's mean. The noise stays.

    `changes`, (channels, n), is altered in place. `steps` is (n,), and `mean_steps` has one for
    each of the `runs`.
    """
    means = runs.spread(mean_steps)
    uneven = np.flatnonzero(np.abs(steps - means) > EVEN * means)
    (first, stop), means = runs.bounds(uneven), means[uneven]
    around = (uneven + np.arange(-NEARBY, NEARBY + 1)[:, None]).clip(first, stop - 1)
    velocities = changes[:, around].sum(axis=1) / np.maximum(steps[around].sum(axis=0), means)
    changes[:, uneven] -= velocities * (steps[uneven] - means)


def _steady_share(bending: Floats) -> float:
    """How much of a track's bending may be noise, to judge by its quieter moments.

    `bending` has the square of each second difference. A head that darts and rests has the spectrum
    of noise with a long memory, and a blow has that of white noise. But noise never rests.
    """
    moving = bending[bending > 0]
    if not len(moving):
        return np.nan
    moving.partition(len(moving) // 2)
    return float(moving[len(moving) // 2] / QUIET / (bending.sum() / len(bending)))


class _Models(NamedTuple):
    """The tables that depend only on the length of a piece. Spectra are of the changes, by band."""

    taper: Floats  # (length,): the window by which a piece is multiplied
    firsts: Indices  # the first frequency of each band
    widths: Indices  # the number of frequencies in each band
    bending: Floats  # the mean square bend for a unit of power
    noises: Floats  # (memories, bands): the spectrum of each kind of noise
    inverses: Floats  # (bands, shapes): one over each shape of spectrum, with motion and noise,
    penalties: Floats  # and what speaks against that shape, whatever the data
    losses: Floats  # (2, cutoffs, bands): the error in pose and velocity for a unit of motion,
    leaks: Floats  # and for a unit of noise


@cache
def _models(length: int) -> _Models:
    """Return the tables for pieces of `length` samples."""
    firsts = np.unique(np.geomspace(1, length // 2, BANDS).astype(int))
    widths = np.diff(firsts, append=length // 2 + 1)
    frequencies = np.arange(1, length // 2 + 1) / length
    differencing = (2 * np.sin(np.pi * frequencies)) ** 2

    def pooled(spectra: Floats) -> Floats:
        return np.add.reduceat(spectra, firsts - 1, axis=-1)

    noises, motions = (pooled(x * differencing) / widths for x in _shapes(frequencies))
    memory, crossing = np.ix_(range(len(MEMORIES)), range(len(CROSSINGS)))
    levels = _remembering(np.array(MEMORIES)[memory], np.minimum(CROSSINGS[crossing], NYQUIST))
    wholes = noises[:, None, None, None] + levels[:, None, None, :, None] * motions
    wholes = wholes.reshape(-1, len(widths))
    doubts = DOUBT * np.square(MEMORIES).repeat(len(wholes) // len(MEMORIES))

    gains = gain(frequencies, CUTOFFS[:, None])
    measures = np.stack([1 / differencing, np.ones_like(differencing)])[:, None]
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    losses, leaks = pooled((1 - gains) ** 2 * measures), pooled(gains**2 * measures)
    return _Models(
        taper,
        firsts,
        widths,
        pooled(differencing),
        noises,
        np.ascontiguousarray(1 / wholes.T),
        np.log(wholes) @ widths / TEMPERING + doubts,
        losses,
        leaks,
    )


def _shapes(frequencies: Floats) -> tuple[Floats, Floats]:
    """Spectra of noise, (memories, n), and of motion, which is 1 at its crossing: (…, n)."""
    slopes, knees, crossings, at = np.ix_(SLOPES, KNEES, CROSSINGS, frequencies)
    motions = (1 + (crossings / knees) ** slopes) / (1 + (at / knees) ** slopes)
    return _remembering(np.array(MEMORIES)[:, None], frequencies), motions


def _remembering(memory: Floats, frequencies: Floats) -> Floats:
    """The spectrum of noise that keeps this part of the sample before."""
    spectrum: Floats = 1 / (1 + memory**2 - 2 * memory * np.cos(2 * np.pi * frequencies))
    return spectrum


def _spectra(changes: Floats, starts: Indices, sizes: Indices, models: _Models) -> Floats:
    """(runs, bands): the power of some runs of steps, each summed over pieces that overlap.

    Each run has `sizes` columns of `changes`, (channels, n), from its entry in `starts`. `models`
    gives the length of a piece, its taper and the bands.
    """
    runs = zip(starts.tolist(), sizes.tolist(), strict=True)
    samples = [start + _pieces(size, len(models.taper)) for start, size in runs]
    pieces = changes.take(np.concatenate(samples), axis=1)
    pieces -= pieces.mean(axis=2, keepdims=True)
    pieces *= models.taper
    waves = np.fft.rfft(pieces).view(np.float64)
    by_band = np.add.reduceat(np.einsum("cpf,cpf->pf", waves, waves), 2 * models.firsts, axis=1)
    firsts = Bodies.of_sizes(np.array(list(map(len, samples)))).starts
    spectra: Floats = np.add.reduceat(by_band, firsts) / models.widths
    return spectra


@lru_cache(maxsize=16)
def _pieces(count: int, length: int) -> Indices:
    """Return the indices, (pieces, length), of overlapping pieces that cover `count` samples.

    The ends are mirrored, or the taper would hide what they hold.
    """
    stride = length // 2 if count < MANY_PIECES * length else length - length // 8
    starts = np.linspace(0, count, -(-count // stride) + 1).astype(np.intp)
    mirrored = np.pad(np.arange(count), length // 2, mode="symmetric")
    samples: Indices = mirrored[starts[:, None] + np.arange(length)]
    return samples


def _noise(spectra: Floats, models: _Models) -> Floats:
    """(runs, bands): the noise of every shape of spectrum, averaged by Whittle's likelihood.

    `spectra`, (runs, bands), are the measured ones, and `models` has the shapes to try on them.
    """
    count = models.widths.sum()
    scales = (spectra * (models.widths / count)) @ models.inverses
    weights = np.log(scales)
    weights *= -count / TEMPERING
    weights -= models.penalties
    weights -= weights.max(axis=1, keepdims=True)
    np.exp(np.maximum(weights, -NEGLIGIBLE, out=weights), out=weights)
    scales *= weights
    by_memory = scales.reshape(len(spectra), len(MEMORIES), len(models.penalties) // len(MEMORIES))
    noise: Floats = by_memory.sum(axis=2) @ models.noises / weights.sum(axis=1, keepdims=True)
    return noise
