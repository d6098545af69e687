"""Every signature against the reference. An ulp is 2^-52 of the right answer's largest value."""

import numpy as np
import pytest

import rotortool
from tests.algebras import samples
from tests.algebras.reference import SIGNATURES, ULP, Exact, apart, ulps
from tests.algebras.samples import BIVECTOR, HOLD_TO_THE_CUT, NAMED, label

every_signature = pytest.mark.parametrize("signature", SIGNATURES, ids=label)


@every_signature
def test_normalize_at_every_scale(signature):
    errors = samples.normalize_errors(signature, np.random.default_rng(1), [1e-12, 1e-5, 0.05])
    assert max(errors) <= 16


@pytest.mark.parametrize("signature", [(1, 1, 0), (3, 1, 0), (4, 1, 0), (2, 2, 0)], ids=label)
def test_normalize_keeps_its_digits_where_large_boosts_cancel(signature):
    rng = np.random.default_rng(2)
    assert max(samples.normalize_errors(signature, rng, [1e-8] * 6, size=9)) <= 16


@every_signature
def test_exp(signature):
    b = samples.bivectors(signature, np.random.default_rng(3), [1e-200, 1e-8, 2, 6])
    assert samples.exp_error(signature, b) <= 64


@every_signature
def test_log_sqrt_and_pow(signature):
    b = samples.bivectors(signature, np.random.default_rng(4), [1e-200, 1e-6, 1.5])
    assert samples.inverse_errors(signature, b, t=-1.7).max() <= 64


@pytest.mark.parametrize("signature", NAMED, ids=label)
def test_large_angles_boosts_and_exponents(signature):
    rng = np.random.default_rng(5)
    assert samples.exp_error(signature, samples.bivectors(signature, rng, [9, 40, 300])) <= 4
    assert samples.inverse_errors(signature, samples.bivectors(signature, rng, [1]), 150).max() <= 4


def _hard_cases(signatures):
    return [
        pytest.param(signature, b, id=f"{label(signature)}-{name}")
        for signature in signatures
        for name, b in samples.hard_bivectors(signature, np.random.default_rng(6)).items()
    ]


@pytest.mark.parametrize(("signature", "b"), _hard_cases([*NAMED, (2, 2, 0)]))
def test_hard_cases_against_the_reference(signature, b):
    assert samples.exp_error(signature, b) <= 64
    assert samples.inverse_errors(signature, b[1:], t=0.3).max() <= 64


@pytest.mark.parametrize(("signature", "b"), _hard_cases(SIGNATURES))
def test_hard_cases_in_every_signature_come_back(signature, b):
    algebra = rotortool.algebra(signature)
    r = algebra.exp(b)
    assert abs(algebra.log(r) - b).max() <= 64 * ULP * abs(b).max()
    assert abs(algebra.sqrt(r) - algebra.exp(b / 2)).max() <= 64 * ULP


@pytest.mark.parametrize("signature", HOLD_TO_THE_CUT, ids=label)
@pytest.mark.parametrize("distance", [0.4, 0.3, 0.07, 0.06, *samples.DISTANCES])
def test_log_and_sqrt_hold_up_to_the_cut(signature, distance):
    rng = np.random.default_rng(7)
    r = [x for size in (0, 1.5) for x in samples.near_cut(signature, rng, distance, size).values()]
    for answers in samples.cut_errors(signature, np.array(r)):
        size, error = answers.T
        assert (error <= 256 * size**2).all()


@pytest.mark.parametrize(
    "signature", [x for x in SIGNATURES if samples.commuting(x, "rotation")], ids=label
)
def test_the_root_of_minus_one_squares_to_it(signature):
    algebra = rotortool.algebra(signature)
    root = algebra.sqrt(samples.element(algebra, s=-1))
    assert np.array_equal(algebra.compose(root, root), samples.element(algebra, s=-1))


@pytest.mark.parametrize("signature", NAMED, ids=label)
def test_a_root_near_minus_one_is_rounded_once(signature):
    """Rounding alone leaves half an ulp."""
    algebra, rng = rotortool.algebra(signature), np.random.default_rng(11)
    r = -algebra.exp(samples.ordinary_bivectors(signature, rng, 40)["near −1"])
    for row, root in zip(r, algebra.sqrt(r), strict=True):
        given = Exact.of(signature, row).normalized()
        assert ulps(root, (given + 1).normalized()) <= 0.52


@pytest.mark.parametrize(
    "signature",
    [x for x in SIGNATURES if x not in HOLD_TO_THE_CUT and samples.commuting(x, "rotation")],
    ids=label,
)
def test_elsewhere_an_answer_near_the_cut_holds_or_is_withheld(signature):
    rng = np.random.default_rng(8)
    rotors = {d: list(samples.near_cut(signature, rng, d).values()) for d in (0.011, 1e-7, 0)}
    near = np.array([d < 0.01 for d, rows in rotors.items() for _ in rows])
    for answers in samples.cut_errors(signature, np.concatenate(list(rotors.values()))):
        error = answers[:, 1] * ULP
        assert ((error <= 1e-9) | (near & np.isnan(error))).all()


@pytest.mark.parametrize("signature", [(2, 2, 0), (3, 2, 0), (2, 3, 0)], ids=label)
def test_complex_splits_have_a_real_exp_and_log(signature):
    algebra = rotortool.algebra(signature)
    b = samples.bivectors(signature, np.random.default_rng(9), [1.5] * 20)
    b = b[np.isnan(samples.quietly(algebra.split, b)[0]).all(1)][:3]
    assert len(b) == 3
    assert samples.exp_error(signature, b) <= 64
    assert samples.inverse_errors(signature, b, t=2.5).max() <= 64


@pytest.mark.parametrize("length", [1e6, 1e25, 1e250])
def test_a_long_translation_costs_the_rotation_nothing(length):
    pga, signature = rotortool.algebra("pga3"), (3, 0, 1)
    rng, rotation = np.random.default_rng(10), [0, 4, 5, 6]
    stretch = np.array([1, length, length, length, 1, 1, 1, length])
    b = samples.bivectors(signature, rng, [1.2])[0]
    exact = Exact.of(signature, b, BIVECTOR).exp()
    r = pga.exp(b * stretch[1:7])
    assert ulps(r / stretch, exact) <= 8
    assert abs(pga.log(r) / stretch[1:7] - b).max() <= 8 * ULP
    assert abs(pga.normalize(r * (1 + 1e-13))[rotation] - r[rotation]).max() <= 4 * ULP
    assert pga.normalize(r).tobytes() == r.tobytes()


@pytest.mark.parametrize("rapidity", [3, 6, 15, 30, 150])
def test_log_recovers_a_large_boost(rapidity):
    sta = rotortool.algebra("sta")
    b = samples.element(sta, True, e14=0.6 * rapidity, e24=0.8 * rapidity, e12=0.3, e13=0.2)
    r = Exact.of((3, 1, 0), b, BIVECTOR).exp().row()
    assert abs(sta.log(r) - b).max() <= 64 * ULP * rapidity
    assert sta.normalize(r).tobytes() == r.tobytes()
    root = Exact.of((3, 1, 0), sta.sqrt(r))
    assert apart(root * root, Exact.of((3, 1, 0), r)) <= 64
