"""What a formula may do with a coefficient besides + - * / < >, whatever stands for it.

One formula runs on symbols (to be traced), on float64 arrays and on double-double arrays. The
Python number 0 stands for a coefficient that is zero by structure, and costs nothing.

A `Symbol` records the arithmetic that is done on it. It keeps a factor of ± a power of two pending,
and applies it only where that is needed. A `Doubled` is the sum hi + lo of two float64 arrays.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from rotortool.kernels.doubled import Doubled
from rotortool.kernels.symbols import Symbol

Scalar: TypeAlias = Any  # a Symbol, a Doubled, an array or a Python number
Condition: TypeAlias = Any  # what comparing two of them gives


def is_zero(x: Scalar) -> bool:
    """Whether x is zero by structure, in every row."""
    return isinstance(x, int | float) and x == 0


def is_nothing(magnitude: Scalar) -> Condition:
    """Return the rows in which a number that is never negative is exactly zero.

    The result is a condition, which is true in those rows.
    """
    # A comparison would divide the bound by a pending power of two, and so round it to zero.
    return multiplied_out(magnitude) < math.ulp(0)


def power_of_two(exponent: Scalar) -> Scalar:
    """Return 2^exponent, for a whole exponent from −1022 to 1023."""
    return exponent.power_of_two() if isinstance(exponent, Symbol) else np.exp2(exponent)


def leading_bit(x: Scalar) -> Scalar:
    """The largest power of two that is at most x, for x from 1 to 2^970."""
    spread = x * (2.0**52 + 1)
    return spread - spread * (1 - 2.0**-53)


def sqrt(x: Scalar) -> Scalar:
    """Return the square root, as the same kind of scalar."""
    return x.sqrt() if isinstance(x, Symbol | Doubled) else np.sqrt(x)


def multiplied_out(x: Scalar) -> Scalar:
    """Return x. A symbol has its pending power of two applied now, and not at each of many uses."""
    return x.multiplied_out() if isinstance(x, Symbol) else x


def where(condition: Condition, yes: Scalar, no: Scalar) -> Scalar:
    """Return `yes` in the rows where the condition holds, and `no` in the others."""
    if isinstance(condition, bool):
        return yes if condition else no
    if is_zero(yes) and is_zero(no):
        return 0.0
    if isinstance(condition, Symbol):
        return condition.select(yes, no)
    if isinstance(yes, Doubled) or isinstance(no, Doubled):
        yes, no = Doubled.of(yes), Doubled.of(no)
        return Doubled(np.where(condition, yes.hi, no.hi), np.where(condition, yes.lo, no.lo))
    return np.where(condition, yes, no)


def total(terms: Sequence[Scalar]) -> Scalar:
    """The sum, taken pairwise, so that its rounding error grows with log(len(terms))."""
    if len(terms) < 2:
        return terms[0] if terms else 0.0
    half = len(terms) // 2
    return total(terms[:half]) + total(terms[half:])


def rounded(x: Scalar) -> Scalar:
    """Return a `Doubled` as its nearest float64, and any other scalar as it is."""
    return x.hi if isinstance(x, Doubled) else x


def each_part(function: Callable[[Any], Any], x: Scalar) -> Scalar:
    """Apply an exact, linear map of arrays (indexing, ldexp) to an array or a Doubled.

    `function` is applied to both hi and lo of a `Doubled`. A zero by structure stays as it is.
    """
    if isinstance(x, Doubled):
        return Doubled(function(x.hi), function(x.lo))
    return x if is_zero(x) else function(x)
