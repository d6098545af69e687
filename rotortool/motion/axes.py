"""A change from one set of axes to another, for `convert --from-axes` and `--to-axes`.

It only reorders and negates coordinates, so it rounds nothing. Adding 0.0 turns -0.0 into 0.0.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rotortool.array_types import Floats

_DIRECTIONS = {"R": (0, 1), "L": (0, -1), "U": (1, 1), "D": (1, -1), "B": (2, 1), "F": (2, -1)}
"""The line along which each letter points, and which way."""


class AxisChange(NamedTuple):
    """A signed permutation C, which gives a vector's new coordinates from its old ones."""

    sources: tuple[int, ...] = (0, 1, 2)
    """For each new axis, the old one that lies along it."""
    signs: tuple[int, ...] = (1, 1, 1)
    """For each new axis, −1 if that points the other way."""

    @classmethod
    def between(cls, old: str, new: str) -> "AxisChange":
        """Return the change between two bases, each spelled as where x, y and z point.

        The letters stand for right, left, up, down, back and forward, as in "FLU". `old` is the
        basis that coordinates are in, and `new` the one that they are wanted in.
        """
        olds = {_DIRECTIONS[letter][0]: (i, _DIRECTIONS[letter][1]) for i, letter in enumerate(old)}
        news = [_DIRECTIONS[letter] for letter in new]
        return cls(
            tuple(olds[line][0] for line, _ in news),
            tuple(olds[line][1] * sign for line, sign in news),
        )

    @property
    def matrix(self) -> Floats:
        """The matrix C, (3, 3)."""
        return self.vectors(np.eye(3))

    @property
    def handedness(self) -> int:
        """The determinant of C: −1 between a left-handed and a right-handed basis."""
        return round(float(np.linalg.det(self.matrix)))

    def vectors(self, values: Floats) -> Floats:
        """Return C v, for vectors (3, ...) whose first axis has x, y and z."""
        pairs = zip(self.sources, self.signs, strict=True)
        return np.array([sign * values[source] + 0.0 for source, sign in pairs])

    def axial_vectors(self, values: Floats) -> Floats:
        """Return det(C) C v for axes of rotation, (3, ...), which a mirror reverses."""
        return self.handedness * self.vectors(values) + 0.0

    def blades(self, names: Sequence[str], values: Floats | Sequence[Floats]) -> list[Floats]:
        """Return the coefficients of a multivector once C is applied to e1, e2 and e3.

        `values` has an array for each of the blades `names`, such as `e31` or `e0123`. The result
        is in the same order.
        """
        places = {frozenset(name): index for index, name in enumerate(names)}
        result = list(values)
        for name, old in zip(names, values, strict=True):
            image, sign = name[0], 1
            for digit in name[1:]:
                axis, flip = self.target(int(digit) - 1) if digit != "0" else (-1, 1)
                image, sign = image + str(axis + 1), sign * flip
            place = places[frozenset(image)]
            result[place] = sign * _parity(image) * _parity(names[place]) * old + 0.0
        return result

    def target(self, old_axis: int) -> tuple[int, int]:
        """Return the new axis that lies along an old one, and its sign. Axes count from 0."""
        new_axis = self.sources.index(old_axis)
        return new_axis, self.signs[new_axis]


SAME_AXES = AxisChange()


def _parity(blade: str) -> int:
    """The sign that a blade gains when its vectors are sorted."""
    return -1 if sum(a > b for a, b in combinations(blade[1:], 2)) % 2 else 1
