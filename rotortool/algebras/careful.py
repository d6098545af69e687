"""Normalization, exp and the regular log in double-double arithmetic, at any scale.

These run on the rows that no traced form answers. They work on arrays and may loop, but a row's
result never depends on the other rows. Each returns its results and then the rows' faults.
"""

from functools import reduce

import numpy as np

from rotortool.algebras import formulas, rows
from rotortool.algebras.faults import Fault, Faults, first
from rotortool.algebras.formulas import EPS, LARGE_ROTOR
from rotortool.algebras.multivector import Multivector
from rotortool.algebras.study import Study
from rotortool.array_types import Floats, Mask
from rotortool.kernels.doubled import Doubled
from rotortool.kernels.scalars import rounded, where

# Rounding X moves ‖X X̃‖ by a few EPS of the size of X. Below that it cannot be told from zero.
SINGULAR_NORM = 4 * EPS
# ‖X X̃‖² is a difference good to 2^-104. Below this, its root has less than 60 bits.
REPEAT_NORM = 2.0**-22

# With |B²| ≤ 1/4, the first term dropped is 4^-12 / 25! = 4e-33.
EXP_LIMIT, EXP_TERMS = 0.25, 12
# 32 digits must leave 9 of the angle. Where B² can cancel, they are spent twice as fast.
LARGEST_ANGLE, LARGEST_CANCELLING = 2.0**64, 2.0**36
# 2^-8 to the 13th is 5e-32. Fourteen halvings bring any finite boost below that limit.
LOG_LIMIT, LOG_TERMS, MOST_HALVINGS = 2.0**-8, 13, 14


def drift(x: Multivector) -> tuple[Multivector, Faults]:
    y, overall, null = rows.balanced(x)
    square = rows.scaled(rows.doubled(y).times_reverse(), 2 * overall, null)
    residual = rows.rounded(square - 1).terms.values()
    norm = reduce(np.hypot, residual, np.float64(0))
    return x.like(norm), Fault.OVERFLOW.where(~np.isfinite(norm))


def _with_imaginary_unit(square: Multivector) -> Study:
    """X X̃ as a Study number. A negative real has a root along any I with I² < 0: take the first."""
    sig = square.sig
    imaginary = [blade for blade in sig.basis((4,)) if sig.sign(blade, blade) < 0]
    if sig.dimension < 5 or not imaginary:
        return Study.of(square)
    quad = square.grade(4)
    real = rows.largest(quad) < -SINGULAR_NORM * rounded(square.scalar)
    unit = quad.unless(real, Multivector(sig, {imaginary[0]: 1.0}))
    return Study(square.scalar, where(real, 0.0, 1.0), unit, unit.times_reverse().scalar)


def _normalize_balanced(x: Multivector, square: Multivector) -> tuple[Multivector, Faults]:
    """(X X̃)^(−1/2) X and its faults, for an X that `rows.balanced` has scaled. `square` is X X̃."""
    study = _with_imaginary_unit(square)
    r = study.sqrt_anywhere().inverse().multivector * x
    norm = np.sqrt(abs(rounded(study.norm_square()))) / rows.rounded(x).at_depth(0).size()
    if (norm < REPEAT_NORM).any():
        again = formulas.normalize(r, Study.of(r.times_reverse()))
        r = r.unless(norm < REPEAT_NORM, again)
    return r, first(
        Fault.NOT_INVERTIBLE.where(~(norm > SINGULAR_NORM)),
        Fault.NEGATIVE.where(np.isnan(rows.largest(r))),
    )


def _normalize(
    x: Multivector, eps: float, allow_negative: bool = False
) -> tuple[Multivector, Faults, Mask]:
    """The exact rotor of X, its faults, and whether X was unit to rounding already."""
    y, overall, null = rows.balanced(rows.doubled(x))
    square = y.times_reverse()
    if allow_negative:
        square = formulas.short_way(square)
    residual = rows.rounded(square - np.ldexp(1.0, -2 * overall))
    unit = formulas.is_unit(rows.rounded(y), residual, eps)
    r, faults = _normalize_balanced(y, square)
    return rows.scaled(r, null=null), faults, unit


