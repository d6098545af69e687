"""Each threshold, from both sides: the row changes path, and is right on either."""

import math

import numpy as np
import pytest

import rotortool
from rotortool.algebras import (
    blades,
    careful,
    engine,
    fast,
    operations,
    splitting,
    wide,
    wide_exp,
    wide_log,
    wide_turn,
)
from rotortool.algebras.formulas import (
    ARITHMETIC_SLACK,
    EPS,
    GROWING_SLACK,
    LARGE_ROTOR,
    STORAGE_UNITS,
)
from rotortool.algebras.signature import signature
from rotortool.kernels.runner import Runner
from tests.algebras.reference import Exact, apart, mp, ulps
from tests.algebras.samples import BIVECTOR, element, quietly

OPERATIONS = {
    "normalize": operations.normalize(EPS),
    "sqrt": operations.sqrt(EPS, False),
    "log": operations.log(EPS, False),
    "exp": operations.EXP,
    "pow": operations.power(EPS, False),
    "split": operations.SPLIT,
    "interpolate": operations.interpolate(EPS, True),
}
INSIDE, OUTSIDE = 0.98, 1.02


def answers(name, method, row):
    """For each traced form, from the fast one on, whether it answers the row."""
    sig, operation = signature(name), OPERATIONS[method]
    output = np.empty((engine.width(sig, *operation.gives), 1))
    programs = (engine.program(sig, operation, form) for form in (None, *operation.wide))
    return [Runner("numpy").run(program, [row[:, None]], [output])[0] for program in programs]


def is_fast(name, method, row):
    """Both forms of normalize are those of `fast`."""
    found = answers(name, method, row)
    return any(found) if method == "normalize" else found[0]


def turn(cosh_half_square, **more):
    s = 2 * cosh_half_square - 1
    return {"s": s, "e12": math.sqrt(1 - s * s), **more}


def boost(rapidity, scale=1):
    return {"s": scale * math.cosh(rapidity), "e14": scale * math.sinh(rapidity)}


# name: (algebra, method, the coefficients of a row at `k` times the threshold)
ROTOR_LIMITS = {
    "largest": ("vga3", "normalize", lambda k: {"e12": math.sqrt(k * fast.LARGEST_SIZE)}),
    "smallest": ("vga3", "normalize", lambda k: {"e12": 1 / math.sqrt(k * fast.LARGEST_SIZE)}),
    "gram": ("sta", "sqrt", lambda k: boost(math.acosh(k * fast.GRAM_CANCELLATION) / 2, 3)),
    "deep": ("sta", "normalize", lambda k: boost(math.acosh(k * fast.DEEP_CANCELLATION) / 2, 3)),
    "stretch": ("vga4", "normalize", lambda k: {"s": 1, "e1234": 0.2559 * k}),
    "null": ("pga3", "normalize", lambda k: {"s": 1, "e0123": math.sqrt(3) * k}),
    "cut": ("sta", "log", lambda k: turn(fast.NEAR_CUT / k)),
    "cut_of_root": ("pga3", "sqrt", lambda k: turn(fast.NEAR_CUT_OF_ROOT / k, e03=0.4)),
    "cut_of_log": ("pga3", "log", lambda k: turn(fast.NEAR_CUT_OF_LOG / k, e03=0.4)),
    "log_series": ("sta", "log", lambda k: boost(k * 32 * math.asinh((0.04**2 / 2) ** 0.25))),
}


@pytest.mark.parametrize("limit", ROTOR_LIMITS)
@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limits_on_rotors(limit, k):
    name, method, coefficients = ROTOR_LIMITS[limit]
    algebra = rotortool.algebra(name)
    x = element(algebra, **coefficients(k))
    assert is_fast(name, method, x) == (k < 1)
    found, given = getattr(algebra, method)(x), Exact.of(algebra.signature, x)
    if method == "normalize":
        assert ulps(found, given.normalized()) <= 16
    elif method == "sqrt":
        root = Exact.of(algebra.signature, found)
        assert apart(root * root, given.normalized()) <= 256
    else:
        back = Exact.of(algebra.signature, found, BIVECTOR).exp()
        assert apart(back, given if name == "sta" else given.normalized()) <= 256 * math.pi**2


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
@pytest.mark.parametrize(
    ("name", "share"), [("vga3", 4**fast.MOTOR_DOUBLINGS), ("vga4", 4**fast.DOUBLINGS / 4)]
)
def test_limit_of_exp(name, share, k):
    """In vga4 the largest eigenvalue of an isoclinic B² is twice the size of B."""
    algebra, size = rotortool.algebra(name), math.sqrt(k * share * fast.EXP_RANGE)
    b = element(algebra, True, e12=size, **({"e34": size} if name == "vga4" else {}))
    assert is_fast(name, "exp", b) == (k < 1)
    assert ulps(algebra.exp(b), Exact.of(algebra.signature, b, BIVECTOR).exp()) <= 64


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limit_of_pow(k):
    sta, t = rotortool.algebra("sta"), math.sqrt(k * fast.EXP_RANGE * 4**fast.DOUBLINGS / 2)
    r = element(sta, **boost(1))
    assert is_fast("sta", "pow", np.append(r, t)) == (k < 1)
    assert ulps(sta.pow(r, t), (Exact.of((3, 1, 0), r).normalized().log() * t).exp()) <= 64


