"""Gaps cut into a real log, and filled by `repair` and by SciPy."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import RotationSpline, Slerp

from rotortool.motion.timing import MaxGap
from tests.motion.takes import bare, mend, rotations_of

GAP_LENGTHS = (3, 9)

# A gap starts every PERIOD samples. Each of the PERIOD ways to place them is one trial.
PERIOD = 40


class Errors(NamedTuple):
    """Root-mean-square rotation errors in degrees."""

    repair: float
    spline: float
    slerp: float


def trial(times: np.ndarray, rotors: np.ndarray, length: int, phase: int) -> Errors:
    """Cut gaps of one length into a log, and fill them in three ways."""
    starts = np.arange(PERIOD // 2 + phase, len(times) - PERIOD // 2, PERIOD)
    cut = np.zeros(len(times), dtype=bool)
    cut[starts[:, None] + np.arange(length)] = True

    damaged = bare(np.where(cut[:, None], np.nan, rotors))
    repaired = mend(damaged, times, max_gap=MaxGap(np.inf, in_samples=True)).poses.rotors

    known, truth = rotations_of(rotors[~cut]), rotations_of(rotors[cut])
    guesses = (
        rotations_of(repaired[cut]),
        RotationSpline(times[~cut], known)(times[cut]),
        Slerp(times[~cut], known)(times[cut]),
    )
    return Errors(*(rms(np.degrees((guess * truth.inv()).magnitude())) for guess in guesses))


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