def normalize(
    x: Multivector, eps: float, allow_negative: bool = False
) -> tuple[Multivector, Faults]:
    r, faults, unit = _normalize(x, eps, allow_negative)
    return r.unless(unit, x), faults * ~unit


def polar(x: Multivector, eps: float) -> tuple[Multivector, Multivector, Faults]:
    r, faults, unit = _normalize(x, eps)
    y, overall, null = rows.balanced(x)
    stretch = rows.scaled(y.times(~rows.scaled(r, null=-null), 0, 4), overall, null)
    return stretch.unless(unit, x.like(1.0)), r.unless(unit, x), faults * ~unit


def rotor(x: Multivector, eps: float, shortest: bool) -> tuple[Multivector, Faults]:
    """The normalized input of another map.

    A large rotor that is unit to rounding is taken as it is, unless it is close to the cut,
    where 1 + cosh B is only as good as R R̃ = 1.
    """
    r, faults, unit = _normalize(x, eps)
    given = rows.rounded(formulas.short_way(x) if shortest else x)
    close = abs((Study.of(given) + 1).norm_square()) < 1 / LARGE_ROTOR
    keep = unit & ((faults != 0) | ((given.at_depth(0).size() > LARGE_ROTOR) & ~close))
    r = r.unless(keep, x)
    faults = faults * ~keep
    if x.sig.has_boosts:
        faults = first(faults, Fault.TOO_LARGE.where(~_is_settled(r, eps)))
    return formulas.short_way(r) if shortest else r, faults


def _is_settled(r: Multivector, eps: float) -> Mask:
    """Whether the digits of R, stored with the unit `eps`, settle the eigenvalues of cosh B."""
    cosh = rows.rounded(r).grade(0, 4).at_depth(0)
    # Brought down to a size that has fourth powers; beside that, 1 counts for nothing anyway.
    excess = np.maximum(0, np.frexp(rows.largest(cosh))[1] - 100)
    study = Study.of(rows.scaled(cosh, -excess))
    return np.asarray(formulas.is_settled(study, study.size(), eps))


def _radius(study: Study) -> Floats:
    """An upper bound on the magnitude of either eigenvalue of a Study number."""
    radius: Floats = abs(rounded(study.a)) + np.sqrt(abs(rounded(study.quad_square)))
    return radius


def exp(b: Multivector) -> tuple[Multivector, Faults]:
    """exp B: B is halved until a series holds, and the result is doubled as often."""
    null = rows.null_exponent(b)
    b = rows.scaled(rows.doubled(b), null=-null)
    too_large = rows.largest(b) > (LARGEST_CANCELLING if b.sig.cancels else LARGEST_ANGLE)
    square = formulas.bivector_square(b)
    excess = np.frexp(_radius(square) / EXP_LIMIT)[1]
    halvings = np.where(too_large, 0, np.maximum(0, (excess + 1) // 2))
    part = square * Doubled.of(np.ldexp(1.0, -2 * halvings))
    cosh, sinch = formulas.cosh_and_sinch(part, EXP_TERMS)
    for done in range(halvings.max()):
        more = done < halvings
        next_cosh, next_sinch = formulas.double_angle(part, cosh, sinch)
        cosh, sinch, part = cosh.unless(more, next_cosh), sinch.unless(more, next_sinch), part * 4
    return rows.scaled(formulas.exp(b, cosh, sinch), null=null), Fault.TOO_LARGE.where(too_large)


def cosh_half(r: Multivector) -> Study:
    """cosh(B/2) for R = exp B."""
    return ((Study.of(r) + 1) / 2).sqrt_anywhere()


def regular_sqrt(r: Multivector) -> Multivector:
    """√R. It loses two digits of its 32 for each factor of ten that R comes nearer to the cut."""
    return formulas.sqrt(r, cosh_half(r))


def regular_log(r: Multivector) -> Multivector:
    """log R, by halving B until a series holds. It loses digits near the cut, as √R does."""
    cosh = halvings = cosh_half(r)
    for _ in range(MOST_HALVINGS):
        more = _radius(formulas.haversine(cosh)) > LOG_LIMIT
        if not more.any():
            break
        cosh = cosh.unless(more, formulas.half_angle(cosh))
        halvings = halvings.unless(more, halvings * cosh)
    return formulas.log(r, cosh, halvings, LOG_TERMS)