@pytest.mark.parametrize("gap", [fast.SPLIT_GAP, splitting.EQUAL_SQUARES * 2])
@pytest.mark.parametrize("k", [0.6, 1.5])
def test_limits_of_split(gap, k):
    """The gap is (large² − small²) / (large² + small²)."""
    vga4, small = rotortool.algebra("vga4"), math.sqrt((1 - k * gap) / (1 + k * gap))
    b = element(vga4, True, e12=small, e34=1)
    assert is_fast("vga4", "split", b) == (k * gap > fast.SPLIT_GAP)
    parts = [element(vga4, True, e12=small), element(vga4, True, e34=1)]
    np.testing.assert_allclose(vga4.split(b), parts, rtol=0, atol=16 * EPS)


@pytest.mark.parametrize(
    ("storage", "steps"), [(np.float64, 3), (np.float64, 4), (np.float32, 0), (np.float32, 1)]
)
def test_limit_of_unit_to_rounding(storage, steps):
    """s = 1 + steps × eps has a drift of 2 × steps × eps."""
    eps = float(np.finfo(storage).eps)
    x = np.array([1 + steps * eps, 0], storage)
    left_alone = 2 * steps * eps < STORAGE_UNITS * eps + ARITHMETIC_SLACK
    assert left_alone == (steps in (0, 3))
    assert rotortool.algebra("vga2").normalize(x)[0] == (x[0] if left_alone else 1)


@pytest.mark.parametrize("k", [0.8, 1.25])
@pytest.mark.parametrize("size", [0.9 * LARGE_ROTOR, 1.1 * LARGE_ROTOR])
def test_limit_of_unit_to_rounding_in_a_boost(size, k):
    common = ARITHMETIC_SLACK - GROWING_SLACK
    slack = GROWING_SLACK * size + common if size < LARGE_ROTOR else ARITHMETIC_SLACK * size
    drift, sta = k * (STORAGE_UNITS * EPS * size + slack), rotortool.algebra("sta")
    sinh = math.sqrt((size - 1) / 2)
    x = element(sta, s=mp.sqrt(mp.mpf(sinh) ** 2 + 1 + drift), e14=sinh)
    assert np.array_equal(sta.normalize(x), x) == (k < 1)


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limit_of_the_null_part_beside_unequal_eigenvalues(k):
    space = rotortool.algebra("4,0,1")
    x = element(space, s=1, e0123=k * math.sqrt(3 / 13))
    assert is_fast("4,0,1", "normalize", x) == (k < 1)
    assert ulps(space.normalize(x), Exact.of((4, 0, 1), x).normalized()) <= 16


@pytest.mark.parametrize(("k", "has_answer"), [(2, True), (0.5, False)])
def test_limit_of_invertible(k, has_answer):
    vga4 = rotortool.algebra("vga4")
    r = quietly(vga4.normalize, element(vga4, s=1, e1234=1 - k * careful.SINGULAR_NORM))
    np.testing.assert_allclose(r, element(vga4, s=1) * (1 if has_answer else np.nan), atol=1e-15)


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limit_of_repeating_normalize(k):
    vga4 = rotortool.algebra("vga4")
    x = vga4.compose(element(vga4, s=1, e1234=1 - k * careful.REPEAT_NORM), vga4.exp([0.3] * 6))
    assert ulps(vga4.normalize(x), Exact.of((4, 0, 0), x).normalized()) <= 2


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limit_of_a_cancelling_bivector(k):
    """The null vector is e2 + e5, as a motor on e4 + e5 has no such limit."""
    cga, length = rotortool.algebra("cga3"), k * careful.LARGEST_CANCELLING
    r = quietly(cga.exp, element(cga, True, e12=length, e15=length, e34=1))
    np.testing.assert_allclose(r[0], math.cos(1) if k < 1 else np.nan, atol=1e-9)


@pytest.mark.parametrize(("distance", "has_answer"), [(1e-4, True), (1e-9, False)])
def test_an_answer_that_rounding_would_spoil_is_withheld(distance, has_answer):
    """Near a full turn, a step aside takes a logarithm of size 1/distance. 0,2,1 mirrors pga2."""
    r = [-math.cos(distance), 0.3, 0.7, math.sin(distance)]
    assert np.isfinite(quietly(rotortool.algebra("0,2,1").log, r)).all() == has_answer
    assert np.isfinite(rotortool.algebra("pga2").log(r)).all()


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
@pytest.mark.parametrize("limit", ["size", "drift"])
def test_limits_of_normalizing_without_compensation(limit, k):
    mild = boost(math.acosh(k * fast.MILD_SIZE) / 2, 1.0001)
    row = mild if limit == "size" else boost(0.5, math.sqrt(1 + k * fast.MILD_DRIFT))
    cga = rotortool.algebra("cga3")
    x = element(cga, s=row["s"], e15=row["e14"])
    assert answers("cga3", "normalize", x) == [k < 1, True]
    assert ulps(cga.normalize(x), Exact.of((4, 1, 0), x).normalized()) <= 2


