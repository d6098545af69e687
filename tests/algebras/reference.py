"""A slow reference in 40-digit arithmetic that shares no code and no method with the package.

Products come from sorting the digits of blade names. exp is its Taylor series, sqrt is the
Denman–Beavers iteration, and log is the series of 2 artanh after repeated roots.
"""

from functools import cache
from itertools import combinations

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 40
ULP = 2.0**-52
SIGNATURES = [
    (p, q, n - p - q) for n in range(2, 6) for p in range(n + 1) for q in range(n + 1 - p)
]


@cache
def metric(signature):
    """Each basis vector's digit and square."""
    p, q, r = signature
    return {str(i): x for i, x in enumerate([0] * r + [1] * p + [-1] * q, 0 if r else 1)}


@cache
def blades(signature, *grades):
    """Blades as strings of digits, in column order."""
    found = ["".join(digits) for k in grades for digits in combinations(metric(signature), k)]
    return ["31" if (signature, blade) == ((3, 0, 1), "13") else blade for blade in found]


@cache
def simplify(signature, digits):
    """(sign, sorted digits) of a product of basis vectors."""
    for i in range(len(digits) - 1):
        head, (a, b), tail = digits[:i], digits[i : i + 2], digits[i + 2 :]
        if a >= b:
            sign, blade = simplify(signature, head + tail if a == b else head + b + a + tail)
            return sign * (metric(signature)[a] if a == b else -1), blade
    return 1, digits


class Exact:
    """A multivector with mpmath coefficients."""

    def __init__(self, signature, terms):
        self.signature, self.terms = signature, {}
        for digits, value in terms.items():
            sign, blade = simplify(signature, digits)
            if value:
                self.terms[blade] = sign * mp.mpf(value)

    @classmethod
    def of(cls, signature, row, grades=(0, 2, 4)):
        return cls(signature, dict(zip(blades(signature, *grades), map(float, row), strict=True)))

    def row(self, grades=(0, 2, 4)):
        found = (simplify(self.signature, blade) for blade in blades(self.signature, *grades))
        return np.array([float(sign * self.terms.get(blade, 0)) for sign, blade in found])

    def _like(self, terms):
        result = Exact(self.signature, {})
        result.terms = {blade: value for blade, value in terms.items() if value}
        return result

    def _lift(self, other):
        return other if isinstance(other, Exact) else self._like({"": mp.mpf(other)})

    def grade(self, *grades):
        return self._like({b: x for b, x in self.terms.items() if len(b) in grades})

    def largest(self):
        return max(map(abs, self.terms.values()), default=mp.zero)

    def __invert__(self):
        return self._like({b: -x if len(b) % 4 > 1 else x for b, x in self.terms.items()})

    def __neg__(self):
        return self._like({b: -x for b, x in self.terms.items()})

    def __add__(self, other):
        a, b = self.terms, self._lift(other).terms
        return self._like({blade: a.get(blade, 0) + b.get(blade, 0) for blade in a | b})

    def __sub__(self, other):
        return self + -other

    def __mul__(self, other):
        pairs, right = {}, self._lift(other).terms
        for a, x in self.terms.items():
            signed = {1: x, -1: -x}
            for b, y in right.items():
                sign, blade = simplify(self.signature, a + b)
                if sign:
                    pairs.setdefault(blade, []).append((signed[sign], y))
        return self._like({blade: mp.fdot(each) for blade, each in pairs.items()})

    def __truediv__(self, number):
        return self * (1 / mp.mpf(number))

    def inverse(self):
        square = (self * ~self).grade(0, 4)
        conjugate = square.grade(0) - square.grade(4)
        return ~self * conjugate / (square * conjugate).terms[""]

    def exp(self):
        seen = [x for b, x in self.terms.items() if all(metric(self.signature)[i] for i in b)]
        halvings = 4 + int(sum(map(abs, seen))).bit_length()
        part, result = self / 2**halvings, self._lift(1)
        for n in range(18, 0, -1):
            result = result * part / n + 1
        for _ in range(halvings):
            result = result * result
        return result

    def sqrt(self):
        root, product = self, self
        for _ in range(200):
            inverse, done = product.inverse(), (product - 1).largest() < 1e-16
            root, product = root * (inverse + 1) / 2, (product + inverse + 2) / 4
            if done:
                return root
        raise ArithmeticError("no principal root")

    def log(self):
        root, doublings = self, 1
        while (root - 1).largest() > 0.4:
            root, doublings = root.sqrt(), doublings + 1
        tanh = (root - 1) * (root + 1).inverse()
        square, term, result, n = tanh * tanh, tanh, tanh, 1
        while term.largest() > 1e-24 * tanh.largest():
            term, n = term * square, n + 2
            result = result + term / n
        return result.grade(2) * 2**doublings

    def normalized(self):
        # Inverting X X̃ costs the fourth power of the condition of X, which may be 1e15.
        with mp.workdps(100):
            x = self / mp.sqrt(abs((self * ~self).terms[""]))
            return (x * ~x).sqrt().inverse() * x

    def acting_on(self, other):
        return self * other * ~self


def ulps(row, right, grades=(0, 2, 4)):
    """The error of a row, in units of 2^-52 of the largest coefficient of the right answer."""
    if not np.isfinite(row).all():
        return np.inf
    return apart(Exact.of(right.signature, row, grades), right)


def apart(x, right):
    error = (x - right).largest()
    return float(error / right.largest() / ULP) if error else 0.0
