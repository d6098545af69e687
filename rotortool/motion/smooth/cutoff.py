"""Chooses a track's cutoff from its spectrum.

The spectrum is fitted as motion, which falls steeply above some frequency, plus noise, of which
each sample may remember a part of the one before. Real noise does, and a method that takes it for
white keeps most of it. What stands above the fitted noise is motion, and the cutoff is the one
that leaves the least error, in the pose and in its velocity together.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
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

# A shape that is less likely than the best by e to this power has no say.
NEGLIGIBLE = 20.0

# The median of squared noise is 0.79 of its mean on three axes, and 0.45 on one. Real noise comes
# and goes, so half of that is allowed.
QUIET = 0.2


def best_cutoff(changes: Floats, steps: Floats, breaks: Mask) -> float:
    """In cycles a step, for `changes` of shape (channels, n) over `steps`.

    The channels are pooled, so the axes that they are measured along do not matter. A track that is
    too short to judge, or has no noise, gets `NYQUIST`.
    """
    if np.count_nonzero(~breaks) < SHORTEST_PIECE:
        return NYQUIST
    changes, step = _evened(changes, steps, breaks)
    models = _models(min(PIECE, 1 << (changes.shape[1].bit_length() - 1)))
    power = _spectrum(changes, models)
    if not (np.isfinite(power).all() and power.all()):
        return NYQUIST
    noise = _noise(power, models)
    fitted_share = float(noise @ models.bending / (power @ models.bending))
    noise *= min(_steady_share(changes) / fitted_share, 1.0)
    errors = models.losses @ np.maximum(power - noise, 0) + models.leaks @ noise
    best = float(CUTOFFS[errors.prod(axis=0).argmin()])
    return best if best == NYQUIST else min(best / step, NYQUIST)


def _evened(changes: Floats, steps: Floats, breaks: Mask) -> tuple[Floats, float]:
    """The changes as if every step were the mean step, with the noise as it is; and that step."""
    if breaks.any():
        changes, steps = changes[:, ~breaks], steps[~breaks]
    step = float(steps.mean())
    uneven = np.flatnonzero(np.abs(steps - step) > EVEN * step)
    around = (uneven + np.arange(-NEARBY, NEARBY + 1)[:, None]).clip(0, len(steps) - 1)
    velocities = changes[:, around].sum(axis=1) / np.maximum(steps[around].sum(axis=0), step)
    changes = changes.copy() if len(uneven) else changes
    changes[:, uneven] -= velocities * (steps[uneven] - step)
    return changes, step


def _steady_share(changes: Floats) -> float:
    """How much of a track's bending may be noise, to judge by its quieter moments.

    A head that darts and rests has the spectrum of noise with a long memory, and a blow has that of
    white noise. But noise never rests.
    """
    bends = np.diff(changes)
    squares = np.einsum("cn,cn->n", bends, bends)
    moving = squares[squares > 0]
    median = np.partition(moving, len(moving) // 2)[len(moving) // 2] if len(moving) else 0.0
    return float(median / QUIET / squares.mean())


class _Models(NamedTuple):
    """All that depends on the length of a piece alone. Spectra are of the changes, by band."""

    taper: Floats
    firsts: Indices  # the first frequency of each band
    widths: Indices
    bending: Floats  # the mean square bend for a unit of power
    noises: Floats  # (shapes, bands): the noise in each shape of spectrum,
    inverses: Floats  # one over the whole of it,
    volumes: Floats  # the sum of its logarithms,
    doubts: Floats  # and what speaks against it beforehand
    losses: Floats  # (2, cutoffs, bands): the error in pose and velocity for a unit of motion,
    leaks: Floats  # and for a unit of noise


@cache
def _models(length: int) -> _Models:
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
    noises = np.broadcast_to(noises[:, None, None, None], wholes.shape).reshape(-1, len(widths))
    wholes = wholes.reshape(noises.shape)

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
        1 / wholes,
        np.log(wholes) @ widths,
        DOUBT * np.square(MEMORIES).repeat(len(wholes) // len(MEMORIES)),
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


def _spectrum(changes: Floats, models: _Models) -> Floats:
    """The power in each band, summed over pieces that overlap."""
    pieces = changes.take(_pieces(changes.shape[1], len(models.taper)), axis=1)
    pieces -= pieces.mean(axis=2, keepdims=True)
    pieces *= models.taper
    waves = np.fft.rfft(pieces).view(np.float64)
    squares = np.einsum("cpf,cpf->f", waves, waves)
    spectrum: Floats = np.add.reduceat(squares, 2 * models.firsts) / models.widths
    return spectrum


@lru_cache(maxsize=4)
def _pieces(count: int, length: int) -> Indices:
    """The samples of each piece. The ends are mirrored, or the taper would hide what they hold."""
    stride = length // 2 if count < MANY_PIECES * length else length - length // 8
    starts = np.linspace(0, count, -(-count // stride) + 1).astype(np.intp)
    mirrored = np.pad(np.arange(count), length // 2, mode="symmetric")
    samples: Indices = mirrored[starts[:, None] + np.arange(length)]
    return samples


def _noise(spectrum: Floats, models: _Models) -> Floats:
    """The noise in each band: that of every shape, averaged by Whittle's likelihood."""
    count = models.widths.sum()
    scales = models.inverses @ (spectrum * models.widths) / count
    surprise = (count * np.log(scales) + models.volumes) / TEMPERING + models.doubts
    likely = np.flatnonzero(~(surprise > surprise.min() + NEGLIGIBLE))
    weights = np.exp(surprise.min() - surprise[likely])
    noise: Floats = (weights * scales[likely]) @ models.noises[likely] / weights.sum()
    return noise
