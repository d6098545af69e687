"""Measure how well a table's first rows bear out a reading of its columns.

A reading is a candidate `Track`, and its misfit in a row is that row's distance from a unit rotor.
The searches by name and by data use this to accept readings and to choose among them.

A track is the slots (columns, or numbers within packed cells) that hold one body's rotor. A role is
what a slot means, such as `qw`. A layout is a way in which columns hold a rotor, such as a
quaternion or a matrix. A quaternion's parts are its four numbers.
"""

from functools import cached_property

import numpy as np

from rotortool.algebras import matrices, measured
from rotortool.array_types import Floats
from rotortool.layouts.dual_quaternion import DUAL_QUATERNION
from rotortool.layouts.layout import PGA3, VGA3
from rotortool.layouts.matrix import MATRIX
from rotortool.layouts.quaternion import QUATERNION
from rotortool.layouts.rot6d import Rot6d
from rotortool.tracks.preview import TablePreview
from rotortool.tracks.track import Track

NEAR_UNIT = 0.05
"""The median misfit up to which a reading fits. Two decimals of rounding give 0.01."""

_CLEARLY = 10
"""How many times smaller one misfit must be than another to count as better."""
_ROUNDING = 1e-14
"""The misfit that float64 alone explains. Smaller ones do not differ."""
_SOME_ROWS = 0.05
"""The share of rows that shows a column to matter. A log may be at rest in all the others."""


def last_place(values: Floats) -> float:
    """Return the unit of the last decimal that some numbers have, from 0.01 down to 1e-6."""
    values = values[np.isfinite(values)]
    decimals = (d for d in range(2, 7) if np.allclose(values, values.round(d), 0, 1e-7))
    return 10.0 ** -next(decimals, 6)


class Fit:
    """A reading, and how far from a rotor it makes each of the first rows.

    `track` is the reading, and `preview` has the numbers of the table's first rows.
    """

    def __init__(self, preview: TablePreview, track: Track) -> None:
        self.track = track
        self.values = preview.samples(track.rotation_slots)
        """The first rows as (roles, n), or None if a slot is not numeric."""

    @cached_property
    def misfits(self) -> Floats:
        """For each row a drift that does not grow with a translation; NaN if it is missing."""
        if self.values is None:
            return np.array([np.inf])
        layout, values = self.track.layout, self.values
        with np.errstate(all="ignore"):
            if layout is MATRIX:
                misfits = matrices.drift(values)
            elif isinstance(layout, Rot6d):
                misfits = layout.drift(values, "numpy")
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

    @cached_property
    def is_evidence(self) -> bool:
        """Whether a good fit says anything.

        It does not if a quaternion owes its length to one column that stays near 1, such as a
        status, or to a unit vector beside a column that is near 0. Nor does a matrix that stays
        the identity, as a covariance may. Two vectors must be at right angles by products that
        cancel, and not for lying along two axes.
        """
        if isinstance(self.track.layout, Rot6d) and self.values is not None:
            with np.errstate(all="ignore"):
                return self._is_better_than(abs(self.values[:3] * self.values[3:]).sum(axis=0))
        if self.track.layout is MATRIX:
            return self.values is not None and not self.is_identity
        if self.track.layout is not QUATERNION or self.values is None:
            return self.values is not None
        with np.errstate(all="ignore"):
            alone = self._is_better_than(np.abs(self._squares.max(axis=0) - 1))
        return alone and not (self._is_idle(0) or self._is_idle(3))

    def _is_idle(self, part: int) -> bool:
        """Whether the other three parts make a unit vector, and this adds less than the misfit.

        `part` is the index of one of the quaternion's columns, from the left.
        """
        small = 2 * np.sum(self._squares[part] > self.typical) < np.sum(~np.isnan(self.misfits))
        return bool(small) and self._needed == [index != part for index in range(4)]

    @property
    def is_identity(self) -> bool:
        """Whether it stays at no rotation exactly. A quaternion has its 1 first or last."""
        ones = (self._squares[:, ~np.isnan(self.misfits)] == 1).all(axis=1)
        if self.track.layout is MATRIX:
            return self.typical == 0 and bool(ones[::4].all())
        return self.typical == 0 and bool(ones[0] or ones[-1])

    @cached_property
    def is_constant(self) -> bool:
        """Whether no value changes its size by more than drift explains."""
        known = self._squares[:, ~np.isnan(self.misfits)]
        with np.errstate(all="ignore"):
            return bool((np.abs(known - known[:, :1]) <= _CLEARLY * self.typical).all())

    @property
    def is_beyond_chance(self) -> bool:
        """Whether rounding explains the misfit, or all the parts vary by far more than it."""
        known = self._squares[:, ~np.isnan(self.misfits)]
        if self.track.layout is not QUATERNION or self.typical <= last_place(np.sqrt(known)):
            return True
        return all(self._needed) and bool(known.std(axis=1).sum() > _CLEARLY * self.typical)

    @cached_property
    def _squares(self) -> Floats:
        """The squared values, (slots, n), with the slots from left to right."""
        assert self.values is not None
        with np.errstate(all="ignore"):
            return self.values[np.argsort(self.track.rotation_slots)] ** 2

    @cached_property
    def _needed(self) -> list[bool]:
        """For each part of a quaternion, whether the length would be clearly wrong without it."""
        with np.errstate(all="ignore"):
            rests = self._squares.sum(axis=0) - self._squares
            return [self._is_better_than(np.abs(rest - 1)) for rest in rests]

    def _is_better_than(self, misfits: Floats) -> bool:
        """Whether these other misfits are clearly larger than its own in more than a few rows.

        `misfits` is (n,), with one for each of the first rows.
        """
        wins = misfits > _CLEARLY * (np.maximum(self.misfits, self.typical) + _ROUNDING)
        return bool(wins.sum() > _SOME_ROWS * np.count_nonzero(~np.isnan(self.misfits)))

    def beats(self, other: "Fit") -> bool:
        """Whether it is clearly the better one in most of the rows that tell the two apart.

        `other` is a rival reading of the same rows.
        """
        mine, theirs = self.misfits + _ROUNDING, other.misfits + _ROUNDING
        wins, losses = np.sum(theirs > _CLEARLY * mine), np.sum(mine > _CLEARLY * theirs)
        return bool(wins > _CLEARLY * losses)
