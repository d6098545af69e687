"""Errors and speed in six dimensions.

Run as `python -m benchmarks.six`. It needs the extra "test", and takes about a minute.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.linalg import expm, logm

import rotortool
from benchmarks.timing import machine, print_table
from tests.algebras import six_reference as reference

SEED, RANDOM_ROWS = 0, 30
ROWS, LOGM_ROWS, REPEATS = 20_000, 200, 3
KINDS = {
    "definite (2)": lambda p, q, r: not r and not p * q,
    "with boosts (5)": lambda p, q, r: not r and p * q,
    "one null vector (6)": lambda p, q, r: r == 1,
    "more null vectors (15)": lambda p, q, r: r > 1,
}


def worst_errors(signature: tuple[int, int, int], rng: np.random.Generator) -> dict[str, float]:
    """For each map, in ulp, over random bivectors of norm up to 1 and over the hard ones."""
    norms = [1e-30, 1e-6, *rng.uniform(0, 1, RANDOM_ROWS // 2 - 2), *[1.0] * (RANDOM_ROWS // 2)]
    hard = reference.hard_bivectors(signature, rng).values()
    bivectors = np.array([*reference.random_bivectors(rng, norms), *hard])
    return {name: x.max() for name, x in reference.errors(signature, rng, bivectors).items()}


def microseconds(function: Callable[[np.ndarray], object], rows: np.ndarray) -> float:
    """The least processor time for each row."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        function(rows)
        times.append(time.process_time() - start)
    return 1e6 * min(times) / len(rows)


def speeds(spec: str, rng: np.random.Generator) -> list[object]:
    """Ours and SciPy's, which gets the 6 × 6 matrices of the same motions."""
    alg = rotortool.algebra(spec, backend="numpy", threads=1)
    b = reference.random_bivectors(rng, rng.uniform(0, 1, ROWS))
    r, tiny = alg.exp(b), 2.0**-30
    ahead, behind = (alg.apply(alg.exp(t * b)[:, None], np.eye(6)) for t in (tiny, -tiny))
    generators, matrices = (ahead - behind) / (2 * tiny), alg.apply(r[:LOGM_ROWS, None], np.eye(6))
    assert np.allclose(expm(generators[:LOGM_ROWS]), matrices, atol=1e-5)
    return [
        spec,
        microseconds(alg.exp, b),
        microseconds(expm, generators),
        microseconds(alg.log, r),
        microseconds(lambda each: [*map(logm, each)], matrices),
        microseconds(alg.normalize, r + rng.normal(scale=0.01, size=r.shape)),
    ]


def main() -> None:
    rng = np.random.default_rng(SEED)
    errors = {signature: worst_errors(signature, rng) for signature in reference.SIGNATURES}
    maps = list(errors[6, 0, 0])
    rows = [
        [kind, *(f"{max(e[m] for s, e in errors.items() if holds(*s)):.1f}" for m in maps)]
        for kind, holds in KINDS.items()
    ]
    print_table(["signatures", *maps], rows)
    header = ["µs a row", "exp", "SciPy's expm", "log", "SciPy's logm", "normalize"]
    print_table(header, [speeds(spec, rng) for spec in ("6,0", "4,2", "3,3", "5,0,1")])
    print(machine("numpy", "scipy"))


if __name__ == "__main__":
    main()
