"""Rotors and positions behind one interface: offsets from a point, and back.

Around any one of its points a track is a curve in a flat space of offsets, where it can be fitted
and tested like any other. That is why the rules are the same in every algebra. For rotors the
offsets are bivectors in the body's own frame, log(R̃₀R), so they depend neither on where the origin
lies nor on how the axes are named. Angles and lengths are separate parts of an offset, so their
units never mix.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rotortool.algebras import engine, operations
from rotortool.algebras.api import Algebra
from rotortool.algebras.formulas import EPS
from rotortool.array_types import Floats, Indices, Mask
from rotortool.motion.poses import take


class Part(NamedTuple):
    """The columns of an offset that share a unit: half-angles in radians, or lengths.

    The lengths are the coordinates of a position, or the null bivectors of a motor.
    """

    columns: Indices
    is_angle: bool


class RotorSpace:
    """The rotors of one algebra. Arrays are (n, k); a row without a real answer is NaN."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        blades = np.eye(len(algebra.blades))
        self._sig, self._runner = algebra._sig, replace(algebra._runner, in_pipeline=True)
        self._reversal = algebra.reverse(blades).diagonal()
        self.metric = algebra.compose(blades, algebra.reverse(blades))[:, 0]
        null = self.metric[[algebra.blades.index(name) for name in algebra.bivector_blades]] == 0
        parts = Part(np.flatnonzero(~null), True), Part(np.flatnonzero(null), False)
        self.parts = [part for part in parts if len(part.columns)]

    @property
    def only_turns(self) -> bool:
        """Whether the rotors are rotations alone, which differences of coefficients can measure."""
        return bool((self.metric == 1).all())

    def dots(self, a: Floats, b: Floats) -> Floats:
        """Return the scalar part of b ã, (n,): for rotations, the cosine of half their angle."""
        dots: Floats = np.einsum("nk,nk,k->n", a, b, self.metric)
        return dots

    def opposed(self, a: Floats, b: Floats) -> Mask:
        """Mark the rows in which -b is nearer to a than b is."""
        return self.dots(a, b) < 0

    def offsets(self, origins: Floats, points: Floats, *, shortest: bool = False) -> Floats:
        """The bivectors B with point = origin exp B, or -point if that is the `shortest` way.

        Both arguments are (n, k). The result is (n, bivector blades), and holds half of each angle.
        """
        relative = self.compose(self.reverse(origins), points)
        return self._run(operations.log(EPS, shortest), relative)

    def moved(self, origins: Floats, offsets: Floats) -> Floats:
        """Return origin exp B for the bivectors B in `offsets`. It undoes the method `offsets`."""
        return self.compose(origins, self.exp(offsets))

    def exp(self, bivectors: Floats) -> Floats:
        """Return the rotors exp B, (n, k), of bivectors, (n, bivector blades)."""
        return self._run(operations.EXP, bivectors)

    def between(self, a: Floats, b: Floats, fractions: Floats) -> Floats:
        """Points on the screw from a to b, with their signs as they are.

        `fractions`, (n,), are 0 at a and 1 at b. The result is (n, k).
        """
        return self._run(operations.interpolate(EPS, False), a, b, fractions[:, None])

    def compose(self, a: Floats, b: Floats) -> Floats:
        """Return the products a b, (n, k), which act as b and then a."""
        return self._run(operations.COMPOSE, a, b)

    def reverse(self, rotors: Floats) -> Floats:
        """Return the reverses R̃, (n, k), which are the inverses of unit rotors."""
        reversed_rotors: Floats = rotors * self._reversal
        return reversed_rotors

    def nearest(self, points: Floats) -> Floats:
        """Return the unit rotors that are nearest to some coefficients."""
        return self._run(operations.normalize(EPS, False), points)

    def _run(self, operation: operations.Operation, *operands: Floats) -> Floats:
        """Evaluate an operation on arrays (n, k).

        Unlike the methods of `Algebra` this never warns, and keeps each column contiguous.
        """
        result = np.empty((engine.width(self._sig, *operation.gives), len(operands[0])))
        operation = operation if self._sig.has_boosts else _careful_near_the_cut(operation)
        engine.evaluate(self._sig, operation, [x.T for x in operands], [result], self._runner)
        return result.T


@cache
def space_of(name: str, backend: str = "numpy") -> RotorSpace:
    """Return the rotors of the named algebra. Their operations use the calling thread alone.

    `backend` names what runs them, "numpy" or "numba". Each space is made once, and shared.
    """
    return RotorSpace(Algebra(name, backend, threads=1))


@cache
def _careful_near_the_cut(operation: operations.Operation) -> operations.Operation:
    """Return the operation without the forms that lie between the fast one and the careful one.

    A step of nearly a full turn lies near the logarithm's branch cut. It is rare, so it can afford
    the form that rounds best.
    """
    return replace(operation, wide=(), in_four=None)


class PositionSpace:
    """Points in three dimensions, with the methods of `RotorSpace`."""

    parts = (Part(np.arange(3), False),)

    def opposed(self, a: Floats, b: Floats) -> Mask:
        """Mark no row: unlike a rotor, a position has no second sign."""
        return np.zeros(len(a), dtype=np.bool_)

    def offsets(self, origins: Floats, points: Floats, *, shortest: bool = False) -> Floats:
        """Return the vectors from `origins` to `points`, (n, 3). `shortest` changes nothing."""
        return points - origins

    def moved(self, origins: Floats, offsets: Floats) -> Floats:
        """Return the `origins` shifted by the `offsets`, (n, 3)."""
        return origins + offsets

    def between(self, a: Floats, b: Floats, fractions: Floats) -> Floats:
        """Return the points, (n, 3), at `fractions`, (n,), of the straight way from a to b."""
        return a + fractions[:, None] * (b - a)


Space = RotorSpace | PositionSpace
POSITIONS = PositionSpace()


class Chart(NamedTuple):
    """The points around each of many origins, as offsets. The origins run along the last axis."""

    offsets: Floats  # (points, channels, origins); zero where there is no logarithm
    real: Mask  # (points, origins): there is one
    folded: Mask  # (points, origins): over half a turn away, where a chart distorts and wraps


def chart(
    space: Space, origins: Floats, points: Floats, rows: Indices, *, shortest: bool = False
) -> Chart:
    """Return `points[rows]` as offsets from `origins`, (m, k), for `rows` of shape (n, m).

    Column j of `rows` holds the rows of `points` that are seen from origin j. With `shortest`, each
    rotor is taken with the sign that is nearer to its origin.
    """
    around = take(points, rows.ravel())
    centres = np.tile(origins.T, len(rows)).T
    flat = space.offsets(centres, around, shortest=shortest)
    offsets = np.ascontiguousarray(flat.reshape(*rows.shape, flat.shape[1]).transpose(0, 2, 1))
    real = np.asarray(np.isfinite(offsets).all(axis=1))
    if not real.all():
        offsets = np.where(real[:, None], offsets, 0.0)
    return Chart(offsets, real, space.opposed(centres, around).reshape(rows.shape))
