"""The worst errors of the library against mpmath.

Run as `python -m benchmarks.accuracy`. It needs the extra "test", and takes a few minutes.
"""

from collections.abc import Sequence

import numpy as np

from benchmarks.timing import print_table
from rotortool.array_types import Floats
from tests.algebras import samples
from tests.algebras.reference import SIGNATURES, ULP
from tests.algebras.samples import HOLD_TO_THE_CUT, NAMED, label

SEED = 0
# Random rows for each operation, in an algebra with a name and in one without.
NAMED_ROWS, OTHER_ROWS = 100, 12
FRAME_SIZES = (0.0, 0.5, 1.0, 1.5)

Counts = tuple[int, int, int]


def sizes(rng: np.random.Generator, count: int, largest: float) -> list[float]:
    """Both ends of the range, a quarter spread over its exponents, and the rest spread evenly."""
    tiny = 10 ** rng.uniform(-200, 0, count // 4)
    return [1e-200, largest, *tiny, *rng.uniform(0, largest, count - len(tiny) - 2)]


def worst_errors(signature: Counts, rng: np.random.Generator) -> Floats:
    """Of normalize, exp, log, sqrt and pow, on random bivectors and on the hard cases."""
    count = NAMED_ROWS if signature in NAMED else OTHER_ROWS
    hard = [rows[1:] for rows in samples.hard_bivectors(signature, rng).values()]
    large, small = (
        np.vstack([samples.bivectors(signature, rng, sizes(rng, count, largest)), *hard])
        for largest in (6, 1.5)
    )
    normalize = samples.normalize_errors(signature, rng, 10 ** rng.uniform(-14, -2, count))
    inverses = [
        samples.inverse_errors(signature, b, t)
        for b, t in zip(np.array_split(small, 4), rng.uniform(-3, 3, 4), strict=True)
    ]
    return np.array([max(normalize), samples.exp_error(signature, large), *np.max(inverses, 0)])


def near_cut_errors(signature: Counts, rng: np.random.Generator) -> Floats:
    """Of shape (log or sqrt, rows, the answer's size or its miss in ulps); NaN where singular."""
    frames = FRAME_SIZES if signature in NAMED else (1.0,)
    rotors = [
        row
        for distance in samples.DISTANCES
        for size in frames
        for row in samples.near_cut(signature, rng, distance, size).values()
    ]
    return np.array(samples.cut_errors(signature, np.array(rotors)))


def groups(signatures: Sequence[Counts]) -> dict[str, list[Counts]]:
    """Each named algebra by itself, and the others together."""
    others = [each for each in signatures if each not in NAMED]
    return {label(each): [each] for each in NAMED} | {f"the other {len(others)}": others}


def main() -> None:
    rng = np.random.default_rng(SEED)
    rows = []
    for name, signatures in groups(SIGNATURES).items():
        worst = np.max([worst_errors(each, rng) for each in signatures], axis=0)
        rows.append([name, *(f"{error:.1f}" for error in worst)])
    print_table(["algebra", "normalize", "exp", "log", "sqrt", "pow"], rows)

    rows = []
    turning = [each for each in SIGNATURES if samples.commuting(each, "rotation")]
    for name, signatures in groups(turning).items():
        errors = np.concatenate([near_cut_errors(each, rng) for each in signatures], axis=1)
        size, miss = errors[..., 0], errors[..., 1]
        if signatures[0] in HOLD_TO_THE_CUT:
            worst = [f"{each:.1f} A² ulp" for each in np.nanmax(miss / size**2, axis=1)]
        else:
            worst = [f"{each:.0e}" for each in np.nanmax(miss * ULP, axis=1)]
        rows.append([name, miss.shape[1], np.isnan(miss).any(0).sum(), *worst])
    print_table(["algebra", "rows", "singular", "exp(log R) − R", "(√R)² − R"], rows)


if __name__ == "__main__":
    main()
