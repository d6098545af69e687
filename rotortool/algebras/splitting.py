"""The invariant decomposition of a bivector where its two parts have nearly the same square."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rotortool.algebras import formulas, rows
from rotortool.algebras.faults import Fault, Faults
from rotortool.algebras.formulas import EPS
from rotortool.algebras.multivector import Multivector
from rotortool.array_types import Floats
from rotortool.kernels.scalars import is_zero, rounded, sqrt, where

# Squares of the parts that differ by less than this, relative to the size of B, are equal to
# rounding: B is isoclinic or null, and the projectors are 0/0.
EQUAL_SQUARES = 4 * EPS
# A chosen split may miss being simple and commuting by this much, relative to the size of B.
CHOICE_DEFECT = 64 * EPS


def split(b: Multivector) -> tuple[Multivector, Multivector, Faults]:
    """(b₊, b₋, faults), with b₊² ≥ b₋²."""
    b, overall, null = rows.balanced(rows.doubled(b))
    size = rows.rounded(b).at_depth(0).size() + np.zeros(np.shape(overall))
    square = formulas.bivector_square(b)
    norm_square = square.norm_square()
    if not square.is_dual:
        # Near isoclinic, ‖B²‖² is the square of a small number, and has lost twice its digits.
        # D = conj(B²) B is that small number, and D·D = ‖B²‖² B·B.
        small = square.conjugate().multivector.times(b, 2)
        better = -small.times(~small, 0).scalar / square.a
        norm_square = where(abs(norm_square) * 4 < square.a * square.a, better, norm_square)
    distinct = rounded(norm_square) > (EQUAL_SQUARES * size) ** 2
    plus = minus = b
    if not is_zero(square.a):
        plus, minus = formulas.split(b, square, sqrt(norm_square))
    faults = np.zeros(len(distinct), np.uint8)
    if not distinct.all():
        rest = rows.take(rows.rounded(b), ~distinct)
        part, defect = rows.first_that_holds(_simple_parts(rest), EQUAL_SQUARES)
        plus, minus = rows.put(plus, ~distinct, part), rows.put(minus, ~distinct, rest - part)
        faults[~distinct] = Fault.NO_SPLIT.where(defect > CHOICE_DEFECT)
    return rows.scaled(plus, overall, null), rows.scaled(minus, overall, null), faults


def _simple_parts(b: Multivector) -> Iterator[tuple[Multivector, Floats]]:
    """Candidates for b₊, in the order of preference, each with its defect."""
    for part in _planes(b):
        rest = b - part
        defects = part.times(part, 4), rest.times(rest, 4), part.times(rest, 2)
        yield part, sum(map(rows.largest, defects), 0 * rows.largest(part))  # NaN stays NaN


def _planes(b: Multivector) -> Iterator[Multivector]:
    sig = b.sig
    yield b
    vectors = [Multivector(sig, {blade: 1.0}) for blade in sig.basis((1,))]
    # The part of B through a vector y: y⁻¹ ∧ (y·B). In an isoclinic B any y of its space will do.
    for y in (*vectors, *(vector.times(b, 1) for vector in vectors)):
        square = y.times_reverse().scalar
        if not is_zero(square):
            yield y.times(y.times(b, 1), 2) / square
    # Among null vectors there is no y⁻¹. One step of elimination on B's matrix gives a plane.
    for i, j in combinations(sig.basis((1,)), 2):
        yield _row(b, i).times(_row(b, j), 2) / (b[i | j] * sig.sign(i, j))


def _row(b: Multivector, vector: int) -> Multivector:
    """The v in B = vector ∧ v + (terms without that vector)."""
    terms = {blade ^ vector: x for blade, x in b.terms.items() if blade & vector}
    return Multivector(b.sig, {v: x * b.sig.sign(vector, v) for v, x in terms.items()})
