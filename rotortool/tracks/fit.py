"""How well a table's first rows bear out a reading of its columns."""

from functools import cached_property

import numpy as np

from rotortool.algebras import measured
from rotortool.layouts import matrix
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.layouts.matrix import MATRIX
from rotortool.motion.poses import Floats
from rotortool.tracks.sheet import Sheet
from rotortool.tracks.track import Track

NEAR_UNIT = 0.05
"""The median misfit up to which a reading fits. Two decimals of rounding give 0.01."""

_CLEARLY = 10
"""How many times smaller one misfit must be than another to count as better."""
_ROUNDING = 1e-14


class Fit:
    """A reading, and how far from a rotor it makes each of the first rows."""

    def __init__(self, sheet: Sheet, track: Track) -> None:
        self.track = track
        self.values = sheet.samples(track.rotation_slots)

    @cached_property
    def misfits(self) -> Floats:
        """For each row a drift that does not grow with a translation; NaN if it is missing."""
        if self.values is None:
            return np.array([np.inf])
        layout, values = self.track.layout, self.values
        with np.errstate(all="ignore"):
            if layout is MATRIX:
                misfits = matrix.drift(values)
            elif layout.signature == PGA3:
                both = np.asarray(DUAL_QUATERNION.from_blades(layout.to_blades(values)))
                real, dual = both[:4], both[4:]
                skew = (real * dual).sum(axis=0) / (np.linalg.norm(dual, axis=0) + 1e-300)
                misfits = np.hypot((real * real).sum(axis=0) - 1, skew)
            elif layout.signature == VGA3:
                misfits = np.abs((values * values).sum(axis=0) - 1)
            else:
                size = np.maximum((values * values).sum(axis=0), 1)
                misfits = measured.drift(layout.signature, values, backend="numpy") / size
        return np.where(values.any(axis=0), misfits, np.nan)

    @cached_property
    def typical(self) -> float:
        """The median misfit, or NaN if all the first rows are missing."""
        known = np.sort(self.misfits[~np.isnan(self.misfits)])
        return float(known[(len(known) - 1) // 2]) if len(known) else np.nan

    @property
    def fits(self) -> bool:
        """Whether most rows are near-unit."""
        return self.typical <= NEAR_UNIT

    def beats(self, other: "Fit") -> bool:
        """Whether it is clearly the better one in most of the rows that tell the two apart."""
        mine, theirs = self.misfits + _ROUNDING, other.misfits + _ROUNDING
        wins, losses = np.sum(theirs > _CLEARLY * mine), np.sum(mine > _CLEARLY * theirs)
        return bool(wins > _CLEARLY * losses)
