"""How far the clock of a take is from that of its reference, for `--time-offset auto`.

The angular speed is the same in every frame and on every mount. Its correlation at all lags gives a
few candidates. Each is refined, and judged, by the angular velocity, which differs between two
sensors on one body by a constant turn only. The two clocks are taken to run at the same speed.

Times are in seconds. A window is the short time over which one turn is measured. A turn is a
bivector in the body's frame. `ours` are the take's turns and `theirs` the reference's, in the same
windows, and NaN in a gap. A lag is one of the evenly spaced offsets that are tried first.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats, Indices
from rotortool.motion.comparison.pairs import UnsettledError
from rotortool.motion.comparison.series import PoseSeries
from rotortool.motion.comparison.speeds import (
    LAGS_PER_WINDOW,
    Speeds,
    correlations,
    main_part,
    turns,
)
from rotortool.motion.poses import finite_rows

# A turn is measured over this many seconds: long enough to rise above a tracker's jitter, and
# short enough to keep the detail of a hand's motion. Slow logs and short ones get another.
WINDOW = 0.2
FEWEST_WINDOWS = 10

# On real logs true pairs correlate at 0.8 and more, but so may unrelated ones over a short overlap.
LEAST_CORRELATION = 0.5
CANDIDATES = 8

# The share of the turning that a constant mount leaves unexplained. On real logs it is at most 0.44
# for true pairs, and over 1 for unrelated ones.
MOST_MISFIT = 0.7

# Little motion fits by chance. In 300 pairs of unrelated smooth motions of 3 to 90 s, the misfit
# was never under 0.04, and −log(misfit) × changes never over 31. Real pairs give 200 and more.
BEYOND_CHANCE = 0.025
EVIDENCE = 32

# A second offset is as good as the best if its misfit is less than this many times as large. Below
# EXACT, misfits come from interpolation, and tell nothing apart.
RIVAL = 1.5
EXACT = 0.04

# The windows that judge an offset overlap. Their number is irrational so that they start at every
# phase between two samples: interpolation averages noise away at some phases, which would win.
WINDOWS_AT_ONCE = 4 * math.pi
MOST_WINDOWS = 5_000

# Each round narrows the search by the golden ratio. The rough ones tell the candidates apart.
ROUGH_ROUNDS, FINE_ROUNDS = 12, 16


class Candidate(NamedTuple):
    """A possible offset in seconds, and its misfit: the share of the turning that it leaves."""

    misfit: float
    offset: float
    changes: float
    """How many times the turning changes by its own size while the two overlap."""

    @property
    def convincing(self) -> bool:
        """Whether the fit is too good, for so much motion, to be chance."""
        if self.misfit > MOST_MISFIT:
            return False
        return self.misfit < BEYOND_CHANCE or -math.log(self.misfit) * self.changes > EVIDENCE


def time_offset(take: PoseSeries, reference: PoseSeries) -> float:
    """Return the seconds to add to the times of the take.

    Raises `UnsettledError` if the motions do not match, never change their speed, or repeat.
    """
    window = _window(take, reference)
    lag = window / LAGS_PER_WINDOW
    take, reference = main_part(take, lag), main_part(reference, lag)
    # From their own starts, times keep their digits through the search.
    starts = float(reference.times[0] - take.times[0])
    take, reference = (x.delayed(-x.times[0]) for x in (take, reference))
    ours, theirs = Speeds.of(take, window, "take"), Speeds.of(reference, window, "reference")
    lags = _peaks(correlations(ours.angles, theirs.angles)) - (len(ours.angles) - 1)
    refined = partial(_refined, take, reference, window, ours.busy)
    candidates = sorted(refined(rough, 2 * lag, ROUGH_ROUNDS) for rough in lags * lag)
    return starts + refined(_best_offset(candidates, window, starts), lag / 2, FINE_ROUNDS).offset


def _best_offset(candidates: list[Candidate], window: float, starts: float) -> float:
    """Return the offset of the best of the sorted `candidates`, if it convinces and has no rival.

    `starts` is added to the offsets that an error lists, to put them on the files' own clocks.
    """
    best = next((candidate for candidate in candidates if candidate.convincing), None)
    if best is None:
        raise _mismatch("at no offset do they turn more alike than unrelated logs may")
    limit = RIVAL * max(best.misfit, EXACT)
    rivals = [x for x in candidates if x.misfit < limit and abs(x.offset - best.offset) > window]
    if rivals:
        offsets = sorted(starts + candidate.offset for candidate in (best, *rivals))
        raise UnsettledError(
            "the motion repeats, so the time offset is ambiguous: "
            f"{', '.join(f'{offset:.3f}' for offset in offsets)} s fit alike; "
            "give the right one as --time-offset SECONDS. If the logs are of two bodies, such as "
            "a thigh and a shank, it need not be among these"
        )
    return best.offset


def _mismatch(evidence: str) -> UnsettledError:
    """Return the error that says that the motions do not match, with `evidence` as its reason."""
    return UnsettledError(
        f"the motions do not match: {evidence}; check that both are logs of one body, and the "
        "units of their clocks, or give --time-offset SECONDS"
    )


def _window(take: PoseSeries, reference: PoseSeries) -> float:
    """Return the length of a window in seconds: `WINDOW`, or less in a short log, or one step."""
    step = max(take.step, reference.step)
    duration = min(take.step * len(take), reference.step * len(reference))
    if not step or duration < FEWEST_WINDOWS * step:
        raise UnsettledError("too few poses to find the time offset; give --time-offset SECONDS")
    return max(min(WINDOW, duration / (4 * FEWEST_WINDOWS)), step)


def _peaks(scores: Floats) -> Indices:
    """Return the indices of the highest few peaks of the correlations, at least a window apart.

    `scores` has a correlation for each lag. Raises `UnsettledError` if none is `LEAST_CORRELATION`
    or more.
    """
    highest = scores.max()
    if highest < LEAST_CORRELATION:
        raise _mismatch(f"their angular speeds correlate at {highest:.2f} at best")
    peaks: list[int] = []
    padded = np.pad(scores, 1)
    left = np.where((scores >= padded[:-2]) & (scores >= padded[2:]), scores, 0)
    while len(peaks) < CANDIDATES and left.max() >= LEAST_CORRELATION:
        peak = int(left.argmax())
        peaks.append(peak)
        left[max(peak - LAGS_PER_WINDOW, 0) : peak + LAGS_PER_WINDOW + 1] = 0
    return np.array(peaks)


def _refined(
    take: PoseSeries,
    reference: PoseSeries,
    window: float,
    busy: Floats,
    rough: float,
    reach: float,
    rounds: int,
) -> Candidate:
    """Return the best candidate within `reach` seconds of the `rough` offset, after some `rounds`.

    It is judged in the windows in which the take turns, which start at the times `busy`.
    """
    busy = busy[(busy + rough >= 0) & (busy + rough + window <= reference.times[-1])]
    count = min(int(len(busy) * WINDOWS_AT_ONCE), MOST_WINDOWS)
    phases, places = np.modf(np.linspace(0, len(busy), count, endpoint=False))
    starts = busy[places.astype(np.intp)] + phases * window
    # A window that lost its partner in the course of the search would put a step in the misfit.
    ends = starts + rough + [[-reach], [reach], [window - reach], [window + reach]]
    starts = starts[np.all([reference.covers(times) for times in ends], axis=0)]
    ours = turns(take, starts, window)
    offset = _golden_minimum(
        lambda x: _misfit(ours, turns(reference, starts + x, window)),
        rough - reach,
        rough + reach,
        rounds,
    )
    theirs = turns(reference, starts + offset, window)
    our_change = _change(ours, turns(take, starts + window, window))
    their_change = _change(theirs, turns(reference, starts + offset + window, window))
    changes = min(our_change, their_change) * len(busy) * len(starts) / max(count, 1)
    return Candidate(_misfit(ours, theirs), offset, changes)


def _change(earlier: Floats, later: Floats) -> float:
    """Return how much turns, (m, k), change from one window to the next, over their spread.

    `earlier` and `later` are the turns in m windows and in those right after them. The result is 0
    if no two of them are both known.
    """
    known = finite_rows(earlier) & finite_rows(later)
    if not known.any():
        return 0.0
    spread = np.linalg.norm(earlier[known] - earlier[known].mean(axis=0), axis=1).mean()
    return float(
        np.linalg.norm((later - earlier)[known], axis=1).sum() / len(earlier) / (spread or 1)
    )


def _misfit(ours: Floats, theirs: Floats) -> float:
    """Return the share of paired turns, (m, k), that the best constant mount leaves unexplained.

    It is a ratio of mean lengths, and infinite if too few turns are known or none varies.
    """
    known = finite_rows(ours) & finite_rows(theirs)
    if known.sum() < FEWEST_WINDOWS:
        return math.inf
    # Less its mean, a turn has no gyro's bias in it.
    a, b = (x[known] - x[known].mean(axis=0) for x in (ours, theirs))
    lengths = np.linalg.norm(a, axis=1) + np.linalg.norm(b, axis=1)
    if not lengths.any():
        return math.inf
    weights = 1 / np.maximum(lengths, lengths.mean())
    left, _, right = np.linalg.svd((a * weights[:, None]).T @ b)
    return float(2 * np.linalg.norm(a @ (left @ right) - b, axis=1).sum() / lengths.sum())


def _golden_minimum(
    function: Callable[[float], float], low: float, high: float, rounds: int
) -> float:
    """Where a function with one valley is least, by golden sections.

    The search lies between `low` and `high`, and each of the `rounds` narrows it to 0.618 of its
    width.
    """
    share = (math.sqrt(5) - 1) / 2
    best = low + share * (high - low)
    least = function(best)
    for _ in range(rounds):
        trial = low + high - best
        if (value := function(trial)) < least:
            best, trial, least = trial, best, value
        low, high = (trial, high) if trial < best else (low, trial)
    return float(best)
