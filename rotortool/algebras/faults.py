"""Why a row has no answer."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rotortool.kernels.scalars import Condition

Faults: TypeAlias = NDArray[np.uint8]  # one code a row; 0 is a good row


class Fault(IntEnum):
    """Why a row has no answer. NAN is a missing row, and any higher code a singular one."""

    NAN = 1
    INFINITE = 2
    NOT_INVERTIBLE = 3
    NEGATIVE = 4
    NO_ROOT = 5
    NO_LOG = 6
    NO_SPLIT = 7
    OVERFLOW = 8
    TOO_LARGE = 9
    NO_ROTOR = 10
    NO_REFLECTION = 11
    MIRROR = 12
    FLAT = 13
    NOT_RIGID = 14
    NO_MEAN = 15
    NO_NEAR_ROTOR = 16
    NO_POINT = 17

    def where(self, condition: Condition) -> Faults:
        """This code in the rows where the condition holds, and 0 in the others."""
        return np.where(condition, self, 0).astype(np.uint8)


REASONS: Mapping[int, str] = {
    Fault.NAN: "a value is not a number",
    Fault.INFINITE: "a value is infinite",
    Fault.NOT_INVERTIBLE: "it cannot be normalized: X X~ is zero or has no inverse",
    Fault.NEGATIVE: "it cannot be normalized: X X~ is negative and has no real root",
    Fault.NO_ROOT: "it is a full turn, or beyond one, with no real principal square root",
    Fault.NO_LOG: "it is a full turn, or beyond one, with no real logarithm",
    Fault.NO_SPLIT: "it has no real split into two commuting simple parts",
    Fault.OVERFLOW: "the result overflows",
    Fault.TOO_LARGE: "it is too large for its digits to settle the result",
    Fault.NO_ROTOR: "no rotor takes the one blade to the other",
    Fault.NO_REFLECTION: "it is not the product of a reflection and a rotor that commute",
    Fault.MIRROR: "the matrix is a mirror, not a rotation: its determinant is negative",
    Fault.FLAT: "the matrix is flat: its determinant is zero",
    Fault.NOT_RIGID: "it is no rigid motion: it dilates or bends space",
    Fault.NO_MEAN: "the rotors lie too far apart for a mean to be found",
    Fault.NO_NEAR_ROTOR: "it cannot be normalized: it lies too far from every rotor",
    Fault.NO_POINT: "the rotor takes the point to infinity",
}


def first(*faults: Faults) -> Faults:
    """In each row, the first fault that is set."""
    found = faults[0]
    for later in faults[1:]:
        found = np.where(found != 0, found, later)
    return found


def not_finite(x: NDArray[np.floating[Any]]) -> Faults:
    """The rows of x, of shape (..., k), that hold NaN, or else an infinity."""
    if np.isfinite(x).all():
        return np.zeros(x.shape[:-1], np.uint8)
    return first(Fault.NAN.where(np.isnan(x).any(-1)), Fault.INFINITE.where(np.isinf(x).any(-1)))
