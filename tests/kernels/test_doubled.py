"""Double-double arithmetic against exact fractions."""

import operator
from fractions import Fraction

import numpy as np
import pytest

from rotortool.kernels.doubled import Doubled


def numbers(seed):
    rng = np.random.default_rng(seed)
    hi = rng.normal(size=50) * 10.0 ** rng.integers(-3, 3, 50)
    return Doubled(hi, np.spacing(hi) * rng.uniform(-0.5, 0.5, 50))


def exact(x):
    return np.array([Fraction(hi) + Fraction(lo) for hi, lo in zip(x.hi, x.lo, strict=True)])


@pytest.mark.parametrize("op", [operator.add, operator.sub])
def test_sums_are_right_to_32_digits_of_their_terms(op):
    x, y = numbers(0), numbers(1)
    error = abs(exact(op(x, y)) - op(exact(x), exact(y)))
    assert (error <= 2.0**-104 * (abs(x.hi) + abs(y.hi))).all()


@pytest.mark.parametrize("op", [operator.mul, operator.truediv])
def test_products_and_quotients_are_right_to_31_digits(op):
    x, y = numbers(2), numbers(3)
    assert abs(exact(op(x, y)) / op(exact(x), exact(y)) - 1).max() <= 2.0**-103


def test_roots():
    x = abs(numbers(4))
    assert abs(exact(x.sqrt()) ** 2 / exact(x) - 1).max() <= 2.0**-102
    assert Doubled.of(np.zeros(1)).sqrt().hi == 0


def test_fractions_and_arrays_mix_in():
    third = np.ones(1) * Doubled.of(Fraction(1, 3))
    assert abs(exact(third * 3 - 1)[0]) <= 2.0**-104