# name: (algebra, the coefficients of a bivector at `k` times the threshold)
WIDE_EXP_LIMITS = {
    "size": ("vga3", lambda k: {"e12": 0.6 * (k * wide_exp.EXP_SIZE) ** 0.5, "e13": 0.8 * 2**10}),
    "rapidity": ("sta", lambda k: {"e14": k * wide_exp.LARGEST_RAPIDITY, "e23": 2.5}),
}


@pytest.mark.parametrize("limit", WIDE_EXP_LIMITS)
@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limits_of_the_wide_exp(limit, k):
    name, coefficients = WIDE_EXP_LIMITS[limit]
    algebra = rotortool.algebra(name)
    b = element(algebra, True, **coefficients(k))
    assert answers(name, "exp", b) == [False, k < 1]
    assert ulps(algebra.exp(b), Exact.of(algebra.signature, b, BIVECTOR).exp()) <= 2


WIDE_LOG_LIMITS = {
    "rapidity": ("sta", lambda k: {"e14": k * 256 * math.asinh((0.04**2 / 2) ** 0.25)}),
    "on_the_cut": (
        "pga3",
        lambda k: {"e12": mp.pi - (wide_log.ON_THE_CUT / 2 / k) ** 0.5, "e03": 1},
    ),
    "gap": (
        "vga4",
        lambda k: {"e12": mp.pi - 0.01, "e34": 0.01 * (1 - wide_turn.SPLIT_GAP / k**9)},
    ),
}


@pytest.mark.parametrize("limit", WIDE_LOG_LIMITS)
@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limits_of_the_wide_log(limit, k):
    name, coefficients = WIDE_LOG_LIMITS[limit]
    algebra = rotortool.algebra(name)
    exact = Exact(algebra.signature, {blade[1:]: x for blade, x in coefficients(k).items()})
    r = exact.exp().row()
    assert answers(name, "log", r) == [False, k < 1]
    assert ulps(algebra.log(r), exact, BIVECTOR) <= 8


@pytest.mark.parametrize("k", [0.9, 1.1])
def test_limit_of_a_root_near_two_cuts(k):
    """The sum of the half-angles is the one distance short of π, and their difference the other."""
    other = 0.28
    short = wide_turn.NEAR_TWO_CUTS / other / k
    halves = {"12": (mp.pi - short + other) / 2, "34": (mp.pi - short - other) / 2}
    r = Exact((4, 0, 0), halves).exp().row()
    assert answers("vga4", "sqrt", r) == [False, k < 1]
    root = Exact.of((4, 0, 0), rotortool.algebra("vga4").sqrt(r))
    assert apart(root * root, Exact.of((4, 0, 0), r)) <= (16 if k < 1 else 1)


def test_two_strong_boosts_are_not_near_two_cuts():
    r = Exact((2, 2, 0), {"13": 7, "24": 1.5}).exp().row()
    assert answers("2,2", "log", r) == [False, True]


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limit_of_a_wide_exponent(k):
    sta, t = rotortool.algebra("sta"), k * wide.LARGEST_EXPONENT
    r = element(sta, **boost(2))
    assert answers("sta", "pow", np.append(r, t)) == [False, k < 1]
    assert ulps(sta.pow(r, t), (Exact.of((3, 1, 0), r).normalized().log() * t).exp()) <= 16


@pytest.mark.parametrize("k", [INSIDE, OUTSIDE])
def test_limit_of_a_product_of_boosts(k):
    sta, rapidity = rotortool.algebra("sta"), math.acosh((k * fast.PRODUCT_SIZE) ** 0.5) / 2
    r = element(sta, **boost(rapidity))
    assert answers("sta", "interpolate", np.r_[r, r, 0.5])[:2] == [k < 1, True]
    assert ulps(sta.interpolate(r, r, 0.5), Exact.of((3, 1, 0), r)) <= 16


@pytest.mark.parametrize(("k", "has_answer"), [(0.9, True), (1.1, False)])
def test_limit_of_a_printed_line(k, has_answer):
    pga, screw = rotortool.algebra("pga3"), [0, 0, k * blades.PRINTED / 2, 1, 0, 0]
    r = quietly(pga.between, screw, [0, 0, 0, 0, 1, 0], 2)
    right = pga.between([0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0], 2)
    np.testing.assert_allclose(r, right * (1 if has_answer else np.nan), atol=1e-15)
