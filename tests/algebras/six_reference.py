"""A reference for six dimensions, by 32 × 32 matrices of 300-bit fixed-point numbers.

It has only the product and the series of exp. The answers of the other maps are known because their
inputs are made from them.
"""

from fractions import Fraction
from functools import cache

import numpy as np

import rotortool
from tests.algebras.reference import ULP, blades, simplify

BITS = 300
EVEN = (0, 2, 4, 6)
SIGNATURES = [(p, q, 6 - p - q) for p in range(7) for q in range(7 - p)]
BIVECTOR = slice(1, 16)


@cache
def _table(signature):
    """For each entry of the matrix of x y as a map of y, the blade of x and its sign."""
    names = blades(signature, *EVEN)
    index, signs = np.zeros((32, 32), int), np.zeros((32, 32), object)
    for i, a in enumerate(names):
        for j, b in enumerate(names):
            sign, blade = simplify(signature, a + b)
            if sign:
                index[names.index(blade), j], signs[names.index(blade), j] = i, sign
    return index, signs


def fixed(row, t=1.0):
    """t times a rotor's or a bivector's coefficients, as those of an even element."""
    row = row if len(row) == 32 else [0, *row, *[0] * 16]
    return np.array([round(Fraction(x) * Fraction(t) * 2**BITS) for x in row], object)


def floats(x):
    return np.array([each / 2**BITS for each in x])


def matrix(signature, x):
    index, signs = _table(signature)
    return x[index] * signs


def product(signature, a, b):
    return (matrix(signature, a) @ b) >> BITS


def exp(signature, x):
    left, term = matrix(signature, x), fixed(np.eye(32)[0])
    total, n = term, 0
    while n < 3 or max(map(abs, term)) >> (BITS - 80):
        n += 1
        term = ((left @ term) >> BITS) // n
        total = total + term
    return total


def ulps(row, right):
    right = floats(right) if right.dtype == object else right
    return np.nan_to_num(abs(row - right).max() / abs(right).max() / ULP, nan=np.inf)


def random_bivectors(rng, norms):
    b = rng.normal(size=(len(norms), 15))
    return b * (np.asarray(norms) / np.linalg.norm(b, axis=1))[:, None]


def hard_bivectors(signature, rng):
    """By name, of norm 1 or less. The planes of null ones exist only in some signatures."""
    alg, (p, q, r) = rotortool.algebra(signature), signature
    digits = blades(signature, 1)

    def plane(i, j):
        return np.eye(15)[blades(signature, 2).index(digits[min(i, j)] + digits[max(i, j)])]

    a, b, c = plane(0, 1), plane(2, 3), plane(4, 5)
    found = {
        "simple": c,
        "nearly_simple": c + 1e-8 * b + 1e-13 * a,
        "isoclinic": a + b + c,
        "two_isoclinic": b + c,
        "nearly_isoclinic": a + (1 + 1e-9) * b + (1 - 1e-7) * c,
    }
    if r:
        found["null"] = plane(0, 5) + plane(0, 3)
    elif p and q:
        found["null"] = plane(0, 1) + plane(1, 5)
    frame = floats(exp(signature, fixed(random_bivectors(rng, [0.7])[0])))
    turned = {f"{name}_turned": alg.apply(frame, x, grade=2) for name, x in found.items()}
    return {name: x / np.linalg.norm(x) for name, x in (found | turned).items()}


def errors(signature, rng, bivectors):
    """For each map, its error in ulp on each of the bivectors."""
    alg, t = rotortool.algebra(signature), rng.uniform(-1, 2, len(bivectors))
    start = exp(signature, fixed(random_bivectors(rng, [1.0])[0]))
    # Beside a rotor, the scalar, quadvector and pseudoscalar are what normalize removes.
    noise = rng.normal(scale=0.01, size=32)
    noise[BIVECTOR] = 0
    stretch = exp(signature, fixed(noise))
    exact = [exp(signature, fixed(b)) for b in bivectors]
    powers = [exp(signature, fixed(b, each)) for b, each in zip(bivectors, t, strict=True)]
    r = np.array([floats(x) for x in exact])
    ends = np.array([floats(product(signature, x, start)) for x in exact])
    drifted = np.array([floats(product(signature, stretch, x)) for x in exact])
    pairs = {
        "normalize": (alg.normalize(drifted), exact),
        "exp": (alg.exp(bivectors), exact),
        "log": (alg.log(r), np.asarray(bivectors)),
        "sqrt": (alg.sqrt(r), [exp(signature, fixed(b, 0.5)) for b in bivectors]),
        "pow": (alg.pow(r, t), powers),
        "interpolate": (
            alg.interpolate(floats(start), ends, t, shortest=False),
            [product(signature, x, start) for x in powers],
        ),
        "compose": (alg.compose(r, floats(start)), ends),
    }
    return {name: np.array([*map(ulps, *pair)]) for name, pair in pairs.items()}
