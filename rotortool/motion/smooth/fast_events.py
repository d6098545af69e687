"""Keep a smoother from flattening what is no jitter: a blow, a bounce, a gesture after a rest.

One cutoff suits most of a track, and would take these events away with the noise. They show as
samples that the filter moves much further than it moves the others. Around those the cutoff is
raised, and the track is filtered again. A spike is kept in the same way, so `repair` comes first.
`jitter.py` does not do this to a cutoff that the user gives, whose result is the plain filter's.

A signal is the m samples of some bodies' rotations or positions. A part is a run of one body's
samples with a cutoff of its own. A move is how far the filter shifts a sample, and is kept as its
square for each unit: angles or lengths.
"""

from itertools import compress

import numpy as np

from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.bodies import Bodies
from rotortool.motion.smooth.lowpass import NYQUIST
from rotortool.motion.smooth.signals import Signal

# No sample is moved by more than this many times the root mean square of the others' moves. Noise
# on three axes gets there in one sample of a million, and noise on one axis in one of a thousand.
FARTHEST = 3.3

# However rough a track is, a turn of over 10° may as well be motion that was sampled too slowly.
# Rotors change by half of their angle.
LARGEST_TURN = np.radians(10.0) / 2

# Each round raises the cutoff of an event by this factor, in so many samples on each side too.
RAISE, MARGIN = 3.0, 3

# The lowest cutoff reaches half the rate in five rounds. Then an event's flanks may need some more.
ROUNDS = 8

# Events in less than this share of the samples have not swayed the measure of the noise.
FEW = 0.01

# A move smaller than this is rounding.
ROUNDING = 1e-12

# A round filters only the samples within twice so many periods of an event, and keeps the inner
# half of them. A sample's pull falls by e^π for each period.
PERIODS = 2.5


def keeping_events(signal: Signal, cutoffs: Floats, parts: Bodies) -> Floats:
    """Return the smooth values of a signal, (channels, m), with its events kept.

    `cutoffs`, (m,), are in cycles a step. The noise is measured in each of the `parts` apart, into
    which the signal's bodies are divided. A sample that no round brings within the limit stays as
    it was.
    """
    values, bodies, cutoffs = signal.values, signal.bodies, cutoffs.copy()
    smooth, moves = signal.filtered(cutoffs)
    # A sample that repeats the one before shows no noise, and nor does one with a raised cutoff.
    shows_noise = np.append(True, signal.changes[0].any(axis=0))[: len(cutoffs)]
    shows_noise[bodies.firsts] = True
    reaches = np.ceil(PERIODS / bodies.reduce(np.minimum, cutoffs, NYQUIST)).astype(np.intp)
    limits = np.zeros_like(moves)
    owners = bodies.owners(parts.starts).clip(max=len(reaches) - 1)
    unmeasured = np.ones(len(reaches), np.bool_)
    for rounds_left in range(ROUNDS, -1, -1):
        if unmeasured.any():
            to_measure = list(compress(parts.slices(), unmeasured[owners]))
            _measure_limits(limits, moves, shows_noise, to_measure)
            limits[signal.are_angles] = np.minimum(limits[signal.are_angles], LARGEST_TURN**2)
        far = np.flatnonzero((moves > limits).any(axis=0))
        if not (len(far) and rounds_left):
            break
        reach = reaches[bodies.owners(far)]
        near = _around(far, MARGIN, bodies)
        renewed, refiltered = _around(far, reach, bodies), _around(far, 2 * reach, bodies)
        cutoffs[near] = np.minimum(RAISE * cutoffs[near], NYQUIST)
        shows_noise[near] = False
        new_smooth, new_moves = signal.only(refiltered).filtered(cutoffs[refiltered])
        places = refiltered.searchsorted(renewed)
        smooth[:, renewed] = new_smooth.take(places, axis=1)
        moves[:, renewed] = new_moves.take(places, axis=1)
        unmeasured = bodies.among(near).sizes >= np.maximum(FEW * bodies.sizes, 1)
    smooth[:, far] = values[:, far]
    return smooth


def _measure_limits(limits: Floats, moves: Floats, shows_noise: Mask, parts: list[slice]) -> None:
    """Set `limits` to the square of the farthest move that is noise, in some parts of a track.

    Both arrays are (units, m). A part in which no sample `shows_noise` keeps its limit.
    """
    for squares, unit_limits in zip(moves, limits, strict=True):
        is_noise = shows_noise & (squares > 0)
        for part in parts:
            if len(noise := squares[part][is_noise[part]]):
                unit_limits[part] = max(_limit(noise), ROUNDING**2)


def _around(samples: Indices, reach: Indices | int, bodies: Bodies) -> Indices:
    """Return the samples within `reach` of any of the sorted `samples`, in the same body."""
    first, stop = bodies.bounds(samples)
    stops = np.minimum(samples + reach + 1, stop)
    starts = np.maximum(np.maximum(samples - reach, first), np.append(0, stops[:-1]))
    return Bodies.of_sizes(stops - starts).counting(starts)


def _limit(squares: Floats) -> float:
    """Return the square of the farthest move that is noise, given the `squares` of the moves.

    The first guess comes from their median, which events cannot sway.
    """
    limit = FARTHEST**2 * float(np.partition(squares, len(squares) // 2)[len(squares) // 2])
    for _ in range(2):
        noise = squares <= limit
        limit = FARTHEST**2 * float(squares @ noise) / np.count_nonzero(noise)
    return limit
