"""Noise added to a real log, and taken out by `smooth` and by Butterworth filters."""

import numpy as np
from scipy.signal import butter, lfilter, sosfiltfilt
from scipy.spatial.transform import Rotation

from rotortool.algebras.api import algebra
from tests.motion.takes import bare, degrees_apart, rotations_of, rotors_of, smooth

NOISE = 0.5  # degrees on each axis

# The rivals: each order is run forwards and backwards, at each fraction of the Nyquist frequency.
ORDERS = (2, 4)
RIVAL_CUTOFFS = np.geomspace(0.008, 0.98, 40)


def smoothed(times: np.ndarray, rotors: np.ndarray) -> np.ndarray:
    return smooth(bare(rotors), times).poses.rotors


def with_noise(rotors: np.ndarray, memory: float, seed: int) -> np.ndarray:
    """Add noise that keeps `memory` of the sample before, with the continuous signs rivals need."""
    shocks = np.random.default_rng(seed).normal(0, NOISE, (len(rotors) + 100, 3))
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)[100:]
    noisy = rotors_of((rotations_of(rotors) * Rotation.from_rotvec(noise, degrees=True)).as_quat())
    return noisy * np.cumprod(np.append(1, np.sign((noisy[1:] * noisy[:-1]).sum(axis=1))))[:, None]


def errors(rotors: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The root-mean-square errors in angle, and in the turn from each row to the next."""
    vga = algebra("vga3", backend="numpy")
    rotors = vga.normalize(rotors)
    turns = (vga.compose(vga.reverse(r[:-1]), r[1:]) for r in (rotors, truth))
    return np.sqrt([np.mean(x**2) for x in (degrees_apart(rotors, truth), degrees_apart(*turns))])


def trial(times: np.ndarray, truth: np.ndarray, memory: float, seed: int) -> np.ndarray:
    """The two errors of `smooth`, each over that of the rival that is best for it."""
    noisy = with_noise(truth, memory, seed)
    rivals = [
        errors(sosfiltfilt(butter(order, cutoff, output="sos"), noisy, axis=0), truth)
        for order in ORDERS
        for cutoff in RIVAL_CUTOFFS
    ]
    return errors(smoothed(times, noisy), truth) / np.min(rivals, axis=0)
